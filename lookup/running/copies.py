"""How the cells of a field correlate with an index by chance: copies of it with flipped signs.

A shape that is too weak to matter in one pair adds up over a field. So the search for shapes runs
on the index and the field's *pattern*: the sum of its cells, each times its own correlation.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from critcorr.inputs import arguments
from critcorr.inputs.pairs import Pairs
from critcorr.methods.flips import basis
from critcorr.methods.flips.remainder import freedom, slow_count
from critcorr.methods.flips.shared import members
from critcorr.methods.flips.weights import bounded, glance, units_of
from critcorr.methods.options import Options
from critcorr.running.samples import prewhitened, sample_of
from critcorr.series.residuals import residuals
from critcorr.series.terms import SINGLE
from critcorr.shapes import variance
from critcorr.shapes.fit import normaliser
from critcorr.shapes.noise import lag_one_innovations
from critcorr.shapes.search import search
from critcorr.shapes.state import ASKED

RESAMPLES = 999  # p is then a multiple of 0.001, and 5% is one exactly.
_FEWEST, _MOST = 19, 10**6  # With fewer, no p-value could reach 5%.
_SEED = 1983  # The default. Any would do.
_AT_ONCE = 2**22  # Signs.
# Where the index and the pattern agree in the signs of more of their cosines, the echo is taken
# out. It is left in otherwise, since taking it out bends a shape.
_ECHOED = 2 / 3
# A misfit that all cells share makes r in a few stretches of the record. Chance makes the stretches
# differ this many times more than their variances would in 1 cell of 28.
_UNEVEN = 2
# Where this share of the area has a shape with the index, the pattern is searched unscreened.
_OFTEN = 0.15
_TIE = 1e-6  # A copy that equals the index must count as reaching it, whatever the rounding.


class Resampling(NamedTuple):
    """How many copies to make, and from what seed."""

    copies: int
    seed: int

    @classmethod
    def checked(cls, n_resamples: Any, rng: Any) -> "Resampling":
        """Return a user's choice. With no `rng`, every call gives the same answer."""
        count = arguments.count("n_resamples", n_resamples, _FEWEST)
        if count > _MOST:
            raise ValueError(f"n_resamples must be at most {_MOST:,}, not {count:,}")
        try:
            source = np.random.default_rng(_SEED if rng is None else rng)
        except (TypeError, ValueError):
            raise ValueError(
                f"rng must be a seed of 0 or more, or a NumPy Generator, not {rng!r}"
            ) from None
        return cls(count, int(source.integers(2**63)))

    def signs(self, n: int) -> Iterator[np.ndarray]:
        """Yield n signs for each copy, some copies at a time."""
        rng, size = np.random.default_rng(self.seed), max(1, _AT_ONCE // n)
        for start in range(0, self.copies, size):
            yield 1.0 - 2 * rng.integers(0, 2, (min(size, self.copies - start), n), np.int8)

    def pvalues(self, null: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """Return the share of the copies, and the index itself, that reach each observed value."""
        reached = len(null) - np.searchsorted(np.sort(null), observed * (1 - _TIE))
        return np.where(np.isnan(observed), np.nan, (reached + 1) / (self.copies + 1))


class Index:
    """The index as it is tested: less the terms and any shapes, and perhaps prewhitened."""

    def __init__(self, pairs: Pairs, options: Options, shapes: np.ndarray | None = None) -> None:
        self._given, self._shapes = options, shapes
        self.options = replace(options, statistic="pearson")  # `_prepared` takes the ranks.
        one = np.zeros(1, int)
        alone = self._prepared(pairs._replace(y=pairs.x, left=one, right=one, spoiled=None))
        (piece,) = alone.pieces()
        self._length, self.usable = pairs.x.shape[1], piece.x.shape[1] >= options.shortest
        if self.usable:
            self.places = np.arange(self._length) if piece.places is None else piece.places[0]
            self._piece, self._alone, sample = piece, alone, sample_of(piece, alone, self.options)
            self.terms, self.units = sample.terms, units_of(sample.x)
            self.usable = bool(self.units.any())

    def _prepared(self, pairs: Pairs) -> Pairs:
        """Return pairs that have the index as x: ranked, with the shapes as further covariates."""
        if self._given.statistic == "spearman":
            from scipy.stats import rankdata

            own = {name: getattr(pairs, name) for name in ("x", "y", "covariates")}
            ranks = {
                k: rankdata(v, axis=1, nan_policy="omit") for k, v in own.items() if v is not None
            }
            pairs = pairs._replace(**ranks)
        given = [v for v in (pairs.covariates, self._shapes) if v is not None]
        pairs = pairs._replace(covariates=np.vstack(given) if given else None, omit=True)
        return prewhitened(pairs, self.options) if self.options.prewhiten else pairs

    def cells(self, pairs: Pairs) -> np.ndarray:
        """Return the cells as unit rows on the index's times, with zeros for missing values."""
        pairs = self._prepared(pairs)
        out = np.zeros((len(pairs.left), self._length))
        for piece in pairs.pieces():
            if piece.x.shape[1] >= self.options.shortest:
                at = np.arange(self._length) if piece.places is None else piece.places
                out[piece.where[:, None], at] = units_of(sample_of(piece, pairs, self.options).y)
        return out[:, self.places]

    def _completed(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        """Return the cells with the covariates' effect still in, and their shares of the times.

        A cell that starts late would put a step into the pattern, and hide the true shapes. So its
        fit to the index and the terms stands in for what it lacks. That serves the search alone.
        """
        n, terms = len(self.places), self.terms
        design = np.vstack([terms.design(n)[0], self.units])
        out, share = np.zeros((len(pairs.left), n)), np.zeros(len(pairs.left))
        for piece in self._prepared(pairs).pieces():
            own = units_of(residuals(piece.y, terms.trend, terms.period, piece.times))
            share[piece.where] = own.shape[1] / n
            if piece.places is None or own.shape[1] == n:
                out[piece.where] = own
                continue
            at = np.searchsorted(self.places, piece.places)
            factor = normaliser(known := design[:, at].swapaxes(0, 1))
            out[piece.where] = (own[:, None] @ known.mT @ factor.mT @ factor)[:, 0] @ design
            out[piece.where[:, None], at] = own
        return out, share

    def pattern(self, pairs: Pairs, areas: np.ndarray) -> np.ndarray:
        """Return these cells' part of the pattern, of its *echo*, and of what the terms took.

        The echo is what each cosine of the index adds to the pattern by its own part in the
        correlations. Over many independent cells it is most of the pattern, which then shares
        every accident of the index. So does a cell that is mostly fitted, which counts for little.
        """
        whole, share = self._completed(pairs)
        left, areas = self.terms.removed(whole), areas * share**2
        squares = np.vecdot(left, left)  # Each counts as if it were of unit length.
        areas = np.divide(areas, squares, out=0 * squares, where=squares > SINGLE**2)
        echo = basis.series_of(basis.cosines(self.units)[0] * (areas @ basis.cosines(left) ** 2))
        weights = areas * (left @ self.units[0])
        return np.stack([pattern := weights @ left, echo, weights @ whole - pattern])

    def shapes(self, parts: np.ndarray, shaped: float) -> np.ndarray | None:
        """Return the shapes that it shares with a field's pattern, as covariates, or None.

        `parts` are those of `pattern`, and `shaped` is the share of the area in which the cells'
        own tests found a shape. As for one pair, the search starts with the covariates still in.
        """
        pattern, echo, taken = parts
        if np.mean(basis.cosines(self.units[0]) * basis.cosines(pattern) > 0) > _ECHOED:
            pattern = pattern - echo
        piece = self._piece._replace(y=(pattern + taken)[None])
        sample = sample_of(piece, self._alone, self.options)
        if np.isnan(sample.y.square) or not (shaped >= _OFTEN or glance(sample)[0]):
            return None
        (state,) = search(members(sample)[0], self.terms, sample.span)
        out = np.full(((state.owner != ASKED).sum(), self._length), np.nan)
        out[:, self.places] = state.fit.design[0, 0, state.owner[0] != ASKED]
        return out if len(out) else None

    def correlations(self, cells: np.ndarray, resampling: Resampling) -> np.ndarray:
        """Return each cell's sum of weights with the index itself, and then with every copy."""
        n, steps = cells.shape[1], self.terms.steps(cells.shape[1])
        both = np.stack(np.broadcast_arrays(self.units, cells), axis=1)
        e, rate = lag_one_innovations(both, steps)
        mirrored, design = (
            basis.alternating(rate[:1, 0], rate[:1, 0], steps),
            self.terms.design(n)[:, None],
        )
        weights = basis.coefficients(both, mirrored.repeat(len(both)), steps).prod(axis=1)
        left = freedom(self.terms, basis.coefficients(normaliser(design) @ design, mirrored, steps))
        if self._shapes is None:
            ranks = self._given.statistic == "spearman"
            widening = variance.widening(e.swapaxes(0, 1), rate.T, ranks)
        else:  # As for one pair's innovations, since the least shared misfit adds up here.
            widening, weights[:, : slow_count(n)] = variance.ratio(both, 0 * rate), 0
            uneven = variance.unevenness(both)
            widening = np.where(uneven > _UNEVEN * widening, uneven, widening)
        weights, gain = self.options.bands[0].cut(steps, weights, left**-0.5)
        flipped = weights * bounded(gain * np.sqrt(widening)[:, None], weights)
        null = (flipped @ signs.T for signs in resampling.signs(weights.shape[1]))
        return np.column_stack([weights.sum(axis=1), *null])
