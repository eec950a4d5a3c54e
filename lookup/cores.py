"""Spreading work over the processor's cores. The results never depend on it."""

import functools
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    from threadpoolctl import LibController

Item = TypeVar("Item")
Found = TypeVar("Found")

_WORTH_THREADS = 2**20  # Values in all. A smaller batch is done before threads would pay.
# From this many values, BLAS starts threads of its own. They double the processor time of our thin
# products, and shorten nothing. Smaller work is spared the search for the libraries.
_WAKES_BLAS = 2**14
MOST_THREADS = 4  # Between NumPy's calls they wait for each other, so more gain nothing.
_LARGE_BLOCK = 31 * 2**20  # Bytes. The allocator of glibc learns from blocks of up to 32 MiB.


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _set_threads(library: "LibController", count: int) -> None:
    """Set a BLAS library's threads, from any thread.

    Since version 3.8 threadpoolctl lets only the first thread that asks set those of OpenBLAS, and
    ignores the others in silence. So take that right first, and give it up afterwards.
    """
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=True)


@functools.lru_cache(maxsize=1)
def _blas_libraries(imported: int) -> "list[LibController]":
    """Return the BLAS libraries that are loaded, given how many modules have been imported.

    The search takes milliseconds, so it is repeated only if an import may have loaded another.
    """
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _OneBlasThread:
    """Holds BLAS to one thread while any of our work runs, however the calls overlap.

    Our own threads already fill the cores, and a product rounds differently on two BLAS threads.
    """

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0
        # Each library, and the threads that it had.
        self._found: dict[str, tuple[LibController, int]] = {}

    def limit_this_thread(self) -> None:
        """Apply the limit again, since some libraries keep one for each thread."""
        with self._lock:
            for library, _ in self._found.values():
                _set_threads(library, 1)

    def __enter__(self) -> None:
        libraries = _blas_libraries(len(sys.modules))
        with self._lock:
            self._holders += 1
            for library in libraries:
                self._found.setdefault(library.filepath, (library, library.get_num_threads()))
        self.limit_this_thread()

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            while self._found and not self._holders:
                _set_threads(*self._found.popitem()[1])


ONE_BLAS_THREAD = _OneBlasThread()


@contextmanager
def thread_pool(count: int) -> Iterator[ThreadPoolExecutor]:
    """Open a pool whose threads each keep to one core."""
    limit = ONE_BLAS_THREAD.limit_this_thread
    with ONE_BLAS_THREAD, ThreadPoolExecutor(count, initializer=limit) as pool:
        yield pool


def _keep_freed_memory() -> None:
    """Free one large block, which was never touched and so costs nothing.

    Until it has seen one, glibc hands temporary arrays back to the system and fetches them again,
    which can double the time of a first batch. See "dynamic mmap threshold" in mallopt(3).
    """
    np.empty(_LARGE_BLOCK, np.uint8)


def mapped(work: Callable[[Item], Found], items: Iterable[Item], values: int) -> Iterator[Found]:
    """Yield in order what the work gives for each item. Together they hold so many values.

    Only the main thread starts others: any other caller, such as dask, has its own.
    """
    threads = 1
    if values >= _WORTH_THREADS:
        threads = min(core_count(), MOST_THREADS)
        _keep_freed_memory()
    if threads == 1 or threading.current_thread() is not threading.main_thread():
        with ONE_BLAS_THREAD if values >= _WAKES_BLAS else nullcontext():
            yield from map(work, items)
        return
    running: deque[Future[Found]] = deque()
    with thread_pool(threads) as pool:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > 2 * threads:  # Items may be large, so few wait at a time.
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
