"""Where work runs: threads here, or a Dask cluster. Results always come back in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import scipy.linalg  # noqa: F401  (Loads the BLAS that Numba calls, so that it can be limited.)

from critcorr.cores import core_count, thread_pool
from critcorr.generate.request import whole

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_IN_FLIGHT = 256  # A result is up to 3 MB, and all of them may wait on the slowest.


@dataclass(frozen=True)
class Workers:
    """A way to start tasks and to wait for them, and how many run at once.

    A simulation tells `report` how many time steps each finished piece held.
    """

    submit: Callable[..., Future]  # Or one of Dask's futures.
    count: int
    wait: Callable = Future.result
    report: Callable[[float], object] = lambda steps: None

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """Yield the results in the order of the tasks, holding only a few at a time."""
        waiting: deque[Future] = deque()
        for task in tasks:
            waiting.append(self.submit(function, task))
            if len(waiting) >= min(4 * self.count, _MOST_IN_FLIGHT):
                yield self.wait(waiting.popleft())
        while waiting:
            yield self.wait(waiting.popleft())


def thread_count(threads: int | None) -> int:
    """Return the threads asked for, or one for each core this process may use."""
    return core_count() if threads is None else whole("threads", threads, 1, 1024)


@contextmanager
def workers(threads: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Open a pool of threads, or connect to the Dask scheduler at an address."""
    if scheduler is None:
        count = thread_count(threads)
        with thread_pool(count) as pool:
            try:
                yield Workers(pool.submit, count)
            finally:
                pool.shutdown(cancel_futures=True)
        return
    if threads is not None:
        raise ValueError("give threads or scheduler, not both: a cluster has its own threads")
    try:
        from critcorr.generate.cluster import connected
    except ImportError as error:
        raise ImportError("a scheduler needs Dask: install critcorr's `dask` extra") from error
    with connected(scheduler) as cluster:
        yield Workers(cluster.submit, cluster.threads, cluster.wait)
