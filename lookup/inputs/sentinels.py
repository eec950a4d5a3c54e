"""*Sentinels*: numbers that stand for a missing value, known by lying far from all the others."""

import numpy as np

from critcorr.aliases import ArrayLike, Index
from critcorr.cautions import SentinelWarning, warn
from critcorr.inputs import arguments
from critcorr.messages import option

# The usual ones, which need not repeat: all nines, the ends of 16 bits, or enormous.
_NINES = np.round([10.0**a - 10.0**-b for a in range(1, 10) for b in range(5) if a + b > 1], 5)
_FILL_VALUES = (-32768, -32767, -888, -8888)
_ENORMOUS, _ORDINARY = 1e20, 1e12
# How far a sentinel lies from the other values, in their range. A negative one below them needs to
# stand out less: records have floods and booms, but seldom the very same deep low twice.
# But in a rounded heavy tail two lows do tie, so those must stand out as far as any other.
_BELOW, _ABOVE = 0.4, 2
_VARIED = 15  # Distinct values. With fewer, a repeated one is a level like the others.
MOST_SENTINELS = 3  # On each side, besides the usual ones.
_SORTED_AT_ONCE = 2**17  # Values. So many stay in the cache.
_SCANNED_AT_ONCE = 2**22  # Values, so that a large field needs little more memory.
_LISTED = 3  # Values or columns in a message.
_TO_KEEP = "if they are data, pass " + option("keep_sentinels", True)


def in_any_precision(values: ArrayLike) -> np.ndarray:
    """Return numbers, and what single precision makes of those that it does not round to tens."""
    with np.errstate(over="ignore"):
        single = np.asarray(values, np.float32).astype(float)
    return np.r_[values, single[single % 10 != 0]]


_USUAL = np.unique(in_any_precision(np.r_[_NINES, -_NINES, _FILL_VALUES]))
_USUAL_SET, _ENDS = frozenset(_USUAL.tolist()), np.array([0, 1, -2, -1])


def is_usual(values: np.ndarray) -> np.ndarray:
    """Mark the numbers that often serve as sentinels, such as -999."""
    return _USUAL.take(_USUAL.searchsorted(values), mode="clip") == values


def _may_have(series: np.ndarray) -> np.ndarray:
    """Mark the series whose least or greatest value could be a sentinel. Few are, so it saves time.

    Time is last.
    """
    ends = np.array([np.fmin.reduce(series, -1), np.fmax.reduce(series, -1)])
    repeated = (series == ends[..., None]).sum(-1, np.uint32) > 1
    ends = ends.astype(float, copy=False)
    return ((repeated & (ends != 0)) | is_usual(ends) | (np.abs(ends) >= _ENORMOUS)).any(axis=0)


