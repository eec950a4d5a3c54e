"""`change_test`: has the correlation of two series changed, and when?"""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from critcorr import arguments
from critcorr.aliases import Axes, Columns, Index, Moment, Months, Numbers, TimeSeries
from critcorr.cautions import Caution, NoAnswerWarning, warn
from critcorr.engine.parts import Part
from critcorr.engine.plan import Plan
from critcorr.measuring.outcome import Outcome
from critcorr.messages import option
from critcorr.options import Options
from critcorr.questions.change.splits import FEWEST, Sums, running_band
from critcorr.questions.change.testing import Found, changes_of
from critcorr.results.base import BatchResult, counts, frame_of, named_rows
from critcorr.results.maps import draw_map
from critcorr.results.notes import pairing_notes, shapes_in_pairs
from critcorr.results.pictures import axes_for, for_axis, legend_above
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    describe,
    format_pvalue,
    percent,
    title_of,
)
from critcorr.results.warning import announced

if TYPE_CHECKING:
    import pandas as pd

_WINDOWS = 5  # In a record, by default.
Times: TypeAlias = "Index | np.ndarray"  # Labels, or for plain arrays positions.
_TOO_FEW = f"The result is NaN where under {FEWEST} innovations vary, or lie on one side of `at`."


def _times_at(times: Times, split: np.ndarray) -> Numbers:
    """Return the times at some places, which are missing where a place is NaN."""
    known = ~np.isnan(split)
    if not split.ndim:
        time = times[int(split)] if known else np.nan
        return time.item() if isinstance(time, np.number) else time
    picked = np.asarray(times)[np.where(known, split, 0).astype(int)]
    if known.all():
        return picked
    if picked.dtype.kind in "mM":
        return np.where(known, picked, np.array("NaT", picked.dtype))
    return np.where(known, picked, np.array(np.nan if picked.dtype.kind in "iuf" else None))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChangeTestResult(BatchResult):
    """The test of a change in a correlation. For a batch the numbers are arrays.

    Attributes
    ----------
    pvalue
        For the hypothesis that the correlation is the same throughout.
    time
        The first time of x after the likeliest change, or after `at`; for arrays, a position.
    before, after
        The correlation of the innovations on either side of that time. Where it was sought, they
        tend to differ by more than the truth does.
    n, cautions, allowed_for, notes
        As for `corr_test`.

    Methods
    -------
    running(window=None, confidence_level=0.95)
        The running correlation of one pair, and the band that a steady relation stays within.
    summary(), to_frame(), plot(ax=None, alpha=0.05, window=None)
        All of it as text; a row for each pair; the running correlation and the split, or a map.

    Examples
    --------
    >>> list(change_test(*np.random.default_rng(0).normal(size=(2, 100))).running(30))
    ['statistic', 'low', 'high']
    """

    time: Numbers
    before: Numbers
    after: Numbers
    _found: Found
    _times: Times
    _named: bool  # Whether the time was given.
    _scored: tuple[np.ndarray, ...]  # Of a lone pair that has an answer: x, y, and their places.

    def _allowances(self) -> tuple[str, ...]:
        shapes, search = shapes_in_pairs(self._outcome, self._plan), ["the search over times"]
        spread = "a change in the level or the spread of either series"
        return "autocorrelation", *shapes, spread, *search * (not self._named)

    def _notes(self) -> tuple[str, ...]:
        """They tell, for example, that only a variance has changed."""
        phrases, found = list(pairing_notes(self._plan)), self._found
        if not found.pvalue.ndim and found.of_correlation < USUAL_LEVEL <= found.pvalue:
            phrases.append(
                f"r alone does differ (p = {format_pvalue(float(found.of_correlation))}), but the "
                "slope of one series on the other may have held, as it does when only a variance "
                "changes."
            )
        return tuple(phrases)

    def format_time(self) -> str:
        """Return one pair's `time` as text."""
        if isinstance(self._times, np.ndarray):
            return f"position {self.time}"
        from critcorr.inputs.times.axis import label_of

        return label_of(self._times, int(self._found.split))

    def running(self, window: int | None = None, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return the correlation in each window of so many values, by the window's middle time.

        If the correlation is steady, all windows stay from `low` to `high` with this probability.
        The default window is a fifth of the record.
        """
        import pandas as pd

        if not self._scored:
            raise ValueError("running needs one pair that has an answer")
        alpha = 1 - float(arguments.level("confidence_level", confidence_level))
        x, y, places = self._scored
        sums, n = Sums.up_to_each(x[None], y[None]), len(x)
        window = max(n // _WINDOWS, min(2 * FEWEST, n - 1)) if window is None else window
        if (window := arguments.count("window", window, FEWEST)) >= n:
            raise ValueError(
                option("window") + f" must be under the {n:,} innovations, not {window:,}"
            )
        r = sums.between(slice(-window), slice(window, None)).correlation()[0]
        whole = np.arctanh(sums.between(slice(1), slice(-1, None)).correlation().item())
        reach = running_band(n, window, float(self._found.inflation), alpha)
        band = {"low": np.tanh(whole - reach), "high": np.tanh(whole + reach)}
        return pd.DataFrame({"statistic": r} | band, self._times[places[window // 2 :][: len(r)]])

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each pair, whose place in the batch is the index."""
        names = "pvalue", "time", "before", "after", "n"
        return frame_of({name: getattr(self, name) for name in names}, self._plan.columns)

    def plot(
        self, ax: Axes | None = None, alpha: float = USUAL_LEVEL, window: int | None = None
    ) -> Axes:
        """Draw the running correlation with its band and the split, or a map. Return the axes."""
        title = title_of(self._outcome, self._plan, "Change in the correlation of {x} with {y}")
        if np.ndim(self.pvalue) == 2:
            change, p = self.after - self.before, self.pvalue_adjusted
            return draw_map(ax, change, p, alpha, "change in r", title)
        frame, ax = self.running(window, 1 - alpha), axes_for(ax)
        window = len(self._scored[0]) - len(frame) + 1
        first, split, last = for_axis(self._times[[0, int(self._found.split), -1]])
        label = f"{percent(1 - alpha)} of steady relations, in all windows"
        ax.axhspan(frame.low.iloc[0], frame.high.iloc[0], color="0.88", label=label)
        ax.plot(for_axis(frame.index), frame.statistic, label=f"r in windows of {window}")
        label = f"before and from {self.format_time()}: p = {self.pvalue:.2g}"
        steps = [self.before, self.before, self.after, self.after]
        ax.plot([first, split, split, last], steps, color="C3", linestyle="--", label=label)
        ax.set(ylabel="r of the innovations")
        legend_above(ax, title)
        return ax

    def _conclusion(self, alpha: float) -> str:
        when = f" at {self.format_time()}" * (self.pvalue < alpha or self._named)
        return f"A change in the correlation{when} is {at_level(self.pvalue, alpha)}."

    def _lines(self, alpha: float) -> Lines:
        lines = [("null hypothesis", "the correlation of the innovations is the same throughout")]
        lines += [line for line in describe(self._plan) if line[0] in ("removed", "lag")]
        if np.ndim(self.pvalue):
            lines += counts(self.pvalue, self._plan, alpha)
        elif not np.isnan(self.pvalue):
            chance = ", but that may well be chance" * (self.pvalue >= alpha and not self._named)
            lines += [
                (
                    "p-value",
                    format_pvalue(self.pvalue) + ", allowing for the search" * (not self._named),
                ),
                ("tested at" if self._named else "likeliest change", self.format_time() + chance),
                ("r of innovations", f"{self.before:.3f} before, {self.after:.3f} from then on"),
            ]
        return lines

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        return named_rows(self._plan, self.to_frame)

    def __repr__(self) -> str:
        if np.ndim(self.pvalue):
            return f"ChangeTestResult(shape={self.pvalue.shape})"
        sides = f"before={self.before:.3f}, after={self.after:.3f}"
        return f"ChangeTestResult(pvalue={self.pvalue:.3g}, time={self.time}, {sides})"


def _test_part(at: int | None, part: Part) -> list[Any]:
    """Return the outcome, and what is found. Last come the scores, if the pair is a lone one."""
    out = part.described()
    found, scored = changes_of(part, out.problem == 0, at)
    kept = part.lone and not np.isnan(found.pvalue)
    return [
        *out._replace(pvalue=found.pvalue),
        *found,
        tuple(rows[0] for rows in scored) if kept else (),
    ]


def _times(plan: Plan) -> Times:
    """Return x's matched times from the earliest; for plain arrays, their positions."""
    timeline, lag = plan.timeline, plan.options.lag
    labels = timeline.series[0].positions if timeline.labels is None else timeline.labels
    return labels[timeline.matched(lag).rows[0]][:: -1 if timeline.backward else 1]


def _place(at: Moment, times: Times, backward: bool) -> int:
    """Return how many of the times come before `at`, refusing one too near an end."""
    if isinstance(times, np.ndarray):
        place = int(np.searchsorted(times, arguments.whole("at", at)))
    else:
        from critcorr.inputs.times.moments import count_before

        place = count_before(times[:: -1 if backward else 1], at, backward)
    if not FEWEST < place <= len(times) - FEWEST:
        raise ValueError(
            option("at")
            + f" must leave {FEWEST + 1} values before it and {FEWEST} from it on, and {at!r} "
            f"leaves {place:,} and {len(times) - place:,}"
        )
    return place


def change_test(
    x: TimeSeries,
    y: TimeSeries,
    at: object = None,
    *,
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
) -> ChangeTestResult:
    """Test whether the correlation of two series is the same throughout.

    The correlation is that of their innovations, which is what each series' own past does not
    predict, each measured against its local mean and spread.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        As in `corr_test`.
    at : optional
        The first time after a change that was named before the data were seen; for plain arrays,
        a position. By default every time is tried, and the p-value allows for that.
    trend, period, lag, covariates, align, months, axis, dim, nan_policy, keep_sentinels
        As in `corr_test`.

    Returns
    -------
    ChangeTestResult
        With `pvalue`; `time`, the first time of x after the likeliest change; and the correlation
        `before` and `after` it. `running(window)` gives the running correlation and its band. Dask
        input is computed chunk by chunk, into a result in memory.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does.

    Notes
    -----
    More noise in y lowers r, though y depends on x as it did. So a change counts only if the slopes
    of y on x and of x on y both move with r. A change in a mean or a variance alone does not.

    Examples
    --------
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> result = change_test(x, np.where(np.arange(200) < 120, 0.8 * x + 0.6 * noise, noise))
    >>> print(result.pvalue < 0.001, abs(result.time - 120) < 10)
    True True
    """
    options = Options(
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
    times = _times(plan := Plan.of(x, y, options, covariates))
    place = None if at is None else _place(at, times, plan.timeline.backward)
    out, (*arrays, scored) = Outcome.leading(plan.run(partial(_test_part, place)))
    found, cautions = Found(*arrays), announced(out, plan)
    if (np.isnan(found.pvalue) & (out.problem == 0)).any():
        warn(_TOO_FEW, NoAnswerWarning)
        cautions.append(Caution(_TOO_FEW, NoAnswerWarning))
    time = _times_at(times, found.split)
    return ChangeTestResult(
        **plan.shown(pvalue=found.pvalue, before=found.before, after=found.after),
        time=plan.labelled("time_of_change", time) if plan.shape else time,
        _found=found,
        _times=times,
        _named=at is not None,
        _scored=scored,
        _outcome=out,
        _plan=plan,
        _cautions=cautions,
    )
