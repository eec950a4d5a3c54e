"""Ranks as they would be if a record had no gaps.

A missing value lowers the ranks of all larger ones. In series that rise or swing together, it does
so at the same times in both, which no shape in time describes.
"""

import numpy as np

# Steps. A longer gap counts as this long, since little is known of the values that it lacks.
_LONGEST_BRIDGED = 6


def bridged_steps(steps: np.ndarray) -> np.ndarray:
    """Return the time, from 0, along which the `bridged` ranks of a trend rise evenly."""
    spaces = np.diff(steps, prepend=steps[:, :1])
    return np.minimum(spaces, _LONGEST_BRIDGED).cumsum(axis=1)


def bridged(ranks: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the ranks among the values and those missing, spread between each gap's ends."""
    ranks, clock = np.broadcast_arrays(ranks, bridged_steps(steps))
    missing, level = np.diff(clock) - 1, np.nan_to_num(2 * ranks, nan=2).astype(int)  # Ties halve.
    tied = level[:, 1:] == level[:, :-1]
    low = np.minimum(level[:, 1:], level[:, :-1]) - tied
    high = np.maximum(level[:, 1:], level[:, :-1]) + tied
    change, rows = np.zeros((len(ranks), 2 * ranks.shape[1] + 3)), np.arange(len(ranks))[:, None]
    np.add.at(change, (rows, low + 1), missing / (high - low))
    np.add.at(change, (rows, high + 1), -missing / (high - low))
    below = change.cumsum(axis=1).cumsum(axis=1)
    return ranks + below[rows, level]
