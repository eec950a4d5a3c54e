"""Each value stands for a period: stated ones, assumed ones, ages, levels and panels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import critcorr
from critcorr import AlignmentWarning, corr_test
from critcorr.inputs.times.intervals import stating

N = 72
X, Y = np.random.default_rng(1).normal(size=(2, N))
Y = X + Y
MONTHS = pd.date_range("1950", periods=N, freq="MS")


def noise(index):
    return pd.Series(np.random.default_rng(len(index)).normal(size=len(index)), index)


def r_of(x, y, **options):
    return corr_test(x, y, **options).statistic


@pytest.mark.parametrize(
    ("fine", "count", "coarse"),
    [
        *(
            ("MS", 1500, f)
            for f in ["YS-OCT", "YE-SEP", "YS-JUL", "5YE", "5YS", "QS-DEC", "QE-NOV", "2MS", "6ME"]
        ),
        *(("D", 900, f) for f in ["7D", "10D", "2W", "W-WED", "SMS", "SME"]),
        ("h", 900, "12h"),
    ],
)
def test_periods_are_those_that_pandas_averaged(fine, count, coarse):
    x = noise(pd.date_range("1900", periods=count, freq=fine))
    means = x.resample(coarse).mean()
    assert r_of(x, means, align="mean") == pytest.approx(1)
    assert r_of(means[::-1][::-1], x, align="mean") == pytest.approx(1)


@given(st.integers(1, 12), st.booleans())
def test_a_fiscal_year_is_the_same_in_every_spelling(month, by_start):
    x, name = noise(pd.date_range("1900", periods=360, freq="MS")), MONTHS[month - 1].strftime("%b")
    means = x.groupby(x.index.to_period(f"Y-{name.upper()}")).mean()[1:-1]
    starts = means.index.to_timestamp()
    bounds = pd.IntervalIndex.from_arrays(starts, (means.index + 1).to_timestamp())
    other = means.set_axis(pd.DatetimeIndex(starts, freq="infer") if by_start else bounds)
    assert [r_of(means, other), r_of(x, other, align="mean")] == pytest.approx([1, 1], abs=1e-14)
    assert r_of(x, means, align="mean") == pytest.approx(1)


def test_weeks_pair_whichever_end_names_them():
    x = noise(pd.date_range("2001-01-01", periods=280))
    assert r_of(x.resample("7D").mean(), x.resample("W").mean()) == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:the indexes are only partly shared")
@pytest.mark.parametrize(
    ("fine", "one", "other"), [("MS", "QS-DEC", "QS"), ("MS", "QS-FEB", "QE"), ("D", "7D", "W-WED")]
)
def test_periods_that_differ_are_paired_by_their_greatest_overlap(fine, one, other):
    x = noise(pd.date_range("1902-01-01", periods=2100, freq=fine))  # From a Wednesday.
    with pytest.warns(AlignmentWarning, match="periods differ.*greatest overlap"):
        assert r_of(x.resample(one).mean(), x.resample(other).mean()) > 0.55


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Asia/Kolkata", "Pacific/Auckland"])
@pytest.mark.parametrize("step", ["D", "MS"])
def test_hours_in_utc_fall_in_local_days(zone, step):
    x = noise(pd.date_range("2021", periods=10_000, freq="h", tz="UTC"))
    local = x.tz_convert(zone)
    means = local.resample(step).mean()
    assert r_of(x, means, align="mean") == pytest.approx(1, abs=1e-12)
    assert r_of(local, means.tz_convert("UTC"), align="mean") == pytest.approx(1, abs=1e-12)
    with pytest.raises(ValueError, match="have no zone"):
        corr_test(x.tz_localize(None), means, align="mean")
    in_xarray = x.tz_localize(None).rename_axis("time").to_xarray()
    assert r_of(in_xarray, means, align="mean") == pytest.approx(1, abs=1e-12)


def test_days_that_start_at_nine():
    x = noise(pd.date_range("2021", periods=900, freq="h"))
    assert r_of(x, x.resample("24h", offset="9h").mean(), align="mean") == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "unit", "present"),
    [
        ("Age (ky BP)", 1e3, 1950),
        ("age_b2k", 1, 2000),
        ("ka b2k", 1e3, 2000),
        ("ageBP", 1, 1950),
        ("Ma", 1e6, 1950),
        ("kyr", 1e3, 1950),
    ],
)
def test_ages_meet_in_any_unit_and_from_either_present(name, unit, present):
    ages = 3000 + 50 * np.arange(N)
    x, y = (
        pd.Series(X, pd.Index(ages, name="cal yr BP")),
        pd.Series(Y, pd.Index((ages + present - 1950) / unit, name=name)),
    )
    for pair in ((x, y), (y, x)):
        assert r_of(*pair) == pytest.approx(np.corrcoef(X, Y)[0, 1])
    assert "count backward" in corr_test(x, y, lag=1).notes[0]


def test_a_bare_age_does_not_reverse_a_lag_in_silence():
    x, y = (pd.Series(v, pd.RangeIndex(N, name="age")) for v in (X, Y))
    assert not corr_test(x, y).cautions
    for call in (lambda: corr_test(x, y, lag=1), lambda: critcorr.lag_test(x, y, 2)):
        with pytest.warns(AlignmentWarning, match="count backward.*rename"):
            assert call().cautions
    assert r_of(x.rename_axis(None), y.rename_axis(None), lag=1) == r_of(X[:-1], Y[1:])


@pytest.mark.parametrize(
    "levels",
    [
        {"month": MONTHS.month, "year": MONTHS.year},
        {"Year": MONTHS.year, "Mon": MONTHS.strftime("%b")},
        {"site": ["a"] * N, "time": MONTHS},
        {"day": MONTHS.day, "month": MONTHS.month, "year": MONTHS.year},
        {"qtr": [f"Q{k % 4 + 1}" for k in range(N)], "year": 1950 + np.arange(N) // 4},
        {"hour": np.arange(N) % 24, "date": MONTHS[0] + pd.to_timedelta(np.arange(N) // 24, "D")},
        dict(pd.date_range("2019-06", periods=N, freq="W").isocalendar()[["week", "year"]].items()),
    ],
)
@pytest.mark.filterwarnings("ignore::critcorr.AlignmentWarning")
def test_a_lag_counts_time_on_an_index_of_levels(levels):
    index = pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    x, y = (pd.Series(v, index).sort_index() for v in (X, Y))
    assert r_of(x, y, lag=1) == pytest.approx(np.corrcoef(X[:-1], Y[1:])[0, 1])


@pytest.mark.parametrize("firms", [list("abcd"), [1, 2, 3, 4]])
@pytest.mark.parametrize("times", [range(1950, 1968), MONTHS[:18], range(18)])
@pytest.mark.parametrize("swap", [False, True])
def test_a_panel_is_refused_with_advice_that_works(firms, times, swap):
    index = pd.MultiIndex.from_product([firms, times], names=["firm", "t"])
    x, y = (pd.Series(v, index.swaplevel() if swap else index).sort_index() for v in (X, Y))
    for test in (corr_test, critcorr.pearsonr, critcorr.linregress, critcorr.change_test):
        with pytest.raises(ValueError, match=r"is a panel.*\.unstack\(\['firm'\]\)"):
            test(x, y)
    each = r_of(x.unstack(["firm"]), y.unstack(["firm"]))
    assert each[1] == pytest.approx(np.corrcoef(X[18:36], Y[18:36])[0, 1])


@pytest.mark.filterwarnings("ignore::critcorr.AlignmentWarning")
def test_dates_as_text_are_read_where_dates_are_needed():
    x, y = (pd.Series(v, MONTHS).drop(MONTHS[30]) for v in (X, Y))
    for form in ("%Y-%m-%d", "%b %Y", "%YM%m", "%Y%m"):
        a, b = (v.set_axis(v.index.strftime(form)) for v in (x, y))
        assert r_of(a, b, lag=2) == r_of(x, y, lag=2) and r_of(a, y) == r_of(x, y)


def test_a_lag_across_nameless_levels_is_told():
    x, y = (pd.Series(v, pd.MultiIndex.from_product([range(3), range(24)])) for v in (X, Y))
    with pytest.warns(AlignmentWarning, match=r"runs across them.*unstack\(0\)"):
        corr_test(x, y, lag=1)
    assert r_of(x.unstack(0), y.unstack(0), lag=1)[0] == pytest.approx(r_of(X[:23], Y[1:24]))


def test_a_panel_of_nameless_counters_is_refused_with_advice_that_works():
    x, y = (pd.Series(v, pd.MultiIndex.from_product([range(4), range(18)])) for v in (X, Y))
    with pytest.raises(ValueError, match=r"is a panel.*unstack\(\[0\]\).*reset_index"):
        corr_test(x, y)
    assert r_of(x.unstack([0]), y.unstack([0]))[1] == pytest.approx(r_of(X[18:36], Y[18:36]))
    assert r_of(x.reset_index(drop=True), y.reset_index(drop=True)) == r_of(X, Y)


def test_every_result_keeps_the_alignment_warnings():
    x, y = pd.Series(X, MONTHS), pd.Series(Y, MONTHS)[5:]
    for test in (corr_test, critcorr.scale_test, critcorr.linregress, critcorr.change_test):
        with pytest.warns(AlignmentWarning) as said:
            result = test(x, y)
        assert result.cautions == (str(said[0].message),) and "partly" in result.summary()


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(("step", "closing"), [("10min", 0), ("h", 0), ("D", 0), ("7D", 1)])
def test_stamps_start_or_end_their_periods(step, closing, zone):
    edges = pd.date_range("2001-03-24 00:00", periods=41, freq=step, tz=zone)  # Over summer time.
    expected = pd.IntervalIndex.from_breaks(edges, "left")
    assert stating(edges[:-1], "start").equals(expected)
    ends = edges[1:] - pd.DateOffset(days=1) if closing else edges[1:]
    assert stating(ends, "end").equals(expected)


@pytest.mark.parametrize("step", ["6h", "D"])
def test_stamps_may_end_the_periods_of_a_model_calendar(step):
    edges = xr.date_range("2004-02-20", periods=41, freq=step, calendar="noleap", use_cftime=True)
    assert list(stating(edges[1:], "end")) == list(edges[:-1])


def test_stated_bins_of_ages_and_weeks_closed_by_their_last_day():
    ages = noise(pd.Index(10 * np.arange(10 * N) + 5.0, name="yr BP"))
    bins = pd.IntervalIndex.from_breaks(0.1 * np.arange(N + 1) + 0.05, name="ka b2k")
    days = noise(pd.date_range("1966", periods=7 * N))
    weeks = pd.IntervalIndex.from_arrays(days.index[::7], days.index[6::7], "both")
    for fine, periods in ((ages, bins), (days, weeks)):
        means = pd.Series(fine.to_numpy().reshape(N, -1).mean(axis=1), periods)
        assert r_of(fine, means, align="mean") == pytest.approx(1)
