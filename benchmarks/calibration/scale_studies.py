"""The studies of prewhitening, bands and `scale_test`, and of power on real series."""

import numpy as np

import critcorr
from benchmarks import peers, processes, real
from benchmarks.calibration.pair_studies import FAMILIES, SHAPE_LENGTH, Rows

PAIRS, WINDOWS, BAND = 600, 300, (4, 12)
_SPARE = 1.5  # A related record must be this many windows long.
CALLS: dict[str, peers.Test] = {
    "prewhiten=True": lambda x, y: critcorr.corr_test(x, y, prewhiten=True).pvalue,
    "band": lambda x, y: critcorr.corr_test(x, y, band=BAND).pvalue,
    "scale_test": lambda x, y: critcorr.scale_test(x, y).pvalue,
}


def _rates(tests: dict[str, peers.Test], x: np.ndarray, y: np.ndarray, **where: object) -> Rows:
    for name, test in tests.items():
        yield where | {"test": name, "rate": np.mean(test(x, y) < 0.05)}


def real_scales(rng: np.random.Generator, group: str, n: int) -> Rows:
    """Size on unrelated windows of real records."""
    families = FAMILIES[group]()
    for name in (name for name, length in real.cases(families) if length == n):
        x, y = real.pairs(rng, families[name], n, PAIRS)
        yield from _rates(CALLS, x, y, group=group, family=name, n=n)


def shaped_scales(rng: np.random.Generator, name: str) -> Rows:
    """Size when both series have one shape, and a twentieth of x is missing."""
    make = (processes.SHAPES | processes.UNTOUCHED_SHAPES)[name]
    x, y = (make(rng, SHAPE_LENGTH, PAIRS) for _ in "xy")
    x[rng.choice(SHAPE_LENGTH, SHAPE_LENGTH // 20, replace=False)] = np.nan
    group = "design" if name in processes.SHAPES else "untouched"
    yield from _rates(CALLS, x, y, group=group, shape=name)


def real_power(_: np.random.Generator, n: int) -> Rows:
    """Power on windows of related real records, which need no random numbers."""
    tests = peers.BESIDE_CORR_TEST | {k: call for k, call in CALLS.items() if k != "band"}
    for group, records in real.related_records().items():
        for name, both in records.items():
            if both.shape[1] >= _SPARE * n:
                x, y = real.related(both, n, WINDOWS)
                yield from _rates(tests, x, y, group=group, pair=name, n=n)


TASKS = [
    *((real_scales, 40, (group, n)) for group in ("design", "untouched") for n in real.LENGTHS),
    *((shaped_scales, 41, (name,)) for name in processes.SHAPES | processes.UNTOUCHED_SHAPES),
    *((real_power, 42, (n,)) for n in real.LENGTHS),
]
