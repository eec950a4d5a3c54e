"""Splitting each series into a *shared part*, which gets one coin, and a *remainder*.

The shared part is whatever would tie the signs of the weights: shocks, cycles and a trend that
both series have. Giving several weights one coin never spoils the test's level, provided that they
are chosen by their sizes and not their signs. So a false find costs only a little power.
"""

from enum import IntFlag, auto
from typing import NamedTuple

import numpy as np

from critcorr.methods.flips import basis, cycles, trends, variance
from critcorr.methods.flips.innovations import slope, whitened
from critcorr.series.terms import Span, Terms, less_projection, orthonormal


class Allowed(IntFlag):
    """What the test found in both series, and allowed for."""

    TREND = auto()
    CYCLE = auto()
    SHOCK = auto()
    VARIANCE = auto()
    ALTERNATION = auto()
    SMOOTH = auto()


class Split(NamedTuple):
    """The remainders of some rows, and how they were made."""

    coefficients: np.ndarray  # Of the remainders: (members, rows, n).
    smooth: np.ndarray  # Which rows take the smooth basis.
    space: Span  # What was projected out.
    taken: np.ndarray  # The share of each basis vector that went with that, or with covariates.
    shocks: np.ndarray  # The coefficients of the shocks, scaled by how long they last; or 0.
    scale: np.ndarray  # Where not 0, the remainder is of the steps, divided by this.
    widening: np.ndarray  # Of the variance of the remainders' sum.
    allowed: np.ndarray
    period: np.ndarray  # Of the strongest cycle, or 0.


