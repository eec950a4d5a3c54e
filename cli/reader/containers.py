"""From a file of any kind to its cells. Kinds that have types keep them."""

import struct
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from critcorr.cli.reader import layout, source, streaming, workbooks
from critcorr.cli.reader.cells import Cells
from critcorr.cli.reader.settings import InputError, Notes, Settings
from critcorr.cli.terminal import noting
from critcorr.inputs.arguments import LONGEST

_OLD_STATA = (113, 114, 115)  # Format numbers, which are the first byte of such a file.
_PREVIEWED = 1000


def _arrow(values: Any) -> pa.Array:
    column = pa.array(values, from_pandas=True)
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    return pa.nulls(len(column), pa.string()) if pa.types.is_nested(column.type) else column


def _typed(names: list[Any], rows: int, read: Any, preview: Cells | None = None) -> Cells:
    if not 0 < rows <= LONGEST or not names:
        raise InputError(source.TOO_LARGE.format(f"{LONGEST:,} rows") if rows else "is empty")
    names, column = list(map(str, names)), cache(lambda k: _arrow(read(k)))
    return Cells(column, np.arange(1, rows + 1), names, [[n] for n in names], preview=preview)


def _of_parquet(path: Path) -> Cells:
    """Read each column when it is wanted. A stored index comes first. Checksums must hold."""
    import pyarrow.parquet as pq

    def guarded(work: Any) -> Any:
        try:
            return work(pq.ParquetFile(path, page_checksum_verification=True))
        except (pa.ArrowException, OSError) as error:
            why = ": a checksum fails" if "checksum" in str(error) else ""
            raise InputError(f"is a damaged or truncated Parquet file{why}") from error

    schema, rows = guarded(lambda file: (file.schema_arrow, file.metadata.num_rows))
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    keys = [k for k in index if isinstance(k, str) or k["name"]]  # The others are named ranges.
    keys += [name for name in schema.names if name not in keys]
    names = [k["name"] if isinstance(k, dict) else "index" if "__index" in k else k for k in keys]

    def read(k: int, count: int = rows) -> Any:
        if isinstance(key := keys[k], dict):
            return key["start"] + key["step"] * np.arange(count)
        return guarded(lambda file: next(file.iter_batches(count, columns=[key])).column(0))

    large = rows > _PREVIEWED and rows * len(keys) > _PREVIEWED**2
    preview = _typed(names, _PREVIEWED, lambda k: read(k, _PREVIEWED)) if large else None
    return _typed(names, rows, read, preview)


def _of_stata(path: Path) -> Cells:
    try:
        with pd.read_stata(path, convert_categoricals=False, iterator=True) as file:
            frame = file.read(LONGEST + 1)
    except (ValueError, struct.error, OSError, StopIteration) as error:
        raise InputError(f"is a damaged or unsupported Stata file ({error})") from error
    return _typed(list(frame.columns), len(frame), lambda k: frame.iloc[:, k])


def open_netcdf(path: str | Path, **options: Any) -> Any:
    """Return a NetCDF file or a Zarr store as an xarray Dataset, with its times still numbers."""
    try:
        import xarray as xr
    except ImportError as error:
        raise ImportError("NetCDF files need xarray: install critcorr's `xarray` extra") from error
    options["engine"] = "zarr" if Path(path).is_dir() else "netcdf4"
    try:
        return xr.open_dataset(path, decode_times=False, decode_timedelta=False, **options)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot be read as NetCDF or Zarr: {error}") from error


def _of_netcdf(path: Path, settings: Settings, notes: Notes) -> tuple[Cells, pd.Index | None]:
    """Return the variables that are single series, and their times."""
    file = open_netcdf(path)
    from critcorr.inputs.times import cf

    each = {name: file[name].squeeze(drop=True) for name in cf.variables(file)}
    if not (dims := sorted({str(v.dims[0]) for v in each.values() if v.ndim == 1})):
        raise InputError(f"has no single series among {list(each)}; for a field, use critcorr map")
    dim = settings.time or ("time" if "time" in dims else dims[0])
    if dim not in dims or (len(dims) > 1 and dim not in (settings.time, "time")):
        raise InputError(f"has series along {dims}; choose one with --time")
    series = [v for v in each.values() if v.dims == (dim,)]

    def read(k: int) -> np.ndarray:
        values, said = cf.valid(series[k])
        if said:
            notes.warn(said)
        return values.to_numpy()

    cells = _typed([v.name for v in series], file.sizes[dim], read)
    with noting(notes):
        timed = dim in file.indexes and not settings.no_time
        return cells, cf.times(file[dim], file, "each") if timed else None


def read(name: str, settings: Settings, notes: Notes) -> tuple[Cells, pd.Index | None]:
    """Return a file's cells, and its times if it keeps them apart."""
    start = source.head(path := source.plain_file(name, settings, notes), 16)
    if start.startswith((b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")):
        return _of_netcdf(path, settings, notes)
    if start.startswith(b"PAR1"):
        return _of_parquet(path), None
    # Stata's files begin with a tag, or with a format, a byte order and then 1, 0.
    if b"<stata_dta>" in start or (start[0] in _OLD_STATA and start[1:4] in (b"\1\1\0", b"\2\1\0")):
        return _of_stata(path), None
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return layout.cells_of(workbooks.grid_of(path, settings, notes), settings, notes), None
    return streaming.cells_of(path, settings, notes), None
