"""The kernels for large batches give what the plain version gives."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from reference import ar1

import critcorr
from benchmarks import processes
from critcorr.constants import MOST_TERMS
from critcorr.engine.parts import design_of
from critcorr.measuring.measure import measure
from critcorr.measuring.outcome import Outcome
from critcorr.measuring.pairs import Pairs
from critcorr.options import Options
from critcorr.tempering import rows as fitting
from critcorr.tempering.covariates import KnownShapes, with_covariates
from critcorr.tempering.looks import temper
from critcorr.tempering.models import Models
from critcorr.tempering.null import LooksNull
from critcorr.tempering.pair import looks_type

KINDS = processes.ALL | processes.SHARED | processes.SHAPES | {"rain": processes.rain}
KINDS |= {
    "low-passed noise": processes.low_passed,
    "sparse counts": processes.sparse_counts,
}


@pytest.mark.parametrize(
    ("n", "options", "known", "flaw"),
    [
        (100, {}, (), None),
        (37, {}, (12,), None),
        (120, {"trend": "ct", "period": 12}, (12,), None),
        (90, {"period": 7.5}, (), "covariate"),
        (120, {}, (7, 365.25), "gaps"),
        (96, {"period": 4}, (), "gaps"),
        (120, {}, (12,), "some times absent"),
        (120, {}, (12,), "most times absent"),
        (9, {}, (), None),
    ],
)
def test_every_kind_of_series_gets_the_same_model(rng, n, options, known, flaw):
    rows = np.hstack([make(rng, n, 3) for make in KINDS.values()]).T
    if flaw == "gaps":
        rows[rng.random(rows.shape) < 0.06] = np.nan
    steps = {"some times absent": n + n // 4, "most times absent": 3 * n}.get(flaw)
    times = np.sort(rng.choice(steps, n, replace=False)) if steps else np.arange(n)
    design = design_of(times, Options(**options), known)
    if flaw == "covariate":
        design = with_covariates(design, ar1(rng, n, 0.5, 2).T, KnownShapes())
    for others in (None, rng.normal(size=(1, n))):
        plain, fast = (fitting.fit_rows(rows, design, v, others).models for v in (False, True))
        for name in ("order", "fitted", "curved", "events"):
            np.testing.assert_array_equal(getattr(fast, name), getattr(plain, name), name)
        for name in ("innovations", "filters", "autocorrelation", "periods"):
            np.testing.assert_allclose(getattr(fast, name), getattr(plain, name), 1e-4, 2e-5)


@pytest.mark.parametrize(
    ("rho", "rise", "swing"), [(0.6, 0, 0), (1, 0, 0), (0.5, 12, 0), (0.5, 12, 3)]
)
def test_the_screen_finishes_most_series_as_the_plain_version_does(rng, rho, rise, swing):
    from critcorr.tempering.kernels.screen import screen

    t = np.arange(120)
    rows = ar1(rng, 120, rho, 250).T + rise * t / 120 + swing * np.sin(np.pi * t / 6)
    rows = np.ascontiguousarray(fitting.standardised(rows, np.ones(rows.shape, bool))[0])
    design, fast = design_of(t, Options(), (12,)), Models.blank((250, 1, 120))
    done = screen(
        rows[:, None], np.arange(250), design, fast, np.full((250, MOST_TERMS + 1), -1, np.int32)
    )
    assert len(done) > 100
    for own, plain in zip(fast, fitting.fit_rows(rows[done], design, False).models, strict=True):
        np.testing.assert_allclose(own[done], plain, 1e-4, 2e-5)


@pytest.mark.parametrize(("n", "known"), [(60, ()), (120, (12,)), (12, (4,))])
def test_the_search_ends_alike_when_the_screen_has_narrowed_it(rng, n, known):
    t, swings = np.arange(n), rng.uniform(0, 2, (3, 400, 1)) * (rng.random((3, 400, 1)) < 0.6)
    shapes = [3 * t / n, np.sin(np.pi * t / 6), 2 * (t > n / 3)]
    rows = ar1(rng, n, 0.7, 400).T + sum(map(np.multiply, swings, shapes))
    design = design_of(t, Options(), known)
    plain, fast = (fitting.fit_rows(rows, design, v).models for v in (False, True))
    for own, expected in zip(fast, plain, strict=True):
        np.testing.assert_allclose(own, expected, 1e-4, 2e-5)


@pytest.mark.parametrize("kind", ["band-passed noise", "low-passed noise", "sparse counts"])
@pytest.mark.parametrize(("n", "known"), [(40, ()), (120, (12,))])
def test_rounding_decides_no_model(rng, kind, n, known):
    rows, design = KINDS[kind](rng, n, 200).T, design_of(np.arange(n), Options(), known)
    plain = fitting.fit_rows(rows, design, False).models
    for compiled in (False, True):
        other = fitting.fit_rows(1.8 * rows + 32, design, compiled).models
        for own, expected in zip(other, plain, strict=True):
            np.testing.assert_allclose(own, expected, 1e-4, 2e-5)


@pytest.mark.parametrize("n", [9, 37, 100, 213, 480])  # Their transforms have every radix.
def test_series_side_by_side_get_the_same_looks(rng, n):
    rows = np.hstack([make(rng, n, 2) for make in KINDS.values()]).T
    rows[::3, n // 2] = np.nan  # So that there are two lengths.
    fits = fitting.fit_rows(rows, design_of(np.arange(n), Options(), ()), True)
    plain, fast = (temper(fits, compiled=v).series for v in (False, True))
    assert not np.array_equal(plain, fast)
    np.testing.assert_allclose(fast, plain, atol=2e-5)


@pytest.mark.parametrize("omit", [False, True])
def test_pairs_are_measured_alike(rng, omit):
    """Some pairs share their x, and the times have gaps."""
    from critcorr.tempering.kernels.measure import measure_pairs

    rows, times = ar1(rng, 50, 0.7, 40).T.copy(), np.cumsum(rng.integers(1, 4, 50))
    rows[0, 0], rows[1, -1], rows[2, 9], rows[3, 9] = 1e6, 1e6, np.nan, np.inf
    rows[4], rows[5], rows[6], rows[7] = 1e3 + rows[4], 1e12 + rows[5], times, 7
    left, right = np.arange(40) // 2, rng.permutation(40)
    pairs = Pairs(rows, rows, left, right, times, omit, positions=times)
    plain, fast, alone = (Outcome.blank(40) for _ in range(3))
    measure(pairs, Options(), plain)
    measure(pairs, Options(), fast, measure_pairs)
    measure_pairs(pairs, 8, alone)
    assert np.isfinite(alone.statistic).sum() >= 28  # Four of the series enter three pairs each.
    for name in ("statistic", "r1", "r2", "n", "line", "problem"):
        np.testing.assert_allclose(getattr(fast, name), getattr(plain, name), atol=1e-11)
    np.testing.assert_array_equal(fast.gaps, plain.gaps)


def test_the_table_is_read_alike(rng):
    records = np.zeros(3000, looks_type(2))
    records["r"] = rng.uniform(-1, 1, (3000, 2)) ** 3
    records["count"] = np.exp(rng.uniform(0, 12, (3000, 2)))
    records["ar_coefficients"] = rng.uniform(-0.2, 0.99, (3000, 2, 2)) * (
        rng.random((3000, 2, 2)) < 0.9
    )
    records["of_looks"] = rng.random(3000)
    plain, fast = (LooksNull(records, v).either_side("greater") for v in (False, True))
    np.testing.assert_allclose(fast, plain, rtol=1e-6, atol=1e-300)


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@pytest.mark.parametrize("missing", [0, 0.05])
def test_a_wide_frame_gives_what_a_narrow_one_does(rng, missing):
    frame = pd.DataFrame(ar1(rng, 60, 0.7, 300)).mask(rng.random((60, 300)) < missing)
    frame[2], frame.loc[20:40, 3] = 1.5, np.nan if missing else 0
    wide, narrow = critcorr.pairwise(frame), critcorr.pairwise(frame.iloc[:, :20])
    wide = wide[wide.y < 20]
    for name in ("statistic", "n", "r1", "r2"):
        np.testing.assert_allclose(wide[name], narrow[name], atol=1e-12)
    np.testing.assert_allclose(wide.pvalue, narrow.pvalue, rtol=1e-3)


@pytest.mark.parametrize("dtype", [np.float32, float])
@pytest.mark.parametrize("shape", [(1,), (3, 481), (2, 2, 37), (8, 513, 16)])
def test_every_row_of_a_workspace_starts_on_a_cache_line(shape, dtype):
    from critcorr.tempering.kernels.jit import aligned_rows

    rows = aligned_rows(shape, dtype)
    assert rows.shape[:-1] == shape[:-1]
    assert shape[-1] <= rows.shape[-1] < shape[-1] + 16
    assert all(rows[at].ctypes.data % 64 == 0 for at in np.ndindex(shape[:-1]))


def test_one_pair_imports_no_numba():
    code = """
import sys, numpy as np, critcorr
x, y = np.random.default_rng(0).normal(size=(2, 100)).cumsum(axis=1)
for test in ("corr_test", "pearsonr", "linregress", "scale_test", "change_test"):
    getattr(critcorr, test)(x, y).summary()
critcorr.lag_test(x, y, 12).summary()
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
