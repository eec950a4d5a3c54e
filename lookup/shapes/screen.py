"""A quick look for any shared shape, which most pairs leave with nothing.

Whatever shape ties the signs of many weights is slow, or brief, or periodic. So it shows in the
innovations along a few curves and steps, or in their sums over short stretches, or in their
periodogram. Each series is scored on its own, and two are compared place by place.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainccinv

from critcorr.series.terms import Terms
from critcorr.shapes import evidence
from critcorr.shapes.families import bell, bell_grid, leaps
from critcorr.shapes.fit import normaliser
from critcorr.shapes.noise import centred, lag_one_innovations, product, unit
from critcorr.shapes.periodic import periodogram, transform_size, usual_seasons

# The chance at which a score is 1: for a slow shape, a usual season as one wave and as a pattern,
# and for all the brief shapes and all the waves together. Some 2% of AR(1) pairs reach one.
_SLOW, _SEASON, _PATTERN, _BRIEF, _WAVE = 1e-4, 4e-3, 2e-4, 5e-4, 2e-3
_JAGGED = 2e-2  # The same for three harmonics of any cycle.
_LEAKED = 0.2  # Of a series' changes, beyond what chance lets the removed terms explain.
_SURE = 100  # A score with which a pair passes, however little the other series shows.
_SHORT, _LONG = 50, 100  # Outside these lengths they scale, as the harm of a weak shape does.
_MOST_OF_IT = 0.66  # Of the variance. A slow shape that takes so much is searched for regardless.
# Below this normal deviate of r the test cannot reject. From the next, a false find costs less and
# a miss more: over one more the scores needed fall to _KEENEST, unless innovations as alike as
# _RELATED show a true relation.
_MATTERS, _CLEAR, _KEENEST, _RELATED = 1.4, 2.5, 0.65, 0.45
_DISCOUNT = 0.7  # A power on the allowance for a relation, since a shape can pass for one.
# A shape with several edges may show at none alone, but its large innovations meet. Over sqrt(n),
# this excess is 3 standard errors.
_EDGY = 6.0
_BEYOND_EDGES = 0.85  # A few edges do not make innovations this alike.
# An r so far beyond that of the innovations rests on slow swings alone, as that of a shape does.
_SLOWLY = 0.4
_SMOOTH = 0.6  # Lag-1 correlation of the innovations. The usual AR(2) series stay under it.
_COARSE = 64  # Longer series are summed in pairs down to this length, for the slow shapes.
_EDGES = 32  # The slow shapes take the record in so many parts.
# The widths of humps as shares of the record, and their distance in widths. Slow waves serve for
# wider ones, and the brief sums for any of fewer steps than this.
_HUMPS, _APART, _NARROWEST = (0.07, 0.13), 0.4, 6
_PADDING = 2  # Ordinates of the periodogram to each Fourier frequency.
_LEAST_LEFT = np.float32(0.01)  # Of the variance. Sums of a periodogram can exceed all of it.
_ROOT_HALF = np.float32(0.5**0.5)  # Keeps the variance of a sum of two.


@functools.lru_cache(maxsize=_COARSE)
def _slow_shapes(n: int, humps: tuple[float, ...]) -> np.ndarray:
    """Return curves, steps, boxes, humps and slow waves, as columns of mean 0 and length 1."""
    u = (np.arange(n) + 0.5) / n
    steps = (u > np.arange(_EDGES + 1)[:, None] / _EDGES).astype(float)
    curves, line = np.exp(np.outer([-12, -4, 4, 12], u)), unit(u - 0.5)
    bent = centred(np.vstack([curves, steps[1:-1]]))
    shapes = [
        *(line, line**2, curves, steps[1:-1:2]),
        bent - np.outer(bent @ line, line),  # As they look once a line is taken out.
        *(steps[:-4:2] - steps[4::2], steps[:-8:4] - steps[8::4]),
        bell(u, *bell_grid(humps, _APART)[..., None]),
        *(np.cos(np.pi * (np.outer(np.arange(2, 10), u) + turn / 4)) for turn in range(4)),
    ]
    return unit(centred(np.vstack(shapes))).T.astype(np.float32)


def _slow_shares(both: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each slow shape's share of the innovations, and of the values before them.

    Such a shape passes for persistence, so the first is of what those values leave of it. The
    second is squared, so that a series that is little else passes however related the pair is.
    """
    humps = tuple(width for width in _HUMPS if width * both.shape[-1] >= _NARROWEST)
    while (n := both.shape[-1]) > _COARSE:
        both = (both[..., 0 : n - 1 : 2] + both[..., 1::2]) * _ROOT_HALF
    of_innovations, of_values = np.square(product(both, _slow_shapes(n, humps)))
    return of_innovations / (np.float32(1 + 1e-5) - of_values), of_values**2


def _brief_shares(e: np.ndarray) -> np.ndarray:
    """Return the shares of single innovations, and of overlapping sums of 2, 4, 8 and so on."""
    sums = [e]
    while e.shape[-1] > _EDGES or len(sums) == 1:
        sums.append((e[..., 1:] + e[..., :-1]) * _ROOT_HALF)
        e = sums[-1][..., ::2]
    return np.square(np.concatenate(sums, axis=-1))


def _gains(shares: np.ndarray) -> np.ndarray:
    """Return the shares of cycles as gains for each value, which grow on as a share nears 1.

    A short record needs most of its variance for a score of 1. No share could then reach the higher
    score that is asked of related series, which a pair with one strong cycle seems to be.
    """
    return -np.log(np.maximum(1 - shares, _LEAST_LEFT))


