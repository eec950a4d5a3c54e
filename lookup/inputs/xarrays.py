"""xarray input: the time dimension, and pairing along it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from critcorr.inputs import arguments
from critcorr.inputs.alignment import paired


def _labelled(name: str, value: Any, dim: Hashable) -> xr.DataArray:
    if isinstance(value, pd.Series):
        value = xr.DataArray(value.rename_axis(dim))
    elif not isinstance(value, xr.DataArray | xr.Dataset) and np.ndim(value) == 1:
        value = xr.DataArray(arguments.real(name, value), dims=[dim])
    if not isinstance(value, xr.DataArray):
        raise TypeError(f"{name} must be a DataArray or one series, not {type(value).__name__}")
    if dim not in value.dims:
        raise ValueError(f"dim={dim!r} is not a dimension of {name}, which has {value.dims}")
    return value


def _time_dimension(x: Any, y: Any, axis: int | None) -> Hashable:
    arrays = [v for v in (x, y) if isinstance(v, xr.DataArray)]
    shared = [d for d in arrays[0].dims if d in arrays[-1].dims] if arrays else []
    if len(shared) != 1 or axis not in (0, -1):
        raise ValueError("name the time dimension of xarray input, as in dim='time'")
    return shared[0]


def _places(array: xr.DataArray, dim: Hashable) -> Any:
    """Return the positions along time, indexed by time where the array has a coordinate."""
    places = np.arange(array.sizes[dim])
    if dim not in array.indexes:
        return places
    index = array.indexes[dim]
    if isinstance(index, xr.CFTimeIndex):  # Model calendars: count days in the calendar itself.
        index = pd.Index(index.asi8 / 86400e6)
    return pd.Series(places, index)


def _aligned(x: xr.DataArray, y: xr.DataArray, dim: Hashable, period: int | None) -> tuple:
    """Return both on their common times, and the step numbers. Other labels must match."""
    left, right, times = _places(x, dim), _places(y, dim), None
    if dim in x.indexes or dim in y.indexes:
        left, right, times = paired(left, right, period)
    if len(left) != len(right):
        raise ValueError(f"x and y have {len(left)} and {len(right)} values along {dim!r}")
    out = []
    for array, places in ((x, left), (y, right)):
        if not np.array_equal(places, np.arange(array.sizes[dim])):
            array = array.isel({dim: np.asarray(places)})
        array = array.drop_vars([name for name, c in array.coords.items() if dim in c.dims])
        out.append(array if array.chunks is None else array.chunk({dim: -1}))
    return *xr.align(*out, join="exact", copy=False), times


def pair_labelled(
    x: Any, y: Any, dim: Hashable | None, axis: int | None, period: int | None
) -> tuple:
    """Return x and y as DataArrays on their common times, the step numbers, and the dimension."""
    if not any(isinstance(v, xr.DataArray) for v in (x, y)):
        raise TypeError("dim is for xarray DataArrays; pick one variable, or use axis for arrays")
    dim = _time_dimension(x, y, axis) if dim is None else dim
    return *_aligned(_labelled("x", x, dim), _labelled("y", y, dim), dim, period), dim
