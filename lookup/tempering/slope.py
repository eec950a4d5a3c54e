"""The slopes b at which y - b x seems unrelated to x.

The model of that residual is a linear filter. So once it is fitted, its fast look is linear in b,
and the slopes at which the look's r is at its critical value solve a quadratic.
"""

import numpy as np

from critcorr.constants import SLOPE_PASSES
from critcorr.measuring.pairs import Pairs, rows_of
from critcorr.series.bands import WHOLE, Band
from critcorr.tempering.fit import Design
from critcorr.tempering.looks import (
    Tempered,
    ar_coefficients_of,
    recoloured,
    temper,
    unit,
    with_past,
)
from critcorr.tempering.null import LooksNull
from critcorr.tempering.pair import looks_type, one_look, pair
from critcorr.tempering.rows import fit_rows

# The look of y - (slope + t scale) x is v - t u, and that of x is a, of unit length.
QUADRATIC = np.dtype(
    [
        *((name, float) for name in ("slope", "scale", "au", "av", "uu", "uv", "vv")),
        ("look", looks_type(1)),
    ]
)


def quadratics(
    pairs: Pairs,
    x: Tempered,
    design: Design,
    start: np.ndarray,
    prewhiten: bool,
    band: Band,
    compiled: bool,
) -> np.ndarray:
    """Return the record of each pair, given x tempered and a first guess at the slope."""
    given, y = rows_of(pairs.x, pairs.left), rows_of(pairs.y, pairs.right)
    out, slope = np.zeros(len(start), QUADRATIC), start
    for _ in range(SLOPE_PASSES):
        with np.errstate(invalid="ignore"):  # Infinite values leave no answer, as the test says.
            fits = fit_rows(y - slope[:, None] * given, design, compiled, given)
        fast = ar_coefficients_of(fits)[:, :1] * (not prewhiten and band == WHOLE)
        both = (recoloured(fits, fast, band, prewhiten, k, compiled)[0] for k in range(2))
        shared = (with_past(fits) if prewhiten else fits.present) & rows_of(x.present, pairs.left)
        v, u = (fits.spread(look)[:, 0].astype(float) * shared for look in both)
        a = unit(rows_of(x.looks[:, 0], pairs.left).astype(float) * shared)
        out["au"], out["av"] = np.vecdot(a, u), np.vecdot(a, v)
        out["uu"], out["uv"], out["vv"] = np.vecdot(u, u), np.vecdot(u, v), np.vecdot(v, v)
        of_rest, of_x = fits.deviations.T
        out["slope"], out["scale"] = slope, of_rest / np.where(of_x, of_x, 1)
        slope = uncorrelating(out)
    rest = temper(fits, prewhiten, band, compiled=compiled)
    out["look"] = one_look(pair(x, rest, pairs._replace(right=np.arange(len(start)))), 0)
    out["look"]["r"] = np.where(x.series.any(axis=(1, 2)), 0, np.nan)[pairs.left, None]
    return out


def uncorrelating(quadratic: np.ndarray) -> np.ndarray:
    """Return the slope at which the two looks are uncorrelated."""
    return quadratic["slope"] + quadratic["scale"] * quadratic["av"] / np.where(
        quadratic["au"] > 0, quadratic["au"], np.inf
    )


def accepted(quadratic: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the slopes that a one-sided level accepts on each side."""
    c = LooksNull(quadratic["look"]).margins(np.array(level))[0] ** 2
    square, half, constant = (
        quadratic[first] * quadratic[second] - c * quadratic[both]
        for first, second, both in (("au", "au", "uu"), ("au", "av", "uv"), ("av", "av", "vv"))
    )
    # If x has nothing but shapes, any slope goes. If the residual has nothing else, one does.
    exact = (quadratic["vv"] == 0) & ~np.isnan(quadratic["look"]["r"][..., 0])
    root, bounded = np.sqrt(np.maximum(half * half - square * constant, 0)), square > 0
    low, high = (
        np.where(
            bounded | exact,
            quadratic["slope"]
            + quadratic["scale"] * (half + side * root) / np.where(bounded, square, 1),
            side * np.inf,
        )
        for side in (-1, 1)
    )
    return low, high
