"""Where work runs: threads here, or a Dask cluster. Results always come back in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (Loads the BLAS that Numba calls, so that it can be limited.)
from threadpoolctl import threadpool_limits

from critcorr.generate.request import whole

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_IN_FLIGHT = 256  # A result is up to 3 MB, and all of them may wait on the slowest.


@dataclass(frozen=True)
class Workers:
    """An executor, and how many tasks it runs at once."""

    executor: Executor
    count: int
    remote: bool = False

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """Yield the results in the order of the tasks, holding only a few at a time."""
        waiting: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                call = (_on_one_core, function, task) if self.remote else (function, task)
                waiting.append(self.executor.submit(*call))
                if len(waiting) >= min(4 * self.count, _MOST_IN_FLIGHT):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()


def _on_one_core(function: Callable[[Any], Result], task: object) -> Result:
    threadpool_limits(1, "blas")
    return function(task)


def thread_count(threads: int | None) -> int:
    """Return the threads asked for, or one for each core this process may use."""
    if threads is not None:
        return whole("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def workers(threads: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Open a pool of threads, or connect to the Dask scheduler at an address."""
    if scheduler is None:
        count = thread_count(threads)
        with threadpool_limits(1, "blas"), ThreadPoolExecutor(count) as pool:
            try:
                yield Workers(pool, count)
            finally:
                pool.shutdown(cancel_futures=True)
        return
    if threads is not None:
        raise ValueError("give threads or scheduler, not both: a cluster has its own threads")
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("a scheduler needs Dask: install critcorr's `dask` extra") from error
    with Client(scheduler, timeout=10, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=60)
        count = sum(client.nthreads().values())
        yield Workers(client.get_executor(pure=False), count, remote=True)
