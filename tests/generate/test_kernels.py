"""Both kernels against float64 NumPy on the same innovations, and against the exact law."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import fft, stats

import critcorr
from critcorr.generate import cross_kernel, designs, pair_kernel, simulate, trend_kernel
from critcorr.generate.simulation import histograms, process
from critcorr.generate.streams import (
    LANES,
    STEP,
    fill_choices,
    fill_normals,
    seed_block,
    stream_key,
)
from critcorr.generate.workers import workers
from critcorr.tables import scale, store

KEY = stream_key(3)


def replay(n, pool=None):
    """Return block 0's coefficients, if drawn from a pool, and n rounded up to even steps."""
    state, rho = np.empty(4 * LANES, np.uint32), np.zeros(STEP, np.float32)
    seed_block(state, KEY, 0)
    if pool is not None:
        fill_choices(state, pool, rho)
    out = np.empty((n + n % 2) * STEP, np.float32)
    fill_normals(state, out)
    return rho.astype(float), out.reshape(-1, STEP).astype(float)


@pytest.mark.parametrize("n", [5, 6, 7, 8, 30, 257, 2001, 20_000])
@pytest.mark.parametrize(
    "rho", [(0, 0.5), (-0.9, 0.9), (1, 1), (-1, 1), (0.9999, 0.999), (-0.9999, -1)]
)
def test_pair_kernel_matches_the_reference(n, rho):
    pair = process(n, *rho, known_mean=True)
    noise = replay(n)[1][n % 2 :]
    x, y = (
        reference.recur(noise[:, :LANES], pair.rho_x),
        reference.recur(noise[:, LANES:], pair.rho_y),
    )
    r, known, r1, r2 = pair_kernel.draw_blocks(pair, KEY, 0, 1)
    np.testing.assert_allclose(r, reference.correlation(x, y), atol=3e-5)
    np.testing.assert_allclose(known, reference.correlation(x, y, "n"), atol=3e-5)
    # Near a unit root it is n (1 - r1) that matters, so the error must shrink with the gap.
    close = {
        "rtol": 1e-4 if n < 10 else 0,
        "atol": min(1e-4, 0.03 / n + 1e-5 * (1 - max(np.abs(rho)))),
    }
    np.testing.assert_allclose([r1, r2], [reference.slope(x), reference.slope(y)], **close)
    np.testing.assert_allclose(r1, critcorr.autocorrelation(x), **close)
    weighted = pair_kernel.draw_blocks(process(n, *rho, estimator="end-weighted"), KEY, 0, 1)[2]
    np.testing.assert_allclose(weighted, critcorr.autocorrelation(x, "end-weighted"), **close)


def test_correlated_innovations_start_stationary():
    n, a, b, c = 9, 0.5, -0.25, 0.6
    u, v = np.split(replay(n)[1][1:], 2, axis=1)
    mix = np.r_[c * np.sqrt((1 - a * a) * (1 - b * b)) / (1 - a * b), np.full(n - 1, c)][:, None]
    x, y = reference.recur(u, a), reference.recur(mix * u + np.sqrt(1 - mix**2) * v, b)
    r = pair_kernel.draw_blocks(process(n, a, b, innovation_correlation=c), KEY, 0, 1)[0]
    np.testing.assert_allclose(r, reference.correlation(x, y), atol=1e-5)


def test_histograms_count_the_draws():
    pair = process(12, 0.9, -0.3, known_mean=True)
    r, known, r1, r2 = pair_kernel.draw_blocks(pair, KEY, 2, 40).astype(np.float32)
    fitted, by_known = pair_kernel.count_blocks(pair, KEY, 2, 40)
    expected = np.zeros_like(fitted)
    cell = np.minimum(np.abs(r1 * r2) * 40, 40).astype(int)
    np.add.at(expected, (1 * (r1 < 0) + (r2 < 0), cell, (np.abs(r) * 1000).astype(int)), 1)
    np.testing.assert_array_equal(fitted, expected)
    np.testing.assert_array_equal(
        by_known, np.bincount((np.abs(known) * 1000).astype(int), minlength=1000)
    )


