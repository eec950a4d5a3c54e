"""`compare_test`: is one correlation larger than another, or than a number?"""

import math
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtr, stdtrit

from critcorr import arguments
from critcorr.aliases import Axes, Columns, Months, Numbers, TimeSeries
from critcorr.engine.comparing import compared
from critcorr.engine.plan import Plan
from critcorr.inputs.times.timeline import NO_OVERLAP, OTHER_LENGTH
from critcorr.inputs.unpacking import name_of
from critcorr.measuring.outcome import Outcome
from critcorr.messages import either, function, joined, option
from critcorr.options import Options
from critcorr.results.base import (
    BatchResult,
    ConfidenceInterval,
    Unpacking,
    counts,
    frame_of,
    named_rows,
)
from critcorr.results.maps import draw_map
from critcorr.results.notes import cycle_of, pairing_notes, period_to_remove, usual_period
from critcorr.results.pictures import axes_for, draw_forest, set_title
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    format_interval,
    format_pvalue,
    percent,
    removed,
    stated_pvalue,
    title_of,
)
from critcorr.results.warning import announced
from critcorr.tabulated.nulls import sided
from critcorr.tempering.null import fisher

if TYPE_CHECKING:
    import pandas as pd

Pair = tuple[TimeSeries, TimeSeries]

_LOST = 3  # Of the independent values. The rest are the degrees of freedom, as for Fisher's z.
_SAME = 1e-9  # Correlations that differ by less differ by rounding, and so does their error.
_VALUES_TO_PAIR = 2  # Of a series. With their covariances, so many take the memory of one pair.
_THAN = {"two-sided": "differs from", "greater": "is above", "less": "is below"}
_APART = (
    "; compare_test uses the times that all the series have. For one pair's r in two periods, use "
    + either("change_test", "--change")
)


def _pvalue(records: np.ndarray, alternative: str) -> np.ndarray:
    z = fisher(records["r"])
    with np.errstate(all="ignore"):
        t = (z[..., 0] - z[..., 1]) / records["error"]
    t = np.where(np.abs(records["r"] @ [1, -1]) < _SAME, 0, t)
    return stdtr(records["count"] - _LOST, -sided(t, alternative)) * arguments.tails(alternative)


