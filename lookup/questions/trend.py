"""`trend_test`: does a series rise or fall, by more than its noise would?"""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from critcorr import arguments
from critcorr.aliases import Axes, Columns, Months, Numbers, TimeSeries
from critcorr.engine.fixed import cycles_of, decide, fixed_slopes, measured
from critcorr.engine.kendall import SEN, sen_ends, sen_slopes
from critcorr.engine.parts import Part
from critcorr.engine.plan import Plan
from critcorr.engine.wandering import wandering_ends, wandering_pvalue, wandering_slopes
from critcorr.fixed import slope as fixed
from critcorr.inputs.times.timeline import Timeline
from critcorr.inputs.unpacking import ALONE
from critcorr.measuring.measure import terms_of
from critcorr.measuring.outcome import Outcome
from critcorr.measuring.pairs import Pairs
from critcorr.messages import either, option
from critcorr.options import Options
from critcorr.results.base import (
    counts,
    frame_of,
    named_rows,
)
from critcorr.results.fixed import NOISE, fixed_allowances
from critcorr.results.maps import draw_map
from critcorr.results.notes import pairing_notes
from critcorr.results.pictures import axes_for, for_axis, legend_above
from critcorr.results.slopes import Fit, SlopeResult
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    format_interval,
    format_pvalue,
    names_of,
    percent,
    removed,
    title_of,
)
from critcorr.results.warning import announced
from critcorr.series.residuals import SINGLE, Terms, of_ordinary_size
from critcorr.tabulated.nulls import sided

if TYPE_CHECKING:
    import pandas as pd

METHODS = FIXED, WANDERING = "fixed", "wandering"
STATISTICS = LEAST_SQUARES, KENDALL = "pearson", "kendall"
_FORWARD = (
    "The times are ages. The slope runs forward in time, toward smaller ages, so a positive one is "
    "a rise toward the present."
)
_DRIFT = "a level that drifts for good beneath added noise"
_DIRECTIONS = {"two-sided": "rises or falls", "greater": "rises", "less": "falls"}
_FAR = 7.5  # Median absolute residuals, or five standard deviations. A value beyond is an outlier.
_FEW = 3  # Outliers, or in a long series one value in a hundred.
_DECIDED = 1 / 3  # Of the slope. Outliers that move it by more, and by two errors, decide it.
_SEASONAL = 0.5  # Of what the line leaves. A cycle that takes more is worth removing.


