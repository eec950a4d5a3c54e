"""How unlikely chance is to give every member so much of one shape.

A member's *gain* from a shape is twice the log likelihood that the shape adds to its fit. Without
the shape it follows the chi-squared law, unless the noise is unlike that of the fit in one of the
three ways below. Each of those gives a factor by which chance gains are larger.
"""

import numpy as np
from scipy.special import chdtrc

from critcorr.shapes.noise import NOTHING

_OF_SHAPES = 0.3  # Shapes not yet found can correlate the innovations this much themselves.
_LARGE = 4  # Squared innovations count up to this, so that a few shocks make no heavy tails.
_BLOCK = 8  # Fourier frequencies whose median is the level of a spectrum, whatever its peaks.


def joint(gains: np.ndarray) -> np.ndarray:
    """Return the geometric mean over the members, since the harm to r goes by their product."""
    return np.sqrt(np.abs(gains[:, 0] * gains[:, 1]))


def log_bound(gain: np.ndarray, columns: np.ndarray | int) -> np.ndarray:
    """Return Chernoff's bound on the log of the chi-squared tail, which is quick."""
    far = np.maximum(gain, columns)
    return (columns - far + columns * np.log(far / columns)) / 2


def log_tail(gain: np.ndarray, columns: np.ndarray | int) -> np.ndarray:
    """Return the log of that tail. The bound takes over where it underflows."""
    tail = np.log(chdtrc(columns, gain) + np.finfo(float).tiny)
    return np.minimum(tail, log_bound(gain, columns))


def relation(c: np.ndarray, n: int) -> np.ndarray:
    """Return the factor for related series, in both of which one chance feature shows.

    For n innovations of correlation c it is 1 + |c|. It sets in from two standard errors of c.
    """
    return 1 + np.clip(2 * (np.abs(c) - max(2 / n**0.5, _OF_SHAPES)), 0, np.abs(c))


def meeting(e: np.ndarray) -> np.ndarray:
    """Return the factor for pairs of unit innovations that are large at the same times."""
    n = e.shape[-1]
    squares = np.minimum(e * e, _LARGE / n)
    overlap = n * np.vecdot(squares[:, 0], squares[:, 1]) / (squares.sum(-1).prod(1) + NOTHING)
    return np.clip(overlap - n**-0.5, 1, _LARGE - 1)


def colour(power: np.ndarray, n: int) -> np.ndarray:
    """Return the factor for innovations whose periodograms are high in one band, as if smoothed."""
    count = max(1, n // (2 * _BLOCK))
    width = power.shape[-1] // count
    blocks = power[..., : count * width].reshape(*power.shape[:2], count, width)
    level = np.sort(blocks)[..., width // 2] + NOTHING
    level /= level.mean(axis=-1, keepdims=True)
    return np.maximum(np.vecdot(level[:, 0], level[:, 1]) / count - 1 / _BLOCK, 1)
