"""The path of every test: pairs -> residuals -> r and its null distribution -> facts."""

import math
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from critcorr import facts as pair_facts
from critcorr.cores import for_each
from critcorr.diagnostics import checks
from critcorr.facts import Facts, Problem
from critcorr.inputs.pairs import Pairs, Piece
from critcorr.methods.options import Options
from critcorr.methods.record import Measured, Sample
from critcorr.series.estimators import lag_one
from critcorr.series.residuals import residuals
from critcorr.series.terms import Terms

_SAMPLED = 64  # Pairs of a batch: enough to see a fault in a tenth, for 2% more time.
_GOLDEN = (5**0.5 - 1) / 2
_SPARSEST = 16  # Steps to a value. A sparser record is wrapped round when looking for cycles.


def ranked(rows: np.ndarray, options: Options) -> np.ndarray:
    """Return the values that the statistic correlates. Tied values share their mean rank."""
    if options.statistic == "pearson":
        return rows
    from scipy.stats import rankdata

    return rankdata(rows, axis=-1)


def sample_of(piece: Piece, pairs: Pairs, options: Options) -> Sample:
    """Remove the fitted terms from both series of each pair."""
    terms, length = (
        Terms(options.trend, options.period, piece.times, ranks=options.statistic == "spearman"),
        pairs.x.shape[1],
    )
    x, y = (
        residuals(ranked(v, options), terms.trend, terms.period, terms.times)
        for v in (piece.x, piece.y)
    )
    whole = None
    if piece.covariates is not None:
        terms, whole = terms.given(ranked(piece.covariates, options)), (x, y)
        x, y = terms.less_covariates(x), terms.less_covariates(y)
    r1, r2 = lag_one(x, options.record.estimator), lag_one(y, options.record.estimator)
    span = length if pairs.times is None else int(pairs.times[-1] - pairs.times[0]) + 1
    return Sample(x, y, r1, r2, terms, options.order, min(span, _SPARSEST * length), whole)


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


def _store(piece: Piece, sample: Sample, found: Measured, facts: Facts) -> None:
    """Fill in what a method measured."""
    where = piece.where
    facts.statistic[where] = np.minimum(np.maximum(found.statistic, -1), 1)
    facts.r1[where], facts.r2[where] = sample.r1, sample.r2
    facts.length[where], facts.order[where] = found.length, found.order
    if found.allowance is not None:
        for name, values in found.allowance._asdict().items():
            getattr(facts, name)[where] = values
    if (failed := np.isnan(found.statistic + sample.r1 + sample.r2)).any():
        facts.problem[where] = _problems(piece, sample, failed)
    if piece.times is not None:
        gaps = np.diff(piece.times) - 1
        facts.longest_gap[where], facts.gap_count[where] = gaps.max(axis=-1), (gaps > 0).sum(-1)


def _measure(pairs: Pairs, options: Options, facts: Facts, keys: np.ndarray) -> None:
    """Fill in the facts and keys of every pair, with a second look at those that need one."""
    again = np.zeros(len(keys), np.int8)

    def fill(measure: Any, piece: Piece) -> None:
        facts.n[piece.where] = n = piece.x.shape[1]
        if n < options.shortest:
            facts.problem[piece.where] = Problem.SHORT if n else Problem.EMPTY
            keys[piece.where] = np.nan
            return
        sample = sample_of(piece, pairs, options)
        found = measure(sample, keys.shape[1])
        _store(piece, sample, found, facts)
        keys[piece.where] = found.keys
        if found.again is not None:
            again[piece.where] = found.again

    length = pairs.x.shape[1]
    for_each(partial(fill, options.record.measure), pairs.pieces(), len(keys) * length)
    if again.any():
        groups = (np.flatnonzero(again == kind) for kind in np.unique(again[again > 0]))
        pieces = chain.from_iterable(map(pairs.pieces_of, groups))
        for_each(partial(fill, options.record.measure_again), pieces, len(keys) * length)


def _check(pairs: Pairs, options: Options, which: np.ndarray, facts: Facts) -> None:
    """Fill in what the checks find for some pairs."""
    for piece in pairs.pieces_of(which):
        sample, where = sample_of(piece, pairs, options), piece.where
        found = checks.inspect_pairs(sample.x, sample.y, options.trend, options.period)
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
