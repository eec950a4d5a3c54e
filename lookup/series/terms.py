"""The terms that a user asks to have removed: a mean or line, seasonal means, and covariates."""

from typing import NamedTuple

import numpy as np

from critcorr.series.residuals import Residuals, fit, residuals

# Of a unit vector. What a projection leaves below these is the rounding of an exact dependence,
# stored in single or in double precision.
SINGLE, _DOUBLE = 1e-6, 1e-12


def less_projection(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return rows less their parts along orthonormal vectors, of shape (rows or 1, count, n)."""
    if not vectors.shape[1]:
        return rows
    along = np.vecdot(vectors, rows[..., None, :])
    return rows - (along[..., None, :] @ vectors)[..., 0, :]


def _rounding(values: np.ndarray) -> np.ndarray:
    """Return what rounding may leave of each row, as a share of its variation."""
    with np.errstate(all="ignore"):
        single = (values.astype(np.float32) == values).all(axis=1) & (values % 1 != 0).any(axis=1)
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
        vectors, rounding = np.zeros(covariates.shape), np.zeros(len(covariates))
        for k in range(covariates.shape[1]):
            left = np.nan_to_num(residuals(covariates[:, k], "c").units())
            for _ in range(2):  # One pass of Gram and Schmidt leaves nearly collinear ones askew.
                left = less_projection(self.removed(left), vectors[:, :k])
            rounding = np.maximum(rounding, _rounding(covariates[:, k]))
            size = np.sqrt(np.vecdot(left, left))
            np.divide(left, size[:, None], out=vectors[:, k], where=(size > rounding)[:, None])
        return vectors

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
