"""The null distribution of r under sign flips, with its critical values and its interval.

A pair's keys are its weights a b, then the matching (a² + b²) / 2, then a few sums. Both are needed
because the weights for a true correlation rho are a b - rho (a² + b²) / 2: they sum to r - rho, and
their signs are again fair coins.
"""

from collections.abc import Callable

import numpy as np

from critcorr.cores import for_each
from critcorr.inputs.pairs import rows_of
from critcorr.methods.flips.tail import Weights, deviate, tail
from critcorr.methods.nulls import Null

KEPT = 128  # Weights kept singly. The smaller ones act as one normal.
KEY_TYPE = np.float32  # It halves the time and memory of a batch.
# The last keys: sums of products of the smaller weights and squares, and the shared part.
_EXTRA, _SUMS, _SHARED_WEIGHT, _SHARED_SQUARE = 7, slice(-7, -4), slice(-4, -2), slice(-2, None)
_ROWS = 2048  # At a time, so that the temporary arrays stay in the cache.
_ROUGH = 0.2  # A search needs no accuracy for p below this share of its level.
_SECANT_STEPS, _STEPS = 10, 50  # After the secant steps it bisects, as a law with atoms needs.
_CLOSE_DEVIATE, _CLOSE_BRACKET = 1e-5, 1e-6  # The bracket is in standard deviations.


def key_count(n: int) -> int:
    """Return how many keys a pair of this length has."""
    return 2 * min(n, KEPT) + _EXTRA


def packed(weights: np.ndarray, squares: np.ndarray, count: int) -> np.ndarray:
    """Return `count` keys for each row, with no shared part."""
    keys, kept = np.zeros((len(weights), count), KEY_TYPE), (count - _EXTRA) // 2
    if weights.shape[1] > kept:
        largest = np.argpartition(np.abs(weights), -kept, axis=1)[:, -kept:]
        own = [np.take_along_axis(values, largest, axis=1) for values in (weights, squares)]
        for values in (weights, squares):
            np.put_along_axis(values, largest, 0, axis=1)
        pairs = (weights, weights), (weights, squares), (squares, squares)
        keys[:, _SUMS] = np.transpose([np.vecdot(*pair, dtype=float) for pair in pairs])
        weights, squares = own
    keys[:, : weights.shape[1]], keys[:, kept : kept + weights.shape[1]] = weights, squares
    return keys


def set_shared(keys: np.ndarray, weight: np.ndarray, square: np.ndarray) -> None:
    """Store the shared part. It can be a million times the rest, so it keeps twice the digits."""
    for places, value in ((_SHARED_WEIGHT, weight), (_SHARED_SQUARE, square)):
        leading = value.astype(KEY_TYPE)
        keys[:, places] = np.transpose([leading, value - leading])


def _weights(keys: np.ndarray, rho: np.ndarray | None = None) -> Weights:
    """Return the weights for a true correlation of rho, or of zero."""
    kept, extra = (keys.shape[1] - _EXTRA) // 2, keys[:, -_EXTRA:].astype(float)
    (ww, ws, ss), shared = extra[:, _SUMS].T, extra[:, _SHARED_WEIGHT].sum(axis=1)
    if rho is None:
        return Weights.of(shared, keys[:, :kept], ww)
    signed = keys[:, :kept] - rho[:, None].astype(KEY_TYPE) * keys[:, kept:-_EXTRA]
    shared -= rho * extra[:, _SHARED_SQUARE].sum(axis=1)
    return Weights.of(shared, signed, np.maximum(ww - 2 * rho * ws + rho * rho * ss, 0))


