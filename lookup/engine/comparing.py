"""Two correlations on the times that all their series have, and the error of their difference."""

import math

import numpy as np

from critcorr.engine.fixed import measured
from critcorr.engine.parts import Part, design_of
from critcorr.engine.sampling import units_of
from critcorr.inputs.times.timeline import Timeline
from critcorr.measuring.outcome import Outcome
from critcorr.measuring.pairs import Pairs, Piece
from critcorr.options import Options
from critcorr.series import sampling
from critcorr.series.residuals import Terms
from critcorr.tempering.rows import fit_rows

# Finding a trend or a season takes a whole fit, so only this many comparisons of a part are asked.
# A large batch has many parts, and asks one of each.
_LOOKED_AT = 4
_MOST = 0.5  # A trend or a season dominates if it makes more than this share of a covariance.

COMPARISON = np.dtype(
    [
        ("r", float, 2),
        ("errors", float, 2),  # The standard error of each r, on Fisher's scale.
        ("error", float),  # That of their difference.
        ("count", float),  # The independent values that it rests on.
        ("apart", bool),  # Whether each pair has values, but at no time of the other's.
        ("looked_at", bool),  # Whether the next two were looked for.
        ("trend", bool),  # Whether both r are mostly due to a line in time.
        ("period", float),  # The period of a cycle that they are mostly due to, or 0.
    ]
)


def _on_common_times(both: list[Pairs]) -> tuple[list[Pairs], np.ndarray]:
    """Return the pairs, each without the times that the other lacks.

    Also mark the comparisons in which each pair has values, but at no time of the other's.
    """
    rows = [(v.x[v.left].astype(float), v.y[v.right].astype(float)) for v in both]
    absent = [np.isnan(x) | np.isnan(y) for x, y in rows]
    either, each, common = np.any(absent, axis=0), np.arange(len(both[0].left)), []
    for pairs, (x, y) in zip(both, rows, strict=True):
        x[either] = y[either] = np.nan
        common.append(pairs._replace(x=x, y=y, left=each, right=each))
    return common, either.all(axis=1) & ~np.all(absent, axis=2).any(axis=0) & both[0].omit


def _dominates(units: np.ndarray, terms: Terms) -> bool:
    """Whether some terms make most of the covariance of each pair, given its series in a row."""
    left = terms.removed(units)
    whole, rest = (np.vecdot(v[::2], v[1::2]) for v in (units, left))
    return bool(((whole - rest) * whole > _MOST * whole**2).all())


def _shapes(units: np.ndarray, times: np.ndarray, timeline: Timeline) -> tuple[bool, float]:
    """Return whether a trend dominates one comparison, and the period of any cycle that does."""
    design = design_of(times, Options(), timeline.periods)
    fits = fit_rows(units, design, False, named=True)
    trend = fits.shapes["trend"].any() and _dominates(units, Terms("ct", None, times))
    for period in np.setdiff1d(fits.shapes["periods"], 0)[::-1].tolist():
        fitted = period if period % 1 else int(period)
        if timeline.matched(0).even and _dominates(units, Terms("c", fitted, times)):
            return bool(trend), period
    return bool(trend), 0


def _errors(pieces: tuple[Piece, ...], options: Options, out: np.ndarray) -> np.ndarray:
    """Fill in the errors of some comparisons, and return their series as r takes them."""
    where = pieces[0].where
    units = np.stack([v for piece in pieces for v in units_of(piece, options)], axis=1)
    covariance = sampling.about_true_means(sampling.covariances(units), n := units.shape[-1])
    forms = [sampling.form_of(covariance, 2 * k, 2 * k + 1) for k in range(len(pieces))]
    each = [sampling.sampling_error(covariance, form, n) for form in forms]
    for k, own in enumerate(each):
        out["errors"][where, k] = own.error
    difference = (
        sampling.sampling_error(covariance, forms[0] - forms[1], n) if forms[1:] else each[0]
    )
    # The terms that were fitted take their share of the values.
    out["error"][where] = difference.error * np.sqrt(
        (n - 2) / options.ordinary_freedom(np.array(n))
    )
    out["count"][where] = difference.values
    return units


def _compared(both: list[Pairs], part: Part, wanted: int) -> tuple[Outcome, np.ndarray]:
    first, *second = (measured(pairs, part) for pairs in both)
    records = np.zeros(len(first.n), COMPARISON)
    for k, own in enumerate((first, *second)):
        first.problem[:] = np.where(first.problem, first.problem, own.problem)
        records["r"][:, k] = own.statistic
    records["r"][first.problem > 0] = np.nan
    answered = np.flatnonzero(first.problem == 0)
    for pieces in zip(*(pairs.pieces_of(answered) for pairs in both), strict=True):
        units, piece = _errors(pieces, part.options, records), pieces[0]
        steps = np.broadcast_to(piece.steps, units[:, 0].shape)
        for row in range(0, len(units), math.ceil(len(units) / _LOOKED_AT))[:wanted]:
            one, wanted = records[piece.where[row]], wanted - 1
            one["looked_at"] = True
            one["trend"], one["period"] = _shapes(units[row], steps[row], part.series.timeline)
    return first, records


def compared(places: list[tuple[int, int]], count: int, part: Part) -> list[np.ndarray]:
    """Return the outcome of the first pair of each comparison, and its record of `COMPARISON`.

    `places` says which two of the series make each pair, and `count` is that of the whole batch.
    """
    both, apart = _on_common_times([part.series.pairs(0, each) for each in places])
    out, records = _compared(both, part, 1 if count >= _LOOKED_AT * len(apart) else _LOOKED_AT)
    records["apart"] = apart
    return [*out, records]
