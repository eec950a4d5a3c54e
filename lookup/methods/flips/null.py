"""The null distribution of r under sign flips, with its critical values and its interval.

A pair's keys are its weights a b, then the matching (a² + b²) / 2, then a few sums. Both are needed
because the weights for a true correlation rho are a b - rho (a² + b²) / 2: they sum to r - rho, and
their signs are again fair coins.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from critcorr.cores import for_each
from critcorr.inputs.pairs import rows_of
from critcorr.methods.flips.tail import Weights, deviate, tail
from critcorr.methods.nulls import BELOW_ONE, Null, sided

KEPT = 128  # Weights kept singly. The smaller ones act as one normal.
KEY_TYPE = np.float32  # It halves the time and memory of a batch.
# The last keys: the contrast, sums of the smaller weights' and squares' products, the shared part.
_EXTRA, _CONTRAST = 8, -8
_SUMS, _SHARED_WEIGHT, _SHARED_SQUARE = slice(-7, -4), slice(-4, -2), slice(-2, None)
_ROWS = 2048  # At a time, so that the temporary arrays stay in the cache.
ROUGH = 0.2  # A search needs no accuracy for p below this share of its level.
_SECANT_STEPS, _STEPS = 10, 50  # After the secant steps it bisects, as a law with atoms needs.
_CLOSE_DEVIATE, _CLOSE_BRACKET = 1e-5, 1e-6  # The bracket is in standard deviations.
# For `_stretched`, set by simulation: a factor over the root of the effective number of weights.
_STRETCH, _MOST_STRETCH = 5, 1.5


def key_count(n: int) -> int:
    """Return how many keys a pair of this length has."""
    return 2 * min(n, KEPT) + _EXTRA


def _largest(sizes: np.ndarray, count: int) -> np.ndarray:
    """Return the flat places of each row's largest sizes. Without ties, a threshold is quicker."""
    smaller = sizes < np.partition(sizes, -count, axis=1)[:, -count, None]
    if len(places := np.flatnonzero(~smaller)) == len(sizes) * count:
        return places.reshape(-1, count)
    largest = np.sort(np.argpartition(sizes, -count, axis=1)[:, -count:])
    return largest + sizes.shape[1] * np.arange(len(sizes))[:, None]


def packed(weights: np.ndarray, squares: np.ndarray, count: int) -> np.ndarray:
    """Return `count` keys for each row, with no shared part."""
    keys, kept = np.zeros((len(weights), count), KEY_TYPE), (count - _EXTRA) // 2
    if weights.shape[1] > kept:
        largest = _largest(np.abs(weights), kept)
        own = [values.take(largest) for values in (weights, squares)]
        for values in (weights, squares):
            values.put(largest, 0)
        pairs = (weights, weights), (weights, squares), (squares, squares)
        kind = float if weights.shape[1] > _ROWS else None  # Long sums need more digits.
        keys[:, _SUMS] = np.transpose([np.vecdot(*pair, dtype=kind) for pair in pairs])
        weights, squares = own
    keys[:, : weights.shape[1]], keys[:, kept : kept + weights.shape[1]] = weights, squares
    return keys


def set_shared(keys: np.ndarray, weight: np.ndarray, square: np.ndarray) -> None:
    """Store the shared part. It can be a million times the rest, so it keeps twice the digits."""
    for places, value in ((_SHARED_WEIGHT, weight), (_SHARED_SQUARE, square)):
        leading = value.astype(KEY_TYPE)
        keys[:, places] = np.transpose([leading, value - leading])


def set_contrast(keys: np.ndarray, contrast: np.ndarray) -> None:
    """Store by how much r exceeds the correlation of the innovations."""
    keys[:, _CONTRAST] = contrast


def _shared(keys: np.ndarray, rho: np.ndarray | float = 0.0) -> np.ndarray:
    weight, square = (keys[:, v].sum(axis=1, dtype=float) for v in (_SHARED_WEIGHT, _SHARED_SQUARE))
    return weight - rho * square


