"""The arrays in which the selection for one series works, and the names of their rows.

They are few, since Numba passes every array of a tuple by value. With one array for each purpose,
the calls took 40% of the time.
"""

from typing import NamedTuple

import numpy as np

from critcorr.constants import BURG_LAGS, CURVE_DEGREE, MOST_TERMS, SELECTED_LAGS
from critcorr.tempering.kernels.jit import aligned_rows, number
from critcorr.tempering.shapes import Kind

# There are three regressions: on the shapes, on the shapes and their lagged copies, and a spare one
# in which to try a season. Their numbers are their rows in `labels` and `rows`, and their columns
# in `counts`.
ON_SHAPES, ON_LAGGED, SPARE = map(number, range(3))
# The first three rows of `labels` hold each time's group in those regressions. Then come the times,
# two rows that `_regroup` works in, and a mark for each stored column that is a curve or a wave.
TIMES, LATEST, BEFORE, SMOOTH = range(3, 7)
# The first three rows of `rows` hold one over the size of each group. Then come the given series,
# that less the user's terms (X), the time from -1 to 1, the residual (E), X less its shapes
# (LEVEL), and rows for sums and filters. PAST is the first of the series' own lags.
GIVEN, X, TIME, E, LEVEL, SUMS = map(number, range(3, 9))
SCORE, WEIGHTS, MEANS, AHEAD, BEHIND, PAST = map(number, range(9, 15))
# For each regression, `counts` has the number of its groups, of the groups that are not empty, and
# of its columns; and the row of `rows` at which those columns start.
GROUPS, FILLED, COLUMNS, BASIS = range(4)
# `state` has the series' length, the period of its means, its lags, the shortest period that it can
# show, and the numbers of stored columns, of terms and of candidates. CYCLE and EVENT are the rows
# of `terms` that hold the latest cycle and event, or 0. STORE, TRIAL and ALONG are the rows of
# `rows` at which these start: the columns of the model, those of the candidate on trial, and their
# sums of products with the regression.
N, PERIOD, ORDER, SHORTEST, STORED, TAKEN, CANDIDATE_COUNT, CYCLE, EVENT, WANTED = range(10)
STORE, TRIAL, ALONG = range(10, 13)
# `state[WANTED]` has a bit for each kind of term that can still win this round. The bit for a
# season of the calendar lies CALENDAR places above that for any other season. The lowest bit says
# that the present model has yet to be written.
CALENDAR, UNWRITTEN = len(Kind), 1
# These are the columns of `terms`. FIRST is a curve's degree, a cycle's period, or the term that
# grows or fades. For an event, FIRST and SECOND are its ends. PLACE is the term's first stored
# column.
KIND, PENALTY, FIRST, SECOND, PLACE = range(5)
_CALENDAR_WAVES = 3  # Those of the day, the week and the year.
CANDIDATES = MOST_TERMS + 2 + _CALENDAR_WAVES  # The candidates start at this row of `terms`.
# A row has a place for every step, which makes waves faster, unless the record has more than this
# many steps for each value.
_SPARSE = 2


class Workspace(NamedTuple):
    """It is sized for the worst case. Rows that are never written take no memory."""

    rows: np.ndarray
    labels: np.ndarray
    counts: np.ndarray
    state: np.ndarray
    terms: np.ndarray  # The user's period, then each shape that was taken, then the candidates.
    gram: np.ndarray


def workspace_for(n: int, span: int, forced: int, known: int) -> Workspace:
    """Return workspace for up to n values within a span of steps.

    `forced` and `known` are the numbers of forced columns and of known periods.
    """
    width = max(n, span if span <= _SPARSE * n else 0, BURG_LAGS) + 1
    stored = forced + 2 * known + CURVE_DEGREE * (MOST_TERMS + 1)
    tried = max(stored + 2, CURVE_DEGREE * (SELECTED_LAGS + 1))
    fitted = min(stored * (SELECTED_LAGS + 1) + 2 * SELECTED_LAGS, n) + 1
    firsts = np.cumsum([PAST + SELECTED_LAGS, fitted, fitted, fitted, stored, tried, 2 * tried])
    counts, state = np.zeros((BASIS + 1, SPARE + 1), np.int64), np.zeros(ALONG + 1, np.int64)
    counts[BASIS], state[STORE:] = firsts[: SPARE + 1], firsts[SPARE + 1 : -1]
    return Workspace(
        aligned_rows((firsts[-1], width), float),
        # Numba checks signed indexes, but not these.
        np.zeros((SMOOTH + 1, max(n, stored)), np.uint64),
        counts,
        state,
        np.zeros((CANDIDATES + Kind.LAG + known, PLACE + 1)),
        np.empty((tried + 5, tried)),
    )
