"""How far a slope can move before the test rejects it, for pairs that share no shape.

Let a be the coefficients of x, and e those of the least-squares residuals, both of unit length.
Moving the slope by t, in those units, gives the weights a e - t a². They sum to -t, so one
transform serves for every t.
"""

import numpy as np

from critcorr.inputs.pairs import rows_of
from critcorr.methods.flips import null
from critcorr.methods.flips.tail import tail
from critcorr.methods.flips.weights import keys_of

FARTHEST = 1e4  # Past this the residuals no longer matter: the series is x again, to four digits.
_WITHIN = 1e-3  # Of the deviate. With the search's last step, an end is then right to 4 digits.


def reach(a: np.ndarray, e: np.ndarray, gain: np.ndarray, alpha: float) -> np.ndarray:
    """Return how far t goes below and above zero, until its two-sided p-value falls to alpha."""
    a, count = np.broadcast_to(a, e.shape), 2 * len(e)  # Both ends are sought together.
    keys = null.packed(a * e * gain, a * a * gain, null.key_count(a.shape[1]))
    narrowed = np.broadcast_to((gain < 1).any(axis=1), len(e))  # How far depends on t.

    def pvalue(ends: np.ndarray, distance: np.ndarray) -> np.ndarray:
        pair, above = np.divmod(ends, 2)
        own, t = keys[pair], np.where(above, distance, -distance)
        if len(some := np.flatnonzero(narrowed[pair])):
            rows = pair[some]
            moved = e[rows] - t[some, None] * a[rows]
            own[some], t[some] = keys_of(a[rows], moved, rows_of(gain, rows), keys.shape[1]), 0
        return tail(null.weights_of(own, t), distance, np.full(len(ends), null.ROUGH * alpha))

    spread, limits = null.weights_of(keys).spread(), (np.zeros(count), np.full(count, FARTHEST))
    found = null.crossing(pvalue, np.full(count, alpha), spread.repeat(2), *limits, _WITHIN)
    return np.where(found > FARTHEST / 2, np.inf, found).reshape(-1, 2)
