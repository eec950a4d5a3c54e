"""The methods whose law of r is a formula in n and a = r1 r2: Bartlett's and McGregor's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from critcorr.cautions import Caution, NoAnswerWarning
from critcorr.methods import lag_one
from critcorr.methods.nulls import BetaNull
from critcorr.methods.record import Law, Method
from critcorr.tables.store import Folder


def _beta(df: np.ndarray, a: np.ndarray, product: np.ndarray | float) -> BetaNull:
    return BetaNull(np.where(np.abs(a) < 1, df, np.nan), product)


def _bartlett(trend: str, keys: np.ndarray) -> BetaNull:
    """Student's law at Bartlett's effective length."""
    n, r1, r2 = lag_one.point_of(keys)
    a = r1 * r2
    with np.errstate(divide="ignore", invalid="ignore"):
        return _beta(n * (1 - a) / (1 + a) - 2, a, 0.0)


def _mcgregor(trend: str, keys: np.ndarray) -> BetaNull:
    """McGregor's density, with N as Anděl and Antoch (1998, section 1) print it."""
    n, r1, r2 = lag_one.point_of(keys)
    a = r1 * r2
    shift, lost = (a * (4 - 3 * a), 1) if trend == "n" else (a * (6 - 5 * a), 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return _beta(n + shift / (1 - a * a) - lost, a, a)


def _formula(name: str, null: Callable[..., BetaNull], fails: str, **record: Any) -> Method:
    """Return the record of a formula, which has no value where `fails` says."""

    def law(trend: str, folder: Folder) -> Law:
        return partial(null, trend)

    def doubts(trend: str, folder: Folder, *point: np.ndarray) -> list[Caution]:
        keys = lag_one.keys_of(*point)
        failed = np.isnan(null(trend, keys).half) & ~np.isnan(keys).any(axis=-1)
        message = (
            f"method {name!r} has no answer for {failed.sum()} of {failed.size} cases, where "
            f"{fails}. They are NaN; the tabulated methods answer them."
        )
        return [Caution(message, NoAnswerWarning)] if failed.any() else []

    shared: dict[str, Any] = {"shortest": 3, "estimator": "acf", "measure": lag_one.measure}
    return Method(name=name, assumes=lag_one.ASSUMES, law=law, doubts=doubts, **shared, **record)


MCGREGOR = _formula(
    "mcgregor",
    _mcgregor,
    "McGregor's N is not a finite number above 1",
    help="McGregor's approximate density, for comparison with the literature",
    trends=("n", "c"),
)
BARTLETT = _formula(
    "bartlett",
    _bartlett,
    "n (1 - r1 r2) / (1 + r1 r2) - 2 leaves no degrees of freedom, or is infinite",
    help="the usual effective sample size; too strict for persistent series",
    trends=("c",),
)
