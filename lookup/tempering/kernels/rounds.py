"""One round of the selection for 16 series at once, which share their times and their shapes.

It follows `critcorr.tempering.shapes` for a model of one lag, and only gives sums of products.
`screen` judges them.
"""

import math

import numpy as np

from critcorr.constants import (
    BURG_LAGS,
    BURG_PENALTY,
    BURG_VALUES_PER_LAG,
    FLOOR,
    LONGEST_SEASON,
    SLOWEST_WAVE,
)
from critcorr.tempering.kernels.jit import borrowed, entry, kernel, number
from critcorr.tempering.kernels.lanes import LANES, if_above, lanes, load, root, store
from critcorr.tempering.kernels.shapes import longest_season, spell_starts

# The rows of the workspace are the series, its lag and its residual (both of unit length), the two
# columns of a candidate, and three rows for sums and for the Fourier transform.
X, PAST, E, ONE, TWO, SUMS, REAL, IMAGINARY = range(8)
# The rows of the result are the AR coefficient, the residual's sum of squares, the autocorrelation,
# the floor, the spell's length, and the second lag's sum of squares and its product with the
# residual. Then come four rows for each of OWN, one for each period, and three for each shared
# column.
SLOPE, SQUARE, AUTOCORRELATION, FLOORS, LENGTH, LAG_SQUARE, LAG_PRODUCT, CANDIDATES = range(8)
# These candidates have columns of their own in each lane.
OWN = WAVE, STEP, SPELL, HUMP, JUMP, GROWTH = range(6)
SEASONS = CANDIDATES + 4 * len(OWN)
SHARED = SEASONS + LONGEST_SEASON + 1
# In single precision, a column is collinear if the others leave less than this share of it.
_DEPENDENT = 1e-5
# A later score replaces an earlier one only if it is this many times as large. Less may be a tie.
_BEATS = 1 + 1e-5


@kernel
def gather(out: np.ndarray, rows: np.ndarray, which: np.ndarray) -> None:
    """Write 16 rows side by side, one to a lane. If there are fewer, the last is repeated."""
    for lane in range(LANES):
        row = which[min(lane, len(which) - 1)]
        for i in range(len(out)):
            out[i, lane] = rows[row, i]


@kernel
def _larger(score: float, place: float, top: float, best: float) -> tuple[float, float]:
    """Return a score and its place in lanes where it beats `top`; elsewhere `top` and `best`."""
    least = top * _BEATS
    return if_above(score, least, score, top), if_above(score, least, place, best)


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    even, odd = lanes(0), lanes(0)  # Two sums can be added at once, and one cannot.
    for i in range(0, len(a) - 1, 2):
        even, odd = even + load(a, i) * load(b, i), odd + load(a, i + 1) * load(b, i + 1)
    return even + odd + load(a, len(a) - 1) * load(b, len(a) - 1) * (len(a) % 2)


@kernel
def _along(a: np.ndarray, column: np.ndarray) -> float:
    """Return the sum of products with a column that all lanes share."""
    even, odd = lanes(0), lanes(0)
    for i in range(0, len(a) - 1, 2):
        even, odd = even + load(a, i) * column[i], odd + load(a, i + 1) * column[i + 1]
    return even + odd + load(a, len(a) - 1) * column[len(a) - 1] * (len(a) % 2)


@kernel
def _remove(a: np.ndarray, basis: np.ndarray) -> None:
    for j in range(len(basis)):
        part = _along(a, basis[j])
        for i in range(len(a)):
            store(a, i, load(a, i) - part * basis[j, i])


@kernel
def _mix(a: np.ndarray, weight: float, b: np.ndarray, other: float) -> None:
    """Set a to weight * a + other * b."""
    for i in range(len(a)):
        store(a, i, weight * load(a, i) + other * load(b, i))


@kernel
def _lagged(a: np.ndarray, b: np.ndarray, less: float) -> None:
    """Set a[t] to b[t - 1] - less * b[t].

    With `less` = 1 this spans the same columns, together with b, and loses fewer digits.
    """
    for i in range(len(a)):
        store(a, i, load(b, max(i - 1, 0)) - less * load(b, i))


