"""The timeline of series whose times differ: `align="mean"` and `align="interpolate"`."""

from functools import partial

import numpy as np
import pandas as pd

from critcorr.cautions import GapWarning, warn
from critcorr.inputs.axis import Axis, Unit, spoken_step, workdays
from critcorr.inputs.dates import DAY, first_day
from critcorr.inputs.matching import refuse_disjoint, taking
from critcorr.inputs.reconcile import Axes, nearest
from critcorr.inputs.spacing import spacing
from critcorr.inputs.timeline import Alignment, Placed, Timeline

_COMPLETE = 0.8  # Of a period's values, as the WMO asks of the years in a climate normal.
_LONG_WEEKEND = 4  # Days by which business data may start a period late, or end it early.
_LONG_GAP = 5  # Grid steps. Randomly spaced times leave a longer gap under 1% of the time.
_FEBRUARY = 1.1  # A day is this much more of the shortest month than of an average one.
_WEEK = 7
_ROUNDING = 1e-6  # Of a step.


def _middles(axis: Axis, unit: Unit) -> np.ndarray:
    """Return the time that each value stands for, in another axis' unit."""
    dates = axis.dates
    if dates is None:
        return axis.ticks.astype(float)
    of_day = dates.clock / DAY if axis.unit is Unit.INSTANT else 0.5
    if unit is Unit.MONTH and axis.unit is Unit.MONTH:
        return axis.ticks + (axis.step if axis.regular else 1) / 2
    if unit is Unit.MONTH:
        return dates.month + (dates.day - 1 + of_day) / dates.month_lengths()
    if unit is Unit.INSTANT and axis.unit is Unit.INSTANT:
        return axis.ticks.astype(float)
    return (dates.serial + of_day) * (DAY if unit is Unit.INSTANT else 1)


def _overlap(axes: Axes, unit: Unit) -> tuple[float, float]:
    times = [_middles(axis, unit) for axis in axes.values()]
    low, high = max(own[0] for own in times), min(own[-1] for own in times)
    if low >= high:
        refuse_disjoint(axes)
    return low, high


def _coarsest(axes: Axes) -> tuple[Axis, float]:
    """Return the axis with the widest spacing where all overlap, and that spacing in its unit."""

    def width(axis: Axis) -> float:
        if axis.regular:
            return axis.step
        low, high = _overlap(axes, axis.unit)
        times = _middles(axis, axis.unit)
        inside = times[(times >= low) & (times <= high)]
        gaps = np.diff(inside) if len(inside) > 1 else [high - low]
        return max((high - low) / len(gaps), np.median(gaps))

    coarsest = max(axes.values(), key=lambda axis: width(axis) * axis.days_in_tick)
    return coarsest, width(coarsest)


def _periods(axis: Axis) -> tuple[np.ndarray, np.ndarray, str]:
    """Return where each value's period starts and ends, and that rule in words."""
    ticks, step = axis.ticks.astype(float), axis.step
    if not axis.regular:
        times = _middles(axis, axis.unit)
        edges = np.r_[
            1.5 * times[0] - times[1] / 2,
            (times[1:] + times[:-1]) / 2,
            1.5 * times[-1] - times[-2] / 2,
        ]
        return edges[:-1], edges[1:], "Intervals meet halfway between the sparser times"
    if axis.unit is Unit.NUMBER:
        return ticks - step / 2, ticks + step / 2, "Each interval is centred on its time"
    if axis.unit is Unit.DAY and step == _WEEK:
        return ticks + 1 - step, ticks + 1, "Each week ends on its date"
    if axis.unit is Unit.MONTH:
        return ticks, ticks + step, f"The periods start with {np.datetime64(int(ticks[0]), 'M')}"
    return ticks, ticks + step, "Each period starts at its stamp"


