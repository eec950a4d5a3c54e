"""`corr_test` and `pearsonr`: are two series correlated?"""

import numpy as np

from critcorr.aliases import Columns, Months, Periods, TimeSeries
from critcorr.engine.parts import Part
from critcorr.engine.plan import Plan
from critcorr.measuring.outcome import Outcome
from critcorr.options import Options
from critcorr.questions.named import named_result
from critcorr.results.correlation import PearsonRResult
from critcorr.results.text import USUAL_LEVEL
from critcorr.series.bands import Band
from critcorr.tables.store import Folder
from critcorr.tabulated.options import NamedOptions, options_for

_BEYOND_DOUBT = 0.001  # Unasked, only a p-value this small is worth a note.
_FAR = 1.5  # Standard errors of the fast look's r. With fewer, the innovations cannot get there.


def _test_part(part: Part) -> Outcome:
    """Test some pairs. Where a lone one is not significant, ask about its innovations too."""
    out, plain = part.test(), part.lone and part.options.of_levels
    if plain and out.pvalue >= USUAL_LEVEL and out.n * out.null["r"][:, 0] ** 2 > _FAR**2:
        white = part.asking(prewhiten=True).test()
        out.found["innovations"] = np.where(white.pvalue < _BEYOND_DOUBT, white.statistic, 0)
    return out


def _default_result(plan: Plan) -> PearsonRResult:
    return PearsonRResult.of(Outcome(*plan.run_lazily(_test_part)), plan, _kept=plan.kept())