def _end(records: np.ndarray, level: float, side: int) -> np.ndarray:
    """Return one end of the interval for the difference, at a one-sided level.

    On Fisher's scale the difference goes to the end of its own interval, and the mean of the two
    follows as far as it is correlated with that. What is left of the mean's error is then added. It
    has no effect where the difference is 0, so the interval agrees with the test.
    """
    r, t = records["r"], -stdtrit(records["count"] - _LOST, level)
    z, each, error = fisher(r), records["errors"] ** 2, np.maximum(records["error"], _SAME)
    together = ((each[..., 0] - each[..., 1]) / 2 / error**2).clip(-0.5, 0.5)
    rest = np.maximum(each.mean(axis=-1) - error**2 * (0.25 + together**2), 0)
    step = side * t * error
    first = np.tanh(z[..., 0] + step * (together + 0.5))
    second = np.tanh(z[..., 1] + step * (together - 0.5))
    difference = r[..., 0] - r[..., 1]
    end = difference + side * np.hypot(
        first - second - difference, t * rest**0.5 * (first**2 - second**2)
    )
    return np.where(side * (first - second) < 0, side * np.minimum(side * end, 0), end)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompareTestResult(Unpacking, BatchResult):
    """The difference of two correlations, and its test. It unpacks to (statistic, pvalue).

    For a batch the numbers are arrays, and for xarray input DataArrays.

    Attributes
    ----------
    statistic, pvalue
        The first correlation less the second, and its p-value.
    first, second
        The two correlations, on the times that all the series have. The second may be the number
        that was given.
    n, n_dropped, pvalue_adjusted, cautions, allowed_for, notes
        As for `corr_test`.

    Methods
    -------
    confidence_interval(confidence_level=0.95)
        An interval for the difference, with `low` and `high`.
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        All of it as text; a row for each comparison; the three estimates, or a map.

    Examples
    --------
    >>> list(compare_test(tuple(np.random.default_rng(0).normal(size=(2, 50))), 0.5).to_frame())
    ['first', 'second', 'statistic', 'low', 'high', 'pvalue', 'pvalue_adjusted', 'n']
    """

    statistic: Numbers
    first: Numbers
    second: Numbers
    _names: tuple[str, str]  # Of the two correlations.
    _number: float | None  # The second, if it was given.
    _records: np.ndarray  # Of type `critcorr.engine.comparing.COMPARISON`.

    def _allowances(self) -> tuple[str, ...]:
        shared = ("whatever the two pairs have in common",) * (self._number is None)
        return "autocorrelation", *shared

    def _dominant(self) -> tuple[str, ...]:
        """Say so if a trend or a cycle makes most of the correlations, and how to remove it."""
        seen, plan = self._records[self._records["looked_at"]], self._plan
        shapes, remedies = [], []
        if 2 * seen["trend"].sum() > len(seen):
            shapes, remedies = ["a trend"], [option("trend", "ct")]
        cycles = seen["period"][seen["period"] > 0]
        if 2 * len(cycles) > len(seen) and (period := usual_period(cycles)):
            shapes.append(cycle_of(period, plan))
            if usual := period_to_remove(period, int(np.max(self._outcome.n)), plan):
                remedies.append(option("period", usual))
        if not shapes:
            return ()
        which = "both correlations" if self._number is None else "the correlation"
        where = f", in most of {len(seen):,} comparisons that were sampled" * (np.size(self.n) > 1)
        note = (
            f"Most of {which} comes from {' and '.join(shapes)} in the series{where}. The test "
            "takes r as it is, and its level is then only rough."
        )
        return (
            f"{note} " + joined(" with ", remedies) + " compares what is left."
            if remedies
            else note,
        )

    def _notes(self) -> tuple[str, ...]:
        """They tell, for example, that a season dominates both correlations."""
        zero = "Whether the series are related at all is better asked of " + function("corr_test")
        return pairing_notes(self._plan) + self._dominant() + (zero + ".",) * (self._number == 0)

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return an interval for the difference; one-sided if the test is."""
        alternative, records = self._plan.options.alternative, self._records
        level = arguments.alpha_of(confidence_level, alternative) / arguments.tails(alternative)
        reach = (-2, 2) if self._number is None else (-1 - self._number, 1 - self._number)
        low, high = (_end(records, level, side).clip(*reach) for side in (-1, 1))
        low = 0 * low + reach[0] if alternative == "less" else low + 0.0
        high = 0 * high + reach[1] if alternative == "greater" else high + 0.0
        return ConfidenceInterval(self._shown("low", low), self._shown("high", high))

    def to_frame(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return a row for each comparison, with its interval."""
        columns = {name: getattr(self, name) for name in ("first", "second", "statistic")}
        columns |= self.confidence_interval(confidence_level)._asdict()
        columns |= {name: getattr(self, name) for name in ("pvalue", "pvalue_adjusted", "n")}
        return frame_of(columns, self._plan.columns)

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw both correlations and their difference, or a map of that. Return the axes."""
        what = " less ".join(self._names).replace("{", "{{").replace("}", "}}")
        title = title_of(self._outcome, self._plan, what)
        if np.ndim(self.pvalue) == 2:
            return draw_map(
                ax, self.statistic, self.pvalue_adjusted, alpha, "difference in r", title
            )
        if np.ndim(self.pvalue) or np.isnan(self.pvalue):
            raise ValueError(
                "plot draws one comparison or one map that has an answer; use to_frame()"
            )
        low, high = self.confidence_interval(1 - alpha)
        ax, r = axes_for(ax, (7, 2.6)), [self.first, self.second]
        draw_forest(
            ax,
            [*self._names, "difference"],
            [*r, self.statistic],
            [*r, low],
            [*r, high],
            [False, False, self.pvalue < alpha],
        )
        ax.set_xlabel(f"r; and the difference, with its {percent(1 - alpha)} interval")
        set_title(ax, f"{title}: {stated_pvalue(self.pvalue)}")
        return ax

    def _conclusion(self, alpha: float) -> str:
        first, second = self._names
        second += f" = {self.second:.3f}" * (self._number is None)
        ends = format_interval(*self.confidence_interval(1 - alpha), digits=2)
        return (
            f"The difference between {first} = {self.first:.3f} and {second} is "
            f"{self.statistic:.3f} ({percent(1 - alpha)} interval {ends}), which is "
            f"{at_level(self.pvalue, alpha)}."
        )

    def _lines(self, alpha: float) -> Lines:
        plan, (first, second) = self._plan, self._names
        lines = [
            ("null hypothesis", f"{first} equals {second}"),
            ("alternative", f"it {_THAN[plan.options.alternative]} that"),
            ("removed", removed(plan)),
        ]
        if np.ndim(self.pvalue):
            return lines + counts(self.pvalue, plan, alpha)
        ends = format_interval(*self.confidence_interval(1 - alpha), digits=2)
        return [
            *lines,
            ("first, second", f"{self.first:.5f}, {self.second:.5f}"),
            ("difference", f"{self.statistic:.5f} ({percent(1 - alpha)} interval {ends})"),
            ("p-value", format_pvalue(self.pvalue)),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        return named_rows(self._plan, partial(self.to_frame, 1 - alpha))

    def __repr__(self) -> str:
        if np.ndim(self.pvalue):
            return f"CompareTestResult(shape={self.pvalue.shape})"
        return f"CompareTestResult(statistic={self.statistic:.4f}, pvalue={self.pvalue:.3g})"


def _pair(name: str, given: object, besides: str = "") -> Pair:
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise TypeError(f"{name} must be a pair of series, as in (forecast, observed){besides}")
    return given[0], given[1]


def _distinct(first: Pair, second: Pair) -> tuple[dict[str, TimeSeries], tuple[int, int]]:
    """Return the second pair's series that the first lacks, and the place of each among all."""
    others, slots = dict[str, TimeSeries](), []
    for k, (name, series) in enumerate(zip(("the second x", "the second y"), second, strict=True)):
        if series is not first[k]:
            others[name] = series
        slots.append(k if series is first[k] else 1 + len(others))
    return others, (slots[0], slots[1])


