import warnings

import numpy as np
import pandas as pd
import pytest
from reference import ar1, assert_rate, long_runs

import critcorr
from benchmarks import processes


def warned(x, y, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        critcorr.pearsonr(x, y, **{"method": "surface"} | options)
    return " ".join(str(w.message) for w in caught if w.category is critcorr.AssumptionWarning)


@pytest.mark.parametrize(
    ("n", "rho"), [(50, 1), *long_runs((10, 1), (30, -0.9), (100, 0.5), (500, 1))]
)
def test_true_ar1_pairs_are_rarely_warned_about(rng, n, rho):
    x, y = ar1(rng, n, rho, 1500).T, ar1(rng, n, rho, 1500).T
    assert_rate([bool(warned(a, b)) for a, b in zip(x, y, strict=True)], 0, 0.05, errors=2)


@pytest.mark.parametrize(
    ("name", "hint", "options"),
    [
        ("AR(1) 0.5 on a trend", "trend='ct'", {"trend": "ct"}),
        ("AR(1) 0.5 on a season", "period=12", {"period": 12}),
        ("AR(2) 1.1, -0.5", "method='spectral'", {"method": "spectral"}),
        ("AR(1) 0.9 plus noise", "method='spectral'", {"method": "spectral"}),
    ],
)
def test_a_broken_assumption_is_named_with_its_remedy(rng, name, hint, options):
    x, y = processes.OTHERS[name](rng, 360, 2).T
    assert hint in warned(x, y)
    assert not warned(x, y, check=False)
    diagnosis = critcorr.diagnose(x, y)
    assert diagnosis.options == options and hint in str(diagnosis) and hint in diagnosis.call
    assert ("do not suit" in str(diagnosis)) == ("method" in options)
    assert not warned(x, y, **diagnosis.options)


def test_a_steady_decline_like_yules_is_warned_about(rng):
    x = 22 - 0.17 * np.arange(46) + ar1(rng, 46, 0.9) * 0.12
    y = 78 - 0.35 * np.arange(46) + ar1(rng, 46, 0.4) * 1.5
    assert "a trend is left in x and y" in warned(x, y)
    assert "use method='surface', trend='ct'" in warned(x, y, method="product")


@pytest.mark.parametrize("period", [3, 4, 7, 12, 52])
def test_the_period_is_found_under_a_trend_and_harmonics(rng, period):
    t = np.arange(max(200, 10 * period))
    x = ar1(rng, len(t), 0.4) + 0.05 * t + 4 * rng.normal(size=period)[t % period]
    found = critcorr.diagnose(x, rng.normal(size=len(t)))
    assert (found.x.period, found.x.trend, found.y.period, found.y.trend) == (
        period,
        True,
        None,
        False,
    )


def test_serial_correlation_is_reported(rng):
    found = critcorr.diagnose(ar1(rng, 150, 0.6), rng.normal(size=150))
    assert found.x.serial_correlation and not found.y.serial_correlation and found.x.ar1_fits
    assert (
        "y: no serial correlation seen" in found.summary()
        and found.call == "critcorr.pearsonr(x, y)"
    )


def test_every_pair_of_a_batch_is_checked_on_request(rng):
    x, y = rng.normal(size=100), rng.normal(size=(100, 5))
    y[:, :2] += np.arange(100)[:, None]
    assert "a trend is left in 2 of 5 pairs" in warned(x, y, check=True)


def test_a_seasonal_field_is_warned_of_once_from_a_sample(rng):
    field = processes.OTHERS["AR(1) 0.5 on a season"](rng, 240, 3000)
    said = warned(field[:, 0], field)
    assert "cycle is left in 64 of 64 pairs sampled (use period=12)" in said
    assert said.count("method='spectral'") == 1
    assert not warned(field[:, 0], field, check=False)


def test_large_ar1_batches_are_rarely_warned_about(rng):
    flagged = [bool(warned(*(ar1(rng, 50, 1, 100) for _ in "xy"))) for _ in range(200)]
    assert_rate(flagged, 0, 0.02, errors=2)


def test_a_frame_of_one_column_is_a_single_pair(rng):
    x, y = rng.normal(size=(2, 100))
    assert "a trend is left in y (" in warned(pd.DataFrame(x), pd.DataFrame(y + np.arange(100)))


def test_spikes_that_decide_a_small_pvalue_are_warned_of(rng):
    x, y = (processes.rain(rng, 100, 6000) for _ in "xy")
    small = np.flatnonzero(critcorr.pearsonr(x, y, method="surface", check=False).pvalue < 0.001)
    assert len(small) > 30  # Five times the nominal rate, or more.
    assert_rate(["coinciding spikes" in warned(x[:, k], y[:, k]) for k in small], 0.9, 1)
    x, y = processes.related(rng, 100, 300, 0.3, 0.5)
    assert not any("spikes" in warned(a, b) for a, b in zip(x.T, y.T, strict=True))


def test_advice_never_repeats_the_options_given(rng):
    t = np.arange(600)
    x, y = rng.normal(size=(2, 600)) + t / 30 * np.sin(2 * np.pi * t / 12) + (t / 100) ** 2
    x += 3 * np.sin(2 * np.pi * t / 50)
    said = warned(x, y, trend="ct", period=12)
    assert "method='spectral'" in said and "period=" not in said and "trend=" not in said


@pytest.mark.parametrize(("n", "rho"), [(60, 1), *long_runs((60, 0), (120, 0.7))])
def test_removing_seasons_adds_no_false_alarms(rng, n, rho):
    x, y = ar1(rng, n, rho, 1500).T, ar1(rng, n, rho, 1500).T
    flagged = [bool(warned(a, b, period=12)) for a, b in zip(x, y, strict=True)]
    assert_rate(flagged, 0, 0.05, errors=2)


def test_few_cycles_are_cautioned(rng):
    with pytest.warns(critcorr.ShortSeriesWarning, match="five cycles"):
        critcorr.pearsonr(*rng.normal(size=(2, 48)), period=12)


def test_refusals(rng):
    with pytest.raises(ValueError, match="y is constant"):
        critcorr.diagnose(rng.normal(size=20), [1] * 20)
    with pytest.raises(ValueError, match="two single series"):
        critcorr.diagnose(*rng.normal(size=(2, 20, 3)))
