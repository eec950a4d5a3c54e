"""Every pair of a data frame's columns."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr.inputs import arguments, arrays
from critcorr.inputs.frames import as_pandas
from critcorr.inputs.given import Request, prepare
from critcorr.methods.options import Options, flip_options
from critcorr.results.correlation import adjusted
from critcorr.results.warning import announce
from critcorr.running.facts import Facts
from critcorr.running.pipeline import examine, to_check
from critcorr.running.setting import setting_of
from critcorr.tables.store import Folder

if TYPE_CHECKING:
    import pandas as pd

MOST_COLUMNS = 5000  # That is 12.5 million pairs, and a result of about 1 GB.
_AT_ONCE = 2**17  # Pairs. Their null distributions are dropped before the next are made.


def _without_covariates(frame: "pd.DataFrame", covariates: Any) -> tuple["pd.DataFrame", Any]:
    """Take the covariates out of the frame, if they are given as names of its columns."""
    names = [covariates] if isinstance(covariates, str) else covariates
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
        return frame, covariates
    if absent := [name for name in names if name not in frame.columns]:
        raise ValueError(f"frame has no column {absent[0]!r} to use as a covariate")
    return frame.drop(columns=list(names)), frame[list(names)]


def _options(method: str, given: bool, others: tuple, **own: Any) -> Options:
    """Return the settings. Covariates and the options in `own` need the test of `corr_test`."""
    trend, alternative, period, order, tables = others
    flips = flip_options(trend="c", period=None, alternative="two-sided", **own)
    if flips == flip_options("pearson", "c", None, "two-sided") and not given:
        return Options(method, *others)
    if method not in ("surface", flips.method):
        raise ValueError(
            f"prewhiten, band, statistic and covariates need method={flips.method!r}, "
            f"not {method!r}"
        )
    return replace(
        flips, trend=trend, alternative=alternative, period=period, order=order, tables=tables
    )


def pairwise(
    frame: Any,
    *,
    method: str = "surface",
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
        As in `pearsonr`. By default each pair uses the times that both columns have.
        Method "spectral" is the test of `corr_test`.
    statistic, covariates, prewhiten, band, align, months
        As in `corr_test`, whose test all but the last two select. Covariates may also be names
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

    from critcorr.inputs.seasons import checked as checked_months

    own = {"statistic": statistic, "prewhiten": prewhiten, "band": band}
    others = trend, alternative, period, order, tables
    options = _options(method, covariates is not None, others, **own)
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
    columns = [
        arrays.numbers(f"column {name!r}", frame.iloc[:, i], nan_policy)
        for i, name in enumerate(names)
    ]
    frame = pd.DataFrame(np.array(columns, float).T, frame.index, copy=False)
    given = prepare(
        frame, frame, Request(0, None, nan_policy, align, covariates, 0, options.period, months)
    )
    setting = setting_of(given.pairing, options)._replace(sampled=check is None)
    each = given.pairing.placed(given.x, given.y).pairs(0)
    options = setting.options
    left, right = np.triu_indices(len(names), 1)
    checked, parts = to_check(left.shape, check, options), []
    for start in range(0, len(left), _AT_ONCE):
        a, b, marks = (v[start : start + _AT_ONCE] for v in (left, right, checked))
        spoiled = None if each.spoiled is None else each.spoiled[a] | each.spoiled[b]
        pairs = each._replace(left=a, right=b, shape=a.shape, spoiled=spoiled)
        parts.append(examine(pairs, options, marks)[0])
    facts = Facts(*map(np.concatenate, zip(*parts, strict=True)))
    announce(facts, setting)
    table = pd.DataFrame(
        {
            "x": names[left],
            "y": names[right],
            "statistic": facts.statistic,
            "pvalue": facts.pvalue,
            "pvalue_adjusted": adjusted(facts.pvalue),
            "n": facts.n,
            "n_dropped": setting.length - facts.n,
            "r1": facts.r1,
            "r2": facts.r2,
        }
    )
    if setting.alignment is not None:
        table.attrs["alignment"] = str(setting.alignment)
    if setting.notes:
        table.attrs["notes"] = " ".join(setting.notes)
    return table
