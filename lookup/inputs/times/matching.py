"""The timeline of series that share their times, but for gaps, holidays or different spans."""

from dataclasses import replace
from functools import partial

import numpy as np

from critcorr.cautions import AlignmentWarning, warn
from critcorr.inputs.times.axis import (
    Axis,
    Unit,
    calendar_periods,
    clock_settings,
    format_step,
    workdays,
)
from critcorr.inputs.times.intervals import (
    YEAR,
    ends_months,
    from_stamps,
    intervals,
    refuse_stamps,
    years_of,
)
from critcorr.inputs.times.reconcile import Axes, nearest
from critcorr.inputs.times.spacing import spacing
from critcorr.inputs.times.timeline import BY_POSITION, NO_OVERLAP, Placed, Timeline
from critcorr.messages import function, option

_SAME_STEP = 0.05  # Steps this close are one frequency, rounded differently.
_ROUNDING = 0.02  # Of a step: as much as writing a time with few decimals moves it.
_MOST_ROUNDING = 0.25  # Of the least gap, so that single precision never joins different times.
_COINCIDE = 0.5  # Of the sparser series' times within both spans.
_MOSTLY = 0.5  # Periods that overlap by less are not paired by their stamps.
_OF_WEEK = 5  # Working days.


def taking(axis: Axis) -> Placed:
    """Return an axis placed at its own ticks, taking the user's rows in time order."""
    whole = len(axis.rows) == len(axis.labels) and (np.diff(axis.rows) > 0).all()
    return Placed(axis.ticks, None if whole else partial(np.take, indices=axis.rows, axis=-1))


def refuse_disjoint(axes: Axes) -> None:
    """Refuse series that share no time, naming their spans."""
    spans = (f"{name} runs from {a.label(0)} to {a.label(-1)}" for name, a in axes.items())
    raise ValueError(f"{NO_OVERLAP}: {' and '.join(spans)}")


def _refuse_frequencies(axes: Axes) -> None:
    message = " and ".join(f"{name} is {axis.frequency()}" for name, axis in axes.items())
    raise ValueError(
        f"the series have different frequencies: {message}. With "
        + function("corr_test")
        + ", "
        + option("align", "mean")
        + " averages the finer one over the periods of the coarser"
    )


def _of_labels(axes: Axes) -> Timeline:
    """Pair text labels, which must come in one order."""
    labels = [axis.labels[axis.rows] for axis in axes.values()]
    shared = labels[0]
    for names in labels[1:]:
        shared = shared[shared.isin(names)]
    if shared.empty:
        raise ValueError(
            "the labels do not overlap, and series are paired by label; if the rows already "
            "correspond, " + BY_POSITION
        )
    if not all(names[names.isin(shared)].equals(shared) for names in labels):
        raise ValueError("the indexes list the same text labels in different orders; use times")
    # Labels tell nothing of gaps, so the shared ones count as consecutive.
    kept = (
        axis.only(names.isin(shared)) for axis, names in zip(axes.values(), labels, strict=True)
    )
    return Timeline(
        [taking(a)._replace(positions=np.arange(len(shared))) for a in kept], labels=shared
    )


def _snapped(axis: Axis, model: Axis) -> np.ndarray:
    """Return an axis' ticks, with those that differ from the model's only by rounding moved on."""
    if axis.unit in (Unit.MONTH, Unit.DAY) or len(model.ticks) < 2:
        return axis.ticks
    near = model.ticks[nearest(model.ticks, axis.ticks)]
    least = min(
        np.diff(ticks).min(initial=np.ptp(model.ticks)) for ticks in (model.ticks, axis.ticks)
    )
    slack = _ROUNDING * least
    if axis.unit is Unit.NUMBER and "f" in (axis.ticks.dtype.kind, model.ticks.dtype.kind):
        single = np.abs(near) * np.finfo(np.float32).eps
        slack = np.clip(single, slack, _MOST_ROUNDING * least)
    return np.where(np.abs(axis.ticks - near) <= slack, near, axis.ticks)


def _require_coinciding(name: str, ticks: np.ndarray, model: np.ndarray, axes: Axes) -> None:
    low, high = max(ticks[0], model[0]), min(ticks[-1], model[-1])
    counts = [int(np.count_nonzero((v >= low) & (v <= high))) for v in (ticks, model)]
    shared = np.count_nonzero(np.isin(ticks, model))
    if low <= high and shared < _COINCIDE * max(min(counts), 1):
        raise ValueError(
            f"the times of x ({axes['x'].frequency()}) and {name} ({axes[name].frequency()}) "
            f"hardly coincide: they share {shared:,}, of {counts[1]:,} and {counts[0]:,} in their "
            "common span. With "
            + function("corr_test")
            + ", "
            + option("align", "interpolate")
            + " puts both on one even grid"
        )


def _require_one_frequency(axes: Axes) -> None:
    steps = [
        axis.step * axis.days_in_tick
        for axis in axes.values()
        if axis.regular and len(axis.ticks) > 2
    ]
    if steps and max(steps) > (1 + _SAME_STEP) * min(steps):
        _refuse_frequencies(axes)


def _least_overlap(axes: Axes, ticks: dict[str, np.ndarray]) -> float:
    """Return how much periods of equal ticks overlap, as a share of the shortest.

    Where only the spacing speaks, a stamp may start its period, or end it at a month's end.
    """
    spans = []
    for name, axis in axes.items():
        if (periods := intervals(axis)).stated or axis.labels.dtype.kind in "iuf":
            spans.append(np.array(periods[:2])[:, 0] - ticks[name][0])
        elif axis.unit is Unit.MONTH and axis.step == YEAR:
            spans.append(np.array(from_stamps(axis, ends_months(axis)))[:, 0] - ticks[name][0])
    start, end = np.array(spans or [(0, 1)]).T
    return float((end.min() - start.max()) / (end - start).min())


