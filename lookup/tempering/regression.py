"""Least squares on a mean for each group of times and on a few columns, which are rows here."""

import functools
from itertools import accumulate
from typing import NamedTuple

import numpy as np

# A column adds nothing if the earlier ones leave less than this share of its sum of squares.
DEPENDENT = 1e-10
_SHORT = 1000  # Values. Up to here, one indexed copy is faster than two slices for each lag.
_ASKEW = 1e-3  # If they leave less than this, rounding tilts it, and it is projected again.


@functools.lru_cache(maxsize=64)
def _earlier(n: int, lags: range) -> np.ndarray:
    return np.maximum(np.arange(n) - np.array(lags)[:, None], 0)


def late(columns: np.ndarray, lags: range) -> np.ndarray:
    """Return each column delayed by each of the lags. Its first value stands in for the past."""
    n = columns.shape[-1]
    if n <= _SHORT:
        return columns.take(_earlier(n, lags), -1).reshape(-1, n)
    delayed = np.empty((*columns.shape[:-1], len(lags), n), columns.dtype)
    for k, lag in enumerate(lags):
        delayed[..., k, :lag], delayed[..., k, lag:] = columns[..., :1], columns[..., : n - lag]
    return delayed.reshape(-1, n)


class Regression(NamedTuple):
    """A season is held as group means, so that a long one takes no columns."""

    groups: np.ndarray  # The group of each time.
    sizes: np.ndarray  # Of each group.
    basis: np.ndarray  # Orthonormal, with a mean of zero in each group.

    @classmethod
    def on_groups(cls, groups: np.ndarray) -> "Regression":
        """Return the regression on group means alone."""
        return cls(groups, np.bincount(groups), np.zeros((0, len(groups))))

    @property
    def rank(self) -> int:
        """The number of coefficients that it fits."""
        return int(np.count_nonzero(self.sizes)) + len(self.basis)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        if len(self.sizes) == 1:
            return np.add.reduce(values, -1, keepdims=True)
        if values.ndim > 1:
            return np.array([np.bincount(self.groups, row) for row in values])
        return np.bincount(self.groups, values)

    def residual(self, values: np.ndarray) -> np.ndarray:
        """Return a series, or each row of several, less its fit."""
        if len(self.sizes) == 1:
            left = values - self._sums(values) / len(self.groups)
        else:
            left = values - (self._sums(values) / np.maximum(self.sizes, 1)).take(self.groups, -1)
        if len(self.basis):
            left -= (left @ self.basis.T) @ self.basis
        return left

    def extended(self, columns: np.ndarray) -> "Regression":
        """Return it with more columns, by the method of Gram and Schmidt."""
        count = len(self.basis)
        basis = np.empty((count + len(columns), len(self.groups)))
        basis[:count] = self.basis
        for column in columns:
            earlier = Regression(self.groups, self.sizes, basis[:count])
            left = earlier.residual(column)
            if (square := left @ left) > DEPENDENT * (whole := column @ column):
                left = earlier.residual(left) if square < _ASKEW * whole else left
                np.divide(left, square**0.5, out=basis[count])
                count += 1
        return Regression(self.groups, self.sizes, basis[:count])

    def regrouped(self, groups: np.ndarray) -> "Regression":
        """Return it with its groups split into these."""
        return self if groups is self.groups else self.on_groups(groups).extended(self.basis)

    def gains(self, offers: list[np.ndarray], residual: np.ndarray) -> list[tuple[float, int]]:
        """Return the sum of squares that each set of columns would take from a residual, and its
        rank. It is what `extended` would give, but from sums of products alone."""
        columns, found, first = np.concatenate(offers) if offers[1:] else offers[0], [], 0
        whole, along = columns @ columns.T, columns @ self.basis.T
        sums = self._sums(columns) / np.sqrt(np.maximum(self.sizes, 1))
        gram, products = (
            (whole - sums @ sums.T - along @ along.T).tolist(),
            (columns @ residual).tolist(),
        )
        squares = whole.diagonal().tolist()
        for stop in accumulate(map(len, offers)):
            explained, rank = 0.0, 0
            for j in range(first, stop):  # Gauss's elimination.
                if (row := gram[j])[j] > DEPENDENT * squares[j]:
                    explained, rank = explained + products[j] ** 2 / row[j], rank + 1
                    for i in range(j + 1, stop):
                        share = row[i] / row[j]
                        products[i] -= share * products[j]
                        for k in range(i, stop):
                            gram[i][k] -= share * row[k]
            found.append((explained, rank))
            first = stop
        return found
