import gc
import os

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    if not hasattr(session.config, "workerinput"):  # Once, before the workers start.
        from critcorr.tempering.readiness import compile_kernels

        compile_kernels()
        # The workers fill the cores, so more threads of BLAS in each would only compete.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()  # Or the collector walks every imported library again and again.


@pytest.fixture
def rng():
    return np.random.default_rng(20260)


@pytest.fixture
def kernels(monkeypatch):
    """Send small batches to the kernels too, for a test that makes thousands of them."""
    monkeypatch.setattr("critcorr.tempering.readiness.MANY", 1)


@pytest.fixture
def no_calendar(monkeypatch):
    """Keep the calendar's waves out of the fit, so that dated series test as their values do."""
    monkeypatch.setattr("critcorr.inputs.times.matching.calendar_periods", lambda *_: ())


@pytest.fixture(scope="session")
def own_tables(tmp_path_factory):
    """A small set of all three tables."""
    from critcorr.generate import generate_tables

    folder = tmp_path_factory.mktemp("tables")
    generate_tables(folder, lengths=[12, 25], pairs=3e7, seed=5, progress=False)
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command line in this process, returning its status, output and errors."""
    from critcorr.cli.main import main

    def run(*args):
        status = 0
        try:
            main([str(arg) for arg in args])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
