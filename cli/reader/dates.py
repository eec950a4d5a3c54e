"""A column of text as dates, in any century."""

import contextlib
import datetime
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.cli.reader import patterns
from critcorr.cli.reader.numbers import LineOf, loosely
from critcorr.cli.reader.patterns import matches
from critcorr.cli.reader.settings import InputError, Note, Notes
from critcorr.inputs.axis import of_dates
from critcorr.inputs.dates import DAY, Dates

Parts = dict[str, np.ndarray]  # Year, month, day, clock and offset. NaN marks what is unreadable.

_SECOND = 10**6
_FORECAST = 10  # Years. Two-digit years are taken to end no further ahead than this.
_COMPACT = r"(?P<year>[12]\d{3})(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)?"
_DOTTED = r"(?P<year>[12]\d{3})[.,](?P<month>0?[1-9]|1[0-2])"
_ORDERS = {patterns.DAY_FIRST: "%d{0}%m{0}%{1}", patterns.MONTH_FIRST: "%m{0}%d{0}%{1}"}


def month_numbers(column: pa.Array) -> np.ndarray:
    """Return months from their numbers or names, or the middle months of seasons; otherwise NaN."""
    words = pc.utf8_lower(column).dictionary_encode()
    numbers = loosely(pc.utf8_ltrim(words.dictionary, "mq"))
    for k, word in enumerate(words.dictionary.to_pylist() if np.isnan(numbers).any() else ()):
        if re.fullmatch(patterns.MONTH_NAME + r"\W*", word):
            numbers[k] = (
                patterns.SEASONS.get(word.rstrip(".*")) or patterns.MONTHS.index(word[:3]) + 1
            )
    return numbers[words.indices.to_numpy()]


def with_centuries(years: np.ndarray, notes: Notes) -> np.ndarray:
    """Return two-digit years in full: running on from row to row, and ending in the recent past."""
    known = ~np.isnan(years)
    if not known.any() or years[known].max() > 99:
        return years
    years = years.copy()
    years[known] = np.unwrap(years[known], period=100)
    years += (datetime.date.today().year + _FORECAST - years[known].max()) // 100 * 100
    notes.append(
        Note(
            f"two-digit years were read as {np.nanmin(years):.0f} to {np.nanmax(years):.0f}",
            routine=False,
        )
    )
    return years


def _offsets(zones: pa.Array) -> np.ndarray | None:
    words = zones.dictionary_encode()
    digits = [
        re.sub(r"[^-+\d]", "", word).ljust(5, "0") if word else ""
        for word in words.dictionary.to_pylist()
    ]
    if not any(digits):
        return None
    minutes = [int(d[:3]) * 60 + int(d[0] + d[3:]) if d else 0 for d in digits]
    return np.array(minutes)[words.indices.to_numpy()] * 60 * _SECOND


def _parts(text: pa.Array, spelling: str) -> Parts:
    found = pc.extract_regex(text, f"(?i)^(?:{spelling})$")
    fields = {
        field.name: pc.fill_null(values, "")
        for field, values in zip(found.type, found.flatten(), strict=True)
    }

    def number(name: str, default: float) -> np.ndarray:
        return (
            np.nan_to_num(loosely(fields[name]), nan=default)
            if name in fields
            else np.full(len(text), default)
        )

    month = (
        3 * number("quarter", 1) - 2 if "month" not in fields else month_numbers(fields["month"])
    )
    hour = number("hour", 0)
    if "half" in fields:
        hour = np.where(
            matches(fields["half"], ""), hour, hour % 12 + 12 * matches(fields["half"], "(?i)pm")
        )
    clock = np.round(((hour * 60 + number("minute", 0)) * 60 + number("second", 0)) * _SECOND)
    parts = {
        "year": number("year", np.nan),
        "month": month,
        "day": number("day", 1),
        "clock": clock,
    }
    offsets = _offsets(fields["zone"]) if "zone" in fields else None
    return parts if offsets is None else parts | {"offset": offsets}


def _formatted(text: pa.Array, form: str) -> Parts:
    """Read a strptime format. Python's own function does it, once for each distinct field."""
    words, rows = text.dictionary_encode(), []
    for word in words.dictionary.to_pylist():
        try:
            t = (
                datetime.datetime.fromisoformat(word)
                if form == "ISO8601"
                else datetime.datetime.strptime(word, form)
            )
        except (ValueError, re.error):
            rows.append([np.nan] * 5)
            continue
        clock = ((t.hour * 60 + t.minute) * 60 + t.second) * _SECOND + t.microsecond
        offset = (t.utcoffset() or datetime.timedelta()).total_seconds() * _SECOND
        rows.append([t.year % 100 if "%y" in form else t.year, t.month, t.day, clock, offset])
    names = ("year", "month", "day", "clock", "offset")[: 5 if "%z" in form else 4]
    return dict(zip(names, np.array(rows, float)[words.indices.to_numpy()].T, strict=False))


