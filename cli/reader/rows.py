"""Telling a file's rows of data from its other lines."""

import re
from collections import Counter

import numpy as np

from critcorr.cli.reader import patterns, widths
from critcorr.cli.reader.cells import Grid
from critcorr.cli.reader.patterns import is_blank_or_value, is_missing, is_number, is_value, matches
from critcorr.cli.reader.separators import SPACE
from critcorr.cli.reader.settings import InputError, Settings
from critcorr.inputs.times.spellings import MONTH_NAME

_SAMPLED, _SAMPLED_FIELDS = 200, 40  # Lines, and fields of each, that show what a row is like.
_PROBED = 14  # Columns that decide whether a line is data: a year, twelve months and one more.
_USUAL_VALUE = r"[-+]?[\d.]+|\d{4}-\d\d-\d\d[T \d:]*"  # Far quicker to test than every spelling.
_REMARK = 4  # Words after a row. More are a sentence.
_NO_NUMBERS = "holds no columns of numbers; if it should, name the --sep"


def _in_order(fields: list[str]) -> bool:
    """Whether fields are dates, or numbers that nearly always rise, or nearly always fall."""
    if not all(re.fullmatch(r"-?\d+\.?\d*", field) for field in fields):
        return 2 * sum(is_value(f) and not is_number(f) for f in fields) > len(fields)
    steps = np.diff([float(field) for field in fields])
    return bool(steps.any() and max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9)


def _spaced_width(rows: list[list[str]], usual: int) -> int:
    """Return the width of spaced columns, where most rows may be short of fields."""
    wider = [row for row in rows if len(row) > usual and is_value(row[0]) and is_value(row[-1])]
    few_years = 2 * sum(bool(widths.YEAR.fullmatch(row[0])) for row in rows) < len(rows)
    for size, count in sorted(Counter(map(len, wider)).items(), reverse=True):
        with_year = size == usual + 1 and all(
            widths.YEAR.fullmatch(r[0]) for r in wider if len(r) == size
        )
        if count >= max(3, len(rows) / 10) or (with_year and few_years):
            return size
    return usual


