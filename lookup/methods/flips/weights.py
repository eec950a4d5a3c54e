"""From pairs of residuals to their weights."""

import numpy as np

from critcorr.methods.flips import basis, null
from critcorr.methods.flips.members import Members
from critcorr.methods.flips.shared import Allowed
from critcorr.methods.record import Allowance, Measured, Sample
from critcorr.series.seasons import LEAST_FREEDOM, cosine_freedom
from critcorr.series.terms import Terms

_UNSHARED = 1e-13  # A shared part this small is the rounding of a sum.
_ROUNDING = 1e-15  # A weight this small is rounding only, as that of the constant term is.


def freedom(terms: Terms, taken: np.ndarray) -> np.ndarray:
    """Return the share of each basis vector that seasonal means and other projections leave.

    A projection ties neighbouring coefficients together, which sign flips would ignore. Dividing
    each weight by the root of this share restores the variance of r, as HC2 does in regression.
    """
    left = 1 - taken
    if terms.period:
        left[:, 1:] *= cosine_freedom(left.shape[1], terms.period)
    return np.maximum(left, LEAST_FREEDOM)


def _products(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a b and (a² + b²) / 2."""
    a, b = coefficients
    squares = a * a
    squares += b * b
    squares *= 0.5
    return a * b, squares


def _keys(weights: np.ndarray, squares: np.ndarray, count: int) -> np.ndarray:
    np.putmask(weights, np.abs(weights) < _ROUNDING, 0)
    return null.packed(weights, squares, count)


def measure(sample: Sample, key_count: int) -> Measured:
    """Measure pairs as if they shared nothing, and mark the few that may for a second look."""
    r = sample.correlation()
    members, none = Members.of(sample, 2, ~np.isnan(r)), np.zeros(len(r), bool)
    coefficients = basis.coefficients(members.series, none)
    if sample.terms.period or len(members.covariates):
        taken = (basis.coefficients(members.covariates, none) ** 2).sum(axis=0)
        coefficients /= freedom(sample.terms, taken) ** 0.25
    keys = _keys(*_products(coefficients.astype(null.KEY_TYPE)), key_count)
    keys[np.isnan(r)] = np.nan
    return Measured(
        r,
        keys,
        allowance=Allowance(np.where(members.flipped, Allowed.ALTERNATION, 0), 0, 0, 1),
        again=members.suspects(sample) * ~np.isnan(r),
    )


def measure_again(sample: Sample, key_count: int) -> Measured:
    """Measure pairs with whatever they share split off."""
    r = sample.correlation()
    members = Members.of(sample, 2, ~np.isnan(r))
    parts, flipped = members.split(sample), members.flipped
    weights, squares = _products(parts.coefficients)
    if parts.shocks.ndim:
        weights += (parts.coefficients * parts.shocks[::-1]).sum(axis=0)
        squares += (parts.coefficients * parts.shocks).sum(axis=0)
    shared_part, shared_square = (
        np.where(np.abs(part) < _UNSHARED, 0, part)
        for part in (r - weights.sum(axis=1), 1 - squares.sum(axis=1))
    )
    left = freedom(sample.terms, parts.taken)
    gain = np.sqrt(parts.widening[:, None] / left)
    keys = _keys(weights * gain, squares * gain, key_count)
    null.set_shared(keys, shared_part, shared_square)

    # Mirroring turned each frequency f into 1/2 - f, so what it made a trend is the alternation.
    allowed = np.where(flipped, parts.allowed & ~Allowed.TREND | Allowed.ALTERNATION, parts.allowed)
    period, fast = parts.period, flipped & (parts.period > 2)
    period[fast] = 1 / (0.5 - 1 / period[fast])
    allowance = Allowance(allowed, period, shared_part, parts.widening)
    return Measured(r, keys, allowance=allowance)
