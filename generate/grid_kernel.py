"""Independent AR(1) pairs for a whole grid of coefficients and lengths, from one set of normals.

Every coefficient filters the same innovations, and every length is the start of the longest. So
each point of the grid gets independent replications, while different points share their draws.
"""

import numpy as np
from numpy import float32 as f32

from critcorr.generate.jit import aligned, entry, kernel, widest_vectors
from critcorr.generate.pair_kernel import R_BINS, r_bin
from critcorr.generate.streams import LANES, STEP, fill_normals, seed_block

BATCH = 10  # Steps taken per pass over the running sums. Lengths are multiples of it.

# A series' work area holds runs of LANES: its last level, its two sums and the batch's levels.
_LAST, _SUM, _SQUARE, _LEVELS = (k * LANES for k in range(4))
_SERIES = _LEVELS + BATCH * LANES


@kernel
def _advance(series: np.ndarray, normals: np.ndarray, rho: f32, first_sd: f32) -> None:
    """Take one batch of steps, the first of them with an innovation of this size."""
    widest_vectors()
    for i in range(LANES):
        x, total, square = series[_LAST + i], series[_SUM + i], series[_SQUARE + i]
        for step in range(BATCH):
            x = rho * x + (first_sd if step == 0 else f32(1)) * normals[step * STEP + i]
            total, square = total + x, square + x * x
            series[_LEVELS + step * LANES + i] = x
        series[_LAST + i], series[_SUM + i], series[_SQUARE + i] = x, total, square


@kernel
def _multiply(x: np.ndarray, y: np.ndarray, cross: np.ndarray) -> None:
    widest_vectors()
    for i in range(LANES):
        total = cross[i]
        for step in range(BATCH):
            total += x[_LEVELS + step * LANES + i] * y[_LEVELS + step * LANES + i]
        cross[i] = total


@kernel
def _count(
    x: np.ndarray, y: np.ndarray, cross: np.ndarray, share: f32, bins: np.ndarray, out: np.ndarray
) -> None:
    """Add |r| to a histogram. `share` is 1/n to fit the means, and 0 to take them as known."""
    widest_vectors()
    for i in range(LANES):
        sx, sy = x[_SUM + i], y[_SUM + i]
        squares = (x[_SQUARE + i] - share * sx * sx) * (y[_SQUARE + i] - share * sy * sy)
        bins[i] = r_bin((cross[i] - share * sx * sy) / np.sqrt(squares))
    for i in range(LANES):
        out[bins[i]] += np.uint32(1)


@entry
def count_blocks(
    rho_x: np.ndarray,
    rho_y: np.ndarray,
    lengths: np.ndarray,
    key: np.ndarray,
    start: int,
    stop: int,
) -> np.ndarray:
    """Return histograms of |r| by (rho_x, rho_y, length, mean fitted or known, bin).

    The lengths ascend, and the coefficients lie well inside (-1, 1): the sums are float32.
    """
    nx, ny, rho = len(rho_x), len(rho_y), np.concatenate((rho_x, rho_y))
    counts = np.zeros((nx, ny, len(lengths), 2, R_BINS), np.uint32)
    state, bins = aligned(4 * LANES, np.uint32), aligned(LANES, np.uint32)
    normals = aligned(BATCH * STEP, f32)
    series = aligned(len(rho) * _SERIES, f32).reshape((len(rho), _SERIES))
    cross = aligned(nx * ny * LANES, f32).reshape((nx, ny, LANES))
    for block in range(start, stop):
        seed_block(state, key, block)
        series[:, :_LEVELS], cross[:], reached = 0, 0, 0
        for n in range(BATCH, lengths[-1] + 1, BATCH):
            fill_normals(state, normals)
            for k in range(len(rho)):
                first_sd = 1 / np.sqrt(1 - rho[k] ** 2) if n == BATCH else 1.0  # Start stationary.
                _advance(series[k], normals[0 if k < nx else LANES :], f32(rho[k]), f32(first_sd))
            for a in range(nx):
                for b in range(ny):
                    x, y, out = series[a], series[nx + b], counts[a, b, reached]
                    _multiply(x, y, cross[a, b])
                    if n == lengths[reached]:
                        _count(x, y, cross[a, b], f32(1 / n), bins, out[0])
                        _count(x, y, cross[a, b], f32(0), bins, out[1])
            reached += n == lengths[reached]
    return counts
