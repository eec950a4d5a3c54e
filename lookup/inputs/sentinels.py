"""*Sentinels*: numbers that stand for a missing value, though nothing declares them.

One lies far outside a varied rest. It is either a *conventional* code, such as -999, or a repeated
value of -9 or less. Everything else is data.
"""

import numpy as np

from critcorr import arguments
from critcorr.aliases import ArrayLike, Index
from critcorr.cautions import SentinelWarning, warn
from critcorr.cores import mapped
from critcorr.messages import option

_NINES = np.round([10.0**a - 10.0**-b for a in range(1, 10) for b in range(5)], 5)
_LEAST_CONVENTIONAL = 99  # In size. Smaller nines, such as 9.99, are common prices.
_FILL_VALUES = (-32768, -32767, -888, -8888)  # The ends of 16 bits, and codes for "not measured".
_ENORMOUS, _ORDINARY = 1e20, 1e12  # The first is a code in a series that stays below the second.
_LOW = -9  # A repeated value from here down may be a code. Floors and pegs lie above it.
# How far a sentinel lies from the other values, in their range. A negative one below them needs to
# stand out less: records have floods and booms, but seldom the very same deep low twice.
# But in a rounded heavy tail two lows do tie, so those must stand out as far as any other.
_BELOW, _ABOVE = 0.4, 2
# The rest is varied if it has so many distinct values; or in a short series, if most are distinct.
_VARIED = 15
# The range of a few levels, such as a list of prices, says little. In its place stands this
# multiple of their size, which still shows up 99 among answers from 1 to 5.
_OF_FEW_LEVELS = 5
MOST_SENTINELS = 3  # Repeated lows, besides the conventional codes.
_SORTED_AT_ONCE = 2**17  # Values. So many stay in the cache.
_SCANNED_AT_ONCE = 2**20  # Values. A large field then needs little more memory, and uses threads.
_LISTED = 3  # Values or columns in a message.
_TO_KEEP = "if they are data, pass " + option("keep_sentinels", True)


def in_any_precision(values: ArrayLike) -> np.ndarray:
    """Return numbers, and what single precision makes of those that it does not round to tens."""
    with np.errstate(over="ignore"):
        single = np.asarray(values, np.float32).astype(float)
    return np.r_[values, single[single % 10 != 0]]


_LARGE_NINES = _NINES[_NINES >= _LEAST_CONVENTIONAL]
_CONVENTIONAL = np.unique(in_any_precision(np.r_[_LARGE_NINES, -_LARGE_NINES, _FILL_VALUES]))
_CONVENTIONAL_SET, _ENDS = frozenset(_CONVENTIONAL.tolist()), np.array([0, 1, -1])
_SMALL_NINES = in_any_precision(-_NINES[_NINES < _LEAST_CONVENTIONAL])


def is_conventional(values: np.ndarray) -> np.ndarray:
    """Mark the numbers that often serve as sentinels, such as -999."""
    return _CONVENTIONAL.take(_CONVENTIONAL.searchsorted(values), mode="clip") == values


def _extremes(series: np.ndarray) -> np.ndarray:
    """Return the least and the greatest value of each series, ignoring NaN. Time is last."""
    if not series.flags.c_contiguous:
        return np.array([np.fmin.reduce(series, -1), np.fmax.reduce(series, -1)])
    # For short series that follow each other in memory, this is three times as fast.
    starts = np.arange(0, series.size, series.shape[-1])
    each = [extreme.reduceat(series.ravel(), starts) for extreme in (np.fmin, np.fmax)]
    return np.reshape(each, (2, *series.shape[:-1]))


def _may_have(series: np.ndarray) -> np.ndarray:
    """Mark the series whose least or greatest value could be a sentinel. Few are, so it saves time.

    Time is last.
    """
    ends = _extremes(series)
    repeated = low = ends[0] <= _LOW
    if low.any():
        repeated = low & ((series == ends[0][..., None]).sum(-1, np.uint32) > 1)
    ends = ends.astype(float, copy=False)
    return repeated | (is_conventional(ends) | (np.abs(ends) >= _ENORMOUS)).any(axis=0)


