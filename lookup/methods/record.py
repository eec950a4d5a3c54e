"""What a method is. Everything outside this package knows a method only by its record."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Flag, IntFlag, auto
from typing import Any, NamedTuple

import numpy as np

from critcorr.cautions import Caution
from critcorr.inputs.pairs import PIECE
from critcorr.methods.flips.bands import Band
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
    bands: tuple[Band, ...]
    given: tuple[np.ndarray, np.ndarray]  # x and y before anything was removed.
    profiles: tuple[tuple[np.ndarray, ...], ...] | None = None  # Theirs, by `Method.profile`.
    suspected: bool = False  # Whether they are innovations of pairs that `Method.glance` marked.

    def correlation(self) -> np.ndarray:
        """Return each pair's r."""
        x, y = self.x, self.y
        return np.vecdot(x.values, y.values) / (np.sqrt(x.square) * np.sqrt(y.square))


class Allowed(IntFlag):
    """What the sign-flip test did for a pair, besides splitting off shapes."""

    VARIANCE = auto()
    ALTERNATION = auto()
    SMOOTH = auto()
    INNOVATIONS = auto()  # The shapes decide the sign of r, so the innovations were tested.
    LINE = auto()  # One of the series is time itself.
    HOLLOW = auto()  # The band holds no variance of their own.


class Allowance(NamedTuple):
    """For each pair, what a method found in both series and allowed for."""

    allowed: np.ndarray  # As `Allowed` flags.
    widening: np.ndarray  # Of the variance of r, for a shared change of variance.
    shapes: Any = None  # Of type `critcorr.shapes.families.SHAPE`: (pairs, NAMED).
    shared_part: Any = 0  # How much of r those make up.
    remaining: Any = 0  # The correlation of what they leave.


class Measured(NamedTuple):
    """For each pair: r, and the row of numbers, called its keys, that fix the law of r."""

    statistic: np.ndarray
    keys: np.ndarray
    length: np.ndarray | int = 0  # The n that `Method.doubts` is asked about.
    order: np.ndarray | int = 0
    allowance: Allowance | None = None
    again: np.ndarray | None = None  # Marks the pairs that need `Method.looks`.
    others: tuple = ()  # What was measured in each band after the first.


# Rows of a sample, a band's number, and what a further look finds there; None to look again.
Looked = Iterator[tuple[np.ndarray, int, Measured | None]]
Look = Callable[[Sample, list[int]], Looked]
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
    # From series to r and so many keys for each band. None if the method cannot work from series.
    measure: Callable[[Sample, list[int]], Measured] | None
    # Given the trend and the folder of tables, the law of r.
    law: Callable[[str, Folder], Law]
    # Whether the keys are just (n, r1, r2), so that it works from summary numbers too.
    from_numbers: bool = True
    # How many keys a pair has, given the length of the input.
    key_count: Callable[[int], int] = lambda n: 3
    key_type: type = float
    piece: int = PIECE  # The values of each series that it measures at a time.
    # Given the trend, the folder, n, r1 and r2: where the law is doubtful or has no value.
    doubts: Callable[..., list[Caution]] = _no_doubts
    largest_autocorrelation: float = 1.0
    subject: str = "series"  # What its null hypothesis calls unrelated.
    # What `measure` needs of one series, so that a series in many pairs is prepared once. It gets
    # the series, its residuals, the terms, and the span if it is to screen them.
    profile: Callable[[np.ndarray, Residuals, Terms, int | None], tuple] | None = None
    # Slower measures, in turn, for the pairs that the one before marks, which are gathered for it.
    looks: tuple[Look, ...] = ()
    # Under prewhitening, the series get these before they are filtered: a glance that marks pairs
    # and gives `Allowed` flags, and looks at the marked ones.
    glance: Callable[[Sample], tuple[np.ndarray, np.ndarray]] | None = None
    beneath: tuple[Look, ...] = ()
    takes_order: bool = False
    takes_fractions: bool = False  # Whether its period need not be whole.
    exact_with_seasons: bool = False  # Whether few seasonal cycles leave its level intact.
