"""`regress`: one series on several predictors together."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from critcorr import arguments
from critcorr.aliases import Axes, Columns, Months, TimeSeries
from critcorr.arguments import is_pandas
from critcorr.constants import REGRESS_JOINT_WEIGHT
from critcorr.cores import ONE_BLAS_THREAD
from critcorr.engine.combining import cauchy
from critcorr.engine.crossing import as_frame, of_numbers
from critcorr.engine.fixed import Role, cycles_of
from critcorr.engine.lines import Fixing, ends_of, given_role, intercepts, lines_of
from critcorr.engine.parts import Part, part_of
from critcorr.engine.plan import Plan
from critcorr.inputs.covariates import Named, named_covariates
from critcorr.inputs.given import is_time
from critcorr.inputs.pairing import OnTimeline
from critcorr.inputs.unpacking import ALONE
from critcorr.measuring.measure import terms_of
from critcorr.measuring.outcome import Outcome
from critcorr.messages import option
from critcorr.options import Options
from critcorr.progress import working
from critcorr.results.base import ConfidenceInterval, Result
from critcorr.results.fixed import fixed_allowances, if_fixed, role_note
from critcorr.results.notes import pairing_notes, shapes_by_name
from critcorr.results.pictures import axes_for, draw_forest, set_title
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    format_pvalue,
    names_of,
    percent,
    removed,
    stated_pvalue,
    title_of,
)
from critcorr.results.warning import announced
from critcorr.series.residuals import of_ordinary_size
from critcorr.tabulated.nulls import multiple_pvalue
from critcorr.tempering.covariates import KnownShapes
from critcorr.tempering.looks import unit

if TYPE_CHECKING:
    import pandas as pd

MOST_PREDICTORS = 50  # Each is fitted beside all the others, so the work grows as the square.
# The weights of three tests: of all the predictors together, of each beside the others, and of each
# by itself. The first finds many weak relations, the second a strong one, and the third one that
# lies in slow swings alone.
_WEIGHTS = (REGRESS_JOINT_WEIGHT, *[(1 - REGRESS_JOINT_WEIGHT) / 2] * 2)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressResult(Result):
    """A multiple regression and its tests.

    Attributes
    ----------
    pvalue : float
        For the hypothesis that y is related to none of the predictors.
    slope : Series
        The slopes of least squares, by the predictors' names.
    fixed : Series
        Whether each was taken as fixed: because you said so, or because it is a design.
    intercept, rsquared : float
        y where all predictors and covariates are 0; and the share of y's variance that the
        predictors take, of what any trend, seasons and covariates leave.
    n, n_dropped, cautions, allowed_for, notes
        As for `corr_test`.

    Methods
    -------
    confidence_interval(confidence_level=0.95)
        The slopes that each predictor's test accepts, with `low` and `high`.
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        All of it as text; a row for each predictor; each one's effect and its interval.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> list(regress(rng.normal(size=(50, 2)), rng.normal(size=50)).to_frame())
    ['slope', 'low', 'high', 'pvalue']
    """

    slope: "pd.Series"
    intercept: float
    rsquared: float
    _records: np.ndarray  # Of type `critcorr.engine.lines.LINE`.
    _deviations: np.ndarray  # Of the predictors.

    @cached_property
    def n(self) -> int:
        """The times that all the series have."""
        return int(self._outcome.n[0])

    @property
    def n_dropped(self) -> int:
        """The times that were left out, because a value was missing."""
        return self._plan.length - self.n

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return the slopes that each predictor's test accepts, as two Series."""
        import pandas as pd

        alpha = arguments.alpha_of(confidence_level, "two-sided")
        ends = ends_of(self._records, self._outcome, alpha, "two-sided")
        each = zip(ConfidenceInterval._fields, ends, strict=True)
        return ConfidenceInterval(*(pd.Series(v, self.slope.index, name=k) for k, v in each))

    @property
    def fixed(self) -> "pd.Series":
        """Whether each predictor was taken as fixed."""
        import pandas as pd

        return pd.Series(self._records["role"] != Role.RANDOM, self.slope.index, name="fixed")

    def _allowances(self) -> tuple[str, ...]:
        """Each series has the shapes that were found in it beside the other predictors."""
        fixed, found = self.fixed.to_numpy(), self._outcome.found["shapes"]
        y, names = names_of(self._plan)[1], self.slope.index[~fixed]
        shapes = np.concatenate([found[~fixed, 0], found[~fixed, 1][:1]])
        random = shapes_by_name(shapes, [*names, y][: len(shapes)], self._plan)
        cycles = fixed_allowances(self._records["cycles"][fixed][:1], self._plan, f" in {y}")
        return tuple(dict.fromkeys(["autocorrelation", *random, *cycles, "the other predictors"]))

    def _notes(self) -> tuple[str, ...]:
        """They tell, for example, that a predictor is a design."""
        phrases, names = list(pairing_notes(self._plan)), self.slope.index
        for role in np.unique(self._records["role"][self.fixed]):
            own = names[self._records["role"] == role]
            who = "Each of " * (len(own) > 1) + ", ".join(map(repr, own))
            phrases.append(role_note(role, who, self._plan))
        if len(wide := names[np.isinf(self.confidence_interval().low)]):
            phrases.append(
                f"The interval of {', '.join(map(repr, wide))} is unbounded: besides its shapes, "
                "its slow swings and the other predictors, too little of it is left."
            )
        return tuple(phrases)

    def to_frame(self, confidence_level: float = 0.95) -> "pd.DataFrame":
        """Return a row for each predictor: its slope, its interval and its own p-value."""
        ends = self.confidence_interval(confidence_level)._asdict()
        return self.slope.to_frame().assign(**ends, pvalue=self._outcome.pvalue)

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw each predictor's effect on y, with its interval. Return the axes."""
        rows = self.to_frame(1 - alpha)[["slope", "low", "high"]].mul(self._deviations, axis=0)
        ax = axes_for(ax, (7, 1.6 + 0.3 * len(rows)))
        draw_forest(ax, rows.index, rows.slope, rows.low, rows.high, self.to_frame().pvalue < alpha)
        name, level = names_of(self._plan)[1], f"{percent(1 - alpha)} interval"
        label = f"change in {name} for one standard deviation, with its {level}"
        ax.set_xlabel(label, parse_math=False)
        title = title_of(self._outcome, self._plan, "Regression of {y}")
        set_title(ax, f"{title}\nall the predictors together: {stated_pvalue(self.pvalue)}")
        return ax

    def _conclusion(self, alpha: float) -> str:
        return f"The relation to the predictors together is {at_level(self.pvalue, alpha)}."

    def _lines(self, alpha: float) -> Lines:
        (low, high), y = self.confidence_interval(), names_of(self._plan)[1]
        others = (
            if_fixed(self._records[k, ...], alpha, "two-sided", width, repr(name), y)
            for k, (name, width) in enumerate((high - low).items())
        )
        return [
            ("null hypothesis", f"{y} is related to no predictor"),
            ("removed", removed(self._plan)),
            ("p-value", f"{format_pvalue(self.pvalue)}, for all the predictors together"),
            ("intercept", f"{self.intercept:.5g}"),
            ("R squared", f"{self.rsquared:.4f}"),
            ("slopes", f"each beside the other predictors, with its {percent(1 - alpha)} interval"),
            *(("if fixed", other) for other in others if other),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame":
        return self.to_frame(1 - alpha)

    def __repr__(self) -> str:
        return f"RegressResult(pvalue={self.pvalue:.3g}, predictors={len(self.slope)}, n={self.n})"


def _part(
    series: OnTimeline, x: np.ndarray, given: list[np.ndarray], options: Options, known: KnownShapes
) -> Part:
    """Return some rows against y, with these covariates."""
    timeline, each = series.timeline, np.arange(len(x))
    timeline = replace(timeline, series=timeline.series[: 2 + len(given)])
    propagated = None if series.propagated is None else series.propagated.repeat(len(x))
    subset = series._replace(
        x=x, left=each, right=0 * each, covariates=given, timeline=timeline, propagated=propagated
    )
    return part_of(subset, each, (None, None), options, False, known=known)


def _explained(x: np.ndarray, y: np.ndarray) -> tuple[float, int]:
    """Return the share of y's sum of squares that the rows of x take, and their rank."""
    x, (y,) = (unit(of_ordinary_size(np.atleast_2d(v).astype(float))[0]) for v in (x, y))
    slopes, _, rank, _ = np.linalg.lstsq(x.T, y)
    return min(float(slopes @ x @ y), 1), int(rank)


def _least_squares(part: Part, slopes: np.ndarray) -> tuple[float, float]:
    """Return the intercept that goes with some slopes, and R squared."""
    pairs, options = part.pairs(), part.options
    piece = next(pairs.pieces())
    terms = terms_of(piece.times, piece.covariates, options)
    x = pairs.x if piece.places is None else pairs.x[:, piece.places[0]]
    (intercept,) = intercepts(piece._replace(x=(slopes @ x)[None]), options, np.ones(1))
    return float(intercept), _explained(terms.removed(x), terms.removed(piece.y)[0])[0]


def _together(part: Part, of_slopes: np.ndarray, share: float, fixing: Fixing | None) -> float:
    """Return the p-value of all the predictors, given those of their slopes, and R squared.

    `fixing` is None if all of them are random.
    """
    count, alone = len(of_slopes), part.test()
    white = [part.tempered(side).series[:, 0] for side in range(2)]
    freedom = float(alone.null["count"][:, 0].min()) - 1
    of_all = multiple_pvalue(*_explained(white[0], white[1][0]), freedom)
    weights = np.repeat(np.array(_WEIGHTS) / (1, count, count), (1, count, count))
    if fixing:  # The ordinary test is then no bound, since it takes y's cycles for noise.
        of_each = lines_of(part, fixing)[0].pvalue
        return float(cauchy(np.r_[of_all, of_slopes, of_each], weights))
    ordinary = multiple_pvalue(share, count, float(alone.null["ordinary"][0]) + 1)
    return float(np.fmax(cauchy(np.r_[of_all, of_slopes, alone.pvalue], weights), ordinary))


def _predictors(table: Columns, nan_policy: str) -> tuple["pd.Index", Named]:
    """Return their names, and each one under the name that messages give it."""
    import pandas as pd

    if isinstance(table, list) and table and is_pandas(table[0]):
        table = pd.concat(table, axis=1)
    frame = of_numbers("X", as_frame("X", table), range(1, MOST_PREDICTORS + 1), nan_policy)
    numbered = isinstance(frame.index, pd.RangeIndex) and not is_pandas(table)
    timed = not (numbered or isinstance(table, np.ndarray | list | tuple))
    each = {f"column {name!r}": v if timed else v.to_numpy() for name, v in frame.items()}
    return frame.columns, Named(each)


def _regressed(plan: Plan, names: "pd.Index", fixed: bool) -> RegressResult:
    """Test each predictor, and then all together. They are the plan's first covariates."""
    import pandas as pd

    series = plan.pairing.placed(*map(np.asanyarray, plan.series)).on_shared_times()
    count, options, columns = len(names), plan.options, series.covariates
    beside = replace(options, covariate_terms=len(columns) - 1)
    # y's cycles are found once, and only if some predictor needs them.
    cycles = cache(lambda: cycles_of(series.timeline, options, False, series.pairs(0)))
    fixing, each = Fixing(given_role(fixed, False, options), lambda _: cycles()), []
    known = KnownShapes()
    with working("testing", count) as done:
        for k, x in enumerate(columns[:count]):
            part = _part(series, x[None], columns[:k] + columns[k + 1 :], beside, known)
            role = given_role(fixed, is_time(x, 0, series.timeline), options)
            each.append(lines_of(part, fixing._replace(given=role, besides=True)))
            done(1)
    out = Outcome.stacked([outcome for outcome, _ in each]).each(lambda values: values[0])
    lines = np.concatenate([line for _, line in each])
    x = np.where(np.isnan([*columns, series.y[0]]).any(axis=0), np.nan, columns[:count])
    intercept = share = pvalue = np.nan
    deviations = np.full(count, np.nan)
    if not np.isnan(lines["slope"]).any():
        jointly = replace(options, covariate_terms=len(columns) - count)
        part = _part(series, x, columns[count:], jointly, known)
        intercept, share = _least_squares(part, lines["slope"])
        pvalue = float(out.pvalue.max())
        if count > 1 and not np.isnan(pvalue):
            any_fixed = (lines["role"] != Role.RANDOM).any()
            pvalue = _together(part, out.pvalue, share, fixing if any_fixed else None)
        deviations = np.nanstd(x, axis=1, ddof=1)
    plan = replace(plan, options=beside)
    return RegressResult(
        pvalue=pvalue,
        slope=pd.Series(lines["slope"], names, name="slope"),
        intercept=intercept,
        rsquared=share,
        _records=lines,
        _deviations=deviations,
        _outcome=out,
        _plan=replace(plan, pairing=replace(plan.pairing, names=plan.pairing.names[count:])),
        _cautions=announced(out, replace(plan, columns=names, noun="predictors")),
    )


def regress(
    X: Columns,
    y: TimeSeries,
    *,
    fixed: bool = False,
    trend: str = "c",
    period: float | None = None,
    covariates: Columns | None = None,
    align: str | None = None,
    months: Months = None,
    nan_policy: str = "omit",
    keep_sentinels: bool = False,
) -> RegressResult:
    """Regress y on several predictors together, allowing for autocorrelation.

    Parameters
    ----------
    X : DataFrame, mapping or 2-D array
        Up to 50 predictors, one to a column, with at least three times as many rows. Columns that
        are constant or collinear are refused by name.
    y : array_like, Series or DataArray
        One series. It is paired with X by time, and only the times that all have are used.
    fixed : bool
        Take every predictor as fixed, as in `linregress`. Otherwise each is judged by its own
        kind: a design, such as a dummy or the year, is fixed, and any other is random.
    trend, period, covariates
        These are fitted too, but not tested. A covariate may be categorical.
    align, months, nan_policy, keep_sentinels
        As in `corr_test`. `months` is one season for all the series.

    Returns
    -------
    RegressResult
        `to_frame()` has each predictor's slope, interval and p-value. `pvalue` is for the
        hypothesis that y is related to none of them.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does.

    Notes
    -----
    Each slope and its test are those of `linregress`, with the other columns as covariates. The
    p-value for all is Cauchy's combination of the F test of the tempered series, of the slopes'
    tests, and of each predictor's test by itself. If none is fixed, it is never below that of the
    ordinary F test.

    Examples
    --------
    >>> rain, heat, noise = np.random.default_rng(0).normal(size=(3, 100)).cumsum(axis=1)
    >>> result = regress({"rain": rain, "heat": heat}, 2 * rain + noise)
    >>> (result.to_frame().pvalue < 0.05).to_dict()
    {'rain': True, 'heat': False}
    """
    from critcorr.inputs.times.seasons import differ

    arguments.flag("fixed", fixed)
    names, predictors = _predictors(X, nan_policy)
    if np.ndim(y) != 1:
        raise ValueError(f"y must be one series, not of shape {np.shape(y)}; X comes first")
    if differ(months):
        raise ValueError(option("months") + " must be one season for all the series")
    given = Named(predictors | named_covariates(covariates, 0))
    options = Options(
        trend=trend,
        period=period,
        align=align,
        months=months,
        nan_policy=nan_policy,
        keep_sentinels=keep_sentinels,
    )
    plan = Plan.of(ALONE, y, options, given)
    # The products are small, so a second thread of BLAS would only double the processor time.
    with ONE_BLAS_THREAD:
        return _regressed(plan, names, fixed)
