"""Residuals about a mean, a line or seasonal means. Series are the rows of a 2-D array."""

from typing import Any, NamedTuple

import numpy as np

# A float64 carries 16 digits, so its square carries 32. What is left of a sum of squares is mere
# rounding below this share of the sum before the fit (13 digits, allowing for the fit's own
# error), or below the second share of the squared level that was subtracted.
ROUNDING_OF_FIT, _ROUNDING_OF_LEVEL = 1e-26, 1e-31
# Residuals less than this far above rounding have under ten good digits, and are fitted again.
_TEN_DIGITS = 1e21
_SAFE_SQUARES = (1e-200, 1e200)  # Products of two such sums neither overflow nor underflow.


class Residuals(NamedTuple):
    """Rows of residuals in arbitrary units. `square` is NaN for a row that cannot be used."""

    values: np.ndarray
    square: np.ndarray
    constant: np.ndarray

    def units(self) -> np.ndarray:
        """Return the rows scaled to unit length."""
        return self.values / np.sqrt(self.square)[:, None]

    def rows(self, which: np.ndarray) -> "Residuals":
        """Return some of the rows. A single row serves every pair, so it is returned as it is."""
        return self if len(self.values) == 1 else Residuals(*(part[which] for part in self))


def seasonal_means(rows: np.ndarray, season: np.ndarray) -> np.ndarray:
    """Return each row's mean in each season. `season` labels the steps, for all rows or each."""
    seasons = int(season.max()) + 1
    label = (season + seasons * np.arange(len(rows))[:, None]).ravel()
    sums, counts = (np.bincount(label, w, seasons * len(rows)) for w in (rows.ravel(), None))
    return (sums / np.maximum(counts, 1)).reshape(len(rows), seasons)


def _less_seasonal_means(rows: np.ndarray, times: np.ndarray, period: int) -> np.ndarray:
    season = times % period
    return rows - seasonal_means(rows, season)[np.arange(len(rows))[:, None], season]


def fit(rows: np.ndarray, trend: str, period: int | None, times: np.ndarray, level: Any) -> tuple:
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
        d = _less_seasonal_means(d, times, period)
    if trend == "ct":
        line = np.atleast_2d(times - times.mean(axis=-1, keepdims=True))
        if period:
            line = _less_seasonal_means(line, times, period)
        d -= line * (np.vecdot(d, line) / np.vecdot(line, line))[:, None]
    if period or trend == "ct":
        square = np.vecdot(d, d)
    return d, square, ROUNDING_OF_FIT * before + _ROUNDING_OF_LEVEL * n * level**2


def residuals(
    rows: np.ndarray, trend: str, period: int | None = None, times: np.ndarray | None = None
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
        own = times[delicate] if times.ndim == 2 and len(times) > 1 else times
        d[delicate], square[delicate], rounding = fit(
            again - first[:, None], trend, period, own, first
        )
        constant[delicate] = square[delicate] <= rounding
    unusable = constant | ~np.isfinite(square)
    d[unusable], square[unusable] = np.nan, np.nan
    return Residuals(d, square, constant & np.isfinite(rows).all(axis=1))
