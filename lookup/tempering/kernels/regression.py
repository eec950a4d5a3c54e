"""Least squares on group means and orthonormal columns. `own` names one of the room's three."""

import numpy as np

from critcorr.tempering.kernels.jit import add, dot, fill, kernel, put
from critcorr.tempering.kernels.room import (
    ALONG,
    BASIS,
    COLUMNS,
    ECHOES,
    FILLED,
    GROUPS,
    MEANS,
    OFFER,
    E,
    N,
    Room,
)
from critcorr.tempering.regression import DEPENDENT


@kernel
def late(out: np.ndarray, values: np.ndarray, lag: int) -> None:
    """Write values, delayed."""
    for i in range(lag):
        out[i] = values[0]
    put(out[lag:], 1.0, values)


@kernel
def rank(counts: np.ndarray, which: int) -> int:
    """Return the number of coefficients that it fits."""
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
def remove(s: Room, which: int, row: int) -> None:
    """Take its fit out of a row."""
    values, means, groups = (
        s.rows[row, : s.state[N]],
        s.rows[MEANS, : s.counts[GROUPS, which]],
        s.labels[which],
    )
    _group_sums(values, groups, means)
    for k in range(len(means)):
        means[k] *= s.rows[which, k]
    if len(means) == 1:
        mean = means[0]
        for i in range(len(values)):
            values[i] -= mean
    else:
        for i in range(len(values)):
            values[i] -= means[groups[i]]
    for j in range(s.counts[BASIS, which], s.counts[BASIS, which] + s.counts[COLUMNS, which]):
        add(values, -dot(values, s.rows[j]), s.rows[j])


@kernel
def extend(s: Room, which: int, first: int, count: int) -> None:
    """Add so many rows as columns, but for any that add nothing. They may be its own old basis."""
    n = s.state[N]
    for row in range(first, first + count):
        place = s.counts[BASIS, which] + s.counts[COLUMNS, which]
        left, whole = s.rows[place, :n], dot(s.rows[row, :n], s.rows[row])
        put(left, 1.0, s.rows[row])
        remove(s, which, place)
        square = dot(left, left)
        if square > DEPENDENT * whole:
            scale = 1 / np.sqrt(square)
            for i in range(n):
                left[i] *= scale
            s.counts[COLUMNS, which] += 1


@kernel
def set_groups(s: Room, which: int, count: int) -> None:
    """Start it again from `count` groups, whose labels have been written."""
    weights, counts = s.rows[which, :count], s.counts
    fill(weights, 0.0)
    weights[0] = s.state[N] * (count == 1)
    for i in range(s.state[N] * (count > 1)):
        weights[s.labels[which, i]] += 1
    counts[GROUPS, which], counts[FILLED, which], counts[COLUMNS, which] = count, 0, 0
    for k in range(count):
        counts[FILLED, which] += weights[k] > 0
        weights[k] = 1 / max(weights[k], 1.0)


@kernel
def gain(s: Room, count: int) -> None:
    """Write what the first 1, 2, ... columns on offer would take of the row E, and their rank.

    Those are the last two rows of `gram`.
    """
    n, rows, gram, offer, along = s.state[N], s.rows, s.gram, s.state[OFFER], s.state[ALONG]
    groups, fitted, basis = (
        s.counts[GROUPS, ECHOES],
        s.counts[COLUMNS, ECHOES],
        s.counts[BASIS, ECHOES],
    )
    squares, products, explained, ranks = gram[-4], gram[-3], gram[-2], gram[-1]
    for i in range(count):
        column, sums, parts = (
            rows[offer + i, :n],
            rows[along + 2 * i, :groups],
            rows[along + 2 * i + 1],
        )
        _group_sums(column, s.labels[ECHOES], sums)
        for k in range(fitted):
            parts[k] = dot(column, rows[basis + k])
        for j in range(i + 1):
            squares[i] = left = dot(column, rows[offer + j])
            for k in range(groups):
                left -= sums[k] * rows[along + 2 * j, k] * rows[ECHOES, k]
            for k in range(fitted):
                left -= parts[k] * rows[along + 2 * j + 1, k]
            gram[i, j] = left
        products[i] = dot(column, rows[E])
    total, found = 0.0, 0
    for j in range(count):
        if gram[j, j] > DEPENDENT * squares[j]:
            total, found = total + products[j] ** 2 / gram[j, j], found + 1
            for i in range(count - 1, j, -1):
                share = gram[i, j] / gram[j, j]
                products[i] -= share * products[j]
                for k in range(j + 1, i + 1):
                    gram[i, k] -= share * gram[k, j]
        explained[j], ranks[j] = total, found
