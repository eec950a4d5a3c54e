"""What the default test says that it found, and whether its advice works."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from reference import ar1, assert_rate

import critcorr
from critcorr import corr_test

MONTHS = pd.period_range("2012", periods=120, freq="M")
T = np.arange(120)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (8 * (T >= 98), "a step in both at 2020-03"),
        (-9 * ((T >= 98) & (T < 104)), "a spell in both from 2020-03 to 2020-08"),
        (15 * (T == 98), "a spike in both at 2020-03"),
        (4 * np.cos(np.pi * T / 6) + 3 * (T % 12 == 11), "a cycle of about 12 months in both"),
        (4 * np.cos(np.pi * T / 6), "a cycle of about 12 months in both"),
        (T / 5, "a trend in both"),
    ],
)
@pytest.mark.parametrize("holed", [False, True])
def test_a_shape_is_named_in_the_users_times_and_r_stays_plain(rng, shape, words, holed):
    x, y = (pd.Series(ar1(rng, 120, 0.3) + shape, MONTHS) for _ in "xy")
    result = corr_test(x := x.mask(holed & (T % 20 == 5)), y)
    assert words in result.allowed_for and words in " ".join(result.summary().split())
    assert result.statistic == pytest.approx(x.corr(y)) and "no evidence" in result.notes[0]


def test_the_calendars_wave_is_named_only_where_there_is_one(rng):
    frame = pd.DataFrame(ar1(rng, 120, 0.5, 1000), MONTHS)
    periods = corr_test(frame[0], frame)._outcome.found["shapes"]["periods"][:, 1]
    assert_rate((periods == 12).any(axis=1), 0, 0.01)  # Noise pays its price once in 200 tries.


def test_each_series_has_its_own_shapes_at_its_own_times(rng):
    x, y = (ar1(rng, 120, 0.3) + 8 * (start <= T) for start in (70, 65))
    said = "a step in x at position 70", "a step in y at position 65"
    assert corr_test(x, y, lag=-5).allowed_for[1:] == said


def test_a_map_counts_its_shapes(rng):
    values = ar1(rng, 120, 0.6, 600) + 6 * (T >= 98)[:, None]
    field = xr.DataArray(values, [("time", MONTHS.to_timestamp()), ("cell", range(600))])
    result = corr_test(field[:, 0], field[:, 1:].chunk(cell=200), dim="time").compute()
    assert "a step or a spell in x, in 599 of 599 pairs" in result.allowed_for
    assert "a step or a spell at the same time" in result.notes[0]
    assert "period" not in " ".join(result.notes)


def test_a_trend_is_blamed_only_if_both_series_have_one(rng):
    x, y = rng.normal(size=(2, 120)) + T / 10
    (note,) = corr_test(x, y).notes
    assert note.startswith("Both series have a trend") and "trend='ct'" in note
    assert not corr_test(x, y, trend="ct").notes and not corr_test(x - T / 10, y - T / 10).notes
    misled = 0
    for walk in ar1(rng, 120, 1, 40).T:
        result = corr_test(x, walk)
        if scipy.stats.pearsonr(x, walk).pvalue < 0.05 <= result.pvalue:
            misled += 1
            blamed = "a trend" in result.notes[0]
            assert blamed == ("a trend in both" in result.allowed_for)
            assert blamed or "prewhiten=True" in result.notes[0]
    assert misled > 20


@pytest.mark.parametrize(("period", "n"), [(12, 120), (365.25, 1500), (52.18, 300), (17, 200)])
def test_the_advised_period_takes_the_cycle_out(rng, period, n):
    x, y = ar1(rng, n, 0.4, 2).T + 4 * np.sin(2 * np.pi * np.arange(n) / period)
    (note,) = corr_test(x, y).notes
    advised = float(note.partition("period=")[2].split()[0])
    assert advised == pytest.approx(period, rel=0.005)
    assert "cycle" not in " ".join(corr_test(x, y, period=advised).allowed_for)


@pytest.mark.parametrize("slope", [0, 0.1])
def test_time_itself_is_no_test_of_a_trend(rng, slope):
    y = rng.normal(size=120) + slope * T
    days = MONTHS.to_timestamp().to_julian_date()
    for time in (T, np.round(2012 + T / 12, 2), days.to_numpy(), 5 - 1e-9 * T):
        for pair in ((time, y), (y, time)):
            # There is no answer, or if only the time's rounding is left, a useless one.
            with pytest.warns(critcorr.CritcorrWarning, match="trend_test"):
                corr_test(*pair, period=12 if slope else None)
    ages = np.cumsum(rng.uniform(1, 5, 120))
    with pytest.warns(critcorr.CritcorrWarning) as caught:
        corr_test(pd.Series(ages, ages), pd.Series(y, ages))
    assert any("trend_test" in str(each.message) for each in caught)
    assert critcorr.diagnose(y, y).y.trend == bool(slope)


@pytest.mark.parametrize("n", [30, 100, 1000])
def test_what_its_past_predicts_exactly_has_no_innovations_to_test(rng, n):
    t, y = np.arange(n), rng.normal(size=n).cumsum()
    for time in (t, 1.8 * t + 32, 1950 + t / 12):
        with pytest.warns(critcorr.CritcorrWarning) as caught:
            assert np.isnan(list(corr_test(time, y, prewhiten=True))).all()
        said = " ".join(str(each.message) for each in caught)
        assert "without prewhiten" in said and "trend_test" in said
    if n > 30:  # The search beneath the innovations must not give such a series a p-value.
        with pytest.warns(critcorr.NoAnswerWarning, match="nothing is left"):
            assert np.isnan(list(corr_test(np.sin(t / 3), y, prewhiten=True))).all()


@pytest.mark.parametrize(
    ("period", "n", "harmonics"), [(365.25, 900, 4), (52.18, 160, 4), (4.5, 40, 2)]
)
def test_a_fractional_period_removes_a_few_harmonics(rng, period, n, harmonics):
    x, y = ar1(rng, n, 0.5, 2).T + 3 * np.sin(2 * np.pi * np.arange(n) / period) ** 3
    x[::13] = np.nan
    t = np.flatnonzero(~np.isnan(x))
    angles = 2 * np.pi * np.outer(t, np.arange(1, harmonics + 1)) / period
    terms = np.column_stack([t**0, t, np.cos(angles), np.sin(angles)])
    left = [v[t] - terms @ np.linalg.lstsq(terms, v[t])[0] for v in (x, y)]
    result = corr_test(x, y, period=period, trend="ct")
    assert result.statistic == pytest.approx(np.corrcoef(left)[0, 1]) and result.period == period
    assert f"{harmonics} harmonics (period {period})" in result.summary()
    with pytest.raises(ValueError, match=r"whole number for method 'surface'.*'spectral'"):
        critcorr.pearsonr(y, y, method="surface", period=period)


@pytest.mark.parametrize("n", [800, 900, 1100, 1500])
@pytest.mark.parametrize("dated", [True, False])
def test_advice_names_the_calendars_cycle_where_the_one_found_is_near_it(rng, dated, n):
    pair = ar1(rng, n, 0.4, 2).T + 4 * np.sin(2 * np.pi * np.arange(n) / 365.25)
    x, y = (pd.Series(v, pd.date_range("2000", periods=n) if dated else None) for v in pair)
    assert "period=365.25 " in " ".join(corr_test(x, y).notes)


def test_a_long_record_tells_another_cycle_from_the_calendars(rng):
    pair = ar1(rng, 9000, 0.4, 2).T + 4 * np.sin(2 * np.pi * np.arange(9000) / 354.4)
    (note,) = corr_test(*pair).notes
    assert float(note.partition("period=")[2].split()[0]) == pytest.approx(354.4, abs=0.5)
