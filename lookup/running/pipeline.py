"""The path of every test: pairs -> residuals -> r and its null distribution -> facts."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from critcorr.cores import for_each
from critcorr.diagnostics import checks
from critcorr.inputs.pairs import Pairs, Piece
from critcorr.methods.options import Options
from critcorr.methods.record import Allowed, Look, Measured, Sample
from critcorr.running import facts as pair_facts
from critcorr.running.facts import Facts, Problem
from critcorr.running.samples import first_samples, prewhitened, sample_of

# Facts in the shape of the batch, and the keys of the method's law along one more axis.
Examined = tuple[Facts, np.ndarray]

_SAMPLED = 64  # Pairs of a batch: enough to see a fault in a tenth, for 2% more time.
_GOLDEN = (5**0.5 - 1) / 2
_SLOWER = 8  # A further look is worth threads at this many times fewer values than the first.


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
    """Fill in r and what a method allowed for. That a series is a line stays known."""
    facts.statistic[where] = np.minimum(np.maximum(found.statistic, -1), 1)
    if (allowance := found.allowance) is not None:
        facts.allowed[where] = facts.allowed[where] & Allowed.LINE | allowance.allowed
        facts.widening[where] = allowance.widening
        if allowance.shapes is not None:
            facts.shapes["each"][where] = allowance.shapes
            facts.shared_part[where], facts.remaining[where] = allowance[3:]


def _store(piece: Piece, sample: Sample, found: Measured, facts: Facts) -> None:
    """Fill in what a method measured."""
    where = piece.where
    facts.r1[where], facts.r2[where] = sample.r1, sample.r2
    facts.length[where], facts.order[where] = found.length, found.order
    _allow(where, found, facts)
    if (failed := np.isnan(found.statistic + sample.r1 + sample.r2)).any():
        facts.problem[where] = _problems(piece, sample, failed)
    if piece.times is not None:
        gaps = np.diff(piece.times) - 1
        facts.longest_gap[where], facts.gap_count[where] = gaps.max(axis=-1), (gaps > 0).sum(-1)


def _first_look(
    pairs: Pairs, options: Options, each: list[Examined], which: np.ndarray
) -> np.ndarray:
    """Fill in each band's facts and keys for the marked pairs. Mark those that need more looks."""
    record, sampled, rows = options.record, first_samples(pairs, options), np.flatnonzero(which)
    again, counts = np.zeros(len(which), bool), [keys.shape[1] for _, keys in each]

    def look(piece: Piece) -> None:
        assert record.measure is not None
        n = piece.x.shape[1]
        for facts, _ in each:
            facts.n[piece.where] = n
        if n < options.shortest:
            for facts, _ in each:
                facts.problem[piece.where] = Problem.SHORT if n else Problem.EMPTY
            return
        measured = record.measure(sample := sampled(piece), counts)
        for found, (facts, keys) in zip([measured, *measured.others], each, strict=True):
            _store(piece, sample, found, facts)
            keys[piece.where] = found.keys
        if measured.again is not None:
            again[piece.where] = measured.again

    for_each(look, pairs.pieces_of(rows, record.piece), len(rows) * pairs.x.shape[1])
    return again


def _look_further(
    pairs: Pairs, options: Options, each: list[Examined], which: np.ndarray, looks: tuple[Look, ...]
) -> np.ndarray:
    """Take the looks in turn at the marked pairs. Mark those whose facts and keys they replace."""
    again, replaced = which.copy(), np.zeros(len(which), bool)
    counts = [keys.shape[1] for _, keys in each]

    def take(look: Look, piece: Piece) -> None:
        again[piece.where] = False
        for rows, band, found in look(sample_of(piece, pairs, options), counts):
            if found is None:
                again[piece.where[rows]] = True
            else:
                _allow(piece.where[rows], found, each[band][0])
                each[band][1][piece.where[rows]], replaced[piece.where[rows]] = found.keys, True

    for look in looks:
        if len(rows := np.flatnonzero(again)):
            pieces = pairs.pieces_of(rows, options.record.piece)
            for_each(partial(take, look), pieces, _SLOWER * len(rows) * pairs.x.shape[1])
    return replaced


