"""From histograms of scores to a table's rows: critical values and their standard errors."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from scipy.special import ndtr, ndtri

from critcorr.generate.cross_kernel import BINS, SCORE_EDGES
from critcorr.generate.designs import DESIGNS, Cells
from critcorr.tables import scale

_FEWEST_PAIRS = 200  # A cell with fewer borrows the scores of its nearest neighbour.
_FEWEST_BEYOND = 10  # A level with fewer pairs beyond it follows the tail model.


def survival(counts: np.ndarray) -> np.ndarray:
    """Return how many pairs lie at or above each bin edge, along the last axis."""
    beyond = np.zeros((*counts.shape[:-1], counts.shape[-1] + 1))
    np.cumsum(counts[..., ::-1], axis=-1, out=beyond[..., -2::-1])
    return beyond


def _deviates(beyond: np.ndarray) -> np.ndarray:
    """Return the two-sided normal deviate of each edge's tail, for (cells, edges) counts."""
    return -ndtri(np.maximum(beyond, 0.25) / np.maximum(beyond[:, :1], 1) / 2)


def _scores_at(deviates: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Invert `_deviates`. A score is nearly linear in its deviate, so the error is tiny."""
    return np.array(
        [np.interp(at, curve, SCORE_EDGES) for at, curve in zip(z, deviates, strict=True)]
    )


def exceedances(beyond: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return how many pairs of each group exceed each of its cell's scores.

    `beyond` is (groups, cells, edges), `scores` (cells, levels).
    """
    pooled = beyond.sum(axis=0)
    z = np.array(
        [
            np.interp(at, SCORE_EDGES, curve)
            for at, curve in zip(scores, _deviates(pooled), strict=True)
        ]
    )
    cell = np.arange(len(scores))[:, None]
    left = np.minimum(np.searchsorted(SCORE_EDGES, scores, side="right") - 1, BINS - 1)
    inside = pooled[cell, left] - pooled[cell, left + 1]
    share = (pooled[cell, left] - 2 * ndtr(-z) * pooled[:, :1]) / np.maximum(inside, 1)
    share = np.clip(share, 0, 1)
    return beyond[:, cell, left] * (1 - share) + beyond[:, cell, left + 1] * share


def _rounded(values: np.ndarray, size: np.ndarray, bits: int) -> np.ndarray:
    """Round to `bits` binary digits of `size`. Digits of pure noise would double the files."""
    step = 2.0 ** (np.frexp(size)[1] - bits)
    return np.round(values / step) * step


def _summarise(
    counts: np.ndarray, cells: Cells, length: np.ndarray, levels: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the value columns, each (cells, levels), from one trend's (groups, cells, bins)."""
    beyond = survival(counts)
    pooled = beyond.sum(axis=0)
    count = pooled[:, :1]
    filled = np.flatnonzero(count >= _FEWEST_PAIRS)
    distance = ((cells.position[:, None] - cells.position[filled]) ** 2).sum(axis=-1)
    source = filled[distance.argmin(axis=1)]

    reached = np.maximum(levels, _FEWEST_BEYOND / count[source])
    z, deviates = -ndtri(reached / 2), _deviates(pooled)[source]
    scores = _scores_at(deviates, z)
    # The tail model of the lookup: -log(1 - r²) grows as the squared deviate. The cap keeps
    # the most extreme critical values distinct in float64.
    log_gap = np.log1p(scores**2 / length) * (ndtri(levels / 2) / z) ** 2
    log_gap = np.minimum(log_gap, 28 + 0.02 * np.arange(len(levels)))
    critical = np.sqrt(-np.expm1(-log_gap))

    # The tail frequency varies between independent groups by more than a binomial would, since
    # pairs share series. Its error becomes the critical value's through the local slope.
    groups, total = len(counts), np.maximum(count, 1)
    surplus = exceedances(beyond, scores) - levels * beyond[:, :, :1]
    between = (surplus**2).sum(axis=0) * groups / (groups - 1) / total**2
    error = np.sqrt(np.maximum(between, levels * (1 - levels) / total))
    step = np.minimum(z / 2, 0.2)
    slope = (_scores_at(deviates, z + step) - _scores_at(deviates, z - step)) / (2 * step)
    error *= slope / (np.sqrt(2 / np.pi) * np.exp(-z * z / 2))
    error *= (1 - critical**2) ** 1.5 / np.sqrt(length)

    extrapolated = (reached > levels) | (count < _FEWEST_PAIRS)
    return {
        "alpha": np.broadcast_to(levels, critical.shape),
        "critical_value": _rounded(critical, np.minimum(critical, 1 - critical), 15),
        "standard_error": np.where(extrapolated, np.nan, _rounded(error, error, 4)),
        "count": np.broadcast_to(count.astype(np.int64), critical.shape),
        "extrapolated": extrapolated,
    }


def node_lengths(table: str, n: int, trend: str) -> np.ndarray:
    """Return the effective length at each cell's node, as a column."""
    product = DESIGNS[table].cells(n, trend).product
    return scale.effective_length(n, product, scale.SOFTNESS[table])[:, None]


def tabulate(table: str, n: int, counts: np.ndarray, levels: Sequence[float]) -> pa.Table:
    """Return one length's rows from its (groups, trends, cells, bins) counts."""
    design = DESIGNS[table]
    parts = []
    for which, trend in enumerate(design.trends):
        cells = design.cells(n, trend)
        values = _summarise(
            counts[:, which], cells, node_lengths(table, n, trend), np.array(levels)
        )
        columns = {name: np.repeat(key, len(levels)) for name, key in cells.columns.items()}
        columns |= {name: value.ravel() for name, value in values.items()}
        rows = len(cells.product) * len(levels)
        parts.append(pa.table({"trend": [trend] * rows, "n": np.full(rows, n), **columns}))
    return pa.concat_tables(parts)
