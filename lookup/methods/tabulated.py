"""The methods that look r up in a simulated table: surface, product and population."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from critcorr.cautions import Caution, ExtrapolationWarning
from critcorr.interpolation import levels
from critcorr.interpolation.table import Table, table
from critcorr.methods import lag_one
from critcorr.methods.nulls import Null
from critcorr.methods.record import Law, Method
from critcorr.tables import scale
from critcorr.tables.store import Folder

_WIDEST_LADDER = 3  # The shipped lengths are at most twice apart. Past three times, errors show.
_LAST_PRODUCT_CELL = 12  # In units of 1/n past 1. The simulation hardly ever gets further.
_CLOSEST_TO_ROOT = 0.01  # In units of 1/n: the population table's last stationary coefficient.
_ROUNDING = 1e-12


class TableNull(Null):
    """The law of r that a table holds."""

    def __init__(self, table: Table, keys: np.ndarray) -> None:
        self.table, self.point = table, lag_one.point_of(keys)

    def tail(self, size: np.ndarray) -> np.ndarray:
        return levels.tail(self.table, self.point, size)

    def bound(self, alpha: np.ndarray) -> np.ndarray:
        return levels.bound(self.table, self.point, alpha)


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


def _tabulated(name: str, outside: Callable[..., str], **record: Any) -> Method:
    """Return the record of the method that reads a table. `outside` names unsimulated keys."""

    def law(trend: str, folder: Folder) -> Law:
        return partial(TableNull, table(name, trend, folder))

    def doubts(trend: str, folder: Folder, n: np.ndarray, *rho: np.ndarray) -> list[Caution]:
        said = []
        if where := outside(trend, n, *rho):
            said.append(f"{where}; the {name} table is extrapolated there")
        if folder is not None:
            own = table(name, trend, folder)
            said += [
                f"{own.path} has no length between {low} and {high}, so the result is a rough "
                "interpolation; generate the length you need"
                for low, high in {own.neighbours(int(length)) for length in np.unique(n)}
                if high > _WIDEST_LADDER * low
            ]
        return [Caution(message, ExtrapolationWarning) for message in said]

    return Method(name=name, assumes=lag_one.ASSUMES, law=law, doubts=doubts, **record)


SURFACE = _tabulated(
    "surface",
    _outside_surface,
    help="a table by both autocorrelations; the most exact for AR(1) series and random walks",
    trends=("c", "ct"),
    shortest=8,
    estimator="end-weighted",
    measure=lag_one.measure,
)
PRODUCT = _tabulated(
    "product",
    _outside_product,
    help="a table by the product of the autocorrelations (Nakamura et al. 1976)",
    trends=("c",),
    shortest=5,
    estimator="least-squares",
    measure=lag_one.measure,
    largest_autocorrelation=1e6,  # A least-squares slope can exceed 1.
)
POPULATION = _tabulated(
    "population",
    _outside_population,
    help="a table by the true AR(1) coefficients, where they are known",
    trends=("n", "c"),
    shortest=5,
    estimator="end-weighted",
    measure=None,
)
