"""Critical values and p-values from summary numbers, and the tables as data frames."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from critcorr import arguments
from critcorr.aliases import Numbers
from critcorr.cautions import warn_of
from critcorr.constants import ACF_END_OF_WALK, ACF_WALK_LAG
from critcorr.messages import option
from critcorr.options import FROM_NUMBERS, METHODS, checked_method
from critcorr.series.residuals import ESTIMATORS
from critcorr.tables import scale, store
from critcorr.tabulated.methods import cautions_at, null_of
from critcorr.tabulated.nulls import Null

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_SLOPE = 1e6  # A least-squares slope can exceed 1.


def _from_acf(acf: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Return the estimate that the tables take, from the usual autocorrelation.

    That one leaves an end value out of its numerator alone. The end has the variance of one value
    in a stationary series, and more in a random walk. The constants were set by simulation, to
    level the size of the test between those. docs/validation/tables.md checks it on other seeds.
    """
    extra = ACF_END_OF_WALK * np.maximum(acf, 0) ** (ACF_WALK_LAG * n)
    return acf * n / (n - 1 - extra)


def _converts(method: str, estimator: str | None) -> bool:
    """Whether a method needs that conversion. Refuse an estimator that it cannot take."""
    if estimator is None:
        return False
    arguments.choice("estimator", estimator, ESTIMATORS)
    if method == "population":
        raise ValueError("method 'population' takes true coefficients, and so no estimator")
    expected = METHODS[method].estimator
    if expected != "acf" and estimator not in (expected, "acf"):
        raise ValueError(
            f"method {method!r} takes "
            + option("estimator", expected)
            + " or "
            + option("estimator", "acf")
            + f", not {estimator!r}"
        )
    return expected != estimator == "acf"


def _null(
    value: np.ndarray,
    point: tuple,
    method: str,
    estimator: str | None,
    trend: str,
    alternative: str,
    tables: store.Folder,
) -> Null:
    record = checked_method(method, trend, alternative)
    if method not in FROM_NUMBERS:
        raise ValueError(f"method {method!r} needs the series themselves: call critcorr.pearsonr")
    converts = _converts(method, estimator)
    limit = _LARGEST_SLOPE if record.estimator == "least-squares" and not converts else 1
    n = arguments.lengths(point[0], record.shortest)
    r1 = arguments.within("r1", point[1], -limit, limit)
    r2 = arguments.within("r2", point[2], -limit, limit)
    try:
        np.broadcast(value, n, r1, r2)
    except ValueError:
        raise ValueError(
            f"n, r1 and r2 have shapes {n.shape}, {r1.shape} and {r2.shape}, and r or alpha has "
            f"{value.shape}: they do not broadcast together"
        ) from None
    if converts:
        r1, r2 = _from_acf(r1, n), _from_acf(r2, n)
        if method == "surface":  # Its own estimate has this range.
            r1, r2 = (np.clip(key, -1, scale.ceiling(n, trend)) for key in (r1, r2))
    warn_of(cautions_at(method, trend, tables, (n, r1, r2)))
    return null_of(method, trend, tables)((n, r1, r2))


