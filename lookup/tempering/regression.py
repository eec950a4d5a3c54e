"""Least squares on a mean for each group of times, and on a few more columns.

The columns of a regression are stored as the rows of an array.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from critcorr.series.residuals import sums_by_phase

# A column adds nothing if the earlier ones leave less than this share of its sum of squares.
DEPENDENT = 1e-10
# Elimination multiplies the rounding errors of nearly collinear columns. So it follows the *scale*
# of each column, which is the sum of squares of all that has been combined into it. What is left
# below this share of the scale is rounding.
ROUNDING = 1e-13
# For series of up to this length, calling NumPy costs more than its arithmetic. So calls are
# merged, and what depends only on the length is cached. For longer series both would waste memory.
SHORT = 2**12
# If the earlier columns leave less than this share of a new one, rounding spoils its orthogonality,
# and it is projected a second time.
_ASKEW = 1e-3
_MANY = 6  # From this many columns, it is faster to treat them as a matrix than one by one.


@functools.lru_cache(maxsize=32)
def _earlier(n: int, lags: range) -> np.ndarray:
    return np.maximum(np.arange(n) - np.array(lags)[:, None], 0)


def lagged(columns: np.ndarray, lags: range) -> np.ndarray:
    """Return each column at each of the lags. Its first value stands in for the missing past."""
    n = columns.shape[-1]
    if n <= SHORT:
        return columns.take(_earlier(n, lags), -1).reshape(-1, n)
    delayed = np.empty((*columns.shape[:-1], len(lags), n), columns.dtype)
    for k, lag in enumerate(lags):
        delayed[..., k, :lag], delayed[..., k, lag:] = columns[..., :1], columns[..., : n - lag]
    return delayed.reshape(-1, n)


class Regression(NamedTuple):
    """The regressors. Seasons are held as groups of times, so that a long one takes no columns."""

    groups: np.ndarray  # The group of each time.
    sizes: np.ndarray  # The number of times in each group, or 1 for a group that has none.
    # The orthonormal columns, which have a mean of zero in each group. For a long series they stay
    # in the blocks in which they were added, so that regressions share them and none is copied.
    blocks: tuple[np.ndarray, ...]
    in_turn: bool  # Whether the groups follow each other in turn, as the seasons do without gaps.
    rank: int  # The number of coefficients that it fits.

    @classmethod
    def on_groups(cls, groups: np.ndarray) -> "Regression":
        """Return the regression on group means alone."""
        sizes = np.bincount(groups)
        first, period = np.arange(len(sizes))[: len(groups)], len(sizes)
        in_turn = (groups[:period] == first).all() and (groups[period:] == groups[:-period]).all()
        return cls(groups, np.maximum(sizes, 1.0), (), bool(in_turn), int(np.count_nonzero(sizes)))

    @property
    def basis(self) -> np.ndarray:
        """All the orthonormal columns."""
        return np.concatenate([np.zeros((0, len(self.groups))), *self.blocks])

    def _with(self, columns: np.ndarray) -> "Regression":
        """Return it with more orthonormal columns."""
        blocks = (*self.blocks, columns)
        if len(self.groups) <= SHORT:
            blocks = (np.concatenate(blocks),)
        return Regression(self.groups, self.sizes, blocks, self.in_turn, self.rank + len(columns))

    def _sums(self, values: np.ndarray) -> np.ndarray:
        if len(self.sizes) == 1:
            return np.add.reduce(values, -1, keepdims=True)
        if self.in_turn:
            return sums_by_phase(values, len(self.sizes))
        if values.ndim > 1:
            return np.reshape([np.bincount(self.groups, v) for v in values], (-1, len(self.sizes)))
        return np.bincount(self.groups, values)

    def _scaled_sums(self, values: np.ndarray) -> np.ndarray:
        """Return the sums of products with each group's dummy, scaled to unit length."""
        return self._sums(values) / np.sqrt(self.sizes)

    def residual(self, values: np.ndarray) -> np.ndarray:
        """Return a series, or each row of several, less its fit."""
        if len(self.sizes) == 1:
            left = values - self._sums(values) / len(self.groups)
        else:
            left = values - (self._sums(values) / self.sizes).take(self.groups, -1)
        for block in self.blocks:
            left -= left.dot(block.T).dot(block)
        return left

    def extended(self, columns: np.ndarray) -> "Regression":
        """Return it with more columns, by the method of Gram and Schmidt."""
        if len(columns) >= _MANY:  # Cholesky's factor gives the same columns, all at once.
            left = self.residual(columns)
            if found := _factored(left @ left.T, np.vecdot(columns, columns)):
                adds, factor = found
                return self._with(np.linalg.inv(factor) @ left[adds])
        added, count = np.empty(columns.shape), 0
        for column in columns:
            blocks = (*self.blocks, added[:count]) if count else self.blocks
            earlier = Regression(self.groups, self.sizes, blocks, self.in_turn, self.rank + count)
            left = earlier.residual(column)
            if (square := left @ left) > DEPENDENT * (whole := column @ column):
                left = earlier.residual(left) if square < _ASKEW * whole else left
                np.divide(left, square**0.5, out=added[count])
                count += 1
        return self._with(added[:count]) if count else self

    def regrouped(self, groups: np.ndarray) -> "Regression":
        """Return the regression with these groups, each of which lies within one of its own."""
        return self if groups is self.groups else self.on_groups(groups).extended(self.basis)

    def gains(
        self, candidates: list[tuple[np.ndarray, np.ndarray]], residual: np.ndarray
    ) -> list[tuple[float, int]]:
        """Return the sum of squares that each candidate would explain of a residual, and its rank.

        A candidate is given as its groups and its columns. Sums of products suffice, and no
        regression has to be made.
        """
        columns = np.concatenate([v for _, v in candidates]) if candidates[1:] else candidates[0][1]
        whole, sums = columns @ columns.T, self._scaled_sums(columns)
        along = np.concatenate([sums[:, :0], *(columns @ block.T for block in self.blocks)], axis=1)
        gram, products = whole - sums @ sums.T - along @ along.T, columns @ residual
        found, stop = [], 0
        for groups, added in candidates:
            own = slice(stop, stop := stop + len(added))
            if groups is self.groups:
                found.append(_explained(gram[own, own], products[own], whole.diagonal()[own]))
                continue
            # The new means come first, and then what they leave of the basis and of the columns.
            finer, known = self.on_groups(groups), along.shape[1]
            both = np.concatenate([finer._scaled_sums(block) for block in (*self.blocks, added)])
            means, larger = finer._scaled_sums(residual), np.eye(len(both))
            larger[known:, known:], larger[known:, :known] = whole[own, own], along[own]
            larger[:known, known:] = along[own].T
            left = np.concatenate([np.zeros(known), products[own]]) - both @ means
            explained, rank = _explained(larger - both @ both.T, left, larger.diagonal())
            found.append((means @ means + explained, finer.rank + rank - self.rank))
        return found


