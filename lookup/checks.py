"""Tests of what the AR(1) tables assume: no trend, no cycle, and no memory beyond one lag.

The levels below are for one series. Together they flag under 5% of true AR(1) pairs, random
walks included; `make calibrate` measures that.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr, stdtr

from critcorr.estimators import Residuals, lag_one, residuals
from critcorr.quenouille import partials, serial_correlations

_TREND_LEVEL = 0.003
_MEMORY_LEVEL = 0.006
_PORTMANTEAU_LEVEL = 0.003
_CYCLE_LEVEL = 0.003
SHORTEST_CHECKED = 16  # Shorter series are checked for a trend only.


class Findings(NamedTuple):
    """For each row: whether it trends, whether AR(1) fails, and its cycle's period or 0."""

    trend: np.ndarray
    misfit: np.ndarray
    period: np.ndarray


def _trend_pvalue(d: np.ndarray, detrended: Residuals) -> np.ndarray:
    """Test the slope by generalised least squares, at an upper confidence bound for rho.

    For a random walk the bound is 1, and this is the t test of the mean of the differences.
    """
    n, a = d.shape[1], lag_one(detrended, "end-weighted")
    rho = np.minimum(a + (4 + 2 * a) / n + 2.4 * np.sqrt((1 - a * a) / n), 1)
    # The inverse covariance is level * I + rho * (differences)² + ends * (first and last)².
    level, ends, time = (1 - rho) ** 2, rho * (1 - rho), np.arange(n) - (n - 1) / 2
    first, last, steps = d[:, 0], d[:, -1], np.diff(d)
    total = level * np.vecdot(d, d) + rho * np.vecdot(steps, steps) + ends * (first**2 + last**2)
    total -= rho * ends * (first + last) ** 2 / ((1 - rho) * n + 2 * rho)
    along = level * (d @ time) + (rho + ends * time[-1]) * (last - first)
    explained = along**2 / (level * (time @ time) + rho * (n - 1) + 2 * ends * time[-1] ** 2)
    return 2 * stdtr(n - 2, -np.sqrt((n - 2) * explained / np.maximum(total - explained, 0)))


def find_trend(series: Residuals) -> tuple[np.ndarray, Residuals]:
    """Return which rows have a linear trend, and every row less its line."""
    d = series.values - series.values.mean(axis=1, keepdims=True)
    detrended = residuals(d, "ct")
    with np.errstate(all="ignore"):
        return detrended.constant | (_trend_pvalue(d, detrended) < _TREND_LEVEL), detrended


