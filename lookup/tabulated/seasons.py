"""What removing seasonal means does to the null distribution of r."""

import numpy as np

from critcorr.arguments import LONGEST
from critcorr.constants import (
    NAMED_SEASON_LEAST_LENGTH,
    NAMED_SEASON_MOST_GAINED,
    NAMED_SEASON_MOST_LOST,
)
from critcorr.options import METHODS
from critcorr.series.residuals import Residuals

_ROUNDS = 3  # Of the fixed-point iteration in `_lost`. More do not change the rounded length.


def _lost(series: Residuals, cosines: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the autocorrelation after and before the removal, and the variance each term took."""
    d, n = series.values, series.values.shape[1]
    after = before = series.lag_one("end-weighted")
    # A net drift leaks into the means as a sawtooth, which roughens the series.
    terms = len(cosines)
    sawtooth = terms * (d[:, -1] - d[:, 0]) ** 2 / (2 * (n - terms - 1) * series.square)
    stationary = -1 + 2 / n, 1 - 1e-3 / n  # About the range that the estimate can take.
    for _ in range(_ROUNDS):
        a = np.clip(before, *stationary)[:, None]
        shares = np.minimum((1 - a * a) / (1 + a * a - 2 * a * cosines) / n, NAMED_SEASON_MOST_LOST)
        before = after * (1 - shares.sum(axis=1)) + shares @ cosines + sawtooth
    return after, np.clip(before, *stationary), shares


def equivalent_length(x: Residuals, y: Residuals, period: int) -> np.ndarray:
    """Return the n at which Bartlett's variance of r equals that of the deseasonalised pair.

    Seasonal means take period - 1 frequencies out of each spectrum. White noise loses that many
    observations. A persistent series had little variance there, and only looks smoother.
    """
    n, terms = x.values.shape[1], period - 1
    cosines = np.cos(2 * np.pi * np.arange(1, period) / period)
    after_x, before_x, lost_x = _lost(x, cosines)
    after_y, before_y, lost_y = _lost(y, cosines)
    after, before = after_x * after_y, before_x * before_y
    variance = (1 + before) / (1 - before) / n - np.vecdot(lost_x, lost_y)
    variance /= (1 - lost_x.sum(axis=1)) * (1 - lost_y.sum(axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        length = (1 + after) / (1 - after) / np.maximum(variance, 1e-300)
    # With few cycles the formula can run wild. Keep it near n, and within the tables' lengths.
    shortest = max(METHODS["surface"].shortest, NAMED_SEASON_LEAST_LENGTH * n)
    longest = min(n + NAMED_SEASON_MOST_GAINED * terms, LONGEST)
    return np.clip(np.nan_to_num(length, nan=n), shortest, longest).round()