def weights_of(keys: np.ndarray, rho: np.ndarray | None = None, coin: bool = True) -> Weights:
    """Return the weights for a true correlation of rho, or zero; with the shared `coin` or not."""
    kept, (ww, ws, ss) = (keys.shape[1] - _EXTRA) // 2, keys[:, _SUMS].astype(float).T
    shared = _shared(keys, 0.0 if rho is None else rho) * coin
    if rho is None:
        return Weights.of(shared, keys[:, :kept], ww)
    signed = keys[:, :kept] - rho[:, None].astype(KEY_TYPE) * keys[:, kept:-_EXTRA]
    return Weights.of(shared, signed, np.maximum(ww - 2 * rho * ws + rho * rho * ss, 0))


def crossing(
    pvalue: Callable[[np.ndarray, np.ndarray], np.ndarray],
    alpha: np.ndarray,
    spread: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    within: float = _CLOSE_DEVIATE,
) -> np.ndarray:
    """Return the distance from `low` to `high` at which `pvalue(rows, distance)` falls to alpha.

    The deviate of p is nearly proportional to the distance, so secant steps from zero converge in
    a few. Each row stops on its own, once its deviate is `within` so much, so that its answer does
    not depend on the others.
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
        close = np.abs(miss) < within
        with np.errstate(all="ignore"):
            following = guess - miss * (guess - last) / (miss - last_miss)
        # One more step, which needs no p-value, gains about two digits.
        best = np.where((following > low[rows]) & (following < high[rows]), following, guess)
        out[rows] = np.where(close, best, low[rows])
        going = ~close & (high[rows] - low[rows] > _CLOSE_BRACKET * spread[rows])
        rows, guess, last, last_miss = rows[going], following[going], guess[going], miss[going]
        if not len(rows):
            break
    return out


def _tail(weights: Weights, size: np.ndarray, strictly: np.ndarray | bool = False) -> np.ndarray:
    p = tail(weights, size, strictly=strictly)
    # The observed signs and their opposite always count, so p is never zero.
    small = np.flatnonzero((p < 0.5) & (weights.variance == 0) & np.logical_not(strictly))
    counts = np.maximum(np.count_nonzero(weights.sizes[small], axis=1), 1)
    p[small] = np.maximum(p[small], 2 * 0.5**counts)
    return p


def _signed_deviate(keys: np.ndarray, r: np.ndarray) -> np.ndarray:
    rest, law = r - _shared(keys), weights_of(keys, coin=False)
    p = (_tail(law, np.abs(rest)) + _tail(law, np.abs(rest), strictly=True)) / 2
    return np.where(keys[:, :-_EXTRA].any(axis=1), np.sign(rest) * deviate(p), np.nan)


def _beyond(keys: np.ndarray, r: np.ndarray, rho: np.ndarray | None = None) -> np.ndarray:
    """Return the chance that the sum reaches r from below.

    Two series may have a shape the same way round every time, so here its coin always helps.
    """
    rest = r - np.abs(_shared(keys, 0.0 if rho is None else rho))
    # The distribution has atoms, and on the far side the observed one belongs to the tail.
    both = _tail(weights_of(keys, rho, coin=False), np.abs(rest), rest <= 0)
    return np.where(rest > 0, both / 2, 1 - both / 2)


def _bound(coin: bool, keys: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    weights = weights_of(keys, coin=coin)

    def pvalue(rows: np.ndarray, size: np.ndarray) -> np.ndarray:
        return tail(weights.rows(rows), size, ROUGH * alpha[rows])

    return crossing(pvalue, alpha, weights.spread(), np.zeros(len(keys)), np.ones(len(keys)))


def _stretched(
    keys: np.ndarray, r: np.ndarray, distance: np.ndarray, side: np.ndarray
) -> np.ndarray:
    """Return the distance to an end of the interval, for a relation that differs by frequency.

    A record seldom shows the whole variance of its slow swings. If they correlate otherwise than
    the innovations do, the truth may lie further from those than r does. The allowance sets in when
    the innovations are half as far from r as the end is, and is full when they are as far.
    """
    start, end, other = np.arctanh(
        np.clip([r, r + side * distance, r - keys[:, _CONTRAST]], -BELOW_ONE, BELOW_ONE)
    )
    share = np.clip(2 * (start - other) * side / (np.abs(end - start) + _CLOSE_BRACKET) - 1, 0, 1)
    squares = keys[:, (keys.shape[1] - _EXTRA) // 2 : -_EXTRA]
    lumpiness = np.sqrt(np.vecdot(squares, squares) + keys[:, _SUMS.stop - 1])
    further = np.tanh(end + (end - start) * np.minimum(_STRETCH * lumpiness, _MOST_STRETCH) * share)
    return np.where(share > 0, np.maximum(side * (further - r), distance), distance)


def _end(
    alone: bool, keys: np.ndarray, r: np.ndarray, alpha: np.ndarray, side: np.ndarray
) -> np.ndarray:
    """Return the rho, on one side of r, whose two-sided p-value is alpha; or if the end is `alone`,
    whose one-sided p-value is half that."""

    def pvalue(rows: np.ndarray, distance: np.ndarray) -> np.ndarray:
        rho = r[rows] + side[rows] * distance
        if alone:
            return np.minimum(2 * _beyond(keys[rows], distance, rho), 1)
        return tail(weights_of(keys[rows], rho), distance, ROUGH * alpha[rows])

    # Where zero lies on this side, the test itself says which side of zero the end is on.
    low, high = np.zeros(len(r)), 1 - side * r
    rows = np.flatnonzero(side * r < 0)
    rejected = pvalue(rows, np.abs(r[rows])) < alpha[rows]
    high[rows[rejected]] = np.nextafter(np.abs(r[rows[rejected]]), 0)
    low[rows[~rejected]] = np.abs(r[rows[~rejected]])
    distance = crossing(pvalue, alpha, weights_of(keys, r).spread(), low, high)
    return r + side * np.minimum(_stretched(keys, r, distance, side), high)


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
        return self._each(lambda keys, size: _tail(weights_of(keys), size), size)

    def signed_deviate(self, r: np.ndarray) -> np.ndarray:
        """Return r less its shared part as a normal deviate. An atom of the law counts half."""
        return self._each(_signed_deviate, r)

    def bound(self, alpha: np.ndarray) -> np.ndarray:
        return self._each(partial(_bound, True), alpha)

    def pvalue(self, r: np.ndarray, alternative: str) -> np.ndarray:
        if alternative == "two-sided":
            return self.tail(np.abs(r))
        return self._each(_beyond, sided(r, alternative))

    def critical_value(self, alpha: np.ndarray, alternative: str, r: Any = None) -> np.ndarray:
        if alternative == "two-sided":
            value = self.bound(alpha)
        else:
            value = self._each(partial(_bound, False), 2 * np.minimum(alpha, 1 - alpha))
            value = np.where(alpha <= 0.5, value, -value) + np.abs(_shared(self.keys))[self.index]
        if r is not None:  # r is an atom of its own law, so the search may end on either side.
            size, rejected = sided(r, alternative), self.pvalue(r, alternative) < alpha
            below = np.minimum(value, np.nextafter(size, -np.inf))
            value = np.where(rejected, below, np.maximum(value, size))
        return np.minimum(value, 1) * (-1 if alternative == "less" else 1)

    def inverted_end(self, r: np.ndarray, alpha: np.ndarray, side: int, alone: bool) -> np.ndarray:
        # An end that misses more often than not lies on the other side of r.
        towards = np.where(alpha <= 0.5, side, -side)
        return self._each(partial(_end, alone), r, 2 * np.minimum(alpha, 1 - alpha), towards)
