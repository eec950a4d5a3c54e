"""Users' arrays as pairs of rows, handed out in pieces small enough for the cache."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from critcorr import arguments

_PIECE = 2**15  # Values of each series in one piece.


class Piece(NamedTuple):
    """Pairs of one length. `x` or `y` may be a single row that serves them all."""

    where: Any  # Which of the pairs these are.
    x: np.ndarray
    y: np.ndarray
    times: np.ndarray | None  # Step numbers, for all rows or each, when there are gaps.


class Pairs(NamedTuple):
    """Pair k is row `left[k]` of `x` with row `right[k]` of `y`."""

    x: np.ndarray
    y: np.ndarray
    left: np.ndarray
    right: np.ndarray
    shape: tuple[int, ...]
    times: np.ndarray | None
    omit: bool

    def pieces(self) -> Iterator[Piece]:
        """Yield every pair once. With `omit`, a time that either series lacks is closed up."""
        n = self.x.shape[1]
        # Eight rows at least, memory allowing: a field's neighbouring series share cache lines.
        size = max(1, _PIECE * (8 if self.omit else 1) // n, min(8, 2**20 // n))
        for start in range(0, len(self.left), size):
            where = slice(start, start + size)
            x, y = _rows(self.x, self.left[where]), _rows(self.y, self.right[where])
            if not self.omit or (kept := ~(np.isnan(x) | np.isnan(y))).all():
                yield Piece(where, x, y, self.times)
                continue
            times = np.arange(n) if self.times is None else self.times
            counts = kept.sum(axis=1)
            for count in np.unique(counts):
                rows = np.flatnonzero(counts == count)
                own = kept[rows]
                yield Piece(
                    start + rows,
                    *(
                        np.broadcast_to(v, kept.shape)[rows][own].reshape(len(rows), count)
                        for v in (x, y, times)
                    ),
                )


def _rows(array: np.ndarray, which: np.ndarray) -> np.ndarray:
    """Return `array[which]`, as a view where the rows are consecutive or the array has one."""
    if len(array) == 1:
        return array
    if which[-1] - which[0] == len(which) - 1 and (which[1:] > which[:-1]).all():
        return array[which[0] : which[-1] + 1]
    return array[which]


def _time_last(x: np.ndarray, y: np.ndarray, axis: int | None) -> list[np.ndarray]:
    """Move time to the last axis. A 1-D argument is one series, whatever the other's shape."""
    if axis is None:
        return [x.ravel(), y.ravel()]
    ndim = max(x.ndim, y.ndim)
    if min(x.ndim, y.ndim) == 0:
        raise ValueError("x and y must be series, not single numbers")
    if not (isinstance(axis, int | np.integer) and -ndim <= axis < ndim):
        raise np.exceptions.AxisError(f"axis={axis!r} is not an axis of {ndim}-dimensional input")
    return [
        v if v.ndim == 1 else np.moveaxis(v[(None,) * (ndim - v.ndim)], axis, -1) for v in (x, y)
    ]


def missing_policy(given: dict[str, Any], nan_policy: str) -> tuple[list[np.ndarray], bool]:
    """Return the named inputs as arrays, and whether their NaNs are to be omitted.

    As in SciPy, masked entries are omitted under every policy.
    """
    arguments.choice("nan_policy", nan_policy, ("propagate", "raise", "omit"))
    masked = any(np.ma.is_masked(value) for value in given.values() if np.ma.isMaskedArray(value))
    arrays = []
    for name, value in given.items():
        array = arguments.real(name, value)
        if nan_policy == "raise" or (masked and nan_policy == "propagate"):
            absent = np.isnan(array)
            if np.ma.isMaskedArray(value):
                absent &= ~np.ma.getmaskarray(value)
            if absent.any() and nan_policy == "raise":
                raise ValueError(f"{name} contains NaN, and nan_policy is 'raise'")
            if absent.any():
                array = np.where(absent, np.inf, array)  # So that it still spoils its pair.
        arrays.append(array)
    return arrays, masked or nan_policy == "omit"


def pair_up(x: Any, y: Any, axis: int | None, nan_policy: str, period: int | None) -> Pairs:
    """Align, check and broadcast two inputs."""
    times = None
    if hasattr(x, "iloc") or hasattr(y, "iloc"):
        from critcorr.alignment import paired

        ndim = max(np.ndim(x), np.ndim(y))
        if axis in (0, -ndim) or ndim == 1:
            x, y, times = paired(x, y, period)
        elif hasattr(x, "iloc") and hasattr(y, "iloc"):
            if axis not in (1, -1):
                raise ValueError(f"two pandas objects need axis=0 or axis=1, not {axis!r}")
            (x, y, times), axis = paired(x.T, y.T, period), 0
    (x, y), omit = missing_policy({"x": x, "y": y}, nan_policy)
    x, y = _time_last(x, y, axis)
    n = x.shape[-1]
    if y.shape[-1] != n:
        raise ValueError(f"x and y must have the same length along axis, not {n} and {y.shape[-1]}")
    if not 0 < n <= arguments.LONGEST:
        raise ValueError(f"the series have n={n:,} values; the limit is 1 to {arguments.LONGEST:,}")
    rows = [np.arange(v.size // n).reshape(v.shape[:-1]) for v in (x, y)]
    try:
        left, right = rows if x.shape == y.shape else np.broadcast_arrays(*rows)
    except ValueError:
        raise ValueError(
            f"x and y do not broadcast: besides time, their shapes are {x.shape[:-1]} and "
            f"{y.shape[:-1]}"
        ) from None
    flat = x.reshape(-1, n), y.reshape(-1, n)
    return Pairs(*flat, left.ravel(), right.ravel(), left.shape, times, omit)
