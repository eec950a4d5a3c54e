"""Putting several time axes in one spelling: one kind of time, one calendar and one zone."""

from dataclasses import replace

import numpy as np

from critcorr.cautions import AlignmentWarning, warn
from critcorr.inputs.axis import Axis, Unit, as_years, of_dates, years_in_unit
from critcorr.inputs.dates import DAY, Dates

Axes = dict[str, Axis]

_SAME_INSTANTS = 0.9  # Of the times within both spans. Then the zones are only spellings.
_START, _END = (
    4,
    25,
)  # A stamp up to the first of these days starts its period; from the second, ends it.
_YEAR = 12


def nearest(ticks: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the place of the tick nearest to each wanted value."""
    after = np.minimum(np.searchsorted(ticks, wanted), len(ticks) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(np.abs(wanted - ticks[before]) <= np.abs(ticks[after] - wanted), before, after)


def _one_kind(axes: Axes) -> Axes:
    """Turn years into dates where that lets them meet the others."""
    years = {name: as_years(axis) for name, axis in axes.items()}
    dated = [name for name, axis in axes.items() if axis.dates is not None]
    for name, axis in axes.items():
        if dated and years[name] is None:
            kind = "ages, which count backward" if axis.ages else "labels that are not dates"
            raise ValueError(
                f"the times do not overlap: {dated[0]} has dates and {name} has {kind}. Give "
                f"{name} dates too, or, if the rows already correspond, pass their .to_numpy()"
            )
    converted = {name: axis for name, axis in years.items() if axis is not None}
    return converted if len(converted) == len(axes) else axes


def _one_age_unit(axes: Axes) -> Axes:
    """Put ages in the first one's unit, where their names state units."""
    if not any(axis.ages for axis in axes.values()):
        return axes
    units = {name: years_in_unit(axis.labels.name) for name, axis in axes.items()}
    first, out = next(filter(None, units.values()), None), {}
    for name, axis in axes.items():
        if not axis.ages and units[name]:
            raise ValueError(
                f"{name} is indexed by calendar years and another series by ages, which count "
                "backward; convert one of them (the age before present is 1950 less the year)"
            )
        factor = (units[name] or 1) / first if first and units[name] else 1
        out[name] = replace(axis, ticks=axis.ticks * factor, step=axis.step * factor, ages=True)
    return out


def _one_calendar(axes: Axes) -> Axes:
    """Pair dates of different calendars by name. Days that the standard one lacks are left out."""
    if len({axis.dates.calendar for axis in axes.values() if axis.dates}) < 2:
        return axes
    out = {}
    for name, axis in axes.items():
        assert axis.dates is not None  # `_one_kind` has refused a mixture.
        dates, real = axis.dates.gregorian()
        if axis.unit is Unit.MONTH:
            out[name] = replace(axis, dates=dates)
        else:
            out[name] = of_dates(dates.rows(real), axis.rows[real], axis.labels)
    return out


def _in_zone_of(axis: Axis, model: Axis) -> Axis:
    """Return an axis with the model's local dates, if it holds the model's instants."""
    if axis.dates is None or model.dates is None or model.unit is Unit.INSTANT:
        return axis
    if (
        axis is model
        or not axis.dates.clock.any()
        or (axis.dates.offset is model.dates.offset is None)
    ):
        return axis
    own, theirs = axis.dates.instants(), model.dates.instants()
    place = nearest(theirs, own)
    within = (own >= theirs[0]) & (own <= theirs[-1])
    if not within.any() or np.mean(theirs[place[within]] == own[within]) < _SAME_INSTANTS:
        return axis
    local = own + (0 if model.dates.offset is None else model.dates.offset[place])
    if not model.dates.clock.any():  # Beyond the model's span, summer time may be an hour out.
        local = (local + DAY // 2) // DAY * DAY
    return of_dates(Dates.at(local, local - own), axis.rows, axis.labels)


def _one_zone(axes: Axes) -> Axes:
    dates = {name: axis.dates for name, axis in axes.items() if axis.dates}
    if not dates:
        return axes
    model = axes[min(dates, key=lambda name: bool(dates[name].clock.any()))]
    axes = {name: _in_zone_of(axis, model) for name, axis in axes.items()}
    finer = [name for name in dates if axes[name].unit is Unit.INSTANT]
    bare = [name for name in finer if dates[name].offset is None]
    if 0 < len(bare) < len(finer):
        warn(f"the times of {bare[0]} have no zone, and were taken as UTC", AlignmentWarning)
    return axes


def period_starts(axis: Axis) -> np.ndarray:
    """Return the first month of each period of several months.

    A year is the calendar year of its stamp. A stamp early in a month starts a shorter period, one
    late in a month ends it, and any other is in its middle.
    """
    assert axis.dates is not None
    step, day = int(axis.step), np.median(axis.dates.day)
    if step % _YEAR == 0 or not axis.regular:
        return axis.ticks // _YEAR * _YEAR if step % _YEAR == 0 else axis.ticks
    return axis.ticks - (0 if day <= _START else step - 1 if day >= _END else (step - 1) // 2)


def _one_stamp(axes: Axes) -> Axes:
    """Date each period by its first month, whichever day stands for it."""
    monthly = {name: axis for name, axis in axes.items() if axis.unit is Unit.MONTH}
    starts = {name: period_starts(axis) for name, axis in monthly.items()}
    for step in {int(axis.step) for axis in monthly.values()} - {1}:
        alike = [name for name, axis in monthly.items() if axis.step == step and axis.regular]
        if len(alike) < 2:
            continue
        guessed = len({starts[name][0] % step for name in alike}) > 1 and step < _YEAR
        if guessed:
            starts |= {name: monthly[name].ticks // step * step for name in alike}
        if step == _YEAR:  # A winter stamped in December may belong with the next January.
            days = [(axes[n].ticks[0] % _YEAR, np.median(axes[n].dates.day)) for n in alike]  # type: ignore[union-attr]
            (early, _), (late, day) = min(days), max(days)
            guessed = late - early > _YEAR / 2 and not (late == _YEAR - 1 and day >= _END)
        if guessed:
            stamps = ", ".join(f"{n} at {monthly[n].labels[monthly[n].rows[0]]}" for n in alike)
            warn(
                f"the stamps do not show whether the periods are the same ({stamps}); they were "
                f"paired by the calendar {'year' if step == _YEAR else 'period'} that holds each",
                AlignmentWarning,
            )
    return axes | {name: replace(axes[name], ticks=ticks) for name, ticks in starts.items()}


def reconciled(axes: Axes) -> Axes:
    """Return the axes so that equal ticks in equal units are the same time."""
    if all(axis.unit is Unit.LABEL for axis in axes.values()):
        return axes
    return _one_stamp(_one_zone(_one_calendar(_one_age_unit(_one_kind(axes)))))
