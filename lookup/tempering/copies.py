"""*Copies* of one tempered series, which are like it but related to nothing. A field needs them.

Flipping the signs of its innovations' cosines keeps their spectrum, with any weak cycle in it.
Flipping the signs of the innovations themselves keeps their size at each time, with any shock.
"""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import fft

from critcorr import arguments
from critcorr.constants import FIELD_DISCOUNT
from critcorr.messages import option
from critcorr.series.bands import Band
from critcorr.series.residuals import standardised
from critcorr.tempering.fit import Design, Selection, State, fit
from critcorr.tempering.looks import Tempered, temper, unit
from critcorr.tempering.rows import design_at, fit_rows
from critcorr.tempering.shapes import Kind, Shape

RESAMPLES = 999  # p is then a multiple of 0.001, and 5% is one exactly.
_FEWEST, _MOST = 19, 10**6  # With fewer, no p-value could reach 5%.
_SEED = 1983  # The seed if the user gives none. Any would do.
_AT_ONCE = 2**20  # So many values of the copies are made at a time.
_LASTING = (Kind.CURVE, Kind.SEASON, Kind.WAVE, Kind.STEP)  # The shapes that add up over a field.
_KINDS = 2
_TIE = 1e-5  # A copy that equals the index must count as reaching it, whatever the rounding.


class Resampling(NamedTuple):
    """How many copies to make, and from what seed."""

    copies: int
    seed: int

    @classmethod
    def checked(cls, n_resamples: int, rng: int | np.random.Generator | None) -> "Resampling":
        """Return a user's choice. With no `rng`, every call gives the same answer."""
        count = arguments.count("n_resamples", n_resamples, _FEWEST)
        if count > _MOST:
            raise ValueError(option("n_resamples") + f" must be at most {_MOST:,}, not {count:,}")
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


def blend(series: Tempered) -> np.ndarray:
    """Return the sum of each row's two looks, which has nearly the power of the better one."""
    return unit(series.looks.sum(axis=1))


class _Discounted(Selection):
    def candidates(self, state: State, e: np.ndarray, free: int) -> Iterator[Shape]:
        lasting = (shape for shape in super().candidates(state, e, free) if shape.kind in _LASTING)
        return (shape._replace(penalty=FIELD_DISCOUNT * shape.penalty) for shape in lasting)


def _with_weak_shape(values: np.ndarray, design: Design, kept: np.ndarray) -> Design:
    """Return a design that also forces in the likeliest shape that the index's own fit leaves."""
    at_kept = design_at(design, kept)
    state = Selection(values, at_kept).best()
    if (term := _Discounted(values, at_kept).best_term(state, 0)) is None:
        return design
    if (shape := term[1]).kind == Kind.SEASON and design.period % 1 == 0:
        return design._replace(period=math.lcm(int(design.period), int(shape.period)))
    columns = np.zeros((len(shape.columns), len(kept)))
    columns[:, kept] = shape.columns
    return design._replace(columns=np.concatenate([design.columns, columns]))


class Copies:
    """The index itself, and then its copies: first those by period, then those by time."""

    def __init__(
        self,
        row: np.ndarray,
        design: Design,
        how: tuple[bool, Band, bool],
        times: np.ndarray | slice,
        resampling: Resampling,
    ) -> None:
        """`how` is what `temper` takes, and `times` are those that meet the field's."""
        self.shape, self._how, self._times = (_KINDS, resampling.copies + 1), how, times
        self._resampling, self._fits = resampling, fit_rows(row, design, False)
        self._kept: list[np.ndarray] = []
        if (kept := self._fits.kept[0]).any():
            values = standardised(np.asarray(row, float), self._fits.present)[0][0, kept]
            design = _with_weak_shape(values, design, kept)
            self._fits = fit_rows(row, design, False)
            self._on_lagged = fit(values, design_at(design, kept)).on_lagged

    def keep(self, length: int) -> None:
        """Make them now, for all later cells. `length` is the number of times that meet those."""
        if self._fits.counts[0]:
            each = chain.from_iterable(self._made())
            self._kept = [np.fromiter(each, (np.float32, length), math.prod(self.shape))]

    def _made(self) -> Iterator[np.ndarray]:
        """Yield some of them at a time, blended."""
        fits, n = self._fits, int(self._fits.counts[0])
        innovations = fits.models.innovations[0, 0, :n]
        for kind in range(_KINDS):
            for signs in chain([np.ones((1, n))], self._resampling.signs(n)):
                flipped = innovations * signs if kind else fft.idct(fft.dct(innovations) * signs)
                closed = np.zeros((len(signs), 1, len(fits.times)))
                # The index's innovations are orthogonal to its shapes, so those of its copies must
                # be.
                closed[:, 0, :n] = self._on_lagged.residual(flipped)
                yield blend(temper(fits.repeated(closed), *self._how).at(self._times))

    def correlations(self, cells: np.ndarray) -> np.ndarray:
        """Return each blended cell's sum of products with each of them."""
        if not self._fits.counts[0]:
            return np.zeros((len(cells), *self.shape), cells.dtype)
        each = [cells @ copies.T for copies in self._kept or self._made()]
        return (np.hstack(each) if each[1:] else each[0]).reshape(len(cells), *self.shape)
