"""Every question beside a peer, at its usual size and at ten times that."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats
import xarray as xr

import critcorr
from benchmarks import peers, processes
from benchmarks.timing import Row, best_times, duration, peak_memory, timed
from critcorr.generate import markdown

MONTHS, CELLS, PAIRS, PREDICTORS = 480, 10_000, 20_000, 20
_FIRST_BATCH = """
import critcorr, numpy as np
critcorr.corr_test(*np.random.default_rng(0).normal(size=(2, 60, {})))
"""

Call = Callable[[], object]
Works = dict[str, tuple[Call, str, Call]]  # By its name: our call, the peer's name, and its call.


def _raw(rng: np.random.Generator, n: int, size: int) -> tuple[np.ndarray, pd.DatetimeIndex]:
    """Return monthly series that have a season and a trend, and their dates."""
    steps = np.arange(n)[:, None]
    shapes = 2 * np.sin(np.pi * steps / 6) + 5 * steps / n
    return processes.ar1(rng, n, size, 0.6) + shapes, pd.date_range("1700", periods=n, freq="MS")


def _maps(rng: np.random.Generator, scale: int) -> Works:
    import pymannkendall
    import xskillscore

    values, dates = _raw(rng, MONTHS, 1 + scale * CELLS)
    index = xr.DataArray(values[:, 0], {"time": dates})
    field = xr.DataArray(values[:, 1:].astype("f4"), {"time": dates}, ("time", "cell"))
    clouded, few = field.where(rng.random(field.shape) > 0.05), field[:, : scale * 100]
    plain = partial(critcorr.corr_test, index, field)
    beside_map: dict[str, Call] = {
        "The same with 5% missing": partial(critcorr.corr_test, index, clouded),
        "A map of ranks": partial(plain, statistic="spearman"),
        "Of slopes, with intervals": lambda: critcorr.linregress(
            index, field
        ).confidence_interval(),
        "Of 25 lags": partial(critcorr.lag_test, index, field, 12),
        "Of changes": partial(critcorr.change_test, index, field),
        "Of time scales": partial(critcorr.scale_test, index, field),
        "`field_test`": partial(critcorr.field_test, index, field),
        "`pooled_test`": partial(critcorr.pooled_test, index, field),
    }
    theirs = partial(xskillscore.pearson_r_eff_p_value, index, field, dim="time")
    works: Works = {"A map": (plain, "xskillscore", theirs)}
    works |= {name: (call, "the map,", plain) for name, call in beside_map.items()}
    for name, cells in (("Of trends", field), ("Of trends, with 5% missing", clouded)):
        line = partial(cells.polyfit, "time", 1)
        works[name] = partial(critcorr.trend_test, cells), "`polyfit` (slopes only)", line
    works["Sen's slopes of 100 cells"] = (
        partial(critcorr.trend_test, few, statistic="kendall"),
        "pymannkendall",
        lambda: [pymannkendall.hamed_rao_modification_test(cell) for cell in few.values.T],
    )
    seen = field.values
    one, other = (seen + rng.standard_normal(seen.shape, np.float32) for _ in range(2))
    works["`compare_test` of two maps"] = (
        partial(critcorr.compare_test, (one, seen), (other, seen)),
        "Williams' test with an effective n",
        partial(peers.williams, one, other, seen, effective=True),
    )
    return works


def _batches(rng: np.random.Generator, scale: int) -> Works:
    works: Works = {}
    for name, rho, method in (
        ("AR(1) pairs", 0.6, None),
        ("Random walks", 1, None),
        ('AR(1) pairs by `method="surface"`', 0.6, "surface"),
    ):
        x, y = (processes.ar1(rng, 100, scale * PAIRS, rho) for _ in "xy")
        ours = partial(critcorr.pearsonr, x, y, method=method)
        works[name] = ours, "xskillscore", partial(peers.effective_size, x, y)
    return works


def _dated(rng: np.random.Generator, scale: int) -> Works:
    import statsmodels.api as sm

    values, dates = _raw(rng, scale * MONTHS, 2)
    x, y = (pd.Series(column, dates) for column in values.T)
    given = pd.DataFrame(processes.ar1(rng, len(y), PREDICTORS, 0.6), dates).add_prefix("x")
    robust: dict[str, Any] = {"cov_type": "HAC", "cov_kwds": {"maxlags": 6}}
    return {
        "One dated pair": (
            partial(critcorr.corr_test, x, y),
            "SciPy",
            partial(scipy.stats.pearsonr, x, y),
        ),
        f"`regress` on {PREDICTORS} predictors": (
            lambda: critcorr.regress(given, y).to_frame(),
            "statsmodels, with Newey and West's errors,",
            lambda: sm.OLS(y, sm.add_constant(given)).fit(**robust).conf_int(),
        ),
    }


def table() -> str:
    """Return each work's processor time beside its peer's; then its time and memory when larger."""
    rows = []
    for make, in_a_row in ((_maps, 2), (_batches, 4), (_dated, 10)):
        usual, large = (make(np.random.default_rng(10), scale) for scale in (1, 10))
        for name, (ours, peer, theirs) in usual.items():
            # Straight after our call, a brief peer finds the caches cold and takes twice as long.
            times = best_times([ours] * in_a_row + [theirs] * in_a_row, 2, time.process_time)
            own, other = times.reshape(2, in_a_row).min(axis=1)
            (longer,) = best_times([large[name][0]], 1, time.process_time)
            row, memory = timed(name, own, peer, other), peak_memory(large[name][0]) / 1e6
            rows.append((*row[:3], f"{row.ratio:.3g}", duration(longer), f"{memory:.0f} MB"))
    names = "", "critcorr", "Peer", "Ratio", "At ten times the size", "Its extra memory"
    return markdown.table(list(names), rows)


def cold_start() -> Iterator[Row]:
    """Whole processes, before and after `critcorr compile`."""
    with tempfile.TemporaryDirectory() as cache:

        def seconds(*words: str) -> float:
            settings = os.environ | {"NUMBA_CACHE_DIR": cache}
            run = partial(subprocess.run, [sys.executable, *words], env=settings, check=True)
            return best_times([partial(run, stdout=subprocess.DEVNULL)], 1)[0]

        few, many, most = (seconds("-c", _FIRST_BATCH.format(k)) for k in (100, 1000, 10_000))
        compiling = seconds("-m", "critcorr.cli.main", "compile")
        kept = seconds("-c", _FIRST_BATCH.format(10_000))
    yield timed("1000 pairs of 60 values, with no kernels kept", many, "100 pairs,", few)
    yield timed("10,000 pairs, with none kept", most, "with them,", kept)
    yield timed("`critcorr compile`", compiling, "10,000 pairs with none kept,", most)
