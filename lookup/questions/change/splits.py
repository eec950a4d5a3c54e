"""Whether the correlation of two rows of scores changes. docs/methods.md has the reasons.

Every sum before a split is a cumulative one, so all splits together cost as much as one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import kolmogorov, ndtr, ndtri, stdtr

from critcorr.constants import (
    CHANGE_CHANCE,
    CHANGE_DEFLATION,
    CHANGE_EDGE,
    CHANGE_LAGS,
    CHANGE_SMOOTH_LAGS,
)
from critcorr.questions.change.scores import NOTHING, ROUNDING
from critcorr.tempering.looks import unit

FEWEST = 4  # Values on each side of a split, or in a window.
_LOST = 3  # Fisher's z of n pairs has the variance 1 / (n - 3).
_OVERSHOOT = 0.583  # Siegmund's: by this much of a step does a walk's maximum fall short.
_NEARLY_ONE = 1 - 1e-9
_BISECTIONS, _HIGHEST = 40, 10.0


class Sums(NamedTuple):
    """Over some stretches: the count, and the sums of x, y, x², y² and x y."""

    size: np.ndarray
    x: np.ndarray
    y: np.ndarray
    xx: np.ndarray
    yy: np.ndarray
    xy: np.ndarray

    @classmethod
    def up_to_each(cls, x: np.ndarray, y: np.ndarray) -> "Sums":
        """Return those of the first 0, 1, ... n values of each row. One row may serve for all."""
        each = []
        for values in (np.ones((1, x.shape[1])), x, y, x * x, y * y, x * y):
            each.append(sums := np.zeros((len(values), x.shape[1] + 1)))
            values.cumsum(axis=1, out=sums[:, 1:])
        return cls(*each)

    def between(self, start: slice | np.ndarray, stop: slice | np.ndarray) -> "Sums":
        """Return those of the stretches from some places to others."""
        return Sums(*(v[:, stop] - v[:, start] for v in self))

    def correlation(self) -> np.ndarray:
        """Return each stretch's r, about its own means."""
        n = np.maximum(self.size, 1)
        spread = np.maximum(self.xx - self.x**2 / n, 0) * np.maximum(self.yy - self.y**2 / n, 0)
        r = (self.xy - self.x * self.y / n) / np.sqrt(spread + NOTHING)
        return np.clip(r, -_NEARLY_ONE, _NEARLY_ONE)


def _at(values: np.ndarray, split: np.ndarray) -> np.ndarray:
    return np.take_along_axis(values, split[:, None], axis=1)[:, 0]


def _persistence(u: np.ndarray) -> np.ndarray:
    """Return by how much serial dependence widens the variance of each row's sum."""
    lags = round(CHANGE_LAGS * u.shape[1] ** (1 / 3))
    each = [(1 - k / (lags + 1)) * np.vecdot(u[:, k:], u[:, :-k]) for k in range(1, lags + 1)]
    return 1 + 2 * np.sum(each, axis=0) / (np.vecdot(u, u) + NOTHING)


def _persistence_if_normal(both: np.ndarray) -> np.ndarray:
    """Return that factor for the squares of unit x + y and x - y, less what chance gives.

    Squares of normal series correlate as the square of the series' own correlation. That shows a
    long persistence, as of smoothed series, better than the squares themselves do.
    """
    n = both.shape[-1]
    lags = range(1, CHANGE_SMOOTH_LAGS * round(n ** (1 / 3)) + 1)
    excess = sum((np.vecdot(both[..., k:], both[..., :-k]) ** 2 - 1 / n).sum(axis=0) for k in lags)
    return 1 + excess - CHANGE_CHANCE * np.sqrt(4 * len(lags)) / n


def _inflation(x: np.ndarray, y: np.ndarray, split: np.ndarray) -> np.ndarray:
    """Return how many times the variance of Fisher's z exceeds that of independent normal pairs.

    z is the log of the ratio of the spreads of x + y and x - y. Each side of the split is scaled
    by itself, so that a change does not pass for noise.
    """
    late, both = np.arange(x.shape[1]) >= split[:, None], np.array([x + y, x - y])
    squares, counts = both * both, np.maximum([split, x.shape[1] - split], 1)
    before, after = (
        0.5 / (np.vecdot(squares, side.astype(float)) / count + NOTHING)[..., None]
        for side, count in zip((~late, late), counts, strict=True)
    )
    squares *= np.where(late, after, before)
    u = squares[0] - squares[1]
    freedom = max(x.shape[1] - 2 * _LOST, FEWEST)
    seen = np.vecdot(u, u) / freedom * _persistence(u)
    return np.maximum(np.maximum(seen, _persistence_if_normal(unit(both))), 1 - CHANGE_DEFLATION)


