"""From pairs to the test of a change: innovations -> scores -> the likeliest split."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from critcorr.constants import CHANGE_NOISE_JUMP, CHANGE_SOUGHT, CHANGE_STEADY
from critcorr.engine.parts import Part
from critcorr.questions.change.scores import NOTHING, centred_locally, scores
from critcorr.questions.change.splits import FEWEST, Change, change_in, slope_change, spread_change
from critcorr.tempering.fit import Design
from critcorr.tempering.rows import fit_rows, standardised

_AT_ONCE = 2**16  # Values. Their temporary arrays then stay in the processor's cache.


class Found(NamedTuple):
    """For each pair: the p-value, and then the fields of `splits.Change`."""

    pvalue: np.ndarray
    of_correlation: np.ndarray  # The p-value before the slopes were asked.
    split: np.ndarray
    before: np.ndarray
    after: np.ndarray
    inflation: np.ndarray


def _one_filter(x: np.ndarray, y: np.ndarray, design: Design, compiled: bool) -> np.ndarray:
    """Return the innovations of y less its slope on x, and x by that filter: a slope stays."""
    present = ~np.isnan(x + y)
    x, y = (np.where(present, standardised(v.astype(float), present)[0], np.nan) for v in (x, y))
    dx, dy = (np.nan_to_num(np.diff(v)) for v in (x, y))
    slope = np.vecdot(dx, dy) / (np.vecdot(dx, dx) + NOTHING)
    fits = fit_rows(y - slope[:, None] * x, design, compiled, x)
    return fits.spread(fits.models.innovations).swapaxes(0, 1)


def _noise_jumps(change: Change) -> np.ndarray:
    """Mark the pairs with hardly any noise on one side, as in a dry spell of a record of rain.

    Noise that comes in bursts can do that, though neither series' spread seems to change.
    """
    before, after = 1 - change.before**2, 1 - change.after**2
    return np.maximum(before, after) > CHANGE_NOISE_JUMP * np.minimum(before, after)


def _of_one_length(kept: np.ndarray, marks: np.ndarray) -> Iterator[list[np.ndarray]]:
    """Yield marked rows that keep as many places, some at a time, with those places."""
    counts = np.count_nonzero(kept, axis=1) * marks
    for count in np.unique(counts[counts >= FEWEST]):
        every = np.flatnonzero(counts == count)
        for rows in np.array_split(every, min(len(every), -(-len(every) * count // _AT_ONCE))):
            yield [rows, np.nonzero(kept[rows])[1].reshape(-1, count)]


def _scored(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return innovations centred locally, and as scores. Rows that are all equal become one."""
    values = values[:1] if (values == values[0]).all() else values
    centred = centred_locally(values)
    return centred, scores(values, centred)


def _slopes_held(part: Part, kept: np.ndarray, suspect: np.ndarray, change: Change) -> np.ndarray:
    """Return for each suspect pair the larger p-value for a move of its two slopes, and else 0."""
    held = np.zeros(len(kept))
    if not suspect.any():
        return held
    (pairs, design), some = part.to_fit(), np.flatnonzero(suspect)
    x, y = pairs.x[pairs.left[some]], pairs.y[pairs.right[some]]
    for one, other in ((x, y), (y, x)):
        filtered = _one_filter(one, other, design, part.compiled)
        for rows, places in _of_one_length(kept[some], suspect[some]):
            rest, given = (
                centred_locally(np.take_along_axis(v[rows], places, 1)) for v in filtered
            )
            moved = slope_change(given, rest, Change(*(v[some[rows]] for v in change)))
            held[some[rows]] = np.maximum(held[some[rows]], moved)
    return held


def changes_of(part: Part, usable: np.ndarray, at: int | None) -> tuple[Found, list[np.ndarray]]:
    """Test the usable pairs. Return what is found; and the last pairs' scores and their places.

    Places count the matched times from the earliest, which for ages is the last.
    """
    white = part.prewhitened()
    e, f = white.x[white.left][:, part.forward], white.y[white.right][:, part.forward]
    kept = ~np.isnan(e + f)
    kept[:, 1:] &= (e[:, 1:] != e[:, :-1]) | (f[:, 1:] != f[:, :-1])  # Held values count once.
    change = Change(*np.full((len(Change._fields), len(e)), np.nan))
    suspect, first_after, last = np.zeros(len(e), bool), np.full(len(e), np.nan), []
    for rows, places in _of_one_length(kept, usable):
        (x, x_scores), (y, y_scores) = (_scored(v[rows[:, None], places]) for v in (e, f))
        last = [x_scores, y_scores, places]
        y, y_scores = (np.broadcast_to(v, places.shape) for v in (y, y_scores))
        own = change_in(x_scores, y_scores, None if at is None else (places < at).sum(axis=1))
        suspect[rows] = (spread_change(x, y, own) < CHANGE_STEADY) | _noise_jumps(own)
        first_after[rows] = places[np.arange(len(rows)), own.split.clip(max=places.shape[1] - 1)]
        for whole, values in zip(change, own, strict=True):
            whole[rows] = values
    # If only a variance changed, the slope of one series on the other has held.
    held = _slopes_held(part, kept, suspect, change) * (CHANGE_SOUGHT if at is None else 1)
    pvalue = np.maximum(change.pvalue, np.minimum(held, 1))
    each = (pvalue, *change._replace(split=first_after))
    return Found(*(np.where(np.isnan(pvalue), np.nan, values) for values in each)), last
