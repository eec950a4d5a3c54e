"""The analytic reference that makes tabulated critical values nearly flat.

The *score* of a correlation r is r / sqrt(1 - r²) times the root of an effective length. It is
close to a standard normal for long series and tends to a limit as both series approach a unit
root. The generator bins it and the lookup interpolates it. The files hold plain critical values,
so nothing here is part of their format.
"""

from typing import Any, TypeAlias

import numpy as np

Values: TypeAlias = Any  # Arrays or single numbers, in any mixture: these formulas serve both.

# How far from r1 r2 = 1, in units of 1/n, the effective length turns from falling to fading.
# Least-squares slopes and true coefficients pass or reach 1; the end-weighted estimate does not.
SOFTNESS = {"product": 4.0, "population": 4.0, "surface": 0.01, "trend": 4.0}


def effective_length(n: Values, product: Values, softness: float) -> Values:
    """Return Bartlett's n (1 - r1 r2) / (1 + r1 r2), kept positive and finite at and past ±1."""
    gap, room = n * (1 - product), n * (1 + product)
    total = abs(gap) + (gap * gap + softness**2) ** 0.5
    # For a negative gap the sum gap + root would cancel, so it is written as a ratio.
    # Masks choose between the two, because this serves single floats as well as arrays.
    soft = total * (gap >= 0) + softness**2 / total * (gap < 0)
    return 0.5 * n * soft / (room * room + 4) ** 0.5


def ceiling(n: Values, trend: str) -> Values:
    """Return the largest end-weighted estimate: that of the slowest cosine the trend leaves."""
    return np.cos((np.pi if trend == "c" else 2 * np.pi) / n)


def stretch(estimate: Values, top: Values) -> Values:
    """Map an estimate's range [-1, top] onto [-1, 1]."""
    return 2 * (estimate + 1) / (top + 1) - 1


def unstretch(stretched: Values, top: Values) -> Values:
    """Invert `stretch`."""
    return 0.5 * (stretched + 1) * (top + 1) - 1
