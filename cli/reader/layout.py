"""Find the table among a file's rows: its header, and the text above and below it."""

import re
from collections import Counter
from typing import NamedTuple

import pandas as pd

from critcorr.cli.reader.dates import looks_like_time
from critcorr.cli.reader.numbers import is_missing, is_number
from critcorr.cli.reader.separators import COMMENT, SPACE, is_value, split
from critcorr.cli.reader.settings import InputError, Settings


class Cells(NamedTuple):
    """A table as text. The index holds line numbers; an unnamed column has the name ""."""

    rows: pd.DataFrame
    names: list[str]
    sep: str | None


def _aligned_names(comment: str, example: str) -> list[str] | None:
    """Match a comment's words to the columns they stand over, if each has one to itself."""
    middles = [sum(field.span()) for field in re.finditer(r"\S+", example)]
    names = [""] * len(middles)
    for word in re.finditer(r"\S+", COMMENT.sub(lambda m: " " * len(m[0]), comment, count=1)):
        column = min(range(len(middles)), key=lambda i: abs(middles[i] - sum(word.span())))
        if names[column]:
            return None
        names[column] = word[0]
    return names if 2 * names.count("") < len(names) else None


class _Table:
    """The rows of a file, with the search for where its data start and stop."""

    def __init__(self, rows: list[list[str]], comments: dict[int, str], settings: Settings) -> None:
        self.rows, self.comments, self.settings = rows, comments, settings
        sample = [row for row in rows[:: max(1, len(rows) // 300)] if any(map(is_number, row))]
        sample = sample or [row for row in rows if any(map(is_number, row))]
        if not sample:
            raise InputError("holds no columns of numbers; if it should, name the --sep")
        self.width = Counter(map(len, sample)).most_common(1)[0][0]
        full = [row for row in sample if len(row) == self.width]
        self.valued = [
            2 * sum(map(is_value, column)) > sum(not is_missing(f) for f in column)
            for column in zip(*full, strict=True)
        ]

    def is_data(self, i: int) -> bool:
        """Whether a row has values, or marks of missing ones, where the others have values."""
        fields = [f for f, valued in zip(self.rows[i], self.valued, strict=False) if valued and f]
        good = sum(is_value(f) or is_missing(f) or f in self.settings.missing for f in fields)
        if len(fields) > 1 and looks_like_time(fields[0]):
            return True
        return 2 * good >= len(fields) > 0 and (good == len(fields) or len(fields) > 1)

    def _spoiled(self, i: int) -> bool:
        """Whether a row has the table's width and at least one value."""
        return len(self.rows[i]) == self.width and any(map(is_value, self.rows[i]))

    def is_header(self, i: int) -> bool:
        """Whether a row that looks like data is a header of 0, 1, 2... or of month numbers."""
        row = self.rows[i]
        labels = row[1:] if row and not is_value(row[0]) else row
        counting = any(labels == [str(k + s) for k in range(len(labels))] for s in (0, 1))
        below = [f for later in self.rows[i + 1 : i + 6] for f in later[len(row) - len(labels) :]]
        return (
            counting and len(labels) > 1 and (labels is not row or not all(map(str.isdigit, below)))
        )

    def span(self, ragged: bool) -> tuple[int, int]:
        """Return the first and last row of data. If `ragged`, rows may lack their last fields."""
        start = self.settings.header_line or 0
        usable = [i for i in range(start, len(self.rows)) if any(self.rows[i])]
        least = min(self.width, 2)

        def opens(i: int) -> bool:
            # A short first line of numbers, such as a span of years, is a title.
            size = len(self.rows[i])
            fits = size >= self.width or (size >= least and (ragged or i != usable[0]))
            if self.settings.header_line is not None:
                return fits and (start > 0 or self.is_data(i))
            text_first = self.valued[0] and not (
                is_value(self.rows[i][0]) or is_missing(self.rows[i][0])
            )
            return fits and self.is_data(i) and not text_first and not self.is_header(i)

        first = next((i for i in usable if opens(i)), None)
        if first is None:
            raise InputError("holds no rows of numbers; if it should, name the --sep")
        # A spoiled row next to the data is data too, to be refused by its line, not skipped.
        above = self.rows[max(first - 2, 0)]
        titled = len(above) == self.width and all(f and not is_value(f) for f in above)
        if first - 2 >= start and titled and self._spoiled(first - 1):
            first -= 1

        def closes(i: int) -> bool:
            numbered = self._spoiled(i) and is_value(self.rows[i][0])
            return len(self.rows[i]) >= least and (self.is_data(i) or numbered)

        closing = filter(closes, reversed(usable))
        return first, max(first, next(closing, first))

    def names(self, first: int, lines: list[str] | None, sep: str | None) -> tuple[list[str], int]:
        """Return the column names, and the row they were on (`first` if there is no header)."""
        blank, given = [""] * self.width, self.settings.header_line
        if given == 0:
            return blank, first
        best = None
        for i in [given - 1] if given else range(first - 1, max(first - 12, -1), -1):
            row = self.rows[i]
            if i in self.comments and sep:
                if best:
                    break
                row = split(COMMENT.sub("", self.comments[i], count=1), sep)
                if sep == SPACE and lines and len(row) != self.width and i >= first - 3:
                    row = _aligned_names(self.comments[i], lines[first]) or []
                    if row:
                        return row, i
            if sep == SPACE and lines and len(row) > self.width:  # Names with spaces in them.
                row = re.split(r"\s{2,}", lines[i].strip())
                row = row if len(row) == self.width and i not in self.comments else []
            if len(row) == self.width - 1 and sep == SPACE and all(row) and i == first - 1:
                row = ["", *row]  # R writes no name over the row names.
            named = sum(map(bool, row))
            if given or (len(row) >= self.width and 2 * named > sum(self.valued) and named):
                if best and named < sum(map(bool, best[0])):
                    break
                best = row + blank[len(row) :], i  # Keep looking: this may be a row of units.
                if i in self.comments or self.width == 1 or sep == SPACE or not _has_units(row):
                    break
            elif any(self.rows[i]):
                break
        return best or (blank, first)


def _has_units(row: list[str]) -> bool:
    """Whether a header row looks like units under the real names."""
    units = r"[(\[].*[)\]]|units?|-|%|mm|cm|k?m|k|\W?[cf]|deg.*|hpa|pp[mb]|m/s|y{4}.*|usd|eur"
    return 2 * sum(bool(re.fullmatch(units, f, re.IGNORECASE)) for f in row) >= sum(map(bool, row))


def cells_of_rows(
    rows: list[list[str]],
    settings: Settings,
    notes: list[str],
    lines: list[str] | None = None,
    sep: str | None = None,
) -> Cells:
    """Cut the table out of a file's rows."""
    openers = lines or [row[0] if row else "" for row in rows]
    comments = {i: line for i, line in enumerate(openers) if COMMENT.match(line)}
    rows = [[] if i in comments else row for i, row in enumerate(rows)]
    if (settings.header_line or 0) >= len(rows):
        raise InputError(f"has no data after --header-line {settings.header_line}")
    table = _Table(rows, comments, settings)
    first, last = table.span(ragged=sep != SPACE)
    names, header = table.names(first, lines, sep)
    for where, part in (("above", range(header)), ("below", range(last + 1, len(rows)))):
        if skipped := [i for i in part if any(rows[i])]:
            notes.append(
                f"skipped {len(skipped)} line(s) {where} the table, from line {skipped[0] + 1}: "
                f"{' '.join(rows[skipped[0]]).strip()[:40]!r}"
            )

    if table.width == 1:  # Here an empty field is a whole row.
        while first - 1 > header and rows[first - 1] == [""]:
            first -= 1
        while rows[last + 1 : last + 2] == [[""]]:
            last += 1
    kept = [i for i in range(first, last + 1) if rows[i] and rows[i] != names]
    gaps = [i for i in range(first, last) if not rows[i] and i not in comments]
    if table.width == 1 and gaps and len(gaps) != len(kept) - 1:
        if settings.blank_lines is None:
            raise InputError(
                f"line {gaps[0] + 1} is blank, which in a lone column may be a missing value; "
                "say which with --blank-lines skip or --blank-lines missing"
            )
        kept = sorted(kept + gaps) if settings.blank_lines == "missing" else kept
    width = len(names)
    for i in kept:
        size = len(rows[i])
        unfinished_year = i == last and table.width >= 13
        if any(rows[i][width:]) or (sep == SPACE and size < table.width and not unfinished_year):
            raise InputError(
                f"line {i + 1} has {size} fields where the others have {table.width}; mend it, "
                "or name the --sep"
            )
    body = [rows[i][:width] + [""] * (width - len(rows[i])) for i in kept]
    return Cells(pd.DataFrame(body, index=[i + 1 for i in kept], dtype=str), names, sep)
