"""Every pair of a data frame's columns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr.batches import run_pairs
from critcorr.inputs import arguments
from critcorr.inputs.arrays import numbers
from critcorr.inputs.pairs import Pairs
from critcorr.methods.options import Options
from critcorr.tables.store import Folder

if TYPE_CHECKING:
    import pandas as pd

MOST_COLUMNS = 5000  # That is 12.5 million pairs, and a result of about 1 GB.
_COLUMNS = ("statistic", "pvalue", "pvalue_adjusted", "n", "n_dropped", "r1", "r2")


def pairwise(
    frame: Any,
    *,
    method: str = "surface",
    trend: str = "c",
    alternative: str = "two-sided",
    nan_policy: str = "omit",
    period: int | None = None,
    order: int | None = None,
    check: bool = False,
    tables: Folder = None,
) -> "pd.DataFrame":
    """Test every pair of columns, up to 5000 of them. The rows of `frame` are times.

    Parameters
    ----------
    frame : DataFrame
        One series a column.
    method, trend, alternative, nan_policy, period, order, check, tables
        As in `pearsonr`. By default each pair uses the times that both columns have.

    Returns
    -------
    DataFrame
        One row a pair: the column names `x` and `y`, `statistic`, `pvalue`, `pvalue_adjusted`,
        `n`, `n_dropped`, `r1` and `r2`.

    Warns
    -----
    CritcorrWarning
        As `pearsonr` does, once for all pairs.

    Notes
    -----
    `pvalue_adjusted` controls the false discovery rate over the pairs that have an answer.

    References
    ----------
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate. Journal of the
    Royal Statistical Society B 57, 289-300.

    Examples
    --------
    >>> import pandas as pd
    >>> walks = np.random.default_rng(0).normal(size=(100, 3)).cumsum(axis=0)
    >>> pairwise(pd.DataFrame(walks, columns=list("abc")))[["x", "y", "n"]]
       x  y    n
    0  a  b  100
    1  a  c  100
    2  b  c  100
    """
    import pandas as pd

    from critcorr.inputs.alignment import in_time_order, times_of

    options = Options(method, trend, alternative, period, order, tables)
    frame = pd.DataFrame(frame)
    names = frame.columns.to_flat_index()
    if not 2 <= len(names) <= MOST_COLUMNS or len(frame) > arguments.LONGEST:
        raise ValueError(
            f"frame must have 2 to {MOST_COLUMNS} columns and at most {arguments.LONGEST:,} rows, "
            f"not shape {frame.shape}"
        )
    if not names.is_unique:
        raise ValueError(f"frame has more than one column {names[names.duplicated()][0]!r}")
    frame = in_time_order("frame", frame)
    columns = {f"column {name!r}": frame.iloc[:, i] for i, name in enumerate(names)}
    rows = np.array([numbers(*column, nan_policy) for column in columns.items()], dtype=float)
    left, right = np.triu_indices(len(names), 1)
    times = times_of(frame.index, options.period)
    omit = nan_policy == "omit" and bool(np.isnan(rows).any())
    result = run_pairs(Pairs(rows, rows, left, right, left.shape, times, omit), options, check)
    values = {name: getattr(result, name) for name in _COLUMNS}
    return pd.DataFrame({"x": names[left], "y": names[right], **values})
