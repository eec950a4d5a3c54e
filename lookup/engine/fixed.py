"""Hypothesis I for some pairs: from their values to the records of `critcorr.fixed.slope`."""

from enum import IntEnum

import numpy as np

from critcorr.engine.parts import FOUND, Part, design_of, null_type
from critcorr.fixed.slope import SLOPE, fit_slopes, pvalue
from critcorr.fixed.terms import Cycles, Group, cosines_left, fitted_periods, groups_of
from critcorr.inputs.times.timeline import Timeline
from critcorr.measuring.measure import measure, terms_of
from critcorr.measuring.outcome import Outcome, Problem
from critcorr.measuring.pairs import Pairs, Piece, rows_of
from critcorr.options import Options
from critcorr.series.residuals import (
    ROUNDING_OF_FIT,
    SINGLE,
    Terms,
    of_ordinary_size,
    seasonal_terms,
    waves,
)
from critcorr.tempering.models import NAMED_CYCLES
from critcorr.tempering.rows import fit_rows

# The periods of the cycles that were fitted beside x: the day, the week, the year, and y's own.
CYCLES = np.dtype((np.float32, 3 + NAMED_CYCLES))


class Role(IntEnum):
    """How a predictor is judged."""

    RANDOM = 0  # It is random, and gets the default test.
    DECLARED = 1  # It is fixed, because the user says so.
    TIME = 2  # It is fixed, because it is time itself.
    DESIGN = 3  # It is fixed, because it has only two values or its own fit leaves nothing of it.


def calendar_of(timeline: Timeline, pairs: Pairs) -> tuple[float, ...]:
    """Return the periods of the calendar that the pairs' times can show, in their steps."""
    times, calendar = pairs.steps, timeline.periods
    if timeline.uneven is not None:
        ticks_in_step = np.ptp(timeline.uneven[pairs.positions]) / np.ptp(times)
        calendar = tuple(period / ticks_in_step for period in timeline.periods_in_ticks)
    shortest = 2 * np.median(np.diff(times))  # Sparser values show a cycle only as noise.
    return tuple(period for period in calendar if period >= shortest)


def cycles_of(timeline: Timeline, options: Options, compiled: bool, pairs: Pairs) -> Cycles:
    """Return the cycles of each row of y: those of the calendar, and those that its fit finds."""
    design = design_of(pairs.steps, options, timeline.periods)
    found = fit_rows(pairs.y, design, compiled).models.periods
    return Cycles.of(calendar_of(timeline, pairs), found)


def measured(pairs: Pairs, part: Part) -> Outcome:
    """Return r, n and any problem of pairs whose x is fixed."""
    out = Outcome.blank(len(pairs.left), null_type(part.options), FOUND)
    measure(pairs, part.options, out, part.measurer)
    out.line[:], out.gaps["longest"] = False, 0  # Neither is a fault here.
    return out


def _terms(piece: Piece, group: Group, options: Options, spare: int) -> Terms:
    """Return what is fitted beside x: the terms of the options, and y's cycles."""
    steps = rows_of(piece.steps, group.rows)
    columns = [steps] * (options.trend == "ct") + group.waves(steps, spare)
    if options.period and options.period % 1:
        columns += waves(steps, options.period, seasonal_terms(options.period) // 2)
    if piece.covariates is not None:
        columns += list(rows_of(piece.covariates, group.rows).swapaxes(0, 1))
    terms = Terms("c", group.season if group.season > 1 else None, steps)
    if not columns:
        return terms
    return terms.given(np.stack(np.broadcast_arrays(steps, *columns)[1:], axis=1, dtype=float))


def _regressed(x: np.ndarray, y: np.ndarray, terms: Terms, times: np.ndarray) -> np.ndarray:
    """Return the records of y on x beside some terms. A slope is NaN if they leave nothing of x."""
    (x, x_scale), (y, y_scale) = of_ordinary_size(x), of_ordinary_size(y)
    x, y = (v - v.mean(axis=1, keepdims=True) for v in (x, y))
    x_left, y_left = terms.removed(x), terms.removed(y)
    y_left *= (np.vecdot(y_left, y_left) > ROUNDING_OF_FIT * np.vecdot(y, y))[:, None]
    with np.errstate(all="ignore"):
        records = fit_slopes(x_left, y_left, times, cosines_left(terms, x.shape[1]))
    usable = (np.vecdot(x_left, x_left) > SINGLE**2 * np.vecdot(x, x)) & (records["freedom"] > 0.5)
    records["slope"] *= np.where(usable, y_scale / x_scale, np.nan)
    records["ordinary"] *= y_scale / x_scale
    return records


def fixed_slopes(
    pairs: Pairs, which: np.ndarray, cycles: Cycles, options: Options, timed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return for every pair its record and the periods that were fitted, filled in for some.

    `timed` says that x is the time, and so tells the gaps.
    """
    records, fitted = np.zeros(len(pairs.left), SLOPE), np.zeros(len(pairs.left), CYCLES)
    records["slope"], period = np.nan, options.period or 1
    for piece in pairs.pieces_of(which):
        x, y, n = piece.x.astype(float), piece.y.astype(float), piece.x.shape[1]
        asked = terms_of(piece.times, piece.covariates, options)
        steps = asked.steps(n)
        own = cycles._replace(periods=cycles.periods[pairs.right[piece.where]])
        periods = fitted_periods(own, asked.removed(of_ordinary_size(x)[0]), steps)
        fitted[piece.where, : periods.shape[1]] = periods
        spare = n - options.covariate_terms - seasonal_terms(options.period)
        season = 1 if period % 1 else int(period)
        for group in groups_of(own._replace(periods=periods), season, steps, spare):
            terms = _terms(piece, group, options, spare)
            each = (rows_of(v, group.rows) for v in (x, y, x if timed else steps))
            records[piece.where[group.rows]] = _regressed(next(each), next(each), terms, next(each))
    return records, fitted


def decide(out: Outcome, which: np.ndarray, records: np.ndarray, options: Options) -> None:
    """Write the p-values of some pairs, given their records along a last axis."""
    out.pvalue[which] = p = pvalue(records, options.alternative)
    out.problem[which] = np.where(np.isnan(p), Problem.CONSTANT, Problem.NONE)
    out.line[which], out.gaps["longest"][which] = False, 0  # Neither is a fault here.
