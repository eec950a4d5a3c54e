"""Compiled kernels are kept between runs, and the cache can never make a run wrong."""

import ast
import importlib
import inspect
import os
import pkgutil
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numba.extending import is_jitted

import critcorr
from critcorr.generate import generate_tables

pytestmark = pytest.mark.system
ROOT = Path(__file__).parents[2]
# A small kernel that calls into another file, whose changes Numba's own cache would miss.
PROBE = """
from critcorr.generate.jit import entry
from critcorr.generate.streams import LANES

@entry
def lanes():
    return LANES
"""
CALL = """
from critcorr.compiling import announcing
from critcorr.generate.probe import lanes
with announcing():
    print(lanes())
"""


@pytest.fixture
def site(tmp_path):
    site = tmp_path / "site"
    skip = shutil.ignore_patterns("__pycache__", "*.parquet")
    shutil.copytree(ROOT / "lookup", site / "critcorr", ignore=skip)
    for name in ("generate", "tables", "cli"):
        shutil.copytree(ROOT / name, site / "critcorr" / name, ignore=skip)
    (site / "critcorr/generate/probe.py").write_text(PROBE)
    return site


def run(site, code, cache, **env):
    env |= {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(
        command, cwd=site.parent, env=os.environ | env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), "compiling" in done.stderr


def test_a_kernel_is_compiled_again_only_when_it_must_be(site, tmp_path):
    cache = tmp_path / "cache"
    assert run(site, CALL, cache) == ("256", True)
    assert run(site, CALL, cache) == ("256", False)
    for path in cache.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:50])
    assert run(site, CALL, cache) == ("256", True)
    assert run(site, CALL, cache, NUMBA_CPU_NAME="generic") == ("256", True)
    streams = site / "critcorr/generate/streams.py"
    streams.write_text(streams.read_text().replace("LANES = 256", "LANES = 128"))
    assert run(site, CALL, cache) == ("128", True)
    scale = site / "critcorr/tables/scale.py"  # Kernels compile in the layout of the tables too.
    scale.write_text(scale.read_text() + "# A change.\n")
    assert run(site, CALL, cache) == ("128", True)


@pytest.mark.parametrize("package", ["critcorr.tempering", "critcorr.generate"])
def test_kernels_use_only_sources_that_their_cache_follows(package):
    followed, kernels = (package, "critcorr.tables", "critcorr.constants"), 0
    for found in pkgutil.walk_packages(importlib.import_module(package).__path__, package + "."):
        module = importlib.import_module(found.name)
        nodes = ast.walk(ast.parse(inspect.getsource(module))) if not found.ispkg else []
        foreign = {
            alias.asname or alias.name
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("critcorr")
            for alias in node.names
            if not f"{node.module}.{alias.name}".startswith(followed)
        }
        for kernel in filter(is_jitted, vars(module).values()):
            kernels += 1
            if kernel.py_func.__module__ == found.name:
                assert not foreign & set(kernel.py_func.__code__.co_names), kernel
    assert kernels > 10


def test_several_processes_fill_one_cache_at_a_time(site, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda _: run(site, CALL, tmp_path / "cache"), range(3)))
    assert {printed for printed, _ in runs} == {"256"}
    assert run(site, CALL, tmp_path / "cache") == ("256", False)


def test_a_read_only_install_with_no_cache_on_a_generic_processor(site, tmp_path):
    before = set(site.rglob("*"))
    for path in before:
        path.chmod(0o555)
    request = {"names": ["population"], "lengths": [9], "pairs": 4e6, "seed": 7}
    code = (
        f"import critcorr.generate as g; print(g.__file__); g.generate_tables('out', **{request})"
    )
    unwritable = site / "critcorr" / "__init__.py" / "cache"  # Even for root.
    where, compiled = run(site, code, unwritable, NUMBA_CPU_NAME="generic")
    assert where.startswith(str(site)) and compiled
    assert set(site.rglob("*")) == before  # Root could have written there, and did not.
    generate_tables(tmp_path / "native", **request, progress=False)
    generic, native = (
        critcorr.load_table("population", tables=tmp_path / f) for f in ("out", "native")
    )
    assert (generic["count"] == native["count"]).all()
    differences = (generic.critical_value - native.critical_value).abs() / native.standard_error
    assert differences.mean() < 0.05
