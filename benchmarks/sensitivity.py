"""Halve and double each statistical constant, and measure what that does to its question.

Run it as `python -m benchmarks.sensitivity DOCS`. Each setting gets a process of its own, which
changes the constant before critcorr is imported, and all of them test the same draws.
"""

import multiprocessing
import os
import runpy
import sys
import types
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import processes
from benchmarks.processes import ar1, related, season

SEED, DRAWS, N, LEVEL = 20_271, 300, 120, 0.05
SOURCE = runpy.run_path(str(Path(__file__).parents[1] / "lookup" / "constants.py"))
CONSTANTS = {name: value for name, value in SOURCE.items() if name.isupper()}
_OPENING = f"""# The constants

`make sensitivity` writes this page. Each cell has a percentage at the 5% level, with the constant
halved / as shipped / doubled. `lookup/constants.py` says what each one means. A constant is tried
on its own question, in the few simulated cases of `benchmarks/sensitivity.py`, which are chosen to
be hard. Each has {DRAWS} draws or more (SE 1.3 at 5%). All the settings share their draws, so equal
figures mean that the constant hardly matters in those cases.
"""
_TIME = np.arange(N)[:, None]

# A case has a name, whether its null hypothesis is true, and for each draw a p-value; or 0 and 1,
# for an interval that misses or covers.
Cases = Iterator[tuple[str, bool, np.ndarray]]


