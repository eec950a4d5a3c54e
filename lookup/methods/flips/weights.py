"""From pairs of residuals to their weights: a first look at all pairs, and a second at a few."""

from collections.abc import Iterator

import numpy as np

from critcorr.methods.flips import basis, null
from critcorr.methods.flips.remainder import Remainder, freedom, slow_count
from critcorr.methods.record import Allowance, Allowed, Looked, Measured, Sample
from critcorr.series.residuals import Residuals, residuals
from critcorr.series.terms import Terms
from critcorr.series.trend import is_line
from critcorr.shapes import screen, variance
from critcorr.shapes.families import NAMED, SLOW
from critcorr.shapes.fit import normaliser
from critcorr.shapes.noise import NOTHING, centred, unit
from critcorr.shapes.search import finished, only_a_line, search
from critcorr.shapes.state import ENDS, State

_ROUNDING = 1e-15  # A weight this small is rounding only, as that of the constant term is.
_UNSHARED = 1e-13  # A shared part this small is the rounding of a sum.
_DECIDES = 3  # A shared part of so many standard deviations of the rest decides the sign of r.


def _units(series: Residuals) -> np.ndarray:
    """Return rows of unit length, or zeros where they cannot be used."""
    out = series.values * series.square[:, None] ** -0.5
    out[np.isnan(series.square)] = 0
    return out


def _keys(a: np.ndarray, b: np.ndarray, gain: np.ndarray, count: int) -> np.ndarray:
    """Return the keys for the weights a b and the squares (a² + b²) / 2, times `gain`."""
    weights, squares = a * b * gain, (a * a + b * b) * (gain / 2)
    np.putmask(weights, np.abs(weights) < _ROUNDING, 0)
    return null.packed(weights, squares, count)


def profile(series: Residuals, whole: Residuals, terms: Terms, span: int) -> tuple[np.ndarray, ...]:
    """Return each series' coefficients and its screen. `whole` still has the covariates in it."""
    own = screen.Profile.of(units := _units(series), terms, span)
    if terms.covariates is not None:
        hidden = screen.Profile.of(np.broadcast_to(_units(whole), units.shape), terms, span)
        own = own._replace(scores=np.hstack([own.scores, hidden.scores]))
    return basis.cosines(units).astype(null.KEY_TYPE), *own


def measure(sample: Sample, key_count: int) -> Measured:
    """Measure pairs as if they shared no shape, and mark the few that may for a second look."""
    assert sample.profiles is not None
    r, terms, n = sample.correlation(), sample.terms, sample.x.values.shape[1]
    (a, *first), (b, *second) = sample.profiles
    x, y, steps = screen.Profile(*first), screen.Profile(*second), terms.steps(n)
    widening = variance.widening((x.innovations, y.innovations), (x.rate, y.rate), terms.ranks)
    gain = widening[:, None]
    if terms.period or terms.covariates is not None:
        design = terms.design(n)[:, None]
        gain = gain / freedom(terms, basis.cosines(normaliser(design) @ design))
    keys = _keys(a, b, np.sqrt(gain).astype(null.KEY_TYPE), key_count)
    null.set_contrast(keys, r - np.vecdot(x.innovations, y.innovations))
    keys[np.isnan(r)] = np.nan

    deviate = r / (null.spread(keys) + NOTHING)
    again = screen.passes(x, y, deviate) | basis.alternating(x.rate, y.rate, steps)
    again |= screen.smooth(x.innovations) & screen.smooth(y.innovations)
    lines = is_line(sample.given[0], steps) | is_line(sample.given[1], steps)
    allowance = Allowance(Allowed.LINE * lines | Allowed.VARIANCE * (widening != 1), widening)
    return Measured(r, keys, allowance=allowance, again=again & ~np.isnan(r))


