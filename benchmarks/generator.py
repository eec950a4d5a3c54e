"""Speed and memory of the kernels and of a run."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import llvmlite.binding
import numpy as np

from benchmarks import baselines
from benchmarks.timing import Row, best_times
from critcorr.generate import cross_kernel, designs, pair_kernel
from critcorr.generate.papers.entries import quantile
from critcorr.generate.simulation import histograms, process
from critcorr.generate.streams import LANES, stream_key
from critcorr.generate.workers import workers

_RHO = 0.8
_LENGTHS = (30, 500)


def _kernel_counts(pair: pair_kernel.Process, blocks: int) -> np.ndarray:
    return pair_kernel.count_blocks(pair, stream_key(1), 0, blocks)[0]


def _same_work(n: int, results: list[np.ndarray]) -> None:
    """Stop unless all three give the same law of |r|, within sampling error."""
    totals = [counts.reshape(-1, pair_kernel.R_BINS).sum(axis=0) for counts in results]
    limit = int(quantile(totals[0], 0.05) * pair_kernel.R_BINS)
    shares = [total[limit:].sum() / total.sum() for total in totals]
    if np.ptp(shares) > 5 * np.sqrt(0.05 / min(total.sum() for total in totals)):
        raise RuntimeError(f"the baselines disagree with the kernel at n={n}: {shares}")


def _one_core(n: int) -> np.ndarray:
    """Return the nanoseconds a step of the kernel, of NumPy and of scalar Numba."""
    calls: list[Callable] = [
        partial(_kernel_counts, process(n, _RHO, _RHO), 4 * 10**7 // (n * LANES)),
        partial(baselines.numpy_counts, n, _RHO, 10**6 // n, 1),
        partial(baselines.scalar_counts, n, _RHO, 2 * 10**6 // n, 1),
    ]
    results = [call() for call in calls]
    _same_work(n, results)
    steps = np.array([counts.sum() * n for counts in results], dtype=float)
    return best_times(calls, 15) / steps * 1e9


def _avx2_only() -> np.ndarray:
    """Return `_one_core` for each length, from a process whose kernels are built for Haswell."""
    code = "import benchmarks.generator as g; print([g._one_core(n).tolist() for n in g._LENGTHS])"
    env = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, check=True)
    return np.array(json.loads(done.stdout))


def kernel() -> Iterator[Row]:
    """Independent pairs on one core, without AVX-512 too, then on two threads."""
    wide = llvmlite.binding.get_host_cpu_features().get("avx512f", False)
    paths = {"AVX-512" if wide else "no AVX-512": [_one_core(n) for n in _LENGTHS]}
    if wide:
        paths["AVX2 only"] = list(_avx2_only())
    for path, times in paths.items():
        for n, (ours, numpy, scalar) in zip(_LENGTHS, times, strict=True):
            for peer, theirs in (("NumPy", numpy), ("scalar Numba", scalar)):
                cells = f"n = {n}, {path}", f"{ours:.2f} ns", f"{peer} {theirs:.1f} ns"
                yield Row(*cells, theirs / ours)
    for n in _LENGTHS:
        with workers(1) as one, workers(2) as two:
            pairs = 8 * 10**8 // n
            runs = [partial(histograms, process(n, _RHO, _RHO), pairs, 1, p) for p in (two, one)]
            double, single = best_times([*runs], 2) / (pairs * n) * 1e9
        cells = f"n = {n}, two threads", f"{double:.2f} ns", f"one thread {single:.2f} ns"
        yield Row(*cells, single / double)
    single, double = (min(_in_processes(count) for _ in range(2)) for count in (1, 2))
    cells = f"n = {_LENGTHS[-1]}, two processes", f"{double:.2f} ns", f"one process {single:.2f} ns"
    yield Row(*cells, single / double)


def _step_time(_: int) -> float:
    n, blocks = _LENGTHS[-1], 20_000
    pair = process(n, _RHO, _RHO)
    _kernel_counts(pair, 1)
    return best_times([partial(_kernel_counts, pair, blocks)], 1)[0] / (blocks * LANES * n) * 1e9


def _in_processes(count: int) -> float:
    """Return the nanoseconds a step, over so many processes that run at once."""
    with ProcessPoolExecutor(count) as pool:
        return 1 / sum(1 / each for each in pool.map(_step_time, range(count)))


def _run(pairs: float) -> tuple[float, float]:
    """Return the seconds, after compiling, and the peak megabytes of a run in its own process."""
    with tempfile.TemporaryDirectory() as folder:
        code = (
            "from resource import RUSAGE_SELF, getrusage\n"
            "import time; from critcorr.generate import generate_tables as g\n"
            f"g({folder + '/warm'!r}, lengths=[8], pairs=1e6, progress=False)\n"
            "start = time.perf_counter()\n"
            f"g({folder!r}, lengths=[30], pairs={pairs}, progress=False)\n"
            "print(time.perf_counter() - start, getrusage(RUSAGE_SELF).ru_maxrss)"
        )
        # Through a shell, because a direct child inherits this process's peak memory.
        command = ["sh", "-c", '"$@"; exit $?', "sh", sys.executable, "-c", code]
        seconds, peak = subprocess.run(command, capture_output=True, check=True).stdout.split()
    return float(seconds), float(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def scaling() -> Iterator[Row]:
    """All three tables at n = 30, with ten times the pairs."""
    (short, small), (long, large) = _run(2e8), _run(2e9)
    yield Row("Time", f"{long:.1f} s", f"{short:.1f} s", long / short)
    yield Row("Peak memory", f"{large:.0f} MB", f"{small:.0f} MB", large / small)


def _independent(n: int, repeats: int) -> float:
    """Return the variance of the 5% critical value times the seconds spent on it."""
    pair, start = process(n, _RHO, _RHO), time.perf_counter()
    runs = [
        pair_kernel.count_blocks(pair, stream_key(k), 0, 20_000 // n * 5)[0] for k in range(repeats)
    ]
    seconds = (time.perf_counter() - start) / repeats
    return float(np.var([quantile(run.sum(axis=(0, 1)), 0.05) for run in runs], ddof=1) * seconds)


def _crossed(n: int, repeats: int, alone: bool) -> float:
    """The same for the population table's cell, charged for its share of the pairs."""
    plan = designs.plan("population", n)
    plan = plan._replace(
        trends=plan.trends[1:], pool=np.array([_RHO], np.float32) if alone else plan.pool
    )
    keys = designs.DESIGNS["population"].cells(n, "c").columns
    cell = np.flatnonzero((keys["rho_x"] == _RHO) & (keys["rho_y"] == _RHO))[0]
    blocks, length = 2 * 10**4 // (n + 70), n * (1 - _RHO**2) / (1 + _RHO**2)
    cross_kernel.count_blocks(plan, stream_key(0), 0, 1)
    start = time.perf_counter()
    runs = [
        cross_kernel.count_blocks(plan, stream_key(k), 0, blocks)[0, cell].copy()
        for k in range(repeats)
    ]
    share = np.sum(runs) / (repeats * blocks * cross_kernel.PAIRS_PER_BLOCK)
    seconds = (time.perf_counter() - start) / repeats * share
    scores = np.array(
        [np.interp(0.95, run.cumsum() / run.sum(), cross_kernel.SCORE_EDGES[1:]) for run in runs]
    )
    return float(np.var(scores / np.sqrt(length + scores**2), ddof=1) * seconds)


def crossing() -> Iterator[Row]:
    """K series against K by a matrix product, beside independent pairs, at equal error."""
    with workers(1):
        for n in _LENGTHS:
            peer = _independent(n, 400)
            for alone, what in ((False, "a cell of a whole table"), (True, "one cell alone")):
                ours = _crossed(n, 400, alone)
                errors = f"{np.sqrt(ours):.1e}", f"{np.sqrt(peer):.1e}"
                yield Row(f"n = {n}, {what}", *errors, peer / ours)
