"""Ranks along the last axis, several times as fast as SciPy's. Ties share their mean rank."""

import numpy as np

_AT_ONCE = 2**16  # Values. Their temporary arrays then stay in the processor's cache.


def _of_rows(rows: np.ndarray, out: np.ndarray) -> None:
    n = rows.shape[1]
    order = (rows.argsort(axis=1) + n * np.arange(len(rows))[:, None]).ravel()
    ordered = rows.take(order).reshape(rows.shape)
    ranks, new = np.tile(np.arange(1.0, n + 1), len(rows)), np.ones(rows.shape, bool)
    np.not_equal(ordered[:, 1:], ordered[:, :-1], out=new[:, 1:])
    if not new.all():
        starts = np.flatnonzero(new)
        sizes = np.diff(starts, append=new.size)
        ranks = (ranks[starts] + (sizes - 1) / 2).repeat(sizes)
    out.ravel()[order] = ranks
    out[np.isnan(ordered[:, -1])] = np.nan


def mean_ranks(values: np.ndarray) -> np.ndarray:
    """Return the ranks, from 1. A series that has any NaN gets NaN throughout."""
    out = np.empty(values.shape)
    if values.size:
        rows, size = values.reshape(-1, n := values.shape[-1]), max(_AT_ONCE // values.shape[-1], 1)
        for k in range(0, len(rows), size):
            _of_rows(np.ascontiguousarray(rows[k : k + size]), out.reshape(-1, n)[k : k + size])
    return out


def centred_ranks_of_codes(codes: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Return for rows of whole numbers their ranks less the mean rank, and 0 where one is absent.

    The values are counted and not sorted, so their range should be no wider than a few rows.
    """
    out, size = np.empty(codes.shape, np.float32), max(_AT_ONCE // codes.shape[1], 1)
    for some in (slice(k, k + size) for k in range(0, len(codes), size)):
        cells = (codes[some] - (codes[some].min() - 1)).astype(np.intp)
        cells *= present[some]  # Cell 0 takes the absent ones.
        width = int(cells.max()) + 1
        cells += width * np.arange(len(cells))[:, None]
        counts = np.bincount(cells.ravel(), minlength=width * len(cells)).reshape(-1, width)
        counts[:, 0] = 0
        below = counts.cumsum(axis=1)
        twice = 2 * below - counts - below[:, -1:]
        twice[:, 0] = 0
        out[some] = twice.take(cells)
    return out / 2
