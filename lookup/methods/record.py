"""What a method is. Everything outside this package knows a method only by its record."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from typing import NamedTuple

import numpy as np

from critcorr.cautions import Caution
from critcorr.methods.nulls import Null
from critcorr.series.residuals import Residuals
from critcorr.series.terms import Terms
from critcorr.tables.store import Folder


class Assumes(Flag):
    """What the series must be like for a method's p-value to be right."""

    NO_TREND = auto()
    NO_CYCLE = auto()
    AR1 = auto()
    NO_SPIKES = auto()


class Sample(NamedTuple):
    """Pairs of one length, as rows of residuals. `x` or `y` may be one row that serves them all."""

    x: Residuals
    y: Residuals
    r1: np.ndarray  # Lag-1 autocorrelations, by the method's estimator.
    r2: np.ndarray
    terms: Terms  # What was removed.
    order: int | None
    span: int  # The steps that the input covers, gaps included.
    whole: tuple[Residuals, Residuals] | None = None  # x and y before covariates were removed.

    def correlation(self) -> np.ndarray:
        """Return each pair's r."""
        x, y = self.x, self.y
        return np.vecdot(x.values, y.values) / (np.sqrt(x.square) * np.sqrt(y.square))


class Allowance(NamedTuple):
    """For each pair, what a method found in both series and allowed for."""

    allowed: np.ndarray  # As `critcorr.methods.flips.shared.Allowed` flags.
    cycle: np.ndarray | float  # The length of the strongest cycle, or 0.
    shared_part: np.ndarray | float  # How much of r the shared trend, cycles and shocks make up.
    widening: np.ndarray | float  # Of the variance of the rest, for a shared change of variance.


class Measured(NamedTuple):
    """For each pair: r, and the row of numbers, called its keys, that fix the law of r."""

    statistic: np.ndarray
    keys: np.ndarray
    length: np.ndarray | int = 0  # The n that `Method.doubts` is asked about.
    order: np.ndarray | int = 0
    allowance: Allowance | None = None
    # Not 0 for the pairs that need `Method.measure_again`. Those with one number go together.
    again: np.ndarray | None = None


# From keys, along the last axis, to their null distributions. It must pickle.
Law = Callable[[np.ndarray], Null]


def _no_doubts(*_: object) -> list[Caution]:
    return []


@dataclass(frozen=True)
class Method:
    """One way to test r."""

    name: str
    help: str  # One line, for the command line.
    trends: tuple[str, ...]
    shortest: int
    estimator: str
    assumes: Assumes
    # From series to r and so many keys. None if the method cannot work from series.
    measure: Callable[[Sample, int], Measured] | None
    # Given the trend and the folder of tables, the law of r.
    law: Callable[[str, Folder], Law]
    # Whether the keys are just (n, r1, r2), so that it works from summary numbers too.
    from_numbers: bool = True
    # How many keys a pair has, given the length of the input.
    key_count: Callable[[int], int] = lambda n: 3
    key_type: type = float
    # Given the trend, the folder, n, r1 and r2: where the law is doubtful or has no value.
    doubts: Callable[..., list[Caution]] = _no_doubts
    largest_autocorrelation: float = 1.0
    subject: str = "series"  # What its null hypothesis calls unrelated.
    # A slower measure for the pairs that `measure` marks, which are gathered for it.
    measure_again: Callable[[Sample, int], Measured] | None = None
    takes_order: bool = False
    exact_with_seasons: bool = False  # Whether few seasonal cycles leave its level intact.
