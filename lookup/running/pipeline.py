"""The path of every test: pairs -> residuals -> r and its null distribution -> facts."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from critcorr.cores import for_each
from critcorr.diagnostics import checks
from critcorr.inputs.pairs import Pairs, Piece, rows_of
from critcorr.methods.options import Options
from critcorr.methods.record import Allowed, Looked, Measured, Sample
from critcorr.running import facts as pair_facts
from critcorr.running.facts import Facts, Problem
from critcorr.series.estimators import lag_one
from critcorr.series.residuals import Residuals, residuals
from critcorr.series.terms import Terms

_SAMPLED = 64  # Pairs of a batch: enough to see a fault in a tenth, for 2% more time.
_GOLDEN = (5**0.5 - 1) / 2
_SPARSEST = 16  # Steps to a value. A sparser record is wrapped round when looking for cycles.
_SLOWER = 8  # A further look is worth threads at this many times fewer values than the first.
_RECURRING = 4  # Pairs to a series, from which it pays to prepare each series once,
_KEPT = 2**24  # if they hold no more values than this.


def ranked(rows: np.ndarray, options: Options) -> np.ndarray:
    """Return the values that the statistic correlates. Tied values share their mean rank."""
    if options.statistic == "pearson":
        return rows
    from scipy.stats import rankdata

    return rankdata(rows, axis=-1)


class _Side(NamedTuple):
    """Rows of x or of y, and all that is known of them before they are paired."""

    given: np.ndarray
    residuals: Residuals
    rate: np.ndarray
    profile: tuple[np.ndarray, ...]

    @classmethod
    def of(
        cls, rows: np.ndarray, terms: Terms, span: int, options: Options, first: bool
    ) -> "_Side":
        """Remove the terms. Only the `first` look needs the method's profile."""
        given, record = ranked(rows, options), options.record
        left = whole = residuals(given, terms.trend, terms.period, terms.times)
        if terms.covariates is not None:
            left = terms.less_covariates(whole)
        profile = record.profile(left, whole, terms, span) if first and record.profile else ()
        return cls(given, left, lag_one(left, record.estimator), profile)

    def rows(self, which: np.ndarray) -> "_Side":
        """Return some of the rows."""
        given, rate, *profile = (rows_of(v, which) for v in (self.given, self.rate, *self.profile))
        left = Residuals(*(rows_of(part, which) for part in self.residuals))
        return _Side(given, left, rate, tuple(profile))


def _terms(times: np.ndarray | None, covariates: np.ndarray | None, options: Options) -> Terms:
    terms = Terms(options.trend, options.period, times, ranks=options.statistic == "spearman")
    return terms if covariates is None else terms.given(ranked(covariates, options))


def _span(pairs: Pairs) -> int:
    length = pairs.x.shape[1]
    span = length if pairs.times is None else int(pairs.times[-1] - pairs.times[0]) + 1
    return min(span, _SPARSEST * length)


def _paired(x: _Side, y: _Side, terms: Terms, pairs: Pairs, options: Options) -> Sample:
    both = (x.given, y.given), (x.profile, y.profile)
    return Sample(
        x.residuals, y.residuals, x.rate, y.rate, terms, options.order, _span(pairs), *both
    )


def sample_of(piece: Piece, pairs: Pairs, options: Options, first: bool = False) -> Sample:
    """Remove the fitted terms from both series of each pair."""
    terms = _terms(piece.times, piece.covariates, options)
    x, y = (_Side.of(rows, terms, _span(pairs), options, first) for rows in (piece.x, piece.y))
    return _paired(x, y, terms, pairs, options)


def _first_samples(pairs: Pairs, options: Options) -> Callable[[Piece], Sample]:
    """Return what makes the samples of the first look. Series that recur are prepared once."""
    rows = len(pairs.x) + len(pairs.y)
    gappy = pairs.covariates is not None and np.isnan(pairs.covariates).any()
    if len(pairs.left) < _RECURRING * rows or rows * pairs.x.shape[1] > _KEPT or gappy:
        return partial(sample_of, pairs=pairs, options=options, first=True)
    terms = _terms(
        pairs.times, None if pairs.covariates is None else pairs.covariates[None], options
    )
    x, y = (_Side.of(v, terms, _span(pairs), options, True) for v in (pairs.x, pairs.y))

    def sample(piece: Piece) -> Sample:
        if piece.places is not None:  # Its gaps are the pair's own.
            return sample_of(piece, pairs, options, first=True)
        left, right = pairs.left[piece.where], pairs.right[piece.where]
        return _paired(x.rows(left), y.rows(right), terms, pairs, options)

    return sample


def _problems(piece: Piece, sample: Sample, failed: np.ndarray) -> np.ndarray:
    """Name the cause, for pairs whose r or autocorrelations came out NaN."""
    causes = {
        Problem.EMPTY: np.isnan(piece.x).all(axis=1) | np.isnan(piece.y).all(axis=1),
        Problem.CONSTANT: sample.x.constant | sample.y.constant,
        Problem.INFINITE: np.isinf(piece.x).any(axis=1) | np.isinf(piece.y).any(axis=1),
        Problem.MISSING: np.isnan(sample.x.square + sample.y.square),
        Problem.DEGENERATE: failed,
    }
    return np.select(list(causes.values()), list(causes))