class Change(NamedTuple):
    """For each row: the p-value, the split, and what lies on either side of it."""

    pvalue: np.ndarray
    split: np.ndarray  # The first place after it.
    before: np.ndarray
    after: np.ndarray
    inflation: np.ndarray


def change_in(x: np.ndarray, y: np.ndarray, at: np.ndarray | None) -> Change:
    """Test rows of scores for a change in r: at the given places, or anywhere."""
    sums = Sums.up_to_each(x, y)
    sides = sums.between(slice(1), slice(None)), sums.between(slice(None), slice(-1, None))
    (k, m), (before, after) = (v.size for v in sides), (v.correlation() for v in sides)
    n = k + m
    fits = np.minimum(k, m) >= np.minimum(FEWEST, n // 2)
    variance = sum(1 / np.maximum(v - _LOST, 0.5) for v in (k, m))
    z = np.abs(np.arctanh(before) - np.arctanh(after)) / np.sqrt(variance) * fits
    inside = fits & (np.minimum(k, m) >= CHANGE_EDGE * n)
    split = np.where(inside, z, -1).argmax(axis=1) if at is None else at
    inflation = _inflation(x, y, split)
    if at is None:  # Weighted so, the z of all splits are a Brownian bridge.
        largest = (z * np.sqrt(k * m) / n).max(axis=1) / np.sqrt(inflation)
        p = kolmogorov(largest + _OVERSHOOT / np.sqrt(n[:, 0]))
    else:
        p = np.where(_at(fits, at), 2 * ndtr(-_at(z, at) / np.sqrt(inflation)), np.nan)
    return Change(p, split, _at(before, split), _at(after, split), inflation)


def spread_change(x: np.ndarray, y: np.ndarray, change: Change) -> np.ndarray:
    """Return the least p-value for a step at the split in the spread of x or y, or their ratio."""
    late = np.arange(x.shape[1]) >= change.split[:, None]
    a, b, step = (unit(v - v.mean(axis=1, keepdims=True)) for v in (np.abs(x), np.abs(y), late))
    largest = np.abs([np.vecdot(step, v) for v in (a, b, unit(a - b))]).max(axis=0)
    return 2 * ndtr(-largest * x.shape[1] ** 0.5)


def slope_change(x: np.ndarray, y: np.ndarray, change: Change) -> np.ndarray:
    """Return the one-sided p-value for a slope of y on x that moves at the split as r does.

    The variance is Newey and West's, of residuals that are scaled up by their leverage. A side
    on which x rests has no slope that could have moved, so p is then 1.
    """
    late, moved = np.arange(x.shape[1]) >= change.split[:, None], 0.0
    variance = ROUNDING**2 * np.vecdot(y, y) / (np.vecdot(x, x) + NOTHING)  # Of an exact fit.
    rests = ~((x * late).any(axis=1) & (x * ~late).any(axis=1))
    for sign, side in ((1, late), (-1, ~late)):
        count = np.maximum(side.sum(axis=1, keepdims=True), 1)
        a, b = ((v - (v * side).sum(axis=1, keepdims=True) / count) * side for v in (x, y))
        shares = a / (np.vecdot(a, a)[:, None] + NOTHING)
        slope = np.vecdot(shares, b)
        u = shares * (b - slope[:, None] * a) / np.sqrt(np.maximum(1 - shares * a, ROUNDING))
        moved = moved + sign * slope
        variance = variance + np.vecdot(u, u) * np.maximum(_persistence(u), 1)
    t = moved * np.sign(change.after - change.before) / np.sqrt(variance + NOTHING)
    return np.where(rests, 1, stdtr(max(x.shape[1] - FEWEST, 1), -t))


def running_band(n: int, window: int, inflation: float, alpha: float) -> float:
    """Return how far, in Fisher's z, some window strays from the whole with chance alpha.

    That is the chance for the first window, plus the expected number of crossings after it.
    """
    rate = 1 / (window * (1 - window / n))  # At which neighbouring windows cease to agree.
    low, high = -ndtri(alpha / 2), _HIGHEST
    for _ in range(_BISECTIONS):
        c = (low + high) / 2
        density = np.exp(-c * c / 2 - _OVERSHOOT * c * np.sqrt(2 * rate)) / np.sqrt(2 * np.pi)
        crossings = 2 * (n - window) * rate * c * density
        low, high = (c, high) if 1 - (1 - 2 * ndtr(-c)) * np.exp(-crossings) > alpha else (low, c)
    return float(c * np.sqrt(inflation * (1 / (window - _LOST) - 1 / (n - _LOST))))
