"""The orthonormal bases in which a series' coefficients have nearly independent signs.

Cosines (the DCT-II) suit nearly every series. But a smooth series has a slope at its ends, which
every cosine lacks, and that ties their signs. It takes the *smooth basis*: the eigenvectors of the
second-difference penalty, which start with a constant and a line.
"""

import functools

import numpy as np
import scipy  # Its fft loads on first use.

# The smooth basis differs from the cosines only in how it mixes them, and the slow ones carry the
# variance. So mixing only this many gives a fast transform at any length.
_MIXED = 256
BY_MATRIX = 160  # Up to this length a matrix product is quicker than a fast transform.


@functools.lru_cache(maxsize=64)
def _mixing(size: int) -> np.ndarray:
    """Return the rotation from cosine coefficients to those of the smooth basis."""
    second_difference = np.diff(np.eye(size), 2, axis=0)
    curves = np.linalg.svd(second_difference, full_matrices=False)[2][::-1]
    return scipy.fft.dct(
        np.vstack([np.full(size, size**-0.5), _line(size), curves]), norm="ortho"
    ).T


@functools.lru_cache(maxsize=64)
def _cosines(n: int) -> np.ndarray:
    return scipy.fft.dct(np.eye(n), norm="ortho")


def _to_cosines(rows: np.ndarray) -> np.ndarray:
    n = rows.shape[-1]
    if n > BY_MATRIX:
        return scipy.fft.dct(rows, norm="ortho")
    return (rows.reshape(-1, n) @ _cosines(n)).reshape(rows.shape)


def _line(n: int) -> np.ndarray:
    line = np.arange(n) - (n - 1) / 2
    return line / np.sqrt(line @ line)


def _to_smooth(rows: np.ndarray) -> np.ndarray:
    n = rows.shape[-1]
    line, size = _line(n), min(n, _MIXED)
    slope = np.vecdot(rows, line)
    out = _to_cosines(rows - slope[..., None] * line)
    out[..., :size] = out[..., :size] @ _mixing(size)
    out[..., 1] += slope
    return out


def from_smooth(coefficients: np.ndarray) -> np.ndarray:
    """Return the series that have these coefficients in the smooth basis."""
    n = coefficients.shape[-1]
    size, cosines = min(n, _MIXED), coefficients.copy()
    cosines[..., 1] = 0
    cosines[..., :size] = cosines[..., :size] @ _mixing(size).T
    return scipy.fft.idct(cosines, norm="ortho") + coefficients[..., 1:2] * _line(n)


def coefficients(series: np.ndarray, smooth: np.ndarray) -> np.ndarray:
    """Transform an array whose last two axes are (rows, n). `smooth` rows take that basis."""
    if smooth.all():
        return _to_smooth(series)
    out = _to_cosines(series)
    if smooth.any():
        out[..., smooth, :] = _to_smooth(series[..., smooth, :])
    return out


def series(coefficients: np.ndarray, smooth: np.ndarray) -> np.ndarray:
    """Invert `coefficients`."""
    if smooth.all():
        return from_smooth(coefficients)
    out = scipy.fft.idct(coefficients, norm="ortho")
    if smooth.any():
        out[..., smooth, :] = from_smooth(coefficients[..., smooth, :])
    return out
