"""A quick way through the selection, for the many series that have no shape of their own.

Complete series share their times, and so the columns of a curve or of the calendar's cycles. Those
are factored once, and `rounds` scores every candidate for 16 series at a time, in single precision.
A series is finished if no candidate comes near its penalty, and goes round again if a shared shape
clearly wins. Any other series, and any close call, is left to the full selection, which is told
which kinds of term can still win.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from critcorr.constants import (
    BREVITY_PENALTY,
    FITTED_SHARE,
    FLAT_PENALTY,
    MOST_TERMS,
    NEAR_MISS,
    SEARCH_PENALTY,
    SEASON_PENALTY,
    SEASON_SCREEN,
)
from critcorr.tempering import shapes
from critcorr.tempering.fit import Design, Selection, State, shared_start
from critcorr.tempering.kernels import rounds
from critcorr.tempering.kernels.jit import aligned_rows
from critcorr.tempering.kernels.lanes import LANES
from critcorr.tempering.kernels.shapes import transform_of
from critcorr.tempering.kernels.workspace import CALENDAR, UNWRITTEN
from critcorr.tempering.models import NAMED_CYCLES, Models
from critcorr.tempering.regression import Regression
from critcorr.tempering.shapes import Kind, Shape, likelihood_ratios

# Here a season is one column for each phase. Beyond this many columns, the group means of the full
# selection are faster.
_MOST_COLUMNS = 64
_FEWEST = 4 * LANES  # Factoring a design pays from this many series.
# In single precision a gain is good to the first of these, plus the second as a share of itself.
_CLOSE, _ROUNDING = 0.02, 1e-3
# Single precision has too few digits for a residual that has less than this share of the variance.
_FAINT = 1e-3
_CLOSE_BURG = 1e-5


class _Stage(NamedTuple):
    """A state of the selection that many series share, and its candidates."""

    state: State
    shared: tuple  # What `rounds.one_round` takes.
    # The candidates that all the series share, with the places of their columns. The last is one
    # more lag.
    candidates: list[tuple[Shape, slice]]
    period: int  # The period of a fitted season that may grow, or 0.


def _dense(regression: Regression) -> np.ndarray:
    """Return orthonormal columns for all that a regression fits."""
    groups = regression.groups == np.arange(len(regression.sizes))[:, None]
    return np.vstack([groups / np.sqrt(regression.sizes)[:, None], regression.basis])


def _stage(selection: Selection, state: State) -> _Stage | None:
    """Return the stage at a state, or None if it takes too many columns."""
    n, candidates, period = len(selection.x), [], 0
    columns: list[np.ndarray] = []
    known = list(shapes.calendar_seasons(selection.times, selection.design.known, 2))
    seasons = (math.lcm(state.period, int(v.period)) for v in known)
    if max(seasons, default=state.period) + len(state.on_lagged.basis) > _MOST_COLUMNS:
        return None
    basis, growing = _dense(state.on_lagged), list(selection.envelopes(state))
    if growing and len(growing[0].columns) == 1:  # The growing season differs by series.
        growing, period = [], state.period
    fitted = Regression.on_groups(np.zeros(n, int)).extended(basis)
    for shape in (*selection.curves(), *known, *growing, selection.one_more_lag()):
        added = fitted.extended(_dense(selection.after(state, shape).on_lagged)).basis[
            len(fitted.basis) :
        ]
        candidates.append((shape, slice(len(columns), len(columns) + len(added))))
        columns += list(added)
    unfitted = np.r_[np.inf, shapes.unfitted_steps(n, state.on_shapes.blocks)]
    tables = transform_of(shapes.transform_size(n, n))
    given = _dense(state.on_shapes), basis, columns, unfitted
    single = [np.array(v, np.float32) for v in (*given, tables.roots)]
    return _Stage(
        state, (*single[:-1], tables.order.astype(np.int64), single[-1]), candidates, period
    )


@functools.lru_cache(maxsize=64)
def _stage_at(start: Selection, path: tuple[int, ...]) -> _Stage | None:
    """Return the stage that is reached by taking the candidates that have these numbers."""
    if not path:
        return _stage(start, start.start)
    before = _stage_at(start, path[:-1])
    assert before is not None
    return _stage(start, start.after(before.state, before.candidates[path[-1]][0]))


def _gains(stage: _Stage, sums: np.ndarray, n: int) -> np.ndarray:
    """Return each candidate's gain for each series, the shared ones first. NaN is a close call."""
    free, log, gains = n - stage.state.on_lagged.rank - 1, math.log(n), []
    e, past, second = (sums[rounds.SHARED + k :: 3] for k in range(3))
    above_floor = sums[rounds.SQUARE] / (sums[rounds.SQUARE] + sums[rounds.FLOORS])

    def gain(share: np.ndarray, terms: np.ndarray | int, penalty: np.ndarray | float) -> np.ndarray:
        """Return the likelihood ratio less the penalty, where the term may be taken."""
        # A nearly exact fit is a close call.
        share = np.where(share < 1 - _FAINT, share * above_floor, np.nan)
        allowed = (terms > 0) & (terms <= free - (1 - FITTED_SHARE) * n)
        return np.where(allowed, likelihood_ratios(share, terms, free) - penalty, -np.inf)

    for shape, span in stage.candidates:

        def taken(a: np.ndarray, b: np.ndarray, span: slice = span) -> np.ndarray:
            """Return the product of the parts of a and b that the columns add to the lag."""
            left, u, v = (
                1 - (past[span] ** 2).sum(0),
                *((w[span] * past[span]).sum(0) for w in (a, b)),
            )
            return (a[span] * b[span]).sum(0) + u * v / np.where(left > _FAINT / 10, left, np.nan)

        share, terms = taken(e, e), span.stop - span.start
        if shape.kind == Kind.LAG:
            product = sums[rounds.LAG_PRODUCT] - taken(e, second)
            share = share + product**2 / (sums[rounds.LAG_SQUARE] - taken(second, second))
            terms = terms + 1
        gains.append(gain(share, terms, shape.penalty))
    searched = SEARCH_PENALTY * log
    spell = searched + BREVITY_PENALTY * np.log(n / sums[rounds.LENGTH])
    penalties = searched, searched, spell, spell, shapes.event_penalty(n, 1), FLAT_PENALTY
    for kind, penalty in enumerate(penalties[: len(penalties) - (not stage.period)]):
        shares, left = sums[rounds.CANDIDATES + 4 * kind :][:4].reshape(2, 2, -1)
        share = np.where(((left > 0) & (left < _FAINT)).any(axis=0), np.nan, shares.sum(axis=0))
        gains.append(gain(share, (left > 0).sum(axis=0, dtype=np.float32), penalty))
    return np.array(gains)