def corr_test(
    x: TimeSeries,
    y: TimeSeries,
    *,
    prewhiten: bool = False,
    band: Periods | None = None,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    lag: int = 0,
    covariates: Columns | None = None,
    align: str | None = None,
    months: Months = None,
    alternative: str = "two-sided",
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
) -> PearsonRResult:
    """Test whether two time series are correlated, whatever their autocorrelation.

    Trends, fixed cycles and up to three events in a series, such as a step or a spell, are never
    evidence. Whatever else the two series have in common is. You need not know what they have.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        Series of 8 to 10**7 values. Arrays broadcast, and a 1-D one is paired with every series
        of the other. pandas and xarray objects are paired by their times. Masked entries are
        omitted.
    prewhiten : bool
        Correlate the innovations: what each series' own past and shapes do not predict. That
        often finds a relation which slow swings hide. Values with too short a past, at the start
        and after a gap, count as dropped.
    band : (shortest, longest), optional
        Give r, p and the interval at these periods, in steps. None leaves an end open. Pass the
        series unfiltered. `scale_test` tries several bands, and allows for that.
    statistic : {"pearson", "spearman"}
        Correlate the values, or their ranks. Ties share their mean rank. For r, ranks are taken
        first, so `trend`, `period` and the covariates (ranked too) are fitted to the ranks.
    trend : {"c", "ct"}
        Remove the mean before r is computed, or a line too.
    period : float, optional
        Remove a seasonal cycle of so many steps before r is computed. A whole period takes out
        the mean of each season, and needs three cycles. Any other, such as 365.25, takes out four
        harmonics, and needs two.
    lag : int
        Pair x[t] with y[t + lag], so a positive lag means that x leads. It counts steps of time,
        not rows. To search several lags use `lag_test`, which allows for the search.
    covariates : series, list of series, 2-D array, DataFrame or mapping, optional
        Give the partial correlation, once these series are regressed out of x and y. They are
        paired by time as x and y are. With a lag they are taken at both t and t + lag. One that is
        categorical, or text, is taken as its dummies.
    align : {None, "mean", "interpolate"}
        For series whose times differ. "mean" averages the finer series over the periods of the
        coarser; a period counts if the finer series spans it and has 80% of its values.
        "interpolate" puts both on one even grid over their overlap, as coarse as the sparser
        record, and leaves out gaps of over five steps. With None such series are refused.
    months : str or sequence, optional
        Test one mean a year, over these months: "DJF", "Nov-Mar" or (12, 1, 2); or ("DJF", "JJA")
        for x and y. A season belongs to the year in which it ends, an incomplete one is dropped,
        and `lag` then counts years. A yearly series is left as it is.
    alternative : {"two-sided", "greater", "less"}
        The sign of correlation to look for.
    axis : int or None
        The time axis of arrays. None flattens them.
    dim : str, optional
        The time dimension of xarray input.
    nan_policy : {"omit", "propagate", "raise"}
        Drop each time that either series lacks; give NaN; or refuse.
    keep_sentinels : bool
        Take -999 and the like as data. By default such a code, or a repeated value of -9 or less,
        is a missing value if it lies far outside the rest of its series. It is omitted with a
        warning, or under another `nan_policy` refused.

    Returns
    -------
    PearsonRResult
        It unpacks to `statistic` (r) and `pvalue`, which are arrays for a batch. `allowed_for`
        and `notes` say in words what was found and done, and `summary()` prints everything. It
        also has `tempered` (what the table was asked), `alignment` (what `align` did), `n`,
        `n_dropped`, `r1`, `r2`, `n_effective`, `pvalue_adjusted` (for false discoveries in a
        batch), `cautions`, `critical_value(alpha)` and `confidence_interval(confidence_level)`.
        For dask input it is lazy, and `compute()` brings it into memory.

    Warns
    -----
    NoAnswerWarning, ConstantInputWarning
        If some results are NaN, with the reason. There is no p-value for a series that is nothing
        but its shapes, such as a step or a stimulus: `linregress` is the test for that.
    AssumptionWarning
        If x or y is nearly a line, like time itself: `trend_test` is the test for that.
    AlignmentWarning
        If labelled series were sorted, share only part of their times, or are unevenly spaced.
    SentinelWarning
        If numbers such as -999 were taken as missing.
    GapWarning
        If a long gap was closed up, or left out of an interpolation.
    ShortSeriesWarning
        If there are fewer than five cycles of `period`.

    Notes
    -----
    Each series is *tempered*: it is regressed on its own past and on any shapes that it has, and
    what is left is given a known AR(1) memory. The `population` table then gives the p-value.
    Nothing is random. docs/methods.md has the details, and docs/validation/ the error rates.

    Examples
    --------
    Two unrelated series with a yearly cycle:

    >>> season = 3 * np.sin(2 * np.pi * np.arange(120) / 12)
    >>> x, y = season + np.random.default_rng(0).normal(size=(2, 120))
    >>> result = corr_test(x, y)
    >>> print(f"r = {result.statistic:.2f}, p = {result.pvalue:.2f}")
    r = 0.81, p = 0.95
    >>> result.allowed_for
    ('autocorrelation', 'a cycle of about 12 steps in both')
    """
    options = Options(
        alternative=alternative,
        statistic=statistic,
        prewhiten=prewhiten,
        band=Band.checked(band),
        lag=lag,
        trend=trend,
        period=period,
        align=align,
        months=months,
        axis=axis,
        dim=dim,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    return _default_result(Plan.of(x, y, options, covariates))


def pearsonr(
    x: TimeSeries,
    y: TimeSeries,
    *,
    method: str | None = None,
    trend: str = "c",
    alternative: str = "two-sided",
    axis: int | None = 0,
    nan_policy: str = "propagate",
    keep_sentinels: bool = False,
    period: float | None = None,
    order: int | None = None,
    check: bool | None = None,
    dim: str | None = None,
    tables: Folder = None,
    months: Months = None,
) -> PearsonRResult:
    """Test whether two time series are correlated, in the form of `scipy.stats.pearsonr`.

    It gives the answer of `corr_test`, unless `method` names one of the papers' tests.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        Arrays broadcast, and a 1-D one is paired with every series of the other. pandas and
        xarray objects are paired by their times. Masked entries are omitted.
    method : str, optional
        "spectral", the default, is the test of `corr_test`. The others are only for AR(1) series
        and random walks, for which "surface" is the best calibrated. "product" is the test of
        Nakamura et al., and "mcgregor" and "bartlett" are approximate formulas. "partial" asks a
        different question: whether what each series' own past does not predict is correlated.
    trend : {"c", "ct", "n"}
        Remove the mean; a line too ("surface", "spectral" and "partial"); or nothing, taking the
        mean as zero ("mcgregor" and "partial").
    alternative : {"two-sided", "greater", "less"}
        The sign of correlation to look for.
    axis : int or None
        The time axis of arrays. None flattens them.
    nan_policy : {"propagate", "raise", "omit"}
        Give NaN; refuse; or drop each time that either series lacks.
    keep_sentinels : bool
        Take -999 and the like as data, as in `corr_test`.
    period : float, optional
        Remove the seasonal cycle, as in `corr_test`. A named method needs a whole number.
    order : int, optional
        The lags to remove for "partial". By default it is chosen from the data.
    check : bool, optional
        Warn when the series visibly break a named method's assumptions. By default a single pair
        is checked, and so is a sample of 64 pairs from a batch. True checks every pair.
    dim : str, optional
        The time dimension of xarray input.
    tables : path, optional
        A folder of tables that you generated, for the papers' tests. With no `method`, it selects
        "surface".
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
        If a trend, a cycle, a misfit of AR(1) or a few spikes spoil a named method's p-value.
    NoAnswerWarning, ConstantInputWarning
        If some results are NaN, with the reason.
    AlignmentWarning
        If labelled series were sorted, share only part of their times, or are unevenly spaced.
    SentinelWarning
        If numbers such as -999 were taken as missing.
    GapWarning
        If a long gap was closed up. A named method refuses gaps that would break its level.
    ShortSeriesWarning
        If there are fewer than five cycles of `period`.
    ExtrapolationWarning
        If the lookup lies outside what was simulated.

    Notes
    -----
    It differs from SciPy's function in these ways. pandas objects are paired by index, not by
    position. `method` is a word, not one of SciPy's resampling objects. The default needs 8 values,
    not 2. The result is not a tuple. Masked entries are omitted, and a number such as -999, far
    from all the others, is refused unless you say what it is.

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
    r = -0.56, p = 0.77
    """
    options = options_for(
        method=method,
        order=order,
        tables=tables,
        check=check,
        alternative=alternative,
        trend=trend,
        period=period,
        months=months,
        axis=axis,
        dim=dim,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    if isinstance(options, NamedOptions):
        return named_result(x, y, options)
    return _default_result(Plan.of(x, y, options))
