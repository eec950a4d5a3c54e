"""The p-value of a look, for many pairs: `tabulated.levels.tail` in the population table."""

import math

import numpy as np

from critcorr.tables import scale
from critcorr.tabulated.cells import SquareCells
from critcorr.tabulated.levels import Point
from critcorr.tabulated.table import Table
from critcorr.tempering.kernels.jit import borrowed, entry, kernel

_TINY = 1e-300
effective_length = kernel(scale.effective_length)


@kernel
def _node(axis: np.ndarray, key: float, node: int) -> tuple[int, float]:
    """Return the node below a coefficient, and the share of the way to the next.

    The first node and the last are unit roots, which no look has. The search starts at the last
    pair's node, which is mostly near.
    """
    place = min(max(0.5 * math.log((1 + key) / (1 - key)), axis[1]), axis[-2])
    while place < axis[node]:
        node -= 1
    while place > axis[node + 1]:
        node += 1
    return node, (place - axis[node]) / (axis[node + 1] - axis[node])


@entry
def _tails(given: tuple, tables: tuple, z: np.ndarray, softness: float, out: np.ndarray) -> None:
    """Write the deviates of pairs that lie between the same two tabulated lengths."""
    (sizes, counts, first, second), (lengths, axes, scores) = borrowed((given, tables))
    nodes, shares = np.ones((2, 2), np.int64), np.empty((2, 4))
    for row in range(len(sizes)):
        n, a, b, both = counts[row], first[row], second[row], 1 + (lengths[0] != lengths[1])
        later = (1 / lengths[0] - 1 / n) / (1 / lengths[0] - 1 / lengths[1]) if both > 1 else 0.0
        decays = n * math.log(abs(a) + _TINY), n * math.log(abs(b) + _TINY)
        for k in range(both):
            u = math.copysign(math.exp(decays[0] / lengths[k]), a)
            v = math.copysign(math.exp(decays[1] / lengths[k]), b)
            nodes[k, 0], shares[k, 0] = _node(axes[k], u, nodes[k, 0])
            nodes[k, 1], shares[k, 1] = _node(axes[k], v, nodes[k, 1])
            shares[k, 2] = effective_length(lengths[k], u * v, softness)
            shares[k, 3] = later if k else 1 - later
        gap = math.log1p(-min(sizes[row] ** 2, 1 - 2**-53))
        observed = math.sqrt(-effective_length(n, a * b, softness) * gap)
        # The curve is nearly the deviate itself, so start from there and walk to the segment.
        level, z0, u0, z1, u1 = 0, 0.0, 0.0, 0.0, 0.0
        for k in range(1, len(z)):
            level += z[k] <= observed
        while 0 <= level < len(z) and not (z0 and z1):
            value = 0.0
            for k in range(both):
                i, j, s, t, sheet = nodes[k, 0], nodes[k, 1], shares[k, 0], shares[k, 1], scores[k]
                score = (1 - s) * ((1 - t) * sheet[i, j, level] + t * sheet[i, j + 1, level])
                score += s * ((1 - t) * sheet[i + 1, j, level] + t * sheet[i + 1, j + 1, level])
                value += shares[k, 3] * math.sqrt(
                    shares[k, 2] * math.log(1 + math.exp(2 * score) / shares[k, 2])
                )
            if value <= observed:
                z0, u0, level = z[level], value, level + 1
            else:
                z1, u1, level = z[level], value, level - 1
        deviate = z0 + (observed - u0) / (u1 - u0) * (z1 - z0)
        out[row] = math.erfc(deviate / math.sqrt(2)) if sizes[row] < 1 else 0.0


def tail(table: Table, point: Point, size: np.ndarray) -> np.ndarray:
    """Return P(|r| >= size), for arrays of one shape."""
    given, out = [np.ravel(v) for v in (size, *point)], np.empty(size.size)
    for lengths, rows in table.groups(given[1], np.arange(size.size), size.size):
        cells = [sheet for n in lengths if isinstance(sheet := table.cells(n), SquareCells)]
        scores = tuple(sheet.scores.reshape(len(sheet.axis), -1, sheet.levels) for sheet in cells)
        tables = np.array(lengths, float), tuple(sheet.axis for sheet in cells), scores
        found = np.empty(len(rows))
        _tails(tuple(v[rows] for v in given), tables, table.deviates, table.softness, found)
        out[rows] = found
    return out.reshape(size.shape)
