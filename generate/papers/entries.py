"""A printed number beside ours, in units of the paper's own sampling error and rounding."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

AGREEMENT = 3.0  # An entry agrees within this many units, with our own error added in quadrature.


class Entry(NamedTuple):
    """One printed number. `sampling_error` is the paper's; `digit` is its last printed place."""

    table: str
    row: str
    column: str
    printed: float
    ours: float
    sampling_error: float
    digit: float


def printed(name: str) -> pd.DataFrame:
    """Return one of the papers' tables."""
    return pd.read_csv(Path(__file__).parent / "printed" / f"{name}.csv")


def quantile(counts: np.ndarray, alpha: float) -> float:
    """Return the value that a share alpha exceeds, from a histogram of equal bins on [0, 1]."""
    below = np.r_[0, np.cumsum(counts)] / counts.sum()
    return float(np.interp(1 - alpha, below, np.linspace(0, 1, len(below))))


def quantile_error(counts: np.ndarray, alpha: float, size: float) -> float:
    """Return the standard error of that quantile in a sample of `size` values."""
    slope = (quantile(counts, 0.75 * alpha) - quantile(counts, 1.25 * alpha)) / (0.5 * alpha)
    return float(slope * np.sqrt(alpha * (1 - alpha) / size))


def compared(entries: list[Entry], scale: float) -> pd.DataFrame:
    """Return the entries with their difference in `units`, from a run `scale` times the paper's."""
    frame = pd.DataFrame(entries)
    unit = np.sqrt(frame.sampling_error**2 + frame.digit**2 / 12)
    frame["units"] = (frame.printed - frame.ours) / unit
    frame["our_error"] = frame.sampling_error / np.sqrt(scale)
    frame["agrees"] = frame.units.abs() <= AGREEMENT * np.hypot(1, frame.our_error / unit)
    return frame
