"""The t test of a slope on a fixed x, averaged over kinds of noise.

The slope is that of least squares. Its standard error depends on the spectrum of the noise, which a
short record hardly tells. So there is a t test for each of many kinds of noise, and each counts by
how well its kind fits the residuals. The cosine coefficients of every kind are nearly independent,
so the likelihoods of a whole batch are a few matrix products.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtri, softmax, stdtr, stdtrit

from critcorr.arguments import tails
from critcorr.constants import (
    FIXED_BAND_WIDTH,
    FIXED_BEYOND_X,
    FIXED_FORGETS,
    FIXED_REST_OF_X,
    FIXED_SLOW_COSINES,
    NOISE_ADDED,
    NOISE_PRIOR_ADDED,
    NOISE_PRIOR_RED,
    NOISE_PRIOR_SMOOTH,
    NOISE_PRIOR_WALK,
    NOISE_PRIOR_WHITE,
    NOISE_RED_KINDS,
    NOISE_SHORTEST_DECAY,
    NOISE_WALK_DECAYS,
    NOISE_WHITE_COEFFICIENTS,
)
from critcorr.fixed.student import student_tail

_SERIES_AT_ONCE = 4096  # With all their kinds of noise, they then fit the processor's cache.
_TINY = 1e-100  # Stands in for a sum of squares of zero, in series of ordinary size.


class Kind(NamedTuple):
    """Noise that has passed through two AR(1) filters, with white noise added afterward."""

    first: float  # The larger coefficient. If it is 1, the noise is a random walk.
    second: float = 0
    white: float = 0  # The variance that is added, as a multiple of that of the filtered noise.


def kinds_of_noise(n: int) -> tuple[list[Kind], np.ndarray]:
    """Return the kinds for a record of n values, and the prior probability of each."""
    longest = max(n / FIXED_FORGETS, 1)
    red = np.exp(-1 / np.geomspace(NOISE_SHORTEST_DECAY, longest, NOISE_RED_KINDS)).tolist()
    slow, nearly_one = [*red, 1], np.exp(-NOISE_WALK_DECAYS / n)
    families = [  # Each has a prior probability, which its members share equally.
        (NOISE_PRIOR_WHITE, [Kind(rho) for rho in NOISE_WHITE_COEFFICIENTS]),
        (NOISE_PRIOR_RED, [Kind(rho) for rho in red]),
        (NOISE_PRIOR_ADDED, [Kind(rho, white=white) for rho in red for white in NOISE_ADDED]),
        (NOISE_PRIOR_SMOOTH, [Kind(a, b) for k, a in enumerate(slow) for b in slow[: k + 1 : 2]]),
        (NOISE_PRIOR_WALK, [Kind(rho) for rho in (nearly_one, 1, 1)]),
    ]
    prior = [share / len(members) for share, members in families for _ in members]
    return [kind for _, members in families for kind in members], np.array(prior)


KINDS = len(kinds_of_noise(FIXED_FORGETS)[0])  # It is the same for every length.
# All that is kept of one regression.
SLOPE = np.dtype(
    [
        ("slope", float),
        ("ordinary", float),  # Its standard error, had the values been independent,
        ("ordinary_freedom", np.float32),  # and the degrees of freedom of that.
        ("freedom", np.float32),
        ("errors", np.float32, KINDS),  # Under each kind, as multiples of the ordinary one.
        ("weights", np.float32, KINDS),  # The posterior probability of each kind.
    ]
)


class Noise(NamedTuple):
    """The kinds of noise, by band of cosines."""

    starts: np.ndarray  # The first cosine of each band. Cosine k makes k half turns in the record.
    middles: np.ndarray
    spectra: np.ndarray  # Of shape (bands, kinds).
    prior: np.ndarray
    walks: np.ndarray  # Marks the kinds that are random walks.


@functools.lru_cache(maxsize=256)
def noise_of(n: int) -> Noise:
    """Return the spectra of the kinds of noise in a record of n values."""
    starts = np.unique(np.exp(np.arange(0, np.log(n - 0.5), FIXED_BAND_WIDTH)).astype(int))
    middles = (starts + np.append(starts[1:], n) - 1) / 2
    kinds, prior = kinds_of_noise(n)
    first, second, white = np.transpose(kinds)
    bend = 4 * np.sin(np.pi * middles[:, None] / (2 * n)) ** 2
    filtered = 1 / ((1 - first) ** 2 + first * bend) / ((1 - second) ** 2 + second * bend)
    variance = 1 / np.where(np.abs(first) < 1, 1 - first**2, 1)
    return Noise(starts, middles, filtered + white * variance, prior, first == 1)


def cosines(rows: np.ndarray) -> np.ndarray:
    """Return the coefficients of the orthonormal cosines. That of the mean comes first."""
    return fft.dct(rows, norm="ortho")


def _through_gaps(x: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return by what factor a random walk raises the slope's variance by going on through gaps.

    The likelihood sees the values closed up, and so estimates the variance of their mean step. The
    longest step is left out of that mean, as one step says little about a variance.
    """
    steps, moved = np.abs(np.diff(times)), x.cumsum(axis=1)[:, :-1] ** 2
    usual = (steps.sum(axis=1) - steps.max(axis=1)) / (steps.shape[1] - 1)
    return np.vecdot(moved, steps) / moved.sum(axis=1) / usual


