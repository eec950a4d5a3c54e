"""The kernel of the tables stage by stage, each beside a loop that does only what it must."""

from functools import partial

import numpy as np
from numpy import float32 as f32

from benchmarks import kernel_profile
from benchmarks.timing import best_times, duration
from critcorr.cores import ONE_BLAS_THREAD
from critcorr.generate import cross_kernel, designs, markdown, request
from critcorr.generate.cross_kernel import Plan, correlation, score_bin
from critcorr.generate.jit import aligned, kernel, widest_vectors
from critcorr.generate.streams import LANES, STEP, stream_key

_SQUARE = 1024  # The size of matrices that BLAS multiplies at its best rate.
_IN_CACHE = 2048  # Counts that fit any processor's fastest cache.
_REPEATS = 8  # So that the call from Python counts for little.
# For one step of one series, in vectors of double precision: (multiplications, all operations).
_LINE_WORK = (4, 9)


@kernel
def _draw(plan: Plan, key: np.ndarray, space: tuple) -> None:
    for block in range(_REPEATS):
        cross_kernel.draw_series(plan, key, block, space)


@kernel
def _detrend(levels: np.ndarray, space: tuple) -> None:
    for _ in range(_REPEATS):
        cross_kernel._detrend(levels, space[3], space[4], space[5])


@kernel
def _multiply(a: np.ndarray, b: np.ndarray, out: np.ndarray, repeats: int) -> None:
    for _ in range(repeats):
        np.dot(a.T, b, out)


@kernel
def _bin(plan: Plan, products: np.ndarray, series: np.ndarray, out: np.ndarray) -> None:
    n, softness = f32(plan.n), f32(plan.softness)
    for _ in range(_REPEATS):
        for i in range(LANES):
            key = series[0, i]
            for j in range(LANES):
                r = correlation(products[i, j], series, i, LANES + j)
                out[j] = score_bin(r, key * series[0, LANES + j], n, softness)


@kernel
def _roots(values: np.ndarray) -> None:
    """Take the two square roots and the division of a bin, which one unit does in turn."""
    widest_vectors()
    for _ in range(_REPEATS * LANES):
        for j in range(LANES):
            values[j] = np.sqrt(values[j]) / np.sqrt(values[LANES + j])


@kernel
def _tally(plan: Plan, products: np.ndarray, series: np.ndarray, counts: np.ndarray) -> None:
    for _ in range(_REPEATS):
        cross_kernel._tally(plan, 0, products, series, counts)


@kernel
def _increments(places: np.ndarray, counts: np.ndarray) -> None:
    for _ in range(_REPEATS * LANES):
        for j in range(LANES):
            counts[places[j]] += np.uint32(1)


def table() -> str:
    """Return each stage's time for a block of `surface` at the mean of the shipped lengths."""
    n, key, rng = round(np.mean(request.LENGTHS)), stream_key(0), np.random.default_rng(0)
    plan, space = designs.plan("surface", n), cross_kernel.workspace(n)
    levels, series = cross_kernel.draw_series(plan, key, 0, space), np.zeros((4, STEP), f32)
    cross_kernel.draw_block(plan, key, 0, space)
    cross_kernel.describe(plan, 0, space, series)
    trends, products = len(plan.trends), space[-1].copy()
    counts = np.zeros((trends, plan.cells * cross_kernel.BINS), np.uint32)
    square, out = rng.random((2, _SQUARE, _SQUARE), f32)
    calls = [
        partial(cross_kernel._count, plan, key, (0, _REPEATS), space, counts),
        partial(_draw, plan, key, space),
        partial(_detrend, levels, space),
        partial(_multiply, space[4][0], space[4][1], space[-1], _REPEATS),
        partial(_multiply, square, square.copy(), out, 1),
        partial(_bin, plan, products, series, aligned(LANES, np.uint32)),
        partial(_roots, aligned(STEP, f32) + f32(0.7)),
        partial(_tally, plan, products, series, counts[0]),
        partial(_increments, rng.integers(_IN_CACHE, size=LANES, dtype=np.uint32), counts[1]),
    ]
    with ONE_BLAS_THREAD:
        times = best_times(calls, 40) / _REPEATS
    whole, draw, detrend, product, best, binning, roots, tally, increments = times
    rates = kernel_profile.best_rates() * n * LANES
    # The recursion sums in double precision: a conversion, an addition and a multiply-add.
    drawing = np.sum([kernel_profile.NORMAL_WORK, kernel_profile.RECURSION_WORK, (4, 12)], axis=0)
    stages = {
        "The matrix product": (product, best * _REPEATS * n * LANES**2 / _SQUARE**3),
        "Drawing the series": (draw, max(rates * drawing)),
        "Taking out their lines": (detrend, max(rates * _LINE_WORK) * 4),
        "Binning": (trends * binning, trends * roots),
        "The cells, and the scattered writes": (trends * (tally - binning), trends * increments),
    }
    rows = [
        (what, duration(own), f"{own / whole:.0%}", duration(limit), f"{own / limit:.2f}")
        for what, (own, limit) in stages.items()
    ]
    limit = sum(limit for _, limit in stages.values())
    rows.append(
        (f"A block, n = {n}", duration(whole), "100%", duration(limit), f"{whole / limit:.2f}")
    )
    return markdown.table(["Stage", "Time", "Share", "Limit", "Ratio"], rows)
