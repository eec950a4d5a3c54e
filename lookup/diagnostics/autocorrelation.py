"""`autocorrelation`: the lag-1 estimates that the tables are keyed on."""

import numpy as np
from numpy.typing import ArrayLike

from critcorr import arguments
from critcorr.aliases import Numbers
from critcorr.cautions import ConstantInputWarning, warn
from critcorr.inputs import sentinels
from critcorr.series.residuals import ESTIMATORS, residuals
from critcorr.tables.store import FITTED_TERMS


def autocorrelation(
    x: ArrayLike,
    estimator: str = "least-squares",
    *,
    trend: str = "c",
    axis: int = 0,
    keep_sentinels: bool = False,
) -> Numbers:
    """Return the lag-1 autocorrelation along an axis.

    Parameters
    ----------
    x : array_like
        One series or many, of at least 3 values.
    estimator : {"least-squares", "end-weighted", "acf"}
        The slope of x[t] on x[t-1] with an intercept, which method "product" takes; the estimate
        that method "surface" takes; or the usual ratio of lagged products to squares.
    trend : {"c", "ct", "n"}
        What to remove first: the mean, a line, or nothing.
    axis : int
        The time axis.
    keep_sentinels : bool
        Take -999 and the like as data. By default they are refused.

    Returns
    -------
    float or ndarray
        One estimate a series. It is NaN for a series with a missing value.

    Warns
    -----
    ConstantInputWarning
        If a series is constant.

    Notes
    -----
    The least-squares slope can exceed 1 in size. docs/methods.md has the three formulas.

    References
    ----------
    Nakamura, A. O., Nakamura, M. and Orcutt, G. H. (1976). Testing for relationships between time
    series. Journal of the American Statistical Association 71, 214-222.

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
    if not keep_sentinels:
        sentinels.require_none("x", array)
    series = residuals(array.reshape(-1, array.shape[-1]), trend)
    if series.constant.any():
        warn("a series is constant, so its autocorrelation is NaN", ConstantInputWarning)
    return series.lag_one(estimator).reshape(array.shape[:-1])[()]