@functools.lru_cache(maxsize=64)
def _least_shares(n: int, free: int) -> np.ndarray:
    """Return for each period from 2 the share below which its season is surely no candidate."""
    terms = np.arange(1, shapes.longest_season(n))[:, None]
    least = SEASON_SCREEN * SEASON_PENALTY * math.log(n) - _CLOSE
    share = np.zeros(terms.shape)
    for bit in range(1, 20):  # By bisection.
        share += 2**-bit * (likelihood_ratios(share + 2**-bit, terms, free) < least)
    return share.astype(np.float32)


def _may_have_season(stage: _Stage, sums: np.ndarray, design: Design, n: int) -> np.ndarray:
    """Mark the series in which the search might find a season that the calendar does not give."""
    periods = np.arange(2, shapes.longest_season(n) + 1)
    shares, free = sums[rounds.SEASONS + 2 :][: len(periods)], n - stage.state.on_lagged.rank - 1
    known = [p in design.known and SEASON_PENALTY * math.log(n) > FLAT_PENALTY for p in periods]
    marks = np.count_nonzero(shares < _least_shares(n, free), axis=0) < len(periods)
    if any(known):
        terms = (periods[:, None] - 1).astype(np.float32)
        rough = likelihood_ratios(shares[:, marks], terms, free)
        usual, other = (rough[v].max(axis=0, initial=0) for v in (known, np.invert(known)))
        marks[marks] = ~(other < usual * (1 - _ROUNDING) - _CLOSE)
    return marks


def _bits(stage: _Stage) -> np.ndarray:
    """Return the bit of each candidate's kind, in the order of `_gains`."""
    kinds = [v.kind + CALENDAR * (v.kind == Kind.SEASON) for v, _ in stage.candidates]
    kinds += [Kind.WAVE, *shapes.EVENT_KINDS, *[Kind.GROWTH] * bool(stage.period)]
    return 1 << np.array(kinds, np.int32)


