"""`trend_test`: does a series rise or fall, beyond what its wandering explains?"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from critcorr.aliases import Axes, Columns, Months, Numbers, TimeSeries
from critcorr.engine.measuring import terms_of
from critcorr.engine.options import Options
from critcorr.engine.outcome import Outcome
from critcorr.engine.parts import Part
from critcorr.engine.planning import plan_test
from critcorr.engine.setting import Setting
from critcorr.engine.trends import trend_ends, trends_of
from critcorr.inputs.pairs import Pairs
from critcorr.inputs.request import ALONE, Request
from critcorr.inputs.times.timeline import Timeline
from critcorr.messages import option
from critcorr.results.base import (
    counts,
    frame_of,
    named_rows,
    number,
)
from critcorr.results.maps import draw_map
from critcorr.results.notes import pairing_notes
from critcorr.results.pictures import axes_for, for_axis
from critcorr.results.slopes import SlopeResult
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    format_interval,
    format_pvalue,
    map_title,
    names_of,
    percent,
    removed,
)
from critcorr.results.warning import announced
from critcorr.series.residuals import of_ordinary_size
from critcorr.series.terms import Terms

if TYPE_CHECKING:
    import pandas as pd

_DIRECTIONS = {"two-sided": "rises or falls", "greater": "rises", "less": "falls"}
_SEASONAL = 0.5  # Of what the line leaves. A cycle that takes more is worth removing.


@dataclass(frozen=True, eq=False, repr=False)
class TrendTestResult(SlopeResult):
    """A linear trend and its test. For a batch the numbers are arrays, or DataArrays.

    Attributes
    ----------
    slope, unit
        The slope of least squares, and what it is per: "year" for dates, or else "step".
    pvalue
        For the hypothesis that the series only wanders.
    n, n_dropped, pvalue_adjusted, cautions, notes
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

    slope: Numbers
    unit: str
    pvalue: Numbers
    n: Numbers
    n_dropped: Numbers
    cautions: tuple[str, ...]
    _records: np.ndarray  # Of type `critcorr.series.swings.TREND`.
    _outcome: Outcome
    _setting: Setting
    _labelled: Callable[[str, np.ndarray], Numbers]
    _series: list[np.ndarray]  # What `_drawn` gives, for one series that has an answer.

    def _ends(self, alpha: float, alternative: str) -> tuple[np.ndarray, ...]:
        return trend_ends(self._records, alpha, alternative)

    @property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know, such as that a season is worth removing."""
        phrases = pairing_notes(self._setting)
        if self._series and (period := float(self._series[-1])):
            phrases += (
                "Most of what the line leaves is a seasonal cycle, which tilts the slope and can "
                "widen its interval. " + option("period", period) + " removes it.",
            )
        return phrases

    def to_frame(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return a row for each series, with its interval."""
        rest = {name: getattr(self, name) for name in ("pvalue", "pvalue_adjusted", "n")}
        ends = self.confidence_interval(confidence_level)._asdict()
        return frame_of({"slope": self.slope} | ends | rest, self._setting.columns)

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw the series with its line and the accepted slopes, or a map. Return the axes."""
        setting = self._setting
        if np.ndim(self.slope) == 2:
            what, title = (
                f"slope per {self.unit}",
                map_title(self._outcome, setting, "Trend in {y}"),
            )
            return draw_map(ax, self.slope, self.pvalue_adjusted, alpha, what, title)
        if not self._series:
            raise ValueError("plot draws one series or one map that has an answer; use to_frame()")
        (values, clock, _), timeline, ax = self._series, setting.timeline, axes_for(ax)
        there = ~np.isnan(values)
        times = np.arange(len(values)) if timeline.labels is None else for_axis(timeline.labels)
        ax.plot(times, values, ".-", linewidth=0.9, markersize=2)
        label = f"{self.slope:.3g} per {self.unit}, p = {self.pvalue:.2g}"
        self._draw_line(ax, times, clock - clock[there].mean(), values[there], alpha, label)
        less = ", less the other terms" * bool(setting.options.period or setting.covariates)
        ax.set_ylabel(f"{names_of(setting)[1]}{less}", parse_math=False)
        ax.set_xlabel("position" * (timeline.labels is None))
        return ax

    def _conclusion(self, alpha: float) -> str:
        ends = format_interval(*self.confidence_interval(1 - alpha))
        return (
            f"The trend is {self.slope:.4g} per {self.unit} ({percent(1 - alpha)} interval "
            f"{ends}), which is {at_level(self.pvalue, alpha)}."
        )

    def _lines(self, alpha: float) -> Lines:
        setting, name = self._setting, self._setting.names[1] or "the series"
        lines = [
            ("null hypothesis", f"{name} only wanders, at most as a random walk does"),
            ("alternative", f"it also {_DIRECTIONS[setting.options.alternative]} along a line"),
            ("removed", removed(setting)),
        ]
        if np.ndim(self.slope):
            return [*lines, *counts(self.pvalue, setting, alpha), ("slopes", f"per {self.unit}")]
        return [
            *lines,
            ("slope", f"{self.slope:.5g} per {self.unit}"),
            self._interval_line(alpha),
            ("p-value", format_pvalue(self.pvalue)),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        return named_rows(self._setting, partial(self.to_frame, 1 - alpha))

    def __repr__(self) -> str:
        if np.ndim(self.slope):
            return f"TrendTestResult(shape={self.slope.shape})"
        return (
            f"TrendTestResult(slope={self.slope:.5g}, unit={self.unit!r}, pvalue={self.pvalue:.3g})"
        )


def _clock(timeline: Timeline) -> tuple[np.ndarray, str]:
    """Return the time of each position, which runs forward, and its unit."""
    positions, unit = timeline.series[0].positions, "step"
    if timeline.labels is not None:
        from critcorr.inputs.times.axis import in_years

        if (years := in_years(timeline.labels)) is not None:
            return years, "year"
    if timeline.uneven is not None:
        positions, unit = timeline.uneven[positions], "unit of the index"
    return (positions - positions[0]) * (-1.0 if timeline.backward else 1.0), unit


def _cycle(pairs: Pairs, setting: Setting) -> float:
    """Return a period of the calendar that takes most of what one series' line leaves, or 0."""
    (piece,) = pairs.pieces()
    if setting.options.period or not setting.even:
        return 0
    y = of_ordinary_size(piece.y)[0]
    whole = np.square(Terms("ct", None, piece.times).removed(y)).sum()
    for period in setting.timeline.periods:
        options = Options(period=period, covariate_terms=setting.options.covariate_terms)
        if options.shortest <= piece.y.shape[1]:
            left = Terms("ct", options.period, piece.times).removed(y)
            if np.square(left).sum() < (1 - _SEASONAL) * whole:
                return period
    return 0


