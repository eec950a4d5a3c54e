"""Interpolation between a table's levels: from |r| to a two-sided p-value, and back.

It is linear in the level's normal deviate against sqrt(-log(1 - r²)). Past the smallest level the
two stay proportional. That is the tail model: it is nearly exact for white noise, and p falls
without a floor.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from critcorr.tabulated.cells import ByLevel
from critcorr.tabulated.elementwise import ARRAYS, FLOATS, Operations, Values
from critcorr.tabulated.nulls import BELOW_ONE
from critcorr.tabulated.table import Table

Point = tuple[np.ndarray, np.ndarray, np.ndarray]  # n, r1 and r2, which broadcast.

_CHUNK = 8192  # Lookups at a time; the temporary arrays then stay in the cache.


def tail(table: Table, point: Point, size: np.ndarray) -> np.ndarray:
    """Return P(|r| >= size)."""
    p = _each(_tail, table, point, size)
    return np.where((size >= 1) & ~np.isnan(p), 0.0, p)


def bound(table: Table, point: Point, alpha: np.ndarray) -> np.ndarray:
    """Invert `tail`."""
    return _each(_bound, table, point, alpha)


def _each(function: Callable[..., Values], table: Table, point: Point, value: np.ndarray) -> Values:
    if all(v.size == 1 for v in (value, *point)):
        shape = (1,) * max(v.ndim for v in (value, *point))
        one, n, r1, r2 = (float(v.item()) for v in (value, *point))
        if math.isnan(one + n + r1 + r2):
            return np.full(shape, np.nan)
        curve = table.curve(FLOATS, table.neighbours(int(n)), n, r1, r2)
        return np.full(shape, function(FLOATS, table.deviates, one, *curve))
    arrays = np.broadcast_arrays(value, *point)
    values, lengths, first, second = (array.ravel() for array in arrays)
    out = np.full(len(values), np.nan)
    known = np.flatnonzero(~np.isnan(values + lengths + first + second))
    for pair, rows in table.groups(lengths, known, _CHUNK):
        curve = table.curve(ARRAYS, pair, lengths[rows], first[rows], second[rows])
        out[rows] = function(ARRAYS, table.deviates, values[rows], *curve)
    return out.reshape(arrays[0].shape)


def _segment(xp: Operations, z: np.ndarray, passed: Values, curve: ByLevel) -> tuple[Values, ...]:
    """Return two points (deviate, value) of the segment that follows `passed` levels.

    Before the first level and after the last, it runs from the origin.
    """
    low, high = xp.clip(passed - 1, 0, len(z) - 1), xp.clip(passed, 0, len(z) - 1)
    inside = low != high
    start = xp.where(inside, xp.take(z, low), 0.0), xp.where(inside, curve(low), 0.0)
    return *start, xp.take(z, high), curve(high)


def _tail(xp: Operations, z: np.ndarray, size: Values, length: Values, curve: ByLevel) -> Values:
    observed = (-length * xp.log1p(-xp.clip(size * size, 0, BELOW_ONE))) ** 0.5
    passed = 0
    for bit in reversed(range(len(z).bit_length())):  # Bisection, in step for all pairs.
        further = xp.clip(passed + 2**bit, 0, len(z))
        passed = xp.where(curve(further - 1) <= observed, further, passed)
    z0, u0, z1, u1 = _segment(xp, z, passed, curve)
    return 2 * ndtr(-(z0 + (observed - u0) / (u1 - u0) * (z1 - z0)))


def _bound(xp: Operations, z: np.ndarray, alpha: Values, length: Values, curve: ByLevel) -> Values:
    wanted = -ndtri(alpha / 2)
    z0, u0, z1, u1 = _segment(xp, z, xp.search(z, wanted), curve)
    value = u0 + (wanted - z0) / (z1 - z0) * (u1 - u0)
    return np.sqrt(-np.expm1(-value * value / length))
