"""The forward selection of one series' lags and shapes."""

import math

import numpy as np

from critcorr.tempering import fit
from critcorr.tempering.fit import EXACT, LAGS, TIE
from critcorr.tempering.kernels import room, shapes
from critcorr.tempering.kernels.jit import dot, fill, first_largest, kernel, number, put
from critcorr.tempering.kernels.regression import extend, gain, late, rank, remove, set_groups
from critcorr.tempering.kernels.room import (
    BASIS,
    COLUMNS,
    CYCLE,
    ECHOES,
    EVENT,
    FIRST,
    KIND,
    LEVELS,
    OFFER,
    OFFERED,
    OFFERS,
    ORDER,
    PERIOD,
    PLACE,
    PRICE,
    SECOND,
    SHORTEST,
    SMOOTH,
    SPARE,
    STORE,
    STORED,
    TAKEN,
    TIMES,
    E,
    N,
    Room,
    X,
)
from critcorr.tempering.shapes import (
    DEGREE,
    ENVELOPES,
    EVENTS,
    FEWEST_CYCLES,
    FLAT_PRICE,
    SEARCH_PRICE,
    SEASON_OFFERED,
    SEASON_PRICE,
    Kind,
)

NONE, CURVE, SEASON, WAVE, STEP, SPELL, HUMP, JUMP, GROWTH, TILT, LAG = np.array(list(Kind))
above_floor, takes_wave = kernel(fit.above_floor), kernel(fit.takes_wave)


@kernel
def _regroup(s: Room, which: int, source: int, period: int, order: int) -> None:
    """Fit a group for each season and its lagged copies, and the columns of one regression.

    With gaps, the groups of one phase are chained, and each is known by its first row.
    """
    n, times, groups, count = s.state[N], s.labels[TIMES].view(np.int64), s.labels[which], 0
    if times[n - 1] < n or period == 1:
        for i in range(n):
            groups[i], count = count, count + 1 if count + 1 < period else 0
        count = period
    else:
        latest, before = s.labels[room.LATEST].view(np.int64), s.labels[room.BEFORE].view(np.int64)
        for k in range(period):
            latest[k] = -1
        for i in range(n):
            phase = times[i] % period
            j, lag = latest[phase], 1
            while j >= 0 and lag <= order:
                if (times[max(i - lag, 0)] - times[max(j - lag, 0)]) % period:
                    j, lag = before[j], 0
                lag += 1
            if j >= 0:
                groups[i] = groups[j]
            else:
                groups[i], count, before[i], latest[phase] = count, count + 1, latest[phase], i
    columns = s.counts[COLUMNS, source]
    set_groups(s, which, count)
    extend(s, which, s.counts[BASIS, source], columns)


@kernel
def _count(terms: np.ndarray, first: int, last: int) -> int:
    """Return how many of some terms are of these kinds."""
    count = 0
    for k in range(len(terms)):
        count += first <= terms[k, KIND] <= last
    return count


@kernel
def _wanted(s: Room, first: int, last: int) -> bool:
    """Whether a term of any of these kinds may win."""
    return s.state[room.WANTED] & ((2 << last) - (1 << first)) != 0


@kernel
def _offer(s: Room, kind: int, price: float, first: float, second: float) -> None:
    term = s.terms[OFFERS + s.state[OFFERED]]
    term[KIND], term[PRICE], term[FIRST], term[SECOND] = kind % room.CALENDAR, price, first, second
    s.state[OFFERED] += _wanted(s, kind, kind)


