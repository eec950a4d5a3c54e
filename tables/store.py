"""The schema of the tables, and reading and writing them. docs/tables.md describes the format."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from critcorr.tables import recipe
from critcorr.tables.atomic import replacing, replacing_all

Metadata = dict[str, Any]  # As JSON holds it.
FORMAT_VERSION = 1
SHIPPED = Path(__file__).parent

# The values of the `trend` column, with how many terms each fits, and those of `signs`, in order
# of how many of r1 and r2 are negative.
FITTED_TERMS = {"n": 0, "c": 1, "ct": 2}
SIGNS = ("positive", "opposite", "negative")

Folder = str | os.PathLike[str] | None

_FLOAT = pa.float64()
_CELL_COLUMNS = {
    "product": [
        ("signs", pa.string()),
        ("product_low", _FLOAT),
        ("product_high", _FLOAT),
        ("product", _FLOAT),
    ],
    "population": [("rho_x", _FLOAT), ("rho_y", _FLOAT)],
    "surface": [("r1", _FLOAT), ("r2", _FLOAT)],
    "trend": [("redness", _FLOAT)],
}
_VALUE_COLUMNS = [
    ("alpha", _FLOAT),
    ("critical_value", _FLOAT),
    ("standard_error", pa.float32()),
    ("count", pa.int64()),
    ("extrapolated", pa.bool_()),
]
SCHEMAS = {
    name: pa.schema([("trend", pa.string()), ("n", pa.int32()), *cells, *_VALUE_COLUMNS])
    for name, cells in _CELL_COLUMNS.items()
}
NAMES = tuple(SCHEMAS)


class TableError(Exception):
    """A table is missing, damaged or written in a newer format."""


def table_path(name: str, folder: Folder) -> Path:
    """Return where a table lives; `None` means the shipped set."""
    if name not in SCHEMAS:
        raise ValueError(f"there is no table {name!r}; the tables are {', '.join(NAMES)}")
    return (SHIPPED if folder is None else Path(folder)) / f"{name}.parquet"


def remedy(path: Path) -> str:
    """Say how to get a good copy of a table."""
    if path.parent == SHIPPED:
        return "Reinstall critcorr, or run `make tables` in its repository."
    if command := recipe.command(path, NAMES):
        return f"Generate it with `{command}`."
    return (
        f"Generate it with `critcorr generate --out {path.parent} --names {path.stem}`, adding any "
        "--lengths, --pairs, --levels and --seed of your own: nothing in the folder records them."
    )


def read_table(
    name: str, folder: Folder = None, columns: Iterable[str] | None = None
) -> tuple[pa.Table, Metadata]:
    """Return a table's rows and its metadata. Text columns come dictionary-encoded."""
    path = table_path(name, folder)
    if not path.is_file():
        raise TableError(f"the table {path} is missing. {remedy(path)}")
    text = [field.name for field in SCHEMAS[name] if field.type == pa.string()]
    try:
        _check_version(path, metadata := json.loads(pq.read_schema(path).metadata[b"critcorr"]))
        if metadata["table"] != name:
            raise TableError(f"{path} does not hold the {name} table. {remedy(path)}")
        with pq.ParquetFile(path, read_dictionary=text, page_checksum_verification=True) as file:
            if missing := set(SCHEMAS[name].names) - set(file.schema_arrow.names):
                raise KeyError(missing)
            return file.read(None if columns is None else list(columns)), metadata
    except PermissionError as error:
        raise TableError(f"the table {path} cannot be read: permission denied") from error
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        raise TableError(
            f"{path} is truncated, damaged or not a critcorr table. {remedy(path)}"
        ) from error


def _check_version(path: Path, metadata: Metadata) -> None:
    if metadata["format_version"] > FORMAT_VERSION:
        raise TableError(
            f"{path} has format version {metadata['format_version']}, and this critcorr reads up "
            f"to version {FORMAT_VERSION}. Upgrade critcorr, or generate the tables again."
        )


def labelled(name: str, rows: pa.Table, metadata: Metadata) -> pa.Table:
    """Return the rows in a table's schema, with its name and format version in the metadata."""
    label = {**metadata, "format_version": FORMAT_VERSION, "table": name}
    rows = rows.select(SCHEMAS[name].names).cast(SCHEMAS[name])
    return rows.replace_schema_metadata({"critcorr": json.dumps(label, sort_keys=True)})


def write_atomically(files: Mapping[Path, pa.Table]) -> None:
    """Write Parquet files, replacing none until all of them are whole."""
    with replacing_all(list(files)) as partials:
        for partial, rows in zip(partials, files.values(), strict=True):
            split = [c for c in ("critical_value", "standard_error") if c in rows.column_names]
            with partial.open("wb") as file:
                pq.write_table(
                    rows,
                    file,
                    compression="zstd",
                    compression_level=12 if split else 1,
                    use_dictionary=[c for c in rows.column_names if c not in split],
                    use_byte_stream_split=split,
                    write_page_checksum=True,
                )


def write_tables(tables: Mapping[Path, pa.Table]) -> None:
    """Write `labelled` tables and, outside the shipped set, a copy of each one's metadata."""
    write_atomically(tables)
    for path, rows in tables.items():
        if path.parent.resolve() != SHIPPED.resolve():
            with replacing(recipe.copy_path(path)) as copy:
                copy.write_bytes(rows.schema.metadata[b"critcorr"])
