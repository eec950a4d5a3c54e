"""`corr_test`: the test to reach for first."""

from typing import Any

from critcorr.inputs import arguments
from critcorr.inputs.given import Request
from critcorr.methods.options import flip_options
from critcorr.questions.asking import run
from critcorr.results.correlation import PearsonRResult


def corr_test(
    x: Any,
    y: Any,
    *,
    prewhiten: bool = False,
    band: tuple[float | None, float | None] | None = None,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    lag: int = 0,
    covariates: Any = None,
    align: str | None = None,
    months: Any = None,
    alternative: str = "two-sided",
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
) -> PearsonRResult:
    """Test whether two time series are correlated, whatever their autocorrelation.

    You need not know whether the series share a trend, a step, a dip, a cycle, a shock or a
    changing variance. The test looks for such shapes in both, and allows for what it finds.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        Series of 8 to 10**7 values. Arrays broadcast, and a 1-D one is paired with every series
        of the other. pandas and xarray objects are paired by their times. Masked entries are
        omitted.
    prewhiten : bool
        Correlate the innovations: what each series' own past does not predict, by an
        autoregression whose order BIC chooses. That often finds a relation which slow swings hide.
        Values with too short a past, at the start and after a gap, count as dropped. Steps, dips
        and cycles that both series plainly share are taken out of r.
    band : (shortest, longest), optional
        Give r, p and the interval at these periods, in steps. None leaves an end open. Pass the
        series unfiltered. `scale_test` tries several bands, and allows for that.
    statistic : {"pearson", "spearman"}
        Correlate the values, or their ranks. Ties share their mean rank. Ranks are taken first,
        so `trend`, `period` and the covariates (ranked too) are fitted to the ranks.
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

    Returns
    -------
    PearsonRResult
        It unpacks to `statistic` (r) and `pvalue`, which are arrays for a batch. `allowed_for`
        and `notes` say in words what was found and done, and `summary()` prints everything. It
        also has `alignment` (what `align` did), `n`, `n_dropped`, `r1`, `r2`, `n_effective`,
        `pvalue_adjusted` (for false discoveries in a batch), `cautions`, `critical_value(alpha)`
        and `confidence_interval(confidence_level)`. For dask input it is lazy, and `compute()`
        brings it into memory.

    Warns
    -----
    NoAnswerWarning, ConstantInputWarning
        If some results are NaN, with the reason.
    AssumptionWarning
        If x or y is time itself, since this is no test of a trend.
    AlignmentWarning
        If labelled series were sorted, share only part of their times, or are unevenly spaced.
    GapWarning
        If a long gap was closed up, or left out of an interpolation.
    ShortSeriesWarning
        If there are fewer than five cycles of `period`.

    Notes
    -----
    r is a sum of products of the two series' cosine coefficients. For unrelated series the sign
    of each product is a fair coin, and p is the chance that random signs give as large a sum. A
    shape that both series have would tie many signs together, so all such shapes get one
    coin: it stays in r, but is no evidence of a relation. Nothing is random. The interval holds
    each correlation that the same test would not reject. docs/flips.md has the details, and
    docs/calibration.md the measured error rates.

    Examples
    --------
    Two unrelated series with a yearly cycle:

    >>> season = 3 * np.sin(2 * np.pi * np.arange(120) / 12)
    >>> x, y = season + np.random.default_rng(0).normal(size=(2, 120))
    >>> result = corr_test(x, y)
    >>> print(f"r = {result.statistic:.2f}, p = {result.pvalue:.2f}")
    r = 0.81, p = 0.78
    >>> result.allowed_for
    ('autocorrelation', 'a shared cycle of about 12 steps')
    """
    options = flip_options(statistic, trend, period, alternative, prewhiten, band)
    request = Request(
        axis,
        dim,
        nan_policy,
        align,
        covariates,
        arguments.whole("lag", lag),
        options.period,
        months,
    )
    return run(x, y, request, options, check=False)
