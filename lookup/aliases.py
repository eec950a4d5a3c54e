"""Names for the types of the public arguments and results. Nothing is imported for them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

# One number for one pair, an array for a batch, and a DataArray for xarray input. A union of those
# would make every caller narrow it first.
Numbers: TypeAlias = Any
# "DJF", "Nov-Mar" or (12, 1, 2); or two of those, for x and y.
Months: TypeAlias = str | int | Sequence[str | int | Sequence[str | int]] | None
Periods: TypeAlias = tuple[float | None, float | None]  # The shortest and the longest, in steps.
# A time as a user names it: a row, a year, text, (year, month), or a date of any library.
Moment: TypeAlias = Any

if TYPE_CHECKING:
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
    Dataset: TypeAlias = xr.Dataset
    Frame: TypeAlias = pd.DataFrame
else:
    ArrayLike = Axes = Columns = DataArray = Dataset = Figure = Frame = Index = TimeSeries = Any

__all__ = [
    "ArrayLike",
    "Axes",
    "Columns",
    "DataArray",
    "Dataset",
    "Figure",
    "Frame",
    "Index",
    "Moment",
    "Months",
    "Numbers",
    "Periods",
    "TimeSeries",
]
