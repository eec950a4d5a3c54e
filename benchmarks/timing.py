"""Timing beside a peer, and the form of a result."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    """One comparison. The ratio meets the target when it lies from `low` to `high`."""

    what: str
    ours: str
    peer: str
    ratio: float
    low: float = 0
    high: float = np.inf


def best_times(calls: list[Callable[[], object]], rounds: int) -> np.ndarray:
    """Return each call's best time. They take turns, so that they meet the same machine."""
    times = np.empty((rounds + 1, len(calls)))
    for turn in times:
        for k, call in enumerate(calls):
            start = time.perf_counter()
            call()
            turn[k] = time.perf_counter() - start
    return times[1:].min(axis=0)
