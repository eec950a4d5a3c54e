"""The table kernel: LANES series x against LANES series y, by one matrix product.

Drawing 2 K series gives K² pairs. Pairs that share a series are dependent, so standard errors
come from independent groups of blocks (see `quantiles`). Each series draws its own coefficient
from a pool, and one draw serves every trend.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from critcorr.generate.estimators import END_WEIGHTED, LEAST_SQUARES, end_weighted, least_squares
from critcorr.generate.jit import aligned, entry, kernel
from critcorr.generate.streams import LANES, STEP, fill_choices, fill_normals, seed_block

PAIRS_PER_BLOCK = LANES * LANES

# The bin of a squared score is its float32 exponent and top three mantissa bits: a logarithmic
# scale for the price of a shift. Scores from 2^-8 to 2^12 get 16 bins an octave.
BINS = 320
_SHIFT, _FIRST = 20, (127 - 16) << 3
SCORE_EDGES = np.sqrt(((_FIRST + np.arange(BINS + 1, dtype=i32)) << _SHIFT).view(f32).astype(float))
SCORE_EDGES[0] = 0.0


class Plan(NamedTuple):
    """What to simulate at one length, and how to sort the pairs into cells.

    With `product_cell` empty, `edges[trend]` cuts each series' key and a cell is an unordered
    pair of intervals. Otherwise it is `product_cell[negative keys, int(resolution |r1 r2|)]`.
    """

    n: int
    pool: np.ndarray
    trends: np.ndarray  # How many terms each fits.
    estimator: int
    ceilings: np.ndarray  # Per trend: the key's largest value, which is stretched to 1.
    softness: float
    edges: np.ndarray
    product_cell: np.ndarray
    resolution: float
    cells: int


@kernel
def _recur(rho: np.ndarray, levels: np.ndarray, fit: np.ndarray) -> None:
    """Turn normals into stationary series measured from their first values, and fit lines.

    `fit` receives each series' mean, its mean less its first value, and its slope.
    """
    n = len(levels)
    drift, level = aligned(STEP, f32), aligned(STEP, f32)
    total, moment = aligned(STEP, np.float64), aligned(STEP, np.float64)
    for i in range(STEP):
        spread = 1.0 if abs(rho[i]) >= 1 else 1.0 / np.sqrt(1.0 - np.float64(rho[i]) ** 2)
        start = f32(spread) * levels[0, i]
        drift[i] = (rho[i] - f32(1)) * start
        levels[0, i] = 0
        fit[0, i] = start
    for t in range(1, n):
        row, time = levels[t], t - (n - 1) / 2
        for i in range(STEP):
            level[i] = row[i] = rho[i] * level[i] + (drift[i] + row[i])
        for i in range(STEP):
            total[i] += level[i]
            moment[i] += level[i] * time
    for i in range(STEP):
        fit[0, i] += total[i] / n
        fit[1, i], fit[2, i] = total[i] / n, moment[i] * 12 / (n * (n * n - 1.0))


@kernel
def _detrend(levels: np.ndarray, fit: np.ndarray, residuals: np.ndarray, sums: np.ndarray) -> None:
    """Store the residuals about each line, and their sums of squares and of lagged products."""
    n = len(levels)
    sums[:] = 0
    previous = np.zeros(STEP)
    for t in range(n):
        time = t - (n - 1) / 2
        for i in range(STEP):
            residual = levels[t, i] - fit[1, i] - fit[2, i] * time
            sums[0, i] += residual * residual
            sums[1, i] += residual * previous[i]
            previous[i] = residual
        for i in range(LANES):
            residuals[0, t, i], residuals[1, t, i] = previous[i], previous[LANES + i]


@kernel
def draw_series(plan: Plan, key: np.ndarray, block: int, space: tuple) -> np.ndarray:
    """Draw one block of series into `space`, and return them as columns."""
    state, rho, normals, fit = space[:4]
    seed_block(state, key, block)
    fill_choices(state, plan.pool, rho)
    fill_normals(state, normals)
    levels = normals[: plan.n * STEP].reshape((plan.n, STEP))
    _recur(rho, levels, fit)
    return levels


@kernel
def draw_block(plan: Plan, key: np.ndarray, block: int, space: tuple) -> None:
    """Draw one block of series into `space`, with the products of their detrended parts."""
    fit, residuals, sums, products = space[3:]
    _detrend(draw_series(plan, key, block, space), fit, residuals, sums)
    np.dot(residuals[0].T, residuals[1], products)


@kernel
def describe(plan: Plan, which: int, space: tuple, out: np.ndarray) -> None:
    """Fill `out` with each series' key and loadings under the trend `plan.trends[which]`.

    A series is its detrended part plus a line plus a constant, all orthogonal. So r is the
    product of the detrended parts plus two rank-one terms, and nothing cancels.
    """
    _, rho, _, fit, residuals, sums, _ = space
    n, terms, top = plan.n, plan.trends[which], plan.ceilings[which]
    half, time_square = (n - 1) / 2, n * (n * n - 1.0) / 12
    for i in range(STEP):
        mean = fit[0, i] if terms < 1 else 0.0
        slope = fit[2, i] if terms < 2 else 0.0
        first, last = residuals[i // LANES, 0, i % LANES], residuals[i // LANES, n - 1, i % LANES]
        square = sums[0, i] + slope * slope * time_square
        lag = sums[1, i] + slope * (half + 1) * (first - last)
        lag += slope * slope * (time_square - half * half - half)
        ends = first - slope * half, last + slope * half
        if plan.estimator == LEAST_SQUARES:
            out[0, i] = least_squares(lag, square, ends[0], ends[1], n)
        elif plan.estimator == END_WEIGHTED:
            out[0, i] = 2 * (end_weighted(lag, square, ends[0], ends[1], n) + 1) / (top + 1) - 1
        else:
            out[0, i] = rho[i]
        norm = 1.0 / np.sqrt(square + n * mean * mean)
        out[1, i] = norm
        out[2, i] = norm * slope * np.sqrt(time_square)
        out[3, i] = norm * mean * np.sqrt(n)


@kernel
def correlation(product: f32, series: np.ndarray, i: int, j: int) -> f32:
    """Return r for series i and j, from the product of their detrended parts and `describe`."""
    r = product * (series[1, i] * series[1, j])
    return r + series[2, i] * series[2, j] + series[3, i] * series[3, j]


@kernel
def score_bin(r: f32, product: f32, n: f32, softness: f32) -> i32:
    """Return the bin of r's score; see `critcorr.tables.scale`."""
    gap, room = n - n * product, n + n * product
    above = f32(0.5) * n * (gap + np.sqrt(gap * gap + softness * softness)) * r * r
    below = np.sqrt(room * room + f32(4)) * max(f32(1) - r * r, f32(1e-12))
    index = i32(i32(f32(above / below).view(i32) >> i32(_SHIFT)) - i32(_FIRST))
    return min(max(index, i32(0)), i32(BINS - 1))


