"""What the CF conventions say of a variable: its times, their bounds, and which values are valid.

Sections 2.5.1, 4.4 and 7.1 of https://cfconventions.org, version 1.11.
"""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from critcorr.cautions import AlignmentWarning, GapWarning, warn
from critcorr.inputs.times.ages import is_age
from critcorr.inputs.times.dates import DAY, STANDARD, Dates, dates_of, first_day, whole_months
from critcorr.inputs.times.intervals import HOW_TO_STATE

_SINCE = re.compile(r"\s*(\w+?)s?\s+since\s+(-?\d+)(?:-(\d+)(?:-(\d+))?)?", re.IGNORECASE)
_YEARS, _MONTHS = ("year", "yr", "common_year", "calendar_year"), ("month", "mon", "calendar_month")
_ROUNDING = 1e-3  # Of a month.
# What NetCDF stores where nothing was written, if no _FillValue is named. Bytes have none.
_DEFAULT_FILLS = {
    "i2": -(2**15) + 1,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_FEW = 0.25  # If more of a derived variable lies outside its stated range, the range is outdated.


def _decoded(values: np.ndarray, time: xr.DataArray) -> pd.Index:
    """Return times, or their bounds, as an index. Months and years are those of the calendar."""
    said = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs}
    since = _SINCE.match(units := str(said.get("units", "")))
    if values.dtype.kind not in "iuf":
        return xr.IndexVariable(str(time.name), values).to_index()
    if not since:
        name = f"{time.name} ({units})"
        return pd.Index(values, name=name if units and is_age(name) else time.name)
    unit, (year, month, day) = since[1].lower(), (int(v or 1) for v in since.groups()[1:])
    if unit in _YEARS:
        years = year + (month - 1) / 12 + (day - 1) / 365 + values.astype(float)
        return pd.Index(years if (years % 1).any() else years.astype(np.int64), name="year")
    if unit in _MONTHS:
        origin = Dates.on([year], [month], day)
        months = origin.month + (day - 1) / origin.month_lengths() + values.astype(float)
        whole = np.floor(months + _ROUNDING).astype(np.int64)
        days = np.maximum(months - whole, 0) * (first_day(whole + 1) - first_day(whole))
        local = np.round((first_day(whole) + days) * 24).astype(np.int64) * (DAY // 24)
        return pd.DatetimeIndex(local.astype("datetime64[us]"), name=time.name)
    try:
        # xarray warns that it gives cftime's dates for far centuries, but those serve as well.
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            decoded = xr.decode_cf(xr.Dataset({"t": ("row", values, said)}))["t"].values
    except (ValueError, OverflowError) as error:
        raise ValueError(f"the times {time.name!r} cannot be read as {units!r}") from error
    return xr.IndexVariable(str(time.name), decoded).to_index()


def _with_bounds(stamps: pd.Index, bounds: np.ndarray, time: xr.DataArray) -> pd.Index | None:
    """Return the intervals that bounds state; the stamps for instants; or None if damaged."""
    if bounds.shape != (len(stamps), 2) or pd.isna(bounds).any():
        return None
    start, end = (_decoded(side, time) for side in np.sort(bounds, axis=1).T)
    if (start == end).any() or not start.is_unique:
        return stamps if (start == end).all() else None
    if start.dtype.kind == "O":  # cftime's dates, which an IntervalIndex cannot hold.
        first, last = dates_of(start), dates_of(end)
        assert first is not None and last is not None
        if months := whole_months(first, last):
            start, end = (v.astype("datetime64[M]").astype("datetime64[us]") for v in months)
        elif first.calendar == STANDARD:
            start, end = (v.instants().astype("datetime64[us]") for v in (first, last))
        else:
            return start
    return pd.IntervalIndex.from_arrays(start, end, "left", stamps.name)


def bounds_name(time: xr.DataArray) -> str | None:
    """Return the variable that a coordinate names as its bounds."""
    return time.attrs.get("bounds") or time.encoding.get("bounds")


def _in_source(time: xr.DataArray, stamps: pd.Index) -> pd.Index | None:
    """Return the intervals from a DataArray's own file, if its times are a run of the file's."""
    source = time.encoding.get("source")
    if not (isinstance(source, str) and Path(source).is_file()):
        return None
    try:
        with xr.open_dataset(source, decode_times=False) as file:
            rows = _decoded(file[time.name].values, file[time.name]).get_indexer(stamps)
            whole = bounds_name(time) in file and rows[0] >= 0 and (np.diff(rows) == 1).all()
            return times(file[time.name], file)[rows] if whole else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _on_edges(stamps: pd.Index) -> bool:
    """Whether stamps stand between two months or two days, and so could name either."""
    if not (dates := dates_of(stamps)) or dates.clock.any():
        return False
    return bool((dates.day == 1).all() or (np.diff(dates.serial) == 1).any())


def times(time: xr.DataArray, dataset: xr.Dataset | None = None, name: str = "x") -> pd.Index:
    """Return a coordinate as an index: of intervals if it has bounds, or dates if it has units."""
    stamps = time.to_index()
    if not isinstance(stamps, pd.MultiIndex) and stamps.dtype.kind in "iuf":
        stamps = stamps if "units" not in time.attrs else _decoded(time.values, time)
    if not (named := bounds_name(time)) or not len(stamps):
        return stamps
    found = None
    if dataset is None:
        found = _in_source(time, stamps)
    elif named in dataset.variables:
        found = _with_bounds(stamps, dataset[named].transpose(time.name, ...).values, time)
    if found is None and _on_edges(stamps):
        advice = f"If it ends it, pass a Dataset of {name} and its bounds"
        warn(
            f"the time bounds {named!r} are absent or damaged, so each stamp was taken to start "
            f"its period. {advice if dataset is None else HOW_TO_STATE.format(name)}",
            AlignmentWarning,
        )
    return stamps if found is None else found


def _limits(variable: xr.DataArray) -> tuple[float, float]:
    """Return the valid range, unpacked. Limits of the packed type are packed, as CF asks."""
    attrs, coding = variable.attrs, variable.encoding
    stated = np.ravel(attrs.get("valid_range", ()))
    each = stated if len(stated) == 2 else (attrs.get("valid_min"), attrs.get("valid_max"))
    scale, offset = float(coding.get("scale_factor", 1)), float(coding.get("add_offset", 0))
    stored, limits = np.dtype(coding.get("dtype", variable.dtype)), []
    for limit, open_end in zip(map(np.asarray, each), (-np.inf, np.inf), strict=True):
        if limit.dtype.kind not in "iuf" or limit.size != 1:
            limits.append(open_end * np.sign(scale))
        elif limit.dtype.kind in "iu" and stored.kind in "iu":
            limits.append((limit.item() + np.sign(open_end) / 2) * scale + offset)
        elif limit.dtype == stored:
            limits.append(limit.item() * scale + offset)
        else:  # Wider by the rounding of single precision, or of the packing.
            slack = abs(scale) / 2 if stored.kind in "iu" else abs(limit.item()) * 2.0**-23
            limits.append(limit.item() + np.sign(open_end) * slack)
    return min(limits), max(limits)


def _invalid(variable: xr.DataArray) -> Any:
    """Mark values outside the valid range or equal to the default fill; False if none can be."""
    (low, high), coding = _limits(variable), variable.encoding
    marks = np.isfinite([low, high]).any() and (variable < low) | (variable > high)
    fill = _DEFAULT_FILLS.get(np.dtype(coding.get("dtype", bool)).str[1:])
    if fill and coding.get("_FillValue") is None and "_FillValue" not in variable.attrs:
        scale = float(coding.get("scale_factor", 1))
        fill = fill * scale + float(coding.get("add_offset", 0))
        packed = "scale_factor" in coding or "add_offset" in coding
        marks = marks | (abs(variable - fill) < abs(scale) / 2 if packed else variable == fill)
    return marks


def valid(variable: xr.DataArray) -> tuple[xr.DataArray, str]:
    """Return a variable with NaN for the values that its file marks as missing, and say so.

    Arithmetic keeps a valid range but outdates it. So it holds only while the encoding is kept too.
    """
    if variable.dtype.kind not in "iuf" or not np.ndim(marks := _invalid(variable)):
        return variable, ""
    as_stored, what = "dtype" in variable.encoding, f"values of {variable.name!r}"
    why = "outside its valid range, or never written,"
    if variable.chunks is not None:
        said = f"Any {what} {why} were taken as missing." * bool(
            np.isfinite(_limits(variable)).any()
        )
        return (variable.where(~marks), said) if as_stored else (variable, "")
    if not (count := int(marks.sum())):
        return variable, ""
    if as_stored:
        return variable.where(~marks), f"{count:,} {what} {why} were taken as missing."
    if count < _FEW * variable.size:
        warn(
            f"{count:,} {what} are outside its valid range. They were kept, since it is not as "
            "read from a file; if they are missing values, mask them with .where()",
            GapWarning,
        )
    return variable, ""


def variables(dataset: xr.Dataset) -> list[Any]:
    """Return the names of the variables that hold data, and not bounds."""
    bounds = {bounds_name(dataset[key]) for key in dataset.coords}
    return [
        key
        for key, v in dataset.data_vars.items()
        if v.dtype.kind in "iuf"
        and v.ndim
        and key not in bounds
        and not re.search(r"(^|_)(bounds?|bnds)($|_)", str(key))
    ]
