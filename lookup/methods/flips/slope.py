"""How far a slope can move before the test rejects it, for pairs that share no shape.

Let a be the coefficients of x, and e those of the least-squares residuals, both of unit length.
Moving the slope by t, in those units, gives the weights a e - t a². They sum to -t, so one
transform serves for every t.
"""

from collections.abc import Callable

import numpy as np

from critcorr.methods.flips import null
from critcorr.methods.flips.tail import Weights, tail

FARTHEST = 1e4  # Past this the residuals no longer matter: the series is x again, to four digits.


def _pvalues(keys: np.ndarray, side: int, alpha: float) -> Callable[..., np.ndarray]:
    def pvalue(rows: np.ndarray, distance: np.ndarray) -> np.ndarray:
        weights: Weights = null.weights_of(keys[rows], side * distance)
        return tail(weights, distance, np.full(len(rows), null.ROUGH * alpha))

    return pvalue


def reach(a: np.ndarray, e: np.ndarray, gain: np.ndarray, alpha: float) -> np.ndarray:
    """Return how far t goes below and above zero, until its two-sided p-value falls to alpha."""
    a = np.broadcast_to(a, e.shape)
    keys = null.packed(a * e * gain, a * a * gain, null.key_count(a.shape[1]))
    spread, count = null.weights_of(keys).spread(), len(keys)
    limits = np.zeros(count), np.full(count, FARTHEST)
    ends = [
        null.crossing(_pvalues(keys, side, alpha), np.full(count, alpha), spread, *limits)
        for side in (-1, 1)
    ]
    return np.where(np.transpose(ends) > FARTHEST / 2, np.inf, np.transpose(ends))
