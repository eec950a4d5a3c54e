"""Every pair of a data frame's columns."""

from typing import TYPE_CHECKING

from critcorr.aliases import Columns, Months, Periods
from critcorr.engine.crossing import crossing, default_test
from critcorr.messages import option
from critcorr.questions.named import named_pairs
from critcorr.results.base import rows_of_pairs
from critcorr.results.warning import announced
from critcorr.series.bands import Band
from critcorr.tables.store import Folder
from critcorr.tabulated.options import NamedOptions, options_for, require_default

if TYPE_CHECKING:
    import pandas as pd


def pairwise(
    frame: Columns,
    *,
    method: str | None = None,
    trend: str = "c",
    alternative: str = "two-sided",
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
    period: float | None = None,
    order: int | None = None,
    check: bool | None = None,
    tables: Folder = None,
    statistic: str = "pearson",
    covariates: Columns | None = None,
    align: str | None = None,
    prewhiten: bool = False,
    band: Periods | None = None,
    months: Months = None,
) -> "pd.DataFrame":
    """Test every pair of columns, up to 5000 of them. The rows of `frame` are times.

    Parameters
    ----------
    frame : DataFrame
        Of pandas, polars or Arrow, with one series a column. The index, or else the one column
        of dates, tells the time.
    method, trend, alternative, nan_policy, keep_sentinels, period, order, check, tables
        As in `pearsonr`, so the test is that of `corr_test` unless a method is named. By default
        each pair uses the times that both columns have.
    statistic, covariates, prewhiten, band, align, months
        As in `corr_test`. A named method takes only the last two. Covariates may also be names
        of columns, which are then not paired.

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
    from critcorr.inputs.times.seasons import differ

    options = options_for(
        method=method,
        order=order,
        tables=tables,
        check=check,
        alternative=alternative,
        statistic=statistic,
        prewhiten=prewhiten,
        band=Band.checked(band),
        trend=trend,
        period=period,
        align=align,
        months=months,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    require_default(options.method, covariates=covariates is not None)
    if differ(months):
        raise ValueError(
            option("months") + " must be one season for all pairs; corr_test takes one for each"
        )
    pairs = crossing(frame, None, options, covariates)
    if isinstance(options, NamedOptions):
        out = named_pairs(pairs, options)
    else:
        announced(out := default_test(pairs)[0], pairs.plan)
    return rows_of_pairs(out, pairs.plan)
