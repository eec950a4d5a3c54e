"""Making one p-value of several that are not independent."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, owens_t

from critcorr.constants import CAUCHY_CAP
from critcorr.tabulated.nulls import BELOW_ONE

_TINY = 1e-300


def cauchy(pvalues: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Combine along the last axis, ignoring NaN (Liu and Xie 2020). It suits any dependence."""
    weights = weights * ~np.isnan(pvalues)
    p = np.clip(np.nan_to_num(pvalues, nan=1), _TINY, CAUCHY_CAP)
    with np.errstate(invalid="ignore"):
        return (
            np.arctan2(1, np.vecdot(weights, 1 / np.tan(np.pi * p)) / weights.sum(axis=-1)) / np.pi
        )


def holm(pvalues: np.ndarray) -> np.ndarray:
    """Return p-values that allow for all those along the last axis, ignoring NaN."""
    order, out = np.argsort(pvalues, axis=-1), np.empty(pvalues.shape)
    left = (~np.isnan(pvalues)).sum(axis=-1, keepdims=True) - np.arange(pvalues.shape[-1])
    ordered = np.maximum.accumulate(np.take_along_axis(pvalues, order, -1) * left, axis=-1)
    np.put_along_axis(out, order, np.minimum(ordered, 1), -1)
    return out


def _deviate(p: np.ndarray, sides: int) -> np.ndarray:
    return -ndtri(np.clip(p / sides, _TINY, BELOW_ONE))


class Chain(NamedTuple):
    """A row of tests in which each may resemble the one before, as those of successive lags do.

    A test adds to the chance of a false find only where the one before did not reject already
    (Hunter 1976; Worsley 1982). As in Davies (1987), the observed steps say how alike they are.
    """

    fresh: np.ndarray  # How many tests count as independent.
    linked: np.ndarray  # How many are linked to the test before them.
    likeness: np.ndarray  # The correlation of the normal deviates of two linked tests.
    sides: int

    @classmethod
    def of(cls, p: np.ndarray, r: np.ndarray, sides: int) -> "Chain":
        """Return that of tests along the last axis."""
        z = _deviate(p, sides) * (np.sign(r) if sides == 2 else 1)
        links = ~np.isnan(p)
        links = links[..., 1:] & links[..., :-1]
        count = links.sum(axis=-1, keepdims=True)
        steps = np.square(np.diff(z)).sum(-1, keepdims=True, where=links) / np.maximum(count, 1)
        fresh = (~np.isnan(p)).sum(axis=-1, keepdims=True) - count
        return cls(fresh, count, np.maximum(1 - steps / 2, 0), sides)

    def adjusted(self, p: np.ndarray) -> np.ndarray:
        """Return the chance that any test does as well: from p itself up to Šidák's value."""
        clipped = np.clip(p, _TINY, self.sides / 2)
        turn = np.sqrt((1 - self.likeness) / (1 + self.likeness))
        new = np.minimum(2 * self.sides * owens_t(_deviate(clipped, self.sides), turn) / clipped, 1)
        with np.errstate(divide="ignore"):
            return np.maximum(-np.expm1((self.fresh + self.linked * new) * np.log1p(-p)), p)

    def level(self, alpha: float) -> float:
        """Return the p-value of one test whose adjusted p-value is alpha."""
        low, high = alpha / float((self.fresh + self.linked).item()), alpha
        for _ in range(40):
            middle = (low * high) ** 0.5
            low, high = (middle, high) if self.adjusted(np.array(middle)) < alpha else (low, middle)
        return low
