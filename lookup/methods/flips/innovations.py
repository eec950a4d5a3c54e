"""Innovations: what a series' previous value does not predict.

Throughout this package, `series` has the shape (members, rows, n). The members are the two series
of each pair, or one series on its own. Every search is for what all the members have.
"""

import numpy as np

_NOTHING = 1e-30  # Keeps a row of zeros from dividing by zero, in single precision too.


def slope(series: np.ndarray, used: np.ndarray | None = None) -> np.ndarray:
    """Return each row's lag-1 coefficient (Burg's, from -1 to 1), over the `used` steps."""
    early, late = series[..., :-1], series[..., 1:]
    if used is not None:
        early, late = early * used, late * used
    return 2 * np.vecdot(early, late) / (np.vecdot(early, early) + np.vecdot(late, late) + _NOTHING)


def whitened(series: np.ndarray, rate: np.ndarray | None = None) -> np.ndarray:
    """Return the n - 1 innovations of each row, with mean 0 and mean square 1."""
    rate = slope(series) if rate is None else rate
    e = series[..., 1:] - rate[..., None] * series[..., :-1]
    n = e.shape[-1]
    e -= (np.vecdot(e, np.ones(n, e.dtype)) / n)[..., None]
    e *= np.sqrt(n / (np.vecdot(e, e) + _NOTHING))[..., None]
    return e


def decaying(pulses: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Return out[t] = pulses[t] + rate out[t - 1], for each row."""
    out, reach, factor = pulses.copy(), 1, rate[..., None]
    while reach < out.shape[-1] and np.abs(factor).max() > np.finfo(float).eps:
        out[..., reach:] += factor * out[..., :-reach]  # Doubles the past pulses included.
        reach, factor = 2 * reach, factor * factor
    return out
