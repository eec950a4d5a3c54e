"""A test for a linear trend that a random walk seldom passes."""

import numpy as np
from scipy.special import stdtr

from critcorr.series.residuals import Residuals, residuals

# Standard errors from the estimate of rho to its upper bound. With 2.4, found by simulation, the
# bound reaches 1 for nearly every random walk, so that the test keeps its level for them.
_UPPER_BOUND = 2.4


def _slope_pvalue(d: np.ndarray, detrended: Residuals) -> np.ndarray:
    """Test the slope by generalised least squares, at an upper confidence bound for rho.

    For a random walk the bound is 1, and this is the t test of the mean of the differences.
    """
    n, a = d.shape[1], detrended.lag_one("end-weighted")
    bias = (4 + 2 * a) / n  # To first order, of an estimate from detrended values.
    rho = np.minimum(a + bias + _UPPER_BOUND * np.sqrt((1 - a * a) / n), 1)
    # The inverse covariance is level * I + rho * (differences)² + ends * (first and last)².
    level, ends, time = (1 - rho) ** 2, rho * (1 - rho), np.arange(n) - (n - 1) / 2
    first, last, steps = d[:, 0], d[:, -1], np.diff(d)
    total = level * np.vecdot(d, d) + rho * np.vecdot(steps, steps) + ends * (first**2 + last**2)
    total -= rho * ends * (first + last) ** 2 / ((1 - rho) * n + 2 * rho)
    along = level * (d @ time) + (rho + ends * time[-1]) * (last - first)
    explained = along**2 / (level * (time @ time) + rho * (n - 1) + 2 * ends * time[-1] ** 2)
    return 2 * stdtr(n - 2, -np.sqrt((n - 2) * explained / np.maximum(total - explained, 0)))


def trend_pvalue(series: Residuals) -> tuple[np.ndarray, Residuals]:
    """Return each row's p-value for a linear trend, and every row less its line."""
    d = series.values - series.values.mean(axis=1, keepdims=True)
    detrended = residuals(d, "ct")
    with np.errstate(all="ignore"):
        return np.where(detrended.constant, 0, _slope_pvalue(d, detrended)), detrended
