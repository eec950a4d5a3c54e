"""Moments of a stationary two-dimensional AR(1) process (Anděl and Antoch 1998, section 2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from critcorr import arguments

_ROUNDING = 1e-12


@dataclass(frozen=True)
class BivariateAR1:
    """The process Z[t] = coefficients @ Z[t-1] + noise, with Z = (X, Y).

    Attributes
    ----------
    coefficients, covariance : ndarray
        The 2 by 2 matrices of the recursion, and of Z[t].
    correlation : float
        That of X[t] and Y[t]. `cross_correlation(lag)` gives the other lags.

    Examples
    --------
    >>> bivariate_ar1([[0, 0], [0, 0]], [[1, 0.5], [0.5, 1]]).correlation
    0.5
    """

    coefficients: np.ndarray
    covariance: np.ndarray

    @property
    def correlation(self) -> float:
        """The correlation of X[t] and Y[t]."""
        return self.cross_correlation(0)

    def cross_correlation(self, lag: int) -> float:
        """Return the correlation of X[t + lag] and Y[t]. The lag may be negative."""
        steps = arguments.count("the size of lag", abs(lag), 0)
        lagged = np.linalg.matrix_power(self.coefficients, steps) @ self.covariance
        value = lagged[0, 1] if lag >= 0 else lagged[1, 0]
        return float(value / np.sqrt(self.covariance[0, 0] * self.covariance[1, 1]))


def bivariate_ar1(coefficients: ArrayLike, noise_covariance: ArrayLike) -> BivariateAR1:
    """Return the covariance and correlations of a stationary two-dimensional AR(1) process.

    Parameters
    ----------
    coefficients : array_like
        The 2 by 2 matrix U of Z[t] = U @ Z[t-1] + noise. Its roots must be under 1 in size.
    noise_covariance : array_like
        The 2 by 2 covariance of the noise.

    Returns
    -------
    BivariateAR1
        With `covariance`, `correlation` and `cross_correlation(lag)`.

    Notes
    -----
    The covariance C solves C = U C U' + noise_covariance.

    References
    ----------
    Anděl, J. and Antoch, J. (1998). On Bartlett's test for correlation between time series.
    Kybernetika 34, 545-554.

    Examples
    --------
    Their Example 2 is uncorrelated at lag 0, yet the series are related:

    >>> s = -1368 / 3816
    >>> process = bivariate_ar1([[0.7, 0.3], [0.1, 0.5]], [[1, s], [s, 1]])
    >>> print(f"{abs(process.correlation):.5f} {process.cross_correlation(1):.5f}")
    0.00000 0.23604
    """
    from scipy.linalg import solve_discrete_lyapunov

    u = arguments.real("coefficients", coefficients).astype(float)
    s = arguments.real("noise_covariance", noise_covariance).astype(float)
    for name, matrix in (("coefficients", u), ("noise_covariance", s)):
        if matrix.shape != (2, 2) or not np.isfinite(matrix).all():
            raise ValueError(f"{name} must be a 2 by 2 matrix of finite numbers")
    root = np.abs(np.linalg.eigvals(u)).max()
    if root >= 1 - _ROUNDING:
        raise ValueError(f"the process is not stationary: coefficients has a root of size {root:g}")
    slack = _ROUNDING * np.abs(s).max()
    if abs(s[0, 1] - s[1, 0]) > slack or np.linalg.eigvalsh(s)[0] < -slack:
        raise ValueError("noise_covariance must be symmetric and positive semi-definite")
    covariance = solve_discrete_lyapunov(u, s)
    if (np.diag(covariance) <= 0).any():
        raise ValueError("noise_covariance leaves one series constant, so it has no correlation")
    return BivariateAR1(u, (covariance + covariance.T) / 2)
