"""A file as lines of fields, and a table as columns of cells."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.cli.reader.patterns import as_text

_SAMPLED = 100


def spread(count: int, most: int) -> np.ndarray:
    """Return the places of up to `most` of `count` rows, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most if count else 0).astype(int))


def mixed(text: pa.Array, numbers: np.ndarray, times: pa.Array | None = None) -> pa.Array:
    """Return cells that each have their own type, as a spreadsheet's do, and a text to judge by."""
    times = pa.nulls(len(text), pa.timestamp("us")) if times is None else times
    return pa.StructArray.from_arrays([text, pa.array(numbers), times], ["text", "number", "time"])


def stored_numbers(column: pa.Array) -> np.ndarray:
    """Return the cells that are stored as numbers, and NaN for the others."""
    if pa.types.is_struct(column.type):
        column = pc.struct_field(column, "number")
    if not is_numeric(column):
        return np.full(len(column), np.nan)
    return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False).copy()


def is_numeric(column: pa.Array) -> bool:
    """Whether a column's type is one of numbers."""
    kind = column.type
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


@dataclass(frozen=True)
class Grid:
    """Every field of every line, end to end, and then a null for the fields that a line lacks."""

    fields: pa.Array
    starts: np.ndarray  # Of each line's fields, and of the empty one.
    lines: pa.Array | None = None  # The lines as written, for text.
    sep: str | None = None
    typed: pa.Array | None = None  # The fields with their types, for a spreadsheet.

    @classmethod
    def of(cls, rows: Iterable[list[str]], **text: pa.Array | str) -> "Grid":
        """Return the grid of a list of fields for each line. Text gives its `lines` and `sep`."""
        fields, starts = list[str](), [0]
        for row in rows:
            fields += row
            starts.append(len(fields))
        return cls(pa.array([*fields, None], pa.string()), np.array(starts), **text)

    @cached_property
    def counts(self) -> np.ndarray:
        """How many fields each line has."""
        return np.diff(self.starts)

    @cached_property
    def filled(self) -> np.ndarray:
        """How far each line's fields reach, not counting empty ones at its end."""
        there = np.flatnonzero(pc.binary_length(self.fields[:-1]).to_numpy())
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
    """A table whose columns are read when they are wanted. They are text, or keep their type."""

    read: Callable[[int], pa.Array]
    lines: np.ndarray  # The line of each row, from 1; or of each cell, if it was reshaped.
    names: list[str]  # An unnamed column has the name "".
    aliases: list[list[str]]  # Everything that the header rows say of each column.
    sep: str | None = None
    preview: "Cells | None" = None  # Some of its rows, if a whole column is costly to read.
    chosen: np.ndarray | None = None  # The rows that are left of those read.

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, number: int) -> pa.Array:
        """Return a column as it is stored."""
        return self.read(number) if self.chosen is None else self.read(number).take(self.chosen)

    def text(self, number: int) -> pa.Array:
        """Return a column as text."""
        return as_text(self.column(number))

    def joined(self, numbers: list[int]) -> pa.Array:
        """Return one column as it is stored, or the text of several, with spaces between."""
        if len(numbers) == 1:
            return self.column(numbers[0])
        return pc.binary_join_element_wise(*map(self.text, numbers), " ")

    @cached_property
    def uses(self) -> Counter[str]:
        """How many columns have each name."""
        return Counter(self.names)

    @cached_property
    def sample(self) -> "Cells":
        """Rows from all over the table, which show what each column holds."""
        whole = self.preview or self
        some = whole.rows(spread(len(whole), _SAMPLED))
        return replace(some, read=cache(some.column), chosen=None)

    def shares(self, marks: Callable[[pa.Array], np.ndarray]) -> np.ndarray:
        """Return the share of each column's sampled text that is marked."""
        text = pa.concat_arrays([self.sample.text(k) for k in range(len(self.names))])
        return marks(text).reshape(len(self.names), -1).mean(axis=1)

    def line(self, row: int, column: int = 0) -> int:
        """Return the line of one cell."""
        return int(self.lines[row] if self.lines.ndim == 1 else self.lines[row, column])

    def rows(self, which: np.ndarray) -> "Cells":
        """Return some of the rows."""
        chosen = (np.arange(len(self)) if self.chosen is None else self.chosen)[which]
        return replace(self, chosen=chosen, lines=self.lines[which])

    def reshaped(
        self, columns: Iterable[int], places: np.ndarray, aliases: list[list[str]]
    ) -> "Cells":
        """Return a table of some columns' cells, counted end to end. A place of -1 is empty."""
        each = [self.column(k) for k in columns]
        if len({column.type for column in each}) > 1:
            each = [mixed(as_text(column), stored_numbers(column)) for column in each]
        flat = pa.concat_arrays([*each, pa.nulls(1, each[0].type)])
        lines, places = self.lines[places % len(self)], places % len(flat)
        names = [labels[0] if labels else "" for labels in aliases]
        return Cells(lambda k: flat.take(places[:, k]), lines, names, aliases, self.sep)