def _crossing(
    pvalue: Callable[[np.ndarray, np.ndarray], np.ndarray],
    alpha: np.ndarray,
    spread: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    """Return the distance from `low` to `high` at which `pvalue(rows, distance)` falls to alpha.

    The deviate of p is nearly proportional to the distance, so secant steps from zero converge in
    a few. Each row stops on its own, so that its answer does not depend on the others.
    """
    wanted, rows = deviate(alpha), np.arange(len(alpha))
    low, high, out = low.copy(), high.copy(), high.copy()
    guess, last, last_miss = wanted * spread, np.zeros(len(alpha)), -wanted
    for step in range(_STEPS):
        inside = (guess > low[rows]) & (guess < high[rows]) & (step < _SECANT_STEPS)
        guess = np.where(inside, guess, (low[rows] + high[rows]) / 2)
        p = pvalue(rows, guess)
        miss, accepted = deviate(p) - wanted[rows], p >= alpha[rows]
        low[rows[accepted]], high[rows[~accepted]] = guess[accepted], guess[~accepted]
        close = np.abs(miss) < _CLOSE_DEVIATE
        out[rows] = np.where(close, guess, low[rows])
        with np.errstate(all="ignore"):
            following = guess - miss * (guess - last) / (miss - last_miss)
        going = ~close & (high[rows] - low[rows] > _CLOSE_BRACKET * spread[rows])
        rows, guess, last, last_miss = rows[going], following[going], guess[going], miss[going]
        if not len(rows):
            break
    return out


def _tail(keys: np.ndarray, size: np.ndarray, strictly: np.ndarray | bool = False) -> np.ndarray:
    weights = _weights(keys)
    p = tail(weights, size, strictly=strictly)
    # The observed signs and their opposite always count, so p is never zero.
    small = np.flatnonzero((p < 0.5) & (weights.variance == 0) & np.logical_not(strictly))
    p[small] = np.maximum(
        p[small], 2 * 0.5 ** np.maximum(np.count_nonzero(weights.sizes[small], axis=1), 1)
    )
    return p


def _bound(keys: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    weights = _weights(keys)

    def pvalue(rows: np.ndarray, size: np.ndarray) -> np.ndarray:
        return tail(weights.rows(rows), size, _ROUGH * alpha[rows])

    return _crossing(pvalue, alpha, weights.spread(), np.zeros(len(keys)), np.ones(len(keys)))


def _end(keys: np.ndarray, r: np.ndarray, alpha: np.ndarray, side: np.ndarray) -> np.ndarray:
    """Return the rho, on one side of r, whose two-sided p-value is alpha."""

    def pvalue(rows: np.ndarray, distance: np.ndarray) -> np.ndarray:
        weights = _weights(keys[rows], r[rows] + side[rows] * distance)
        return tail(weights, distance, _ROUGH * alpha[rows])

    # Where zero lies on this side, the test itself says which side of zero the end is on.
    low, high = np.zeros(len(r)), 1 - side * r
    rows = np.flatnonzero(side * r < 0)
    rejected = pvalue(rows, np.abs(r[rows])) < alpha[rows]
    high[rows[rejected]], low[rows[~rejected]] = (
        np.abs(r[rows[rejected]]),
        np.abs(r[rows[~rejected]]),
    )
    return r + side * _crossing(pvalue, alpha, _weights(keys, r).spread(), low, high)


class SignFlipNull(Null):
    """The distribution of the sum of ±w, for keys from `packed` along the last axis."""

    def __init__(self, keys: np.ndarray) -> None:
        self.keys = keys.reshape(-1, keys.shape[-1])
        self.index = np.arange(len(self.keys)).reshape(keys.shape[:-1])

    def _each(self, function: Callable[..., np.ndarray], *values: np.ndarray) -> np.ndarray:
        index, *arrays = np.broadcast_arrays(self.index, *values)
        which, columns = index.ravel(), [array.ravel() for array in arrays]
        out = np.full(index.size, np.nan)
        known = np.flatnonzero(~np.isnan(self.keys[which, 0] + columns[0]))

        def fill(start: int) -> None:
            part = known[start : start + _ROWS]
            keys = np.broadcast_to(rows_of(self.keys, which[part]), (len(part), self.keys.shape[1]))
            out[part] = function(keys, *(column[part] for column in columns))

        for_each(fill, range(0, len(known), _ROWS), len(known) * self.keys.shape[1])
        return out.reshape(index.shape)

    def tail(self, size: np.ndarray) -> np.ndarray:
        return self._each(_tail, size)

    def bound(self, alpha: np.ndarray) -> np.ndarray:
        return self._each(_bound, alpha)

    def pvalue(self, r: np.ndarray, alternative: str) -> np.ndarray:
        if alternative == "two-sided":
            return self.tail(np.abs(r))
        # The distribution has atoms, and on the far side the observed one belongs to the tail.
        near = (r > 0) == (alternative == "greater")
        both = self._each(_tail, np.abs(r), ~near)
        return np.where(near, both / 2, 1 - both / 2)

    def inverted_end(self, r: np.ndarray, alpha: np.ndarray, side: int) -> np.ndarray:
        # An end that misses more often than not lies on the other side of r.
        towards = np.where(alpha <= 0.5, side, -side)
        return self._each(_end, r, 2 * np.minimum(alpha, 1 - alpha), towards)
