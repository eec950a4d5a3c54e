"""xarray input: a thin wrapper that keeps labels, and stays lazy on dask-backed arrays."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from critcorr import arguments
from critcorr.alignment import paired
from critcorr.measure import Options
from critcorr.pairs import pair_up
from critcorr.pearson import require_length, run_test
from critcorr.result import PearsonRResult, adjusted

_FIELDS = {
    "statistic": float,
    "pvalue": float,
    "n": np.int64,
    "n_dropped": np.int64,
    "r1": float,
    "r2": float,
    "order": np.int64,
}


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


def _adjusted(pvalues: xr.DataArray) -> xr.DataArray:
    if pvalues.chunks is None:
        values = adjusted(pvalues.data)
    else:
        values = pvalues.data.rechunk(-1).map_blocks(adjusted, dtype=float, meta=np.empty(0))
    return pvalues.copy(data=values).rename("pvalue_adjusted")


def _on_block(
    x: np.ndarray, y: np.ndarray, *, test: tuple, check: bool, pick: Callable[[PearsonRResult], Any]
) -> Any:
    options, nan_policy, times = test
    pairs = pair_up(x, y, -1, nan_policy, None)._replace(times=times)
    land = np.isnan(pairs.x).all(axis=1)[pairs.left] | np.isnan(pairs.y).all(axis=1)[pairs.right]
    return pick(run_test(pairs, options, check, ignore=land))


def _numbers(result: PearsonRResult) -> tuple[np.ndarray, ...]:
    result = result if result.order is not None else replace(result, order=0 * result.n)
    return tuple(np.asarray(getattr(result, name)) for name in _FIELDS)


def run_on_fields(
    x: Any,
    y: Any,
    dim: Hashable | None,
    axis: int | None,
    nan_policy: str,
    options: Options,
    check: bool | None,
) -> PearsonRResult:
    """Test along a named dimension. A series that is wholly missing gives NaN quietly."""
    arguments.choice("nan_policy", nan_policy, ("propagate", "raise", "omit"))
    if not any(isinstance(v, xr.DataArray) for v in (x, y)):
        raise TypeError("dim is for xarray DataArrays; pick one variable, or use axis for arrays")
    dim = _time_dimension(x, y, axis) if dim is None else dim
    x, y, times = _aligned(_labelled("x", x, dim), _labelled("y", y, dim), dim, options.period)
    require_length(x.sizes[dim], options)

    def apply(pick: Callable[[PearsonRResult], Any], dtypes: list, check: bool) -> Any:
        return xr.apply_ufunc(
            partial(_on_block, test=(options, nan_policy, times), check=check, pick=pick),
            x,
            y,
            input_core_dims=[[dim], [dim]],
            output_core_dims=[[]] * len(dtypes),
            dask="parallelized",
            output_dtypes=dtypes,
            keep_attrs=False,
        )

    def critical(alpha: np.ndarray, alternative: str) -> xr.DataArray:
        if alpha.ndim:
            raise ValueError("alpha must be one number for xarray input")
        bound = apply(lambda result: result._critical(alpha, alternative), [float], False)
        return bound.rename("critical_value")

    single = x.ndim == y.ndim == 1
    outputs = apply(_numbers, list(_FIELDS.values()), single if check is None else check)
    fields = {name: array.rename(name) for name, array in zip(_FIELDS, outputs, strict=True)}
    if options.method != "partial":
        fields["order"] = None
    return PearsonRResult(
        **fields,
        method=options.method,
        trend=options.trend,
        alternative=options.alternative,
        period=options.period,
        _critical=critical,
        _adjust=_adjusted,
    )
