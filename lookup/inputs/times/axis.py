"""One series' time axis: its order, its unit and its step."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
import pandas as pd

from critcorr.cautions import AlignmentWarning, warn
from critcorr.inputs.times.ages import is_age
from critcorr.inputs.times.dates import DAY, STANDARD, Dates, dates_of, whole_months
from critcorr.inputs.times.levels import flattened
from critcorr.inputs.times.spacing import spacing

_WORKING_WEEK, _WEEK, _YEAR = 5, 7, 365.25  # Days.
_SHORTEST_MONTH, _AVERAGE_MONTH = 28, _YEAR / 12
_DAYS_OF_MODELS = {"360_day": 360, "noleap": 365, "all_leap": 366}  # In a year, by calendar.
_MONTH_EDGE = 4  # Days. The first and the last business day of a month lie this near its ends.
_STEADY = 0.8  # The share of steps that must be alike for stamps on any day to count as monthly.
_NEIGHBOURS = 12
_YEARS = (100, 2999)  # Numbers in this range may be years.
_UNSORTED = "the index of {} was unsorted, and has been put in time order"
_NAMED_STEPS = {1: "monthly", 3: "quarterly", 12: "yearly"}


class Unit(Enum):
    """What an axis counts in. Daily and coarser data go by local date, finer data by instant."""

    MONTH = "month"
    DAY = "day"
    INSTANT = "microsecond"
    NUMBER = "number"
    LABEL = "label"  # Text, which has no order of its own.


DAYS_IN = dict.fromkeys(Unit, 1.0) | {Unit.MONTH: _AVERAGE_MONTH, Unit.INSTANT: 1 / DAY}


@dataclass(frozen=True)
class Axis:
    """Times in increasing order. For ages that is backward in time."""

    unit: Unit
    ticks: np.ndarray  # In that unit.
    rows: np.ndarray  # Where each time is in the user's data.
    labels: pd.Index  # The user's own, in the user's order.
    step: float  # The usual distance between ticks.
    regular: bool  # Whether most ticks are one step apart, and the others a whole number of them.
    dates: Dates | None = None
    ages: bool = False
    cut: bool = False  # Whether `bounds` hold the stamps at their right ends, as pd.cut's do.
    bounds: pd.IntervalIndex | None = None  # The period of each label, if the user stated it so.

    @classmethod
    def of(cls, unit: Unit, ticks: np.ndarray, rows: np.ndarray, labels: pd.Index) -> "Axis":
        """Return the axis of increasing ticks."""
        on_workdays = unit is Unit.DAY and is_business(ticks)
        steps, step = spacing(workdays(ticks) if on_workdays else ticks)
        regular = steps is not None and 2 * np.count_nonzero(np.diff(steps) == 1) >= len(steps) - 1
        return cls(unit, ticks, rows, labels, step, bool(regular))

    def whole_steps(self) -> np.ndarray | None:
        """Return each time's number of steps from the first, or None if they are not regular."""
        ticks = workdays(self.ticks) if self.business else self.ticks
        return spacing(ticks)[0] if self.regular else None

    def only(self, which: np.ndarray) -> "Axis":
        """Return some of the times, keeping the step."""
        dates = self.dates and self.dates.rows(which)
        return replace(self, ticks=self.ticks[which], rows=self.rows[which], dates=dates)

    def redated(self, dates: Dates) -> "Axis":
        """Return the same rows at other dates."""
        return replace(of_dates(dates, self.rows, self.labels), bounds=self.bounds, cut=self.cut)

    @property
    def business(self) -> bool:
        """Whether it is daily without the weekends."""
        real = self.dates is not None and self.dates.calendar == STANDARD
        return real and self.unit is Unit.DAY and is_business(self.ticks)

    @property
    def days_in_tick(self) -> float:
        """The length of the unit in days, on average; 1 for plain numbers."""
        return DAYS_IN[self.unit]

    def label(self, place: int) -> str:
        """Return one time as text, with no more precision than the data have."""
        label = self.labels[self.rows[place]]
        if self.dates is None:
            return f"{label:.10g}" if isinstance(label, float) else str(label)
        month = str(np.datetime64(int(self.dates.month[place]), "M"))
        if self.unit is Unit.MONTH:
            return month[:-3] if self.step % 12 == 0 else month
        return f"{month}-{self.dates.day[place]:02}" if self.unit is Unit.DAY else str(label)

    def frequency(self) -> str:
        """Return how often it has a value, in words."""
        if not self.regular:
            return "unevenly spaced"
        if self.unit is Unit.MONTH and self.step in _NAMED_STEPS:
            return _NAMED_STEPS[int(self.step)]
        if self.unit is Unit.DAY and self.step in (1, 7):
            return "daily" if self.step == 1 else "weekly"
        return f"in steps of {format_step(self.unit, self.step)}"


