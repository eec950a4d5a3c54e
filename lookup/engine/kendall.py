"""Sen's slope and Mann and Kendall's test for some series, under the noise of Hypothesis I.

The score's variance for independent values is raised by as much as that of a slope through the
ranks of the residuals, for each kind of noise. The ranks make that robust too.

The score stops growing once a series rises throughout. In slow noise even such a series, like that
of carbon dioxide, could then never be significant. So the statistic is Sen's slope over its
standard error wherever that is the larger. The two agree for a trend that is just significant.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from critcorr.constants import (
    FIXED_FEWEST_TURNS,
    FIXED_LONGEST_MEANS,
    KENDALL_SEASON_LEVEL,
    KENDALL_SEASONS,
)
from critcorr.engine.fixed import CYCLES, calendar_of, fixed_slopes
from critcorr.fixed import kendall
from critcorr.fixed import slope as fixed
from critcorr.fixed.terms import Cycles
from critcorr.inputs.times.timeline import Timeline
from critcorr.measuring.pairs import Pairs
from critcorr.options import Options

_ROUNDING = 1e-12  # Residuals within this share of a series' range are those of an exact line.
_USUAL = 1.96  # Sen's 95% interval reaches this many standard errors to each side.

SEN = np.dtype(
    [
        ("slope", float),
        ("errors", float, 2),  # Its standard errors for independent values, downward and upward.
        ("tau", float),  # The score, over the number of slopes.
        ("z", float),  # The score, over its deviation for independent values.
        ("test", fixed.SLOPE),  # The noise, with the statistic that is tested as its slope.
    ]
)


def _season_at(steps: np.ndarray, period: float, most: float) -> np.ndarray:
    if period % 1 == 0 and period <= most and steps.dtype.kind == "i":
        return steps % int(period)
    return np.floor(steps % period * KENDALL_SEASONS / period).astype(int)


def _columns(labels: list[np.ndarray], n: int) -> kendall.Seasons:
    """Return the columns that agree in all of some labels."""
    if not labels:
        return [np.arange(n)]
    order = np.lexsort(labels)
    return np.split(order, 1 + np.flatnonzero(np.diff(np.array(labels)[:, order]).any(axis=0)))


def _differ(ranks: np.ndarray, time: np.ndarray, seasons: kendall.Seasons) -> np.ndarray:
    """Mark the rows whose ranks, less their line, clearly differ by season. It is an F test."""
    there, n = np.isfinite(ranks), np.isfinite(ranks).sum(axis=1, keepdims=True)
    time = there * (time - (there * time).sum(axis=1, keepdims=True) / n)
    rest = np.nan_to_num(ranks)
    rest -= time * (np.vecdot(rest, time) / np.vecdot(time, time))[:, None]
    sums, counts = (
        np.array([v[:, columns].sum(axis=1) for columns in seasons]) for v in (rest, there)
    )
    between, groups = (sums**2 / np.maximum(counts, 1)).sum(axis=0), np.count_nonzero(counts, 0)
    within, freedom = np.vecdot(rest, rest) - between, n[:, 0] - groups - 1
    with np.errstate(all="ignore"):
        ratio = between / (groups - 1) / (np.maximum(within, 0) / freedom)
    return (fdtrc(groups - 1, freedom, ratio) < KENDALL_SEASON_LEVEL) & (between > _ROUNDING)


def _by_seasons(
    pairs: Pairs, rows: np.ndarray, timeline: Timeline, options: Options
) -> Iterator[tuple[np.ndarray, kendall.Seasons, np.ndarray]]:
    """Yield the rows that have the same seasons, with those, and the calendar's periods among them.

    The seasons are those of `period`, and of any cycle of the calendar that a series clearly has.
    """
    n, steps = rows.shape[1], pairs.steps
    given = [_season_at(steps, options.period, np.inf)] if options.period else []
    periods = np.array(
        [
            period
            for period in calendar_of(timeline, pairs)
            if FIXED_FEWEST_TURNS * period <= np.ptp(steps) + 1 and period != options.period
        ]
    )
    labels = [_season_at(steps, period, FIXED_LONGEST_MEANS) for period in periods]
    has = np.zeros((len(rows), len(periods)), bool)
    ranks = kendall.seasonal_ranks(rows, _columns(given, n)) if labels else rows
    for k, label in enumerate(labels):
        has[:, k] = _differ(ranks, pairs.x[0], _columns([label], n))
    keys = has @ 2 ** np.arange(len(periods))
    for key in np.unique(keys):
        which = np.flatnonzero(keys == key)
        own = [label for label, used in zip(labels, has[which[0]], strict=True) if used]
        yield which, _columns(given + own, n), periods * has[which[0]]


def _ranks_wanted(count: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """Return the ranks of the slopes that start Sen's interval, make the median, and end it."""
    lowest = np.ceil((count - _USUAL * deviation) / 2) - 1
    ranks = np.column_stack([lowest, (count - 1) // 2, count // 2, count - 1 - lowest])
    return ranks.clip(0, np.maximum(count - 1, 0)[:, None])


def _residual_ranks(
    time: np.ndarray, rows: np.ndarray, slope: np.ndarray, seasons: kendall.Seasons
) -> np.ndarray:
    rest = rows - slope[:, None] * (time - time.mean())
    rest -= np.fmin.reduce(rest, axis=1, keepdims=True)
    exact = np.fmax.reduce(rest, axis=1) <= _ROUNDING * np.fmax.reduce(np.abs(rows), axis=1)
    return kendall.seasonal_ranks(rest * ~exact[:, None], seasons)


def sen_slopes(
    pairs: Pairs, which: np.ndarray, timeline: Timeline, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """Return for every pair its record of type `SEN` and its cycles, filled in for some."""
    out, cycles = np.zeros(len(pairs.left), SEN), np.zeros(len(pairs.left), CYCLES)
    out["slope"] = out["tau"] = out["test"]["slope"] = np.nan
    if not len(which):
        return out, cycles
    time, y = pairs.x[0], pairs.y[pairs.right[which]].astype(float)
    found, (tau, z), ranks = np.empty((len(y), 4)), np.empty((2, len(y))), np.empty(y.shape)
    for rows, seasons, periods in _by_seasons(pairs, y, timeline, options):
        count, deviation = kendall.pairs_and_deviation(y[rows], seasons)
        wanted = _ranks_wanted(count, deviation)
        for some, slopes in kendall.slopes_of(time, y[rows], seasons):
            found[rows[some]] = slopes.ranked(wanted[some])
            score = np.where(deviation[some] > 0, slopes.score(), np.nan)
            tau[rows[some]], z[rows[some]] = score / count[some], score / deviation[some]
        ranks[rows] = _residual_ranks(time, y[rows], found[rows, 1:3].mean(axis=1), seasons)
        cycles[which[rows], : len(periods)] = periods
    slope = found[:, 1:3].mean(axis=1)
    errors = np.abs(found[:, [0, 3]] - slope[:, None]) / _USUAL

    each, none = np.arange(len(y)), Cycles.of((), np.zeros((len(y), 0)))
    of_ranks = pairs._replace(y=ranks, left=0 * each, right=each, propagated=None)
    test = fixed_slopes(of_ranks, each, none, replace(options, period=None), timed=True)[0]
    test["errors"][~np.nan_to_num(ranks).any(axis=1)] = 1  # An exact line has no noise to tell of.
    toward_zero = np.where(slope > 0, *errors.T)
    steepness = slope / np.where(toward_zero, toward_zero, np.inf)
    test["slope"], test["ordinary"] = np.where(np.abs(steepness) > np.abs(z), steepness, z), 1
    for name, values in {
        "slope": slope,
        "errors": errors,
        "tau": tau,
        "z": z,
        "test": test,
    }.items():
        out[name][which] = values
    return out, cycles


def sen_ends(records: np.ndarray, alpha: float, alternative: str) -> tuple[np.ndarray, ...]:
    """Return Sen's interval, widened for the noise. Zero is inside only if the test accepts it."""
    test, slope = records["test"], records["slope"]
    least, most = fixed.interval(test[..., None], alpha, alternative)
    with np.errstate(invalid="ignore"):
        low = np.where(
            np.isinf(least), least, slope + (least - test["slope"]) * records["errors"][..., 0]
        )
        high = np.where(
            np.isinf(most), most, slope + (most - test["slope"]) * records["errors"][..., 1]
        )
    low = np.where(least > 0, np.maximum(low, 0), np.minimum(low, 0))
    return low, np.where(most < 0, np.minimum(high, 0), np.maximum(high, 0))
