"""From arrays, pandas and xarray to plain arrays with time last, and the labels that they had."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from critcorr import arguments
from critcorr.aliases import DataArray, Frame, Index, TimeSeries
from critcorr.arguments import is_frame, is_pandas, is_xarray
from critcorr.options import Options

if TYPE_CHECKING:
    import pandas as pd

Value = TypeVar("Value")
ALONE = object()  # In place of x, for a question about y alone.
Indexes = dict[str, Index | None]  # The times of each series, if it has any.
_TIME_DIMS = ("critcorr_time_x", "critcorr_time_y")  # Apart, since their lengths may differ.


class Unpacked(NamedTuple):
    """x and y, under those keys, and any others under theirs."""

    values: dict[str, np.ndarray]  # Those of a lazy DataArray are dask's.
    indexes: Indexes
    names: tuple[str | None, str | None]
    template: DataArray | None = None  # For xarray input, the labels besides time.


def _holds_dates(column: "pd.Series") -> bool:
    import pandas as pd

    kind = pd.api.types.infer_dtype(column)
    if kind == "string":
        from critcorr.inputs.times.spellings import DATE, matches, text_of

        return bool(matches(text_of(column.dropna()), DATE, ignore_case=True).all())
    return column.dtype.kind == "M" or kind in ("date", "datetime", "period")


def as_pandas(name: str, value: Value) -> "Value | Frame":
    """Return a frame as a pandas one, and anything else as it is.

    If the frame only numbers its rows, its one column of dates becomes the index.
    """
    if not is_frame(value):
        return value
    import pandas as pd

    from critcorr.inputs.times.counters import is_counter

    frame = value if is_pandas(value) else value.to_pandas()
    if not (isinstance(frame.index, pd.RangeIndex) or is_counter(frame.index)):
        return frame
    dated = [k for k, dtype in enumerate(frame.dtypes) if dtype.kind in "MO"]
    dated = [k for k in dated if _holds_dates(frame.iloc[:, k])]
    if len(dated) > 1:
        names = ", ".join(repr(frame.columns[k]) for k in dated)
        raise ValueError(f"{name} has several columns of dates ({names}); keep only one")
    return frame.set_index(frame.columns[dated[0]]) if dated else frame


def _require_matching_columns(x: "pd.DataFrame", y: "pd.DataFrame") -> None:
    """Refuse two frames whose names say that pairing their columns by position is a mistake."""
    shared = x.columns.intersection(y.columns)
    numbered = any(list(v.columns) == list(range(v.shape[1])) for v in (x, y))
    if (
        min(x.shape[1], y.shape[1]) == 1
        or x.columns.equals(y.columns)
        or (numbered and shared.empty)
    ):
        return
    if shared.empty:
        raise ValueError(
            "x and y share no column name, and frames are paired by name. Give y the names of x, "
            "or for every column against every other, use corr_matrix(x, y)"
        )
    if len(shared) == x.shape[1] == y.shape[1]:
        raise ValueError("x and y have the same columns in different orders; pass y[x.columns]")
    raise ValueError(
        f"the columns of x and y only partly match: they share {list(shared[:5])}. Select the "
        "shared ones from both, or pass their .to_numpy() to pair them by position"
    )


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


def name_of(series: TimeSeries) -> str | None:
    """Return the name of a Series or a DataArray, if it has one."""
    name = None if is_frame(series) else getattr(series, "name", None)
    return None if name is None else str(name)


def _of_xarrays(
    x: TimeSeries, y: TimeSeries, options: Options, notes: list[str], exact: bool
) -> Unpacked:
    from critcorr.inputs import xarrays

    alone = x is ALONE
    dims = xarrays.time_dimensions(y if alone else x, y, options.dim, options.axis)
    exact = exact or not (alone or xarrays.stamped_alike(x, y, dims))
    first = None if alone else xarrays.along("x", x, dims[0], _TIME_DIMS[0], notes, exact)
    b, y_times = xarrays.along("y", y, dims[1], _TIME_DIMS[1], notes, exact)
    a, x_times = first or (type(b)(np.zeros(b.shape[-1]), dims=_TIME_DIMS[0]), y_times)
    values, template = xarrays.unlabelled(*xarrays.on_one_grid(a, b))
    names = name_of(x), name_of(b if is_xarray(y) else y)
    return Unpacked(values, {"x": x_times, "y": y_times}, names, template)


def _of_arrays(x: TimeSeries, y: TimeSeries, options: Options, crossed: bool = False) -> Unpacked:
    axis, names = options.axis, (name_of(x), name_of(y))
    indexes: Indexes = {"x": None, "y": None}
    if labelled := {name: v for name, v in (("x", x), ("y", y)) if is_pandas(v)}:
        ndim = max(np.ndim(x), np.ndim(y))
        if len(labelled) == ndim == 2 and axis not in (0, -2):
            if axis not in (1, -1):
                raise ValueError(f"two pandas objects need axis=0 or axis=1, not {axis!r}")
            labelled, axis = {name: v.T for name, v in labelled.items()}, 0
            x, y = labelled.values()
        if is_frame(x) and is_frame(y) and not crossed:
            _require_matching_columns(x, y)
        for name, v in labelled.items():
            if axis in (0, -ndim) or ndim == 1 or (v.ndim == 1 and axis):
                indexes[name] = v.index
    a, b = (v if np.ma.isMaskedArray(v) else arguments.real(n, v) for n, v in (("x", x), ("y", y)))
    return Unpacked(dict(zip("xy", time_last(a, b, axis), strict=True)), indexes, names)


def _several(
    series: Mapping[str, TimeSeries], options: Options, notes: list[str], exact: bool
) -> Unpacked:
    """Return any number of series, each as it is beside the one with the most dimensions."""
    labelled = options.dim is not None or any(map(is_xarray, series.values()))

    def width(v: TimeSeries) -> tuple[bool, int, bool]:
        return is_xarray(v), len(v.dims) if is_xarray(v) else np.ndim(v), is_pandas(v)

    def beside(widest: TimeSeries, exact: bool, told: list[str]) -> list[Unpacked]:
        if labelled:
            return [_of_xarrays(widest, v, options, told, exact) for v in series.values()]
        return [_of_arrays(widest, v, options) for v in series.values()]

    widest, told = max(series.values(), key=width), list[str]()
    each = beside(widest, exact, told)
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


def unpacked(
    series: Mapping[str, TimeSeries], options: Options, notes: list[str], exact: bool, crossed: bool
) -> Unpacked:
    """Return x, y and any others. If x is `ALONE`, it becomes zeros that hold the times of y.

    `exact` says that it matters which periods their stamps stand for, and `crossed` that every
    column of a frame x will meet every column of y.
    """
    x, y, *others = series.values()
    if others:
        return _several(series, options, notes, exact)
    if options.dim is not None or is_xarray(x) or is_xarray(y):
        return _of_xarrays(x, y, options, notes, exact)
    if x is not ALONE:
        return _of_arrays(x, y, options, crossed)
    values, indexes, names, _ = _of_arrays(
        y if is_pandas(y) else arguments.real("y", y), y, options
    )
    values["x"], indexes["x"] = np.zeros(values["y"].shape[-1]), indexes["y"]
    return Unpacked(values, indexes, (None, names[1]))


def covariate(name: str, series: TimeSeries, notes: list[str]) -> tuple[TimeSeries, Index | None]:
    """Return one covariate, and its times or None."""
    if is_xarray(series):
        from critcorr.inputs import xarrays

        return xarrays.along(name, series, next(iter(series.dims)), _TIME_DIMS[0], notes)
    return series, series.index if is_pandas(series) else None
