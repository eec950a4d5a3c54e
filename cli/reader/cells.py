"""A file as lines of fields, and a table as a choice among those fields."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


@dataclass(frozen=True)
class Grid:
    """Every field of every line, end to end, and then one empty field."""

    fields: pa.Array
    starts: np.ndarray  # Of each line's fields, and of the empty one.
    lines: pa.Array | None = None  # The lines as written, for text.
    sep: str | None = None

    @classmethod
    def of(cls, rows: pa.Array, lines: pa.Array | None = None, sep: str | None = None) -> "Grid":
        """Return the grid of a list of fields for each line."""
        fields = pc.utf8_trim_whitespace(rows.flatten())
        counts = pc.list_value_length(rows).to_numpy()
        return cls(
            pa.concat_arrays([fields, pa.array([""])]), np.r_[0, np.cumsum(counts)], lines, sep
        )

    @cached_property
    def counts(self) -> np.ndarray:
        """How many fields each line has."""
        return np.diff(self.starts)

    @cached_property
    def filled(self) -> np.ndarray:
        """How far each line's fields reach, not counting empty ones at its end."""
        there = np.flatnonzero(pc.binary_length(self.fields).to_numpy())
        last = np.r_[-1, there][np.searchsorted(there, self.starts[1:])]
        return np.maximum(last + 1 - self.starts[:-1], 0)

    def row(self, line: int, most: int | None = None) -> list[str]:
        """Return the fields of a line, counting from 0, or its first so many."""
        return self.fields[self.starts[line] : self.starts[line + 1]][:most].to_pylist()

    def places(self, lines: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return where some columns of some lines are among the fields."""
        there = columns < self.counts[lines, None]
        return np.where(there, self.starts[lines, None] + columns, self.starts[-1])


@dataclass(frozen=True)
class Cells:
    """A table of text. Reshaping it only moves places, so each cell still knows its line."""

    grid: Grid
    places: np.ndarray  # Of shape (rows, columns).
    lines: np.ndarray  # Each row's line, from 1.
    names: list[str]  # An unnamed column has the name "".
    aliases: list[list[str]]  # Everything that the header rows say of each column.

    def __len__(self) -> int:
        return len(self.places)

    def column(self, number: int) -> pa.Array:
        """Return a column's text."""
        return self.grid.fields.take(self.places[:, number])

    @cached_property
    def uses(self) -> Counter[str]:
        """How many columns have each name."""
        return Counter(self.names)

    def sampled_rows(self, count: int) -> np.ndarray:
        """Return about so many rows, spread over the table."""
        return np.unique(np.linspace(0, len(self) - 1, count).astype(int))

    def sample(self, rows: int) -> tuple[pa.Array, tuple[int, ...]]:
        """Return the text of the sampled rows, flat, and its shape."""
        some = self.places[self.sampled_rows(rows)]
        return self.grid.fields.take(some.ravel()), some.shape

    def line(self, row: int, column: int) -> int:
        """Return the line of one cell."""
        place = self.places[row, column]
        if place == self.grid.starts[-1]:
            return int(self.lines[row])
        return int(np.searchsorted(self.grid.starts, place, side="right"))

    def rows(self, which: np.ndarray | slice) -> "Cells":
        """Return some of the rows."""
        return replace(self, places=self.places[which], lines=self.lines[which])
