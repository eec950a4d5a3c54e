"""Putting several time axes in one spelling: one kind of time, one calendar and one zone."""

from collections.abc import Collection
from dataclasses import replace
from typing import NoReturn

import numpy as np
import pandas as pd

from critcorr.inputs.times.ages import present, years_in_unit
from critcorr.inputs.times.axis import Axis, Unit, as_years
from critcorr.inputs.times.dates import DAY, Dates, dates_of
from critcorr.inputs.times.intervals import may_be_midnights, own_flag, refuse_stamps
from critcorr.inputs.times.timeline import BY_POSITION
from critcorr.messages import either

Axes = dict[str, Axis]

_OTHER_UNIT = 100  # Ages whose spans differ by more may be years against thousands of years.
_SAME_INSTANTS = 0.9  # Of the times within both spans. Then the zones are only spellings.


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
                f"{name} dates too, or, if the rows already correspond, " + BY_POSITION
            )
    converted = {name: axis for name, axis in years.items() if axis is not None}
    return converted if len(converted) == len(axes) else axes


def _one_age_unit(axes: Axes) -> Axes:
    """Put ages in the first one's unit and from its present, where their names state those."""
    if not any(axis.ages for axis in axes.values()):
        return axes
    units = {name: years_in_unit(axis.labels.name) for name, axis in axes.items()}
    presents = {name: present(axis.labels.name) for name, axis in axes.items()}
    spans = {name: np.ptp(axis.ticks) for name, axis in axes.items()}
    unknown = next((name for name in axes if not units[name]), None)
    if unknown and max(spans.values()) > _OTHER_UNIT * min(spans.values()) > 0:
        ranges = " and ".join(f"{span:.4g} in {name}" for name, span in spans.items())
        raise ValueError(
            f"the ages span {ranges}, so their units may differ, and those of {unknown} are not "
            "stated. Put the unit in the name of each "
            + either("index", "column of ages")
            + ", as in 'age (yr BP)' or 'age (ka BP)'"
        )
    first, now = (next(filter(None, each.values()), 0) for each in (units, presents))
    out = {}
    for name, axis in axes.items():
        if not axis.ages and units[name]:
            raise ValueError(
                f"{name} is indexed by calendar years and another series by ages, which count "
                "backward; convert one of them (the age before present is 1950 less the year)"
            )
        factor = (units[name] or 1) / first if first and units[name] else 1
        shift = (now - (presents[name] or now)) / (first or 1)
        ticks = axis.ticks * factor + shift if shift else axis.ticks * factor
        out[name] = replace(axis, ticks=ticks, step=axis.step * factor, ages=True)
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
            out[name] = axis.only(real).redated(dates.rows(real))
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
    instants, theirs = axis.dates.instants(), model.dates.instants()
    place = nearest(theirs, instants)
    within = (instants >= theirs[0]) & (instants <= theirs[-1])
    if not within.any() or np.mean(theirs[place[within]] == instants[within]) < _SAME_INSTANTS:
        return axis
    local = instants + (0 if model.dates.offset is None else model.dates.offset[place])
    if not model.dates.clock.any():  # Beyond the model's span, summer time may be an hour out.
        local = (local + DAY // 2) // DAY * DAY
    return axis.redated(Dates.at(local, local - instants))


def _refuse_no_zone(name: str, other: str) -> NoReturn:
    raise ValueError(
        f"the times of {name} have no zone, and those of {other} have one; say which "
        + either(
            "with .tz_localize('UTC'), or a name such as 'Europe/Paris'",
            f"with {own_flag('--zone', name)} UTC, or a name such as Europe/Paris",
        )
    )


def _one_zone(axes: Axes, in_utc: Collection[str]) -> Axes:
    dates = {name: axis.dates for name, axis in axes.items() if axis.dates}
    if not dates:
        return axes
    model = axes[min(dates, key=lambda name: bool(dates[name].clock.any()))]
    axes = {name: _in_zone_of(axis, model) for name, axis in axes.items()}
    midnights = any(axis.dates and not axis.dates.clock.any() for axis in axes.values())
    finer = [name for name in dates if axes[name].unit is Unit.INSTANT]
    zoned = [name for name in dates if dates[name].offset is not None]
    for name, each in dates.items():
        if midnights and may_be_midnights(axes[name]):
            refuse_stamps(name, axes[name])
        if not zoned or name not in finer or name in zoned:
            continue
        if name in in_utc:
            axes[name] = replace(axes[name], dates=each._replace(offset=np.zeros_like(each.clock)))
        elif other := next((other for other in zoned if other in finer), None):
            _refuse_no_zone(name, other)
    return axes


def _by_clock_of(axis: Axis, model: Axis) -> Dates:
    """Return an axis' instants as dates in the zone of another."""
    assert axis.dates and model.dates and model.dates.offset is not None
    instants = axis.dates.instants()
    if zone := getattr(model.labels, "tz", None):
        dates = dates_of(
            pd.DatetimeIndex(instants.astype("datetime64[us]"), tz="UTC").tz_convert(zone)
        )
        assert dates is not None
        return dates
    offset = model.dates.offset[np.searchsorted(model.dates.instants()[1:], instants, side="right")]
    return Dates.at(instants + offset, offset)


def in_days_of(axes: Axes, coarse: str) -> Axes:
    """Return the axes with times of day on the clock that the coarse one's days go by."""
    axes, model = dict(axes), axes[coarse]
    if model.dates is None or model.dates.offset is None or model.unit is Unit.INSTANT:
        return axes
    for name, axis in axes.items():
        if axis.unit is not Unit.INSTANT or axis.dates is None:
            continue
        if axis.dates.offset is None:
            _refuse_no_zone(name, coarse)
        if model.dates.clock.any() and not (days := _by_clock_of(model, axis)).clock.any():
            axes[coarse] = model = model.redated(days)  # Local midnights, spelled in another zone.
        else:
            axes[name] = replace(axis, dates=_by_clock_of(axis, model))
    return axes


def reconciled(axes: Axes, in_utc: Collection[str]) -> Axes:
    """Return the axes in one spelling. Those named `in_utc` are in that, if they have no zone."""
    if all(axis.unit is Unit.LABEL for axis in axes.values()):
        return axes
    return _one_zone(_one_calendar(_one_age_unit(_one_kind(axes))), in_utc)
