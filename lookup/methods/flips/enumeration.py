"""P(|sum of ±w| >= size) for weights so few or so uneven that their signs must be counted.

The largest weights are enumerated, and the rest follow a saddlepoint approximation. Weights come
as rows, largest first, with the variance of a normal that stands for any smaller ones.
"""

import numpy as np
from scipy.special import ndtr

_ENUMERATED = 9
_EXACT, _SUMS = 18, 2**15  # So few weights are counted outright, so many sums at a time.
_FEW = 20  # With no more weights than this, the enumeration always goes deeper.
_SMALL = 0.03  # So it does below this p-value, if the weights left over are lumpy:
_LUMPY = 0.1  # that is, if the largest of them has this share of their variance.
_MOST_OPEN = 2048  # Undecided patterns at which the deeper enumeration stops.
_NORMAL_REACH = 9  # Standard deviations. Beyond them a normal's tail is under 1e-18.
# In standard deviations: even steps while the law is near normal, then geometric ones.
_TILTS = np.r_[np.arange(1, 13) * 0.4, 4.8 * 1.3 ** np.arange(1, 11)]
_ROWS = 32  # At a time, so that the ladder of tilts stays in the cache.


def sign_patterns(count: int) -> np.ndarray:
    """Return every pattern of so many signs, one to a column."""
    return 1.0 - 2 * (np.arange(2**count) >> np.arange(count)[:, None] & 1)


_SIGNS = sign_patterns(_ENUMERATED)


def _rest_beyond(w: np.ndarray, variance: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return P(sum of ±w + normal >= x), for a row of thresholds x to each row of weights.

    Barndorff-Nielsen's r* is computed along a fixed ladder of tilts and interpolated, so no
    saddlepoint equation is solved.
    """
    spread = np.sqrt(np.vecdot(w, w) + variance)[:, None]
    scale = np.maximum(spread, 1e-150)
    w, normal, x = w / scale, variance[:, None] / scale**2 + (spread == 0), x / scale
    tilted = _TILTS[:, None] * w[:, None, :]
    decay = np.exp(-2 * tilted)
    tanh = (1 - decay) / (1 + decay)
    cumulant = (tilted + np.log(0.5 + 0.5 * decay)).sum(axis=2) + normal * _TILTS**2 / 2
    mean = np.vecdot(tanh, w[:, None, :]) + normal * _TILTS
    curvature = np.vecdot(1 - tanh * tanh, (w * w)[:, None, :]) + normal
    root = np.sqrt(2 * (_TILTS * mean - cumulant))
    deviate = root + np.log(_TILTS * np.sqrt(curvature + 1e-300) / root) / root
    origin = np.zeros((len(w), 1))
    mean = np.hstack([origin, mean])
    deviate = np.maximum.accumulate(np.hstack([origin, deviate]), axis=1)
    z = np.array([np.interp(*row) for row in zip(np.abs(x), mean, deviate, strict=True)])
    z[np.abs(x) > np.where(normal > 0, np.inf, w.sum(axis=1, keepdims=True))] = np.inf
    z[spread[:, 0] == 0] = np.inf
    return ndtr(-np.copysign(z, x))


def _deep_tail(w: np.ndarray, variance: float, size: float) -> float:
    """Enumerate one pair's signs in order, following only the patterns still undecided."""
    reach = np.r_[np.cumsum(w[::-1])[::-1], 0.0] + _NORMAL_REACH * np.sqrt(variance)
    needed, share, depth = np.array([size]), 0.0, 0
    while 0 < len(needed) <= _MOST_OPEN and depth < len(w):
        needed = np.concatenate([needed - w[depth], needed + w[depth]])
        depth += 1
        share += np.count_nonzero(needed <= -reach[depth]) * 0.5**depth
        needed = needed[(needed > -reach[depth]) & (needed <= reach[depth])]
    if len(needed):
        share += (
            _rest_beyond(w[None, depth:], np.array([variance]), needed[None]).sum() * 0.5**depth
        )
    return 2 * share


def _exact(w: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Count every pattern, by sorting the sums of one half among what those of the other need."""
    first, second = (half @ sign_patterns(half.shape[1]) for half in (w[:, ::2], w[:, 1::2]))
    both = np.hstack([size[:, None] - second, first])
    bits, count = both.view(np.int64), second.shape[1]
    bits[:, :count] |= 1  # The last bit tells them apart, since a sort is quicker than an argsort.
    bits[:, count:] &= ~1
    both.sort(axis=1)
    # A need at place k is met by every later value, less the later needs.
    reached = np.vecdot(bits & 1, np.arange(both.shape[1])[::-1]) - count * (count - 1) // 2
    return 2 * reached / (first.shape[1] * second.shape[1])


def _some(w: np.ndarray, variance: np.ndarray, size: np.ndarray) -> np.ndarray:
    top, rest = w[:, :_ENUMERATED], w[:, _ENUMERATED:]
    few = np.count_nonzero(w, axis=1) <= _FEW
    p, lumpy = np.ones(len(w)), few
    if not few.all():
        p = 2 * _rest_beyond(rest, variance, size[:, None] - top @ _SIGNS).mean(axis=1)
        lumpy = rest[:, 0] ** 2 > _LUMPY * (np.vecdot(rest, rest) + variance)
    for i in np.flatnonzero(few | (lumpy & (p < _SMALL))):
        p[i] = min(_deep_tail(w[i], variance[i], size[i]), 1 if few[i] else _SMALL)
    return p


def counted_tail(w: np.ndarray, variance: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Return each row's P(|sum of ±w + normal| >= size)."""
    out, counts = np.empty(len(w)), np.count_nonzero(w, axis=1)
    counts[(counts > _EXACT) | (variance > 0)] = -1
    for count in np.unique(counts):
        rows, step = np.flatnonzero(counts == count), _ROWS if count < 0 else _SUMS >> count // 2
        for some in (rows[start : start + step] for start in range(0, len(rows), step)):
            own = w[some], variance[some], size[some]
            out[some] = _some(*own) if count < 0 else _exact(own[0][:, :count], own[2])
    return out
