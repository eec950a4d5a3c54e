"""Which library a value is from, told without importing any."""

from typing import TYPE_CHECKING, TypeGuard

from critcorr.aliases import DataArray, Dataset, Frame

if TYPE_CHECKING:
    import pandas as pd


def is_pandas(value: object) -> TypeGuard["pd.Series | pd.DataFrame"]:
    """Whether a value is one of pandas'."""
    return hasattr(value, "iloc")


def is_frame(value: object) -> TypeGuard[Frame]:
    """Whether a value is a table of named columns: of pandas, polars or Arrow."""
    return hasattr(value, "columns") and (is_pandas(value) or hasattr(value, "to_pandas"))


def is_xarray(value: object) -> TypeGuard[DataArray | Dataset]:
    """Whether a value is one of xarray's."""
    return type(value).__module__.startswith("xarray.")
