"""From residuals to weights: the first look, at every pair. `shared` has the second."""

from typing import Any

import numpy as np

from critcorr.methods.flips import basis, null
from critcorr.methods.flips.bands import WHOLE, Band, hollow
from critcorr.methods.flips.remainder import freedom_of_terms
from critcorr.methods.record import Allowance, Allowed, Measured, Sample
from critcorr.series.residuals import Residuals
from critcorr.series.terms import Terms
from critcorr.series.trend import is_line
from critcorr.shapes import screen, variance
from critcorr.shapes.noise import NOTHING, unit

_VEILED = 0.8  # Covariates that leave less of both series may have taken part of a shape.
_ROUNDING = 1e-15  # A weight this small is rounding only, as that of the constant term is.


def units_of(series: Residuals) -> np.ndarray:
    """Return rows of unit length, or zeros where they cannot be used."""
    out = series.values * series.square[:, None] ** -0.5
    out[np.isnan(series.square)] = 0
    return out


def keys_of(a: np.ndarray, b: np.ndarray, gain: np.ndarray, count: int) -> np.ndarray:
    """Return the keys for the weights a b and the squares (a² + b²) / 2, times `gain`."""
    weights, squares = a * b * gain, (a * a + b * b) * (gain / 2)
    np.putmask(weights, np.abs(weights) < _ROUNDING, 0)
    return null.packed(weights, squares, count)


def profile(series: Residuals, whole: Residuals, terms: Terms, span: int) -> tuple[np.ndarray, ...]:
    """Return each series' coefficients and its screen. `whole` still has the covariates in it."""
    own = screen.Profile.of(units := units_of(series), terms, span)
    if terms.covariates is not None:
        hidden = screen.Profile.of(np.broadcast_to(units_of(whole), units.shape), terms, span)
        own = own._replace(scores=np.hstack([own.scores, hidden.scores]))
    return basis.cosines(units).astype(null.KEY_TYPE), *own


def _measured(
    band: Band, steps: np.ndarray, a: Any, b: Any, gain: Any, r: Any, count: int
) -> tuple:
    """Return r in a band, its keys, and marks where it is hollow, for pairs that share no shape."""
    if band == WHOLE:
        return r, keys_of(a, b, gain, count), False
    a, b, gain = band.weighed(steps, (a, b), gain)
    a, b = unit(a), unit(b)
    return np.vecdot(a, b, dtype=float) + 0 * r, keys_of(a, b, gain, count), hollow(a, b)


def measure(sample: Sample, key_counts: list[int]) -> Measured:
    """Measure pairs as if they shared no shape, and mark the few that may for a second look."""
    assert sample.profiles is not None
    r, terms, n = sample.correlation(), sample.terms, sample.x.values.shape[1]
    (a, *first), (b, *second) = sample.profiles
    x, y, steps = screen.Profile(*first), screen.Profile(*second), terms.steps(n)
    widening = variance.widening((x.innovations, y.innovations), (x.rate, y.rate), terms.ranks)
    gain = widening[:, None]
    if terms.period or terms.covariates is not None:
        gain = gain / freedom_of_terms(terms, n)
    gain, each = np.sqrt(gain).astype(null.KEY_TYPE), []
    lines = is_line(sample.given[0], steps) | is_line(sample.given[1], steps)
    allowed = Allowed.LINE * lines | Allowed.VARIANCE * (widening != 1)
    for band, count in zip(sample.bands, key_counts, strict=True):
        own, keys, empty = _measured(band, steps, a, b, gain, r, count)
        if band == WHOLE:
            null.set_contrast(keys, r - np.vecdot(x.innovations, y.innovations))
        keys[np.isnan(r)] = np.nan
        each.append(
            Measured(own, keys, allowance=Allowance(allowed | Allowed.HOLLOW * empty, widening))
        )

    weights = a * b * gain
    spread = np.sqrt(np.vecdot(weights, weights) + NOTHING)
    left = 1 if terms.covariates is None else np.maximum(sample.x.square, sample.y.square)
    again = screen.passes(x, y, (r, spread), veiled=np.less(left, _VEILED))
    again |= basis.alternating(x.rate, y.rate, steps)
    again |= screen.smooth(x.innovations) & screen.smooth(y.innovations)
    return each[0]._replace(again=again & ~np.isnan(r), others=tuple(each[1:]))