def _misfit(d: np.ndarray, detrended: np.ndarray, lost: int) -> np.ndarray:
    """Test Quenouille's partial correlations beyond lag 1, as a tapered sum and as squares."""
    n = d.shape[1]
    lag = np.arange(2, min(6, n // 8) + 1)
    bias = (2 - lag % 2 + detrended[:, None]) / n
    z = (partials(serial_correlations(d, lag[-1]))[:, 1:] + bias) * np.sqrt(n - 2 * lag + 1 - lost)
    taper = 1 / (lag - 1)
    memory = 2 * ndtr(-np.abs(z @ taper) / np.sqrt(taper @ taper))
    return (memory < _MEMORY_LEVEL) | (chdtrc(len(lag), np.vecdot(z, z)) < _PORTMANTEAU_LEVEL)


def _best_period(white: np.ndarray, cycles: float) -> int:
    """Return the whole period whose means fit best, by BIC, given that of one harmonic."""
    n = len(white)
    best, times = (np.inf, 0), np.arange(n)
    harmonics, points = (26, 41) if n <= 20_000 else (3, 9)  # Each candidate costs a pass.
    for harmonic in range(1, harmonics + 1):
        low, high = harmonic * n / (cycles + 0.5), harmonic * n / (cycles - 0.5)
        for period in np.unique(np.linspace(low, high, points).round().astype(int)):
            if 2 <= period <= (n + 1) / 3 or (harmonic == 1 and best[1] == 0):
                season = times % period
                fitted = (np.bincount(season, white) ** 2 / np.bincount(season)).sum()
                left = max(white @ white - fitted, 1e-12 * (white @ white))
                best = min(best, (n * np.log(left) + period * np.log(n), int(period)))
    return best[1]


def _wave_pvalue(d: np.ndarray, frequency: float, lags: int, lost: int) -> float:
    """Test a sine wave added to an autoregression, allowing for the search over frequencies."""
    windows = np.lib.stride_tricks.sliding_window_view(d, lags + 1)
    n = len(windows)
    angle = frequency * np.arange(n)
    columns = [np.ones(n), windows[:, :-1], np.sin(angle), np.cos(angle), windows[:, -1]]
    parts = np.asarray(np.linalg.qr(np.column_stack(columns), mode="r"))[-3:, -1] ** 2
    return float(len(d) * (parts[-1] / parts.sum()) ** ((n - lags - 3 - lost) / 2))


def _cycles(series: Residuals, lost: int) -> tuple[np.ndarray, np.ndarray]:
    """Test the tallest peak of the whitened periodogram. Return the verdicts, and the periods.

    A peak is a cycle only if a longer autoregression does not explain it, and it stands clear of
    its neighbours. Any other peak is misfit.
    """
    d = series.values[:, : 2**20 + 1]  # Plenty to find a cycle in, and a quick length for the FFT.
    white = d[:, 1:] - lag_one(series, "end-weighted")[:, None] * d[:, :-1]
    white -= white.mean(axis=1, keepdims=True)
    n = white.shape[1]
    # Padded to twice the length, so that no line falls between frequencies. Three cycles at least.
    power = np.abs(np.fft.rfft(white, 2 * n)) ** 2 / np.vecdot(white, white)[:, None]
    power[:, -1] /= 2  # The last ordinate has one degree of freedom, the others two.
    peak = 6 + power[:, 6:].argmax(axis=1)
    height = power[np.arange(len(d)), peak]
    fisher = n * np.maximum(1 - 2 * height / n, 0) ** ((n - lost) / 2 - 1.5)
    peaked, period = fisher < _CYCLE_LEVEL, np.zeros(len(d), int)
    # A cycle inflates the estimate that whitens it, so near misses get a joint fit.
    for i in np.flatnonzero(fisher < 0.2):
        frequency = np.pi * peak[i] / n
        peaked[i] = peaked[i] or _wave_pvalue(d[i], frequency, 1, lost) < _CYCLE_LEVEL / 2
        if peaked[i] and _wave_pvalue(d[i], frequency, min(8, max(2, n // 40)), lost) < 0.02:
            near = np.arange(max(1, peak[i] - 40), min(n, peak[i] + 41))
            background = np.median(power[i, near[np.abs(near - peak[i]) > 2]]) / np.log(2)
            if height[i] > (np.log(n) + 2) * background:
                period[i] = _best_period(white[i], peak[i] / 2)
    return peaked, period


def inspect(series: Residuals, trend: str, period: int | None) -> Findings:
    """Check rows of residuals. A trend that is found is set aside before the other checks."""
    rows, n = series.values.shape
    trending, nothing = np.zeros(rows, bool), np.zeros(rows, bool)
    with np.errstate(all="ignore"):
        if trend != "ct" and n >= 5:
            trending, detrended = find_trend(series)
            if trending.any():
                series = residuals(
                    np.where(trending[:, None], detrended.values, series.values), "c"
                )
        if n < SHORTEST_CHECKED:
            return Findings(trending, nothing, nothing.astype(int))
        lost = period - 1 if period else 0  # Degrees of freedom that seasonal means took.
        peaked, cycle = _cycles(series, lost)
        misfit = peaked | _misfit(series.values, trending | (trend == "ct"), lost)
    return Findings(trending, misfit & (cycle == 0), cycle)
