"""r, n and the lag-1 autocorrelations of pairs, on the times that both series have."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from critcorr.measuring.outcome import Outcome, Problem
from critcorr.measuring.pairs import Pairs, Piece
from critcorr.options import METHODS, Options
from critcorr.series.bands import WHOLE
from critcorr.series.ranks import mean_ranks
from critcorr.series.residuals import ROUNDING_OF_FIT, Residuals, Terms, is_line, residuals

# Given pairs and the fewest times that one needs, it measures those whose r is still NaN.
Measurer = Callable[[Pairs, int, Outcome], None]

_RECURRING = 2  # Pairs to a series, from which it pays to prepare each series once.


def ranked(rows: np.ndarray, options: Options) -> np.ndarray:
    """Return the values that the statistic correlates. Tied values share their mean rank."""
    return mean_ranks(rows) if options.ranks else rows


def terms_of(times: np.ndarray | None, covariates: np.ndarray | None, options: Options) -> Terms:
    """Return what the options remove at these times."""
    terms = Terms(options.trend, options.period, times)
    if covariates is None:
        return terms
    with_covariates, band = terms.given(ranked(covariates, options)), options.band
    if band == WHOLE:
        return with_covariates
    # A slope fitted at all periods would leave a covariate in a band where the series are faint.
    assert with_covariates.covariates is not None
    inside = band.passed(terms.steps(covariates.shape[-1]), with_covariates.covariates)
    return terms.given(np.concatenate([with_covariates.covariates, inside], axis=1))


def residuals_of(rows: np.ndarray, terms: Terms) -> Residuals:
    """Return rows less the terms."""
    left = residuals(rows, terms.trend, terms.period, terms.times)
    return left if terms.covariates is None else terms.less_covariates(left)


def correlation(x: Residuals, y: Residuals, dots: Callable = np.vecdot) -> np.ndarray:
    """Return r of rows that meet as `dots` pairs them."""
    return dots(x.values, y.values) / dots(*(np.sqrt(v.square)[:, None] for v in (x, y)))


def in_band(series: Residuals, terms: Terms, options: Options) -> Residuals:
    """Return the cosine coefficients that r is computed from, if the options have a band."""
    if options.band == WHOLE:
        return series
    marks = options.band.marks(terms.steps(series.values.shape[1]))
    values = fft.dct(series.values, norm="ortho") * marks
    square = np.vecdot(values, values)
    return Residuals(
        values, np.where(square > ROUNDING_OF_FIT * series.square, square, np.nan), series.constant
    )


def _problems(
    piece: Piece, x: Residuals, y: Residuals, failed: np.ndarray, why: Problem
) -> np.ndarray:
    """Name the cause, for pairs whose r or autocorrelations came out NaN."""
    causes = {
        Problem.EMPTY: np.isnan(piece.x).all(axis=1) | np.isnan(piece.y).all(axis=1),
        Problem.CONSTANT: x.constant | y.constant,
        Problem.INFINITE: np.isinf(piece.x).any(axis=1) | np.isinf(piece.y).any(axis=1),
        Problem.MISSING: np.isnan(x.square + y.square),
        why: failed,
    }
    return np.select(list(causes.values()), list(causes)) * failed


def lines_among(pairs: Pairs, options: Options) -> np.ndarray:
    """Mark the pairs in which a complete series is a line in time."""
    steps = np.atleast_2d(pairs.steps)
    x, y = (is_line(ranked(rows, options), steps) for rows in (pairs.x, pairs.y))
    return x[pairs.left] | y[pairs.right]


def _note_gaps(out: Outcome, where: np.ndarray, times: np.ndarray | None) -> None:
    if times is not None and times.dtype.kind == "i":  # Uneven times have no steps to lack.
        gaps = np.diff(times) - 1.0
        out.gaps["longest"][where], out.gaps["count"][where] = gaps.max(-1), (gaps > 0).sum(-1)


def _of_piece(piece: Piece, options: Options, out: Outcome) -> None:
    where, n, estimator = piece.where, piece.x.shape[1], METHODS[options.method].estimator
    out.n[where] = n
    if n < options.shortest:
        out.problem[where] = Problem.SHORT if n else Problem.EMPTY
        return
    terms = terms_of(piece.times, piece.covariates, options)
    given = ranked(piece.x, options), ranked(piece.y, options)
    x, y = (residuals_of(rows, terms) for rows in given)
    r = correlation(in_band(x, terms, options), in_band(y, terms, options))
    r1, r2 = x.lag_one(estimator), y.lag_one(estimator)
    out.statistic[where], out.r1[where], out.r2[where] = r, r1, r2
    if options.WARNS_OF_LINES:
        out.line[where] = is_line(given[0], steps := terms.steps(n)) | is_line(given[1], steps)
    if (failed := np.isnan(r + r1 + r2)).any():
        why = Problem.DEGENERATE if options.band == WHOLE else Problem.EMPTY_BAND
        out.problem[where] = _problems(piece, x, y, failed, why)
    _note_gaps(out, where, piece.times)


def _of_recurring(pairs: Pairs, options: Options, out: Outcome) -> None:
    """Measure pairs of complete series by one matrix product. Any other gets NaN."""
    given = None if pairs.covariates is None else pairs.covariates[None]
    terms, n = terms_of(pairs.times, given, options), pairs.x.shape[1]
    banded = []
    for rows, which, lagged in ((pairs.x, pairs.left, out.r1), (pairs.y, pairs.right, out.r2)):
        rows = ranked(rows, options)
        left = residuals_of(rows, terms)
        lagged[:] = left.lag_one(METHODS[options.method].estimator)[which]
        out.line[:] |= is_line(rows, terms.steps(n))[which]
        banded.append(in_band(left, terms, options))
    out.statistic[:], out.n[:] = correlation(banded[0], banded[1], pairs.dots), n
    _note_gaps(out, np.arange(len(pairs.left)), pairs.times)


def _without_common_gaps(pairs: Pairs) -> Pairs:
    """Close up the times that every pair omits."""
    kept = ~(np.isnan(pairs.x).all(axis=0) | np.isnan(pairs.y).all(axis=0))
    if (given := pairs.covariates) is not None:
        given = given[:, (kept := kept & ~np.isnan(given).any(axis=0))]
    if kept.all() or not kept.any():
        return pairs
    return pairs._replace(
        x=pairs.x[:, kept], y=pairs.y[:, kept], times=pairs.steps[kept], covariates=given
    )


def _removes_only_mean(pairs: Pairs, options: Options) -> bool:
    """Whether r is Pearson's of the series as they are, on even times."""
    even = pairs.times is None or pairs.times.dtype.kind == "i"
    others = options.period or options.ranks or options.covariate_terms or options.band != WHOLE
    return even and options.trend == "c" and not others


