"""The two filters of one series."""

import math

import numpy as np

from critcorr.constants import BURG_LAGS, BURG_PENALTY, BURG_VALUES_PER_LAG, FLOOR
from critcorr.tempering.fit import EXACT
from critcorr.tempering.kernels.jit import add, dot, kernel, put
from critcorr.tempering.kernels.regression import lagged, remove
from critcorr.tempering.kernels.workspace import AHEAD, ON_LAGGED, ORDER, PAST, E, N, Workspace, X
from critcorr.tempering.shapes import UNEXPLAINED


@kernel
def floor_of(space: Workspace) -> float:
    """Return the floor at the present state. It overwrites the row AHEAD."""
    changes = space.rows[AHEAD, : space.state[N]]
    lagged(changes, space.rows[X], 1)
    add(changes, -1.0, space.rows[X])
    remove(space, ON_LAGGED, AHEAD)
    return FLOOR * dot(changes, changes)


@kernel
def first_filter(space: Workspace, taps: np.ndarray) -> None:
    """Write the filter that is fitted with the shapes, and leave its residual in the row E."""
    n, order, gram = space.state[N], space.state[ORDER], space.gram
    e, past = space.rows[E, :n], space.rows[PAST:]
    put(e, 1.0, space.rows[X])
    remove(space, ON_LAGGED, E)
    for i in range(order):
        lagged(past[i, :n], space.rows[X], i + 1)
        remove(space, ON_LAGGED, PAST + i)
        taps[i + 1] = -dot(e, past[i])
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = dot(past[i, :n], past[j])
    ridge, taps[0] = UNEXPLAINED * (gram[0, 0] + EXACT * n), 1
    for j in range(order):  # Gauss and Jordan's elimination.
        gram[j, j] += ridge
        for i in range(order):
            share = gram[i, j] / gram[j, j] * (i != j)
            taps[i + 1] -= share * taps[j + 1]
            add(gram[i, j + 1 : order], -share, gram[j, j + 1 :])
    for j in range(order):
        taps[j + 1] /= gram[j, j]
        add(e, taps[j + 1], past[j])


@kernel
def burg(
    e: np.ndarray, floor: float, reflections: np.ndarray, ahead: np.ndarray, b: np.ndarray
) -> int:
    """Write Burg's reflection coefficients, and return the best order. The rest is workspace."""
    n, score, top, order = len(e), 0.0, 0.0, 0
    put(ahead[:n], 1.0, e)
    put(b[:n], 1.0, e)
    for lag in range(1, min(n // BURG_VALUES_PER_LAG, BURG_LAGS) + 1):
        f, product, squares = ahead[lag:n], 0.0, 0.0
        for i in range(len(f)):
            product, squares = product + f[i] * b[i], squares + (f[i] * f[i] + b[i] * b[i])
        k = -2 * product / (squares + 2 * floor + 1e-300)
        for i in range(len(f)):
            f[i], b[i] = f[i] + k * b[i], b[i] + k * f[i]
        reflections[lag - 1] = k
        score -= n * math.log(max(1 - k * k, UNEXPLAINED)) + BURG_PENALTY
        if score > top:
            top, order = score, lag
    return order


@kernel
def lattice(ahead: np.ndarray, reflections: np.ndarray, behind: np.ndarray) -> None:
    """Apply Burg's filter in place. It overwrites `behind`."""
    put(behind[: len(ahead)], 1.0, ahead)
    for lag in range(1, len(reflections) + 1):
        f, k = ahead[lag:], reflections[lag - 1]
        for i in range(len(f)):
            f[i], behind[i] = f[i] + k * behind[i], behind[i] + k * f[i]
        for i in range(lag):
            ahead[i] *= math.sqrt(max(1 - k * k, 0.0))