def _real(parts: Parts) -> np.ndarray:
    """Mark the rows that spell a date."""
    year, month, day = (np.nan_to_num(parts[name], nan=-1) for name in ("year", "month", "day"))
    whole = (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    plausible = (
        whole
        & (year >= 0)
        & (year <= 9999)
        & (month >= 1)
        & (month <= 12)
        & (day >= 1)
        & (parts["clock"] <= DAY)
    )
    return (
        plausible
        & Dates.on(*(np.where(plausible, v, 1) for v in (year, month, day))).gregorian()[1]
    )


def index_of(parts: Parts, notes: Notes) -> tuple[pd.Index, np.ndarray]:
    """Return dates as an index that keeps local times and their zones, and which rows are dates."""
    parts = parts | {"year": with_centuries(parts["year"], notes)}
    real = _real(parts)
    year, month, day, clock = (
        np.where(real, parts[k], 1) for k in ("year", "month", "day", "clock")
    )
    local = (Dates.on(year, month, day).serial * DAY + clock.astype(np.int64)).astype(
        "datetime64[us]"
    )
    if "offset" not in parts or not real.all():
        return pd.DatetimeIndex(local), real
    zones = {
        v: datetime.timezone(datetime.timedelta(microseconds=v))
        for v in np.unique(parts["offset"]).tolist()
    }
    if len(zones) == 1:
        return pd.DatetimeIndex(local).tz_localize(*zones.values()), real
    stamps = [
        t.replace(tzinfo=zones[v])
        for t, v in zip(local.tolist(), parts["offset"].tolist(), strict=True)
    ]
    return pd.Index(stamps, dtype=object), real


def _is_even(parts: Parts) -> bool:
    index = index_of(parts, [])[0]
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
    notes.append(
        Note(
            f"dates were read as {forms[even[0]]}, the only even spacing (--date-format overrides)"
        )
    )
    return whole[even[0]]


def _years_carried_down(text: pa.Array) -> pa.Array:
    """Give the year above to fields that name only a month or a quarter, as in 2001 Jan, Feb."""
    bare = matches(text, f"{patterns.MONTH_NAME}|q[1-4]", ignore_case=True)
    if not bare.any() or bare[0]:
        return text
    fields, above = text.to_pylist(), np.maximum.accumulate(np.where(bare, 0, np.arange(len(text))))
    name = re.compile(f"{patterns.MONTH_NAME}|q[1-4]", re.IGNORECASE)
    return pa.array(
        [
            name.sub(f, fields[k], 1) if own else f
            for f, k, own in zip(fields, above, bare, strict=True)
        ]
    )


def in_digits(text: pa.Array) -> Parts | None:
    """Read 1920/21, 200103 and 2001.03 or 2001.3, if the whole column can be nothing else."""
    if matches(text[:1], patterns.SPLIT_YEAR).all() and matches(text, patterns.SPLIT_YEAR).all():
        year, following = map(loosely, pc.extract_regex(text, patterns.SPLIT_YEAR).flatten())
        if ((following - year) % 100 == 1).all():
            return _parts(text, patterns.SPLIT_YEAR)
    if matches(text[:1], _COMPACT).all() and matches(text, _COMPACT).all():
        return _parts(text, _COMPACT)
    if matches(text[:1], _DOTTED).all() and matches(text, _DOTTED).all():
        parts = _parts(text, _DOTTED)
        months = set(parts["month"])
        if months == {1, 2, 3, 4}:
            return parts | {"month": 3 * parts["month"] - 2}
        if months >= {11, 12}:
            # A spreadsheet writes October, 2001.10, as 2001.1 among months of two digits.
            october = matches(text, r"\d+[.,]1") & matches(text, r"\d+[.,]0\d").any()
            return parts | {"month": np.where(october, 10, parts["month"])}
    return None


def read_dates(
    column: pa.Array, form: str | None, optional: bool, line: LineOf, notes: Notes
) -> pd.Index | None:
    """Return dates, all read in one spelling; or None for a column of plain numbers.

    A format that is `optional` is set aside if it fits no row.
    """
    if form and not (optional and not _real(_formatted(column[:50], form)).any()):
        readings = {form: _formatted(column, form)}
    elif parts := in_digits(column):
        readings = {"": parts}
    elif (
        np.mean(matches(column[:: max(1, len(column) // 100)], patterns.NUMBER)) > 0.8
        and not matches(column[:1], patterns.DATE).all()
    ):
        return None
    else:
        if matches(column, r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?").all():
            with contextlib.suppress(
                pa.ArrowInvalid
            ):  # The usual, quickly. A fault is found below.
                return pd.DatetimeIndex(column.cast(pa.timestamp("us")).to_numpy())
        text = _years_carried_down(
            pc.replace_substring_regex(column, r"[*\x{2020}\x{2021}]+$| ?\([a-zA-Z]\)$", "")
        )
        readings = {
            s: _parts(text, s)
            for s in patterns.SPELLINGS
            if matches(text[:1], s, ignore_case=True).all()
        }
    whole = {spelling: parts for spelling, parts in readings.items() if _real(parts).all()}
    if not whole:
        row = max((int(_real(parts).argmin()) for parts in readings.values()), default=0)
        raise InputError(
            f"line {line(row)}: {column[row].as_py()!r} is not a date like the others; mend it, or "
            "give the --date-format, such as %d/%m/%Y"
        )
    parts = next(iter(whole.values()))
    if whole.keys() == _ORDERS.keys() and (parts["day"] != parts["month"]).any():
        parts = _day_or_month_first(column, whole, notes)
    return index_of(parts, notes)[0]