def _keep(
    stage: _Stage, series: np.ndarray, rows: np.ndarray, sums: np.ndarray, out: Models
) -> None:
    """Write the model of some rows, and what it leaves of any further series that they have."""
    for k in range(1, series.shape[1]):
        other = series[rows, k]
        other[:, 1:] -= sums[rounds.SLOPE, :, None] * other[:, :-1]
        out.innovations[rows, k] = stage.state.on_lagged.residual(other)
    found = [shape for shape in stage.state.found if shape.penalty]
    out.filters[rows, 0], out.filters[rows, 1] = 1, -sums[rounds.SLOPE]
    out.order[rows], out.fitted[rows] = 1, stage.state.on_lagged.rank + 1
    out.autocorrelation[rows] = sums[rounds.AUTOCORRELATION]
    out.curved[rows] = any(shape.kind == Kind.CURVE for shape in found)
    periods = [shape.period for shape in found if shape.period][:NAMED_CYCLES]
    out.periods[rows, : len(periods)] = periods


def _needs_no_filter(
    innovations: np.ndarray, rows: np.ndarray, floors: np.ndarray, workspace: np.ndarray
) -> np.ndarray:
    """Mark the rows for which Burg's filter clearly has order 0."""
    penalties = np.resize(floors, (-(-len(rows) // LANES), LANES))
    rounds.burg_scores(innovations, rows, workspace, penalties)
    return penalties.ravel()[: len(rows)] > 1 + _CLOSE_BURG


def screen(
    series: np.ndarray, which: np.ndarray, design: Design, out: Models, wanted: np.ndarray
) -> np.ndarray:
    """Fill in the models of some complete rows, where that is quick, and return those rows.

    For the other rows, clear the bits of `wanted` for the kinds of term that cannot win each round.
    """
    n, done = series.shape[-1], [which[:0]]
    waiting: list[tuple[tuple[int, ...], np.ndarray]] = [((), which)]
    if len(which) < _FEWEST or (start := shared_start(design)) is None:
        return done[0]
    workspace = aligned_rows(
        (rounds.IMAGINARY + 1, shapes.transform_size(n, n) // 2 + 1, LANES), np.float32
    )
    # The kernels take contiguous arrays, which these already are unless there are further series.
    x, innovations = (np.ascontiguousarray(v[:, 0]) for v in (series, out.innovations))
    while waiting:
        path, rows = waiting.pop()
        if (
            len(rows) < LANES
            or len(path) == MOST_TERMS
            or (stage := _stage_at(start, path)) is None
        ):
            continue
        size = rounds.SHARED + 3 * stage.candidates[-1][1].stop
        result = np.zeros((-(-len(rows) // LANES), size, LANES), np.float32)
        rounds.one_round(x, rows, stage.shared, stage.period, workspace, innovations, result)
        sums = result.transpose(1, 0, 2).reshape(size, -1)[:, : len(rows)]
        with np.errstate(all="ignore"):
            gains, candidate = _gains(stage, sums, n), _may_have_season(stage, sums, design, n)
            top = gains.max(axis=0)
            rivals = ~(gains < np.maximum(top - _ROUNDING * np.abs(top), -NEAR_MISS) - _CLOSE)
        kinds = np.bitwise_or.reduce(rivals * _bits(stage)[:, None]) | candidate << Kind.SEASON
        clear, best = sums[rounds.SQUARE] > _FAINT * n, gains.argmax(axis=0)
        taken = top > _CLOSE + _ROUNDING * np.abs(top)
        written = clear & ~taken
        floors = sums[rounds.FLOORS, written]
        written[written] = _needs_no_filter(innovations, rows[written], floors, workspace)
        _keep(stage, series, rows[written], sums[:, written], out)
        wanted[rows[clear], len(path)] = (kinds | UNWRITTEN * ~written)[clear]
        done.append(rows[written & (kinds == 0)])
        wins = clear & taken & ~candidate & (np.count_nonzero(rivals, axis=0) == 1)
        waiting += [
            ((*path, k), rows[wins & (best == k)]) for k in range(len(stage.candidates) - 1)
        ]
    if series.shape[1] > 1:
        out.innovations[:, 0] = innovations
    return np.concatenate(done)
