"""The pair kernel stage by stage, beside what the processor could do at best."""

from functools import partial

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32

from benchmarks.timing import best_times
from critcorr.generate import markdown, pair_kernel
from critcorr.generate.jit import aligned, kernel, widest_vectors
from critcorr.generate.pair_kernel import _BATCH, _DRIFT, _LEVEL, _NORMALS, _advance, _workspace
from critcorr.generate.simulation import process
from critcorr.generate.streams import LANES, STEP, fill_normals, seed_block, stream_key

_RHO, _LENGTH, _REPEATS, _CHAIN = f32(0.8), 480, 8000, 24
# Vector operations in the source, for one step of one pair: (multiplications, all).
# Two words take 10 each; Box and Muller's transform 17 multiplications, a root and 15 others.
NORMAL_WORK, RECURSION_WORK, _SUM_WORK = (17, 53), (2, 4), (5, 7)


@kernel
def _normals(key: np.ndarray) -> f32:
    state, work, _, _ = _workspace()
    seed_block(state, key, 0)
    for _ in range(_REPEATS):
        fill_normals(state, work[_NORMALS:])
    return work[-1]


@kernel
def _recur(work: np.ndarray, rho: f32) -> None:
    widest_vectors()
    for i in range(STEP):
        x = work[_LEVEL + i]
        for step in range(_BATCH):
            x = rho * x + (work[_DRIFT + i] + work[_NORMALS + step * STEP + i])
        work[_LEVEL + i] = x


@kernel
def _steps(with_sums: bool) -> f32:
    work = _workspace()[1]
    work[_NORMALS:] = 1
    for _ in range(_REPEATS):
        if with_sums:
            _advance(work, _RHO, _RHO)
        else:
            _recur(work, _RHO)
    return work[_LEVEL]


@kernel
def _multiply_adds(values: np.ndarray) -> None:
    """Each lane is six independent chains, which hide the time that one result takes."""
    widest_vectors()
    for _ in range(_REPEATS):
        for i in range(LANES):
            k = values[i]
            a, b, c, d, e, f = k, f32(1), f32(2), f32(3), f32(4), f32(5)
            for _ in range(_CHAIN // 6):
                a, b, c, d, e, f = a * k + b, b * k + c, c * k + d, d * k + e, e * k + f, f * k + a
            values[LANES + i] = (a * b + c) * d + e * f


@kernel
def _integer_operations(values: np.ndarray) -> None:
    widest_vectors()
    for _ in range(_REPEATS):
        for i in range(LANES):
            a, b, c, d = values[i], values[LANES + i], values[2 * LANES + i], values[3 * LANES + i]
            for _ in range(_CHAIN // 4):
                a, b, c, d = u32(a + b), u32(b ^ c), u32(c + d), u32(d ^ a)
            values[i] = u32(u32(a + b) ^ u32(c + d))


def best_rates() -> np.ndarray:
    """Return the least seconds that a lane takes for a multiply-add, and for any operation."""
    calls = [
        partial(_multiply_adds, aligned(STEP, f32) + f32(0.5)),
        partial(_integer_operations, aligned(4 * LANES, u32)),
    ]
    # The three are the operations that end a chain.
    return best_times(calls, 40) / (_REPEATS * LANES * (_CHAIN + 3))


def table() -> str:
    """Return each stage's time, its share of the whole, and its limit."""
    key, blocks = stream_key(1), _REPEATS * _BATCH // _LENGTH
    calls = [
        partial(pair_kernel.count_blocks, process(_LENGTH, 0.8, 0.8), key, 0, blocks),
        partial(_normals, key),
        partial(_steps, False),
        partial(_steps, True),
    ]
    times = best_times(calls, 40) / (_REPEATS * LANES) * 1e9  # type: ignore[arg-type]
    whole, normals, recursion, both = times / _BATCH
    rates = best_rates() * 1e9
    stages = {
        "Drawing normals": (normals, NORMAL_WORK),
        "The recursion": (recursion, RECURSION_WORK),
        "The sums": (both - recursion, _SUM_WORK),
    }
    rows = [
        (what, f"{own:.3f} ns", f"{own / whole:.0%}", f"{max(rates * work):.3f} ns")
        for what, (own, work) in stages.items()
    ]
    rows.append((f"The whole kernel, n = {_LENGTH}", f"{whole:.3f} ns", "100%", ""))
    return markdown.table(["Stage", "Time", "Share", "Limit"], rows)