@kernel
def nominate(s: Room, known: np.ndarray, transform: shapes.Transform) -> float:
    """Write the unit residual to the row E, and offer the likeliest term of each kind.

    Return the residual's sum of squares. The series' own lags are then among the columns, until the
    caller takes them out.
    """
    n, rows, taken = s.state[N], s.rows, s.terms[1 : s.state[TAKEN]]
    e, times, log = rows[E, :n], s.labels[TIMES, :n].view(np.int64), math.log(n)
    for lag in range(s.state[ORDER]):
        late(rows[room.PAST + lag, :n], rows[X], lag + 1)
    extend(s, ECHOES, room.PAST, s.state[ORDER])
    put(e, 1.0, rows[X])
    remove(s, ECHOES, E)
    square, free, s.state[OFFERED] = dot(e, e), n - rank(s.counts, ECHOES), 0
    if square <= EXACT * n:
        return square
    scale, span, shortest = 1 / np.sqrt(square), times[-1] + 1, s.state[SHORTEST]
    for i in range(n):
        e[i] *= scale
    _offer(s, CURVE, FLAT_PRICE, float(DEGREE), 0.0)
    if _wanted(s, SEASON, WAVE):
        shapes.spread(e, times, transform.values)
    if _wanted(s, SEASON, SEASON):
        price = SEASON_PRICE * log
        period = shapes.best_period(transform, span, n, free, shortest, SEASON_OFFERED * price)
        if period:
            _offer(s, SEASON, price, float(period), 0.0)
    if _wanted(s, WAVE, WAVE):
        _offer(s, WAVE, SEARCH_PRICE * log, shapes.best_wave(transform, span, shortest), 0.0)
    for usual in known:
        if usual % 1 == 0 and shortest <= usual and FEWEST_CYCLES * usual <= span:
            _offer(s, room.CALENDAR + SEASON, FLAT_PRICE, usual, 0.0)
    if (s.state[CYCLE] or s.terms[0, FIRST] > 1) and _count(taken, GROWTH, GROWTH) < ENVELOPES:
        _offer(s, GROWTH, FLAT_PRICE, float(s.state[CYCLE]), 0.0)
    if s.state[EVENT] and _count(taken, TILT, TILT) < ENVELOPES:
        _offer(s, TILT, FLAT_PRICE, float(s.state[EVENT]), 0.0)
    if _wanted(s, STEP, JUMP) and _count(taken, STEP, JUMP) < EVENTS:
        sums, score, level, total = (
            rows[room.SUMS, : n + 1],
            rows[room.SCORE],
            rows[room.LEVEL],
            0.0,
        )
        for i in range(n):
            sums[i], total = total, total + level[i]
        sums[n], first = total, s.counts[BASIS, LEVELS]
        start, stop = shapes.best_spell(sums, rows[room.WEIGHTS], score)
        step = shapes.best_step(sums, rows[first : first + s.counts[COLUMNS, LEVELS]], score)
        for i in range(n):
            score[i] = abs(e[i])
        places = (step, n), (start, stop), (start, stop), (first_largest(score[:n]), n)
        lengths = n, stop - start, stop - start, number(1)
        for k in range(len(places)):
            price = shapes.event_price(n, lengths[k])
            _offer(s, STEP + k, price, float(places[k][0]), float(places[k][1]))
    if s.state[ORDER] < LAGS:
        _offer(s, LAG, FLAT_PRICE, 0.0, 0.0)
    return square


