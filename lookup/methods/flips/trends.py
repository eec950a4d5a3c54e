"""Finding a trend, straight or curved, that both series of a pair have.

The limits are set so that about 1% of pairs of random walks pass any of them.
"""

import functools

import numpy as np

from critcorr.methods.flips.innovations import slope
from critcorr.series.residuals import Residuals
from critcorr.series.trend import trend_pvalue

# A polynomial of degree d dominates a series if it leaves under this share of it, over d. What it
# leaves of a random walk falls as 1 / d too.
_LEFT = 0.15
_HIGHEST_DEGREE = 6
_LONG = 10**4  # Values. The polynomials of many shorter lengths can be kept at once.
_LEANING = 0.25  # Of the variance. It is no proof of a trend, but is cause for care.
_SLOPE_LEVEL = 0.02  # For each series, of the test that allows for random walks.
_WORTH_TESTING = 3.0  # A squared t of the slope, by the quick formula, that none below passes.
_SMOOTH = 0.6  # Lag-1 correlation of the differences. The usual AR(2) series stay under it.
# The log variance of the steps must rise or fall over the record by this many standard errors.
_GROWING = 2.5
_LOG_VARIANCE_ERROR = 30**0.5  # Over sqrt(n): 12 pi² / 2 for one series, halved for the pair.
_NO_BEND = 1e-8  # Over n², for a unit series: far below any curve's, and far above rounding.
_OFTEN_STRAIGHT, _MOSTLY_STRAIGHT = 0.2, 0.6  # Past the first, sizes of steps show no growth.
_TINY_STEP = 1e-3  # Of the median squared step. It keeps the logarithm of a zero step finite.


def _polynomials(n: int) -> np.ndarray:
    """Return orthonormal polynomials of degree 1 and up, as columns."""
    degree = min(round(n ** (1 / 3)), _HIGHEST_DEGREE)
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, n, dtype=np.float32), degree)
    return np.linalg.qr(powers)[0][:, 1:].astype(np.float32)


_short_polynomials = functools.lru_cache(maxsize=256)(_polynomials)
_long_polynomials = functools.lru_cache(maxsize=1)(_polynomials)


def _left_by_polynomials(series: np.ndarray) -> np.ndarray:
    """Return the share of each series that is left at each degree."""
    n = series.shape[-1]
    along = series.astype(np.float32, copy=False) @ (
        _long_polynomials if n > _LONG else _short_polynomials
    )(n)
    square = np.vecdot(series, series)[..., None] + np.finfo(np.float32).tiny
    return 1 - np.cumsum(along * along, axis=-1) / square


def _dominated(left: np.ndarray) -> np.ndarray:
    return (left * np.arange(1, left.shape[-1] + 1) < _LEFT).any(axis=-1).all(axis=0)


def _may_slope(left: np.ndarray, rate: np.ndarray, n: int) -> np.ndarray:
    """Screen by the slope's t at Bartlett's effective length, for the detrended coefficient."""
    rest = left[..., 0]
    return (n * (1 - rest) * (1 - rate) > _WORTH_TESTING * rest * (2 * rest - 1 + rate)).all(axis=0)


def smooth(series: np.ndarray) -> np.ndarray:
    """Mark the rows in which even the differences are persistent."""
    return slope(series[..., 1:] - series[..., :-1]).min(axis=0) > _SMOOTH


def may_be_smooth(e: np.ndarray) -> np.ndarray:
    """Screen rows quickly, given their innovations, which are nearly their differences."""
    return (np.vecdot(e[..., 1:], e[..., :-1]) > _SMOOTH / 2 * e.shape[-1]).all(axis=0)


def may_trend(series: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Screen rows quickly, given their lag-1 coefficients."""
    left = _left_by_polynomials(series)
    return _dominated(left) | _may_slope(left, rate, series.shape[-1])


def dominated(series: np.ndarray) -> np.ndarray:
    """Mark the rows that are little else than a smooth trend."""
    return _dominated(_left_by_polynomials(series))


def sloped(series: np.ndarray) -> np.ndarray:
    """Mark the rows with a linear trend, however weak, that a random walk would not show."""
    found = _may_slope(_left_by_polynomials(series), slope(series), series.shape[-1])
    if found.any():
        flat = series[:, found].reshape(-1, series.shape[-1])
        p, _ = trend_pvalue(Residuals(flat, np.vecdot(flat, flat), np.zeros(len(flat), bool)))
        found[found] = (p < _SLOPE_LEVEL).reshape(len(series), -1).all(axis=0)
    return found


def _straight_share(series: np.ndarray) -> np.ndarray:
    """Return for what share of its steps each member runs exactly straight on."""
    bends = np.abs(np.diff(series, 2))
    return (bends < _NO_BEND / series.shape[-1] ** 2).mean(axis=-1)


def only_kinks(series: np.ndarray) -> np.ndarray:
    """Mark the rows that are straight but for a few kinks, as the ranks of a steady rise are."""
    return _straight_share(series).min(axis=0) > _MOSTLY_STRAIGHT


def growth(series: np.ndarray) -> np.ndarray:
    """Return by how much the log size of the steps rises over the record; 0 if not clearly."""
    squares = np.diff(series, 2) ** 2
    squares += _TINY_STEP * np.median(squares, axis=-1, keepdims=True) + np.finfo(float).eps ** 2
    time = np.linspace(-0.5, 0.5, squares.shape[-1])
    rise = (np.log(squares) @ time / (time @ time)).mean(axis=0)
    error = _LOG_VARIANCE_ERROR * (2 / len(series) / len(time)) ** 0.5
    clear = (np.abs(rise) > _GROWING * error) & (_straight_share(series) < _OFTEN_STRAIGHT).all(
        axis=0
    )
    return np.where(clear, rise / 2, 0)


def leaning(series: np.ndarray) -> np.ndarray:
    """Mark the members, of shape (members, rows), of which a line explains a good part."""
    return _left_by_polynomials(series)[..., 0] < 1 - _LEANING
