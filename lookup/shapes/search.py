"""The search for the shapes that the members of a row share.

Every family nominates a shape. The nominee that chance is least likely to give joins the design,
if chance is unlikely enough, and the search goes round again.
"""

from collections.abc import Iterator

import numpy as np

from critcorr.inputs.pairs import rows_of
from critcorr.series.terms import Terms
from critcorr.shapes import screen
from critcorr.shapes.families import LINE, ends
from critcorr.shapes.noise import centred, gaps_of, lag_one_innovations, unit
from critcorr.shapes.offers import Offer, judged, offered, room_of
from critcorr.shapes.state import ASKED, ENDS, State, joined

_DRIVEN = 1  # Of the innovations' variance. Covariates that add so much blur the shapes.
_MOST_PADDING = 2**17  # Values. So many take about as long as the fixed steps of a round.


def _by_width(states: list[State]) -> list[State]:
    """Return the rows as one state for each width, the narrowest first."""
    states = [state for state in states if len(state.rows)]
    widths = sorted({state.width for state in states})
    return [joined([state for state in states if state.width == width]) for width in widths]


def _worth_joining(states: list[State]) -> int:
    """Return how many of the narrowest states can be padded to one width at little cost."""
    n = states[0].fit.series.shape[-1]
    zeros = (sum(len(s.rows) * max(last.width - s.width, 0) for s in states) for last in states)
    return sum(columns * n <= _MOST_PADDING for columns in zeros)


def _grown(states: list[State], terms: Terms, span: int) -> list[State]:
    """Return the states once they take no more shapes."""
    done = []
    while states := _by_width(states):
        count = _worth_joining(states)
        now, states = states[:count], states[count:]
        together, stop = joined([state.padded(now[-1].width) for state in now]), 0
        steps = terms.steps(together.fit.series.shape[-1])
        offers = list(judged(together, rows_of(steps, together.rows), span, terms.ranks))
        for state in now:
            start, stop = stop, stop + len(state.rows)
            settled, *more = offered(state, steps, (each.among(start, stop) for each in offers))
            done.append(settled)
            states += more
    return done


def only_a_line(series: np.ndarray, terms: Terms, span: int) -> tuple[list[State], list[State]]:
    """Offer the commonest shape. Return the rows that then show no more, and the rest."""
    state, steps = State.of(series, terms), terms.steps(series.shape[-1])
    if terms.trend == "ct":
        return [], [state]
    line = Offer.of(LINE, state.rows, steps, terms.ranks, np.ones(len(series)))
    level, sloped = offered(state, steps, [line])
    if not len(sloped.rows) or terms.covariates is not None:
        return [], [level, sloped]
    left, own = unit(centred(sloped.fit.residuals)), terms.rows(sloped.rows)
    x, y = (screen.Profile.of(left[:, k], own, span) for k in (0, 1))
    more = screen.passes(x, y, veiled=True)
    return [sloped.only(~more)], [level, sloped.only(more)]


def finished(states: list[State], terms: Terms) -> Iterator[State]:
    """Yield the rows, with columns for their ends where what the fit leaves is smooth."""
    for state in _by_width(states):
        steps = terms.steps(state.fit.series.shape[-1])
        e = lag_one_innovations(centred(state.fit.residuals), rows_of(steps, state.rows))[0]
        if (gaps := gaps_of(rows_of(steps, state.rows))) is not None:  # Their jumps are not noise.
            near = gaps == 1
            e = unit((e - np.mean(e, axis=-1, keepdims=True, where=near)) * near)
        if (smooth := screen.smooth(e).all(axis=1)).any():
            own = state.only(smooth)
            columns = ends(rows_of(steps, own.rows), own.fit.partials[..., 0])
            if columns.shape[2] <= room_of(own).min():
                yield own.widened(steps, columns, ENDS, False)
                state = state.only(~smooth)
        if len(state.rows):
            yield state


def _shapes_then_covariates(series: np.ndarray, terms: Terms, span: int) -> list[State]:
    """Return the rows with their shapes, and then any covariates.

    One with the same shape would half hide it, and leave its own noise in both members.
    """
    settled, others = only_a_line(series, terms, span)
    states, steps = settled + _grown(others, terms, span), terms.steps(series.shape[-1])
    if terms.covariates is None:
        return states
    given = np.broadcast_to(terms.covariates, (len(series), *terms.covariates.shape[1:]))
    return [s.widened(steps, given[s.rows, None], ASKED, False) for s in states if len(s.rows)]


def _merit(state: State) -> np.ndarray:
    """Return the members' mean score, less Akaike's price of 2 a column."""
    return state.fit.score.mean(axis=1) - 2 * state.used()


def _cleared(states: list[State], series: np.ndarray, terms: Terms, span: int) -> list[State]:
    """Search again without the covariates' effect where it is large, and keep the better fit."""
    assert terms.covariates is not None
    left, (effect, merit) = series.copy(), np.zeros((2, len(series)))
    for state in states:
        last = np.arange(state.width)[None] >= state.width - terms.covariates.shape[1]
        left[state.rows] -= state.fit.part(last)
        effect[state.rows], merit[state.rows] = state.fit.gain(last).max(axis=1), _merit(state)
    replaced, anew = np.zeros(len(series), bool), []
    if len(rows := np.flatnonzero(effect > _DRIVEN * series.shape[-1])):
        for own in _shapes_then_covariates(left[rows], terms.rows(rows), span):
            anew.append(own._replace(rows=rows[own.rows]).only(_merit(own) > merit[rows[own.rows]]))
            replaced[anew[-1].rows] = True
    return [state.only(~replaced[state.rows]) for state in states] + anew


def search(series: np.ndarray, terms: Terms, span: int) -> Iterator[State]:
    """Yield every row with its design: the terms that were asked for, and the shapes it shares."""
    states = _shapes_then_covariates(series, terms, span)
    if terms.covariates is not None:
        states = _grown(_cleared(states, series, terms, span), terms, span)
    return finished(states, terms)