class Lone(NamedTuple):
    """What is kept of a single series that has an answer."""

    values: np.ndarray  # By position, less the terms that the user removed.
    clock: np.ndarray  # The time of each position.
    other_pvalue: float  # By the method that was not chosen.
    ordinary_pvalue: float
    cycle: float  # A period of the calendar that the wandering test would do better without.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrendTestResult(SlopeResult):
    """A linear trend and its test. It unpacks to (slope, pvalue).

    For a batch the numbers are arrays, or DataArrays.

    Attributes
    ----------
    slope, unit
        The slope of least squares, or Sen's; and what it is per: "year" for dates, or else "step".
    pvalue
        For the hypothesis that the series is only noise.
    tau
        Kendall's tau: the rises less the falls, over all the pairs of values that were compared.
        It is None unless that statistic was asked for.
    method
        As given.
    n, n_dropped, pvalue_adjusted, cautions, allowed_for, notes
        As for `corr_test`.

    Methods
    -------
    confidence_interval(confidence_level=0.95)
        The slopes that the test accepts, with `low` and `high`.
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        All of it as text; a row for each series; the series with its line, or a map of slopes.

    Examples
    --------
    >>> list(trend_test(np.random.default_rng(0).normal(size=(50, 3))).to_frame())
    ['slope', 'low', 'high', 'pvalue', 'pvalue_adjusted', 'n']
    """

    unit: str
    method: str
    _records: np.ndarray  # Of type `fixed.SLOPE`, `kendall.SEN`, or for wandering `swings.TREND`.
    _cycles: np.ndarray  # The periods that were fitted beside the line.
    _lone: Lone | None

    _UNPACKED = ("slope", "pvalue")

    @property
    def tau(self) -> Numbers | None:
        """Kendall's tau, if that statistic was asked for."""
        return self._shown("tau", self._records["tau"]) if self._by_ranks else None

    @property
    def _by_ranks(self) -> bool:
        return self._records.dtype == SEN

    def _ends(self, alpha: float, alternative: str) -> tuple[np.ndarray, ...]:
        if self._by_ranks:
            return sen_ends(self._records, alpha, alternative)
        if self.method == WANDERING:
            return wandering_ends(self._records, alpha, alternative)
        return fixed.interval(self._records[..., None], alpha, alternative)

    def _allowances(self) -> tuple[str, ...]:
        if self.method == WANDERING:
            return ("wandering, at most as of a random walk",)
        return fixed_allowances(self._cycles[~np.isnan(self._outcome.pvalue)], self._plan, "")

    def _notes(self) -> tuple[str, ...]:
        """They tell, for example, that a season is worth removing."""
        phrases = pairing_notes(self._plan) + (_FORWARD,) * self._plan.timeline.backward
        if self._lone and (period := self._lone.cycle):
            phrases += (
                "Most of what the line leaves is a seasonal cycle, which tilts the slope and can "
                "widen its interval. " + option("period", period) + " removes it.",
            )
        if self._lone and not self._by_ranks:
            phrases += _outliers(self._lone, self.slope, self._plan, self.method)
        return phrases

    def to_frame(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return a row for each series, with its interval."""
        rest = {name: getattr(self, name) for name in ("pvalue", "pvalue_adjusted", "n")}
        rest |= {"tau": self.tau} if self._by_ranks else {}
        ends = self.confidence_interval(confidence_level)._asdict()
        return frame_of({"slope": self.slope} | ends | rest, self._plan.columns)

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw the series with its line and the accepted slopes, or a map. Return the axes."""
        plan = self._plan
        title = title_of(self._outcome, plan, "Trend in {y}")
        what = "Sen's slope" if self._by_ranks else "slope"
        if np.ndim(self.slope) == 2:
            return draw_map(
                ax, self.slope, self.pvalue_adjusted, alpha, f"{what} per {self.unit}", title
            )
        if not self._lone:
            raise ValueError("plot draws one series or one map that has an answer; use to_frame()")
        (values, clock, *_), timeline, ax = self._lone, plan.timeline, axes_for(ax)
        there = ~np.isnan(values)
        times = np.arange(len(values)) if timeline.labels is None else for_axis(timeline.labels)
        ax.plot(times, values, ".-", linewidth=0.9, markersize=2)
        fit = Fit.of(clock[there], values[there], self.slope, self._by_ranks)
        label = f"{what} {self.slope:.3g} per {self.unit}"
        self._draw_line(ax, times, clock - clock[there].mean(), fit, alpha, label)
        legend_above(ax, title)
        less = ", less the other terms" * bool(plan.options.period or plan.covariates)
        ax.set_ylabel(f"{names_of(plan)[1]}{less}", parse_math=False)
        ax.set_xlabel("position" * (timeline.labels is None))
        return ax

    def _conclusion(self, alpha: float) -> str:
        ends = format_interval(*self.confidence_interval(1 - alpha))
        sentence = (
            f"The trend is {self.slope:.4g} per {self.unit} ({percent(1 - alpha)} interval "
            f"{ends}), which is {at_level(self.pvalue, alpha)}"
        )
        assert self._lone is not None
        other = self._lone.other_pvalue
        if np.isnan(other) or (other < alpha) == (self.pvalue < alpha):
            return f"{sentence}."
        wandering = option("method", WANDERING)
        return (
            f"{sentence} (p = {format_pvalue(self.pvalue)}). By "
            + (wandering if self.method == FIXED else "the default test")
            + f" it is {'not ' * (other >= alpha)}significant (p = {format_pvalue(other)}). The "
            f"default test takes for noise {NOISE}; "
            + wandering
            + f" also takes {_DRIFT}{', and any cycle that is left in' * bool(self._cycles.any())}."
        )

    def _lines(self, alpha: float) -> Lines:
        plan, name = self._plan, self._plan.names[1] or "the series"
        wanders = f"{name} only wanders, at most as a random walk does"
        lines = [
            *[("method", "Sen's slope, and Mann and Kendall's test")] * self._by_ranks,
            ("null hypothesis", f"{name} is noise: {NOISE}" if self.method == FIXED else wanders),
            ("alternative", f"it also {_DIRECTIONS[plan.options.alternative]} along a line"),
            ("removed", removed(plan)),
        ]
        if np.ndim(self.slope):
            return [*lines, *counts(self.pvalue, plan, alpha), ("slopes", f"per {self.unit}")]
        ordinary = format_pvalue(self._lone.ordinary_pvalue if self._lone else np.nan)
        return [
            *lines,
            ("slope", f"{self.slope:.5g} per {self.unit}"),
            self._interval_line(alpha),
            *([("Kendall's tau", f"{self.tau:.3f}")] if self._by_ranks else []),
            ("p-value", format_pvalue(self.pvalue)),
            ("ordinary p-value", f"{ordinary} (ignoring autocorrelation)"),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        return named_rows(self._plan, partial(self.to_frame, 1 - alpha))

    def __repr__(self) -> str:
        if np.ndim(self.slope):
            return f"TrendTestResult(shape={self.slope.shape})"
        return (
            f"TrendTestResult(slope={self.slope:.5g}, unit={self.unit!r}, pvalue={self.pvalue:.3g})"
        )


def _outliers(lone: Lone, slope: float, plan: Plan, method: str) -> tuple[str, ...]:
    """Tell of a few values far from the line, if the slope is quite another without them."""
    rows = np.flatnonzero(~np.isnan(lone.values))
    time, (y, scale) = lone.clock[rows], of_ordinary_size(lone.values[None, rows])
    rest = y[0] - slope / scale.item() * time
    rest = np.abs(rest - np.median(rest))
    far = rest > _FAR * np.median(rest)
    count, exact = np.count_nonzero(far), rest.max() < SINGLE * np.ptp(y)
    if exact or not 0 < count <= max(_FEW, len(rows) // 100):
        return ()
    time, y = (v[~far] - v[~far].mean() for v in (time, y[0]))
    without = time @ y / (time @ time)
    error = np.std(y - without * time, ddof=2) / np.sqrt(time @ time) * scale.item()
    without *= scale.item()
    if abs(slope - without) <= max(_DECIDED * max(abs(slope), abs(without)), 2 * error):
        return ()
    when = plan.timeline.label(plan.timeline.series[0].positions[rows[rest.argmax()]])
    which = (
        f"An outlier at {when} decides"
        if count == 1
        else f"{count} outliers, the worst at {when}, decide"
    )
    alone = bool(plan.covariates) or method == WANDERING
    return (
        f"{which} the slope, which would otherwise be {without:.3g}. "
        + option("statistic", KENDALL)
        + " gives one that resists outliers"
        + (", without covariates and by the default method." if alone else "."),
    )


def _clock(timeline: Timeline) -> tuple[np.ndarray, str]:
    """Return the time of each position, which runs forward, and its unit."""
    positions, unit = timeline.series[0].positions, "step"
    if timeline.labels is not None:
        from critcorr.inputs.times.axis import in_years

        if (years := in_years(timeline.labels)) is not None:
            return years, "year"
    if timeline.uneven is not None:
        positions = timeline.uneven[positions]
        unit = "unit of age toward the present" if timeline.backward else "unit of the index"
    return (positions - positions[0]) * (-1.0 if timeline.backward else 1.0), unit


def _cycle(part: Part) -> float:
    """Return a period of the calendar that takes most of what one series' line leaves, or 0."""
    (piece,), timeline = part.pairs().pieces(), part.series.timeline
    if part.options.period or not timeline.matched(0).even:
        return 0
    y = of_ordinary_size(piece.y)[0]
    whole = np.square(Terms("ct", None, piece.times).removed(y)).sum()
    for period in (period for period in timeline.periods if period < y.shape[1]):
        options = Options(period=period, covariate_terms=part.options.covariate_terms)
        if options.shortest <= piece.y.shape[1]:
            left = Terms("ct", options.period, piece.times).removed(y)
            if np.square(left).sum() < (1 - _SEASONAL) * whole:
                return period
    return 0


def _drawn(part: Part, slope: float) -> np.ndarray:
    """Return one series by position, less the terms that the user removed."""
    (piece,), length = part.pairs().pieces(), part.series.x.shape[1]
    rest, scale = of_ordinary_size(piece.y - slope * piece.x)
    rest = scale * terms_of(piece.times, piece.covariates, part.options).removed(rest)
    rows = np.arange(length)[part.series.timeline.matched(0).rows[0]]
    values = np.full(length, np.nan)
    line = piece.y.mean() + slope * (piece.x - piece.x.mean())
    values[rows if piece.places is None else rows[piece.places[0]]] = line + rest
    return values


def _against_time(part: Part, clock: np.ndarray) -> tuple[Part, Pairs, Outcome]:
    """Return a part with the time as x, its pairs, and their n and any problem."""
    part = replace(part, series=part.series._replace(x=clock[None]))
    return part, (pairs := part.pairs()), measured(pairs, part)


def _test_part(method: str, clock: np.ndarray, part: Part) -> list[Any]:
    """Return the outcome, the records and the cycles. A lone series adds its `Lone`."""
    options, (part, pairs, out) = part.options, _against_time(part, clock)
    which, cycles = np.flatnonzero(out.problem == 0), np.zeros((len(out.n), 1))
    lone = part.lone and len(which) > 0
    if method == WANDERING or lone:
        records = wandering = wandering_slopes(pairs, which, options)
        out.pvalue[:] = other = wandering_pvalue(wandering, options.alternative)
    if method == FIXED or lone:
        found = cycles_of(part.series.timeline, options, part.compiled, pairs)
        slopes, cycles = fixed_slopes(pairs, which, found, options, timed=True)
    if method == FIXED:
        decide(out, which, (records := slopes)[which, None], options)
    if not lone or np.isnan(out.pvalue):
        return [*out, records, cycles]
    if method == WANDERING:
        other = fixed.pvalue(slopes[:, None], options.alternative)
    kept = Lone(
        values=_drawn(part, records["slope"].item()),
        clock=clock,
        other_pvalue=other.item(),
        ordinary_pvalue=fixed.ordinary_pvalue(slopes[:, None], options.alternative).item(),
        cycle=_cycle(part) if method == WANDERING else 0,
    )
    return [*out, records, cycles, kept]


def _rank_part(clock: np.ndarray, part: Part) -> list[Any]:
    """Do as `_test_part` does, with Sen's slope and Mann and Kendall's test."""
    options, (part, pairs, out) = part.options, _against_time(part, clock)
    which = np.flatnonzero(out.problem == 0)
    records, cycles = sen_slopes(pairs, which, part.series.timeline, options)
    decide(out, which, records["test"][which, None], options)
    records["slope"][np.isnan(out.pvalue)] = np.nan
    if not part.lone or np.isnan(out.pvalue):
        return [*out, records, cycles]
    z = sided(records["z"], options.alternative).item()
    ordinary = ndtr(-z) * arguments.tails(options.alternative)
    values = _drawn(part, records["slope"].item())
    return [*out, records, cycles, Lone(values, clock, np.nan, ordinary, cycle=0)]


def trend_test(
    y: TimeSeries,
    *,
    method: str = FIXED,
    statistic: str = LEAST_SQUARES,
    period: float | None = None,
    months: Months = None,
    covariates: Columns | None = None,
    alternative: str = "two-sided",
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
) -> TrendTestResult:
    """Test whether a series has a linear trend, allowing for autocorrelation.

    Parameters
    ----------
    y : array_like, pandas or xarray object
        One series of at least 8 values, or many. A field gives a map of trends.
    method : {"fixed", "wandering"}
        What counts as noise. By default, with time as a fixed predictor, it is whatever forgets
        within a tenth of the record, or a plain random walk. "wandering" also counts a level that
        drifts for good beneath added noise, and so finds fewer trends.
    statistic : {"pearson", "kendall"}
        The slope of least squares and its t test; or Sen's slope and Mann and Kendall's test, which
        resist outliers and skew. Those compare values only within a season, if there is a `period`
        or a clear cycle of the calendar. They take the default method, and no covariates.
    period, covariates
        These are fitted too, so that the slope is the coefficient of time in a multiple regression.
        By default so are the cycles that the dates imply, and any that are found in the series.
    alternative : {"two-sided", "greater", "less"}
        Whether to look for a rise or a fall, only a rise, or only a fall.
    months, axis, dim, nan_policy, keep_sentinels
        As in `corr_test`.

    Returns
    -------
    TrendTestResult
        `slope` is per year if y has dates, and otherwise per step. `pvalue` and
        `confidence_interval()` allow for the noise. Dask input is computed chunk by chunk.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does.

    Notes
    -----
    The default is Hypothesis I of Nakamura, Nakamura and Orcutt: a t test of the slope, averaged
    over kinds of noise by how well each fits. A plain random walk is given a trend about three
    times as often as the level says, and one with added noise about half of the time: no test can
    tell that from a trend. For one series, `verdict()` gives both methods where they disagree.

    "wandering" sets the slope beside the size of the 30 slowest cosines about the line, and reads
    the `trend` table. It gives a random walk a trend about twice as often as the level says, with
    or without added noise. In return, a trend in independent values must be about two thirds
    steeper than the ordinary test needs.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=100)
    >>> result = trend_test(noise + 0.05 * np.arange(100))
    >>> print(f"{result.slope:.3f} per {result.unit}", result.pvalue < 0.01)
    0.051 per step True
    """
    arguments.choice("method", method, METHODS)
    arguments.choice("statistic", statistic, STATISTICS)
    if statistic == KENDALL and (method == WANDERING or covariates is not None):
        other = option("method", method) if method == WANDERING else either("covariates", "--given")
        raise ValueError(
            option("statistic", KENDALL) + " cannot go with " + other + "; leave one out"
        )
    options = Options(
        alternative=alternative,
        period=period,
        months=months,
        axis=axis,
        dim=dim,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    plan = replace(Plan.of(ALONE, y, options, covariates), against_time=False, noun="series")
    clock, unit = _clock(plan.timeline)
    work = (
        partial(_rank_part, clock) if statistic == KENDALL else partial(_test_part, method, clock)
    )
    fitted = method == FIXED and statistic == LEAST_SQUARES  # Only that test searches for cycles.
    out, (records, cycles, *lone) = Outcome.leading(plan.run(work, fits=int(fitted)))
    return TrendTestResult(
        **plan.shown(slope=records["slope"], pvalue=out.pvalue),
        unit=unit,
        method=method,
        _records=records,
        _cycles=cycles,
        _lone=lone[0] if lone else None,
        _outcome=out,
        _plan=plan,
        _cautions=announced(out, plan),
    )
