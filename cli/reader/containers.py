"""Files that are not text, through the libraries that read them."""

import io
import struct
import zipfile
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from critcorr.cli.reader.cells import Cells, Grid
from critcorr.cli.reader.patterns import UNSTORED
from critcorr.cli.reader.settings import InputError, Settings
from critcorr.cli.reader.source import MOST_BYTES, TOO_LARGE

MOST_CELLS = 10**7  # For the kinds that are compressed.
_OLD_STATA = (113, 114, 115)  # Format numbers, which are the first byte of such a file.
_ROWS = pa.list_(pa.string())


def _require_size(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(TOO_LARGE.format(f"{MOST_CELLS:,} cells"))


def _as_text(column: pd.Series) -> pa.Array:
    """Return typed cells as the text that a CSV file would hold."""
    if column.dtype.kind in "iuf":
        return pc.fill_null(pa.array(column, from_pandas=True).cast(pa.string()), "")
    return pa.array(column.astype(str).where(column.notna(), "").to_numpy(object), pa.string())


def cells_of_frame(frame: pd.DataFrame) -> Cells:
    """Return a typed table as text, with a stored index among its columns."""
    if not (isinstance(frame.index, pd.RangeIndex) and frame.index.name is None):
        names = [name or "index" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    if frame.empty:
        raise InputError("is empty")
    rows, width = frame.shape
    by_column = pa.concat_arrays([_as_text(frame.iloc[:, k]) for k in range(width)])
    by_row = by_column.take(np.arange(frame.size).reshape(width, rows).T.ravel())
    grid = Grid.of(pa.ListArray.from_arrays(np.arange(rows + 1) * width, by_row))
    names = [str(name) for name in frame.columns]
    places = np.arange(frame.size).reshape(rows, width)
    return Cells(grid, places, np.arange(1, rows + 1), names, [[name] for name in names])


def read_parquet(data: bytes) -> pd.DataFrame:
    """Return a Parquet file's columns. Any checksums that it has must hold."""
    try:
        file = pq.ParquetFile(io.BytesIO(data), page_checksum_verification=True)
        _require_size(file.metadata.num_rows * file.metadata.num_columns)
        return file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        why = ": a checksum fails" if "checksum" in str(error) else ""
        raise InputError(f"is a damaged or truncated Parquet file{why}") from error


def is_stata(data: bytes) -> bool:
    """Whether bytes begin as a Stata file does: a tag, or a format, a byte order and then 1, 0."""
    return data.startswith(b"<stata_dta>") or (
        data[0] in _OLD_STATA and data[1:4] in (b"\1\1\0", b"\2\1\0")
    )


def read_stata(data: bytes) -> pd.DataFrame:
    """Return a Stata file's variables."""
    try:
        return pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    except (ValueError, struct.error, OSError, StopIteration) as error:
        raise InputError(f"is a damaged or unsupported Stata file ({error})") from error


def is_netcdf(data: bytes) -> bool:
    """Whether bytes begin as a NetCDF file does."""
    return data.startswith((b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF"))


def open_netcdf(source: str | bytes, **options: Any) -> Any:
    """Return a NetCDF file, given its path or its bytes, as an xarray Dataset."""
    try:
        import netCDF4
        import xarray as xr
    except ImportError as error:
        raise ImportError("NetCDF files need xarray: install critcorr's `xarray` extra") from error
    try:
        if isinstance(source, str):
            return xr.open_dataset(source, engine="netcdf4", **options)
        return xr.open_dataset(xr.backends.NetCDF4DataStore(netCDF4.Dataset("-", memory=source)))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read as NetCDF: {error}") from error


def read_netcdf(data: bytes, settings: Settings) -> pd.DataFrame:
    """Return the variables that are single series, indexed by their dimension."""
    with open_netcdf(data) as file:
        each = {
            name: v.squeeze(drop=True)
            for name, v in file.data_vars.items()
            if v.dtype.kind in "iuf"
        }
        series = {name: v for name, v in each.items() if v.ndim == 1}
        dims = sorted({str(v.dims[0]) for v in series.values()})
        if not dims:
            raise InputError(
                f"has no single series among {list(each)}; for a field, use critcorr map"
            )
        dim = settings.time or ("time" if "time" in dims else dims[0])
        if dim not in dims or (len(dims) > 1 and dim not in (settings.time, "time")):
            raise InputError(f"has series along {dims}; choose one with --time")
        series = {name: v for name, v in series.items() if v.dims == (dim,)}
        _require_size(sum(v.size for v in series.values()))
        return pd.DataFrame(
            {name: v.to_numpy() for name, v in series.items()}, file.indexes.get(dim)
        )


def _mark_unstored(data: bytes, name: str, sheet: pd.DataFrame) -> pd.DataFrame:
    """Mark the cells that hold a formula with no value, which would read as empty."""
    import openpyxl

    books = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=v) for v in (False, True)
    )
    for written, stored in zip(*(book[name].iter_rows() for book in books), strict=True):
        for cell, value in zip(written, stored, strict=True):
            # A formula that gave empty text is stored with the type "str".
            if cell.data_type == "f" and value.value is None and value.data_type != "str":
                sheet.loc[cell.row - 1, cell.column - 1] = UNSTORED
    return sheet.reindex(index=range(max(sheet.index) + 1), columns=range(max(sheet.columns) + 1))


def read_workbook(data: bytes, settings: Settings) -> Grid:
    """Return the named sheet of an xlsx or xls file, or its only one that is not empty."""
    import xlrd

    modern, formulas = data.startswith(b"PK"), False
    try:
        if modern:
            archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in archive.infolist()) > 2 * MOST_BYTES:
                raise InputError(TOO_LARGE.format(f"{2 * MOST_BYTES // 10**6} MB unpacked"))
            formulas = any(
                b"</f>" in archive.read(n) for n in archive.namelist() if "worksheets/" in n
            )
        how: dict[str, Any] = (
            {"engine": "openpyxl"}
            if modern
            else {"engine": "xlrd", "engine_kwargs": {"logfile": io.StringIO()}}
        )
        sheets = pd.read_excel(
            io.BytesIO(data), None, header=None, dtype=object, na_filter=False, **how
        )
    except (
        zipfile.BadZipFile,
        KeyError,
        OSError,
        SyntaxError,
        IndexError,
        struct.error,
        xlrd.XLRDError,
        xlrd.compdoc.CompDocError,
    ) as error:
        raise InputError("is a damaged or encrypted Excel file") from error
    filled = [name for name, sheet in sheets.items() if not sheet.empty]
    lenient = "sheet" in settings.shared or not settings.sheet
    if settings.sheet not in filled and not (lenient and len(filled) == 1):
        raise InputError(f"has data in the sheets {filled}; choose one with --sheet")
    name = str(settings.sheet) if settings.sheet in filled else filled[0]
    sheet = _mark_unstored(data, name, sheets[name]) if formulas else sheets[name]
    return Grid.of(pa.array(sheet.astype(str).where(sheet.notna(), "").to_numpy().tolist(), _ROWS))
