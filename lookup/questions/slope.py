"""`linregress`: the slope of y on x, with an interval that allows for autocorrelation."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr import arguments
from critcorr.aliases import Axes, Columns, Months, Numbers, Periods, TimeSeries
from critcorr.engine.fixed import Role, cycles_of
from critcorr.engine.lines import NORMAL_WIDTH, Fixing, ends_of, given_role, lines_of, scatter_of
from critcorr.engine.parts import Part
from critcorr.engine.plan import Plan
from critcorr.inputs.given import is_time
from critcorr.measuring.outcome import Outcome
from critcorr.messages import joined, option
from critcorr.options import Options
from critcorr.results.base import (
    counts,
    frame_of,
    named_rows,
)
from critcorr.results.fixed import fixed_allowances, if_fixed, role_note
from critcorr.results.maps import draw_map
from critcorr.results.notes import allowances, notes, shared_shapes
from critcorr.results.pictures import axes_for, draw_scatter, legend_above
from critcorr.results.slopes import Fit, SlopeResult
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    describe,
    format_interval,
    format_pvalue,
    names_of,
    percent,
    title_of,
)
from critcorr.results.warning import announced
from critcorr.series.bands import Band
from critcorr.tempering.slope import accepted

if TYPE_CHECKING:
    import pandas as pd

_WIDE = 2  # Times the width of the accepted slopes, which a shape in both series can leave behind.
_SIGNS = {"two-sided": "not 0", "greater": "positive", "less": "negative"}
_SEPARATE = (
    "These are separate simple regressions, one for each column of x. For all the columns "
    "together, use critcorr.regress."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinregressResult(SlopeResult):
    """A line and its test. It unpacks to (slope, intercept, rvalue, pvalue, stderr).

    For a batch the numbers are arrays, and for xarray input DataArrays.

    Attributes
    ----------
    slope, intercept
        The line. The intercept is for covariates of 0, and any trend and seasons at their mean.
    rvalue, pvalue
        Those of `corr_test`. For a fixed x the p-value is that of Hypothesis I.
    fixed
        Whether x was taken as fixed: because you said so, or because it is a design.
    stderr
        The half-width of the two-sided 95% interval, over 1.96. It may be infinite.
    n, n_dropped, pvalue_adjusted, cautions, allowed_for, notes
        As for `corr_test`.

    Methods
    -------
    confidence_interval(confidence_level=0.95)
        The slopes that the test accepts, with `low` and `high`.
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        All of it as text; a row for each pair; the scatter with its line and band, or a map.

    Examples
    --------
    >>> slope, intercept, r, p, stderr = linregress(*np.random.default_rng(0).normal(size=(2, 50)))
    >>> print(f"{slope:.2f}")
    -0.12
    """

    intercept: Numbers
    rvalue: Numbers
    stderr: Numbers
    fixed: Numbers
    _records: np.ndarray  # Of type `critcorr.engine.lines.LINE`.
    _scatter: tuple[np.ndarray, ...]  # x and y, for a lone pair that has an answer.
    _usual_ends: tuple[np.ndarray, ...]  # Of the 95% interval, which `stderr` has needed already.
    _several: bool  # Whether many x meet one y, as they would in a multiple regression.

    _UNPACKED = ("slope", "intercept", "rvalue", "pvalue", "stderr")

    def _ends(self, alpha: float, alternative: str) -> tuple[np.ndarray, ...]:
        if alternative == "two-sided" and math.isclose(alpha, USUAL_LEVEL):
            return tuple(end.copy() for end in self._usual_ends)
        return ends_of(self._records, self._outcome, alpha, alternative)

    @property
    def _of_random(self) -> Outcome:
        """The outcome, in which the pairs with a fixed x count as having no answer."""
        return self._outcome._replace(pvalue=np.where(self.fixed, np.nan, self._outcome.pvalue))

    def _allowances(self) -> tuple[str, ...]:
        cycles = self._records["cycles"][np.asarray(self.fixed) & ~np.isnan(self._outcome.pvalue)]
        both = allowances(self._of_random, self._plan) + fixed_allowances(cycles, self._plan)
        return tuple(dict.fromkeys(both))

    def _notes(self) -> tuple[str, ...]:
        """They tell, for example, why x was fixed or why the interval is wide."""
        phrases, roles = notes(self._of_random, self._plan), self._records["role"]
        for role in np.unique(roles[roles != Role.RANDOM]):
            x, count = names_of(self._plan)[0], np.count_nonzero(roles == role)
            some = f"In {count:,} of {roles.size:,} pairs, " * bool(count < roles.size)
            phrases += (some + role_note(role, x, self._plan),)
        phrases += (_SEPARATE,) * (self._several and np.size(self.slope) > 1)
        return phrases + self._why_wide()

    def _why_wide(self) -> tuple[str, ...]:
        """Say why the interval for a random x is wide or unbounded, if it is, and what to try."""
        width = np.where(self.fixed, np.nan, NORMAL_WIDTH * np.asarray(self.stderr))
        low, high = accepted(self._records["quadratic"], USUAL_LEVEL / 2)
        if not (wide := np.asarray((width > _WIDE * (high - low)) | np.isinf(width))).any():
            return ()
        how = "unbounded" if np.isinf(width[wide]).all() else "wide"
        where = f" in {wide.sum():,} of {np.count_nonzero(~np.isnan(width)):,} pairs" * bool(
            wide.ndim
        )
        subset = self._outcome.each(lambda values: values[wide])
        shared, remedies = shared_shapes(subset, self._plan, wide.sum() / 2)
        why = "x has too little besides its shapes and its slow swings to bound the slope"
        if shared and how == "wide":
            why = f"both series have {' and '.join(shared)}, which could go with any slope"
        advice = [joined(" with ", remedies)] * bool(remedies)
        advice += [option("prewhiten", True) + " for the slope of the innovations"] * (
            how == "wide" and not self._plan.options.prewhiten
        )
        if self._plan.options.of_levels:
            advice.append(option("fixed", True) + " if the shapes of x are to count as evidence")
        tries = joined(", or ", [*advice, "a longer record"])
        return (f"The interval is {how}{where}: {why}. Try " + tries + ".",)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each pair, with the 95% interval."""
        names = ("intercept", "rvalue", "pvalue", "pvalue_adjusted", "stderr", "n")
        rest = {name: getattr(self, name) for name in names}
        ends = self.confidence_interval()._asdict()
        return frame_of({"slope": self.slope} | ends | rest, self._plan.columns)

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw the scatter with the line and its band, or a map of slopes. Return the axes."""
        if np.ndim(self.slope) not in (0, 2) or np.isnan(self._outcome.pvalue).all():
            raise ValueError("plot draws one pair or one map that has an answer; use to_frame()")
        title = title_of(self._outcome, self._plan, "Regression of {y} on {x}")
        if np.ndim(self.slope):
            return draw_map(ax, self.slope, self.pvalue_adjusted, alpha, "slope", title)
        ax = axes_for(ax)
        x, y = self._scatter
        draw_scatter(ax, x, y)
        across, fit = np.linspace(x.min(), x.max()), Fit.of(x, y, self.slope)
        self._draw_line(ax, across, across - x.mean(), fit, alpha, f"slope {self.slope:.3g}")
        legend_above(ax, title)
        options = self._plan.options
        less = ", less the other terms" * bool(
            options.period or options.trend == "ct" or self._plan.covariates
        )
        x_name, y_name = names_of(self._plan)
        ax.set_xlabel(f"{x_name}{less}", parse_math=False)
        ax.set_ylabel(f"{y_name}{less}", parse_math=False)
        return ax

    def _conclusion(self, alpha: float) -> str:
        ends = format_interval(*self.confidence_interval(1 - alpha))
        return (
            f"The slope is {self.slope:.4g} ({percent(1 - alpha)} interval {ends}), which is "
            f"{at_level(self.pvalue, alpha)}."
        )

    def _lines(self, alpha: float) -> Lines:
        lines, (x, y) = describe(self._plan), names_of(self._plan)
        alternative = self._plan.options.alternative
        if np.all(self.fixed):
            lines[:3] = [
                ("method", f"{x} is taken as fixed"),
                ("null hypothesis", f"the slope is 0, and {y} is only noise"),
                ("alternative", f"the slope is {_SIGNS[alternative]}"),
            ]
        if np.ndim(self.slope):
            unbounded = "unbounded", f"{np.isinf(np.asarray(self.stderr)).sum():,}"
            return [*lines, *counts(self.pvalue, self._plan, alpha), unbounded]
        other = if_fixed(self._records, alpha, alternative, NORMAL_WIDTH * self.stderr, x, y)
        return [
            *lines,
            ("line", f"{y} = {self.intercept:.5g} {self.slope:+.5g} * {x}"),
            ("slope", f"{self.slope:.5g}"),
            self._interval_line(alpha),
            ("standard error", f"{self.stderr:.3g}, from the 95% interval"),
            ("r", f"{self.rvalue:.5f}"),
            ("p-value", format_pvalue(self.pvalue)),
            *([("if fixed", other)] if other else []),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        return named_rows(self._plan, lambda: self.to_frame().drop(columns=["rvalue", "stderr"]))

    def __repr__(self) -> str:
        if np.ndim(self.slope):
            return f"LinregressResult(shape={self.slope.shape})"
        return (
            f"LinregressResult(slope={self.slope:.5g}, intercept={self.intercept:.5g}, "
            f"rvalue={self.rvalue:.4f}, pvalue={self.pvalue:.3g}, stderr={self.stderr:.3g})"
        )


def _regressed(role: Role, part: Part) -> list[Any]:
    """Return the outcome and the lines. A lone pair adds its values, for its picture."""
    cycles = partial(cycles_of, part.series.timeline, part.options, part.compiled)
    out, lines = lines_of(part, Fixing(role, cycles, besides=part.lone))
    drawn = part.lone and not np.isnan(out.pvalue)
    return [*out, lines, tuple(scatter_of(part.pairs(), part.options)) if drawn else ()]


def linregress(
    x: TimeSeries,
    y: TimeSeries,
    alternative: str = "two-sided",
    *,
    fixed: bool = False,
    prewhiten: bool = False,
    band: Periods | None = None,
    trend: str = "c",
    period: float | None = None,
    lag: int = 0,
    covariates: Columns | None = None,
    align: str | None = None,
    months: Months = None,
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
) -> LinregressResult:
    """Regress y on x, with an interval for the slope that allows for autocorrelation.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        As in `corr_test`. One series against a field gives a regression map. Several columns of
        x give one simple regression each: `regress` takes them together.
    fixed : bool
        Take x as given, like a forcing, and ask whether the slope is more than y's noise would
        give. A trend or a step in both is then evidence. y's cycles are fitted too. A *design* is
        taken as fixed without being told: an x that has two values only, or of which its own shapes
        and past leave nothing, such as a law, a stimulus or time itself.
    prewhiten : bool
        Give the slope at which the innovations of x and of y - slope * x are uncorrelated. It is
        far more precise between persistent series.
    band : (shortest, longest), optional
        Give the least-squares slope at these periods.
    trend, period, covariates
        These are fitted too, so that the slope is the coefficient of x in a multiple regression.
    lag, align, months, alternative, axis, dim, nan_policy, keep_sentinels
        As in `corr_test`.

    Returns
    -------
    LinregressResult
        It unpacks to `slope`, `intercept`, `rvalue`, `pvalue` and `stderr`, as SciPy's does.
        `confidence_interval()` gives the interval. Dask input is computed chunk by chunk, into a
        result in memory.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does.

    Notes
    -----
    For a fixed x the test is that of `trend_test`, with x in the place of time. A design that is
    not itself a line must stand both with and without a line in time, unless `fixed` is True.

    Otherwise the interval holds the slopes b at which the fast look of y - b * x is unrelated to
    that of x, and the same range around the slope of least squares. It excludes 0 just when
    `pvalue` is below the level, and need not be symmetric. Where the series share a trend it can be
    wide. `notes` then says what to try, and `summary()` gives the interval for a fixed x too.

    Examples
    --------
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 100)).cumsum(axis=1)
    >>> result = linregress(x, 2 * x + noise)
    >>> low, high = result.confidence_interval()
    >>> bool(low < 2 < high)
    True
    """
    options = Options(
        alternative=alternative,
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
    arguments.flag("fixed", fixed)
    if fixed and not options.of_levels:
        raise ValueError(
            option("fixed", True)
            + " is for the slope of the series as they are; leave out "
            + option("prewhiten" if prewhiten else "band")
        )
    plan = Plan.of(x, y, options, covariates)
    role = given_role(fixed, is_time(plan.series[0], 0, plan.timeline), options)
    plan = replace(plan, against_time=plan.against_time and not role)
    out, (lines, scatter) = Outcome.leading(plan.run(partial(_regressed, role), fits=3))
    low, high = ends_of(lines, out, USUAL_LEVEL, "two-sided")
    return LinregressResult(
        **plan.shown(
            slope=lines["slope"],
            intercept=lines["intercept"],
            rvalue=out.statistic,
            pvalue=out.pvalue,
            stderr=(high - low) / NORMAL_WIDTH,
            fixed=lines["role"] != Role.RANDOM,
        ),
        _records=lines,
        _scatter=scatter,
        _usual_ends=(low, high),
        _several=[values.ndim for values in plan.series] == [2, 1],
        _outcome=out,
        _plan=plan,
        _cautions=announced(out, plan),
    )
