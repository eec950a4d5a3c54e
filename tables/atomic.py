"""The one way in which the project writes a file: whole, or not at all."""

import contextlib
import os
import re
import shutil
import socket
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path

_PRIVATE = 0o600


def _stem(target: Path) -> str:
    return f".critcorr-{zlib.crc32(os.fsencode(target.name)):08x}"


def _host() -> str:
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


def _is_abandoned(partial: Path) -> bool:
    """Whether a partial file is that of a process on this machine which has ended."""
    owner = re.fullmatch(rf"\.critcorr-\w+-(\d+)(?:-{_host()}-\d+)?\.partial", partial.name)
    if not owner or os.name != "posix":  # Elsewhere even the signal 0 would end the process.
        return False
    try:
        os.kill(int(owner[1]), 0)
    except (OSError, OverflowError) as error:
        return isinstance(error, ProcessLookupError)
    return False


@contextlib.contextmanager
def replacing_all(paths: list[Path]) -> Iterator[list[Path]]:
    """Yield a place to write each file. None is replaced until all are whole and on disk.

    A file that is replaced keeps its mode, and a link keeps pointing to it.
    """
    targets = [Path(os.path.realpath(path)) for path in paths]
    owner = f"{os.getpid()}-{_host()}-{threading.get_ident()}"
    partials = {path: path.with_name(f"{_stem(path)}-{owner}.partial") for path in targets}
    try:
        for target in filter(Path.exists, targets):
            partials[target].touch(_PRIVATE)
        yield list(partials.values())
        for target, partial in partials.items():
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):  # There may be no such file, or no modes here.
                shutil.copymode(target, partial)
        for target, partial in partials.items():
            partial.replace(target)
    except (OSError, RuntimeError) as error:  # The second is netCDF4's, on a full disk.
        names = ", ".join(map(str, paths))  # A full disk names none, and others a partial one.
        if (number := getattr(error, "errno", None) or 0) > 0:
            raise OSError(number, os.strerror(number), names) from error
        raise OSError(f"cannot write {names}: {error}") from error
    finally:
        for target, partial in partials.items():
            with contextlib.suppress(OSError):  # It must not hide the error above.
                partial.unlink(missing_ok=True)
                for left in filter(_is_abandoned, target.parent.glob(f"{_stem(target)}-*.partial")):
                    left.unlink()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Do that for one file."""
    with replacing_all([path]) as (partial,):
        yield partial
