"""The timeline of series whose times differ: `align="mean"` and `align="interpolate"`."""

from functools import partial

import numpy as np
import pandas as pd

from critcorr.cautions import GapWarning, warn
from critcorr.inputs.times.axis import (
    Axis,
    Unit,
    calendar_periods,
    clock_settings,
    format_step,
    label_of,
    workdays,
)
from critcorr.inputs.times.dates import DAY
from critcorr.inputs.times.intervals import YEAR, intervals, refuse_stamps
from critcorr.inputs.times.matching import refuse_disjoint, taking
from critcorr.inputs.times.means import COMPLETE, ROUNDING, means, members, middles
from critcorr.inputs.times.reconcile import Axes, in_days_of, nearest
from critcorr.inputs.times.spacing import spacing
from critcorr.inputs.times.timeline import Alignment, Placed, Timeline

_LONG_GAP = 5  # Grid steps. Randomly spaced times leave a longer gap under 1% of the time.


def _overlap(axes: Axes, unit: Unit) -> tuple[float, float]:
    times = [middles(axis, unit) for axis in axes.values()]
    low, high = max(stamps[0] for stamps in times), min(stamps[-1] for stamps in times)
    if low >= high:
        refuse_disjoint(axes)
    return low, high


def _coarsest(axes: Axes) -> tuple[Axes, str, float]:
    """Return the axes on its clock, the one with the widest spacing, and that in its unit."""

    def width(axis: Axis) -> float:
        if axis.regular:
            return axis.step
        low, high = _overlap(axes, axis.unit)
        times = middles(axis, axis.unit)
        inside = times[(times >= low) & (times <= high)]
        gaps = np.diff(inside) if len(inside) > 1 else [high - low]
        return max((high - low) / len(gaps), np.median(gaps))

    # Of equals, one whose periods are stated leads.
    widths = {name: width(axis) * axis.days_in_tick for name, axis in axes.items()}
    widest = [name for name in axes if widths[name] == max(widths.values())]
    name = max(widest, key=lambda name: len(widest) > 1 and axes[name].bounds is not None)
    axes = in_days_of(axes, name)
    return axes, name, width(axes[name])


def mean_timeline(axes: Axes) -> Timeline:
    """Average the finer series over the periods of the coarsest."""
    axes, coarsest, width = _coarsest(axes)
    periods = intervals(coarse := axes[coarsest])
    parts = {name: members(a, coarse.unit, periods) for name, a in axes.items() if a is not coarse}
    if periods.ambiguous and any(np.diff(part.bounds).max() > 1 for part in parts.values()):
        refuse_stamps(coarsest, coarse)
    spanned = np.all(
        [np.ones(len(coarse.ticks), bool), *(part.spanned for part in parts.values())], axis=0
    )
    if not spanned.any():
        refuse_disjoint(axes)
    ticks = workdays(coarse.ticks) if coarse.business else coarse.ticks
    ticks = periods.start if coarse.unit is Unit.MONTH and coarse.step % YEAR == 0 else ticks
    steps, _ = spacing(ticks)
    positions = np.arange(len(ticks)) if steps is None else steps
    whole = spanned & np.all(
        [spanned, *(np.diff(p.bounds).ravel() >= p.least for p in parts.values())], axis=0
    )
    series, counts = [], []
    for name, axis in axes.items():
        if axis is coarse:
            series.append(taking(axis)._replace(positions=positions))
            counts.append(int(whole.sum()))
            continue
        averaged = parts[name]
        series.append(
            Placed(
                positions[averaged.spanned], partial(means, periods=averaged.only(averaged.spanned))
            )
        )
        counts.append(int(np.diff(averaged.bounds[whole]).sum()))
    first, last = np.flatnonzero(spanned)[[0, -1]]
    rule = (
        f"{periods.rule}. A period counts if the finer series spans it and has "
        f"{COMPLETE:.0%} of its values (one, if uneven): {np.count_nonzero(spanned & ~whole):,} "
        "within the span did not."
    )
    step = format_step(coarse.unit, width)
    done = Alignment(
        "mean", coarse.label(first), coarse.label(last), step, counts[0], counts[1], rule
    )
    labels = coarse.labels[coarse.rows][parts["x"].spanned if "x" in parts else slice(None)]
    uneven, cycles = (ticks, ()) if steps is None else (None, calendar_periods(coarse, width))
    settings = None if steps is None else clock_settings(coarse, positions, width)
    return Timeline(series, step, uneven, coarse.ages, labels, done, (), cycles, settings)


def _between(
    values: np.ndarray, before: np.ndarray, after: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """Return values interpolated linearly between the rows `before` and `after`."""
    early, late = (np.take(values, rows, axis=-1).astype(float) for rows in (before, after))
    with np.errstate(invalid="ignore"):  # Infinite values spoil their pair, which is told later.
        return early + share * (late - early)


def _grid(axes: Axes, coarse: Axis, step: float) -> np.ndarray:
    """Return an even grid over the overlap, in the unit of the sparsest axis."""
    low, high = _overlap(axes, coarse.unit)
    if coarse.regular:  # Then its own values stay as they are.
        origin = middles(coarse, coarse.unit)[0]
        low = origin + step * np.ceil((low - origin) / step - ROUNDING)
    return low + step * np.arange(int((high - low) / step + ROUNDING) + 1)


def _dates_of_grid(grid: np.ndarray, coarse: Axis) -> pd.Index:
    """Name each grid time after the nearest time of the sparsest series, if no two then agree."""
    assert coarse.dates is not None
    times = middles(coarse, coarse.unit)
    if np.diff(near := nearest(times, grid)).all():
        return coarse.labels[coarse.rows[near]]
    if coarse.unit is Unit.MONTH:
        dates = np.floor(grid).astype(np.int64).astype("datetime64[M]")
    else:  # By the local clock, and in any calendar by the dates of the same name.
        local = coarse.dates.gregorian()[0].serial * DAY + coarse.dates.clock
        dates = np.interp(grid, times, local).astype(np.int64).astype("datetime64[us]")
        dates = dates.astype("datetime64[D]") if coarse.unit is Unit.DAY else dates
    return pd.DatetimeIndex(dates.astype("datetime64[us]"), name=coarse.labels.name)


def interpolated_timeline(axes: Axes) -> Timeline:
    """Put every series on one even grid over their overlap, as coarse as the sparsest."""
    axes, coarsest, step = _coarsest(axes)
    grid = _grid(axes, coarse := axes[coarsest], step)
    series, counts, kept = [], [], np.ones(len(grid), bool)
    for name, axis in axes.items():
        times = middles(axis, coarse.unit)
        before = np.clip(np.searchsorted(times, grid) - 1, 0, len(times) - 2)
        after, near = before + 1, nearest(times, grid)
        gap = times[after] - times[before]
        share = (grid - times[before]) / gap
        on = np.abs(times[near] - grid) <= ROUNDING * step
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
    else:
        labels = _dates_of_grid(grid, coarse)
        ends = [label_of(labels, row) for row in (0, len(grid) - 1)]
    rule = (
        f"Each of the {kept.sum():,} values lies on the line between its two neighbours in time; "
        f"{np.count_nonzero(~kept):,} more fell in long gaps."
    )
    step_text = format_step(coarse.unit, step)
    done = Alignment("interpolation", ends[0], ends[1], step_text, counts[0], counts[1], rule)
    periods = calendar_periods(coarse, step)
    return Timeline(series, step_text, None, coarse.ages, labels, done, periods=periods)


REGRIDS = {"mean": mean_timeline, "interpolate": interpolated_timeline}
