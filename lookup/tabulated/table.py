"""A table in memory, and interpolation between its lengths. See docs/tables.md."""

import functools
import os
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from scipy.special import ndtri

from critcorr.tables import cosines, scale, store
from critcorr.tabulated.cells import ByLevel, LineCells, ProductCells, SquareCells
from critcorr.tabulated.elementwise import Operations, Values

_KEYS = {
    "product": ("signs", "product"),
    "population": ("rho_x", "rho_y"),
    "surface": ("r1", "r2"),
    "trend": ("redness",),
}
_CARRIES_OVER = 1000  # A table that reaches this length also serves longer series.


def _floats(column: pa.ChunkedArray) -> np.ndarray:
    """Return an Arrow column for NumPy, without the import of pandas that `to_numpy` makes."""
    array = column.combine_chunks()
    return np.from_dlpack(getattr(array, "indices", array))


class Table:
    """One table for one trend."""

    def __init__(self, name: str, trend: str, folder: store.Folder) -> None:
        self.name, self.trend, self.path = name, trend, store.table_path(name, folder)
        self.softness, self._folder = scale.SOFTNESS[name], folder
        names = ("trend", "n", *_KEYS[name], "alpha", "critical_value")
        rows, _ = store.read_table(name, folder, names)
        rows = rows.unify_dictionaries()
        if not len(rows) or any(column.null_count for column in rows.columns):
            raise self._damaged("it has empty entries")
        columns = {column: _floats(rows[column]) for column in names}
        words = rows["trend"].chunk(0).dictionary.to_pylist()
        if trend not in words:
            raise self._damaged(f"it has no rows for trend={trend!r}")
        if name == "product":
            signs = rows["signs"].chunk(0).dictionary.to_pylist()
            columns["signs"] = np.array([store.SIGNS.index(s) for s in signs])[columns["signs"]]
        wanted = columns.pop("trend") == words.index(trend)
        self._columns = {column: values[wanted] for column, values in columns.items()}
        self.lengths = np.flatnonzero(np.bincount(self._columns["n"]))
        shortest = self._columns["n"] == self.lengths[0]
        self._levels = np.unique(self._columns["alpha"][shortest])[::-1]
        self.deviates = -ndtri(self._levels / 2)
        self.cells = functools.cache(self._build_cells)
        self.neighbours = functools.lru_cache(maxsize=4096)(self._find_neighbours)

    def __reduce__(self) -> tuple:
        """Pickle by name, so that a result does not carry its table along."""
        return table, (self.name, self.trend, self._folder)

    def _damaged(self, why: str) -> store.TableError:
        return store.TableError(f"{self.path} is damaged: {why}. {store.remedy(self.path)}")

    def _sheet(self, n: int) -> tuple[list[np.ndarray], np.ndarray]:
        """Return the keys of each cell at one length, and its critical values by level."""
        rows = np.flatnonzero(self._columns["n"] == n)
        _, *keys, alpha, critical = (values[rows] for values in self._columns.values())
        if len(rows) % len(self._levels):
            raise self._damaged(f"rows are missing at n={n}")
        order = np.lexsort((-alpha, *keys[::-1])).reshape(-1, len(self._levels))
        rising = (np.diff(critical[order], prepend=0, append=1) > 0).all()
        if not (rising and (alpha[order] == self._levels).all()):
            raise self._damaged(f"the critical values at n={n} do not rise from 0 to 1")
        return [key_column[order[:, 0]] for key_column in keys], critical[order]

    def _build_cells(self, n: int) -> SquareCells | LineCells:
        (first, second), critical = self._sheet(n)
        if self.name == "surface":
            first, second = scale.stretch(np.array([first, second]), scale.ceiling(n, self.trend))
        product = second if self.name == "product" else first * second
        length = scale.effective_length(n, product, self.softness)[:, None]
        scores = 0.5 * np.log(length * critical**2 / ((1 - critical) * (1 + critical)))
        if self.name == "product":
            return ProductCells(n, first, second, scores)
        cells = SquareCells(first, second, scores)
        if np.isnan(cells.scores).any():
            raise self._damaged(f"cells are missing at n={n}")
        return cells

    def _find_neighbours(self, n: int) -> tuple[int, int]:
        """Return the tabulated lengths below and above n: of its own parity, if there are any."""
        for ladder in (self.lengths[self.lengths % 2 == n % 2], self.lengths):
            below, above = ladder[ladder <= n], ladder[ladder >= n]
            if len(below) and (len(above) or below[-1] >= max(_CARRIES_OVER, self.lengths[-1] - 1)):
                return int(below[-1]), int(above[0] if len(above) else below[-1])
        raise ValueError(
            f"n={n} is outside the lengths {self.lengths[0]} to {self.lengths[-1]} of {self.path}"
        )

    def groups(
        self, n: np.ndarray, rows: np.ndarray, most: int
    ) -> Iterator[tuple[tuple, np.ndarray]]:
        """Yield so many of the rows at a time, each between one pair of tabulated lengths."""
        sizes, which = np.unique(n[rows], return_inverse=True)
        between = [self.neighbours(int(size)) for size in sizes]
        for pair in dict.fromkeys(between):
            matching = rows[np.array([each == pair for each in between])[which]]
            for start in range(0, len(matching), most):
                yield pair, matching[start : start + most]

    def _curve_at(self, xp: Operations, length: int, n: Values, r1: Values, r2: Values) -> ByLevel:
        product, score = self.cells(length).at(xp, r1, r2, n / length)
        size = scale.effective_length(length, product, self.softness)
        return lambda level: (size * xp.log1p(xp.exp(2 * score(level)) / size)) ** 0.5

    def _scaled(
        self, xp: Operations, n: Values, r1: Values, r2: Values
    ) -> tuple[Values, Values, Values]:
        """Return the effective length, and the keys as the cells count them."""
        if self.name == "surface":
            top = scale.ceiling(n, self.trend)
            r1, r2 = scale.stretch(r1, top), scale.stretch(r2, top)
        return scale.effective_length(n, r1 * r2, self.softness), r1, r2

    def curve(
        self, xp: Operations, between: tuple[int, int], n: Values, r1: Values, r2: Values
    ) -> tuple[Values, ByLevel]:
        """Return the effective length m, and sqrt(-m log(1 - critical value²)) by level.

        That quantity is close to the level's normal deviate at every length, so it is what is
        blended between lengths, linearly in 1 / n.
        """
        size, r1, r2 = self._scaled(xp, n, r1, r2)
        low, high = between
        below = self._curve_at(xp, low, n, r1, r2)
        if high == low:
            return size, below
        above, share = self._curve_at(xp, high, n, r1, r2), (1 / low - 1 / n) / (1 / low - 1 / high)
        return size, lambda level: (1 - share) * below(level) + share * above(level)


