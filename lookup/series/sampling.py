"""The sampling error of a correlation, or of a difference of two, in autocorrelated series.

To first order, the error of Fisher's z is the mean over time of a quadratic form v'Av, where v
holds the standardised series. For normal series the variance of that mean is a sum over lags, of
products of their auto- and cross-covariances (Bartlett 1946; Roy 1989).
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import fft

from critcorr.constants import SAMPLING_VALUES_PER_LAG

FEWEST = 4  # Independent values. With three, Fisher's z has no finite variance.
_LEAST_UNEXPLAINED = 1e-12  # Of 1 - r², below which it is rounding.


class SamplingError(NamedTuple):
    """The standard error on Fisher's scale, and the independent values that it rests on."""

    error: np.ndarray
    values: np.ndarray


def covariances(units: np.ndarray) -> np.ndarray:
    """Return (rows, i, j, lag) covariances of series i with series j so many steps earlier.

    `units` has the shape (rows, series, times), and each series has mean 0 and length 1.
    """
    rows, series, n = units.shape
    lags = np.arange(n // SAMPLING_VALUES_PER_LAG + 1)
    spectra = fft.rfft(units, size := fft.next_fast_len(n + len(lags), real=True))
    out = np.empty((rows, series, series, len(lags)))
    for i, j in itertools.combinations_with_replacement(range(series), 2):
        sums = fft.irfft(spectra[:, i] * spectra[:, j].conj(), size)
        out[:, i, j], out[:, j, i] = sums[:, lags], sums[:, -lags]
    return out * (n / (n - lags))


def _weights(n: int) -> np.ndarray:
    """Return how often each lag occurs in the square of a sum of n values, over n."""
    lags = np.arange(n // SAMPLING_VALUES_PER_LAG + 1)
    return np.where(lags, 2 * (1 - lags / n), 1)


def about_true_means(covariance: np.ndarray, n: int) -> np.ndarray:
    """Return the correlations with the slow swings put back that the series' own means took.

    Every covariance lacks that of the means, which is their own sum over lags.
    """
    summed = covariance @ _weights(n) / (n - _weights(n).sum())
    variances, axes = np.linalg.eigh(np.nan_to_num(summed + summed.mT) / 2)
    whole = covariance + ((axes * variances.clip(0)[:, None]) @ axes.mT)[..., None]
    deviations = np.sqrt(np.einsum("mii->mi", whole[..., 0]))
    return whole / (deviations[:, :, None] * deviations[:, None])[..., None]


def form_of(covariance: np.ndarray, i: int, j: int) -> np.ndarray:
    """Return for each row the matrix A of Fisher's z of series i and j."""
    r, form = covariance[:, i, j, 0], np.zeros(covariance.shape[:-1])
    form[:, i, j] = form[:, j, i] = 0.5
    form[:, i, i] = form[:, j, j] = -r / 2
    return form / np.maximum(1 - r * r, _LEAST_UNEXPLAINED)[:, None, None]


def sampling_error(covariance: np.ndarray, form: np.ndarray, n: int) -> SamplingError:
    """Return that of a form's mean over n times. It is never below that of independent ones."""
    ahead = np.einsum("mij,mjkl->mikl", form, covariance)
    behind = np.einsum("mij,mkjl->mikl", form, covariance)
    by_lag = 2 * np.einsum("mikl,mkil->ml", ahead, behind)
    at_once = np.maximum(by_lag[:, 0], np.finfo(float).tiny)
    total = np.maximum(by_lag @ _weights(n), at_once)
    count = np.maximum(n * at_once / total, FEWEST)
    # For independent values this gives Fisher's own variance, 1 / (n - 3).
    return SamplingError(np.sqrt(total / n * count / (count - 3)), count)
