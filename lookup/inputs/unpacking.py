"""From arrays, pandas and xarray to plain arrays with time last, and the labels that they had."""

from typing import NamedTuple

import numpy as np

from critcorr.aliases import DataArray, Index, TimeSeries
from critcorr.inputs import arguments, arrays
from critcorr.inputs.frames import as_pandas, require_matching_columns
from critcorr.inputs.libraries import is_frame, is_pandas, is_xarray
from critcorr.inputs.request import ALONE, Request

Indexes = dict[str, Index | None]  # The times of each series, if it has any.
_TIME_DIMS = ("critcorr_time_x", "critcorr_time_y")  # Apart, since their lengths may differ.


class Unpacked(NamedTuple):
    """x and y, under those keys, and any others under theirs."""

    values: dict[str, np.ndarray]  # Those of a lazy DataArray are dask's.
    indexes: Indexes
    names: tuple[str | None, str | None]
    template: DataArray | None = None  # For xarray input, the labels besides time.


def name_of(series: TimeSeries) -> str | None:
    """Return the name of a Series or a DataArray, if it has one."""
    name = None if is_frame(series) else getattr(series, "name", None)
    return None if name is None else str(name)


def _of_xarrays(
    x: TimeSeries, y: TimeSeries, request: Request, notes: list[str], exact: bool = False
) -> Unpacked:
    from critcorr.inputs import xarrays

    alone = x is ALONE
    dims = xarrays.time_dimensions(y if alone else x, y, request.dim, request.axis)
    dated = request.months is not None or request.covariates is not None
    exact = exact or dated or not (alone or xarrays.stamped_alike(x, y, dims))
    first = None if alone else xarrays.along("x", x, dims[0], _TIME_DIMS[0], notes, exact)
    b, y_times = xarrays.along("y", y, dims[1], _TIME_DIMS[1], notes, exact)
    a, x_times = first or (type(b)(np.zeros(b.shape[-1]), dims=_TIME_DIMS[0]), y_times)
    values, template = xarrays.unlabelled(*xarrays.on_one_grid(a, b))
    names = name_of(x), name_of(b if is_xarray(y) else y)
    return Unpacked(values, {"x": x_times, "y": y_times}, names, template)


def _of_arrays(x: TimeSeries, y: TimeSeries, request: Request) -> Unpacked:
    axis, names = request.axis, (name_of(x), name_of(y))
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


def _several(series: dict[str, TimeSeries], request: Request, notes: list[str]) -> Unpacked:
    """Return any number of series, each as it is beside the one with the most dimensions."""
    labelled = request.dim is not None or any(map(is_xarray, series.values()))

    def width(v: TimeSeries) -> tuple[bool, int, bool]:
        return is_xarray(v), len(v.dims) if is_xarray(v) else np.ndim(v), is_pandas(v)

    def beside(widest: TimeSeries, exact: bool, told: list[str]) -> list[Unpacked]:
        if labelled:
            return [_of_xarrays(widest, v, request, told, exact) for v in series.values()]
        return [_of_arrays(widest, v, request) for v in series.values()]

    widest, told = max(series.values(), key=width), list[str]()
    each = beside(widest, False, told)
    times = [index for one in each if (index := one.indexes["y"]) is not None]
    if labelled and not all(index.equals(times[0]) for index in times):
        each = beside(widest, True, told)  # Then it matters for all which periods they stand for.
    if len({getattr(one.template, "dims", None) for one in each}) > 1:
        raise ValueError("one of the series must have every dimension; use xarray.broadcast")
    notes += dict.fromkeys(told)
    named = dict(zip(series, each, strict=True))
    return Unpacked(
        {name: one.values["y"] for name, one in named.items()},
        {name: one.indexes["y"] for name, one in named.items()},
        (each[0].names[1], each[1].names[1]),
        each[0].template,
    )


def unpacked(x: TimeSeries, y: TimeSeries, request: Request, notes: list[str]) -> Unpacked:
    """Return both and any others. If x is `ALONE`, it becomes zeros that hold the times of y."""
    if request.others:
        others = {name: as_pandas(name, v) for name, v in request.others.items()}
        return _several({"x": x, "y": y} | others, request, notes)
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
