"""One file as named series on a time index."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd

from critcorr.cli.reader import (
    containers,
    doubts,
    layout,
    numbers,
    patterns,
    separators,
    shapes,
    source,
    times,
)
from critcorr.cli.reader.cells import Cells
from critcorr.cli.reader.settings import InputError, Note, Notes, Settings

_SAMPLED = 50  # Rows that show which columns hold numbers.
_LISTED = 12
_READING_FLAGS = re.compile(
    "--(?:{})\\b".format("|".join(each.name.replace("_", "-") for each in fields(Settings)))
)


def _read(path: str, settings: Settings, notes: Notes) -> tuple[Cells, pd.Index | None]:
    """Return a file's cells, and its times if it keeps them apart."""
    data = source.read_bytes(path, settings, notes)
    if containers.is_netcdf(data):
        frame = containers.read_netcdf(data, settings)
        timed = not (settings.no_time or isinstance(frame.index, pd.RangeIndex))
        return containers.cells_of_frame(
            frame.reset_index(drop=True)
        ), frame.index if timed else None
    if data.startswith(b"PAR1"):
        return containers.cells_of_frame(containers.read_parquet(data)), None
    if containers.is_stata(data):
        return containers.cells_of_frame(containers.read_stata(data)), None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid = containers.read_workbook(data, settings)
    else:
        grid = separators.grid_of_text(source.decode(data, settings, notes), settings)
    return layout.cells_of(grid, settings, notes), None


