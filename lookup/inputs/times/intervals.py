"""The stretch of time that each value stands for. A stamp only names it.

It comes from the first of these that exists: bounds, a PeriodIndex, the index's freq, the spacing.
"""

from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from critcorr.inputs.times.axis import Axis, Unit, as_years, axis_of, format_step
from critcorr.inputs.times.dates import DAY, EPOCH, Dates, dates_of, nearest_month
from critcorr.messages import either, option

YEAR, _WEEK = 12, 7
# A stamp up to the first of these days starts its month; from the second, it ends it.
_EARLY, _LATE = 4, 25
# pandas labels the periods of these offsets by their last day, and all others by their start.
_ENDING = tuple(
    getattr(pd.offsets, name)
    for name in [
        "Week",
        "MonthEnd",
        "QuarterEnd",
        "YearEnd",
        "BMonthEnd",
        "BQuarterEnd",
        "BYearEnd",
        "HalfYearEnd",
        "BHalfYearEnd",
        "CustomBusinessMonthEnd",
        "FY5253",
        "FY5253Quarter",
    ]
    if hasattr(pd.offsets, name)
)
_HALF_MONTHS = pd.offsets.SemiMonthBegin, pd.offsets.SemiMonthEnd
_DAY_NAMERS = (DAY // 2, DAY - DAY // 48)  # Noon, or the last half hour: these only name a day.


class Intervals(NamedTuple):
    """Where each value's period starts, and where the next could, in the unit of its axis."""

    start: np.ndarray
    end: np.ndarray
    rule: str  # In words.
    stated: bool = True  # False if only the spacing speaks.
    ambiguous: bool = False  # Whether another reading of the stamps is as likely.
    cut: bool = False  # Whether each holds the stamps at its end, and not those at its start.


def _in_unit(dates: Dates, unit: Unit) -> np.ndarray:
    if unit is Unit.MONTH:
        return nearest_month(dates)
    return dates.serial + dates.clock / DAY if unit is Unit.DAY else dates.instants()


def _of_bounds(axis: Axis, bounds: pd.IntervalIndex) -> tuple[np.ndarray, np.ndarray]:
    ends = bounds.left, bounds.right
    if bounds.left.dtype.kind == "M":
        start, end = (_in_unit(dates_of(v), axis.unit) for v in ends)  # type: ignore[arg-type]
        if axis.unit is Unit.DAY and (start[1:] - end[:-1] == 1).all():
            end = end + 1  # Each is closed by its last day.
        return start, end
    if axis.unit is Unit.MONTH:
        start, end = (np.round(YEAR * (v.to_numpy(float) - EPOCH)).astype(np.int64) for v in ends)
        return start, end
    half = bounds.length.to_numpy(float) / 2 * np.ptp(axis.ticks) / (np.ptp(bounds.mid) or 1)
    return axis.ticks - half, axis.ticks + half  # The ticks may be in another unit by now.


def _of_periods(axis: Axis, periods: pd.PeriodIndex) -> tuple[np.ndarray, np.ndarray]:
    fine, size = ("us", 1) if axis.unit is Unit.INSTANT else ("D", DAY)
    start, end = periods.asfreq(fine, "start").asi8, periods.asfreq(fine, "end").asi8 + 1
    return _in_unit(Dates.at(start * size), axis.unit), _in_unit(Dates.at(end * size), axis.unit)


def from_stamps(axis: Axis, ending: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return periods of one step that start with each stamp's month or day, or end with it."""
    start = axis.ticks + (1 - axis.step if ending and axis.unit is not Unit.INSTANT else 0)
    return start, start + axis.step


def _of_freq(axis: Axis, freq: pd.DateOffset) -> tuple[np.ndarray, np.ndarray]:
    assert axis.dates is not None
    start, end = from_stamps(axis, ending := isinstance(freq, _ENDING))
    if axis.unit is Unit.DAY and isinstance(freq, _HALF_MONTHS):  # They differ in length.
        following = (axis.labels[axis.rows] + freq.base * abs(freq.n)).tz_localize(None)
        return start, following.to_numpy().astype("datetime64[D]").astype(np.int64)
    clock, (noon, last) = axis.dates.clock, _DAY_NAMERS
    naming = ((clock == noon) | (clock >= last)).any() and not isinstance(freq, pd.offsets.Hour)
    if axis.unit is Unit.DAY and not (ending or naming):
        return start + clock / DAY, end + clock / DAY
    return start, end


def _stated(axis: Axis) -> tuple[np.ndarray, np.ndarray] | None:
    if axis.bounds is not None:
        return _of_bounds(axis, axis.bounds[axis.rows])
    if isinstance(axis.labels, pd.PeriodIndex):
        return _of_periods(axis, axis.labels[axis.rows])
    freq = axis.labels.freq if isinstance(axis.labels, pd.DatetimeIndex) and axis.dates else None
    even = axis.regular or (axis.unit is Unit.DAY and isinstance(freq, _HALF_MONTHS))
    return _of_freq(axis, freq) if freq and even else None


def ends_months(axis: Axis) -> bool:
    """Whether the stamps stand at the ends of their months."""
    return axis.dates is not None and bool(np.median(axis.dates.day) >= _LATE)


def _of_months(axis: Axis) -> Intervals:
    """A year is the calendar year of its stamp. A stamp early in a month starts a shorter period,
    one late in a month ends it, and any other is in its middle."""
    assert axis.dates is not None
    step, early, late = int(axis.step), starts_months(axis), ends_months(axis)
    if step % YEAR == 0:
        start, month = axis.ticks // YEAR * YEAR, np.median(axis.ticks % YEAR) + 1
        midyear = month in (6, 7) and not (late or (axis.dates.day == 1).all())
        plain = axis.labels.dtype.kind in "iuf" and np.ptp(axis.labels) < 10**4  # Numbers of years.
        sure = step == YEAR and (plain or midyear or (month, early) == (1, True))
        sure = sure or (step, month, late) == (YEAR, YEAR, True)
        rule = "is the calendar year of" if step == YEAR else "starts with the calendar year of"
        return Intervals(start, start + step, f"Each period {rule} its stamp", False, not sure)
    start = axis.ticks - (0 if early else step - 1 if late else (step - 1) // 2)
    rule = f"The periods start with {np.datetime64(int(start[0]), 'M')}"
    return Intervals(start, start + step, rule, False, bool((early or late) and start[0] % step))


def _of_spacing(axis: Axis) -> Intervals:
    ticks, step = axis.ticks, axis.step
    if axis.unit is Unit.MONTH and (axis.regular or step % YEAR == 0):
        return _of_months(axis)
    if not axis.regular:
        times = ticks + (0.5 if axis.unit in (Unit.MONTH, Unit.DAY) else 0.0)
        beyond = 2 * times[[0, -1]] - times[[1, -2]]
        edges = (np.r_[beyond[0], times] + np.r_[times, beyond[1]]) / 2
        return Intervals(edges[:-1], edges[1:], "Intervals meet halfway between the times", False)
    if axis.unit is Unit.NUMBER:
        rule = "Each interval is centred on its time"
        return Intervals(ticks - step / 2, ticks + step / 2, rule, False)
    weekly = axis.unit is Unit.DAY and step == _WEEK
    rule = "Each week ends on its date" if weekly else "Each period starts at its stamp"
    return Intervals(*from_stamps(axis, weekly), rule, False, axis.unit is Unit.DAY and step > 1)


def intervals(axis: Axis) -> Intervals:
    """Return the period of each of an axis' values."""
    if (stated := _stated(axis)) is None:
        return _of_spacing(axis)
    start, end = stated
    rule = f"The periods are as stated, of {format_step(axis.unit, np.median(end - start))}"
    if axis.unit in (Unit.MONTH, Unit.DAY) and axis.step > 1:
        rule += f" from {np.datetime64(int(start[0]), 'M' if axis.unit is Unit.MONTH else 'D')}"
    # resample("W-MON") ends a week on Monday, but is mostly used with label="left" to start one.
    freq = getattr(axis.labels, "freq", None) if axis.labels.dtype.kind == "M" else None
    mondays = axis.bounds is None and isinstance(freq, pd.offsets.Week) and freq.weekday == 0
    return Intervals(
        start, end, "Each week ends on its date" if mondays else rule, True, mondays, axis.cut
    )


def years_of(axis: Axis) -> np.ndarray:
    """Return the calendar year, from 1970, that each value of a yearly series belongs to.

    That is the year in which a stated period ends, or else that of the stamp.
    """
    periods, freq = intervals(axis), getattr(axis.labels, "freq", None)
    if not periods.stated or axis.step > YEAR:
        return axis.ticks // YEAR
    # Every fourth quarter has the freq 4QS, and still stands for one quarter.
    picked = axis.bounds is None and axis.labels.dtype.kind == "M" and not isinstance(freq, _ENDING)
    length = (periods.end - periods.start) // (abs(freq.n) if picked and freq else 1)
    return (periods.start + length - 1).astype(np.int64) // YEAR


def starts_months(axis: Axis) -> bool:
    """Whether the stamps stand at the starts of their months."""
    return axis.dates is not None and bool(np.median(axis.dates.day) <= _EARLY)


def stamps_flags(name: str) -> str:
    """Return the flags that say what a series' stamps mean."""
    flag = "--stamps" + {"x": "1", "y": "2"}.get(name, "")
    return f"{flag} start or {flag} end"


def how_to_state(name: str) -> str:
    """Return the advice for stating a series' periods."""
    return either(
        f"To state other periods, index {name} by pd.IntervalIndex.from_arrays(starts, ends)",
        f"To state the periods, pass {stamps_flags(name)}",
    )


def ambiguity(name: str, axis: Axis, periods: Intervals) -> str:
    """Say how stamps that could mean other periods were read, and how to state those."""
    return (
        f"the stamps of {name}, such as {axis.labels[axis.rows[0]]}, do not show which periods "
        f"they stand for. {periods.rule}, it was assumed. " + how_to_state(name)
    )


def stating(index: pd.Index, stamps: str) -> pd.Index:
    """Return even times as the periods that they "start" or "end". Periods stay as they are."""
    if isinstance(index, pd.IntervalIndex | pd.PeriodIndex):
        return index
    axis = axis_of("the file", index)
    axis, ending = as_years(axis) or axis, int((stamps == "end") != axis.ages)
    several_days = axis.unit is Unit.DAY and axis.step > 1
    if not axis.regular or (several_days and index.dtype.kind == "O"):
        raise ValueError(
            option("stamps")
            + " needs evenly spaced times; and steps of several days must be in one zone and "
            "the usual calendar"
        )
    if axis.dates is None:
        start = axis.ticks - axis.step * ending
        end = start + axis.step
    elif axis.unit is Unit.MONTH:
        edge = nearest_month(axis.dates) if ending else axis.dates.month
        start, end = (
            (edge + int(axis.step) * (k - ending)).astype("datetime64[M]") for k in (0, 1)
        )
    else:
        step = axis.step if axis.unit is Unit.DAY else axis.step / DAY
        back = (step - several_days) * ending  # A week includes the day that ends it.
        if index.dtype.kind == "O":  # An IntervalIndex cannot hold these, but their starts say all.
            return pd.Index([time - timedelta(back) for time in index], object, name=index.name)
        span = pd.DateOffset if axis.unit is Unit.DAY else timedelta  # Days go by the local clock.
        times = index if index.dtype.kind == "M" else axis.dates.instants().astype("datetime64[us]")
        start = pd.DatetimeIndex(times).sort_values() - span(days=back)
        end = start + span(days=step)
    return pd.IntervalIndex.from_arrays(start, end, "left", index.name)[np.argsort(axis.rows)]
