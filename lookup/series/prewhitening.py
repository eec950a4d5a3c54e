"""Innovations: what an autoregression on a series' own past does not predict."""

from typing import NamedTuple

import numpy as np

_FEWEST_RUNS = 1 / 3  # Of the values. An order is tried only if so many have that long a past.
_PREDICTED = 1e-20  # Of a unit series. Innovations this small are rounding.


def most_lags(n: int) -> int:
    """Return the highest order worth trying.

    That is the usual cube-root growth, leaving eight values a lag, up to two years of monthly data.
    """
    return max(1, min(round(1.5 * n ** (1 / 3)), n // 8, 24))


def _runs(steps: np.ndarray) -> np.ndarray:
    """Return how many values come right before each, without a gap. The usual gap is one step."""
    gaps, place = np.diff(steps), np.arange(steps.shape[1])
    broken = gaps > 1.5 * np.median(gaps, axis=1, keepdims=True)
    starts = np.hstack([0 * gaps[:, :1], np.where(broken, place[1:], 0)])
    return place - np.maximum.accumulate(starts, axis=1)


def _advanced(forward: np.ndarray, backward: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the errors of predicting forward and backward with one more lag."""
    return forward - k * backward, backward - k * forward


class Autoregression(NamedTuple):
    """One for each row, as partial autocorrelations that are zero past its order."""

    partials: np.ndarray
    lacking: np.ndarray  # Marks the values that have less than that order of unbroken past.

    @classmethod
    def of(cls, rows: np.ndarray, steps: np.ndarray) -> "Autoregression":
        """Fit by Burg's method, within unbroken runs. BIC chooses the order, which is 1 or more."""
        (count, n), runs = rows.shape, _runs(steps)
        forward, backward, partials = rows, rows, np.zeros((count, most_lags(n)))
        for lag in range(1, partials.shape[1] + 1):
            if lag > 1:
                forward, backward = _advanced(forward, backward, partials[:, lag - 2, None])
            forward, backward, whole = forward[:, 1:], backward[:, :-1], runs[:, lag:] >= lag
            f, b = (forward, backward) if whole.all() else (forward * whole, backward * whole)
            k = 2 * np.vecdot(f, b) / (np.vecdot(f, f) + np.vecdot(b, b) + _PREDICTED)
            partials[:, lag - 1] = k * ((whole.sum(axis=1) >= _FEWEST_RUNS * n) | (lag == 1))
        costs = n * np.log(np.maximum(1 - partials**2, _PREDICTED)) + np.log(n)
        order = costs.cumsum(axis=1).argmin(axis=1)[:, None] + 1
        partials *= np.arange(partials.shape[1]) < order
        return cls(partials[:, : order.max()], runs < order)

    def innovations(self, columns: np.ndarray) -> np.ndarray:
        """Filter (rows or 1, count, n) columns. They are right only where nothing is `lacking`."""
        first = self.partials[:, :1, None]
        out = np.broadcast_to(columns, (len(first), *columns.shape[1:])).copy()
        rows = np.flatnonzero(self.partials[:, 1:].any(axis=1))  # Most rows are done after one lag.
        forward, backward = out[rows], out[rows]
        out[..., 1:] -= first * columns[..., :-1]
        for lag, k in enumerate(self.partials[rows].T, 1):
            late, early = forward[..., lag:], backward[..., :-lag]
            late[:], early[:] = _advanced(late, early, k[:, None, None])
        out[rows] = forward
        return out
