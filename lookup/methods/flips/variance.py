"""Shocks that strike both series at once, and a variance that changes in both.

The constants were set by simulation, on the processes and records that docs/calibration.md lists
as design cases.
"""

import numpy as np

from critcorr.methods.flips.innovations import decaying, slope, whitened

_SHOCK_MARGIN = 2.0  # The largest of n squared normals is about 2 log n. A shock is this far past.
_HEAVY = 2.0  # Over sqrt(n): the excess of kurtosis / 3 that about 2% of normal pairs reach.
_MEETING = 1.5  # Over sqrt(n): one standard error of the mean product of squared ranks.
_NARROWEST = 0.5  # Of the usual variance. Smaller estimates are mostly noise.
_ONE_SIDED = 0.16  # |mean sign| of innovations that are mostly on one side: 58% against 42%.
_SURPRISING = 4.0  # Standard deviations, for a coincidence of spikes under random pairing.
_LEAP = 1.0  # A squared innovation. Trends and random walks reach their extremes by smaller steps.
_NEARBY = 3  # Steps each way over which a changing variance is taken to be steady.
_NEARBY_NOISE = 1.5  # Standard errors taken off that estimate, which spikes make noisy.


def _kurtosis(squares: np.ndarray) -> np.ndarray:
    return np.vecdot(squares, squares) / squares.shape[-1]


def may_change(squares: np.ndarray, ranks: bool) -> np.ndarray:
    """Mark the rows whose squared innovations suggest a shared change of variance.

    Any such change gives both series heavy tails, which is the sharper sign. Ranks have no tails,
    so for them the sign is that large values meet.
    """
    n = squares.shape[-1]
    if ranks:
        return np.vecdot(squares[0], squares[-1]) / n > 1 + _MEETING / n**0.5
    return _kurtosis(squares).prod(axis=0) > (3 * (1 + _HEAVY / n**0.5)) ** len(squares)


def shock_times(squares: np.ndarray) -> np.ndarray:
    """Mark the times at which every member's innovation is beyond the reach of a normal one."""
    return np.minimum(squares[0], squares[-1]) > 2 * np.log(squares.shape[-1]) + _SHOCK_MARGIN


def _overlap_error(squares: np.ndarray) -> np.ndarray:
    """Return the standard deviation of mean(e² f²) if times were paired at random."""
    return np.sqrt(np.abs(_kurtosis(squares) - 1).prod(axis=0) / squares.shape[-1])


def chance_spikes(e: np.ndarray) -> np.ndarray:
    """Mark the pairs of one-sided series, like daily rain, whose spikes meet as chance would.

    Such meetings are the whole upper tail of r. To allow for them would leave a test that never
    rejects.
    """
    if len(e) == 1:
        return np.zeros(e.shape[1], bool)
    squares = e * e
    one_sided = (np.abs(np.sign(e).mean(axis=-1)) > _ONE_SIDED).all(axis=0)
    overlap = np.vecdot(*squares) / e.shape[-1]
    return one_sided & (overlap - 1 < _SURPRISING * _overlap_error(squares))


def shared_shocks(e: np.ndarray) -> np.ndarray:
    """Mark the times of shocks that are more than a chance meeting of spikes."""
    struck = shock_times(e * e)
    return struck & ~chance_spikes(e)[:, None] if struck.any() else struck


def rank_shocks(ranks: np.ndarray) -> np.ndarray:
    """Mark the times at which every member leaps to a sole extreme, and the times after them."""
    limits = (ranks == end(ranks, axis=-1, keepdims=True) for end in (np.min, np.max))
    extreme = np.any([at & (at.sum(axis=-1, keepdims=True) == 1) for at in limits], axis=0)
    struck = (extreme[..., 1:] & (whitened(ranks) ** 2 > _LEAP)).all(axis=0)
    struck[:, 1:] |= struck[:, :-1].copy()  # Ranks stay near their limit while the shock fades.
    return struck


def shocks(series: np.ndarray, struck: np.ndarray) -> np.ndarray:
    """Return the part of each series that the innovations at the `struck` times account for."""
    struck = struck.copy()
    struck[:, 1:] |= struck[:, :-1].copy()  # A spike that does not persist is undone a step later.
    rate = slope(series, ~struck)
    e = series[..., 1:] - rate[..., None] * series[..., :-1]
    e -= e.mean(axis=-1, keepdims=True, where=~struck)
    pulses = np.zeros(series.shape)
    pulses[..., 1:] = np.where(struck, e, 0)
    return decaying(pulses, rate)


def _nearby_overlap(squares: np.ndarray) -> np.ndarray:
    """Estimate mean(e² f²) from nearby times only, so that no single meeting of spikes counts."""
    each = [
        np.vecdot(first[:, gap:], second[:, :-gap]) / (first.shape[1] - gap)
        for first, second in (squares, squares[::-1])
        for gap in range(1, _NEARBY + 1)
    ]
    noise = _overlap_error(squares) / len(each) ** 0.5
    return np.maximum(np.mean(each, axis=0) - _NEARBY_NOISE * noise, 1)


def variance_ratio(series: np.ndarray) -> np.ndarray:
    """Return how many times the variance of r exceeds that of pairs with a steady variance.

    For AR(1) series with innovations e and f, it is the mean of e[s]² f[t]², weighted by the
    square of how much of the earlier one is left at the later time.
    """
    e, rate = whitened(series), slope(series) ** 2
    n, squares = e.shape[-1], e * e
    # Persistent pairs are hardly narrowed: they have too few independent stretches to tell.
    together = np.maximum(np.vecdot(*squares) / n, 1 - (1 - _NARROWEST) * (1 - rate).prod(axis=0))
    apart = np.vecdot(decaying(squares, rate) - squares, squares[::-1]).sum(axis=0)
    usual = (decaying(np.ones_like(squares), rate) - 1).sum(axis=(0, 2))
    ratio = (n * together + np.maximum(apart, usual)) / (n + usual)
    # A true correlation makes large values meet too, and r cannot spread past 1.
    r_squared = np.vecdot(*series) ** 2 / np.vecdot(series, series).prod(axis=0)
    ratio = np.minimum(ratio, ratio - (ratio - 1) * r_squared)
    return np.where(chance_spikes(e), _nearby_overlap(squares), ratio)