def _allow(where: np.ndarray, found: Measured, facts: Facts) -> None:
    """Fill in what a method allowed for. That a series is a line stays known."""
    if (allowance := found.allowance) is not None:
        facts.allowed[where] = facts.allowed[where] & Allowed.LINE | allowance.allowed
        facts.widening[where] = allowance.widening
        if allowance.shapes is not None:
            facts.shapes["each"][where] = allowance.shapes
            facts.shared_part[where], facts.remaining[where] = allowance[3:]


def _store(piece: Piece, sample: Sample, found: Measured, facts: Facts) -> None:
    """Fill in what a method measured."""
    where = piece.where
    facts.statistic[where] = np.minimum(np.maximum(found.statistic, -1), 1)
    facts.r1[where], facts.r2[where] = sample.r1, sample.r2
    facts.length[where], facts.order[where] = found.length, found.order
    _allow(where, found, facts)
    if (failed := np.isnan(found.statistic + sample.r1 + sample.r2)).any():
        facts.problem[where] = _problems(piece, sample, failed)
    if piece.times is not None:
        gaps = np.diff(piece.times) - 1
        facts.longest_gap[where], facts.gap_count[where] = gaps.max(axis=-1), (gaps > 0).sum(-1)


def _measure(pairs: Pairs, options: Options, facts: Facts, keys: np.ndarray) -> None:
    """Fill in the facts and keys of every pair, with a second look at those that need one."""
    record, sampled = options.record, _first_samples(pairs, options)
    again, (count, key_count), length = np.zeros(len(keys), bool), keys.shape, pairs.x.shape[1]

    def first(piece: Piece) -> None:
        assert record.measure is not None
        facts.n[piece.where] = n = piece.x.shape[1]
        if n < options.shortest:
            facts.problem[piece.where] = Problem.SHORT if n else Problem.EMPTY
            keys[piece.where] = np.nan
            return
        found = record.measure(sample := sampled(piece), key_count)
        _store(piece, sample, found, facts)
        keys[piece.where] = found.keys
        if found.again is not None:
            again[piece.where] = found.again

    def later(look: Callable[[Sample, int], Looked], piece: Piece) -> None:
        again[piece.where] = False
        for rows, found in look(sample_of(piece, pairs, options), key_count):
            if found is None:
                again[piece.where[rows]] = True
            else:
                _allow(piece.where[rows], found, facts)
                keys[piece.where[rows]] = found.keys

    for_each(first, pairs.pieces(record.piece), count * length)
    for look in record.looks:
        if len(rows := np.flatnonzero(again)):
            pieces = pairs.pieces_of(rows, record.piece)
            for_each(partial(later, look), pieces, _SLOWER * len(rows) * length)


def _check(pairs: Pairs, options: Options, which: np.ndarray, facts: Facts) -> None:
    """Fill in what the checks find for some pairs."""
    period = int(options.period) if options.period else None  # Only whole ones are checked.
    for piece in pairs.pieces_of(which):
        sample, where = sample_of(piece, pairs, options), piece.where
        found = checks.inspect_pairs(sample.x, sample.y, options.trend, period)
        facts.found[where], facts.found_period[where] = found


def to_check(shape: tuple[int, ...], check: bool | None, options: Options) -> np.ndarray:
    """Mark the pairs whose assumptions are to be checked: all, none, or by default a sample."""
    size = math.prod(shape)
    wanted = bool(options.record.assumes) and (check is None or bool(check))
    if not wanted or check or size <= _SAMPLED:
        return np.full(shape, wanted)
    # Multiples of the golden ratio spread evenly, and fall in step with no row length of a grid.
    marks = np.zeros(size, bool)
    marks[(np.arange(_SAMPLED) * _GOLDEN % 1 * size).astype(int)] = True
    return marks.reshape(shape)


def measure_all(pairs: Pairs, options: Options, key_count: int) -> tuple[Facts, np.ndarray]:
    """Return flat facts, all but the p-values, and a row of so many keys for each pair."""
    size = len(pairs.left)
    facts = pair_facts.blank(size)
    keys: np.ndarray = np.empty((size, key_count), options.record.key_type)
    facts.length[:] = options.shortest
    _measure(pairs, options, facts, keys)
    if pairs.spoiled is not None:
        facts.problem[pairs.spoiled] = Problem.MISSING
        for values in (facts.statistic, facts.r1, facts.r2, keys):
            values[pairs.spoiled] = np.nan
    return facts, keys


def with_pvalues(facts: Facts, keys: np.ndarray, options: Options) -> Facts:
    """Return the facts with each r looked up in the law that its keys fix."""
    return facts._replace(pvalue=options.law()(keys).pvalue(facts.statistic, options.alternative))


def examine(pairs: Pairs, options: Options, checked: np.ndarray) -> tuple[Facts, np.ndarray]:
    """Test every pair, and check the assumptions of those that `checked` marks. It never warns.

    Returns the facts in the shape of the batch, and the keys of the method's law along one more
    axis.
    """
    facts, keys = measure_all(pairs, options, options.record.key_count(pairs.x.shape[1]))
    if checked.any():
        _check(pairs, options, np.flatnonzero(checked.ravel() & (facts.problem == 0)), facts)
    facts = Facts(*(v.reshape(pairs.shape) for v in facts))
    keys = keys.reshape(*pairs.shape, keys.shape[1])
    return with_pvalues(facts, keys, options), keys
