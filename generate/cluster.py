"""Running tasks on a Dask cluster that may vanish, and leaving its workers as they were found."""

import concurrent.futures
import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from distributed import Client, Future, KilledWorker

from critcorr.cores import ONE_BLAS_THREAD
from critcorr.progress import progress_bar

Task = TypeVar("Task")
Found = TypeVar("Found")

# A lost scheduler ends a run within 30 seconds: one look, one unanswered call and the closing.
_LOOK_SECONDS, _ANSWER_SECONDS, _CLOSE_SECONDS = 2, 15, 3
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60  # A batch queue may start the first worker well after the scheduler.
_TO_RESUME = (
    "Finished work is in the checkpoints: to resume, run the same command again, with a working "
    "scheduler or with none"
)


def _on_one_core(function: Callable[[Task], Found], task: Task) -> Found:
    with ONE_BLAS_THREAD:
        return function(task)


def _started(function: Callable[[], Found]) -> concurrent.futures.Future[Found]:
    """Call a function on a thread that can be abandoned: a frozen scheduler may never answer."""
    outcome: concurrent.futures.Future = concurrent.futures.Future()

    def call() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return outcome


def _within(seconds: float, function: Callable[[], Found]) -> Found:
    return _started(function).result(seconds)


class Cluster:
    """A connection whose every wait also checks that the scheduler still answers."""

    def __init__(self, client: Client, address: str, advice: str) -> None:
        self._client, self._address, self._advice = client, address, advice
        self.threads = sum(self._ask(client.nthreads).values())

    def _stopped(self, why: str) -> ConnectionError:
        return ConnectionError(f"{why} the Dask scheduler at {self._address}. {self._advice}")

    def _ask(self, question: Callable[[], Found]) -> Found:
        try:
            return _within(_ANSWER_SECONDS, question)
        except Exception as error:  # Dask has no one exception for a closed connection.
            raise self._stopped("lost") from error

    def submit(self, function: Callable[[Task], object], task: Task) -> Future:
        """Start a task, and return its future."""
        return self._ask(lambda: self._client.submit(_on_one_core, function, task, pure=False))

    def wait(self, future: Future) -> object:
        """Return a task's result, or raise its error."""
        result, manned = _started(future.result), time.monotonic()
        while not concurrent.futures.wait([result], _LOOK_SECONDS).done:
            if self._ask(self._client.nthreads):
                manned = time.monotonic()
            elif time.monotonic() - manned > _WORKER_SECONDS:
                raise self._stopped("no worker is left under")
        if isinstance(error := result.exception(), KilledWorker):
            raise self._stopped("workers keep dying under") from error
        if error and future.status != "error":  # Not the task's own error, so the connection's.
            raise self._stopped("lost") from error
        return result.result()

    def get(self, graph: object, keys: object, **_: object) -> object:
        """Compute some keys of a graph, showing progress. Dask takes this for a scheduler."""
        from dask.core import flatten

        futures = _started(lambda: self._client.get(graph, keys, sync=False))
        while not concurrent.futures.wait([futures], _LOOK_SECONDS).done:
            self._ask(self._client.nthreads)
        if futures.exception():
            raise self._stopped("could not send the work to") from futures.exception()
        total = len(list(flatten(keys)))

        def gathered(each: Future | list) -> object:
            if isinstance(each, list | tuple):
                return list(map(gathered, each))
            value = self.wait(each)
            bar.update()
            return value

        with progress_bar(total=total, unit="chunk", delay=_LOOK_SECONDS, leave=False) as bar:
            return gathered(futures.result())


@contextlib.contextmanager
def connected(address: str, advice: str = _TO_RESUME) -> Iterator[Cluster]:
    """Connect to a scheduler, and keep Dask's own tracebacks out of the terminal meanwhile."""
    with contextlib.ExitStack() as stack:
        for name in ("client", "core", "batched", "comm", "utils"):
            logger = logging.getLogger(f"distributed.{name}")
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise ConnectionError(f"no Dask scheduler answers at {address}") from error
        stack.callback(_close, client)
        try:
            _within(_WORKER_SECONDS, lambda: client.wait_for_workers(1))
        except TimeoutError as error:
            raise TimeoutError(
                f"the Dask scheduler at {address} has no workers; start one and run this again"
            ) from error
        yield Cluster(client, address, advice)


def _close(client: Client) -> None:
    with contextlib.suppress(Exception):  # The run's own outcome is what matters.
        _within(_CLOSE_SECONDS, lambda: client.close(timeout=_CLOSE_SECONDS - 1))
