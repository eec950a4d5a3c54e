"""corr_test on arrays. Its error rates are in test_calibration.py."""

import pickle

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.fft import dct

import critcorr
from benchmarks import processes
from critcorr import corr_test

FOUND = {
    "a strong cycle": "a shared cycle of about 12 steps",
    "a weekday pattern": "a shared cycle of about 7 steps",
    "random walk with drift": "a shared trend",
    "twice-summed noise": "very smooth series",
    "steady growth of 3%": "a shared trend",
    "a seasonal variance": "heavy tails or a changing variance in both",
    "one shock at the same time": "a shock to both at position 224",
}
EVERY_KIND = processes.ALL | processes.SHARED | {"rain": processes.rain}


@pytest.mark.parametrize("name", FOUND)
def test_r_stays_plain_and_the_result_says_what_it_allowed_for(rng, name):
    x, y = processes.SHARED[name](rng, 336, 2).T
    result = corr_test(x, y)
    assert result.statistic == pytest.approx(stats.pearsonr(x, y).statistic)
    assert FOUND[name] in result.allowed_for and FOUND[name] in " ".join(result.summary().split())


def test_it_says_when_most_of_r_is_shared_and_the_advice_removes_that(rng):
    x, y = rng.normal(size=(2, 120)) + np.arange(120) / 10
    (note,) = corr_test(x, y).notes
    assert note.startswith("Most of r comes from a shared trend") and "trend='ct'" in note
    assert not corr_test(x, y, trend="ct").notes
    assert not corr_test(*rng.normal(size=(2, 120))).notes


@pytest.mark.parametrize(("rho", "correlation"), [(0, 0), (0.8, 0), (0.9, 0), (0.5, 0.3)])
def test_plain_pairs_keep_the_pvalue_of_plain_sign_flips(rng, rho, correlation):
    x, y = processes.related(rng, 100, 300, rho, correlation)
    a, b = (dct(v - v.mean(axis=0), norm="ortho", axis=0) for v in (x, y))
    w, draws = a * b, 100_000
    flips = (rng.integers(0, 2, (draws, 100)) * 2 - 1).astype("f4") @ w.astype("f4")
    counted = (np.abs(flips) >= np.abs(w.sum(axis=0))).mean(axis=0)
    slack = 0.05 * counted + 4 * np.sqrt((counted + 1 / draws) / draws)
    reference.assert_rate(np.abs(corr_test(x, y).pvalue - counted) < slack, 0.95, 1, errors=0)


@pytest.mark.filterwarnings("ignore:A series only rises")
@pytest.mark.parametrize("options", [{}, {"statistic": "spearman"}, {"trend": "ct", "period": 4}])
def test_a_batch_is_its_pairs_one_by_one_in_either_order(rng, options):
    x, y = (np.hstack([make(rng, 60, 2) for make in EVERY_KIND.values()]) for _ in "xy")
    x[rng.random(x.shape) < np.linspace(-0.1, 0.1, x.shape[1])] = np.nan
    batch = corr_test(x, y, **options)
    each = [corr_test(b, a, **options) for a, b in zip(x.T, y.T, strict=True)]
    np.testing.assert_allclose(batch.pvalue, [one.pvalue for one in each], rtol=1e-4)
    np.testing.assert_allclose(
        np.transpose(batch.confidence_interval()),
        [one.confidence_interval() for one in each],
        atol=1e-4,
    )


def test_threads_change_nothing(rng):
    x, y = (reference.ar1(rng, 64, 0.7, 17_000) for _ in "xy")
    np.testing.assert_allclose(
        corr_test(x, y).pvalue[-2000:], corr_test(x[:, -2000:], y[:, -2000:]).pvalue, rtol=1e-5
    )


