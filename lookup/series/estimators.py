"""The lag-1 autocorrelation of residuals. docs/methods.md defines the three estimators.

The kernel defines two of them again in `critcorr.generate.estimators`; a test holds them equal.
"""

import numpy as np

from critcorr.series.residuals import ROUNDING_OF_FIT, Residuals

ESTIMATORS = ("least-squares", "end-weighted", "acf")


def lag_one(series: Residuals, estimator: str) -> np.ndarray:
    """Return each row's lag-1 autocorrelation."""
    d, square, n = series.values, series.square, series.values.shape[1]
    if estimator == "least-squares":
        earlier = d[:, :-1] - d[:, :-1].mean(axis=1, keepdims=True)
        spread = np.vecdot(earlier, earlier)
        # No slope exists when all values but the last are equal.
        return np.vecdot(earlier, d[:, 1:]) / np.where(
            spread > ROUNDING_OF_FIT * square, spread, np.nan
        )
    lag = np.vecdot(d[:, 1:], d[:, :-1])
    if estimator == "acf":
        return lag / square
    ends = 0.5 * (d[:, 0] ** 2 + d[:, -1] ** 2)
    # The 3 and the 6 are part of the estimator that keys the shipped table, and cannot change.
    weight = np.minimum(np.maximum(3 * lag / (square - ends) + 6 / n, -1), 1)
    return np.maximum((lag + weight * ends) / square, -1)
