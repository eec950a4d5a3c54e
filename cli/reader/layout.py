"""Finding the table among a file's lines. Every line is data, header, or told of in a note."""

from dataclasses import replace

import numpy as np

from critcorr.cli.reader import widths
from critcorr.cli.reader.cells import Cells, Grid
from critcorr.cli.reader.header import header_of
from critcorr.cli.reader.patterns import is_value
from critcorr.cli.reader.rows import Rows
from critcorr.cli.reader.separators import SPACE, comments
from critcorr.cli.reader.settings import InputError, Notes, Settings

_ANOTHER_TABLE = 5  # Skipped lines of numbers that are too many for a title or a footer.
_FEWEST_ROWS = 3  # Fewer lines of numbers, set apart from the rest, are a title or a footer.
_KEY_COLUMNS = 3  # A year, a month and a day.
_HEAD = 12  # Lines above the data that may be repeated further down, as on a new page.
_MOST_BREAKS, _MOST_KEYS = 200, 2000  # As many as are looked at. Later repeats are refused anyway.


def _head(grid: Grid, first: int) -> list[list[str]]:
    return [grid.row(k) for k in range(max(first - _HEAD, 0), first) if grid.filled[k]]


def _restarts(rows: Rows, before: np.ndarray, line: int) -> bool:
    """Whether a line's time is one that the lines before it have had."""
    for size in range(1, min(_KEY_COLUMNS, rows.width) + 1):
        places = rows.grid.places(np.r_[before[:_MOST_KEYS], line], np.arange(size))
        *earlier, stamp = zip(
            *(rows.grid.fields.take(p).to_pylist() for p in places.T), strict=True
        )
        if len(set(earlier)) == len(earlier):
            return stamp in earlier
    return False


def _opens_table(rows: Rows, before: np.ndarray, line: int, commented: np.ndarray) -> bool:
    """Whether a line after a break starts a new table: with other names, or its times again."""
    grid, head, between = rows.grid, _head(rows.grid, rows.data[0]), range(before[-1] + 1, line)
    written = [k for k in between if grid.filled[k]]
    text = [grid.row(k) for k in written if not commented[k]]
    if rows.timed:
        names = (row for row in text if rows.width <= sum(map(bool, row)) <= rows.width + 1)
        return any(row not in head for row in names) or _restarts(rows, before, line)
    # With no times, only a header or a title that is set apart can tell.
    named = all(len(row) > 1 and not any(map(is_value, row)) for row in text)
    repeated = any(grid.row(k) in head for k in written)
    return repeated or (bool(text) and (named or len(written) < len(between)))


def _tables(rows: Rows, commented: np.ndarray) -> list[np.ndarray]:
    data, cuts = rows.data, [0]
    for cut in np.flatnonzero(np.diff(data) > 1)[:_MOST_BREAKS] + 1:
        if _opens_table(rows, data[cuts[-1] : cut], data[cut], commented):
            cuts.append(cut)
    tables = np.split(data, cuts[1:])
    return [table for table in tables if len(table) >= _FEWEST_ROWS] or tables


def _choose(tables: list[np.ndarray], settings: Settings, notes: Notes) -> int:
    number = settings.table or 1
    if number > len(tables):
        if "table" in settings.shared and len(tables) == 1:
            return 0
        raise InputError(f"has {len(tables)} table(s), so there is no --table {number}")
    if len(tables) > 1 and not settings.table:
        starts = ", ".join(str(table[0] + 1) for table in tables[:12])
        message = f"has {len(tables)} tables, from lines {starts}"
        notes.warn(f"{message}; the first was read (--table 2 reads the next)")
    return number - 1


def _with_spoiled(rows: Rows, data: np.ndarray) -> np.ndarray:
    """Add the lines of text among the data that fill a row, so that they are refused by line."""
    grid, head = rows.grid, _head(rows.grid, data[0])
    inside = rows.usable[(rows.usable > data[0]) & (rows.usable < data[-1])]
    others = np.setdiff1d(inside, data, assume_unique=True)
    full = (grid.counts[others] == rows.width) & ((grid.filled[others] > 1) | (not rows.timed))
    spoiled = [k for k in others[full] if grid.row(k) not in head]
    return np.union1d(data, spoiled) if spoiled else data


