"""The second look: the shapes that a pair shares become its *shared part*, which gets one coin."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from critcorr.inputs.pairs import rows_of
from critcorr.methods.flips import basis, null
from critcorr.methods.flips.bands import WHOLE, Band, hollow
from critcorr.methods.flips.remainder import Remainder, slow_count
from critcorr.methods.flips.weights import keys_of, units_of
from critcorr.methods.record import Allowance, Allowed, Looked, Measured, Sample
from critcorr.series.ranks import bridged
from critcorr.series.residuals import residuals
from critcorr.series.terms import Terms
from critcorr.shapes import evidence, screen, variance
from critcorr.shapes.families import BRIEF, NAMED, PERIODIC, SLOW, Kind
from critcorr.shapes.noise import NOTHING, centred, has_gaps, lag_one_rate, unit
from critcorr.shapes.search import finished, only_a_line, search
from critcorr.shapes.state import ENDS, State

_UNSHARED = 1e-13  # A shared part this small is the rounding of a sum.
# The net gain of a shape beyond doubt. Weaker ones do innovations little harm. A cycle needs more,
# since it ties only a few signs, and a faint one is often a peak of the noise.
_PLAIN, _PLAIN_CYCLE = 15, 20
_DECIDES = 3  # A shared part of so many standard deviations of the rest decides the sign of r.


def members(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y with the terms still in, and without them at unit length."""
    terms, steps = sample.terms, sample.terms.steps(sample.x.values.shape[1])

    def whole(both: Iterable[np.ndarray]) -> np.ndarray:
        each = (units_of(residuals(v, "c", terms.period_beyond_columns, terms.times)) for v in both)
        return np.stack(np.broadcast_arrays(*each), axis=1)

    series = units = np.stack(np.broadcast_arrays(units_of(sample.x), units_of(sample.y)), axis=1)
    if terms.trend != "c" or terms.period or terms.covariates is not None:
        series = whole(sample.given)
        series /= np.vecdot(series, units)[..., None]
    if terms.ranks and has_gaps(steps).any():
        lengths = np.sqrt(np.vecdot(series, series))[..., None]
        series = lengths * whole(bridged(v, steps) for v in sample.given)
    return series, units


def _mirrored(series: np.ndarray, terms: Terms) -> np.ndarray:
    rates = lag_one_rate(series, steps := terms.steps(series.shape[-1]))
    return basis.alternating(rates[:, 0], rates[:, 1], steps)


class _Rest(NamedTuple):
    """How r divides in one band, for each row."""

    r: np.ndarray
    lengths: np.ndarray  # Of the two series there.
    shared: np.ndarray  # The part of r that the shapes make up.
    square: np.ndarray  # The mean share of the series that they leave.
    decided: np.ndarray  # Whether they decide the sign of r.


