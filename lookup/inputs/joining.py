"""From the indexes of labelled series to their timeline. Every pairing by time comes here."""

import numpy as np
import pandas as pd

from critcorr.cautions import AlignmentWarning, warn
from critcorr.inputs.axis import Unit, axis_of
from critcorr.inputs.matching import matched_timeline, refuse_disjoint
from critcorr.inputs.reconcile import reconciled
from critcorr.inputs.regrid import REGRIDS
from critcorr.inputs.timeline import Timeline

PARTLY_SHARED = "the indexes are only partly shared"


def _partly_shared(lengths: dict[str, int], count: int) -> None:
    each = " and ".join(f"{length:,} in {name}" for name, length in lengths.items())
    said = f"{PARTLY_SHARED}: using the {count:,} common labels, of {each}"
    if lengths["x"] == lengths.get("y"):
        said += (
            ". Series are paired by time, so slicing them as x[1:], y[:-1] gives no lag: use lag= "
            "in corr_test, or pass their .to_numpy() to pair by position"
        )
    warn(said, AlignmentWarning)


def timeline_of(
    indexes: dict[str, pd.Index],
    present: dict[str, np.ndarray],
    align: str | None,
    lag: int,
    period: float | None,
) -> Timeline:
    """Return the timeline of named indexes, warning of whatever it leaves out or closes up.

    `present` marks, for single series, the rows that have a value. `lag` is the one to judge by.
    """
    first = indexes["x"]
    same = all(
        index is first or (index.equals(first) and index.dtype == first.dtype)
        for index in indexes.values()
    )
    same = same and len({index.name for index in indexes.values()}) == 1
    axes = {"x": axis_of("x", first)}
    axes |= {
        name: axes["x"] if same else axis_of(name, indexes[name]) for name in list(indexes)[1:]
    }
    if align or not same:
        axes = reconciled(axes)
    if align:
        for name, axis in axes.items():
            if axis.unit is Unit.LABEL:
                raise ValueError(f"align needs times, and the index of {name} holds text labels")
            if name in present:
                axes[name] = axis = axis.only(present[name][axis.rows])
            if len(axis.ticks) < 2:
                raise ValueError(f"align needs at least two values of {name}")
    timeline = REGRIDS[align](axes) if align else matched_timeline(axes, same)
    matched = timeline.matched(lag)
    if period and not matched.even:
        raise ValueError("period needs evenly spaced times, and the index is uneven")
    if align:
        return timeline
    if not matched.size:
        if lag and timeline.matched(0).size:
            raise ValueError(f"at a lag of {lag} steps the series share no time")
        refuse_disjoint(axes)
    lengths = {name: len(index) for name, index in indexes.items()}
    if matched.size < max(lengths.values()) - abs(lag) and not same:
        _partly_shared(lengths, matched.size)
    if not matched.even:
        warn("the times are unevenly spaced, and are treated as even", AlignmentWarning)
    elif (steps := timeline.matched(0).steps) is not None:
        warn(
            f"the times are unevenly spaced: {steps[-1] + 1 - len(steps):,} of {steps[-1] + 1:,} "
            "steps have no row, and the gaps are closed up",
            AlignmentWarning,
        )
    return timeline