def _expected(fine: Axis, coarse: Axis, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return how many of the finer values a whole period holds."""
    if coarse.unit is Unit.MONTH and fine.unit is not Unit.MONTH and coarse.regular:
        low, high = first_day(low.astype(int)), first_day(high.astype(int))
    else:
        low, high = low * coarse.days_in_tick, high * coarse.days_in_tick
    if fine.business and coarse.regular:
        first, last = (days.astype(int).astype("datetime64[D]") for days in (low, high))
        return np.busday_count(first, last)
    return (high - low) / (fine.step * fine.days_in_tick)


def _means(
    values: np.ndarray, rows: np.ndarray, bounds: np.ndarray, least: np.ndarray
) -> np.ndarray:
    """Return the mean of values[rows[start:stop]] for each bound, or NaN if under `least` exist."""
    values = np.take(values, np.r_[rows, 0], axis=-1)  # reduceat needs a place past the last stop.
    present = ~np.isnan(values)
    total, count = (
        np.add.reduceat(each, bounds.ravel(), axis=-1, dtype=float)[..., ::2]
        for each in (np.where(present, values, 0), present)
    )
    enough = (count >= least) & (bounds[:, 1] > bounds[:, 0])
    return np.divide(total, count, out=np.full(total.shape, np.nan), where=enough)


def _averaged(fine: Axis, coarse: Axis) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return for each period: the bounds of its finer values, how many it needs, and whether the
    finer record spans it."""
    (low, high, _), times = _periods(coarse), _middles(fine, coarse.unit)
    bounds = np.searchsorted(
        times,
        np.column_stack([low, high])
        - _ROUNDING * fine.step * fine.days_in_tick / coarse.days_in_tick,
    )
    if not fine.regular:
        return bounds, np.ones(len(low)), (high > times[0]) & (low <= times[-1])
    least = np.maximum(np.floor(_COMPLETE * _expected(fine, coarse, low, high) + 1 - _ROUNDING), 1)
    slack = (
        _LONG_WEEKEND if fine.business else fine.step * fine.days_in_tick
    ) / coarse.days_in_tick
    if coarse.unit is Unit.MONTH and fine.unit is not Unit.MONTH:
        slack *= _FEBRUARY
    return bounds, least, (times[0] - low < slack) & (high - times[-1] <= slack)


def mean_timeline(axes: Axes) -> Timeline:
    """Average the finer series over the periods of the coarsest."""
    coarse, width = _coarsest(axes)
    parts = {name: _averaged(a, coarse) for name, a in axes.items() if a is not coarse}
    spanned = np.all(
        [np.ones(len(coarse.ticks), bool), *(part[2] for part in parts.values())], axis=0
    )
    if not spanned.any():
        refuse_disjoint(axes)
    ticks = workdays(coarse.ticks) if coarse.business else coarse.ticks
    steps, _ = spacing(ticks)
    positions = np.arange(len(ticks)) if steps is None else steps
    whole = spanned & np.all(
        [spanned, *(np.diff(b).ravel() >= k for b, k, _ in parts.values())], axis=0
    )
    series, counts = [], []
    for name, axis in axes.items():
        if axis is coarse:
            series.append(taking(axis)._replace(positions=positions))
            counts.append(int(whole.sum()))
            continue
        bounds, least, own = parts[name]
        read = partial(_means, rows=axis.rows, bounds=bounds[own], least=least[own])
        series.append(Placed(positions[own], read))
        counts.append(int(np.diff(bounds[whole]).sum()))
    first, last = np.flatnonzero(spanned)[[0, -1]]
    rule = (
        f"{_periods(coarse)[2]}. A period counts if the finer series spans it and has "
        f"{_COMPLETE:.0%} of its values (one, if uneven): {np.count_nonzero(spanned & ~whole):,} "
        "within the span did not."
    )
    step = spoken_step(coarse.unit, width)
    done = Alignment(
        "mean", coarse.label(first), coarse.label(last), step, counts[0], counts[1], rule
    )
    labels = coarse.labels[coarse.rows][parts["x"][2] if "x" in parts else slice(None)]
    return Timeline(series, step, ticks if steps is None else None, coarse.ages, labels, done)


def _between(
    values: np.ndarray, before: np.ndarray, after: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """Return values interpolated linearly between the rows `before` and `after`."""
    early, late = (np.take(values, rows, axis=-1).astype(float) for rows in (before, after))
    with np.errstate(invalid="ignore"):  # Infinite values spoil their pair, which is told later.
        return early + share * (late - early)


def _grid(axes: Axes) -> tuple[Axis, np.ndarray, float]:
    """Return the sparsest axis, an even grid over the overlap in its unit, and the grid's step."""
    coarse, step = _coarsest(axes)
    low, high = _overlap(axes, coarse.unit)
    if coarse.regular:  # Then its own values stay as they are.
        origin = _middles(coarse, coarse.unit)[0]
        low = origin + step * np.ceil((low - origin) / step - _ROUNDING)
    return coarse, low + step * np.arange(int((high - low) / step + _ROUNDING) + 1), step


def interpolated_timeline(axes: Axes) -> Timeline:
    """Put every series on one even grid over their overlap, as coarse as the sparsest."""
    coarse, grid, step = _grid(axes)
    series, counts, kept = [], [], np.ones(len(grid), bool)
    for name, axis in axes.items():
        times = _middles(axis, coarse.unit)
        before = np.clip(np.searchsorted(times, grid) - 1, 0, len(times) - 2)
        after, near = before + 1, nearest(times, grid)
        gap = times[after] - times[before]
        share = (grid - times[before]) / gap
        on = np.abs(times[near] - grid) <= _ROUNDING * step
        before, after = np.where(on, near, before), np.where(on, near, after)
        if (bridged := (gap > _LONG_GAP * step) & ~on).any():
            worst = np.where(bridged, gap, 0).argmax()
            warn(
                f"{name} has gaps of over {_LONG_GAP} steps, the longest from "
                f"{axis.label(before[worst])} to {axis.label(after[worst])}; the "
                f"{bridged.sum():,} grid times inside them are left out, not interpolated",
                GapWarning,
            )
        kept &= ~bridged
        share[bridged] = np.nan
        read = partial(_between, before=axis.rows[before], after=axis.rows[after], share=share)
        series.append(Placed(np.arange(len(grid)), read))
        counts.append(len(np.union1d(before[~bridged], after[~bridged])))
    if coarse.dates is None:
        labels, ends = pd.Index(grid, name=coarse.labels.name), [f"{t:.6g}" for t in grid[[0, -1]]]
    else:  # A grid time is named after the nearest time of the sparsest series.
        near = nearest(_middles(coarse, coarse.unit), grid)
        labels, ends = coarse.labels[coarse.rows[near]], [coarse.label(k) for k in near[[0, -1]]]
    rule = (
        f"Each of the {kept.sum():,} values lies on the line between its two neighbours in time; "
        f"{np.count_nonzero(~kept):,} more fell in long gaps."
    )
    spoken = spoken_step(coarse.unit, step)
    done = Alignment("interpolation", ends[0], ends[1], spoken, counts[0], counts[1], rule)
    return Timeline(series, spoken, None, coarse.ages, labels, done)


REGRIDS = {"mean": mean_timeline, "interpolate": interpolated_timeline}