@kernel
def _gain(work: np.ndarray, n: int, basis: np.ndarray, out: np.ndarray, kind: int) -> None:
    """Write four rows for the candidate in ONE and TWO.

    For each column they give the share of the residual that it explains, and then the share of the
    column that is not collinear with the regression.
    """
    a, b, past, e = work[ONE, :n], work[TWO, :n], work[PAST], work[E]
    whole_a, whole_b, u, v = _dot(a, a), _dot(b, b), _dot(a, past), _dot(b, past)
    aa, ab, bb = whole_a - u * u, _dot(a, b) - u * v, whole_b - v * v
    for j in range(len(basis)):
        u, v = _along(a, basis[j]), _along(b, basis[j])
        aa, ab, bb = aa - u * u, ab - u * v, bb - v * v
    ae, be, share = _dot(a, e), _dot(b, e), if_above(aa, _DEPENDENT * whole_a, ab / aa, 0)
    be, bb, row = be - share * ae, bb - share * ab, CANDIDATES + 4 * kind
    store(out, row, if_above(aa, _DEPENDENT * whole_a, ae * ae / aa, 0))
    store(out, row + 1, if_above(bb, _DEPENDENT * whole_b, be * be / bb, 0))
    store(out, row + 2, if_above(aa, _DEPENDENT * whole_a, aa / whole_a, 0))
    store(out, row + 3, if_above(bb, _DEPENDENT * whole_b, bb / whole_b, 0))


