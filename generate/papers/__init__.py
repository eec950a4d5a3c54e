"""The papers' experiments, rerun with their own designs.

The formulas and `surface` are taken from critcorr's public interface, as a user would take them.
"""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from critcorr.generate.papers import andel_antoch, granger, nakamura, nakamura_power
from critcorr.generate.papers import nakamura_variance as variance
from critcorr.generate.request import whole
from critcorr.generate.workers import workers
from critcorr.progress import progress_bar
from critcorr.tables.store import write_atomically


def reproduce(out: Path, scale: int, seed: int, threads: int | None) -> dict[str, pd.DataFrame]:
    """Run everything at `scale` times the papers' replications, and write it as Parquet."""
    scale, seed = whole("scale", scale, 1, 10**5), whole("seed", seed, 0, 2**62)
    out.mkdir(parents=True, exist_ok=True)
    # Steps that end in NumPy and not in a kernel's histogram take about this many times as long.
    in_numpy = 4
    total = scale * (nakamura.STEPS + andel_antoch.STEPS + in_numpy * nakamura_power.STEPS)
    total += (scale + variance.REPEATS) * in_numpy * variance.STEPS
    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with (
        workers(threads) as threaded,
        progress_bar(total=total, bar_format=layout, mininterval=1) as bar,
    ):
        pool = replace(threaded, report=bar.update)
        slower = replace(threaded, report=lambda steps: bar.update(in_numpy * steps))
        counts = nakamura.diagonal_counts(scale, seed, pool)
        moments = {name: variance.sums(name, scale, seed, slower) for name in variance.DESIGNS}
        results = {
            "nakamura_entries": nakamura.tables(counts, scale),
            "nakamura_table_3": nakamura.critical_values(counts.sum(axis=0), 100 * scale),
            "nakamura_figure_a": variance.figure_a(moments["diagonal"]["fine"]),
            "nakamura_variance": variance.analyses(moments, seed, slower),
            "nakamura_section_8": nakamura.section_8(scale, seed, pool),
            "nakamura_power": nakamura_power.power(counts, scale, seed, slower),
            "andel_antoch_entries": andel_antoch.tables(scale, seed, pool),
            "granger_entries": granger.table(),
        }
    write_atomically(
        {out / f"{name}.parquet": pa.Table.from_pandas(frame) for name, frame in results.items()}
    )
    return results
