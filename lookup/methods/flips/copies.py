"""Copies of one series with the signs of its coefficients flipped at random.

A copy has the series' own spectrum, trend, cycles and shocks, and no relation to anything else. One
set of copies against many targets shows how their correlations vary together by chance, whether the
targets are the lags of another series or the cells of a field.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy  # Its fft loads on first use.

from critcorr.methods.flips import basis
from critcorr.methods.flips.remainder import Remainder
from critcorr.methods.flips.weights import members_of
from critcorr.methods.record import Sample
from critcorr.shapes.fit import normaliser
from critcorr.shapes.screen import Profile, smooth
from critcorr.shapes.search import search

_BLOCK = 2**22  # Values in the copies that are made at once. Up to _KEPT, all are kept.
_KEPT = 2**24
_ALONE = 1.3  # One series reaches this score in the screen about as often as two reach 1.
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
        self.count, self._seed, self._terms = count, seed, sample.terms
        series, self._steps = members_of(sample, 1), sample.terms.steps(sample.x.values.shape[1])
        self.series, design = series[1][0, 0], sample.terms.design(len(self._steps[0]))[:, None]
        own = Profile.of(self.series[None], sample.terms, sample.span)
        if (
            own.scores.max() > _ALONE
            or smooth(own.innovations)
            or sample.terms.covariates is not None
        ):
            design = next(search(series[0], sample.terms, sample.span)).fit.design
        self._design = (normaliser(design) @ design)[0, 0]
        self._remainder = self.series - self.series @ self._design.T @ self._design
        self._shared = self.series - self._remainder
        left = Remainder.of_residuals(self._remainder[None, None], design, sample.terms)
        self._sizes, self._mirrored = left.coefficients[0] / np.sqrt(left.freedom), left.mirrored
        self._kept = list(self._blocks()) if count * len(self.series) <= _KEPT else None

    def _in_time(self, coefficients: np.ndarray) -> np.ndarray:
        """Return the remainders that have these rows of coefficients."""
        rows = basis.mirrored(
            scipy.fft.idct(coefficients, norm="ortho"), self._mirrored, self._steps
        )
        return self._terms.removed(rows - rows @ self._design.T @ self._design)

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
