"""Users' arrays as pairs of rows, handed out in pieces small enough for the cache."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_PIECE = 2**17  # Values of each series in one piece.
_TO_SPLIT = 2**18  # Omitting splits a piece by the times left, so it starts from this many values.
_CROSSED = 4  # If one in so many of all the pairs of rows is wanted, a matrix product is faster.


class Piece(NamedTuple):
    """Pairs of one length. `x` or `y` may be a single row that serves them all."""

    where: np.ndarray  # Which of the pairs these are.
    x: np.ndarray
    y: np.ndarray
    times: np.ndarray | None  # Step numbers, for all rows or each, when there are gaps.
    covariates: np.ndarray | None  # Of shape (1 or rows, covariates, n).
    places: np.ndarray | None = None  # Which of the pairs' times were kept, if not all.

    @property
    def steps(self) -> np.ndarray:
        """The step number of each time, as one row for all the pairs or a row for each."""
        return np.atleast_2d(np.arange(self.x.shape[1]) if self.times is None else self.times)


class Pairs(NamedTuple):
    """Pair k is row `left[k]` of `x` with row `right[k]` of `y`."""

    x: np.ndarray
    y: np.ndarray
    left: np.ndarray
    right: np.ndarray
    times: np.ndarray | None = None
    omit: bool = False
    covariates: np.ndarray | None = None  # Of shape (covariates, n), for every pair.
    propagated: np.ndarray | None = None  # Pairs with a NaN that is not to be omitted.
    positions: np.ndarray | None = None  # Of each time, on x's timeline.

    @property
    def steps(self) -> np.ndarray:
        """The step number of each time, whether or not there are gaps."""
        return np.arange(self.x.shape[-1]) if self.times is None else self.times

    def ends(self) -> np.ndarray:
        """Return the first and the last position at which some x and some y have a value."""
        assert self.positions is not None
        if not self.omit:
            return self.positions[[0, -1]]
        absent = np.isnan(self.x).all(axis=0) | np.isnan(self.y).all(axis=0)
        if self.covariates is not None:
            absent |= np.isnan(self.covariates).any(axis=0)
        return self.positions[[absent.argmin(), -1 - absent[::-1].argmin()]]

    def only(self, which: np.ndarray) -> "Pairs":
        """Return some of the pairs, given their numbers, as a flat batch."""
        propagated = None if self.propagated is None else self.propagated[which]
        return self._replace(left=self.left[which], right=self.right[which], propagated=propagated)

    def dots(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return each pair's sum of products along the last axis, of rows for x and rows for y."""
        if len(a) * len(b) <= _CROSSED * len(self.left):
            products = a.swapaxes(0, -2) @ b.swapaxes(0, -2).mT
            return products[..., self.left, self.right].T
        size, each = max(1, _TO_SPLIT // a.shape[-1]), []
        for some in (slice(k, k + size) for k in range(0, len(self.left), size)):
            each.append(np.vecdot(rows_of(a, self.left[some]), rows_of(b, self.right[some])))
        return np.concatenate(each)

    def pieces_of(self, which: np.ndarray) -> Iterator[Piece]:
        """Yield some of the pairs, given their numbers."""
        for piece in self.only(which).pieces():
            yield piece._replace(where=which[piece.where])

    def pieces(self) -> Iterator[Piece]:
        """Yield every pair once. With `omit`, a time that any series lacks is closed up."""
        n, given = self.x.shape[1], None if self.covariates is None else self.covariates[None]
        # Eight rows at least, memory allowing: a field's neighbouring series share cache lines.
        size = max(1, (_TO_SPLIT if self.omit else _PIECE) // n, min(8, 2**20 // n))
        for start in range(0, len(self.left), size):
            some = slice(start, start + size)
            x, y = rows_of(self.x, self.left[some]), rows_of(self.y, self.right[some])
            piece = Piece(start + np.arange(len(self.left[some])), x, y, self.times, given)
            yield from _closed_up(piece) if self.omit else [piece]


def _closed_up(piece: Piece) -> Iterator[Piece]:
    """Split a piece by how many times are complete, and keep only those times."""
    kept = ~(np.isnan(piece.x) | np.isnan(piece.y))
    if piece.covariates is not None:
        kept &= ~np.isnan(piece.covariates).any(axis=1)
    if kept.all():
        yield piece
        return
    n, counts = kept.shape[1], kept.sum(axis=1)
    times = np.arange(n) if piece.times is None else piece.times
    for count in np.unique(counts):
        rows = np.flatnonzero(counts == count)
        x, y = rows_of(piece.x, rows), rows_of(piece.y, rows)
        if count == n:
            yield piece._replace(where=piece.where[rows], x=x, y=y)
            continue
        patterns = kept[rows]
        if (patterns == patterns[0]).all():  # Then one row of times serves them all.
            patterns = patterns[:1]
        places = np.nonzero(patterns)[1].reshape(len(patterns), count)
        x, y = (_at(v, places) for v in (x, y))
        given = None if piece.covariates is None else piece.covariates[0][:, places].swapaxes(0, 1)
        yield Piece(piece.where[rows], x, y, times[places], given, places)


def _at(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the values at places that are given for all rows, or for each."""
    if len(places) == 1 and places.size:
        return rows_of(rows.T, places[0]).T
    return np.take_along_axis(rows, places, axis=1)


def rows_of(array: np.ndarray, which: np.ndarray) -> np.ndarray:
    """Return `array[which]`, as a view where the rows are consecutive or the array has one."""
    if len(array) == 1:
        return array
    if which[-1] - which[0] == len(which) - 1 and (which[1:] > which[:-1]).all():
        return array[which[0] : which[-1] + 1]
    return array[which]
