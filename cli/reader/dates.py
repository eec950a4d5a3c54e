"""Choosing among the readings of a column of dates, and saying which was taken."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from critcorr.cli.reader import patterns
from critcorr.cli.reader.cells import stored_numbers
from critcorr.cli.reader.numbers import LineOf
from critcorr.cli.reader.settings import InputError, Notes
from critcorr.inputs.times import spellings
from critcorr.inputs.times.axis import of_dates
from critcorr.inputs.times.dates import Dates
from critcorr.inputs.times.spellings import Parts, formatted, matches, real_rows

_FORECAST = 10  # Years. Two-digit years are taken to end no further ahead than this.
_ORDERS = {spellings.DAY_FIRST: "%d{0}%m{0}%{1}", spellings.MONTH_FIRST: "%m{0}%d{0}%{1}"}


def with_centuries(years: np.ndarray, notes: Notes) -> np.ndarray:
    """Return two-digit years in full: running on from row to row, and ending in the recent past."""
    known = ~np.isnan(years)
    if not known.any() or years[known].max() > 99:
        return years
    years = years.copy()
    years[known] = np.unwrap(years[known], period=100)
    years += (datetime.date.today().year + _FORECAST - years[known].max()) // 100 * 100
    notes.warn(f"two-digit years were read as {np.nanmin(years):.0f} to {np.nanmax(years):.0f}")
    return years


def index_of(parts: Parts, notes: Notes) -> tuple[pd.Index, np.ndarray]:
    """Return dates as an index, with their years in full, and which rows are dates."""
    return spellings.index_of(parts | {"year": with_centuries(parts["year"], notes)})


def of_parts(
    notes: Notes, year: np.ndarray, month: np.ndarray, day: Any = 1, hour: Any = 0, minute: Any = 0
) -> tuple[pd.Index, np.ndarray]:
    """Return what `index_of` does, for dates whose parts are given apart."""
    parts = np.broadcast_arrays(year, month, day, (hour * 60 + minute) * 60e6)
    return index_of(dict(zip(("year", "month", "day", "clock"), parts, strict=True)), notes)


def coded(column: pa.Array) -> Parts | None:
    """Return dates such as 20010315, from the numbers that are stored or else from their text."""
    if np.isnan(numbers := stored_numbers(column)).any():
        return spellings.in_digits(patterns.as_text(column))
    return spellings.in_numbers(numbers)


def _is_even(parts: Parts) -> bool:
    index = index_of(parts, Notes())[0]
    if len(index) < 3 or not isinstance(index, pd.DatetimeIndex):
        return False
    local = np.unique(index.tz_localize(None).asi8)
    axis = of_dates(Dates.at(local), np.arange(len(local)), index)
    return axis.regular and np.ptp(axis.ticks) < 1.5 * axis.step * len(local)  # Weekends allowed.


def _day_or_month_first(text: pa.Array, whole: dict[str, Parts], notes: Notes) -> Parts:
    example = text[len(text) // 2].as_py()
    mark, year = re.split(r"\d+", example)[1], "Y" if re.search(r"\d{4}", example) else "y"
    clock = ["", " %H:%M", " %H:%M:%S"][min(example.count(":"), 2)]
    forms = {spelling: _ORDERS[spelling].format(mark, year) + clock for spelling in whole}
    even = [spelling for spelling, parts in whole.items() if _is_even(parts)]
    if len(even) != 1:
        options = " or ".join(f"'{form}'" for form in forms.values())
        raise InputError(
            f"dates such as {example!r} could be day first or month first; give "
            f"--date-format {options}"
        )
    form = forms[even[0]]
    notes.tell(f"dates were read as {form}, the only even spacing (--date-format overrides)")
    return whole[even[0]]


def read_dates(
    column: pa.Array, form: str | None, optional: bool, line: LineOf, notes: Notes
) -> pd.Index | None:
    """Return dates, all read in one spelling; or None for a column of plain numbers.

    A format that is `optional` is set aside if it fits no row.
    """
    if form and optional and not real_rows(formatted(patterns.as_text(column[:50]), form)).any():
        form = None
    if not form and not np.isnan(stored_numbers(column)).any():
        return (parts := coded(column)) and index_of(parts, notes)[0]
    column = patterns.as_text(column)
    some = column[:: max(1, len(column) // 100)]
    if form:
        readings = {form: formatted(column, form)}
    elif parts := spellings.in_digits(column):
        readings = {"": parts}
        if said := spellings.split_year_note(column):
            notes.warn(said)
    elif matches(some, patterns.NUMBER).mean() > 0.8 and not matches(some[:1], patterns.DATE)[0]:
        return None
    elif (index := spellings.as_iso(column)) is not None:
        return index
    else:
        readings = spellings.readings(patterns.unflagged(column, "[0-9a-z]", patterns.DATE_FLAG))
    whole = {spelling: parts for spelling, parts in readings.items() if real_rows(parts).all()}
    if not whole:
        row = max((int(real_rows(parts).argmin()) for parts in readings.values()), default=0)
        remedy = "give the --date-format, such as %d/%m/%Y"
        if row == len(column) - 1:
            remedy = f"leave it out with --lines {line(0)}:{line(row - 1)}"
        raise InputError(
            f"line {line(row)}: {column[row].as_py()!r} is not a date like the others; mend it"
            + f", or {remedy}" * (row in (0, len(column) - 1) or bool(form))
        )
    parts = next(iter(whole.values()))
    if whole.keys() == _ORDERS.keys() and (parts["day"] != parts["month"]).any():
        parts = _day_or_month_first(column, whole, notes)
    return index_of(parts, notes)[0]
