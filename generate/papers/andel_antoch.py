"""Anděl and Antoch (1998), section 3: Tables 1 to 9."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import critcorr
from critcorr.generate import grid_kernel
from critcorr.generate.papers.entries import Entry, compared, printed, quantile, quantile_error
from critcorr.generate.simulation import in_pieces
from critcorr.generate.streams import stream_key
from critcorr.generate.workers import Workers

REPLICATIONS = 100_000
LONGEST = 500
STEPS = REPLICATIONS * LONGEST
SIDES = 2  # They print one-sided quantiles of a symmetric r, and we count |r|.

SIMULATED = {"R_S": "simulated_known_mean", "R'_S": "simulated_fitted_mean"}
FORMULAS = {
    "R_B": ("bartlett", "bartlett", "c"),
    "R_I": ("mcgregor_known_mean", "mcgregor", "n"),
    "R'_I": ("mcgregor_fitted_mean", "mcgregor", "c"),
}


def _row(row: pd.Series, fitted: np.ndarray, known: np.ndarray) -> list[Entry]:
    where, tail = (f"Table {row.table:.0f}", f"n={row.n:.0f}"), 1 - row["quantile"]
    entries = []
    for (name, column), counts in zip(SIMULATED.items(), (known, fitted), strict=True):
        # Their quantile used one tail only: the error of that of |r|, with both, is smaller.
        error = quantile_error(counts, SIDES * tail, REPLICATIONS)
        error *= np.sqrt(SIDES * (1 - tail) / (1 - SIDES * tail))
        ours = quantile(counts, SIDES * tail)
        entries.append(Entry(*where, f"{name} {row['quantile']}", row[column], ours, error, 0.001))
    for name, (column, method, trend) in FORMULAS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", critcorr.NoAnswerWarning)
            ours = critcorr.critical_value(
                row.n, row.rho_x, row.rho_y, tail, method=method, trend=trend, alternative="greater"
            )
        if not (np.isnan(ours) and np.isnan(row[column])):  # They print a dash for no answer.
            entries.append(Entry(*where, f"{name} {row['quantile']}", row[column], ours, 0, 0.001))
    return entries


def tables(scale: int, seed: int, pool: Workers) -> pd.DataFrame:
    """Return all five columns of all nine tables, beside the printed values."""
    rows = printed("andel-antoch-tables1-9")
    grid = {name: np.unique(rows[name]) for name in ("rho_x", "rho_y", "n")}
    rho_x, rho_y, lengths = grid.values()
    blocks = partial(grid_kernel.count_blocks, rho_x, rho_y, lengths, stream_key(seed, "grid"))
    pieces = in_pieces(blocks, LONGEST, scale * REPLICATIONS, pool, 2**22)
    counts = np.asarray(sum(piece.astype(np.int64) for piece in pieces))
    entries = []
    for _, row in rows.iterrows():
        point = tuple(np.searchsorted(values, row[name]) for name, values in grid.items())
        entries += _row(row, *counts[point])
    return compared(entries, scale)
