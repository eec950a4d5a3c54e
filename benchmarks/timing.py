"""Timing beside a peer, and the form of a result."""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    """One comparison."""

    what: str
    ours: str
    peer: str
    ratio: float


def best_times(
    calls: Sequence[Callable[[], object]],
    rounds: int,
    clock: Callable[[], float] = time.perf_counter,
) -> np.ndarray:
    """Return each call's best time. They take turns, so that they meet the same machine."""
    times = np.empty((rounds, len(calls)))
    for turn in times:
        for k, call in enumerate(calls):
            start = clock()
            call()
            turn[k] = clock() - start
    return times.min(axis=0)


def duration(seconds: float) -> str:
    """Return a time to three digits, in the unit that suits it."""
    size, unit = next(each for each in ((1, "s"), (1e-3, "ms"), (0, "µs")) if seconds >= each[0])
    return f"{seconds / (size or 1e-6):.3g} {unit}"


def timed(what: str, ours: float, peer: str, theirs: float) -> Row:
    """Return the row for two times in seconds."""
    return Row(what, duration(ours), f"{peer} {duration(theirs)}", ours / theirs)


def peak_memory(call: Callable[[], object]) -> int:
    """Return the most bytes that a call holds at once."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def extra_memory(what: str, call: Callable[[], object], given: int) -> Row:
    """Return the row for the peak memory that a call adds to an input of `given` bytes."""
    peak = peak_memory(call)
    return Row(what, f"{peak / 1e6:.0f} MB", f"the input, {given / 1e6:.0f} MB", peak / given)
