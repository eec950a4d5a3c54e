"""Users' arrays as pairs of rows, handed out in pieces small enough for the cache."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_PIECE = 2**16  # Values of each series in one piece.
_TO_SPLIT = 2**18  # Omitting splits a piece by the times left, so it starts from this many values.


class Piece(NamedTuple):
    """Pairs of one length. `x` or `y` may be a single row that serves them all."""

    where: np.ndarray  # Which of the pairs these are.
    x: np.ndarray
    y: np.ndarray
    times: np.ndarray | None  # Step numbers, for all rows or each, when there are gaps.


class Pairs(NamedTuple):
    """Pair k is row `left[k]` of `x` with row `right[k]` of `y`."""

    x: np.ndarray
    y: np.ndarray
    left: np.ndarray
    right: np.ndarray
    shape: tuple[int, ...]
    times: np.ndarray | None
    omit: bool
    spoiled: np.ndarray | None = None  # Pairs with a NaN that is not to be omitted.

    def pieces_of(self, which: np.ndarray) -> Iterator[Piece]:
        """Yield some of the pairs, given their numbers."""
        for piece in self._replace(left=self.left[which], right=self.right[which]).pieces():
            yield piece._replace(where=which[piece.where])

    def pieces(self) -> Iterator[Piece]:
        """Yield every pair once. With `omit`, a time that either series lacks is closed up."""
        n, omit = self.x.shape[1], self.omit
        # Eight rows at least, memory allowing: a field's neighbouring series share cache lines.
        size = max(1, (_TO_SPLIT if omit else _PIECE) // n, min(8, 2**20 // n))
        for start in range(0, len(self.left), size):
            some = slice(start, start + size)
            x, y = rows_of(self.x, self.left[some]), rows_of(self.y, self.right[some])
            if not omit or (kept := ~(np.isnan(x) | np.isnan(y))).all():
                yield Piece(start + np.arange(len(self.left[some])), x, y, self.times)
                continue
            times = np.arange(n) if self.times is None else self.times
            counts = kept.sum(axis=1)
            for count in np.unique(counts):
                rows = np.flatnonzero(counts == count)
                own = kept[rows]
                yield Piece(
                    start + rows,
                    *(
                        np.broadcast_to(v, kept.shape)[rows][own].reshape(len(rows), count)
                        for v in (x, y, times)
                    ),
                )


def rows_of(array: np.ndarray, which: np.ndarray) -> np.ndarray:
    """Return `array[which]`, as a view where the rows are consecutive or the array has one."""
    if len(array) == 1:
        return array
    if which[-1] - which[0] == len(which) - 1 and (which[1:] > which[:-1]).all():
        return array[which[0] : which[-1] + 1]
    return array[which]
