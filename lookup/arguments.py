"""Checks of arguments. Each refusal names the argument and the value.

Which library a value is from is told without importing any.
"""

import itertools
import numbers
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, TypeGuard, TypeVar

import numpy as np

from critcorr.aliases import ArrayLike, DataArray, Dataset, Frame, TimeSeries
from critcorr.messages import option

if TYPE_CHECKING:
    import pandas as pd
    from dask.array import Array

LONGEST = 10**7  # Values in a series. The tables' carry-over to long series is checked this far.
SAME_LABEL = 2 * np.finfo(np.float32).eps  # Of the largest: single precision moves a label less.
ALTERNATIVES = ("two-sided", "greater", "less")

Item = TypeVar("Item")


def is_pandas(value: object) -> TypeGuard["pd.Series | pd.DataFrame"]:
    """Whether a value is one of pandas'."""
    return hasattr(value, "iloc")


def is_frame(value: object) -> TypeGuard[Frame]:
    """Whether a value is a table of named columns: of pandas, polars or Arrow."""
    return hasattr(value, "columns") and (is_pandas(value) or hasattr(value, "to_pandas"))


def is_xarray(value: object) -> TypeGuard[DataArray | Dataset]:
    """Whether a value is one of xarray's."""
    return type(value).__module__.startswith("xarray.")


def is_lazy(array: object) -> TypeGuard["Array"]:
    """Whether an array is backed by dask."""
    return getattr(array, "chunks", None) is not None


def _named(name: str) -> str:
    return option(name) if name.isidentifier() else name


def choice(name: str, value: object, allowed: Collection[str]) -> None:
    """Refuse a value that is not one of the allowed words."""
    if not (isinstance(value, str) and value in allowed):
        raise ValueError(
            _named(name) + f" must be one of {', '.join(map(repr, allowed))}, not {value!r}"
        )


def flag(name: str, value: object) -> None:
    """Refuse a value that is not True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(_named(name) + f" must be True or False, not {value!r}")


def at_most(name: str, values: Iterable[Item], most: int) -> list[Item]:
    """Return an iterable's values, refusing too many before they are made."""
    if len(taken := list(itertools.islice(values, most + 1))) > most:
        raise ValueError(_named(name) + f" must hold at most {most:,} values")
    return taken


def real(name: str, value: TimeSeries) -> np.ndarray:
    """Return an array of real numbers, uncopied if it is one. Masked or absent entries are NaN."""
    if isinstance(value, range) and value[LONGEST:]:
        raise ValueError(f"{name} is past the limit of {LONGEST:,} values")
    if np.ma.isMaskedArray(value):
        return np.where(np.ma.getmaskarray(value), np.nan, real(name, value.data))
    try:
        if is_pandas(value) and np.asarray(value).dtype == object:  # pandas' own NA
            value = value.astype(object).where(value.notna(), np.nan)
        array = np.asarray(value)
        if array.dtype == object and not any(isinstance(v, str | bytes) for v in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype} values")
    return array


def within(name: str, value: ArrayLike, low: float, high: float) -> np.ndarray:
    """Return floats that are NaN or finite and from `low` to `high`."""
    array = real(name, value).astype(float, copy=False)
    outside = (array < low) | (array > high) | np.isinf(array)
    if outside.any():
        span = "be finite" if np.isinf(high) else f"lie from {low:g} to {high:g}"
        raise ValueError(_named(name) + f" must {span}, not {array[outside].flat[0]:g}")
    return array


def level(name: str, value: ArrayLike) -> np.ndarray:
    """Return probabilities strictly between 0 and 1."""
    array = real(name, value).astype(float, copy=False)
    inside = (array > 0) & (array < 1)
    if not inside.all():
        raise ValueError(
            _named(name) + f" must lie strictly between 0 and 1, not {array[~inside].flat[0]}"
        )
    return array


def tails(alternative: str) -> int:
    """Return the number of tails in which a test rejects. They share its level equally."""
    return 2 if alternative == "two-sided" else 1


def alpha_of(confidence_level: ArrayLike, alternative: str) -> float:
    """Return the level of the test that gives an interval."""
    confidence = level("confidence_level", confidence_level)
    if confidence.ndim or (confidence <= 0.5 and alternative != "two-sided"):
        raise ValueError("confidence_level must be one number, over 0.5 for a one-sided test")
    return 1 - float(confidence)


def lengths(value: ArrayLike, shortest: int) -> np.ndarray:
    """Return whole numbers from `shortest` to LONGEST."""
    array = real("n", value)
    good = (array >= shortest) & (array <= LONGEST) & (array == np.floor(array))
    if not good.all():
        raise ValueError(
            option("n")
            + f" must be a whole number from {shortest} to {LONGEST:,}, not {array[~good].flat[0]}"
        )
    return array.astype(np.int64, copy=False)


def count(name: str, value: float, least: int) -> int:
    """Return one whole number of at least `least`."""
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (number and value >= least and value % 1 == 0):
        raise ValueError(
            _named(name) + f" must be a whole number of at least {least}, not {value!r}"
        )
    return int(value)


def period(value: float) -> float:
    """Return the steps in a cycle, as an int if they are whole."""
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (number and 2 <= value <= LONGEST):
        raise ValueError(option("period") + f" must be a number of at least 2 steps, not {value!r}")
    return float(value) if value % 1 else int(value)


def whole(name: str, value: float) -> int:
    """Return one whole number of either sign."""
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (number and abs(value) <= LONGEST and value % 1 == 0):
        raise ValueError(
            _named(name)
            + f" must be a whole number of steps, up to {LONGEST:,} in size, not {value!r}"
        )
    return int(value)


def one_series(name: str, value: ArrayLike) -> np.ndarray:
    """Return one complete series as floats."""
    array = real(name, value).astype(float, copy=False)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one series, not an array of shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has missing or infinite values; drop or fill them first")
    return array
