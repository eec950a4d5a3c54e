"""`months=`: one mean a year."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import critcorr
from critcorr import corr_test

TIMES = pd.date_range("1950", periods=480, freq="MS")
X, Y = (pd.Series(v, TIMES) for v in np.random.default_rng(2).normal(size=(2, 480)))
Y = X + Y


def seasons(series, first, length):
    """The naive means, by the year in which they end."""
    out = {}
    for year in range(series.index[0].year - 1, series.index[-1].year + 1):
        wanted = pd.period_range(f"{year}-{first}", periods=length, freq="M")
        own = series[series.index.to_period("M").isin(wanted)].dropna()
        if own.index.month.nunique() == length:
            out[wanted[-1].year] = own.mean()
    return pd.Series(out)


def same(result, expected):
    assert (result.n, *result) == pytest.approx((expected.n, *expected))


@given(st.integers(1, 12), st.integers(1, 12))
def test_any_run_of_months_gives_the_naive_means(first, length):
    months = [(first + k - 1) % 12 + 1 for k in range(length)]
    x, y = (seasons(v, first, length) for v in (X, Y))
    same(corr_test(X, Y, months=months, lag=1), corr_test(x, y, lag=1))


@pytest.mark.parametrize(
    "months",
    [
        "DJF",
        "djf",
        "Dec-Feb",
        "12,1,2",
        [1, 2, 12],
        ["Dec", "Jan", "February"],
        np.array([12, 1, 2]),
        ("DJF", (12, 1, 2)),
    ],
)
def test_spellings_of_a_season(months):
    result = corr_test(X, Y, months=months)
    same(result, corr_test(seasons(X, 12, 3), seasons(Y, 12, 3)))
    assert "39 means over December to February, and 2 incomplete" in result.notes[0]


@pytest.mark.parametrize(
    "months", ["J", "DFJ", (0, 1), 13, (1, 1), (), "", True, 1.5, ("DJF",) * 3]
)
def test_what_is_no_season_is_refused(months):
    with pytest.raises(ValueError, match="months must be"):
        corr_test(X, Y, months=months)


def test_a_season_with_a_missing_month_is_dropped_and_counted():
    x = X.mask(TIMES.isin(pd.to_datetime(["1960-01", "1970-07"])))
    for given_x in (x, x.dropna()):
        result = corr_test(given_x, Y, months="DJF")
        assert (result.n, result.n_dropped) == (38, 1) and "3 incomplete" in result.notes[0]
        assert result.statistic == pytest.approx(seasons(x, 12, 3).corr(seasons(Y, 12, 3)))
    with pytest.warns(critcorr.NoAnswerWarning, match="values are missing"):
        assert np.isnan(corr_test(x, Y, months="DJF", nan_policy="propagate").pvalue)
    assert corr_test(x, Y, months="MAM", nan_policy="propagate").n == 40


@pytest.mark.parametrize("step", ["D", "B", "6h", "W"])
def test_finer_data(rng, step):
    days = pd.date_range("1950", "1989-12-31 23:00", freq=step)
    x = pd.Series(rng.normal(size=len(days)), days)
    same(corr_test(x, Y, months="JJA"), corr_test(seasons(x, 6, 3), seasons(Y, 6, 3)))


def test_a_yearly_series_is_left_as_it_is():
    x, y = seasons(X, 12, 3), seasons(Y, 12, 3)
    starts = pd.date_range("1950-12", periods=39, freq="YS-DEC")
    for yearly in (
        y,
        y.set_axis(starts),
        y.set_axis(pd.period_range("1951", periods=39, freq="Y")),
    ):
        same(corr_test(X, yearly, months="DJF"), corr_test(x, y))


def test_quarters_serve_only_if_they_make_up_the_season():
    same(corr_test(X, Y.resample("QS").mean(), months="JAS"), corr_test(X, Y, months="JAS"))
    with pytest.raises(ValueError, match="periods do not make up those months"):
        corr_test(X, Y.resample("QS").mean(), months="JJA")


def test_every_test_takes_it(rng):
    x, y = seasons(X, 6, 3), seasons(Y, 6, 3)
    for test in (critcorr.scale_test, critcorr.linregress, critcorr.change_test):
        assert test(X, Y, months="JJA").pvalue == pytest.approx(test(x, y).pvalue)
    same(critcorr.pearsonr(X, Y, months="JJA", check=False), critcorr.pearsonr(x, y, check=False))
    assert critcorr.lag_test(X, Y.shift(12), 2, months="JJA").lag == 1
    frame = pd.DataFrame({"x": X, "y": Y})
    assert critcorr.pairwise(frame, months="JJA", check=False).statistic[0] == pytest.approx(
        x.corr(y)
    )
    assert critcorr.diagnose(X, Y, months="JJA").x == pytest.approx(critcorr.diagnose(x, y).x)
    model = xr.date_range("1950", periods=480, freq="MS", calendar="noleap", use_cftime=True)
    field = xr.DataArray(np.c_[Y, -Y], {"time": model, "cell": [0, 1]}).chunk(cell=1)
    local = critcorr.field_test(X, field, dim="time", months="JJA").local
    assert local.statistic.values == pytest.approx([x.corr(y), -x.corr(y)])


def test_a_covariate_is_taken_in_both_seasons(rng):
    z = pd.Series(rng.normal(size=480), TIMES)
    winter, summer = seasons(z, 12, 3), seasons(z, 6, 3)[1:]
    expected = corr_test(seasons(X, 12, 3), seasons(Y, 6, 3)[1:], covariates=[winter, summer])
    same(corr_test(X, Y, months=("DJF", "JJA"), covariates=z), expected)


def test_it_needs_dates():
    for pair in ((X.to_numpy(), Y.to_numpy()), (X.reset_index(drop=True),) * 2):
        with pytest.raises(ValueError, match="months needs"):
            corr_test(*pair, months="DJF")


@pytest.mark.parametrize("flag", ["DJF:JJA", "DJF,JJA", "12,1,2:Jun-Aug"])
def test_the_flag(cli, tmp_path, flag):
    pd.DataFrame({"x": X, "y": Y}).to_csv(path := tmp_path / "a.csv", index_label="date")
    for command in ("corr", "test"):
        out = cli(command, path, "--months", flag)[1]
        assert f"{seasons(X, 12, 3).corr(seasons(Y, 6, 3)):.5f}" in out and "1951 to 1989" in out


@pytest.mark.parametrize("flag", ["Jun,Jul", "6,7", "June-July", "jun, 7"])
def test_single_months_with_commas_are_one_season(cli, tmp_path, flag):
    pd.DataFrame({"x": X, "y": Y}).to_csv(path := tmp_path / "a.csv", index_label="date")
    out = cli("corr", path, "--months", flag)[1]
    assert f"{seasons(X, 6, 2).corr(seasons(Y, 6, 2)):.5f}" in out and "warning" not in out


def test_two_single_months_say_how_they_were_read(cli, tmp_path):
    with pytest.warns(critcorr.AlignmentWarning, match="months='June,August'.*'June-August'"):
        apart = corr_test(X, Y, months=("Jun", "Aug"))
    same(apart, corr_test(seasons(X, 6, 1), seasons(Y, 8, 1)))
    same(corr_test(X, Y, months=([6], [8])), apart)
    same(corr_test(X, Y, months="June,August"), corr_test(X, Y, months=(6, 8)))
    same(corr_test(X, Y, months="June-August"), corr_test(X, Y, months="JJA"))
    pd.DataFrame({"x": X, "y": Y}).to_csv(path := tmp_path / "a.csv", index_label="date")
    assert "--months June,August" in cli("corr", path, "--months", "6:8", "--json")[1]


def test_the_call_that_diagnose_advises_keeps_the_months():
    options = critcorr.diagnose(X, Y, months="JJA").options
    assert critcorr.pearsonr(X, Y, check=False, **options).n == 40


@pytest.mark.filterwarnings("ignore:the indexes are only partly shared")
def test_winters_named_by_both_years_say_how_they_were_dated(cli, tmp_path):
    winters = seasons(X, 12, 3)
    winters.index = [f"{year - 1}/{year % 100:02}" for year in winters.index]
    assert corr_test(winters, X, months="DJF").statistic == pytest.approx(1)
    paths = tmp_path / "a.csv", tmp_path / "b.csv"
    for series, path in zip((winters, X), paths, strict=True):
        series.to_csv(path, index_label="date", header=["v"])
    assert "dated by the year in which they end" in " ".join(
        cli("corr", *paths, "--months", "DJF")[1].split()
    )
