"""Residuals about a mean, a line or seasonal means. Series are the rows of a 2-D array."""

from typing import NamedTuple

import numpy as np

# A float64 carries 16 digits, so its square carries 32. What is left of a sum of squares is mere
# rounding below this share of the sum before the fit (13 digits, allowing for the fit's own
# error), or below the second share of the squared level that was subtracted.
ROUNDING_OF_FIT, _ROUNDING_OF_LEVEL = 1e-26, 1e-31
# Residuals less than this far above rounding have under ten good digits, and are fitted again.
_TEN_DIGITS = 1e21
_SAFE_SQUARES = (1e-200, 1e200)  # Products of two such sums neither overflow nor underflow.

# A period that is not whole has no seasons to average. So many harmonics describe the yearly cycle
# of daily or weekly data, and the search of `corr_test` finds any sharper part.
HARMONICS = 4


class Residuals(NamedTuple):
    """Rows of residuals in arbitrary units. `square` is NaN for a row that cannot be used."""

    values: np.ndarray
    square: np.ndarray
    constant: np.ndarray

    def units(self) -> np.ndarray:
        """Return the rows scaled to unit length."""
        return self.values / np.sqrt(self.square)[:, None]


def of_ordinary_size(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rows whose squares cannot overflow, and the powers of two that divided them."""
    scale = np.ldexp(1.0, np.frexp(np.abs(rows).max(axis=1))[1] - 1)
    return rows / scale[:, None], scale


def standardised(rows: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rows with a mean of 0 and a variance of 1, and 0 in the gaps; and their old spread."""
    if not (complete := present.all()):
        first = np.take_along_axis(rows, present.argmax(axis=1)[:, None], axis=1)
        rows = np.nan_to_num(np.where(present, rows, first), posinf=0, neginf=0)
    largest = np.maximum(rows.max(axis=1), -rows.min(axis=1))
    factor = np.ldexp(1.0, -np.maximum(np.frexp(largest)[1], -1000))  # So that no square overflows.
    rows = rows * factor[:, None]
    counts = np.maximum(np.count_nonzero(present, axis=1), 1)
    rows -= rows[:, :1].copy()  # So that a constant is exactly zero.
    rows -= (rows.sum(axis=1) / counts)[:, None]
    rows = rows if complete else rows * present
    spread = np.sqrt(np.vecdot(rows, rows) / counts)
    rows *= 1 / np.where(spread > 0, spread, 1)[:, None]
    return rows, spread / factor


def seasonal_means(rows: np.ndarray, season: np.ndarray) -> np.ndarray:
    """Return each row's mean in each season. `season` labels the steps, for all rows or each."""
    seasons = int(season.max()) + 1
    label = (season + seasons * np.arange(len(rows))[:, None]).ravel()
    sums, counts = (np.bincount(label, w, seasons * len(rows)) for w in (rows.ravel(), None))
    return (sums / np.maximum(counts, 1)).reshape(len(rows), seasons)


def waves(times: np.ndarray, period: np.ndarray | float, count: int) -> list[np.ndarray]:
    """Return the cosines and sines of so many harmonics. Those too fast for the steps are zero."""
    turn, angle, out = np.exp(2j * np.pi * (times / period)), 1.0, []
    for harmonic in range(1, count + 1):
        angle = angle * turn
        out += [angle.real * (2 * harmonic <= period), angle.imag * (2 * harmonic < period)]
    return out


def seasonal_terms(period: float | None) -> int:
    """Return how many terms a period fits besides the mean."""
    if not period:
        return 0
    return 2 * min(HARMONICS, int(period / 2)) if period % 1 else int(period) - 1


def _less_seasons(rows: np.ndarray, times: np.ndarray, period: float) -> np.ndarray:
    """Return rows less their seasonal means, or less their mean and harmonics."""
    if period % 1:
        times = np.atleast_2d(times)
        columns = [np.ones(times.shape), *waves(times, period, seasonal_terms(period) // 2)]
        vectors, sizes, _ = np.linalg.svd(np.stack(columns, axis=-1), full_matrices=False)
        vectors *= (sizes > ROUNDING_OF_FIT**0.5 * sizes[:, :1])[:, None]  # Gaps can tie two.
        return rows - (rows[:, None] @ vectors @ vectors.mT)[:, 0]
    season = times % int(period)
    return rows - seasonal_means(rows, season)[np.arange(len(rows))[:, None], season]


def fit(
    rows: np.ndarray, trend: str, period: float | None, times: np.ndarray, level: float | np.ndarray
) -> tuple:
    """Return the residuals, their sums of squares, and how much of that rounding could explain.

    `level` is the size of whatever the caller has already subtracted from each row.
    """
    n, d = rows.shape[1], rows.astype(float, order="C")
    if trend != "n":
        mean = np.vecdot(d, np.ones(n)) / n
        d -= mean[:, None]
        level = level + mean
    before = square = np.vecdot(d, d)
    if period:
        d = _less_seasons(d, times, period)
    if trend == "ct":
        line = np.atleast_2d(times - times.mean(axis=-1, keepdims=True))
        if period:
            line = _less_seasons(line, times, period)
        d -= line * (np.vecdot(d, line) / np.vecdot(line, line))[:, None]
    if period or trend == "ct":
        square = np.vecdot(d, d)
    return d, square, ROUNDING_OF_FIT * before + _ROUNDING_OF_LEVEL * n * level**2


def residuals(
    rows: np.ndarray, trend: str, period: float | None = None, times: np.ndarray | None = None
) -> Residuals:
    """Remove the fitted terms by least squares. `times` numbers the steps, for all rows or each."""
    if times is None:
        times = np.arange(rows.shape[1])
    with np.errstate(all="ignore"):
        d, square, rounding = fit(rows, trend, period, times, 0.0)
        constant = np.zeros(len(d), bool)
        least, most = _SAFE_SQUARES
        delicate = ~((square > least + _TEN_DIGITS * rounding) & (square < most))
        if not delicate.any():
            return Residuals(d, square, constant)
        # Extreme scales and offsets are fitted again, scaled by a power of two and measured from
        # the first value. That makes a constant series exactly zero.
        again = rows[delicate].astype(float)
        again = np.ldexp(again, -np.frexp(np.abs(again).max(axis=1, keepdims=True))[1])
        first = np.zeros(len(again)) if trend == "n" else again[:, 0]
        delicate_times = times[delicate] if times.ndim == 2 and len(times) > 1 else times
        d[delicate], square[delicate], rounding = fit(
            again - first[:, None], trend, period, delicate_times, first
        )
        constant[delicate] = square[delicate] <= rounding
    unusable = constant | ~np.isfinite(square)
    d[unusable], square[unusable] = np.nan, np.nan
    return Residuals(d, square, constant & np.isfinite(rows).all(axis=1))