@kernel
def _seasons(e: np.ndarray, sums: np.ndarray, out: np.ndarray) -> None:
    """Write for each period about what share its means explain."""
    n, top = len(e), longest_season(len(e))
    for period in range(top // 2 + 1, top + 1):
        for k in range(period):
            total = load(e, k)
            for i in range(k + period, n, period):
                total += load(e, i)
            store(sums, k, total)
        while period > 1:
            store(out, SEASONS + period, _dot(sums[:period], sums) * (period / n))
            if period % 2:
                break
            period //= 2
            for k in range(period):
                store(sums, k, load(sums, k) + load(sums, k + period))


@kernel
def _periodogram(work: np.ndarray, n: int, order: np.ndarray, roots: np.ndarray) -> None:
    """Write the residual's periodogram to the row SUMS, by Cooley and Tukey's FFT.

    The even and the odd values are transformed together, as the two parts of a complex series.
    """
    half, e, re, im, power = len(order) - 1, work[E], work[REAL], work[IMAGINARY], work[SUMS]
    for i in range(half):
        store(re, order[i], load(e, 2 * i) if 2 * i < n else lanes(0))
        store(im, order[i], load(e, 2 * i + 1) if 2 * i + 1 < n else lanes(0))
    width = 1
    while width < half:
        for k in range(width):
            cos, sin = lanes(roots[0, k * (half // width)]), lanes(roots[1, k * (half // width)])
            for i in range(k, half, 2 * width):
                a, b, c, d = load(re, i), load(im, i), load(re, i + width), load(im, i + width)
                c, d = c * cos - d * sin, c * sin + d * cos
                store(re, i, a + c)
                store(im, i, b + d)
                store(re, i + width, a - c)
                store(im, i + width, b - d)
        width *= 2
    for k in range(half // 2 + 1):
        j, cos, sin = (half - k) & (half - 1), lanes(roots[0, k]), lanes(roots[1, k])
        a, b = load(re, k) + load(re, j), load(im, k) - load(im, j)
        c, d = load(im, k) + load(im, j), load(re, j) - load(re, k)
        c, d = c * cos - d * sin, c * sin + d * cos
        store(power, k, (a + c) * (a + c) + (b + d) * (b + d))
        store(power, half - k, (a - c) * (a - c) + (b - d) * (b - d))


@kernel
def _best_wave(work: np.ndarray, n: int, half: int) -> None:
    """Write the wave at the periodogram's peak to the rows ONE and TWO."""
    power, cos, sin, first = work[SUMS], work[ONE], work[TWO], int(SLOWEST_WAVE * 2 * half / n)
    top, peak, low, high = lanes(-1), lanes(0), lanes(0), lanes(0)
    for k in range(first, half):
        density = load(power, k)
        low = _larger(density, load(power, k - 1), top, low)[1]
        high = _larger(density, load(power, k + 1), top, high)[1]
        top, peak = _larger(density, lanes(k), top, peak)
    low, top, high = root(low), root(top), root(high)
    peak += if_above(
        top, if_above(low, high, low, high), (high - low) / (4 * top - 2 * (low + high)), 0
    )
    store(cos, 0, peak * (math.pi / half))
    for lane in range(LANES):
        angle = max(cos[0, lane], 2 * math.pi * SLOWEST_WAVE / n)
        cos[0, lane], sin[0, lane] = math.cos(angle), math.sin(angle)
    c, s = load(cos, 0), load(sin, 0)
    for i in range(1, n):
        u, v = load(cos, i - 1), load(sin, i - 1)
        store(cos, i, u * c - v * s)
        store(sin, i, u * s + v * c)


@kernel
def _best_end(sums: np.ndarray, fixed: float, side: float) -> float:
    """Return the best other end of a spell that starts (side 1) or stops (-1) at a row."""
    n, there, top, best = len(sums) - 1, lanes(0), lanes(-1), lanes(0)
    for i in range(n + 1):
        there = if_above(i, fixed, there, load(sums, i))
    for i in range(n + 1):
        length, total = side * (i - fixed), load(sums, i) - there
        score = if_above(
            length, 0, total * total / if_above(n, length, length * (n - length), 1), -2
        )
        top, best = _larger(score, lanes(i), top, best)
    return best


@kernel
def _events(
    work: np.ndarray, n: int, unfitted: np.ndarray, basis: np.ndarray, out: np.ndarray
) -> None:
    """Score the likeliest event of each kind. The row X has the series less its shapes."""
    sums, column, total = work[SUMS, : n + 1], work[ONE, :n], lanes(0)
    step, jump, start = lanes(1), lanes(0), lanes(0)
    best = largest = top = lanes(-1)
    for i in range(n):
        score, square = total * total / unfitted[i], load(work[E], i) * load(work[E], i)
        best, step = _larger(score, lanes(max(i, 1)), best, step)
        largest, jump = _larger(square, lanes(i), largest, jump)
        store(sums, i, total)
        total += load(work[X], i)
    store(sums, n, total)
    length = 1
    while length < n:
        weight = lanes(1 / (length * (n - length)))
        for i in range(spell_starts(n, length)):
            total = load(sums, i + length) - load(sums, i)
            top, start = _larger(total * total * weight, lanes(i), top, start)
        length *= 2
    stop = _best_end(sums, start, 1.0)
    start = _best_end(sums, stop, -1.0)
    store(out, LENGTH, stop - start)
    for kind in range(STEP, JUMP + 1):
        if kind == HUMP:
            centre, scale = start + stop - 1, 1 / (stop - start)
            # The lanes have no exp. So take the 16th power of a Taylor series for exp(-u / 16).
            # Beyond u = 16 the hump is as good as zero.
            for i in range(n):
                u = (2 * i - centre) * scale
                u = if_above(u * u, 16, 1, u * u * (1 / 16))
                u = 1 / (1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24)))))
                for _ in range(4):
                    u *= u
                store(column, i, u)
        else:
            first = step if kind == STEP else jump if kind == JUMP else start
            last = stop if kind == SPELL else lanes(n)
            for i in range(n):
                store(column, i, if_above(first, i, 0, if_above(last, i, 1, 0)))
        _lagged(work[TWO, :n], column, 1.0)
        _gain(work, n, basis, out, kind)


@kernel
def _growing_season(work: np.ndarray, n: int, period: int) -> None:
    """Write to ONE the seasonal pattern of the row REAL times the time, and to TWO its lag."""
    given, levels, mean, total = work[REAL], work[SUMS], lanes(0), lanes(0)
    for k in range(period):
        change, count = lanes(0), 0
        for i in range(k or period, n, period):
            change, count = change + load(given, i) - load(given, i - 1), count + 1
        store(levels, k, change / max(count, 1))
        mean += load(levels, k) / period
    for k in range(period):
        store(levels, k, load(levels, k) - mean + (load(levels, k - 1) if k else lanes(0)))
        total += load(levels, k) / period
    for i in range(n):
        store(work[ONE], i, (load(levels, i % period) - total) * (2 * i / (n - 1) - 1))
    _lagged(work[TWO, :n], work[ONE], 1.0)


@kernel
def _burg(ahead: np.ndarray, behind: np.ndarray, floor: float) -> float:
    """Return the least ratio of variances, with its penalty, that any order of Burg's filter gives.

    Below 1, that order is better than none.
    """
    n, left, least = len(ahead), lanes(1), lanes(2)
    squares = 2 * _dot(ahead, ahead)
    product = _dot(ahead[1:], behind)
    penalty = math.exp(BURG_PENALTY / n)
    for lag in range(1, min(n // BURG_VALUES_PER_LAG, BURG_LAGS) + 1):
        first, last = load(ahead, lag - 1), load(behind, n - lag)
        squares -= first * first + last * last
        k = -2 * product / (squares + 2 * floor)
        squares, product, earlier = squares * (1 + k * k) + 4 * k * product, lanes(0), lanes(0)
        for i in range(n - lag):  # The next lag's sum of products comes from the same pass.
            f, b = load(ahead, lag + i), load(behind, i)
            f, b = f + k * b, b + k * f
            store(ahead, lag + i, f)
            store(behind, i, b)
            product, earlier = product + f * earlier, b
        left = left * (1 - k * k) * penalty
        least = if_above(left, least, least, left)
    return least


@entry
def one_round(
    rows: np.ndarray,
    which: np.ndarray,
    shared: tuple,
    period: int,
    workspace: np.ndarray,
    innovations: np.ndarray,
    result: np.ndarray,
) -> None:
    """Write the innovations of some rows, and a result for each 16 of them.

    `period` is that of a season that may grow, or 0.
    """
    (levels, basis, columns, unfitted, order, roots), work = borrowed((shared, workspace))
    n, results = rows.shape[1], borrowed(result)
    x, past, e, one, two = work[X, :n], work[PAST, :n], work[E, :n], work[ONE, :n], work[TWO, :n]
    for group in range(len(results)):
        out, first = results[group], group * LANES
        gather(x, rows, which[first:])
        for i in range(n * (period > 0)):
            store(work[REAL], i, load(x, i))
        _remove(x, levels)
        store(out, AUTOCORRELATION, _dot(x[1:], x) / _dot(x, x))
        _lagged(past, x, 0.0)
        _lagged(e, x, 1.0)  # The changes have the same residual, and lose fewer digits.
        _remove(past, basis)
        _remove(e, basis)
        store(out, FLOORS, FLOOR * _dot(e, e))
        scale = 1 / root(_dot(past, past))
        part = _dot(e, past) * scale
        _mix(past, scale, past, lanes(0))
        _mix(e, lanes(-1), past, part)
        store(out, SLOPE, 1 - part * scale)
        store(out, SQUARE, _dot(e, e))
        for lane in range(min(LANES, len(which) - first)):
            for i in range(n):
                innovations[which[first + lane], i] = e[i, lane]
        _mix(e, 1 / root(load(out, SQUARE)), e, lanes(0))
        if period:
            _growing_season(work, n, period)
            _gain(work, n, basis, out, number(GROWTH))
        _seasons(e, work[SUMS], out)
        _periodogram(work, n, order, roots)
        _best_wave(work, n, len(order) - 1)
        _gain(work, n, basis, out, number(WAVE))
        _events(work, n, unfitted, basis, out)
        _lagged(two, x, 0.0)
        _lagged(one, two, 1.0)
        _remove(one, basis)
        _mix(one, lanes(1), past, 0 - _dot(one, past))
        store(out, LAG_SQUARE, _dot(one, one))
        store(out, LAG_PRODUCT, _dot(one, e))
        for j in range(len(columns)):
            store(out, SHARED + 3 * j, _along(e, columns[j]))
            store(out, SHARED + 3 * j + 1, _along(past, columns[j]))
            store(out, SHARED + 3 * j + 2, _along(one, columns[j]))


@entry
def burg_scores(
    rows: np.ndarray, which: np.ndarray, workspace: np.ndarray, out: np.ndarray
) -> None:
    """Replace the floors of some rows, which are in `out`, by `_burg` of their innovations.

    `out` has a row for each 16 of them.
    """
    n, work = rows.shape[1], borrowed(workspace)
    for group in range(len(out)):
        gather(work[ONE, :n], rows, which[group * LANES :])
        for i in range(n):
            store(work[TWO], i, load(work[ONE], i))
        store(out, group, _burg(work[ONE, 1:n], work[TWO, 1:n], load(out, group)))
