"""`field_test`: is an index related to a field at all, and where?"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from critcorr.aliases import Axes, Columns, Months, Numbers, Periods, TimeSeries
from critcorr.engine.parts import Part, Side
from critcorr.engine.plan import Plan
from critcorr.inputs.weights import cell_weights
from critcorr.measuring.outcome import Outcome
from critcorr.options import Options
from critcorr.results.base import named_rows
from critcorr.results.correlation import JointResult, PearsonRResult
from critcorr.results.text import (
    USUAL_LEVEL,
    Lines,
    at_level,
    describe,
)
from critcorr.series.bands import Band
from critcorr.tabulated.nulls import sided
from critcorr.tempering.copies import RESAMPLES, Copies, Resampling, blend

if TYPE_CHECKING:
    import pandas as pd

_COPIES_TO_PAIR = 16  # A cell's correlations with so many copies take the memory of one pair.
_MOST_HELD = 2**28  # Values, which take 1 GB. Beyond it, the copies are made anew for each part.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FieldTestResult(JointResult):
    """The test of one index against a whole field.

    Attributes
    ----------
    pvalue : float
        For the hypothesis that the index is unrelated to every cell.
    n
        The times that each cell used.
    local : PearsonRResult
        `corr_test`'s map, with `statistic`, `pvalue` and the false discovery rate's
        `pvalue_adjusted`.
    pvalue_familywise : ndarray or DataArray
        Each cell's p-value allowing for the whole map. Calling cells significant below 0.05 gives
        a 5% chance of any false one. It is NaN for cells with no answer or no weight.
    significant_share : float
        The weighted share of cells whose own p-value is below 0.05.
    n_resamples, resolution
        The number of copies of each kind, and the smallest p-value that they can give.
    allowed_for, notes, cautions : tuple of str
        As for `corr_test`.

    Methods
    -------
    summary(), to_frame(), plot(ax=None, alpha=0.05)
        The counts as text; a row for each cell; the map.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> field_test(rng.normal(size=60), rng.normal(size=(60, 4, 5))).pvalue_familywise.shape
    (4, 5)
    """

    pvalue_familywise: Numbers
    significant_share: float
    n_resamples: int

    @property
    def resolution(self) -> float:
        """The smallest p-value that the copies can give."""
        return 1 / (self.n_resamples + 1)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each cell."""
        return self.local.to_frame().assign(pvalue_familywise=np.ravel(self.pvalue_familywise))

    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw the map of r, hatched at a false discovery rate of alpha. Return the axes."""
        return self.local.plot(ax, alpha)

    def _conclusion(self, alpha: float) -> str:
        index, field = self._plan.names
        outcome = at_level(np.nextafter(self.pvalue, 0), alpha)  # A rank test is exact at equality.
        field = "the field" if field is None else f"the field {field}"
        return f"The relation of {index or 'the index'} to {field} is {outcome}."

    def _lines(self, alpha: float) -> Lines:
        searched = np.asarray(self.pvalue_familywise)
        return [
            *describe(self._plan),
            ("field p-value", f"{self.pvalue:.3g}"),
            ("cells", f"{np.count_nonzero(~np.isnan(searched)):,} tested, of {searched.size:,}"),
            (f"p < {USUAL_LEVEL}", f"{self.significant_share:.1%} of their area"),
            ("after FDR", f"{np.sum(np.asarray(self.local.pvalue_adjusted) < alpha):,} cells"),
            ("family-wise", f"{np.sum(searched < alpha):,} cells"),
            ("resolution", f"{self.resolution:.3g}, from {self.n_resamples:,} resamples"),
        ]

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        return named_rows(
            self._plan, lambda: self.to_frame().drop(columns=["n_dropped", "r1", "r2"])
        )

    def __repr__(self) -> str:
        return f"FieldTestResult(pvalue={self.pvalue:.3g}, shape={self.pvalue_familywise.shape})"


def _scores(r: np.ndarray, alternative: str) -> np.ndarray:
    """Return |r| in standard deviations above its mean, over the index and its copies alike.

    That gives a persistent cell, whose r is large by chance, no more say than any other.
    """
    size = np.abs(r)
    size -= size.mean(axis=-1, keepdims=True)
    spread = np.sqrt(np.vecdot(size, size) / size.shape[-1])[..., None]
    size /= np.maximum(spread, np.finfo(np.float32).eps ** 2)  # If no copy differs, all score 0.
    np.maximum(size, 0, out=size)
    return size if alternative == "two-sided" else np.where(sided(r, alternative) > 0, size, 0)


@dataclass(frozen=True)
class _Summary:
    """What some cells add to the test: by kind of copy, for the index and then for each copy."""

    largest: np.ndarray  # The largest score of any cell.
    total: np.ndarray  # The sum of the squared scores, weighted by area.

    def __add__(self, other: "_Summary") -> "_Summary":
        return _Summary(np.maximum(self.largest, other.largest), self.total + other.total)


def _blended(part: Part) -> list[Any]:
    """Return the outcome of some cells, and their blended looks."""
    return [*part.test(), blend(part.tempered(1))]


def _scored(copies: Copies, alternative: str, blended: list[Any], areas: np.ndarray) -> list[Any]:
    """Return the outcome of some cells, their scores against each kind of copy, and the summary."""
    (out, (cells,)), kinds = Outcome.leading(blended), copies.shape[0]
    own, answered = np.full((*areas.shape, kinds), np.nan), (areas > 0) & ~np.isnan(out.pvalue)
    scores = _scores(copies.correlations(cells[answered]), alternative)
    own[answered] = scores[..., 0]
    total = np.tensordot(areas[answered], scores**2, 1)
    return [*out, own, _Summary(scores.max(axis=0, initial=0).astype(float), total)]


def _test_part(copies: Copies, part: Part, areas: np.ndarray) -> list[Any]:
    return _scored(copies, part.options.alternative, _blended(part), areas)


def _against(copies: Copies, plan: Plan, areas: np.ndarray) -> list[Any]:
    """Return what `_scored` gives for the whole field.

    Every cell meets every copy. Whichever are fewer are held, so that neither is made twice.
    """
    count = math.prod(copies.shape)
    if areas.size < count and areas.size * (plan.length + count) <= _MOST_HELD:
        return _scored(copies, plan.options.alternative, plan.run(_blended), areas)
    if count * plan.length <= _MOST_HELD:
        copies.keep(plan.length)
    weight = max(copies.shape[1] // _COPIES_TO_PAIR, 1)
    return plan.run(partial(_test_part, copies), areas, weight=weight)


def field_test(
    index: TimeSeries,
    field: TimeSeries,
    *,
    weights: TimeSeries | None = None,
    n_resamples: int = RESAMPLES,
    rng: int | np.random.Generator | None = None,
    lag: int = 0,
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
) -> FieldTestResult:
    """Test whether an index is related to a field at all, and which cells stand out.

    Parameters
    ----------
    index : array_like, Series or DataArray
        One series.
    field : array_like, DataFrame or DataArray
        Many series. A cell with no values, such as land, is left out quietly. A dask-backed field
        is computed chunk by chunk, with the same result for any chunking.
    weights : array_like, Series or DataArray, optional
        Each cell's area. By default that is the cosine of a dimension of latitude, or on a
        curvilinear grid the area that its latitudes and longitudes give, or else 1. It
        broadcasts, and where it and the field have labels they are matched by those, in any order.
        A cell whose weight is 0, False or NaN is masked: it is left out of `pvalue` and
        `pvalue_familywise`.
    n_resamples : int
        The number of copies of each kind. The smallest p-value is 1 / (n_resamples + 1).
    rng : int or numpy.random.Generator, optional
        The source of the flips. By default it is fixed, so that a call can be repeated.
    lag : int
        The steps by which the index leads the field.
    prewhiten, band, statistic, trend, period, covariates, align, months
        As in `corr_test`.
    alternative, axis, dim, nan_policy, keep_sentinels
        As in `corr_test`.

    Returns
    -------
    FieldTestResult
        `pvalue` is for the whole map. `local` is `corr_test`'s map, and `pvalue_familywise` holds
        p-values that allow for all the cells. `summary()` prints the counts.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does, once for the map.

    Notes
    -----
    Neighbouring cells are alike, so a large share of a map is often significant by chance. The
    index and each cell are tempered once. Copies of the index, whose innovations have their signs
    flipped at random, then give maps that chance alone makes. A cell's
    score is its |r| in standard deviations above the copies' mean. `pvalue` ranks the weighted sum
    of squared scores among the copies', and `pvalue_familywise` ranks each score among the
    copies' largest. Signs are flipped by period and by time, and the larger p-value counts.

    The copies or the tempered cells, whichever are fewer, are held in memory if they take no more
    than 1 GB. Otherwise the copies are made again for each part of the field, which is far slower.

    References
    ----------
    Livezey, R. E. and Chen, W. Y. (1983). Statistical field significance and its determination by
    Monte Carlo techniques. Monthly Weather Review 111, 46-59.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> index, field = rng.normal(size=100), rng.normal(size=(100, 10, 20))
    >>> field[:, :2] += index[:, None, None]
    >>> result = field_test(index, field)
    >>> result.pvalue, int((result.pvalue_familywise < 0.05).sum())
    (0.001, 40)
    """
    resampling = Resampling.checked(n_resamples, rng)
    options = Options(
        alternative=alternative,
        statistic=statistic,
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
    if np.ndim(index) != 1:
        raise ValueError(
            f"index must be one series, not of shape {np.shape(index)}; the field comes second"
        )
    plan = replace(Plan.of(index, field, options, covariates), is_map=True)
    areas = cell_weights(weights, plan.shape, plan.template, plan.columns)
    alone = plan.pairing.placed(np.asanyarray(plan.series[0]), np.zeros(plan.series[1].shape[-1]))
    side, how = Side(alone, 0, options, False), (options.prewhiten, options.band, options.ranks)
    copies = Copies(*side.given(options.lag), how, side.shared(options.lag, 0), resampling)

    out, (scores, summary) = Outcome.leading(_against(copies, plan, areas))
    areas = np.where(np.isnan(out.pvalue), 0, areas)
    area, largest, total = areas.sum() or np.nan, summary.largest, summary.total
    # Each kind of copy keeps something that the other loses, so the larger p-value counts.
    overall = np.max(
        [resampling.pvalues(of_kind[1:] / area, of_kind[0] / area) for of_kind in total]
    )
    each = (resampling.pvalues(of_kind[1:], scores[..., k]) for k, of_kind in enumerate(largest))
    # Allowing for the map can never make a cell more significant than it is on its own.
    familywise = np.max([*each, out.pvalue], axis=0)
    local = PearsonRResult.of(out, plan, _kept=plan.kept())
    return FieldTestResult(
        pvalue=float(overall),
        pvalue_familywise=plan.labelled("pvalue_familywise", familywise),
        significant_share=float(areas[out.pvalue < USUAL_LEVEL].sum() / area),
        n_resamples=resampling.copies,
        local=local,
        _outcome=out,
        _plan=plan,
        _cautions=local._cautions,
    )
