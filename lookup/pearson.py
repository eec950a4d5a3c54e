"""The test on the series themselves: pair them, measure them, look up the null."""

from functools import partial
from typing import Any

import numpy as np

from critcorr.measure import Measurements, Options
from critcorr.nulls import Null
from critcorr.pairs import Pairs, pair_up
from critcorr.reports import report
from critcorr.result import PearsonRResult
from critcorr.tables.store import Folder


def _critical(null: Null, alpha: np.ndarray, alternative: str) -> Any:
    return null.critical_value(alpha, alternative)[()]


def require_length(n: int, options: Options) -> None:
    """Refuse series that are too short even when complete."""
    if n < options.shortest:
        extra = {"period": options.period, "order": options.order}
        given = "".join(f" with {name}={value}" for name, value in extra.items() if value)
        raise ValueError(
            f"method {options.method!r}{given} needs at least {options.shortest} values; n is {n}"
        )


def run_test(
    pairs: Pairs, options: Options, check: bool, ignore: np.ndarray | None = None
) -> PearsonRResult:
    """Test every pair. Those in `ignore` may lack an answer without a warning."""
    require_length(pairs.x.shape[1], options)
    found = Measurements(pairs, options, check)
    cautions = report(found, ignore)
    null = found.null()

    def shaped(values: np.ndarray) -> Any:
        return values.reshape(pairs.shape)[()]

    return PearsonRResult(
        statistic=shaped(found.r),
        pvalue=null.pvalue(found.r.reshape(pairs.shape), options.alternative)[()],
        n=shaped(found.n) if pairs.shape else int(found.n[0]),
        n_dropped=shaped(found.length - found.n) if pairs.shape else found.length - int(found.n[0]),
        r1=shaped(found.r1),
        r2=shaped(found.r2),
        order=shaped(found.order) if options.method == "partial" else None,
        method=options.method,
        trend=options.trend,
        alternative=options.alternative,
        period=options.period,
        _critical=partial(_critical, null),
        _cautions=cautions,
    )


def pearsonr(
    x: Any,
    y: Any,
    *,
    method: str | None = "surface",
    trend: str = "c",
    alternative: str = "two-sided",
    axis: int | None = 0,
    nan_policy: str = "propagate",
    period: int | None = None,
    order: int | None = None,
    check: bool | None = None,
    dim: str | None = None,
    tables: Folder = None,
) -> PearsonRResult:
    """Test whether two autocorrelated series are correlated. It replaces scipy.stats.pearsonr.

    Parameters
    ----------
    x, y : arrays that broadcast; a 1-D one is paired with every series of the other. pandas and
        xarray objects are paired by their labels. Masked entries are omitted.
    method : "surface" (the best calibrated for AR(1) series and random walks), "spectral" (any
        other serial dependence), "product", "mcgregor", "bartlett", or "partial", which asks a
        different question: whether the innovations correlate.
    trend : "c" removes the mean, "ct" a line too, and "n" takes the mean as zero.
    alternative : "two-sided", "greater" or "less".
    axis : the time axis of arrays.
    nan_policy : "propagate" gives NaN, "raise" refuses, and "omit" drops each time that either
        series lacks, counting them in `n_dropped`.
    period : remove seasonal means with this many steps to a cycle. It needs three cycles.
    order : lags to remove for "partial"; by default chosen from the data.
    check : warn when the series visibly break the method's assumption. By default a single
        pair is checked and a batch is not.
    dim : the time dimension of xarray input.
    tables : a folder of tables that you generated, in place of the shipped ones.

    Examples
    --------
    Two unrelated random walks:

    >>> x, y = np.random.default_rng(0).normal(size=(2, 100)).cumsum(axis=1)
    >>> r, p = pearsonr(x, y)
    >>> print(f"r = {r:.2f}, p = {p:.2f}")
    r = -0.56, p = 0.27
    """
    options = Options(method or "surface", trend, alternative, period, order, tables)
    if dim is not None or any(type(v).__module__.startswith("xarray.") for v in (x, y)):
        from critcorr.fields import run_on_fields

        return run_on_fields(x, y, dim, axis, nan_policy, options, check)
    pairs = pair_up(x, y, axis, nan_policy, options.period)
    return run_test(pairs, options, pairs.shape == () if check is None else check)
