"""From pairs to the test of a change: innovations -> scores -> the likeliest split."""

from typing import NamedTuple

import numpy as np

from critcorr.constants import CHANGE_NOISE_JUMP, CHANGE_SOUGHT, CHANGE_STEADY
from critcorr.engine.parts import Part
from critcorr.questions.change.scores import NOTHING, centred_locally, scores
from critcorr.questions.change.splits import FEWEST, Change, change_in, slope_change, spread_change
from critcorr.tempering.fit import Design
from critcorr.tempering.rows import fit_rows, standardised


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


def changes_of(part: Part, usable: np.ndarray, at: int | None) -> tuple[Found, list[np.ndarray]]:
    """Test the usable pairs. Return what is found; and the last pair's scores and their places.

    Places count the matched times from the earliest, which for ages is the last.
    """
    white = part.prewhitened()
    pairs, design = part.to_fit()
    e, f = white.x[white.left][:, part.forward], white.y[white.right][:, part.forward]
    kept = ~np.isnan(e + f) & usable[:, None]
    kept[:, 1:] &= (e[:, 1:] != e[:, :-1]) | (f[:, 1:] != f[:, :-1])  # Held values count once.
    found, counts = Found(*np.full((len(Found._fields), len(e)), np.nan)), kept.sum(axis=1)
    last = []
    for count in np.unique(counts[counts >= FEWEST]):
        rows = np.flatnonzero(counts == count)
        places = np.nonzero(kept[rows])[1].reshape(-1, count)
        innovations = [np.take_along_axis(v[rows], places, axis=1) for v in (e, f)]
        last = [*map(scores, innovations), places]
        change = change_in(last[0], last[1], None if at is None else (places < at).sum(axis=1))
        # If only a variance changed, the slope of one series on the other has held.
        spread = spread_change(
            centred_locally(innovations[0]), centred_locally(innovations[1]), change
        )
        held = np.zeros(len(rows))
        if len(some := np.flatnonzero((spread < CHANGE_STEADY) | _noise_jumps(change))):
            x, y = pairs.x[pairs.left[rows[some]]], pairs.y[pairs.right[rows[some]]]
            there = Change(*(v[some] for v in change))
            for one, other in ((x, y), (y, x)):
                filtered = _one_filter(one, other, design, part.compiled)
                rest, given = (
                    centred_locally(np.take_along_axis(v, places[some], 1)) for v in filtered
                )
                held[some] = np.maximum(held[some], slope_change(given, rest, there))
        pvalue = np.maximum(
            change.pvalue, np.minimum(held * (CHANGE_SOUGHT if at is None else 1), 1)
        )
        split = places[np.arange(len(rows)), np.minimum(change.split, count - 1)]
        for whole, values in zip(found, (pvalue, *change._replace(split=split)), strict=True):
            whole[rows] = np.where(np.isnan(pvalue), np.nan, values)
    return found, last
