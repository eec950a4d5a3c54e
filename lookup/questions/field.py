"""`field_test`: is an index related to a field at all, and where?"""

from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.inputs.pairs import Pairs
from critcorr.inputs.weights import cell_weights
from critcorr.methods.nulls import sided
from critcorr.methods.options import flip_options
from critcorr.results.correlation import KEY_DIM, PearsonRResult
from critcorr.results.field import FieldTestResult
from critcorr.results.text import USUAL_LEVEL
from critcorr.running.blocks import Batch, Progress
from critcorr.running.copies import RESAMPLES, Index, Resampling
from critcorr.running.facts import Facts
from critcorr.running.pipeline import examine
from critcorr.running.setting import Setting, setting_of

_AT_ONCE = 2**21  # Values in the cells, or in their correlations with the copies.
_LAWS = ContextVar("whether each cell keeps its law of r", default=True)
_APART = (
    "The index and the field share a shape, which would add up over the cells. So the field's "
    "p-value and the family-wise ones are for the innovations, apart from that shape."
)


def _scores(r: np.ndarray, alternative: str) -> np.ndarray:
    """Return |r| in standard deviations above its mean, over the index and its copies alike.

    That gives a persistent cell, whose r is large by chance, no more say than any other.
    """
    size = np.abs(r)
    size -= size.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.vecdot(size, size) / size.shape[1])[:, None]
    size /= np.maximum(spread, np.finfo(np.float32).eps ** 2)  # If no copy differs, all score 0.
    np.maximum(size, 0, out=size)
    return size if alternative == "two-sided" else np.where(sided(r, alternative) > 0, size, 0)


