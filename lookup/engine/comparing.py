"""Two correlations on the times that all their series have, and the error of their difference."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from critcorr.engine.batch import Progress
from critcorr.engine.fixed import measured
from critcorr.engine.kept import units_of
from critcorr.engine.options import Options
from critcorr.engine.outcome import Outcome
from critcorr.engine.parts import design_of
from critcorr.engine.planning import Plan
from critcorr.inputs.arrays import batch_shape
from critcorr.inputs.pairs import Pairs, Piece
from critcorr.series import sampling
from critcorr.series.terms import Terms
from critcorr.tempering.rows import fit_rows

_VALUES_AT_ONCE = 2**18  # Of each series. Their covariances take four times as many.
# Finding a trend or a season takes a whole fit, so only this many comparisons of a part are asked.
_LOOKED_AT = 4
_MOST = 0.5  # Of a covariance. A trend or a season that makes more of it dominates.

COMPARISON = np.dtype(
    [
        ("r", float, 2),
        ("errors", float, 2),  # Of each r on Fisher's scale,
        ("error", float),  # and of their difference,
        ("count", float),  # which rests on so many independent values.
        ("apart", bool),  # Whether each pair has values, but at no time of the other's.
        ("looked_at", bool),  # Whether it was asked if both r are mostly due
        ("trend", bool),  # to a line in time,
        ("period", float),  # or to a cycle of this period.
    ]
)


def _placed(plan: Plan, series: tuple[np.ndarray, ...], slots: tuple[int, int]) -> Pairs:
    """Return two of the series as pairs, at the times at which every series has a row."""
    places, others = plan.pairing.timeline.series, len(series) - 2
    own = [*places[:2], *places[len(places) - others :]]
    order = [*(own[k] for k in slots), *places[2 : len(places) - others], *own]
    pairing = replace(plan.pairing, timeline=replace(plan.pairing.timeline, series=order))
    shape = batch_shape(*series)
    pairs = pairing.placed(*(series[k] for k in slots)).pairs(0)
    own_shape = batch_shape(*(series[k] for k in slots))
    return pairs.only(np.broadcast_to(np.arange(len(pairs.left)).reshape(own_shape), shape).ravel())


def _on_common_times(both: list[Pairs], which: np.ndarray) -> tuple[list[Pairs], np.ndarray]:
    """Return some pairs, each without the times that the other omits; and mark those apart."""
    rows = [(v.x[v.left[which]].astype(float), v.y[v.right[which]].astype(float)) for v in both]
    omit, absent = any(v.omit for v in both), [np.isnan(x) | np.isnan(y) for x, y in rows]
    either, each, common = np.any(absent, axis=0), np.arange(len(which)), []
    spoiled = np.zeros(len(which), bool)  # By a NaN that is not to be omitted.
    for pairs, (x, y), own in zip(both, rows, absent, strict=True):
        spoiled |= own.any(axis=1) & (not pairs.omit)
        spoiled |= False if pairs.propagated is None else pairs.propagated[which]
        x[either] = y[either] = np.nan
        common.append(
            pairs._replace(x=x, y=y, left=each, right=each, omit=omit, propagated=spoiled)
        )
    return common, either.all(axis=1) & ~np.all(absent, axis=2).any(axis=0) & omit


def _dominates(units: np.ndarray, terms: Terms) -> bool:
    """Whether some terms make most of the covariance of each pair, given its series in a row."""
    left = terms.removed(units)
    whole, rest = (np.vecdot(v[::2], v[1::2]) for v in (units, left))
    return bool(((whole - rest) * whole > _MOST * whole**2).all())


def _shapes(units: np.ndarray, times: np.ndarray, plan: Plan) -> tuple[bool, float]:
    """Return whether a trend dominates one comparison, and the period of any cycle that does."""
    design = design_of(times, None, Options(), plan.pairing.timeline.periods)
    fits = fit_rows(units, design, False)
    trend = fits.shapes["trend"].any() and _dominates(units, Terms("ct", None, times))
    for period in np.setdiff1d(fits.shapes["periods"], 0)[::-1].tolist():
        fitted = period if period % 1 else int(period)
        if plan.setting.even and _dominates(units, Terms("c", fitted, times)):
            return bool(trend), period
    return bool(trend), 0


def _errors(pieces: tuple[Piece, ...], plan: Plan, out: np.ndarray) -> np.ndarray:
    """Fill in the errors of some comparisons, and return their series as r takes them."""
    where, options = pieces[0].where, plan.setting.options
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


def _compared(both: list[Pairs], plan: Plan) -> tuple[Outcome, np.ndarray]:
    first, *second = (measured(pairs, plan.setting.options) for pairs in both)
    records = np.zeros(len(first.n), COMPARISON)
    for k, own in enumerate((first, *second)):
        first.problem[:] = np.where(first.problem, first.problem, own.problem)
        records["r"][:, k] = own.statistic
    records["r"][first.problem > 0], wanted = np.nan, _LOOKED_AT
    answered = np.flatnonzero(first.problem == 0)
    for pieces in zip(*(pairs.pieces_of(answered) for pairs in both), strict=True):
        units, piece = _errors(pieces, plan, records), pieces[0]
        steps = np.broadcast_to(
            Terms("c", times=piece.times).steps(units.shape[-1]), units[:, 0].shape
        )
        for row in range(0, len(units), math.ceil(len(units) / _LOOKED_AT))[:wanted]:
            one, wanted = records[piece.where[row]], wanted - 1
            one["looked_at"] = True
            one["trend"], one["period"] = _shapes(units[row], steps[row], plan)
    return first, records


def _parts(both: list[Pairs], plan: Plan, done: Progress) -> Iterator[list[np.ndarray]]:
    count, size = len(both[0].left), max(_VALUES_AT_ONCE // both[0].x.shape[1], 1)
    for start in range(0, count, size):
        common, apart = _on_common_times(both, np.arange(start, min(start + size, count)))
        out, records = _compared(common, plan)
        records["apart"] = apart
        done(len(apart))
        yield [*out, records]


def compare_block(plan: Plan, slots: list[tuple[int, int]], *given: object) -> list[np.ndarray]:
    """Return the outcome and the records of a block, given its series and then its progress.

    `slots` says which two of the series make each pair. The outcome is that of the first.
    """
    series, done = cast("tuple[np.ndarray, ...]", given[:-1]), cast("Progress", given[-1])
    shape = batch_shape(*series)
    if not math.prod(shape):  # One comparison of missing values tells the arrays' types.
        series = tuple(np.ma.masked_all(v.shape[-1]) for v in series)
    parts = _parts([_placed(plan, series, each) for each in slots], plan, done)
    arrays = (np.concatenate(each) for each in zip(*parts, strict=True))
    return [v[: math.prod(shape)].reshape(shape) for v in arrays]