def critical_value(
    n: ArrayLike,
    r1: ArrayLike,
    r2: ArrayLike,
    alpha: ArrayLike = 0.05,
    *,
    method: str = "product",
    estimator: str | None = None,
    trend: str = "c",
    alternative: str = "two-sided",
    tables: store.Folder = None,
) -> Numbers:
    """Return the critical value of r, given n and by default the least-squares lag-1 slopes.

    Two unrelated AR(1) series pass it with probability `alpha`.

    Parameters
    ----------
    n : array_like
        The length of the series, up to 10**7; from 5 for the tables (8 for "surface").
    r1, r2 : array_like
        Lag-1 autocorrelations, of the kind that `estimator` names. NaN gives NaN.
    alpha : array_like
        The level of the test.
    method : str
        "product" takes least-squares slopes, "surface" end-weighted estimates (see
        `autocorrelation`), "population" the true coefficients, and "mcgregor" and "bartlett"
        any.
    estimator : {"least-squares", "end-weighted", "acf"}, optional
        How r1 and r2 were computed; by default as `method` takes them. Give "acf" for the usual
        autocorrelation of statsmodels' or R's `acf`. It is smaller than the slope, and is
        converted: left as it is, it would make random walks significant three times too often.
    trend : {"c", "ct", "n"}
        What was removed before r was computed: the mean, a line, or nothing.
    alternative : {"two-sided", "greater", "less"}
        Reject when |r| is above the result; when r is above it; or when r is below it, and the
        result is then negative.
    tables : path, optional
        A folder of tables that you generated, in place of the shipped ones.

    Returns
    -------
    float or ndarray
        The critical value. The numeric arguments broadcast.

    Warns
    -----
    ExtrapolationWarning
        If the lookup lies outside what was simulated.
    NoAnswerWarning
        If "mcgregor" or "bartlett" has no value there.

    Notes
    -----
    It inverts `pvalue` exactly. docs/tables.md describes the interpolation.

    References
    ----------
    Nakamura, A. O., Nakamura, M. and Orcutt, G. H. (1976). Testing for relationships between time
    series. Journal of the American Statistical Association 71, 214-222.

    Examples
    --------
    >>> print(f"{critical_value(30, 0.8, 0.7):.2f}")
    0.64
    """
    level = arguments.level("alpha", alpha)
    null = _null(level, (n, r1, r2), method, estimator, trend, alternative, tables)
    return null.critical_value(level, alternative)[()]


def pvalue(
    r: ArrayLike,
    n: ArrayLike,
    r1: ArrayLike,
    r2: ArrayLike,
    *,
    method: str = "product",
    estimator: str | None = None,
    trend: str = "c",
    alternative: str = "two-sided",
    tables: store.Folder = None,
) -> Numbers:
    """Return the p-value of r for AR(1) series, given n and by default least-squares lag-1 slopes.

    Parameters
    ----------
    r : array_like
        The correlation.
    n, r1, r2, method, estimator, trend, alternative, tables
        As in `critical_value`, which this inverts.

    Returns
    -------
    float or ndarray
        The p-value. The numeric arguments broadcast.

    Warns
    -----
    ExtrapolationWarning
        If the lookup lies outside what was simulated.
    NoAnswerWarning
        If "mcgregor" or "bartlett" has no value there.

    Notes
    -----
    Below the smallest tabulated level, 1e-4, the squared normal deviate of p is taken to grow in
    proportion to -log(1 - r²).

    References
    ----------
    Nakamura, A. O., Nakamura, M. and Orcutt, G. H. (1976). Testing for relationships between time
    series. Journal of the American Statistical Association 71, 214-222.

    Examples
    --------
    >>> print(f"{pvalue(0.5, 30, 0.8, 0.7):.2f}")
    0.18
    """
    observed = arguments.within("r", r, -1, 1)
    null = _null(observed, (n, r1, r2), method, estimator, trend, alternative, tables)
    return null.pvalue(observed, alternative)[()]


def load_table(name: str = "product", *, tables: store.Folder = None) -> "pd.DataFrame":
    """Return a table of critical values.

    Parameters
    ----------
    name : {"product", "population", "surface", "trend"}
        The table.
    tables : path, optional
        A folder of tables that you generated, in place of the shipped ones.

    Returns
    -------
    DataFrame
        One row for each trend, length, cell and level, with the metadata in `attrs`.

    Raises
    ------
    TableError
        If the file is missing, damaged or in a newer format.

    Notes
    -----
    docs/tables.md describes the columns.

    Examples
    --------
    >>> table = load_table("population")
    >>> row = table.query("n == 30 and trend == 'c' and rho_x == rho_y == 0.9 and alpha == 0.05")
    >>> print(f"{row.critical_value.item():.2f}")
    0.71
    """
    rows, metadata = store.read_table(name, tables)
    frame = rows.cast(store.SCHEMAS[name]).to_pandas()
    frame.attrs = metadata
    return frame