def _of_unlike(axes: Axes, ticks: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the ticks for periods of one length that start at different times, and warn of those.

    Refuse stamps whose other reading would be paired otherwise.
    """
    first, moved = next(iter(axes.values())), {}
    step, yearly = int(first.step), first.unit is Unit.MONTH and first.step % YEAR == 0
    phase = 0 if first.unit is Unit.MONTH else first.ticks[0]
    for name, axis in axes.items():
        if (periods := intervals(axis)).ambiguous and not (yearly and ends_months(axis)):
            refuse_stamps(name, axis)
        middles = np.floor(periods.start).astype(np.int64) + step // 2
        moved[name] = middles - (middles - phase) % step
    stamps = ", ".join(f"{name} at {axis.labels[axis.rows[0]]}" for name, axis in axes.items())
    how = "the calendar year in which they end" if yearly else "their greatest overlap"
    warn(f"the periods differ ({stamps}), and were paired by {how}", AlignmentWarning)
    return ticks if yearly else ticks | moved


def _by_period(axes: Axes) -> Axes:
    """Give equal ticks to equal periods of several months or days, whichever stamp names them.

    Years that differ are paired by the calendar year in which they end, and shorter periods by
    their overlap.
    """
    long = {n: a for n, a in axes.items() if a.unit in (Unit.MONTH, Unit.DAY) and a.step > 1}
    years = {n: a for n, a in long.items() if a.unit is Unit.MONTH and a.step % YEAR == 0}
    ticks = {name: YEAR * years_of(axis) for name, axis in years.items()}
    alike = {name: axis for name, axis in long.items() if axis.regular}
    if len(alike) > 1 and len({axis.unit for axis in alike.values()}) == 1:
        first = next(iter(alike.values()))
        step, monthly = int(first.step), first.unit is Unit.MONTH
        starts = {name: np.floor(intervals(a).start).astype(np.int64) for name, a in alike.items()}
        same = len({axis_ticks[0] % step for axis_ticks in starts.values()}) == 1
        size = min(step, YEAR) if monthly else 1
        ticks = (
            ticks | starts
            if same
            else {n: a.ticks // size * size for n, a in alike.items()} | ticks
        )
        meet = len({ticks[name][0] % step for name in alike}) == 1
        if meet and (_least_overlap(alike, ticks) < _MOSTLY or (not same and 1 < size < YEAR)):
            ticks = _of_unlike(alike, ticks)
        for name, axis in alike.items():  # Weeks that would meet, if their stamps started them.
            would = any((axis.ticks[0] - v[0]) % step == 0 for k, v in starts.items() if k != name)
            if not (meet or monthly) and would and intervals(axis).ambiguous:
                refuse_stamps(name, axis)
    return axes | {
        name: replace(axes[name], ticks=axis_ticks) for name, axis_ticks in ticks.items()
    }


def _in_one_unit(axes: Axes) -> Axes:
    """Count in the finest unit. Only an uneven axis can differ in unit from the others by now."""
    units = {axis.unit for axis in axes.values()}
    if len(units) == 1:
        return axes
    unit = Unit.INSTANT if Unit.INSTANT in units else Unit.DAY
    if Unit.LABEL in units:
        raise ValueError(
            "the indexes do not overlap: one has text labels and another times; if the rows "
            "already correspond, " + BY_POSITION
        )
    return {
        name: Axis.of(
            unit, a.dates.serial if unit is Unit.DAY else a.dates.instants(), a.rows, a.labels
        )
        for name, a in axes.items()
        if a.dates
    }


def matched_timeline(axes: Axes, same: bool) -> Timeline:
    """Place reconciled axes on one count of steps. `same` says that they are known to be equal."""
    if all(axis.unit is Unit.LABEL for axis in axes.values()):
        return _of_labels(axes)
    _require_one_frequency(axes)
    on_workdays = any(axis.business for axis in axes.values())
    axes = _in_one_unit(axes if same else _by_period(axes))
    model = axes["x"]
    if on_workdays := on_workdays and model.unit is Unit.DAY:
        axes = {name: a.only((a.ticks + 3) % 7 < _OF_WEEK) for name, a in axes.items()}
        model = axes["x"]
    ticks = [model.ticks if same else _snapped(axis, model) for axis in axes.values()]
    if on_workdays:
        ticks = [workdays(axis_ticks) for axis_ticks in ticks]
    every = ticks[0]
    if not same:
        for name, axis_ticks in zip(axes, ticks, strict=True):
            _require_coinciding(name, axis_ticks, ticks[0], axes)
        every = np.unique(np.concatenate(ticks))
    steps, step = spacing(every)
    places = np.arange(len(every)) if steps is None else steps
    series = [
        taking(axis)._replace(
            positions=places if same else places[np.searchsorted(every, axis_ticks)]
        )
        for axis, axis_ticks in zip(axes.values(), ticks, strict=True)
    ]
    each = zip(axes.values(), series, strict=True)
    settings = (clock_settings(axis, place.positions, step) for axis, place in each)
    step_text = format_step(model.unit, step) if model.dates or step != 1 else "1 step"
    return Timeline(
        series,
        "1 business day" if on_workdays else step_text,
        every if steps is None else None,
        model.ages,
        model.labels[model.rows],
        periods=() if steps is None else calendar_periods(model, step),
        periods_in_ticks=calendar_periods(model, 1) if steps is None and model.dates else (),
        settings=None if steps is None else next(filter(None, settings), None),
    )
