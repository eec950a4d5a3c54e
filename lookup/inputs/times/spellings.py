"""Dates that are written as text, in any century. Python and the command line share this parser.

The patterns are written so that Python and Arrow, which tests whole columns, read them alike.
"""

import contextlib
import datetime
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.inputs.times.axis import of_dates
from critcorr.inputs.times.dates import CODED_YEARS, DAY, EPOCH, Dates, in_hundredths, of_numbers
from critcorr.inputs.times.parts import Parts, local_times, naive_index
from critcorr.inputs.times.words import MONTH_NAMES, SEASONS, month_number

_SECOND = 10**6
_MOSTLY = 0.8  # Of the steps between dates. The others may be gaps.
_FORECAST = 10  # Years. Two-digit years are taken to end no further ahead than this.
# Dates with no year count from a year that no record has; with a leap day, from a leap year.
NO_YEAR, _NO_YEAR_BUT_LEAP = 1001, 1004
CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?(?: ?(?P<half>[ap]m))?"
ZONE = r"(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)"
_YEAR = r"(?P<year>\d{4})"
_SHORT = r"(?P<year>\d{4}|\d\d)"
_MONTH = r"(?P<month>\d\d?)"
_DAY = r"(?P<day>\d\d?)"
# A month's name, cut anywhere after three letters, or as in German. "Market" is none.
_STARTS = (
    "|".join(name.lower()[:k] for name in MONTH_NAMES for k in range(len(name), 2, -1))
    + "|juni|juli"
)
_NAMED = rf"(?P<month>{_STARTS}|{'|'.join(SEASONS)})\.?"
_NTH = r"(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_GAP = "[-/, ]*"
_TIME = rf"(?:[t ] *{CLOCK} ?{ZONE}?)?"
DAY_FIRST = f"{_DAY}[-/.]{_MONTH}[-/.]{_SHORT}{_TIME}"
MONTH_FIRST = f"{_MONTH}[-/.]{_DAY}[-/.]{_SHORT}{_TIME}"
DAYS_FIRST = DAY_FIRST, f"{_DAY}[/.]{_MONTH}\\.? +{CLOCK}"
SPELLINGS = (
    f"{_MONTH}[-/]{_DAY} +{CLOCK}",
    DAYS_FIRST[1],
    rf"{_YEAR}[-_ ]?(?:w|wk|kw) ?(?P<week>\d\d?)(?:-(?P<day>[1-7]))?",
    f"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}{_TIME}",
    DAY_FIRST,
    MONTH_FIRST,
    f"{_YEAR}(?:[-/]|[-: ]?m){_MONTH}",
    f"{_MONTH}[-/]{_YEAR}",
    f"{_YEAR}[-: ]?q(?P<quarter>[1-4])",
    f"q(?P<quarter>[1-4])[-/ ]{_YEAR}",
    f"{_WEEKDAY}{_DAY}{_NTH}{_GAP}{_NAMED}{_GAP}{_SHORT}{_TIME}",
    f"{_WEEKDAY}{_NAMED}{_GAP}{_DAY}{_NTH}[-/, ]+{_SHORT}{_TIME}",
    f"{_YEAR}{_GAP}{_NAMED}{_GAP}{_DAY}{_TIME}",
    f"{_NAMED}{_GAP}{_SHORT}",
    f"{_YEAR}{_GAP}{_NAMED}",
)
SPLIT_YEAR = _YEAR + "[-/\u2013]" + r"(?P<next>\d{4}|\d\d)"
MONTH_NAME = _NAMED.replace("?P<month>", "?:")
DATE = re.sub(r"\?P<\w+>", "?:", "|".join([*SPELLINGS, SPLIT_YEAR, r"\d{4}(?::\d\d?){2,}"]))
_DOTTED = r"(?P<year>[12]\d{3})[.,](?P<month>0?[1-9]|1[0-2])"
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?"


def matches(column: pa.Array, pattern: str, ignore_case: bool = False) -> np.ndarray:
    """Mark the fields of a column that match a pattern from end to end."""
    found = pc.match_substring_regex(column, f"^(?:{pattern})$", ignore_case=ignore_case)
    return found.to_numpy(zero_copy_only=False)


def _all(text: pa.Array, pattern: str) -> bool:
    return bool(matches(text[:1], pattern).all() and matches(text, pattern).all())


def _numbers(text: pa.Array) -> np.ndarray:
    return pc.if_else(matches(text, r"\d+\.?\d*"), text, "nan").cast(pa.float64()).to_numpy().copy()


