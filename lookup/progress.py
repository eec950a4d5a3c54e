"""Progress, which shows only where someone watches: on a terminal or in a notebook."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

_PATIENCE, _TICK = 2.0, 0.5  # Seconds before progress shows, and between its updates.
_BAR, _CLOCK = "{desc} {percentage:3.0f}%|{bar:30}| {elapsed}<{remaining}", "{desc}... {elapsed}"


def watched() -> bool:
    """Whether standard error is a terminal or a notebook, and so no log or pipe."""
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


def progress_bar(wanted: bool = True, **options: object) -> "tqdm":
    """Return a tqdm bar, which is silent unless it is watched."""
    from tqdm import tqdm

    return tqdm(disable=not (wanted and watched()), **options)


@dataclass
class Task:
    """Some work. Call it with each amount that is done."""

    what: str = ""
    total: float = 0  # With 1 or less, only the time can be shown.
    done: float = 0

    def __call__(self, amount: float) -> None:
        self.done += amount


_TASKS: ContextVar[list[Task] | None] = ContextVar("tasks", default=None)  # From the outermost.


def _show(tasks: list[Task], ended: threading.Event) -> None:
    start, width = time.monotonic(), 0
    while not ended.wait(_TICK if width else _PATIENCE):
        from tqdm import tqdm

        task = next((candidate for candidate in tasks if candidate.total > 1), tasks[0])
        total, layout = (task.total, _BAR) if task.total > 1 else (None, _CLOCK)
        style = {"prefix": task.what, "bar_format": layout, "ascii": " #"}
        line = tqdm.format_meter(task.done, total, time.monotonic() - start, **style)
        print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
        width = len(line)
    if width:
        print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def working(what: str, total: float = 0) -> Iterator[Task]:
    """Show what is being done, if it takes a while. Tasks within it share its line."""
    task, tasks = Task(what, total), _TASKS.get()
    if tasks is not None:
        tasks.append(task)
        try:
            yield task
        finally:
            tasks.pop()
    elif watched() and threading.current_thread() is threading.main_thread():
        token, ended = _TASKS.set(tasks := [task]), threading.Event()
        (ticker := threading.Thread(target=_show, args=(tasks, ended), daemon=True)).start()
        try:
            yield task
        finally:
            ended.set()
            ticker.join()
            _TASKS.reset(token)
    else:
        yield task


@contextmanager
def computing(what: str) -> Iterator[None]:
    """Do as `working` does, counting the tasks that dask runs on this machine."""
    from dask.callbacks import Callback

    with working(what) as task:

        def count(key: object, result: object, graph: object, state: dict, worker: int) -> None:
            task.total = sum(len(state[k]) for k in ("ready", "waiting", "running", "finished"))
            task.done = len(state["finished"])

        with Callback(posttask=count):
            yield
