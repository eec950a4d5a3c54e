"""What is fitted beside a fixed x, and which predictors are fixed by their nature."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from critcorr.constants import (
    DESIGN_FEWEST_STAIRS,
    DESIGN_ROUNDING,
    FIXED_CYCLE_OF_X,
    FIXED_FEWEST_TURNS,
    FIXED_LONGEST_MEANS,
    FIXED_VALUES_PER_HARMONIC,
    PERIOD_HARMONICS,
)
from critcorr.fixed.slope import cosines
from critcorr.measuring.pairs import rows_of
from critcorr.series.residuals import Terms, is_line, seasonal_means, waves


class Cycles(NamedTuple):
    """The cycles of each of some series. A period of 0 is none."""

    periods: np.ndarray  # Of shape (series, cycles), in steps.
    harmonics: np.ndarray  # For each cycle, the most that are fitted if it gets waves.

    @classmethod
    def of(cls, calendar: tuple[float, ...], found: np.ndarray) -> "Cycles":
        """Return the calendar's, and those that were found in each series, which are pure waves."""
        usual = np.broadcast_to(calendar, (len(found), len(calendar)))
        periods = np.hstack([usual, np.where(np.isin(found, calendar), 0, found)])
        return cls(periods, np.repeat([PERIOD_HARMONICS, 1], [len(calendar), found.shape[1]]))


def is_time_itself(x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Mark the rows that are a line in time, even if rounded, as the year of monthly values is."""
    changes = np.diff(x := x.astype(float))
    marks = (changes >= 0).all(axis=1) | (changes <= 0).all(axis=1)
    marks &= np.count_nonzero(changes, axis=1) >= DESIGN_FEWEST_STAIRS
    if marks.any():
        smallest = np.abs(changes).min(axis=1, where=changes != 0, initial=np.inf)
        rounded = np.ptp(Terms("ct", times=steps).removed(x), axis=1) <= DESIGN_ROUNDING * smallest
        marks &= is_line(x, steps) | (rounded & (changes == 0).any(axis=1))
    return marks


def _share_of(x: np.ndarray, steps: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Return about what share of each row of x the cycle of its own period would take."""
    period, n = periods[:, None], x.shape[1]
    x, taken = np.broadcast_to(x, (len(period), n)), np.zeros(len(period))
    whole = (periods % 1 == 0) & (periods <= FIXED_LONGEST_MEANS) & (steps.dtype.kind == "i")
    if len(rows := np.flatnonzero(whole & (periods > 0))):
        season = rows_of(steps, rows) % period[rows].astype(int)
        means = np.take_along_axis(seasonal_means(x[rows], season), season, axis=1)
        taken[rows] = np.vecdot(means, means)
    if len(rows := np.flatnonzero(~whole & (periods > 0))):
        each = waves(rows_of(steps, rows), period[rows], 1)
        taken[rows] = 2 / n * sum(np.vecdot(x[rows], wave) ** 2 for wave in each)
    return taken / np.vecdot(x, x)


def fitted_periods(cycles: Cycles, x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the periods, with 0 for a cycle that turns too seldom or that x itself consists of."""
    turns = (np.ptp(steps, axis=1, keepdims=True) + 1) / np.maximum(cycles.periods, 1)
    periods = np.where((turns >= FIXED_FEWEST_TURNS) | (cycles.harmonics == 1), cycles.periods, 0)
    for column in periods.T:
        if len(x) == len(steps) == 1:  # Then each period is judged once.
            distinct, which = np.unique(column, return_inverse=True)
        else:
            distinct, which = column, np.arange(len(column))
        if column.any():
            column *= (_share_of(x, steps, distinct) <= FIXED_CYCLE_OF_X)[which]
    return periods


class Group(NamedTuple):
    """Series whose cycles can be fitted together."""

    rows: np.ndarray
    season: int  # The period of their seasonal means, or 1.
    cycles: Cycles  # Those that get waves. If the series share them, there is one row.

    def waves(self, steps: np.ndarray, spare: int) -> list[np.ndarray]:
        """Return the cosines and the sines, given the values that are there to spare."""
        most = max(spare // FIXED_VALUES_PER_HARMONIC, 1)
        each = zip(self.cycles.periods.T, self.cycles.harmonics, strict=True)
        return [
            v for period, count in each for v in waves(steps, period[:, None], min(count, most))
        ]


def groups_of(cycles: Cycles, season: int, steps: np.ndarray, spare: int) -> Iterator[Group]:
    """Yield every series once. `season` is the period of the user's own means, or 1."""
    periods, seasons = cycles.periods.copy(), np.full(len(cycles.periods), season)
    for column in periods.T if steps.dtype.kind == "i" else ():
        joint = np.lcm(seasons, np.where(column % 1, 1, np.maximum(column, 1)).astype(int))
        fits = (joint == seasons) | (joint <= min(FIXED_LONGEST_MEANS, spare / FIXED_FEWEST_TURNS))
        as_means = fits & (column % 1 == 0)
        seasons[as_means], column[as_means] = joint[as_means], 0
    keys = seasons * 2 ** periods.shape[1] + (periods > 0) @ 2 ** np.arange(periods.shape[1])
    for key in np.unique(keys):
        rows = np.flatnonzero(keys == key)
        own, waved = periods[rows], periods[rows[0]] > 0
        own = own[:1] if (own == own[0]).all() else own
        yield Group(rows, int(seasons[rows[0]]), Cycles(own[:, waved], cycles.harmonics[waved]))


def cosines_left(terms: Terms, n: int) -> np.ndarray:
    """Return the share of each cosine that seasonal means and covariates leave.

    The means take from cosines all over the spectrum, and are counted evenly.
    """
    left = np.ones((1, n))
    for column in () if terms.covariates is None else terms.covariates.swapaxes(0, 1):
        left = left - cosines(column) ** 2
    return left * (1 - ((terms.period or 1) - 1) / left[:, 1:].sum(axis=1, keepdims=True))
