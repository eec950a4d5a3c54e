"""`lag_test`: the best of several lags, with a p-value that allows for the search."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from critcorr import arguments
from critcorr.aliases import Axes, Columns, Months, Numbers, Periods, TimeSeries
from critcorr.engine.combining import Chain
from critcorr.engine.lagging import at_each_lag
from critcorr.engine.limits import checked_for
from critcorr.engine.parts import Part
from critcorr.engine.plan import Plan
from critcorr.measuring.outcome import Outcome
from critcorr.messages import option
from critcorr.options import Options
from critcorr.results.base import BatchResult, Unpacking, adjusted, counts, frame_of, named_rows
from critcorr.results.maps import draw_map
from critcorr.results.pictures import axes_for, legend_above
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    describe,
    format_pvalue,
    names_of,
    percent,
    stated_pvalue,
    steps_of,
    subject_of,
    title_of,
    who_leads,
)
from critcorr.results.warning import announced
from critcorr.series.bands import Band
from critcorr.tabulated.nulls import sided
from critcorr.tempering.null import LooksNull

if TYPE_CHECKING:
    import pandas as pd

_MOST_LAGS = 10_001


class ByLag(NamedTuple):
    """Arrays whose last axis is the lag."""

    statistic: Numbers
    pvalue: Numbers
    pvalue_adjusted: Numbers
    n: Numbers
    tempered: Numbers  # r in the look that decides at the best lag, and on the scale of its table.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LagTestResult(Unpacking, BatchResult):
    """The best of several lags. It unpacks to (statistic, pvalue).

    For a batch the first four attributes are arrays, and for an xarray field DataArrays.

    Attributes
    ----------
    lag
        The best lag: positive if x leads, and NaN if there is no answer.
    statistic, n
        Its r, and the times used.
    pvalue
        That of the whole search: the least of the lags' adjusted ones.
    lags : ndarray
        The lags tried.
    cautions, allowed_for, notes : tuple of str
        As for `corr_test`, at the best lag.

    Methods
    -------
    to_frame()
        Every lag: r, its own p-value, the adjusted one, and as `tempered` the r of the tempered
        series. So that one band serves every lag, that is in the look that decides at the best
        lag, and is rescaled to the length at which the table is read there.
    plot(ax=None, alpha=0.05)
        r by lag, and the tempered r against the table's bands.
    summary()
        All of it as text.

    Examples
    --------
    >>> x, y = np.random.default_rng(0).normal(size=(2, 100))
    >>> list(lag_test(x, y, 2).to_frame())
    ['lag', 'statistic', 'pvalue', 'pvalue_adjusted', 'n', 'tempered']
    """

    lag: Numbers
    statistic: Numbers
    lags: np.ndarray
    _by_lag: ByLag

    def _allowances(self) -> tuple[str, ...]:
        return (*super()._allowances(), f"the search over {len(self.lags)} lags")

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each lag, and in a batch for each pair, whose place is the index."""
        frame = frame_of(self._by_lag._asdict(), self._plan.columns, {"lag": self.lags}).astype(
            {"n": int}
        )
        return frame.set_axis(self.lags) if self._by_lag.n.ndim == 1 else frame

    def _limits(self, alpha: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the table's critical value, and that which allows for the search."""
        if np.size(self.pvalue) != 1:
            raise ValueError("plot draws one pair or a map of two dimensions; use to_frame()")
        if np.isnan(self.pvalue):
            raise ValueError("plot needs a pair that has an answer")
        alternative, level = self._plan.options.alternative, arguments.level("alpha", alpha)
        r, p = (np.ravel(values) for values in self._by_lag[:2])
        null, each = LooksNull(self._outcome.null), _chain(p, r, alternative).level(float(level))
        table = null.deciding_look(self._outcome.statistic, alternative).null
        searched = table.critical_value(null.level_of_look(np.array(each), alternative), "greater")
        return np.abs(table.critical_value(level, alternative)), searched

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw r by lag, and the tempered r against its bands; or a map of best lags.

        Return the axes.
        """
        if np.ndim(self.pvalue) == 2:
            title = title_of(self._outcome, self._plan, "Steps by which {x} leads {y}")
            return draw_map(ax, self.lag, self.pvalue_adjusted, alpha, "best lag", title)
        pointwise, searched = self._limits(alpha)
        ax = axes_for(ax)
        low, high = {"two-sided": (-1, 1), "greater": (0, 1), "less": (-1, 0)}[
            self._plan.options.alternative
        ]
        for limit, colour, label in (
            (
                searched,
                "0.9",
                f"beyond this a tempered r passes at {percent(alpha)}, in the search",
            ),
            (
                pointwise,
                "0.75",
                f"{percent(1 - alpha)} of unrelated series' tempered r, at one lag",
            ),
        ):
            ax.axhspan(low * limit.item(), high * limit.item(), color=colour, label=label)
        ax.axhline(0, color="0.4", linewidth=0.6)
        frame = self.to_frame()
        ax.plot(
            self.lags, frame.statistic, "o-", markersize=3, label="r (the bands are not for this)"
        )
        ax.plot(self.lags, frame.tempered, ".-", color="k", linewidth=0.9, label="tempered r")
        lag, r, p = (float(np.squeeze(v)) for v in (self.lag, self.statistic, self.pvalue))
        ax.plot(lag, r, "o", color="C3", label=f"best lag: {lag:g}, with r = {r:.2f}")
        unit, leader = steps_of(self._plan), names_of(self._plan)[0]
        ax.set_xlabel(f"lag, in {unit} (positive: {leader} leads)", parse_math=False)
        ax.set_ylabel("r")
        ax.locator_params("x", integer=True)
        title = title_of(self._outcome, self._plan, "{x} and {y} by lag")
        legend_above(ax, f"{title}: {stated_pvalue(p)}")
        return ax

    def _leader(self) -> str:
        return who_leads(self.lag, self._plan.timeline.step, *names_of(self._plan))

    def _conclusion(self, alpha: float) -> str:
        lead = f": {self._leader()}" * (self.pvalue < alpha)
        return (
            f"The {subject_of(self._plan)} is {at_level(self.pvalue, alpha)}, allowing for the "
            f"search over {len(self.lags)} lags{lead}."
        )

    def _lines(self, alpha: float) -> Lines:
        lines = describe(self._plan)
        lines.append(("lags", f"{len(self.lags)}, from {self.lags[0]} to {self.lags[-1]}"))
        if (p := np.asarray(self.pvalue)).ndim:
            least = np.fmin.reduce(adjusted(p), None, initial=1)  # Simes' test.
            overall = f"{format_pvalue(least)}, allowing for all cells and lags"
            field = [("field p-value", overall)] * self._plan.is_map
            return lines + counts(p, self._plan, alpha) + field
        if np.isnan(p):
            return lines
        pointwise = format_pvalue(float(self._outcome.pvalue))
        return [
            *lines,
            (
                "best lag",
                f"{self.lag}: {self._leader()}"
                + ", but that may well be chance" * bool(p >= alpha),
            ),
            ("r", f"{self.statistic:.5f}"),
            (
                "p-value",
                f"{format_pvalue(self.pvalue)}, allowing for the search; {pointwise} for this lag "
                "on its own",
            ),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        best = {name: getattr(self, name) for name in ("lag", "statistic", "pvalue", "n")}
        return named_rows(self._plan, partial(frame_of, best, self._plan.columns))

    def __repr__(self) -> str:
        if np.ndim(self.pvalue):
            return f"LagTestResult(shape={self.pvalue.shape}, lags={len(self.lags)})"
        numbers = f"statistic={self.statistic:.4f}, pvalue={self.pvalue:.3g}"
        return f"LagTestResult(lag={self.lag}, {numbers})"


def _checked_lags(lags: int | Iterable[int]) -> list[int]:
    if isinstance(lags, str) or not np.iterable(lags):
        reach = arguments.count("lags", lags, 0)
        lags = range(-reach, reach + 1)
    if not (lags := arguments.at_most("lags", lags, _MOST_LAGS)):
        raise ValueError(option("lags") + f" must hold 1 to {_MOST_LAGS:,} lags, not 0")
    return sorted({arguments.whole("each of " + option("lags"), lag) for lag in lags})


def _chain(p: np.ndarray, r: np.ndarray, alternative: str) -> Chain:
    return Chain.of(p, r, arguments.tails(alternative))


def _search(at_lags: list[Options], part: Part) -> list[np.ndarray]:
    """Return the best lag's outcome and number, and `ByLag`'s arrays, given each lag's options."""
    lags, out = np.array([options.lag for options in at_lags]), at_each_lag(part, at_lags)
    r, p, alternative = out.statistic, out.pvalue, part.options.alternative
    searched = _chain(p, r, alternative).adjusted(p)
    # The last key counts first: a lag with an answer, that passes, with the largest r, and short.
    keys = np.abs(lags) + 0 * out.n, -sided(r, alternative), ~(searched < USUAL_LEVEL), np.isnan(p)
    best = np.lexsort(keys)[:, 0]
    at_best = out.each(lambda values: values[np.arange(len(best)), best])
    null = LooksNull(at_best.null, part.compiled)
    which = null.deciding(at_best.statistic, alternative)
    tempered = LooksNull(out.null).look(which[:, None], null.look(which).n[:, None]).statistic
    by_lag = ByLag(r, p, searched, out.n, np.where(np.isnan(p), np.nan, tempered))
    return [*at_best, best, *by_lag]


def lag_test(
    x: TimeSeries,
    y: TimeSeries,
    lags: int | Iterable[int],
    *,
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
) -> LagTestResult:
    """Find the lag at which two series correlate best, and test it allowing for the search.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        As in `corr_test`. One series against a field gives a map of best lags.
    lags : int or sequence of int
        The lags to try; 9 means -9 to 9. At a positive lag x leads: x[t] meets y[t + lag].
    prewhiten, band, statistic, trend, period, covariates, align, months
        As in `corr_test`. Between persistent series, `prewhiten=True` finds a delay far more often.
    alternative, axis, dim, nan_policy, keep_sentinels
        As in `corr_test`.

    Returns
    -------
    LagTestResult
        `pvalue` allows for the search. `lag` has the largest r in size, or in the direction that
        is tested, among the lags that pass at 5% with that allowance, or among all if none does.
        `statistic` is its r. `to_frame()` lists every lag, `plot()` draws them, and `summary()`
        says which series leads. Dask input is computed chunk by chunk, into a result in memory.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does, for the best lag.

    Notes
    -----
    Each lag's r and own p-value are those of `corr_test` at that lag: each series is tempered
    once, and shifted. The adjusted p-value is the
    chance that some lag does as well. It lies between the lag's own and Bonferroni's: the nearer to
    the first, the more alike neighbouring lags are.

    References
    ----------
    Worsley, K. J. (1982). An improved Bonferroni inequality and applications. Biometrika 69,
    297-302.

    Examples
    --------
    >>> cause, noise = np.random.default_rng(0).normal(size=(2, 203))
    >>> result = lag_test(cause[3:], cause[:-3] + noise[3:], 12)
    >>> print(result.lag, f"{result.statistic:.2f}", result.pvalue < 1e-10)
    3 0.69 True
    """
    tried = _checked_lags(lags)
    options = Options(
        alternative=alternative,
        statistic=statistic,
        prewhiten=prewhiten,
        band=Band.checked(band),
        lag=min(tried, key=abs),
        trend=trend,
        period=period,
        align=align,
        months=months,
        axis=axis,
        dim=dim,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    plan = Plan.of(x, y, options, covariates, searching=any(tried))
    # The nearest lags come first, so that a refusal names the first one that is too far.
    at_lag = {
        lag: checked_for(plan.pairing, replace(options, lag=lag)) for lag in sorted(tried, key=abs)
    }
    work = partial(_search, [at_lag[lag] for lag in tried])
    out, (best, *rest) = Outcome.leading(plan.run(work, weight=len(tried)))
    by_lag, lag = ByLag(*rest), np.where(np.isnan(out.pvalue), np.nan, np.array(tried)[best])
    plan = replace(plan, options=replace(plan.options, lag=0))
    if not plan.shape:  # What is said of the rows is then for the best lag.
        length = plan.timeline.matched(tried[best]).size
        unshared = plan.timeline.unshared(tried[best])
        plan = replace(plan, length=length, unshared=unshared)
        lag = lag if np.isnan(lag) else lag.astype(int)
    labelled = (plan.labelled(name, v, {"lag": tried}) for name, v in by_lag._asdict().items())
    pvalue = np.fmin.reduce(by_lag.pvalue_adjusted, axis=-1)
    return LagTestResult(
        **plan.shown(lag=lag, statistic=out.statistic, pvalue=pvalue),
        lags=np.array(tried),
        _by_lag=ByLag(*labelled),
        _outcome=out,
        _plan=plan,
        _cautions=announced(out, plan),
    )