def _parts(pairs: Pairs, which: np.ndarray, width: int) -> Iterator[tuple[np.ndarray, Pairs]]:
    """Yield some of the cells, a few at a time, as pairs of their own."""
    size = max(1, _AT_ONCE // max(width, pairs.x.shape[1]))
    for rows in (which[start : start + size] for start in range(0, len(which), size)):
        own = pairs.only(rows)
        yield rows, own._replace(y=pairs.y[own.right], right=np.arange(len(rows)))


def _local_block(
    pairing: Pairing,
    setting: Setting,
    index: Index,
    laws: bool,
    x: Any,
    y: Any,
    weights: Any,
    progress: Progress,
) -> tuple[list[np.ndarray], Any]:
    """Return the cells' own facts and keys, and their part of the field's pattern."""
    pairs, pattern = pairing.placed(x, y).pairs(setting.lag), 0
    facts, keys = examine(pairs, setting.options)
    areas = np.where(np.isnan(facts.statistic), 0, weights).ravel()
    for rows, own in _parts(pairs, np.flatnonzero(areas * index.usable), 0):
        pattern += index.pattern(own, areas[rows])
        progress(len(rows))
    return [*facts, keys if laws else keys[..., :0].copy()], pattern


def _copies_block(
    pairing: Pairing,
    setting: Setting,
    index: Index,
    resampling: Resampling,
    x: Any,
    y: Any,
    weights: np.ndarray,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the cells' scores; and for the index, then each copy, the largest score and the
    weighted sum of the squared scores."""
    pairs, areas = pairing.placed(x, y).pairs(setting.lag), weights.ravel()
    own, (largest, total) = np.full(areas.size, np.nan), np.zeros((2, resampling.copies + 1))
    for rows, some in _parts(pairs, np.flatnonzero(areas), resampling.copies):
        sums = index.correlations(index.cells(some), resampling)
        scores = _scores(sums, setting.options.alternative)
        own[rows], total = scores[:, 0], total + areas[rows] @ scores**2
        np.maximum(largest, scores.max(axis=0), out=largest)
        progress(len(rows))
    return own.reshape(weights.shape), largest, total


def field_test(
    index: Any,
    field: Any,
    *,
    weights: Any = None,
    n_resamples: int = RESAMPLES,
    rng: Any = None,
    lag: int = 0,
    prewhiten: bool = False,
    band: tuple[float | None, float | None] | None = None,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    covariates: Any = None,
    align: str | None = None,
    months: Any = None,
    alternative: str = "two-sided",
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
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
        Each cell's area, such as the cosine of its latitude. It broadcasts, and where it and the
        field have labels they are matched by those, in any order. A cell whose weight
        is 0, False or NaN is masked: it is left out of `pvalue` and `pvalue_familywise`.
    n_resamples : int
        The number of flipped copies. The smallest p-value is 1 / (n_resamples + 1).
    rng : int or numpy.random.Generator, optional
        The source of the flips. By default it is fixed, so that a call can be repeated.
    lag : int
        The steps by which the index leads the field.
    prewhiten, band, statistic, trend, period, covariates, align, months
        As in `corr_test`.
    alternative, axis, dim, nan_policy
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
    Neighbouring cells are alike, so a large share of a map is often significant by chance. Copies
    of the index, with flipped signs as in `corr_test`, give maps that chance alone makes. A cell's
    score is its |r| in standard deviations above the copies' mean. `pvalue` ranks the weighted sum
    of squared scores among the copies', and `pvalue_familywise` ranks each score among the
    copies' largest. If the index and the field share a shape, both are for the innovations apart
    from it, and the summary says so.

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
    resampling, lag = Resampling.checked(n_resamples, rng), arguments.whole("lag", lag)
    options = flip_options(statistic, trend, period, alternative, prewhiten, band)
    if np.ndim(index) != 1:
        raise ValueError(
            f"index must be one series, not of shape {np.shape(index)}; the field comes second"
        )
    given = prepare(
        index, field, Request(axis, dim, nan_policy, align, covariates, lag, options.period, months)
    )
    setting, batch = setting_of(given.pairing, options, lag)._replace(is_map=True), Batch(given)
    columns = field.axes[axis in (0, -2)] if hasattr(field, "iloc") and field.ndim == 2 else None
    areas = cell_weights(weights, batch.shape, batch.template, columns)
    alone = given.pairing.placed(np.asanyarray(given.x), np.zeros(given.y.shape[-1])).pairs(lag)
    tested = Index(alone, replace(setting.options, prewhiten=False))

    blocks = batch.each(partial(_local_block, given.pairing, setting, tested, _LAWS.get()), areas)
    *found, keys = batch.all_joined([own for own, _ in blocks])
    facts, pattern = Facts(*found), np.asarray(sum(part for _, part in blocks))
    areas = np.where(np.isnan(facts.statistic), 0, areas)
    shapes = None
    if pattern.any():
        shapes = tested.shapes(pattern, areas[facts.shaped()].sum() / areas.sum())
    if shapes is not None or prewhiten:
        tested = Index(alone, replace(setting.options, prewhiten=True), shapes)
    areas = areas * tested.usable
    blocks = batch.each(partial(_copies_block, given.pairing, setting, tested, resampling), areas)
    own, largest, totals = zip(*blocks, strict=True)
    total, area = np.sum(totals, axis=0), areas.sum() or np.nan

    # Allowing for the map can never make a cell more significant than it is on its own.
    familywise = resampling.pvalues(np.max(largest, axis=0)[1:], batch.joined(own))
    labelled = Facts(*(batch.labelled(name, v) for name, v in facts._asdict().items()))
    return FieldTestResult(
        float(resampling.pvalues(total[1:] / area, total[0] / area)),
        PearsonRResult._of(labelled, batch.labelled("keys", keys, {KEY_DIM: None}), setting),
        batch.labelled("pvalue_familywise", np.maximum(familywise, facts.pvalue)),
        float(areas[facts.pvalue < USUAL_LEVEL].sum() / area),
        resampling.copies,
        setting,
        () if shapes is None else (_APART,),
    )


def without_laws(index: Any, field: Any, **options: Any) -> FieldTestResult:
    """Run `field_test` for a caller that wants no cell's interval or critical value.

    The laws that give those take a kilobyte a cell, which is four fifths of the result.
    """
    token = _LAWS.set(False)
    try:
        return field_test(index, field, **options)
    finally:
        _LAWS.reset(token)