@functools.lru_cache(maxsize=256)
def _limits(n: int, span: int) -> tuple[np.ndarray, ...]:
    """Return the share of n innovations at which each kind of score is 1."""
    seasons = usual_seasons(span, transform_size(span, _PADDING))[2]
    each = (
        (_SLOW, 1),
        (_BRIEF / n, 1),
        (_WAVE / n, 2),
        (_JAGGED / n, 6),
        (np.where(seasons > 2, _PATTERN, _SEASON), seasons),
    )
    scale = min(_LONG / n, 1) * max(_SHORT / n, 1) ** 2
    slow, brief, *periodic = (
        betainccinv(columns, np.maximum(n - columns, 1), chance * scale).astype(np.float32)
        for chance, columns in each
    )
    return slow, np.maximum(slow, np.float32(_MOST_OF_IT)) ** 2, brief, *map(_gains, periodic)


def leaking(units: np.ndarray, terms: Terms) -> np.ndarray:
    """Mark the residuals whose changes the removed terms still explain.

    A slow shape biases the slopes of seasons and covariates. That leaves a trace of those in the
    series, which hides the shape and passes for a relation.
    """
    if not terms.period and terms.covariates is None:
        return np.zeros(len(units), bool)
    changes = np.diff(terms.design(units.shape[1])[:, len(terms.trend) :])
    along = (normaliser(changes) @ changes @ unit(np.diff(units))[..., None])[..., 0]
    return np.vecdot(along, along) > _LEAKED + changes.shape[1] / changes.shape[2]


class Profile(NamedTuple):
    """What the screen needs of each series, in single precision."""

    scores: np.ndarray
    innovations: np.ndarray  # Of an AR(1) fit, at unit length,
    rate: np.ndarray  # and its coefficient.

    @classmethod
    def of(cls, units: np.ndarray, terms: Terms, span: int | None) -> "Profile":
        """Score rows of mean 0 and length 1, whose record covers `span` steps. None scores 0."""
        series, steps = units.astype(np.float32), terms.steps(units.shape[1])
        e, rate = (part[:, 0] for part in lag_one_innovations(series[:, None], steps))
        if span is None:
            return cls(np.zeros((len(e), 1), np.float32), e, rate)
        size = transform_size(span, _PADDING)
        ordinates, summing, _ = usual_seasons(span, size)
        power = periodogram(e, steps[:, 1:], size)
        third = power.shape[1] // 3  # A jagged cycle shows in the sum of its first harmonics.
        shares = [
            *_slow_shares(np.array([e, unit(centred(series[:, :-1]))])),
            _brief_shares(e),
            _gains(power),
            _gains(power[:, :third] + power[:, : 2 * third : 2] + power[:, : 3 * third : 3]),
            _gains(power[:, ordinates] @ summing),
        ]
        for share, limit in zip(shares, _limits(e.shape[1], span), strict=True):
            share *= 1 / limit
        if terms.ranks:
            # Ranks flatten a shock or a dip. A high power of them brings it out again.
            tails = cls.of(unit(centred(series**5)), Terms("c", times=terms.times), span)
            shares += [leaps(units, e) * np.float32(2), tails.scores]
        scores = np.hstack(shares)
        scores[leaking(units, terms)] = _SURE
        return cls(scores, e, rate)


def passes(
    x: Profile,
    y: Profile,
    r: tuple[np.ndarray, np.ndarray] | None = None,
    veiled: Any = False,
    idle: float = 1,
) -> np.ndarray:
    """Mark the pairs that are worth a search, given r and its standard deviation.

    By default those are the innovations'. Shapes are `veiled` where a line or covariates may have
    taken part of them. Where the test cannot reject, the scores must be `idle` times higher.
    """
    c, n = np.vecdot(x.innovations, y.innovations), x.innovations.shape[1]
    size = np.abs(c) * n**0.5 if r is None else np.abs(r[0]) / r[1]
    clear = np.clip(size - np.where(veiled, _MATTERS, _CLEAR), 0, 1) * (np.abs(c) < _RELATED)
    doubtful = np.abs(c) < _BEYOND_EDGES
    relation = evidence.relation(c, n) ** np.where(doubtful, _DISCOUNT, 1)
    needed = (1 - (1 - _KEENEST) * clear) * relation * np.where(size > _MATTERS, 1, idle)
    products = x.innovations * y.innovations
    meeting = n * np.vecdot(products, products) / (1 + 2 * c * c)  # About 1 for any normal pair.
    edges = meeting > 1 + _EDGY / n**0.5
    swings = r is not None and np.abs(r[0]) - np.sign(r[0]) * c > _SLOWLY
    at_stake = (edges | swings) & doubtful & (size > _MATTERS)
    return at_stake | ((x.scores * y.scores).max(axis=1) > needed * needed)


def smooth(e: np.ndarray) -> np.ndarray:
    """Mark the series whose unit AR(1) innovations are themselves persistent."""
    return np.vecdot(e[..., 1:], e[..., :-1]) > _SMOOTH


def suspect(x: Profile, y: Profile, **how: Any) -> np.ndarray:
    """Mark the pairs that pass, or whose ends need columns. `how` goes to `passes`."""
    return passes(x, y, **how) | smooth(x.innovations) & smooth(y.innovations)
