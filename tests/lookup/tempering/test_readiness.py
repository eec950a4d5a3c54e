"""A batch waits for the compiler only where that is quicker, and never depends on it."""

import os
import subprocess
import sys

import numpy as np
import pytest

import critcorr
from critcorr.tempering import readiness

BATCH = """
import sys, numpy as np, critcorr
from critcorr.tempering import readiness
x, y = np.random.default_rng(0).normal(size=(2, 40, 150))
p = critcorr.corr_test(x, y).pvalue
print(p.sum(), "numba" in sys.modules, readiness.worth_compiling(300, 40))
"""
# As if the batch were so large that compiling would be worth the wait.
LARGE = "from critcorr.tempering import readiness; readiness._FITS_TO_COMPILE = 0\n"
BREAKAGES = {
    "the cache's class": "from numba.core import caching, registry; del caching.FunctionCache\n",
    "the cache's place": "import numba.core.dispatcher as d; d.NullCache = object\n",
    "an array's owner": (
        "import critcorr.tempering.kernels.jit as jit, types\n"
        "jit.cgutils = types.SimpleNamespace()\n"
    ),
}


def batch(before, cache, **env):
    """Return whether Numba was imported and the kernels ran, once the answer has been checked."""
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | env
    done = subprocess.run([sys.executable, "-c", before + BATCH], env=env, capture_output=True)
    assert done.returncode == 0 and not done.stderr, done.stderr
    total, *flags = done.stdout.decode().split()
    expected = critcorr.corr_test(*np.random.default_rng(0).normal(size=(2, 40, 150))).pvalue
    assert float(total) == pytest.approx(expected.sum(), rel=1e-5)
    return [flag == "True" for flag in flags]


def test_with_no_kernels_kept_a_small_batch_does_not_even_import_numba(tmp_path):
    assert batch("", tmp_path) == [False, False]


def test_with_the_jit_off_a_large_batch_takes_the_plain_path(tmp_path):
    assert batch(LARGE, tmp_path, NUMBA_DISABLE_JIT="1") == [True, False]


@pytest.mark.system
@pytest.mark.parametrize("broken", BREAKAGES)
def test_if_a_private_part_of_numba_fails_a_large_batch_takes_the_plain_path(tmp_path, broken):
    assert batch(BREAKAGES[broken] + LARGE, tmp_path) == [True, False]


def test_many_small_batches_come_to_be_worth_compiling_for(monkeypatch):
    monkeypatch.setattr(readiness, "_marker", lambda: None)
    monkeypatch.setattr(readiness, "_plain_fits", 0)
    answers = [readiness.worth_compiling(1000, 500) for _ in range(30)]
    assert answers == [False] * 19 + [True] * 11
    assert not readiness.worth_compiling(100, 500)


def test_kept_kernels_serve_any_batch_that_is_not_tiny(monkeypatch):
    monkeypatch.setattr(readiness, "_plain_fits", 0)
    assert readiness.worth_compiling(readiness.MANY, 20)
    assert readiness.worth_compiling(200, 11_000)  # Thirty years of days.
    assert not any(readiness.worth_compiling(2, length) for length in (2**15, 10**7))


@pytest.mark.system
def test_the_command_leaves_nothing_to_compile(cli, tmp_path):
    status, printed, _ = cli("compile")
    assert status == 0 and "are kept in" in printed
    code = """
import numpy as np, critcorr, critcorr.generate
from critcorr.compiling import announcing
x, y = np.random.default_rng(0).normal(size=(2, 90, 300)).astype("f4")
with announcing():
    for field in (y, np.where(y > 2, np.nan, y)):
        for test in (critcorr.corr_test, critcorr.linregress, critcorr.change_test):
            test(x[:, 0], field)
        critcorr.lag_test(x[:, 0], field, 2), critcorr.trend_test(field), critcorr.pairwise(field)
    critcorr.generate.simulate(20, 0.5, 0.5, 100, seed=1)
    critcorr.generate.generate_tables("out", lengths=[20], pairs=1e6, progress=False)
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0 and b"compiling" not in done.stderr, done.stderr
