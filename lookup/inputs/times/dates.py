"""Dates in any calendar, zone, precision or spelling, as plain arrays of whole numbers."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from critcorr.aliases import ArrayLike

DAY = 86_400 * 10**6  # In microseconds, which reach 290,000 years each way.
STANDARD = "standard"
_REAL_CALENDARS = (STANDARD, "gregorian", "proleptic_gregorian")
EPOCH = 1970  # NumPy's.
_JULIAN_EPOCH = 2_440_588  # The number of its first day, as cftime counts.
CODED_YEARS = (1000, 2999)  # A number such as 200103 is read as a date only in these years.
# A number of so many digits ends in an hour, a minute or a second: its largest, and its length.
_CLOCK_DIGITS = ((10, 24, DAY // 24), (12, 59, 60 * 10**6), (14, 59, 10**6))
_SINGLE_ROUNDING = 0.02  # Of a hundredth of a year: single precision allows no better.


def first_day(month: np.ndarray) -> np.ndarray:
    """Return the Gregorian day number on which each month starts."""
    return np.asarray(month).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


class Dates(NamedTuple):
    """Local dates. Months and days are counted from the start of 1970."""

    month: np.ndarray
    day: np.ndarray  # Of the month, from 1.
    serial: np.ndarray  # The day's number in its own calendar.
    clock: np.ndarray  # Microseconds since local midnight.
    offset: np.ndarray | None = None  # From UTC, in microseconds; None if there is no zone.
    calendar: str = STANDARD

    @classmethod
    def at(cls, local: np.ndarray, offset: np.ndarray | None = None) -> "Dates":
        """Return the dates at so many microseconds of local time since 1970."""
        serial, clock = np.divmod(local, DAY)
        # The calendar is slow, so a run of times on one day consults it once.
        starts = np.flatnonzero(np.r_[True, serial[1:] != serial[:-1]][: len(serial)])
        days, counts = serial[starts], np.diff(starts, append=len(serial))
        month = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        month, day = (np.repeat(v, counts) for v in (month, days - first_day(month) + 1))
        return cls(month, day, serial, clock, offset)

    @classmethod
    def on(cls, year: ArrayLike, month: ArrayLike, day: ArrayLike = 1) -> "Dates":
        """Return Gregorian dates at midnight."""
        months = 12 * (np.asarray(year, np.int64) - EPOCH) + np.asarray(month, np.int64) - 1
        days = np.broadcast_to(np.asarray(day, np.int64), months.shape)
        return cls(months, days, first_day(months) + days - 1, np.zeros_like(months))

    def rows(self, which: np.ndarray) -> "Dates":
        """Return some of them."""
        offset = None if self.offset is None else self.offset[which]
        month, day, serial, clock = (values[which] for values in self[:4])
        return Dates(month, day, serial, clock, offset, self.calendar)

    def instants(self) -> np.ndarray:
        """Return microseconds since 1970 in UTC, taking dates with no zone as UTC."""
        local = self.serial * DAY + self.clock
        return local if self.offset is None else local - self.offset

    def month_lengths(self) -> np.ndarray:
        """Return the days in each date's month, to within a leap day."""
        if self.calendar == "360_day":
            return np.full(len(self.month), 30)
        return np.maximum(first_day(self.month + 1) - first_day(self.month), self.day)

    def gregorian(self) -> tuple["Dates", np.ndarray]:
        """Return the dates of the same name in the standard calendar, and which ones exist."""
        serial = first_day(self.month) + self.day - 1
        return self._replace(serial=serial, calendar=STANDARD), serial < first_day(self.month + 1)


def _microseconds(index: pd.Index) -> np.ndarray:
    return index.to_numpy().astype("datetime64[us]", copy=False).view(np.int64)


def _of_objects(values: list[datetime]) -> Dates:
    """Read date, datetime or cftime objects, whose offsets from UTC may differ row by row."""
    names = ("year", "month", "day", "hour", "minute", "second", "microsecond")
    year, month, day, hour, minute, second, micro = (
        np.array([getattr(value, name, 0) for value in values], np.int64) for name in names
    )
    dates = Dates.on(year, month, day)._replace(
        clock=((hour * 60 + minute) * 60 + second) * 10**6 + micro
    )
    if (calendar := getattr(values[0], "calendar", STANDARD)) not in _REAL_CALENDARS:
        return dates._replace(serial=np.array([v.toordinal() for v in values]), calendar=calendar)
    if hasattr(values[0], "calendar"):  # CF's standard calendar is the Julian one until 1582.
        return dates._replace(serial=np.array([v.toordinal() for v in values]) - _JULIAN_EPOCH)
    if all(getattr(value, "tzinfo", None) for value in values):
        offsets = np.array([value.utcoffset() for value in values], "timedelta64[us]")
        return dates._replace(offset=offsets.astype(np.int64))
    return dates