class _Split:
    """Rows whose search has ended, and what their fit leaves."""

    def __init__(self, state: State, units: np.ndarray, r: np.ndarray, terms: Terms) -> None:
        self.state, self.units, self.r, self.terms = state, units, r, terms
        self.rest = np.where(state.shaped()[:, None, None], centred(state.fit.residuals), units)
        self.steps, self.mirrored = terms.steps(units.shape[-1]), _mirrored(self.rest, terms)
        self.coefficients = basis.coefficients(self.rest, self.mirrored, self.steps)
        slow = SLOW[state.shapes["kind"]].any(axis=1)
        self.coefficients[slow, :, : slow_count(units.shape[-1])] = 0
        self.shapes = state.named(NAMED)

    @cached_property
    def _whole(self) -> np.ndarray:
        """The coefficients with the shapes still in."""
        return basis.coefficients(self.units, self.mirrored, self.steps)

    def _scale(self, band: Band) -> tuple[np.ndarray, np.ndarray]:
        """Return r in a band, and the (rows, members) lengths that the series have there."""
        if band == WHOLE:
            return self.r, np.ones(self.units.shape[:2])
        x, y = band.cut(self.steps, *self._whole.swapaxes(0, 1))
        squares = np.transpose([np.vecdot(x, x), np.vecdot(y, y)])
        return np.vecdot(unit(x), unit(y)), np.sqrt(squares + NOTHING)

    def _rest_in(self, band: Band) -> _Rest:
        r, lengths = self._scale(band)
        a, b = band.cut(self.steps, *self.coefficients.swapaxes(0, 1))
        weights = a * b / lengths.prod(axis=1, keepdims=True)
        square = np.vecdot(a, a) / lengths[:, 0] ** 2 + np.vecdot(b, b) / lengths[:, 1] ** 2
        shared = r - weights.sum(axis=1)
        decided = np.sign(r) * shared - _UNSHARED > _DECIDES * np.sqrt(np.vecdot(weights, weights))
        return _Rest(r, lengths, shared, square / 2, decided)

    def _remainder(self, rows: np.ndarray, decided: bool) -> Remainder:
        """Return that of some rows.

        Once the shared part decides the sign of r, the p-value rests on the remainder alone,
        however small it is, and the least misfit would rule it. Any remainder with fair signs will
        do there, and innovations hardly feel a misfit.
        """
        fit, terms = self.state.fit.rows(rows), self.terms.rows(rows)
        if decided:
            # Ranks that nearly always rise move only in jolts, so they keep those of a mere trend.
            brief = BRIEF[self.state.shapes["kind"][rows]].any(axis=1)
            return Remainder.past_misfit(fit, terms, jolted=brief | (not terms.ranks))
        own = self.rest[rows], self.coefficients[rows], self.mirrored[rows]
        return Remainder.of_residuals(*own, fit.design, terms)

    def _measured(
        self, rows: np.ndarray, left: Remainder, band: Band, rest: _Rest, count: int
    ) -> Measured:
        """Return what a band gives for rows that are all decided, or all not."""
        steps, decided = rows_of(self.steps, rows), rest.decided[0]
        a, b, gain = band.weighed(steps, left.coefficients.swapaxes(0, 1), left.gain())
        if decided:  # At under half of r, they leave its sign to the shared part.
            length = np.sqrt(np.minimum(rest.square, np.abs(rest.r) / 2))[:, None]
            a, b = unit(a) * length, unit(b) * length
        else:
            a, b = a / rest.lengths[:, :1], b / rest.lengths[:, 1:]
        keys = keys_of(a, b, gain, count)
        shared = rest.r - np.vecdot(a, b), 1 - (np.vecdot(a, a) + np.vecdot(b, b)) / 2
        null.set_shared(keys, *(np.where(np.abs(v) < _UNSHARED, 0, v) for v in shared))
        null.set_contrast(keys, left.contrast * ((self.state.found[rows] == 0) & (band == WHOLE)))

        varying = left.widening > variance.NOTABLE if decided else left.widening != 1
        allowed = Allowed.INNOVATIONS * rest.decided | Allowed.VARIANCE * varying
        allowed |= Allowed.ALTERNATION * self.mirrored[rows]
        allowed |= Allowed.SMOOTH * (self.state.owner[rows, -1] == ENDS)
        if band != WHOLE:
            allowed |= Allowed.HOLLOW * (hollow(a, b) & (rest.square > 0))
        remaining = np.vecdot(unit(a), unit(b))
        told = Allowance(allowed, left.widening, self.shapes[rows], rest.shared, remaining)
        return Measured(rest.r, keys, allowance=told)

    def looked(self, bands: tuple[Band, ...], key_counts: list[int]) -> Looked:
        """Yield what it gives in each band. The bands share each of the two remainders."""
        rests = [self._rest_in(band) for band in bands]
        for decided in (False, True):
            marks = np.array([rest.decided == decided for rest in rests])
            if not len(needed := np.flatnonzero(marks.any(axis=0))):
                continue
            remainder = self._remainder(needed, decided)
            for k in np.flatnonzero(marks.any(axis=1)).tolist():
                rows, among = np.flatnonzero(marks[k]), np.flatnonzero(marks[k, needed])
                left, rest = remainder.rows(among), _Rest._make(v[rows] for v in rests[k])
                found = self._measured(rows, left, bands[k], rest, key_counts[k])
                yield self.state.rows[rows], k, found


def _searched(
    whole: bool, series: np.ndarray, sample: Sample
) -> tuple[Iterator[State], list[State]]:
    """Return the rows whose search has ended, and the rest.

    Unless the `whole` search is wanted, try only a line. A search has many small steps, so the few
    rows that need more are best gathered from the whole batch.
    """
    if whole:
        return search(series, sample.terms, sample.span), []
    settled, others = only_a_line(series, sample.terms, sample.span)
    return finished(settled, sample.terms), others


