"""The stretch of time that each value stands for. A stamp only names it.

It comes from the first of these that exists: bounds, a PeriodIndex, the index's freq, the spacing.
"""

import re
from datetime import timedelta
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from critcorr.inputs.times.axis import Axis, Unit, as_years, axis_of, format_step
from critcorr.inputs.times.dates import DAY, EPOCH, STANDARD, Dates, dates_of, nearest_month
from critcorr.messages import either, option

YEAR, _WEEK = 12, 7
# A stamp up to the first of these days starts its month; from the second, it ends it.
_EARLY, _LATE = 4, 25
# The names of pandas' offsets whose stamps lie at the end of a month, or about it.
_AT_MONTH_ENDS = re.compile("(?!Semi).*End|FY5253.*|LastWeekOfMonth")
_THURSDAY = 3  # The days from Monday to the first of 1970.
_QUARTER_HOUR = DAY // 96  # Zones differ from UTC by a whole number of them.
_HALF_MONTHS = pd.offsets.SemiMonthBegin, pd.offsets.SemiMonthEnd
_DAY_NAMERS = (DAY // 2, DAY - DAY // 48)  # Noon, or the last half hour: these only name a day.


class Intervals(NamedTuple):
    """Where each value's period starts, and where the next could, in the unit of its axis."""

    start: np.ndarray
    end: np.ndarray
    rule: str  # In words.
    stated: bool = True  # False if only the spacing speaks.
    ambiguous: bool = False  # Whether another reading of the stamps is as likely: then refuse.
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


def _is_ending(freq: pd.DateOffset | None) -> bool:
    """Whether `resample` labels the periods of an offset by their last day, and not their first."""
    return freq is not None and pd.Grouper(freq=freq).label == "right"


def _of_freq(axis: Axis, freq: pd.DateOffset) -> tuple[np.ndarray, np.ndarray]:
    assert axis.dates is not None
    start, end = from_stamps(axis, ending := _is_ending(freq))
    if axis.unit is Unit.MONTH and not ending and _AT_MONTH_ENDS.fullmatch(type(freq).__name__):
        return (start := nearest_month(axis.dates)), start + axis.step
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
        start, month, day = axis.ticks // YEAR * YEAR, axis.dates.month % YEAR + 1, axis.dates.day
        plain = axis.labels.dtype.kind in "iuf" and np.ptp(axis.labels) < 10**4  # Numbers of years.
        # The dates of a yearly event vary, and the middle of a calendar year is 2 July.
        opens = (day <= _EARLY).all() and month[0] != 1 and (month[0] != 7 or (day == 1).all())
        closes = (day >= _LATE).all() and month[0] != YEAR
        unsure = step > YEAR or (not plain and not np.ptp(month) and (opens or closes))
        return Intervals(start, start + step, "Each period is a calendar year", False, bool(unsure))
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
    # A model's calendar has no weeks, and its periods are named by their starts, as xarray does.
    days = axis.unit is Unit.DAY and step > 1 and axis.dates and axis.dates.calendar == STANDARD
    weekly = bool(days and step == _WEEK)
    rule = "Each week ends on its date" if weekly else "Each period starts at its stamp"
    return Intervals(*from_stamps(axis, weekly), rule, False, bool(days))


def intervals(axis: Axis) -> Intervals:
    """Return the period of each of an axis' values."""
    if (stated := _stated(axis)) is None:
        periods = _of_spacing(axis)
        return periods._replace(ambiguous=periods.ambiguous or may_be_midnights(axis))
    start, end = stated
    rule = f"The periods are as stated, of {format_step(axis.unit, np.median(end - start))}"
    if axis.unit in (Unit.MONTH, Unit.DAY) and axis.step > 1:
        rule += f" from {np.datetime64(int(start[0]), 'M' if axis.unit is Unit.MONTH else 'D')}"
    # resample("W-MON") ends a week on Monday, but is mostly used with label="left" to start one.
    freq = getattr(axis.labels, "freq", None) if axis.labels.dtype.kind == "M" else None
    mondays = axis.bounds is None and isinstance(freq, pd.offsets.Week) and freq.weekday == 0
    return Intervals(start, end, rule, True, mondays, axis.cut)


def years_of(axis: Axis) -> np.ndarray:
    """Return the calendar year, from 1970, that each value of a yearly series belongs to.

    That is the year in which a stated period ends, or else that of the stamp.
    """
    periods, freq = intervals(axis), getattr(axis.labels, "freq", None)
    if not periods.stated or axis.step > YEAR:
        return axis.ticks // YEAR
    # Every fourth quarter has the freq 4QS, and still stands for one quarter.
    picked = axis.bounds is None and axis.labels.dtype.kind == "M" and not _is_ending(freq)
    length = (periods.end - periods.start) // (abs(freq.n) if picked and freq else 1)
    return (periods.start + length - 1).astype(np.int64) // YEAR


def starts_months(axis: Axis) -> bool:
    """Whether the stamps stand at the starts of their months."""
    return axis.dates is not None and bool(np.median(axis.dates.day) <= _EARLY)


def may_be_midnights(axis: Axis) -> bool:
    """Whether days or months are stamped in UTC, when the next one starts somewhere to the east."""
    dates = axis.dates
    if axis.unit is Unit.INSTANT or dates is None or dates.offset is None or dates.offset.any():
        return False
    last = axis.unit is Unit.DAY or (dates.day == dates.month_lengths()).all()
    late = (dates.clock > DAY / 2).all() and not (dates.clock % _QUARTER_HOUR).any()
    return bool(last and late and axis.bounds is None)


def own_flag(flag: str, name: str) -> str:
    """Return a reading option for the file of one series."""
    return flag + {"x": "1", "y": "2"}.get(name, "")


def how_to_state(name: str) -> str:
    """Return the advice for stating a series' periods."""
    flag = own_flag("--stamps", name)
    return either(
        f"State the periods: index {name} by pd.IntervalIndex.from_arrays(starts, ends), or use "
        ".to_period() with 'W-SUN', 'Q-DEC', 'Y-SEP' or the like, which names where they end",
        f"State the periods with {flag} start, {flag} end, or, for the calendar year, quarter, "
        f"week or day that holds each stamp, {flag} calendar",
    )


def refuse_stamps(name: str, axis: Axis) -> NoReturn:
    """Refuse stamps that could stand for different periods, and say how to state those."""
    found = f"the stamps of {name}, such as {axis.labels[axis.rows[0]]}, "
    if may_be_midnights(axis):
        raise ValueError(
            f"{found}are late in the day in UTC, and could be the local midnights of the next. "
            + either(
                "If they are, convert them with .tz_convert(zone); if not, use .tz_localize(None)",
                f"If they are, pass {own_flag('--zone', name)} with a name such as Asia/Tokyo; if "
                f"not, {own_flag('--stamps', name)} calendar",
            )
        )
    raise ValueError(
        f"{found}could start or end their periods ({axis.frequency()}). " + how_to_state(name)
    )


def _holding(axis: Axis) -> tuple[np.ndarray, np.ndarray]:
    """Return the calendar's periods that hold the stamps. A week is that of ISO 8601."""
    step, unit = int(axis.step), {Unit.MONTH: "M", Unit.DAY: "D"}.get(axis.unit)
    if not (YEAR % step == 0 if unit == "M" else unit == "D" and step in (1, _WEEK)):
        raise ValueError(f"the calendar has no periods for times that are {axis.frequency()}")
    start = axis.ticks - (axis.ticks + _THURSDAY * (unit == "D")) % step
    return start.astype(f"datetime64[{unit}]"), (start + step).astype(f"datetime64[{unit}]")


def stating(index: pd.Index, stamps: str) -> pd.Index:
    """Return even times as the periods that they "start" or "end", or as those of the "calendar".

    Periods stay as they are.
    """
    if isinstance(index, pd.IntervalIndex | pd.PeriodIndex):
        return index
    axis = axis_of("the file", index)
    axis, ending = as_years(axis) or axis, int((stamps == "end") != axis.ages)
    if not axis.regular:
        raise ValueError(option("stamps") + " needs evenly spaced times")
    modelled = axis.unit is not Unit.MONTH and axis.dates and axis.dates.calendar != STANDARD
    if stamps == "calendar" and not modelled:
        start, end = _holding(axis)
    elif axis.dates is None:
        start = axis.ticks - axis.step * ending
        end = start + axis.step
    elif axis.unit is Unit.MONTH:
        edge = nearest_month(axis.dates) if ending or ends_months(axis) else axis.dates.month
        start, end = (
            (edge + int(axis.step) * (k - ending)).astype("datetime64[M]") for k in (0, 1)
        )
    else:
        several_days = axis.unit is Unit.DAY and axis.step > 1
        step = axis.step if axis.unit is Unit.DAY else axis.step / DAY
        back = (step - several_days) * ending  # A week includes the day that ends it.
        if modelled or (index.dtype.kind == "O" and not several_days):
            # An IntervalIndex cannot hold these, but their starts say all.
            return pd.Index([time - timedelta(back) for time in index], object, name=index.name)
        span = pd.DateOffset if axis.unit is Unit.DAY else timedelta  # Days go by the local clock.
        local = axis.dates.serial * DAY + axis.dates.clock
        times = index if index.dtype.kind == "M" else local.astype("datetime64[us]")
        start = pd.DatetimeIndex(times).sort_values() - span(days=back)
        end = start + span(days=step)
    return pd.IntervalIndex.from_arrays(start, end, "left", index.name)[np.argsort(axis.rows)]
