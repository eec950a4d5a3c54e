"""`field_test`: is an index related to a field at all, and where?"""

import threading
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from critcorr.inputs import arguments
from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.methods.nulls import sided
from critcorr.methods.options import flip_options
from critcorr.results.base import Result
from critcorr.results.correlation import KEY_DIM, PearsonRResult
from critcorr.results.text import USUAL_LEVEL, Lines, describe
from critcorr.running import facts as pair_facts
from critcorr.running.blocks import Batch
from critcorr.running.facts import Facts
from critcorr.running.resampling import RESAMPLES, Found, Progress, Resampling, search
from critcorr.running.setting import Setting, setting_of

_POLE = 1e-6  # Of the largest weight: cos(90°) in single precision is a little below zero.


@dataclass(frozen=True, eq=False, repr=False)
class FieldTestResult(Result):
    """The test of one index against a whole field.

    Attributes
    ----------
    pvalue : float
        For the hypothesis that the index is unrelated to every cell.
    local : PearsonRResult
        `corr_test`'s map, with `statistic`, `pvalue` and the false discovery rate's
        `pvalue_adjusted`.
    pvalue_familywise : ndarray or DataArray
        Each cell's p-value allowing for the whole map. Calling cells significant below 0.05 gives
        a 5% chance of any false one. It is NaN for cells with no answer or no weight.
    significant_share : float
        The weighted share of cells whose own p-value is below 0.05.
    n_resamples, resolution
        The number of flipped copies, and the smallest p-value that they can give.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> field_test(rng.normal(size=60), rng.normal(size=(60, 4, 5))).pvalue_familywise.shape
    (4, 5)
    """

    pvalue: float
    local: PearsonRResult
    pvalue_familywise: Any
    significant_share: float
    n_resamples: int
    _setting: Setting

    @property
    def resolution(self) -> float:
        """The smallest p-value that the copies can give."""
        return 1 / (self.n_resamples + 1)

    def _lines(self) -> Lines:
        local, searched = self.local, np.asarray(self.pvalue_familywise)
        return [
            *describe(self._setting),
            ("field p-value", f"{self.pvalue:.3g}"),
            ("cells", f"{np.count_nonzero(~np.isnan(searched)):,} tested, of {searched.size:,}"),
            ("p < 0.05", f"{self.significant_share:.1%} of their area"),
            ("after FDR", f"{np.sum(np.asarray(local.pvalue_adjusted) < USUAL_LEVEL):,} cells"),
            ("family-wise", f"{np.sum(searched < USUAL_LEVEL):,} cells"),
            ("resolution", f"{self.resolution:.3g}, from {self.n_resamples:,} resamples"),
            ("allowed for", "; ".join(local.allowed_for)),
            *(("note", text) for text in local.notes),
            *(("caution", text) for text in local.cautions),
        ]

    def __repr__(self) -> str:
        return f"FieldTestResult(pvalue={self.pvalue:.3g}, shape={self.pvalue_familywise.shape})"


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


