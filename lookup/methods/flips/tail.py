"""P(|sum of ±w| >= size), by the quickest method that is accurate for each row. None is random.

The limits below were measured against counting the patterns. Down to p = 1e-4 the error is
typically under 1%, and the tests hold it to 5%.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from critcorr.methods.flips.enumeration import counted_tail, sign_patterns

# The observed signs must count as reaching |r|, whatever the rounding: that of r itself, and that
# of the weights, as a share of their sum.
_TIE, _WEIGHTS_TIE = 1e-13, 1e-6

# A sum's lumpiness is sum(w⁴) / sum(w²)²: one over its effective number of weights. The error of
# the corrected normal grows as its *strain*: lumpiness times the cube of the deviate at which it is
# read. Each stage enumerates so many weights, and allows this strain for large and for small p.
_STAGES = [
    (sign_patterns(4), 0.75, 0.6),
    (sign_patterns(6), 1.3, 0.6),
    (sign_patterns(8), 2.0, 0.65),
    (sign_patterns(11), 3.0, 0.7),
]
_SMALL = 0.01
_CENTRAL = 1.5  # Within this deviate the error no longer falls.
_FEWEST = 17  # With fewer weights the steps of the exact law show.
_FAR = 1e-4  # Below this p a saddlepoint is tried next,
_SMOOTH_AT_SADDLE = 0.12  # and serves if the tilted weights are no lumpier than this.
_NEWTON_STEPS, _SETTLED = 30, 1e-5
_PATTERNS = 2**16  # At a time, over all rows, so that they stay in the cache.


class Weights(NamedTuple):
    """Rows of |w|, largest first, and the variance of a normal that stands for any smaller ones."""

    sizes: np.ndarray
    variance: np.ndarray
    rounding: np.ndarray  # Of their sum.

    @classmethod
    def of(cls, shared: np.ndarray, signed: np.ndarray, variance: np.ndarray) -> "Weights":
        """Sort one exact weight a row, and others in single precision."""
        rounded, sizes = np.abs(signed), np.zeros((len(shared), signed.shape[1] + 1))
        rounded.sort(axis=1)
        sizes[:, :-1] = rounded[:, ::-1]
        rounding = _TIE + _WEIGHTS_TIE * np.vecdot(sizes, np.ones(sizes.shape[1]))
        if len(rows := np.flatnonzero(shared)):
            sizes[rows, -1] = np.abs(shared[rows])
            sizes[rows] = np.sort(sizes[rows], axis=1)[:, ::-1]
        return cls(sizes, variance, rounding)

    def rows(self, which: np.ndarray) -> "Weights":
        """Return the rows with these increasing numbers."""
        if len(which) == len(self.variance):
            return self
        return Weights(*(part[which] for part in self))

    def spread(self) -> np.ndarray:
        """Return the standard deviation of each row's sum."""
        return np.sqrt(np.vecdot(self.sizes, self.sizes) + self.variance)


def deviate(p: np.ndarray) -> np.ndarray:
    """Return the normal deviate of a two-sided p-value. It is finite even for p = 0."""
    return -ndtri(np.maximum(p, np.finfo(float).tiny) / 2)


def _nearly_normal(weights: Weights, size: np.ndarray, signs: np.ndarray) -> tuple[np.ndarray, ...]:
    """Enumerate the largest weights, and take the rest as normal with a term for its kurtosis.

    Returns p and the strain.
    """
    top, rest = weights.sizes[:, : len(signs)], weights.sizes[:, len(signs) :]
    squares = rest * rest
    variance = np.vecdot(rest, rest) + weights.variance
    lumpiness = np.vecdot(squares, squares) / (variance * variance)
    # Patterns run down the columns, so that NumPy's inner loops are long.
    z = (size - signs.T @ top.T) / np.sqrt(variance)
    z *= 1 + lumpiness / 12 * (z * z - 3)  # Cornish and Fisher's correction.
    beyond = ndtr(-z)
    total = beyond.sum(axis=0)
    typical = np.maximum((beyond * np.maximum(z, 0)).sum(axis=0) / total, _CENTRAL)
    return total * (2 / signs.shape[1]), lumpiness * typical**3


def _tilt(weights: Weights, size: np.ndarray) -> np.ndarray:
    """Return the tilt at which the sum's mean is `size`, or NaN at the very end of the law.

    Single precision is several times faster, and p is least sensitive to the tilt at this root.
    Sums are measured back from the end of the law, so that one large weight hides no small ones.
    """
    spread = weights.spread()
    w = (weights.sizes / spread[:, None]).astype(np.float32)
    normal, short = weights.variance / spread**2, (weights.sizes.sum(axis=1) - size) / spread
    tilt, moving = size / spread, np.arange(len(w))
    for _ in range(_NEWTON_STEPS):  # The tilted mean is concave, so these steps never overshoot.
        t, own = tilt[moving], w[moving]
        tanh = np.tanh(t[:, None].astype(np.float32) * own)
        mean_short = np.vecdot(own, 1 - tanh) - normal[moving] * t
        slope = np.vecdot(own * own, 1 - tanh * tanh) + normal[moving]
        tilt[moving] += (step := (mean_short - short[moving]) / slope)
        if not len(moving := moving[step > _SETTLED * t]):
            break
    tilt[moving] = np.nan
    return tilt / spread


def _saddlepoint(weights: Weights, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Barndorff-Nielsen's r* approximation, and the lumpiness of the tilted weights."""
    w, normal, tilt = weights.sizes, weights.variance, _tilt(weights, size)
    tilted = tilt[:, None] * w
    tanh = np.tanh(tilted)
    cumulant = (tilted - np.log1p(tanh)).sum(axis=1) + normal * tilt**2 / 2
    shares = w * w * (1 - tanh * tanh)
    curvature = shares.sum(axis=1) + normal
    root = np.sqrt(2 * (tilt * size - cumulant))
    p = 2 * ndtr(-root - np.log(tilt * np.sqrt(curvature) / root) / root)
    return p, np.vecdot(shares, shares) / curvature**2


def tail(
    weights: Weights,
    size: np.ndarray,
    rough_below: np.ndarray | None = None,
    strictly: np.ndarray | bool = False,
) -> np.ndarray:
    """Return each row's P(|sum of ±w| >= size). Values under `rough_below` may be rough.

    `strictly` leaves out the patterns that give the size exactly.
    """
    size = size + np.where(strictly, weights.rounding, -weights.rounding)
    p = np.full(len(size), np.nan)
    many = weights.sizes[:, _FEWEST - 1 : _FEWEST].any(axis=1)
    with np.errstate(all="ignore"):
        for signs, for_large, for_small in _STAGES:
            todo, step = np.flatnonzero(many & np.isnan(p)), _PATTERNS // signs.shape[1]
            for rows in (todo[start : start + step] for start in range(0, len(todo), step)):
                found, strain = _nearly_normal(weights.rows(rows), size[rows], signs)
                good = strain < np.where(found < _SMALL, for_small, for_large)
                if rough_below is not None:
                    good |= found < rough_below[rows]
                p[rows[good]] = found[good]
                if signs is _STAGES[0][0] and len(far := rows[~good & (found < _FAR)]):
                    found, lumpiness = _saddlepoint(weights.rows(far), size[far])
                    p[far] = np.where(lumpiness < _SMOOTH_AT_SADDLE, found, np.nan)
            if not np.isnan(p).any():
                return np.minimum(p, 1)
    todo = np.flatnonzero(np.isnan(p))
    p[todo] = counted_tail(weights.sizes[todo], weights.variance[todo], size[todo])
    return np.minimum(p, 1)
