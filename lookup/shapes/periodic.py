"""Periodograms at the true times, and the seasons that are worth trying in any record."""

import functools

import numpy as np
import scipy  # Its fft loads on first use.

from critcorr.shapes.noise import has_gaps

# Steps in a year, a week or a day, as quarters, months, weeks, days, hours and half hours give.
SEASONS = (4, 5, 7, 12, 24, 48, 365.25 / 7, 168, 365.25)
HARMONICS = (1, 2, 3, 6, 12, 24)  # A season is tried with so many, from a wave to a sharp pattern.
_FOR_A_PATTERN = 1.8  # Cycles. Two must do even when a lag or a gap has taken a few values.


def transform_size(span: int, padding: int) -> int:
    """Return a quick length of transform, with so many ordinates to each Fourier frequency."""
    return padding * scipy.fft.next_fast_len(span, real=True)


def periodogram(e: np.ndarray, steps: np.ndarray, size: int) -> np.ndarray:
    """Return the share of centred unit series that a wave explains, at frequencies k / size."""
    placed, n = np.zeros((*e.shape[:-1], size), np.float32), e.shape[-1]
    if not has_gaps(steps).any():
        placed[..., :n] = e
    else:
        places = ((steps - steps[:, :1]) % size).reshape(len(steps), *[1] * (e.ndim - 2), n)
        np.put_along_axis(placed, places, e, axis=-1)
    power = np.square(np.abs(scipy.fft.rfft(placed, overwrite_x=True)))
    power *= np.float32(2 / n)
    power[..., -1] /= 2  # The last ordinate has no sine.
    return power


def summing() -> np.ndarray:
    """Return the matrix that sums the first so many harmonics, for each count in HARMONICS."""
    return (np.arange(HARMONICS[-1])[:, None] < HARMONICS).astype(np.float32)


def harmonics(periods: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the ordinates of each period's harmonics, and the columns that each count takes.

    A harmonic faster than two steps gets ordinate 0, which holds no power.
    """
    frequencies = np.arange(1, HARMONICS[-1] + 1) / periods[..., None]
    ordinates = np.where(frequencies <= 0.5, np.round(frequencies * size), 0).astype(int)
    return ordinates, np.minimum(2 * np.array(HARMONICS), np.ceil(periods[..., None]) - 1)


def fits(periods: np.ndarray, span: int) -> np.ndarray:
    """Mark each period's counts of harmonics that a record can show, and that add to the last.

    A wave needs about one cycle, and a pattern about two.
    """
    longest = np.where(np.array(HARMONICS) == 1, span + 1, span / _FOR_A_PATTERN)
    return (periods[..., None] >= 2 * np.r_[0, HARMONICS[:-1]] + 2) & (
        periods[..., None] <= longest
    )


@functools.lru_cache(maxsize=256)
def usual_seasons(span: int, size: int) -> tuple[np.ndarray, ...]:
    """Return the seasons' ordinates, a matrix that sums them by season, and each one's columns."""
    ordinates, columns = harmonics(np.array(SEASONS), size)
    tried = fits(np.array(SEASONS), span)
    seasons = [ordinates[period, : HARMONICS[count]] for period, count in np.argwhere(tried)]
    used = np.unique(np.concatenate(seasons))
    return used, np.array([np.isin(used, own) for own in seasons], np.float32).T, columns[tried]
