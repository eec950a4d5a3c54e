"""Every pair of a data frame's columns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr.cores import for_each
from critcorr.engine import named
from critcorr.engine.options import Options, method_for, require_default
from critcorr.engine.outcome import Outcome
from critcorr.engine.parts import PAIRS_IN_PART, Side, part_of
from critcorr.engine.setting import Setting, setting_of
from critcorr.inputs import arguments, arrays
from critcorr.inputs.frames import as_pandas
from critcorr.inputs.given import OnTimeline, Request, prepare
from critcorr.results.base import COLUMNS, adjusted
from critcorr.results.warning import announce
from critcorr.series.bands import Band
from critcorr.tables.store import Folder
from critcorr.tempering.rows import worth_compiling

if TYPE_CHECKING:
    import pandas as pd

MOST_COLUMNS = 5000  # That is 12.5 million pairs, and a result of about 1 GB.


def _without_covariates(frame: "pd.DataFrame", covariates: Any) -> tuple["pd.DataFrame", Any]:
    """Take the covariates out of the frame, if they are given as names of its columns."""
    names = [covariates] if isinstance(covariates, str) else covariates
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
        return frame, covariates
    if absent := [name for name in names if name not in frame.columns]:
        raise ValueError(f"frame has no column {absent[0]!r} to use as a covariate")
    return frame.drop(columns=list(names)), frame[list(names)]


def _every_pair(series: OnTimeline, setting: Setting, check: bool | None) -> Outcome:
    """Test the pairs of one set of rows. The default test's own records, which are large, go."""
    options, size = setting.options, len(series.left)
    side = Side(series, 0, options, worth_compiling(*series.x.shape))
    if options.tempered:
        out = Outcome.blank(size)
        side.tempered(0, options)
    else:
        out, checked = Outcome.blank(size, named.NULL, named.FOUND), named.to_check((size,), check)

    def fill(start: int) -> None:
        where = np.arange(start, min(start + PAIRS_IN_PART, size))
        part = part_of(series, where, (side, side), options, side.compiled)
        if options.tempered:
            found = part.test(0, options)._replace(null=False, found=False)
        else:
            found = named.named_test(part.series.pairs(0), options, checked[where])
        for whole, own in zip(out, found, strict=True):
            whole[where] = own

    for_each(fill, range(0, size, PAIRS_IN_PART), size)
    return out


def pairwise(
    frame: Any,
    *,
    method: str | None = None,
    trend: str = "c",
    alternative: str = "two-sided",
    nan_policy: str = "omit",
    period: float | None = None,
    order: int | None = None,
    check: bool | None = None,
    tables: Folder = None,
    statistic: str = "pearson",
    covariates: Any = None,
    align: str | None = None,
    prewhiten: bool = False,
    band: tuple[float | None, float | None] | None = None,
    months: Any = None,
) -> "pd.DataFrame":
    """Test every pair of columns, up to 5000 of them. The rows of `frame` are times.

    Parameters
    ----------
    frame : DataFrame
        Of pandas, polars or Arrow, with one series a column. The index, or else the one column
        of dates, tells the time.
    method, trend, alternative, nan_policy, period, order, check, tables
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
    import pandas as pd

    from critcorr.inputs.times.seasons import checked as checked_months

    method = method_for(method, tables)
    options = Options(
        trend, period, alternative, statistic, prewhiten, Band.checked(band), method, order, tables
    )
    require_default(method, covariates=covariates is not None)
    frame, covariates = _without_covariates(
        as_pandas("frame", pd.DataFrame(as_pandas("frame", frame))), covariates
    )
    names = frame.columns.to_flat_index()
    if not 2 <= len(names) <= MOST_COLUMNS or len(frame) > arguments.LONGEST:
        raise ValueError(
            f"frame must have 2 to {MOST_COLUMNS} columns and at most {arguments.LONGEST:,} rows, "
            f"not shape {frame.shape}"
        )
    if not names.is_unique:
        raise ValueError(f"frame has more than one column {names[names.duplicated()][0]!r}")
    if months is not None and len(set(checked_months(months))) > 1:
        raise ValueError("months must be one season for all pairs; corr_test takes one for each")
    if nan_policy == "raise" or not all(kind == np.float64 for kind in frame.dtypes):
        columns = [arrays.numbers(f"column {k!r}", v, nan_policy) for k, v in frame.items()]
        frame = pd.DataFrame(np.array(columns, float).T, frame.index, copy=False)
    given = prepare(
        frame, frame, Request(0, None, nan_policy, align, covariates, 0, months, options.period)
    )
    setting = setting_of(given.pairing, options)._replace(sampled=check is None)
    each = given.pairing.placed(given.x, given.y)
    left, right = (v.astype(np.int32) for v in np.triu_indices(len(names), 1))
    spoiled = None if each.spoiled is None else each.spoiled[left] | each.spoiled[right]
    out = _every_pair(each._replace(left=left, right=right, spoiled=spoiled), setting, check)
    announce(out, setting)
    shown = {name: getattr(out, name) for name in ("statistic", "pvalue", "n", "r1", "r2")}
    del out
    shown |= {
        "pvalue_adjusted": adjusted(shown["pvalue"]),
        "n_dropped": setting.length - shown["n"],
    }
    table = pd.DataFrame(
        {"x": names[left], "y": names[right]} | {k: shown[k] for k in COLUMNS}, copy=False
    )
    if setting.timeline.alignment is not None:
        table.attrs["alignment"] = str(setting.timeline.alignment)
    if setting.timeline.notes:
        table.attrs["notes"] = " ".join(setting.timeline.notes)
    return table
