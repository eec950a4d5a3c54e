"""Rows that are short of fields in a file of spaced columns: blanks, and values that touch."""

import re

import numpy as np
import pyarrow as pa

from critcorr.cli.reader.cells import Grid
from critcorr.cli.reader.patterns import is_missing, is_value
from critcorr.cli.reader.separators import with_rows
from critcorr.cli.reader.settings import InputError, Note, Notes, Settings

_MODELS = 40  # Full rows whose positions stand for the columns'.
YEAR_BY_MONTHS = 13  # Fields. The last row of such a table may be an unfinished year.
_TOUCHING = re.compile(r"(?<=\d)(?=-\d+\.\d|-9{2,}(?!\d*[-/]\d\d?\b))")
_PART_OF_YEAR = re.compile(r"\d\d?|[A-Za-z]+\d*\.?")
YEAR = re.compile(r"[12]\d{3}\W*")


def apart(row: list[str]) -> list[str]:
    """Return fields with any negative number split from the number that it touches."""
    return [
        part for field in row for part in ([field] if is_value(field) else _TOUCHING.split(field))
    ]


def _spans(line: str) -> list[tuple[int, int]]:
    return [field.span() for field in re.finditer(r"\S+", line.expandtabs())]


def _by_position(line: str, spans: np.ndarray) -> list[str] | None:
    """Return a line's fields under the columns, given the (rows, columns, 2) spans of full rows."""
    line, (starts, ends) = line.expandtabs(), np.moveaxis(spans, 2, 0)
    if (ends == ends[0]).all():  # Flush right, so the widths are known even where values touch.
        parts = [line[a:b] for a, b in zip([0, *ends[0][:-1]], [*ends[0][:-1], None], strict=True)]
        fields = [part.strip() for part in parts]
        flush = all(
            not field or not part[-1].isspace()
            for field, part in zip(fields[:-1], parts, strict=False)
        )
        if flush and all(
            " " not in f and (is_value(f) or is_missing(f) or f.isalpha()) for f in fields
        ):
            return fields
    low, high = starts.min(axis=0), ends.max(axis=0)
    # Columns that merely follow each other after one space say nothing of where a blank is.
    if (low[1:] < high[:-1]).any() or (starts[:, 1:] - ends[:, :-1] == 1).all():
        return None
    fields = [""] * len(low)
    for start, end in _spans(line):
        under = np.flatnonzero((start < high) & (end > low))
        if len(under) != 1 or fields[under[0]]:
            return None
        fields[under[0]] = line[start:end]
    return fields


def mended(grid: Grid, data: np.ndarray, width: int, settings: Settings, notes: Notes) -> Grid:
    """Return the grid with each short line of `data` given a field for every column."""
    assert grid.lines is not None
    short, full = data[grid.counts[data] < width], data[grid.counts[data] == width]
    if not len(short):
        return grid
    models = (
        full[np.unique(np.linspace(0, len(full) - 1, _MODELS).astype(int))] if len(full) else full
    )
    spans = [own for k in models if len(own := _spans(grid.lines[k].as_py())) == width]
    yearly = len(models) and all(YEAR.fullmatch(grid.row(k)[0]) for k in models)
    changed = {}
    for k in short.tolist():
        row = apart(grid.row(k))
        if len(row) == width:
            changed[k] = row
        elif yearly and len(row) == width - 1 and _PART_OF_YEAR.fullmatch(row[0]):
            changed[k] = ["", *row]  # The year stands only on its first row.
        elif settings.pad_rows or (k == data[-1] and width >= YEAR_BY_MONTHS):
            changed[k] = row
        elif spans and (fields := _by_position(grid.lines[k].as_py(), np.array(spans))):
            changed[k] = fields
        else:
            raise InputError(
                f"line {k + 1} has {len(row)} fields where the others have {width}, and "
                "their places "
                "do not show which are missing; if it is the last ones, pass --pad-rows"
            )
    notes.append(
        Note(f"{len(short):,} short line(s), from line {short[0] + 1}, were fitted to the columns")
    )
    rows = pa.ListArray.from_arrays(grid.starts, grid.fields)
    return Grid.of(with_rows(rows, changed), grid.lines, grid.sep)
