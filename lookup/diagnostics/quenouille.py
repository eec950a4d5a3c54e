"""`partial_autocorrelation`: the order of an autoregression (Quenouille 1949)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from critcorr import arguments
from critcorr.cautions import ConstantInputWarning, warn
from critcorr.inputs import sentinels
from critcorr.series.residuals import residuals
from critcorr.series.serial import MOST_LAGS, freedom, partials, serial_correlations
from critcorr.tables.store import FITTED_TERMS
from critcorr.tabulated.nulls import BetaNull


def _partials_by_lag(d: np.ndarray, lags: int, centred: bool) -> np.ndarray:
    """Return each lag's partial correlation from the definitions made for that lag."""
    each = [partials(serial_correlations(d, k, centred))[:, -1] for k in range(1, lags + 1)]
    return np.column_stack(each)


@dataclass(frozen=True)
class PartialAutocorrelation:
    """Partial serial correlations at lags 1, 2, ..., with their two-sided tests.

    Attributes
    ----------
    statistic, df, pvalue : ndarray
        For each lag: the partial correlation, its degrees of freedom, and its p-value.

    Examples
    --------
    >>> partial_autocorrelation(np.random.default_rng(0).normal(size=50), lags=2).df
    array([48., 46.])
    """

    statistic: np.ndarray
    df: np.ndarray
    pvalue: np.ndarray

    def order(self, alpha: float = 0.05) -> int:
        """Return the AR order: the last lag that is significant at alpha / the number of lags."""
        level = arguments.level("alpha", alpha) / len(self.pvalue)
        return int(np.flatnonzero(np.r_[True, self.pvalue < level])[-1])


def partial_autocorrelation(
    x: ArrayLike,
    lags: int = 3,
    *,
    trend: str = "c",
    bias_correction: bool = False,
    keep_sentinels: bool = False,
) -> PartialAutocorrelation:
    """Return Quenouille's partial serial correlations, and test the order of an autoregression.

    Parameters
    ----------
    x : array_like
        One series, with no missing values.
    lags : int
        The last lag, up to 100.
    trend : {"c", "ct", "n"}
        What to remove first: the mean, a line, or nothing (the mean is known to be zero).
    bias_correction : bool
        Use his 2 r - (r of the first half + r of the second half) / 2. The halves overlap by the
        lag, so that together they hold the windows of the whole.
    keep_sentinels : bool
        Take -999 and the like as data. By default they are refused.

    Returns
    -------
    PartialAutocorrelation
        `statistic`, `df` and `pvalue` by lag. Its `order(alpha)` is the autoregressive order.

    Warns
    -----
    ConstantInputWarning
        If the series is constant.

    Notes
    -----
    A series is AR(p) when the partial correlations beyond lag p vanish. Each is tested as an
    ordinary correlation of variance 1 / (n - 2 lag + 1), or 1 / (n - 2 lag + 2) with the mean
    known. In a short smooth series one can exceed 1 in size, as in his Table 5; its p-value is
    then 0.

    References
    ----------
    Quenouille, M. H. (1949). Approximate tests of correlation in time-series. Journal of the Royal
    Statistical Society B 11, 68-84.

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
    if not keep_sentinels:
        sentinels.require_none("x", values)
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
    df = freedom(n, lags, trend)
    return PartialAutocorrelation(r, df, BetaNull(df).tail(np.minimum(np.abs(r), 1)))
