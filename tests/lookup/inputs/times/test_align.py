"""align="mean" and align="interpolate"."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reference import ar1, assert_rate

import critcorr
from benchmarks import processes
from critcorr import corr_test


def series(rng, start, end, step):
    index = pd.date_range(start, end, freq=step)
    return pd.Series(rng.normal(size=len(index)), index)


@pytest.mark.parametrize(
    ("fine", "coarse", "end"),
    [
        ("MS", "YE", "2030-12-31"),
        ("ME", "QS", "2010-12-31"),
        ("QS", "YS", "2030-12-31"),
        ("D", "MS", "2004-12-31"),
        ("B", "ME", "2004-12-31"),
        ("D", "W", "2001-12-30"),
        ("h", "D", "2001-02-28 23:00"),
        ("10min", "6h", "2001-01-09 23:50"),
    ],
)
def test_means_are_those_of_pandas(rng, fine, coarse, end):
    x = series(rng, "2001-01-01", end, fine)
    means = x.resample(coarse).mean()
    y = means + means.std() * rng.normal(size=len(means))
    result = corr_test(x, y, align="mean")
    assert tuple(result) == pytest.approx(tuple(corr_test(means, y)))
    assert tuple(corr_test(y, x, align="mean", lag=-1)) == pytest.approx(
        tuple(corr_test(means, y, lag=1))
    )
    assert (result.alignment.n_x, result.alignment.n_y, result.n) == (len(x), len(y), len(y))


def test_incomplete_periods_are_left_out_and_counted(rng):
    x, y = series(rng, "1980-02", "2020-11", "MS"), series(rng, "1970", "2030", "YS")
    x["1990-01":"1990-02"], x["2000-01":"2000-03"] = np.nan, np.nan
    result = corr_test(x, y, align="mean")
    means = x["1981":"2019"].resample("YS").mean().mask(lambda s: s.index.year == 2000)
    assert result.statistic == pytest.approx(means.corr(y))
    assert result.alignment[:6] == ("mean", "1981", "2019", "1 year", 38 * 12 - 2, 38)
    assert "80% of its values (one, if uneven): 1 within the span did not" in result.notes[0]


def test_a_lazy_field_is_averaged_like_its_series(rng):
    index = series(rng, "1980", "2019", "YS")
    months = xr.date_range("1980", periods=480, freq="MS", calendar="360_day", use_cftime=True)
    field = xr.DataArray(rng.normal(size=(480, 3)), {"time": months, "place": range(3)})
    result = corr_test(index, field.chunk(place=1), dim="time", align="mean")
    means = field.values.reshape(40, 12, 3).mean(axis=1)
    np.testing.assert_allclose(result.pvalue, corr_test(index.values, means).pvalue, rtol=1e-5)


def test_interpolation_is_numpys_on_a_grid_as_coarse_as_the_sparser_record(rng):
    x, y = (
        pd.Series(ar1(rng, n, 0.5), np.cumsum(rng.uniform(1, 3, n)) * 300 / n) for n in (300, 60)
    )
    done = (result := corr_test(x, y, align="interpolate")).alignment
    grid = np.linspace(float(done.start), float(done.end), result.n)
    assert float(done.step) >= 0.97 * np.diff(y.index).mean() and result.n <= done.n_y <= 60
    assert grid[0] == pytest.approx(y.index[0], rel=1e-5) and grid[-1] <= min(
        x.index[-1], y.index[-1]
    )
    expected = np.corrcoef([np.interp(grid, v.index, v) for v in (x, y)])[0, 1]
    assert result.statistic == pytest.approx(expected, abs=1e-3)
    assert f"from {done.start} to {done.end} in steps of {done.step}" in " ".join(
        result.summary().split()
    )


def test_a_long_gap_is_not_bridged(rng):
    x, y = (pd.Series(rng.normal(size=200), np.arange(200) + shift) for shift in (0, 0.4))
    y.iloc[100:110] = np.nan
    with pytest.warns(
        critcorr.GapWarning, match="y has gaps.*from 99.4 to 110.4; the 11 grid times"
    ):
        assert corr_test(x, y, align="interpolate").n_dropped == 11


def test_ages_run_backward_and_their_units_agree(rng):
    cause = rng.normal(size=103)
    x = pd.Series(cause[3:][::-1], pd.Index(np.arange(100) * 500, name="age_yrBP"))
    y = pd.Series(cause[:-3][::-1], pd.Index(np.arange(100) / 2, name="Age (ka)"))
    for align in (None, "interpolate", "mean"):
        assert corr_test(x, y, lag=3, align=align).statistic == pytest.approx(1)


def test_align_needs_times(rng):
    x, y = rng.normal(size=(2, 20))
    for given in ((x, y), (pd.Series(x, map(str, range(20))), y)):
        with pytest.raises(ValueError, match="align needs times"):
            corr_test(*given, align="mean")
    with pytest.raises(ValueError, match="align must be one of"):
        corr_test(x, y, align="nearest")


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@pytest.mark.parametrize(
    ("same", "align"), [(False, "interpolate"), (True, "interpolate"), (True, None)]
)
def test_size_on_uneven_times(rng, kernels, same, align):
    p = []
    for _ in range(40):
        first = processes.uneven_times(rng, 120)
        times = first, first if same else processes.uneven_times(rng, 90) * 4 / 3
        x, y = (pd.DataFrame(processes.continuous_ar1(rng, t, 100, 0.8), t) for t in times)
        p.append(corr_test(x, y, align=align).pvalue)
    assert_rate(np.array(p) < 0.05, *((0.03, 0.07) if same else (0.04, 0.065)), errors=2)


@pytest.mark.filterwarnings("ignore::critcorr.GapWarning")
@pytest.mark.parametrize("rho", [-0.9, -0.5, 0.9, 1])
def test_size_with_a_fifth_missing(rng, rho):
    x, y = (ar1(rng, 100, rho, 4000) for _ in "xy")
    x[rng.random(x.shape) < 0.2] = np.nan
    assert_rate(corr_test(x, y).pvalue < 0.05, 0.03, 0.07, errors=2)
