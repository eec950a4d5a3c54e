"""Covariates, in any of the forms that users give them, as named single series."""

from collections.abc import Hashable, Mapping

import numpy as np

from critcorr import arguments
from critcorr.aliases import Columns, TimeSeries
from critcorr.arguments import is_frame
from critcorr.inputs.unpacking import as_pandas

MOST_COVARIATES = 100  # Fitting them takes the square of their number.


class Named(dict[str, TimeSeries]):
    """Covariates under the names that messages give them."""


def _each(covariates: Columns, axis: int | None) -> list[tuple[Hashable, TimeSeries]]:
    """Return each covariate with its own name, or None."""
    if is_frame(covariates):
        return list(as_pandas("covariates", covariates).items())
    if isinstance(covariates, Mapping):  # An xarray Dataset is one.
        return list(covariates.items())
    if isinstance(covariates, list | tuple) and all(np.ndim(each) for each in covariates):
        return [(getattr(each, "name", None), each) for each in covariates]
    if not hasattr(covariates, "dims") and (array := np.asanyarray(covariates)).ndim == 2:
        columns = np.moveaxis(array, 0 if axis in (0, None) else -1, -1)
        return [(None, column) for column in columns]
    return [(getattr(covariates, "name", None), covariates)]


def require_few(count: int) -> None:
    """Refuse more covariates than can be fitted."""
    if count > MOST_COVARIATES:
        raise ValueError(
            f"there are {count:,} covariates, and the limit is {MOST_COVARIATES}. An array of them "
            "has time along `axis`; a list holds one series an item; a categorical one counts once "
            "for each category but the first"
        )


def _is_categorical(series: TimeSeries) -> bool:
    if getattr(getattr(series, "dtype", None), "name", None) == "category":
        return True
    values = np.asarray(series)
    return values.dtype.kind in "USOT" and any(isinstance(v, str | bytes) for v in values)


def columns_of(name: str, series: TimeSeries) -> dict[str, np.ndarray]:
    """Return a covariate's numbers, or a categorical one's dummies, NaN where it is missing.

    They are copies, so that a lazy result does not see later edits.
    """
    if not _is_categorical(series):
        return {
            name: (series if np.ma.isMaskedArray(series) else arguments.real(name, series)).copy()
        }
    import pandas as pd

    values = np.array(series, object)
    values[np.ma.getmask(series)] = None
    codes, categories = pd.factorize(values)
    if len(categories) > MOST_COVARIATES + 1:
        raise ValueError(
            f"{name} is text or categorical, with {len(categories):,} different values, and the "
            f"limit is {MOST_COVARIATES + 1}; if it holds numbers, convert it with .astype(float)"
        )
    each = range(1, max(len(categories), 2))  # One category is a constant, and is refused as that.
    keys = [name, *(f"{name}, category {k + 1}" for k in each[1:])]
    return {key: np.where(codes < 0, np.nan, codes == k) for key, k in zip(keys, each, strict=True)}


def named_covariates(covariates: Columns | None, axis: int | None) -> Named:
    """Return each covariate under the name that messages give it."""
    if isinstance(covariates, Named):
        return covariates
    each = [] if covariates is None else _each(covariates, axis)
    require_few(len(each))
    named = Named()
    for number, (given_name, series) in enumerate(each, 1):
        name = f"covariate {given_name!r}"
        name = (
            f"covariate {number}"
            if given_name is None or given_name == "" or name in named
            else name
        )
        if np.ndim(series) != 1:
            raise ValueError(f"{name} must be one series, not of shape {np.shape(series)}")
        named[name] = series
    return named
