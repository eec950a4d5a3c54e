"""What a result shows is what was tested: the tempered r, the interval, verdicts and pictures."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from reference import ar1, assert_rate

import critcorr
from critcorr import corr_test
from critcorr.engine import plan

YEARS = pd.RangeIndex(1900, 2000, name="year")


@pytest.fixture
def pair(rng):
    x = pd.Series(ar1(rng, 100, 0.9, 1)[:, 0], YEARS, name="rain")
    return x, (x + 2 * rng.normal(size=100)).rename("flow")


@pytest.mark.parametrize("options", [{}, {"prewhiten": True}, {"alternative": "greater"}])
def test_the_pvalue_can_be_looked_up_by_hand(rng, options):
    x = ar1(rng, 150, 0.8, 200)
    result = corr_test(x, 0.3 * x + ar1(rng, 150, 0.8, 200), **options)
    look, how = result.tempered, {"method": "population", "alternative": result.alternative}
    by_hand = critcorr.pvalue(look.statistic, look.n, look.r1, look.r2, **how)
    np.testing.assert_allclose(look.pvalue, by_hand)
    bound = critcorr.critical_value(look.n, look.r1, look.r2, **how)
    np.testing.assert_allclose(look.critical_value(), bound)
    ordinary = critcorr.pvalue(result.statistic, 140, 0, 0, **how)
    decides = (result.statistic > 0) & (by_hand < 0.1) & (ordinary < by_hand)
    ratio = (result.pvalue / by_hand)[decides]
    assert len(ratio) > 3 and ratio.min() > 0.95 and ratio.max() < 2.01
    assert critcorr.pearsonr(x, x, method="surface", check=False).tempered is None


def test_the_summary_and_the_json_lead_from_r_to_p(pair, cli, tmp_path):
    result = corr_test(*pair)
    text, look = result.summary(), result.tempered
    steps = f"{result.statistic:.5f}", f"{look.statistic:.5f}", f"{look.critical_value():.3f}"
    places = [text.index(step) for step in (*steps, "\np-value")]
    assert places == sorted(places) and "effective n" not in text
    pd.concat(pair, axis=1).to_csv(tmp_path / "f.csv")
    found = json.loads(cli("corr", tmp_path / "f.csv", "--json")[1])["tempered"]
    assert (found["n"], found["critical_value"]) == pytest.approx((look.n, look.critical_value()))


def test_the_interval_covers_a_fast_signal_in_slow_noise(rng):
    fast, (one, other) = 2 * rng.normal(size=(300, 1000)), (ar1(rng, 300, 0.9, 1000) for _ in "xy")
    low, high = corr_test(fast + one, fast + other).confidence_interval()
    truth = 4 / (4 + 1 / (1 - 0.9**2))
    assert_rate((low > truth) | (high < truth), 0.03, 0.08)


def test_only_the_interval_pays_for_its_sampling_error(pair, monkeypatch):
    monkeypatch.setattr("critcorr.series.sampling.covariances", None)
    result = corr_test(*pair)
    with pytest.raises(TypeError):
        result.confidence_interval()


def test_later_edits_never_give_a_wrong_interval(rng, monkeypatch):
    x = ar1(rng, 100, 0.9, 3)
    y = x + rng.normal(size=x.shape)
    right, copied = corr_test(x, y).confidence_interval(), corr_test(x, y)
    monkeypatch.setattr(plan, "MOST_COPIED", 10)
    shared, stored = corr_test(x, y), pickle.dumps(corr_test(x, y))
    y[:] = rng.normal(size=x.shape)
    for result in (copied, pickle.loads(stored)):
        np.testing.assert_array_equal(result.confidence_interval(), right)
    with pytest.raises(ValueError, match="changed in place"):
        shared.confidence_interval()


def test_a_pickle_does_not_hold_the_series(rng):
    assert len(pickle.dumps(corr_test(*rng.normal(size=(2, 20_000))))) < 20_000


def test_lazy_results_give_the_same(rng):
    x = xr.DataArray(ar1(rng, 100, 0.9, 4), dims=["time", "site"])
    y = (x + rng.normal(size=x.shape)).where(rng.random(x.shape) > 0.05)
    right, lazy = (corr_test(x, v, dim="time", lag=1) for v in (y, y.chunk(site=2)))
    assert lazy.confidence_interval().low.chunks and lazy.tempered.statistic.chunks
    for result in (lazy, lazy.compute()):
        np.testing.assert_allclose(result.confidence_interval(), right.confidence_interval(), 1e-5)
        np.testing.assert_allclose(result.tempered.pvalue, right.tempered.pvalue, 1e-3)


@pytest.mark.parametrize(
    ("shape", "name"), [(np.arange(100) / 10, "a trend"), (5 * (np.arange(100) > 60), "a step")]
)
def test_a_verdict_names_the_shape_and_a_call_under_which_it_counts(rng, shape, name):
    x, y = shape + rng.normal(size=(2, 100))
    verdict = corr_test(x, y).verdict(0.001)
    assert name in verdict and "fixed=True" in verdict and "independent" not in verdict
    assert critcorr.linregress(x, y, fixed=True).pvalue < 0.001


def test_one_pairs_picture_has_the_tables_own_ranges(pair):
    result = corr_test(*pair)
    ax = result.plot(Figure().subplots())
    drawn = [bar.get_width() / 2 for bar in ax.patches[4:]]
    np.testing.assert_allclose(drawn, result.tempered.critical_value([0.01, 0.05, 0.2, 0.5]))


@pytest.mark.parametrize(
    "test",
    [
        corr_test,
        critcorr.linregress,
        critcorr.change_test,
        critcorr.scale_test,
        lambda x, y: critcorr.lag_test(x, y, 3),
        lambda _, y: critcorr.trend_test(y),
        lambda x, y: critcorr.compare_test((x, y), 0.5),
    ],
)
def test_titles_name_the_series_and_the_years(pair, test):
    title = " ".join(test(*pair).plot(Figure().subplots()).get_title("left").split())
    assert "flow" in title and "1900 to 1999" in title


@pytest.mark.parametrize("statistic", ["pearson", "kendall"])
def test_the_band_of_a_line_holds_its_level(rng, statistic):
    misses, ax = [], Figure().subplots()
    for y in ar1(rng, 101, 0.5, 120).T:
        band = critcorr.trend_test(y, statistic=statistic).plot(ax).collections[-1]
        misses.append(not band.get_paths()[0].contains_point((50, 0)))
        for artist in (band, *ax.lines):
            artist.remove()
    assert_rate(misses, 0, 0.05, errors=2)


def test_an_infinite_end_has_no_band(pair):
    assert (
        not critcorr.linregress(*pair, alternative="greater").plot(Figure().subplots()).collections
    )


@pytest.mark.parametrize("columns", [4, 40])
def test_a_matrix_has_the_colours_of_its_bar(rng, columns):
    result = critcorr.corr_matrix(rng.normal(size=(50, columns)) + rng.normal(size=(50, 1)) / 2)
    image, *cover = result.plot(Figure().subplots()).images
    assert image.get_alpha() is None and bool(cover) == (columns > 4)
    for each in cover:
        np.testing.assert_array_equal(~each.get_array().mask, result.pvalue_adjusted >= 0.05)
