"""Pairing by time: frequencies, calendars, zones and precision."""

import datetime

import cftime
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import critcorr
from critcorr import AlignmentWarning, corr_test, pearsonr
from critcorr.inputs.times.spacing import spacing

N = 72
X, Y = np.random.default_rng(1).normal(size=(2, N))
Y = X + Y
R = np.corrcoef(X, Y)[0, 1]
quiet = pytest.mark.filterwarnings("ignore::critcorr.AlignmentWarning")


def model_dates(dates, calendar, day=None):
    return xr.CFTimeIndex(
        [cftime.datetime(d.year, d.month, day or d.day, calendar=calendar) for d in dates]
    )


MONTHLY = {
    "first": lambda d: d,
    "15th": lambda d: d + pd.Timedelta(days=14),
    "end": lambda d: d + pd.offsets.MonthEnd(),
    "last second": lambda d: d + pd.offsets.MonthBegin() - pd.Timedelta(seconds=1),
    "business end": lambda d: d + pd.offsets.BMonthEnd(),
    "Paris": lambda d: d.tz_localize("Europe/Paris"),
    "Phoenix": lambda d: d.tz_localize("America/Phoenix"),
    "periods": lambda d: d.to_period("M"),
    "objects": lambda d: pd.Index(d.date),
    "seconds": lambda d: d.as_unit("s"),
    "noleap": lambda d: model_dates(d, "noleap", 16),
    "360_day": lambda d: model_dates(d, "360_day", 30),
    "200103": lambda d: pd.Index(100 * d.year + d.month),
    "20010301": lambda d: pd.Index(10_000 * d.year + 100 * d.month + 1),
    "2001.03": lambda d: pd.Index(d.year + d.month / 100),
    "decimal start": lambda d: pd.Index(np.round(d.year + (d.month - 1) / 12, 3)),
    "decimal middle": lambda d: pd.Index(d.year + (d.month - 0.5) / 12).astype("float32"),
    "levels": lambda d: pd.MultiIndex.from_arrays([d.year, d.month]),
}


def paired_r(first, second, shift, **options):
    """r where y starts `shift` steps late, beside what it should be."""
    found = corr_test(pd.Series(X, first), pd.Series(Y, second).iloc[shift:], **options)
    assert found.n == N - shift
    assert found.statistic == pytest.approx(corr_test(X[shift:], Y[shift:], **options).statistic)


@quiet
@given(*[st.sampled_from(list(MONTHLY))] * 2, st.integers(0, 700), st.integers(0, 9))
def test_the_same_months_pair_alike_in_any_two_spellings(a, b, start, shift):
    months = pd.date_range("1950", periods=N + start, freq="MS")[start:]
    paired_r(MONTHLY[a](months), MONTHLY[b](months), shift, period=12)


ZONES = st.sampled_from(
    ["UTC", "Europe/London", "America/New_York", "Asia/Kolkata", "Pacific/Auckland"]
)


@quiet
@given(
    ZONES, ZONES, st.sampled_from(["h", "6h", "D", "W", "MS"]), st.integers(0, 400), st.booleans()
)
def test_the_same_instants_pair_alike_in_any_two_zones(a, b, step, start, naive):
    first = pd.date_range(
        pd.Timestamp("2001") + pd.Timedelta(days=start), periods=N, freq=step, tz="UTC"
    )
    first = first.tz_convert(a) if "h" in step else first.tz_localize(None).tz_localize(a)
    second = first.tz_convert(None if naive and "h" not in step else b)
    paired_r(first, second, 3)
    paired_r(second, first, 0)


@given(ZONES, ZONES, st.sampled_from(["D", "B", "W", "MS"]))
def test_local_midnights_pair_on_the_local_date(a, b, step):
    dates = pd.date_range("2021-02-01", periods=N, freq=step)
    paired_r(dates.tz_localize(a), dates.tz_localize(b), 0)


def test_offsets_that_change_from_row_to_row():
    dates = pd.date_range("2021-02-01", periods=N, tz="Europe/Paris")
    paired_r(
        pd.Index([datetime.datetime.fromisoformat(str(d)) for d in dates]),
        dates.tz_localize(None),
        0,
    )


@quiet
@pytest.mark.parametrize("calendar", ["noleap", "all_leap", "360_day", "julian"])
def test_daily_calendars_pair_by_date(calendar):
    def by_date(index):
        values = [np.sin((372 * d.year + 31 * d.month + d.day) ** 2.0) for d in index]
        return xr.DataArray(values, {"time": index})

    model = by_date(xr.date_range("1999-01-01", periods=800, calendar=calendar, use_cftime=True))
    for cf in (True, False):
        result = pearsonr(
            model, by_date(xr.date_range("1999", periods=800, use_cftime=cf)), check=False
        )
        assert result.statistic == pytest.approx(1) and result.n > 770


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("2000-01-01", "QS"), ("2000-03-31", "QE")),
        (("2000-12-01", "QS-DEC"), ("2001-02-28", "QE-FEB")),
        (("1950-01-01", "YS"), ("1950-12-31", "YE")),
        (("1950-01-01", "YS"), ("1949-10-01", "YS-OCT")),
    ],
)
def test_seasons_and_years_pair_whichever_day_stands_for_them(first, second):
    first, second = (pd.date_range(start, periods=N, freq=step) for start, step in (first, second))
    paired_r(first, second, 0)
    paired_r(first + pd.Timedelta(days=45), second, 0)
    paired_r(pd.RangeIndex(1950, 1950 + N), pd.date_range("1950", periods=N, freq="YE"), 0)


