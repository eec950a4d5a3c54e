"""Pairing pandas objects by their index, and reading the spacing of its times."""

from typing import Any

import numpy as np
import pandas as pd

from critcorr.cautions import AlignmentWarning, warn


def _is_time(index: pd.Index) -> bool:
    """Whether the index has an order that can stand for time. Text labels do not."""
    if isinstance(index, pd.MultiIndex):
        return all(_is_time(level) for level in index.levels)
    return index.dtype.kind in "iufmM" or isinstance(index, pd.PeriodIndex)


def in_time_order(name: str, data: Any) -> Any:
    """Return a Series or DataFrame sorted by its index, or refuse an index that cannot be time."""
    if data.index.inferred_type in ("date", "datetime"):
        data = data.set_axis(pd.to_datetime(data.index))
    index = data.index
    if not isinstance(index, pd.MultiIndex) and index.hasnans:
        raise ValueError(f"the index of {name} has missing labels; drop or mend those rows")
    if not index.is_unique:
        raise ValueError(
            f"the index of {name} has duplicated labels, such as {index[index.duplicated()][0]}; "
            "aggregate or drop them first"
        )
    if _is_time(index) and not index.is_monotonic_increasing:
        warn(f"the index of {name} was unsorted, and has been put in time order", AlignmentWarning)
        return data.sort_index()
    return data


def _ticks(index: pd.Index) -> np.ndarray:
    """Return a sorted index as numbers on which its own calendar is even."""
    if isinstance(index, pd.PeriodIndex | pd.TimedeltaIndex):
        return index.asi8
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy(float)
    local = index.tz_localize(None).to_numpy()
    days = local.astype("datetime64[D]")
    gaps = np.diff(days).astype(int)
    if gaps.min() < 1:
        return index.asi8
    if gaps.min() >= 28 and len(set(gaps)) > 1:
        return local.astype("datetime64[M]").astype(int)
    if np.median(gaps) == 1 and np.is_busday(days).all():
        return np.busday_count(days[0], days)
    return days.astype(int)


def spacing(index: pd.Index) -> tuple[np.ndarray | None, float]:
    """Return each time's whole number of steps from the first (None if uneven), and the step."""
    ticks = _ticks(index)
    gaps = np.diff(ticks)
    sizes = np.sort(gaps)
    step = float(np.median(sizes[sizes <= 1.5 * sizes[len(sizes) // 10]]))
    steps = np.round(gaps / step)
    if (steps < 1).any() or (np.abs(gaps / step - steps) > 0.15).any():
        return None, step
    return np.r_[0, np.cumsum(steps)].astype(np.int64), step


def times_of(index: pd.Index, period: int | None) -> np.ndarray | None:
    """Return the step numbers of a sorted index with holes, warning of them; otherwise None."""
    if len(index) < 3 or isinstance(index, pd.RangeIndex | pd.MultiIndex) or not _is_time(index):
        return None
    times, _ = spacing(index)
    if times is None:
        if period:
            raise ValueError("period needs evenly spaced times, and the index is uneven")
        warn("the times are unevenly spaced, and are treated as even", AlignmentWarning)
    elif absent := times[-1] + 1 - len(times):
        warn(
            f"the times are unevenly spaced: {absent:,} of {times[-1] + 1:,} steps have no row, "
            "and the gaps are closed up",
            AlignmentWarning,
        )
        return times
    return None


def shared_labels(first: pd.Index, second: pd.Index) -> pd.Index:
    """Return the labels that both indexes hold, in the first's order, warning of the others."""
    if first.equals(second):
        return first
    shared = first[first.isin(second)]
    if shared.empty:
        raise ValueError(
            "the indexes of x and y do not overlap, and series are paired by index; to pair them "
            "by position, pass their .to_numpy()"
        )
    if not _is_time(first) and not shared.equals(second[second.isin(first)]):
        raise ValueError("the indexes list the same text labels in different orders; use times")
    if len(shared) < max(len(first), len(second)):
        warn(
            f"the indexes are only partly shared: using the {len(shared):,} common labels, of "
            f"{len(first):,} in x and {len(second):,} in y",
            AlignmentWarning,
        )
    return shared


def paired(x: Any, y: Any, period: int | None) -> tuple[Any, Any, np.ndarray | None]:
    """Return x and y on their common index in time order, with the step numbers of `times_of`.

    An array that is paired with a pandas object takes its index.
    """
    if not (hasattr(x, "iloc") and hasattr(y, "iloc")):
        labelled, bare = (x, y) if hasattr(x, "iloc") else (y, x)
        if np.shape(bare)[:1] != (len(labelled),):
            return x, y, None  # The lengths differ, which the caller reports.
        place = pd.Series(np.arange(len(labelled)), labelled.index)
        place = in_time_order("x" if labelled is x else "y", place)
        order = place.to_numpy()
        x, y = (v.iloc[order] if v is labelled else np.asanyarray(v)[order] for v in (x, y))
        return x, y, times_of(place.index, period)
    if x.ndim == y.ndim == 2 and not x.columns.equals(y.columns) and set(x) == set(y):
        raise ValueError("x and y have the same columns in different orders; reorder one of them")
    x, y = in_time_order("x", x), in_time_order("y", y)
    shared = shared_labels(x.index, y.index)
    x, y = (v if v.index is shared else v.reindex(shared) for v in (x, y))
    return x, y, times_of(shared, period)
