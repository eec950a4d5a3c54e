"""A time from whichever of its parts are given: by an index's levels, a file's columns, or text."""

import re

import numpy as np
import pandas as pd

from critcorr.inputs.times import words
from critcorr.inputs.times.dates import DAY, Dates

# Numbers by the part's name. "date" and "clock" are microseconds. NaN marks what is unreadable.
Parts = dict[str, np.ndarray]

NAMES = {  # From the coarsest.
    "year": words.YEAR,
    "month": f"{words.MONTH}|m",
    "quarter": f"{words.QUARTER}|q",
    "week": r"(?:iso[ _]?)?(?:weeks?|wk)|week_?of_?year|woche|kw|semaine",
    "day of year": r"doy|yday|jday|julian(?:[ _]?day)?|day[ _]?of[ _]?year",
    "day": f"{words.DAY}|d",
    "hour": f"{words.HOUR}|h|stunde|heure",
    "minute": f"{words.MINUTE}|mm|mn",
    "second": r"seconds?|sec|ss",
}
RANGES = {
    "year": (0, 9999),
    "month": (1, 12),
    "quarter": (1, 4),
    "week": (1, 53),
    "day of year": (1, 366),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
    "clock": (0, DAY),
}
# The microseconds in each part that is added to the start of a month or a year.
_LENGTHS = {"week": 7 * DAY, "day of year": DAY, "hour": DAY // 24, "minute": 6e7, "second": 1e6}
_FRACTIONAL = ("day of year", "hour", "second")


def part_named(name: object) -> str | None:
    """Return the part that a name is, or failing that, one that it has as a word."""
    whole = (part for part, pattern in NAMES.items() if re.fullmatch(pattern, str(name), re.I))
    within = (part for part in NAMES if words.has_word(name, part))
    return next(whole, None) or next(within, None)


def in_range(part: str, values: np.ndarray) -> np.ndarray:
    """Mark the values that a part can have."""
    low, high = RANGES[part]
    whole = np.floor(values)
    return (whole >= low) & (whole <= high) & ((whole == values) | (part in _FRACTIONAL))


def _end_of_first_week(year: np.ndarray, from_sunday: bool) -> np.ndarray:
    """Return the day that ends each year's first week, which is the one that holds 4 January."""
    fourth = Dates.on(year, 1, 4).serial
    return fourth + (3 - from_sunday - fourth) % 7  # Day 3 of 1970 was a Sunday.


def _starts_on_sunday(parts: Parts) -> bool:
    """Whether weeks are the epidemiologists', and not ISO 8601's. Only a week 53 can tell."""
    years = parts["year"][(parts["week"] == RANGES["week"][1]) & ~np.isnan(parts["year"])]
    iso, from_sunday = (
        (_end_of_first_week(years + 1, v) - _end_of_first_week(years, v) > 52 * 7).all()
        for v in (False, True)
    )
    return bool(from_sunday and not iso)


def local_times(parts: Parts) -> tuple[np.ndarray, np.ndarray]:
    """Return microseconds of local time since 1970, and which rows spell a real time.

    A week is dated by the day that ends it. With no month, a day is that of the year.
    """
    given = {part: values for part, values in parts.items() if part in RANGES}
    if "day" in given and not given.keys() & {"month", "week"}:
        given["day of year"] = given.pop("day")
    real = np.all([in_range(*each) for each in given.items()], axis=0)
    given = {part: np.where(real, values, 1) for part, values in given.items()}
    if (local := parts.get("date")) is None:
        month = given.get("month", 3 * given.get("quarter", 1) - 2)
        dates = Dates.on(given["year"], month, 1 if "week" in given else given.get("day", 1))
        local, real = dates.serial * DAY, real & dates.gregorian()[1]
        if "week" in given:
            end = _end_of_first_week(given["year"], _starts_on_sunday(given))
            local = (end + np.asarray(given.get("day", 7), np.int64) - 7) * DAY
    for part in given.keys() & _LENGTHS.keys():
        local = local + np.round((given[part] - RANGES[part][0]) * _LENGTHS[part]).astype(np.int64)
    return local + np.asarray(given.get("clock", 0), np.int64), real


def naive_index(local: np.ndarray, parts: Parts) -> pd.Index:
    """Return local times as an index. Weeks become periods, since a date could start or end one."""
    index = pd.DatetimeIndex(local.astype("datetime64[us]", copy=False))
    weekly = "week" in parts and not parts.keys() & {"day", "hour"}
    return index.to_period("W-SAT" if _starts_on_sunday(parts) else "W-SUN") if weekly else index
