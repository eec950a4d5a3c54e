"""From pairs of residuals to their weights."""

import numpy as np

from critcorr.methods.flips import basis, null, shared
from critcorr.methods.flips.shared import Allowed
from critcorr.methods.record import Allowance, Measured, Sample
from critcorr.series.seasons import LEAST_FREEDOM, cosine_freedom
from critcorr.series.terms import Terms

_UNSHARED = 1e-13  # A shared part this small is the rounding of a sum.
_ROUNDING = 1e-15  # A weight this small is rounding only, as that of the constant term is.


def freedom(
    terms: Terms, flipped: np.ndarray, smooth: np.ndarray, vectors: np.ndarray
) -> np.ndarray:
    """Return the share of each basis vector that is left once terms and `vectors` are removed.

    A projection ties neighbouring coefficients together, which sign flips would ignore. Dividing
    each weight by the root of this share restores the variance of r, as HC2 does in regression.
    """
    n, removed = vectors.shape[2], list(vectors.transpose(1, 0, 2))
    if terms.covariates is not None:
        each = np.broadcast_to(terms.covariates, (len(smooth), *terms.covariates.shape[1:]))
        removed += [shared.mirrored(one, flipped, terms) for one in each.transpose(1, 0, 2)]
    left = np.ones((len(smooth), n))
    for vector in removed:
        rows = vector.any(axis=1)
        left[rows] -= basis.coefficients(vector[rows], smooth[rows]) ** 2
    if terms.period:
        left[:, 1:] *= cosine_freedom(n, terms.period)
    return np.maximum(left, LEAST_FREEDOM)


def _products(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a b and (a² + b²) / 2."""
    a, b = coefficients
    squares = a * a
    squares += b * b
    squares *= 0.5
    return a * b, squares


def _members(sample: Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return r, the unit series with alternating rows mirrored, and which rows those are."""
    r = sample.correlation()
    series = np.empty((2, len(r), sample.x.values.shape[1]))
    for member, own in zip(series, (sample.x, sample.y), strict=True):
        np.multiply(own.values, own.square[:, None] ** -0.5, out=member)
    series[:, np.isnan(r)] = 0
    flipped = shared.alternating(series, (sample.r1, sample.r2), sample.terms)
    return r, shared.mirrored(series, flipped, sample.terms), flipped


def _keys(weights: np.ndarray, squares: np.ndarray, length: int) -> np.ndarray:
    np.putmask(weights, np.abs(weights) < _ROUNDING, 0)
    return null.packed(weights, squares, null.key_count(length))


def measure(sample: Sample) -> Measured:
    """Measure pairs as if they shared nothing, and mark the few that may for a second look."""
    r, series, flipped = _members(sample)
    terms, none = sample.terms, np.zeros(len(r), bool)
    coefficients = basis.coefficients(series, none)
    if terms.period or terms.covariates is not None:
        no_vectors = np.zeros((len(r), 0, series.shape[2]))
        coefficients /= freedom(terms, flipped, none, no_vectors) ** 0.25
    keys = _keys(*_products(coefficients.astype(null.KEY_TYPE)), sample.length)
    keys[np.isnan(r)] = np.nan
    return Measured(
        r,
        keys,
        allowance=Allowance(np.where(flipped, Allowed.ALTERNATION, 0), 0, 0, 1),
        again=shared.suspects(series, terms, sample.span) * ~np.isnan(r),
    )


def measure_again(sample: Sample) -> Measured:
    """Measure pairs with whatever they share split off."""
    r, series, flipped = _members(sample)
    parts = shared.split(series, sample.terms, sample.span)
    weights, squares = _products(parts.coefficients)
    if parts.shocks.ndim:
        weights += (parts.coefficients * parts.shocks[::-1]).sum(axis=0)
        squares += (parts.coefficients * parts.shocks).sum(axis=0)
    shared_part, shared_square = (
        np.where(np.abs(part) < _UNSHARED, 0, part)
        for part in (r - weights.sum(axis=1), 1 - squares.sum(axis=1))
    )
    left = freedom(sample.terms, flipped, parts.smooth, parts.space.vectors)
    gain = np.sqrt(parts.widening[:, None] / left)
    keys = _keys(weights * gain, squares * gain, sample.length)
    null.set_shared(keys, shared_part, shared_square)

    # Mirroring turned each frequency f into 1/2 - f, so what it made a trend is the alternation.
    allowed = np.where(flipped, parts.allowed & ~Allowed.TREND | Allowed.ALTERNATION, parts.allowed)
    period, fast = parts.period, flipped & (parts.period > 2)
    period[fast] = 1 / (0.5 - 1 / period[fast])
    allowance = Allowance(allowed, period, shared_part, parts.widening)
    return Measured(r, keys, allowance=allowance)
