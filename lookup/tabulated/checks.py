"""Tests of what the AR(1) tables assume: no trend, no cycle, and no memory beyond one lag.

The levels below are for one series. Together they flag under 5% of true AR(1) pairs, random
walks included; `make calibrate` measures that.
"""

from enum import IntFlag, auto
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from critcorr.series.residuals import Residuals, residuals, sums_by_phase
from critcorr.series.serial import partials, serial_correlations
from critcorr.tabulated.trend import trend_pvalue

_TREND_LEVEL = 0.003
_MEMORY_LEVEL = 0.006
_PORTMANTEAU_LEVEL = 0.003
_CYCLE_LEVEL = 0.003
SHORTEST_CHECKED = 16  # Shorter series are checked for a trend only.
_SHORTEST_FOR_TREND = 5  # A line and an autoregression take three of the values.

_FEW_SPIKES = 3  # In a long series, sqrt(n) over this.
_LAST_PARTIAL_LAG = 6  # Memory that AR(1) misses shows in the first few partial correlations.
_SEARCHED = 2**20 + 1  # Values: plenty to find a cycle in, and a quick length for the FFT.
_FEWEST_CYCLES = 3  # Slower waves cannot be told from persistence.
_NEAR_MISS = 0.2  # Fisher's p below which a peak is worth a joint fit. Above it, none passes.
_BEYOND_AUTOREGRESSION = 0.02  # A peak already found needs only this to count as a cycle.
_NEIGHBOURS = 40  # Ordinates on each side of a peak whose median is its background.
_PEAK_WIDTH = 2  # Ordinates on each side that belong to the peak, in a twice-padded periodogram.
# The tallest peak may be any harmonic: the last of a yearly cycle in weekly data is the 26th. For
# each, the periods that fit the peak are tried on a grid of 41, which holds every whole number
# up to a period of 365. Each candidate costs a pass, so long series get fewer of both.
_HARMONICS_AND_GRID, _FOR_LONG_SERIES, _LONG = (26, 41), (3, 9), 20_000


class Findings(NamedTuple):
    """For each row: whether it trends, whether AR(1) fails, and its cycle's period or 0."""

    trend: np.ndarray
    misfit: np.ndarray
    period: np.ndarray


