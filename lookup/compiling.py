"""What all compiled kernels share: a cache folder that keeps them between runs, and aligned arrays.

Numba notices a change only in the file that defines a function, not in those it calls. So the
folder is named after every source that a kernel can use, the compiler and the processor. Finding
it does not import Numba.
"""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import platformdirs

from critcorr import constants, tables

if TYPE_CHECKING:
    from numba.core.registry import CPUDispatcher

# The only sources outside its own package that a kernel may compile in.
_SHARED = [
    Path(__file__),
    Path(constants.__file__),
    *sorted(Path(tables.__file__).parent.glob("*.py")),
]
_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_OPT")  # They change the machine code.
_announced = False  # The wait is announced once in a process, however many threads share it.
CACHE_LINE = 64  # Bytes. It is also the size of the widest vector.


def aligned(size: int, dtype: type) -> np.ndarray:
    """Return zeros that start on a cache line. Numba can compile this too.

    NumPy aligns only to 16 bytes, and Numba to 32. A vector that straddles two lines takes twice as
    long to read or write.
    """
    raw: np.ndarray = np.zeros(size + CACHE_LINE, dtype)
    skip = (-np.int64(raw.ctypes.data) % CACHE_LINE) // raw.itemsize
    return raw[skip : skip + size]


@functools.cache
def _base() -> Path | None:
    """Return the user's cache folder, or None if it cannot be written."""
    try:
        base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("critcorr", False)
        Path(base).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=base).close()
    except (OSError, RuntimeError):  # The second, if there is no home folder.
        return None
    return Path(base)


@functools.cache
def folder(package: Path) -> Path | None:
    """Return the folder for a package's kernels on this processor, if it can be written."""
    if (base := _base()) is None:
        return None
    from llvmlite import binding

    versions = sys.version, *map(version, ("numba", "llvmlite", "numpy"))
    processor = binding.get_process_triple(), binding.get_host_cpu_name()
    digest = hashlib.sha256(repr((versions, processor, [*map(os.getenv, _SETTINGS)])).encode())
    try:
        for source in [*sorted(package.rglob("*.py")), *_SHARED]:
            digest.update(source.read_bytes())
        path = base / f"kernels-{digest.hexdigest()[:16]}"
        path.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError:
        return None
    return path


def keep(dispatcher: "CPUDispatcher", package: Path) -> None:
    """Cache a compiled function in `folder`, leaving Numba's own setting as it was.

    This uses private parts of Numba, so a later version may make it raise anything.
    """
    import numba
    from numba.core import caching

    class Forgiving(caching.FunctionCache):
        """Numba's cache, except that a damaged file or a full disk only costs time."""

        def load_overload(self, *arguments: object) -> object:
            try:
                return super().load_overload(*arguments)
            except Exception:  # Unpickling a damaged file can raise anything.
                with contextlib.suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *arguments: object) -> None:
            with contextlib.suppress(Exception):
                super().save_overload(*arguments)

    if (path := folder(package)) is None:
        return
    if not isinstance(dispatcher._cache, caching.NullCache):
        raise TypeError("Numba no longer keeps its cache where it did")
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(path)
    try:
        dispatcher._cache = Forgiving(dispatcher.py_func)  # As its `enable_caching` does.
    finally:
        numba.config.CACHE_DIR = usual


@contextlib.contextmanager
def announcing(wanted: bool = True) -> Iterator[None]:
    """Say once, on standard error, if anything has to be compiled."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: event.Event) -> None:
            global _announced
            if wanted and not _announced:
                _announced = True
                after = "later runs reuse them" if _base() else "there is no writable cache folder"
                message = f"compiling the kernels for this processor; {after}"
                print(message, file=sys.stderr, flush=True)

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
