"""The forward selection of one series' lags and shapes."""

import math

import numpy as np

from critcorr.constants import (
    CURVE_DEGREE,
    FEWEST_CYCLES,
    FITTED_SHARE,
    FLAT_PENALTY,
    MOST_ENVELOPES,
    MOST_EVENTS,
    SEARCH_PENALTY,
    SEASON_PENALTY,
    SEASON_SCREEN,
    SELECTED_LAGS,
)
from critcorr.tempering import fit
from critcorr.tempering.fit import EXACT, TIE
from critcorr.tempering.kernels import shapes, workspace
from critcorr.tempering.kernels.jit import dot, fill, first_largest, kernel, number, put
from critcorr.tempering.kernels.regression import extend, gain, lagged, rank, remove, set_groups
from critcorr.tempering.kernels.workspace import (
    BASIS,
    CANDIDATE_COUNT,
    CANDIDATES,
    COLUMNS,
    CYCLE,
    EVENT,
    FIRST,
    KIND,
    ON_LAGGED,
    ON_SHAPES,
    ORDER,
    PENALTY,
    PERIOD,
    PLACE,
    SECOND,
    SHORTEST,
    SMOOTH,
    SPARE,
    STORE,
    STORED,
    TAKEN,
    TIMES,
    TRIAL,
    E,
    N,
    Workspace,
    X,
)
from critcorr.tempering.shapes import Kind

NONE, CURVE, SEASON, WAVE, STEP, SPELL, HUMP, JUMP, GROWTH, TILT, LAG = np.array(list(Kind))
above_floor, takes_wave = kernel(fit.above_floor), kernel(fit.takes_wave)


@kernel
def _regroup(space: Workspace, which: int, source: int, period: int, order: int) -> None:
    """Give a regression the groups of a season and its lagged copies, and the columns of `source`.

    With gaps, times of one phase are in the same group only if the phases before them agree too.
    The groups of each phase are kept in a linked list, by their first rows.
    """
    n = space.state[N]
    times = space.labels[TIMES].view(np.int64)
    groups = space.labels[which]
    count = 0
    if times[n - 1] < n or period == 1:
        for i in range(n):
            groups[i], count = count, count + 1 if count + 1 < period else 0
        count = period
    else:
        latest = space.labels[workspace.LATEST].view(np.int64)
        before = space.labels[workspace.BEFORE].view(np.int64)
        for k in range(period):
            latest[k] = -1
        phase = 0
        for i in range(n):
            phase = shapes.next_phase(phase, times[i] - times[max(i - 1, 0)], period)
            j, lag = latest[phase], 1
            while j >= 0 and lag <= order:
                apart = times[i] - times[max(i - lag, 0)] - times[j] + times[max(j - lag, 0)]
                if apart and apart % period:
                    j, lag = before[j], 0
                lag += 1
            if j >= 0:
                groups[i] = groups[j]
            else:
                groups[i], count, before[i], latest[phase] = count, count + 1, latest[phase], i
    columns = space.counts[COLUMNS, source]
    set_groups(space, which, count)
    extend(space, which, space.counts[BASIS, source], columns)


@kernel
def _count(terms: np.ndarray, first: int, last: int) -> int:
    """Return how many of some terms are of these kinds."""
    count = 0
    for k in range(len(terms)):
        count += first <= terms[k, KIND] <= last
    return count


@kernel
def _wanted(space: Workspace, first: int, last: int) -> bool:
    """Whether a term of any kind from `first` to `last` can still win this round."""
    return space.state[workspace.WANTED] & ((2 << last) - (1 << first)) != 0


@kernel
def _add_candidate(
    space: Workspace, kind: int, penalty: float, first: float, second: float
) -> None:
    term = space.terms[CANDIDATES + space.state[CANDIDATE_COUNT]]
    term[KIND] = kind % workspace.CALENDAR
    term[PENALTY] = penalty
    term[FIRST] = first
    term[SECOND] = second
    space.state[CANDIDATE_COUNT] += _wanted(space, kind, kind)


