"""From users' arrays to pairs of rows: axes, broadcasting and missing values."""

import math

import numpy as np

from critcorr.aliases import TimeSeries
from critcorr.inputs import arguments


def time_last(x: np.ndarray, y: np.ndarray, axis: int | None) -> list[np.ndarray]:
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


def unmasked_nan(value: TimeSeries, array: np.ndarray) -> np.ndarray:
    """Mark the NaN in an input's array that were not masked entries."""
    return np.isnan(array) & ~np.ma.getmask(value)


def has_nan(array: np.ndarray) -> bool:
    """Whether any value is NaN. The maximum tells, and takes no memory to find."""
    return bool(array.size and np.isnan(array.max()))


def numbers(name: str, value: TimeSeries, nan_policy: str) -> np.ndarray:
    """Return an input as an array with NaN where it is masked, refusing other NaN if asked to."""
    array = arguments.real(name, value)
    if nan_policy == "raise" and unmasked_nan(value, array).any():
        raise ValueError(f"{name} contains NaN, and nan_policy is 'raise'")
    return array


def batch_shape(*series: np.ndarray) -> tuple[int, ...]:
    """Return the shape of the pairs, for arrays that have time last."""
    try:
        return np.broadcast_shapes(*(v.shape[:-1] for v in series))
    except ValueError:
        shapes = " and ".join(str(v.shape[:-1]) for v in series)
        raise ValueError(
            f"x and y do not broadcast: besides time, their shapes are {shapes}"
        ) from None


def pair_rows(
    x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return arrays that have time last as rows, and which rows meet when they broadcast."""
    rows = [np.arange(math.prod(v.shape[:-1])).reshape(v.shape[:-1]) for v in (x, y)]
    if x.shape[:-1] != y.shape[:-1]:
        rows = [np.broadcast_to(numbers, batch_shape(x, y)) for numbers in rows]
    x, y = (v.reshape(math.prod(v.shape[:-1]), v.shape[-1]) for v in (x, y))
    return x, y, rows[0].ravel(), rows[1].ravel()
