"""corr_test on arrays. Its error rates are in test_calibration.py."""

import pickle

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import critcorr
from benchmarks import processes
from critcorr import corr_test

EVERY_KIND = processes.ALL | processes.SHARED | {"rain": processes.rain}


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


def test_spearman_is_scipys_with_ties_and_its_r_ignores_monotone_changes(rng):
    x, y = processes.related(rng, 80, 1, 0.6, 0.4)
    x, y = x.round().ravel(), y.ravel()
    result = corr_test(x, y, statistic="spearman", trend="ct")
    assert corr_test(x, y, statistic="spearman").statistic == pytest.approx(
        stats.spearmanr(x, y)[0]
    )
    of_ranks = corr_test(stats.rankdata(x), stats.rankdata(y), trend="ct")
    assert result.statistic == pytest.approx(of_ranks.statistic)
    assert result[0] == corr_test(np.exp(x), y**3, statistic="spearman", trend="ct")[0]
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
    np.testing.assert_array_equal((low >= 0) | (high <= 0), beyond)


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@given(st.integers(0, 10**6), st.integers(8, 70), st.sampled_from(list(EVERY_KIND)), st.booleans())
def test_units_and_signs_change_nothing(seed, n, name, rounded):
    x, y = EVERY_KIND[name](np.random.default_rng(seed), n, 2).T
    x = x.round(1) + np.eye(n)[0] / 64 if rounded else x
    result, other = corr_test(x, y), corr_test(-4 * x, y / 1024)
    assert other.statistic == pytest.approx(-result.statistic)
    assert other.pvalue == pytest.approx(result.pvalue, rel=1e-4, nan_ok=True)
    if np.isnan(result.pvalue):  # The fit takes all of a few showers.
        assert name == "rain" and "nothing is left" in result.cautions[0]
    else:
        low, high = result.confidence_interval()
        assert 0 < result.pvalue <= 1 and -1 <= low <= result.statistic <= high <= 1


@pytest.mark.parametrize(
    "make",
    [np.arange, lambda n: np.arange(n) % 2, lambda n: np.arange(n) % 4, lambda n: np.eye(n)[3]],
)
@pytest.mark.parametrize("n", [24, 50, 400])
def test_a_pure_trend_cycle_or_spike_in_both_has_no_answer(make, n):
    with pytest.warns(critcorr.NoAnswerWarning, match="nothing is left"):
        result = corr_test(make(n), 2.0 * make(n))
    assert result.statistic == pytest.approx(1) and np.isnan(result.pvalue)


def test_a_million_values_with_a_trend_and_a_cycle(rng):
    t = np.arange(10**6)
    x, y = rng.normal(size=(2, len(t))) + t / 10**5 + np.sin(2 * np.pi * t / 24)
    result = corr_test(x, y)
    assert result.pvalue > 0.001 and "a cycle of about 24 steps in both" in result.allowed_for
    assert len(pickle.dumps(result)) < 10_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "kendall"}, "statistic must be one of"),
        ({"trend": "n"}, "has no trend='n'"),
        ({"period": 12}, "period=12 needs at least 36"),
    ],
)
def test_bad_options_are_refused(rng, options, message):
    with pytest.raises(ValueError, match=message):
        critcorr.corr_test(*rng.normal(size=(2, 30)), **options)
