"""The papers' tests of some pairs, and the checks of what they assume."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from critcorr.constants import NAMED_GAP_SHARE, NAMED_GAP_STEPS
from critcorr.measuring.measure import correlation, measure, residuals_of, terms_of
from critcorr.measuring.outcome import Outcome, Problem
from critcorr.measuring.pairs import Pairs
from critcorr.options import METHODS
from critcorr.series.residuals import Residuals, Terms, residuals
from critcorr.tabulated import checks
from critcorr.tabulated.levels import Point
from critcorr.tabulated.methods import null_of
from critcorr.tabulated.nulls import Null
from critcorr.tabulated.options import NamedOptions
from critcorr.tabulated.partial import partial_correlation
from critcorr.tabulated.seasons import equivalent_length

# The n that the method takes, which for "partial" is the degrees of freedom; and its lags.
NULL = np.dtype([("length", np.float32), ("order", np.int8)])
FOUND = np.dtype([("flags", np.uint8), ("period", np.int32)])  # As `checks.inspect_pairs` gives.

_SAMPLED = 64  # Pairs of a batch: enough to see a fault in a tenth, for 2% more time.
_GOLDEN = (5**0.5 - 1) / 2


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


def _null_at(
    of_point: Callable[[Point], Null], null: np.ndarray, r1: np.ndarray, r2: np.ndarray
) -> Null:
    return of_point(point_of(null, r1, r2))


def null_for(options: NamedOptions) -> Callable[..., Null]:
    """Return what gives the null distribution of pairs from their records of `NULL`, r1 and r2."""
    return partial(_null_at, null_of(options.method, options.trend, options.tables))


def _look_up(out: Outcome, options: NamedOptions) -> None:
    null = null_for(options)(out.null, out.r1, out.r2)
    out.pvalue[...] = null.pvalue(out.statistic, options.alternative)


def _takes_r_and_n(options: NamedOptions) -> bool:
    """Whether the method is asked about r and n as they are."""
    return options.method != "partial" and not options.period


def of_two_rows(rows: np.ndarray, options: NamedOptions) -> Outcome | None:
    """Test two complete rows in half the time that `named_test` takes, as a loop over pairs needs.

    Return None if the test has further steps or anything is amiss, since that function names it.
    """
    if not _takes_r_and_n(options):
        return None
    both = residuals(rows, options.trend)
    lagged = both.lag_one(METHODS[options.method].estimator)
    first, second = (Residuals(*(v[k : k + 1] for v in both)) for k in range(2))
    r, (r1, r2) = correlation(first, second).item(), lagged.tolist()
    if math.isnan(r + r1 + r2):
        return None
    out = Outcome.blank((), NULL, FOUND)
    out.statistic[...], out.r1[...], out.r2[...] = min(max(r, -1), 1), r1, r2
    out.n[...] = out.null["length"] = n = rows.shape[1]
    out.gaps["ends"] = 0, n - 1
    _look_up(out, options)
    if options.check is None or options.check:
        (flags,), (period,) = checks.inspect_pairs(first, second, options.trend, None)
        out.found[...] = flags, period
    return out


def _residuals(
    pairs: Pairs, marks: np.ndarray, options: NamedOptions
) -> Iterator[tuple[np.ndarray, Residuals, Residuals, Terms]]:
    """Yield some of the marked pairs at a time: their numbers, their residuals and the terms."""
    for piece in pairs.pieces_of(np.flatnonzero(marks)):
        terms = terms_of(piece.times, None, options)
        yield piece.where, residuals_of(piece.x, terms), residuals_of(piece.y, terms), terms


def named_test(pairs: Pairs, options: NamedOptions, checked: np.ndarray) -> Outcome:
    """Test every pair, and check the assumptions of those that are marked."""
    out = Outcome.blank(len(pairs.left), NULL, FOUND)
    measure(pairs, options, out)
    r, length, order = out.statistic, out.null["length"], out.null["order"]
    length[:], sound = out.n, out.problem == Problem.NONE
    if options.method == "partial":
        for where, x, y, terms in _residuals(pairs, out.n >= options.shortest, options):
            r[where], length[where], order[where] = partial_correlation(x, y, terms, options.order)
        out.problem[sound & np.isnan(r)] = Problem.DEGENERATE
        r[:] = np.where(sound, r.clip(-1, 1), np.nan)
    elif options.period:
        for where, x, y, _ in _residuals(pairs, sound, options):
            length[where] = equivalent_length(x, y, int(options.period))
    broken = out.gaps["longest"] > np.maximum(NAMED_GAP_SHARE * out.n, NAMED_GAP_STEPS)
    broken &= out.problem == Problem.NONE
    out.problem[broken], r[broken] = Problem.GAP, np.nan
    length[np.isnan(r)] = np.nan
    _look_up(out, options)
    for where, x, y, _ in _residuals(pairs, checked & (out.problem == Problem.NONE), options):
        found = checks.inspect_pairs(x, y, options.trend, int(options.period or 0) or None)
        out.found["flags"][where], out.found["period"][where] = found
    return out