def _suspects(pairs: Pairs, options: Options, facts: Facts) -> np.ndarray:
    """Mark the pairs that may share a shape before they are filtered, and note any lines."""
    record, marks = options.record, np.zeros(len(pairs.left), bool)

    def look(piece: Piece) -> None:
        assert record.glance is not None
        if piece.x.shape[1] >= options.shortest:
            sample = sample_of(piece, pairs, options)
            marks[piece.where], facts.allowed[piece.where] = record.glance(sample)

    for_each(look, pairs.pieces(record.piece), len(marks) * pairs.x.shape[1])
    return marks


def _measure_innovations(given: Pairs, options: Options, each: list[Examined]) -> Pairs:
    """Fill in the facts and keys of the innovations, and return those.

    The screen of a series already scores its AR(1) innovations, so only the pairs that it passes
    are scored again once they are filtered.
    """
    record, facts = options.record, each[0][0]
    white, suspects = prewhitened(given, options), _suspects(given, options, facts)
    again = _first_look(white, options, each, suspects)
    again |= _first_look(white, replace(options, screens=False), each, ~suspects)
    suspects &= facts.problem != Problem.CONSTANT
    again &= ~_look_further(given, options, each, suspects, record.beneath)
    _look_further(white, options, each, again, record.looks)
    return white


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


def _finished(facts: Facts, keys: np.ndarray, pairs: Pairs, options: Options) -> Examined:
    """Return them with their p-values, in the shape of the batch."""
    facts.problem[(facts.allowed & Allowed.HOLLOW != 0) & (facts.problem == 0)] = Problem.HOLLOW
    if pairs.spoiled is not None:
        facts.problem[pairs.spoiled] = Problem.MISSING
        facts.r1[pairs.spoiled] = facts.r2[pairs.spoiled] = np.nan
    lost = np.isin(facts.problem, [Problem.SHORT, Problem.EMPTY, Problem.MISSING, Problem.HOLLOW])
    facts.statistic[lost] = keys[lost] = np.nan
    facts = Facts(*(v.reshape(pairs.shape) for v in facts))
    keys = keys.reshape(*pairs.shape, keys.shape[1])
    pvalue = options.law()(keys).pvalue(facts.statistic, options.alternative)
    return facts._replace(pvalue=pvalue), keys


def examine_bands(
    pairs: Pairs, options: Options, checked: np.ndarray | None = None
) -> list[Examined]:
    """Test every pair in each band, and check the assumptions of those that `checked` marks.

    It never warns. The bands share one search for shapes, unless each has covariates to fit.
    """
    if pairs.covariates is not None and len(options.bands) > 1:
        return [examine(pairs, replace(options, bands=(band,)), checked) for band in options.bands]
    size = len(pairs.left)
    each: list[Examined] = [
        (pair_facts.blank(size), np.empty((size, count), options.record.key_type))
        for count in options.key_counts(pairs.x.shape[1])
    ]
    for facts, _ in each:
        facts.length[:] = options.shortest
    if options.prewhiten:
        pairs = _measure_innovations(pairs, options, each)
    else:
        again = _first_look(pairs, options, each, np.ones(size, bool))
        _look_further(pairs, options, each, again, options.record.looks)
    if checked is not None and checked.any():
        facts = each[0][0]
        usable = facts.problem == 0
        if pairs.spoiled is not None:
            usable &= ~pairs.spoiled
        _check(pairs, options, np.flatnonzero(checked.ravel() & usable), facts)
    return [_finished(facts, keys, pairs, options) for facts, keys in each]


def examine(pairs: Pairs, options: Options, checked: np.ndarray | None = None) -> Examined:
    """Do that for options that have one band."""
    return examine_bands(pairs, options, checked)[0]