def month_numbers(column: pa.Array) -> np.ndarray:
    """Return months from their numbers or names, or the middle months of seasons; otherwise NaN."""
    words = pc.utf8_lower(column).dictionary_encode()
    numbers = _numbers(pc.replace_substring_regex(words.dictionary, r"^[mq]|\W+$", ""))
    for k in np.flatnonzero(matches(words.dictionary, MONTH_NAME + r"\W*")).tolist():
        numbers[k] = month_number(words.dictionary[k].as_py())
    return numbers[words.indices.to_numpy()]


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
            np.nan_to_num(_numbers(fields[name]), nan=default)
            if name in fields
            else np.full(len(text), default)
        )

    hour = number("hour", 0)
    if "half" in fields:
        hour = np.where(
            matches(fields["half"], ""), hour, hour % 12 + 12 * matches(fields["half"], "(?i)pm")
        )
    clock = np.round(((hour * 60 + number("minute", 0)) * 60 + number("second", 0)) * _SECOND)
    parts = {"year": number("year", np.nan), "clock": clock}
    if "week" in fields:
        parts["week"] = number("week", np.nan)
        parts |= {} if _all(fields["day"], "") else {"day": number("day", 7)}
    elif "month" in fields:
        month, day = month_numbers(fields["month"]), number("day", 1)
        # A day of 00 is not known, and then a month of 00 is not either.
        parts |= {"month": np.where((month == 0) & (day == 0), 1, month), "day": np.maximum(day, 1)}
        if "year" not in fields:
            first = _NO_YEAR_BUT_LEAP if ((month == 2) & (day == 29)).any() else NO_YEAR
            parts["year"] = first + np.cumsum(np.diff(month, prepend=0) == -11, dtype=float)
    else:
        parts["quarter"] = number("quarter", 1)
    offsets = _offsets(fields["zone"]) if "zone" in fields else None
    return parts if offsets is None else parts | {"offset": offsets}


