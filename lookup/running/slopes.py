"""Slopes, and their intervals: every b for which the test accepts that x and y - b x are unrelated.

The weights give the ends at once if no shape is shared at any slope. Otherwise, the test itself is
run at trial slopes. Those that it accepts need not be one stretch, so the outermost are sought.
"""

from typing import NamedTuple

import numpy as np

from critcorr.cores import for_each
from critcorr.inputs.pairs import Pairs, Piece, rows_of
from critcorr.methods.flips import basis
from critcorr.methods.flips.remainder import freedom_of_terms
from critcorr.methods.flips.slope import FARTHEST, reach
from critcorr.methods.flips.tail import deviate
from critcorr.methods.options import Options
from critcorr.methods.record import Allowed
from critcorr.running.facts import Facts
from critcorr.running.pipeline import examine
from critcorr.running.samples import terms_of
from critcorr.shapes import variance
from critcorr.shapes.noise import NOTHING, lag_one_innovations, unit

NORMAL_WIDTH = 2 * 1.96  # Standard errors in a 95% interval.
_EXACT = 1e-7  # Residuals under this share of y are rounding, and the slope is known.
_RUNG = 1.6  # From one trial distance to the next, outside the first guess.
_BEYOND = 1.5  # The trials reach so many times further than the innovations' slope can lie.
# Further out the test may find another shape, and accept again over a short stretch. So the spaces
# between rungs are halved down to this share of their distance.
_FINE = 0.02
# A space is left whole if both its sides are so far past the level, as a deviate: p = 0.0005 at 5%.
_HOPELESS = 1.5
# Rounds of halving, and the innermost spaces that each takes. In a short record p may never get so
# low, and the ladder would fill up to its farthest rung.
_HALVINGS, _SPACES = 10, 12
# An end is found once its deviate, or the share of its distance, is this close. A large batch
# settles for a p-value between 4.9% and 5.1%, which spares it the slowest steps.
_CLOSE, _CLOSE_IN_BATCH = 2e-3, 1e-2
# A shape with less than this gain in either series hardly moves an end, if the slope of the changes
# lies within this share of the way to it.
_PLAIN, _NEAR = 15, 0.6
_MOST_STEPS, _ROOT_STEPS = 16, 12
_AT_ONCE = 2**22  # Values in the trials of one call.
_PIECE = 2**19  # Values. In smaller pieces, threads mostly wait for each other between steps.
_SMALL_CALL = 2**18  # Values. Below this, the fixed cost of a call outweighs any needless trials.
# Of one test: r, p, the lesser gain of the first shape, and what else was allowed for.
_OUTCOME = np.dtype([("r", float), ("p", float), ("gain", float), ("allowed", int)])


class Lines(NamedTuple):
    """For each pair, its line and what the search for the ends starts from."""

    slope: np.ndarray
    intercept: np.ndarray
    guess: np.ndarray  # (pairs, 2): the distances to the ends, if no shape is shared.
    of_changes: np.ndarray  # The slope of y's changes on x's.
    limit: np.ndarray  # The distance within which the slope of the innovations lies.

    def usual_width(self, n: np.ndarray, shaped: np.ndarray) -> np.ndarray:
        """Return about how wide a 95% interval would be, were it not for shapes."""
        of_changes = NORMAL_WIDTH * self.limit / np.sqrt(np.maximum(n, 1))
        return np.minimum(self.guess.sum(axis=1), np.where(shaped, of_changes, np.inf))


