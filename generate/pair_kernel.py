"""Independent AR(1) pairs, one to a lane, reduced to running sums as they are drawn.

This is the experiment of both papers: x[t] = rho_x x[t-1] + u[t], y[t] = rho_y y[t-1] + v[t].
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import float64 as f64
from numpy import int32 as i32

from critcorr.generate.estimators import END_WEIGHTED, end_weighted, least_squares
from critcorr.generate.jit import aligned, entry, kernel, widest_vectors
from critcorr.generate.streams import LANES, STEP, fill_normals, seed_block
from critcorr.tables.store import SIGNS

# Offsets into the running sums. Each run of STEP holds the lanes of x, then the lanes of y.
_SUM, _SQUARE, _LAG, _CROSS = 0, STEP, 2 * STEP, 3 * STEP
_SUMS = _CROSS + LANES
_LEVEL, _DRIFT, _START, _NORMALS = (_SUMS + k * STEP for k in range(4))

_BATCH = 6  # Steps taken per pass over the running sums; with one, storing them dominates.
_FLUSH = 240  # Steps summed in float32 before the sums move to float64. Shorter series never do.

R_FITTED, R_KNOWN, R1, R2 = range(4)  # The rows that `draw_blocks` writes.

R_BINS = 1000  # Bins of |r| on [0, 1].
PRODUCT_CELLS = 41  # Cells of |r1 r2|, 0.025 wide; the last holds everything from 1 up.


class Process(NamedTuple):
    """A pair of AR(1) series with innovations of unit variance."""

    n: int
    rho_x: float
    rho_y: float
    innovation_correlation: float
    start_sd_x: float
    start_sd_y: float
    start_correlation: float
    estimator: int
    known_mean: bool  # Whether to compute r with the mean known, too.


@kernel
def _correlate(normals: np.ndarray, correlation: float) -> None:
    """Give the y normals of each step this correlation with the x normals."""
    shared, unshared = f32(correlation), f32(np.sqrt(1.0 - correlation**2))
    for start in range(0, len(normals), STEP):
        one = normals[start : start + STEP]
        for lane in range(LANES):
            one[LANES + lane] = shared * one[lane] + unshared * one[LANES + lane]


@kernel
def _begin(work: np.ndarray, state: np.ndarray, process: Process) -> None:
    """Draw the first batch, and take the starting values from it.

    Levels are measured from each series' first value: a stationary start near a unit root lies
    far from zero, and sums about zero would lose every digit when centred. A level of zero adds
    nothing to any sum, so idle steps at zero pad the series to whole batches.
    """
    widest_vectors()
    idle = -process.n % _BATCH
    normals = work[_NORMALS:]
    fill_normals(state, normals[(idle - idle % 2) * STEP :])
    first = normals[idle * STEP : (idle + 1) * STEP]
    if process.innovation_correlation != 0:
        _correlate(first, process.start_correlation)
        _correlate(normals[(idle + 1) * STEP :], process.innovation_correlation)
    sd_x, sd_y = f32(process.start_sd_x), f32(process.start_sd_y)
    pull_x, pull_y = f32(process.rho_x) - f32(1), f32(process.rho_y) - f32(1)
    for i in range(LANES):
        j = LANES + i
        x, y = sd_x * first[i], sd_y * first[j]
        work[_START + i], work[_START + j] = x, y
        work[_DRIFT + i], work[_DRIFT + j] = pull_x * x, pull_y * y
        work[_LEVEL + i] = work[_LEVEL + j] = 0
    for step in range(idle + 1):
        one = normals[step * STEP :]
        for i in range(STEP):
            one[i] = -work[_DRIFT + i]


@kernel
def _advance(work: np.ndarray, rho_x: f32, rho_y: f32) -> None:
    """Take one batch of steps."""
    widest_vectors()
    for i in range(LANES):
        j = LANES + i
        x, sx, xx, lx = work[_LEVEL + i], work[_SUM + i], work[_SQUARE + i], work[_LAG + i]
        y, sy, yy, ly = work[_LEVEL + j], work[_SUM + j], work[_SQUARE + j], work[_LAG + j]
        xy = work[_CROSS + i]
        for step in range(_BATCH):
            x0, y0 = x, y
            x = rho_x * x0 + (work[_DRIFT + i] + work[_NORMALS + step * STEP + i])
            y = rho_y * y0 + (work[_DRIFT + j] + work[_NORMALS + step * STEP + j])
            sx, xx, lx = sx + x, xx + x * x, lx + x * x0
            sy, yy, ly = sy + y, yy + y * y, ly + y * y0
            xy += x * y
        work[_LEVEL + i], work[_SUM + i], work[_SQUARE + i], work[_LAG + i] = x, sx, xx, lx
        work[_LEVEL + j], work[_SUM + j], work[_SQUARE + j], work[_LAG + j] = y, sy, yy, ly
        work[_CROSS + i] = xy


@kernel
def _finish(work: np.ndarray, totals: np.ndarray, process: Process, out: np.ndarray) -> None:
    """Turn one block's sums into its four statistics, a run of LANES each."""
    widest_vectors()
    n = totals.dtype.type(process.n)
    per_value = f32(1) / n
    for i in range(STEP):
        mean = totals[_SUM + i] * per_value
        first, last = -mean, work[_LEVEL + i] - mean
        square = totals[_SQUARE + i] - n * mean * mean
        lag = totals[_LAG + i] + mean * (first + last) - (n - f32(1)) * mean * mean
        totals[_SQUARE + i] = square
        if process.estimator == END_WEIGHTED:
            out[R1 * LANES + i] = end_weighted(lag, square, first, last, n)
        else:
            out[R1 * LANES + i] = least_squares(lag, square, first, last, n)
    for i in range(LANES):
        j = LANES + i
        totals[_CROSS + i] -= totals[_SUM + i] * totals[_SUM + j] * per_value
        squares = f32(totals[_SQUARE + i] * totals[_SQUARE + j])
        out[R_FITTED * LANES + i] = f32(totals[_CROSS + i]) / np.sqrt(squares)
    if process.known_mean:
        for i in range(LANES):
            j = LANES + i
            x = totals[_SUM + i] * per_value + work[_START + i]
            y = totals[_SUM + j] * per_value + work[_START + j]
            both = (totals[_SQUARE + i] + n * x * x) * (totals[_SQUARE + j] + n * y * y)
            out[R_KNOWN * LANES + i] = f32(totals[_CROSS + i] + n * x * y) / np.sqrt(f32(both))


