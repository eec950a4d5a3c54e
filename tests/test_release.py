"""Programs written against a release, and the files that it stored, keep working."""

import functools
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

from critcorr.generate import shards
from critcorr.generate.checkpoints import Checkpoints

RELEASE = Path(__file__).parent / "release-0.1"
EXPECTED = {
    folder.name: json.loads((folder / "results.json").read_text())
    for folder in sorted(RELEASE.parent.glob("release-*"))
}
# What CHANGELOG.md says has gone, by the end of its path.
GONE = [
    *((part, key) for part in ("lags", "lags, options") for key in ("n_resamples", "resolution")),
    ("corr", "--n-resamples"),
    ("corr", "--seed"),
]
KEPT_BY_DEFAULT = ("statistic", "correlation", "r1", "r2")  # Its other numbers may move.


@functools.cache
def found(release):
    return runpy.run_path(str(RELEASE.parent / release / "program.py"))["results"]()


def may_move(path):
    return "flips" in path or (path[1].startswith("spectral") and path[2] not in KEPT_BY_DEFAULT)


def assert_holds(found, expected, path):
    """Later versions may add keys, but not lose or change any."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            if (path[-1], key) not in GONE:
                assert_holds(found[key], value, (*path, key))
    elif isinstance(expected, list):
        assert len(found) == len(expected), path
        for a, b in zip(found, expected, strict=True):
            assert_holds(a, b, path)
    elif isinstance(expected, float) and may_move(path):
        assert np.isnan(found) == np.isnan(expected), path
    elif isinstance(expected, float):
        # The kernels' float32 rounds differently from one processor to another.
        tolerance = 1e-4 if "draws" in path else 1e-9
        rounding = 1e-6 * ("band" in path[1])  # Release 0.3 took a band's r in single precision.
        assert found == pytest.approx(expected, rel=tolerance, abs=rounding, nan_ok=True), path
    else:
        assert found == expected, path


@pytest.mark.parametrize(
    ("release", "part"), [(release, part) for release in EXPECTED for part in EXPECTED[release]]
)
def test_the_frozen_program_gives_the_released_results(release, part):
    assert_holds(found(release)[part], EXPECTED[release][part], (part,))


@pytest.mark.parametrize("table", ["product", "population", "surface"])
def test_the_kernel_still_gives_the_counts_in_released_checkpoints(table):
    mark = shards.fingerprint(table, 8, 8)
    stored = Checkpoints(RELEASE / "tables/checkpoints").load(f"{table}-n8-group3-{mark}", 1)
    counts = shards.count_shard(shards.Shard(table, 8, 8, 3, 0, 1, mark))
    # Another processor rounds a few pairs, or one series' 256, into a neighbouring bin.
    assert np.abs(counts - stored).sum() < 0.01 * stored.sum()
