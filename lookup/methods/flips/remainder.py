"""The *remainder* of a pair: what has weights with fair signs, once shapes are split off."""

from typing import NamedTuple

import numpy as np

from critcorr.inputs.pairs import rows_of
from critcorr.methods.flips import basis
from critcorr.series.seasons import LEAST_FREEDOM, cosine_freedom
from critcorr.series.terms import Terms
from critcorr.shapes import variance
from critcorr.shapes.fit import EXACT, Fit, normaliser
from critcorr.shapes.noise import Filter, gaps_of, lag_one_innovations, unit

# A time whose leverage is this far above the mean is an edge of some shape, and a cosine a peak.
_PROMINENT = 0.25
_MOST_AT_PEAKS = 1 / 3  # Of the cosines. A record of a few cycles cannot spare those of its peaks.
# At a *jolt* the product of the innovations is over _JOLT, in robust standard deviations. Unrelated
# normal ones get there once in 1300 times.
_JOLT, _WITHIN_ONE = 6, 0.68


def _leverage(vectors: np.ndarray) -> np.ndarray:
    """Return the share of each place that orthonormal (rows, members, count, n) vectors take."""
    return np.einsum("rmkn,rmkn->rn", vectors, vectors) / vectors.shape[1]


def _prominent(vectors: np.ndarray) -> np.ndarray:
    taken = _leverage(vectors)
    return taken > taken.mean(axis=1, keepdims=True) + _PROMINENT


def _doubtful_cosines(coefficients: np.ndarray) -> np.ndarray:
    """Mark the slowest cosines, and those at or beside the peaks of an orthonormal design."""
    slow = np.arange(coefficients.shape[-1]) < slow_count(coefficients.shape[-1])
    peaks = np.pad(_prominent(coefficients) & ~slow, ((0, 0), (1, 1)))
    near = peaks[:, :-2] | peaks[:, 1:-1] | peaks[:, 2:]
    return slow | near & (near.mean(axis=1, keepdims=True) < _MOST_AT_PEAKS)


def _whitened_design(fit: Fit, terms: Terms) -> np.ndarray:
    return fit.basis(Filter.of(fit.partials, gaps_of(terms.steps(fit.series.shape[-1]))))


def _jolts(e: np.ndarray) -> np.ndarray:
    """Mark the jolts. Innovations that are mostly nothing do not make one of every other time."""
    size, rank = np.abs(e), round(_WITHIN_ONE * (e.shape[-1] - 1))
    usual = np.maximum(np.sort(size)[..., rank], size.std(axis=-1) / 2)  # Quicker than a quantile.
    return size.prod(axis=1) > _JOLT * usual.prod(axis=1, keepdims=True)


def freedom(terms: Terms, coefficients: np.ndarray) -> np.ndarray:
    """Return the share of each cosine that is left, given an orthonormal design's coefficients.

    A projection ties neighbouring coefficients together, which sign flips would ignore. Dividing
    each weight by the root of this share restores the variance of r, as HC2 does in regression.
    """
    left = 1 - _leverage(coefficients)
    if terms.period_beyond_columns:
        left[:, 1:] *= cosine_freedom(left.shape[1], terms.period_beyond_columns)
    return np.maximum(left, LEAST_FREEDOM)


def freedom_of_terms(terms: Terms, n: int) -> np.ndarray:
    """Return that share where only the terms that were asked for are fitted."""
    design = terms.design(n)[:, None]
    return freedom(terms, basis.cosines(normaliser(design) @ design))


def slow_count(n: int) -> int:
    """Return how many of the slowest cosines a misfit of a slow shape may tie together."""
    return 1 + int(n**0.5 / 2)


class Remainder(NamedTuple):
    """Arrays with an entry for each row."""

    coefficients: np.ndarray  # (rows, members, n)
    freedom: np.ndarray
    widening: np.ndarray
    contrast: np.ndarray  # Its correlation, less that of its innovations.

    @classmethod
    def of_residuals(
        cls,
        rest: np.ndarray,
        own: np.ndarray,
        mirrored: np.ndarray,
        design: np.ndarray,
        terms: Terms,
    ) -> "Remainder":
        """Return that of the series that a design leaves, which have these coefficients."""
        steps = terms.steps(rest.shape[-1])
        e, rate = lag_one_innovations(rest, steps)
        vectors = basis.coefficients(normaliser(design) @ design, mirrored, steps)
        widening = variance.widening(e.swapaxes(0, 1), rate.T, terms.ranks)
        r, c = (np.vecdot(v[:, 0], v[:, 1]) for v in (unit(rest), e))
        return cls(own, freedom(terms, vectors), widening, r - c)

    @classmethod
    def of_innovations(cls, fit: Fit, terms: Terms) -> "Remainder":
        """Return that of a fit's innovations, at about unit length."""
        first = np.arange(fit.series.shape[-1])[None] == 0  # It has no past.
        return cls._of_some(fit, terms, basis.cosines(_whitened_design(fit, terms)), first, first)

    @classmethod
    def past_misfit(cls, fit: Fit, terms: Terms, jolted: np.ndarray) -> "Remainder":
        """Return that of the innovations, less those that a misfit may have spoilt.

        A shape that is slightly wrong leaves the same misfit in both members: at its edges, at the
        start of the record, in the slowest cosines, beside the peaks of a cycle, and as jolts in
        the rows marked `jolted`.
        """
        vectors = _whitened_design(fit, terms)
        edges, design = _prominent(vectors), basis.cosines(vectors)
        edges[:, 1:] |= edges[:, :-1].copy()
        edges |= _jolts(fit.innovations) & jolted[:, None]
        edges[:, :2] = True
        return cls._of_some(fit, terms, design, edges, _doubtful_cosines(design))

    @classmethod
    def _of_some(
        cls, fit: Fit, terms: Terms, design: np.ndarray, times: np.ndarray, cosines: np.ndarray
    ) -> "Remainder":
        """Leave out the marked times and cosines. The design is given by its coefficients."""
        e = fit.innovations * ~times[:, None]
        e[np.vecdot(e, e) < EXACT * np.vecdot(fit.series, fit.series)] = 0
        own = basis.cosines(e := unit(e)) * ~cosines[:, None]
        widening = variance.ratio(e, np.zeros(e.shape[:2]))
        return cls(own, freedom(terms, design), widening, 0 * widening)

    def rows(self, which: np.ndarray) -> "Remainder":
        """Return that of the rows with these increasing numbers."""
        return Remainder._make(rows_of(part, which) for part in self)

    def gain(self) -> np.ndarray:
        """Return the factor by which the null distribution takes each weight."""
        return np.sqrt(self.widening[:, None] / self.freedom)
