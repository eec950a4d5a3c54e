"""A quick part of `make calibrate`: the targets, widened only by sampling error."""

from functools import partial

import numpy as np
import pytest
from reference import ar1, assert_rate, correlation, long_runs

import critcorr
from benchmarks import processes, real

surface = partial(critcorr.pearsonr, method="surface")
# The default test's size at 5%. It takes the better of two looks but never beats the ordinary
# p-value, and a false shape costs evidence, so it is strict: by half, where a shape is strong.
STRICT, MOST = 0.015, 0.07

POINTS = [
    (10, -0.9, 1),
    (37, 0.87, 0.93),
    *long_runs((10, -0.9, -0.9), (11, -0.63, 0.57), (19, 1, 1), (23, 0.13, 0.13)),
    *long_runs((74, -0.9, 0.96), (163, 0.98, 1)),
]


@pytest.mark.parametrize(("n", "rho_x", "rho_y"), POINTS)
def test_size_on_ar1(rng, n, rho_x, rho_y):
    pairs = min(400_000, 15_000_000 // n)
    x, y = ar1(rng, n, rho_x, pairs), ar1(rng, n, rho_y, pairs)
    for alternative in ("two-sided", "less"):
        p = surface(x, y, alternative=alternative).pvalue
        assert_rate(p < 0.05, 0.046, 0.054, errors=3)
        assert_rate(p < 0.01, 0.0085, 0.0115, errors=3)
        assert_rate(p < 0.001, 0.001 / 1.3, 0.0013, errors=3)
    if n >= 15:
        line = np.arange(n)[:, None]
        assert_rate(surface(x + line, y - line, trend="ct").pvalue < 0.05, 0.044, 0.056, errors=3)
    if n >= 20:
        assert_rate(critcorr.pearsonr(x, y, method="product").pvalue < 0.05, 0.04, 0.07, errors=3)


@pytest.mark.long
def test_size_past_the_longest_table(rng):
    p = []
    for _ in range(8):
        x, y = rng.standard_normal((2, 1000, 5000)).cumsum(axis=2)
        p.append(surface(x, y, axis=1).pvalue)
    assert_rate(np.array(p) < 0.05, 0.05)
    assert_rate(np.array(p) < 0.5, 0.5)


@pytest.mark.parametrize("name", [name for name in processes.ALL if "season" not in name])
def test_the_default_on_short_series(rng, name):
    x, y = (processes.ALL[name](rng, 30, 8000) for _ in "xy")
    assert_rate(critcorr.pearsonr(x, y).pvalue < 0.05, STRICT, 0.065, errors=3)


def test_the_default_on_long_trending_series(rng):
    x, y = (processes.ALL["AR(1) 0.5 on a trend"](rng, 600, 12_000) for _ in "xy")
    assert_rate(critcorr.pearsonr(x, y).pvalue < 0.05, STRICT, 0.05)


@pytest.mark.parametrize("method", ["surface", "spectral", "partial"])
@pytest.mark.parametrize("rho", [0, 0.7, 1])
def test_size_with_seasons_removed(rng, method, rho):
    x, y = (ar1(rng, 96, rho, 10_000) + processes.season(rng, 96, 10_000) for _ in "xy")
    p = critcorr.pearsonr(x, y, method=method, period=12).pvalue
    assert_rate(p < 0.05, STRICT if method == "spectral" else 0.045, 0.06, errors=3)


def test_the_interval_covers_for_moderate_series(rng):
    x, y = processes.related(rng, 74, 20_000, 0.57, 0.5)
    low, high = surface(x, y).confidence_interval()
    assert_rate((low < 0.5) & (high > 0.5), 0.95)


@pytest.mark.filterwarnings("ignore:A series only rises")
@pytest.mark.parametrize("name", [*processes.ALL, *processes.SHARED])
def test_corr_test_keeps_its_level(rng, name):
    x, y = ((processes.ALL | processes.SHARED)[name](rng, 84, 3000) for _ in "xy")
    assert_rate(critcorr.corr_test(x, y).pvalue < 0.05, STRICT, MOST, errors=2)
    assert_rate(
        critcorr.corr_test(x, y, statistic="spearman").pvalue < 0.05, STRICT, 0.08, errors=2
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a step", {"trend": "ct"}),
        ("a dip", {"statistic": "spearman"}),
        ("a decay", {"alternative": "greater"}),
        ("growth", {"period": 12}),
        ("a season on growth", {"trend": "ct"}),
        ("a lockdown on growth", {"period": 12.5, "lag": 1}),
        ("a square wave of 18 steps", {}),
    ],
)
def test_corr_test_keeps_its_level_under_a_shape_and_an_option(rng, name, options):
    x, y = (processes.SHAPES[name](rng, 120, 1200) for _ in "xy")
    assert_rate(critcorr.corr_test(x, y, **options).pvalue < 0.05, STRICT, MOST, errors=2)


