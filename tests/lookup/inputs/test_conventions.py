"""Agreement with pandas, xarray, SciPy and the CF conventions."""

import os
import subprocess
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import critcorr

pytestmark = pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")

MONTHS = pd.date_range("2000", periods=60, freq="MS")
LATITUDES = ["degrees_north", "degree_north", "degree_N", "degrees_N", "degreeN", "degreesN"]


@pytest.mark.parametrize(
    "offset",
    [
        *("CBME", "CBMS", "BME", "SME", "SMS", "W-WED", "QE-NOV", "BQS", "BYE-JUN"),
        pd.offsets.FY5253(weekday=5, startingMonth=1),
        pd.offsets.FY5253Quarter(weekday=5, startingMonth=1),
        *(name for name in ("HYE", "BHYE", "HYS") if hasattr(pd.offsets, "HalfYearEnd")),
    ],
    ids=str,
)
def test_means_meet_those_of_resample(rng, offset):
    days = pd.Series(rng.normal(size=7300), pd.date_range("1990", periods=7300))
    # A business month is taken as the calendar's, with which it shares 27 days in 30 or more.
    assert critcorr.corr_test(days, days.resample(offset).mean(), align="mean").statistic > 0.9


def test_business_days_fill_uneven_periods(rng):
    days = pd.bdate_range("2000", "2015")
    daily = pd.Series(rng.normal(size=len(days)).cumsum(), days)
    gaps = [28, 35, 63] * 8 + [2500, 450, 270, 590, 8, 630] + [35, 42, 91] * 6
    times = pd.Timestamp("2000-02-03") + pd.to_timedelta(np.cumsum(gaps), unit="D")
    rate = pd.Series(rng.normal(size=len(times)).cumsum(), times)
    assert critcorr.corr_test(rate, daily, align="mean").n >= 25
    assert "r " in str(critcorr.corr_test(rate, daily, align="interpolate").summary())


@pytest.fixture
def polar(rng):
    """An index, and a field that follows it near the pole."""
    grid = {"time": MONTHS, "lat": [55.0, 65, 75, 85], "lon": np.arange(0.0, 360, 10)}
    index = pd.Series(rng.normal(size=60), MONTHS)
    field = xr.DataArray(rng.normal(size=(60, 4, 36)), grid)
    field[:, -1] += 3 * index.to_numpy()[:, None]
    share = critcorr.field_test(index, field, weights=np.cos(np.radians(field.lat)))
    assert share.significant_share < 0.1  # It is a quarter of the cells.
    return index, field, share.significant_share


@pytest.mark.parametrize(
    "attrs", [*({"units": units} for units in LATITUDES), {"standard_name": "latitude"}], ids=str
)
def test_every_spelling_of_latitude_is_weighted(polar, attrs):
    index, field, share = polar
    field = field.rename(lat="yt_ocean")
    field.yt_ocean.attrs.update(attrs)
    assert critcorr.field_test(index, field).significant_share == pytest.approx(share)


def test_a_curvilinear_grid_is_weighted_by_area(polar):
    index, field, share = polar
    north, east = (v.to_numpy() for v in xr.broadcast(field.lat, field.lon))
    bent = xr.DataArray(field.to_numpy(), {"time": MONTHS}, ["time", "j", "i"]).assign_coords(
        nav_lat=(("j", "i"), north, {"units": "degrees_north"}),
        nav_lon=(("j", "i"), east, {"units": "degrees_east"}),
    )
    assert critcorr.field_test(index, bent).significant_share == pytest.approx(share, rel=0.01)


@pytest.mark.parametrize("test", [critcorr.corr_matrix, critcorr.pairwise])
def test_a_matrix_finds_the_time_dimension_of_an_array(rng, test):
    frame = pd.DataFrame(rng.normal(size=(60, 3)), MONTHS, list("abc"))
    array = xr.DataArray(frame.T.to_numpy(), {"site": list("abc"), "when": MONTHS})
    np.testing.assert_array_equal(test(array).pvalue, test(frame).pvalue)


def test_the_standard_calendar_is_julian_before_1582(rng):
    days = xr.date_range("1499-06-01", periods=800, calendar="standard", use_cftime=True)
    x, y = (xr.DataArray(values, {"time": days}) for values in rng.normal(size=(2, 800)))
    assert critcorr.corr_test(x, y, lag=1).n == 799


@pytest.mark.parametrize("even", [True, False])
def test_a_trend_along_ages_says_which_way_it_runs(rng, even):
    ages = np.arange(100.0) if even else np.sort(rng.uniform(0, 100, 100))
    result = critcorr.trend_test(
        pd.Series(rng.normal(size=100) / 100 - ages, pd.Index(ages, name="age_yr_BP"))
    )
    assert result.slope == pytest.approx(1, abs=0.01)
    assert "toward the present" in " ".join(str(result.summary()).split())


def test_a_season_with_gaps_does_not_bend_the_trend(rng):
    times = pd.date_range("2014-04", periods=43, freq="MS")
    y = 5 * np.cos(2 * np.pi * times.month / 12) - 0.8 * np.arange(43) / 12
    y = pd.Series(y + 0.3 * rng.normal(size=43), times)
    y.iloc[np.r_[3:9, 15:21, 30]] = np.nan
    assert critcorr.trend_test(y).slope == pytest.approx(-0.8, abs=0.2)  # Some 3 standard errors.


def test_linregress_takes_the_alternative_third_as_scipy_does(rng):
    x, y = rng.normal(size=(2, 50))
    named = critcorr.linregress(x, y, alternative="less")
    assert critcorr.linregress(x, y, "less").pvalue == named.pvalue


def test_standard_error_may_be_a_loggers_wrapper(rng):
    with mock.patch("sys.stderr", mock.Mock(spec=["write", "flush"])):
        assert 0 < critcorr.trend_test(rng.normal(size=50)).pvalue <= 1


def test_a_batch_is_answered_with_numba_switched_off():
    code = "import numpy as np, critcorr\nx = np.random.default_rng(0).normal(size=(2, 30, 300))\n"
    code += "print(critcorr.corr_test(*x).pvalue.sum())"
    found = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    expected = critcorr.corr_test(*np.random.default_rng(0).normal(size=(2, 30, 300)))
    assert float(found) == pytest.approx(expected.pvalue.sum(), rel=1e-4)


def test_a_broadcast_past_the_limit_is_refused_at_once():
    x = np.broadcast_to(np.arange(10.0)[:, None, None], (10, 20_000, 1))
    with pytest.raises(ValueError, match="400,000,000 pairs"):
        critcorr.corr_test(x, x.transpose(0, 2, 1))
