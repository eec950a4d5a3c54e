"""What a user asks of the pairing of series."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from critcorr.aliases import Columns, Months, TimeSeries

ALIGNS = ("mean", "interpolate")
ALONE = object()  # In place of x, for a question about y alone.


class Request(NamedTuple):
    """How the user asked for the series to be paired."""

    axis: int | None = 0
    dim: Hashable | None = None
    nan_policy: str = "omit"
    keep_sentinels: bool = False
    align: str | None = None
    covariates: Columns | None = None
    lag: int = 0
    months: Months = None
    period: float | None = None  # If there is one, the times must be even.
    searching: bool = False  # Whether other lags than `lag` will be tried.
    crossed: bool = False  # Whether every column of a frame x will meet every column of y.
    # Further series that broadcast with x and y. Each name ends in the x or y that it is like.
    others: Mapping[str, TimeSeries] | None = None
