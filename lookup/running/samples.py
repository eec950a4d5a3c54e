"""From pairs of rows to what a method measures: ranks, residuals, and if wanted innovations."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from critcorr.cores import for_each
from critcorr.inputs.pairs import Pairs, Piece, rows_of
from critcorr.methods.flips.bands import WHOLE
from critcorr.methods.options import Options
from critcorr.methods.record import Sample
from critcorr.series.estimators import lag_one
from critcorr.series.prewhitening import Autoregression
from critcorr.series.residuals import Residuals, residuals
from critcorr.series.terms import Terms

_SPARSEST = 16  # Steps to a value. A sparser record is wrapped round when looking for cycles.
_RECURRING = 4  # Pairs to a series, from which it pays to prepare each series once,
_KEPT = 2**24  # if they hold no more values than this.
_PREDICTED = 1e-18  # Of a unit series: innovations this small are rounding.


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
        left = residuals(given, terms.trend, terms.period, terms.times)
        if terms.covariates is not None:
            left = terms.less_covariates(left)
        profile: tuple[np.ndarray, ...] = ()
        if first and record.profile:
            profile = record.profile(given, left, terms, span if options.screens else None)
        return cls(given, left, lag_one(left, record.estimator), profile)

    def rows(self, which: np.ndarray) -> "_Side":
        """Return some of the rows, or one that serves them all."""
        which = which[:1] if (which == which[0]).all() else which
        given, rate, *profile = (rows_of(v, which) for v in (self.given, self.rate, *self.profile))
        left = Residuals(*(rows_of(part, which) for part in self.residuals))
        return _Side(given, left, rate, tuple(profile))


def terms_of(times: np.ndarray | None, covariates: np.ndarray | None, options: Options) -> Terms:
    """Return what the options remove at these times."""
    terms = Terms(options.trend, options.period, times, ranks=options.statistic == "spearman")
    if covariates is None:
        return terms
    own, (band, *_) = terms.given(ranked(covariates, options)), options.bands
    if band == WHOLE:
        return own
    # A slope fitted at all periods would leave a covariate in a band where the series are faint.
    assert own.covariates is not None
    inside = band.passed(terms.steps(covariates.shape[-1]), own.covariates)
    return terms.given(np.concatenate([own.covariates, inside], axis=1))


def _span(pairs: Pairs) -> int:
    length = pairs.x.shape[1]
    span = length if pairs.times is None else int(pairs.times[-1] - pairs.times[0]) + 1
    return min(span, _SPARSEST * length)


def _paired(x: _Side, y: _Side, terms: Terms, pairs: Pairs, options: Options) -> Sample:
    both = (x.given, y.given), (x.profile, y.profile)
    return Sample(
        x.residuals,
        y.residuals,
        x.rate,
        y.rate,
        terms,
        options.order,
        _span(pairs),
        options.bands,
        *both,
        options.prewhiten and options.screens,
    )


def sample_of(piece: Piece, pairs: Pairs, options: Options, first: bool = False) -> Sample:
    """Remove the fitted terms from both series of each pair."""
    terms = terms_of(piece.times, piece.covariates, options)
    x, y = (_Side.of(rows, terms, _span(pairs), options, first) for rows in (piece.x, piece.y))
    return _paired(x, y, terms, pairs, options)


def first_samples(pairs: Pairs, options: Options) -> Callable[[Piece], Sample]:
    """Return what makes the samples of the first look. Series that recur are prepared once."""
    rows = len(pairs.x) + len(pairs.y)
    # Then every pair loses some times: innovations lack their first values.
    omits = options.prewhiten or (pairs.covariates is not None and np.isnan(pairs.covariates).any())
    if len(pairs.left) < _RECURRING * rows or rows * pairs.x.shape[1] > _KEPT or omits:
        return partial(sample_of, pairs=pairs, options=options, first=True)
    terms = terms_of(
        pairs.times, None if pairs.covariates is None else pairs.covariates[None], options
    )
    x, y = (_Side.of(v, terms, _span(pairs), options, True) for v in (pairs.x, pairs.y))

    def sample(piece: Piece) -> Sample:
        if piece.places is not None:  # Its gaps are the pair's own.
            return sample_of(piece, pairs, options, first=True)
        left, right = pairs.left[piece.where], pairs.right[piece.where]
        return _paired(x.rows(left), y.rows(right), terms, pairs, options)

    return sample


def _filtered(units: np.ndarray, terms: Terms) -> np.ndarray:
    """Return each row's innovations, with NaN where its past is too short."""
    model = Autoregression.of(units, terms.steps(units.shape[1]))
    e = model.innovations(units[:, None])[:, 0]
    e[model.lacking] = 0
    if (levels := terms.covariates) is not None:
        # Slopes fitted to levels are poor, so fit them again. The levels join that fit, since what
        # the filter leaves of a trend would bias it too.
        both = np.concatenate(np.broadcast_arrays(model.innovations(levels), levels), axis=1)
        lacking = model.lacking[:, None]
        columns = np.concatenate([lacking * 1.0, both * ~lacking], axis=1)
        e = terms._replace(covariates=None).given(columns).removed(e)
    bends = np.diff(units, 2)  # A line is predictable, though Burg's fit to it is not exact.
    e[np.minimum(np.vecdot(e, e), np.vecdot(bends, bends)) < _PREDICTED] = 0
    e[model.lacking] = np.nan
    return e


def _innovations(rows: np.ndarray, holed: np.ndarray, pairs: Pairs, options: Options) -> np.ndarray:
    """Do that for the rows of x or of y, of which those with a NaN are marked `holed`.

    A row that cannot be tested stays as it is, so that the test can say why.
    """
    out, every = np.empty(rows.shape), np.arange(len(rows))
    gaps = holed.any() or (pairs.covariates is not None and np.isnan(pairs.covariates).any())
    own = pairs._replace(x=rows, y=rows, left=every, right=every, omit=bool(gaps))

    def fill(piece: Piece) -> None:
        if (n := piece.x.shape[1]) < options.shortest:
            out[piece.where] = rows[piece.where]
            return
        terms = terms_of(piece.times, piece.covariates, options)
        left = _Side.of(piece.x, terms, n, options, False).residuals
        lost = piece.where[np.isnan(left.square)]
        out[lost] = rows[lost]
        if not len(usable := np.flatnonzero(~np.isnan(left.square))):
            return
        where = piece.where[usable]
        e = _filtered(rows_of(left.units(), usable), terms.rows(usable))
        if piece.places is None:
            out[where] = e
        else:
            out[where] = np.nan
            out[where[:, None], rows_of(piece.places, usable)] = e

    for_each(fill, own.pieces(options.record.piece), out.size)
    return out


def prewhitened(pairs: Pairs, options: Options) -> Pairs:
    """Return the pairs of innovations. Each series has its own filter, and its own gaps."""
    x_holed, y_holed = (np.isnan(rows).any(axis=1) for rows in (pairs.x, pairs.y))
    # The first values are about to be omitted, but unless that was asked for no other NaN may be.
    spoiled = pairs.spoiled if pairs.omit else x_holed[pairs.left] | y_holed[pairs.right]
    x = _innovations(pairs.x, x_holed, pairs, options)
    y = _innovations(pairs.y, y_holed, pairs, options)
    return pairs._replace(x=x, y=y, omit=True, spoiled=spoiled)