@kernel
def find_candidates(space: Workspace, known: np.ndarray, transform: shapes.Transform) -> float:
    """Write the unit residual to the row E, and list the likeliest term of each kind.

    Return the residual's sum of squares. The series' own lags are left among the columns of the
    regression, and the caller takes them out.
    """
    n, rows, taken = space.state[N], space.rows, space.terms[1 : space.state[TAKEN]]
    e, times, log = rows[E, :n], space.labels[TIMES, :n].view(np.int64), math.log(n)
    for lag in range(space.state[ORDER]):
        lagged(rows[workspace.PAST + lag, :n], rows[X], lag + 1)
    extend(space, ON_LAGGED, workspace.PAST, space.state[ORDER])
    put(e, 1.0, rows[X])
    remove(space, ON_LAGGED, E)
    square, free, space.state[CANDIDATE_COUNT] = dot(e, e), n - rank(space.counts, ON_LAGGED), 0
    if square <= EXACT * n:
        return square
    scale, span, shortest = 1 / np.sqrt(square), times[-1] + 1, space.state[SHORTEST]
    for i in range(n):
        e[i] *= scale
    _add_candidate(space, CURVE, FLAT_PENALTY, float(CURVE_DEGREE), 0.0)
    if _wanted(space, SEASON, WAVE):
        shapes.spread(e, times, transform.values)
    if _wanted(space, SEASON, SEASON):
        penalty = SEASON_PENALTY * log
        period = shapes.best_period(transform, span, n, free, shortest, SEASON_SCREEN * penalty)
        if period:
            _add_candidate(space, SEASON, penalty, float(period), 0.0)
    if _wanted(space, WAVE, WAVE):
        _add_candidate(
            space, WAVE, SEARCH_PENALTY * log, shapes.best_wave(transform, span, shortest), 0.0
        )
    for usual in known:
        if usual % 1 == 0 and shortest <= usual and FEWEST_CYCLES * usual <= span:
            _add_candidate(space, workspace.CALENDAR + SEASON, FLAT_PENALTY, usual, 0.0)
    if (space.state[CYCLE] or space.terms[0, FIRST] > 1) and _count(
        taken, GROWTH, GROWTH
    ) < MOST_ENVELOPES:
        _add_candidate(space, GROWTH, FLAT_PENALTY, float(space.state[CYCLE]), 0.0)
    if space.state[EVENT] and _count(taken, TILT, TILT) < MOST_ENVELOPES:
        _add_candidate(space, TILT, FLAT_PENALTY, float(space.state[EVENT]), 0.0)
    if _wanted(space, STEP, JUMP) and _count(taken, STEP, JUMP) < MOST_EVENTS:
        sums = rows[workspace.SUMS, : n + 1]
        score = rows[workspace.SCORE]
        level = rows[workspace.LEVEL]
        total = 0.0
        for i in range(n):
            sums[i], total = total, total + level[i]
        sums[n], first = total, space.counts[BASIS, ON_SHAPES]
        start, stop = shapes.best_spell(sums, rows[workspace.WEIGHTS], score)
        step = shapes.best_step(sums, rows[first : first + space.counts[COLUMNS, ON_SHAPES]], score)
        for i in range(n):
            score[i] = abs(e[i])
        places = (step, n), (start, stop), (start, stop), (first_largest(score[:n]), n)
        lengths = n, stop - start, stop - start, number(1)
        for k in range(len(places)):
            penalty = shapes.event_penalty(n, lengths[k])
            _add_candidate(space, STEP + k, penalty, float(places[k][0]), float(places[k][1]))
    if space.state[ORDER] < SELECTED_LAGS:
        _add_candidate(space, LAG, FLAT_PENALTY, 0.0, 0.0)
    return square