def _search_block(
    pairing: Pairing,
    setting: Setting,
    resampling: Resampling,
    index: np.ndarray,
    field: np.ndarray,
    weights: np.ndarray,
    progress: Progress,
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Return the cells' scores, keys and facts; and for the index, then each copy, the largest
    score and the weighted sum of the squared scores."""
    options, shape, flat = setting.options, weights.shape, weights.ravel()
    keys: np.ndarray = np.empty(
        (flat.size, options.record.key_count(setting.length)), options.record.key_type
    )
    facts, own = pair_facts.blank(flat.size), np.full(flat.size, np.nan)
    (largest, total), lock = np.zeros((2, resampling.copies + 1)), threading.Lock()

    def use(found: Found) -> None:
        keys[found.where], r = found.keys[0], found.facts.statistic[0]
        for column, values in zip(facts, found.facts, strict=True):
            column[found.where] = values[0]
        counted = ~np.isnan(r) & (flat[found.where] > 0)
        scores = _scores(np.column_stack([r, found.null[0]])[counted], options.alternative)
        own[found.where[counted]] = scores[:, 0]
        most, squares = scores.max(axis=0, initial=0), flat[found.where[counted]] @ scores**2
        with lock:
            np.maximum(largest, most, out=largest)
            np.add(total, squares, out=total)

    search(pairing.placed(index, field), {setting.lag: options}, resampling, use, progress)
    arrays = [
        own.reshape(shape),
        keys.reshape(*shape, keys.shape[1]),
        *(v.reshape(shape) for v in facts),
    ]
    return arrays, largest, total


def _weights(weights: Any, batch: Batch) -> np.ndarray:
    """Return a weight for each cell, the largest being 1."""
    try:
        if hasattr(weights, "dims") and batch.template is not None:
            from critcorr.inputs.xarrays import on_one_grid

            weights = on_one_grid(batch.template, weights)[1].variable.set_dims(
                batch.template.sizes
            )
        values = np.broadcast_to(
            arguments.real("weights", 1 if weights is None else weights), batch.shape
        )
    except ValueError as error:
        raise ValueError(
            f"weights must fit the field's cells, of shape {batch.shape}: {error}"
        ) from None
    values = np.where(np.isnan(values), 0, values).astype(float)
    if not 0 < values.max(initial=0) < np.inf or values.min() < -_POLE * values.max():
        raise ValueError("weights must be finite and not negative, and some must be above zero")
    return np.maximum(values / values.max(), 0)


def field_test(
    index: Any,
    field: Any,
    *,
    weights: Any = None,
    n_resamples: int = RESAMPLES,
    rng: Any = None,
    lag: int = 0,
    statistic: str = "pearson",
    trend: str = "c",
    period: float | None = None,
    covariates: Any = None,
    align: str | None = None,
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
    weights : array_like or DataArray, optional
        Each cell's area, such as the cosine of its latitude; it broadcasts. A cell whose weight
        is 0, False or NaN is masked: it is left out of `pvalue` and `pvalue_familywise`.
    n_resamples : int
        The number of flipped copies. The smallest p-value is 1 / (n_resamples + 1).
    rng : int or numpy.random.Generator, optional
        The source of the flips. By default it is fixed, so that a call can be repeated.
    lag : int
        The steps by which the index leads the field.
    statistic, trend, period, covariates, align, alternative, axis, dim, nan_policy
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
    copies' largest.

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
    options = flip_options(statistic, trend, period, alternative)
    if np.ndim(index) != 1:
        raise ValueError(
            f"index must be one series, not of shape {np.shape(index)}; the field comes second"
        )
    given = prepare(
        index, field, Request(axis, dim, nan_policy, align, covariates, lag, options.period)
    )
    setting, batch = setting_of(given.pairing, options, lag)._replace(is_map=True), Batch(given)
    areas = _weights(weights, batch)
    blocks = batch.each(partial(_search_block, given.pairing, setting, resampling), areas)
    own, keys, *columns = (
        batch.joined([found[0][k] for found in blocks]) for k in range(len(blocks[0][0]))
    )
    largest = np.max([found[1] for found in blocks], axis=0)
    total = np.sum([found[2] for found in blocks], axis=0)

    facts, area = Facts(*columns), areas[~np.isnan(own)].sum()
    # Allowing for the map can never make a cell more significant than it is on its own.
    familywise = np.maximum(resampling.pvalues(largest[1:], own), facts.pvalue)
    labelled = Facts(*(batch.labelled(name, v) for name, v in facts._asdict().items()))
    return FieldTestResult(
        float(resampling.pvalues(total[1:] / area, total[0] / area)) if area else np.nan,
        PearsonRResult._of(labelled, batch.labelled("keys", keys, {KEY_DIM: None}), setting),
        batch.labelled("pvalue_familywise", familywise),
        float(areas[~np.isnan(own) & (facts.pvalue < USUAL_LEVEL)].sum() / area)
        if area
        else np.nan,
        resampling.copies,
        setting,
    )
