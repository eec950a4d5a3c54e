"""The path of every test: pairs -> residuals -> r and its null distribution -> facts."""

import numpy as np

from critcorr import facts as pair_facts
from critcorr.diagnostics import checks
from critcorr.facts import Facts, Problem
from critcorr.inputs.pairs import Pairs, Piece
from critcorr.methods.options import Options
from critcorr.methods.record import Measured, Sample
from critcorr.series.estimators import lag_one
from critcorr.series.residuals import residuals


def sample_of(piece: Piece, options: Options) -> Sample:
    """Remove the fitted terms from both series of each pair."""
    x = residuals(piece.x, options.trend, options.period, piece.times)
    y = residuals(piece.y, options.trend, options.period, piece.times)
    r1, r2 = lag_one(x, options.record.estimator), lag_one(y, options.record.estimator)
    return Sample(x, y, r1, r2, piece.times, options.trend, options.period, options.order)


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


def _measure(piece: Piece, sample: Sample, options: Options, facts: Facts) -> Measured:
    """Fill in what the method measures."""
    assert options.record.measure is not None  # Options refuses the others.
    found, where = options.record.measure(sample), piece.where
    facts.statistic[where] = np.minimum(np.maximum(found.statistic, -1), 1)
    facts.r1[where], facts.r2[where] = sample.r1, sample.r2
    facts.length[where], facts.order[where] = found.length, found.order
    if (failed := np.isnan(found.statistic + sample.r1 + sample.r2)).any():
        facts.problem[where] = _problems(piece, sample, failed)
    if piece.times is not None:
        gaps = np.diff(piece.times) - 1
        facts.longest_gap[where], facts.gap_count[where] = gaps.max(axis=-1), (gaps > 0).sum(-1)
    return found


def _check(piece: Piece, sample: Sample, checked: np.ndarray, facts: Facts) -> None:
    """Fill in what the checks find, for the pairs that are to be checked and have an answer."""
    wanted = checked[piece.where] & (facts.problem[piece.where] == Problem.NONE)
    if wanted.any():
        where = piece.where[wanted]
        x, y = sample.x.rows(wanted), sample.y.rows(wanted)
        found = checks.inspect_pairs(x, y, sample.trend, sample.period)
        facts.found[where], facts.found_period[where] = found


def examine(pairs: Pairs, options: Options, checked: np.ndarray | None) -> tuple[Facts, np.ndarray]:
    """Test every pair, and check the assumptions of those that `checked` marks. It never warns.

    Returns the facts in the shape of the batch, and the keys of the method's law along one more
    axis.
    """
    size, width = len(pairs.left), options.record.key_count(pairs.x.shape[1])
    facts, keys = pair_facts.blank(size), np.full((size, width), np.nan)
    facts.length[:] = options.shortest
    for piece in pairs.pieces():
        facts.n[piece.where] = n = piece.x.shape[1]
        if n < options.shortest:
            facts.problem[piece.where] = Problem.SHORT if n else Problem.EMPTY
            continue
        sample = sample_of(piece, options)
        own = _measure(piece, sample, options, facts).keys
        keys[piece.where, : own.shape[1]], keys[piece.where, own.shape[1] :] = own, 0
        if checked is not None:
            _check(piece, sample, checked, facts)
    if pairs.spoiled is not None:
        facts.problem[pairs.spoiled] = Problem.MISSING
        for values in (facts.statistic, facts.r1, facts.r2, keys):
            values[pairs.spoiled] = np.nan
    facts, keys = Facts(*(v.reshape(pairs.shape) for v in facts)), keys.reshape(*pairs.shape, width)
    pvalue = options.law()(keys).pvalue(facts.statistic, options.alternative)
    return facts._replace(pvalue=pvalue), keys
