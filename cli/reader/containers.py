"""From a file of any kind to its cells. Kinds that have types keep them."""

import re
import struct
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from critcorr.aliases import Dataset
from critcorr.arguments import LONGEST
from critcorr.cli.reader import layout, source, streaming, workbooks
from critcorr.cli.reader.cells import Cells
from critcorr.cli.reader.settings import InputError, Notes, Settings, noting
from critcorr.cli.reader.times import dated_column
from critcorr.inputs.times.ages import is_age
from critcorr.inputs.times.counters import is_counter
from critcorr.messages import for_shell

Column: TypeAlias = pa.ChunkedArray | pd.Series | np.ndarray
Found = TypeVar("Found")

_OLD_STATA = (113, 114, 115)  # Format numbers, which are the first byte of such a file.
_PREVIEWED = 1000
_VERIFIED = {"page_checksum_verification": True}
_DECADE = rb"\w{1,8} *-?\d{1,3}0"  # The name of a tree's core, and a year.
# Formats that are known by how they start, but are not read.
_UNREAD = {
    rb"\$FL[23]": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"RD[AX][23]\n|X\n\0\0\0": "an R data file",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"SQLite format": "an SQLite database",
    rb"GRIB\0|GRIB...\x01": "a GRIB file",
    rb"%PDF-": "a PDF document",
    rb"(?i)\s*<(?:\?xml|!doctype|html)": "XML or HTML",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!": "an archive other than zip or gzip",
    rb"(?s)(?:.*\n)?(?:%b(?: +\d+){10} *\r?\n){2}%b(?: +\d+){0,9} +(?:999|-9999)\s"
    % (_DECADE, _DECADE): "tree-ring widths in the Tucson format, with a decade to a row",
}
NETCDF = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")  # How such a file starts.
_JSON_FORMS = {
    "split": rb'\W*"columns"\s*:\s*\[[^]]*\]\s*,\s*"(?:index|data)"',
    "table": rb'\W*"schema"',
}
_JSON = rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*[\[{]|\{\s*")'


def _arrow(values: Column) -> pa.Array:
    column = values if isinstance(values, pa.ChunkedArray) else pa.array(values, from_pandas=True)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string_view(column.type) or pa.types.is_large_string(column.type):
        column = column.cast(pa.string())
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return pa.nulls(len(column), pa.string()) if pa.types.is_nested(column.type) else column


def _typed(
    names: Sequence[Hashable],
    rows: int,
    read: Callable[[int], Column],
    preview: Cells | None = None,
) -> Cells:
    if not 0 < rows <= LONGEST or not names:
        raise InputError(source.TOO_LARGE.format(f"{LONGEST:,} rows") if rows else "is empty")
    texts, column = list(map(str, names)), cache(lambda k: _arrow(read(k)))
    return Cells(column, np.arange(1, rows + 1), texts, [[n] for n in texts], preview=preview)


def _columns_of(index: pd.Index) -> pd.DataFrame:
    """Return a frame's index as the columns that open its table. Plain row numbers give none."""
    if is_counter(index) or not len(index):
        index = index.rename("row")
        if (np.diff(index) == 1).all() and not index[:1].to_numpy().any():
            return pd.DataFrame(index=range(len(index)))
    names = [name or "index" for name in index.names]
    return pd.DataFrame(index=index).reset_index(names=names, allow_duplicates=True)


def _of_parquet(path: Path) -> Cells:
    """Read each column when it is wanted. A stored index comes first. Checksums must hold."""
    import pyarrow.parquet as pq

    def guarded(work: Callable[[pq.ParquetFile], Found]) -> Found:
        try:
            return work(pq.ParquetFile(path, **_VERIFIED))
        except (pa.ArrowException, OSError) as error:
            why = ": a checksum fails" if "checksum" in str(error) else ""
            raise InputError(f"is a damaged or truncated Parquet file{why}") from error

    schema, rows = guarded(lambda file: (file.schema_arrow, file.metadata.num_rows))
    if rows > LONGEST:
        raise InputError(source.TOO_LARGE.format(f"{LONGEST:,} rows"))
    pd.DataFrame().to_parquet()  # When it first writes, pandas teaches Arrow its own types.
    # Asked for no column, Arrow restores just the index. `pandas.read_parquet` would lose one that
    # is stored as a range, such as years, before Arrow 26.
    index = guarded(lambda file: file.read([], use_pandas_metadata=True).to_pandas()).index
    labels = _columns_of(index)
    stored = (*index.names, *(f"__index_level_{k}__" for k in range(index.nlevels)))
    keys = [name for name in schema.names if name not in stored]
    names = [*labels.columns, *keys]

    def first_rows(file: pq.ParquetFile, key: str, count: int) -> pa.ChunkedArray:
        parts: list[pa.Array] = []
        for batch in file.iter_batches(count, columns=[key]):  # A row group may end one early.
            parts.append(batch.column(0))
            if sum(map(len, parts)) >= count:
                break
        return pa.chunked_array(parts)[:count]

    def read(k: int, count: int = rows) -> Column:
        if k < labels.shape[1]:
            return labels.iloc[:count, k]
        return guarded(lambda file: first_rows(file, keys[k - labels.shape[1]], count))

    large = rows > _PREVIEWED and rows * len(names) > _PREVIEWED**2
    preview = _typed(names, _PREVIEWED, lambda k: read(k, _PREVIEWED)) if large else None
    return _typed(names, rows, read, preview)


def _of_stata(path: Path) -> Cells:
    try:
        with pd.read_stata(path, convert_categoricals=False, iterator=True) as file:
            frame = file.read(LONGEST + 1)
    except (ValueError, struct.error, OSError, StopIteration) as error:
        raise InputError(f"is a damaged or unsupported Stata file ({error})") from error
    return _of_frame(frame)


def _of_frame(frame: pd.DataFrame) -> Cells:
    frame = pd.concat([_columns_of(frame.index), frame.reset_index(drop=True)], axis=1)

    def read(k: int) -> pd.Series:
        series = frame.iloc[:, k]
        mixed = pd.api.types.infer_dtype(series).startswith("mixed")
        return series.astype(str).mask(series.isna()) if mixed else series

    return _typed(list(frame.columns), len(frame), read)


def _of_feather(path: Path) -> Cells:
    try:
        return _of_frame(pd.read_feather(path))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"is a damaged Feather (Arrow) file: {error}") from error


def _of_json(path: Path, start: bytes) -> Cells:
    """Read a list of records, an object of columns, a record on each line, or pandas' own forms.

    Dates are left to the reader, since pandas would guess whether a day or a month comes first.
    """
    if path.stat().st_size > source.MOST_BYTES:
        raise InputError(source.TOO_LARGE.format("50 MB for JSON"))
    plain = dict.fromkeys(("dtype", "convert_axes", "convert_dates"), False)
    lines = bool(re.match(rb"[^\[\n]*\{.*\}\s*\n\s*\{", start))
    form = next((name for name, key in _JSON_FORMS.items() if re.match(key, start)), None)
    how = {"orient": form} | ({} if form == "table" else plain)
    try:
        frame = pd.read_json(path, lines=lines, precise_float=True, encoding="utf-8-sig", **how)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"is JSON, but no list of records or object of columns ({error})"
        ) from error
    if frame.index.inferred_type == "string" and frame.index.str.fullmatch(r"-?\d{1,18}").all():
        frame.index = frame.index.astype(np.int64)  # JSON has only text for keys.
    return _of_frame(frame)


def open_netcdf(path: str | Path, cache: bool = True) -> Dataset:
    """Return a NetCDF file or a Zarr store as an xarray Dataset, with its times still numbers."""
    try:
        import xarray as xr
    except ImportError as error:
        raise ImportError("NetCDF files need xarray: install critcorr's `xarray` extra") from error
    engine = "zarr" if Path(path).is_dir() else "netcdf4"
    try:
        return xr.open_dataset(
            path, decode_times=False, decode_timedelta=False, engine=engine, cache=cache
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot be read as NetCDF or Zarr: {error}") from error


def _of_netcdf(path: Path, settings: Settings, notes: Notes) -> tuple[Cells, pd.Index | None]:
    """Return the variables that are single series, and their times."""
    file = open_netcdf(path)
    from critcorr.inputs import validity
    from critcorr.inputs.times import cf

    each = {name: file[name].squeeze(drop=True) for name in cf.variables(file)}
    if not (dims := sorted({str(v.dims[0]) for v in each.values() if v.ndim == 1})):
        raise InputError(f"has no single series among {list(each)}; for a field, use critcorr map")
    # --time names a dimension, or else variables along one, as it names the columns of any table.
    named = each.get((settings.time or "").partition(",")[0])
    wanted = settings.time if named is None or named.ndim != 1 else str(named.dims[0])
    dim = wanted or ("time" if "time" in dims else dims[0])
    if dim not in dims or (len(dims) > 1 and dim not in (wanted, "time")):
        raise InputError(f"has series along {dims}; choose one with --time")
    series = [v for v in each.values() if v.dims == (dim,)]

    def read(k: int) -> np.ndarray:
        values, message = validity.valid(series[k], dim)
        if message:
            notes.warn(message)
        return values.to_numpy()

    cells = _typed([v.name for v in series], file.sizes[dim], read)
    with noting(notes):
        timed = dim in file.indexes and not settings.no_time and named is None
        try:
            times = cf.times(file[dim], file, "the file", not settings.stamps) if timed else None
        except ValueError as error:
            raise InputError(for_shell(error)) from error
    # Times that are no dates may only count the rows, so a variable of dates is better.
    counts = times is not None and times.dtype.kind in "iuf" and not is_age(times.name)
    if counts and not settings.time and dated_column(cells) is not None:
        return cells, None
    return cells, times


def read(name: str, settings: Settings, notes: Notes) -> tuple[Cells, pd.Index | None]:
    """Return a file's cells, and its times if it keeps them apart."""
    start = source.head(path := source.plain_file(name, settings, notes), 2**16)
    if start.startswith(NETCDF):
        return _of_netcdf(path, settings, notes)
    if start.startswith(b"PAR1"):
        return _of_parquet(path), None
    # Stata's files begin with a tag, or with a format, a byte order and then 1, 0.
    if start.startswith(b"<stata_dta>") or (
        start[0] in _OLD_STATA and start[1:4] in (b"\1\1\0", b"\2\1\0")
    ):
        return _of_stata(path), None
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return layout.cells_of(workbooks.grid_of(path, settings, notes), settings, notes), None
    if start.startswith((b"ARROW1", b"FEA1")):
        return _of_feather(path), None
    if re.match(_JSON, start):
        return _of_json(path, start), None
    for pattern, kind in _UNREAD.items():
        if re.match(pattern, start):
            raise InputError(f"is {kind}, which cannot be read; export it as CSV first")
    return streaming.cells_of(path, settings, notes), None
