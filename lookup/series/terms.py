"""The terms that a user asks to have removed: a mean or line, seasonal means, and covariates."""

from typing import NamedTuple

import numpy as np

from critcorr.series.residuals import Residuals, fit, residuals

# Of a unit vector. What a projection leaves below this is rounding, or an exact dependence that
# was stored with single precision.
DEPENDENT = 1e-6


def less_projection(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return rows less their parts along orthonormal vectors, of shape (rows or 1, count, n)."""
    if not vectors.shape[1]:
        return rows
    along = np.vecdot(vectors, rows[..., None, :])
    return rows - (along[..., None, :] @ vectors)[..., 0, :]


def orthonormal(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return the unit direction that each row, of length 1 or less, adds to `vectors`, or zeros."""
    left = less_projection(rows, vectors)
    size = np.sqrt(np.vecdot(left, left))[:, None]
    return np.divide(left, size, out=np.zeros_like(left), where=size > DEPENDENT)


class Terms(NamedTuple):
    """What is fitted to rows of one length. Arrays have one entry for all rows, or one for each."""

    trend: str
    period: int | None = None
    times: np.ndarray | None = None  # Step numbers, when there are gaps.
    covariates: np.ndarray | None = None  # Orthonormal, and free of the other terms.
    ranks: bool = False  # Whether the rows are ranks.

    def given(self, covariates: np.ndarray) -> "Terms":
        """Return these terms and covariates, of shape (rows or 1, count, n)."""
        vectors = np.zeros(covariates.shape)
        for k in range(covariates.shape[1]):
            unit = np.nan_to_num(residuals(covariates[:, k], "c").units())
            vectors[:, k] = orthonormal(self.removed(unit), vectors[:, :k])
        return self._replace(covariates=vectors)

    def steps(self, n: int) -> np.ndarray:
        """Return the step numbers as rows: one for all, or one for each."""
        return np.atleast_2d(np.arange(n) if self.times is None else self.times)

    def rows(self, which: np.ndarray) -> "Terms":
        """Return the terms of some of the rows."""
        times, covariates = self.times, self.covariates
        if times is not None and times.ndim == 2 and len(times) > 1:
            times = times[which]
        if covariates is not None and len(covariates) > 1:
            covariates = covariates[which]
        return self._replace(times=times, covariates=covariates)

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
        explained = square <= DEPENDENT**2
        left[explained], square[explained] = np.nan, np.nan
        return Residuals(left, square, series.constant | explained)


class Span:
    """For each row, a growing set of orthonormal vectors that are free of the fitted terms."""

    def __init__(self, terms: Terms, rows: int, n: int) -> None:
        self.terms, self.vectors = terms, np.zeros((rows, 0, n))
        self._of_first = np.zeros((rows, 0))  # How much of the first shape each vector holds.

    def steps(self, rows: np.ndarray) -> np.ndarray:
        """Return the step numbers of some rows."""
        return self.terms.rows(rows).steps(self.vectors.shape[2])

    def position(self, rows: np.ndarray) -> np.ndarray:
        """Return their times, scaled to run from -1 to 1."""
        steps = self.steps(rows)
        return 2 * (steps - steps[:, :1]) / (steps[:, -1:] - steps[:, :1]) - 1

    def add(self, rows: np.ndarray, shapes: list[np.ndarray]) -> np.ndarray:
        """Add shapes, with values up to 1 in size, for some rows. Return the vectors they add."""
        count, before, n = self.vectors.shape
        self.vectors = np.concatenate([self.vectors, np.zeros((count, len(shapes), n))], axis=1)
        self._of_first = np.hstack([self._of_first, np.zeros((count, len(shapes)))])
        own = self.vectors if len(rows) == count else self.vectors[rows]
        for k, shape in enumerate(shapes, before):
            free = self.terms.rows(rows).removed(np.broadcast_to(shape / n**0.5, (len(rows), n)))
            own[:, k] = self.vectors[rows, k] = orthonormal(free, own[:, :k])
            along = np.vecdot(own[:, : k + 1], free[:, None])
            earlier = np.vecdot(along[:, :k], self._of_first[rows, :k])
            self._of_first[rows, k] = -earlier / np.maximum(along[:, k], DEPENDENT) if k else 1
        return own[:, before:]

    def less(self, series: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return series, of all rows or some, less their parts along the vectors."""
        whole = rows is None or len(rows) == len(self.vectors)
        vectors = self.vectors if whole else self.vectors[rows]
        used = vectors.any(axis=(1, 2))
        if used.all():
            return less_projection(series, vectors)
        out = series.copy()
        out[:, used] = less_projection(series[:, used], vectors[used])
        return out

    def first_part(self, series: np.ndarray) -> np.ndarray:
        """Return the first shape's term in the joint fit of all the shapes."""
        along = np.vecdot(self.vectors, series[..., None, :])
        return np.vecdot(along, self._of_first)[..., None] * self.vectors[:, 0]
