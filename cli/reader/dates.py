"""Choosing among the readings of a column of dates, and saying which was taken."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from critcorr.cli.reader import patterns
from critcorr.cli.reader.cells import stored_numbers
from critcorr.cli.reader.numbers import LineOf
from critcorr.cli.reader.settings import InputError, Notes
from critcorr.inputs.times import spellings
from critcorr.inputs.times.parts import Parts
from critcorr.inputs.times.spellings import formatted, matches, real_rows


def with_centuries(years: np.ndarray, notes: Notes) -> np.ndarray:
    """Return two-digit years in full, and say how."""
    if (full := spellings.with_centuries(years)) is not years:
        notes.warn(f"two-digit years were read as {np.nanmin(full):.0f} to {np.nanmax(full):.0f}")
    return full


def index_of(parts: Parts, notes: Notes) -> tuple[pd.Index, np.ndarray]:
    """Return dates as an index, with their years in full, and which rows are dates."""
    years = {"year": with_centuries(parts["year"], notes)} if "year" in parts else {}
    return spellings.index_of(parts | years)


def coded(column: pa.Array) -> Parts | None:
    """Return dates such as 20010315, from the numbers that are stored or else from their text."""
    if np.isnan(numbers := stored_numbers(column)).any():
        return spellings.in_digits(patterns.as_text(column))
    return spellings.in_numbers(numbers)


def _likeliest(text: pa.Array, whole: dict[str, Parts], notes: Notes) -> Parts:
    """Choose between day first and month first, if both spell dates."""
    whole = {
        key: parts | {"year": with_centuries(parts["year"], notes)} for key, parts in whole.items()
    }
    spelling, example = spellings.likeliest(whole), text[len(text) // 2].as_py()
    if spelling is None:
        mark, year = re.split(r"\d+", example)[1], "Y" if re.search(r"\d{4}", example) else "y"
        clock = ["", " %H:%M", " %H:%M:%S"][min(example.count(":"), 2)]
        year = f"{mark}%{year}" * (spellings.DAY_FIRST in whole)
        raise InputError(
            f"dates such as {example!r} could be day first or month first; give --date-format "
            f"'%d{mark}%m{year}{clock}' or '%m{mark}%d{year}{clock}'"
        )
    if len(whole) > 1 and whole.keys() & spellings.DAYS_FIRST:
        first = "day" if spelling in spellings.DAYS_FIRST else "month"
        notes.tell(
            f"dates were read {first} first, the only even spacing (--date-format overrides)"
        )
    return whole[spelling]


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
        if re.fullmatch(spellings.SPLIT_YEAR, first := column[0].as_py()):
            notes.warn(f"split years such as {first} were dated by the year in which they end")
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
    return index_of(_likeliest(column, whole, notes), notes)[0]
