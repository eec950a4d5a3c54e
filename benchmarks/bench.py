"""Run the benchmarks and write their page: `python -m benchmarks.bench DOCS PYLEOCLIM_PYTHON`.

Each part's table is kept in build/bench. Name parts at the end to run only those again.
"""

import os
import platform
import sys
from collections.abc import Callable, Iterable
from functools import partial
from importlib.metadata import version
from itertools import chain
from pathlib import Path

import llvmlite.binding
from threadpoolctl import threadpool_info

from benchmarks import commands, cross_profile, generator, kernel_profile, queries, questions
from benchmarks.timing import Row
from critcorr.generate import cost, markdown, request
from critcorr.generate.shards import Run
from critcorr.tables import store
from critcorr.tempering.readiness import compile_kernels

KEPT = Path("build/bench")


def _table(ours: str, peer: str, rows: Iterable[Row]) -> str:
    lines = [(row.what, row.ours, row.peer, f"{row.ratio:.3g}") for row in rows]
    text = markdown.table(["", ours, peer, "Ratio"], lines)
    print(text, end="\n\n", flush=True)
    return text


def _costs() -> str:
    rows = []
    for what, names, lengths, pairs in (
        ("The shipped set", store.NAMES, request.LENGTHS, request.PAIRS),
        ("`surface` at n = 100, 10^12 pairs", ["surface"], [100], 10**12),
        ("The shipped set with 10^12 pairs a length", store.NAMES, request.LENGTHS, 10**12),
    ):
        run = Run(request.checked_request(names, lengths, pairs, request.LEVELS, 0))
        rows.append((what, f"{cost.core_seconds(run) / 3600:.3g}"))
    return markdown.table(["Request", "Core-hours"], rows)