def members_of(sample: Sample, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y, or only x: with the terms still in, and without them at unit length."""
    terms, each = sample.terms, (sample.x, sample.y)[:count]
    units = np.stack(np.broadcast_arrays(*map(_units, each)), axis=1)
    if terms.trend == "c" and not terms.period and terms.covariates is None:
        return units, units
    period = terms.period_beyond_columns
    whole = (_units(residuals(v, "c", period, terms.times)) for v in sample.given[:count])
    series = np.stack(np.broadcast_arrays(*whole), axis=1)
    return series / np.vecdot(series, units)[..., None], units


def _remainders(
    state: State, units: np.ndarray, r: np.ndarray, terms: Terms
) -> Iterator[tuple[State, Remainder, np.ndarray, bool]]:
    """Yield some rows, their remainder, how much of r their shapes make, and if that decides."""
    n, shaped = units.shape[-1], state.shaped()[:, None, None]
    rest = np.where(shaped, centred(state.fit.residuals), units)
    slow = SLOW[state.shapes["kind"]].any(axis=1)
    weights = basis.cosines(rest).prod(axis=1)
    weights[slow, : slow_count(n)] = 0
    shared = r - weights.sum(axis=1)
    decided = np.sign(r) * shared - _UNSHARED > _DECIDES * np.sqrt(np.vecdot(weights, weights))
    if not decided.all():
        own = state.only(~decided)
        left = Remainder.of_residuals(rest[~decided], own.fit.design, terms.rows(own.rows))
        left.coefficients[slow[~decided] & ~left.mirrored, :, : slow_count(n)] = 0
        yield own, left, shared[~decided], False
    if decided.any():
        # The p-value now rests on the remainder alone, however small it is, so the least misfit
        # would rule it. Any remainder with fair signs will do, and innovations hardly feel a
        # misfit. Scaled to under half of r, they leave its sign to the shared part.
        own = state.only(decided)
        left = Remainder.of_innovations(own.fit, terms.rows(own.rows))
        square = np.minimum(np.vecdot(rest, rest).mean(axis=1), np.abs(r) / 2)[decided]
        scaled = left.coefficients * np.sqrt(square)[:, None, None]
        yield own, left._replace(coefficients=scaled), shared[decided], True


def look_again(whole: bool, sample: Sample, key_count: int) -> Looked:
    """Yield the rows whose first look does not stand, with their shapes given one coin.

    Unless the `whole` search is wanted, try only a line, and yield with None the rows that need
    more. A search has many small steps, so those few are best gathered from the whole batch.
    """
    every, (series, units), terms = sample.correlation(), members_of(sample, 2), sample.terms
    alternating = np.broadcast_to((sample.r1 < 0) & (sample.r2 < 0), len(every))
    if whole:
        states = search(series, terms, sample.span)
    else:
        settled, others = only_a_line(series, terms, sample.span)
        states = finished(settled, terms)
        yield from ((state.rows, None) for state in others)
    for state in states:
        state = state.only(state.shaped() | alternating[state.rows])
        parts = _remainders(state, units[state.rows], every[state.rows], terms)
        for own, left, part, decided in parts if len(state.rows) else ():
            r, (a, b) = every[own.rows], left.coefficients.swapaxes(0, 1)
            keys = _keys(a, b, left.gain(), key_count)
            shared = r - np.vecdot(a, b), 1 - (np.vecdot(a, a) + np.vecdot(b, b)) / 2
            null.set_shared(keys, *(np.where(np.abs(v) < _UNSHARED, 0, v) for v in shared))
            null.set_contrast(keys, left.contrast * (own.found == 0))
            varying = left.widening > variance.NOTABLE if decided else left.widening != 1
            allowed = Allowed.INNOVATIONS * decided | Allowed.VARIANCE * varying
            allowed |= Allowed.ALTERNATION * left.mirrored
            allowed |= Allowed.SMOOTH * (own.owner[:, -1] == ENDS)
            remaining = np.vecdot(unit(a), unit(b))
            allowance = Allowance(allowed, left.widening, own.named(NAMED), part, remaining)
            yield own.rows, Measured(r, keys, allowance=allowance)
