"""The names of a table's columns, from the rows or comments above it."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from critcorr.cli.reader.cells import Grid
from critcorr.cli.reader.patterns import is_value
from critcorr.cli.reader.separators import COMMENT_MARK, SPACE, split
from critcorr.inputs.times.words import YEAR

_HIGHEST = 12  # Lines above the data in which a header is sought.
_OVER_COLUMNS = 3  # A comment this near the data may have its words placed over the columns.
_TIME_NAME, _LEADING = rf"{YEAR}|date|time|date[ _]?time|timestamp", 3  # And where it is sought.
_UNITS = (
    r"[(\[].*[)\]]|units?|-|%|\$|mm|cm|k?m|k|\W?[cf]|deg.*|hpa|pp[mb]|m/s|y{4}.*|usd|eur|\d+[sdn]"
)


class Header(NamedTuple):
    """Each column's name and other labels, and the lines that they are on."""

    names: list[str]
    aliases: list[list[str]]
    lines: list[int]


def _over_columns(comment: str, example: str) -> list[str]:
    """Match a comment's words to the columns they stand over, if each has one to itself."""
    middles = [sum(field.span()) for field in re.finditer(r"\S+", example)]
    names = [""] * len(middles)
    for word in re.finditer(r"\S+", COMMENT_MARK.sub(lambda m: " " * len(m[0]), comment, count=1)):
        column = min(range(len(middles)), key=lambda i: abs(middles[i] - sum(word.span())))
        if names[column]:
            return []
        names[column] = word[0]
    return names if 2 * names.count("") < len(names) else []


def _labels(grid: Grid, line: int, first: int, width: int, comment: bool) -> list[str]:
    """Return a line as labels for the columns, in whatever way gives each column one."""
    row = grid.row(line)
    if grid.lines is None or grid.sep is None:
        return row
    text = written = grid.lines[line].as_py()
    if comment:
        text = COMMENT_MARK.sub("", text, count=1)
        row = split(text, grid.sep)
    if grid.sep != SPACE and not comment:
        return row
    # A comment may have another separator, and names over spaced columns may hold spaces.
    others = [split(text, sep) for sep in ",;\t|" if sep in text]
    spaced = re.split(r"\s{2,}", text.strip())
    others = [*others, row, spaced] if grid.sep == SPACE else [row, *others, spaced, text.split()]
    if fitting := next((each for each in others if len(each) == width), None):
        return fitting
    if comment:
        near = grid.sep == SPACE and line >= first - _OVER_COLUMNS
        return _over_columns(written, grid.lines[first].as_py()) if near else []
    return ["", *row] if len(row) == width - 1 and line == first - 1 else []  # R's row names.


def _merit(row: list[str]) -> int:
    """Return how many distinct labels a row has that are neither units nor numbers."""
    return sum(not (re.fullmatch(_UNITS, f, re.IGNORECASE) or is_value(f)) for f in {*row} - {""})


def _has_units(row: list[str]) -> bool:
    return any(re.fullmatch(_UNITS, field, re.IGNORECASE) for field in row)


def _names_time(row: list[str]) -> bool:
    """Whether a row names a column of time and some series, as no row of facts does."""
    timely = any(re.fullmatch(_TIME_NAME, label, re.IGNORECASE) for label in row[:_LEADING])
    return timely and _merit(row) > 1


def _rows_above(
    grid: Grid, top: int, first: int, width: int, commented: np.ndarray
) -> dict[int, list[str]]:
    """Return the unbroken block of header rows nearest the data, or else one comment."""
    found: dict[int, list[str]] = {}
    under_names = False  # Whether the last was a comment of units.
    for line in range(first - 1, max(first - _HIGHEST, top) - 1, -1):
        named, comment, written = any(map(_merit, found.values())), commented[line], grid.row(line)
        if named and ((comment and not under_names) or not grid.filled[line]):
            break
        if re.fullmatch(r"[-=_+#% ]*", "".join(written)) and (comment or len(written) != width):
            continue  # A blank line or a rule.
        row = _labels(grid, line, first, width, bool(comment))
        if len(row) < width or not any(row):
            units = line == first - 1 and (_has_units(written) or not _merit(written))
            # Units over spaced columns may skip some.
            if comment or units or not grid.filled[line]:
                continue
            break
        if named and row[0] and sum(map(bool, row)) == 1 < width - 1:
            break  # A title, in a row padded with separators.
        found[line] = row
        # Above names in a comment or over spaced columns, any line that fits is mere prose.
        if under_names := comment and len(found) == 1 and _has_units(row):
            continue
        if comment or width == 1 or (grid.sep == SPACE and 2 * _merit(row) > width):
            break
    return dict(sorted(found.items()))


def header_of(
    grid: Grid, top: int, first: int, width: int, commented: np.ndarray, given: int | None
) -> Header:
    """Return the header over the data that start at line `first`, looking no higher than `top`."""
    rows = _rows_above(grid, top, first, width, commented) if given is None else {}
    if given:
        line = given - 1
        rows[line] = _labels(grid, line, first, width, bool(commented[line])) or grid.row(line)
    size = max([width, *(k + 1 for row in rows.values() for k, label in enumerate(row) if label)])
    padded = [(row + [""] * size)[:size] for row in rows.values()]
    aliases = [[row[k] for row in padded if row[k]] for k in range(size)]
    # The row that names the time gives the names. Failing that it is the most telling row: of
    # equals, the fullest and then the highest.
    # Among several rows, the first cell says what kind of metadata each is, and so does not count.
    start = int(len(padded) > 2 and size > 1)
    merits = [
        (_names_time(row), _merit(row[start:]), sum(map(bool, row[start:]))) for row in padded
    ]
    best = padded[merits.index(max(merits))] if padded else [""] * size
    counts = Counter(best)
    names = [
        " ".join(labels) if not name or (counts[name] > 1 and len(labels) > 1) else name
        for name, labels in zip(best, aliases, strict=True)
    ]
    return Header(names, aliases, list(rows))
