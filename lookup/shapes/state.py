"""Where the search stands: each row's design, its fit, and the shapes that it holds."""

from typing import Any, NamedTuple

import numpy as np

from critcorr.inputs.pairs import rows_of
from critcorr.series.terms import Terms
from critcorr.shapes import evidence
from critcorr.shapes.families import SHAPE, Kind
from critcorr.shapes.fit import Fit, after_zeros
from critcorr.shapes.scan import History

_CERTAIN = 1e12  # An exact fit has any gain at all, which single precision could not hold.
MOST_SHAPES = 24
ASKED, ENDS, _PADDING = -1, -2, -3  # The owners of the columns that belong to no shape.
_NAMED = 1e-4  # A shape that later ones left no more significant than this goes unmentioned.


def joined(parts: list[Any]) -> Any:
    """Return tuples of arrays, such as states, one after the other."""
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], tuple):
        return type(parts[0])(*(joined(list(each)) for each in zip(*parts, strict=True)))
    return np.concatenate(parts)


class State(NamedTuple):
    """Rows whose designs have the same number of columns."""

    rows: np.ndarray
    shapes: np.ndarray  # Of type SHAPE, in the order found.
    found: np.ndarray  # How many of those there are.
    owner: np.ndarray  # Which of them each column belongs to.
    periodic: np.ndarray  # Whether it is a seasonal term or a cycle.
    fit: Fit

    @classmethod
    def of(cls, series: np.ndarray, terms: Terms) -> "State":
        """Return the fit of the terms that were asked for, all but the covariates."""
        count, _, n = series.shape
        columns, periodic = terms.columns(n)
        design = np.broadcast_to(columns[:, None], (count, 1, *columns.shape[1:]))
        owner, rows = np.full((count, len(periodic)), ASKED, np.int8), np.arange(count)
        shapes, fit = np.zeros((count, MOST_SHAPES), SHAPE), Fit.of(series, design, terms.steps(n))
        return cls(rows, shapes, 0 * rows, owner, np.tile(periodic, (count, 1)), fit)

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.owner.shape[1]

    def used(self) -> np.ndarray:
        """Return how many columns each row has, without any padding."""
        return (self.owner != _PADDING).sum(axis=1)

    def padded(self, width: int) -> "State":
        """Return the state with columns of zeros up to this width, so that it can join others."""
        if not (count := width - self.width):
            return self
        owner, periodic = (after_zeros(v, count, 1) for v in (self.owner, self.periodic))
        owner[:, :count] = _PADDING
        return self._replace(owner=owner, periodic=periodic, fit=self.fit.padded(count))

    def shaped(self) -> np.ndarray:
        """Mark the rows whose design holds more than was asked for."""
        return (self.owner != ASKED).any(axis=1)

    def only(self, which: Any) -> "State":
        """Return the marked rows, or those at these increasing places."""
        which = np.flatnonzero(which) if which.dtype == bool else which
        if len(which) == len(self.rows):
            return self
        return State._make([*(part[which] for part in self[:-1]), self.fit.rows(which)])

    def widened(self, steps: np.ndarray, columns: np.ndarray, owner: Any, periodic: Any) -> "State":
        """Return the state with more columns. `steps` is for all the rows of the search."""
        marks = np.zeros((len(self.rows), columns.shape[2]), np.int8)
        design = np.concatenate([self.fit.design, columns], axis=2)
        return self._replace(
            owner=np.hstack([self.owner, marks + np.int8(owner)]),
            periodic=np.hstack([self.periodic, marks + periodic > 0]),
            fit=Fit.of(self.fit.series, design, rows_of(steps, self.rows)),
        )

    def history(self, ranks: bool) -> History:
        """Return what the families may build on."""
        latest = (self.owner == self.owner[:, -1:]) & (self.owner >= 0) & ~self.periodic
        first = (self.shapes["kind"] == Kind.CYCLE).argmax(axis=1)
        period = self.shapes["period"][np.arange(len(first)), first]
        return History(self.periodic, latest, period, self.found > 0, ranks)

    def named(self, most: int) -> np.ndarray:
        """Return so many of each row's shapes, the strongest first, by their gain in the fit."""
        shapes = self.shapes[:, : max(most, self.found.max())].copy()
        if not len(several := np.flatnonzero(self.found > 1)):
            return shapes
        fit, owner = self.fit.rows(several), self.owner[several]
        stands = shapes["kind"] != Kind.NONE
        for number in range(self.found.max()):
            shapes["gains"][several, number] = np.minimum(fit.gain(owner == number), _CERTAIN)
            columns = np.maximum((owner == number).sum(axis=1), 1)
            gain = evidence.joint(shapes["gains"][several, number])
            stands[several, number] = evidence.log_tail(gain, columns) < np.log(_NAMED)
        order = np.lexsort([-shapes["gains"].prod(axis=-1), ~stands])[:, :most]
        shapes, stands = (np.take_along_axis(v, order, axis=1) for v in (shapes, stands))
        shapes["kind"][:, 1:] *= stands[:, 1:]
        return shapes
