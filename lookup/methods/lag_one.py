"""What the methods share whose law of r depends only on n and two lag-1 autocorrelations."""

import numpy as np

from critcorr.methods.record import Assumes, Measured, Sample
from critcorr.series.seasons import equivalent_length

ASSUMES = Assumes.NO_TREND | Assumes.NO_CYCLE | Assumes.AR1 | Assumes.NO_SPIKES


def keys_of(n: np.ndarray | int, r1: np.ndarray, r2: np.ndarray) -> np.ndarray:
    """Return n, r1 and r2 broadcast together, along a new last axis."""
    keys = np.empty((*np.broadcast(n, r1, r2).shape, 3))
    keys[..., 0], keys[..., 1], keys[..., 2] = n, r1, r2
    return keys


def point_of(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Invert `keys_of`."""
    return keys[..., 0], keys[..., 1], keys[..., 2]


def measure(sample: Sample, key_counts: list[int]) -> Measured:
    """Return r and the keys. Seasonal means change the length that the law takes."""
    n, period = sample.x.values.shape[1], sample.terms.period
    length = equivalent_length(sample.x, sample.y, int(period)) if period else n
    return Measured(sample.correlation(), keys_of(length, sample.r1, sample.r2), length)