def _without_holds(rows: np.ndarray) -> np.ndarray:
    """Keep only the first of a run of equal values, in series that hold most of their values."""
    again = np.zeros((len(rows), rows.shape[1] + 1), bool)
    again[:, 1:-1] = (rows[:, 1:] == rows[:, :-1]) & ~is_conventional(rows[:, 1:])
    starts = ~again[:, :-1] & ~np.isnan(rows)
    held = 2 * (starts & again[:, 1:]).sum(axis=1) > starts.sum(axis=1)
    return np.where(held[:, None] & again[:, :-1], np.nan, rows)


def _at_least(ordered: np.ndarray, count: int) -> np.ndarray:
    """Mark in sorted rows the values that occur so many times, or more."""
    marks, same = np.zeros(ordered.shape, bool), ordered[:, count - 1 :] == ordered[:, : 1 - count]
    for k in range(count):
        marks[:, k : k + same.shape[1]] |= same
    return marks


def _in_rows(rows: np.ndarray) -> np.ndarray:
    """Mark the sentinels. A suspected value near the others is one of them, and widens them."""
    rows = np.where(np.isinf(rows), np.nan, rows.astype(float))
    ordered = np.sort(_without_holds(rows))
    there, size = ~np.isnan(ordered), np.abs(ordered)
    first, twice = there & (np.diff(ordered, prepend=np.nan) != 0), _at_least(ordered, 2)

    def count(marks: np.ndarray) -> np.ndarray:
        return marks.sum(axis=1, keepdims=True)

    conventional = is_conventional(ordered)
    enormous = (size >= _ENORMOUS) & (count(first & (size < _ORDINARY)) >= count(first) / 2)
    lowest = twice & (ordered <= _LOW) & (first.cumsum(axis=1) <= MOST_SENTINELS)
    far = conventional | enormous | lowest
    # A series of nothing else is all missing if it has one value, as land is. If not, it has data.
    only = (far == there).all(axis=1, keepdims=True) & (count(first) > 1)
    far &= ~(only & (size == np.fmin.reduce(size, axis=1, keepdims=True)))
    no_chance_tie = conventional | _at_least(ordered, 3)
    nines = twice & (ordered < 0) & (conventional | np.isin(ordered, _SMALL_NINES))
    while True:
        others, levels = np.where(far, np.nan, ordered), count(first & ~far)
        low, high = (f.reduce(others, axis=1, keepdims=True) for f in (np.fmin, np.fmax))
        varied = levels >= np.clip(count(there & ~far) / 2, 3, _VARIED)
        below = (ordered < np.minimum(low, 0)) & (no_chance_tie | (low >= 0))
        with np.errstate(over="ignore"):
            spread = np.where(varied, high - low, _OF_FEW_LEVELS * np.maximum(-low, high))
            near = (
                np.maximum(low - ordered, ordered - high)
                <= np.where(below, _BELOW, _ABOVE) * spread
            )
        near |= ~(varied | enormous | (conventional & (levels != 1)))
        # Below a series that is never negative, nines are always codes.
        near &= far & ~(nines & (low >= 0))
        if not near.any():
            return ~(((rows >= low) & (rows <= high)) | np.isnan(rows))
        far &= ~near


def marked(series: np.ndarray) -> np.ndarray:
    """Mark the sentinels of each series, with time last."""
    marks = np.zeros(series.shape, bool)
    if series.size and series.dtype.kind != "b":
        rows, out = np.atleast_2d(series, marks)
        step, size = _SCANNED_AT_ONCE // rows[0].size + 1, _SORTED_AT_ONCE // rows.shape[-1] + 1
        blocks = (rows[k : k + step] for k in range(0, len(rows), step))
        places = np.argwhere(np.concatenate(list(mapped(_may_have, blocks, rows.size))))
        for some in (tuple(places[k : k + size].T) for k in range(0, len(places), size)):
            out[some] = _in_rows(rows[some])
    return marks


def in_short(rows: np.ndarray) -> bool:
    """Whether a few short rows have any. For those, `_may_have` is five times as fast in Python."""
    for least, second, most in np.sort(rows).take(_ENDS, axis=1).tolist():
        plain = -_ENORMOUS < least < most < _ENORMOUS and (least > _LOW or least < second)
        if not plain or least in _CONVENTIONAL_SET or most in _CONVENTIONAL_SET:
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
