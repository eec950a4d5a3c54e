"""Speed of the command line, as whole processes."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row, best_times, duration, timed

_ROUNDS = 9  # Fresh memory makes a short process's time vary by half from run to run.
_SCRIPT = """
import sys, pandas, scipy.stats
frame = pandas.read_csv(sys.argv[1])
scipy.stats.pearsonr(frame.iloc[:, -2], frame.iloc[:, -1])
"""


def _process(*words: object, status: int = 0) -> None:
    done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True)
    if done.returncode != status:
        raise RuntimeError(done.stderr)


def _command(*words: object, status: int = 0) -> Callable[[], None]:
    return partial(_process, "-m", "critcorr.cli.main", *words, status=status)


def reading() -> Iterator[Row]:
    """Long files and wide ones."""
    rng = np.random.default_rng(5)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        script = partial(_process, "-c", _SCRIPT, path)
        times = pd.date_range("1900", periods=10**6, freq="h", name="time")
        pd.DataFrame(rng.normal(size=(len(times), 2)).round(4), times, ["x", "y"]).to_csv(path)
        peer, seconds = best_times([script, _command("corr", path)], _ROUNDS)
        yield timed("`corr`, a million dated rows", seconds, "the script,", peer)
        for what, columns, command in (
            ("Two of 2000 columns", 2000, _command("corr", path, "--x", "c0", "--y", "c1")),
            ("`pairs` refusing 5001 columns", 5001, _command("pairs", path, status=1)),
        ):
            frame = pd.DataFrame(rng.normal(size=(500, columns)).round(3))
            frame.add_prefix("c").to_csv(path, index=False)
            peer, seconds = best_times([script, command], 1)
            yield timed(f"{what} of 500 rows", seconds, "the script,", peer)


def _peak(*words: object) -> tuple[float, int]:
    """Run the command line, and return its seconds and its peak bytes."""
    code = (
        "import resource, sys; from critcorr.cli.main import main; main(sys.argv[1:]); "
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    # Through a shell, because a direct child inherits this process's peak memory.
    command = ["sh", "-c", '"$@"; exit $?', "sh", sys.executable, "-c", code, *map(str, words)]
    start, done = time.perf_counter(), subprocess.run(command, capture_output=True, check=True)
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, int(done.stdout.split()[-1]) * unit


def _memory(what: str, measured: tuple[float, int], size: int) -> Row:
    seconds, peak = measured
    return Row(
        f"{what}, in {duration(seconds)}: peak memory",
        f"{peak / 1e9:.2f} GB",
        f"the input, {size / 1e9:.1f} GB",
        peak / size,
    )


def archives() -> Iterator[Row]:
    """A large table, and a large field in a file for each year."""
    import pyarrow as pa
    import pyarrow.csv
    import xarray as xr

    rng = np.random.default_rng(7)
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), 5 * 10**6
        columns = {f"c{k}": rng.normal(size=rows).round(4) for k in range(25)}
        times = np.datetime64("2010-01-01", "s") + 60 * np.arange(rows)
        pyarrow.csv.write_csv(pa.table({"time": times} | columns), path := folder / "data.csv")
        measured = _peak("corr", path, "--x", "c3", "--y", "c7")
        yield _memory("`corr`, 2 of 25 columns of 5 million rows", measured, path.stat().st_size)
        days = pd.date_range("2001", "2004-12-31", name="time")
        pd.Series(rng.normal(size=len(days)), days, name="index").to_csv(path)
        grid = {"lat": np.linspace(-90, 90, 721), "lon": np.arange(1440) / 4}
        for year, own in days.groupby(days.year).items():
            values = rng.standard_normal((len(own), 721, 1440), np.float32)
            xr.DataArray(values, {"time": own} | grid, name="v").to_netcdf(folder / f"y{year}.nc")
        size = sum(file.stat().st_size for file in folder.glob("y*.nc"))
        measured = _peak("map", path, folder / "y*.nc", "--out", folder / "map.nc")
        yield _memory("`map`, 721 by 1440 cells by 1461 days", measured, size)


def generating() -> Iterator[Row]:
    """The start of a run whose kernels are in the cache."""
    with tempfile.TemporaryDirectory() as folder:
        dry_run = _command("generate", "--out", folder, "--dry-run")
        seconds, peer = best_times([dry_run, partial(_process, "-c", "import numba, pyarrow")], 3)
    yield timed("`generate --dry-run`, once compiled", seconds, "importing Numba and Arrow,", peer)
