"""The kernel that fits every row of a batch, and the room that it needs."""

import numpy as np

from critcorr.compiling import announcing
from critcorr.progress import watched
from critcorr.tempering.fit import BURG_LAGS, EXACT, NEAR, ROUNDS, Design
from critcorr.tempering.kernels import filters, room, selection
from critcorr.tempering.kernels.jit import add, borrowed, dot, entry, fill, kernel, put
from critcorr.tempering.kernels.regression import rank, remove
from critcorr.tempering.kernels.room import COLUMNS, ECHOES, KIND, ORDER, TAKEN, N, Room, room_for
from critcorr.tempering.kernels.screen import screen
from critcorr.tempering.kernels.shapes import Transform, transform_of
from critcorr.tempering.models import NAMED_CYCLES, Models
from critcorr.tempering.shapes import transform_size


@kernel
def _name_shapes(s: Room, row: int, out: Models) -> None:
    cycles = events = 0
    for k in range(1, s.state[TAKEN]):
        kind, first, second = s.terms[k, KIND], s.terms[k, room.FIRST], s.terms[k, room.SECOND]
        out.curved[row] |= kind == selection.CURVE
        sought = s.terms[k, room.PRICE] > 0
        if selection.SEASON <= kind <= selection.WAVE and sought and cycles < NAMED_CYCLES:
            out.periods[row, cycles], cycles = first, cycles + 1
        elif selection.STEP <= kind <= selection.JUMP:
            event, events = out.events[row, events], events + 1
            event[0], event[1], event[2] = kind, first, second - 1


@kernel
def _keep(
    s: Room, series: np.ndarray, row: int, floor: float, taps: np.ndarray, out: Models
) -> None:
    """Write the model of the present state, applied to each of a row's closed-up series."""
    n, order, first, second, reflections = s.state[N], s.state[ORDER], taps[0], taps[1], taps[2]
    e, level, more, out.autocorrelation[row] = s.rows[room.E, :n], s.rows[room.LEVEL, :n], 0, 0
    filters.first_filter(s, first)
    if dot(e, e) <= EXACT * n:
        fill(first, 0.0)
    else:
        more = filters.burg(e[order:], floor, reflections, s.rows[room.AHEAD], s.rows[room.BEHIND])
        out.autocorrelation[row] = dot(level[1:], level) / dot(level, level)
    for k in range(len(series)):
        if k:
            fill(e, 0.0)
            for lag in range(order + 1):
                add(e[lag:], first[lag], series[k])
            remove(s, ECHOES, room.E)
        filters.lattice(e[order:], reflections[:more], s.rows[room.BEHIND])
        put(out.innovations[row, k, :n], first[0], e)
    fill(second, 0.0)
    second[0] = 1
    for lag in range(1, more + 1):
        for i in range(lag // 2 + 1):
            reflection, j = reflections[lag - 1], lag - i
            second[i], second[j] = (
                second[i] + reflection * second[j],
                second[j] + reflection * second[i],
            )
    fill(out.filters[row], 0.0)
    for lag in range(order + 1):
        add(out.filters[row, lag : lag + more + 1], first[lag], second)
    out.order[row], out.fitted[row] = order, rank(s.counts, ECHOES) + order + more
    _name_shapes(s, row, out)


@entry
def _fit_rows(
    series: np.ndarray,
    kept: np.ndarray,
    which: np.ndarray,
    wanted: np.ndarray,
    design: tuple[np.ndarray, np.ndarray, float, np.ndarray],
    rooms: tuple[Room, Transform, np.ndarray, np.ndarray],
    models: Models,
) -> None:
    (times, columns, period, known), (s, transform, closed, taps), out = borrowed(
        (design, rooms, models)
    )
    places = s.labels[room.LATEST]
    for row in which:
        n = 0
        for i in range(len(times)):
            places[n], n = i, n + kept[row, i]
        for i in range(n):
            s.labels[room.TIMES, i] = times[places[i]] - times[places[0]]
        for k in range(len(closed) + len(columns)):
            given = series[row, k] if k < len(closed) else columns[k - len(closed)]
            column = closed[k] if k < len(closed) else s.rows[s.state[room.STORE] + k - len(closed)]
            for i in range(n):
                column[i] = given[places[i]]
        s.state[N], gain = n, 1.0
        put(s.rows[room.GIVEN, :n], 1.0, closed[0])
        selection.start(s, len(columns), period, known)
        for turn in range(ROUNDS + 1):
            paid, fitted = gain > 0, s.counts[COLUMNS, ECHOES]
            s.state[room.WANTED] = wanted[row, turn]
            floor = filters.floor_of(s)
            square = selection.nominate(s, known, transform)
            least = np.inf if turn == ROUNDS else -NEAR if paid else -gain
            gain, best = selection.best_term(s, least, square, floor)
            s.counts[COLUMNS, ECHOES] = fitted
            # The search may never come back to this state.
            if paid and (best < 0 or gain <= 0) and wanted[row, turn] & room.UNWRITTEN:
                _keep(s, closed, row, floor, taps, out)
            if best < 0:
                break
            selection.take(s, best)


def fit_compiled(series: np.ndarray, kept: np.ndarray, design: Design, out: Models) -> None:
    """Fit each row of (rows, series, times) values at its kept times, as the plain version does."""
    n, times = kept.shape[1], np.ascontiguousarray(design.times, np.int64)
    spans = times[n - 1 - kept[:, ::-1].argmax(axis=1)] - times[kept.argmax(axis=1)] + 1
    lengths, rows = np.unique(np.count_nonzero(kept, axis=1) + spans * (n + 1), return_inverse=True)
    each = (divmod(length, n + 1) for length in lengths.tolist())
    sizes = np.array([count and transform_size(count, span) for span, count in each])[rows]
    columns, known = (np.array(v, float, order="C") for v in (design.columns, design.known))
    given, series = (times, columns, float(design.period), known), np.ascontiguousarray(series)
    space = room_for(n, len(columns), len(known))
    spare = np.empty(series.shape[1:]), np.empty((3, BURG_LAGS + 1))
    wanted = np.full((len(series), ROUNDS + 1), -1, np.int32)  # Every kind, in every round.
    with announcing(watched()):
        if series.shape[1] == 1:
            sizes[screen(series[:, 0], np.flatnonzero(kept.all(axis=1)), design, out, wanted)] = 0
        for size in np.unique(sizes[sizes > 0]).tolist():
            rooms = space, transform_of(size), *spare
            _fit_rows(series, kept, np.flatnonzero(sizes == size), wanted, given, rooms, out)
