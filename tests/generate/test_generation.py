"""Runs: identical however they are split, interrupted or spread, and never half written."""

import contextlib
import errno
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from reference import long_runs
from scipy import stats

import critcorr
from critcorr.generate import generate_tables, shards
from critcorr.generate.checkpoints import CheckpointWarning

SMALL = {
    "names": ["product", "surface"],
    "lengths": [9],
    "pairs": 4e6,
    "seed": 7,
    "progress": False,
}


def contents(folder):
    files = {path.name: path.read_bytes() for path in Path(folder).glob("*.parquet")}
    assert files
    return files


def saved(folder):
    return sorted((Path(folder) / "checkpoints").glob("*.parquet"))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    generate_tables(folder, **SMALL, threads=1)
    return folder


@pytest.fixture
def copy(whole, tmp_path):
    return Path(shutil.copytree(whole, tmp_path / "copy"))


@pytest.fixture
def counted(monkeypatch):
    """The shards that get simulated."""
    seen, real = [], shards.count_shard
    monkeypatch.setattr(shards, "count_shard", lambda shard: (seen.append(shard), real(shard))[1])
    return seen


def test_threads_and_shard_size_change_nothing(whole, tmp_path, monkeypatch, counted):
    monkeypatch.setattr(shards, "work", lambda n: 1000)
    generate_tables(tmp_path, **SMALL, threads=3)
    assert {shard.stop - shard.start for shard in counted} == {3, 1}
    assert contents(tmp_path) == contents(whole)
    assert len(saved(tmp_path)) == len(saved(whole)) == 32


def test_more_pairs_reuse_finished_shards(copy, tmp_path, counted):
    generate_tables(copy, **SMALL | {"pairs": 6e6})
    assert {(shard.start, shard.stop) for shard in counted} == {(4, 6)}
    generate_tables(tmp_path / "fresh", **SMALL | {"pairs": 6e6})
    assert contents(copy) == contents(tmp_path / "fresh")


def test_fewer_pairs_or_another_seed_neither_use_nor_lose_checkpoints(copy, tmp_path, counted):
    before = saved(copy)
    for k, change in enumerate(({"pairs": 2e6}, {"seed": 8})):
        with pytest.raises(ValueError, match="overwrite=True"):
            generate_tables(copy, **SMALL | change)
        generate_tables(copy, **SMALL | change, overwrite=True)
        generate_tables(tmp_path / str(k), **SMALL | change)
        assert contents(copy) == contents(tmp_path / str(k))
    assert {shard.start for shard in counted} == {0}
    assert set(before) < set(saved(copy))


def test_another_kernel_does_not_use_old_checkpoints(copy, monkeypatch, counted):
    monkeypatch.setattr(shards, "KERNEL_REVISION", -1)
    monkeypatch.setattr(shards, "fingerprint", shards.fingerprint.__wrapped__)
    generate_tables(copy, **SMALL)
    assert len(counted) == 32


def test_damaged_or_swapped_checkpoints_are_simulated_again(whole, copy, counted):
    a, b, c, d = saved(copy)[:4]
    a.write_bytes(a.read_bytes()[:-20])
    data = bytearray(b.read_bytes())
    data[len(data) // 2] ^= 0xFF
    b.write_bytes(data)
    shutil.copy(d, c)
    with pytest.warns(CheckpointWarning) as caught:
        generate_tables(copy, **SMALL)
    assert len(caught) == len(counted) == 3
    assert contents(copy) == contents(whole)


@pytest.mark.system
def test_a_killed_run_resumes_to_the_same_tables(tmp_path, counted):
    request = SMALL | {"lengths": [9, 40, 41], "pairs": 5e7}
    code = f"from critcorr.generate import generate_tables as g; g({str(tmp_path)!r}, **{request})"
    with subprocess.Popen([sys.executable, "-c", code]) as child:
        wait_for(lambda: len(saved(tmp_path)) >= 21)
        child.kill()
    assert child.returncode == -signal.SIGKILL and not list(tmp_path.glob("*.parquet"))
    generate_tables(tmp_path, **request)
    assert 0 < len(counted) <= 96 - 21
    generate_tables(tmp_path / "fresh", **request)
    assert contents(tmp_path) == contents(tmp_path / "fresh")


@pytest.mark.parametrize("writes", [3, 33])  # During the checkpoints; after the first table.
def test_a_full_disk_leaves_the_old_tables(whole, copy, monkeypatch, writes):
    left = iter(range(writes))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match=r"No space.*\.parquet"):
        generate_tables(copy, **SMALL | {"seed": 8}, overwrite=True)
    assert contents(copy) == contents(whole)
    assert not list(copy.rglob("*.partial"))


@pytest.mark.parametrize("error", [OSError(errno.ENOLCK, "No locks"), NotImplementedError()])
def test_a_disk_with_no_locks_costs_no_result(whole, tmp_path, monkeypatch, error):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(FileLock, "acquire", refuse)
    generate_tables(tmp_path, **SMALL)
    assert contents(tmp_path) == contents(whole)


def test_a_second_run_on_a_folder_is_refused(whole, copy):
    with FileLock(copy / ".critcorr.lock"), pytest.raises(OSError, match="another run"):
        generate_tables(copy, **SMALL | {"seed": 8}, overwrite=True)
    assert contents(copy) == contents(whole)


