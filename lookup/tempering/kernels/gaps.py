"""r of many pairs that each have their own gaps, as `critcorr.measuring.measure` gives it."""

import numpy as np

from critcorr.measuring.outcome import Outcome
from critcorr.measuring.pairs import Pairs
from critcorr.series.residuals import standardised
from critcorr.tempering.kernels.jit import borrowed, dot, entry, kernel

# A pair with less variance on its common times is left to the plain version, which tells a
# constant from rounding.
_LEAST_VARIANCE = 1e-6


@kernel
def _centre(values: np.ndarray) -> tuple[float, float]:
    """Take out the mean. Return the sum of squares and the end-weighted autocorrelation."""
    n, mean = len(values), 0.0
    for i in range(n):
        mean += values[i] / n
    for i in range(n):
        values[i] -= mean
    square, lag = dot(values, values), dot(values[1:], values)
    ends = (values[0] ** 2 + values[-1] ** 2) / 2
    weight = min(max(3 * lag / (square - ends) + 6 / n, -1.0), 1.0)
    return square, max((lag + weight * ends) / square, -1.0)


@entry
def _measure(
    given: tuple, left: np.ndarray, right: np.ndarray, shortest: int, out: np.ndarray
) -> None:
    x, y, times, closed = borrowed(given)
    for k in range(len(left)):
        a, b, count = x[left[k]], y[right[k]], np.uint64(0)
        for i in range(len(times)):  # Each value is written, and then kept or not, with no branch.
            closed[0, count], closed[1, count], closed[2, count] = a[i], b[i], times[i]
            count += np.uint64(not np.isnan(a[i] + b[i]))
        n = int(count)
        if n < shortest:
            continue
        (xx, r1), (yy, r2) = _centre(closed[0, :n]), _centre(closed[1, :n])
        if min(xx, yy) > _LEAST_VARIANCE * n:
            longest, gaps, later = 0, 0, closed[2, 1:n]
            for i in range(n - 1):
                gap = later[i] - closed[2, i] - 1
                longest = max(longest, int(np.float64(gap).view(np.int64)))
                gaps += gap > 0
            out[0, k] = dot(closed[0, :n], closed[1]) / (xx * yy) ** 0.5
            out[1, k] = r1
            out[2, k] = r2
            out[3, k], out[4, k] = n, np.int64(longest).view(np.float64)
            out[5, k] = gaps


def measure_with_gaps(pairs: Pairs, shortest: int, out: Outcome) -> None:
    """Fill in r, r1, r2, n, the longest gap and their count, where only gaps made r NaN."""
    n, sides = pairs.x.shape[1], []
    for rows in (np.ascontiguousarray(v, float) for v in (pairs.x, pairs.y)):
        present = np.isfinite(rows) & ~np.isinf(rows).any(axis=1, keepdims=True)
        sides.append(np.where(present, standardised(rows, present)[0], np.nan))
    times = np.arange(float(n)) if pairs.times is None else pairs.times.astype(float)
    which = np.flatnonzero(np.isnan(out.statistic))
    found = np.full((6, len(which)), np.nan)
    given = *sides, times, np.empty((3, n))
    _measure(given, pairs.left[which], pairs.right[which], shortest, found)
    done = ~np.isnan(found[0])
    filled = out.statistic, out.r1, out.r2, out.n, out.gaps["longest"], out.gaps["count"]
    for array, values in zip(filled, found, strict=True):
        array[which[done]] = values[done]