def times_of_day(text: pa.Array) -> np.ndarray:
    """Return microseconds since midnight, and NaN for a field that spells no time of day."""
    text = pc.replace_substring_regex(text, r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3")
    clock = _parts(text, CLOCK)["clock"]
    return np.where(matches(text, CLOCK, ignore_case=True) & (clock <= DAY), clock, np.nan)


def formatted(text: pa.Array, form: str) -> Parts:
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


def real_rows(parts: Parts) -> np.ndarray:
    """Mark the rows that spell a date."""
    return local_times(parts)[1]


def with_centuries(years: np.ndarray) -> np.ndarray:
    """Return two-digit years in full: in one unbroken span that ends in the recent past."""
    known = ~np.isnan(years)
    if not known.any() or years[known].max() > 99:
        return years
    years, each = years.copy(), np.unique(years[known])
    if (gaps := np.diff(each, append=each[0] + 100)).max() > 1:  # The span starts after the gap.
        years[years <= each[gaps.argmax()]] += 100
    else:  # They fill a century, so only the order of the rows can tell.
        years[known] = np.unwrap(years[known], period=100)
    return years + (datetime.date.today().year + _FORECAST - years[known].max()) // 100 * 100


def index_of(parts: Parts) -> tuple[pd.Index, np.ndarray]:
    """Return dates as an index that keeps local times and their zones, and which rows are dates."""
    local, real = local_times(parts)
    local = local.astype("datetime64[us]")
    if "offset" not in parts or not real.all():
        return naive_index(local, parts), real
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


def _years_carried_down(text: pa.Array) -> pa.Array:
    """Give the year above to fields that name only a month or a quarter, as in 2001 Jan, Feb."""
    bare = matches(text, f"{MONTH_NAME}|q[1-4]", ignore_case=True)
    if not bare.any() or bare[0]:
        return text
    fields, above = text.to_pylist(), np.maximum.accumulate(np.where(bare, 0, np.arange(len(text))))
    name = re.compile(f"{MONTH_NAME}|q[1-4]", re.IGNORECASE)
    return pa.array(
        [
            name.sub(f, fields[k], 1) if is_bare else f
            for f, k, is_bare in zip(fields, above, bare, strict=True)
        ]
    )


def _month_then_year(values: np.ndarray) -> Parts | None:
    """Read 3.2001, if most of the months follow each other. Other decimals hardly do that."""
    month, year = np.divmod(digits := np.round(values * 10**4), 10**4)
    whole = np.abs(values * 10**4 - digits).max() < 0.1
    if not (whole and CODED_YEARS[0] <= year.min() <= year.max() <= CODED_YEARS[1]):
        return None
    steps = np.diff(np.unique(12 * year + month))
    if not (1 <= month.min() < month.max() <= 12 and np.mean(steps <= 3) >= _MOSTLY):
        return None
    return {"year": year, "month": month, "day": np.ones_like(year), "clock": np.zeros_like(year)}


def in_numbers(values: np.ndarray) -> Parts | None:
    """Read 20010315, 200103, 2001.03, 03.2001 and 2001.3, a quarter, if nothing else fits."""
    if not np.isfinite(values).all():
        return None
    if not (values % 1).any():
        if not (dates := of_numbers(values)):
            return None
        year, month = np.divmod(dates.month, 12)
        return {"year": EPOCH + year, "month": month + 1, "day": dates.day, "clock": dates.clock}
    if (hundredths := in_hundredths(values)) is None:
        return _month_then_year(values)
    year, month = np.divmod(hundredths, 100)
    low, high = CODED_YEARS
    if not low <= year.min() <= year.max() <= high:
        return None
    if (months := set(month.tolist())) in ({1, 2, 3, 4}, {10, 20, 30, 40}):
        month = 3 * month / min(months) - 2
    elif not {11, 12} <= months <= set(range(1, 13)):
        return None
    return {"year": year, "month": month, "day": np.ones_like(year), "clock": np.zeros_like(year)}


def in_digits(text: pa.Array) -> Parts | None:
    """Read what `in_numbers` does, and 1920/21, and months with no leading zero, as in 2001.3."""
    if _all(text, SPLIT_YEAR):
        year, following = map(_numbers, pc.extract_regex(text, SPLIT_YEAR).flatten())
        if ((following - year) % 100 == 1).all():
            return {"year": year + 1}  # As a season does, it belongs to the year in which it ends.
    if _all(text, _DOTTED) and not matches(text, r"\d+[.,]0\d").any():
        parts = _parts(text, _DOTTED)
        return in_numbers(parts["year"] + parts["month"] / 100)
    if _all(text, rf"\d{{6,14}}|{_DOTTED}|\d\d?[.,]\d{{1,4}}"):
        return in_numbers(_numbers(pc.replace_substring(text, ",", ".")))
    return None


def as_iso(text: pa.Array) -> pd.Index | None:
    """Read the usual spelling, quickly; None if any field has another."""
    if matches(text[:1], _ISO).all():
        with contextlib.suppress(pa.ArrowInvalid):
            return pd.DatetimeIndex(text.cast(pa.timestamp("us")).to_numpy(zero_copy_only=False))
    return None


def readings(text: pa.Array) -> dict[str, Parts]:
    """Return a column as read in each spelling that its first field has."""
    text = _years_carried_down(text)
    return {s: _parts(text, s) for s in SPELLINGS if matches(text[:1], s, ignore_case=True).all()}


def _is_even(local: np.ndarray) -> bool:
    if len(local := np.unique(local)) < 3:
        return False
    axis = of_dates(Dates.at(local), np.arange(len(local)), pd.Index(local))
    return axis.regular and np.ptp(axis.ticks) < 1.5 * axis.step * len(local)  # Weekends allowed.


def likeliest(whole: dict[str, Parts]) -> str | None:
    """Return the spelling of readings that all agree, or the only one that is evenly spaced."""
    each = {spelling: local_times(parts)[0] for spelling, parts in whole.items()}
    first = next(iter(each))
    if not each.keys() & DAYS_FIRST or all((days == each[first]).all() for days in each.values()):
        return first
    even = [spelling for spelling, local in each.items() if _is_even(local)]
    return even[0] if len(even) == 1 else None


def text_of(labels: pd.Index | pd.Series) -> pa.Array:
    """Return pandas' text as Arrow's, trimmed."""
    return pc.utf8_trim_whitespace(pa.array(labels.to_numpy(object), pa.string()))


def dated(index: pd.Index) -> pd.Index:
    """Return text labels as dates if they spell some, and any other index unchanged."""
    kind = index.categories if isinstance(index, pd.CategoricalIndex) else index
    if kind.inferred_type != "string" or index.hasnans or not len(index):
        return index
    if _all(text := text_of(index), r"\d{4}"):
        return pd.Index(_numbers(text).astype(np.int64), name=index.name)
    each = {"": parts} if (parts := in_digits(text)) else readings(text)
    whole = {
        spelling: parts | {"year": with_centuries(parts["year"])}
        for spelling, parts in each.items()
        if real_rows(parts).all()
    }
    if not whole:
        return index
    if (spelling := likeliest(whole)) is None:
        raise ValueError(
            f"dates such as {index[len(index) // 2]!r} could be day first or month first; convert "
            "the index with pd.to_datetime(index, dayfirst=True), or with dayfirst=False"
        )
    return index_of(whole[spelling])[0].rename(index.name)
