"""From arrays, pandas and xarray to plain arrays with time last, and the labels that they had."""

from typing import NamedTuple

import numpy as np

from critcorr.aliases import DataArray, Index, TimeSeries
from critcorr.inputs import arguments, arrays
from critcorr.inputs.frames import require_matching_columns
from critcorr.inputs.libraries import is_frame, is_pandas, is_xarray
from critcorr.inputs.request import ALONE, Request

Indexes = dict[str, Index | None]  # The times of each series, if it has any.
_TIME_DIMS = ("critcorr_time_x", "critcorr_time_y")  # Apart, since their lengths may differ.


class Unpacked(NamedTuple):
    """x and y, under those keys."""

    values: dict[str, np.ndarray]  # Those of a lazy DataArray are dask's.
    indexes: Indexes
    names: tuple[str | None, str | None]
    template: DataArray | None = None  # For xarray input, the labels besides time.


def _name(series: TimeSeries) -> str | None:
    name = None if is_frame(series) else getattr(series, "name", None)
    return None if name is None else str(name)


def _of_xarrays(x: TimeSeries, y: TimeSeries, request: Request, notes: list[str]) -> Unpacked:
    from critcorr.inputs import xarrays

    alone = x is ALONE
    dims = xarrays.time_dimensions(y if alone else x, y, request.dim, request.axis)
    dated = request.months is not None or request.covariates is not None
    exact = dated or not (alone or xarrays.stamped_alike(x, y, dims))
    first = None if alone else xarrays.along("x", x, dims[0], _TIME_DIMS[0], notes, exact)
    b, y_times = xarrays.along("y", y, dims[1], _TIME_DIMS[1], notes, exact)
    a, x_times = first or (type(b)(np.zeros(b.shape[-1]), dims=_TIME_DIMS[0]), y_times)
    values, template = xarrays.unlabelled(*xarrays.on_one_grid(a, b))
    names = _name(x), _name(b if is_xarray(y) else y)
    return Unpacked(values, {"x": x_times, "y": y_times}, names, template)


def _of_arrays(x: TimeSeries, y: TimeSeries, request: Request) -> Unpacked:
    axis, names = request.axis, (_name(x), _name(y))
    indexes: Indexes = {"x": None, "y": None}
    if labelled := {name: v for name, v in (("x", x), ("y", y)) if is_pandas(v)}:
        ndim = max(np.ndim(x), np.ndim(y))
        if len(labelled) == ndim == 2 and axis not in (0, -2):
            if axis not in (1, -1):
                raise ValueError(f"two pandas objects need axis=0 or axis=1, not {axis!r}")
            labelled, axis = {name: v.T for name, v in labelled.items()}, 0
            x, y = labelled.values()
        if is_frame(x) and is_frame(y) and not request.crossed:
            require_matching_columns(x, y)
        for name, v in labelled.items():
            if axis in (0, -ndim) or ndim == 1 or (v.ndim == 1 and axis):
                indexes[name] = v.index
    a, b = (v if np.ma.isMaskedArray(v) else arguments.real(n, v) for n, v in (("x", x), ("y", y)))
    return Unpacked(dict(zip("xy", arrays.time_last(a, b, axis), strict=True)), indexes, names)


def unpacked(x: TimeSeries, y: TimeSeries, request: Request, notes: list[str]) -> Unpacked:
    """Return both. If x is `ALONE`, it becomes zeros that only hold the times of y."""
    if request.dim is not None or is_xarray(x) or is_xarray(y):
        return _of_xarrays(x, y, request, notes)
    if x is not ALONE:
        return _of_arrays(x, y, request)
    values, indexes, names, _ = _of_arrays(
        y if is_pandas(y) else arguments.real("y", y), y, request
    )
    values["x"], indexes["x"] = np.zeros(values["y"].shape[-1]), indexes["y"]
    return Unpacked(values, indexes, (None, names[1]))


def covariate(name: str, series: TimeSeries, notes: list[str]) -> tuple[TimeSeries, Index | None]:
    """Return one covariate, and its times or None."""
    if is_xarray(series):
        from critcorr.inputs import xarrays

        return xarrays.along(name, series, next(iter(series.dims)), _TIME_DIMS[0], notes)
    return series, series.index if is_pandas(series) else None
