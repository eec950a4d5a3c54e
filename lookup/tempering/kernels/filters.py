"""The two filters of one series."""

import math

import numpy as np

from critcorr.tempering.fit import BURG_LAGS, BURG_PRICE, EXACT, FLOOR
from critcorr.tempering.kernels.jit import add, dot, kernel, put
from critcorr.tempering.kernels.regression import late, remove
from critcorr.tempering.kernels.room import AHEAD, ECHOES, ORDER, PAST, E, N, Room, X
from critcorr.tempering.shapes import UNEXPLAINED


@kernel
def floor_of(s: Room) -> float:
    """Return the floor at the present state. The row AHEAD is its workspace."""
    changes = s.rows[AHEAD, : s.state[N]]
    late(changes, s.rows[X], 1)
    add(changes, -1.0, s.rows[X])
    remove(s, ECHOES, AHEAD)
    return FLOOR * dot(changes, changes)


@kernel
def first_filter(s: Room, taps: np.ndarray) -> None:
    """Write the filter that is fitted with the shapes, and leave its residual in the row E."""
    n, order, gram = s.state[N], s.state[ORDER], s.gram
    e, past = s.rows[E, :n], s.rows[PAST:]
    put(e, 1.0, s.rows[X])
    remove(s, ECHOES, E)
    for i in range(order):
        late(past[i, :n], s.rows[X], i + 1)
        remove(s, ECHOES, PAST + i)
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
    """Write Burg's reflections, and return how many pay best. The last two arrays are room."""
    n, score, top, order = len(e), 0.0, 0.0, 0
    put(ahead[:n], 1.0, e)
    put(b[:n], 1.0, e)
    for lag in range(1, min(n // 4, BURG_LAGS) + 1):
        f, product, squares = ahead[lag:n], 0.0, 0.0
        for i in range(len(f)):
            product, squares = product + f[i] * b[i], squares + (f[i] * f[i] + b[i] * b[i])
        k = -2 * product / (squares + 2 * floor + 1e-300)
        for i in range(len(f)):
            f[i], b[i] = f[i] + k * b[i], b[i] + k * f[i]
        reflections[lag - 1] = k
        score -= n * math.log(max(1 - k * k, UNEXPLAINED)) + BURG_PRICE
        if score > top:
            top, order = score, lag
    return order


@kernel
def lattice(ahead: np.ndarray, reflections: np.ndarray, behind: np.ndarray) -> None:
    """Apply Burg's filter in place. The last array is room for a copy."""
    put(behind[: len(ahead)], 1.0, ahead)
    for lag in range(1, len(reflections) + 1):
        f, k = ahead[lag:], reflections[lag - 1]
        for i in range(len(f)):
            f[i], behind[i] = f[i] + k * behind[i], behind[i] + k * f[i]
        for i in range(lag):
            ahead[i] *= math.sqrt(max(1 - k * k, 0.0))