def format_step(unit: Unit, step: float) -> str:
    """Return a distance in time as text."""
    if unit is Unit.INSTANT:
        sizes = (DAY, "day"), (DAY / 24, "hour"), (6e7, "minute"), (1e6, "second")
        size, name = next((each for each in sizes if step >= each[0]), sizes[-1])
    elif unit is Unit.MONTH and step % 12 == 0:
        size, name = 12, "year"
    else:
        size, name = 1, unit.value
    return (
        f"{step:.6g}"
        if unit is Unit.NUMBER
        else f"{step / size:.4g} {name}{'' if step == size else 's'}"
    )


def calendar_periods(axis: Axis, step: float) -> tuple[float, ...]:
    """Return the day, the week and the year in steps of so many ticks, where those are cycles."""
    if (dated := as_years(axis)) is None:
        return ()
    if axis.business and step == 1:
        return _WORKING_WEEK, _YEAR * _WORKING_WEEK / _WEEK
    days = step * axis.days_in_tick if dated is axis else round(12 * step) * _AVERAGE_MONTH
    periods = (round(length / days, 6) for length in (1, _WEEK, _YEAR) if days)
    return tuple(period for period in periods if period >= 2)


def clock_settings(
    axis: Axis, positions: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the positions at which local time is reset, as for summer, and its steps ahead."""
    if axis.unit is not Unit.INSTANT or axis.dates is None or axis.dates.offset is None:
        return None
    ahead = np.round((axis.dates.offset - axis.dates.offset[0]) / step).astype(np.int64)
    resets = np.flatnonzero(np.diff(ahead, prepend=1))
    return (positions[resets], ahead[resets]) if ahead.any() else None


def is_business(days: np.ndarray) -> bool:
    """Whether day numbers are mostly consecutive, and skip every weekend."""
    usual = len(days) > 2 and np.median(np.diff(days)) == 1
    return bool(usual and np.is_busday(days.astype("datetime64[D]")).all())


def workdays(days: np.ndarray) -> np.ndarray:
    """Return the number of each weekday, with weekends not counted."""
    weeks, day = np.divmod(days + 3, 7)  # 1970 began on a Thursday.
    return 5 * weeks + day


def _is_monthly(dates: Dates) -> bool:
    """Whether there is one stamp to a month, or to so many, whichever day stands for it."""
    months, days = np.diff(dates.month), np.diff(dates.serial)
    if not len(months) or months.min() < 1 or np.median(days) < _SHORTEST_MONTH:
        return False
    if min(np.ptp(dates.day), np.ptp(dates.month_lengths() - dates.day)) <= _MONTH_EDGE:
        return True
    in_step = np.mean(months == np.median(months)) >= _STEADY
    return bool(in_step and np.ptp(days))


def of_dates(dates: Dates, rows: np.ndarray, labels: pd.Index) -> Axis:
    """Return the axis of dates that are in order."""
    days_apart = (dates.serial[1:] > dates.serial[:-1]).all()  # If not, spare the slower tests.
    if days_apart and _is_monthly(dates):
        unit, ticks = Unit.MONTH, dates.month
    elif days_apart and _is_yearly(dates):
        unit, ticks = Unit.MONTH, dates.month // 12 * 12
    elif days_apart and not _has_odd_step(dates):
        unit, ticks = Unit.DAY, dates.serial
    else:
        unit, ticks = Unit.INSTANT, dates.instants()
    return replace(Axis.of(unit, ticks, rows, labels), dates=dates)


def _is_yearly(dates: Dates) -> bool:
    """Whether there is one stamp to a year, in a month that varies."""
    years = np.diff(dates.month // 12)
    return bool(len(years) > 1 and years.min() >= 1 and np.mean(years == 1) >= _STEADY)


def _has_odd_step(dates: Dates) -> bool:
    """Whether the step is even but no whole number of days, as 36 hours is."""
    steps = np.diff(dates.serial * DAY + dates.clock)
    return bool(len(steps) and np.ptp(steps) == 0 and steps[0] % DAY)


def as_years(axis: Axis) -> Axis | None:
    """Return numbers as dates, if they can be years in steps of months, quarters or years."""
    if axis.dates is not None:
        return axis
    low, high = _YEARS
    if (
        axis.unit is not Unit.NUMBER
        or axis.ages
        or not low <= axis.ticks[0] <= axis.ticks[-1] <= high
    ):
        return None
    months = round(12 * axis.step)
    whole = not (axis.ticks % 1).any()
    if not whole and not (axis.regular and months and abs(12 * axis.step / months - 1) < 0.1):
        return None
    # A tenth of a month allows for rounding at a month's start, and keeps its middle inside it.
    year, month = np.divmod(np.floor(12 * axis.ticks + 0.1).astype(np.int64), 12)
    return axis.redated(Dates.on(year, month + 1))


def in_years(index: pd.Index) -> np.ndarray | None:
    """Return the years from an ordered index's first time to each, or None if it has no dates."""
    if (axis := as_years(axis_of("y", index))) is None or axis.dates is None:
        return None
    days = _DAYS_OF_MODELS.get(axis.dates.calendar, _YEAR)
    return (axis.ticks - axis.ticks[0]) / (
        12 if axis.unit is Unit.MONTH else days / axis.days_in_tick
    )


def _stamps(bounds: pd.IntervalIndex) -> pd.Index:
    """Return a time that names each interval: its start, or the middle of months or numbers."""
    start, end = (dates_of(v) if v.dtype.kind == "M" else None for v in (bounds.left, bounds.right))
    if start and end and (months := whole_months(start, end)):
        middle = ((months[0] + months[1]) // 2).astype("datetime64[M]").astype("datetime64[us]")
        return pd.DatetimeIndex(middle, name=bounds.name)
    # A day that starts in the afternoon is mostly the next, as local days in UTC are.
    late = start and end and (end.serial - start.serial == 1).all() and start.clock.min() > DAY / 2
    return (bounds.mid if late or not start else bounds.left).rename(bounds.name)


def axis_of(name: str, index: pd.Index) -> Axis:
    """Return the time axis of an index, or refuse one that cannot be time."""
    if not len(index):
        raise ValueError(f"{name} is empty")
    if isinstance(index, pd.MultiIndex):
        index = flattened(name, index)
    if isinstance(index, pd.CategoricalIndex) and isinstance(index.categories, pd.IntervalIndex):
        bins = pd.IntervalIndex(index)
        return replace(axis_of(name, bins), cut=bins.closed == "right")
    if not isinstance(index, pd.MultiIndex) and index.hasnans:
        raise ValueError(f"the index of {name} has missing labels; drop or mend those rows")
    if isinstance(index, pd.IntervalIndex):
        return replace(axis_of(name, _stamps(index)), bounds=index)
    if not index.is_unique:
        raise ValueError(
            f"the index of {name} has duplicated labels, such as {index[index.duplicated()][0]}; "
            "aggregate or drop them first, or if it is a panel, test each entity by itself"
        )
    rows, ages = np.arange(len(index)), is_age(index.name)
    if isinstance(index, pd.MultiIndex):
        ordered = all(level.dtype.kind in "iuf" for level in index.levels)
        if ordered and not index.is_monotonic_increasing:
            warn(_UNSORTED.format(name), AlignmentWarning)
        return Axis(Unit.LABEL, rows, index.argsort() if ordered else rows, index, 1, True)
    dates = None if ages else dates_of(index)
    if dates is None and index.dtype.kind not in "iufmM":
        return Axis(Unit.LABEL, rows, rows, index, 1, True)
    if dates is not None:
        ticks = dates.instants()
    elif isinstance(index, pd.TimedeltaIndex):
        ticks = index.total_seconds().to_numpy()
    else:
        ticks = (
            index.asi8
            if isinstance(index, pd.DatetimeIndex)
            else index.to_numpy(np.int64 if index.dtype.kind in "iu" else float)
        )
    if (ticks[1:] < ticks[:-1]).any():
        if not (ages and (np.diff(ticks) < 0).all()):
            warn(_UNSORTED.format(name), AlignmentWarning)
        rows = np.argsort(ticks)
        dates = dates and dates.rows(rows)
    if dates is not None:
        return of_dates(dates, rows, index)
    return replace(Axis.of(Unit.NUMBER, ticks[rows], rows, index), ages=ages)


def label_of(index: pd.Index, row: int) -> str:
    """Return one of an ordered index's times as text. Its neighbours show how precise they are."""
    first = max(row - _NEIGHBOURS, 0)
    axis = axis_of("x", index[first : row + _NEIGHBOURS + 1])
    return axis.label(int(np.flatnonzero(axis.rows == row - first)[0]))
