"""Speed of the command line, as whole processes."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row, best_times, timed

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
        peer, *ours = best_times([script, _command("corr", path), _command("test", path)], 1)
        for name, seconds in zip(("corr", "test"), ours, strict=True):
            yield timed(f"`{name}`, a million dated rows", seconds, "the script,", peer)
        for what, columns, command in (
            ("Two of 2000 columns", 2000, _command("corr", path, "--x", "c0", "--y", "c1")),
            ("`pairs` refusing 5001 columns", 5001, _command("pairs", path, status=1)),
        ):
            frame = pd.DataFrame(rng.normal(size=(500, columns)).round(3))
            frame.add_prefix("c").to_csv(path, index=False)
            peer, seconds = best_times([script, command], 1)
            yield timed(f"{what} of 500 rows", seconds, "the script,", peer)


def generating() -> Iterator[Row]:
    """The start of a run whose kernels are in the cache."""
    with tempfile.TemporaryDirectory() as folder:
        dry_run = _command("generate", "--out", folder, "--dry-run")
        seconds, peer = best_times([dry_run, partial(_process, "-c", "import numba, pyarrow")], 3)
    yield timed("`generate --dry-run`, once compiled", seconds, "importing Numba and Arrow,", peer)
