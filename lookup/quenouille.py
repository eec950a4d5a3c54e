"""Partial serial and partial cross-correlations (Quenouille 1949)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from critcorr import arguments
from critcorr.cautions import ConstantInputWarning, warn
from critcorr.estimators import Residuals, residuals, seasonal_means
from critcorr.nulls import BetaNull
from critcorr.tables.store import FITTED_TERMS

MOST_LAGS = 100


def serial_correlations(d: np.ndarray, lags: int, centred: bool = True) -> np.ndarray:
    """Return each row's r_1 to r_lags, by his end-weighted definitions (3) and (6).

    Each pools the pairs at its lag within every window of lags + 1 values. So all of them rest on
    the same observations, and none can exceed 1.
    """
    n = d.shape[1]
    out = np.empty((len(d), lags))
    for lag in range(1, lags + 1):
        place = np.arange(1, n - lag + 1)
        weight = np.minimum(np.minimum(place, place[::-1]), min(lags + 1 - lag, n - lags))
        weight = weight / weight.sum()
        early, late = d[:, :-lag], d[:, lag:]
        square = (early * early + late * late) @ weight / 2
        mean_square = ((early + late) @ weight / 2) ** 2 if centred else 0
        with np.errstate(divide="ignore", invalid="ignore"):
            out[:, lag - 1] = ((early * late) @ weight - mean_square) / (square - mean_square)
    return out


def partials(serial: np.ndarray) -> np.ndarray:
    """Return his ratios of determinants (4) at every lag, by the Durbin-Levinson recursion."""
    out, fit = np.empty_like(serial), np.zeros_like(serial)
    left = np.ones(len(serial))
    with np.errstate(divide="ignore", invalid="ignore"):
        for k in range(serial.shape[1]):
            new = (serial[:, k] - np.vecdot(fit[:, :k], serial[:, :k][:, ::-1])) / left
            fit[:, :k] -= new[:, None] * fit[:, :k][:, ::-1]
            out[:, k] = fit[:, k] = new
            left = left * (1 - new * new)
    return out


def _partials_by_lag(d: np.ndarray, lags: int, centred: bool) -> np.ndarray:
    """Return each lag's partial correlation from the definitions made for that lag."""
    each = [partials(serial_correlations(d, k, centred))[:, -1] for k in range(1, lags + 1)]
    return np.column_stack(each)


def _freedom(n: int, lags: int, trend: str) -> np.ndarray:
    """Return Student's degrees of freedom at each lag: one less than 1 / his variance."""
    return n - 2 * np.arange(1, lags + 1) + 1.0 - FITTED_TERMS[trend]


@dataclass(frozen=True)
class PartialAutocorrelation:
    """Partial serial correlations at lags 1, 2, ..., with their two-sided tests."""

    statistic: np.ndarray
    df: np.ndarray
    pvalue: np.ndarray

    def order(self, alpha: float = 0.05) -> int:
        """Return the AR order: the last lag that is significant at alpha / the number of lags."""
        level = arguments.level("alpha", alpha) / len(self.pvalue)
        return int(np.flatnonzero(np.r_[True, self.pvalue < level])[-1])


def partial_autocorrelation(
    x: ArrayLike, lags: int = 3, *, trend: str = "c", bias_correction: bool = False
) -> PartialAutocorrelation:
    """Return Quenouille's partial serial correlations, and test the order of an autoregression.

    A series is AR(p) when those beyond lag p vanish. Each is tested as an ordinary correlation
    of variance 1 / (n - 2 lag + 1), or 1 / (n - 2 lag + 2) with the mean known. In a short smooth
    series one can exceed 1 in size, as in his Table 5; its p-value is then 0.

    Parameters
    ----------
    lags : the last lag, up to 100.
    trend : "n" (mean known to be zero), "c" (mean fitted) or "ct" (a line removed first).
    bias_correction : use his 2 r - (r of the first half + r of the second half) / 2. The halves
        overlap by the lag, so that together they hold the windows of the whole.

    Examples
    --------
    >>> import scipy.signal
    >>> noise = np.random.default_rng(0).normal(size=500)
    >>> partial_autocorrelation(scipy.signal.lfilter([1], [1, -1.1, 0.5], noise), 4).order()
    2
    """
    arguments.choice("trend", trend, FITTED_TERMS)
    values, lags = arguments.one_series("x", x), arguments.count("lags", lags, 1)
    n, needed = len(values), (3 if bias_correction else 2) * (lags + 2)
    if lags > MOST_LAGS or n < needed:
        raise ValueError(
            f"lags={lags} must be at most {MOST_LAGS} and needs {needed} values: x has {n}"
        )
    series = residuals(values[None], trend)
    if series.constant[0]:
        warn("x is constant, so its partial autocorrelations are NaN", ConstantInputWarning)
    d, centred = series.values, trend != "n"
    r = _partials_by_lag(d, lags, centred)[0]
    if bias_correction:
        for lag in range(1, lags + 1):
            size = (n + lag + 1) // 2
            halves = np.vstack([d[:, :size], d[:, -size:]])
            r[lag - 1] = (
                2 * r[lag - 1] - partials(serial_correlations(halves, lag, centred))[:, -1].mean()
            )
    df = _freedom(n, lags, trend)
    return PartialAutocorrelation(r, df, BetaNull(df).tail(np.minimum(np.abs(r), 1)))


def chosen_order(series: Residuals, trend: str) -> np.ndarray:
    """Return the last lag whose partial correlation is significant at 5%, and at least 1.

    Too few lags spoil the level of the cross test and too many cost little, so unlike
    `PartialAutocorrelation.order` this makes no allowance for testing several.
    """
    n = series.values.shape[1]
    lags = max(1, min(round(1.5 * n ** (1 / 3)), n // 8, 24))
    r = partials(serial_correlations(series.values, lags, trend != "n"))
    significant = np.abs(r) > BetaNull(_freedom(n, lags, trend)).bound(np.array(0.05))
    return np.maximum((significant * np.arange(1, lags + 1)).max(axis=1), 1)


def partial_correlation(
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
    factor: Any = np.zeros((rows, 0, len(columns)))
    for start in range(0, n - order, 2**16):
        stretch = np.stack([column[:, start : start + 2**16] for column in columns], axis=2)
        if season is not None:
            stretch -= means[np.arange(rows)[:, None], season[:, start : start + 2**16]]
        factor = np.linalg.qr(np.concatenate([factor, stretch], axis=1), mode="r")
    lagged, present = factor[..., :-2], factor[..., -2:]
    left = present - lagged @ (np.linalg.pinv(lagged, rcond=1e-11) @ present)
    squares = (left * left).sum(axis=1)
    squares[squares < 1e-22] = np.nan  # A series that its own past predicts has no innovations.
    return np.vecdot(left[..., 0], left[..., 1]) / np.sqrt(squares.prod(axis=1))