@kernel
def _workspace() -> tuple[np.ndarray, ...]:
    """Return the random state, the float32 work area, the float64 sums and the statistics."""
    work = aligned(_NORMALS + _BATCH * STEP, f32)
    return aligned(4 * LANES, np.uint32), work, aligned(_SUMS, f64), aligned(4 * LANES, f32)


@kernel
def _run_block(process: Process, key: np.ndarray, block: int, space: tuple) -> np.ndarray:
    """Simulate LANES pairs and return their statistics."""
    widest_vectors()
    state, work, totals, out = space
    normals, long = work[_NORMALS:], process.n > _FLUSH
    seed_block(state, key, block)
    _begin(work, state, process)
    for done in range(0, process.n, _BATCH):
        if done:
            fill_normals(state, normals)
            if process.innovation_correlation != 0:
                _correlate(normals, process.innovation_correlation)
        _advance(work, f32(process.rho_x), f32(process.rho_y))
        if long and ((done + _BATCH) % _FLUSH == 0 or done + _BATCH >= process.n):
            for i in range(_SUMS):
                totals[i] = work[i] + (totals[i] if done >= _FLUSH else 0.0)
                work[i] = 0
    if long:
        _finish(work, totals, process, out)
    else:
        _finish(work, work, process, out)
        for i in range(_SUMS):
            work[i] = 0
    return out


@entry
def draw_blocks(process: Process, key: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return the statistics of blocks start to stop - 1, as a (4, pairs) array."""
    widest_vectors()
    space = _workspace()
    draws = np.empty((4, (stop - start) * LANES))
    for block in range(start, stop):
        out = _run_block(process, key, block, space)
        for row in range(4):
            for lane in range(LANES):
                draws[row, (block - start) * LANES + lane] = out[row * LANES + lane]
    return draws


@kernel
def r_bin(r: f32) -> i32:
    """Return the bin of |r|."""
    return i32(min(f32(R_BINS - 1), abs(r) * f32(R_BINS)))


@entry
def count_blocks(
    process: Process, key: np.ndarray, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return histograms of |r| over blocks start to stop - 1.

    The first has the mean fitted, by (signs, cell of |r1 r2|, bin); the second the mean known.
    """
    widest_vectors()
    space = _workspace()
    fitted = np.zeros(len(SIGNS) * PRODUCT_CELLS * R_BINS, np.uint32)
    known = np.zeros(R_BINS, np.uint32)
    index = aligned(LANES, np.uint32)
    for block in range(start, stop):
        out = _run_block(process, key, block, space)
        for i in range(LANES):
            r1, r2 = out[R1 * LANES + i], out[R2 * LANES + i]
            cell = i32(min(f32(PRODUCT_CELLS - 1), abs(r1 * r2) * f32(40)))
            cell += i32(i32(r1 < 0) + i32(r2 < 0)) * i32(PRODUCT_CELLS)
            index[i] = cell * R_BINS + r_bin(out[R_FITTED * LANES + i])
        for i in range(LANES):
            fitted[index[i]] += np.uint32(1)
        if process.known_mean:
            for i in range(LANES):
                known[np.uint32(r_bin(out[R_KNOWN * LANES + i]))] += np.uint32(1)
    return fitted.reshape((len(SIGNS), PRODUCT_CELLS, R_BINS)), known
