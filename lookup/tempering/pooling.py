"""One record for many pairs: the weighted mean r of each look, and the values that it counts for.

Sites that move together err together. Their products are summed over the sites at each time, and
at each period; the mean r comes from either, and the spread of its terms gives its variance
(Driscoll and Kraay 1998). A shock at all sites widens the first, and a weak season at all
sites the second. The larger counts, if it is larger by more than chance.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import ndtri, stdtr

from critcorr.constants import CHANCE_BUNCHING, LOST_TO_R
from critcorr.measuring.pairs import Pairs, rows_of
from critcorr.tempering.looks import Tempered, unit
from critcorr.tempering.pair import independent_share, looks_type

_TINY = 1e-300
# Degrees of freedom of the sites' own mean r, which so only has to have the looks' sign. A single
# pair's p is never below that of independent values; for many sites that would cost a tenth of the
# power, since each r is noisier than its looks'.
_ENDLESS = 1e12


def _less_line(looks: np.ndarray, shared: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return looks of unit length on their shared times, less a line in time.

    A trend that is too weak for the fit to find at any one site adds up over the sites.
    """
    centre = np.vecdot(shared, steps.astype(float)) / shared.sum(axis=1)
    line = unit((steps - centre[:, None]) * shared).astype(np.float32)[:, None]
    return unit(looks * shared[:, None] - np.vecdot(looks, line)[..., None] * line)


@dataclass(frozen=True)
class Sums:
    """Sums over some sites. Each has the looks along its first axis."""

    weight: np.ndarray
    r: np.ndarray
    by_time: np.ndarray
    by_period: np.ndarray

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*(getattr(self, name) + values for name, values in vars(other).items()))

    @classmethod
    def of(cls, x: Tempered, y: Tempered, pairs: Pairs, records: np.ndarray) -> "Sums":
        """Return those of some pairs. Each is weighted by the inverse of its r's variance.

        That is Bartlett's variance, without the pair's bunching. In skewed series large values meet
        where r is positive, so a weight that fell with the bunching would favour negative r.
        """
        shared = rows_of(x.present, pairs.left) & rows_of(y.present, pairs.right)
        steps = pairs.steps
        u = _less_line(rows_of(x.looks, pairs.left), shared, steps)
        v = _less_line(rows_of(y.looks, pairs.right), shared, steps)
        product = records["ar_coefficients"].prod(axis=-1, dtype=float)
        bartlett = (1 + product) / (1 - product)
        values = shared.sum(axis=1) * independent_share(x, y, pairs)
        weights = values[:, None] / bartlett * (u.any(axis=-1) & v.any(axis=-1))
        size = 2 * fft.next_fast_len(shared.shape[1], real=True)  # So that no lag wraps round.
        cospectra = (fft.rfft(u, size) * fft.rfft(v, size).conj()).real
        # Each is scaled so that the variance of its terms is that of the sum of the sites' r.
        in_time = np.sqrt(shared.shape[1] * bartlett)
        in_period = np.sqrt(2 / np.maximum(shared.sum(axis=1, keepdims=True) - 1, 1))
        return cls(
            weights.sum(axis=0),
            (weights * np.vecdot(u, v)).sum(axis=0),
            np.einsum("sl,slt->lt", weights * in_time, u * v),
            np.einsum("sl,slt->lt", weights * in_period, cospectra),
        )


NO_SITES = Sums(*np.zeros((4, 1)))


def pooled(sums: Sums) -> np.ndarray:
    """Return the record of all the sites together, as that of one long pair of white series."""
    out, n = np.zeros((), looks_type(len(sums.r))), sums.by_time.shape[1]
    both = np.array([sums.by_time.var(axis=1, ddof=1), sums.by_period.var(axis=1)])
    variance = np.maximum(both.mean(axis=0), both.max(axis=0) / (1 + CHANCE_BUNCHING / n**0.5))
    deviate = ndtri(stdtr(n - 1, -np.abs(sums.r) / np.sqrt(variance + _TINY)) + _TINY)
    out["r"] = r = np.clip(sums.r / (sums.weight + _TINY), -1, 1)
    with np.errstate(divide="ignore"):
        out["count"] = LOST_TO_R + deviate**2 / (_TINY - np.log1p(-r * r))
    fast, slow = unit(sums.by_period[[0, -1]])
    out["of_looks"] = np.clip(fast @ slow, 0, 1)
    out["ordinary"] = _ENDLESS
    return out