def _parts(pyleoclim_python: str) -> dict[str, tuple[str, str, Callable[[], str]]]:
    """Return each part's heading, its explanation and the function that measures it."""
    ours = partial(_table, "critcorr", "Peer")
    return {
        "questions": (
            "Every question",
            "This table has processor time, summed over threads. Each call runs several times in a "
            f"row, so that it finds the processor's caches warm. A map has {questions.CELLS:,} "
            f"cells of {questions.MONTHS} months, each with a season and a trend, and takes 19 MB. "
            f"A batch has {questions.PAIRS:,} pairs of 100 values. The larger size has ten times "
            "the cells or the pairs; in the last two rows, ten times the months.",
            questions.table,
        ),
        "single": (
            "One pair",
            "AR(1) series of 100 values, with a coefficient of 0.8. The ratio is ours over the "
            "peer's. Pyleoclim runs `Series.correlation` with its defaults.",
            lambda: ours(chain(queries.single(pyleoclim_python), queries.start_up())),
        ),
        "batch": (
            "100,000 pairs",
            "The same series. `corr_test` uses up to four cores for a large batch, and "
            "xskillscore's `pearson_r_eff_p_value` one. The peer needs much fresh memory, which "
            "can be slow to get. So it also runs six times in a row, and its best time counts in "
            "every row but *in turns*.",
            lambda: ours(queries.batch()),
        ),
        "searches": (
            "Lags and fields",
            "A field is tested with 999 resamples.",
            lambda: ours(queries.searches()),
        ),
        "fields": (
            "Real fields",
            "`corr_test` of dated cells, each with its own trend and two harmonics of the year.",
            lambda: ours(queries.fields()),
        ),
        "matrices": ("Matrices", "AR(1) series of 400 values.", lambda: ours(queries.matrices())),
        "long": (
            "Long records",
            "For n log n, ten times the values take 12 times as long.",
            lambda: ours(queries.long_records()),
        ),
        "cold": (
            "Before the kernels are kept",
            "Whole processes, with an empty cache folder.",
            lambda: ours(questions.cold_start()),
        ),
        "commands": (
            "The command line",
            "Whole processes. *The script* calls `pandas.read_csv` and SciPy's `pearsonr`.",
            lambda: ours(chain(commands.reading(), commands.generating())),
        ),
        "archives": (
            "Large files",
            "Whole processes, on white noise. The field takes 6 GB of the temporary folder.",
            lambda: ours(commands.archives()),
        ),
        "kernel": (
            "The pair kernel",
            "Time for one step of one independent pair, including r, r1, r2 and binning. The "
            "baselines are in `benchmarks/baselines.py`; NumPy's is float32, in place and "
            "sized for "
            "the cache. The ratio is how many times faster the kernel is. *AVX2 only* sets "
            "`NUMBA_CPU_NAME=haswell`, which leaves NumPy as it is. Two processes share "
            "only the machine, so if they gain no more than two threads, its cores are the limit.",
            lambda: _table("Kernel", "Peer", generator.kernel()),
        ),
        "profile": (
            "Where the pair kernel's time goes",
            "Each stage runs alone on data in the cache, for one step of one pair. Its *limit* "
            "is the time that its arithmetic would take at this processor's best rate, measured on "
            "independent multiply-adds and integer operations. The sums and the recursion share a "
            "loop, so the sums are what that loop takes beyond the recursion alone.",
            kernel_profile.table,
        ),
        "cross-profile": (
            "Where the tables' time goes",
            "A block is 256 series against 256. The limit of the product is BLAS's rate on square "
            "matrices of 1024 rows. That of binning is its two square roots and its division "
            "alone, and that of the writes is as many increments within the fastest cache. The "
            "other two are counted as above. The last row shows the most that tuning could gain.",
            cross_profile.table,
        ),
        "crossing": (
            "Crossing series",
            "The tables correlate each of 256 series x with each of 256 series y. Shown is the "
            "standard error of the 5% critical value at rho = 0.8 after one second spent on that "
            "cell, from the spread of 400 independent runs. The ratio is the saving in time "
            "at equal "
            "error, good to about 10%. In a whole table the 256 partners of a series fall "
            "into many "
            "cells, so pairs within a cell are nearly independent. In one cell alone they are not, "
            "and short series lose, so `simulate` and `reproduce` draw independent pairs.",
            lambda: _table("Crossed", "Independent", generator.crossing()),
        ),
        "scaling": (
            "Ten times the pairs",
            "Every table at n = 30, on every core, with checkpoints.",
            lambda: _table("2·10^9 pairs", "2·10^8 pairs", generator.scaling()),
        ),
        "costs": (
            "The cost of tables",
            "The estimate that `critcorr generate --dry-run` prints.",
            _costs,
        ),
    }


def main(docs: Path, pyleoclim_python: str, only: list[str]) -> None:
    """Measure everything, printing each table as it is ready."""
    packages = ", ".join(f"{p} {version(p)}" for p in ("numpy", "numba", "scipy", "xskillscore"))
    blas = {library.get("architecture") for library in threadpool_info()} - {None}
    blocks = [
        "# Benchmarks",
        "`make bench` writes this page. Each call takes turns with its peer in one run, and its "
        "best time counts; the slowest calls run once. On a shared machine a single run can be a "
        "quarter slower.",
        f"Measured on {os.cpu_count()} cores of type {llvmlite.binding.get_host_cpu_name()}, with "
        f"Python {platform.python_version()}, {packages}, and BLAS kernels for "
        f"{', '.join(sorted(blas)) or 'an unknown processor'}.",
    ]
    compile_kernels()
    KEPT.mkdir(parents=True, exist_ok=True)
    for name, (heading, text, measure) in _parts(pyleoclim_python).items():
        kept = KEPT / f"{name}.md"
        if not only or name in only or not kept.exists():
            kept.write_text(measure(), encoding="utf-8")
        blocks += [f"## {heading}", text, kept.read_text(encoding="utf-8")]
    (docs / "benchmarks.md").write_text(markdown.page(*blocks), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3:])
