"""The kernel that fits every row of a batch, and the workspace that it needs."""

import numpy as np

from critcorr.constants import BURG_LAGS, MOST_TERMS, NEAR_MISS
from critcorr.tempering.fit import EXACT, Design
from critcorr.tempering.kernels import filters, selection, workspace
from critcorr.tempering.kernels.jit import add, borrowed, dot, entry, fill, kernel, put
from critcorr.tempering.kernels.regression import rank, remove
from critcorr.tempering.kernels.screen import screen
from critcorr.tempering.kernels.shapes import Transform, transform_of
from critcorr.tempering.kernels.workspace import (
    COLUMNS,
    KIND,
    ON_LAGGED,
    ORDER,
    TAKEN,
    N,
    Workspace,
    workspace_for,
)
from critcorr.tempering.models import NAMED_CYCLES, Models
from critcorr.tempering.shapes import transform_size


@kernel
def _name_shapes(space: Workspace, row: int, out: Models) -> None:
    cycles = events = 0
    for k in range(1, space.state[TAKEN]):
        kind = space.terms[k, KIND]
        first = space.terms[k, workspace.FIRST]
        second = space.terms[k, workspace.SECOND]
        out.curved[row] |= kind == selection.CURVE
        sought = space.terms[k, workspace.PENALTY] > 0
        if selection.SEASON <= kind <= selection.WAVE and sought and cycles < NAMED_CYCLES:
            out.periods[row, cycles], cycles = first, cycles + 1
        elif selection.STEP <= kind <= selection.JUMP:
            event, events = out.events[row, events], events + 1
            event[0], event[1], event[2] = kind, first, second - 1


@kernel
def _keep(
    space: Workspace, series: np.ndarray, row: int, floor: float, taps: np.ndarray, out: Models
) -> None:
    """Write the present model to `out`, with the innovations that it gives of each of `series`."""
    n = space.state[N]
    order = space.state[ORDER]
    first = taps[0]
    second = taps[1]
    reflections = taps[2]
    e = space.rows[workspace.E, :n]
    level = space.rows[workspace.LEVEL, :n]
    more = 0
    out.autocorrelation[row] = 0
    filters.first_filter(space, first)
    if dot(e, e) <= EXACT * n:
        fill(first, 0.0)
    else:
        more = filters.burg(
            e[order:], floor, reflections, space.rows[workspace.AHEAD], space.rows[workspace.BEHIND]
        )
        out.autocorrelation[row] = dot(level[1:], level) / dot(level, level)
    for k in range(len(series)):
        if k:
            fill(e, 0.0)
            for lag in range(order + 1):
                add(e[lag:], first[lag], series[k])
            remove(space, ON_LAGGED, workspace.E)
        filters.lattice(e[order:], reflections[:more], space.rows[workspace.BEHIND])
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
    out.order[row], out.fitted[row] = order, rank(space.counts, ON_LAGGED) + order + more
    _name_shapes(space, row, out)


@entry
def _fit_rows(
    series: np.ndarray,
    kept: np.ndarray,
    which: np.ndarray,
    wanted: np.ndarray,
    design: tuple[np.ndarray, np.ndarray, float, np.ndarray],
    workspaces: tuple[Workspace, Transform, np.ndarray, np.ndarray],
    models: Models,
) -> None:
    (times, columns, period, known), (space, transform, closed, taps), out = borrowed(
        (design, workspaces, models)
    )
    places = space.labels[workspace.LATEST]
    for row in which:
        n = 0
        for i in range(len(times)):
            places[n], n = i, n + kept[row, i]
        for i in range(n):
            space.labels[workspace.TIMES, i] = times[places[i]] - times[places[0]]
        for k in range(len(closed) + len(columns)):
            given = series[row, k] if k < len(closed) else columns[k - len(closed)]
            column = (
                closed[k]
                if k < len(closed)
                else space.rows[space.state[workspace.STORE] + k - len(closed)]
            )
            for i in range(n):
                column[i] = given[places[i]]
        space.state[N], gain = n, 1.0
        put(space.rows[workspace.GIVEN, :n], 1.0, closed[0])
        selection.start(space, len(columns), period, known)
        for turn in range(MOST_TERMS + 1):
            improved, fitted = gain > 0, space.counts[COLUMNS, ON_LAGGED]
            space.state[workspace.WANTED] = wanted[row, turn]
            floor = filters.floor_of(space)
            square = selection.find_candidates(space, known, transform)
            least = np.inf if turn == MOST_TERMS else -NEAR_MISS if improved else -gain
            gain, best = selection.best_term(space, least, square, floor)
            space.counts[COLUMNS, ON_LAGGED] = fitted
            # A term on trial may fail, and the search cannot go back. So write the model now.
            if improved and (best < 0 or gain <= 0) and wanted[row, turn] & workspace.UNWRITTEN:
                _keep(space, closed, row, floor, taps, out)
            if best < 0:
                break
            selection.take(space, best)


def fit_compiled(series: np.ndarray, kept: np.ndarray, design: Design, out: Models) -> None:
    """Fit each row of (rows, series, times) values at its kept times, as the plain version does."""
    n, times = kept.shape[1], np.ascontiguousarray(design.times, np.int64)
    spans = times[n - 1 - kept[:, ::-1].argmax(axis=1)] - times[kept.argmax(axis=1)] + 1
    lengths, rows = np.unique(np.count_nonzero(kept, axis=1) + spans * (n + 1), return_inverse=True)
    each = (divmod(length, n + 1) for length in lengths.tolist())
    sizes = np.array([count and transform_size(count, span) for span, count in each])[rows]
    columns, known = (np.array(v, float, order="C") for v in (design.columns, design.known))
    given, series = (times, columns, float(design.period), known), np.ascontiguousarray(series)
    space = workspace_for(n, int(times[-1] - times[0]) + 1, len(columns), len(known))
    spare = np.empty(series.shape[1:]), np.empty((3, BURG_LAGS + 1))
    # Every bit is set: try every kind.
    wanted = np.full((len(series), MOST_TERMS + 1), -1, np.int32)
    sizes[screen(series, np.flatnonzero(kept.all(axis=1)), design, out, wanted)] = 0
    for size in np.unique(sizes[sizes > 0]).tolist():
        workspaces = space, transform_of(size), *spare
        _fit_rows(series, kept, np.flatnonzero(sizes == size), wanted, given, workspaces, out)
