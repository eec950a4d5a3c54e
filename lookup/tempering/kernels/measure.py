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
def _moments(values: np.ndarray) -> tuple[float, float, float]:
    """Return the mean, the sum of squares about it or 0, and the end-weighted autocorrelation.

    The sums are taken about the first value, so that one pass serves and few digits are lost.
    """
    n, first, later = len(values), values[0], values[1:]
    total = square = lag = 0.0
    for i in range(n - 1):
        total += later[i] - first
        square += (later[i] - first) ** 2
        lag += (later[i] - first) * (values[i] - first)
    mean = first + total / n
    start, end = first - mean, values[-1] - mean
    square -= total * total / n
    lag += start * (total - end)
    ends = (start * start + end * end) / 2
    weight = min(max(3 * lag / (square - ends) + 6 / n, -1.0), 1.0)
    sound = _LEAST_SQUARE + _LEAST_VARIANCE * n * mean * mean < square < _MOST_SQUARE
    return mean, square if sound else 0.0, max((lag + weight * ends) / square, -1.0)


@kernel
def _gaps(times: np.ndarray) -> tuple[float, int]:
    """Return the steps in the longest gap, and the number of gaps."""
    longest, count, later = 0, 0, times[1:]
    for i in range(len(later)):
        gap = later[i] - times[i] - 1
        longest = max(longest, int(np.float64(gap).view(np.int64)))  # Integers are vectorised.
        count += gap > 0
    return float(np.int64(longest).view(np.float64)), count


@kernel
def _closed_up(a: np.ndarray, b: np.ndarray, times: np.ndarray, closed: np.ndarray) -> tuple:
    """Return a, b and the times where both have a value: as they are, or as rows of `closed`."""
    if not np.isnan(dot(a, b)):
        return a, b, times
    count = np.uint64(0)
    for i in range(len(times)):  # Each value is written, and then kept or not, with no branch.
        closed[0, count], closed[1, count], closed[2, count] = a[i], b[i], times[i]
        count += np.uint64(not (np.isnan(a[i]) | np.isnan(b[i])))
    n = np.int64(count)
    return closed[0, :n], closed[1, :n], closed[2, :n]


@entry
def _measure(
    given: tuple, left: np.ndarray, right: np.ndarray, shortest: int, out: np.ndarray
) -> None:
    x, y, every_time, closed, omit = borrowed(given)
    x_mean, xx, r1, gaps = 0.0, 0.0, 0.0, (0.0, 0)
    for k in range(len(left)):
        a, b, times = x[left[k]], y[right[k]], every_time
        if omit:
            a, b, times = _closed_up(a, b, times, closed)
        if len(times) < shortest:
            continue
        if omit or k == 0 or left[k] != left[k - 1]:  # A whole map may have the same x.
            (x_mean, xx, r1), gaps = _moments(a), _gaps(times)
        y_mean, yy, r2 = _moments(b)
        if xx > 0 and yy > 0:
            xy = 0.0
            for i in range(len(times)):
                xy += (a[i] - x_mean) * (b[i] - y_mean)
            out[0, k], out[1, k], out[2, k] = xy / (xx * yy) ** 0.5, r1, r2
            out[3, k] = len(times)
            out[4, k], out[5, k] = gaps
            out[6, k] = _is_line(a, times) or _is_line(b, times)


def measure_pairs(pairs: Pairs, shortest: int, out: Outcome) -> None:
    """Fill in r, r1, r2, n, the gaps and any line, for the sound pairs whose r is still NaN."""
    n, sides = pairs.x.shape[1], [np.array(v, float, order="C") for v in (pairs.x, pairs.y)]
    which = np.flatnonzero(np.isnan(out.statistic))
    found = np.full((7, len(which)), np.nan)
    given = *sides, pairs.steps.astype(float), aligned_rows((3, n), float), bool(pairs.omit)
    _measure(given, pairs.left[which], pairs.right[which], shortest, found)
    done = ~np.isnan(found[0])
    filled = out.statistic, out.r1, out.r2, out.n, out.gaps["longest"], out.gaps["count"], out.line
    for array, values in zip(filled, found, strict=True):
        array[which[done]] = values[done]
