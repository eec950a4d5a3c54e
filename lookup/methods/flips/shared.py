"""The second look: the shapes that a pair shares become its *shared part*, which gets one coin."""

from collections.abc import Iterator

import numpy as np

from critcorr.methods.flips import basis, null
from critcorr.methods.flips.bands import WHOLE, Band, echo_gain, hollow
from critcorr.methods.flips.remainder import Remainder, slow_count
from critcorr.methods.flips.weights import in_band, keys_of, units_of
from critcorr.methods.record import Allowance, Allowed, Looked, Measured, Sample
from critcorr.series.residuals import residuals
from critcorr.series.terms import Terms
from critcorr.shapes import evidence, variance
from critcorr.shapes.families import BRIEF, NAMED, SLOW, Kind
from critcorr.shapes.noise import NOTHING, centred, lag_one_rate, unit
from critcorr.shapes.search import finished, only_a_line, search
from critcorr.shapes.state import ENDS, State

_UNSHARED = 1e-13  # A shared part this small is the rounding of a sum.
_PLAIN = 20  # The gain of shapes that are beyond doubt. Weaker ones do innovations little harm.
_DECIDES = 3  # A shared part of so many standard deviations of the rest decides the sign of r.


def _members(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y with the terms still in, and without them at unit length."""
    terms = sample.terms
    units = np.stack(np.broadcast_arrays(units_of(sample.x), units_of(sample.y)), axis=1)
    if terms.trend == "c" and not terms.period and terms.covariates is None:
        return units, units
    period = terms.period_beyond_columns
    whole = (units_of(residuals(v, "c", period, terms.times)) for v in sample.given)
    series = np.stack(np.broadcast_arrays(*whole), axis=1)
    return series / np.vecdot(series, units)[..., None], units


class _Split:
    """Rows whose search has ended, and what their fit leaves."""

    def __init__(self, state: State, units: np.ndarray, r: np.ndarray, terms: Terms) -> None:
        self.state, self.units, self.r, self.terms = state, units, r, terms
        self.rest = np.where(state.shaped()[:, None, None], centred(state.fit.residuals), units)
        self.steps = terms.steps(units.shape[-1])
        rates = lag_one_rate(self.rest, self.steps)
        self.mirrored = basis.alternating(rates[:, 0], rates[:, 1], self.steps)
        self.coefficients = basis.coefficients(self.rest, self.mirrored, self.steps)
        slow = SLOW[state.shapes["kind"]].any(axis=1)
        self.coefficients[slow, :, : slow_count(units.shape[-1])] = 0

    def in_band(self, band: Band) -> tuple[np.ndarray, ...]:
        """Return r in a band, the rest's coefficients on its scale, and where shapes decide it."""
        r, (a, b) = self.r, in_band(band, self.steps, *self.coefficients.swapaxes(0, 1))
        if band != WHOLE:
            whole = basis.coefficients(self.units, self.mirrored, self.steps).swapaxes(0, 1)
            x, y = in_band(band, self.steps, *whole)
            a, b = (v / np.sqrt(np.vecdot(u, u) + NOTHING)[:, None] for v, u in ((a, x), (b, y)))
            r = np.vecdot(unit(x), unit(y))
        weights = a * b
        beyond = np.sign(r) * (r - weights.sum(axis=1)) - _UNSHARED
        return r, a, b, beyond > _DECIDES * np.sqrt(np.vecdot(weights, weights))

    def remainder(self, rows: np.ndarray, decided: bool) -> Remainder:
        """Return that of some rows.

        Once the shared part decides the sign of r, the p-value rests on the remainder alone,
        however small it is, and the least misfit would rule it. Any remainder with fair signs will
        do there, and innovations hardly feel a misfit.
        """
        fit, terms = self.state.fit.rows(rows), self.terms.rows(rows)
        if decided:
            # Ranks that nearly always rise move only in jolts, so they keep those of a mere trend.
            brief = BRIEF[self.state.shapes["kind"][rows]].any(axis=1)
            return Remainder.of_innovations(fit, terms, jolted=brief | (not terms.ranks))
        own = self.rest[rows], self.coefficients[rows], self.mirrored[rows]
        return Remainder.of_residuals(*own, fit.design, terms)

    def measured(self, bands: tuple[Band, ...], key_counts: list[int]) -> Looked:
        """Yield what it gives in each band."""
        each, shapes = [self.in_band(band) for band in bands], self.state.named(NAMED)
        for decided in (False, True):
            marks = [own[-1] == decided for own in each]
            if not len(rows := np.flatnonzero(np.any(marks, axis=0))):
                continue
            left, steps = (
                self.remainder(rows, decided),
                self.terms.rows(rows).steps(self.units.shape[-1]),
            )
            varying = left.widening > variance.NOTABLE if decided else left.widening != 1
            allowed = Allowed.INNOVATIONS * decided | Allowed.VARIANCE * varying
            allowed |= Allowed.ALTERNATION * self.mirrored[rows]
            allowed |= Allowed.SMOOTH * (self.state.owner[rows, -1] == ENDS)
            for number, band in enumerate(bands):
                r, a, b = (part[rows] for part in each[number][:3])
                part, square = r - np.vecdot(a, b), (np.vecdot(a, a) + np.vecdot(b, b)) / 2
                e, f, gain = in_band(band, steps, *left.coefficients.swapaxes(0, 1), left.gain())
                if decided:  # At under half of r, they leave its sign to the shared part.
                    a, b = (
                        unit(v) * np.sqrt(np.minimum(square, np.abs(r) / 2))[:, None]
                        for v in (e, f)
                    )
                gain = gain if band == WHOLE else gain * echo_gain(a, b)
                keys = keys_of(a, b, gain, key_counts[number])
                shared = r - np.vecdot(a, b), 1 - (np.vecdot(a, a) + np.vecdot(b, b)) / 2
                null.set_shared(keys, *(np.where(np.abs(v) < _UNSHARED, 0, v) for v in shared))
                null.set_contrast(
                    keys, left.contrast * ((self.state.found[rows] == 0) & (band == WHOLE))
                )
                empty = band != WHOLE and hollow(a, b) & (square > 0)
                remaining, own = np.vecdot(unit(a), unit(b)), marks[number][rows]
                told = (
                    allowed | Allowed.HOLLOW * empty,
                    left.widening,
                    shapes[rows],
                    part,
                    remaining,
                )
                found = Measured(r[own], keys[own], allowance=Allowance(*(v[own] for v in told)))
                yield self.state.rows[rows[own]], number, found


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


def look_beneath(whole: bool, sample: Sample, key_counts: list[int]) -> Looked:
    """Yield the innovations of pairs that share more than a trend, fitted beside their shapes.

    A series' own filter blurs a step or a cycle, which then escapes the search but not r.
    """
    states, others = _searched(whole, _members(sample)[0], sample)
    yield from ((state.rows, 0, None) for state in others)
    for state in states:
        gains = (state.shapes["gains"] * (state.shapes["kind"] != Kind.TREND)[..., None]).sum(1)
        state = state.only(evidence.joint(gains) > _PLAIN)
        if not len(state.rows):
            continue
        terms = sample.terms.rows(state.rows)
        left, steps = (
            Remainder.of_innovations(state.fit, terms, trimmed=False),
            terms.steps(sample.x.values.shape[1]),
        )
        allowed, shapes = Allowed.VARIANCE * (left.widening > variance.NOTABLE), state.named(NAMED)
        for number, band in enumerate(sample.bands):
            a, b, gain = in_band(band, steps, *left.coefficients.swapaxes(0, 1), left.gain())
            r, gain = (
                np.vecdot(a := unit(a), b := unit(b)),
                gain if band == WHOLE else gain * echo_gain(a, b),
            )
            told = allowed | Allowed.HOLLOW * hollow(a, b), left.widening, shapes, 0 * r, r
            keys = keys_of(a, b, gain, key_counts[number])
            yield state.rows, number, Measured(r, keys, allowance=Allowance(*told))


def look_again(whole: bool, sample: Sample, key_counts: list[int]) -> Looked:
    """Yield the rows whose first look does not stand, and with None those that need another."""
    r, (series, units), terms = sample.correlation(), _members(sample), sample.terms
    alternating = np.broadcast_to((sample.r1 < 0) & (sample.r2 < 0), len(r))
    if alternating.any():  # Unless they alternate enough to be mirrored, the first look stands.
        rates = lag_one_rate(units, steps := terms.steps(units.shape[-1]))
        alternating = alternating & basis.alternating(rates[:, 0], rates[:, 1], steps)
    states, others = _searched(whole, series, sample)
    yield from ((state.rows, 0, None) for state in others)
    for state in states:
        state = state.only(state.shaped() | alternating[state.rows])
        if len(rows := state.rows):
            split = _Split(state, units[rows], r[rows], terms.rows(rows))
            yield from split.measured(sample.bands, key_counts)
