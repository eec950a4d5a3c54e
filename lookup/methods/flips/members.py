"""Getting a sample ready for the flips: unit length, mirroring, and a quick screen."""

from typing import NamedTuple

import numpy as np

from critcorr.methods.flips import cycles, trends, variance
from critcorr.methods.flips.innovations import slope, whitened
from critcorr.methods.flips.shared import Split, split
from critcorr.methods.record import Sample
from critcorr.series.terms import Terms

_ALTERNATING = 0.25  # r1 r2 of two negative coefficients. Past it, cosines reject too often.
_ALTERNATING_WITH_GAPS = 0.05  # Gaps break the rhythm, and then a weaker one matters.


def _alternating(series: np.ndarray, rates: tuple[np.ndarray, ...], terms: Terms) -> np.ndarray:
    """Mark the rows that alternate in sign, given the members' lag-1 autocorrelations."""
    found = (rates[0] < 0) & (rates[0] * rates[-1] > _ALTERNATING)
    if terms.period:  # Seasonal means of an even period take the alternating wave itself.
        found[:] = False
    if terms.times is None:
        return found
    adjacent = np.diff(terms.times) == 1
    first, last = slope(series, adjacent)[[0, -1]]
    return np.where(
        adjacent.all(axis=-1), found, (first < 0) & (first * last > _ALTERNATING_WITH_GAPS)
    )


def mirrored(series: np.ndarray, rows: np.ndarray, terms: Terms) -> np.ndarray:
    """Negate every other value of some rows, by true time. That leaves r as it is.

    It turns an alternating series into a persistent one, which cosines and gaps suit.
    """
    if not rows.any():
        return series
    return np.where(rows[:, None] & (terms.steps(series.shape[-1]) % 2 == 1), -series, series)


def _suspects(series: np.ndarray, terms: Terms, span: int) -> np.ndarray:
    """Screen unit rows, in single precision: 2 if they may share a cycle, 1 if anything else.

    The search for cycles is much the slowest, so those rows are best kept apart from the others.
    """
    series = series.astype(np.float32)
    rate = slope(series)
    e = whitened(series, rate)
    squares = e * e
    other = trends.may_trend(series, rate) | trends.may_be_smooth(e)
    other |= variance.may_change(squares, terms.ranks) | variance.shock_times(squares).any(axis=1)
    return np.where(cycles.may_cycle(series, e, terms.steps(series.shape[-1]), span), 2, other)


class Members(NamedTuple):
    """The series of a sample, as arrays of shape (members, rows, n), mirrored where `flipped`."""

    series: np.ndarray  # Of unit length. Rows that have no answer are zero.
    flipped: np.ndarray
    whole: np.ndarray | None  # In the same units, before covariates were removed.
    covariates: np.ndarray

    @classmethod
    def of(cls, sample: Sample, count: int, usable: np.ndarray) -> "Members":
        """Return x and y, or for a count of 1 only x."""
        terms, own, n = sample.terms, (sample.x, sample.y)[:count], sample.x.values.shape[1]
        series, whole = np.empty((count, len(usable), n)), None
        for member, left in zip(series, own, strict=True):
            np.multiply(left.values, left.square[:, None] ** -0.5, out=member)
        series[:, ~usable] = 0
        flipped = _alternating(series, (sample.r1, sample.r2)[:count], terms)
        covariates = np.zeros((0, len(usable), n))
        if sample.whole is not None and terms.covariates is not None:
            each = (
                v.units() / np.sqrt(left.square)[:, None]
                for v, left in zip(sample.whole, own, strict=False)
            )
            whole = mirrored(
                np.array([np.where(usable[:, None], v, 0) for v in each]), flipped, terms
            )
            given = np.broadcast_to(terms.covariates, (len(usable), *terms.covariates.shape[1:]))
            covariates = mirrored(given.swapaxes(0, 1), flipped, terms)
        return cls(mirrored(series, flipped, terms), flipped, whole, covariates)

    def _struck(self, sample: Sample) -> np.ndarray | None:
        """For ranks, mark the times of shocks, which are too faint there for the usual search."""
        return variance.rank_shocks(self.series) if sample.terms.ranks else None

    def suspects(self, sample: Sample) -> np.ndarray:
        """Return a number above 0 for the rows that may share something."""
        views = [self.series] if self.whole is None else [self.series, self.whole]
        views += list(self.covariates[:, None])
        marks = [_suspects(view, sample.terms, sample.span) for view in views]
        if (struck := self._struck(sample)) is not None:
            marks.append(np.asarray(struck.any(axis=1)))
        return np.max(marks, axis=0)

    def split(self, sample: Sample) -> Split:
        """Split off what each row shares.

        A covariate with the same trend, cycle or shock half hides it in the residuals, and leaves
        its own noise in both. So where the whole series show as much, the search is in those.
        """
        series = self.series
        if self.whole is not None:
            before, after = (_suspects(v, sample.terms, sample.span) for v in (self.whole, series))
            shown = before >= after
            series = np.concatenate([np.where(shown[:, None], self.whole, series), self.covariates])
        return split(series, len(self.series), sample.terms, sample.span, self._struck(sample))
