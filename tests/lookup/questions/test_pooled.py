import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reference import ar1, assert_rate, long_runs

import critcorr
from critcorr import pooled_test

T = np.arange(60)[:, None]
UNRELATED = {
    "independent": lambda rng: ar1(rng, 60, 0.6, 20),
    "moving together": lambda rng: ar1(rng, 60, 0.6, 20) + 2 * ar1(rng, 60, 0.6, 1),
    "walks": lambda rng: ar1(rng, 60, 1, 20) + ar1(rng, 60, 1, 1),
    "a weak season": lambda rng: ar1(rng, 60, 0.3, 100) + 0.4 * np.sin(T * np.pi / 6),
    "a weak trend": lambda rng: ar1(rng, 60, 0.3, 100) + T / 60,
    "a weak trend in 20 values": lambda rng: ar1(rng, 20, 0, 20) + T[:20] / 15,
    "rain": lambda rng: rng.gamma(0.5, 8, (90, 150)) * (rng.random((90, 150)) < 0.2),
    "counts": lambda rng: rng.poisson(0.3, (100, 300)),
    "short spans": lambda rng: np.where(
        abs(T - rng.integers(20, 40, 20)) < 20, ar1(rng, 60, 0.6, 20), np.nan
    ),
}
# They need the sums by time, those by period, the line's removal, and weights that ignore r.
QUICK = ["moving together", "a weak season", "a weak trend in 20 values", "rain"]


@pytest.mark.filterwarnings("ignore:The p-value is NaN")  # At a site with very few showers.
@pytest.mark.parametrize("kind", [*QUICK, *long_runs(*sorted(UNRELATED.keys() - QUICK))])
def test_the_level_holds(rng, kernels, kind):
    p = [pooled_test(UNRELATED[kind](rng), UNRELATED[kind](rng)).pvalue for _ in range(200)]
    assert_rate(np.less(p, 0.05), 0.02, 0.05, errors=3)


def test_a_weak_relation_is_found_and_its_interval_covers(rng, kernels):
    each = (ar1(rng, 60, 0.6, 20) for _ in range(200))
    found = [pooled_test(x, 0.1 * x + ar1(rng, 60, 0.6, 20)) for x in each]
    p, ends = (
        np.array([r.pvalue for r in found]),
        np.array([r.confidence_interval() for r in found]),
    )
    assert_rate(p < 0.05, 0.85, errors=3)
    assert_rate((ends[:, 0] > 0.0995) | (ends[:, 1] < 0.0995), 0, 0.05, errors=3)
    np.testing.assert_array_equal((ends[:, 0] > 0) | (ends[:, 1] < 0), p < 0.05)


@pytest.fixture
def sites(rng):
    x = pd.DataFrame(ar1(rng, 60, 0.5, 6), columns=list("abcdef"))
    return x, 0.4 * x + ar1(rng, 60, 0.5, 6)


def test_one_identical_site_does_not_decide_r(rng):
    x, y = rng.normal(size=(2, 100, 20))
    y[:, 0] = x[:, 0]
    assert pooled_test(x, y).statistic == pytest.approx(1 / 20, abs=4 / 2000**0.5)


def test_copies_of_a_site_add_nothing(sites):
    once, thrice = pooled_test(*sites), pooled_test(*(np.tile(v, 3) for v in sites))
    assert (thrice.statistic, thrice.pvalue) == pytest.approx((once.statistic, once.pvalue), 1e-3)


def test_the_statistic_is_the_mean_r_and_local_is_corr_test(sites):
    x, y = sites
    x.iloc[:20, 0] = np.nan
    result = pooled_test(x, y)
    expected = np.average(x.corrwith(y), weights=x.count() - 2)
    assert result.statistic == pytest.approx(expected)
    np.testing.assert_array_equal(result.local.pvalue, critcorr.corr_test(x, y).pvalue)
    assert [label.get_text() for label in result.plot().get_yticklabels()] == list(x)
    flipped = pooled_test(x, -y, alternative="less")
    assert flipped.pvalue == pytest.approx(result.pvalue / 2, rel=1e-3)


def test_any_layout_and_any_chunks_give_the_same(sites):
    expected = pooled_test(*sites).pvalue
    x, y = (xr.DataArray(v.to_numpy(), dims=("time", "site")) for v in sites)
    assert pooled_test(x.chunk(site=2), y, dim="time").pvalue == pytest.approx(expected, rel=1e-4)
    assert pooled_test(x.values.T, y.values.T, axis=1).pvalue == pytest.approx(expected, rel=1e-4)


def test_sites_with_no_answer_are_named_and_left_out(sites):
    x, y = sites
    with pytest.warns(critcorr.ConstantInputWarning, match=r"1 of 6 sites \('f'\)"):
        result = pooled_test(x.assign(f=1), y)
    assert result.n_sites == 5
    assert result.pvalue == pytest.approx(pooled_test(x.iloc[:, :5], y.iloc[:, :5]).pvalue, 1e-4)
    with pytest.warns(critcorr.ConstantInputWarning):
        assert np.isnan(pooled_test(0 * x, y).pvalue)
    with pytest.raises(ValueError, match="use corr_test"):
        pooled_test(x.a, y.a)
