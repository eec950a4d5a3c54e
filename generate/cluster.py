"""Running tasks on a Dask cluster that may vanish, and leaving its workers as they were found."""

import concurrent.futures
import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from typing import Any

from distributed import Client, KilledWorker

from critcorr.cores import ONE_BLAS_THREAD

# A lost scheduler ends a run within 30 seconds: one look, one unanswered call and the closing.
_LOOK_SECONDS, _ANSWER_SECONDS, _CLOSE_SECONDS = 2, 15, 3
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60  # A batch queue may start the first worker well after the scheduler.


def _on_one_core(function: Callable[[Any], Any], task: object) -> Any:
    with ONE_BLAS_THREAD:
        return function(task)


def _started(function: Callable[[], Any]) -> concurrent.futures.Future:
    """Call a function on a thread that can be abandoned: a frozen scheduler may never answer."""
    outcome: concurrent.futures.Future = concurrent.futures.Future()

    def call() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return outcome


def _within(seconds: float, function: Callable[[], Any]) -> Any:
    return _started(function).result(seconds)


class Cluster:
    """A connection whose every wait also checks that the scheduler still answers."""

    def __init__(self, client: Client, address: str) -> None:
        self._client, self._address = client, address
        self.threads = sum(self._ask(client.nthreads).values())

    def _stopped(self, why: str) -> ConnectionError:
        return ConnectionError(
            f"{why} the Dask scheduler at {self._address}. Finished work is in the checkpoints: to "
            "resume, run the same command again, with a working scheduler or with none"
        )

    def _ask(self, question: Callable[[], Any]) -> Any:
        try:
            return _within(_ANSWER_SECONDS, question)
        except Exception as error:  # Dask has no one exception for a closed connection.
            raise self._stopped("lost") from error

    def submit(self, function: Callable[[Any], Any], task: object) -> Any:
        """Start a task, and return its future."""
        return self._ask(lambda: self._client.submit(_on_one_core, function, task, pure=False))

    def wait(self, future: Any) -> Any:
        """Return a task's result, or raise its error."""
        result = _started(future.result)
        while not concurrent.futures.wait([result], _LOOK_SECONDS).done:
            self._ask(self._client.nthreads)
        if isinstance(error := result.exception(), KilledWorker):
            raise self._stopped("workers keep dying under") from error
        if error and future.status != "error":  # Not the task's own error, so the connection's.
            raise self._stopped("lost") from error
        return result.result()


@contextlib.contextmanager
def connected(address: str) -> Iterator[Cluster]:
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
        yield Cluster(client, address)


def _close(client: Client) -> None:
    with contextlib.suppress(Exception):  # The run's own outcome is what matters.
        _within(_CLOSE_SECONDS, lambda: client.close(timeout=_CLOSE_SECONDS - 1))
