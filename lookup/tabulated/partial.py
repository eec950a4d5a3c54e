"""Method "partial": do the innovations correlate? (Quenouille 1949)"""

import numpy as np

from critcorr.constants import (
    PARTIAL_LAGS,
    PARTIAL_LEVEL,
    PARTIAL_MOST_LAGS,
    PARTIAL_VALUES_PER_LAG,
)
from critcorr.series.residuals import Residuals, Terms, seasonal_means, seasonal_terms
from critcorr.series.serial import freedom, partials, serial_correlations
from critcorr.tables.store import FITTED_TERMS
from critcorr.tabulated.nulls import BetaNull

_STRETCH = 2**16  # Times in the regression at once.
_COLLINEAR = 1e-11  # Of a unit series. What a regression leaves below this is rounding.


def _chosen_order(series: Residuals, trend: str) -> np.ndarray:
    """Return the last lag whose partial correlation is significant, and at least 1.

    Too few lags spoil the level of the cross test and too many cost little, so unlike
    `PartialAutocorrelation.order` this makes no allowance for testing several.
    """
    n = series.values.shape[1]
    usual = round(PARTIAL_LAGS * n ** (1 / 3))
    lags = max(1, min(usual, n // PARTIAL_VALUES_PER_LAG, PARTIAL_MOST_LAGS))
    r = partials(serial_correlations(series.values, lags, trend != "n"))
    significant = np.abs(r) > BetaNull(freedom(n, lags, trend)).bound(np.array(PARTIAL_LEVEL))
    return np.maximum((significant * np.arange(1, lags + 1)).max(axis=1), 1)


def _at_order(
    x: np.ndarray, y: np.ndarray, order: int, trend: str, season: np.ndarray | None
) -> np.ndarray:
    """Return r(x[t], y[t] | `order` lags of both, the trend's terms and any seasons), by row."""
    rows, n = x.shape
    terms = np.vander(np.linspace(-1, 1, n - order), FITTED_TERMS[trend]) / np.sqrt(n)
    columns = [np.broadcast_to(term, (rows, n - order)) for term in terms.T]
    columns += [s[:, lag : n - order + lag] for s in (x, y) for lag in range(order)]
    columns += [x[:, order:], y[:, order:]]
    if season is not None:
        season = season[:, order:]
        means = np.stack([seasonal_means(column, season) for column in columns], axis=2)
    # The triangular factor holds all the inner products in a few rows, without squaring the
    # condition number. Built in stretches, it needs little memory for a long series.
    factor = np.zeros((rows, 0, len(columns)))
    for start in range(0, n - order, _STRETCH):
        stretch = np.stack([column[:, start : start + _STRETCH] for column in columns], axis=2)
        if season is not None:
            stretch -= means[np.arange(rows)[:, None], season[:, start : start + _STRETCH]]
        factor = np.asarray(np.linalg.qr(np.concatenate([factor, stretch], axis=1), mode="r"))
    lagged, present = factor[..., :-2], factor[..., -2:]
    left = present - lagged @ (np.linalg.pinv(lagged, rcond=_COLLINEAR) @ present)
    squares = (left * left).sum(axis=1)
    # A series that its own past predicts has no innovations.
    squares[squares < _COLLINEAR**2] = np.nan
    return np.vecdot(left[..., 0], left[..., 1]) / np.sqrt(squares.prod(axis=1))


def partial_correlation(
    x: Residuals, y: Residuals, terms: Terms, lags: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each pair's r given so many lags of both, its degrees of freedom, and that order."""
    usable, n = ~np.isnan(x.square + y.square), x.values.shape[1]
    if lags is None:
        order = np.maximum(_chosen_order(x, terms.trend), _chosen_order(y, terms.trend))
    else:
        order = np.full(len(usable), lags)
    first, second = np.broadcast_arrays(x.units(), y.units())
    times = np.broadcast_to(terms.steps(n), first.shape)
    r = np.full(len(usable), np.nan)
    for lag_count in np.unique(order[usable]).tolist():
        rows = usable & (order == lag_count)
        season = times[rows] % int(terms.period) if terms.period else None
        r[rows] = _at_order(first[rows], second[rows], lag_count, terms.trend, season)
    fitted = FITTED_TERMS[terms.trend] + seasonal_terms(terms.period)
    # Each lag costs one time at the start, and one term for each series.
    return r, n - 3 * order - fitted - 1, order
