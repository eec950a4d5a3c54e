"""`linregress`."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import statsmodels.api as sm
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from reference import ar1, assert_rate

import critcorr
from critcorr import corr_test, linregress

T = np.arange(120.0)


@pytest.fixture
def pair(rng):
    x = ar1(rng, 120, 0.7) + 5
    return x, 3 + 0.5 * x + ar1(rng, 120, 0.7)


def test_it_unpacks_as_scipys(pair):
    result, theirs = linregress(*pair), scipy.stats.linregress(*pair)
    *line, p, stderr = result
    low, high = result.confidence_interval()
    assert line == pytest.approx(theirs[:3]) and p == corr_test(*pair).pvalue == result[3]
    assert stderr == pytest.approx((high - low) / 2 / 1.96) and len(result) == 5
    assert pickle.loads(pickle.dumps(result)).confidence_interval(
        0.8
    ) == result.confidence_interval(0.8)


@pytest.mark.parametrize(
    "options",
    [
        {"trend": "ct"},
        {"period": 12},
        {"prewhiten": True},
        {"band": (4, 30)},
        {"lag": 0, "covariates": np.cos(T**2)},
        {"alternative": "greater"},
        {"alternative": "less"},
    ],
)
@pytest.mark.parametrize("level", [0.95, 0.8])
def test_it_covers_under_each_option(rng, options, level):
    x, own = (ar1(rng, 120, 0.7, 1000) for _ in "xy")
    y, x[40] = 0.5 * x + own, np.nan
    low, high = linregress(x, y, **options).confidence_interval(level)
    assert_rate((low > 0.5) | (high < 0.5), (1 - level) / 4, 1 - level, errors=3)


def test_for_independent_values_it_is_little_wider_than_the_ordinary_one(rng):
    x, y = rng.normal(size=(2, 200, 150))
    ordinary = [scipy.stats.linregress(a, b).stderr for a, b in zip(x.T, y.T, strict=True)]
    assert 1 < np.median(linregress(x, y).stderr / ordinary) < 1.15


def test_it_is_the_coefficient_of_a_multiple_regression(pair, rng):
    (x, y), z = pair, rng.normal(10, 2, (120, 2))
    result = linregress(x + z[:, 0], y + z[:, 1], covariates=z, trend="ct")
    fit = sm.OLS(y + z[:, 1], sm.add_constant(np.c_[x + z[:, 0], z, T - T.mean()])).fit()
    assert (result.intercept, result.slope) == pytest.approx(fit.params[:2])


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.integers(8, 80),
    st.sampled_from([0, 0.9, 1]),
    st.sampled_from([0, 0.3]),
)
def test_zero_is_left_out_just_when_the_test_rejects(seed, n, rho, trend):
    rng = np.random.default_rng(seed)
    x, y = (ar1(rng, n, rho, 8) + trend * np.arange(n)[:, None] for _ in "xy")
    result = linregress(x, y + 0.3 * x)
    low, high = result.confidence_interval()
    assert (((low > 0) | (high < 0)) == (result.pvalue < 0.05)).all()
    assert ((low <= result.slope) & (result.slope <= high)).all()


@pytest.mark.parametrize(("a", "b"), [(1e-7, 3e5), (-37.1, 0.3), (1e90, 1e-90)])
def test_units_only_scale_it(pair, a, b):
    plain, scaled = linregress(*pair), linregress(a * pair[0], b * pair[1])
    assert (scaled.slope * a / b, scaled.stderr * abs(a / b)) == pytest.approx(
        (plain.slope, plain.stderr), rel=1e-2
    )


@pytest.mark.parametrize(
    ("rho", "shape", "size"),
    [(0, 0, 1500), (1, 0, 1500), (0.5, T / 10, 200), (0.5, 4.0 * (T > 70), 200)],
)
def test_coverage(rng, rho, shape, size):
    x, own = (ar1(rng, 120, rho, size) + np.reshape(shape, (-1, 1)) for _ in "xy")
    low, high = linregress(x, 2 * x + own).confidence_interval()
    assert_rate((low > 2) | (high < 2), 0.02, 0.07, errors=2)
    assert np.median(high - low) < 3


def test_a_shared_trend_widens_it_and_the_advice_helps(rng):
    x, own = ar1(rng, 120, 0.3, 2).T + T / 3
    result = linregress(x, 2 * x + own)
    assert "The interval is wide" in result.notes[-1] and "trend='ct'" in result.notes[-1]
    assert linregress(x, 2 * x + own, trend="ct").stderr < result.stderr / 2


def test_a_smooth_curve_has_an_unbounded_slope_and_the_advice_helps(pair):
    x, y = np.log(T + 30), pair[1] + 10 * np.log(T + 30)
    result = linregress(np.c_[x, pair[0]], y)
    assert np.isinf(result.stderr).tolist() == [True, False]
    note = linregress(np.c_[x, -x], y).notes[-1]
    assert "unbounded in 2 of 2" in note and "fixed=True" in note
    assert linregress(x, y, fixed=True).stderr < 2


def test_odd_input_gets_what_corr_test_gives_it(pair):
    x, y = pair
    with pytest.raises(ValueError, match="needs at least 8"):
        linregress(x[:7], y[:7])
    with pytest.warns(critcorr.ConstantInputWarning):
        assert np.isnan(list(linregress(0 * x, y))).all()
    assert linregress(x, 2 * x + 1).confidence_interval() == pytest.approx((2, 2))
    x[30:60] = np.nan
    with pytest.warns(critcorr.GapWarning):
        assert linregress(x, y).n_dropped == 30


def test_a_map_is_its_cells(pair, rng):
    x, values = pair[0], pair[1][:, None, None] + rng.normal(size=(120, 3, 4))
    values[:, 0, 0] = np.nan
    field = xr.DataArray(values, {"time": T, "lat": range(3), "lon": range(4)})
    for given_field in (field, field.chunk(lat=1)):
        result = linregress(x, given_field, dim="time")
        cell = linregress(x, values[:, 2, 1]).confidence_interval(0.9)
        assert [float(v[2, 1]) for v in result.confidence_interval(0.9)] == pytest.approx(
            cell, rel=1e-2
        )
    assert result.slope.dims == ("lat", "lon") and result.to_frame().slope.count() == 11
    assert result.plot(Figure().subplots()) and "unbounded" in result.summary()


def test_the_flag(cli, pair, tmp_path):
    pd.DataFrame(dict(zip("ab", pair, strict=True))).to_csv(path := tmp_path / "a.csv", index=False)
    fields = json.loads(cli("corr", path, "--slope", "--json", "--plot", tmp_path / "a.png")[1])
    result = linregress(*pair)
    assert [
        fields[k] for k in ["slope", "intercept", "rvalue", "pvalue", "stderr"]
    ] == pytest.approx(list(result))
    assert fields["confidence_interval"] == pytest.approx(result.confidence_interval())
    assert cli("corr", path, "--slope")[1].startswith(f"The slope is {result.slope:.4g}")
    assert "not their ranks" in cli("corr", path, "--slope", "--statistic", "spearman")[2]


@pytest.mark.parametrize("slope", [0, 1])
def test_a_large_batch_allows_for_shapes_too(rng, slope):
    x, own = (ar1(rng, 120, 0.4, 150) + 4.0 * (T > 70)[:, None] for _ in "xy")
    low, high = linregress(x, slope * x + own).confidence_interval()
    assert_rate((low > slope) | (high < slope), 0.02, 0.07, errors=2)
