"""The terms that a user asks to have removed, and the residuals that they leave.

The terms are a mean or a line, seasons, and covariates. Series are the rows of a 2-D array.
"""

from typing import NamedTuple

import numpy as np

from critcorr.constants import DESIGN_LINE_SHARE, DESIGN_LINE_STEPS, PERIOD_HARMONICS

# A float64 carries 16 digits, so its square carries 32. What is left of a sum of squares is mere
# rounding below this share of the sum before the fit (13 digits, allowing for the fit's own
# error), or below the second share of the squared level that was subtracted.
ROUNDING_OF_FIT, _ROUNDING_OF_LEVEL = 1e-26, 1e-31
# Residuals less than this far above rounding have under ten good digits, and are fitted again.
_TEN_DIGITS = 1e21
_SAFE_SQUARES = (1e-200, 1e200)  # Products of two such sums neither overflow nor underflow.
# What a projection leaves of a unit vector is the rounding of an exact dependence if it is below
# these, for values that were stored in single and in double precision.
SINGLE, _DOUBLE = 1e-6, 1e-12
_ASKEW = 0.1  # If a projection leaves less of a unit vector, rounding tilts it, so it is repeated.

ESTIMATORS = ("least-squares", "end-weighted", "acf")  # Of the lag-1 autocorrelation.


class Residuals(NamedTuple):
    """Rows of residuals in arbitrary units. `square` is NaN for a row that cannot be used."""

    values: np.ndarray
    square: np.ndarray
    constant: np.ndarray

    def units(self) -> np.ndarray:
        """Return the rows scaled to unit length."""
        return self.values / np.sqrt(self.square)[:, None]

    def lag_one(self, estimator: str) -> np.ndarray:
        """Return each row's lag-1 autocorrelation. docs/methods.md defines the three estimators.

        `critcorr.generate.estimators` compiles two of them, and a test holds those equal to these.
        """
        d, square, n = self.values, self.square, self.values.shape[1]
        if estimator == "least-squares":
            earlier = d[:, :-1] - d[:, :-1].mean(axis=1, keepdims=True)
            spread = np.vecdot(earlier, earlier)
            # No slope exists when all values but the last are equal.
            return np.vecdot(earlier, d[:, 1:]) / np.where(
                spread > ROUNDING_OF_FIT * square, spread, np.nan
            )
        lag = np.vecdot(d[:, 1:], d[:, :-1])
        if estimator == "acf":
            return lag / square
        ends = 0.5 * (d[:, 0] ** 2 + d[:, -1] ** 2)
        # The 3 and the 6 are part of the estimator that keys the shipped table, and cannot change.
        weight = np.minimum(np.maximum(3 * lag / (square - ends) + 6 / n, -1), 1)
        return np.maximum((lag + weight * ends) / square, -1)


