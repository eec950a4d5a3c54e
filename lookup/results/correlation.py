"""The result of a test of r. It is plain data, and keeps no hold on the series."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import btdtria

from critcorr.inputs import arguments
from critcorr.inputs.timeline import Alignment
from critcorr.methods.flips.bands import WHOLE
from critcorr.methods.nulls import BetaNull
from critcorr.methods.options import Options, ordinary_null
from critcorr.methods.record import Law
from critcorr.results.base import Result, counts, frame_of, remarks
from critcorr.results.notes import allowances, notes
from critcorr.results.pictures import RANGES, axes_for, draw_map, draw_nulls
from critcorr.results.text import USUAL_LEVEL, Lines, describe, spoken, spoken_interval
from critcorr.results.warning import announce
from critcorr.running.facts import Facts, is_lazy
from critcorr.running.setting import Setting

if TYPE_CHECKING:
    import pandas as pd

KEY_DIM, _ANSWER_DIM = "critcorr_key", "critcorr_answer"


class ConfidenceInterval(NamedTuple):
    """The ends of an interval."""

    low: Any
    high: Any


def adjusted(pvalues: np.ndarray) -> np.ndarray:
    """Return Benjamini-Hochberg adjusted p-values over all entries that are not NaN."""
    from scipy.stats import false_discovery_control

    out, known = np.full(np.shape(pvalues), np.nan), ~np.isnan(pvalues)
    if known.any():
        out[known] = false_discovery_control(np.asarray(pvalues)[known])
    return out[()]


def _stacked(question: Callable[..., tuple], keys: np.ndarray, r: np.ndarray) -> np.ndarray:
    return np.stack(question(keys, r), axis=-1)


def _critical(alternative: str, law: Law, keys: np.ndarray, r: np.ndarray, level: Any) -> tuple:
    return (law(keys).critical_value(level, alternative, r),)


def interval_of(
    options: Options, law: Law, keys: np.ndarray, r: np.ndarray, level: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Return both ends of an interval. A one-sided test leaves one of them open."""
    alpha, null = 1 - arguments.level("confidence_level", level), law(keys)
    alone = options.alternative != "two-sided"

    def end(side: int) -> np.ndarray:
        if options.alternative == ("greater" if side > 0 else "less"):
            return np.where(np.isnan(r + 0 * alpha), np.nan, side)
        own = alpha if alone else alpha / 2
        return (
            null.inverted_end(r, own, side, alone)
            if options.inverts
            else null.interval_end(r, own, side)
        )

    return end(-1), end(1)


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
    n_effective
        The number of independent pairs whose ordinary test has the same 5% critical value.
    pvalue_adjusted
        Benjamini-Hochberg p-values over the whole batch, ignoring NaN.
    cautions : tuple of str
        The text of every warning that the test raised.
    allowed_for, notes : tuple of str
        What the p-value allows for; and remarks, such as that most of r is a shared trend.

    Methods
    -------
    critical_value(alpha=0.05)
        The r whose p-value is alpha.
    confidence_interval(confidence_level=0.95)
        An interval for the true correlation, with `low` and `high`.
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        All of it as text; a row for each pair; one pair's r beside chance, or a map.
    compute()
        For dask input: the same result in memory.

    Examples
    --------
    >>> result = pearsonr(*np.random.default_rng(0).normal(size=(2, 100)).cumsum(axis=1))
    >>> print(f"{result.n_effective:.1f} {result.critical_value(0.05):.2f} {result.cautions}")
    7.2 0.75 ()
    """

    statistic: Any
    pvalue: Any
    n: Any
    n_dropped: Any
    r1: Any
    r2: Any
    order: Any
    method: str
    trend: str
    alternative: str
    period: float | None
    _setting: Setting
    _facts: Facts
    _law: Law
    _keys: Any
    _cautions: Any  # A list of Caution, or for dask input a delayed one.

    @classmethod
    def _of(cls, facts: Facts, keys: Any, setting: Setting) -> "PearsonRResult":
        """Return the result, and warn: now, or for dask input when its p-values are computed."""
        options, labelled = setting.options, hasattr(keys, "dims")
        pvalue, cautions = announce(facts, setting)
        shown = {name: getattr(facts, name) for name in ("statistic", "r1", "r2", "n", "order")}
        shown |= {"pvalue": pvalue, "n_dropped": setting.length - facts.n}
        shown = {name: v.rename(name) if labelled else v[()] for name, v in shown.items()}
        if not (labelled or facts.n.ndim):
            shown |= {name: int(shown[name]) for name in ("n", "n_dropped")}
        if not options.record.takes_order:
            shown["order"] = None
        shown |= {
            name: getattr(options, name) for name in ("method", "trend", "alternative", "period")
        }
        return cls(
            **shown,
            _setting=setting,
            _facts=facts,
            _law=options.law(),
            _keys=keys,
            _cautions=cautions,
        )

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int | slice) -> Any:
        return (self.statistic, self.pvalue)[index]

    @property
    def correlation(self) -> Any:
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
        (band,) = self._setting.options.bands
        longest = None if np.isinf(band.longest) else band.longest
        return None if band == WHOLE else (band.shortest, longest)

    @property
    def alignment(self) -> Alignment | None:
        """What `align` did, if it was given."""
        return self._setting.alignment

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """The text of every warning that the test raised. For dask input, asking computes it."""
        known = self._cautions.compute() if is_lazy(self._keys) else self._cautions
        return tuple(caution.message for caution in known)

    @cached_property
    def allowed_for(self) -> tuple[str, ...]:
        """What the p-value allows for, in words. For dask input, asking computes it."""
        return allowances(self._facts, self._setting)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know, such as that most of r comes from a shared trend."""
        return notes(self._facts, self._setting)

    def compute(self) -> "PearsonRResult":
        """Return a result of dask input in memory, from one pass over the data."""
        if not is_lazy(self._keys):
            return self
        import xarray as xr

        known = xr.Dataset({**self._facts._asdict(), "keys": self._keys}).compute()
        return self._of(
            Facts(*(known[name] for name in Facts._fields)), known["keys"], self._setting
        )

    def _ask(self, names: tuple[str, ...], question: Callable[..., tuple], level: Any) -> list[Any]:
        """Put a question to each pair's null distribution. It has an answer for each name."""
        if not hasattr(self._keys, "dims"):
            return [v[()] for v in question(self._law, self._keys, self._facts.statistic, level)]
        import xarray as xr

        if np.ndim(level):
            raise ValueError("the level must be one number for xarray input")
        answers = xr.apply_ufunc(
            partial(_stacked, partial(question, self._law, level=level)),
            self._keys,
            self._facts.statistic,
            input_core_dims=[[KEY_DIM], []],
            output_core_dims=[[_ANSWER_DIM]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {_ANSWER_DIM: len(names)}},
        )
        return [answers.isel({_ANSWER_DIM: k}).rename(name) for k, name in enumerate(names)]

    @cached_property
    def n_effective(self) -> Any:
        """The number of independent pairs whose ordinary test has the same 5% critical value."""
        (bound,) = self._ask(
            ("n_effective",), partial(_critical, "two-sided"), np.array(USUAL_LEVEL)
        )
        unexplained = np.maximum((1 - bound) * (1 + bound), np.finfo(float).tiny)
        # Under the ordinary test 1 - r² is Beta((n - 2) / 2, 1 / 2). This solves for n.
        return 2 + 2 * btdtria(USUAL_LEVEL, 0.5, unexplained)

    @cached_property
    def pvalue_adjusted(self) -> Any:
        """P-values adjusted for the false discovery rate over the whole batch, ignoring NaN."""
        p = self._facts.pvalue
        if not hasattr(p, "dims"):
            return adjusted(p)
        if is_lazy(p):
            values = p.data.rechunk(-1).map_blocks(adjusted, dtype=float, meta=np.empty(0))
        else:
            values = adjusted(p.data)
        return p.copy(data=values).rename("pvalue_adjusted")

    def critical_value(self, alpha: Any = 0.05) -> Any:
        """Return the r whose p-value is `alpha`. For alternative "less" it is negative."""
        level = arguments.level("alpha", alpha)
        return self._ask(("critical_value",), partial(_critical, self.alternative), level)[0]

    def confidence_interval(
        self, confidence_level: float = 0.95, method: None = None
    ) -> ConfidenceInterval:
        """Return an interval for the true correlation; one-sided if the test is.

        For `corr_test` it holds the correlations that the test would not reject. For `pearsonr`
        it is atanh(r) ± atanh(critical value), mapped back. Either excludes zero exactly when the
        test rejects. The calibration pages give their coverage. `method` is SciPy's argument, and
        must be None.
        """
        if method is not None:
            raise ValueError(
                "confidence_interval takes only method=None: SciPy's bootstrap treats the values "
                "as independent"
            )
        level = arguments.level("confidence_level", confidence_level)
        question = partial(interval_of, self._setting.options)
        return ConfidenceInterval(*self._ask(("low", "high"), question, level))

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each pair, whose place in the batch is the index."""
        known = self.compute()
        names = ("statistic", "pvalue", "pvalue_adjusted", "n", "n_dropped", "r1", "r2")
        return frame_of({name: getattr(known, name) for name in names})

    def plot(self, ax: Any = None, alpha: float = USUAL_LEVEL) -> Any:
        """Draw one pair's r beside what chance gives, or a map of r. Return the axes."""
        if np.ndim(self.pvalue) not in (0, 2):
            raise ValueError("plot draws one pair or a map of two dimensions; use to_frame()")
        known, ax = self.compute(), axes_for(ax)
        if np.ndim(known.pvalue):
            draw_map(ax, known.statistic, known.pvalue_adjusted, alpha)
            return ax
        r, own = np.asarray(known.statistic), known._law(np.asarray(known._keys))
        laws = {"these series": own, "ignoring autocorrelation": ordinary_law(known)}
        rows = [
            (what, law.bound(1 - RANGES), float(law.pvalue(r, self.alternative)))
            for what, law in laws.items()
        ]
        draw_nulls(ax, float(r), rows)
        return ax

    def _lines(self) -> Lines:
        options, lines = self._setting.options, describe(self._setting)
        if is_lazy(self.pvalue):
            return [*lines, ("pairs", f"shape {self.pvalue.shape}, not yet computed")]
        lines += self._batch_lines() if np.ndim(self.pvalue) else self._pair_lines()
        if not options.record.assumes:
            lines.append(("allowed for", "; ".join(self.allowed_for)))
        return lines + remarks(self.notes, self.cautions)

    def _batch_lines(self) -> Lines:
        return [
            *counts(self.pvalue),
            ("after FDR", f"{(np.asarray(self.pvalue_adjusted) < USUAL_LEVEL).sum():,}"),
            ("times dropped", f"{int(np.sum(self.n_dropped)):,} over all pairs"),
        ]

    def _pair_lines(self) -> Lines:
        low, high = (float(end) for end in self.confidence_interval())
        return [
            *([] if self.order is None else [("lags removed", str(int(self.order)))]),
            ("r", f"{float(self.statistic):.4f}"),
            ("p-value", spoken(float(self.pvalue))),
            ("n", f"{int(self.n):,} used, {int(self.n_dropped):,} dropped"),
            ("autocorrelations", f"{float(self.r1):.3f}, {float(self.r2):.3f}"),
            ("effective n", f"{float(self.n_effective):.1f}"),
            ("5% critical value", f"{float(self.critical_value()):.3f}"),
            ("95% interval", spoken_interval(low, high)),
        ]

    def __repr__(self) -> str:
        if np.ndim(self.pvalue) or is_lazy(self.pvalue):
            return f"PearsonRResult(shape={self.pvalue.shape}, method={self.method!r})"
        return (
            f"PearsonRResult(statistic={float(self.statistic):.4f}, "
            f"pvalue={float(self.pvalue):.3g}, n={int(self.n)}, method={self.method!r})"
        )


def ordinary_law(result: PearsonRResult) -> BetaNull:
    """Return the law of one pair's r, had its values been independent."""
    return ordinary_null(result._setting.options, int(result.n))