class Table:
    """A file's series. A column's numbers are read, and its faults raised, only when it is used.

    `suffix` is "1" or "2" for one of two files, whose own options end in it.
    """

    def __init__(self, path: str, settings: Settings, suffix: str = "") -> None:
        self.label = "standard input" if path == "-" else Path(path).name
        self._settings, self._suffix, self._labels = settings, suffix, ""
        self._notes: Notes = []
        self._time_columns: list[int] = []
        self.filtered = False  # Whether --where chose among its rows.
        with self._blamed():
            self._cells, self.index = _read(path, settings, self._notes)
            self._keep_where()
            if settings.unwrap:
                self._cells = shapes.unwrapped(self._cells)
            elif self.index is None and not settings.no_time:
                self._find_times()
            self.columns = self._series_columns()
            if self._unused:
                self._notes.append(
                    Note(f"not used, as holding no numbers: {self._listed(self._unused)}")
                )
            if not self.columns:
                raise InputError("has no column of numbers besides the time (--no-time uses it)")
            if settings.lines is None and settings.header_line is None:
                doubts.question_ends(self._cells, self.columns, self.index is not None, self._notes)
            if self.index is None:
                doubts.question_wrapping(self._cells, self.columns, self._notes)

    def _own_flags(self, text: str) -> str:
        return _READING_FLAGS.sub(lambda flag: flag[0] + self._suffix, text)

    @contextmanager
    def _blamed(self, column: int | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            where = "" if column is None else f", column {self.name(column)!r}"
            raise InputError(f"{self.label}{where}: {self._own_flags(str(error))}") from error

    @property
    def notes(self) -> Notes:
        """Everything that was decided on the user's behalf."""
        return [
            Note(f"{self.label}: {self._own_flags(text)}", routine) for text, routine in self._notes
        ]

    def _keep_where(self) -> None:
        for condition in self._settings.where:
            name, equals, wanted = (part.strip() for part in condition.partition("="))
            if not equals:
                raise InputError(f"--where takes COLUMN=VALUE, not {condition!r}")
            if "where" in self._settings.shared and not self._matches(name):
                continue
            text = self._cells.column(self._find(name))
            kept = patterns.matches(
                text, re.sub(r"([^\w\s\x80-\U0010ffff])", r"\\\1", wanted), ignore_case=True
            )
            if not kept.any():
                some = ", ".join(text.unique().to_pylist()[:_LISTED])
                raise InputError(
                    f"no row has {name!r} equal to {wanted!r}; its values include {some}"
                )
            self._cells, self.filtered = self._cells.rows(kept), True
            self.index = None if self.index is None else self.index[kept]

    def _find_times(self) -> None:
        settings, notes = self._settings, self._notes
        columns = (
            [self._find(name.strip()) for name in settings.time.split(",")]
            if settings.time
            else None
        )
        reshaped = (
            None
            if columns
            else shapes.by_years(self._cells, settings, notes)
            or shapes.in_rows(self._cells, settings, notes)
        )
        if reshaped:
            self._cells, index = reshaped
        elif columns := columns or times.time_columns(self._cells):
            self._time_columns = columns
            index = times.read_times(self._cells, columns, settings, notes)
        else:
            return
        if not index.is_unique and not reshaped:
            found = shapes.unstacked(
                self._cells, index, self._time_columns, self._series_columns(index), notes
            )
            if found:
                (self._cells, index, self._labels), self._time_columns = found, []
        self._order(index, ",".join(self._cells.names[k] or str(k + 1) for k in self._time_columns))

    def _order(self, index: pd.Index, column: str) -> None:
        """Put the rows in time order, refusing repeated or absurd times."""
        if not index.is_unique:
            row = int(index.duplicated().argmax())
            raise InputError(
                f"line {self._cells.lines[row]}: {index[row]} is a repeated time; mend it, choose "
                "rows with --lines or --where, or use --time or --no-time"
            )
        shuffled = not (index.is_monotonic_increasing or index.is_monotonic_decreasing)
        if not index.is_monotonic_increasing:
            how = "unsorted" if shuffled else "newest first"
            self._notes.append(Note(f"the rows were {how}, and were put in time order"))
            order = index.argsort()
            self._cells, index = self._cells.rows(order), index[order]
        confirmed = bool(self._settings.time) or not column
        kept = slice(
            doubts.question_times(self._cells, index, shuffled, column, confirmed, self._notes)
        )
        self._cells, self.index = self._cells.rows(kept), index[kept]

    def _series_columns(self, index: pd.Index | None = None) -> list[int]:
        """Return the columns of numbers that are not the time, in any spelling, or a row count."""
        cells, index = self._cells, self.index if index is None else index
        sample, shape = cells.sample(_SAMPLED)
        numeric = patterns.matches(sample, patterns.NUMBER).reshape(shape).sum(axis=0)
        present = (~patterns.missing(sample, self._settings.missing)).reshape(shape).sum(axis=0)
        for k in np.flatnonzero(present == 0).tolist():  # It may have values elsewhere.
            text = cells.column(k)
            numeric[k], present[k] = (
                patterns.matches(text, patterns.NUMBER).sum(),
                (~patterns.missing(text, self._settings.missing)).sum(),
            )
        series = (2 * numeric >= present) & (present > 0)
        self._unused = [
            k
            for k in np.flatnonzero(~series).tolist()
            if k not in self._time_columns and (present[k] or cells.names[k])
        ]
        series[self._time_columns] = False
        if self._time_columns and isinstance(index, pd.DatetimeIndex):
            years = index.year.to_numpy()[cells.sampled_rows(_SAMPLED), None]
            offset = numbers.loosely(sample).reshape(shape) - years
            series &= ~((offset >= 0) & (offset <= 1)).all(axis=0)
        return [
            k
            for k in np.flatnonzero(series).tolist()
            if not (self._time_columns and k < 2 and times.is_row_counter(cells, k))
        ]

    def name(self, column: int) -> str:
        """Return a column's name, made unique; its number or the file's name if it has none."""
        names = self._cells.names
        if not names[column]:
            lone = len(names) - len(self._time_columns) == 1
            return self.label.partition(".")[0] or self.label if lone else f"column {column + 1}"
        return (
            f"{names[column]} (column {column + 1})"
            if self._cells.uses[names[column]] > 1
            else names[column]
        )

    def _matches(self, wanted: str) -> list[int]:
        """Return the columns with this name; failing that, in any case; then as an alias."""
        cells, folded = self._cells, wanted.casefold()
        for same in (
            lambda k: wanted in (cells.names[k], self.name(k)),
            lambda k: cells.names[k].casefold() == folded,
            lambda k: folded in map(str.casefold, [*cells.aliases[k], " ".join(cells.aliases[k])]),
        ):
            if found := [k for k in range(len(cells.names)) if same(k)]:
                return found
        return (
            [int(wanted) - 1] if wanted.isdecimal() and 1 <= int(wanted) <= len(cells.names) else []
        )

    def _find(self, wanted: str) -> int:
        found = self._matches(wanted)
        if len(found) > 1:
            numbered = ", ".join(str(k + 1) for k in found[:_LISTED])
            raise InputError(
                f"has {len(found)} columns named {wanted!r}; give the number of one: {numbered}"
            )
        if not found:
            raise InputError(
                f"has no column {wanted!r}; it has {self._listed(range(len(self._cells.names)))}"
            )
        return found[0]

    def _listed(self, columns: range | list[int]) -> str:
        """Return column names for a message."""
        more = ", ..." if len(columns) > _LISTED else ""
        return ", ".join(repr(self.name(k)) for k in columns[:_LISTED]) + more

    def contents(self) -> str:
        """Say which series the file has, for a message."""
        unused = f" (and no numbers in {self._listed(self._unused)})" if self._unused else ""
        labels = f", one for each {self._labels!r}" if self._labels else ""
        doubt = "".join(
            f" ({self._own_flags(text)})" for text, routine in self._notes if not routine
        )
        return f"{self.label} has the series {self._listed(self.columns)}{labels}{unused}{doubt}"

    def has(self, wanted: str) -> bool:
        """Whether a column has this name or number."""
        return bool(self._matches(wanted))

    def find(self, wanted: str) -> int:
        """Return the column with this name, or with this number counting from 1."""
        with self._blamed():
            column = self._find(wanted)
            if column in self._time_columns:
                raise InputError(f"{wanted!r} tells the time; --no-time makes it a series")
        return column

    def series(self, column: int) -> pd.Series:
        """Return a column as floats in time order."""
        cells, found = self._cells, Notes()
        with self._blamed(column):
            values = numbers.parse(
                cells.column(column),
                self._settings,
                cells.grid.sep,
                lambda row: cells.line(row, column),
                found,
            )
        if not self._settings.keep_sentinels:
            values = numbers.without_sentinels(values, found)
        self._notes += [
            Note(f"in {self.name(column)!r}, {text}", routine) for text, routine in found
        ]
        return pd.Series(values, self.index, name=self.name(column))