@kernel
def _tally(
    plan: Plan, which: int, products: np.ndarray, series: np.ndarray, counts: np.ndarray
) -> None:
    """Add one block's pairs to `counts`, a flat (cells, BINS) histogram."""
    n, softness, resolution = f32(plan.n), f32(plan.softness), f32(plan.resolution)
    width, product_cell = i32(plan.product_cell.shape[1]), plan.product_cell.ravel()
    index, place = aligned(LANES, np.uint32), aligned(LANES, np.uint32)
    interval = aligned(STEP, i32)
    for edge in plan.edges[which]:
        for i in range(STEP):
            interval[i] += i32(series[0, i] >= edge)
    for i in range(LANES):
        key, cell = series[0, i], interval[i]
        for j in range(LANES):
            r = correlation(products[i, j], series, i, LANES + j)
            index[j] = score_bin(r, key * series[0, LANES + j], n, softness)
        if width:
            for j in range(LANES):
                other = series[0, LANES + j]
                step = i32(min(f32(width - 1), abs(key * other) * resolution))
                place[j] = i32(i32(key < 0) + i32(other < 0)) * width + step
            for j in range(LANES):  # Scalar on purpose: a vector gather takes twice as long.
                counts[np.uint32(product_cell[place[j]] * BINS + index[j])] += np.uint32(1)
        else:
            for j in range(LANES):
                high, low = max(cell, interval[LANES + j]), min(cell, interval[LANES + j])
                index[j] += np.uint32(((i32(high * (high + 1)) >> 1) + low) * BINS)
            for j in range(LANES):
                counts[index[j]] += np.uint32(1)


def workspace(n: int) -> tuple[np.ndarray, ...]:
    """Return the arrays that `draw_block` fills."""
    shapes: list[tuple[tuple[int, ...], type]] = [
        ((4 * LANES,), np.uint32),  # random state
        ((STEP,), f32),  # coefficients
        (((n + n % 2) * STEP,), f32),  # normals, then levels
        ((3, STEP), np.float64),  # fitted lines
        ((2, n, LANES), f32),  # residuals of x and of y
        ((2, STEP), np.float64),  # their sums
        ((LANES, LANES), f32),  # their products
    ]
    return tuple(aligned(int(np.prod(shape)), kind).reshape(shape) for shape, kind in shapes)


@entry
def _count(plan: Plan, key: np.ndarray, blocks: tuple, space: tuple, counts: np.ndarray) -> None:
    series = aligned(4 * STEP, f32).reshape((4, STEP))
    for block in range(blocks[0], blocks[1]):
        draw_block(plan, key, block, space)
        for which in range(len(plan.trends)):
            describe(plan, which, space, series)
            _tally(plan, which, space[-1], series, counts[which])


def count_blocks(plan: Plan, key: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return the (trends, cells, BINS) histogram of scores over blocks start to stop - 1."""
    counts = np.zeros((len(plan.trends), plan.cells * BINS), np.uint32)
    _count(plan, key, (start, stop), workspace(plan.n), counts)
    return counts.reshape(len(plan.trends), plan.cells, BINS)