def _factored(gram: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Mark the columns that add to the earlier ones, and return the Cholesky factor of those.

    Return None if any adds so little that the columns must be taken one by one. A ridge at the
    level of rounding lets the first factoring pass over the columns that add nothing.
    """
    try:
        left = np.linalg.cholesky(gram + np.diag(ROUNDING * squares)).diagonal() ** 2
    except np.linalg.LinAlgError:
        return None
    adds = left > DEPENDENT * squares
    if (adds & (left < _ASKEW * squares)).any():
        return None
    return adds, np.linalg.cholesky(gram[adds][:, adds])


def _explained(gram: np.ndarray, products: np.ndarray, squares: np.ndarray) -> tuple[float, int]:
    """Return the sum of squares that some columns explain, and their rank, by Gauss's method.

    `gram` and `products` are what the regression leaves of their sums of products with each other
    and with the residual. `squares` are their whole sums of squares.
    """
    explained, rank, many = 0.0, 0, len(products) > 2 * _MANY
    if many and (found := _factored(gram, squares)):
        adds, factor = found
        parts = np.linalg.solve(factor, products[adds])
        return float(parts @ parts), len(parts)
    rows: Any = [[*row, last] for row, last in zip(gram.tolist(), products.tolist(), strict=True)]
    rows = np.array(rows) if many else rows  # For a few columns, Python's own floats are faster.
    scales: Any = squares.copy() if many else squares.tolist()
    for j, square in enumerate(squares.tolist()):
        row = rows[j]
        if (pivot := row[j]) <= max(DEPENDENT * square, ROUNDING * scales[j]):
            continue
        explained, rank = explained + row[-1] ** 2 / pivot, rank + 1
        if many:
            shares = row[j + 1 : -1] / pivot
            rows[j + 1 :] -= shares[:, None] * row
            scales[j + 1 :] += shares**2 * scales[j]
            continue
        for i in range(j + 1, len(rows)):
            share, later = row[i] / pivot, rows[i]
            scales[i] += share**2 * scales[j]
            for k in range(i, len(row)):
                later[k] -= share * row[k]
    return explained, rank
