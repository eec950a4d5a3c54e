"""`corr_test` and `pearsonr`: are two series correlated?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import btdtria, stdtrit

from critcorr.aliases import ArrayLike, Axes, Columns, Months, Numbers, Periods, TimeSeries
from critcorr.cautions import AssumptionWarning, Caution
from critcorr.engine import named, parts
from critcorr.engine.batch import Batch, Progress
from critcorr.engine.kept import Kept, require_unchanged
from critcorr.engine.options import Options, method_for
from critcorr.engine.outcome import Outcome, is_lazy
from critcorr.engine.parts import Part
from critcorr.engine.planning import Plan, plain_pair, plan_test
from critcorr.engine.setting import Setting
from critcorr.inputs import arguments
from critcorr.inputs.request import Request
from critcorr.inputs.times.timeline import Alignment
from critcorr.messages import joined, option
from critcorr.progress import Task, computing
from critcorr.results.base import (
    COLUMNS,
    ConfidenceInterval,
    Result,
    adjusted,
    counts,
    elementwise,
    frame_of,
    named_rows,
)
from critcorr.results.maps import draw_map
from critcorr.results.notes import allowances, notes, shortfall
from critcorr.results.pictures import axes_for, draw_nulls, set_title
from critcorr.results.tempered import TemperedLook, tempered_lines
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    describe,
    format_interval,
    format_pvalue,
    percent,
    stated_pvalue,
    subject_of,
    title_of,
)
from critcorr.results.warning import announce
from critcorr.series.bands import WHOLE, Band
from critcorr.tables.store import Folder
from critcorr.tabulated.methods import DEFAULT, null_of
from critcorr.tabulated.nulls import BetaNull, Null
from critcorr.tempering.null import LooksNull, fisher

if TYPE_CHECKING:
    import pandas as pd
    from dask.delayed import Delayed

_BEYOND_DOUBT = 0.001  # Unasked, only a p-value this small is worth a note.
_FAR = 1.5  # Standard errors of the fast look's r. With fewer, the innovations cannot get there.


def _null(
    of_named: Callable | None, null: np.ndarray, r1: np.ndarray, r2: np.ndarray
) -> Null | LooksNull:
    return LooksNull(null) if of_named is None else of_named(named.point_of(null, r1, r2))


def _critical(
    of_named: Callable | None, alternative: str, alpha: np.ndarray, r: np.ndarray, *null: np.ndarray
) -> Numbers:
    return _null(of_named, *null).critical_value(alpha, alternative, r)


def _ends(
    of_named: Callable | None, alternative: str, alpha: np.ndarray, r: np.ndarray, *null: np.ndarray
) -> Numbers:
    return _null(of_named, *null).interval(r, alpha, alternative)


def _ends_with_error(
    alternative: str, alpha: np.ndarray, r: np.ndarray, looks: np.ndarray, errors: np.ndarray
) -> Numbers:
    require_unchanged(r, errors["r"])
    level = alpha / 2 if alternative == "two-sided" else alpha
    margin = -stdtrit(errors["values"] - 2, level) * errors["error"]
    z = fisher(r), fisher(errors["restored"])
    held = np.fmin(*z) - margin, np.fmax(*z) + margin
    return LooksNull(looks).interval(r, alpha, alternative, held)


@dataclass(frozen=True, eq=False, repr=False)
class PearsonRResult(Result):
    """A correlation and its test. It unpacks to (statistic, pvalue), but is not a tuple.

    For a batch the numbers are arrays, and for xarray input DataArrays. It can be pickled.

    Attributes
    ----------
    statistic, pvalue
        r, after the fitted terms are removed, and its p-value.
    n, n_dropped
        Times used, and times left out because a value was missing.
    r1, r2
        Lag-1 autocorrelations of x and y, by the method's own estimator.
    order
        The lags removed, for method "partial"; otherwise None.
    method, trend, alternative, period, lag, prewhiten, band
        As given.
    alignment
        None, or what `align` did: its `method`, `start`, `end` and `step`, and in `n_x` and `n_y`
        how many values of each series went in.
    tempered
        What the table was asked: the tempered series' r as `statistic`, with `n`, `r1`, `r2`, and
        the table's `pvalue` and `critical_value(alpha)`. It is None for a named method.
    n_effective
        The number of independent pairs whose ordinary test has the same 5% critical value.
    pvalue_adjusted
        Benjamini-Hochberg p-values over the whole batch, ignoring NaN.
    cautions : tuple of str
        The text of every warning that the test raised.
    allowed_for, notes : tuple of str
        What was found in each series and allowed for; and such as why a large r is not
        significant.

    Methods
    -------
    critical_value(alpha=0.05)
        The r whose p-value is alpha. By default it depends on the pair's own r and looks, and
        `tempered` has the table's own.
    confidence_interval(confidence_level=0.95)
        An interval for the true correlation, with `low` and `high`.
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        All of it as text; a row for each pair; one pair's r beside chance, or a map.
    compute()
        For dask input: the same result in memory.

    Examples
    --------
    >>> x, y = np.random.default_rng(0).normal(size=(2, 100)).cumsum(axis=1)
    >>> result = pearsonr(x, y, method="surface")
    >>> print(f"{result.n_effective:.1f} {result.critical_value(0.05):.2f} {result.cautions}")
    7.2 0.75 ()
    """

    statistic: Numbers
    pvalue: Numbers
    n: Numbers
    n_dropped: Numbers
    r1: Numbers
    r2: Numbers
    order: Numbers
    method: str
    trend: str
    alternative: str
    period: float | None
    _setting: Setting
    _outcome: Outcome
    _of_named: Callable | None  # What gives a named method's null distribution.
    _cautions: "list[Caution] | Delayed"  # The second for dask input.
    _kept: Kept | None  # The series, if the interval needs them.

    @classmethod
    def _of(cls, out: Outcome, setting: Setting, kept: Kept | None = None) -> "PearsonRResult":
        """Return the result, and warn: now, or for dask input when its p-values are computed."""
        options, labelled = setting.options, hasattr(out.n, "dims")
        pvalue, cautions = announce(out, setting)
        shown = {name: getattr(out, name) for name in ("statistic", "r1", "r2", "n")}
        shown |= {"pvalue": pvalue, "n_dropped": setting.length - out.n}
        if options.method == "partial":
            order = (out.null.data if labelled else out.null)["order"].astype(np.int64)
            shown["order"] = out.n.copy(data=order) if labelled else order
        shown = {name: v.rename(name) if labelled else v[()] for name, v in shown.items()}
        if not (labelled or out.n.ndim):
            shown |= {name: int(shown[name]) for name in ("n", "n_dropped")}
        shown |= {
            name: getattr(options, name) for name in ("method", "trend", "alternative", "period")
        }
        of_named = (
            None if options.tempered else null_of(options.method, options.trend, options.tables)
        )
        shown.setdefault("order", None)
        return cls(
            **shown,
            _setting=setting,
            _outcome=out,
            _of_named=of_named,
            _cautions=cautions,
            _kept=kept,
        )

    def __getstate__(self) -> dict[str, object]:
        """A pickle holds the sampling errors, and not the series, unless it is still lazy."""
        if is_lazy(self.n):
            return vars(self)
        return vars(self) | {"_errors": self._errors, "_kept": None}

    def __iter__(self) -> Iterator[Numbers]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int | slice) -> Numbers:
        return (self.statistic, self.pvalue)[index]

    @property
    def correlation(self) -> Numbers:
        """SciPy's other name for `statistic`."""
        return self.statistic

    @property
    def lag(self) -> int:
        """The steps by which x leads y."""
        return self._setting.lag

    @property
    def prewhiten(self) -> bool:
        """Whether r is that of the innovations."""
        return bool(self._setting.options.prewhiten)

    @property
    def band(self) -> tuple[float, float | None] | None:
        """The periods that r is for, if not all."""
        band = self._setting.options.band
        longest = None if np.isinf(band.longest) else band.longest
        return None if band == WHOLE else (band.shortest, longest)

    @property
    def alignment(self) -> Alignment | None:
        """What `align` did, if it was given."""
        return self._setting.timeline.alignment

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """The text of every warning that the test raised. For dask input, asking computes it."""
        known = self._cautions if isinstance(self._cautions, list) else self._cautions.compute()
        return tuple(caution.message for caution in known)

    @cached_property
    def allowed_for(self) -> tuple[str, ...]:
        """What the p-value allows for, in words. For dask input, asking computes it."""
        return allowances(self._outcome, self._setting)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know, such as that most of r comes from a shared trend."""
        return notes(self._outcome, self._setting)

    def compute(self) -> "PearsonRResult":
        """Return a result of dask input in memory, from one pass over the data."""
        if not is_lazy(self.n):
            return self
        import xarray as xr

        with computing("testing"):
            known = xr.Dataset(self._outcome._asdict()).compute()
        return self._of(
            Outcome(*(known[name] for name in Outcome._fields)), self._setting, self._kept
        )

    def _ask(
        self, question: Callable, alternative: str, alpha: np.ndarray, *names: str
    ) -> list[Numbers]:
        """Put a question to each pair's null distribution. It has an answer for each name."""
        out, lookup = self._outcome, partial(question, self._of_named, alternative, alpha)
        given = out.statistic, out.null, out.r1, out.r2
        return elementwise(lookup, given, **dict.fromkeys(names, float))

    def _level(self, name: str, value: ArrayLike) -> np.ndarray:
        if np.ndim(value) and self._setting.is_map:
            raise ValueError("the level must be one number for xarray input")
        return arguments.level(name, value)

    @cached_property
    def _errors(self) -> Numbers | None:
        """The sampling error of each r. It takes a second pass, so only the interval asks."""
        if self._kept is None:
            return None
        errors = self._kept.errors()
        return errors.compute() if is_lazy(errors) and not is_lazy(self.n) else errors

    @cached_property
    def tempered(self) -> TemperedLook | None:
        """The look that decided the default test, as the table was asked about it."""
        if not self._setting.options.tempered:
            return None
        return TemperedLook.of(self._outcome, self.alternative)

    @cached_property
    def n_effective(self) -> Numbers:
        """The number of independent pairs whose ordinary test has the same 5% critical value."""
        (bound,) = self._ask(_critical, "two-sided", np.array(USUAL_LEVEL), "n_effective")
        unexplained = np.maximum((1 - bound) * (1 + bound), np.finfo(float).tiny)
        # Under the ordinary test 1 - r² is Beta((n - 2) / 2, 1 / 2). This solves for n.
        return 2 + 2 * btdtria(USUAL_LEVEL, 0.5, unexplained)

    @cached_property
    def pvalue_adjusted(self) -> Numbers:
        """P-values adjusted for the false discovery rate over the whole batch, ignoring NaN."""
        p = self._outcome.pvalue
        if not hasattr(p, "dims"):
            return adjusted(p)
        if is_lazy(p):
            values = p.data.rechunk(-1).map_blocks(adjusted, dtype=float, meta=np.empty(0))
        else:
            values = adjusted(p.data)
        return p.copy(data=values).rename("pvalue_adjusted")

    def critical_value(self, alpha: ArrayLike = 0.05) -> Numbers:
        """Return the r whose p-value is `alpha`. For alternative "less" it is negative."""
        level = self._level("alpha", alpha)
        return self._ask(_critical, self.alternative, level, "critical_value")[0]

    def confidence_interval(
        self, confidence_level: float = 0.95, method: None = None
    ) -> ConfidenceInterval:
        """Return an interval for the true correlation; one-sided if the test is.

        By default it holds r with its sampling error, and the tempered r with the table's margin.
        For a named method it is atanh(r) ± atanh(critical value), mapped back. Either has zero
        strictly inside just when the test does not reject. The calibration pages give their
        coverage. `method` is SciPy's argument, and must be None.
        """
        if method is not None:
            raise ValueError(
                "confidence_interval takes only method=None: SciPy's bootstrap treats the values "
                "as independent"
            )
        alpha, out = 1 - self._level("confidence_level", confidence_level), self._outcome
        if self._errors is None:
            return ConfidenceInterval(*self._ask(_ends, self.alternative, alpha, "low", "high"))
        ends, given = partial(_ends_with_error, self.alternative, alpha), (out.statistic, out.null)
        return ConfidenceInterval(*elementwise(ends, (*given, self._errors), low=float, high=float))

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each pair, whose place in the batch is the index."""
        known = self.compute()
        return frame_of({name: getattr(known, name) for name in COLUMNS}, self._setting.columns)

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw one pair's r beside what chance gives, or a map of r. Return the axes."""
        if np.ndim(self.pvalue) not in (0, 2):
            raise ValueError("plot draws one pair or a map of two dimensions; use to_frame()")
        known = self.compute()
        title = title_of(known._outcome, self._setting, "Correlation of {x} with {y}")
        if np.ndim(known.pvalue):
            return draw_map(ax, known.statistic, known.pvalue_adjusted, alpha, "r", title)
        if np.isnan(known.pvalue):
            raise ValueError("plot needs a pair that has an answer")
        out, ax = known._outcome.each(np.asarray), axes_for(ax)
        r, ordinary = out.statistic, _ordinary_null(known)
        if self._of_named:
            null = self._of_named(named.point_of(out.null, out.r1, out.r2))
            tested = "r, allowing for autocorrelation", r, null
        else:
            look = LooksNull(out.null).deciding_look(r, self.alternative)
            tested = "tempered r, in the table", look.statistic, look.null
        plain = "r, as if the values were independent", r, ordinary
        draw_nulls(ax, [tested, plain], self.alternative)
        fails = ", but the test's assumptions fail" * bool(known._unreliable)
        answer = f"the test gives {stated_pvalue(float(known.pvalue))}{fails}"
        set_title(ax, f"{title}\n{answer}")
        return ax

    @property
    def _unreliable(self) -> Caution | None:
        """The warning that a named method's assumptions fail, if there was one."""
        found = (caution for caution in self._cautions if caution.category is AssumptionWarning)
        return None if self._setting.options.tempered else next(found, None)

    def _conclusion(self, alpha: float) -> str:
        message = f"The {subject_of(self._setting)} is {at_level(self.pvalue, alpha)}"
        if caution := self.compute()._unreliable:
            more = ", or add " + joined(" ", caution.cures) if caution.cures else ""
            return (
                f"{message}, but the test's assumptions fail: use "
                + option("method", DEFAULT)
                + more
                + "."
            )
        if ordinary_pvalue(self) < alpha <= self.pvalue:
            return f"{message}: " + shortfall(self.compute()._outcome, self._setting)
        return f"{message}, allowing for autocorrelation."

    def _lines(self, alpha: float) -> Lines:
        lines = describe(self._setting)
        if np.ndim(self.pvalue):
            return lines + counts(self.pvalue, self._setting, alpha)
        low, high = map(float, self.confidence_interval(1 - alpha))
        ends = format_interval(low, high, digits=2)
        p, r1, r2 = map(float, (self.pvalue, self.r1, self.r2))
        ordinary = ordinary_pvalue(self)
        lines += [] if self.order is None else [("lags removed", str(int(self.order)))]
        lines += [
            ("r", f"{float(self.statistic):.5f} ({percent(1 - alpha)} interval {ends})"),
            ("ordinary p-value", f"{format_pvalue(ordinary)} (ignoring autocorrelation)"),
        ]
        if look := self.tempered:
            lines.append(("autocorrelations", f"{r1:.3f}, {r2:.3f}"))
            return lines + tempered_lines(look, float(self.statistic), p, ordinary, alpha)
        return [
            *lines,
            ("autocorrelations", f"{r1:.3f}, {r2:.3f} (effective n {float(self.n_effective):.1f})"),
            (f"{percent(alpha)} critical value", f"{float(self.critical_value(alpha)):.3f}"),
            ("p-value", format_pvalue(p)),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        return named_rows(self._setting, lambda: self.to_frame().iloc[:, :4])

    def __repr__(self) -> str:
        if np.ndim(self.pvalue) or is_lazy(self.pvalue):
            return f"PearsonRResult(shape={self.pvalue.shape}, method={self.method!r})"
        return (
            f"PearsonRResult(statistic={float(self.statistic):.4f}, "
            f"pvalue={float(self.pvalue):.3g}, n={int(self.n)}, method={self.method!r})"
        )


class JointResult(Result):
    """One answer for many pairs, whose own results are in `local`."""

    local: PearsonRResult

    @property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know."""
        return self.local.notes

    @property
    def cautions(self) -> tuple[str, ...]:
        """The text of every warning that the test raised."""
        return self.local.cautions


def pair_results(out: Outcome, plan: Plan, batch: Batch, setting: Setting) -> PearsonRResult:
    """Return what `corr_test` gives for a batch that another question has tested, and warn."""
    labelled = Outcome(*(batch.labelled(*item) for item in out._asdict().items()))
    return PearsonRResult._of(labelled, setting, Kept.of(plan, batch.x, batch.y, batch.template))


def _ordinary_null(result: PearsonRResult) -> BetaNull:
    """Return the distribution of one pair's r, had its values been independent."""
    return BetaNull(result._setting.options.ordinary_freedom(np.asarray(result.n)))


def ordinary_pvalue(result: PearsonRResult) -> float:
    """Return one pair's p-value, had its values been independent."""
    return float(_ordinary_null(result).pvalue(np.asarray(result.statistic), result.alternative))


def _test_part(setting: Setting, single: bool, part: Part) -> Outcome:
    """Test some pairs. Where a lone one is not significant, ask about its innovations too."""
    options = setting.options
    out = part.test(setting.lag, options)
    plain = single and options.of_levels
    if plain and out.pvalue >= USUAL_LEVEL and out.n * out.null["r"][:, 0] ** 2 > _FAR**2:
        white = part.test(setting.lag, replace(options, prewhiten=True))
        out.found["innovations"] = np.where(white.pvalue < _BEYOND_DOUBT, white.statistic, 0)
    return out


def _named_block(
    plan: Plan, x: np.ndarray, y: np.ndarray, checked: np.ndarray, _: Progress
) -> list[np.ndarray]:
    pairs = plan.pairing.placed(x, y).pairs(plan.setting.lag)
    out = named.named_test(pairs, plan.setting.options, checked.ravel())
    return [values.reshape(checked.shape) for values in out]


def _test_rows(plan: Plan, rows: np.ndarray, check: bool | None) -> Outcome | None:
    """Test two rows without the steps that only a batch needs, if the method allows."""
    options = plan.setting.options
    if options.tempered:
        work = partial(_test_part, plan.setting, True)
        return Outcome(*plan.gathered(work, rows[0], rows[1], Task()))
    if named.is_simple(options):
        return named.of_plain_pair(rows, options, check is None or bool(check))
    return None


def _run(
    x: TimeSeries, y: TimeSeries, options: Options, request: Request, check: bool | None
) -> PearsonRResult:
    """Pair any input, test every pair, and warn."""
    if (plain := plain_pair(x, y, options, request)) and (out := _test_rows(*plain, check)):
        plan, rows = plain
        kept = Kept.of(plan, rows[0], rows[1])
        return PearsonRResult._of(out, plan.setting._replace(sampled=check is None), kept)
    plan, batch = plan_test(x, y, options, request)
    if options.tempered:
        types = Outcome.types(parts.null_type(options), parts.FOUND)
        found = batch.arrays(
            partial(plan.gathered, partial(_test_part, plan.setting, not batch.shape)), types
        )
    else:
        types, checked = Outcome.types(named.NULL, named.FOUND), named.to_check(batch.shape, check)
        found = batch.arrays(partial(_named_block, plan), types, checked)
    kept = Kept.of(plan, batch.x, batch.y, batch.template)
    return PearsonRResult._of(Outcome(*found), plan.setting._replace(sampled=check is None), kept)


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
    options = Options(trend, period, alternative, statistic, prewhiten, Band.checked(band))
    return _run(
        x,
        y,
        options,
        Request(axis, dim, nan_policy, keep_sentinels, align, covariates, lag, months),
        False,
    )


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
    method = method_for(method, tables)
    options = Options(trend, period, alternative, method=method, order=order, tables=tables)
    return _run(x, y, options, Request(axis, dim, nan_policy, keep_sentinels, months=months), check)
