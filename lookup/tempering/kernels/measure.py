"""r of many pairs, each of which may have its own gaps, as `critcorr.measuring.measure` has it."""

import numpy as np

from critcorr.constants import DESIGN_LINE_SHARE, DESIGN_LINE_STEPS
from critcorr.measuring.outcome import Outcome
from critcorr.measuring.pairs import Pairs
from critcorr.tempering.kernels.jit import aligned_rows, borrowed, dot, entry, kernel

# A series' variance must be this share of its squared mean, and its sum of squares within these
# limits. If not, it is left to the plain version, which rescales it or finds it constant.
_LEAST_VARIANCE, _LEAST_SQUARE, _MOST_SQUARE = 1e-8, 1e-100, 1e100


@kernel
def _is_line(values: np.ndarray, times: np.ndarray) -> bool:
    span, rise = times[len(values) - 1] - times[0], values[-1] - values[0]
    for i in range(len(values)):
        off = abs((values[i] - values[0]) * span - (times[i] - times[0]) * rise)
        if off > max(DESIGN_LINE_STEPS, DESIGN_LINE_SHARE * span) * abs(rise):
            return False
    return True


@kernel
def _centre(values: np.ndarray) -> tuple[float, float]:
    """Take out the mean. Return the sum of squares, or 0, and the end-weighted autocorrelation."""
    n, mean = len(values), 0.0
    for i in range(n):
        mean += values[i] / n
    for i in range(n):
        values[i] -= mean
    square, lag = dot(values, values), dot(values[1:], values)
    ends = (values[0] ** 2 + values[-1] ** 2) / 2
    weight = min(max(3 * lag / (square - ends) + 6 / n, -1.0), 1.0)
    sound = _LEAST_SQUARE + _LEAST_VARIANCE * n * mean * mean < square < _MOST_SQUARE
    return square if sound else 0.0, max((lag + weight * ends) / square, -1.0)


@entry
def _measure(
    given: tuple, left: np.ndarray, right: np.ndarray, shortest: int, out: np.ndarray
) -> None:
    x, y, times, closed = borrowed(given)
    for k in range(len(left)):
        a, b, count = x[left[k]], y[right[k]], np.uint64(0)
        for i in range(len(times)):  # Each value is written, and then kept or not, with no branch.
            closed[0, count], closed[1, count], closed[2, count] = a[i], b[i], times[i]
            count += np.uint64(not (np.isnan(a[i]) | np.isnan(b[i])))
        n = int(count)
        if n < shortest:
            continue
        (xx, r1), (yy, r2) = _centre(closed[0, :n]), _centre(closed[1, :n])
        if min(xx, yy) > 0:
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
            for side in range(2):
                out[6, k] = out[6, k] == 1 or _is_line(closed[side, :n], closed[2])


def measure_pairs(pairs: Pairs, shortest: int, out: Outcome) -> None:
    """Fill in r, r1, r2, n, the gaps and any line, for the sound pairs whose r is still NaN."""
    n, sides = pairs.x.shape[1], [np.array(v, float, order="C") for v in (pairs.x, pairs.y)]
    which = np.flatnonzero(np.isnan(out.statistic))
    found = np.full((7, len(which)), np.nan)
    given = *sides, pairs.steps.astype(float), aligned_rows((3, n), float)
    _measure(given, pairs.left[which], pairs.right[which], shortest if pairs.omit else n, found)
    done = ~np.isnan(found[0])
    filled = out.statistic, out.r1, out.r2, out.n, out.gaps["longest"], out.gaps["count"], out.line
    for array, values in zip(filled, found, strict=True):
        array[which[done]] = values[done]
