"""The one way in which the project writes a file: whole, or not at all."""

import contextlib
import os
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path

_PRIVATE = 0o600


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` only if all goes well.

    A file that is replaced keeps its mode, and a link keeps pointing to it.
    """
    target = Path(os.path.realpath(path))
    stem = f".critcorr-{zlib.crc32(os.fsencode(target.name)):08x}"
    partial = target.with_name(f"{stem}-{os.getpid()}.partial")
    try:
        if existed := target.exists():
            partial.touch(_PRIVATE)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        if existed:
            shutil.copymode(target, partial)
        partial.replace(target)
    except (OSError, RuntimeError) as error:  # The second is netCDF4's, on a full disk.
        # A full disk names no file, and other errors name the partial one.
        if isinstance(error.__cause__, OSError):  # The writer of another file has named that.
            raise
        if (number := getattr(error, "errno", None) or 0) > 0:
            raise OSError(number, os.strerror(number), str(path)) from error
        raise OSError(f"cannot write {path}: {error}") from error
    finally:
        with contextlib.suppress(OSError):  # It must not hide the error above.
            for left in target.parent.glob(f"{stem}-*.partial"):  # Also by a run that was killed.
                left.unlink()