def _with_blanks(
    grid: Grid, data: np.ndarray, commented: np.ndarray, after: int, settings: Settings
) -> np.ndarray:
    """Add the lines that are missing values: empty fields, and in a lone column blank lines."""
    first, last = data[0], data[-1]
    empty = (grid.counts > 0) & (grid.filled == 0)
    while first - 1 > after and empty[first - 1]:
        first -= 1
    while last + 1 < len(empty) and empty[last + 1]:
        last += 1
    span = np.arange(first, last + 1)
    data = np.union1d(data, span[empty[span]])
    gaps = span[(grid.counts[span] == 0) & ~commented[span]]
    if not len(gaps) or len(gaps) == len(data) - 1:
        return data
    if settings.blank_lines is None:
        raise InputError(
            f"line {gaps[0] + 1} is blank, which in a lone column may be a missing value; "
            "say which with --blank-lines skip or --blank-lines missing"
        )
    return np.union1d(data, gaps) if settings.blank_lines == "missing" else data


def _tell_skipped(rows: Rows, used: np.ndarray, notes: Notes) -> None:
    skipped = np.setdiff1d(rows.usable, used, assume_unique=True)
    above, below = skipped < used.min(), skipped > used.max()
    for where, marks in (("above", above), ("within", ~above & ~below), ("below", below)):
        if not len(lines := skipped[marks]):
            continue
        first, start = lines[0] + 1, " ".join(rows.start_of(lines[0])).strip()[:40]
        text = f"skipped {len(lines):,} line(s) {where} the table, from line {first}: {start!r}"
        filled = {k: list(filter(None, rows.start_of(k))) for k in lines[:_MOST_BREAKS]}
        numeric = [k + 1 for k, row in filled.items() if row[1:] and all(map(is_value, row[1:]))]
        if table := len(numeric) >= _ANOTHER_TABLE:
            text += f"; they may be another table, which --lines {numeric[0]}:{lines[-1] + 1} reads"
        # A line that starts as a row does may be data, so that leaving it out is not routine.
        rowlike = any(is_value(row[0]) and any(map(is_value, row[1:])) for row in filled.values())
        notes.tell(text, routine=not (table or (rowlike and where != "above")))


def cells_of(grid: Grid, settings: Settings, notes: Notes) -> Cells:
    """Cut the table out of a file's lines."""
    total = len(grid.counts)
    openers = grid.places(np.arange(total), np.arange(1))[:, 0]
    commented = comments(grid.fields.take(openers) if grid.lines is None else grid.lines)
    first, last = settings.lines or (1, total)
    span, top = range(max(first - 1, settings.header_line or 0), min(last, total)), 0
    if not len(span):
        raise InputError("has no data after --header-line, or within --lines")
    found = Rows(grid, commented, span, settings)
    tables = [found.data] if settings.lines else _tables(found, commented)
    data = tables[chosen := _choose(tables, settings, notes)]
    if len(tables) > 1:  # Each table may have its own width, so look again at this one alone.
        top = tables[chosen - 1][-1] + 1 if chosen else 0
        found = Rows(grid, commented, range(max(top, span.start), data[-1] + 1), settings)
        data = found.data
    data = _with_spoiled(found, data)
    opening = data[0]
    if settings.lines and (run := found.start_of_run(opening, commented)) < opening:
        # The lines were chosen from within a table, whose names stand above its own first row.
        whole = Rows(grid, commented, range(run, data[-1] + 1), replace(settings, lines=None))
        opening = min(whole.data[0], opening)
    header = header_of(grid, top, opening, found.width, commented, settings.header_line)
    _tell_skipped(found, np.r_[data, header.lines].astype(int), notes)

    width = len(header.names)
    if width == 1:
        data = _with_blanks(grid, data, commented, max(header.lines, default=-1), settings)
    elif not found.timed:  # With no times, a row of empty fields holds a place.
        inside = np.arange(data[0], data[-1])
        data = np.union1d(data, inside[(grid.counts[inside] >= width) & (grid.filled[inside] == 0)])
    if grid.sep == SPACE and not settings.unwrap:
        grid = widths.mended(grid, data[grid.counts[data] > 0], found.width, settings, notes)
    if len(long := [k for k in data[grid.filled[data] > width] if not found.remarked(k, width)]):
        raise InputError(
            f"line {long[0] + 1} has {grid.filled[long[0]]} fields where the others have "
            f"{found.width}; mend it, or if {grid.sep!r} is not the separator, name the --sep"
        )
    fields, places = grid.typed or grid.fields, grid.places(data, np.arange(width))
    return Cells(lambda k: fields.take(places[:, k]), data + 1, *header[:2], grid.sep)
