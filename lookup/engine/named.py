"""The papers' tests of some pairs, and the checks of what they assume."""

import math

import numpy as np

from critcorr.engine.measuring import correlation, measure, residuals_of, terms_of
from critcorr.engine.options import Options
from critcorr.engine.outcome import Outcome, Problem
from critcorr.inputs.pairs import Pairs, Piece
from critcorr.series.estimators import lag_one
from critcorr.series.residuals import Residuals, residuals
from critcorr.series.terms import Terms
from critcorr.tabulated import checks
from critcorr.tabulated.levels import Point
from critcorr.tabulated.methods import METHODS, null_of
from critcorr.tabulated.partial import partial_correlation
from critcorr.tabulated.seasons import equivalent_length

# The n that the method takes, which for "partial" is the degrees of freedom; and its lags.
NULL = np.dtype([("length", np.float32), ("order", np.int8)])
FOUND = np.dtype([("flags", np.uint8), ("period", np.int32)])  # As `checks.inspect_pairs` gives.

_SAMPLED = 64  # Pairs of a batch: enough to see a fault in a tenth, for 2% more time.
_GOLDEN = (5**0.5 - 1) / 2
# Closing up a gap puts a jump into both series. With one of this share of the values, random walks
# are rejected 7% of the time at 5%; with one as long as the record 17%, and with longer ones 70%.
_LONGEST_GAP, _FEW_STEPS = 0.25, 4


def to_check(shape: tuple[int, ...], check: bool | None) -> np.ndarray:
    """Mark the pairs whose assumptions are to be checked: all, none, or by default a sample."""
    size = math.prod(shape)
    if check is not None or size <= _SAMPLED:
        return np.full(shape, check is None or bool(check))
    # Multiples of the golden ratio spread evenly, and fall in step with no row length of a grid.
    marks = np.zeros(size, bool)
    marks[(np.arange(_SAMPLED) * _GOLDEN % 1 * size).astype(int)] = True
    return marks.reshape(shape)


def point_of(null: np.ndarray, r1: np.ndarray, r2: np.ndarray) -> Point:
    """Return the length and the autocorrelations at which the method is asked."""
    return null["length"].astype(float), r1, r2


def _look_up(out: Outcome, options: Options) -> None:
    null = null_of(options.method, options.trend, options.tables)(
        point_of(out.null, out.r1, out.r2)
    )
    out.pvalue[...] = null.pvalue(out.statistic, options.alternative)


def is_simple(options: Options) -> bool:
    """Whether the test is one of the papers' that takes r and n as they are."""
    return not (options.tempered or options.method == "partial" or options.period)


def of_plain_pair(rows: np.ndarray, options: Options, check: bool) -> Outcome | None:
    """Give two complete rows a simple test, in half the time that a batch's steps take.

    Return None if anything is amiss, since those steps name the cause.
    """
    both = residuals(rows, options.trend)
    lagged = lag_one(both, METHODS[options.method].estimator)
    first, second = (Residuals(*(v[k : k + 1] for v in both)) for k in range(2))
    r, (r1, r2) = correlation(first, second).item(), lagged.tolist()
    if math.isnan(r + r1 + r2):
        return None
    out = Outcome.blank((), NULL, FOUND)
    out.statistic[...], out.r1[...], out.r2[...] = min(max(r, -1), 1), r1, r2
    out.n[...] = out.null["length"] = n = rows.shape[1]
    out.gaps["ends"] = 0, n - 1
    _look_up(out, options)
    if check:
        (flags,), (period,) = checks.inspect_pairs(first, second, options.trend, None)
        out.found[...] = flags, period
    return out


def named_test(pairs: Pairs, options: Options, checked: np.ndarray) -> Outcome:
    """Test every pair, and check the assumptions of those that are marked."""
    out = Outcome.blank(len(pairs.left), NULL, FOUND)
    length, order = out.null["length"], out.null["order"]

    def further(piece: Piece, x: Residuals, y: Residuals, terms: Terms) -> np.ndarray:
        if options.method == "partial":
            r, length[piece.where], order[piece.where] = partial_correlation(
                x, y, terms, options.order
            )
            return r
        length[piece.where] = equivalent_length(x, y, int(options.period or 0))
        return correlation(x, y)

    measure(pairs, options, out, False, None if is_simple(options) else further)
    if is_simple(options):
        length[:] = out.n
    broken = out.gaps["longest"] > np.maximum(_LONGEST_GAP * out.n, _FEW_STEPS)
    broken &= out.problem == 0
    out.problem[broken], out.statistic[broken] = Problem.GAP, np.nan
    length[np.isnan(out.statistic)] = np.nan
    _look_up(out, options)
    for piece in pairs.pieces_of(np.flatnonzero(checked & (out.problem == 0))):
        terms = terms_of(piece.times, None, options)
        x, y = residuals_of(piece.x, terms), residuals_of(piece.y, terms)
        found = checks.inspect_pairs(x, y, options.trend, int(options.period or 0) or None)
        out.found["flags"][piece.where], out.found["period"][piece.where] = found
    return out
