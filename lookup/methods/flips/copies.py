"""Copies of one series with the signs of its coefficients flipped at random.

A copy has the series' own spectrum, trend, cycles and shocks, and no relation to anything else. One
set of copies against many targets shows how their correlations vary together by chance, whether the
targets are the lags of another series or the cells of a field.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from critcorr.methods.flips import basis
from critcorr.methods.flips.members import Members, mirrored
from critcorr.methods.flips.weights import freedom
from critcorr.methods.record import Sample

_BLOCK = 2**22  # Values in the copies that are made at once. Up to _KEPT, all are kept.
_KEPT = 2**24
_LEAST_SQUARE = 0.05  # Of a copy's usual sum of squares. A widened cross term must not cancel it.


class Targets(NamedTuple):
    """Series to correlate with the copies, on the copies' times."""

    units: np.ndarray  # Residuals of unit length, and zero at times that are not used.
    used: np.ndarray  # Distinct patterns of the times used, as rows of 0 and 1.
    pattern: np.ndarray  # Each target's row of `used`.
    square: np.ndarray  # Of the series itself at those times, less the terms fitted there.
    widening: np.ndarray  # What the pair's own test found for a shared change of variance.


class Copies:
    """So many copies of a sample's x, which is one row. A seed always gives the same ones."""

    def __init__(self, sample: Sample, seed: int, count: int) -> None:
        self.series, self.count, self._seed, self._terms = (
            sample.x.units()[0],
            count,
            seed,
            sample.terms,
        )
        members = Members.of(sample, 1, np.ones(1, bool))
        self._parts, self._flipped = members.split(sample), members.flipped
        coefficients = self._parts.coefficients[0]
        self._remainder = self._in_time(coefficients)[0]
        self._shared = self.series - self._remainder
        left = freedom(sample.terms, self._parts.taken)
        self._sizes = coefficients / np.sqrt(left)
        self._kept = list(self._blocks()) if count * len(self.series) <= _KEPT else None

    def _in_time(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the remainders that have these rows of coefficients."""
        parts, terms = self._parts, self._terms
        rows = parts.space.less(basis.series(coefficients[:, None], parts.smooth))[:, 0]
        if parts.scale.any():
            rows = np.cumsum(rows * parts.scale[0], axis=1)
        return terms.removed(mirrored(rows[:, None], self._flipped, terms)[:, 0])

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield each copy's sign for the shared part, its remainder, and that squared."""
        rng, n = np.random.default_rng(self._seed), len(self.series)
        size = max(1, _BLOCK // n)
        for start in range(0, self.count, size):
            signs = 1 - 2 * rng.integers(0, 2, (min(size, self.count - start), n + 1), np.int8)
            remainders = self._in_time(signs[:, 1:] * self._sizes)
            yield signs[:, 0], remainders, remainders * remainders

    def correlations(self, targets: Targets) -> Iterator[np.ndarray]:
        """Yield r for every target (rows) and copy (columns), a block of copies at a time."""
        used, pattern, part = targets.used, targets.pattern, self._shared
        count = used.sum(axis=1, keepdims=True)
        centred = used * (part - used @ part[:, None] / count)
        part_square = np.vecdot(centred, centred)[:, None]
        own_square = used @ self.series**2 - (used @ self.series) ** 2 / count[:, 0]
        # Refitting the terms on the times used shortens the series. Shorten its copies alike.
        refit = np.sqrt(own_square[pattern] / targets.square)[:, None]
        gain, along = np.sqrt(targets.widening)[:, None], (targets.units @ part)[:, None]
        for signs, remainders, squares in self._kept or self._blocks():
            # The copies were lengthened to restore the variance of r, which must not be undone.
            shrink = (
                self._remainder
                @ self._remainder
                / np.maximum(squares.sum(axis=1), np.finfo(float).tiny)
            )
            square = part_square + shrink * (used @ squares.T - (used @ remainders.T) ** 2 / count)
            cross = 2 * signs * (centred @ remainders.T)
            square = np.maximum(
                square[pattern] + gain * cross[pattern], _LEAST_SQUARE * square[pattern]
            )
            yield (signs * along + gain * (targets.units @ remainders.T)) * refit / np.sqrt(square)
