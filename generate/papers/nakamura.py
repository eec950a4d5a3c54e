"""Nakamura, Nakamura and Orcutt (1976): the critical values of sections 3 and 8."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

import critcorr
from critcorr.generate.pair_kernel import PRODUCT_CELLS
from critcorr.generate.papers.entries import Entry, compared, printed, quantile, quantile_error
from critcorr.generate.simulation import histograms, process
from critcorr.generate.workers import Workers
from critcorr.tables.store import SIGNS

N = 30
ESTIMATOR = "least-squares"
LEVELS = (0.10, 0.05, 0.02, 0.01)  # Two-sided.
# Cells of |r1 r2|, in the kernel's steps of 0.025: their edges, and one more for 1 and beyond.
EDGES = (0, 1, 2, 3, *range(4, PRODUCT_CELLS, 4), PRODUCT_CELLS)

# Section 3: 10,000 pairs for each coefficient, the same in both series.
DIAGONAL = (-0.9, -0.7, -0.5, -0.3, -0.1, 0.0, 0.1, 0.3, 0.5, 0.7, 0.9)
DIAGONAL_PAIRS = 10_000

# Section 8: 1000 pairs for each of 30 combinations, at nine lengths.
_SIZES = [(1.0, b) for b in (1.0, 0.9, 0.7, 0.5, 0.3)]
_SIZES += [(0.9, 0.9), (0.9, 0.7), (0.9, 0.5), (0.7, 0.3), (0.7, 0.1)]
COMBINATIONS = [(s * a, t * b) for s, t in ((1, 1), (-1, -1), (1, -1)) for a, b in _SIZES]
LENGTHS = (5, 10, 15, 20, 25, 30, 40, 60, 120)
COMBINATION_PAIRS = 1000
STEPS = len(DIAGONAL) * DIAGONAL_PAIRS * N + len(COMBINATIONS) * COMBINATION_PAIRS * sum(LENGTHS)
# They cut subseries from one series of 260,000 steps, over which rho = -1 keeps spreading.
_AGES = tuple(range(13_000, 260_000, 26_000))

# Table 4 interpolates Fisher's Table V-A, which has these rows, at n_eff degrees of freedom.
_FISHER_ROWS = np.r_[1:21, 25, 30]
TABLE_4_LOST_DEGREES = 0


def diagonal_counts(scale: int, seed: int, pool: Workers) -> np.ndarray:
    """Return histograms of |r| by (coefficient, signs, step of |r1 r2|, bin)."""
    each = (process(N, rho, rho, estimator=ESTIMATOR) for rho in DIAGONAL)
    return np.array([histograms(pair, scale * DIAGONAL_PAIRS, seed, pool)[0] for pair in each])


def _cells(counts: np.ndarray) -> Iterator[tuple[str, float, float, np.ndarray]]:
    """Yield each of their cells: signs, the product's limits, and the histogram of |r| in it."""
    for k, signs in enumerate(SIGNS):
        for start, stop in pairwise(EDGES):
            low, high = start / 40, stop / 40 if stop < PRODUCT_CELLS else np.inf
            limits = (-high, 0.0 - low) if signs == "opposite" else (low, high)
            yield signs, *limits, counts[..., k, start:stop, :].sum(axis=-2)


def critical_values(counts: np.ndarray, fewest: int) -> pd.DataFrame:
    """Return the critical values in each cell that holds at least `fewest` pairs."""
    rows = [
        (signs, low, high, alpha, quantile(cell, alpha), cell.sum())
        for signs, low, high, cell in _cells(counts)
        if cell.sum() >= fewest
        for alpha in LEVELS
    ]
    names = ["signs", "product_low", "product_high", "alpha", "critical_value", "count"]
    return pd.DataFrame(rows, columns=names)


def _quantiles(table: str, row: str, values: pd.Series, cell: np.ndarray, size: int) -> list[Entry]:
    return [
        Entry(
            table,
            row,
            f"{alpha:.2f}",
            values[f"alpha_{alpha:.2f}"],
            quantile(cell, alpha),
            quantile_error(cell, alpha, size),
            0.01,
        )
        for alpha in LEVELS
    ]


def _table_3(counts: np.ndarray) -> list[Entry]:
    cells = {(signs, round(low, 3)): cell for signs, low, _, cell in _cells(counts)}
    entries = []
    for _, row in printed("nakamura-table3").iterrows():
        cell = cells[row.signs, row.product_low]
        name = f"{row.signs} {row.product_low:g} to {row.product_high:g}"
        entries += _quantiles("Table 3", name, row, cell.sum(axis=0), row.observations)
        share = cell.sum(axis=1) / counts[0].sum()
        error = np.sqrt(DIAGONAL_PAIRS * (share * (1 - share)).sum())
        ours = DIAGONAL_PAIRS * share.sum()
        entries.append(Entry("Table 3", name, "count", row.observations, ours, error, 1))
    return entries


def bartlett(product: np.ndarray) -> np.ndarray:
    """Return Table 4's 5% critical values. Only its last row gives up two degrees of freedom."""
    df = N * (1 - product) / (1 + product) - np.where(product > 0.8, 2, TABLE_4_LOST_DEGREES)
    fisher = critcorr.critical_value(_FISHER_ROWS + 2, 0, 0, method="bartlett")
    return np.interp(df, np.r_[0, _FISHER_ROWS], np.r_[1, fisher])


def tables(counts: np.ndarray, scale: int) -> pd.DataFrame:
    """Return Tables 1, 3 and 4 beside the printed values, from `diagonal_counts`."""
    entries = []
    for _, row in printed("nakamura-table1").iterrows():
        cell = counts[DIAGONAL.index(row.rho)].sum(axis=(0, 1))
        entries += _quantiles("Table 1", f"rho={row.rho:g}", row, cell, DIAGONAL_PAIRS)
    entries += _table_3(counts)
    four = printed("nakamura-table4")
    ours = bartlett(four["product"].to_numpy())
    for product, value, our_value in zip(four["product"], four["alpha_0.05"], ours, strict=True):
        entries.append(Entry("Table 4", f"product {product:g}", "0.05", value, our_value, 0, 0.001))
    return compared(entries, scale)


def section_8(scale: int, seed: int, pool: Workers) -> pd.DataFrame:
    """Return the critical values of the 30-combination design, in cells they would have kept."""
    frames = []
    for n in LENGTHS:
        counts = np.zeros(1, np.int64)
        for rho_x, rho_y in COMBINATIONS:
            for age in _AGES:
                pair = process(n, rho_x, rho_y, estimator=ESTIMATOR, age=age)
                pairs = scale * COMBINATION_PAIRS // len(_AGES)
                counts = counts + histograms(pair, pairs, seed + age, pool)[0]
        frames.append(critical_values(counts, 50 * scale).assign(n=n))
    return pd.concat(frames, ignore_index=True)