@pytest.mark.parametrize("blow", ["SIGKILL", "SIGSTOP"])
@pytest.mark.system
def test_a_lost_scheduler_ends_the_run_with_one_line(tmp_path, blow):
    pytest.importorskip("distributed")
    file, dask = tmp_path / "scheduler.json", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:

        def start(*words, **options):
            child = stack.enter_context(subprocess.Popen(words, **options))
            stack.callback(child.kill)
            return child

        local += ["--scheduler-file", file]
        scheduler = start(*dask, "scheduler", "--port", "0", *local)
        start(*dask, "worker", "--no-nanny", "--nthreads", "1", *local)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        impatient = "import critcorr.generate.cluster as c; c._ANSWER_SECONDS = 5"
        command = [sys.executable, "-c", f"{impatient}; from critcorr.cli.main import main; main()"]
        command += ["generate", "--quiet"]
        command += ["--out", tmp_path, "--scheduler", json.loads(file.read_text())["address"]]
        run = start(*command, stderr=subprocess.PIPE, text=True)
        wait_for(lambda: saved(tmp_path))
        scheduler.send_signal(getattr(signal, blow))
        said = run.communicate(timeout=120)[1]
    assert run.returncode == 1 and len(said.splitlines()) == 1, said
    assert "lost the Dask scheduler" in said and "run the same command again" in said


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.system
def test_dask_gives_the_same_tables_when_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    request = SMALL | {"lengths": [9, 40], "pairs": 5e7}

    def set_blas_threads(count):
        import scipy.linalg  # noqa: F401
        from threadpoolctl import threadpool_limits

        threadpool_limits(count, "blas")

    def blas_threads():
        from threadpoolctl import threadpool_info

        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim, progress = next(iter(client.run(os.getpid).values())), []

        def kill():
            wait_for(lambda: len(saved(tmp_path)) >= 10)
            os.kill(victim, signal.SIGKILL)
            progress.append(len(saved(tmp_path)))

        client.run(set_blas_threads, 2)
        killer = threading.Thread(target=kill)
        killer.start()
        generate_tables(tmp_path, **request, scheduler=cluster.scheduler_address)
        killer.join()
        assert {2} in client.run(blas_threads).values()  # The worker that lived.
    assert progress[0] < 64
    generate_tables(tmp_path / "local", **request)
    assert contents(tmp_path) == contents(tmp_path / "local")


@pytest.mark.parametrize("others", [True, False])
def test_the_remedy_for_a_damaged_table_makes_that_table_again(whole, copy, cli, others):
    (copy / "surface.parquet").write_bytes(b"")
    (copy / (".surface.recipe.json" if others else "product.parquet")).unlink()
    with pytest.raises(critcorr.TableError, match=r"--lengths 9 .* --seed 7") as refusal:
        critcorr.load_table("surface", tables=copy)
    assert cli(*shlex.split(str(refusal.value).split("`")[1])[1:], "--quiet")[0] == 0
    assert contents(copy) == contents(whole)


def test_own_lengths_and_levels_are_served(tmp_path):
    generate_tables(
        tmp_path,
        names="population",
        lengths=[14, 45],
        pairs=5e7,
        levels=[0.3, 0.03],
        progress=False,
    )
    table = critcorr.load_table("population", tables=tmp_path)
    assert set(table.n) == {14, 45} and set(table.alpha) == {0.3, 0.03}
    row = table.query("n == 14 and trend == 'c' and rho_x == rho_y == 0 and alpha == 0.03")
    found = critcorr.critical_value(14, 0, 0, 0.03, method="population", tables=tmp_path)
    assert found == pytest.approx(row.critical_value.item(), abs=1e-12)
    assert abs(found - np.sqrt(stats.beta.isf(0.03, 0.5, 6))) < 4 * row.standard_error.item()
    with pytest.warns(critcorr.ExtrapolationWarning, match="between 14 and 45"):
        critcorr.critical_value(30, 0, 0, method="population", tables=tmp_path)
    with pytest.raises(ValueError, match="n=46 is outside"):
        critcorr.critical_value(46, 0, 0, method="population", tables=tmp_path)


@pytest.mark.parametrize("name", ["population", *long_runs("product", "surface")])
def test_standard_errors_describe_the_difference_between_seeds(own_tables, tmp_path, name):
    generate_tables(tmp_path, names=name, lengths=[12, 25], pairs=3e7, seed=6, progress=False)
    a, b = (critcorr.load_table(name, tables=folder) for folder in (own_tables, tmp_path))
    z = (a.critical_value - b.critical_value) / np.hypot(a.standard_error, b.standard_error)
    z = z[(a.alpha * a["count"] > 100) & a.alpha.between(0.001, 0.9)]
    # An error is never stated below the binomial one, so it runs a little high. The cells share
    # series, which leaves about 200 independent values: a standard error of 0.05.
    assert 0.75 < np.sqrt(np.mean(z**2)) < 1.2


def test_the_cost_is_told_first_and_a_dry_run_writes_nothing(tmp_path, capsys):
    generate_tables(tmp_path / "none", pairs=1e12, dry_run=True)
    assert "Estimated cost" in capsys.readouterr().err
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("pairs", 1e14),
        ("pairs", 10),
        ("pairs", float("nan")),
        ("lengths", [4]),
        ("lengths", [10**6]),
        ("lengths", []),
        ("lengths", [6]),
        ("levels", [0]),
        ("levels", [1.5]),
        ("seed", -1),
        ("names", ["spectral"]),
        ("threads", 0),
    ],
)
def test_a_request_past_the_limits_is_refused_at_once(tmp_path, name, value):
    with pytest.raises(ValueError, match=name):
        generate_tables(tmp_path / "none", **{name: value})
    assert not (tmp_path / "none").exists()