def _plainly_shaped(state: State, band: Band) -> np.ndarray:
    """Mark the rows that share more than a trend, beyond doubt. Akaike's price is 2 a column.

    A narrow band may hold all of a shape beside little noise, so there a weaker one counts.
    """
    others = ~np.isin(state.shapes["kind"], (Kind.NONE, Kind.TREND))
    gain = evidence.joint((state.shapes["gains"] * others[..., None]).sum(axis=1))
    e, n = unit(state.fit.innovations), state.fit.series.shape[-1]
    gain = gain * (1 - state.width / n) / evidence.relation(np.vecdot(e[:, 0], e[:, 1]), n)
    needed = np.where(PERIODIC[state.shapes["kind"]], _PLAIN_CYCLE, _PLAIN).sum(1, where=others)
    needed = needed * band.count_in(n) / n
    return others.any(axis=1) & (gain - 2 * (state.owner >= 0).sum(axis=1) > needed)


def _beneath(state: State, terms: Terms, bands: tuple[Band, ...], key_counts: list[int]) -> Looked:
    """Yield what the innovations of the rows' fit give in each band."""
    left, shapes = Remainder.of_innovations(state.fit, terms), state.named(NAMED)
    allowed = Allowed.VARIANCE * (left.widening > variance.NOTABLE)
    # A cycle may differ from turn to turn, as a day does at weekends. What a steady one leaves of
    # it then ties the signs within each turn.
    uneven = variance.unevenness(state.fit.innovations) * PERIODIC[state.shapes["kind"]].any(1)
    left = left._replace(widening=np.maximum(left.widening, uneven))
    steps = terms.steps(state.fit.series.shape[-1])
    for number, band in enumerate(bands):
        a, b, gain = band.weighed(steps, left.coefficients.swapaxes(0, 1), left.gain())
        r = np.vecdot(a := unit(a), b := unit(b))
        told = Allowance(allowed | Allowed.HOLLOW * hollow(a, b), left.widening, shapes, 0 * r, r)
        keys = keys_of(a, b, gain, key_counts[number])
        yield state.rows, number, Measured(r, keys, allowance=told)


def look_beneath(whole: bool, sample: Sample, key_counts: list[int]) -> Looked:
    """Yield the innovations of pairs that share more than a trend, fitted beside their shapes.

    A series' own filter blurs a step or a cycle, which then escapes the search but not r. Even a
    trend misleads that filter, where it has biased the terms that were removed.
    """
    series, units = members(sample)
    leaking = screen.leaking(units[:, 0], sample.terms) & screen.leaking(units[:, 1], sample.terms)
    states, others = _searched(whole, series, sample)
    yield from ((state.rows, 0, None) for state in others)
    for found in states:
        misled = leaking[found.rows] & (found.found > 0)
        if len((state := found.only(misled | _plainly_shaped(found, sample.bands[0]))).rows):
            yield from _beneath(state, sample.terms.rows(state.rows), sample.bands, key_counts)


def unshaped(sample: Sample) -> np.ndarray:
    """Return the (rows, members, n) series, less shapes beyond a trend that they plainly share."""
    series, units = members(sample)
    out = units.copy()
    for found in search(series, sample.terms, sample.span):
        state = found.only(_plainly_shaped(found, WHOLE))
        out[state.rows] = unit(centred(state.fit.residuals))
    return out


def look_again(whole: bool, sample: Sample, key_counts: list[int]) -> Looked:
    """Yield the rows whose first look does not stand, and with None those that need another."""
    r, (series, units), terms = sample.correlation(), members(sample), sample.terms
    alternating = np.broadcast_to((sample.r1 < 0) & (sample.r2 < 0), len(r))
    if alternating.any():  # Unless they alternate enough to be mirrored, the first look stands.
        alternating = alternating & _mirrored(units, terms)
    states, others = _searched(whole, series, sample)
    yield from ((state.rows, 0, None) for state in others)
    for state in states:
        state = state.only(state.shaped() | alternating[state.rows])
        if len(rows := state.rows):
            split = _Split(state, units[rows], r[rows], terms.rows(rows))
            yield from split.looked(sample.bands, key_counts)