class TrendTable(Table):
    """The table of trends. Its one key is the redness, and its effective length the cosines."""

    def _build_cells(self, n: int) -> LineCells:
        (redness,), critical = self._sheet(n)
        return LineCells(redness, np.sqrt(-cosines.count(n) * np.log1p(-(critical**2))))

    def _curve_at(self, xp: Operations, length: int, n: Values, r1: Values, r2: Values) -> ByLevel:
        return self.cells(length).at(xp, r1, r2, 1)[1]

    def _scaled(
        self, xp: Operations, n: Values, r1: Values, r2: Values
    ) -> tuple[Values, Values, Values]:
        return xp.clip(n - 1, 0, cosines.MOST), r1, r2


@functools.lru_cache(maxsize=16)
def _cached(name: str, trend: str, folder: str | None, stamp: object) -> Table:
    return (TrendTable if name == "trend" else Table)(name, trend, folder)


def table(name: str, trend: str, folder: store.Folder) -> Table:
    """Return a table, read once. A user's own is read again when its file changes."""
    stamp = None
    if folder is not None and (path := store.table_path(name, folder)).is_file():
        status = path.stat()
        stamp = status.st_ino, status.st_mtime_ns, status.st_size
    return _cached(name, trend, None if folder is None else os.fspath(folder), stamp)
