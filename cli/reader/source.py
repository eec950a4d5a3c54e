"""From a path to a plain file, and from bytes to text: size limits, archives and encodings."""

import atexit
import gzip
import shutil
import sys
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import IO

import charset_normalizer

from critcorr.arguments import LONGEST
from critcorr.cli.reader.settings import InputError, Notes, Settings

MOST_BYTES = 50 * 10**6  # Of a file that is read whole, which takes ten times as much memory.
TOO_LARGE = "is past the limit of {}"
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)  # What unpacking raises.
BLOCK = 2**22  # Bytes read at a time: few enough that their memory is used again.
_MOST_PACKING = 100  # Tables of numbers shrink 3 to 20 times, and a bomb a thousand.
_PIPED, _HEADINGS = 10**8, 500  # A pipe may hold what so many packed bytes do; lines besides rows.
_MOST_LAYERS = 3  # As in a zip of gzipped files. An archive can be made to hold itself.
_OTHER_ENCODINGS = (
    *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 437, 850, 866, 874)),
    *("koi8-r", "mac-roman", "iso8859-2", "cp932", "euc-jp", "gbk", "big5", "cp949"),
)
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def counted(lines: int, block: bytes) -> int:
    """Add a block's lines to a count, and refuse too many."""
    if (lines := lines + block.count(b"\n")) > LONGEST + _HEADINGS:
        raise InputError(TOO_LARGE.format(f"{LONGEST:,} rows"))
    return lines


def _kept(stream: IO[bytes] | gzip.GzipFile, packed: int = _PIPED) -> Path:
    """Copy a stream to a file that lasts as long as the command. Refuse one that has no end."""
    path = Path(tempfile.mkdtemp(prefix="critcorr-")) / "data"
    atexit.register(shutil.rmtree, path.parent, ignore_errors=True)
    most, lines = max(MOST_BYTES, _MOST_PACKING * packed), 0
    with path.open("wb") as file:
        while block := stream.read(BLOCK):
            if file.write(block) and file.tell() > most:
                raise InputError(TOO_LARGE.format(f"{most // 10**6:,} MB unpacked"))
            lines = counted(lines, block * (b"\0" not in block))
    return path


def head(path: Path, size: int = 8) -> bytes:
    """Return the first bytes of a file."""
    with path.open("rb") as file:
        return file.read(size)


def _unpacked(path: Path, packed: int, settings: Settings, notes: Notes) -> Path:
    """Return what a gzip or zip file holds. A workbook, which is a zip file too, stays whole."""
    try:
        if head(path).startswith(b"\x1f\x8b"):
            with gzip.open(path) as stream:
                return _kept(stream, packed)
        if not head(path).startswith(b"PK\x03\x04"):
            return path
        with zipfile.ZipFile(path) as archive:
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if {"[Content_Types].xml", "mimetype"} & set(names):
                return path
            if (name := settings.member or "") not in names:
                if len(names) != 1 or (name and "member" not in settings.shared):
                    raise InputError(f"holds the files {names[:12]}; choose one with --member")
                notes.tell(f"unpacked {(name := names[0])!r}")
            return _kept(archive.open(name), packed)
    except DAMAGE as error:
        raise InputError(f"is a damaged or encrypted archive or workbook ({error})") from error


def plain_file(name: str, settings: Settings, notes: Notes) -> Path:
    """Return a file with the unpacked content of a path, or of standard input for "-"."""
    try:
        path = _kept(sys.stdin.buffer) if name == "-" else Path(name)
        with path.open("rb") as file:
            path = path if file.seekable() and path.is_file() else _kept(file)
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror}") from error
    packed = path.stat().st_size
    for _ in range(_MOST_LAYERS):
        path = _unpacked(path, packed, settings, notes)
    if not head(path, 2**16).strip():
        raise InputError("is empty")
    return path


def encoding_for(wanted: str, names: list[str]) -> str | None:
    """Return an encoding in which one of the names that were read as Windows-1252 is the wanted."""
    for encoding in _OTHER_ENCODINGS * (not wanted.isascii()):
        if wanted.encode(encoding, "replace").decode("cp1252", "replace") in names:
            return encoding
    return None


def decode(data: bytes, settings: Settings, notes: Notes) -> str:
    """Return the text, in the encoding that is given, or a Unicode one, or else Windows-1252.

    A table has too few letters to tell code pages apart, and its digits are the same in all.
    """
    if settings.encoding:
        try:
            text = data.decode(settings.encoding)
        except LookupError:
            raise InputError(f"--encoding {settings.encoding} is not a known encoding") from None
        except UnicodeError as error:
            raise InputError(f"is not valid {settings.encoding}; leave out --encoding") from error
    elif found := charset_normalizer.from_bytes(data, cp_isolation=_UNICODE).best():
        text = str(found)
    else:
        text = data.decode("cp1252", errors="replace")
        notes.tell("is not UTF-8, and was read as Windows-1252 (--encoding overrides)")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError("is binary, and of no kind that can be read; export it as CSV first")
    return text
