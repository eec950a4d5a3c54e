"""A series' slope in time, beside the size of its slowest swings about that line."""

import functools

import numpy as np
from scipy import fft

from critcorr.series.residuals import Terms, of_ordinary_size
from critcorr.tables import cosines

TREND = np.dtype(
    [
        ("slope", float),
        ("swings", float),  # The root of the cosines' sum of squares, in the units of the slope.
        ("redness", np.float32),
        ("count", np.int32),  # The length at which the table is read.
    ]
)
_AS_GOOD_AS_ENDLESS = 2000  # Values. `_chance_sizes` of a longer, even record differs by no more.


def _chance_sizes(line: np.ndarray, clock: np.ndarray, terms: Terms, count: int) -> np.ndarray:
    """Return the variance along a unit line over that of the cosines, for noise and for a walk."""
    n, steps = line.shape[1], np.abs(np.diff(clock))

    def variances(weights: np.ndarray) -> np.ndarray:
        sums = weights.cumsum(axis=1)[:, :-1]  # The weight of each step of a random walk.
        return np.array([np.vecdot(weights, weights), np.vecdot(sums * steps, sums)])

    total = np.zeros((2, len(line)))
    for k in range(1, count + 1):
        wave = np.sqrt(2 / n) * np.cos(np.pi * k / n * (np.arange(n) + 0.5))
        wave = terms.removed(np.broadcast_to(wave, line.shape))
        total += variances(wave - line * np.vecdot(wave, line)[:, None])
    return variances(line) / total


@functools.lru_cache(maxsize=256)
def _chance_sizes_in_table(n: int) -> np.ndarray:
    time = np.arange(n)[None] - (n - 1) / 2
    return _chance_sizes(time / np.linalg.norm(time), time, Terms("c"), cosines.count(n))


def trends(rows: np.ndarray, clock: np.ndarray, terms: Terms, fitted: int) -> np.ndarray:
    """Return the record of each row, given the times of all rows or of each.

    `fitted` counts the terms besides the mean. The table is for even times and no such terms. Gaps
    and terms can make a chance slope larger beside the cosines, so they are scaled up to match.
    """
    out, count = np.zeros(len(rows), TREND), rows.shape[1] - fitted
    (rows, scale), (clock, tick) = of_ordinary_size(rows), of_ordinary_size(clock)
    each = (v for v in (clock, terms.times, terms.covariates) if v is not None and v.ndim > 1)
    line = terms.removed(np.broadcast_to(clock, (max(map(len, each)), rows.shape[1])))
    line /= (length := np.linalg.norm(line, axis=1))[:, None]
    left = terms.removed(rows)
    along, size = np.vecdot(left, line), cosines.count(count)
    power = fft.dct(left - along[:, None] * line, norm="ortho")[:, 1 : size + 1] ** 2
    total = power.sum(axis=1)
    out["redness"] = power @ cosines.weights(size) / np.where(total, total, 1)
    if fitted or not np.allclose(steps := np.diff(clock), steps[:, :1], atol=0):
        usual = _chance_sizes_in_table(min(count, _AS_GOOD_AS_ENDLESS))
        total = total * (_chance_sizes(line, clock, terms, size) / usual).max(axis=0)
    out["slope"], out["swings"] = np.array([along, total**0.5]) * (scale / tick / length)
    out["count"] = count
    return out
