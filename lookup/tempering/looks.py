"""The looks of a series: its innovations, filtered into AR(1) series with known coefficients."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft

from critcorr.constants import (
    FAST_COEFFICIENT,
    FLOOR,
    GAP_STEPS,
    LOOK_PADDING,
    RANK_RESOLUTION,
    SLOW_COUNT,
)
from critcorr.series.bands import WHOLE, Band, mean_step
from critcorr.series.ranks import centred_ranks_of_codes
from critcorr.tempering.models import TAPS
from critcorr.tempering.rows import Fits

_TINY = np.float32(1e-30)  # Added to a sum of squares that may be zero.
# The kernel takes as long for one series as for 16. From this many of one length, it is the quicker
# way.
_SIDE_BY_SIDE = 8


class Tempered(NamedTuple):
    """Rows of tempered series, in single precision, with zeros where a value is missing."""

    # Of shape (rows, 3, times): the white series, the fast look and the slow look. Under
    # `prewhiten` or a band there is only the white series, and it is the look.
    series: np.ndarray
    present: np.ndarray
    ar_coefficients: np.ndarray  # Of shape (rows, looks).
    hold: np.ndarray  # The mean number of times for which a value is held. It is usually 1.
    width: np.ndarray  # The share of all frequencies that lie in the band.
    free: np.ndarray  # The share of the degrees of freedom that the fit left.

    @property
    def looks(self) -> np.ndarray:
        """The series that are tested."""
        return self.series[:, -self.ar_coefficients.shape[1] :]

    def at(self, times: np.ndarray | slice) -> "Tempered":
        """Return them at some of their times."""
        return self._replace(series=self.series[..., times], present=self.present[:, times])


def ar_coefficients_of(fits: Fits) -> np.ndarray:
    """Return the AR coefficients of both looks: the series' own, within the limits of each."""
    n, autocorrelation = fits.counts, fits.models.autocorrelation
    # At this coefficient, Bartlett's effective length n (1 - φ²) / (1 + φ²) is SLOW_COUNT.
    slowest = np.sqrt(np.maximum(n - SLOW_COUNT, 0) / (n + SLOW_COUNT))
    fast = np.minimum(np.maximum(autocorrelation, -FAST_COEFFICIENT), FAST_COEFFICIENT)
    return np.column_stack([fast, np.maximum(np.minimum(autocorrelation, slowest), fast)])


@functools.lru_cache(maxsize=4096)
def _padded(n: int) -> int:
    """Return a length for the Fourier transform at which the filters hardly wrap round."""
    return fft.next_fast_len(n + int(LOOK_PADDING * n) + TAPS, real=True)


def _delays(filters: np.ndarray, size: int) -> np.ndarray:
    """Return for each frequency the rotation that undoes the phase shift of a filter.

    Two series have different filters. Left in, their shifts would move a relation away from lag 0.
    """
    response = fft.rfft(filters.astype(np.float32), size)
    return response.conj() / (np.abs(response) + _TINY)


def coloured(spectra: np.ndarray, ar_coefficients: np.ndarray, size: int) -> np.ndarray:
    """Return (rows, looks, size) AR(1) series, from the transforms of white ones."""
    rho = ar_coefficients.astype(np.float32)[..., None]
    half_angles = np.arange(spectra.shape[-1], dtype=np.float32) * np.float32(np.pi / size)
    bend = 4 * np.sin(half_angles) ** 2
    return fft.irfft(spectra[:, None] * (1 / np.sqrt((1 - rho) ** 2 + rho * bend)), size)