def measure(pairs: Pairs, options: Options, out: Outcome, measurer: Measurer | None = None) -> None:
    """Fill in r, n, the autocorrelations, the gaps and any problem. It never warns.

    `measurer` is a compiled way for the usual pairs. Any that it leaves out are measured here.
    """
    rest, out.gaps["ends"] = np.arange(len(pairs.left)), pairs.ends()
    if recurring := len(rest) >= _RECURRING * (len(pairs.x) + len(pairs.y)):
        pairs = _without_common_gaps(pairs) if pairs.omit else pairs
    known = pairs.covariates is None or not np.isnan(pairs.covariates).any()
    if known and pairs.x.shape[1] >= options.shortest:
        if recurring:
            _of_recurring(pairs, options, out)
        if measurer and np.isnan(out.statistic).any() and _removes_only_mean(pairs, options):
            measurer(pairs, options.shortest, out)
        rest = np.flatnonzero(np.isnan(out.statistic + out.r1 + out.r2))
        out.r1[rest] = out.r2[rest] = np.nan
    for piece in pairs.pieces_of(rest):
        _of_piece(piece, options, out)
    if pairs.propagated is not None:
        out.problem[pairs.propagated] = Problem.MISSING
        for values in (out.statistic, out.r1, out.r2):
            values[pairs.propagated] = np.nan
    np.clip(out.statistic, -1, 1, out=out.statistic)