def _planned(
    first: Pair, others: dict[str, TimeSeries], options: Options, covariates: Columns | None
) -> Plan:
    try:
        return Plan.of(*first, options, covariates, others=others)
    except ValueError as error:
        if others and any(words in str(error) for words in (NO_OVERLAP, OTHER_LENGTH)):
            raise ValueError(error.args[0] + _APART) from None
        raise


def _name_of(pair: Pair, fallback: str) -> str:
    x, y = map(name_of, pair)
    return f"r({x}, {y})" if x and y else fallback


def compare_test(
    first: Pair,
    second: Pair | float,
    *,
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
) -> CompareTestResult:
    """Test whether two correlations differ, allowing for autocorrelation and for shared series.

    Parameters
    ----------
    first : (x, y)
        A pair of series, or of batches or fields, as in `corr_test`.
    second : (x, y) or float
        Another pair, whose series may be those of the first; or a number between -1 and 1. Both
        correlations use only the times that all the series have.
    trend, period, covariates
        These are removed from every series before the correlations are computed. Whatever is left
        in counts, so remove a trend or a season that is not what you want to compare.
    alternative : {"two-sided", "greater", "less"}
        "greater" asks whether the first correlation is the larger.
    align, months, axis, dim, nan_policy, keep_sentinels
        As in `corr_test`.

    Returns
    -------
    CompareTestResult
        `statistic` is `first` less `second`, with `pvalue` and `confidence_interval()`. Dask input
        is computed chunk by chunk, into a result in memory.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does.

    Notes
    -----
    It is a t test of the difference of Fisher's z. The variance is a sum over lags of the series'
    auto- and cross-covariances. It takes the series as stationary, and rejects too often where they
    are very persistent for their length. To compare one pair in two periods, use `change_test`.

    References
    ----------
    Roy, R. (1989). Asymptotic covariance structure of serial correlations in multivariate time
    series. Biometrika 76, 824-827.

    Examples
    --------
    >>> seen, one, other = np.random.default_rng(0).normal(size=(3, 100))
    >>> result = compare_test((seen + 0.5 * one, seen), (seen + other, seen))
    >>> print(f"{result.first:.2f} against {result.second:.2f}", result.pvalue < 0.01)
    0.90 against 0.65 True
    """
    first, slots, others, given = _pair("first", first), [(0, 1)], dict[str, TimeSeries](), None
    if isinstance(second, Real):
        if isinstance(second, bool) or not abs(given := float(second)) < 1:
            raise ValueError(
                f"a correlation to compare with lies between -1 and 1, and {second} does not"
            )
        names = _name_of(first, "r"), f"{given:g}"
    else:
        second = _pair("second", second, ", or a number")
        others, places = _distinct(first, second)
        slots.append(places)
        names = _name_of(first, "the first r"), _name_of(second, "the second r")
        names = names if names[0] != names[1] else ("the first r", "the second r")
    options = Options(
        alternative=alternative,
        trend=trend,
        period=period,
        align=align,
        months=months,
        axis=axis,
        dim=dim,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    plan = _planned(first, others, options, covariates)
    work = partial(compared, slots, math.prod(plan.shape))
    found = plan.run(work, weight=plan.length // _VALUES_TO_PAIR, fits=0)
    out, (records,) = Outcome.leading(found)
    if records["apart"].any() and out.problem.all():
        raise ValueError("the two pairs have values at different times" + _APART)
    if given is not None:
        records["r"][..., 1] = given
    out = out._replace(pvalue=_pvalue(records, alternative))
    plan = replace(plan, names=(None, None), noun="comparisons", against_time=False)
    r, other = records["r"][..., 0], records["r"][..., 1]
    return CompareTestResult(
        **plan.shown(statistic=r - other, first=r, second=other, pvalue=out.pvalue),
        _names=names,
        _number=given,
        _records=records,
        _outcome=out,
        _plan=plan,
        _cautions=announced(out, plan),
    )
