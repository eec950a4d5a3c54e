"""One tempered series against many, at many lags, by a few matrix products.

At each lag the one series is shifted onto the times of the others, and is a row of its own. A
*window* is the slice of a series' times that meets the other series at some lag.
"""

import numpy as np
from scipy import fft

from critcorr.measuring.pairs import Pairs
from critcorr.tempering.looks import Tempered
from critcorr.tempering.pair import counted, spectrum

MOST_OUTSIDE = 128  # If a window leaves out more times, its own Fourier transform is faster.
_AT_ONCE = 256  # Rows of the Toeplitz matrices that are held at a time.


def _inside(windows: list[slice], n: int) -> np.ndarray:
    """Mark which of n times lie in each window."""
    return np.array([(own.start <= np.arange(n)) & (np.arange(n) < own.stop) for own in windows])


def _overlaps(x: np.ndarray, y: np.ndarray, windows: list[slice]) -> np.ndarray:
    """Return what `pair` finds for the overlap of the spectra, by row of y and by lag.

    The sum of x's spectrum times y's periodogram is a quadratic form y'Ty, with a Toeplitz matrix.
    A window only takes a few rows and columns out of that, so y needs no transform at each lag.
    """
    time, inside = np.arange(y.shape[1]), _inside(windows, y.shape[1]).astype(float)
    spectra = [spectrum(row[None, own], None)[0] for row, own in zip(x, windows, strict=True)]
    sizes = np.array([2 * (len(each) - 1) for each in spectra])
    form, by_distance = np.empty((len(y), len(windows))), np.empty(inside.shape)
    for size in np.unique(sizes):
        of_x = np.array([spectra[k] for k in np.flatnonzero(sizes == size)], float)
        form[:, sizes == size] = np.abs(fft.rfft(y, size)) ** 2 @ of_x.T
        by_distance[sizes == size] = fft.fft(of_x, size).real[:, : len(time)]
    every_lag, every_time = np.nonzero(inside == 0)
    for start in range(0, len(every_lag), _AT_ONCE):
        lag, outside = every_lag[start : start + _AT_ONCE], every_time[start : start + _AT_ONCE]
        rows = by_distance[lag[:, None], np.abs(outside[:, None] - time)] * (1 + inside[lag])
        form -= (y[:, outside] * (y @ rows.T)) @ (lag[:, None] == np.arange(len(windows)))
    # By Parseval's theorem, this is twice the sum of y's periodogram over its half of the circle.
    total = sizes * (y**2 @ inside.T) + (y @ inside.T) ** 2 + (y @ (inside * (-1) ** time).T) ** 2
    return (sizes + 2) * form / np.where(total > 0, total, np.inf)


def pair_at_lags(x: Tempered, y: Tempered, of_x: list[slice], of_y: list[slice]) -> np.ndarray:
    """Return the records of `pair` by row of y and by lag, given one row of x and the windows."""
    (rows, n), lags = y.present.shape, len(of_x)
    series, present = np.zeros((lags, x.series.shape[1], n), np.float32), np.zeros((lags, n), bool)
    for k, (own, window) in enumerate(zip(of_x, of_y, strict=True)):
        series[k, :, window], present[k, window] = x.series[0, :, own], x.present[0, own]
    x = Tempered(series, present, *(v.repeat(lags, axis=0) for v in x[2:]))
    pairs = Pairs(series, y.series, np.tile(np.arange(lags), rows), np.arange(rows).repeat(lags))
    overlap = _overlaps(series[:, 0], y.series[:, 0].astype(float), of_y)
    inside = _inside(of_y, n).astype(np.float32)
    alike = np.vecdot(x.looks[:, 0], x.looks[:, -1]) * ((y.looks[:, 0] * y.looks[:, -1]) @ inside.T)
    return counted(x, y, pairs, overlap.ravel(), alike.ravel()).reshape(rows, lags)
