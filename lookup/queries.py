"""Critical values and p-values from summary numbers, and the tables as data frames."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from critcorr import arguments
from critcorr.nulls import SHORTEST, Null, null_given
from critcorr.tables import store

if TYPE_CHECKING:
    import pandas as pd


def _null(
    value: np.ndarray, point: tuple, method: str, trend: str, alternative: str, tables: store.Folder
) -> Null:
    arguments.check_test(method, trend, alternative)
    if method not in SHORTEST:
        raise ValueError(f"method {method!r} needs the series themselves: call critcorr.pearsonr")
    limit = 1e6 if method == "product" else 1  # A least-squares slope can exceed 1.
    n = arguments.lengths(point[0], SHORTEST[method])
    r1 = arguments.within("r1", point[1], -limit, limit)
    r2 = arguments.within("r2", point[2], -limit, limit)
    try:
        np.broadcast(value, n, r1, r2)
    except ValueError:
        raise ValueError(
            f"n, r1 and r2 have shapes {n.shape}, {r1.shape} and {r2.shape}, and r or alpha has "
            f"{value.shape}: they do not broadcast together"
        ) from None
    return null_given(method, trend, n, r1, r2, tables)


def critical_value(
    n: ArrayLike,
    r1: ArrayLike,
    r2: ArrayLike,
    alpha: ArrayLike = 0.05,
    *,
    method: str = "product",
    trend: str = "c",
    alternative: str = "two-sided",
    tables: store.Folder = None,
) -> Any:
    """Return the correlation that two unrelated AR(1) series pass with probability `alpha`.

    Every numeric argument broadcasts, and NaN in `r1` or `r2` gives NaN.

    Parameters
    ----------
    n : length of the series, up to 10**7; from 5 for the tables (8 for "surface").
    r1, r2 : lag-1 autocorrelations, of the kind that `method` is keyed on.
    method : "product" (least-squares slopes), "surface" (end-weighted estimates), "population"
        (the true coefficients), "mcgregor" or "bartlett" (either).
    trend : "n" (mean known to be zero), "c" (mean fitted) or "ct" (mean and line fitted).
    alternative : "two-sided" rejects when |r| is above the result, "greater" when r is above it
        and "less" when r is below it; the result is then negative.
    tables : a folder of tables that you generated, in place of the shipped ones.

    Examples
    --------
    >>> print(f"{critical_value(30, 0.8, 0.7):.2f}")
    0.64
    """
    level = arguments.level("alpha", alpha)
    null = _null(level, (n, r1, r2), method, trend, alternative, tables)
    return null.critical_value(level, alternative)[()]


def pvalue(
    r: ArrayLike,
    n: ArrayLike,
    r1: ArrayLike,
    r2: ArrayLike,
    *,
    method: str = "product",
    trend: str = "c",
    alternative: str = "two-sided",
    tables: store.Folder = None,
) -> Any:
    """Return the p-value of the correlation `r`. It inverts `critical_value`, which see.

    Below the smallest tabulated level, 1e-4, the squared normal deviate of p is taken to grow in
    proportion to -log(1 - r²).

    Examples
    --------
    >>> print(f"{pvalue(0.5, 30, 0.8, 0.7):.2f}")
    0.18
    """
    observed = arguments.within("r", r, -1, 1)
    null = _null(observed, (n, r1, r2), method, trend, alternative, tables)
    return null.pvalue(observed, alternative)[()]


def load_table(name: str = "product", *, tables: store.Folder = None) -> "pd.DataFrame":
    """Return the table "product", "population" or "surface", with its metadata in `attrs`.

    Examples
    --------
    >>> table = load_table("population")
    >>> row = table.query("n == 30 and trend == 'c' and rho_x == rho_y == 0.9 and alpha == 0.05")
    >>> print(f"{row.critical_value.item():.2f}")
    0.71
    """
    rows, metadata = store.read_table(name, tables)
    frame = rows.cast(store.SCHEMAS[name]).to_pandas()
    frame.attrs = metadata
    return frame
