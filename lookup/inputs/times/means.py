"""Which of a finer series' values fall in each of some periods, and their mean."""

from typing import NamedTuple

import numpy as np

from critcorr.inputs.times.axis import DAYS_IN, Axis, Unit
from critcorr.inputs.times.dates import DAY, first_day
from critcorr.inputs.times.intervals import Intervals, intervals

COMPLETE = 0.8  # Of a period's values, as the WMO asks of the years in a climate normal.
ROUNDING = 1e-6  # Of a step.
_LONG_WEEKEND = 4  # Days by which business data may start a period late, or end it early.
_FEBRUARY = 1.1  # A day is this much more of the shortest month than of an average one.


class Members(NamedTuple):
    """The finer values of each period."""

    rows: np.ndarray  # Of the user's data, in time order.
    bounds: np.ndarray  # A start and a stop among those, for each period.
    least: np.ndarray  # How many values each period needs.
    spanned: np.ndarray  # Whether the finer record reaches from its start to its end.

    def only(self, which: np.ndarray) -> "Members":
        """Return some of the periods."""
        return Members(self.rows, self.bounds[which], self.least[which], self.spanned[which])


def middles(axis: Axis, unit: Unit, stamps: bool = False) -> np.ndarray:
    """Return the time that each value stands for, or its very stamp, in another axis' unit."""
    dates = axis.dates
    if dates is None:
        return axis.ticks.astype(float)
    of_day = dates.clock / DAY if axis.unit is Unit.INSTANT or stamps else 0.5
    if unit is Unit.MONTH and axis.unit is Unit.MONTH and not stamps:
        periods = intervals(axis)
        return (
            (periods.start + periods.end) / 2
            if axis.regular or periods.stated
            else axis.ticks + 0.5
        )
    if unit is Unit.MONTH:
        return dates.month + (dates.day - 1 + of_day) / dates.month_lengths()
    if unit is Unit.INSTANT and axis.unit is Unit.INSTANT:
        return axis.ticks.astype(float)
    return (dates.serial + of_day) * (DAY if unit is Unit.INSTANT else 1)


def _expected(fine: Axis, unit: Unit, periods: Intervals) -> np.ndarray:
    """Return how many of the finer values a whole period holds."""
    low, high = periods[:2]
    whole = unit in (Unit.MONTH, Unit.DAY) and not (low % 1).any() and not (high % 1).any()
    if unit is Unit.MONTH and fine.unit is not Unit.MONTH and whole:
        low, high = first_day(low.astype(int)), first_day(high.astype(int))
    else:
        low, high = low * DAYS_IN[unit], high * DAYS_IN[unit]
    if fine.business:
        first, last = (days.round().astype(int).astype("datetime64[D]") for days in (low, high))
        return np.busday_count(first, last)
    return (high - low) / (fine.step * fine.days_in_tick)


def members(fine: Axis, unit: Unit, periods: Intervals) -> Members:
    """Return the values of an axis that fall in periods, which are counted in `unit`."""
    low, high, times = periods.start, periods.end, middles(fine, unit, periods.cut)
    step = fine.step * fine.days_in_tick / DAYS_IN[unit]
    times = times - 2 * ROUNDING * step * periods.cut
    bounds = np.searchsorted(times, np.column_stack([low, high]) - ROUNDING * step)
    if not fine.regular:
        return Members(fine.rows, bounds, np.ones(len(low)), (high > times[0]) & (low <= times[-1]))
    least = np.maximum(np.floor(COMPLETE * _expected(fine, unit, periods) + 1 - ROUNDING), 1)
    slack = _LONG_WEEKEND / DAYS_IN[unit] if fine.business else step
    if unit is Unit.MONTH and fine.unit is not Unit.MONTH:
        slack *= _FEBRUARY
    starts = times[0] - low < slack * (1 - ROUNDING)
    ends = high - times[-1] <= slack * (1 + ROUNDING)
    return Members(fine.rows, bounds, least, starts & ends)


def sums(values: np.ndarray, periods: Members) -> tuple[np.ndarray, np.ndarray]:
    """Return the sum and the count of the values that each period has."""
    values = np.take(values, np.r_[periods.rows, 0], axis=-1)  # reduceat needs one past the end.
    present, filled = ~np.isnan(values), periods.bounds[:, 1] > periods.bounds[:, 0]
    with np.errstate(invalid="ignore"):  # Infinite values spoil their pair, which is told later.
        total, count = (
            np.add.reduceat(each, periods.bounds.ravel(), axis=-1, dtype=float)[..., ::2]
            for each in (np.where(present, values, 0), present)
        )
    return np.where(filled, total, 0), count * filled


def means(values: np.ndarray, periods: Members) -> np.ndarray:
    """Return the mean of each period, or NaN if it has too few values."""
    total, count = sums(values, periods)
    return np.divide(total, count, out=np.full(total.shape, np.nan), where=count >= periods.least)
