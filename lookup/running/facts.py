"""What a test finds out about each pair. Results, warnings and summaries are all made from it."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from critcorr.shapes.families import NAMED, SHAPE, Kind


class Problem(IntEnum):
    """Why a pair has no answer."""

    NONE = 0
    MISSING = 1
    INFINITE = 2
    CONSTANT = 3
    SHORT = 4
    DEGENERATE = 5
    EMPTY = 6  # A series has no values at all, as land has in a map of the sea.
    HOLLOW = 7  # The series have no variance of their own in the band.


class Facts(NamedTuple):
    """Arrays of one shape, with an entry for each pair."""

    statistic: Any
    pvalue: Any
    r1: Any
    r2: Any
    surprises: Any  # The r of the innovations, where it alone is significant.
    shared_part: Any  # These four, and `shapes`, are those of `critcorr.methods.record.Allowance`.
    remaining: Any
    widening: Any
    allowed: Any
    length: Any  # The n that the method's law takes.
    n: Any
    order: Any
    problem: Any
    longest_gap: Any
    gap_count: Any
    found: Any  # What the checks found, as `critcorr.diagnostics.checks.Found` flags.
    found_period: Any
    shapes: Any  # Records whose field "each" holds a pair's shapes.

    @classmethod
    def leading(cls, arrays: list[Any]) -> tuple["Facts", list[Any]]:
        """Return the facts that open a list of arrays, and the arrays that follow them."""
        count = len(Facts._fields)
        return cls(*arrays[:count]), arrays[count:]

    def shaped(self) -> np.ndarray:
        """Mark the pairs that share a shape."""
        return self.shapes["each"]["kind"][..., 0] != Kind.NONE


_FLOATS = 8  # The first so many facts are floats, and all others but the last whole numbers.
_SHAPES = np.dtype([("each", SHAPE, NAMED)])
TYPES = [float] * _FLOATS + [np.int64] * (len(Facts._fields) - _FLOATS - 1) + [_SHAPES]


def blank(size: int) -> Facts:
    """Return the facts of pairs about which nothing is known yet."""
    facts = Facts(*(np.full(size, np.nan) if v is float else np.zeros(size, v) for v in TYPES))
    facts.shared_part[:], facts.widening[:] = 0, 1
    return facts


def is_lazy(array: Any) -> bool:
    """Whether an array is backed by dask."""
    return getattr(array, "chunks", None) is not None
