"""Spreading a large batch over the processor's cores. The results never depend on it."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

Item = TypeVar("Item")

_WORTH_THREADS = 2**20  # Values in all. A smaller batch is done before threads would pay.
_MOST_THREADS = 4  # Between NumPy's calls they wait for each other, so more gain nothing.


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def for_each(work: Callable[[Item], None], items: Iterable[Item], values: int) -> None:
    """Do the work for every item, which together hold so many values.

    Only the main thread starts others: any other caller, such as dask, has its own.
    """
    threads = min(core_count(), _MOST_THREADS) if values >= _WORTH_THREADS else 1
    if threads == 1 or threading.current_thread() is not threading.main_thread():
        for item in items:
            work(item)
        return
    from threadpoolctl import threadpool_limits

    running: set[Future[None]] = set()
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        for item in items:
            running.add(pool.submit(work, item))
            if len(running) > 2 * threads:  # Items may be large, so few wait at a time.
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for future in done:
                    future.result()
        for future in running:
            future.result()