def _scaled(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rows of ordinary size, and the powers of two that they were divided by."""
    scale = np.ldexp(1.0, np.frexp(np.abs(rows).max(axis=1))[1] - 1)
    return rows / scale[:, None], scale


def _size(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(rows, rows) + NOTHING**2)


def _intercepts(piece: Piece, options: Options, slope: np.ndarray) -> np.ndarray:
    """Return y at x = 0 and covariates of 0; any trend and seasons are at their mean."""
    out = piece.y.mean(axis=1, dtype=float) - slope * piece.x.mean(axis=1, dtype=float)
    if piece.covariates is None:
        return out
    terms, given = terms_of(piece.times, None, options), piece.covariates.swapaxes(0, 1)
    left = np.stack([terms.removed(z) for z in given], axis=-1)
    sizes = _size(left.mT)[:, None]
    rest = terms.removed(piece.y - slope[:, None] * piece.x)
    effects = (np.linalg.pinv(left / sizes, rtol=_EXACT) @ rest[..., None])[..., 0] / sizes[:, 0]
    return out - np.vecdot(effects, piece.covariates.mean(axis=-1))


def _lines_of(piece: Piece, options: Options, alpha: float) -> Lines:
    terms, n = terms_of(piece.times, piece.covariates, options), piece.x.shape[1]
    (x, x_scale), (y, y_scale) = _scaled(piece.x), _scaled(piece.y)
    x, y = terms.removed(x), terms.removed(y)
    gain: np.ndarray = np.ones((1, 1))
    if terms.period or terms.covariates is not None:
        gain = freedom_of_terms(terms, n) ** -0.5
    a, c, gain = options.bands[0].cut(terms.steps(n), basis.cosines(x), basis.cosines(y), gain)
    slope = np.vecdot(a, c) / _size(a) ** 2
    e, rest = c - slope[:, None] * a, y - slope[:, None] * x
    step = _size(e) / _size(a) * (inexact := _size(e) > _EXACT * _size(c))
    each = [
        lag_one_innovations(unit(v).astype(np.float32)[:, None], terms.steps(n)) for v in (x, rest)
    ]
    innovations, rates = ([part[:, 0] for part in both] for both in zip(*each, strict=True))
    widening = variance.widening(innovations, rates, ranks=False)
    gain = gain * np.sqrt(widening[:, None]) if (widening != 1).any() else gain
    a, e, gain = (v.astype(np.float32) for v in (unit(a), unit(e), gain))
    guess = np.where(inexact[:, None], reach(a, e, gain, alpha), 0) * step[:, None]
    dx, left = np.diff(x), np.diff(rest)
    further = np.vecdot(dx, left) / _size(dx) ** 2
    limit = np.maximum(step, _size(left) / _size(dx) * inexact)
    ratio = y_scale / x_scale
    slope = slope * ratio
    return Lines(
        slope,
        _intercepts(piece, options, slope),
        guess * ratio[:, None],
        slope + further * ratio,
        limit * ratio,
    )


def _outcome(facts: Facts) -> np.ndarray:
    """Return each pair's `_OUTCOME`."""
    gain = facts.shapes["each"]["gains"][..., 0, :].min(axis=-1)
    parts = facts.statistic, facts.pvalue, gain, facts.allowed
    return np.rec.fromarrays(list(map(np.ravel, parts)), dtype=_OUTCOME)


def _tested(pairs: Pairs, options: Options, which: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Return the outcome of testing x against y - b x, for each pair in `which` and its b."""
    out, size = np.empty(len(which), _OUTCOME), max(1, _AT_ONCE // pairs.x.shape[1])
    for some in (slice(k, k + size) for k in range(0, len(which), size)):
        own = pairs.only(which[some])
        rest = own.y[own.right] - slopes[some, None] * rows_of(own.x, own.left)
        facts = examine(own._replace(y=rest, right=np.arange(len(rest))), options)[0]
        out[some] = _outcome(facts)
    return out


def _uncorrelating(pairs: Pairs, options: Options, which: np.ndarray, lines: Lines) -> np.ndarray:
    """Return the slopes at which the test's r is zero, by false position (the Illinois rule)."""
    low, high = (lines.slope[which] + side * 2 * lines.limit[which] for side in (-1, 1))

    def miss(slopes: np.ndarray) -> np.ndarray:  # This is linear in the slope, for fixed filters.
        r = np.nan_to_num(_tested(pairs, options, which, slopes)["r"])
        return r / np.sqrt(1 - r * r + _EXACT)

    old, new = miss(low), miss(high)
    for _ in range(_ROOT_STEPS):
        if (np.abs(new) < _EXACT).all():
            break
        middle = np.where(
            np.abs(new) < _EXACT, high, high - new * (high - low) / (new - old + NOTHING)
        )
        crossed = (found := miss(middle)) * new < 0
        low, old = np.where(crossed, high, low), np.where(crossed, new, old / 2)
        high, new = middle, found
    return high


class _Search(NamedTuple):
    """The search for some ends. Each has its pair, its side, and the slope that it starts from."""

    pairs: Pairs
    options: Options
    alpha: float
    thorough: bool
    which: np.ndarray
    side: np.ndarray
    start: np.ndarray

    @property
    def close(self) -> float:
        """How near the level a trial must come to count as an end."""
        return _CLOSE if self.thorough else _CLOSE_IN_BATCH

    def miss(self, ends: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """Return how far past the level the test is at some distances, as a normal deviate."""
        slopes = self.start[ends] + self.side[ends] * distance
        p = _tested(self.pairs, self.options, self.which[ends], slopes)["p"]
        return deviate(np.nan_to_num(p, nan=1)) - deviate(np.array(self.alpha))

    def outermost(self, misses: np.ndarray) -> np.ndarray:
        """Return the place of each end's last rung that the test accepts."""
        return misses.shape[1] - 1 - (misses <= self.close)[:, ::-1].argmax(axis=1)

    def ladder(self, guess: np.ndarray, limit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return rising distances for each end, and the misses from the outermost accepted on."""
        guess = np.where(np.isfinite(guess) & (guess > 0), guess, limit)
        count = np.ceil(np.log(np.maximum(_BEYOND * limit / guess, _RUNG)) / np.log(_RUNG))
        rungs = guess[:, None] * _RUNG ** np.arange(int(count.max()) + 1)
        rungs = np.c_[
            0 * guess, np.where(np.arange(rungs.shape[1]) > count[:, None], np.nan, rungs)
        ]
        rungs = np.sort(np.c_[rungs, FARTHEST * limit], axis=1)
        misses, place = np.full(rungs.shape, np.nan), count.astype(int) + 2
        misses[:, 0] = -deviate(np.array(self.alpha))
        depth = rungs.shape[1] if len(guess) * self.pairs.x.shape[1] < _SMALL_CALL else 1
        while len(ends := np.flatnonzero((place > 0) & ~(misses[:, 1:] <= self.close).any(1))):
            own, back = np.argwhere(place[ends, None] > np.arange(depth)).T
            rows, rung = ends[own], place[ends[own]] - back
            misses[rows, rung] = self.miss(rows, rungs[rows, rung])
            place[ends] -= depth
        return rungs, misses

    def filled(self, rungs: np.ndarray, misses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the ladder with more rungs in the outer spaces that may hide an accepted slope."""
        for _ in range(_HALVINGS):
            low, high = rungs[:, :-1], rungs[:, 1:]
            outer = np.arange(low.shape[1]) >= self.outermost(misses)[:, None]
            hopeful = np.minimum(misses[:, :-1], misses[:, 1:]) < _HOPELESS
            halved = outer & hopeful & (high - low > _FINE * high)
            halved &= halved.cumsum(axis=1) <= _SPACES
            if not halved.any():
                break
            middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), high / 2)
            middle[~halved], found = np.nan, np.full(low.shape, np.nan)
            found[halved] = self.miss(np.nonzero(halved)[0], middle[halved])
            rungs, misses = np.c_[rungs, middle], np.c_[misses, found]
            order = np.argsort(rungs, axis=1)[:, : low.shape[1] + 1 + _SPACES]  # NaN goes last.
            rungs, misses = (np.take_along_axis(v, order, axis=1) for v in (rungs, misses))
        return rungs, misses

    def brackets(self, guess: np.ndarray, limit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the outermost accepted rung and the one outside it, and the misses there."""
        rungs, misses = self.ladder(guess, limit)
        if self.thorough:  # This would double or treble the time of a map with shapes.
            rungs, misses = self.filled(rungs, misses)
        both = self.outermost(misses)[:, None] + np.arange(2)
        rungs, misses = (np.c_[v, np.full(len(v), np.nan)] for v in (rungs, misses))
        return np.take_along_axis(rungs, both, axis=1), np.take_along_axis(misses, both, axis=1)

    def distances(self, guess: np.ndarray, limit: np.ndarray) -> np.ndarray:
        """Return the distance to each end, which is infinite if even the farthest is accepted."""
        bracket, misses = self.brackets(guess, limit)
        smooth = np.ones(len(guess), bool)
        for _ in range(_MOST_STEPS):
            (low, high), (inner, outer) = bracket.T, misses.T
            going = (inner < -self.close) & (high - low > self.close * high)
            if not len(ends := np.flatnonzero(going)):
                break
            share = np.where(smooth, np.clip(inner / (inner - outer), 0.02, 0.98), 0.5)
            found = self.miss(ends, trial := (low + share * (high - low))[ends])
            # The p-value jumps where a shape is first found. The miss then stays, so bisect.
            smooth[ends] = np.abs(found) < np.minimum(-inner, outer)[ends] / 2
            at = ends, (found > self.close).astype(int)
            bracket[at], misses[at] = trial, found
        return np.where(np.isnan(bracket[:, 1]), np.inf, bracket[:, 0])


def _sharing(
    pairs: Pairs, options: Options, which: np.ndarray, lines: Lines, at_zero: Facts
) -> np.ndarray:
    """Return those of some pairs that share a shape at the slope of their changes.

    There the relation is gone, and a shared shape is plainest. Where that slope is nearer to zero
    than an end is to the middle, as in most cells of a map, the test at zero serves as well.
    """
    found, nearer_end = _outcome(at_zero)[which], lines.guess.min(axis=1)
    far = (np.abs(lines.of_changes) > nearer_end)[which]
    found[far] = _tested(pairs, options, which[far], lines.of_changes[which[far]])
    apart = np.abs(lines.of_changes - lines.slope) > _NEAR * nearer_end
    shaped = found["gain"] > np.where(apart[which], 0, _PLAIN)
    return which[shaped | (found["allowed"] & ~Allowed.VARIANCE != 0)]


def intervals(
    pairs: Pairs, options: Options, facts: Facts, alpha: float, thorough: bool
) -> tuple[Lines, np.ndarray]:
    """Return the lines, and the (pairs, 2) ends of the slopes whose p-value is alpha or more.

    `facts` are those of the test at slope 0. Unless `thorough`, only pairs that share a shape
    have their ends confirmed by the test itself.
    """
    size, usable = len(pairs.left), np.flatnonzero(~np.isnan(facts.pvalue.ravel()))
    lines = Lines(*(np.full(shape, np.nan) for shape in (size, size, (size, 2), size, size)))
    sides = {"two-sided": [0, 1], "greater": [0], "less": [1]}[options.alternative]

    def fill(piece: Piece) -> None:
        found = _lines_of(piece, options, alpha * 2 / len(sides))
        for whole, own in zip(lines, found, strict=True):
            whole[piece.where] = own

    for_each(fill, pairs.pieces_of(usable, _PIECE), len(usable) * pairs.x.shape[1])
    which = usable[lines.limit[usable] > 0]
    if options.prewhiten and len(which):
        lines.slope[which] = _uncorrelating(pairs, options, which, lines)
        lines.guess[which] = np.minimum(lines.guess[which], lines.limit[which, None] / _RUNG)
        for piece in pairs.pieces_of(which):
            lines.intercept[piece.where] = _intercepts(piece, options, lines.slope[piece.where])
    elif not thorough:
        which = _sharing(pairs, options, which, lines, facts)
    distance = np.where(np.isin([0, 1], sides), lines.guess, np.inf)
    if len(which):
        at = np.repeat(which, len(sides)), np.tile(sides, len(which))
        search = _Search(pairs, options, alpha, thorough, at[0], 2 * at[1] - 1, lines.slope[at[0]])
        distance[at] = search.distances(lines.guess[at], lines.limit[at[0]])
    return lines, lines.slope[:, None] + distance * [-1, 1]


def agreeing(ends: np.ndarray, slope: np.ndarray, rejected: np.ndarray) -> np.ndarray:
    """Return ends that leave out zero just where the test rejects it, whatever the search found."""
    low, high, least = ends[:, 0], ends[:, 1], np.finfo(float).tiny
    low = np.where(
        rejected & (slope > 0), np.maximum(low, least), np.where(rejected, low, np.minimum(low, 0))
    )
    high = np.where(
        rejected & (slope < 0),
        np.minimum(high, -least),
        np.where(rejected, high, np.maximum(high, 0)),
    )
    return np.c_[low, high]
