"""The room that the search for one series works in, and the names of its places.

It is few arrays, since Numba passes every array of a tuple by value: with one for each purpose, the
calls took 40% of the time.
"""

from typing import NamedTuple

import numpy as np

from critcorr.tempering.fit import BURG_LAGS, LAGS, ROUNDS
from critcorr.tempering.kernels.jit import number
from critcorr.tempering.shapes import DEGREE, Kind

# The three regressions: on the shapes, on their lagged copies too, and one to try a season in.
LEVELS, ECHOES, SPARE = map(number, range(3))
# Rows of `labels`, after the groups of each of those. SMOOTH marks stored curves and waves.
TIMES, LATEST, BEFORE, SMOOTH = range(3, 7)
# Rows of `rows`, after one over the size of each group, for each regression.
GIVEN, X, TIME, E, LEVEL, SUMS = map(number, range(3, 9))
SCORE, WEIGHTS, MEANS, AHEAD, BEHIND, PAST = map(number, range(9, 15))
# Rows of `counts`, which have a column for each regression. BASIS is its first row in `rows`.
GROUPS, FILLED, COLUMNS, BASIS = range(4)
# Places in `state`. CYCLE and EVENT are the latest such rows of `terms`, or 0. The last three are
# first rows in `rows`: of the columns that were forced in or taken, those of one offer, and their
# sums of products with a regression.
N, PERIOD, ORDER, SHORTEST, STORED, TAKEN, OFFERED, CYCLE, EVENT, WANTED = range(10)
STORE, OFFER, ALONG = range(10, 13)
# WANTED has a bit for each kind of term that may win this round. That of a season of the calendar
# is so much higher. The lowest bit says that the present model is not yet written.
CALENDAR, UNWRITTEN = len(Kind), 1
# Places in a row of `terms`. FIRST is a degree, a period or an earlier term; or with SECOND, the
# ends of an event. PLACE is its first stored column.
KIND, PRICE, FIRST, SECOND, PLACE = range(5)
_CALENDAR_WAVES = 3  # At most: those of the day, the week and the year.
OFFERS = ROUNDS + 2 + _CALENDAR_WAVES  # The first row of `terms` that is on offer.


class Room(NamedTuple):
    """Memory that is never written is never taken."""

    rows: np.ndarray
    labels: np.ndarray
    counts: np.ndarray
    state: np.ndarray
    terms: np.ndarray  # The user's period, then each shape that was taken, then the offers.
    gram: np.ndarray


def room_for(n: int, forced: int, known: int) -> Room:
    """Return room for up to n values, with so many forced columns and known periods."""
    stored = forced + 2 * known + DEGREE * (ROUNDS + 1)
    offered = max(stored + 2, DEGREE * (LAGS + 1))
    fitted = min(stored * (LAGS + 1) + 2 * LAGS, n) + 1
    firsts = np.cumsum([PAST + LAGS, fitted, fitted, fitted, stored, offered, 2 * offered])
    counts, state = np.zeros((BASIS + 1, SPARE + 1), np.int64), np.zeros(ALONG + 1, np.int64)
    counts[BASIS], state[STORE:] = firsts[: SPARE + 1], firsts[SPARE + 1 : -1]
    return Room(
        np.empty((firsts[-1], max(n, BURG_LAGS) // 4 * 4 + 4)),
        np.zeros((SMOOTH + 1, max(n, stored)), np.uint64),  # An unsigned index needs no test.
        counts,
        state,
        np.zeros((OFFERS + Kind.LAG + known, PLACE + 1)),
        np.empty((offered + 4, offered)),
    )
