"""*Looks*: the innovations of a series, given a known AR(1) memory."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft

from critcorr.series.bands import WHOLE, Band, mean_step
from critcorr.tempering.fit import FLOOR
from critcorr.tempering.models import TAPS
from critcorr.tempering.rows import Fits

FAST_MEMORY = 0.2  # The largest coefficient of the fast look, and the most negative of either.
SLOW_COUNT = 50  # The slow look leaves a pair about this many independent values.
_TINY = np.float32(1e-30)  # Added to a sum of squares that may be zero.
_SIDE_BY_SIDE = 8  # Series of one length. The kernel takes as long for fewer as for 16.
_RANKED = 2**-6  # Of a standard deviation. What differs by less, as at rest, is tied.


class Tempered(NamedTuple):
    """Rows of tempered series, in single precision, with zeros where a value is missing."""

    series: np.ndarray  # (rows, 3, times): white, fast and slow. Or only white, which is the look.
    present: np.ndarray
    memories: np.ndarray  # (rows, looks): their AR(1) coefficients.
    hold: np.ndarray  # The rows for which each value is held.
    width: np.ndarray  # The share of the frequencies that they have.
    free: np.ndarray  # The share of the values that the fit left.

    @property
    def looks(self) -> np.ndarray:
        """The series that are tested."""
        return self.series[:, -self.memories.shape[1] :]

    def at(self, times: np.ndarray | slice) -> "Tempered":
        """Return them at some of their times."""
        return self._replace(series=self.series[..., times], present=self.present[:, times])


def memories_of(fits: Fits) -> np.ndarray:
    """Return the coefficients of both looks: as much of the series' own as each may have."""
    n, autocorrelation = fits.counts, fits.models.autocorrelation
    slowest = np.sqrt(np.maximum(n - SLOW_COUNT, 0) / (n + SLOW_COUNT))  # By Bartlett's formula.
    fast = np.minimum(np.maximum(autocorrelation, -FAST_MEMORY), FAST_MEMORY)
    return np.column_stack([fast, np.maximum(np.minimum(autocorrelation, slowest), fast)])


@functools.lru_cache(maxsize=4096)
def _padded(n: int) -> int:
    """Return a length that leaves room for the filters and for the slow look's memory."""
    return fft.next_fast_len(n + n // 4 + TAPS, real=True)


def _delays(filters: np.ndarray, size: int) -> np.ndarray:
    """Return by frequency what undoes the filters' delay, so that lag 0 stays lag 0."""
    response = fft.rfft(filters.astype(np.float32), size)
    return response.conj() / (np.abs(response) + _TINY)


def coloured(spectra: np.ndarray, memories: np.ndarray, size: int) -> np.ndarray:
    """Return (rows, looks, size) AR(1) series, from the transforms of white ones."""
    rho = memories.astype(np.float32)[..., None]
    half_angles = np.arange(spectra.shape[-1], dtype=np.float32) * np.float32(np.pi / size)
    bend = 4 * np.sin(half_angles) ** 2
    return fft.irfft(spectra[:, None] * (1 / np.sqrt((1 - rho) ** 2 + rho * bend)), size)


def recoloured(
    fits: Fits,
    memories: np.ndarray,
    band: Band = WHOLE,
    causal: bool = False,
    which: int = 0,
    compiled: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the innovations as closed-up series with these coefficients, and the band's width.

    `causal` keeps the filters' delay. `which` chooses among the series that each model was applied
    to. The result is linear in them, and has a mean of zero.
    """
    innovations, width = fits.models.innovations[:, which], np.ones(len(memories))
    out = np.zeros((*memories.shape, innovations.shape[1]), np.float32)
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

            arrays = (np.ascontiguousarray(v) for v in (innovations, fits.models.filters, memories))
            recolour((*arrays, out), numbers, n, _padded(n))
            continue
        size, e = _padded(n), innovations[rows, :n].astype(np.float32)
        spectra = fft.rfft(e - e.mean(axis=1, keepdims=True), size)
        if not causal:
            spectra *= _delays(fits.models.filters[rows], size)
        if band != WHOLE:
            times = fits.times[np.nonzero(fits.kept[rows])[1].reshape(-1, n)]
            inside = band.holds(fft.rfftfreq(size) / mean_step(times, fits.hold[rows, None]))
            # The floor leaves a smoothed series nearly empty in its fast bands. What is there
            # has leaked from the ends of the record, so the band counts as that much narrower.
            share = np.vecdot(unit(np.abs(spectra)) ** 2, inside)
            width[rows] = np.maximum(np.minimum(inside.mean(axis=1), share / FLOOR), 1 / size)
            spectra = spectra * inside
        series = coloured(spectra, memories[rows], size)[..., :n]
        out[rows, :, :n] = series - series.mean(axis=-1, keepdims=True)
    return out, width


def unit(series: np.ndarray) -> np.ndarray:
    """Return series of unit length along the last axis. Zeros stay zeros."""
    return series * (1 / np.sqrt(np.vecdot(series, series) + _TINY))[..., None]


def ranks_of(series: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Return unit series as their ranks, of unit length too."""
    from scipy.stats import rankdata

    counts = np.count_nonzero(present, axis=1)[:, None, None]
    rounded = np.round(series * (np.sqrt(counts) / _RANKED))
    ranks = rankdata(np.where(present[:, None], rounded, np.inf), axis=-1)
    return unit(((ranks - (counts + 1) / 2) * present[:, None]).astype(np.float32))


def with_past(fits: Fits) -> np.ndarray:
    """Mark the times that have an innovation of their own: no gap lies in the past it takes."""
    marks = fits.present.copy()
    for n in np.unique(fits.counts[fits.counts > 0]).tolist():
        rows, place = np.flatnonzero(fits.counts == n), np.arange(n)
        steps = np.diff(fits.times[np.nonzero(fits.kept[rows])[1].reshape(-1, n)], prepend=-np.inf)
        broken = steps > 1.5 * np.median(steps, axis=1, keepdims=True)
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
    """Return both looks of each series; or for `prewhiten` or a band, one with no memory.

    Ranks are taken last, since they would bend the shapes.
    """
    white = np.zeros((len(fits.counts), 1))
    memories = white if prewhiten or band != WHOLE else memories_of(fits)
    each = white if memories is white else np.hstack([white, memories])
    closed, width = recoloured(fits, each, band, causal=prewhiten, compiled=compiled)
    series, present = fits.spread(closed), fits.present
    if prewhiten:
        present = with_past(fits)
        series *= present[:, None]
    series = ranks_of(unit(series), present) if ranks else unit(series)
    free = 1 - (fits.models.fitted - prewhiten * fits.models.order) / np.maximum(fits.counts, 1)
    return Tempered(series, present, memories, fits.hold, width, free)
