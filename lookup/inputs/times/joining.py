"""From the indexes of labelled series to their timeline. Every pairing by time comes here."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from critcorr.cautions import AlignmentWarning, warn
from critcorr.inputs.times.ages import is_age, is_before_present
from critcorr.inputs.times.axis import Unit, axis_of
from critcorr.inputs.times.counters import in_row_order
from critcorr.inputs.times.matching import matched_timeline, refuse_disjoint
from critcorr.inputs.times.reconcile import Axes, reconciled
from critcorr.inputs.times.regrid import REGRIDS
from critcorr.inputs.times.seasons import Season, format_season, yearly
from critcorr.inputs.times.timeline import Timeline
from critcorr.messages import either, option

PARTLY_SHARED = "the indexes are only partly shared"
_ACROSS_LEVELS = (
    "the levels of the index tell no time, so a lag counts rows and runs across them; if it is a "
    "panel, test each entity by itself, with .unstack(0) on both Series"
)
Present = dict[str, np.ndarray]


class Joining(NamedTuple):
    """The options that bear on how times are joined."""

    align: str | None
    lag: int  # The one to judge by.
    period: float | None
    lagged: bool  # Whether any lag but 0 will be tried.
    first: str  # What messages call x.
    in_utc: frozenset[str]  # The series from xarray, whose times are in UTC unless they say so.


def _partly_shared(lengths: dict[str, int], count: int) -> None:
    each = " and ".join(f"{length:,} in {name}" for name, length in lengths.items())
    message = f"{PARTLY_SHARED}: using the {count:,} common labels, of {each}"
    if lengths["x"] == lengths.get("y"):
        message += either(
            ". Series are paired by time, so slicing them as x[1:], y[:-1] gives no lag: use lag= "
            "in corr_test, or pass their .to_numpy() to pair by position",
            "",
        )
    warn(message, AlignmentWarning)


def _axes_of(indexes: dict[str, pd.Index], name: str = "x") -> tuple[Axes, bool]:
    """Return the axis of each index, and whether they are all the same."""
    first = indexes["x"]
    same = all(
        index is first
        or (
            index.equals(first)
            and (index.dtype, index.names) == (first.dtype, first.names)
            and len({getattr(v, "freq", None) for v in (index, first)} - {None}) < 2
        )
        for index in indexes.values()
    )
    axes = {"x": axis_of(name, first)}
    axes |= {
        name: axes["x"] if same else axis_of(name, indexes[name]) for name in list(indexes)[1:]
    }
    return axes, same


def _sense_of_lags(axes: Axes) -> tuple[str, ...]:
    """Say that a lag runs toward smaller ages; as a warning, if the name may mean otherwise."""
    names = [axis.labels.name for axis in axes.values() if is_age(axis.labels.name)]
    message = (
        f"{names[0]!r} was taken to count backward in time, so at a positive lag x meets y at a "
        "smaller age"
    )
    if any(map(is_before_present, names)):
        return (f"{message}.",)
    warn(
        f"{message}; if it counts forward, " + either("rename the index", "reverse the lag's sign"),
        AlignmentWarning,
    )
    return ()


def _of_seasons(axes: Axes, present: Present, seasons: dict[str, Season], how: Joining) -> Timeline:
    """Return the timeline of each series' yearly means."""
    named = (name for name in axes if name != "x" or how.first == "x")
    found = {name: yearly(name, axes[name], seasons[name], present.get(name)) for name in named}
    each = {"x": found[how.first]} | found
    if how.period:
        warn(
            f"with months there is one value a year, so {how.period:g} steps are as many years; "
            "no period is needed for the seasons",
            AlignmentWarning,
        )
    present = {n: ~np.isnan(each[n].read(np.where(v, 0, np.nan))) for n, v in present.items()}
    years, same = _axes_of({name: means.years for name, means in each.items()})
    timeline = _joined(years, same, present, how, all(a is axes["x"] for a in axes.values()))
    series = [
        place._replace(first=means.read, used=means.used)
        for place, means in zip(timeline.series, each.values(), strict=True)
    ]
    message = "A season belongs to the year in which it ends: "
    message += "; ".join(means.note for means in found.values()) + "."
    season = " and ".join(dict.fromkeys(format_season(seasons[name]) for name in "xy"))
    step = "1 year" if timeline.step == "1 step" else timeline.step
    return replace(timeline, series=series, step=step, notes=(message,), season=season)


def timeline_of(
    indexes: dict[str, pd.Index], present: Present, seasons: dict[str, Season], how: Joining
) -> Timeline:
    """Return the timeline of named indexes, warning of whatever it leaves out or closes up.

    `present` marks, for single series, the rows that have a value.
    """
    if any(index.inferred_type in ("string", "categorical") for index in indexes.values()):
        from critcorr.inputs.times.spellings import dated

        read = {id(index): index for index in indexes.values()}
        read = {key: dated(index) for key, index in read.items()}
        indexes = {name: read[id(index)] for name, index in indexes.items()}
    indexes = in_row_order(indexes)
    axes, same = _axes_of(indexes, how.first)
    if seasons:
        return _of_seasons(axes, present, seasons, how)
    if how.lagged and isinstance(axes["x"].labels, pd.MultiIndex):
        warn(_ACROSS_LEVELS, AlignmentWarning)
    timeline = _joined(axes, same, present, how, same)
    return (
        replace(timeline, notes=_sense_of_lags(axes))
        if timeline.backward and how.lagged
        else timeline
    )


def _joined(axes: Axes, same: bool, present: Present, how: Joining, one_span: bool) -> Timeline:
    """`one_span` says that the series were given for the same times, so that neither is cut."""
    align, lag, period, *_ = how
    lengths = {name: len(axis.labels) for name, axis in axes.items()}
    if align or not same:
        axes = reconciled(axes, how.in_utc)
    if align:
        for name, axis in axes.items():
            if axis.unit is Unit.LABEL:
                raise ValueError(
                    option("align") + f" needs times, and the index of {name} holds text labels"
                )
            if name in present:
                axes[name] = axis = axis.only(present[name][axis.rows])
            if len(axis.ticks) < 2:
                raise ValueError(option("align") + f" needs at least two values of {name}")
    timeline = REGRIDS[align](axes) if align else matched_timeline(axes, same)
    matched = timeline.matched(lag)
    if period and not matched.even:
        raise ValueError(option("period") + " needs evenly spaced times, and the index is uneven")
    if align:
        return timeline
    if not matched.size:
        if lag and timeline.matched(0).size:
            raise ValueError(f"at a lag of {lag} steps the series share no time")
        refuse_disjoint(axes)
    if matched.size < max(lengths.values()) - abs(lag) and not one_span:
        _partly_shared(lengths, matched.size)
    if not matched.even:
        warn(
            "the times are unevenly spaced: a trend goes by them, and all else by the rows",
            AlignmentWarning,
        )
    elif (steps := timeline.matched(0).steps) is not None:
        warn(
            f"the times are unevenly spaced: {steps[-1] + 1 - len(steps):,} of {steps[-1] + 1:,} "
            "steps have no row, and the gaps are closed up",
            AlignmentWarning,
        )
    return timeline
