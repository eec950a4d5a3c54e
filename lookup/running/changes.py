"""From pairs to the test of a change: residuals -> innovations -> scores -> the likeliest split."""

from typing import NamedTuple

import numpy as np

from critcorr.inputs.pairs import Pairs, Piece
from critcorr.methods.change import Change, change_in, slope_change, spread_change
from critcorr.methods.flips.shared import unshaped
from critcorr.methods.options import Options
from critcorr.methods.scores import centred_locally, scores
from critcorr.running.samples import sample_of
from critcorr.series.prewhitening import Autoregression
from critcorr.series.terms import SINGLE
from critcorr.shapes.noise import centred

_STEADY = 0.1  # A p-value for a change of spread, above which none is suspected.
# A factor in the noise's share, 1 - r², across the split. A fall of r from 0.9 to 0 is within it.
_NOISE_JUMP = 6
_SOUGHT = 4  # A split that was sought flatters the slopes too, by about this factor in p.


class Scored(NamedTuple):
    """Rows of scores, which are 0 where they are not kept, and the matched time of each place."""

    x: np.ndarray
    y: np.ndarray
    kept: np.ndarray
    places: np.ndarray


def _refitted(rows: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Fit the terms again, to the changes. A fit to rising levels leaves them in both series."""
    effects = np.diff(rows)[:, None] @ np.linalg.pinv(np.diff(design), rtol=SINGLE)
    return centred(rows - (effects @ design)[:, 0])


def _held_slope(x: np.ndarray, y: np.ndarray, steps: np.ndarray, change: Change) -> np.ndarray:
    """Return the p-value for a steady slope of y on x. One filter for both keeps a slope."""
    dx, dy = np.diff(x), np.diff(y)
    rest = y - (np.vecdot(dx, dy) / np.vecdot(dx, dx))[:, None] * x
    model = Autoregression.of(rest - rest.mean(axis=1, keepdims=True), steps)
    kept = ~np.broadcast_to(model.lacking, x.shape)
    a, b = (centred_locally(v, kept) for v in model.innovations(np.stack([x, y], 1)).swapaxes(0, 1))
    return slope_change(a, b, kept, change)


def _noise_jumps(change: Change) -> np.ndarray:
    """Mark the pairs with hardly any noise on one side, as in a dry spell of a record of rain.

    Noise that comes in bursts can do that, though neither series' spread seems to change.
    """
    before, after = 1 - change.before**2, 1 - change.after**2
    return np.maximum(before, after) > _NOISE_JUMP * np.minimum(before, after)


def changes_of(
    piece: Piece, pairs: Pairs, options: Options, at: int | None, shaped: bool
) -> tuple[Change, np.ndarray, Scored]:
    """Return the change in r, with its split among the matched times; the p-value for a change
    in the relation; and the scores. `shaped` says that the pairs may share a shape."""
    sample, n = sample_of(piece, pairs, options), piece.x.shape[1]
    both = unshaped(sample).swapaxes(0, 1) if shaped else (sample.x.units(), sample.y.units())
    (x, y), steps = np.broadcast_arrays(*both), sample.terms.steps(n)
    if options.period or piece.covariates is not None:
        x, y = (_refitted(v, sample.terms.design(n)) for v in (x, y))
    models = [Autoregression.of(v, steps) for v in (x, y)]
    kept = ~(models[0].lacking | models[1].lacking)
    innovations = [m.innovations(v[:, None])[:, 0] for m, v in zip(models, (x, y), strict=True)]
    e, f = (scores(v, kept) for v in innovations)
    places = np.broadcast_to(np.arange(n) if piece.places is None else piece.places, x.shape)
    change = change_in(e, f, kept, None if at is None else (places < at).sum(axis=1))
    # If only a variance changed, the slope of one series on the other has held.
    held = np.maximum(_held_slope(x, y, steps, change), _held_slope(y, x, steps, change))
    a, b = (centred_locally(v, kept) for v in innovations)
    held *= (spread_change(a, b, kept, change) < _STEADY) | _noise_jumps(change)
    pvalue = np.maximum(change.pvalue, np.minimum(held * (_SOUGHT if at is None else 1), 1))
    split = np.take_along_axis(places, np.minimum(change.split, n - 1)[:, None], axis=1)[:, 0]
    return change._replace(split=split), pvalue, Scored(e, f, kept, places)