def _drawn(part: Part, pairs: Pairs, slope: float, setting: Setting) -> list[np.ndarray]:
    """Return one series less the other terms, by position; those times; and any strong cycle."""
    (piece,), clock = pairs.pieces(), part.series.x[0]
    rest, scale = of_ordinary_size(piece.y - slope * piece.x)
    rest = scale * terms_of(piece.times, piece.covariates, setting.options).removed(rest)
    rows = np.arange(len(clock))[part.series.timeline.matched(0).rows[0]]
    values = np.full(len(clock), np.nan)
    line = piece.y.mean() + slope * (piece.x - piece.x.mean())
    values[rows if piece.places is None else rows[piece.places[0]]] = line + rest
    return [values[None], clock[None], np.array([_cycle(pairs, setting)])]


def _test_part(setting: Setting, clock: np.ndarray, single: bool, part: Part) -> list[np.ndarray]:
    """Return the outcome and the records. A lone series adds its values, for its picture."""
    part = part._replace(series=part.series._replace(x=clock[None]))
    out, records = trends_of(pairs := part.series.pairs(0), setting.options)
    if single and not np.isnan(out.pvalue):
        return [*out, records, *_drawn(part, pairs, records["slope"].item(), setting)]
    return [*out, records]


def trend_test(
    y: TimeSeries,
    *,
    period: float | None = None,
    months: Months = None,
    covariates: Columns | None = None,
    alternative: str = "two-sided",
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
) -> TrendTestResult:
    """Test whether a series has a linear trend, allowing for its wandering.

    Parameters
    ----------
    y : array_like, pandas or xarray object
        One series of at least 8 values, or many. A field gives a map of trends.
    period, covariates
        These are fitted too, so that the slope is the coefficient of time in a multiple regression.
    alternative : {"two-sided", "greater", "less"}
        Whether to look for a rise or a fall, only a rise, or only a fall.
    months, axis, dim, nan_policy, keep_sentinels
        As in `corr_test`.

    Returns
    -------
    TrendTestResult
        `slope` is per year if y has dates, and otherwise per step. `pvalue` and
        `confidence_interval()` allow for the wandering. Dask input is computed chunk by chunk.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does.

    Notes
    -----
    The slope is set beside the size of the 30 slowest cosines about the line. The `trend` table
    gives its p-value by their *redness*: how much of their power the very slowest have.

    That allows for any memory short of a random walk's, with or without added noise. A pure random
    walk is given a trend about twice as often as the level says, and one whose steps are
    themselves very persistent more often. In return for the allowance, a trend in independent
    values must be about two thirds steeper than the ordinary test needs.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=100)
    >>> result = trend_test(noise + 0.05 * np.arange(100))
    >>> print(f"{result.slope:.3f} per {result.unit}", result.pvalue < 0.01)
    0.051 per step True
    """
    request = Request(axis, dim, nan_policy, keep_sentinels, None, covariates, 0, months)
    plan, batch = plan_test(ALONE, y, Options("c", period, alternative), request)
    setting = plan.setting._replace(against_time=False, noun="series")
    clock, unit = _clock(plan.pairing.timeline)
    found = plan.run(partial(_test_part, setting, clock, not batch.shape), batch)
    out, (records, *series) = Outcome.leading(found)
    shown = {"slope": records["slope"], "pvalue": out.pvalue, "n": out.n}
    shown["n_dropped"] = setting.length - out.n
    return TrendTestResult(
        **{name: number(batch.labelled(name, values)) for name, values in shown.items()},
        unit=unit,
        cautions=announced(out, setting),
        _records=records,
        _outcome=out,
        _setting=setting,
        _labelled=batch.labelled,
        _series=list(series),
    )
