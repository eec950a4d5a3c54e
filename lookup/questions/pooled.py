"""`pooled_test`: one answer for the pairs of many sites or subjects."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr import arguments
from critcorr.aliases import Axes, Columns, Months, Periods, TimeSeries
from critcorr.engine.parts import Part, null_type
from critcorr.engine.plan import Plan
from critcorr.measuring.outcome import Outcome
from critcorr.options import Options
from critcorr.results.base import ConfidenceInterval, Unpacking, named_rows
from critcorr.results.correlation import JointResult, PearsonRResult
from critcorr.results.pictures import axes_for, draw_forest, set_title
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    describe,
    format_interval,
    format_pvalue,
    percent,
    stated_pvalue,
    title_of,
)
from critcorr.series.bands import Band
from critcorr.tempering.null import LooksNull
from critcorr.tempering.pooling import NO_SITES, Sums, pooled

if TYPE_CHECKING:
    import pandas as pd

MOST_SITES = 10**6  # Their own results then take 200 MB.
_NAMED = 60  # Sites that a picture can name. More are drawn in the order of their r.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PooledTestResult(Unpacking, JointResult):
    """The correlation of many sites together, and its test. It unpacks to (statistic, pvalue).

    Attributes
    ----------
    statistic, pvalue : float
        The sites' mean r, weighted by their n; and its p-value.
    local : PearsonRResult
        `corr_test` of each site.
    n
        The times that each site used.
    n_sites : int
        The sites that have an answer. Only those are pooled.
    allowed_for, notes, cautions : tuple of str
        As for `corr_test`.

    Methods
    -------
    confidence_interval(confidence_level=0.95)
        An interval for the mean correlation of these sites, with `low` and `high`.
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        All of it as text; a row for each site; a forest plot.

    Examples
    --------
    >>> pooled_test(*np.random.default_rng(0).normal(size=(2, 60, 5))).n_sites
    5
    """

    statistic: float
    n_sites: int
    _looks: np.ndarray

    def _allowances(self) -> tuple[str, ...]:
        return (*self.local.allowed_for, "sites that move together")

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return an interval for the mean correlation of these sites; one-sided if the test is."""
        alternative = self._plan.options.alternative
        alpha = np.array(arguments.alpha_of(confidence_level, alternative))
        ends = LooksNull(self._looks).interval(np.array(self.statistic), alpha, alternative)
        return ConfidenceInterval(*map(float, ends))

    def to_frame(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return a row for each site, with its own r, interval and p-value."""
        frame = self.local.to_frame()
        for place, (name, end) in enumerate(
            self.local.confidence_interval(confidence_level)._asdict().items(), 1
        ):
            frame.insert(place, name, np.ravel(end))
        return frame

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw each site's r and its interval, and the pooled one below. Return the axes."""
        rows = self.to_frame(1 - alpha).dropna(subset="statistic")
        named = len(rows) <= _NAMED
        rows = rows if named else rows.sort_values("statistic")
        ax = axes_for(ax, (7, 2 + 0.17 * min(len(rows), _NAMED)))
        draw_forest(
            ax,
            rows.index if named else None,
            rows.statistic,
            rows.low,
            rows.high,
            rows.pvalue < alpha,
        )
        (low, high), r = self.confidence_interval(1 - alpha), self.statistic
        size = max(1, len(rows) / 25)  # Of the diamond, in rows.
        middle = len(rows) + size
        ax.fill([low, r, high, r], middle + size * np.array([0, -0.6, 0, 0.6]), color="C3")
        ax.set_yticks([middle], ["pooled"], minor=True, color="C3", fontsize=9)
        ax.set(ylim=(middle + size, -1), xlabel=f"r, with its {percent(1 - alpha)} interval")
        title = title_of(self._outcome, self._plan, "Correlation of {x} with {y}")
        pooled = f"{self.n_sites:,} sites: r = {r:.2f} ({format_interval(low, high, 2)})"
        set_title(ax, f"{title}\n{pooled}, {stated_pvalue(self.pvalue)}")
        return ax

    def _conclusion(self, alpha: float) -> str:
        return f"The pooled correlation is {at_level(self.pvalue, alpha)}."

    def _lines(self, alpha: float) -> Lines:
        r = self._outcome.statistic
        spread = f", with r from {np.nanmin(r):.2f} to {np.nanmax(r):.2f}" if self.n_sites else ""
        ends = format_interval(*self.confidence_interval(1 - alpha), digits=2)
        return [
            *describe(self._plan),
            ("pooled r", f"{self.statistic:.4f} ({percent(1 - alpha)} interval {ends})"),
            ("p-value", format_pvalue(self.pvalue)),
            ("sites", f"{self.n_sites:,} of {r.size:,} pooled{spread}"),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        return named_rows(self._plan, lambda: self.to_frame(1 - alpha).iloc[:, :6])

    def __repr__(self) -> str:
        numbers = f"statistic={self.statistic:.4f}, pvalue={self.pvalue:.3g}"
        return f"PooledTestResult({numbers}, n_sites={self.n_sites})"


def _test_part(part: Part) -> list[Any]:
    """Return the outcome of some sites, and their sums."""
    out, sums = part.test(), NO_SITES
    if len(answered := np.flatnonzero(~np.isnan(out.pvalue))):
        pairs = part.pairs().only(answered)
        sums = Sums.of(part.tempered(0), part.tempered(1), pairs, out.null[answered])
    return [*out, sums]


def pooled_test(
    x: TimeSeries,
    y: TimeSeries,
    *,
    lag: int = 0,
    prewhiten: bool = False,
    band: Periods | None = None,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    covariates: Columns | None = None,
    align: str | None = None,
    months: Months = None,
    alternative: str = "two-sided",
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
) -> PooledTestResult:
    """Test whether x and y are correlated on average, over many sites or subjects.

    Parameters
    ----------
    x, y : array_like, DataFrame or DataArray
        A series for each of 2 to a million sites, paired as in `corr_test`: the columns of two
        frames by name. Either may be one series that serves every site. Sites may cover different
        spans, with NaN outside them.
    lag, prewhiten, band, statistic, trend, period, covariates, align, months
        As in `corr_test`.
    alternative, axis, dim, nan_policy, keep_sentinels
        As in `corr_test`.

    Returns
    -------
    PooledTestResult
        `statistic` is the mean r, `pvalue` and `confidence_interval()` are for that mean, and
        `local` has each site's own test. `plot()` draws a forest plot.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does, once for all the sites.

    Notes
    -----
    The answer is about these sites, and not about a population that they were drawn from. Sites
    of opposite signs cancel. Sites that move together count for less: the variance of the mean
    comes from the sum over sites at each time, and at each period.

    References
    ----------
    Driscoll, J. C. and Kraay, A. C. (1998). Consistent covariance matrix estimation with spatially
    dependent panel data. Review of Economics and Statistics 80, 549-560.

    Examples
    --------
    A relation too weak to show at any of 30 sites:

    >>> x, noise = np.random.default_rng(0).normal(size=(2, 60, 30))
    >>> result = pooled_test(x, 0.15 * x + noise)
    >>> result.pvalue < 0.001, bool(result.local.pvalue_adjusted.min() < 0.01)
    (True, False)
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
    plan = replace(Plan.of(x, y, options, covariates), noun="sites")
    if not 2 <= (count := math.prod(plan.shape)) <= MOST_SITES:
        advice = "; for one pair, use corr_test" * (count == 1)
        raise ValueError(f"there must be 2 to {MOST_SITES:,} sites, not {count:,}{advice}")
    out, (sums,) = Outcome.leading(plan.run(_test_part))
    answered, looks, r = ~np.isnan(out.pvalue), np.zeros((), null_type(options)), np.nan
    if answered.any():
        looks = pooled(sums)
        # On Fisher's scale, one site with an r near 1 would outweigh all the others.
        r = np.average(out.statistic[answered], weights=out.null["ordinary"][answered])
    local = PearsonRResult.of(out, plan, _kept=plan.kept())
    return PooledTestResult(
        statistic=float(r),
        pvalue=float(LooksNull(looks).pvalue(np.array(r), alternative)),
        n_sites=int(answered.sum()),
        _looks=looks,
        local=local,
        _outcome=out,
        _plan=plan,
        _cautions=local._cautions,
    )
