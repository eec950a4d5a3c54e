"""Which values of a NetCDF variable are missing, besides those that xarray masks.

Section 2.5.1 of https://cfconventions.org, version 1.11.
"""

from collections.abc import Hashable

import numpy as np
import xarray as xr

_MOST_FLAGS = 10  # Distinct values of a series outside its valid range. More are data.


def limits_of(variable: xr.DataArray) -> tuple[float, float]:
    """Return the valid range, unpacked. Limits of the packed type are packed, as CF asks."""
    attrs, coding = variable.attrs, variable.encoding
    stated = np.ravel(attrs.get("valid_range", ()))
    each = stated if len(stated) == 2 else (attrs.get("valid_min"), attrs.get("valid_max"))
    scale, offset = float(coding.get("scale_factor", 1)), float(coding.get("add_offset", 0))
    stored, limits = np.dtype(coding.get("dtype", variable.dtype)), []
    for limit, open_end in zip(map(np.asarray, each), (-np.inf, np.inf), strict=True):
        if limit.dtype.kind == "i" and str(coding.get("_Unsigned")).lower() == "true":
            limit = limit.astype(stored).view(f"u{stored.itemsize}")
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


def written(variable: xr.DataArray) -> xr.DataArray:
    """Return a variable with NaN where NetCDF stored its default for a value never written."""
    coding, stored = variable.encoding, np.dtype(variable.encoding.get("dtype", bool))
    named = coding.get("_FillValue") is not None or "_FillValue" in variable.attrs
    if named or stored.kind not in "iuf" or stored.itemsize == 1:  # Bytes have no default.
        return variable
    try:
        from netCDF4 import default_fillvals
    except ImportError:  # Then it was read by another library.
        return variable
    scale = float(coding.get("scale_factor", 1))
    fill = float(default_fillvals.get(stored.str[1:], np.nan)) * scale + float(
        coding.get("add_offset", 0)
    )
    packed = "scale_factor" in coding or "add_offset" in coding
    marks = abs(variable - fill) < abs(scale) / 2 if packed else variable == fill
    return variable if variable.chunks is None and not marks.any() else variable.where(~marks)


def _flagged(series: np.ndarray, low: float, high: float) -> np.ndarray:
    """Mark the flags outside a valid range, along the last axis.

    Arithmetic keeps a range but outdates it. Flags are few values, each repeated or far outside.
    """
    marks = (series < low) | (series > high)
    for row in map(tuple, np.argwhere(marks.any(axis=-1))):
        inside = series[row][~marks[row]]
        (values, counts) = np.unique_counts(series[row][marks[row]])
        least, most = (f.reduce(inside, initial=np.nan, dtype=float) for f in (np.fmin, np.fmax))
        far = np.maximum(least - values, values - most) > (most - least) / 2
        flags = values[(counts > 1) | far] if len(values) <= _MOST_FLAGS else values[:0]
        marks[row] = np.isin(series[row], flags)
    return marks


def valid(variable: xr.DataArray, dim: Hashable) -> tuple[xr.DataArray, str]:
    """Return a variable with NaN for the values that its file marks as missing, and say so."""
    if variable.dtype.kind not in "iuf":
        return variable, ""
    limits, out = limits_of(variable), written(variable)
    if ranged := np.isfinite(limits).any():
        marks = xr.apply_ufunc(
            _flagged,
            out,
            *limits,
            input_core_dims=[[dim], [], []],
            output_core_dims=[[dim]],
            dask="parallelized",
            output_dtypes=[bool],
        )
        out = out.where(~marks)
    why = "outside its valid range, or never written,"
    message = f"values of {variable.name!r} {why} were taken as missing."
    if variable.chunks is not None:
        return out, f"Any {message}" if ranged else ""
    count = 0 if out is variable else int(variable.count() - out.count())
    return out, f"{count:,} {message}" if count else ""
