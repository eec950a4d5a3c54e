"""Residuals about a mean, trend or seasonal cycle, and their lag-1 autocorrelation.

Series are the rows of a 2-D array. The kernel defines the least-squares and end-weighted
estimators again in `critcorr.generate.estimators`; a test holds the two equal.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from critcorr import arguments
from critcorr.cautions import ConstantInputWarning, warn
from critcorr.tables.store import FITTED_TERMS

ESTIMATORS = ("least-squares", "end-weighted", "acf")


class Residuals(NamedTuple):
    """Rows of residuals in arbitrary units. `square` is NaN for a row that cannot be used."""

    values: np.ndarray
    square: np.ndarray
    constant: np.ndarray

    def units(self) -> np.ndarray:
        """Return the rows scaled to unit length."""
        return self.values / np.sqrt(self.square)[:, None]


def seasonal_means(rows: np.ndarray, season: np.ndarray) -> np.ndarray:
    """Return each row's mean in each season. `season` labels the steps, for all rows or each."""
    seasons = int(season.max()) + 1
    label = (season + seasons * np.arange(len(rows))[:, None]).ravel()
    sums, counts = (np.bincount(label, w, seasons * len(rows)) for w in (rows.ravel(), None))
    return (sums / np.maximum(counts, 1)).reshape(len(rows), seasons)


def _less_seasonal_means(rows: np.ndarray, times: np.ndarray, period: int) -> np.ndarray:
    season = times % period
    return rows - seasonal_means(rows, season)[np.arange(len(rows))[:, None], season]


def _fit(rows: np.ndarray, trend: str, period: int | None, times: np.ndarray, level: Any) -> tuple:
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
    return d, square, 1e-26 * before + 1e-31 * n * level**2


def residuals(
    rows: np.ndarray, trend: str, period: int | None = None, times: np.ndarray | None = None
) -> Residuals:
    """Remove the fitted terms by least squares. `times` numbers the steps, for all rows or each."""
    if times is None:
        times = np.arange(rows.shape[1])
    with np.errstate(all="ignore"):
        d, square, rounding = _fit(rows, trend, period, times, 0.0)
        constant = np.zeros(len(d), bool)
        delicate = ~((square > 1e-200 + 1e21 * rounding) & (square < 1e200))
        if not delicate.any():
            return Residuals(d, square, constant)
        # Extreme scales and offsets are fitted again, scaled by a power of two and measured from
        # the first value. That makes a constant series exactly zero.
        again = rows[delicate].astype(float)
        again = np.ldexp(again, -np.frexp(np.abs(again).max(axis=1, keepdims=True))[1])
        first = again[:, 0] * (trend != "n")
        own = times[delicate] if times.ndim == 2 else times
        d[delicate], square[delicate], rounding = _fit(
            again - first[:, None], trend, period, own, first
        )
        constant[delicate] = square[delicate] <= rounding
    unusable = constant | ~np.isfinite(square)
    d[unusable], square[unusable] = np.nan, np.nan
    return Residuals(d, square, constant & np.isfinite(rows).all(axis=1))


def lag_one(series: Residuals, estimator: str) -> np.ndarray:
    """Return each row's lag-1 autocorrelation."""
    d, square, n = series.values, series.square, series.values.shape[1]
    if estimator == "least-squares":
        earlier = d[:, :-1] - d[:, :-1].mean(axis=1, keepdims=True)
        spread = np.vecdot(earlier, earlier)
        # No slope exists when all values but the last are equal.
        return np.vecdot(earlier, d[:, 1:]) / np.where(spread > 1e-26 * square, spread, np.nan)
    lag = np.vecdot(d[:, 1:], d[:, :-1])
    if estimator == "acf":
        return lag / square
    ends = 0.5 * (d[:, 0] ** 2 + d[:, -1] ** 2)
    weight = np.minimum(np.maximum(3 * lag / (square - ends) + 6 / n, -1), 1)
    return np.maximum((lag + weight * ends) / square, -1)


def autocorrelation(
    x: ArrayLike, estimator: str = "least-squares", *, trend: str = "c", axis: int = 0
) -> Any:
    """Return the lag-1 autocorrelation along an axis. A series with a missing value gives NaN.

    Parameters
    ----------
    estimator : "least-squares" is the slope of x[t] on x[t-1] with an intercept, the key of the
        product table. "end-weighted" is the key of the surface table. "acf" is the usual ratio
        of lagged products to squares.
    trend : what to remove first: "n" (nothing), "c" (the mean) or "ct" (a line).

    Examples
    --------
    >>> print(f"{autocorrelation([1, 2, 3, 5, 4, 6, 8, 7], 'acf'):.3f}")
    0.589
    """
    arguments.choice("estimator", estimator, ESTIMATORS)
    arguments.choice("trend", trend, FITTED_TERMS)
    array = np.moveaxis(np.atleast_1d(arguments.real("x", x)), axis, -1)
    if array.shape[-1] < 3:
        raise ValueError(f"x needs at least 3 values, not {array.shape[-1]}")
    series = residuals(array.reshape(-1, array.shape[-1]), trend)
    if series.constant.any():
        warn("a series is constant, so its autocorrelation is NaN", ConstantInputWarning)
    return lag_one(series, estimator).reshape(array.shape[:-1])[()]
