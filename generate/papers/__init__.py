"""The papers' experiments, rerun with their own designs.

The formulas and `surface` are taken from critcorr's public interface, as a user would take them.
"""

from pathlib import Path

import pandas as pd
import pyarrow as pa
from tqdm import tqdm

from critcorr.generate.papers import andel_antoch, granger, nakamura, nakamura_power
from critcorr.generate.papers import nakamura_variance as variance
from critcorr.generate.request import whole
from critcorr.generate.workers import workers
from critcorr.tables.store import write_atomically


def reproduce(out: Path, scale: int, seed: int, threads: int | None) -> dict[str, pd.DataFrame]:
    """Run everything at `scale` times the papers' replications, and write it as Parquet."""
    scale, seed = whole("scale", scale, 1, 10**5), whole("seed", seed, 0, 2**62)
    out.mkdir(parents=True, exist_ok=True)
    with workers(threads) as pool:
        counts = nakamura.diagonal_counts(scale, seed, pool)
        moments = {design: variance.sums(design, scale, seed, pool) for design in variance.DESIGNS}
        experiments = {
            "nakamura_entries": lambda: nakamura.tables(counts, scale),
            "nakamura_table_3": lambda: nakamura.critical_values(counts.sum(axis=0), 100 * scale),
            "nakamura_figure_a": lambda: variance.figure_a(moments["diagonal"]["fine"]),
            "nakamura_variance": lambda: variance.analyses(moments, seed, pool),
            "nakamura_section_8": lambda: nakamura.section_8(scale, seed, pool),
            "nakamura_power": lambda: nakamura_power.power(counts, scale, seed, pool),
            "andel_antoch_entries": lambda: andel_antoch.tables(scale, seed, pool),
            "granger_entries": granger.table,
        }
        results = {name: run() for name, run in tqdm(experiments.items(), unit="experiment")}
    write_atomically(
        {out / f"{name}.parquet": pa.Table.from_pandas(frame) for name, frame in results.items()}
    )
    return results