def of_ordinary_size(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rows whose squares cannot overflow, and the powers of two that divided them."""
    scale = np.ldexp(1.0, np.frexp(np.abs(rows).max(axis=1))[1] - 1)
    return rows / scale[:, None], scale


def standardised(rows: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rows with a mean of 0 and a variance of 1, and 0 in the gaps; and their old spread."""
    if not (complete := present.all()):
        first = np.take_along_axis(rows, present.argmax(axis=1)[:, None], axis=1)
        rows = np.nan_to_num(np.where(present, rows, first), posinf=0, neginf=0)
    largest = np.maximum(rows.max(axis=1), -rows.min(axis=1))
    factor = np.ldexp(1.0, -np.maximum(np.frexp(largest)[1], -1000))  # So that no square overflows.
    rows = rows * factor[:, None]
    counts = np.maximum(np.count_nonzero(present, axis=1), 1)
    rows -= rows[:, :1].copy()  # So that a constant is exactly zero.
    rows -= (rows.sum(axis=1) / counts)[:, None]
    rows = rows if complete else rows * present
    spread = np.sqrt(np.vecdot(rows, rows) / counts)
    rows *= 1 / np.where(spread > 0, spread, 1)[:, None]
    return rows, spread / factor


def sums_by_phase(values: np.ndarray, period: int) -> np.ndarray:
    """Return the sum of each phase of a period, along a last axis that has no gaps.

    A product with ones is ten times faster than counting.
    """
    turns, rest = divmod(values.shape[-1], period)
    whole = values[..., : turns * period].reshape(*values.shape[:-1], turns, period)
    sums = np.ones(turns) @ whole
    sums[..., :rest] += values[..., turns * period :]
    return sums


def seasonal_means(rows: np.ndarray, season: np.ndarray) -> np.ndarray:
    """Return each row's mean in each season. `season` labels the steps, for all rows or each."""
    seasons = int(season.max()) + 1
    label = (season + seasons * np.arange(len(rows))[:, None]).ravel()
    sums, counts = (np.bincount(label, w, seasons * len(rows)) for w in (rows.ravel(), None))
    return (sums / np.maximum(counts, 1)).reshape(len(rows), seasons)


def waves(times: np.ndarray, period: np.ndarray | float, count: int) -> list[np.ndarray]:
    """Return the cosines and sines of so many harmonics. Those too fast for the steps are zero."""
    turn, angle, out = np.exp(2j * np.pi * (times / period)), 1.0, []
    for harmonic in range(1, count + 1):
        angle = angle * turn
        out += [angle.real * (2 * harmonic <= period), angle.imag * (2 * harmonic < period)]
    return out


def seasonal_terms(period: float | None) -> int:
    """Return how many terms a period fits besides the mean."""
    if not period:
        return 0
    return 2 * min(PERIOD_HARMONICS, int(period / 2)) if period % 1 else int(period) - 1


def _less_seasons(rows: np.ndarray, times: np.ndarray, period: float) -> np.ndarray:
    """Return rows less their seasonal means, or less their mean and harmonics."""
    if period % 1:
        times = np.atleast_2d(times)
        columns = [np.ones(times.shape), *waves(times, period, seasonal_terms(period) // 2)]
        vectors, sizes, _ = np.linalg.svd(np.stack(columns, axis=-1), full_matrices=False)
        vectors *= (sizes > ROUNDING_OF_FIT**0.5 * sizes[:, :1])[:, None]  # Gaps can tie two.
        return rows - (rows[:, None] @ vectors @ vectors.mT)[:, 0]
    season = times % int(period)
    return rows - seasonal_means(rows, season)[np.arange(len(rows))[:, None], season]


def fit(
    rows: np.ndarray, trend: str, period: float | None, times: np.ndarray, level: float | np.ndarray
) -> tuple:
    """Return the residuals, their sums of squares, and how much of that rounding could explain.

    `level` is the size of whatever the caller has already subtracted from each row.
    """
    n, d = rows.shape[1], rows.astype(float, order="C")
    if trend != "n":
        mean = np.vecdot(d, np.ones(n)) / n
        d -= mean[:, None]
        level = level + mean
    before = square = np.vecdot(d, d)
    if period:
        d = _less_seasons(d, times, period)
    if trend == "ct":
        line = np.atleast_2d(times - times.mean(axis=-1, keepdims=True))
        if period:
            line = _less_seasons(line, times, period)
        d -= line * (np.vecdot(d, line) / np.vecdot(line, line))[:, None]
    if period or trend == "ct":
        square = np.vecdot(d, d)
    return d, square, ROUNDING_OF_FIT * before + _ROUNDING_OF_LEVEL * n * level**2


def residuals(
    rows: np.ndarray, trend: str, period: float | None = None, times: np.ndarray | None = None
) -> Residuals:
    """Remove the fitted terms by least squares. `times` numbers the steps, for all rows or each."""
    if times is None:
        times = np.arange(rows.shape[1])
    with np.errstate(all="ignore"):
        d, square, rounding = fit(rows, trend, period, times, 0.0)
        constant = np.zeros(len(d), bool)
        least, most = _SAFE_SQUARES
        delicate = ~((square > least + _TEN_DIGITS * rounding) & (square < most))
        if not delicate.any():
            return Residuals(d, square, constant)
        # Extreme scales and offsets are fitted again, scaled by a power of two and measured from
        # the first value. That makes a constant series exactly zero.
        again = rows[delicate].astype(float)
        again = np.ldexp(again, -np.frexp(np.abs(again).max(axis=1, keepdims=True))[1])
        first = np.zeros(len(again)) if trend == "n" else again[:, 0]
        delicate_times = times[delicate] if times.ndim == 2 and len(times) > 1 else times
        d[delicate], square[delicate], rounding = fit(
            again - first[:, None], trend, period, delicate_times, first
        )
        constant[delicate] = square[delicate] <= rounding
    unusable = constant | ~np.isfinite(square)
    d[unusable], square[unusable] = np.nan, np.nan
    return Residuals(d, square, constant & np.isfinite(rows).all(axis=1))


def less_projection(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return rows less their parts along orthonormal vectors, of shape (rows or 1, count, n)."""
    if not vectors.shape[1]:
        return rows
    along = np.vecdot(vectors, rows[..., None, :])
    return rows - (along[..., None, :] @ vectors)[..., 0, :]


def _rounding(values: np.ndarray) -> np.ndarray:
    """Return what rounding may leave of each row, as a share of its variation."""
    with np.errstate(all="ignore"):
        single = (values.astype(np.float32) == values).all(axis=1) & (
            np.rint(values) != values
        ).any(axis=1)
        offset = np.abs(values).max(axis=1) / np.ptp(values, axis=1)
    return np.minimum(np.where(single, SINGLE, _DOUBLE * np.nan_to_num(offset, nan=1)), SINGLE)


class Terms(NamedTuple):
    """What is fitted to rows of one length. Arrays have one entry for all rows, or one for each."""

    trend: str
    period: float | None = None
    times: np.ndarray | None = None  # Step numbers, when there are gaps.
    covariates: np.ndarray | None = None  # Orthonormal, and free of the other terms.

    def given(self, covariates: np.ndarray) -> "Terms":
        """Return these terms and covariates, of shape (rows or 1, count, n)."""
        return self._replace(covariates=self.directions(covariates))

    def directions(self, covariates: np.ndarray) -> np.ndarray:
        """Return the unit direction that each adds to these terms and earlier ones, or zeros."""
        rows, count, n = covariates.shape
        flat = covariates.reshape(rows * count, n)
        each = self if rows == 1 else self._for_columns(count)
        units = each.removed(np.nan_to_num(residuals(flat, "c").units())).reshape(covariates.shape)
        rounding = np.maximum.accumulate(_rounding(flat).reshape(rows, count), axis=1)
        vectors = np.zeros(covariates.shape)
        for k in range(count):
            left = less_projection(units[:, k], vectors[:, :k])
            if (size := np.sqrt(np.vecdot(left, left))).min() < _ASKEW:
                left = less_projection(self.removed(left), vectors[:, :k])
                size = np.sqrt(np.vecdot(left, left))
            np.divide(
                left, size[:, None], out=vectors[:, k], where=(size > rounding[:, k])[:, None]
            )
        return vectors

    def _for_columns(self, count: int) -> "Terms":
        """Return the terms for so many consecutive rows in the place of each row."""
        own = (
            v if v is None or v.ndim == 1 or len(v) == 1 else v.repeat(count, 0) for v in self[2:]
        )
        return Terms(self.trend, self.period, *own)

    def steps(self, n: int) -> np.ndarray:
        """Return the step numbers as rows: one for all, or one for each."""
        return np.atleast_2d(np.arange(n) if self.times is None else self.times)

    def removed(self, rows: np.ndarray) -> np.ndarray:
        """Return rows of ordinary size less their fit, in the same units."""
        times = np.arange(rows.shape[1]) if self.times is None else self.times
        left = fit(rows, self.trend, self.period, times, 0.0)[0]
        return left if self.covariates is None else less_projection(left, self.covariates)

    def less_covariates(self, series: Residuals) -> Residuals:
        """Remove the covariates from residuals of the other terms. If nothing is left, mark it."""
        assert self.covariates is not None
        left = less_projection(series.units(), self.covariates)
        square = np.vecdot(left, left)
        explained = square <= SINGLE**2
        left[explained], square[explained] = np.nan, np.nan
        return Residuals(left, square, series.constant | explained)


def has_two_values(x: np.ndarray) -> np.ndarray:
    """Mark the rows that have no third value."""
    return ((x == x.min(axis=1, keepdims=True)) | (x == x.max(axis=1, keepdims=True))).all(axis=1)


def _is_straight(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    time, rise = steps - steps[:, :1], rows.astype(float)
    with np.errstate(all="ignore"):
        rise -= rows[:, :1]
        off = np.abs(rise / rise[:, -1:] * time[:, -1:] - time)
    return (off <= np.maximum(DESIGN_LINE_STEPS, DESIGN_LINE_SHARE * time[:, -1:])).all(axis=1)


def is_line(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Mark the rows that are a line in time, given the step numbers of all rows or of each."""
    few = np.arange(4) * (rows.shape[1] - 1) // 3  # The ends and two more values rule out most.
    marks = _is_straight(rows[:, few], steps[:, few])
    if marks.any():
        marks[marks] = _is_straight(*(v[marks] for v in np.broadcast_arrays(rows, steps)))
    return marks