@kernel
def _additions(space: Workspace, term: np.ndarray) -> tuple[int, int, int, int]:
    """Write a term's columns, each followed by its lagged copies.

    Return the period and the order that it gives, and its number of columns and of copies of each.
    """
    n = space.state[N]
    period = space.state[PERIOD]
    order = space.state[ORDER]
    kind = int(term[KIND])
    out = space.rows[space.state[TRIAL] :]
    stored = space.rows[space.state[STORE] :]
    times = space.labels[TIMES, :n].view(np.int64)
    time, width = space.rows[workspace.TIME], 1
    if kind == SEASON:
        return period * (int(term[FIRST]) // math.gcd(period, int(term[FIRST]))), order, 0, 1
    if kind == LAG:
        fill(out[0, :n], 0.0)
        out[0, order] = 1
        for j in range(space.state[STORED]):
            if not space.labels[SMOOTH, j]:
                lagged(out[width, :n], stored[j], order + 1)
                width += 1
        return period, order + 1, width, 1
    copies = 1 if kind in (CURVE, WAVE) and times[-1] < n else order + 1
    if kind == CURVE:
        width, line, square, cube = int(term[FIRST]), out[0], out[copies], out[2 * copies]
        for i in range(n):
            line[i], square[i], cube[i] = time[i], time[i] * time[i], time[i] * time[i] * time[i]
    elif STEP <= kind <= JUMP:
        fill(out[0, :n], 0.0)
        if kind == HUMP:
            shapes.hump(out[0, :n], int(term[FIRST]), int(term[SECOND]))
        else:
            fill(out[0, int(term[FIRST]) : int(term[SECOND])], 1.0)
    else:
        source = term if kind == WAVE else space.terms[int(term[FIRST])]
        if source[KIND] == WAVE:
            width = 2
            shapes.wave(out[0], out[copies], times, source[FIRST])
        elif source[KIND] == SEASON:
            spare = space.rows[workspace.AHEAD, :period], space.rows[workspace.BEHIND, :period]
            shapes.seasonal_curve(
                out[0], space.rows[workspace.GIVEN, :n], times, spare[0], spare[1]
            )
        else:
            width = int(space.terms[int(term[FIRST]) + 1, PLACE] - source[PLACE])
            for j in range(width):
                put(out[j * copies, :n], 1.0, stored[int(source[PLACE]) + j])
        for j in range(width * (kind != WAVE)):
            column = out[j * copies]
            for i in range(n):
                column[i] *= time[i]
    for j in range(0, width * copies, copies):
        for lag in range(1, copies):
            lagged(out[j + lag, :n], out[j], lag)
    return period, order, width, copies


@kernel
def _splits(space: Workspace, period: int, kind: float) -> bool:
    """Whether a term changes the groups."""
    holed = space.labels[TIMES, space.state[N] - 1] >= space.state[N]
    return period > space.state[PERIOD] or (kind == LAG and period > 1 and holed)


@kernel
def take(space: Workspace, place: int) -> None:
    """Add a candidate to the model."""
    n, state, term = space.state[N], space.state, space.terms[CANDIDATES + place]
    period, order, width, copies = _additions(space, term)
    for which in range(
        ON_LAGGED, ON_LAGGED - _splits(space, period, term[KIND]) - (period > state[PERIOD]), -1
    ):
        _regroup(space, which, which, period, order * (which == ON_LAGGED))
    extend(space, ON_LAGGED, state[TRIAL], width * copies)
    state[PERIOD], state[ORDER] = period, order
    if term[KIND] != LAG:
        for j in range(width):
            put(
                space.rows[state[STORE] + state[STORED] + j, :n],
                1.0,
                space.rows[state[TRIAL] + j * copies],
            )
            space.labels[SMOOTH, state[STORED] + j] = copies == 1
        extend(space, ON_SHAPES, state[STORE] + state[STORED], width)
        remove(space, ON_SHAPES, workspace.LEVEL)
        put(space.terms[state[TAKEN], :PLACE], 1.0, term)
        if term[KIND] != CURVE:
            event = STEP <= term[KIND] <= JUMP or term[KIND] == TILT
            state[EVENT if event else CYCLE] = state[TAKEN]
        state[TAKEN], state[STORED] = state[TAKEN] + 1, state[STORED] + width
    space.terms[state[TAKEN], PLACE] = state[STORED]


@kernel
def best_term(space: Workspace, least: float, square: float, floor: float) -> tuple[float, int]:
    """Return the largest gain above `least` and the number of its candidate, or -1 for none."""
    n = space.state[N]
    trial = space.state[TRIAL]
    fitted = rank(space.counts, ON_LAGGED)
    best = -1
    degree = 0
    for k in range(space.state[CANDIDATE_COUNT]):
        term = space.terms[CANDIDATES + k]
        period, order, width, copies = _additions(space, term)
        count, nested = width * copies, width if term[KIND] == CURVE else 1
        if term[KIND] == SEASON and not space.state[PERIOD] < period <= n:
            continue
        if term[KIND] == LAG:
            lagged(space.rows[trial + count, :n], space.rows[X], order)
            count += 1
        if _splits(space, period, term[KIND]):
            _regroup(space, SPARE, ON_LAGGED, period, order)
            extend(space, SPARE, trial, count)
            left, count = space.rows[trial, :n], 1
            put(left, 1.0, space.rows[E])
            remove(space, SPARE, trial)
            space.gram[-2, 0], space.gram[-1, 0] = (
                1 - dot(left, left),
                rank(space.counts, SPARE) - fitted,
            )
        else:
            gain(space, count)
        for j in range(1, nested + 1):
            last = count - 1 - (nested - j) * copies
            terms = int(space.gram[-1, last])
            if 0 < terms <= FITTED_SHARE * n - fitted:
                share = above_floor(space.gram[-2, last], square, floor)
                value = shapes.likelihood_ratio(share, terms, n - fitted) - term[PENALTY] * j
                if value > least + TIE:
                    least, best, degree = value, k, j
    if best == 0 and space.terms[CANDIDATES, KIND] == CURVE:
        space.terms[CANDIDATES, FIRST] = degree
    return least, best


@kernel
def start(space: Workspace, forced: int, period: float, known: np.ndarray) -> None:
    """Begin with the user's terms, one lag and the calendar's waves, for the series in GIVEN."""
    n = space.state[N]
    rows = space.rows
    state = space.state
    times = space.labels[TIMES].view(np.int64)
    state[PERIOD], state[ORDER], state[STORED] = 1 if period % 1 else int(period), 0, forced
    state[TAKEN], state[CYCLE], state[EVENT], shortest = 1, 0, 0, times[1]
    space.terms[0, KIND], space.terms[0, FIRST] = WAVE if period % 1 else SEASON, period
    space.terms[CANDIDATES, KIND], scale = LAG, 2 / times[n - 1]
    for i in range(1, n):
        shortest = min(shortest, times[i] - times[i - 1])
    state[SHORTEST], time, weights = 2 * shortest, rows[workspace.TIME], rows[workspace.WEIGHTS]
    for i in range(n):
        time[i] = times[i] * scale - 1
    for i in range(n + 1):
        weights[i] = 1 / max(float(np.int32(i)) * float(np.int32(n - i)), 1.0)
    for j in range(forced):
        space.labels[SMOOTH, j] = 0
    for which in range(ON_SHAPES, ON_LAGGED + 1):
        space.counts[COLUMNS, which] = 0
        _regroup(space, which, which, state[PERIOD], state[ORDER])
        extend(space, which, state[STORE], forced)
    put(rows[X, :n], 1.0, rows[workspace.GIVEN])
    remove(space, ON_SHAPES, X)
    put(rows[workspace.LEVEL, :n], 1.0, rows[X])
    take(space, number(0))
    for usual in known[::-1]:
        spare = FITTED_SHARE * n - rank(space.counts, ON_LAGGED) - 1
        if takes_wave(usual, period, state[SHORTEST], times[n - 1] + 1, spare):
            space.terms[CANDIDATES, KIND] = WAVE
            space.terms[CANDIDATES, PENALTY] = 0
            space.terms[CANDIDATES, FIRST] = usual
            take(space, number(0))