def _misfit(d: np.ndarray, detrended: np.ndarray, lost: int) -> np.ndarray:
    """Test Quenouille's partial correlations beyond lag 1, as a tapered sum and as squares."""
    n = d.shape[1]
    lag = np.arange(2, min(_LAST_PARTIAL_LAG, n // 8) + 1)
    bias = (2 - lag % 2 + detrended[:, None]) / n
    z = (partials(serial_correlations(d, lag[-1]))[:, 1:] + bias) * np.sqrt(n - 2 * lag + 1 - lost)
    taper = 1 / (lag - 1)
    memory = 2 * ndtr(-np.abs(z @ taper) / np.sqrt(taper @ taper))
    return (memory < _MEMORY_LEVEL) | (chdtrc(len(lag), np.vecdot(z, z)) < _PORTMANTEAU_LEVEL)


def _fitted_by_means(values: np.ndarray, period: int) -> float:
    """Return the sum of squares that a mean for each phase of a period explains."""
    turns, rest = divmod(len(values), period)
    sums = sums_by_phase(values, period)
    return sums[:rest] @ sums[:rest] / (turns + 1) + sums[rest:] @ sums[rest:] / turns


def _best_period(white: np.ndarray, cycles: float) -> int:
    """Return the whole period whose means fit best, by BIC, given that of one harmonic."""
    n, whole = len(white), white @ white
    harmonics, points = _HARMONICS_AND_GRID if n <= _LONG else _FOR_LONG_SERIES
    ends = np.outer([n / (cycles + 0.5), n / (cycles - 0.5)], np.arange(1, harmonics + 1))
    periods = np.unique(np.linspace(ends[0], ends[1], points).round().astype(int))
    # The shortest is always tried, so that there is an answer.
    periods = periods[periods <= max((n + 1) / _FEWEST_CYCLES, periods[0])]
    fitted = np.array([_fitted_by_means(white, period) for period in periods.tolist()])
    left = np.maximum(whole - fitted, 1e-12 * whole)
    return int(periods[np.argmin(n * np.log(left) + periods * np.log(n))])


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
    d = series.values[:, :_SEARCHED]
    white = d[:, 1:] - series.lag_one("end-weighted")[:, None] * d[:, :-1]
    white -= white.mean(axis=1, keepdims=True)
    n = white.shape[1]
    # Padded to twice the length, so that no line falls between frequencies.
    power = np.abs(np.fft.rfft(white, 2 * n)) ** 2 / np.vecdot(white, white)[:, None]
    power[:, -1] /= 2  # The last ordinate has one degree of freedom, the others two.
    slowest = 2 * _FEWEST_CYCLES
    peak = slowest + power[:, slowest:].argmax(axis=1)
    height = power[np.arange(len(d)), peak]
    fisher = n * np.maximum(1 - 2 * height / n, 0) ** ((n - lost) / 2 - 1.5)
    peaked, period = fisher < _CYCLE_LEVEL, np.zeros(len(d), int)
    # A cycle inflates the estimate that whitens it, so near misses get a joint fit.
    for i in np.flatnonzero(fisher < _NEAR_MISS):
        frequency = np.pi * peak[i] / n
        peaked[i] = peaked[i] or _wave_pvalue(d[i], frequency, 1, lost) < _CYCLE_LEVEL / 2
        lags = min(8, max(2, n // 40))  # Two allow a broad peak; more as the length affords.
        if peaked[i] and _wave_pvalue(d[i], frequency, lags, lost) < _BEYOND_AUTOREGRESSION:
            near = np.arange(max(1, peak[i] - _NEIGHBOURS), min(n, peak[i] + _NEIGHBOURS + 1))
            near = near[np.abs(near - peak[i]) > _PEAK_WIDTH]
            background = np.median(power[i, near]) / np.log(2)  # An exponential's mean.
            # The tallest of n exponentials passes log n + 2 about one time in eight.
            if height[i] > (np.log(n) + 2) * background:
                period[i] = _best_period(white[i], peak[i] / 2)
    return peaked, period


def inspect(series: Residuals, trend: str, period: int | None) -> Findings:
    """Check rows of residuals. A trend that is found is set aside before the other checks."""
    rows, n = series.values.shape
    trending, nothing = np.zeros(rows, bool), np.zeros(rows, bool)
    with np.errstate(all="ignore"):
        if trend != "ct" and n >= _SHORTEST_FOR_TREND:
            pvalue, detrended = trend_pvalue(series)
            trending = pvalue < _TREND_LEVEL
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


class Found(IntFlag):
    """What the checks say of a pair."""

    CHECKED = auto()
    TREND_X = auto()
    TREND_Y = auto()
    MISFIT_X = auto()
    MISFIT_Y = auto()
    CYCLE_X = auto()
    CYCLE_Y = auto()
    SPIKES = auto()


def _spikes_decide(x: Residuals, y: Residuals) -> np.ndarray:
    """Mark the pairs in which a few times, one of them far out in both series, make half of r."""
    products = x.units() * y.units()
    n, r = products.shape[1], products.sum(axis=1)
    few = min(n, max(_FEW_SPIKES, round(n**0.5 / _FEW_SPIKES)))
    largest = np.partition(products * np.sign(r)[:, None], -few, axis=1)[:, -few:]
    # The largest of n products of independent normals passes 2 log n in under 1% of pairs.
    return (n * largest.max(axis=1) > 2 * np.log(n)) & (2 * largest.sum(axis=1) > np.abs(r))


def inspect_pairs(
    x: Residuals, y: Residuals, trend: str, period: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair's `Found` flags, and the period of a cycle in either series, or 0."""
    both = inspect(Residuals(*map(np.concatenate, zip(x, y, strict=True))), trend, period)
    rows = len(x.values)
    found: np.ndarray = np.where(_spikes_decide(x, y), Found.CHECKED | Found.SPIKES, Found.CHECKED)
    for seen, in_x, in_y in (
        (both.trend, Found.TREND_X, Found.TREND_Y),
        (both.misfit, Found.MISFIT_X, Found.MISFIT_Y),
        (both.period, Found.CYCLE_X, Found.CYCLE_Y),
    ):
        if seen.any():
            found = found | np.where(seen[:rows], in_x, 0) | np.where(seen[rows:], in_y, 0)
    return found, np.where(both.period[:rows], both.period[:rows], both.period[rows:])