def fit_slopes(x: np.ndarray, y: np.ndarray, times: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Return the record of the regression of each row of y on that of x, which may have only one.

    The mean and any other terms have been taken out of both. `left` is the share of each cosine
    that those terms leave. It and the times have a row for all the series, or for each.
    """
    noise, square = noise_of(x.shape[1]), np.vecdot(x, x)
    slope = np.vecdot(x, y) / square
    residual = y - slope[:, None] * x
    of_x, of_residual = cosines(x), cosines(residual)
    xx, xe, ee, count = (
        np.add.reduceat(products, noise.starts, axis=1)
        for products in (of_x**2, of_x * of_residual, of_residual**2, left)
    )

    # How much each band counts.
    most = (xx.cumsum(axis=1) >= (1 - FIXED_REST_OF_X) * square[:, None]).argmax(axis=1)
    reach = np.maximum(FIXED_SLOW_COSINES, FIXED_BEYOND_X * noise.middles[most])
    trust = np.minimum(1, reach[:, None] / noise.middles) ** 2
    freedom = np.vecdot(trust, count)[:, None] - 1

    # The restricted likelihood of each kind, by generalised least squares.
    a, b, c = ((trust * products) @ (1 / noise.spectra) for products in (xx, xe, ee))
    unexplained = np.maximum(c - b * b / a, _TINY)
    deviance = (trust * count) @ np.log(noise.spectra) + np.log(a) + freedom * np.log(unexplained)

    # The variance of the slope of least squares under each kind.
    variance = unexplained / freedom * (xx @ noise.spectra) / square[:, None] ** 2
    variance[:, noise.walks] *= _through_gaps(x, times)[:, None]

    out, ordinary_freedom = np.zeros(len(slope), SLOPE), count.sum(axis=1) - 1
    ordinary = np.maximum(ee.sum(axis=1), _TINY) / ordinary_freedom / square
    out["slope"], out["ordinary"] = slope, np.sqrt(ordinary)
    out["freedom"], out["ordinary_freedom"] = freedom[:, 0], ordinary_freedom
    out["errors"] = np.sqrt(variance / ordinary[:, None])
    out["weights"] = softmax(np.log(noise.prior) - deviance / 2, axis=1)
    return out


def _tail(t: np.ndarray, records: np.ndarray) -> np.ndarray:
    """Return the chance that noise moves the slope up by t ordinary standard errors, or more."""
    weights, freedom = records["weights"].astype(float), records["freedom"].astype(float)
    each = student_tail(np.clip(t, -1e100, 1e100)[..., None] / records["errors"], freedom)
    return np.vecdot(weights, each) / weights.sum(axis=-1)


def _sided(beyond: np.ndarray, slope: np.ndarray, alternative: str) -> np.ndarray:
    """Return the p-value, given the chance of a slope further from zero on the same side.

    The last axis holds the regressions in which the slope must stand: the largest p counts.
    """
    up, down = (np.where(side * slope > 0, beyond, 1 - beyond).max(axis=-1) for side in (1, -1))
    if alternative == "two-sided":
        return np.minimum(2 * np.minimum(up, down), 1)
    return up if alternative == "greater" else down


def pvalue(records: np.ndarray, alternative: str) -> np.ndarray:
    """Return the p-value of a slope that must stand in each regression along the last axis."""
    t = np.abs(records["slope"]) / records["ordinary"]
    return _sided(_tail(t, records), records["slope"], alternative)


def ordinary_pvalue(records: np.ndarray, alternative: str) -> np.ndarray:
    """Return that p-value, had the values been independent."""
    t = np.abs(records["slope"]) / records["ordinary"]
    return _sided(
        stdtr(records["ordinary_freedom"].astype(float), -t), records["slope"], alternative
    )


def _margins(records: np.ndarray, level: float) -> np.ndarray:
    """Return for a row of records the error that is exceeded with this chance."""
    from scipy.optimize.elementwise import find_root

    def excess(log_t: np.ndarray, which: np.ndarray) -> np.ndarray:
        """On the scale of normal deviates this is nearly a line, so the root is soon found."""
        chance = _tail(np.exp(log_t), records[which]).clip(_TINY, np.nextafter(0.5, 0))
        return np.log(ndtri(chance) / ndtri(level))

    # It lies between the margins of the mildest kind and of the wildest, with room to spare.
    critical, errors = -stdtrit(records["freedom"].astype(float), level), records["errors"]
    bracket = np.log(critical * errors.min(axis=1) / 2), np.log(critical * errors.max(axis=1) * 2)
    found = find_root(excess, bracket, args=(np.arange(len(records)),), tolerances={"xatol": 1e-9})
    return np.exp(found.x) * records["ordinary"]


def interval(records: np.ndarray, alpha: float, alternative: str) -> tuple[np.ndarray, ...]:
    """Return the least and the greatest slope that any regression along the last axis accepts."""
    level, flat = alpha / tails(alternative), records.ravel()
    margins, answered = np.full(len(flat), np.nan), np.flatnonzero(~np.isnan(flat["slope"]))
    for start in range(0, len(answered), _SERIES_AT_ONCE):
        some = answered[start : start + _SERIES_AT_ONCE]
        margins[some] = _margins(flat[some], level)
    slope, margin = records["slope"], margins.reshape(records.shape)
    low = slope - (np.inf if alternative == "less" else margin)
    high = slope + (np.inf if alternative == "greater" else margin)
    return low.min(axis=-1), high.max(axis=-1)