def _steadied(series: np.ndarray, rise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps of growing series, divided by their changing size, and that divisor."""
    steps = np.diff(series, prepend=series[..., :1])
    scale = np.exp(rise[:, None] * np.linspace(-0.5, 0.5, series.shape[-1]))
    steady = steps / scale
    size = np.sqrt(np.vecdot(steps, steps) / np.vecdot(steady, steady))[..., None]
    steady[..., 1:] -= steady[..., 1:].mean(axis=-1, keepdims=True)
    return steady * size, scale / size


def _without_growth(series: np.ndarray, members: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the series with growing rows steadied, those rows, and `Split.scale`.

    Under steady growth the last few steps would outweigh all the others. The trend decides the sign
    of r there, so the remainder may be any that has fair signs, and the steadied steps do.
    """
    rise, dominated = np.zeros(series.shape[1]), trends.dominated(series[:members])
    if dominated.any():
        rise[dominated] = trends.growth(series[:members, dominated])
    growing, scale = rise != 0, np.zeros((*series.shape[:2], 1))
    if growing.any():
        series, scale = series.copy(), np.zeros(series.shape)
        series[:, growing], scale[:, growing] = _steadied(series[:, growing], rise[growing])
    return series, growing, scale


def _shocks(series: np.ndarray, struck: np.ndarray, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that are struck at some time, and the shocks' part in each series."""
    hit, parts = np.asarray(struck.any(axis=1)), np.zeros(series.shape)
    if hit.any():
        own = terms.rows(hit)
        parts[:, hit] = [own.removed(part) for part in variance.shocks(series[:, hit], struck[hit])]
    return hit, parts


def _fast_part(remainder: np.ndarray, terms: Terms) -> np.ndarray:
    """Return the smooth-basis coefficients of series that a trend dominates, less the slow ones."""
    count, n = remainder.shape[1:]
    slow = round(n**0.5) + 1  # A curve reaches further into the basis as n grows.
    out = basis.coefficients(remainder, np.ones(count, bool))
    out[..., :slow] = 0
    if terms.period:  # The curve has leaked into the seasonal means, so fit them again.
        refitted = np.array([terms.removed(member) for member in basis.from_smooth(out)])
        out = basis.coefficients(refitted, np.ones(count, bool))
        out[..., :slow] = 0
    return out


def _add_cycles(
    series: np.ndarray, e: np.ndarray, wavy: np.ndarray, wanted: np.ndarray, span: int, space: Span
) -> np.ndarray:
    """Add the cycles of the wanted rows to the space, and return the strongest one's length."""
    searched = wavy | cycles.may_cycle(series, e, space.terms.steps(series.shape[-1]), span)
    return cycles.add_cycles(series, span, np.flatnonzero(searched & wanted), wavy, space)


def _shapes(
    calm: np.ndarray,
    covariates: np.ndarray,
    e: np.ndarray,
    growing: np.ndarray,
    span: int,
    space: Span,
) -> tuple[np.ndarray, ...]:
    """Add the shared cycles and trend to an empty space.

    Returns the strongest cycle's length, and marks for the rows that are smooth, that have a trend,
    that are dominated by it, and that are nothing else but a few kinks.
    """
    smooth, dominated = trends.smooth(calm), trends.dominated(calm)
    period, level = (
        _add_cycles(calm, e, smooth & ~dominated, np.ones(len(smooth), bool), span, space),
        calm,
    )
    for covariate in covariates[:, None]:
        # Its cycle decides its slopes, which then pass its noise into both. And where its cycle
        # cancels that of one member, the search above has missed it.
        wavy = trends.smooth(covariate) & ~trends.dominated(covariate)
        period += _add_cycles(
            covariate, whitened(covariate.astype(np.float32)), wavy, period == 0, span, space
        )
    if period.any():
        level = space.less(calm) + space.first_part(calm)  # Without the cycles, but with the line.
        own = level[:, period > 0]
        smooth[period > 0], dominated[period > 0] = trends.smooth(own), trends.dominated(own)
    dominated |= growing
    trending = dominated | trends.sloped(level)
    if len(covariates):  # A weak trend in one of these too would pass its noise into both.
        trending |= trends.leaning(level).all(axis=0) & trends.leaning(covariates).any(axis=0)
    for degree, marks in ((1, trending), (2, dominated)):
        if len(rows := np.flatnonzero(marks)):
            space.add(rows, [space.position(rows) ** degree])
    kinked = dominated & trends.only_kinks(level) if dominated.any() else dominated
    return period, smooth | trending, trending, dominated, kinked


def split(
    series: np.ndarray, members: int, terms: Terms, span: int, times: np.ndarray | None
) -> Split:
    """Find what the first so many `members` of each row share.

    Any further series are covariates. They lose the same parts, and are then regressed out of the
    remainders. `span` is the record's length in steps, and `times` marks shocks if they are known.
    """
    (count, n), terms = series.shape[1:], terms._replace(covariates=None)
    series, growing, scale = _without_growth(series, members)
    e = whitened(series[:members].astype(np.float32))
    struck, shocks = _shocks(
        series, variance.shared_shocks(e) if times is None else times & ~growing[:, None], terms
    )
    if struck.any():
        series = series - shocks
        e = whitened(series[:members])
    space = Span(terms, count, n)
    period, smooth, trending, dominated, kinked = _shapes(
        series[:members], series[members:], e, growing, span, space
    )

    remainder = space.less(series)
    coefficients = basis.coefficients(remainder, smooth)
    if dominated.any():
        coefficients[:, dominated] = _fast_part(remainder[:, dominated], terms.rows(dominated))
        coefficients[:, kinked] = 0  # A few kinks have no fair signs.
    given = np.zeros((count, len(series) - members, n))
    for k, covariate in enumerate(coefficients[members:]):
        given[:, k] = orthonormal(covariate, given[:, :k])
    coefficients, remainder = less_projection(coefficients[:members], given), remainder[:members]
    if dominated.any() or given.size:
        remainder = basis.series(coefficients, smooth)

    widening = np.ones(count)
    heavy = variance.may_change(whitened(remainder.astype(np.float32)) ** 2, terms.ranks)
    if members == 2 and heavy.any():
        widening[heavy] = variance.variance_ratio(remainder[:, heavy])

    lasting = np.zeros(())
    if struck.any():
        # A brief shock meets the other remainder where it has been cut out, so their product is
        # nil. A lasting one meets all of it. The fourth power, set by simulation, blends the two.
        lasts = np.maximum(slope(series[:members]), 0).prod(axis=0) ** 4 * (struck & ~dominated)
        lasting = lasts[:, None] * basis.coefficients(space.less(shocks[:members]), smooth)

    taken = (given * given).sum(axis=1)
    for vector in space.vectors.transpose(1, 0, 2):
        rows = vector.any(axis=1)
        taken[rows] += basis.coefficients(vector[rows], smooth[rows]) ** 2
    allowed = np.zeros(count, int)
    for flag, marks in (
        (Allowed.TREND, trending),
        (Allowed.SMOOTH, smooth & ~trending),
        (Allowed.CYCLE, period > 0),
        (Allowed.SHOCK, struck),
        (Allowed.VARIANCE, growing | (widening != 1)),
    ):
        allowed[marks] |= flag
    return Split(coefficients, smooth, space, taken, lasting, scale, widening, allowed, period)
