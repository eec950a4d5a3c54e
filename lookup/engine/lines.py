"""The line of y on x for some pairs, and the interval of its slope, under either hypothesis."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from critcorr.arguments import tails
from critcorr.engine.fixed import CYCLES, Role, decide, fixed_slopes, measured
from critcorr.engine.parts import Part
from critcorr.fixed import slope as fixed
from critcorr.fixed.terms import Cycles, is_time_itself
from critcorr.measuring.measure import terms_of
from critcorr.measuring.outcome import Outcome, Problem
from critcorr.measuring.pairs import Pairs, Piece
from critcorr.options import Options
from critcorr.series.bands import WHOLE
from critcorr.series.residuals import has_two_values, of_ordinary_size
from critcorr.tempering.null import LooksNull
from critcorr.tempering.slope import QUADRATIC, accepted, quadratics, uncorrelating

LINE = np.dtype(
    [
        ("slope", float),
        ("intercept", float),
        ("role", np.int8),
        ("quadratic", QUADRATIC),  # It gives the interval if x is random.
        ("cycles", CYCLES),  # The periods that were fitted, if x is fixed.
        # A fixed x has two records of `fixed.SLOPE`: without a line in time, and for a design with
        # one. They are large, so a random x has None.
        ("fixed", object),
    ]
)
NORMAL_WIDTH = 2 * 1.96  # Standard errors in a 95% interval.
_COLLINEAR = 1e-7  # Covariates are collinear if they differ by less than this share.


def intercepts(piece: Piece, options: Options, slope: np.ndarray) -> np.ndarray:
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


def given_role(declared: bool, timed: bool, options: Options) -> Role:
    """Return the role that every x has, or RANDOM if each is to be judged by its own values."""
    if timed and options.trend == "c" and options.of_levels:
        return Role.TIME
    return Role.DECLARED if declared else Role.RANDOM


def roles_of(part: Part, given: Role) -> np.ndarray:
    """Return the role of each pair's x."""
    options, pairs = part.options, part.pairs()
    roles = np.full(len(pairs.left), given, np.int8)
    if given != Role.RANDOM or not options.of_levels:
        return roles
    # Each row of x is judged once, on the times that it has, whatever y lacks.
    each = np.arange(len(pairs.x))
    own = np.where(part.exact(0), Role.DESIGN, Role.RANDOM)
    for piece in Pairs(pairs.x, pairs.x, each, each, pairs.times, pairs.omit).pieces():
        if piece.x.shape[1] >= options.shortest:
            own[piece.where[has_two_values(piece.x)]] = Role.DESIGN
            timed = is_time_itself(piece.x, piece.steps)
            own[piece.where[timed & (options.trend == "c")]] = Role.TIME
    return own[pairs.left]


class Fixing(NamedTuple):
    """What is known beforehand of some pairs, for Hypothesis I."""

    given: Role
    cycles: Callable[[Pairs], Cycles]  # It is called only if they are needed.
    besides: bool = False  # Whether a random x that has a shape is also tried as a fixed one.


def _fill_fixed(
    pairs: Pairs, which: np.ndarray, options: Options, fixing: Fixing, lines: np.ndarray
) -> np.ndarray:
    """Write what Hypothesis I gives for some pairs, and return their two records each."""
    cycles, timed = fixing.cycles(pairs), fixing.given == Role.TIME
    plain, fitted = fixed_slopes(pairs, which, cycles, options, timed)
    designs = which[(lines["role"][which] == Role.DESIGN) & (options.trend == "c")]
    with_line = fixed_slopes(pairs, designs, cycles, replace(options, trend="ct"), timed)[0]
    records = np.stack([plain, np.where(np.isnan(with_line["slope"]), plain, with_line)], -1)[which]
    lines["cycles"][which], lines["fixed"][which] = fitted[which], np.fromiter(records, object)
    return records


def lines_of(part: Part, fixing: Fixing) -> tuple[Outcome, np.ndarray]:
    """Return the outcome and the line of each pair."""
    options, pairs = part.options, part.pairs()
    lines = np.zeros(len(pairs.left), LINE)
    lines["role"], lines["fixed"] = roles_of(part, fixing.given), None
    random, slope = lines["role"] == Role.RANDOM, lines["slope"]
    out = part.test() if random.any() else measured(pairs, part)
    answered, slope[:], lines["intercept"] = ~np.isnan(out.statistic), np.nan, np.nan
    pieces = list(pairs.pieces_of(np.flatnonzero(answered)))
    if random.any():
        for piece in pieces:
            slope[piece.where] = _least_squares(piece, options)
        x = part.tempered(0).at(part.forward)
        ordered, design = part.to_fit()
        lines["quadratic"] = quadratics(
            ordered, x, design, slope, options.prewhiten, options.band, part.compiled
        )
        if options.prewhiten:
            slope[:] = uncorrelating(lines["quadratic"])
    if len(which := np.flatnonzero(answered & ~random)):
        records = _fill_fixed(pairs, which, options, fixing, lines)
        decide(out, which, records, options)
        slope[which] = records["slope"][:, 0]
    if fixing.besides and options.of_levels:
        shapes = out.found["shapes"][:, 0]
        shaped = shapes["trend"] | shapes["periods"].any(axis=1) | shapes["kinds"].any(axis=1)
        if len(which := np.flatnonzero(random & shaped & (out.problem == Problem.NONE))):
            _fill_fixed(pairs, which, options, fixing, lines)
    for piece in pieces:
        lines["intercept"][piece.where] = intercepts(piece, options, slope[piece.where])
    return out, lines


def fixed_records(lines: np.ndarray) -> np.ndarray:
    """Return the two records of each of a row of lines that have them."""
    return np.frombuffer(b"".join(v.tobytes() for v in lines["fixed"]), fixed.SLOPE).reshape(-1, 2)


def ends_of(
    lines: np.ndarray, out: Outcome, alpha: float, alternative: str
) -> tuple[np.ndarray, ...]:
    """Return the slopes that the test accepts. They leave out zero just where it rejects that."""
    ends, answered = np.full((2, *lines.shape), np.nan), ~np.isnan(out.pvalue)
    random = answered & (lines["role"] == Role.RANDOM)
    if random.any():
        of_random = lines[random], out.null[random], out.statistic[random]
        ends[:, random] = _stretched(*of_random, alpha, alternative)
    if (rest := answered & ~random).any():
        ends[:, rest] = fixed.interval(fixed_records(lines[rest]), alpha, alternative)
    return ends[0, ...], ends[1, ...]


def _stretched(
    lines: np.ndarray, looks: np.ndarray, r: np.ndarray, alpha: float, alternative: str
) -> tuple[np.ndarray, ...]:
    """Return the accepted slopes, widened to hold the same range around the estimated slope."""
    slope, quadratic = lines["slope"], lines["quadratic"]
    low, high = accepted(quadratic, alpha / tails(alternative))
    shift = slope - uncorrelating(quadratic)
    low = low + np.minimum(shift, 0) - (np.inf if alternative == "less" else 0)
    high = high + np.maximum(shift, 0) + (np.inf if alternative == "greater" else 0)
    null = LooksNull(looks)
    rejected = null.pvalue(r, alternative) < alpha
    # Where the test rejects, the interval must leave out zero. Its near end is then the same share
    # of the slope as the near end of the interval for r is of r.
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
