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

_ALTERNATING = 0.25  # r1 r2 of two negative coefficients. Past it, cosines reject too often.
_ALTERNATING_WITH_GAPS = 0.05  # Gaps break the rhythm, and then a weaker one matters.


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
    shocks: np.ndarray  # The coefficients of the shocks, scaled by how long they last; or 0.
    scale: np.ndarray  # Where not 0, the remainder is of the steps, divided by this.
    widening: np.ndarray  # Of the variance of the remainders' sum.
    allowed: np.ndarray
    period: np.ndarray  # Of the strongest cycle, or 0.


def alternating(series: np.ndarray, rates: tuple[np.ndarray, ...], terms: Terms) -> np.ndarray:
    """Mark the rows that alternate in sign, given the members' lag-1 autocorrelations."""
    found = (rates[0] < 0) & (rates[0] * rates[-1] > _ALTERNATING)
    if terms.period:  # Seasonal means of an even period take the alternating wave itself.
        found[:] = False
    if terms.times is None:
        return found
    adjacent = np.diff(terms.times) == 1
    first, last = slope(series, adjacent)[[0, -1]]
    return np.where(
        adjacent.all(axis=-1), found, (first < 0) & (first * last > _ALTERNATING_WITH_GAPS)
    )


def mirrored(series: np.ndarray, rows: np.ndarray, terms: Terms) -> np.ndarray:
    """Negate every other value of some rows, by true time. That leaves r as it is.

    It turns an alternating series into a persistent one, which cosines and gaps suit.
    """
    if not rows.any():
        return series
    return np.where(rows[:, None] & (terms.steps(series.shape[-1]) % 2 == 1), -series, series)


def suspects(series: np.ndarray, terms: Terms, span: int) -> np.ndarray:
    """Screen unit rows, in single precision: 2 if they may share a cycle, 1 if anything else.

    The search for cycles is much the slowest, so those rows are best kept apart from the others.
    """
    series = series.astype(np.float32)
    rate = slope(series)
    e = whitened(series, rate)
    squares = e * e
    other = trends.may_trend(series, rate) | trends.may_be_smooth(e)
    other |= variance.heavy_tailed(squares) | variance.shock_times(squares).any(axis=1)
    return np.where(cycles.may_cycle(e, terms.steps(series.shape[-1]), span), 2, other)


