"""One file as named series on a time index."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from critcorr.cli.reader import layout, numbers, separators, source, times
from critcorr.cli.reader.layout import Cells
from critcorr.cli.reader.settings import InputError, Settings


def _cells(path: str, settings: Settings, notes: list[str]) -> Cells:
    data = source.read_bytes(path)
    if data.startswith(b"PAR1"):
        frame = source.read_parquet(data)
        rows = source.as_text(frame).set_axis(range(frame.shape[1]), axis=1)
        if rows.empty:
            raise InputError("is empty")
        return Cells(rows.set_axis(range(1, len(rows) + 1)), [str(c) for c in frame], None)
    if data.startswith(b"PK\x03\x04"):
        rows = [[field.strip() for field in row] for row in source.read_workbook(data, settings)]
        return layout.cells_of_rows(rows, settings, notes)
    fields, lines, sep = separators.split_text(source.decode(data, settings, notes), settings)
    return layout.cells_of_rows(fields, settings, notes, lines, sep)


class Sheet:
    """A file's table. A column's numbers are read, and its faults raised, only when it is used."""

    def __init__(self, path: str, settings: Settings) -> None:
        self.label = "standard input" if path == "-" else Path(path).name
        self._settings = settings
        self._notes: list[str] = []
        self._unused: list[int] = []
        self.frequency: str | None = None
        with self._blamed():
            self._cells = _cells(path, settings, self._notes)
            self._time_columns: list[int] = []
            self._index = pd.RangeIndex(len(self._cells.rows))
            free = not (settings.time or settings.no_time)
            if free and (wide := times.month_columns(self._cells)):
                self._unfold(*wide)
            elif columns := times.time_columns(self._cells, settings, self._find):
                self._order(columns, times.read_times(self._cells, columns, settings, self._notes))
            self.columns = [i for i in self._cells.rows if self._is_series(i)]
            if not self.columns:
                raise InputError("has no column of numbers besides the time (--no-time uses it)")

    @contextmanager
    def _blamed(self, column: int | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            where = "" if column is None else f", column {self.name(column)!r}"
            raise InputError(f"{self.label}{where}: {error}") from error

    @property
    def notes(self) -> list[str]:
        """Everything that was decided on the user's behalf."""
        return [f"{self.label}: {note}" for note in self._notes]

    def _order(self, columns: list[int], stamps: pd.Series) -> None:
        if not stamps.is_monotonic_increasing:
            how = "newest first" if stamps.is_monotonic_decreasing else "unsorted"
            self._notes.append(f"the rows were {how}, and were put in time order")
        stamps = stamps.sort_values()
        self._cells = self._cells._replace(rows=self._cells.rows.loc[stamps.index])
        self._index, self.frequency = times.frequency(pd.Index(stamps.to_numpy()))
        self._time_columns = columns

    def _unfold(self, year: int, months: list[int]) -> None:
        """Turn a row to a year into a row to a month."""
        self._order([year], times.read_times(self._cells, [year], self._settings, self._notes))
        rows, years = self._cells.rows, np.asarray(self._index, int)
        values = rows[months].to_numpy().ravel()
        long = pd.DataFrame({0: values}, index=np.repeat(rows.index, 12), dtype=str)
        self._cells, self._time_columns = Cells(long, [""], self._cells.sep), []
        ordinals = ((years[:, None] - 1970) * 12 + np.arange(12)).ravel()
        self._index, self.frequency = pd.PeriodIndex.from_ordinals(ordinals, freq="M"), "monthly"
        self._notes.append("read as a year by 12 months (--time COL reads the columns as series)")

    def _is_series(self, column: int) -> bool:
        if column in self._time_columns:
            return False
        text = self._cells.rows[column]
        text = text[numbers.present(text, self._settings)]
        sample = text.iloc[:: max(1, len(text) // 50)]
        if not 2 * sum(map(numbers.is_number, sample)) >= len(sample) > 0:
            if len(sample) or self._cells.names[column]:
                self._unused.append(column)
                self._notes.append(
                    f"column {self.name(column)!r} holds no numbers, and is not used"
                )
            return False
        if self._time_columns and times.is_row_counter(self._cells, column):
            return False
        if isinstance(self._index, pd.PeriodIndex | pd.DatetimeIndex):
            # A year or a decimal date beside the real time column is not a series.
            offset = (
                pd.to_numeric(self._cells.rows[column], errors="coerce")
                - self._index.year.to_numpy()
            )
            return not offset.between(0, 1).all()
        return True

    def name(self, column: int) -> str:
        """Return a column's name, made unique; its number or the file's name if it has none."""
        names = self._cells.names
        if not names[column]:
            lone = len(names) - len(self._time_columns) == 1
            return Path(self.label).stem if lone else f"column {column + 1}"
        repeated = names.count(names[column]) > 1
        return f"{names[column]} (column {column + 1})" if repeated else names[column]

    def _find(self, wanted: str) -> int:
        names = self._cells.names
        for same in (str.__eq__, lambda a, b: a.casefold() == b.casefold()):
            found = [
                i for i, name in enumerate(names) if same(name, wanted) or self.name(i) == wanted
            ]
            if len(found) > 1:
                raise InputError(f"has {len(found)} columns named {wanted!r}; give its number")
            if found:
                return found[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise InputError(f"has no column {wanted!r}; it has {self._listed(range(len(names)))}")

    def _listed(self, columns: range | list[int]) -> str:
        """Return column names for a message."""
        return ", ".join(repr(self.name(i)) for i in columns[:12]) + ", ..." * (len(columns) > 12)

    def contents(self) -> str:
        """Say which series the file has, for a message."""
        unused = f" (and no numbers in {self._listed(self._unused)})" if self._unused else ""
        return f"{self.label} has the series {self._listed(self.columns)}{unused}"

    def find(self, wanted: str) -> int:
        """Return the column with this name, or with this number counting from 1."""
        with self._blamed():
            column = self._find(wanted)
            if column in self._time_columns:
                raise InputError(f"{wanted!r} tells the time; --no-time makes it a series")
        return column

    def series(self, column: int) -> pd.Series:
        """Return a column as floats in time order."""
        found: list[str] = []
        with self._blamed(column):
            values = numbers.parse(self._cells.rows[column], self._settings, self._cells.sep)
        if not self._settings.keep_sentinels:
            values = numbers.without_sentinels(values, found)
        self._notes += [f"in {self.name(column)!r}, {note}" for note in found]
        return values.set_axis(self._index).rename(self.name(column))