def _pairs(rng: np.random.Generator, **options: str) -> Cases:
    from critcorr import corr_test

    def p(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return corr_test(x, y, **options).pvalue  # type: ignore[arg-type]

    makers = processes.ALL | processes.SHARED | processes.SHAPES | {"rain": processes.rain}
    for name in (
        *("none", "random walk", "5-point running mean", "a seasonal variance", "rain", "a step"),
        *("a weak season", "a sawtooth of 17 steps", "two dips", "a narrow hump", "a decay"),
        *("a season on growth", "a lockdown on growth", "band-passed noise", "a wave and a half"),
    ):
        yield name, True, p(makers[name](rng, N, DRAWS), makers[name](rng, N, DRAWS))
    months = np.resize([31, 28, 31, 30, 31, 30], 30)
    yield "held months", True, p(*(ar1(rng, 30, DRAWS, 0.5).repeat(months, 0) for _ in "xy"))
    for n, rho, r in ((40, 0.3, 0.45), (N, 0.5, 0.3), (N, 0.95, 0.3)):
        yield f"AR(1) {rho}, n = {n}", False, p(*related(rng, n, DRAWS, rho, r))
    x, y = related(rng, N, DRAWS, 0.5, 0.3)
    yield (
        "under a season and a trend",
        False,
        p(*(v + season(rng, N, DRAWS) + _TIME / 30 for v in (x, y))),
    )
    x, own = (processes.low_passed(rng, N, DRAWS) for _ in "xy")
    yield "low-passed", False, p(x, 0.6 * x + own)
    slow = ar1(rng, N, DRAWS, 0.9) * 0.35
    yield "a slow signal in noise", False, p(*(slow + ar1(rng, N, DRAWS, 0) for _ in "xy"))


def _ranks(rng: np.random.Generator) -> Cases:
    return _pairs(rng, statistic="spearman")


def _covariates(rng: np.random.Generator) -> Cases:
    from critcorr import corr_test

    for n, r in ((36, 0), (60, 0), (60, 0.4)):
        x, y = (v + season(rng, n, DRAWS) for v in related(rng, n, DRAWS, 0.3, r))
        z = ar1(rng, n, DRAWS, 0.3) + 2 * season(rng, n, DRAWS)
        each = zip(x.T, y.T, z.T, strict=True)
        yield (
            f"n = {n}",
            not r,
            np.array([corr_test(a, b, covariates=c).pvalue for a, b, c in each]),
        )


def _intervals(rng: np.random.Generator) -> Cases:
    from critcorr import compare_test

    for rho in (0.5, 0.9):
        for r in (0.5, 0.7):
            yield (
                f"AR(1) {rho}",
                r == 0.5,
                compare_test(related(rng, N, 4 * DRAWS, rho, r), 0.5).pvalue,
            )


def _slopes(rng: np.random.Generator) -> Cases:
    from critcorr import linregress

    for rho in (0.5, 1):
        x, noise = ar1(rng, N, DRAWS, rho), ar1(rng, N, DRAWS, rho)
        low, high = linregress(x, x + noise).confidence_interval()
        for slope in (1, 0.65):
            yield f"AR(1) {rho}", slope == 1, (low <= slope) & (slope <= high)


def _scales(rng: np.random.Generator) -> Cases:
    from critcorr import scale_test

    for r in (0, 0.3):
        yield "AR(1) 0.7", not r, scale_test(*related(rng, N, 2 * DRAWS, 0.7, r)).pvalue
    slow = ar1(rng, N, 2 * DRAWS, 0.9) * 0.35
    yield (
        "a slow signal",
        False,
        scale_test(*(slow + ar1(rng, N, 2 * DRAWS, 0) for _ in "xy")).pvalue,
    )


def _regressions(rng: np.random.Generator) -> Cases:
    from critcorr import regress

    for name, slopes in {"none": [0] * 4, "one": [0.3, 0, 0, 0], "all": [0.15] * 4}.items():
        each = (ar1(rng, N, 5, 0.6) for _ in range(DRAWS))
        p = [regress(v[:, 1:], v[:, 1:] @ slopes + v[:, 0]).pvalue for v in each]
        yield name, name == "none", np.array(p)


def _fields(rng: np.random.Generator) -> Cases:
    from critcorr import field_test

    for name, swing, slope in (("a weak season", 0.5, 0), ("related", 0, 0.08)):
        each = (ar1(rng, N, 21, 0.3) + swing * np.sin(np.pi * _TIME / 6) for _ in range(DRAWS))
        tests = (field_test(v[:, 0], v[:, 1:] + slope * v[:, :1], n_resamples=99) for v in each)
        yield name, not slope, np.array([test.pvalue for test in tests])


def _fixed(rng: np.random.Generator) -> Cases:
    import pandas as pd

    from critcorr import linregress, trend_test

    for rho, rise in ((0, 0), (0.5, 0), (0.9, 0), (1, 0), (0, 1), (0.5, 2), (0.9, 9)):
        y = ar1(rng, N, 2 * DRAWS, rho) + rise * _TIME / N
        yield f"a trend in AR(1) {rho}", not rise, trend_test(y).pvalue
    for rise in (0, 2):
        y = ar1(rng, 42, DRAWS, 0.3) + 2 * season(rng, 42, DRAWS) + rise * _TIME[:42] / 42
        dated = pd.DataFrame(y, pd.period_range("2000", periods=42, freq="M"))
        yield "a trend in 42 months", not rise, trend_test(dated).pvalue
        x = ar1(rng, N, 1, 0.3) + season(rng, N, 1) / 2
        y = rise / 10 * x + ar1(rng, N, DRAWS, 0.6) + season(rng, N, DRAWS)
        yield "a seasonal forcing", not rise, linregress(x[:, 0], y, fixed=True).pvalue


def _changes(rng: np.random.Generator) -> Cases:
    from critcorr import change_test

    later = np.arange(2 * N)[:, None] >= N
    x, noise = (ar1(rng, 2 * N, DRAWS, 0.3) for _ in "xy")
    for name, steady, y in (
        ("steady", True, 0.6 * x + noise),
        ("more noise", True, x + noise * (1 + 2 * later)),
        ("both wilder", True, (0.6 * x + noise) * (1 + 2 * later)),
        ("a weaker relation", False, 0.6 * x * ~later + noise),
        ("a strong one ends", False, np.where(later, 0.9 * x + noise, 1.5 * x + 0.7 * noise)),
    ):
        yield name, steady, change_test(x * (1 + 2 * later * (name == "both wilder")), y).pvalue


# The study of a constant goes by the start of its name. Any other is one of the default test.
STUDIES = {
    "RANK": _ranks,
    "COVARIATE": _covariates,
    "SAMPLING": _intervals,
    "SLOPE": _slopes,
    "SCALE": _scales,
    "REGRESS": _regressions,
    "FIELD": _fields,
    "FIXED": _fixed,
    "CHANGE": _changes,
}


def _group(name: str) -> str:
    return start if (start := name.partition("_")[0]) in STUDIES else ""


def _measured(name: str, factor: float) -> tuple[float, float, float]:
    """Return the mean size, the worst size and the mean power, with one constant multiplied."""
    value = CONSTANTS[name]
    changed = max(round(value * factor), 1) if isinstance(value, int) else value * factor
    vars(module := types.ModuleType("critcorr.constants")).update(CONSTANTS | {name: changed})
    sys.modules[module.__name__] = module
    warnings.simplefilter("ignore")
    cases = list(STUDIES.get(_group(name), _pairs)(np.random.default_rng(SEED)))
    size, power = ([np.mean(p < LEVEL) for _, null, p in cases if null == k] for k in (True, False))
    return float(np.mean(size)), float(np.max(size)), float(np.mean(power))


def main(docs: Path) -> None:
    """Write the page."""
    from critcorr.generate import markdown

    # The kernels are written for the shipped values, so the plain path does the work.
    os.environ.update(NUMBA_DISABLE_JIT="1", OMP_NUM_THREADS="1")
    first = {_group(name): name for name in reversed(CONSTANTS)}
    tasks = [(name, 1.0) for name in first.values()]
    tasks += [(name, factor) for name in CONSTANTS for factor in (0.5, 2)]
    with ProcessPoolExecutor(
        None, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        found = dict(zip(tasks, pool.map(_measured, *zip(*tasks, strict=True)), strict=True))
    rows = []
    for name, value in CONSTANTS.items():
        each = found[name, 0.5], found[first[_group(name)], 1], found[name, 2]
        cells = (" / ".join(f"{100 * rates[k]:.1f}" for rates in each) for k in range(3))
        rows.append((f"`{name}`", f"{value:g}", *cells))
    table = markdown.table(["Constant", "Value", "Mean size", "Worst size", "Mean power"], rows)
    (docs / "constants.md").write_text(f"{_OPENING}\n{table}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