def nearest_month(dates: Dates) -> np.ndarray:
    """Return the month whose start is nearest to each date."""
    return dates.month + (2 * dates.day > dates.month_lengths() + 1)


def whole_months(start: Dates, end: Dates) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the first month of each interval and the one after its last, if they are whole months.

    Some files close a month with its last day, and some with the first of the next.
    """
    at_edges = all(((v.day == 1) | (v.day >= v.month_lengths() - 1)).all() for v in (start, end))
    first, after = nearest_month(start), nearest_month(end)
    return (first, after) if at_edges and (after > first).all() else None


def of_parts(year: np.ndarray, month: np.ndarray, day: np.ndarray | int = 1) -> Dates | None:
    """Return the dates that whole numbers spell, if all are real."""
    if not ((month >= 1) & (month <= 12) & (day >= 1)).all():
        return None
    dates = Dates.on(year, month, day)
    return dates if dates.gregorian()[1].all() else None


def in_hundredths(values: np.ndarray) -> np.ndarray | None:
    """Return 200103 for 2001.03, if no value has more decimals."""
    whole = np.round(values * 100.0)
    return whole if np.abs(values * 100.0 - whole).max() < _SINGLE_ROUNDING else None


def of_numbers(values: np.ndarray) -> Dates | None:
    """Read 20010315, with any hour, minute and second; 200103; and 2001.03, but no decimal year."""
    if values.dtype.kind == "f" and (values % 1).any():
        if (hundredths := in_hundredths(values)) is None:
            return None
        # Only the jump from .12 to .01 tells these from decimal years.
        if not ((np.diff(np.sort(hundredths)) == 1).any() and np.ptp(hundredths // 100)):
            return None
        values = hundredths
    for digits, most, length in _CLOCK_DIGITS:
        if 10 ** (digits - 1) <= values.min() <= values.max() < 10**digits:
            leading, last = np.divmod(values.astype(np.int64), 100)
            coarser = of_numbers(leading) if last.max() <= most else None
            return coarser and Dates.at(coarser.instants() + last * length)
    if not 10**5 <= values.min() <= values.max() < 10**8:
        return None
    whole = values.astype(np.int64)
    low, high = CODED_YEARS
    for year, *rest in (
        (whole // 10**4, whole // 100 % 100, whole % 100),
        (whole // 100, whole % 100),
    ):
        if low <= year.min() <= year.max() <= high and (dates := of_parts(year, *rest)):
            return dates if np.ptp(dates.month) or len(rest) > 1 else None
    return None


def dates_of(index: pd.Index) -> Dates | None:
    """Return an index as dates, or None if it holds anything else."""
    if isinstance(index, pd.DatetimeIndex):
        if index.unit == "ns" and len(index) > 1 and np.abs(np.diff(index.asi8)).min() < 1000:
            return None  # Finer than a microsecond, so mere numbers.
        local = _microseconds(index if index.tz is None else index.tz_localize(None))
        offset = None if index.tz is None else local - _microseconds(index.tz_convert(None))
        return Dates.at(local, offset)
    if isinstance(index, pd.PeriodIndex):
        # A period is dated by its last day, which also names a fiscal year, or else by its start.
        days = index.asfreq("D", "end").asi8
        if len(np.unique(days)) == len(days):
            return Dates.at(days * DAY)
        return Dates.at(index.asfreq("us", "start").asi8)
    if isinstance(index, pd.RangeIndex):
        return None
    if index.dtype.kind in "iuf":
        return of_numbers(
            np.asarray(index.tolist()) if hasattr(index.dtype, "na_value") else index.to_numpy()
        )
    dated = index.dtype.kind in "OM" and all(hasattr(value, "year") for value in index)
    return _of_objects(list(index)) if dated else None