def recoloured(
    fits: Fits,
    ar_coefficients: np.ndarray,
    band: Band = WHOLE,
    causal: bool = False,
    which: int = 0,
    compiled: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the innovations as AR(1) series with these coefficients, and the band's width.

    The series have their gaps closed up, and a mean of zero. They are linear in the innovations.
    `causal` leaves the filters' phase shift in. `which` chooses among the series that each model
    was applied to.
    """
    innovations, width = fits.models.innovations[:, which], np.ones(len(ar_coefficients))
    out = np.zeros((*ar_coefficients.shape, innovations.shape[1]), np.float32)
    counts = np.unique(fits.counts)
    for n in counts[counts > 0].tolist():
        rows = slice(None) if len(counts) == 1 else np.flatnonzero(fits.counts == n)
        if (
            compiled
            and not causal
            and band == WHOLE
            and len(numbers := np.arange(len(out))[rows]) >= _SIDE_BY_SIDE
        ):
            from critcorr.tempering.kernels.colours import recolour

            arrays = (
                np.ascontiguousarray(v) for v in (innovations, fits.models.filters, ar_coefficients)
            )
            recolour((*arrays, out), numbers, n, _padded(n))
            continue
        size, e = _padded(n), innovations[rows, :n].astype(np.float32)
        spectra = fft.rfft(e - e.mean(axis=1, keepdims=True), size)
        if not causal:
            spectra *= _delays(fits.models.filters[rows], size)
        if band != WHOLE:
            times = fits.times[np.nonzero(fits.kept[rows])[1].reshape(-1, n)]
            inside = band.holds(fft.rfftfreq(size) / mean_step(times, fits.hold[rows, None]))
            # Because of the floor, the innovations of a smoothed series are nearly empty at short
            # periods. What is there has leaked from the ends of the record, and is few independent
            # values. So such a band counts as narrower, in proportion to its power.
            share = np.vecdot(unit(np.abs(spectra)) ** 2, inside)
            width[rows] = np.maximum(np.minimum(inside.mean(axis=1), share / FLOOR), 1 / size)
            spectra = spectra * inside
        series = coloured(spectra, ar_coefficients[rows], size)[..., :n]
        out[rows, :, :n] = series - series.mean(axis=-1, keepdims=True)
    return out, width


def unit(series: np.ndarray) -> np.ndarray:
    """Return series of unit length along the last axis. Zeros stay zeros."""
    return series * (1 / np.sqrt(np.vecdot(series, series) + _TINY))[..., None]


def ranks_of(series: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Return unit series as their ranks, of unit length too."""
    scale = (np.sqrt(np.count_nonzero(present, axis=1)) / RANK_RESOLUTION)[:, None]
    each = [centred_ranks_of_codes(np.rint(v * scale), present) for v in series.swapaxes(0, 1)]
    return unit(np.stack(each, axis=1))


def with_past(fits: Fits) -> np.ndarray:
    """Mark the times whose innovation has its whole past, with no gap among its lags."""
    if fits.kept.all() and np.ptp(np.diff(fits.times)) == 0:
        return np.arange(len(fits.times)) >= fits.models.order[:, None]
    marks = fits.present.copy()
    for n in np.unique(fits.counts[fits.counts > 0]).tolist():
        rows, place = np.flatnonzero(fits.counts == n), np.arange(n)
        steps = np.diff(fits.times[np.nonzero(fits.kept[rows])[1].reshape(-1, n)], prepend=-np.inf)
        broken = steps > GAP_STEPS * np.median(steps, axis=1, keepdims=True)
        whole = (
            place - np.maximum.accumulate(broken * place, axis=1) >= fits.models.order[rows, None]
        )
        marks[rows] &= np.take_along_axis(whole, fits.starts[rows].cumsum(axis=1) - 1, axis=1)
    return marks


def temper(
    fits: Fits,
    prewhiten: bool = False,
    band: Band = WHOLE,
    ranks: bool = False,
    compiled: bool = False,
) -> Tempered:
    """Return both looks of each series. For `prewhiten` or a band, return one that is white.

    Ranks are taken last, since the ranks of a series no longer have its shapes.
    """
    white = np.zeros((len(fits.counts), 1))
    ar_coefficients = white if prewhiten or band != WHOLE else ar_coefficients_of(fits)
    each = white if ar_coefficients is white else np.hstack([white, ar_coefficients])
    closed, width = recoloured(fits, each, band, causal=prewhiten, compiled=compiled)
    series, present = fits.spread(closed), fits.present
    if prewhiten:
        present = with_past(fits)
        series *= present[:, None]
    series = ranks_of(unit(series), present) if ranks else unit(series)
    free = 1 - (fits.models.fitted - prewhiten * fits.models.order) / np.maximum(fits.counts, 1)
    return Tempered(series, present, ar_coefficients, fits.hold, width, free)