def _suspected(ordered: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Mark in sorted rows the usual sentinels, and the outermost values that are repeated."""
    first, last = np.ones((2, *ordered.shape), bool)
    first[:, 1:] = last[:, :-1] = ordered[:, 1:] > ordered[:, :-1]
    last[:, :-1] |= np.isnan(ordered[:, 1:])
    place = first.cumsum(axis=1, dtype=np.int32)
    distinct, size = place[:, -1:], np.abs(ordered)
    outer = (place <= MOST_SENTINELS) | (place > distinct - MOST_SENTINELS)
    ordinary = 2 * (first & (size < _ORDINARY)).sum(axis=1, keepdims=True) > distinct
    repeated = ~(first & last) & outer & (ordered != 0) & (distinct > _VARIED)
    return repeated | usual | (ordinary & (size >= _ENORMOUS))


def _without_holds(rows: np.ndarray) -> np.ndarray:
    """Keep only the first of a run of equal values, in series that hold most of their values."""
    again = np.zeros((len(rows), rows.shape[1] + 1), bool)
    again[:, 1:-1] = rows[:, 1:] == rows[:, :-1]
    starts = ~again[:, :-1] & ~np.isnan(rows)
    held = 2 * (starts & again[:, 1:]).sum(axis=1) > starts.sum(axis=1)
    return np.where(held[:, None] & again[:, :-1], np.nan, rows)


def _in_rows(rows: np.ndarray) -> np.ndarray:
    """Mark the sentinels. A suspected value near the others is one of them, and widens them."""
    rows = np.where(np.isinf(rows), np.nan, rows.astype(float))
    ordered = np.sort(_without_holds(rows))
    far = _suspected(ordered, no_tie := is_usual(ordered)) & ~np.isnan(ordered)
    if not far.any():
        return far
    thrice = ordered[:, 2:] == ordered[:, :-2]
    for k in range(3):
        no_tie[:, k : k + thrice.shape[1]] |= thrice
    while True:
        others = np.where(far, np.nan, ordered)
        low, high = (f.reduce(others, axis=1, keepdims=True) for f in (np.fmin, np.fmax))
        below = (ordered < np.minimum(low, 0)) & (no_tie | (low >= 0))
        with np.errstate(over="ignore"):
            reach = np.where(below, _BELOW, _ABOVE) * (high - low)
            near = far & (np.maximum(low - ordered, ordered - high) <= reach)
        if not near.any():
            return ~(((rows >= low) & (rows <= high)) | np.isnan(rows))
        far &= ~near


def marked(series: np.ndarray) -> np.ndarray:
    """Mark the sentinels of each series, with time last: usual or repeated values, far out."""
    marks = np.zeros(series.shape, bool)
    if series.size and series.dtype.kind != "b":
        rows, out = np.atleast_2d(series, marks)
        step, size = _SCANNED_AT_ONCE // rows[0].size + 1, _SORTED_AT_ONCE // rows.shape[-1] + 1
        each = [_may_have(rows[k : k + step]) for k in range(0, len(rows), step)]
        places = np.argwhere(np.concatenate(each))
        for some in (tuple(places[k : k + size].T) for k in range(0, len(places), size)):
            out[some] = _in_rows(rows[some])
    return marks


def in_short(rows: np.ndarray) -> bool:
    """Whether a few short rows have any. For those, `_may_have` is five times as fast in Python."""
    for least, second, next_to_last, most in np.sort(rows).take(_ENDS, axis=1).tolist():
        untied = -_ENORMOUS < least < second and next_to_last < most < _ENORMOUS
        if not untied or least in _USUAL_SET or most in _USUAL_SET:
            return bool(marked(rows).any())
    return False


def _listed(texts: list[str]) -> str:
    return ", ".join(texts[:_LISTED]) + ", ..." * (len(texts) > _LISTED)


def _described(name: str, found: np.ndarray) -> str:
    each = _listed([f"{value:g}" for value in np.unique(found)[: _LISTED + 1]])
    return f"{name} has {len(found):,} value(s) of {each}, far from all the others"


def require_none(name: str, series: np.ndarray) -> None:
    """Refuse sentinels, for a statistic that takes no missing values. Time is last."""
    if (marks := marked(series)).any():
        raise ValueError(
            f"{_described(name, series[marks])}. If they mark missing values, drop or fill them; "
            + _TO_KEEP
        )


def _omitted(series: np.ndarray, name: str, nan_policy: str, columns: Index | None) -> np.ndarray:
    values = arguments.real(name, series)
    if not (marks := marked(values)).any():
        return series
    if columns is not None and marks.shape[:-1] == (len(columns),):
        name += f" ({_listed([repr(v) for v in columns[marks.any(axis=-1)].tolist()])})"
    found = _described(name, values[marks])
    if nan_policy != "omit":
        omit = option("nan_policy", "omit")
        raise ValueError(f"{found}. If they mark missing values, pass " + omit + "; " + _TO_KEEP)
    warn(f"{found}. They were taken as missing; " + _TO_KEEP, SentinelWarning)
    return np.where(marks, np.nan, values)


def _omitted_as(chunk: np.ndarray, kind: np.dtype, name: str, nan_policy: str) -> np.ndarray:
    return _omitted(chunk.astype(kind, copy=False), f"A chunk of {name}", nan_policy, None)


def omitted(
    name: str, series: np.ndarray, nan_policy: str, columns: Index | None = None
) -> np.ndarray:
    """Return series with NaN for their sentinels, and warn; or refuse them, if NaN is not omitted.

    Time is last. `columns` names the series. Dask's chunks are judged when they are computed.
    """
    if series.dtype.kind not in "iuf":
        return series
    if not hasattr(series, "map_blocks"):
        return _omitted(series, name, nan_policy, columns)
    kind = np.result_type(series.dtype, np.float32)
    return series.map_blocks(_omitted_as, kind, name, nan_policy, meta=np.empty(0, kind))