@pytest.mark.parametrize("n", [5, *reference.long_runs(30)])
def test_white_noise_follows_the_exact_law_into_the_tail(n):
    with workers() as pool:
        fitted, known = histograms(process(n, 0, 0, known_mean=True), 10**8, 1, pool)
    for counts, df in ((fitted.sum(axis=(0, 1)), n - 2), (known, n - 1)):
        for alpha in (0.5, 0.05, 1e-3, 1e-4, 1e-5, 1e-6):
            edge = min(int(1000 * np.sqrt(stats.beta.isf(alpha, 0.5, df / 2))), 999)
            expected = counts.sum() * stats.beta.sf((edge / 1000) ** 2, 0.5, df / 2)
            assert abs(counts[edge:].sum() - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("n", [8, 31, 2001])
@pytest.mark.parametrize("table", ["product", "population", "surface"])
def test_cross_kernel_matches_the_reference(table, n):
    plan = designs.plan(table, n)
    rho, noise = replay(n, plan.pool)
    series = reference.recur(noise[:n], rho)
    space = cross_kernel.workspace(n)
    cross_kernel.draw_block(plan, KEY, 0, space)
    counts = cross_kernel.count_blocks(plan, KEY, 0, 1)
    for which, trend in enumerate(designs.DESIGNS[table].trends):
        keys = rho
        if table == "product":
            keys = reference.slope(series)
        elif table == "surface":
            keys = scale.stretch(reference.end_weighted(series, trend), scale.ceiling(n, trend))
        found = np.empty((4, STEP), np.float32)
        cross_kernel.describe(plan, which, space, found)
        np.testing.assert_allclose(found[0], keys, atol=min(2e-5, 0.003 / n))

        d = reference.residuals(series, trend)
        d /= np.linalg.norm(d, axis=0)
        r = d[:, :LANES].T @ d[:, LANES:]
        diagonal = [
            cross_kernel.correlation(space[-1][i, i], found, i, LANES + i) for i in range(LANES)
        ]
        np.testing.assert_allclose(diagonal, np.diag(r), atol=2e-5)

        a, b = np.meshgrid(keys[:LANES], keys[LANES:], indexing="ij")
        cells = designs.DESIGNS[table].cells(n, trend)
        if table == "product":
            signs = np.array(store.SIGNS)[1 * (a < 0) + (b < 0)][..., None]
            product, c = (a * b)[..., None], cells.columns
            inside = (c["product_low"] <= product) & (product < c["product_high"])
            cell = (inside & (c["signs"] == signs)).argmax(axis=-1)
        else:
            i, j = np.digitize(a, cells.edges), np.digitize(b, cells.edges)
            cell = np.maximum(i, j) * (np.maximum(i, j) + 1) // 2 + np.minimum(i, j)
        score = np.abs(r) * np.sqrt(
            scale.effective_length(n, a * b, scale.SOFTNESS[table]) / (1 - r * r)
        )
        expected = np.zeros(counts[which].shape, int)
        np.add.at(expected, (cell, np.digitize(score, cross_kernel.SCORE_EDGES[1:-1])), 1)
        # Rounding moves a few pairs over an edge; one series on a cell's edge would move 256.
        assert np.abs(counts[which] - expected).sum() / 2 < 0.006 * LANES**2
        assert counts[which].sum() == LANES**2


def test_simulate_ignores_threads_and_extends():
    one = simulate(20, 0.5, -1, 300_001, seed=4, threads=1)
    assert list(one) == ["r", "r1", "r2"] and len(one) == 300_001
    pd.testing.assert_frame_equal(one, simulate(20, 0.5, -1, 300_001, seed=4, threads=3))
    pd.testing.assert_frame_equal(one[:77], simulate(20, 0.5, -1, 77, seed=4))
    assert not (one.r[:77] == simulate(20, 0.5, -1, 77, seed=5).r).any()


@pytest.mark.parametrize("trend", ["c", "n"])
def test_simulate_has_the_law_of_numpys_series(rng, trend):
    x, y = reference.ar1(rng, 15, 0.9, 50_000), reference.ar1(rng, 15, 0.6, 50_000)
    draws = simulate(15, 0.9, 0.6, 50_000, seed=1, trend=trend)
    plain = reference.correlation(x, y, trend), reference.slope(x), reference.slope(y)
    for column, expected in zip(draws, plain, strict=True):
        assert stats.ks_2samp(draws[column], expected).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n", 2),
        ("n", 7.5),
        ("rho_x", 1.01),
        ("rho_y", np.nan),
        ("pairs", 0),
        ("pairs", 10**12),
        ("seed", -1),
        ("threads", 0),
        ("trend", "ct"),
    ],
)
def test_simulate_refuses_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        simulate(**{"n": 10, "rho_x": 0, "rho_y": 0, "pairs": 10, "seed": 1, name: value})


@pytest.mark.parametrize("n", [8, 31, 2001])
def test_trend_kernel_matches_the_reference(n):
    plan = designs.plan("trend", n)
    rho, noise = replay(n, plan.pool)
    series = reference.recur(noise[:n], rho)
    left = reference.residuals(series, "ct")
    along = np.linalg.norm(reference.residuals(series, "c") - left, axis=0)
    power = fft.dct(left, axis=0, norm="ortho")[1:31] ** 2
    redness = 1 / (1 + (np.arange(1, len(power) + 1) / 4) ** 2) @ power / power.sum(axis=0)
    scores = along * np.sqrt(scale.effective_length(n, 0, 4) / power.sum(axis=0))
    bins = np.digitize(scores, cross_kernel.SCORE_EDGES[1:-1])
    expected = np.zeros((plan.cells, cross_kernel.BINS))
    np.add.at(expected, (np.digitize(redness, plan.edges[0]), bins), 1)
    # Single precision moves a series at a bin's edge.
    assert np.abs(trend_kernel.count_blocks(plan, KEY, 0, 1)[0] - expected).sum() <= 6
