"""The result of `corr_test`: a correlation and its test, for one pair or for a batch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from scipy.special import btdtria, stdtrit

from critcorr import arguments
from critcorr.aliases import ArrayLike, Axes, Numbers
from critcorr.arguments import is_lazy
from critcorr.cautions import Caution
from critcorr.engine.plan import Plan
from critcorr.engine.sampling import errors_of_r, require_unchanged
from critcorr.inputs.times.timeline import Alignment
from critcorr.measuring.outcome import Outcome
from critcorr.results.base import (
    COLUMNS,
    BatchResult,
    ConfidenceInterval,
    Result,
    Unpacking,
    counts,
    elementwise,
    frame_of,
    named_rows,
)
from critcorr.results.maps import draw_map
from critcorr.results.notes import shortfall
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
from critcorr.results.warning import Finder, announced, announced_later, cautions_of
from critcorr.series.bands import WHOLE
from critcorr.tabulated.nulls import BetaNull, Null
from critcorr.tempering.null import LooksNull, fisher

if TYPE_CHECKING:
    import pandas as pd
    from dask.delayed import Delayed

# It gives the null distribution of some pairs, from their `Outcome.null`, r1 and r2. It pickles.
NullOf = Callable[[np.ndarray, np.ndarray, np.ndarray], Null | LooksNull]


def _looks_null(looks: np.ndarray, r1: np.ndarray, r2: np.ndarray) -> LooksNull:
    return LooksNull(looks)


def _critical(
    null_of: NullOf, alternative: str, alpha: np.ndarray, r: np.ndarray, *null: np.ndarray
) -> Numbers:
    return null_of(*null).critical_value(alpha, alternative, r)


def _ends(
    null_of: NullOf, alternative: str, alpha: np.ndarray, r: np.ndarray, *null: np.ndarray
) -> Numbers:
    return null_of(*null).interval(r, alpha, alternative)


def _ends_with_error(
    alternative: str, alpha: np.ndarray, r: np.ndarray, looks: np.ndarray, errors: np.ndarray
) -> Numbers:
    require_unchanged(r, errors["r"])
    level = alpha / arguments.tails(alternative)
    margin = -stdtrit(errors["values"] - 2, level) * errors["error"]
    z = fisher(r), fisher(errors["restored"])
    held = np.fmin(*z) - margin, np.fmax(*z) + margin
    return LooksNull(looks).interval(r, alpha, alternative, held)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PearsonRResult(Unpacking, BatchResult):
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

    method: str
    trend: str
    alternative: str
    period: float | None
    _kept: Plan | None  # With its series, if the interval needs them.
    _null_of: NullOf = field(default=_looks_null)

    _FIND_CAUTIONS: ClassVar[Finder] = cautions_of

    @classmethod
    def of(cls, out: Outcome, plan: Plan, **own: Any) -> Self:
        """Return the result, and warn: now, or for dask input when its p-values are computed."""
        cautions: list[Caution] | Delayed
        if is_lazy(out.pvalue):
            pvalue, cautions = announced_later(out, plan, cls._FIND_CAUTIONS)
        else:
            pvalue, cautions = out.pvalue[()], announced(out, plan, cls._FIND_CAUTIONS)
        return cls(
            pvalue=plan.labelled("pvalue", pvalue),
            method=plan.options.method,
            trend=plan.options.trend,
            alternative=plan.options.alternative,
            period=plan.options.period,
            _outcome=out,
            _plan=plan,
            _cautions=cautions,
            **own,
        )

    def _shown(self, name: str, values: Numbers) -> Numbers:
        """A lone pair's numbers are NumPy's, as in SciPy. Those of xarray input keep labels."""
        if self._plan.template is not None:
            return self._plan.labelled(name, values)
        return int(values) if values.dtype.kind == "i" and not values.ndim else values[()]

    def __getstate__(self) -> dict[str, object]:
        """A pickle holds the sampling errors, and not the series, unless it is still lazy."""
        if is_lazy(self._outcome.n):
            return vars(self)
        return vars(self) | {"_errors": self._errors, "_kept": None}

    @cached_property
    def statistic(self) -> Numbers:
        """r, after the fitted terms are removed."""
        return self._shown("statistic", self._outcome.statistic)

    @cached_property
    def r1(self) -> Numbers:
        """The lag-1 autocorrelation of x."""
        return self._shown("r1", self._outcome.r1)

    @cached_property
    def r2(self) -> Numbers:
        """The lag-1 autocorrelation of y."""
        return self._shown("r2", self._outcome.r2)

    @property
    def order(self) -> Numbers | None:
        """The lags that method "partial" removed, or None."""
        return None

    @property
    def correlation(self) -> Numbers:
        """SciPy's other name for `statistic`."""
        return self.statistic

    @property
    def lag(self) -> int:
        """The steps by which x leads y."""
        return self._plan.options.lag

    @property
    def prewhiten(self) -> bool:
        """Whether r is that of the innovations."""
        return bool(self._plan.options.prewhiten)

    @property
    def band(self) -> tuple[float, float | None] | None:
        """The periods that r is for, if not all."""
        band = self._plan.options.band
        longest = None if np.isinf(band.longest) else band.longest
        return None if band == WHOLE else (band.shortest, longest)

    @property
    def alignment(self) -> Alignment | None:
        """What `align` did, if it was given."""
        return self._plan.timeline.alignment

    def compute(self) -> Self:
        """Return a result of dask input in memory, from one pass over the data."""
        if not is_lazy(self._outcome.n):
            return self
        return self.of(
            self._outcome.computed(), self._plan, _kept=self._kept, _null_of=self._null_of
        )

    def _ask(self, question: Callable, given: Sequence[Numbers], *names: str) -> list[Numbers]:
        """Put a question to each pair, given its r and more. It has an answer for each name."""
        found = elementwise(question, (self._outcome.statistic, *given), *[float] * len(names))
        return [self._shown(name, values) for name, values in zip(names, found, strict=True)]

    def _ask_null(
        self, question: Callable, alternative: str, alpha: np.ndarray, *names: str
    ) -> list[Numbers]:
        out, asked = self._outcome, partial(question, self._null_of, alternative, alpha)
        return self._ask(asked, (out.null, out.r1, out.r2), *names)

    def _level(self, name: str, value: ArrayLike) -> np.ndarray:
        if np.ndim(value) and self._plan.is_map:
            raise ValueError("the level must be one number for xarray input")
        return arguments.level(name, value)

    @cached_property
    def _errors(self) -> Numbers | None:
        """The sampling error of each r. It takes a second pass, so only the interval asks."""
        if self._kept is None:
            return None
        run = self._kept.run_lazily if is_lazy(self._outcome.n) else self._kept.run
        return run(errors_of_r, fits=0)[0]

    @cached_property
    def tempered(self) -> TemperedLook | None:
        """The look that decided the default test, as the table was asked about it."""
        return TemperedLook.of(self._outcome, self._plan)

    @cached_property
    def n_effective(self) -> Numbers:
        """The number of independent pairs whose ordinary test has the same 5% critical value."""
        (bound,) = self._ask_null(_critical, "two-sided", np.array(USUAL_LEVEL), "n_effective")
        unexplained = np.maximum((1 - bound) * (1 + bound), np.finfo(float).tiny)
        # Under the ordinary test 1 - r² is Beta((n - 2) / 2, 1 / 2). This solves for n.
        return 2 + 2 * btdtria(USUAL_LEVEL, 0.5, unexplained)

    def critical_value(self, alpha: ArrayLike = 0.05) -> Numbers:
        """Return the r whose p-value is `alpha`. For alternative "less" it is negative."""
        level = self._level("alpha", alpha)
        return self._ask_null(_critical, self.alternative, level, "critical_value")[0]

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
            return ConfidenceInterval(
                *self._ask_null(_ends, self.alternative, alpha, "low", "high")
            )
        ends = partial(_ends_with_error, self.alternative, alpha)
        return ConfidenceInterval(*self._ask(ends, (out.null, self._errors), "low", "high"))

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each pair, whose place in the batch is the index."""
        known = self.compute()
        return frame_of({name: getattr(known, name) for name in COLUMNS}, self._plan.columns)

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw one pair's r beside what chance gives, or a map of r. Return the axes."""
        if np.ndim(self.pvalue) not in (0, 2):
            raise ValueError("plot draws one pair or a map of two dimensions; use to_frame()")
        known = self.compute()
        title = title_of(known._outcome, self._plan, "Correlation of {x} with {y}")
        if np.ndim(known.pvalue):
            return draw_map(ax, known.statistic, known.pvalue_adjusted, alpha, "r", title)
        if np.isnan(known.pvalue):
            raise ValueError("plot needs a pair that has an answer")
        ax, r = axes_for(ax), known._outcome.statistic
        plain = "r, as if the values were independent", r, _ordinary_null(known)
        draw_nulls(ax, [known._tested(), plain], self.alternative)
        set_title(ax, f"{title}\nthe test gives {known._stated_pvalue()}")
        return ax

    def _tested(self) -> tuple[str, np.ndarray, Null]:
        """Return for one pair what was tested, its value, and its null distribution."""
        out = self._outcome
        look = LooksNull(out.null).deciding_look(out.statistic, self.alternative)
        return "tempered r, in the table", look.statistic, look.null

    def _stated_pvalue(self) -> str:
        return stated_pvalue(float(self.pvalue))

    def _shortfall(self) -> str:
        """Say why one pair is not significant, though independent values with its r would be."""
        return shortfall(self._outcome.computed(), self._plan)

    def _conclusion(self, alpha: float) -> str:
        message = f"The {subject_of(self._plan)} is {at_level(self.pvalue, alpha)}"
        if ordinary_pvalue(self) < alpha <= self.pvalue:
            return f"{message}: " + self._shortfall()
        return f"{message}, allowing for autocorrelation."

    def _decision(self, alpha: float) -> Lines:
        """Return the lines that lead from one pair's autocorrelations to its p-value."""
        r, p, r1, r2 = map(float, (self.statistic, self.pvalue, self.r1, self.r2))
        assert self.tempered is not None
        lookup = tempered_lines(self.tempered, r, p, ordinary_pvalue(self), alpha)
        return [("autocorrelations", f"{r1:.3f}, {r2:.3f}"), *lookup]

    def _lines(self, alpha: float) -> Lines:
        lines = describe(self._plan)
        if np.ndim(self.pvalue):
            return lines + counts(self.pvalue, self._plan, alpha)
        low, high = map(float, self.confidence_interval(1 - alpha))
        ends = format_interval(low, high, digits=2)
        lines += [] if self.order is None else [("lags removed", str(int(self.order)))]
        return [
            *lines,
            ("r", f"{float(self.statistic):.5f} ({percent(1 - alpha)} interval {ends})"),
            (
                "ordinary p-value",
                f"{format_pvalue(ordinary_pvalue(self))} (ignoring autocorrelation)",
            ),
            *self._decision(alpha),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        return named_rows(self._plan, lambda: self.to_frame().iloc[:, :4])

    def __repr__(self) -> str:
        if np.ndim(self.pvalue) or is_lazy(self.pvalue):
            return f"PearsonRResult(shape={self.pvalue.shape}, method={self.method!r})"
        return (
            f"PearsonRResult(statistic={float(self.statistic):.4f}, "
            f"pvalue={float(self.pvalue):.3g}, n={int(self.n)}, method={self.method!r})"
        )


def _ordinary_null(result: PearsonRResult) -> BetaNull:
    """Return the distribution of one pair's r, had its values been independent."""
    return BetaNull(result._plan.options.ordinary_freedom(np.asarray(result.n)))


def ordinary_pvalue(result: PearsonRResult) -> float:
    """Return one pair's p-value, had its values been independent."""
    return float(_ordinary_null(result).pvalue(np.asarray(result.statistic), result.alternative))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointResult(Result):
    """One answer for many pairs, whose own results are in `local`."""

    local: PearsonRResult
