import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from reference import ar1, assert_rate
from scipy.fft import dct, idct

import critcorr
from benchmarks import processes
from critcorr import corr_test, lag_test

MONTHS = pd.period_range("2000", periods=150, freq="M")


@pytest.fixture
def pair(rng):
    """x leads y by three months."""
    cause = ar1(rng, 153, 0.6)
    return pd.Series(cause[3:], MONTHS), pd.Series(cause[:-3] + ar1(rng, 150, 0.6), MONTHS)


@pytest.mark.filterwarnings("ignore::critcorr.AlignmentWarning")
@pytest.mark.parametrize("lag", [-7, 3, 40])
def test_a_lag_is_a_shift_in_time_not_in_rows(pair, lag):
    x, y = pair[0].drop(MONTHS[[20, 21, 60]])[:-30], pair[1].drop(MONTHS[[90]])[15:]
    expected = x.corr(y.set_axis(y.index - lag))
    assert corr_test(x, y, lag=lag).statistic == pytest.approx(expected)
    assert lag_test(x, y, [lag]).statistic == pytest.approx(expected)


@pytest.mark.parametrize(
    "options",
    [{}, {"statistic": "spearman", "period": 12}, {"covariates": np.sin(np.arange(150) ** 2)}],
)
def test_every_lag_is_corr_test_and_the_best_is_found(pair, options):
    result = lag_test(*pair, 6, **options)
    frame = result.to_frame()
    each = np.array([tuple(corr_test(*pair, lag=lag, **options)) for lag in range(-6, 7)])
    np.testing.assert_allclose(frame[["statistic", "pvalue"]], each, rtol=1e-5)
    assert (result.lag, result.pvalue, result.resolution) == (3, 0.001, 0.001)
    assert (frame.pvalue_adjusted >= frame.pvalue).all() and result.statistic == frame.statistic[3]
    assert "x leads y by 3 months" in result.summary()
    assert "y leads x by 3 months" in lag_test(*pair[::-1], 6, **options).summary()


def test_against_a_naive_resampling(rng):
    x, y = ar1(rng, 80, 0.7, 2).T

    def best(series):
        pairs = (
            (series[..., max(-k, 0) : 80 - max(k, 0)], y[max(k, 0) : 80 + min(k, 0)])
            for k in range(-5, 6)
        )
        return np.max(
            [np.abs(critcorr.pearsonr(a, b, axis=-1, check=False).statistic) for a, b in pairs],
            axis=0,
        )

    copies = idct(dct(x - x.mean()) * rng.choice([-1, 1], (20_000, 80)))
    result = lag_test(x, y, 5, n_resamples=99_999)
    assert_rate(best(copies) >= best(x), result.pvalue, errors=4.5)


def test_resampling_is_reproducible_and_takes_a_generator(rng):
    x, y = rng.normal(size=(2, 60))
    p = [
        lag_test(x, y, 4, rng=seed).pvalue for seed in (None, None, 1, np.random.default_rng(1), 2)
    ]
    assert p[0] == p[1] and p[2] == p[3] != p[4]
    assert lag_test(x, x, 4, n_resamples=19).pvalue == 0.05


def test_one_sided_searches(pair):
    x, y = pair
    assert lag_test(x, -y, 6, alternative="less").lag == 3
    assert lag_test(x, -y, range(1, 6), alternative="greater").pvalue > 0.5


@pytest.mark.parametrize("lazy", [False, True])
def test_a_map_of_best_lags(pair, rng, lazy):
    x = pair[0].to_timestamp().rename_axis("time")
    values = np.array([np.roll(x, k) for k in (-2, 0, 1, 4, 4, 4)]) + 0.3 * rng.normal(
        size=(6, 150)
    )
    values[4], values[5, ::9] = np.nan, np.nan
    field = xr.DataArray(
        values.reshape(2, 3, 150), {"lat": [0, 1], "lon": [5, 6, 7], "time": x.index}
    )
    given = field.chunk(lon=2, time=50) if lazy else field
    result = lag_test(x, given, 5, dim="time")
    np.testing.assert_array_equal(result.lag.sel(lon=[5, 6, 7]), [[-2, 0, 1], [4, np.nan, 4]])
    np.testing.assert_array_equal(lag_test(given, x, 5, dim="time").lag, -result.lag)
    alone = lag_test(x.values, values[5], 5).to_frame()
    np.testing.assert_allclose(result.to_frame().loc[(1, 7)], alone, rtol=1e-5)
    with pytest.raises(ValueError, match="single pair"):
        result.plot()


def test_the_bands_are_where_the_pvalues_cross(pair):
    result = pickle.loads(pickle.dumps(lag_test(*pair, 12)))
    axes, frame = result.plot(Figure().subplots()), result.to_frame()
    for band, p in zip(axes.collections, (frame.pvalue_adjusted, frame.pvalue), strict=True):
        inside = band.get_paths()[0].contains_points(frame[["lag", "statistic"]][1:-1])
        assert 0 < inside.sum() < len(inside)
        np.testing.assert_array_equal(inside, p[1:-1] > 0.05)


@pytest.mark.parametrize(
    ("lags", "options", "message"),
    [
        (-1, {}, "lags must be a whole number"),
        ([], {}, "lags must hold 1 to"),
        ([0.5], {}, "each of lags must be a whole number"),
        (145, {}, "at a lag of -143 the series share 7 times"),
        (3, {"n_resamples": 5}, "at least 19"),
        (3, {"rng": "seed"}, "rng must be"),
    ],
)
def test_refusals(pair, lags, options, message):
    with pytest.raises(ValueError, match=message):
        lag_test(*pair, lags, **options)


@pytest.mark.filterwarnings("ignore::critcorr.AlignmentWarning")
def test_uneven_times_need_a_grid(rng):
    x = pd.Series(rng.normal(size=50), np.cumsum(rng.uniform(1, 2, 50)))
    with pytest.raises(ValueError, match="align='interpolate'"):
        lag_test(x, x, 2)
    assert lag_test(x, x, 2, align="interpolate").lag == 0


def test_a_constant_series_has_no_best_lag(pair):
    with pytest.warns(critcorr.ConstantInputWarning):
        result = lag_test(0 * pair[0], pair[1], 2)
    assert np.isnan([result.lag, result.pvalue]).all() and "constant" in result.summary()


@pytest.mark.parametrize(
    "name", ["AR(1) 0.9", "random walk", "a weekday pattern", "a seasonal variance"]
)
def test_size(rng, name):
    x, y = ((processes.ALL | processes.SHARED)[name](rng, 70, 700) for _ in "xy")
    assert_rate(lag_test(x, y, 3, n_resamples=99).pvalue <= 0.05, 0.035, 0.07, errors=2)