@kernel
def _additions(s: Room, term: np.ndarray) -> tuple[int, int, int, int]:
    """Write a term's columns, each followed by its late copies.

    Return the period and the order that it gives, and its number of columns and of copies of each.
    """
    n, period, order, kind = s.state[N], s.state[PERIOD], s.state[ORDER], int(term[KIND])
    out, stored, times = (
        s.rows[s.state[OFFER] :],
        s.rows[s.state[STORE] :],
        s.labels[TIMES, :n].view(np.int64),
    )
    time, width = s.rows[room.TIME], 1
    if kind == SEASON:
        return period * (int(term[FIRST]) // math.gcd(period, int(term[FIRST]))), order, 0, 1
    if kind == LAG:
        fill(out[0, :n], 0.0)
        out[0, order] = 1
        for j in range(s.state[STORED]):
            if not s.labels[SMOOTH, j]:
                late(out[width, :n], stored[j], order + 1)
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
        source = term if kind == WAVE else s.terms[int(term[FIRST])]
        if source[KIND] == WAVE:
            width = 2
            shapes.wave(out[0], out[copies], times, source[FIRST])
        elif source[KIND] == SEASON:
            spare = s.rows[room.AHEAD, :period], s.rows[room.BEHIND, :period]
            shapes.seasonal_curve(out[0], s.rows[room.GIVEN, :n], times, spare[0], spare[1])
        else:
            width = int(s.terms[int(term[FIRST]) + 1, PLACE] - source[PLACE])
            for j in range(width):
                put(out[j * copies, :n], 1.0, stored[int(source[PLACE]) + j])
        for j in range(width * (kind != WAVE)):
            column = out[j * copies]
            for i in range(n):
                column[i] *= time[i]
    for j in range(0, width * copies, copies):
        for lag in range(1, copies):
            late(out[j + lag, :n], out[j], lag)
    return period, order, width, copies


@kernel
def _splits(s: Room, period: int, kind: float) -> bool:
    """Whether a term changes the groups."""
    holed = s.labels[TIMES, s.state[N] - 1] >= s.state[N]
    return period > s.state[PERIOD] or (kind == LAG and period > 1 and holed)


@kernel
def take(s: Room, place: int) -> None:
    """Add a term on offer to the state."""
    n, state, term = s.state[N], s.state, s.terms[OFFERS + place]
    period, order, width, copies = _additions(s, term)
    for which in range(
        ECHOES, ECHOES - _splits(s, period, term[KIND]) - (period > state[PERIOD]), -1
    ):
        _regroup(s, which, which, period, order * (which == ECHOES))
    extend(s, ECHOES, state[OFFER], width * copies)
    state[PERIOD], state[ORDER] = period, order
    if term[KIND] != LAG:
        for j in range(width):
            put(
                s.rows[state[STORE] + state[STORED] + j, :n], 1.0, s.rows[state[OFFER] + j * copies]
            )
            s.labels[SMOOTH, state[STORED] + j] = copies == 1
        extend(s, LEVELS, state[STORE] + state[STORED], width)
        remove(s, LEVELS, room.LEVEL)
        put(s.terms[state[TAKEN], :PLACE], 1.0, term)
        if term[KIND] != CURVE:
            event = STEP <= term[KIND] <= JUMP or term[KIND] == TILT
            state[EVENT if event else CYCLE] = state[TAKEN]
        state[TAKEN], state[STORED] = state[TAKEN] + 1, state[STORED] + width
    s.terms[state[TAKEN], PLACE] = state[STORED]


@kernel
def best_term(s: Room, least: float, square: float, floor: float) -> tuple[float, int]:
    """Return the largest gain above `least` and the place of its offer, or -1 if there is none."""
    n, offer, fitted, best, degree = s.state[N], s.state[OFFER], rank(s.counts, ECHOES), -1, 0
    for k in range(s.state[OFFERED]):
        term = s.terms[OFFERS + k]
        period, order, width, copies = _additions(s, term)
        count, nested = width * copies, width if term[KIND] == CURVE else 1
        if term[KIND] == SEASON and not s.state[PERIOD] < period <= n:
            continue
        if term[KIND] == LAG:
            late(s.rows[offer + count, :n], s.rows[X], order)
            count += 1
        if _splits(s, period, term[KIND]):
            _regroup(s, SPARE, ECHOES, period, order)
            extend(s, SPARE, offer, count)
            left, count = s.rows[offer, :n], 1
            put(left, 1.0, s.rows[E])
            remove(s, SPARE, offer)
            s.gram[-2, 0], s.gram[-1, 0] = 1 - dot(left, left), rank(s.counts, SPARE) - fitted
        else:
            gain(s, count)
        for j in range(1, nested + 1):
            last = count - 1 - (nested - j) * copies
            terms = int(s.gram[-1, last])
            if 0 < terms <= n / 2 - fitted:
                share = above_floor(s.gram[-2, last], square, floor)
                value = shapes.surprise(share, terms, n - fitted) - term[PRICE] * j
                if value > least + TIE:
                    least, best, degree = value, k, j
    if best == 0 and s.terms[OFFERS, KIND] == CURVE:
        s.terms[OFFERS, FIRST] = degree
    return least, best


@kernel
def start(s: Room, forced: int, period: float, known: np.ndarray) -> None:
    """Begin with the user's terms, one lag and the calendar's waves. The series is written."""
    n, rows, state, times = s.state[N], s.rows, s.state, s.labels[TIMES].view(np.int64)
    state[PERIOD], state[ORDER], state[STORED] = 1 if period % 1 else int(period), 0, forced
    state[TAKEN], state[CYCLE], state[EVENT], shortest = 1, 0, 0, times[1]
    s.terms[0, KIND], s.terms[0, FIRST] = WAVE if period % 1 else SEASON, period
    s.terms[OFFERS, KIND], scale = LAG, 2 / times[n - 1]
    for i in range(1, n):
        shortest = min(shortest, times[i] - times[i - 1])
    state[SHORTEST], time, weights = 2 * shortest, rows[room.TIME], rows[room.WEIGHTS]
    for i in range(n):
        time[i] = times[i] * scale - 1
    for i in range(n + 1):
        weights[i] = 1 / max(float(np.int32(i)) * float(np.int32(n - i)), 1.0)
    for j in range(forced):
        s.labels[SMOOTH, j] = 0
    for which in range(LEVELS, ECHOES + 1):
        s.counts[COLUMNS, which] = 0
        _regroup(s, which, which, state[PERIOD], state[ORDER])
        extend(s, which, state[STORE], forced)
    put(rows[X, :n], 1.0, rows[room.GIVEN])
    remove(s, LEVELS, X)
    put(rows[room.LEVEL, :n], 1.0, rows[X])
    take(s, number(0))
    for usual in known[::-1]:
        spare = n / 2 - rank(s.counts, ECHOES) - 1
        if takes_wave(usual, period, state[SHORTEST], times[n - 1] + 1, spare):
            s.terms[OFFERS, KIND], s.terms[OFFERS, PRICE], s.terms[OFFERS, FIRST] = WAVE, 0, usual
            take(s, number(0))
