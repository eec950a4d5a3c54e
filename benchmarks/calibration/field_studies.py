"""The studies of `field_test`: on simulated series, on real ones, and under options together."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import critcorr
from benchmarks import processes, real
from benchmarks.calibration.crossed_studies import KINDS, Case
from benchmarks.calibration.pair_studies import FAMILIES, Rows

CELLS, LENGTH, REAL_LENGTH = 20, 80, 100
FIELDS, REAL_FIELDS, CASE_FIELDS, POWER_FIELDS, CASES = 1000, 200, 100, 20, 80
RESAMPLES = 199  # 5% is then a whole number of copies, so the level is as exact as with 999.
PROCESSES = ("none", "random walk", "a weak season", "a step", "a dip", "growth")
LINKED = np.arange(CELLS) < CELLS // 5  # The cells that follow the index, for power.
WEAK, STRONG = 0.2, 0.5  # How much of it they have.
OWN_GAPS = ("none", "none", "scattered", "late starts")

Given = tuple[np.ndarray, np.ndarray, dict[str, Any]]  # An index, its field, and the options.


def _rates(rng: np.random.Generator, each: Iterable[Given]) -> dict[str, float]:
    """Return the share of the fields that each test rejects, and the share with no p-value."""
    outcomes = []
    for index, field, options in each:
        result = critcorr.field_test(index[:, 0], field, n_resamples=RESAMPLES, rng=rng, **options)
        maps = result.pvalue_familywise, result.local.pvalue_adjusted, result.local.pvalue
        outcomes.append((result.pvalue, *map(np.fmin.reduce, maps)))
    p = pd.DataFrame(outcomes, columns=["field", "family-wise", "FDR", "any cell"])
    return {**(p <= 0.05).mean(), "untested": p.field.isna().mean()}


def fields(rng: np.random.Generator, n: int, name: str) -> Rows:
    """Size; or for "power", with some of the cells related."""
    make = KINDS.get(name, partial(processes.ar1, rho=0.57))

    def draw() -> Given:
        index, field = make(rng, n, 1), processes.field(rng, make, n, CELLS)
        return index, field + (name == "power") * WEAK * LINKED * index, {}

    yield {"process": name} | _rates(rng, (draw() for _ in range(FIELDS)))


def real_fields(rng: np.random.Generator, group: str, name: str) -> Rows:
    """Size where the index and each cell are windows of real records, and power."""
    family = FAMILIES[group]()[name]

    def draw(link: float) -> Given:
        index, field = real.unrelated(rng, family, REAL_LENGTH, 1, CELLS)
        return index, field + link * LINKED * field.std(axis=0) * index / (index.std() or 1), {}

    size = _rates(rng, (draw(0) for _ in range(REAL_FIELDS)))
    power = _rates(rng, (draw(STRONG) for _ in range(POWER_FIELDS)))["field"]
    yield {"group": group, "family": name} | size | {"power": power}


def crossed_fields(rng: np.random.Generator, number: int) -> Rows:
    """Size and power in one case, whose cells may also have gaps of their own."""
    case, own = Case.drawn(rng), str(rng.choice(OWN_GAPS))
    make, n = KINDS[case.process], case.n

    def draw(link: float) -> Given:
        plain = make(rng, n, 1), processes.field(rng, make, n, CELLS)
        index, field, options = case.flawed(rng, *plain, link * LINKED)
        if own == "scattered":
            field[rng.random((n, CELLS)).argsort(axis=0) < n // 15] = np.nan
        elif own == "late starts":
            field[np.arange(n)[:, None] < rng.integers(4, size=CELLS) * (n // 10)] = np.nan
        return index, field, options

    size = _rates(rng, (draw(0) for _ in range(CASE_FIELDS)))
    power = _rates(rng, (draw(STRONG) for _ in range(POWER_FIELDS)))["field"]
    yield case.row() | {"own gaps": own, "number": number} | size | {"power": power}


def tasks() -> list[tuple]:
    """Return each study with its number and its arguments."""
    return [
        *((fields, 35, (LENGTH, name)) for name in (*PROCESSES, "power")),
        *(
            (real_fields, 37, (group, name))
            for group in ("design", "untouched")
            for name, n in real.cases(FAMILIES[group]())
            if n == REAL_LENGTH
        ),
        *((crossed_fields, 38, (number,)) for number in range(CASES)),
    ]
