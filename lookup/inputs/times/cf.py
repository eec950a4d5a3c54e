"""What the CF conventions say of a variable: its times and their bounds.

Sections 4.4 and 7.1 of https://cfconventions.org, version 1.11.
"""

import re
import warnings
from collections.abc import Hashable
from datetime import timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from critcorr.inputs.times.ages import is_age
from critcorr.inputs.times.dates import DAY, STANDARD, Dates, dates_of, first_day, whole_months
from critcorr.inputs.times.intervals import own_flag
from critcorr.messages import either

_SINCE = re.compile(r"\s*(\w+?)s?\s+since\s+(-?\d+)(?:-(\d+)(?:-(\d+))?)?", re.IGNORECASE)
_YEARS, _MONTHS = ("year", "yr", "common_year", "calendar_year"), ("month", "mon", "calendar_month")
_ROUNDING = 1e-3  # Of a month.
_ZONE = re.compile(r":\d\d(?:\.\d*)?\s*([-+])(\d\d?):?(\d\d)?\s*$")  # It follows a time of day.


def _in_its_zone(index: pd.Index, time: xr.DataArray) -> pd.Index:
    """Return decoded times, which are in UTC, by the clock of any zone that their units name."""
    zone = _ZONE.search(str(time.attrs.get("units") or time.encoding.get("units")))
    ahead = zone and int(f"{zone[1]}1") * timedelta(hours=int(zone[2]), minutes=int(zone[3] or 0))
    if ahead and isinstance(index, xr.CFTimeIndex):
        return index + ahead
    if ahead and isinstance(index, pd.DatetimeIndex) and index.tz is None:
        return index.tz_localize("UTC").tz_convert(timezone(ahead))
    return index


def _decoded(values: np.ndarray, time: xr.DataArray) -> pd.Index:
    """Return times, or their bounds, as an index. Months and years are those of the calendar."""
    coding = {key: time.attrs[key] for key in ("units", "calendar") if key in time.attrs}
    since = _SINCE.match(units := str(coding.get("units", "")))
    if values.dtype.kind not in "iuf":
        return _in_its_zone(xr.IndexVariable(str(time.name), values).to_index(), time)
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
            decoded = xr.decode_cf(xr.Dataset({"t": ("row", values, coding)}))["t"].values
    except (ValueError, OverflowError) as error:
        raise ValueError(f"the times {time.name!r} cannot be read as {units!r}") from error
    return _in_its_zone(xr.IndexVariable(str(time.name), decoded).to_index(), time)


def _with_bounds(stamps: pd.Index, given: xr.DataArray, time: xr.DataArray) -> pd.Index | None:
    """Return the intervals that bounds state; the stamps for instants; or None if damaged."""
    bounds, described = given.transpose(time.name, ...).values, time.assign_attrs(given.attrs)
    if bounds.shape != (len(stamps), 2) or pd.isna(bounds).any():
        return None
    start, end = (_decoded(side, described) for side in np.sort(bounds, axis=1).T)
    if (start == end).any() or not start.is_unique:
        return stamps if (start == end).all() else None
    if getattr(stamps, "freq", None) and not ((start <= stamps) & (stamps <= end)).any():
        return stamps  # A resample has averaged the bounds too.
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
    """Return the interval of each stamp from a DataArray's own file, if that has them all."""
    source = time.encoding.get("source")
    if not (isinstance(source, str) and Path(source).is_file()):
        return None
    try:
        with xr.open_dataset(source, decode_times=False) as file:
            rows = _decoded(file[time.name].values, file[time.name]).get_indexer(stamps)
            found = times(file[time.name], file)[rows] if rows.min() >= 0 else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
    # Only a new index has a freq. If it skips rows, it is a resample, whose stamps match by chance.
    resampled = isinstance(stamps, pd.DatetimeIndex) and stamps.freq and (np.diff(rows) > 1).any()
    return stamps if resampled else found


def _on_edges(stamps: pd.Index) -> bool:
    """Whether stamps stand between two months or two days, and so could name either."""
    if not (dates := dates_of(stamps)) or dates.clock.any():
        return False
    return bool((dates.day == 1).all() or (np.diff(dates.serial) == 1).any())


def times(
    time: xr.DataArray, dataset: xr.Dataset | None = None, name: str = "x", exact: bool = True
) -> pd.Index:
    """Return a coordinate as an index: of intervals if it has bounds, or dates if it has units.

    With `exact`, refuse stamps that could end their periods, if their bounds are out of reach.
    """
    stamps = _in_its_zone(time.to_index(), time)
    if not isinstance(stamps, pd.MultiIndex) and stamps.dtype.kind in "iuf":
        stamps = stamps if "units" not in time.attrs else _decoded(time.values, time)
    if not (named := bounds_name(time)) or not len(stamps):
        return stamps
    found = None
    if dataset is None:
        found = _in_source(time, stamps)
    elif named in dataset.variables:
        found = _with_bounds(stamps, dataset[named], time)
    if found is None and exact and _on_edges(stamps):
        raise ValueError(
            f"the time bounds {named!r} of {name} are absent or damaged, and its stamps could "
            "start or end their periods. "
            + either(
                f"Pass a Dataset of {name} and its bounds, or if the stamps start them, drop the "
                f"bounds with .assign_coords({time.name}={name}.{time.name}.values)",
                "Say which with {0} start or {0} end".format(own_flag("--stamps", name)),
            )
        )
    return stamps if found is None else found


def variables(dataset: xr.Dataset) -> list[Hashable]:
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
