"""Nakamura et al., section 9: their test against one that knows the coefficients, and `surface`."""

from itertools import pairwise, product

import numpy as np
import pandas as pd

import critcorr
from critcorr.generate.pair_kernel import PRODUCT_CELLS, R1, R2, R_FITTED
from critcorr.generate.papers.entries import quantile
from critcorr.generate.papers.nakamura import DIAGONAL, EDGES, ESTIMATOR, LEVELS, N
from critcorr.generate.simulation import draws, process
from critcorr.generate.workers import Workers
from critcorr.tables.store import SIGNS

COEFFICIENTS = (-0.9, -0.5, 0.0, 0.5, 0.9)
# With equal coefficients, the series correlate exactly as their innovations do.
CORRELATIONS = tuple(k / 10 for k in range(10))
PAIRS = 1000
STEPS = len(COEFFICIENTS) * len(CORRELATIONS) * PAIRS * N * 2  # Once for each estimator.


def _table_3(counts: np.ndarray) -> np.ndarray:
    """Return their test by (level, signs, step of |r1 r2|). A thin cell takes its neighbour's."""
    out = np.empty((len(LEVELS), len(SIGNS), PRODUCT_CELLS))
    for k, (start, stop) in product(range(len(SIGNS)), pairwise(EDGES)):
        cell = counts[:, k, start:stop].sum(axis=(0, 1))
        if cell.sum() >= 100:
            out[:, k, start:] = [[quantile(cell, alpha)] for alpha in LEVELS]
    return out


def power(counts: np.ndarray, scale: int, seed: int, pool: Workers) -> pd.DataFrame:
    """Return the rejection rates of the three tests. `counts` is from `diagonal_counts`."""
    by_cell, pairs, levels = _table_3(counts), scale * PAIRS, np.array(LEVELS)[:, None]
    frames = []
    for rho, correlation in product(COEFFICIENTS, CORRELATIONS):
        known = [[quantile(counts[DIAGONAL.index(rho)].sum(axis=(0, 1)), a)] for a in LEVELS]
        slopes, weighted = (  # The same series under both estimators.
            draws(
                process(N, rho, rho, innovation_correlation=correlation, estimator=e),
                pairs,
                seed + 1,
                pool,
            )
            for e in (ESTIMATOR, "end-weighted")
        )
        rejected = np.zeros((3, len(LEVELS)))
        for a, b in zip(slopes, weighted, strict=True):
            size = np.minimum(np.abs(a[R_FITTED]), 1)
            step = np.minimum(np.abs(a[R1] * a[R2]) * 40, PRODUCT_CELLS - 1).astype(int)
            cell = by_cell[:, 1 * (a[R1] < 0) + (a[R2] < 0), step]
            p = critcorr.pvalue(size, N, b[R1], b[R2], method="surface")
            rejected += np.sum([size > known, size > cell, p < levels], axis=2)
        rates = dict(zip(("population", "product", "surface"), rejected / pairs, strict=True))
        where = {"rho": rho, "correlation": correlation, "alpha": LEVELS, "pairs": pairs}
        frames.append(pd.DataFrame(where | rates))
    return pd.concat(frames, ignore_index=True)
