"""What a test finds for each pair. Results, warnings and summaries are all made from it."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from critcorr.aliases import Numbers
from critcorr.arguments import is_lazy
from critcorr.progress import computing


class Problem(IntEnum):
    """Why a pair has no answer."""

    NONE = 0
    MISSING = 1
    INFINITE = 2
    CONSTANT = 3
    SHORT = 4
    DEGENERATE = 5
    EMPTY = 6  # A series has no values at all, as land has in a map of the sea.
    EMPTY_BAND = 7  # A series has no variance in the band.
    GAP = 8  # The gaps are too long for a named method.
    NOTHING_OF_X = 9  # The fit of x leaves nothing. There is an r, but nothing to test it on.
    NOTHING_OF_Y = 10


def as_bytes(records: np.ndarray) -> np.ndarray:
    """Return a view of records as plain bytes, which NumPy copies five times as fast."""
    return records.view((np.void, records.itemsize))


class Outcome(NamedTuple):
    """Arrays of one shape, of NumPy or dask, with an entry for each pair."""

    statistic: Numbers
    pvalue: Numbers
    r1: Numbers
    r2: Numbers
    n: Numbers
    problem: Numbers
    line: Numbers  # Whether one of the series is a line in time.
    gaps: Numbers  # Records of type GAPS.
    null: Numbers  # The method's own records, which fix the null distribution,
    found: Numbers  # and say what it found in the series.

    @classmethod
    def blank(
        cls, shape: int | tuple[int, ...], null: DTypeLike = bool, found: DTypeLike = bool
    ) -> "Outcome":
        """Return that of pairs about which nothing is known yet, given the last two types."""
        kinds = np.int64, np.int8, bool, GAPS, null, found
        unknown = np.full(shape, np.nan)
        return cls(
            unknown, *(unknown.copy() for _ in range(3)), *(np.zeros(shape, v) for v in kinds)
        )

    @classmethod
    def leading(cls, arrays: Sequence[Any]) -> tuple["Outcome", Sequence[Any]]:
        """Return the outcome that opens a list of arrays, and whatever follows it."""
        return cls(*arrays[: len(Outcome._fields)]), arrays[len(Outcome._fields) :]

    @classmethod
    def stacked(cls, each: Sequence["Outcome"]) -> "Outcome":
        """Return several of one shape along a new last axis."""
        fields = zip(*each, strict=True)
        return cls._make(np.stack(list(map(as_bytes, v)), -1).view(v[0].dtype) for v in fields)

    def each(self, function: Callable[[Numbers], Numbers]) -> "Outcome":
        """Return it with a function applied to every array."""
        return Outcome(*map(function, self))

    def computed(self) -> "Outcome":
        """Return it in memory. If its arrays are dask's, that takes one pass over the data."""
        if not is_lazy(self.n):
            return self
        import dask

        with computing("testing"):
            return Outcome(*map(np.asarray, dask.compute(*self)))


# The steps in the longest gap, and the number of gaps. Then x's first and last position that was
# used, by this pair or by those that were measured with it.
GAPS = np.dtype([("longest", np.float32), ("count", np.float32), ("ends", np.int64, 2)])
