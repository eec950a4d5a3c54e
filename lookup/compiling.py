"""Keeping compiled kernels between runs, in the user's cache folder.

Numba notices a change only in the file that defines a function, not in those it calls. So the
folder is named after every source beside it and in `tables`, the compiler and the processor.
Whatever goes wrong with the cache, the kernel is simply compiled.
"""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import caching, event
from numba.core.compiler import CompileResult
from numba.core.registry import CPUDispatcher, cpu_target

from critcorr import tables

_TABLES = Path(tables.__file__).parent  # The only other sources that a kernel may compile in.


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
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    processor = cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(repr((versions, processor, numba.config.OPT)).encode())
    try:
        for source in [*sorted(package.rglob("*.py")), *sorted(_TABLES.glob("*.py"))]:
            digest.update(source.read_bytes())
        path = base / f"kernels-{digest.hexdigest()[:16]}"
        path.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError:
        return None
    return path


class _Forgiving(caching.FunctionCache):
    """Numba's cache, except that a damaged file or a full disk only costs the time to compile."""

    def load_overload(self, *arguments: object) -> CompileResult | None:
        try:
            return super().load_overload(*arguments)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


def is_on() -> bool:
    """Whether Numba compiles at all. Some of the kernels cannot run as plain Python."""
    return not numba.config.DISABLE_JIT


def keep(dispatcher: CPUDispatcher, package: Path) -> None:
    """Cache a compiled function in `folder`, leaving Numba's own setting as it was."""
    if (path := folder(package)) is None or not is_on():
        return
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(path)
    try:
        dispatcher._cache = _Forgiving(dispatcher.py_func)  # As its `enable_caching` does.
    finally:
        numba.config.CACHE_DIR = usual


class _Announcer(event.Listener):
    said = False  # Once in a process, however many threads wait.

    def on_start(self, _: event.Event) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            after = "later runs reuse them" if _base() else "there is no writable cache folder"
            print(f"compiling the kernels for this processor; {after}", file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def announcing(wanted: bool = True) -> Iterator[None]:
    """Say once, on standard error, if anything has to be compiled."""
    with (
        event.install_listener("numba:compile", _Announcer())
        if wanted
        else contextlib.nullcontext()
    ):
        yield
