"""The null distributions of the papers' tests, given a length and two lag-1 autocorrelations."""

from collections.abc import Callable
from functools import partial

import numpy as np

from critcorr.cautions import Caution, ExtrapolationWarning, NoAnswerWarning
from critcorr.tables import scale
from critcorr.tables.store import Folder
from critcorr.tabulated import levels
from critcorr.tabulated.levels import Point
from critcorr.tabulated.nulls import BetaNull, Null
from critcorr.tabulated.table import Table, table

_WIDEST_LADDER = 3  # The shipped lengths are at most twice apart. Past three times, errors show.
_LAST_PRODUCT_CELL = 12  # In units of 1/n past 1. The simulation hardly ever gets further.
_CLOSEST_TO_ROOT = 0.01  # In units of 1/n: the population table's last stationary coefficient.
_ROUNDING = 1e-12


class TableNull(Null):
    """The null distribution that a table holds."""

    def __init__(self, table: Table, point: Point) -> None:
        self.table, self.point = table, point

    def tail(self, size: np.ndarray) -> np.ndarray:
        return levels.tail(self.table, self.point, size)

    def bound(self, alpha: np.ndarray) -> np.ndarray:
        return levels.bound(self.table, self.point, alpha)


def _formula(name: str, trend: str, point: Point) -> BetaNull:
    """Return Student's distribution at Bartlett's effective length; or McGregor's density, with N
    as Anděl and Antoch (1998, section 1) print it. For "partial", n is the degrees of freedom."""
    n, a = point[0], point[1] * point[2]
    if name == "partial":
        return BetaNull(n)
    shift, lost = (a * (4 - 3 * a), 1) if trend == "n" else (a * (6 - 5 * a), 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        df = n * (1 - a) / (1 + a) - 2 if name == "bartlett" else n + shift / (1 - a * a) - lost
    return BetaNull(np.where(np.abs(a) < 1, df, np.nan), 0.0 if name == "bartlett" else a)


def null_of(name: str, trend: str, folder: Folder) -> Callable[[Point], Null]:
    """Return what gives a named method's null distribution. It holds its table, and pickles."""
    if name in _OUTSIDE:
        return partial(TableNull, table(name, trend, folder))
    return partial(_formula, name, trend)


def _outside_surface(trend: str, n: np.ndarray, r1: np.ndarray, r2: np.ndarray) -> str:
    if (np.maximum(r1, r2) > scale.ceiling(n, trend) + _ROUNDING).any():
        return "r1 or r2 exceeds the largest end-weighted estimate that a series of length n has"
    return ""


def _outside_product(trend: str, n: np.ndarray, r1: np.ndarray, r2: np.ndarray) -> str:
    if (np.abs(r1 * r2) > 1 + _LAST_PRODUCT_CELL / n).any():
        limit = f"1 + {_LAST_PRODUCT_CELL}/n"
        return f"r1 r2 exceeds {limit} in size, which AR(1) series hardly ever give"
    return ""


def _outside_population(trend: str, n: np.ndarray, r1: np.ndarray, r2: np.ndarray) -> str:
    for rho in (r1, r2):
        gap = n * (1 - np.abs(rho))
        if ((gap > 0) & (gap < _CLOSEST_TO_ROOT) & ((rho < 0) | (trend == "n"))).any():
            near = f"{_CLOSEST_TO_ROOT}/n of ±1"
            return f"a coefficient lies within {near}, where the stationary start is huge"
    return ""


_OUTSIDE = {
    "surface": _outside_surface,
    "product": _outside_product,
    "population": _outside_population,
}
_NO_VALUE = {
    "mcgregor": "McGregor's N is not a finite number above 1",
    "bartlett": "n (1 - r1 r2) / (1 + r1 r2) - 2 leaves no degrees of freedom, or is infinite",
}


def cautions_at(name: str, trend: str, folder: Folder, point: Point) -> list[Caution]:
    """Say where a table was not simulated, or where a formula has no value."""
    if name in _NO_VALUE:
        failed = np.isnan(_formula(name, trend, point).half) & ~np.isnan(sum(point))
        message = (
            f"method {name!r} has no answer for {failed.sum()} of {failed.size} cases, where "
            f"{_NO_VALUE[name]}. They are NaN; the tabulated methods answer them."
        )
        return [Caution(message, NoAnswerWarning)] if failed.any() else []
    phrases = []
    if name in _OUTSIDE and (where := _OUTSIDE[name](trend, *point)):
        phrases.append(f"{where}; the {name} table is extrapolated there")
    if name in _OUTSIDE and folder is not None:
        lookup, lengths = table(name, trend, folder), np.unique(point[0])
        phrases += [
            f"{lookup.path} has no length between {low} and {high}, so the result is a rough "
            "interpolation; generate the length you need"
            for low, high in {lookup.neighbours(int(n)) for n in lengths[~np.isnan(lengths)]}
            if high > _WIDEST_LADDER * low
        ]
    return [Caution(message, ExtrapolationWarning) for message in phrases]
