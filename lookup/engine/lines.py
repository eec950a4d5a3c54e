"""The line of y on x for some pairs, and the interval of its slope."""

import numpy as np

from critcorr.engine.measuring import terms_of
from critcorr.engine.options import Options
from critcorr.engine.outcome import Outcome
from critcorr.engine.parts import Part
from critcorr.engine.setting import Setting
from critcorr.engine.trends import trend_ends, trends_of
from critcorr.inputs.pairs import Pairs, Piece
from critcorr.series.bands import WHOLE
from critcorr.series.residuals import of_ordinary_size
from critcorr.series.swings import TREND
from critcorr.tempering.null import LooksNull
from critcorr.tempering.slope import QUADRATIC, accepted, quadratics, uncorrelating

# The last is filled in place of the quadratic, where x is time itself.
LINE = np.dtype(
    [("slope", float), ("intercept", float), ("quadratic", QUADRATIC), ("trend", TREND)]
)
NORMAL_WIDTH = 2 * 1.96  # Standard errors in a 95% interval.
_COLLINEAR = 1e-7  # Covariates that differ by less than this share are one.


def _intercepts(piece: Piece, options: Options, slope: np.ndarray) -> np.ndarray:
    """Return y at x = 0 and covariates of 0; any trend and seasons are at their mean."""
    out = piece.y.mean(axis=1, dtype=float) - slope * piece.x.mean(axis=1, dtype=float)
    if piece.covariates is None:
        return out
    terms, given = terms_of(piece.times, None, options), piece.covariates.swapaxes(0, 1)
    left = np.stack([terms.removed(z) for z in given], axis=-1)
    sizes = np.maximum(np.linalg.norm(left, axis=1, keepdims=True), np.finfo(float).tiny)
    rest = terms.removed(piece.y - slope[:, None] * piece.x)
    effects = np.linalg.pinv(left / sizes, rtol=_COLLINEAR) @ rest[..., None]
    return out - np.vecdot(effects[..., 0] / sizes[:, 0], piece.covariates.mean(axis=-1))


def _least_squares(piece: Piece, options: Options) -> np.ndarray:
    """Return the slope once the terms are removed, at the periods of any band."""
    terms = terms_of(piece.times, piece.covariates, options)
    (x, x_scale), (y, y_scale) = of_ordinary_size(piece.x), of_ordinary_size(piece.y)
    x, y = terms.removed(x), terms.removed(y)
    if options.band != WHOLE:
        x = options.band.passed(terms.steps(x.shape[1]), x[:, None])[:, 0]
    return np.vecdot(x, y) / np.vecdot(x, x) * (y_scale / x_scale)


def lines_of(part: Part, setting: Setting, timed: bool) -> tuple[Outcome, np.ndarray]:
    """Return the outcome and the line of each pair. `timed` says that x is time itself."""
    options, pairs = setting.options, part.series.pairs(setting.lag)
    lines = np.zeros(len(pairs.left), LINE)
    if timed:
        out, lines["trend"] = trends_of(pairs, options)
    else:
        out = part.test(setting.lag, options)
    pieces, slope = list(pairs.pieces_of(np.flatnonzero(~np.isnan(out.pvalue)))), lines["slope"]
    slope[:] = lines["intercept"] = np.nan
    for piece in pieces:
        slope[piece.where] = _least_squares(piece, options)
    if not timed:
        x = part.tempered(0, setting.lag, options).at(part.forward)
        pairs, design = part.to_fit(setting.lag, options)
        lines["quadratic"] = quadratics(
            pairs, x, design, slope, options.prewhiten, options.band, part.compiled
        )
    if options.prewhiten:
        slope[:] = uncorrelating(lines["quadratic"])
    for piece in pieces:
        lines["intercept"][piece.where] = _intercepts(piece, options, slope[piece.where])
    return out, lines


def ends_of(
    lines: np.ndarray, out: Outcome, alpha: float, alternative: str
) -> tuple[np.ndarray, ...]:
    """Return the slopes that the test accepts. They leave out zero just where it rejects that."""
    timed, ends = lines["trend"]["count"] > 0, np.full((2, *lines.shape), np.nan)
    ends[:, timed] = trend_ends(lines["trend"][timed], alpha, alternative)
    rest = ~timed & ~np.isnan(lines["slope"])
    ends[:, rest] = _stretched(lines[rest], out.null[rest], out.statistic[rest], alpha, alternative)
    return ends[0, ...], ends[1, ...]


def _stretched(
    lines: np.ndarray, looks: np.ndarray, r: np.ndarray, alpha: float, alternative: str
) -> tuple[np.ndarray, ...]:
    """Return the accepted slopes, stretched to hold the same range around the line's own slope."""
    slope, quadratic = lines["slope"], lines["quadratic"]
    low, high = accepted(quadratic, alpha / (1 + (alternative == "two-sided")))
    shift = slope - uncorrelating(quadratic)
    low = low + np.minimum(shift, 0) - (np.inf if alternative == "less" else 0)
    high = high + np.maximum(shift, 0) + (np.inf if alternative == "greater" else 0)
    null = LooksNull(looks)
    rejected = null.pvalue(r, alternative) < alpha
    # An end that must stay clear of zero does so by the share that the interval of r does.
    nearest = np.abs(null.interval(r, np.array(alpha), alternative)).min(axis=0)
    least = slope * np.minimum(nearest / np.where(r, np.abs(r), 1), 1)
    low = np.where(rejected, np.where((slope > 0) & (low <= 0), least, low), np.minimum(low, 0))
    high = np.where(rejected, np.where((slope < 0) & (high >= 0), least, high), np.maximum(high, 0))
    return low, high


def scatter_of(pairs: Pairs, options: Options) -> np.ndarray:
    """Return one pair's values less whatever was removed, about their own means."""
    (piece,) = pairs.pieces()
    terms = terms_of(piece.times, piece.covariates, options)
    return np.array([terms.removed(v)[0] + v.mean() for v in (piece.x, piece.y)])
