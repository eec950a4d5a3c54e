"""`change_test`."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from reference import assert_rate

import critcorr
from benchmarks import processes
from benchmarks.processes import recur
from critcorr import change_test

N = 200
LATE = np.arange(N)[:, None] >= 120
MONTHS = pd.date_range("1980", periods=N, freq="MS")


def linked(rng, link, size, rho=0.5):
    e, f = rng.normal(size=(2, N, size))
    return recur(e, rho), recur(link * e + np.sqrt(1 - link**2) * f, rho)


@pytest.fixture
def pair(rng):
    return [v[:, 0] for v in linked(rng, np.where(LATE, -0.5, 0.8), 1)]


@pytest.mark.parametrize("at", [None, 120])
@pytest.mark.parametrize("rho", [0, 1])
def test_size_and_power(rng, rho, at):
    assert_rate(change_test(*linked(rng, 0.5, 1000, rho), at).pvalue < 0.05, 0.025, 0.065, errors=2)
    result = change_test(*linked(rng, np.where(LATE, 0, 0.7), 200, rho), at)
    assert np.mean(result.pvalue < 0.05) > 0.9 and np.median(np.abs(result.time - 120)) < 6
    assert (np.mean(result.before), np.mean(result.after)) == pytest.approx((0.7, 0), abs=0.05)


@pytest.mark.parametrize(
    "alter",
    [
        lambda x, y: (x + 4 * LATE, y),
        lambda x, y: (x + 4 * LATE, y - 4 * LATE),
        lambda x, y: (x * (1 + 4 * LATE), y),
        lambda x, y: (x * (1 + 4 * LATE), y * (1 + 4 * LATE)),
        lambda x, y: (x, x + (y - 0.6 * x) * (1 + 2 * LATE)),
    ],
)
def test_a_mean_or_a_variance_is_no_change_in_the_relation(rng, alter):
    assert_rate(change_test(*alter(*linked(rng, 0.6, 300))).pvalue < 0.05, 0, 0.07, errors=2)


@pytest.mark.filterwarnings("ignore:The result is NaN where under 4")  # As after one shower,
@pytest.mark.filterwarnings("ignore:The p-value is NaN")  # which the fit may take whole.
@pytest.mark.parametrize("n", [30, 100])
@pytest.mark.parametrize("x_rests", [False, True])
def test_noise_that_comes_in_bursts_is_no_change_in_the_relation(rng, n, x_rests):
    x, rain = (recur(rng.normal(size=(n, 600)), 0.6) for _ in "xy")
    x, rain = np.maximum(x - 1, 0) if x_rests else x, np.maximum(rain - 1, 0)
    wet = x.any(axis=0) & rain.any(axis=0)
    assert_rate(change_test(x[:, wet], (x + rain)[:, wet]).pvalue < 0.05, 0, 0.06, errors=2)


@pytest.mark.filterwarnings("ignore:The result is NaN where under 4")  # Where both are dry.
@pytest.mark.parametrize("at", [None, 50])
def test_rounding_in_a_dry_spell_is_not_data(rng, at):
    x, rain = rng.exponential(size=(2, 100, 60)) * (rng.random((2, 100, 60)) < 0.5)
    x[25:, :40], rain[25:, 20:] = 0, 0
    plain, rescaled = (change_test(a * x, b * (x + rain), at) for a, b in ((1, 1), (3, 7)))
    assert rescaled.pvalue == pytest.approx(plain.pvalue, abs=0.01, nan_ok=True)
    assert rescaled.after == pytest.approx(plain.after, abs=0.01, nan_ok=True)
    assert not np.isnan(plain.pvalue[np.r_[:20, 40:60]]).any()


def test_a_relation_without_noise_is_still_seen_to_end(rng):
    assert np.mean(change_test(*linked(rng, np.where(LATE, 0.3, 0.999), 100)).pvalue < 0.05) > 0.9


def test_covariates_and_seasons_leave_nothing_in_series_that_grow(rng):
    x, y = (np.exp(rng.normal(0.01, 0.005, (120, 200)).cumsum(axis=0)) for _ in "xy")
    z = rng.normal(size=120)
    p = change_test(x, x + y + z[:, None], covariates=z, period=12).pvalue
    assert_rate(p < 0.05, 0, 0.07, errors=2)


def test_the_band_allows_for_every_window(rng, pair):
    frames = [
        change_test(a, b).running(30)
        for a, b in zip(*(v.T for v in linked(rng, 0.5, 300)), strict=True)
    ]
    assert_rate(
        np.array([not f.statistic.between(f.low, f.high).all() for f in frames]),
        0.02,
        0.07,
        errors=2,
    )
    frame = change_test(*pair).running(30)
    assert frame.statistic.min() < frame.low.iloc[0] and frame.statistic.loc[:100].min() > 0.5


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(8, 60), st.floats(1e-6, 1e6), st.floats(-9, 9))
def test_order_and_units_do_not_matter(seed, n, scale, shift):
    x, y = np.random.default_rng(seed).normal(size=(2, n))
    result, swapped = change_test(x, x + y), change_test((x + y + shift) * scale, -x)
    assert 0 <= result.pvalue <= 1 and swapped.pvalue == pytest.approx(result.pvalue, rel=1e-4)
    assert swapped.time == result.time and len(result.running())


@pytest.mark.parametrize(
    ("index", "at"),
    [
        (MONTHS, "1990"),
        (MONTHS, 1990),
        (MONTHS + pd.offsets.MonthEnd(), pd.Timestamp("1990-01-01")),
        (MONTHS.to_period(), "1990-01"),
        (MONTHS.tz_localize("Asia/Tokyo"), np.datetime64("1990-01-01")),
        (pd.Index(1980 + np.arange(N) / 12), "1990-01"),
        (pd.RangeIndex(1800, 2000), 1920),
        (pd.date_range("2000", periods=N, freq="h"), "2000-01-06 00:00"),
        (pd.Index(np.arange(N)[::-1] * 10, name="yr BP"), 790),
        (pd.Index([f"t{k}" for k in range(N)]), "t120"),
        (
            xr.date_range("1980", periods=N, freq="MS", calendar="360_day", use_cftime=True),
            "1990-01",
        ),
    ],
)
def test_times_are_the_users_own(no_calendar, pair, index, at):
    x, y = (pd.Series(v, index) for v in pair)
    found, plain = change_test(x, y), change_test(*pair)
    assert (found.time, found.before) == (index[plain.time], pytest.approx(plain.before))
    named = change_test(x, y, at=at)
    assert (named.time, named.pvalue) == (index[120], pytest.approx(change_test(*pair, 120).pvalue))
    assert found.running(20).index.isin(index).all() and found.plot(Figure().subplots())
    assert "likeliest change" in found.summary() and len(found.to_frame()) == 1


def test_odd_input_gets_what_corr_test_gives_it(pair):
    x, y = pair
    with pytest.raises(ValueError, match="needs at least 8"):
        change_test(x[:7], y[:7])
    with pytest.warns(critcorr.ConstantInputWarning):
        assert np.isnan(change_test(0 * x, y).to_frame().drop(columns="n")).all(axis=None)
    for at, message in ((2, "at must leave"), (N, "at must leave"), ("soon", "at must be")):
        with pytest.raises(ValueError, match=message):
            change_test(x, y, at)
    with pytest.warns(critcorr.NoAnswerWarning, match="one side of `at`"):
        assert np.isnan(change_test(np.r_[[np.nan] * 8, x[8:]], y, 10).pvalue)
    x[20:60] = np.nan
    with pytest.warns(critcorr.GapWarning):
        assert abs(change_test(x, y).time - 120) < 10


def test_a_map_is_its_cells(pair):
    values = np.stack([pair[1], pair[0], np.nan * pair[1], -pair[1]], axis=1).reshape(N, 2, 2)
    field = xr.DataArray(values, {"time": MONTHS, "lat": [0, 1], "lon": [0, 1]})
    result, one = change_test(pair[0], field.chunk(lat=1), dim="time"), change_test(*pair)
    assert result.pvalue[0, 0] == pytest.approx(one.pvalue) and result.pvalue[0, 1] > 0.5
    assert result.time[0, 0] == MONTHS[one.time] and result.time[1, 0].isnull()
    assert result.plot(Figure().subplots())


def test_the_flag(cli, pair, tmp_path):
    frame = pd.DataFrame(dict(zip("ab", pair, strict=True)), MONTHS)
    frame.to_csv(path := tmp_path / "a.csv", index_label="date")
    more = "--window", 24, "--plot", tmp_path / "a.png", "--json"
    fields, result = (
        json.loads(cli("corr", path, "--change", *more)[1]),
        change_test(frame.a, frame.b),
    )
    assert (fields["pvalue"], fields["time"]) == (
        pytest.approx(result.pvalue),
        f"{result.time:%Y-%m}",
    )
    assert "correlation at 1990-01 is significant" in cli("corr", path, "--change", "--at", 1990)[1]


def test_the_long_memory_of_filtered_series_is_no_change(rng):
    x, own = (processes.SHAPES["band-passed noise"](rng, 120, 1000) for _ in "xy")
    assert_rate(change_test(x, x + own).pvalue < 0.05, 0.02, 0.055, errors=3)
