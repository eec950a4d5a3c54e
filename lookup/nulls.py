"""Null distributions of r. One object gives both p-values and critical values, so they agree."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, ndtri

from critcorr import grid
from critcorr.cautions import ExtrapolationWarning, NoAnswerWarning, warn
from critcorr.elementwise import ARRAYS, FLOATS, Operations
from critcorr.sheets import ByLevel
from critcorr.tables import scale
from critcorr.tables.store import Folder

SHORTEST = {"surface": 8, "product": 5, "population": 5, "mcgregor": 3, "bartlett": 3}
_CHUNK = 8192  # Lookups at a time; the temporary arrays then stay in the cache.


class Null(ABC):
    """A symmetric distribution of r, or an array of them."""

    @abstractmethod
    def tail(self, size: np.ndarray) -> np.ndarray:
        """Return P(|r| >= size)."""

    @abstractmethod
    def bound(self, alpha: np.ndarray) -> np.ndarray:
        """Invert `tail`."""

    def pvalue(self, r: np.ndarray, alternative: str) -> np.ndarray:
        """Return the p-value of r."""
        both = self.tail(np.abs(r))
        if alternative == "two-sided":
            return both
        return np.where((r > 0) == (alternative == "greater"), both / 2, 1 - both / 2)

    def critical_value(self, alpha: np.ndarray, alternative: str) -> np.ndarray:
        """Return the r whose p-value is alpha. For "less" it is negative, for alpha below 1/2."""
        if alternative == "two-sided":
            return self.bound(alpha)
        sign = np.where((alpha <= 0.5) == (alternative == "greater"), 1, -1)
        return sign * self.bound(2 * np.minimum(alpha, 1 - alpha))


class TableNull(Null):
    """Linear between a table's levels, in the normal deviate against sqrt(-log(1 - r²)).

    Past the smallest level the two stay proportional. That is the tail model: it is nearly exact
    for white noise, and p falls without a floor.
    """

    def __init__(self, table: grid.Table, n: np.ndarray, r1: np.ndarray, r2: np.ndarray) -> None:
        self.table, self.point = table, (n, r1, r2)

    def _groups(self, n: np.ndarray, rows: np.ndarray) -> Iterator[tuple[tuple, np.ndarray]]:
        """Yield chunks of the rows, each between one pair of tabulated lengths."""
        sizes, which = np.unique(n[rows], return_inverse=True)
        between = [self.table.neighbours(int(size)) for size in sizes]
        for pair in dict.fromkeys(between):
            own = rows[np.array([each == pair for each in between])[which]]
            for start in range(0, len(own), _CHUNK):
                yield pair, own[start : start + _CHUNK]

    def _each(self, function: Callable[..., Any], value: np.ndarray) -> np.ndarray:
        if not (value.ndim or any(v.ndim for v in self.point)):
            one, n, r1, r2 = float(value), *map(float, self.point)
            if math.isnan(one + r1 + r2):
                return np.array(np.nan)
            curve = self.table.curve(FLOATS, self.table.neighbours(int(n)), n, r1, r2)
            return np.array(function(FLOATS, one, *curve))
        arrays = np.broadcast_arrays(value, *self.point)
        values, lengths, first, second = (array.ravel() for array in arrays)
        out = np.full(len(values), np.nan)
        for pair, rows in self._groups(lengths, np.flatnonzero(~np.isnan(values + first + second))):
            curve = self.table.curve(ARRAYS, pair, lengths[rows], first[rows], second[rows])
            out[rows] = function(ARRAYS, values[rows], *curve)
        return out.reshape(arrays[0].shape)

    def tail(self, size: np.ndarray) -> np.ndarray:
        return self._each(self._tail, size) * (size < 1)

    def bound(self, alpha: np.ndarray) -> np.ndarray:
        return self._each(self._bound, alpha)

    def _segment(self, xp: Operations, passed: Any, curve: ByLevel) -> tuple[Any, ...]:
        """Return two points (deviate, value) of the segment that follows `passed` levels.

        Before the first level and after the last, it runs from the origin.
        """
        z = self.table.deviates
        low, high = xp.clip(passed - 1, 0, len(z) - 1), xp.clip(passed, 0, len(z) - 1)
        inside = low != high
        return xp.take(z, low) * inside, curve(low) * inside, xp.take(z, high), curve(high)

    def _tail(self, xp: Operations, size: Any, length: Any, curve: ByLevel) -> Any:
        observed = (-length * xp.log1p(-xp.clip(size * size, 0, 1 - 2**-53))) ** 0.5
        levels, passed = len(self.table.deviates), 0
        for bit in reversed(range(levels.bit_length())):  # Bisection, in step for all pairs.
            further = xp.clip(passed + 2**bit, 0, levels)
            passed = xp.where(curve(further - 1) <= observed, further, passed)
        z0, u0, z1, u1 = self._segment(xp, passed, curve)
        return 2 * ndtr(-(z0 + (observed - u0) / (u1 - u0) * (z1 - z0)))

    def _bound(self, xp: Operations, alpha: Any, length: Any, curve: ByLevel) -> Any:
        wanted = -ndtri(alpha / 2)
        z0, u0, z1, u1 = self._segment(xp, xp.search(self.table.deviates, wanted), curve)
        value = u0 + (wanted - z0) / (z1 - z0) * (u1 - u0)
        return np.sqrt(-np.expm1(-value * value / length))


class BetaNull(Null):
    """McGregor's density for the product a of the coefficients; with a = 0, Student's law of r.

    Substituting 1 - r² = s (1 - a)² / (1 - a s)² into the density (Anděl and Antoch 1998, 1.6)
    leaves s distributed exactly as Beta(df / 2, 1 / 2) with df = N - 1. No quadrature is needed.
    """

    def __init__(self, df: np.ndarray, product: np.ndarray | float = 0.0) -> None:
        self.half = np.where(df > 0, df / 2, np.nan)
        self.product = np.where(df > 0, product, np.nan)

    def tail(self, size: np.ndarray) -> np.ndarray:
        a, gap = self.product, (1 - size) * (1 + size)
        s = 4 * gap / (np.sqrt((1 - a) ** 2 + 4 * a * gap) + 1 - a) ** 2
        return betainc(self.half, 0.5, np.where(size == 0, 1, np.minimum(s, 1)))

    def bound(self, alpha: np.ndarray) -> np.ndarray:
        a, s = self.product, betaincinv(self.half, 0.5, alpha)
        return np.minimum(np.sqrt((1 - s) * (1 - a * a * s)) / (1 - a * s), 1)


def _formula(method: str, trend: str, n: np.ndarray, a: np.ndarray) -> BetaNull:
    with np.errstate(divide="ignore", invalid="ignore"):
        if method == "bartlett":
            df = n * (1 - a) / (1 + a) - 2
            why = "n (1 - r1 r2) / (1 + r1 r2) - 2 leaves no degrees of freedom, or is infinite"
        else:
            shift = a * (4 - 3 * a) if trend == "n" else a * (6 - 5 * a)
            df = n + shift / (1 - a * a) - (1 if trend == "n" else 2)
            why = "McGregor's N is not a finite number above 1"
    df = np.where((np.abs(a) < 1) & (df > 0), df, np.nan)
    failed = np.isnan(df) & ~np.isnan(a)
    if failed.any():
        warn(
            f"method {method!r} has no answer for {failed.sum()} of {failed.size} cases, where "
            f"{why}. They are NaN; the tabulated methods answer them.",
            NoAnswerWarning,
        )
    return BetaNull(df, a if method == "mcgregor" else 0.0)


def _unsimulated(method: str, trend: str, n: np.ndarray, r1: np.ndarray, r2: np.ndarray) -> str:
    """Say what lies outside everything that the table's simulation produced, if anything does."""
    if method == "product" and (np.abs(r1 * r2) > 1 + 12 / n).any():
        return "r1 r2 exceeds 1 + 12/n in size, which AR(1) series hardly ever give"
    if method == "surface" and (np.maximum(r1, r2) > scale.ceiling(n, trend) + 1e-12).any():
        return "r1 or r2 exceeds the largest end-weighted estimate that a series of length n has"
    if method == "population":
        for rho in (r1, r2):
            gap = n * (1 - np.abs(rho))
            if ((gap > 0) & (gap < 0.01) & ((rho < 0) | (trend == "n"))).any():
                return "a coefficient lies within 0.01/n of ±1, where the stationary start is huge"
    return ""


def null_given(
    method: str, trend: str, n: np.ndarray, r1: np.ndarray, r2: np.ndarray, tables: Folder
) -> Null:
    """Return the null distribution of r given the length and two autocorrelations."""
    if method in ("bartlett", "mcgregor"):
        return _formula(method, trend, n, r1 * r2)
    if outside := _unsimulated(method, trend, n, r1, r2):
        warn(f"{outside}; the {method} table is extrapolated there", ExtrapolationWarning)
    return TableNull(grid.table(method, trend, tables), n, r1, r2)
