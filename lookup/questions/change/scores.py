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

NOTHING = 1e-30  # Added to a sum of squares that may be zero.
# Of a row's largest value. Where a series rests, as in a dry spell, only rounding is left once its
# local mean is out. Scaled up and ranked, that would pass for data.
ROUNDING = 1e-9


def _local_mean(values: np.ndarray) -> np.ndarray:
    """Return the mean of the values around each time, under a triangular window."""
    n, both = values.shape[1], np.stack([values, np.ones(values.shape)])
    half = round(CHANGE_WINDOW * n**0.5)
    for _ in range(2):
        sums = np.pad(both, ((0, 0), (0, 0), (half + 1, half))).cumsum(axis=-1)
        both = sums[..., -n:] - sums[..., :n]
    return both[0] / np.maximum(both[1], 1)


def _stepped_variance(squares: np.ndarray) -> np.ndarray:
    """Return a variance that is constant between its clear steps, found by binary segmentation."""
    rows, n = squares.shape
    squares = np.minimum(
        squares, np.quantile(squares, 1 - CHANGE_CLIPPED, axis=1, keepdims=True) + NOTHING
    )
    squares = squares + squares.mean(axis=1, keepdims=True) * NOTHING**0.25  # A dry spell is 0.
    totals = np.c_[np.zeros(rows), squares.cumsum(axis=1)]
    cuts, place = np.zeros((rows, n + 1), bool), np.arange(n + 1)
    cuts[:, [0, n]] = True

    def between(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        total = np.take_along_axis(totals, stop, 1) - np.take_along_axis(totals, start, 1)
        return np.maximum(total, NOTHING) / np.maximum(stop - start, 1), stop - start

    for step in range(CHANGE_VARIANCE_STEPS + 1):
        start = np.maximum.accumulate(np.where(cuts, place, 0), axis=1)[:, :-1]
        stop = np.minimum.accumulate(np.where(cuts, place, n)[:, ::-1], axis=1)[:, -2::-1]
        parts = [
            between(*ends)
            for ends in ((start, stop), (start, place[None, :-1]), (place[None, :-1], stop))
        ]
        whole, before, after = (count * np.log(mean) for mean, count in parts)
        gain = (whole - before - after) * (
            np.minimum(parts[1][1], parts[2][1]) >= CHANGE_SHORTEST_VARIANCE
        )
        found = np.flatnonzero(gain.max(axis=1) > CHANGE_VARIANCE_PENALTY * np.log(n))
        if not len(found) or step == CHANGE_VARIANCE_STEPS:
            break
        cuts[found, gain[found].argmax(axis=1)] = True
    return parts[0][0]


def _less(values: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Return rows less a mean, and exactly 0 where the two differ only by rounding."""
    rest = values - mean
    return rest * (np.abs(rest) > ROUNDING * np.abs(values).max(axis=1, keepdims=True))


def centred_locally(innovations: np.ndarray) -> np.ndarray:
    """Return rows less their local mean."""
    return _less(innovations, _local_mean(innovations))


def scores(innovations: np.ndarray) -> np.ndarray:
    """Return each row's scores, and 0 where it rests."""
    from scipy.stats import rankdata

    e = innovations
    scale = np.sqrt(_stepped_variance(centred_locally(e) ** 2))
    # A calm stretch must not take on the noise in the mean of a wild one beside it.
    mean = _local_mean(e / scale**2) / np.maximum(_local_mean(scale**-2), NOTHING)
    e = _less(e, mean) / scale
    e = e / (_local_mean(np.abs(e)) + NOTHING)
    return ndtri(np.where(e != 0, rankdata(e, axis=1) / (e.shape[1] + 1), 0.5))
