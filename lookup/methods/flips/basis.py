"""The basis in which a series' coefficients have nearly independent signs: cosines (the DCT-II).

They suit any series but one that alternates in sign. That is *mirrored* first: every other value
is negated, by true time, which makes it persistent and leaves r as it is.
"""

import numpy as np
import scipy  # Its fft loads on first use.

from critcorr.shapes.noise import has_gaps

_ALTERNATING = 0.25  # r1 r2 of two negative coefficients. Past it, cosines reject too often.
_ALTERNATING_WITH_GAPS = 0.05  # Gaps break the rhythm, and then a weaker one matters.


def cosines(series: np.ndarray) -> np.ndarray:
    """Return the coefficients along the last axis."""
    return scipy.fft.dct(series, norm="ortho")


def series_of(coefficients: np.ndarray) -> np.ndarray:
    """Return the series that have these coefficients."""
    return scipy.fft.idct(coefficients, norm="ortho")


def alternating(first: np.ndarray, second: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Mark the rows to be mirrored, given the members' lag-1 coefficients."""
    holed = has_gaps(steps)
    return (first < 0) & (first * second > np.where(holed, _ALTERNATING_WITH_GAPS, _ALTERNATING))


def coefficients(series: np.ndarray, mirrored: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return them, slowest first, for rows along the first axis, of which some are mirrored."""
    if not mirrored.any():
        return cosines(series)
    signs = np.where(mirrored[:, None] & (steps % 2 == 1), -1, 1)
    out = cosines(series * signs.reshape(len(signs), *[1] * (series.ndim - 2), -1))
    out[mirrored] = out[mirrored][..., ::-1]  # Mirroring turns the fastest swings into the slowest.
    return out
