"""One file as named series on a time index."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from critcorr.cli.reader import (
    containers,
    frequencies,
    numbers,
    patterns,
    plausibility,
    sentinels,
    shapes,
    source,
    spans,
    times,
)
from critcorr.cli.reader.settings import InputError, Note, Notes, Settings
from critcorr.inputs.times.intervals import stating

_LISTED = 12
_READING_FLAGS = re.compile(
    "--(?:{})\\b".format(
        "|".join(each.name.replace("_", "-") for each in fields(Settings) if each.name != "sel")
    )
)


class Table:
    """A file's series. A column's numbers are read, and its faults raised, only when it is used.

    `suffix` is "1" or "2" for one of two files, whose own options end in it.
    """

    def __init__(self, path: str, settings: Settings, suffix: str = "") -> None:
        self.label = "standard input" if path == "-" else Path(path).name
        self._settings, self._suffix, self._labels = settings, suffix, ""
        self._source_notes = Notes()
        self.filtered: set[str] = set()  # The conditions of --where that chose among its rows.
        self.frequencies: list[str] = []  # Those of its rows, from the finest, if they are mixed.
        with self._blamed():
            self._source = containers.read(path, settings, self._source_notes)
        self._assemble(None)

    def __len__(self) -> int:
        return len(self._cells)

    def match(self, partner: list[str] | pd.Index | None) -> None:
        """Of mixed frequencies take that of another series, given its times or its frequencies."""
        if self.frequencies and partner is not None:
            frequencies_wanted = partner if isinstance(partner, list) else [frequencies.of(partner)]
            self._assemble(
                next((each for each in self.frequencies if each in frequencies_wanted), None)
            )

    def _assemble(self, frequency: str | None) -> None:
        settings, (self._cells, self.index) = self._settings, self._source
        self._notes = Notes()
        self._time_columns: list[int] = []
        with self._blamed():
            self._keep_where()
            self.index = None if self.index is None else times.in_zone(self.index, settings)
            if settings.unwrap:
                self._cells = shapes.unwrapped(self._cells)
            elif self.index is None and not settings.no_time:
                index = self._find_times(frequency)
                self.index = None if index is None else self._ordered(index)
            self.columns = self._series_columns()
            if settings.stamps and self.index is not None:
                self.index = stating(self.index, settings.stamps)
            self._keep_span()
            if self._unused:
                self._notes.tell(f"not used, as holding no numbers: {self._listed(self._unused)}")
            if not self.columns:
                raise InputError("has no column of numbers besides the time (--no-time uses it)")
            if settings.lines is None and settings.header_line is None:
                plausibility.check_ends(
                    self._cells, self.columns, self.index is not None, self._notes
                )
            if self.index is None:
                plausibility.check_wrapping(self._cells, self.columns, settings)

    @property
    def time_name(self) -> str:
        """Where the time was found, in words."""
        names = (self._cells.names[k] or f"column {k + 1}" for k in self._time_columns)
        return ", ".join(names) or str(getattr(self.index, "name", None) or "the table's headings")

    def doubt_of_time(self, used: Collection[int]) -> str | None:
        """Name a column that could be the time, if none was found, given the series in use."""
        untimed = self.index is None and not self._settings.no_time
        if not (untimed and (name := times.unread(self._cells, used))):
            return None
        return (
            f"{self.label}: {name!r} looks like time, but was not understood; name the time's "
            f"columns with --time{self._suffix}, or keep the rows' order with --no-time"
        )

    def _keep_span(self) -> None:
        for name, span in spans.selections(self._settings.sel).items():
            if name != "time" and not set(self.matching(name)) & set(self._time_columns):
                raise InputError(f"--sel takes only the time of a table; for {name!r} use --where")
            if self.index is None:
                raise InputError("has no time for --sel; name it with --time, or use --lines")
            kept = spans.in_span(self.index, span)
            self._cells, self.index = self._cells.rows(kept), self.index[kept]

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
    def notes(self) -> list[Note]:
        """Everything that was decided on the user's behalf."""
        found = self._source_notes + self._notes
        return [Note(f"{self.label}: {self._own_flags(text)}", routine) for text, routine in found]

    def _keep_where(self) -> None:
        for condition in self._settings.where:
            name, equals, wanted = (part.strip() for part in condition.partition("="))
            if not equals:
                raise InputError(f"--where takes COLUMN=VALUE, not {condition!r}")
            if condition in self._settings.shared and not self.matching(name):
                continue
            text = self._cells.text(self._find(name))
            kept = pc.equal(pc.utf8_lower(text), pc.utf8_lower(wanted)).to_numpy(False)
            if not kept.any():
                some = "its values include " + ", ".join(text.unique().to_pylist()[:_LISTED])
                raise InputError(f"no row has {name!r} equal to {wanted!r}; {some}")
            self._cells = self._cells.rows(kept)
            self.filtered.add(condition)
            self.index = None if self.index is None else self.index[kept]

    def _find_times(self, frequency: str | None) -> pd.Index | None:
        cells, settings, notes = self._cells, self._settings, self._notes
        if not settings.time and (
            reshaped := shapes.by_years(cells, notes) or shapes.in_rows(cells, settings, notes)
        ):
            self._cells, index = reshaped
            return index
        given = settings.time and [self._find(name.strip()) for name in settings.time.split(",")]
        if not (parts := times.parts_among(cells, given) if given else times.time_columns(cells)):
            return None
        columns = list(parts.values())
        cells, self.frequencies = frequencies.one_of(cells, columns, settings, frequency, notes)
        self._cells, self._time_columns = cells, columns
        index = times.in_zone(times.read_times(cells, parts, settings, notes), settings)
        if not index.is_unique:
            series = self._series_columns(index)
            if found := shapes.unstacked(cells, index, columns, series, notes):
                (self._cells, index, self._labels), self._time_columns = found, []
        return index

    def _ordered(self, index: pd.Index) -> pd.Index:
        """Put the rows in time order, refusing repeated or absurd times."""
        if not index.is_unique:
            row = int(index.duplicated().argmax())
            raise InputError(
                f"line {self._cells.line(row)}: {index[row]} is a repeated time; mend it, choose "
                "rows with --lines, or use --time or --no-time"
            )
        shuffled = not (index.is_monotonic_increasing or index.is_monotonic_decreasing)
        if not index.is_monotonic_increasing:
            how = "unsorted" if shuffled else "newest first"
            self._notes.warn(f"the rows were {how}, and were put in time order")
            order = index.argsort()
            self._cells, index = self._cells.rows(order), index[order]
        column = ",".join(self._cells.names[k] or str(k + 1) for k in self._time_columns)
        confirmed = bool(self._settings.time) or not column
        kept = plausibility.check_times(
            self._cells, index, shuffled, column, confirmed, self._notes
        )
        self._cells = self._cells.rows(np.arange(kept)) if kept < len(index) else self._cells
        return index[:kept]

    def _series_columns(self, index: pd.Index | None = None) -> list[int]:
        """Return the columns of numbers that are not the time, in any spelling, or a row count."""
        cells, index = self._cells, self.index if index is None else index
        is_number = partial(patterns.matches, pattern=patterns.NUMBER)
        is_missing = partial(patterns.missing, marks=self._settings.missing)
        numeric, present = cells.shares(is_number), 1 - cells.shares(is_missing)
        for k in np.flatnonzero(present == 0).tolist():  # It may have values elsewhere.
            text = cells.text(k)
            numeric[k], present[k] = is_number(text).sum(), (~is_missing(text)).sum()
        series = (2 * numeric >= present - 1e-9) & (present > 0)
        others = np.setdiff1d(np.flatnonzero(~series), self._time_columns).tolist()
        self._unused = [k for k in others if present[k] or cells.names[k]]
        series[self._time_columns] = False
        if self._time_columns and isinstance(index, pd.DatetimeIndex):
            # A decimal year beside the dates is the time again.
            yearlike = cells.shares(partial(patterns.matches, pattern=r"\d{4}([.,]\d*)?")) == 1
            for k in np.flatnonzero(yearlike).tolist():
                offset = numbers.loosely(cells.column(k)) - index.year.to_numpy()
                series[k] &= not ((offset >= 0) & (offset <= 1)).all()
            # So are dates in digits, such as the end of each row's period.
            digits = cells.shares(partial(patterns.matches, pattern=r"\d{6,14}")) == 1
            for k in np.flatnonzero(digits & series).tolist():
                series[k] = not times.is_coded(cells, k)
        for k in np.flatnonzero(series[:2]).tolist():
            numbering = self._time_columns or (any(cells.names) and not self._settings.no_time)
            series[k] = not (numbering and times.is_row_counter(cells, k))
        return np.flatnonzero(series).tolist()

    def name(self, column: int) -> str:
        """Return a column's name, made unique; its number or the file's name if it has none."""
        names = self._cells.names
        if not names[column]:
            single = len(names) - len(self._time_columns) == 1
            return self.label.partition(".")[0] or self.label if single else f"column {column + 1}"
        repeated = self._cells.uses[names[column]] > 1
        return f"{names[column]} (column {column + 1})" if repeated else names[column]

    def matching(self, wanted: str) -> list[int]:
        """Return the columns with this name; failing that, in any case; then as an alias."""
        cells, folded = self._cells, wanted.casefold()
        for same in (
            lambda k: wanted in (cells.names[k], self.name(k)),
            lambda k: cells.names[k].casefold() == folded,
            lambda k: folded in map(str.casefold, [*cells.aliases[k], " ".join(cells.aliases[k])]),
        ):
            if found := [k for k in range(len(cells.names)) if same(k)]:
                return found
        numbered = wanted.isdecimal() and 1 <= int(wanted) <= len(cells.names)
        return [int(wanted) - 1] if numbered else []

    def _find(self, wanted: str) -> int:
        found = self.matching(wanted)
        if len(found) > 1:
            remedy = "give the number of one: " + ", ".join(str(k + 1) for k in found[:_LISTED])
            raise InputError(f"has {len(found)} columns named {wanted!r}; {remedy}")
        if not found:
            every = self._listed(range(len(self._cells.names)))
            encoding = source.encoding_for(wanted, self._cells.names)
            cure = f"; --encoding {encoding} reads that name" if encoding else ""
            raise InputError(f"has no column {wanted!r}; it has {every}{self._spread}{cure}")
        return found[0]

    def _listed(self, columns: range | list[int]) -> str:
        """Return column names for a message."""
        more = ", ..." if len(columns) > _LISTED else ""
        return ", ".join(repr(self.name(k)) for k in columns[:_LISTED]) + more

    @property
    def _spread(self) -> str:
        return f", one for each {self._labels!r}" if self._labels else ""

    def contents(self) -> str:
        """Say which series the file has, for a message."""
        unused = f" (and no numbers in {self._listed(self._unused)})" if self._unused else ""
        warned = "".join(f" ({n.text[len(self.label) + 2 :]})" for n in self.notes if not n.routine)
        series = self._listed(self.columns) + self._spread
        return f"{self.label} has the series {series}{unused}{warned}"

    def find(self, wanted: str) -> int:
        """Return the column with this name, or with this number counting from 1."""
        with self._blamed():
            column = self._find(wanted)
            if column in self._time_columns:
                raise InputError(f"{wanted!r} tells the time; --no-time makes it a series")
        return column

    def series(self, column: int, labels: bool = False) -> pd.Series:
        """Return a column as floats in time order; with `labels`, as text if it has none."""
        cells, found = self._cells, Notes()
        if labels and column in self._unused:
            words = pd.Series(cells.text(column).to_pylist(), self.index, object, self.name(column))
            return words.mask(patterns.missing(cells.text(column), self._settings.missing))
        settings, line = self._settings, partial(cells.line, column=column)
        with self._blamed(column):
            values = numbers.parse(cells.column(column), settings, line, found)
        if not self._settings.keep_sentinels:
            values = sentinels.without(values, found)
        for text, routine in found:
            self._notes.tell(f"in {self.name(column)!r}, {text}", routine)
        return pd.Series(values, self.index, name=self.name(column))
