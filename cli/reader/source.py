"""Bytes to text or typed cells: size limits, file kinds and encodings."""

import codecs
import io
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from critcorr.cli.reader.settings import InputError, Settings

MOST_BYTES = 50 * 10**6
MOST_CELLS = 10**7  # For Parquet and xlsx, which are compressed.
_TOO_LARGE = "is past the limit of {}; load it in Python and call critcorr.pearsonr"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str) -> bytes:
    """Return the content of a file, or of standard input for "-"."""
    try:
        if path == "-":
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror}") from error
    if len(data) > MOST_BYTES:
        raise InputError(_TOO_LARGE.format(f"{MOST_BYTES // 10**6} MB"))
    if not data.strip():
        raise InputError("is empty")
    return data


def decode(data: bytes, settings: Settings, notes: list[str]) -> str:
    """Return the text, in the encoding that is given, marked or evident."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or encrypted Excel file; save it as xlsx or CSV")
    encoding = settings.encoding or next((e for mark, e in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if not encoding and head[offset::2].count(0) > 0.4 * len(head):
            encoding = name
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known encoding") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"is not valid {encoding}; name the right --encoding") from error
        # Digits are the same in every legacy code page, so only a name can come out wrong.
        text = data.decode("cp1252", errors="replace")
        notes.append("is not UTF-8, and was read as Windows-1252 (--encoding overrides)")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError("is binary, not text, Parquet or xlsx; unpack or export it first")
    return text


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Return typed cells as the text that a CSV file would hold."""
    return frame.astype(str).where(frame.notna(), "")


def read_parquet(data: bytes) -> pd.DataFrame:
    """Return a Parquet file's columns, with a stored index among them."""
    try:
        file = pq.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows * file.metadata.num_columns > MOST_CELLS:
            raise InputError(_TOO_LARGE.format(f"{MOST_CELLS:,} cells"))
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError("is a damaged or truncated Parquet file") from error
    if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None:
        return frame
    names = [name or "index" for name in frame.index.names]
    return frame.reset_index(names=names, allow_duplicates=True)


def read_workbook(data: bytes, settings: Settings) -> list[list[str]]:
    """Return the rows of the named sheet, or of the only one that is not empty."""
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > 2 * MOST_BYTES:
            raise InputError(_TOO_LARGE.format(f"{2 * MOST_BYTES // 10**6} MB unpacked"))
        sheets = pd.read_excel(
            io.BytesIO(data), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise InputError("is a damaged xlsx file, or another kind of zip archive") from error
    filled = {name: sheet for name, sheet in sheets.items() if not sheet.empty}
    if settings.sheet not in filled and (settings.sheet or len(filled) != 1):
        raise InputError(f"has data in the sheets {list(filled)}; choose one with --sheet")
    return as_text(filled[settings.sheet or next(iter(filled))]).to_numpy().tolist()
