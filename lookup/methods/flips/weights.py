"""From residuals to weights: the first look, at every pair. `shared` has the second."""

from typing import Any

import numpy as np

from critcorr.methods.flips import basis, null
from critcorr.methods.flips.bands import WHOLE, Band, hollow
from critcorr.methods.flips.remainder import freedom_of_terms
from critcorr.methods.record import Allowance, Allowed, Measured, Sample
from critcorr.series.residuals import Residuals, residuals
from critcorr.series.terms import Terms
from critcorr.series.trend import is_line
from critcorr.shapes import screen, variance
from critcorr.shapes.noise import NOTHING, centred, unit

_VEILING = 0.2  # Of both series. A term that takes more may have taken part of a shape.
# Innovations feel a shape less than the series do. Where their r is far from significant, one is
# sought only if it scores so many times higher.
_IDLE = 1.3
# A gain under 1 is too rough an estimate for the far tail. It may take r to so many standard
# deviations, and to this share of the way to the end of the law, where p falls to nothing.
_NEAR_TAIL, _WELL_INSIDE = 2.3, 0.7
_ROUNDING = 1e-15  # A weight this small is rounding only, as that of the constant term is.


def units_of(series: Residuals) -> np.ndarray:
    """Return rows of unit length, or zeros where they cannot be used."""
    out = series.values * series.square[:, None] ** -0.5
    out[np.isnan(series.square)] = 0
    return out


def bounded(gain: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the gain on some weights, raised wherever it would narrow their law too far."""
    if not (gain < 1).any():
        return gain
    spread, end = np.sqrt(np.vecdot(weights, weights)), np.abs(weights).sum(axis=1)
    reach = np.minimum(_NEAR_TAIL * spread, _WELL_INSIDE * end)
    least = np.minimum(np.abs(weights.sum(axis=1)) / (reach + NOTHING), 1)
    return np.maximum(gain, least[:, None])


def keys_of(a: np.ndarray, b: np.ndarray, gain: np.ndarray, count: int) -> np.ndarray:
    """Return the keys for the weights a b and the squares (a² + b²) / 2, times `gain`."""
    gain = bounded(gain, weights := a * b)
    weights, squares = weights * gain, (a * a + b * b) * (gain / 2)
    np.putmask(weights, np.abs(weights) < _ROUNDING, 0)
    return null.packed(weights, squares, count)


def _screened(given: np.ndarray, series: Residuals, terms: Terms, span: int | None) -> tuple:
    """Return each series' unit residuals, its flag if it is a line, and its screen."""
    own = screen.Profile.of(units := units_of(series), terms, span)
    if terms.covariates is not None:  # They may hide a shape, so score it with them still in too.
        whole = units_of(residuals(given, terms.trend, terms.period, terms.times))
        plain = terms._replace(covariates=None)
        hidden = screen.Profile.of(np.broadcast_to(whole, units.shape), plain, span)
        own = own._replace(scores=np.hstack([own.scores, hidden.scores]))
    return units, Allowed.LINE * is_line(given, terms.steps(units.shape[1])), own


def profile(given: np.ndarray, series: Residuals, terms: Terms, span: int | None) -> tuple:
    """Return each series' coefficients, its flag and its screen."""
    units, line, own = _screened(given, series, terms, span)
    return basis.cosines(units).astype(null.KEY_TYPE), line, *own


def _veiled(sample: Sample) -> Any:
    """Mark the pairs of which a line or the covariates took enough to hide the rest of a shape."""
    terms, marks = sample.terms, False
    if terms.trend == "ct":
        line = unit(centred(terms.steps(sample.x.values.shape[1]).astype(float)))
        x, y = (np.vecdot(units_of(residuals(v, "c")), line) ** 2 for v in sample.given)
        marks = np.minimum(x, y) > _VEILING
    if terms.covariates is not None:
        marks = marks | (1 - np.maximum(sample.x.square, sample.y.square) > _VEILING)
    return marks


def glance(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Mark the pairs whose innovations a shared shape may spoil, and flag those with a line."""
    (_, x_line, x), (_, y_line, y) = (
        _screened(given, series, sample.terms, sample.span)
        for given, series in zip(sample.given, (sample.x, sample.y), strict=True)
    )
    usable = ~np.isnan(sample.x.square + sample.y.square)
    return screen.suspect(x, y, veiled=_veiled(sample), idle=_IDLE) & usable, x_line | y_line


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
    (a, x_line, *first), (b, y_line, *second) = sample.profiles
    x, y, steps = screen.Profile(*first), screen.Profile(*second), terms.steps(n)
    # Prewhitening takes out a shape such as growth, but leaves the variance that grew with it.
    widening = variance.widening(
        (x.innovations, y.innovations), (x.rate, y.rate), terms.ranks, always=sample.suspected
    )
    gain = widening[:, None]
    if terms.period or terms.covariates is not None:
        gain = gain / freedom_of_terms(terms, n)
    gain, each = np.sqrt(gain).astype(null.KEY_TYPE), []
    varying = widening > variance.NOTABLE if sample.suspected else widening != 1
    allowed = x_line | y_line | Allowed.VARIANCE * varying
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
    again = screen.suspect(x, y, r=(r, spread), veiled=_veiled(sample))
    again |= basis.alternating(x.rate, y.rate, steps)
    return each[0]._replace(again=again & ~np.isnan(r), others=tuple(each[1:]))
