"""*Scores*: innovations with their local mean and variance taken out, and their tails made normal.

Two series' scores keep the same correlation when either changes only in level or in scale.
"""

import numpy as np
from scipy.special import ndtri

from critcorr.constants import (
    CHANGE_CLIPPED,
    CHANGE_SHORTEST_VARIANCE,
    CHANGE_VARIANCE_PENALTY,
    CHANGE_VARIANCE_STEPS,
    CHANGE_WINDOW,
)
from critcorr.series.ranks import mean_ranks

NOTHING = 1e-30  # Added to a sum of squares that may be zero.
# Of a row's largest value. Where a series rests, as in a dry spell, only rounding is left once its
# local mean is out. Scaled up and ranked, that would pass for data.
ROUNDING = 1e-9


def _window_sums(values: np.ndarray, half: int) -> np.ndarray:
    """Return the sum of the values that lie within `half` of each time."""
    n = values.shape[1]
    sums = np.zeros((len(values), n + 2 * half + 1))
    np.cumsum(values, axis=1, out=sums[:, half + 1 : half + 1 + n])
    sums[:, half + 1 + n :] = sums[:, half + n, None]
    return sums[:, -n:] - sums[:, :n]


def _local_mean(values: np.ndarray) -> np.ndarray:
    """Return the mean of the values around each time, under a triangular window."""
    half, ones = round(CHANGE_WINDOW * values.shape[1] ** 0.5), np.ones((1, values.shape[1]))
    total, weight = (_window_sums(_window_sums(v, half), half) for v in (values, ones))
    return total / np.maximum(weight, 1)


def _deviance(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Return -2 ln L of so many normal values with this sum of squares, but for a constant."""
    return count * np.log(np.maximum(total, NOTHING) / np.maximum(count, 1))


def _stepped_variance(squares: np.ndarray) -> np.ndarray:
    """Return a variance that is constant between its clear steps, found by binary segmentation."""
    n, place = squares.shape[1], np.arange(squares.shape[1])
    below, share = divmod((n - 1) * (1 - CHANGE_CLIPPED), 1)  # `np.quantile` takes twice as long.
    top = np.sort(squares, axis=1)[:, int(below) : int(below) + 2] @ [[1 - share], [share]]
    squares = np.minimum(squares, top + NOTHING)
    squares += squares.mean(axis=1, keepdims=True) * NOTHING**0.25  # A dry spell is 0.
    totals = np.c_[np.zeros(len(squares)), squares.cumsum(axis=1)]
    # Each time lies in a stretch from `start` to `stop`. Only the rows that found a step go on.
    rows, start, stop = np.arange(len(squares)), np.zeros((1, 1), int), np.full((1, 1), n)
    variance = np.empty(squares.shape)
    for step in range(CHANGE_VARIANCE_STEPS + 1):
        first, last = (np.take_along_axis(totals, ends, axis=1) for ends in (start, stop))
        variance[rows] = np.maximum(last - first, NOTHING) / (stop - start)
        if step == CHANGE_VARIANCE_STEPS:
            break
        gain = _deviance(last - first, stop - start) - _deviance(
            totals[:, :-1] - first, place - start
        )
        gain -= _deviance(last - totals[:, :-1], stop - place)
        gain *= np.minimum(place - start, stop - place) >= CHANGE_SHORTEST_VARIANCE
        if not (found := gain.max(axis=1) > CHANGE_VARIANCE_PENALTY * np.log(n)).any():
            break
        cut, rows, totals = gain[found].argmax(axis=1)[:, None], rows[found], totals[found]
        start, stop = (np.broadcast_to(ends, gain.shape)[found] for ends in (start, stop))
        start = np.where((start < cut) & (cut <= place), cut, start)
        stop = np.where((place < cut) & (cut < stop), cut, stop)
    return variance


def _less(values: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Return rows less a mean, and exactly 0 where the two differ only by rounding."""
    rest = values - mean
    return rest * (np.abs(rest) > ROUNDING * np.abs(values).max(axis=1, keepdims=True))


def centred_locally(innovations: np.ndarray) -> np.ndarray:
    """Return rows less their local mean."""
    return _less(innovations, _local_mean(innovations))


def scores(innovations: np.ndarray, centred: np.ndarray) -> np.ndarray:
    """Return each row's scores, and 0 where it rests, given the rows `centred_locally` too."""
    variance, n = _stepped_variance(centred**2), innovations.shape[1]
    e = centred / np.sqrt(variance)
    # A calm stretch must not take on the noise in the mean of a wild one beside it.
    if len(rows := np.flatnonzero((variance != variance[:, :1]).any(axis=1))):
        own, weights = innovations[rows], 1 / variance[rows]
        mean = _local_mean(own * weights) / np.maximum(_local_mean(weights), NOTHING)
        e[rows] = _less(own, mean) * np.sqrt(weights)
    e /= _local_mean(np.abs(e)) + NOTHING
    by_twice_the_rank = ndtri(np.arange(1, 2 * n + 1) / (2 * n + 2))
    return by_twice_the_rank.take((2 * mean_ranks(e) - 1).astype(np.intp)) * (e != 0)
