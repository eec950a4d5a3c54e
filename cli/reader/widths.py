"""Rows that are short of fields in a file of spaced columns: blanks, and values that touch."""

import re
from itertools import pairwise

import numpy as np

from critcorr.cli.reader.cells import Grid, spread
from critcorr.cli.reader.patterns import is_blank_or_value, is_value
from critcorr.cli.reader.settings import InputError, Notes, Settings

_MODELS = 40  # Full rows whose positions stand for the columns'.
YEAR_BY_MONTHS = 13  # Fields. The last row of such a table may be an unfinished year.
_TOUCHING = re.compile(r"(?<=\d)(?=-\d+\.\d|-9{2,}(?!\d*[-/]\d\d?\b))")
_PART_OF_YEAR = re.compile(r"\d\d?|[A-Za-z]+\d*\.?")
YEAR = re.compile(r"[12]\d{3}\W*")


def apart(row: list[str]) -> list[str]:
    """Return fields with any negative number split from the number that it touches."""
    return [part for f in row for part in ([f] if is_value(f) else _TOUCHING.split(f))]


def _spans(line: str) -> list[tuple[int, int]]:
    return [field.span() for field in re.finditer(r"\S+", line.expandtabs())]


def _by_position(line: str, spans: np.ndarray) -> list[str] | None:
    """Return a line's fields under the columns, given the (rows, columns, 2) spans of full rows."""
    line, (starts, ends) = line.expandtabs(), np.moveaxis(spans, 2, 0)
    if (ends == ends[0]).all():  # Flush right, so the widths are known even where values touch.
        parts = [line[a:b] for a, b in zip([0, *ends[0][:-1]], [*ends[0][:-1], None], strict=True)]
        fields = [part.strip() for part in parts]
        flush = not any(part.strip() and part[-1].isspace() for part in parts[:-1])
        single = all(" " not in f and (is_blank_or_value(f) or f.isalpha()) for f in fields)
        if flush and single:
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
    models = full[spread(len(full), _MODELS)]
    spans = [
        line_spans for k in models if len(line_spans := _spans(grid.lines[k].as_py())) == width
    ]
    yearly = len(models) and all(YEAR.fullmatch(grid.row(k)[0]) for k in models)
    fields = grid.fields.to_pylist()
    rows = [fields[start:stop] for start, stop in pairwise(grid.starts.tolist())]
    for k in short.tolist():
        rows[k] = row = apart(rows[k])
        if yearly and len(row) == width - 1 and _PART_OF_YEAR.fullmatch(row[0]):
            row.insert(0, "")  # The year stands only on its first row.
        elif len(row) == width or settings.pad_rows or (k == data[-1] and width >= YEAR_BY_MONTHS):
            continue
        elif spans and (placed := _by_position(grid.lines[k].as_py(), np.array(spans))):
            rows[k] = placed
        else:
            raise InputError(
                f"line {k + 1} has {len(row)} fields where the others have {width}, and their "
                "places do not show which are missing; if it is the last ones, pass --pad-rows"
            )
    first = short[0] + 1
    notes.tell(f"{len(short):,} short line(s), from line {first}, were fitted to the columns")
    return Grid.of(rows, lines=grid.lines, sep=grid.sep)