def test_stamps_that_may_be_different_periods_are_told():
    winters = pd.date_range("1949-03-01", periods=N, freq="YS-MAR")
    with pytest.warns(AlignmentWarning, match="paired by the calendar year"):
        paired_r(winters, pd.date_range("1950", periods=N, freq="YS"), 0)


@pytest.mark.parametrize("times", [np.arange(N) / 10, 5e4 + np.cumsum(np.arange(N) % 7 + 1.3)])
@quiet
def test_floats_that_differ_by_rounding_match(times):
    paired_r(pd.Index(times), pd.Index(np.nextafter(times, 1e9)), 0)
    paired_r(pd.Index(times), pd.Index(times.astype("float32")), 0)


def test_coordinates_that_differ_by_rounding_match(rng):
    lat = np.linspace(-60.1, 60.1, 4)
    a = xr.DataArray(rng.normal(size=(N, 4)), {"time": range(N), "lat": lat})
    found = corr_test(a, (a**3).assign_coords(lat=lat.astype("float32")), dim="time")
    assert found.statistic.shape == (4,) and (found.statistic > 0.5).all()


@pytest.mark.parametrize("test", [pearsonr, corr_test])
@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (
            pd.date_range("2000", periods=N, freq="YS"),
            pd.date_range("2000", periods=N, freq="MS"),
            "x is yearly and y is monthly.*align='mean'",
        ),
        (
            pd.RangeIndex(2000, 2000 + N),
            pd.Index(2000 + np.arange(N) / 12),
            "x is yearly and y is monthly",
        ),
        (
            pd.date_range("2000", periods=N, freq="h"),
            pd.date_range("2000", periods=N),
            "1 hour and y is daily",
        ),
        (
            pd.Index(np.arange(N) ** 1.5),
            pd.Index(np.arange(N) ** 1.47),
            "hardly coincide.*align='interpolate'",
        ),
        (pd.Index(range(N), name="age_calBP"), pd.Index(range(N), name="year"), "count backward"),
        (
            pd.period_range("1950", periods=N, freq="M"),
            pd.period_range("2000", periods=N, freq="M"),
            "x runs from 1950-01 to 1955-12",
        ),
    ],
)
def test_times_that_cannot_be_paired_are_refused(test, first, second, message):
    with pytest.raises(ValueError, match=message):
        test(pd.Series(X, first), pd.Series(Y, second))


def test_business_days_pair_with_all_days():
    days = pd.date_range("2021-01-04", periods=N)
    with pytest.warns(AlignmentWarning, match="partly shared") as caught:
        result = corr_test(pd.Series(X, days), pd.Series(Y, days)[days.day_of_week < 5], period=5)
    kept = days.day_of_week < 5
    assert len(caught) == 1 and tuple(result) == tuple(corr_test(X[kept], Y[kept], period=5))


def test_slicing_for_a_lag_is_told_and_both_remedies_work():
    x, y = pd.Series(X), pd.Series(Y)
    with pytest.warns(AlignmentWarning, match=r"gives no lag: use lag=.*\.to_numpy\(\)"):
        pearsonr(x[1:], y[:-1])
    assert corr_test(x, y, lag=-1)[0] == corr_test(x[1:].to_numpy(), y[:-1].to_numpy())[0]


def test_frames_whose_columns_partly_match_are_refused():
    frame = pd.DataFrame({"a": X, "b": Y, "c": X * Y})
    with pytest.raises(ValueError, match=r"only partly match: they share \['b'\]"):
        pearsonr(frame[["a", "b"]], frame[["b", "c"]])
    assert corr_test(frame[["a"]], frame[["b", "a"]]).statistic == pytest.approx([R, 1])


def test_a_polars_frame_keeps_its_names_and_its_dates_tell_the_time(no_calendar):
    dates = pd.date_range("2000", periods=N, freq="MS").date
    frame = pl.DataFrame({"date": list(dates), "rain": X, "flow": Y})
    with pytest.warns(AlignmentWarning, match="unsorted"):
        (row,) = critcorr.pairwise(frame.sample(fraction=1, shuffle=True, seed=1)).itertuples()
    assert (row.x, row.y) == ("rain", "flow") and row.pvalue == pytest.approx(pearsonr(X, Y).pvalue)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # Older xarray, decoding hours since year 1.
def test_seasonal_means_stamped_on_different_days_pair_by_year():
    xr, examples = pytest.importorskip("xarray"), pytest.importorskip("eofs.examples")
    sst = xr.load_dataset(examples.example_data_path("sst_ndjfm_anom.nc")).sst[:, 5, 15]
    height = xr.load_dataset(examples.example_data_path("hgt_djf.nc")).z[:, 0, 10, 10]
    with pytest.warns(critcorr.AlignmentWarning, match="50 common"):
        result = critcorr.corr_test(sst, height, dim="time")
    same_years = height[np.isin(height.time.dt.year, sst.time.dt.year)]
    assert result.statistic == pytest.approx(np.corrcoef(sst, same_years)[0, 1])


def test_random_times_are_uneven_even_if_no_gap_is_near_the_typical_short_one():
    for times in np.random.default_rng(1).exponential(size=(3000, 40)).cumsum(axis=1):
        assert spacing(times)[0] is None
