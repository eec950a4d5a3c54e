"""Least squares on group means and orthonormal columns. `which` chooses one of the regressions."""

import numpy as np

from critcorr.tempering.kernels.jit import add, dot, fill, kernel, put
from critcorr.tempering.kernels.workspace import (
    ALONG,
    BASIS,
    COLUMNS,
    FILLED,
    GROUPS,
    MEANS,
    ON_LAGGED,
    TRIAL,
    E,
    N,
    Workspace,
)
from critcorr.tempering.regression import DEPENDENT, ROUNDING


@kernel
def lagged(out: np.ndarray, values: np.ndarray, lag: int) -> None:
    """Write the values at a lag. The first value stands in for the missing past."""
    for i in range(lag):
        out[i] = values[0]
    put(out[lag:], 1.0, values)


@kernel
def rank(counts: np.ndarray, which: int) -> int:
    """Return the number of coefficients that a regression fits."""
    return counts[FILLED, which] + counts[COLUMNS, which]


@kernel
def _group_sums(values: np.ndarray, groups: np.ndarray, sums: np.ndarray) -> None:
    if len(sums) == 1:
        total = 0.0
        for i in range(len(values)):
            total += values[i]
        sums[0] = total
    else:
        fill(sums, 0.0)
        for i in range(len(values)):
            sums[groups[i]] += values[i]


@kernel
def remove(space: Workspace, which: int, row: int) -> None:
    """Replace a row of the workspace by its residual from a regression."""
    values = space.rows[row, : space.state[N]]
    means = space.rows[MEANS, : space.counts[GROUPS, which]]
    groups = space.labels[which]
    _group_sums(values, groups, means)
    for k in range(len(means)):
        means[k] *= space.rows[which, k]
    if len(means) == 1:
        mean = means[0]
        for i in range(len(values)):
            values[i] -= mean
    else:
        for i in range(len(values)):
            values[i] -= means[groups[i]]
    for j in range(
        space.counts[BASIS, which], space.counts[BASIS, which] + space.counts[COLUMNS, which]
    ):
        add(values, -dot(values, space.rows[j]), space.rows[j])


@kernel
def extend(space: Workspace, which: int, first: int, count: int) -> None:
    """Add `count` rows of the workspace to a regression, leaving out any that is collinear.

    The rows may be those of the regression's own old basis.
    """
    n = space.state[N]
    for row in range(first, first + count):
        place = space.counts[BASIS, which] + space.counts[COLUMNS, which]
        left, whole = space.rows[place, :n], dot(space.rows[row, :n], space.rows[row])
        put(left, 1.0, space.rows[row])
        remove(space, which, place)
        square = dot(left, left)
        if square > DEPENDENT * whole:
            scale = 1 / np.sqrt(square)
            for i in range(n):
                left[i] *= scale
            space.counts[COLUMNS, which] += 1


@kernel
def set_groups(space: Workspace, which: int, count: int) -> None:
    """Restart a regression with only group means. The caller has written the groups to `labels`."""
    weights, counts = space.rows[which, :count], space.counts
    fill(weights, 0.0)
    weights[0] = space.state[N] * (count == 1)
    for i in range(space.state[N] * (count > 1)):
        weights[space.labels[which, i]] += 1
    counts[GROUPS, which], counts[FILLED, which], counts[COLUMNS, which] = count, 0, 0
    for k in range(count):
        counts[FILLED, which] += weights[k] > 0
        weights[k] = 1 / max(weights[k], 1.0)


@kernel
def gain(space: Workspace, count: int) -> None:
    """Write the share of the residual that the first 1, 2, ... columns on trial would explain.

    The shares go to the last row but one of `gram`, and their ranks to the last.
    """
    n = space.state[N]
    rows = space.rows
    gram = space.gram
    trial = space.state[TRIAL]
    along = space.state[ALONG]
    groups = space.counts[GROUPS, ON_LAGGED]
    fitted = space.counts[COLUMNS, ON_LAGGED]
    basis = space.counts[BASIS, ON_LAGGED]
    scales, squares, products, explained, ranks = gram[-5], gram[-4], gram[-3], gram[-2], gram[-1]
    for i in range(count):
        column = rows[trial + i, :n]
        sums = rows[along + 2 * i, :groups]
        parts = rows[along + 2 * i + 1]
        _group_sums(column, space.labels[ON_LAGGED], sums)
        for k in range(fitted):
            parts[k] = dot(column, rows[basis + k])
        for j in range(i + 1):
            squares[i] = left = dot(column, rows[trial + j])
            for k in range(groups):
                left -= sums[k] * rows[along + 2 * j, k] * rows[ON_LAGGED, k]
            for k in range(fitted):
                left -= parts[k] * rows[along + 2 * j + 1, k]
            gram[i, j] = left
        products[i], scales[i] = dot(column, rows[E]), squares[i]
    total, found = 0.0, 0
    for j in range(count):
        if gram[j, j] > max(DEPENDENT * squares[j], ROUNDING * scales[j]):
            total, found = total + products[j] ** 2 / gram[j, j], found + 1
            for i in range(count - 1, j, -1):
                share = gram[i, j] / gram[j, j]
                products[i] -= share * products[j]
                scales[i] += share * share * scales[j]
                for k in range(j + 1, i + 1):
                    gram[i, k] -= share * gram[k, j]
        explained[j], ranks[j] = total, found