class Rows:
    """Some of a file's lines, each judged against what a typical row of data looks like.

    `usable` are the lines that are neither blank nor comments, and `data` those of the table.
    """

    def __init__(self, grid: Grid, commented: np.ndarray, span: range, settings: Settings) -> None:
        self.grid, self._settings = grid, settings
        self.usable = span.start + np.flatnonzero(~commented[span] & (grid.filled[span] > 0))
        some = self.usable[:: max(1, len(self.usable) // _SAMPLED)]
        sample = {k: row for k in some if any(map(is_number, row := self.start_of(k)))}
        if not sample:
            raise InputError(_NO_NUMBERS)
        sizes = {k: max(len(row), int(grid.counts[k])) for k, row in sample.items()}
        # The most common width, and of equals the greatest.
        self.width = max(Counter(sizes.values()).items(), key=lambda each: each[::-1])[0]
        if grid.sep == SPACE and not settings.unwrap:
            self.width = _spaced_width(list(sample.values()), self.width)
            bare = [len(row) for row in sample.values() if all(map(is_value, row))]
            worded = sum(len(row) == self.width and row[-1].isalpha() for row in sample.values())
            if bare and worded > len(bare) and grid.counts[min(sample) - 1] == max(bare):
                self.width = max(bare)  # Most rows end in a remark, which has no name over it.
        typical = [row for k, row in sample.items() if sizes[k] == self.width]
        columns = list(zip(*typical, strict=False))
        valued = [2 * sum(map(is_value, c)) > sum(not is_missing(f) for f in c) for c in columns]
        self._probed = np.flatnonzero(valued)[:_PROBED]
        if not len(self._probed):
            raise InputError(_NO_NUMBERS)
        keys = columns[0]
        self.timed = valued[0] and self.width > 1 and _in_order(list(filter(is_value, keys)))
        self._dated = self.timed and all(patterns.is_time(keys[k]) for k in (-1, len(keys) // 2))
        self.data = self._trimmed(self.usable[self._are_data(self.usable)])

    def start_of(self, line: int) -> list[str]:
        """Return the first fields of a line."""
        row = self.grid.row(line, _SAMPLED_FIELDS)
        return widths.apart(row) if self.grid.sep == SPACE else row

    def _are_data(self, lines: np.ndarray) -> np.ndarray:
        """Mark the lines with values, or marks of missing ones, where the others have values."""
        places, counts = self.grid.places(lines, self._probed), self.grid.counts[lines]
        fields = patterns.as_text(self.grid.fields.take(places.ravel()))
        good, empty = matches(fields, _USUAL_VALUE), np.zeros(places.size, bool)
        odd = np.flatnonzero(~good)
        rest = fields.take(odd)
        good[odd] = matches(rest, patterns.VALUE + r"|[-\d.]+")
        good[odd] |= patterns.missing(rest, self._settings.missing)
        empty[odd] = matches(rest, "")
        good = (good & ~empty).reshape(places.shape)
        given, full = (~empty).reshape(places.shape).sum(axis=1), counts == self.width
        data = (2 * good.sum(axis=1) >= given) & (given > 0)
        if self.timed:  # A row that starts with its time is data however spoiled.
            data |= full & good[:, 0]
        if self._probed[0] > 0:  # So is a row of labels whose values are all left empty.
            data |= full & (given == 0)
        if self.grid.sep == SPACE:  # A sentence has more words than the table has columns.
            data &= (counts <= self.width + 2) | good.all(axis=1)
        return data

    def start_of_run(self, line: int, commented: np.ndarray) -> int:
        """Return the first of the lines like data that lead up to a line with no other between."""
        before = np.flatnonzero(~commented[:line] & (self.grid.filled[:line] > 0))
        others = before[~self._are_data(before)]
        return int(np.min(before[before > others.max(initial=-1)], initial=line))

    def remarked(self, line: int, width: int) -> bool:
        """Whether a line is a whole row, followed by a few words such as "provisional"."""
        row = self.grid.row(line)
        words = list(filter(None, row[width:]))
        whole = all(is_blank_or_value(row[k]) for k in self._probed if k < len(row))
        return whole and 0 < len(words) <= _REMARK and not any(re.search(r"\d", f) for f in words)

    def _is_title(self, line: int, neighbour: int) -> bool:
        """Whether a line at an end of the data is a title, a detail or a total all the same."""
        row, count = self.start_of(line), self.grid.counts[line]
        if self.width == 1 or self._settings.unwrap:
            return False
        if len(row) == 1 or not any(re.search(r"[^-=_ ]", field) for field in row):
            return True
        if len(row) == 2 < self.width and all(map(widths.YEAR.fullmatch, row)):
            return True  # The first and last year, as stand over some tables of months.
        worded = any(not is_blank_or_value(row[k]) for k in self._probed if k < len(row))
        if line < neighbour and worded and not any(map(is_value, row)):
            return True  # Units, with a dash for the columns that have none.
        if self.grid.filled[line] == 1 and self._probed[0] > 0:
            return True
        if self.timed and not row[0]:  # A blank time may be the year, carried down.
            return line < neighbour or bool(self.start_of(neighbour)[0])
        if self.timed and not is_value(row[0]) and not re.fullmatch(MONTH_NAME, row[0], re.I):
            return count != self.width or not re.search(r"\d", row[0])
        if self._dated and line < neighbour and re.fullmatch(r"\d{1,3}", row[0]):
            return True  # The columns' widths or numbers, over a column of dates.
        odd = self.grid.sep == SPACE and count != self.width
        if odd and line < neighbour and ("." in row[0]) != ("." in self.start_of(neighbour - 1)[0]):
            return True  # Other numbers, such as the place of a station.
        return odd and not self.remarked(line, self.width) and not all(map(is_blank_or_value, row))

    def _is_header(self, line: int, below: np.ndarray) -> bool:
        """Whether a first row of values is years, dates or 0, 1, 2... that name the columns."""
        row = self.grid.row(line)
        start = next((k for k, field in enumerate(row) if is_value(field)), len(row))
        labels = list(filter(None, row[start:]))
        while labels and not is_blank_or_value(labels[-1]):  # Other columns may follow the times.
            labels.pop()
        under = [f for k in below[:5] for f in self.grid.row(k)[start:] if is_value(f)]
        if len(labels) < 2 or len(set(labels)) < len(labels) or not under:
            return False
        if any(labels == [str(k + first) for k in range(len(labels))] for first in (0, 1)):
            return start > 0 or not all(map(str.isdigit, under))
        if not all(map(patterns.is_time, labels)):
            return False
        # A year and one value that looks like a year are a row of data in a yearly table.
        yearly = all(map(patterns.is_time, under)) or (self.timed and patterns.is_time(under[0]))
        return len(labels) > _PROBED or not yearly

    def _trimmed(self, data: np.ndarray) -> np.ndarray:
        """Return the lines of data without the titles, headers and footers that look like them."""
        told = self._settings.header_line is not None or self._settings.lines
        start, stop = 0, len(data)
        while start < stop and (
            self._is_title(data[start], data[-1] + 1)
            or (not told and self._is_header(data[start], data[start + 1 :]))
        ):
            start += 1
        while stop > start and self._is_title(data[stop - 1], data[max(stop - 2, 0)]):
            stop -= 1
        if start == stop:
            raise InputError(_NO_NUMBERS)
        return data[start:stop]
