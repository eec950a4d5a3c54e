"""The simulations behind docs/validation/tables.md. Each returns rows of rates."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

import critcorr
from benchmarks import peers, processes
from critcorr.results.named import UNRELIABLE

Rows = Iterator[dict[str, Any]]

LEVELS = np.array([0.05, 0.01, 0.001])
PAIRS = 20_000  # For every study but `size` and `warned`.
SINGLE_PAIRS = 1000


def _size_pvalues(x: np.ndarray, y: np.ndarray, rho: tuple[float, float]) -> dict[str, np.ndarray]:
    n = x.shape[1]
    surface = critcorr.pearsonr(x, y, method="surface", axis=1)
    point = surface.statistic, n, surface.r1, surface.r2
    line = np.linspace(0, 10, n)
    detrended = critcorr.pearsonr(x + line, y + line, method="surface", trend="ct", axis=1)
    return {
        "surface": surface.pvalue,
        "surface, one-sided": critcorr.pvalue(*point, method="surface", alternative="greater"),
        "surface, ct": detrended.pvalue,
        "product": critcorr.pearsonr(x, y, method="product", axis=1).pvalue,
        "population": critcorr.pvalue(surface.statistic, n, *rho, method="population"),
    }


def size(rng: np.random.Generator, n: int) -> Rows:
    """Rejection rates of unrelated AR(1) pairs, for every pair of coefficients."""
    near_walk = [round(1 - 3.7 / n, 6)] if n > 30 else []
    middle = [-0.63, -0.27, 0.13, 0.57, 0.83] if n < 500 else [0.57]
    rhos = np.array([-0.9, *middle, *near_walk, 1.0])
    batch = max(200, 10**6 // n)
    batches = min(10**6, 5 * 10**8 // n) // batch
    counts: dict[tuple, np.ndarray] = defaultdict(lambda: np.zeros(len(LEVELS)))
    for _ in range(batches):
        x, y = (processes.recur(rng.standard_normal((n, 1, batch)), rhos[:, None]) for _ in "xy")
        x, y = (np.moveaxis(v, 0, -1).copy() for v in (x, y))  # Time last is the faster layout.
        for i, j in combinations_with_replacement(range(len(rhos)), 2):
            for test, p in _size_pvalues(x[i], y[j], (rhos[i], rhos[j])).items():
                counts[test, rhos[i], rhos[j]] += (p < LEVELS[:, None]).sum(axis=1)
    pairs = batch * batches
    for (test, rho_x, rho_y), count in counts.items():
        for alpha, rate in zip(LEVELS, count / pairs, strict=True):
            where = {"test": test, "n": n, "rho_x": rho_x, "rho_y": rho_y, "pairs": pairs}
            yield where | {"alpha": alpha, "rate": rate}


def _rates(x: np.ndarray, y: np.ndarray, **where: Any) -> Rows:
    for name, test in peers.BESIDE_TABLES.items():
        yield where | {"test": name, "rate": np.mean(test(x, y) < 0.05)}


def against_peers(rng: np.random.Generator, n: int) -> Rows:
    """Size by coefficient, and power by true correlation, of every test."""
    points = [(rho, 0.0) for rho in (-0.9, -0.63, -0.27, 0.13, 0.37, 0.57, 0.72, 0.83, 0.94, 1.0)]
    for rho, correlation in points + [(0.83, c) for c in (0.2, 0.4, 0.6, 0.8)]:
        x, y = processes.related(rng, n, PAIRS, rho, correlation)
        yield from _rates(x, y, n=n, rho=rho, correlation=correlation)


def by_process(rng: np.random.Generator, n: int) -> Rows:
    """Size of every test when both series follow each process."""
    for name, make in processes.ALL.items():
        x, y = make(rng, n, PAIRS), make(rng, n, PAIRS)
        yield from _rates(x, y, n=n, process=name)


def seasons(rng: np.random.Generator, n: int) -> Rows:
    """Size with period=12, on series that have a seasonal cycle."""
    for name, make in processes.AR1.items():
        x, y = (make(rng, n, PAIRS) + processes.season(rng, n, PAIRS) for _ in "xy")
        for method, trend in (
            ("surface", "c"),
            ("surface", "ct"),
            ("partial", "c"),
        ):
            p = critcorr.pearsonr(x, y, method=method, trend=trend, period=12).pvalue
            yield {"n": n, "process": name, "test": f"{method}, {trend}", "rate": np.mean(p < 0.05)}


def coverage(rng: np.random.Generator, n: int) -> Rows:
    """How often the 95% interval holds the true correlation."""
    for rho in (0.13, 0.57, 0.83, 0.94, 1.0):
        for correlation in (0.0, 0.3, 0.6, 0.9):
            x, y = processes.related(rng, n, PAIRS, rho, correlation)
            low, high = critcorr.pearsonr(x, y, method="surface").confidence_interval()
            rate = np.mean((low <= correlation) & (correlation <= high))
            yield {"n": n, "rho": rho, "correlation": correlation, "rate": rate}


def gaps(rng: np.random.Generator, n: int) -> Rows:
    """Size with nan_policy="omit"."""
    time = np.abs(np.arange(n) - n / 2 + 0.25)[:, None]
    patterns = {
        "20% scattered": rng.random((n, PAIRS)) < 0.2,
        "one gap of 8% (no warning)": time < 0.04 * n,
        "one gap of 20% (GapWarning; longer ones are refused)": time < 0.1 * n,
    }
    for name, make in processes.AR1.items():
        x, y = make(rng, n, PAIRS), make(rng, n, PAIRS)
        for pattern, absent in patterns.items():
            holed = np.where(absent, np.nan, x)
            p = critcorr.pearsonr(holed, y, method="surface", nan_policy="omit").pvalue
            yield {"process": name, "pattern": pattern, "rate": np.mean(p < 0.05)}


def estimators(rng: np.random.Generator, n: int) -> Rows:
    """Size of `pvalue`, given the usual autocorrelation with and without saying so."""
    for rho in (-0.63, 0.13, 0.57, 0.83, 0.94, 1.0):
        x, y = (v - v.mean(axis=0) for v in processes.related(rng, n, PAIRS, rho, 0))
        squares = [(v * v).sum(axis=0) for v in (x, y)]
        r = (x * y).sum(axis=0) / np.sqrt(squares[0] * squares[1])
        usual = [(v[1:] * v[:-1]).sum(axis=0) / s for v, s in zip((x, y), squares, strict=True)]
        for method in ("product", "surface"):
            for told, how in (("not told", {}), ("told", {"estimator": "acf"})):
                rate = np.mean(critcorr.pvalue(r, n, *usual, method=method, **how) < 0.05)
                yield {"n": n, "rho": rho, "test": f"{method}, {told}", "rate": rate}


def warned(rng: np.random.Generator, n: int) -> Rows:
    """How often "surface" warns of a single pair, and how often it wrongly rejects in silence."""
    for name, make in (processes.ALL | {"mostly dry rain": processes.rain}).items():
        each = zip(make(rng, n, SINGLE_PAIRS).T, make(rng, n, SINGLE_PAIRS).T, strict=True)
        results = [critcorr.pearsonr(x, y, method="surface") for x, y in each]
        flagged = np.array([any(UNRELIABLE in text for text in own.cautions) for own in results])
        rejected = np.array([own.pvalue < 0.05 for own in results])
        for what, flags in (("warned", flagged), ("silent", rejected & ~flagged)):
            yield {"process": name, "what": f"{what}, n = {n}", "rate": flags.mean()}


# Each study with its number, which seeds it, and its lengths. The tables hold every length up to
# 17, and the longer ones here lie between or past theirs.
TASKS = [
    (study, number, (n,))
    for study, number, lengths in (
        (size, 0, (20_000, 5000, 700, 163, 74, 37, 23, 18, 15, 11, 10)),
        (by_process, 1, (30, 100, 300)),
        (against_peers, 3, (23, 74)),
        (seasons, 4, (36, 60, 132, 360)),
        (coverage, 5, (23, 74, 700)),
        (gaps, 6, (100,)),
        (estimators, 7, (10, 15, 23, 37, 74, 163, 700)),
        (warned, 15, (30, 100, 500)),
    )
    for n in sorted(lengths)
]
