"""Serial and partial serial correlations, as Quenouille (1949) defines them."""

import numpy as np

from critcorr.tables.store import FITTED_TERMS

MOST_LAGS = 100  # The work grows as the square of the lags.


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


def freedom(n: int, lags: int, trend: str) -> np.ndarray:
    """Return Student's degrees of freedom at each lag: one less than 1 / his variance."""
    return n - 2 * np.arange(1, lags + 1) + 1.0 - FITTED_TERMS[trend]
