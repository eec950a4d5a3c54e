"""The studies of `corr_test` on evenly spaced pairs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import critcorr
from benchmarks import peers, processes, real

Rows = Iterator[dict[str, Any]]

LEVELS = (0.05, 0.01, 0.001)
REAL_PAIRS, AR1_PAIRS, PROCESS_PAIRS, POWER_PAIRS = 3000, 20_000, 3000, 4000
SHAPE_PAIRS, SHAPE_LENGTH, SHORT_LENGTH = 1500, 120, 50
POWER_STUDY_PAIRS = 20_000  # Two powers are compared to a hundredth of themselves,
SHORT_POWER_PAIRS = 200_000  # and more closely in short records, where they differ most.
FAMILIES = {
    "design": real.design_families,
    "further": real.further_families,
    "untouched": real.untouched_families,
}
PROCESSES = processes.ALL | processes.SHARED
COEFFICIENTS = [(rho, rho) for rho in (-0.9, -0.63, 0.13, 0.57, 0.83, 0.94, 1)] + [
    (-0.9, 1),
    (0.57, 1),
]


def _rates(test: str, p: np.ndarray, **where: Any) -> Rows:
    for alpha in LEVELS:
        yield where | {"test": test, "level": alpha, "rate": np.mean(p < alpha)}


def _every_test(x: np.ndarray, y: np.ndarray, **where: Any) -> Rows:
    for name, test in peers.BESIDE_CORR_TEST.items():
        yield from _rates(name, test(x, y), **where)


def real_series(rng: np.random.Generator, group: str, n: int) -> Rows:
    """Size on unrelated windows of real records."""
    families = FAMILIES[group]()
    for name in (name for name, length in real.cases(families) if length == n):
        yield from _every_test(
            *real.pairs(rng, families[name], n, REAL_PAIRS), group=group, family=name, n=n
        )


def ar1(rng: np.random.Generator, n: int) -> Rows:
    """Size on AR(1) pairs."""
    for rho in COEFFICIENTS:
        x, y = (processes.ar1(rng, n, AR1_PAIRS, each) for each in rho)
        yield from _rates(
            "corr_test", critcorr.corr_test(x, y).pvalue, n=n, rho=f"{rho[0]}, {rho[1]}"
        )


def by_process(rng: np.random.Generator, n: int) -> Rows:
    """Size when both series follow each process."""
    for name, make in (PROCESSES | {"mostly dry rain": processes.rain}).items():
        x, y = make(rng, n, PROCESS_PAIRS), make(rng, n, PROCESS_PAIRS)
        yield from _every_test(x, y, n=n, process=name)
        yield from _rates(
            "Spearman", critcorr.corr_test(x, y, statistic="spearman").pvalue, n=n, process=name
        )


def power(rng: np.random.Generator, n: int) -> Rows:
    """Power on AR(1) pairs, and under a shared season or trend, beside `surface` told of those."""
    time = np.arange(n)[:, None]
    shared: dict[str, tuple[Any, dict[str, Any]]] = {
        "a season": (3 * np.sin(2 * np.pi * time / 12), {"period": 12}),
        "a trend": (15 * time / n, {"trend": "ct"}),
    }
    points = [("nothing", rho) for rho in (-0.63, 0.13, 0.57, 0.83, 1)] + [
        (s, 0.57) for s in shared
    ]
    for name, rho in points:
        added, told = shared.get(name, (0, {}))
        plain = SHORT_POWER_PAIRS if n <= SHORT_LENGTH else POWER_STUDY_PAIRS
        size = POWER_PAIRS if told else plain
        for correlation in (0.25, 0.5):
            x, y = (v + added for v in processes.related(rng, n, size, rho, correlation))
            where = {"n": n, "shared": name, "rho": rho, "correlation": correlation}
            yield from _rates("corr_test", critcorr.corr_test(x, y).pvalue, **where)
            surface = critcorr.pearsonr(x, y, method="surface", check=False, **told)
            yield from _rates("surface", surface.pvalue, **where)


def coverage(rng: np.random.Generator, n: int) -> Rows:
    """How often the 95% interval holds the true correlation."""
    for rho in (-0.63, 0.13, 0.57, 0.83, 0.94, 1.0):
        for correlation in (0.0, 0.3, 0.6, 0.9):
            result = critcorr.corr_test(*processes.related(rng, n, POWER_PAIRS, rho, correlation))
            low, high = result.confidence_interval()
            rate = np.mean((low <= correlation) & (correlation <= high))
            yield {"n": n, "rho": rho, "correlation": correlation, "rate": rate}


def shapes(rng: np.random.Generator, name: str) -> Rows:
    """Size when both series have one shape, under each option; and power when also related."""
    make, n = (processes.SHAPES | processes.UNTOUCHED_SHAPES)[name], SHAPE_LENGTH
    where = {"group": "design" if name in processes.SHAPES else "untouched", "shape": name}
    x, y, z = (make(rng, n, size) for size in (SHAPE_PAIRS, SHAPE_PAIRS, 1))
    holed = np.where(rng.random(x.shape) < 0.05, np.nan, x)
    calls: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "default": (x, {}),
        "trend": (x, {"trend": "ct"}),
        "period": (x, {"period": 12}),
        "both, lag": (x, {"trend": "ct", "period": 12, "lag": 3}),
        "ranks": (x, {"statistic": "spearman"}),
        "covariate": (x, {"covariates": z, "period": 12.5}),
        "gaps": (holed, {}),
        "greater": (x, {"alternative": "greater"}),
        "power": (x + 0.4 * y, {}),
    }
    for option, (own, how) in calls.items():
        rate = np.mean(critcorr.corr_test(own, y, **how).pvalue < 0.05)
        yield where | {"option": option, "rate": rate}
    short = critcorr.corr_test(*(make(rng, SHORT_LENGTH, SHAPE_PAIRS) for _ in "xy"))
    yield where | {"option": "short", "rate": np.mean(short.pvalue < 0.05)}


def coverage_by_frequency(rng: np.random.Generator, n: int) -> Rows:
    """Coverage where slow and fast swings correlate differently. *slow* is AR(1) 0.9."""
    slow, other, third = (processes.ar1(rng, n, POWER_PAIRS, 0.9) for _ in range(3))
    fast, noise = rng.standard_normal((2, n, POWER_PAIRS))
    v = 1 / (1 - 0.9**2)
    for name, (x, y, truth) in {
        "y is slow x plus white noise": (slow, slow + fast, (v / (v + 1)) ** 0.5),
        "the same, with three times the noise": (slow, slow + 3 * fast, (v / (v + 9)) ** 0.5),
        "y is white x plus slow noise": (fast, fast + slow, (v + 1) ** -0.5),
        "a slow signal in both": (slow + fast, slow + noise, v / (v + 1)),
        "a white signal in both": (2 * fast + other, 2 * fast + third, 4 / (v + 4)),
    }.items():
        low, high = critcorr.corr_test(x, y).confidence_interval()
        yield {"n": n, "relation": name, "rate": np.mean((low <= truth) & (truth <= high))}


TASKS = [
    *((real_series, 10, (group, n)) for group in FAMILIES for n in real.LENGTHS),
    *((by_process, 11, (n,)) for n in (50, 100, 300)),
    *((ar1, 12, (n,)) for n in (20, 37, 74, 163, 700)),
    *((power, 13, (n,)) for n in (50, 100, 300)),
    *((coverage, 14, (n,)) for n in (30, 100, 300)),
    *((shapes, 16, (name,)) for name in processes.SHAPES | processes.UNTOUCHED_SHAPES),
    *((coverage_by_frequency, 17, (n,)) for n in (30, 100, 300)),
]