def _shocks(series: np.ndarray, e: np.ndarray, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
    """Return which rows have a shock, and the part of each series that it accounts for."""
    struck, parts = variance.shock_times(e * e), np.zeros(series.shape)
    if (hit := struck.any(axis=1)).any():
        hit &= ~variance.chance_spikes(e)
    if hit.any():
        own = terms.rows(hit)
        parts[:, hit] = [own.removed(part) for part in variance.shocks(series[:, hit], struck[hit])]
    return hit, parts


def _steadied(series: np.ndarray, rise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps of growing series, divided by their changing size, and that divisor."""
    steps = np.diff(series, prepend=series[..., :1])
    scale = np.exp(rise[:, None] * np.linspace(-0.5, 0.5, series.shape[-1]))
    steady = steps / scale
    steady[..., 1:] -= steady[..., 1:].mean(axis=-1, keepdims=True)
    size = np.sqrt(np.vecdot(steps, steps) / np.vecdot(steps / scale, steps / scale))[..., None]
    return steady * size, scale / size


def _without_growth(series: np.ndarray, terms: Terms) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the series with growing rows steadied, those rows, and `Split.scale`.

    Under steady growth the last few steps would outweigh all the others. The trend decides the sign
    of r there, so the remainder may be any that has fair signs, and the steadied steps do.
    """
    rise, dominated = np.zeros(series.shape[1]), trends.dominated(series)
    if dominated.any() and terms.covariates is None:
        rise[dominated] = trends.growth(series[:, dominated])
    growing, scale = rise != 0, np.zeros((*series.shape[:2], 1))
    if growing.any():
        series, scale = series.copy(), np.zeros(series.shape)
        series[:, growing], scale[:, growing] = _steadied(series[:, growing], rise[growing])
    return series, growing, scale


def _fast_part(remainder: np.ndarray, terms: Terms) -> np.ndarray:
    """Return the smooth-basis coefficients of series that a trend dominates, less the slow ones.

    The trend has leaked into the seasonal means and the covariates' slopes, so those are fitted
    again to what is left.
    """
    count, n = remainder.shape[1:]
    slow, every = round(n**0.5) + 1, np.ones(count, bool)  # A curve reaches further as n grows.

    def fast(series: np.ndarray) -> np.ndarray:
        coefficients = basis.coefficients(series, every)
        coefficients[..., :slow] = 0
        return coefficients

    out = fast(remainder)
    if terms.period:
        seasons = terms._replace(covariates=None)
        out = fast(np.array([seasons.removed(member) for member in basis.from_smooth(out)]))
    if terms.covariates is not None:
        given = np.zeros((count, terms.covariates.shape[1], n))
        for k in range(given.shape[1]):
            covariate = np.broadcast_to(terms.covariates[:, k], (count, n))
            given[:, k] = orthonormal(fast(covariate), given[:, :k])
        out = less_projection(out, given)
    return out


def split(series: np.ndarray, terms: Terms, span: int, whole: np.ndarray | None = None) -> Split:
    """Find what the members of each row share. `span` is the record's length in steps.

    `whole` is the series before covariates were removed, which can hide a trend in plain sight.
    """
    count, n = series.shape[1:]
    series, growing, scale = _without_growth(series, terms)
    e = whitened(series.astype(np.float32))
    struck, shocks = _shocks(series, e, terms)
    calm, space = series, Span(terms, count, n)
    if struck.any():
        e = whitened(calm := series - shocks)

    smooth, dominated = trends.smooth(calm), trends.dominated(calm)
    wavy = smooth & ~dominated
    searched = np.flatnonzero(wavy | cycles.may_cycle(e, terms.steps(n), span))
    period, level = cycles.add_cycles(calm, span, searched, wavy, space), calm
    if period.any():
        level = space.less(calm) + space.first_part(calm)  # Without the cycles, but with the line.
        own = level[:, period > 0]
        smooth[period > 0], dominated[period > 0] = trends.smooth(own), trends.dominated(own)

    trending = trends.sloped(level)
    if whole is not None:
        dominated, trending = dominated | trends.dominated(whole), trending | trends.sloped(whole)
    dominated |= growing
    trending |= dominated
    smooth |= trending
    for degree, marks in ((1, trending), (2, dominated)):
        if len(rows := np.flatnonzero(marks)):
            space.add(rows, [space.position(rows) ** degree])

    remainder = space.less(calm)
    coefficients = basis.coefficients(remainder, smooth)
    if dominated.any():
        coefficients[:, dominated] = _fast_part(remainder[:, dominated], terms.rows(dominated))
        # Series that are straight but for a few kinks have no remainder with fair signs.
        coefficients[:, dominated & trends.only_kinks(level)] = 0
        remainder[:, dominated] = basis.from_smooth(coefficients[:, dominated])

    widening = np.ones(count)
    heavy = variance.heavy_tailed(whitened(remainder.astype(np.float32)) ** 2)
    if len(series) == 2 and heavy.any():
        widening[heavy] = variance.variance_ratio(remainder[:, heavy])

    lasting = np.zeros(())
    if struck.any():
        # A brief shock meets the other remainder where it has been cut out, so their product is
        # nil. A lasting one meets all of it. The fourth power, set by simulation, blends the two.
        lasts = np.maximum(slope(calm), 0).prod(axis=0) ** 4 * (struck & ~dominated)
        lasting = lasts[:, None] * basis.coefficients(space.less(shocks), smooth)

    allowed = np.zeros(count, int)
    for flag, marks in (
        (Allowed.TREND, trending),
        (Allowed.SMOOTH, smooth & ~trending),
        (Allowed.CYCLE, period > 0),
        (Allowed.SHOCK, struck),
        (Allowed.VARIANCE, growing | (widening != 1)),
    ):
        allowed[marks] |= flag
    return Split(coefficients, smooth, space, lasting, scale, widening, allowed, period)
