"""`compare_test`, against a naive sum, Williams' test and simulation."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from reference import ar1, assert_rate
from scipy import stats

import critcorr
from benchmarks.peers import williams
from critcorr import compare_test, corr_test

MONTHS = pd.date_range("1990", periods=120, freq="MS", name="time")


@pytest.fixture
def frame(rng):
    seen, one, other, z = ar1(rng, 120, 0.5, 4).T
    return pd.DataFrame({"a": seen + 0.6 * one, "b": seen + other, "obs": seen, "z": z}, MONTHS)


def test_the_variance_is_bartletts_sum(frame):
    v, n = stats.zscore(frame[["a", "b", "obs"]].to_numpy()), 120
    lagged = np.array([v[k:].T @ v[: n - k] / (n - k) for k in range(25)])
    weights = np.r_[1, 2 * (1 - np.arange(1, 25) / n)]
    of_means = np.tensordot(weights, lagged + lagged.mT, 1) / 2 / (n - weights.sum())
    sizes, axes = np.linalg.eigh(of_means)
    lagged += axes @ np.diag(sizes.clip(0)) @ axes.T
    lagged /= np.sqrt(np.outer(*[np.diag(lagged[0])] * 2))
    forms = []
    for k in (0, 1):
        r, form = lagged[0, k, 2], np.zeros((3, 3))
        form[k, 2] = form[2, k] = 0.5
        form[k, k] = form[2, 2] = -r / 2
        forms.append((np.arctanh(v[:, k] @ v[:, 2] / n), form / (1 - r * r)))
    form = forms[0][1] - forms[1][1]
    terms = [2 * np.trace(form @ c @ form @ c.T) * (1 - k / n) for k, c in enumerate(lagged)]
    count = n * terms[0] / (2 * sum(terms) - terms[0])
    t = (forms[0][0] - forms[1][0]) / np.sqrt(terms[0] / (count - 3))
    result = compare_test((frame.a, frame.obs), (frame.b, frame.obs))
    assert result.pvalue == pytest.approx(2 * stats.t.sf(abs(t), count - 3))


def test_for_independent_values_it_is_nearly_williams_test(rng):
    seen, one, other = rng.normal(size=(3, 2000, 50))
    ours = compare_test((seen + one, seen), (seen + other, seen)).pvalue
    usual = williams(seen + one, seen + other, seen)
    np.testing.assert_allclose(stats.norm.isf(ours / 2), stats.norm.isf(usual / 2), rtol=0.2)


@pytest.mark.parametrize(("rho", "most"), [(0, 0.05), (0.6, 0.06)])
def test_level_power_and_coverage(rng, rho, most):
    seen, one, other = (ar1(rng, 100, rho, 2000) for _ in range(3))
    assert_rate(compare_test((seen + one, seen), (seen + other, seen)).pvalue < 0.05, 0.04, most)
    assert_rate(compare_test((seen + one, seen), 0.5**0.5).pvalue < 0.05, 0.04, most)
    better = compare_test((seen + one / 2, seen), (seen + other, seen))
    (low, high), truth = better.confidence_interval(), 0.8**0.5 - 0.5**0.5
    assert_rate(better.pvalue < 0.05, 0.88, 1 - 1e-3)
    assert_rate((low > truth) | (high < truth), 0.03, most)


@given(st.integers(0, 10**6), st.integers(8, 60), st.sampled_from(["two-sided", "greater", "less"]))
def test_swapping_the_pairs_and_the_interval_agree(seed, n, alternative):
    a, b, c, d = np.random.default_rng(seed).normal(size=(4, n, 20))
    result = compare_test((a + b, b), (c, d), alternative=alternative)
    other = {"greater": "less", "less": "greater"}.get(alternative, alternative)
    swapped = compare_test((d, c), (b, a + b), alternative=other)
    np.testing.assert_allclose(swapped.pvalue, result.pvalue, rtol=1e-6)
    low, high = result.confidence_interval()
    assert ((low <= result.statistic) & (result.statistic <= high)).all()
    np.testing.assert_array_equal((low < 0) & (high > 0), result.pvalue >= 0.05)


@pytest.mark.parametrize(
    "options",
    [{}, {"trend": "ct"}, {"period": 12}, {"covariates": "z"}, {"months": ("JJA", "SON")}],
)
def test_both_correlations_use_the_times_that_all_have(frame, options):
    options = options | ({"covariates": frame.z[12:]} if "covariates" in options else {})
    frame.iloc[[14, 50], 1] = np.nan
    with pytest.warns(critcorr.AlignmentWarning):
        result = compare_test((frame.a, frame.obs), (frame.b[12:], frame.obs), **options)
    common = frame.where(frame.b.notna(), axis=0)[12:]
    each = [corr_test(common[name], common.obs, **options) for name in "ab"]
    assert (result.first, result.second) == pytest.approx([one.statistic for one in each])
    assert result.n == each[0].n and result.statistic == result.first - result.second


@pytest.mark.parametrize("chunks", [None, {"lat": 1}])
def test_fields_give_a_map_of_the_difference(rng, frame, chunks):
    obs, a, b = (
        xr.DataArray(rng.normal(size=(120, 2, 3)), {"time": MONTHS}, ["time", "lat", "lon"])
        for _ in range(3)
    )
    a, b[:, 0, 0], b[:9, 1, 1] = a + obs, np.nan, np.nan
    turned = b.transpose("lon", "time", "lat")
    for rival in (turned.chunk(chunks) if chunks else turned, frame.b):
        result = compare_test((a, obs), (rival, obs))
        one = b[:, 1, 1] if rival.ndim > 1 else rival
        own = compare_test((a[:, 1, 1], obs[:, 1, 1]), (one, obs[:, 1, 1]))
        assert (result.pvalue[1, 1], result.n[1, 1]) == pytest.approx((own.pvalue, own.n))
        assert np.isnan(result.statistic[0, 0]) == (rival.ndim > 1)
        assert result.plot(Figure().subplots()).collections[0].get_array().size == 6


def test_columns_keep_their_names_and_a_result_pickles(frame):
    result = pickle.loads(
        pickle.dumps(compare_test((frame[["a", "z"]], frame.obs), (frame.b, frame.obs)))
    )
    assert list(result.to_frame().index) == ["a", "z"] and result.statistic[1] < 0
    one = compare_test((frame.a, frame.obs), 0.5, alternative="greater")
    assert "r(a, obs)" in one.verdict() and one.confidence_interval().high == 0.5


def test_a_pair_does_not_differ_from_itself(frame):
    assert compare_test((frame.a, frame.obs), (3 * frame.a, frame.obs)).pvalue == 1


def test_a_missing_value_follows_the_policy(frame):
    frame.iloc[5, 1] = np.nan
    pairs = (frame.a, frame.obs), (frame.b, frame.obs)
    with pytest.warns(critcorr.NoAnswerWarning):
        assert np.isnan(compare_test(*pairs, nan_policy="propagate").pvalue)
    with pytest.raises(ValueError, match="NaN"):
        compare_test(*pairs, nan_policy="raise")


@pytest.mark.parametrize("cut", ["sliced", "masked", "arrays"])
def test_pairs_that_share_no_time_are_refused(frame, cut):
    early, late = frame[:50], frame[50:]
    if cut == "masked":
        early, late = early.reindex(MONTHS), late.reindex(MONTHS)
    pairs = [
        (v.a.to_numpy(), v.obs.to_numpy()) if cut == "arrays" else (v.a, v.obs)
        for v in (early, late)
    ]
    with pytest.raises(ValueError, match="change_test"):
        compare_test(*pairs)


@pytest.mark.parametrize("second", [1, -2.0, np.nan, True, "0.5", np.arange(120)])
def test_a_bad_second_argument_is_refused(frame, second):
    with pytest.raises((TypeError, ValueError), match=r"between -1 and 1|pair of series"):
        compare_test((frame.a, frame.obs), second)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    ("shape", "advice", "options"),
    [
        (np.arange(120) / 10, "trend='ct'", {"trend": "ct"}),
        (4 * np.sin(np.arange(120) * np.pi / 6), "period=12 ", {"period": 12}),
    ],
)
def test_a_shape_that_dominates_is_named_with_advice_that_works(
    frame, dated, shape, advice, options
):
    assert not compare_test((frame.a, frame.obs), (frame.b, frame.obs)).notes
    shaped = frame.add(shape, axis=0).set_axis(MONTHS if dated else range(120))
    pairs = (shaped.a, shaped.obs), (shaped.b, shaped.obs)
    assert advice in compare_test(*pairs).notes[0] and not compare_test(*pairs, **options).notes


def test_the_command(cli, frame, tmp_path):
    frame.to_csv(path := tmp_path / "f.csv")
    for versus, second in (("b", (frame.b, frame.obs)), ("0.5", 0.5)):
        args = "corr", path, "--x", "a", "--y", "obs", "--versus", versus
        found = json.loads(cli(*args, "--trend", "ct", "--json", "--plot", tmp_path / "p.png")[1])
        right = compare_test((frame.a, frame.obs), second, trend="ct")
        assert (found["statistic"], found["pvalue"]) == pytest.approx(tuple(right))
    assert "leave out --lag" in cli(*args, "--lag", 1)[2]