def test_spearman_is_scipys_with_ties_and_ignores_monotone_changes(rng):
    x, y = processes.related(rng, 80, 1, 0.6, 0.4)
    x, y = x.round().ravel(), y.ravel()
    result = corr_test(x, y, statistic="spearman", trend="ct")
    assert corr_test(x, y, statistic="spearman").statistic == pytest.approx(
        stats.spearmanr(x, y)[0]
    )
    of_ranks = corr_test(stats.rankdata(x), stats.rankdata(y), trend="ct")
    assert result.statistic == pytest.approx(of_ranks.statistic)
    assert tuple(result) == tuple(corr_test(np.exp(x), y**3, statistic="spearman", trend="ct"))
    assert "Spearman" in result.summary()


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_pvalue_critical_value_and_interval_agree(rng, alternative):
    x, y = (np.hstack([make(rng, 50, 8) for make in EVERY_KIND.values()]) for _ in "xy")
    result = corr_test(x, y, alternative=alternative)
    r, bound = result.statistic, result.critical_value(0.2)
    beyond = {"two-sided": np.abs(r) > bound, "greater": r > bound, "less": r < bound}[alternative]
    low, high = result.confidence_interval(0.8)
    assert beyond.sum() > 8 and (low <= r).all() and (r <= high).all()
    np.testing.assert_array_equal(result.pvalue < 0.2, beyond)
    np.testing.assert_array_equal((low > 0) | (high < 0), beyond)


def test_the_interval_ends_where_random_flips_reject(rng):
    x, y = (v.ravel() for v in processes.related(rng, 70, 1, 0.5, 0.7))
    a, b = (dct(stats.zscore(v), norm="ortho") for v in (x, y))
    signs = rng.integers(0, 2, (200_000, 70)) * 2.0 - 1
    for rho in corr_test(x, y).confidence_interval(0.9):
        w = a * b - rho * (a * a + b * b) / 2
        reference.assert_rate(np.abs(signs @ w) >= abs(w.sum()), 0.1)


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@given(st.integers(0, 10**6), st.integers(8, 70), st.sampled_from(list(EVERY_KIND)), st.booleans())
def test_units_and_signs_change_nothing(seed, n, name, rounded):
    x, y = EVERY_KIND[name](np.random.default_rng(seed), n, 2).T
    x = x.round(1) + np.eye(n)[0] / 64 if rounded else x
    result, other = corr_test(x, y), corr_test(-4 * x, y / 1024)
    assert 0 < result.pvalue <= 1 and other.statistic == pytest.approx(-result.statistic)
    assert other.pvalue == pytest.approx(result.pvalue, rel=1e-4)
    low, high = result.confidence_interval()
    assert -1 <= low <= result.statistic <= high <= 1


@pytest.mark.filterwarnings("ignore:A series is an exact line")
@pytest.mark.parametrize(
    "make",
    [np.arange, lambda n: np.arange(n) % 2, lambda n: np.arange(n) % 4, lambda n: np.eye(n)[3]],
)
@pytest.mark.parametrize("n", [24, 50, 400])
def test_a_pure_trend_cycle_or_spike_in_both_is_no_evidence(make, n):
    result = corr_test(make(n), 2.0 * make(n))
    assert result.statistic == pytest.approx(1) and result.pvalue > 0.05


def test_a_million_values_with_a_trend_and_a_cycle(rng):
    t = np.arange(10**6)
    x, y = rng.normal(size=(2, len(t))) + t / 10**5 + np.sin(2 * np.pi * t / 24)
    result = corr_test(x, y)
    assert result.pvalue > 0.001 and "a shared cycle of about 24 steps" in result.allowed_for
    assert len(pickle.dumps(result)) < 10_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "kendall"}, "statistic must be one of"),
        ({"trend": "n"}, "trend must be one of 'c', 'ct'"),
        ({"period": 12}, "period=12 needs at least 36"),
    ],
)
def test_bad_options_are_refused(rng, options, message):
    with pytest.raises(ValueError, match=message):
        critcorr.corr_test(*rng.normal(size=(2, 30)), **options)
