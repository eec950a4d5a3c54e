"""xarray input: the time dimension, and the other labels, which must match."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from critcorr import arguments
from critcorr.aliases import TimeSeries
from critcorr.arguments import is_pandas
from critcorr.inputs import validity
from critcorr.inputs.times import cf

_LABELLED = xr.DataArray, xr.Dataset
TIME_NAMES = ("time", "year")  # Of a dimension that tells the time, though it has no dates.


def _variable(name: str, value: TimeSeries) -> TimeSeries:
    """Return the one variable of a Dataset, which may hold its bounds too; or anything else."""
    if not isinstance(value, xr.Dataset):
        return value
    if len(names := cf.variables(value)) != 1:
        raise TypeError(f"{name} must be a DataArray, or a Dataset of one variable, not of {names}")
    return value[names[0]]


def _dated(array: xr.DataArray) -> list[Hashable]:
    """Return the dimensions whose labels are dates, decoded or not."""
    return [
        dim
        for dim in array.indexes.keys() & set(array.dims)
        if array[dim].dtype.kind == "M"
        or isinstance(array.indexes[dim], xr.CFTimeIndex)
        or " since " in str(array[dim].attrs.get("units"))
    ]


def time_dimensions(
    x: TimeSeries, y: TimeSeries, dim: Hashable | None, axis: int | None
) -> list[Hashable]:
    """Return that of x and of y: the one that was named, or the only one that they share.

    If each has one dimension of dates, their names may differ.
    """
    arrays = [v for v in (_variable("x", x), _variable("y", y)) if isinstance(v, xr.DataArray)]
    if not arrays:
        raise TypeError("dim is for xarray DataArrays; pick one variable, or use axis for arrays")
    first, last = _dated(arrays[0]), _dated(arrays[-1])
    if (
        len(first) == len(last) == 1
        and (first != last or axis in (0, -1))
        and dim in (None, *first, *last)
    ):
        return first + last
    shared = [d for d in arrays[0].dims if d in arrays[-1].dims]
    if dim is None and (len(shared) != 1 or axis not in (0, -1)):
        raise ValueError("name the time dimension of xarray input, as in dim='time'")
    return [shared[0] if dim is None else dim] * 2


def stamped_alike(x: TimeSeries, y: TimeSeries, dims: list[Hashable]) -> bool:
    """Whether x and y meet row by row, whichever periods their stamps stand for."""
    if not all(hasattr(v, "indexes") or is_pandas(v) for v in (x, y)):
        return True
    if not (isinstance(x, _LABELLED) and isinstance(y, _LABELLED)):
        return False
    if dims[0] not in x.indexes or dims[1] not in y.indexes:
        return False
    a, b = x[dims[0]], y[dims[1]]
    return cf.bounds_name(a) == cf.bounds_name(b) and a.to_index().equals(b.to_index())


def along(
    name: str, value: TimeSeries, dim: Hashable, own_dim: str, notes: list[str], exact: bool = True
) -> tuple[xr.DataArray, pd.Index | None]:
    """Return an input with time last, renamed `own_dim` and unlabelled, and its times if any.

    `exact` says that it matters which periods its stamps stand for.
    """
    index = value.index if isinstance(value, pd.Series) else None
    dataset, value = value if isinstance(value, xr.Dataset) else None, _variable(name, value)
    if not isinstance(value, xr.DataArray) and np.ndim(value) == 1:
        value = xr.DataArray(arguments.real(name, value), dims=[dim])
    if not isinstance(value, xr.DataArray):
        raise TypeError(f"{name} must be a DataArray or one series, not {type(value).__name__}")
    if dim not in value.dims:
        raise ValueError(f"dim={dim!r} is not a dimension of {name}, which has {value.dims}")
    if index is None and dim in value.indexes:
        index = cf.times(value[dim], dataset, name, exact)
    value = value if value.chunks is None else value.chunk({dim: -1})
    value, message = validity.valid(value, dim)
    notes += [message] if message else []
    value = value.drop_vars([key for key, coord in value.coords.items() if dim in coord.dims])
    value = value.transpose(..., dim).rename({dim: own_dim})
    return value, index


def frame_of(name: str, value: xr.DataArray | xr.Dataset) -> pd.DataFrame | pd.Series:
    """Return series as the columns of a frame. Time is the dimension of dates, or the first."""
    if isinstance(value, xr.Dataset):
        return value.to_pandas()
    if value.ndim not in (1, 2):
        raise ValueError(f"{name} must have time and one other dimension, not {value.dims}")
    if len(dated := _dated(value) or [d for d in value.dims if str(d).lower() in TIME_NAMES]) > 1:
        raise ValueError(f"{name} has two dimensions of time; pass .to_pandas(), with time first")
    dim = next(iter(dated), value.dims[0])
    series, times = along(name, value, dim, str(dim), [], exact=False)
    table = series.T.to_pandas()
    return table if times is None else table.set_axis(times)


def on_one_grid(x: xr.DataArray, y: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Return both with the same labels, which may have differed only by single precision."""
    for dim in x.indexes.keys() & y.indexes.keys():
        a, b = x[dim].values, y[dim].values
        floats = a.shape == b.shape and "f" in (a.dtype.kind, b.dtype.kind)
        if floats and np.abs(a - b).max(initial=0) <= arguments.SAME_LABEL * np.abs(a).max(
            initial=0
        ):
            y = y.assign_coords({dim: x[dim].variable})
    return xr.align(x, y, join="exact", copy=False)


def unlabelled(x: xr.DataArray, y: xr.DataArray) -> tuple[dict[str, np.ndarray], xr.DataArray]:
    """Return both as arrays that broadcast, and a template that has their labels but for time."""
    sizes = {dim: v.sizes[dim] for v in (x, y) for dim in v.dims[:-1]}
    zeros = np.broadcast_to(np.zeros((), np.int8), tuple(sizes.values()))
    values = {
        name: v.variable.set_dims([*sizes, v.dims[-1]]).data if v.ndim > 1 else v.data
        for name, v in (("x", x), ("y", y))
    }
    return values, xr.DataArray(zeros, x.coords.merge(y.coords).coords, list(sizes))