def test_the_interval_covers_where_the_relation_differs_by_frequency(rng):
    x = ar1(rng, 100, 0.9, 2000)
    low, high = critcorr.corr_test(x, x + rng.normal(size=x.shape)).confidence_interval()
    truth = (2 - 0.9**2) ** -0.5
    assert_rate((low > truth) | (high < truth), 0.01, 0.1, errors=2)


@pytest.mark.parametrize(("n", "rho"), [(20, -0.9), (21, 1), (45, 0.6)])
def test_corr_test_on_ar1(rng, n, rho):
    x, y = (ar1(rng, n, rho, 20_000) for _ in "xy")
    assert_rate(critcorr.corr_test(x, y).pvalue < 0.05, STRICT, 0.058, errors=2)


@pytest.mark.parametrize(
    "name", ["its monthly means", "electricity", "employment", "share prices", "M3 monthly"]
)
def test_corr_test_on_real_series(rng, name):
    p = critcorr.corr_test(*real.pairs(rng, real.design_families()[name], 100, 1500)).pvalue
    assert_rate(p < 0.05, STRICT, MOST, errors=2)
    assert_rate(p < 0.01, 0, 0.025, errors=2)


@pytest.mark.parametrize(
    "shared", [0, np.linspace(0, 15, 96), 3 * np.sin(np.arange(96) * np.pi / 6)]
)
def test_corr_test_has_the_power_of_the_tables_given_the_right_terms(rng, shared):
    x, y = processes.related(rng, 96, 3000, 0.5, 0.3)
    best = np.mean(surface(x, y, check=False).pvalue < 0.05)
    assert_rate(
        critcorr.corr_test(x.T + shared, y.T + shared, axis=1).pvalue < 0.05, 0.95 * best, 1
    )


@pytest.mark.parametrize(("rho", "true"), [(0, 0.9), (0.8, 0.6)])
def test_the_default_interval_covers(rng, rho, true):
    result = critcorr.corr_test(*processes.related(rng, 74, 4000, rho, true))
    low, high = result.confidence_interval()
    assert_rate((low > true) | (high < true), 0.01, 0.07, errors=2)


@pytest.mark.parametrize(("rho", "least"), [(0.5, 0.8), (0.9, 0.6), (1, 0.5)])
def test_a_relation_between_persistent_series_is_found(rng, rho, least):
    p = critcorr.corr_test(*processes.related(rng, 100, 2000, rho, 0.35)).pvalue
    assert_rate(p < 0.05, least, 1, errors=2)


@pytest.mark.parametrize("method", ["product", "surface"])
@pytest.mark.parametrize(("n", "rho"), [(30, 0.8), (30, 1), (120, 1), (120, 0.3)])
def test_the_usual_autocorrelation_keeps_the_level_once_it_is_named(rng, method, n, rho):
    x, y = (ar1(rng, n, rho, 20_000) for _ in "xy")
    given = correlation(x, y), n, *(critcorr.autocorrelation(v, "acf") for v in (x, y))
    assert_rate(critcorr.pvalue(*given, method=method, estimator="acf") < 0.05, 0.035, 0.06)
    if rho == 1:
        assert_rate(critcorr.pvalue(*given, method=method) < 0.05, 0.12, 0.2)
