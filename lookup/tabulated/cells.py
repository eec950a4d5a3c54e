"""Interpolation between the cells of one table at one length.

A cell is one entry of the table: a pair of autocorrelations, called its keys. It holds a row of
log scores (see `critcorr.tables.scale`), one for each level. Given any two keys, the classes here
return their product, and a function from a level's index to the interpolated log score.
"""

from collections.abc import Callable

import numpy as np

from critcorr.tabulated.elementwise import ARRAYS, Operations, Values

ByLevel = Callable[[Values], Values]

_ALMOST_ONE = 1 - 1e-15  # Its atanh is finite.
_LARGEST_KEY = 1e6  # A least-squares slope can exceed 1; its powers must not overflow.
_LINE_SPACING = 100  # More than the span of any line of cells, so that the lines never overlap.


def _rescaled(xp: Operations, key: Values, power: Values) -> Values:
    """Return the coefficient that decays as much over a tabulated length as `key` does over n.

    `power` is n over that length. Near ±1 this keeps n (1 - |key|), which governs r.
    """
    size = xp.clip(abs(key), 0, _LARGEST_KEY ** xp.clip(1 / power, 0, 1))
    return xp.copysign(size**power, key)


def _locate(xp: Operations, axis: np.ndarray, place: Values) -> tuple[Values, Values]:
    """Return the node below each place, and the share of the way to the next."""
    node = xp.search(axis[1:-1], place)
    low = xp.take(axis, node)
    return node, (place - low) / (xp.take(axis, node + 1) - low)


class LineCells:
    """Linear in the first key, and level past the outer nodes."""

    def __init__(self, axis: np.ndarray, scores: np.ndarray):
        self.axis, self.scores, self.levels = axis, scores.ravel(), scores.shape[1]

    def _along(self, xp: Operations, place: Values) -> ByLevel:
        cell, share = _locate(xp, self.axis, place)
        start = cell * self.levels

        def score(level: Values) -> Values:
            low = xp.take(self.scores, start + level)
            return low + share * (xp.take(self.scores, start + level + self.levels) - low)

        return score

    def at(self, xp: Operations, r1: Values, r2: Values, power: Values) -> tuple[Values, ByLevel]:
        return 0, self._along(xp, xp.clip(r1, *self.axis[[0, -1]].tolist()))


class ProductCells(LineCells):
    """Linear along a line of cells for each class of signs, that is, number of negative keys."""

    def __init__(self, n: int, negatives: np.ndarray, product: np.ndarray, scores: np.ndarray):
        self.n = n
        place = self._place(ARRAYS, negatives, product)
        order = np.argsort(place)
        super().__init__(place[order], scores[order])
        self.first, self.last = (
            np.array([end(place[negatives == k]) for k in range(3)]) for end in (np.min, np.max)
        )

    def _place(self, xp: Operations, negatives: Values, product: Values) -> Values:
        """Lay the three lines end to end, each stretched near ±1 as the cells are."""
        return _LINE_SPACING * negatives + xp.arcsinh(self.n * (abs(product) - 1) / 4)

    def at(self, xp: Operations, r1: Values, r2: Values, power: Values) -> tuple[Values, ByLevel]:
        negatives = xp.where(r1 < 0, 1, 0) + xp.where(r2 < 0, 1, 0)
        product = _rescaled(xp, r1 * r2, power)
        ends = xp.take(self.first, negatives), xp.take(self.last, negatives)
        return product, self._along(xp, xp.clip(self._place(xp, negatives, product), *ends))


class SquareCells:
    """Bilinear in the atanh of the two keys."""

    def __init__(self, first: np.ndarray, second: np.ndarray, scores: np.ndarray):
        nodes = np.union1d(first, second)
        i, j = np.searchsorted(nodes, first), np.searchsorted(nodes, second)
        square = np.full((len(nodes), len(nodes), scores.shape[1]), np.nan)
        square[i, j] = square[j, i] = scores
        self.scores, self.levels, self.row = square.ravel(), scores.shape[1], square[0].size
        self.corners = [self.scores[k:] for k in (0, self.levels, self.row, self.row + self.levels)]
        self.axis = np.arctanh(np.clip(nodes, -_ALMOST_ONE, _ALMOST_ONE))
        self.inner = nodes[np.abs(nodes) < 1][[0, -1]].tolist()
        self.has_unit_roots = bool(nodes[-1] == 1)

    def _node(self, xp: Operations, key: Values) -> tuple[Values, Values]:
        # Past the outer nodes the score is at its limit. A unit root starts differently from a
        # stationary series, so its node serves only itself.
        held = xp.clip(key, *self.inner)
        if self.has_unit_roots:
            held = xp.where(abs(key) == 1, key * _ALMOST_ONE, held)
        return _locate(xp, self.axis, xp.arctanh(held))

    def at(self, xp: Operations, r1: Values, r2: Values, power: Values) -> tuple[Values, ByLevel]:
        r1, r2 = _rescaled(xp, r1, power), _rescaled(xp, r2, power)
        (i, s), (j, t) = self._node(xp, r1), self._node(xp, r2)
        start, take, (a, b, c, d) = i * self.row + j * self.levels, xp.take, self.corners
        wa, wb, wc, wd = (1 - s) * (1 - t), (1 - s) * t, s * (1 - t), s * t

        def score(level: Values) -> Values:
            k = start + level
            return wa * take(a, k) + wb * take(b, k) + wc * take(c, k) + wd * take(d, k)

        return r1 * r2, score
