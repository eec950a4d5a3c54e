"""One fit of a design to every member, by generalised least squares.

The *design* holds, as columns at the true times, both the terms that the user asked to remove and
the shapes that were found. Each row of pairs has its own.
"""

from typing import NamedTuple

import numpy as np

from critcorr.shapes.noise import NOTHING, Filter, gaps_of, partial_autocorrelations

# Of a column's square. A column that adds less to the others gets no weight, and breaks nothing.
_DEPENDENT = 1e-10
NEW = 2 * _DEPENDENT  # The same allowance is in every share that `beside` returns.
EXACT = 1e-22  # Of a series' square: what an exact fit leaves by rounding.


def _gram(columns: np.ndarray, squares: np.ndarray | None = None) -> np.ndarray:
    """Return the columns' products. `squares` are their sums of squares before any projection."""
    gram = columns @ columns.mT
    diagonal = np.einsum("...kk->...k", gram)
    diagonal += _DEPENDENT * (diagonal if squares is None else squares) + NOTHING
    return gram


def normaliser(columns: np.ndarray, squares: np.ndarray | None = None) -> np.ndarray:
    """Return the triangular matrices that make columns orthonormal, or zero where dependent."""
    gram = _gram(columns, squares)
    return gram**-0.5 if gram.shape[-1] == 1 else np.linalg.inv(np.linalg.cholesky(gram))


def _solved(gram: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Return the slopes, as rows, given rows of the columns' products with some series."""
    return sums / gram if gram.shape[-1] == 1 else np.linalg.solve(gram, sums.mT).mT


def added(basis: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the orthonormal directions that columns add to an orthonormal basis."""
    left = columns - (columns @ basis.mT) @ basis
    return normaliser(left, np.vecdot(columns, columns)) @ left


def beside(basis: np.ndarray, columns: np.ndarray, e: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit columns beside an orthonormal basis, to the row e that the basis leaves.

    Returns what is then left of e, and the share of each column that neither the basis nor the
    earlier columns hold. That is NaN for a column of zeros.
    """
    left, squares = columns - (columns @ basis.mT) @ basis, np.vecdot(columns, columns)
    gram = _gram(left, squares)
    own = np.linalg.cholesky(gram).diagonal(0, -2, -1) ** 2 / np.where(squares > 0, squares, np.nan)
    return (e - _solved(gram, e @ left.mT) @ left)[..., 0, :], own


def after_zeros(array: np.ndarray, count: int, axis: int) -> np.ndarray:
    """Return the array with so many zeros before it along one axis."""
    shape = *array.shape[:axis], count, *array.shape[axis + 1 :]
    return np.concatenate([np.zeros(shape, array.dtype), array], axis=axis)


class Fit(NamedTuple):
    """Arrays with an entry for each row."""

    series: np.ndarray
    design: np.ndarray  # (rows, 1, columns, n)
    slopes: np.ndarray  # (rows, members, columns)
    normaliser: np.ndarray  # Of the whitened design. Its square is the covariance of the slopes.
    partials: np.ndarray  # The noise's partial autocorrelations.
    residuals: np.ndarray
    innovations: np.ndarray
    score: np.ndarray  # Twice the log likelihood, for each member.

    @classmethod
    def of(cls, series: np.ndarray, design: np.ndarray, steps: np.ndarray) -> "Fit":
        """Fit by least squares, estimate the noise from what is left, and fit again under it."""
        gaps, n = gaps_of(steps), series.shape[-1]
        slopes = _solved(_gram(design), series[:, None] @ design.mT).swapaxes(1, 2)
        left = series[..., None, :] - slopes @ design
        partials = partial_autocorrelations(left[..., 0, :], gaps)
        noise = Filter.of(partials, gaps)
        white, e = noise.whitened(design), noise.whitened(left)
        factor = normaliser(white)
        change = e @ white.mT @ factor.mT @ factor
        left -= change @ design
        e = (e - change @ white)[..., 0, :]
        score = 2 * np.log(noise.taps[0, ..., 0, :]).sum(axis=-1)
        score -= n * np.log(np.vecdot(e, e) + EXACT * np.vecdot(series, series))
        slopes = (slopes + change)[..., 0, :]
        return cls(series, design, slopes, factor, partials, left[..., 0, :], e, score)

    def rows(self, which: np.ndarray) -> "Fit":
        """Return the rows with these increasing numbers."""
        return self if len(which) == len(self.series) else Fit(*(part[which] for part in self))

    def padded(self, count: int) -> "Fit":
        """Return the same fit with so many columns of zeros before the others."""
        return self._replace(
            design=after_zeros(self.design, count, 2),
            slopes=after_zeros(self.slopes, count, 2),
            normaliser=after_zeros(after_zeros(self.normaliser, count, 2), count, 3),
        )

    def basis(self, noise: Filter) -> np.ndarray:
        """Return orthonormal columns that span the whitened design."""
        return self.normaliser @ noise.whitened(self.design)

    def part(self, columns: np.ndarray) -> np.ndarray:
        """Return what some columns, marked in each row, contribute to each member."""
        return (self.slopes * columns[:, None]) @ self.design[:, 0]

    def gain(self, columns: np.ndarray) -> np.ndarray:
        """Return Wald's statistic for some columns, marked in each row, given all the others."""
        used, n = columns[:, None, None], self.series.shape[-1]
        spread = self.normaliser * used
        covariance = spread.mT @ spread + np.eye(columns.shape[1]) * ~used
        slopes = self.slopes[..., None] * used.mT
        square = (slopes.mT @ np.linalg.solve(covariance, slopes))[..., 0, 0]
        return n * square / (np.vecdot(self.innovations, self.innovations) + EXACT)
