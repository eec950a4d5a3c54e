"""Granger's (1963) quick test for serial correlation, and its approximate power."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from critcorr import arguments
from critcorr.aliases import Numbers
from critcorr.cautions import ShortSeriesWarning, warn
from critcorr.inputs import sentinels

ADVISED_LENGTH = 100  # Granger's own advice.


@dataclass(frozen=True)
class RunsTestResult:
    """The result of `runs_test`. It unpacks to (statistic, pvalue).

    Attributes
    ----------
    statistic, pvalue : float
        Granger's S, which persistence makes negative, and its two-sided p-value.
    n, runs : int
        The values, and the runs on one side of the cut-off.
    cutoff : float
        The cut-off that was used.

    Examples
    --------
    >>> s, p = runs_test(np.tile([1, 1, -1, -1], 30))
    >>> s, p
    (0.0, 1.0)
    """

    statistic: float
    pvalue: float
    n: int
    runs: int
    cutoff: float

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))


def count_runs(values: np.ndarray, cutoff: float | None = None) -> RunsTestResult | None:
    """Return the test at the first cut-off that obeys the rule, if any does."""
    n = len(values)
    candidates = [cutoff]
    if cutoff is None:
        median = np.median(values)
        # With many ties at the median, the next value up may be the one that splits the series.
        candidates = [0.0, values.mean(), median, values[values > median].min(initial=np.inf)]
    for k in candidates:
        above = values >= k
        a = int(above.sum())
        if n <= 3 * a <= 2 * n:
            runs = 1 + int(np.count_nonzero(above[1:] != above[:-1]))
            s = n * runs / (2 * a * (n - a)) - 1
            return RunsTestResult(s, float(2 * ndtr(-abs(s) * n**0.5)), n, runs, float(k or 0))
    return None


def runs_test(
    x: ArrayLike, cutoff: float | None = None, *, keep_sentinels: bool = False
) -> RunsTestResult:
    """Test a series with no trend in its mean for serial correlation (Granger 1963, section 4).

    Parameters
    ----------
    x : array_like
        One series, with no missing values.
    cutoff : float, optional
        It must leave a third of the values on each side. By default it is the first of zero, the
        mean and the median to do so.
    keep_sentinels : bool
        Take -999 and the like as data. By default they are refused.

    Returns
    -------
    RunsTestResult
        With `statistic`, `pvalue`, `n`, `runs` and `cutoff`.

    Warns
    -----
    ShortSeriesWarning
        Below 100 values, as he advises.

    Notes
    -----
    With T runs, a values below the cut-off and b not, S = n T / (2 a b) - 1 is about normal with
    variance 1 / n. Cut at zero, the test is unchanged by any trend in variance.

    References
    ----------
    Granger, C. W. J. (1963). A quick test for serial correlation suitable for use with
    non-stationary time series. Journal of the American Statistical Association 58, 728-736.

    Examples
    --------
    >>> result = runs_test(np.tile([1, 1, -1, -1], 30))
    >>> result.runs, result.statistic
    (60, 0.0)
    """
    values = arguments.one_series("x", x)
    if len(values) < 3:
        raise ValueError(f"x needs at least 3 values, not {len(values)}")
    if not keep_sentinels:
        sentinels.require_none("x", values)
    result = count_runs(values, cutoff)
    if result is None:
        subject = "no cut-off leaves" if cutoff is None else f"cutoff={cutoff} does not leave"
        reason = ": x is constant or has too many ties" if cutoff is None else ""
        raise ValueError(f"{subject} a third of the values on each side{reason}")
    if result.n < ADVISED_LENGTH:
        warn(
            f"the runs test has little power and a rough p-value with {result.n} values; "
            f"Granger advises at least {ADVISED_LENGTH}",
            ShortSeriesWarning,
        )
    return result


def runs_test_power(
    phi: ArrayLike, n: ArrayLike, tau: ArrayLike = 1.0, alpha: ArrayLike = 0.05
) -> Numbers:
    """Return the approximate power of `runs_test` against a Markov chain (Granger 1963, 2.1).

    Parameters
    ----------
    phi : array_like
        The lag-1 correlation of the signs: (2 / pi) asin(rho) for a normal series cut at its mean.
    n : array_like
        The length of the series.
    tau : array_like
        The ratio of values below the cut-off to values above it.
    alpha : array_like
        The two-sided level.

    Returns
    -------
    float or ndarray
        The chance of rejecting. The arguments broadcast.

    Notes
    -----
    It is a normal approximation, meant for 100 values or more.

    References
    ----------
    Granger, C. W. J. (1963). A quick test for serial correlation suitable for use with
    non-stationary time series. Journal of the American Statistical Association 58, 728-736.

    Examples
    --------
    >>> print(f"{runs_test_power(0.2, 100):.3f}")
    0.516
    """
    sign, size = arguments.within("phi", phi, -1, 1), arguments.lengths(n, 3)
    ratio = arguments.within("tau", tau, 1e-6, 1e6)
    variance = (1 - sign) * (ratio + sign * (1 - ratio + ratio**2)) / ratio
    if (variance <= 0).any():
        raise ValueError("phi and tau describe no Markov chain whose runs vary")
    limit, shift = -ndtri(arguments.level("alpha", alpha) / 2), sign * np.sqrt(size)
    return (ndtr((shift - limit) / variance**0.5) + ndtr((-shift - limit) / variance**0.5))[()]
