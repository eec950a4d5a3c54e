"""From a path to bytes or text: size limits, archives and encodings."""

import codecs
import gzip
import io
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO

from critcorr.cli.reader.settings import InputError, Note, Notes, Settings

MOST_BYTES = 50 * 10**6  # After unpacking. Reading takes some ten times as much memory.
TOO_LARGE = "is past the limit of {}; load it in Python and call critcorr.corr_test"
_MOST_LAYERS = 3  # As in a zip of gzipped files. An archive can be made to hold itself.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _limited(file: IO[bytes] | gzip.GzipFile, when: str = "") -> bytes:
    data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise InputError(TOO_LARGE.format(f"{MOST_BYTES // 10**6} MB{when}"))
    return data


def _member(archive: zipfile.ZipFile, settings: Settings, notes: Notes) -> str:
    """Return the named file of an archive, or its only one."""
    names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if settings.member in names:
        return settings.member
    if len(names) != 1 or (settings.member and "member" not in settings.shared):
        raise InputError(f"holds the files {names[:12]}; choose one with --member")
    notes.append(Note(f"unpacked {names[0]!r}"))
    return names[0]


def _unpacked(data: bytes, settings: Settings, notes: Notes) -> bytes:
    """Return what a gzip or zip file holds. A workbook, which is a zip file too, stays whole."""
    try:
        if data.startswith(b"\x1f\x8b"):
            return _limited(gzip.GzipFile(fileobj=io.BytesIO(data)), " unpacked")
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if "[Content_Types].xml" not in archive.namelist():
                return _limited(archive.open(_member(archive, settings, notes)), " unpacked")
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        if data.startswith((b"\x1f\x8b", b"PK\x03\x04")):
            raise InputError(f"is a damaged or encrypted archive or workbook ({error})") from error
    return data


def read_bytes(path: str, settings: Settings, notes: Notes) -> bytes:
    """Return the unpacked content of a file, or of standard input for "-"."""
    try:
        if path == "-":
            data = _limited(sys.stdin.buffer)
        else:
            with Path(path).open("rb") as file:
                data = _limited(file)
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror}") from error
    for _ in range(_MOST_LAYERS):
        data = _unpacked(data, settings, notes)
    if not data or data.isspace():
        raise InputError("is empty")
    return data


def decode(data: bytes, settings: Settings, notes: Notes) -> str:
    """Return the text, in the encoding that is given, marked or evident."""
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
        notes.append(Note("is not UTF-8, and was read as Windows-1252 (--encoding overrides)"))
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError("is binary, and of no kind that can be read; export it as CSV first")
    return text
