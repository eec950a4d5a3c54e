"""From users' arrays to pairs of rows: axes, broadcasting and missing values."""

from typing import Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.inputs.pairs import Pairs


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


def _unmasked_nan(value: Any, array: np.ndarray) -> np.ndarray:
    return np.isnan(array) & ~np.ma.getmask(value)


def has_nan(array: np.ndarray) -> bool:
    """Whether any value is NaN. The maximum tells, and takes no memory to find."""
    return bool(array.size and np.isnan(array.max()))


def numbers(name: str, value: Any, nan_policy: str) -> np.ndarray:
    """Return an input as an array with NaN where it is masked, refusing other NaN if asked to."""
    arguments.choice("nan_policy", nan_policy, arguments.NAN_POLICIES)
    array = arguments.real(name, value)
    if nan_policy == "raise" and _unmasked_nan(value, array).any():
        raise ValueError(f"{name} contains NaN, and nan_policy is 'raise'")
    return array


def pair_up(x: Any, y: Any, axis: int | None, nan_policy: str, period: int | None) -> Pairs:
    """Align, check and broadcast two inputs."""
    times = None
    if hasattr(x, "iloc") or hasattr(y, "iloc"):
        from critcorr.inputs.alignment import paired

        ndim = max(np.ndim(x), np.ndim(y))
        if axis in (0, -ndim) or ndim == 1:
            x, y, times = paired(x, y, period)
        elif hasattr(x, "iloc") and hasattr(y, "iloc"):
            if axis not in (1, -1):
                raise ValueError(f"two pandas objects need axis=0 or axis=1, not {axis!r}")
            (x, y, times), axis = paired(x.T, y.T, period), 0
    given = x, y
    x, y = numbers("x", x, nan_policy), numbers("y", y, nan_policy)
    # Masked entries are omitted under every policy, but under "propagate" a NaN still spoils.
    masked, spoiled = any(np.ma.isMaskedArray(v) and np.ma.is_masked(v) for v in given), None
    if masked and nan_policy == "propagate":
        absent = _time_last(_unmasked_nan(given[0], x), _unmasked_nan(given[1], y), axis)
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
    if masked and nan_policy == "propagate":
        spoiled = (absent[0].any(axis=-1) | absent[1].any(axis=-1)).ravel()
    omit = masked or (nan_policy == "omit" and any(map(has_nan, flat)))
    return Pairs(*flat, left.ravel(), right.ravel(), left.shape, times, omit, spoiled)
