"""Covariates, in any of the forms that users give them, as named single series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from critcorr.inputs.frames import as_pandas, is_frame

MOST_COVARIATES = 100  # Fitting them takes the square of their number.


def _each(covariates: Any, axis: int | None) -> list[tuple[Any, Any]]:
    """Return each covariate with its own name, or None."""
    if is_frame(covariates):
        return list(as_pandas("covariates", covariates).items())
    if isinstance(covariates, Mapping):  # An xarray Dataset is one.
        return list(covariates.items())
    if isinstance(covariates, list | tuple) and all(np.ndim(each) for each in covariates):
        return [(getattr(each, "name", None), each) for each in covariates]
    if np.ndim(covariates) == 2 and not hasattr(covariates, "dims"):
        columns = np.moveaxis(np.asanyarray(covariates), 0 if axis in (0, None) else -1, -1)
        return [(None, column) for column in columns]
    return [(getattr(covariates, "name", None), covariates)]


def named_covariates(covariates: Any, axis: int | None) -> dict[str, Any]:
    """Return each covariate under the name that messages give it."""
    each = [] if covariates is None else _each(covariates, axis)
    if len(each) > MOST_COVARIATES:
        raise ValueError(
            f"there are {len(each):,} covariates, and the limit is {MOST_COVARIATES}. An array of "
            "them has time along `axis`; a list holds one series an item"
        )
    named: dict[str, Any] = {}
    for number, (own, series) in enumerate(each, 1):
        name = f"covariate {own!r}"
        name = f"covariate {number}" if own is None or own == "" or name in named else name
        if np.ndim(series) != 1:
            raise ValueError(f"{name} must be one series, not of shape {np.shape(series)}")
        named[name] = series
    return named
