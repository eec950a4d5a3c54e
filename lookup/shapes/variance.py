"""A variance that changes in both series, which makes their large values meet."""

from typing import Any

import numpy as np

from critcorr.shapes.noise import centred, decaying, unit

NOTABLE = 1.25  # Where the ratio is always applied, a smaller one is noise, and goes unmentioned.
_HEAVY = 2.0  # Over sqrt(n): the excess of kurtosis / 3 that about 2% of normal pairs reach.
_MEETING = 1.5  # Over sqrt(n): one standard error of the mean product of squared ranks.
# A true correlation c makes large values meet too, by 1 + 2 c² for normal ones. A shape that was
# missed raises c as well, so only this multiple of c² is excused.
_EXCUSED = 1.75
_NARROWEST = 0.5  # Of the usual variance. Smaller estimates are mostly noise.
_ONE_SIDED = 0.16  # |mean sign| of innovations that are mostly on one side: 58% against 42%.
_FAINT = 0.1  # Of the mean square. A quarter of normal values lie below it, and most sparse ones.
_SURPRISING = 4.0  # Standard deviations, for a coincidence of spikes under random pairing.
_NEARBY = 3  # Steps each way over which a changing variance is taken to be steady.
_NEARBY_NOISE = 1.5  # Standard errors taken off that estimate, which spikes make noisy.
_STRETCHES = 10  # Each holds about a turn of a cycle that has too few turns to average out.
_LEAST_LOST = 1e-6  # Of a value, in a step. With less, the geometric sum below would be rounding.


def _mean(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the mean product of two series of shares, as a multiple of that of even ones."""
    return np.vecdot(first, second) * first.shape[-1]


def _may_change(first: np.ndarray, second: np.ndarray, ranks: bool) -> np.ndarray:
    """Mark the pairs whose squared unit innovations suggest a shared change of variance.

    Any such change gives both series heavy tails, which is the sharper sign. Ranks have no tails,
    so for them the sign is that large values meet.
    """
    error = first.shape[-1] ** -0.5
    if ranks:
        return _mean(first, second) > 1 + _MEETING * error
    return _mean(first, first) * _mean(second, second) > (3 * (1 + _HEAVY * error)) ** 2


def _overlap_error(squares: np.ndarray) -> np.ndarray:
    """Return the standard deviation of the mean product, if times were paired at random."""
    return np.sqrt(np.abs(_mean(squares, squares) - 1).prod(axis=1) / squares.shape[-1])


def chance_spikes(innovations: np.ndarray) -> np.ndarray:
    """Mark the pairs of one-sided or sparse series, like rain, whose spikes meet as chance would.

    Such meetings are the whole upper tail of r. To allow for them would leave a test that never
    rejects.
    """
    e = unit(centred(innovations))
    squares, n = e * e, e.shape[-1]
    one_sided = np.abs(2 * np.count_nonzero(e > 0, axis=-1) - n) > _ONE_SIDED * n
    sparse = 2 * np.count_nonzero(squares < _FAINT / n, axis=-1) > n
    overlap = _mean(squares[:, 0], squares[:, 1])
    return (one_sided | sparse).all(axis=1) & (overlap - 1 < _SURPRISING * _overlap_error(squares))


def _nearby_overlap(squares: np.ndarray) -> np.ndarray:
    """Estimate the mean product from nearby times only, so that no one meeting of spikes counts."""
    gaps, n = range(1, _NEARBY + 1), squares.shape[-1]
    each = [np.vecdot(squares[..., k:], squares[:, ::-1, :-k]) * n * n / (n - k) for k in gaps]
    noise = _overlap_error(squares) / (2 * _NEARBY) ** 0.5
    return np.maximum(np.mean(each, axis=(0, 2)) - _NEARBY_NOISE * noise, 1)


def _carried(rate: np.ndarray, n: int) -> np.ndarray:
    """Return the sum of (1 - k / n) rate^k over the lags k from 1 to n - 1."""
    lost = np.maximum(1 - rate.astype(float), _LEAST_LOST)
    return (1 - lost) * (n * lost - 1 + (1 - lost) ** n) / (n * lost**2)


def ratio(e: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Return how many times the variance of r exceeds that of pairs with a steady variance.

    For AR(1) series with these coefficients and unit innovations e and f, it is the mean of
    e[s]² f[t]², weighted by the square of how much of the earlier one is left at the later time.
    """
    squares, rate = e * e, rate * rate
    overlap = _mean(squares[:, 0], squares[:, 1])
    if rate.any():
        overlap += _mean(decaying(squares, rate) - squares, squares[:, ::-1]).sum(axis=1)
        overlap /= 1 + _carried(rate, e.shape[-1]).sum(axis=1)
    of_relation = 1 + _EXCUSED * np.vecdot(e[:, 0], e[:, 1]) ** 2
    overlap = np.maximum(overlap / of_relation, np.minimum(overlap, 1))
    # Persistent pairs are hardly narrowed: they have too few independent stretches to tell.
    overlap = np.maximum(overlap, 1 - (1 - _NARROWEST) * (1 - rate).prod(axis=1))
    if (spiky := chance_spikes(e)).any():
        overlap[spiky] = _nearby_overlap(squares[spiky])
    return overlap


def unevenness(e: np.ndarray) -> np.ndarray:
    """Return that ratio as it shows in how r differs between stretches of the innovations e."""
    e, n = unit(e), e.shape[-1]
    products, count = e[:, 0] * e[:, 1], min(_STRETCHES, n)
    sums = np.add.reduceat(centred(products), np.arange(count) * n // count, axis=-1)
    return n * np.vecdot(sums, sums) * count / (count - 1) / (1 + products.sum(axis=-1) ** 2)


def widening(e: Any, rate: Any, ranks: bool, always: bool = False) -> np.ndarray:
    """Return that ratio where the variance may change, or `always`; and otherwise 1.

    Members come first here.
    """
    marks = _may_change(np.square(e[0]), np.square(e[1]), ranks) | always
    out, rows = np.ones(len(marks)), np.flatnonzero(marks)
    if len(rows):
        out[rows] = ratio(
            *(np.stack([v[rows % len(v)] for v in both], axis=1) for both in (e, rate))
        )
    return out
