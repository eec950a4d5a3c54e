"""`pearsonr`: the table test on the series themselves."""

from typing import Any

from critcorr.inputs.given import Request
from critcorr.methods.options import Options
from critcorr.questions.asking import run
from critcorr.results.correlation import PearsonRResult
from critcorr.tables.store import Folder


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
    months: Any = None,
) -> PearsonRResult:
    """Test whether two AR(1) series or random walks are correlated, by a simulated table.

    For series of any other kind, or of unknown kind, use `corr_test`.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        Arrays broadcast, and a 1-D one is paired with every series of the other. pandas and
        xarray objects are paired by their times. Masked entries are omitted.
    method : str
        "surface" is the best calibrated for AR(1) series and random walks. "spectral" is the test
        of `corr_test`. "product" is the test of Nakamura et al., and "mcgregor" and
        "bartlett" are approximate formulas. "partial" asks a different question: whether what
        each series' own past does not predict is correlated.
    trend : {"c", "ct", "n"}
        Remove the mean; a line too ("surface", "spectral" and "partial"); or nothing, taking the
        mean as zero ("mcgregor" and "partial").
    alternative : {"two-sided", "greater", "less"}
        The sign of correlation to look for.
    axis : int or None
        The time axis of arrays. None flattens them.
    nan_policy : {"propagate", "raise", "omit"}
        Give NaN; refuse; or drop each time that either series lacks.
    period : int, optional
        Remove seasonal means, with this many steps to a cycle. It needs three cycles.
    order : int, optional
        The lags to remove for "partial". By default it is chosen from the data.
    check : bool, optional
        Warn when the series visibly break the method's assumptions. By default a single pair is
        checked, and so is a sample of 64 pairs from a batch. True checks every pair.
    dim : str, optional
        The time dimension of xarray input.
    tables : path, optional
        A folder of tables that you generated, in place of the shipped ones.
    months : str or sequence, optional
        Test one mean a year over these months, as in `corr_test`.

    Returns
    -------
    PearsonRResult
        It unpacks to `statistic` (r) and `pvalue`, which are arrays for a batch. It also has `n`
        and `n_dropped` (times used and omitted), `r1` and `r2` (lag-1 autocorrelations),
        `n_effective`, `pvalue_adjusted` (for false discoveries in a batch), `cautions` (the text
        of its warnings), `critical_value(alpha)`, `confidence_interval(confidence_level)` and
        `summary()`. For dask input it is lazy, and `compute()` brings it into memory.

    Warns
    -----
    AssumptionWarning
        If a trend, a cycle, a misfit of AR(1) or a few spikes make the p-value unreliable.
    NoAnswerWarning, ConstantInputWarning
        If some results are NaN, with the reason.
    AlignmentWarning
        If labelled series were sorted, share only part of their times, or are unevenly spaced.
    GapWarning
        If omitted times can spoil the level.
    ShortSeriesWarning
        If there are fewer than five cycles of `period`.
    ExtrapolationWarning
        If the lookup lies outside what was simulated.

    Notes
    -----
    The call has the form of `scipy.stats.pearsonr`, with these differences. pandas objects are
    paired by index, not by position. `method` is a word, not one of SciPy's resampling objects.
    The default needs 8 values, not 2. The result is not a tuple. Masked entries are omitted,
    which SciPy does not do.

    References
    ----------
    Nakamura, A. O., Nakamura, M. and Orcutt, G. H. (1976). Testing for relationships between time
    series. Journal of the American Statistical Association 71, 214-222.

    Examples
    --------
    Two unrelated random walks:

    >>> x, y = np.random.default_rng(0).normal(size=(2, 100)).cumsum(axis=1)
    >>> r, p = pearsonr(x, y)
    >>> print(f"r = {r:.2f}, p = {p:.2f}")
    r = -0.56, p = 0.27
    """
    options = Options(
        "surface" if method is None else method, trend, alternative, period, order, tables
    )
    return run(
        x, y, Request(axis, dim, nan_policy, period=options.period, months=months), options, check
    )
