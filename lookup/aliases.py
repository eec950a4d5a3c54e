"""Names for the types of the public arguments and results. Nothing is imported for them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

# One number for one pair, an array for a batch, and a DataArray for xarray input. A union of those
# would make every caller narrow it first.
Numbers: TypeAlias = Any
# "DJF", "Nov-Mar" or (12, 1, 2); or two of those, for x and y.
Months: TypeAlias = str | int | Sequence[str | int | Sequence[str | int]] | None
Periods: TypeAlias = tuple[float | None, float | None]  # The shortest and the longest, in steps.

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    # One series or many. Frames of polars and Arrow are taken too.
    TimeSeries: TypeAlias = ArrayLike | pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset
    Columns: TypeAlias = TimeSeries | Sequence[TimeSeries] | Mapping[str, TimeSeries]
    Index: TypeAlias = pd.Index
    DataArray: TypeAlias = xr.DataArray
    Values: TypeAlias = np.ndarray | xr.DataArray  # Series with time last.
    Alike = TypeVar("Alike", np.ndarray, xr.DataArray)  # The same, where one kind goes in and out.
else:
    Alike = ArrayLike = Axes = Columns = DataArray = Figure = Index = TimeSeries = Values = Any

__all__ = [
    "Alike",
    "ArrayLike",
    "Axes",
    "Columns",
    "DataArray",
    "Figure",
    "Index",
    "Months",
    "Numbers",
    "Periods",
    "TimeSeries",
    "Values",
]
