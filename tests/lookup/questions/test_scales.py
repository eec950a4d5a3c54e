"""Prewhitening, bands of periods, and the test at every time scale."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.stats
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from reference import ar1, assert_rate
from scipy.fft import dct, idct
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.ar_model import AutoReg

import critcorr
from benchmarks import processes
from critcorr import corr_test, scale_test


def filtered(noise, taps):
    return scipy.signal.lfilter([1], np.r_[1, -np.array(taps)], noise, axis=0)


def in_band(series, shortest, longest):
    with np.errstate(divide="ignore"):
        period = 2 * len(series) / np.arange(len(series))
    return idct((dct(series, axis=0).T * ((period >= shortest) & (period <= longest))).T, axis=0)


@pytest.fixture
def hidden(rng):
    """Random walks that share only some fast noise, which their levels hardly show."""
    x, y = np.random.default_rng(0).normal(size=(2, 200)).cumsum(axis=1)
    common = rng.normal(size=200)
    return x + common, y + common


def test_prewhitening_finds_each_series_own_order(rng):
    e, f = processes.related(rng, 600, 1, 0, 0.5)
    x, y = filtered(e[:, 0], [1.1, -0.5]), filtered(f[:, 0], [0.3, 0.5])
    result = corr_test(x, y, prewhiten=True)
    expected = np.corrcoef(AutoReg(x, 2).fit().resid, AutoReg(y, 2).fit().resid)[0, 1]
    assert result.statistic == pytest.approx(expected, abs=0.003)
    assert (result.n, result.n_dropped, result.prewhiten) == (598, 2, True)
    assert "the innovations are unrelated" in result.summary()


def test_no_innovation_spans_a_gap_and_seasons_and_covariates_go_too(rng):
    e, f = (v[:, 0] for v in processes.related(rng, 480, 1, 0, 0.5))
    z, season = rng.normal(size=480).cumsum(), 20 * (np.arange(480) % 12 == 3)
    x, y = e.cumsum() + season + 2 * z, f.cumsum() - season + 3 * z
    x[[100, 200, 300]], x[400:420] = np.nan, np.nan
    with pytest.warns(critcorr.AlignmentWarning):
        absent = corr_test(
            *(pd.Series(v)[~np.isnan(x)] for v in (x, y)),
            prewhiten=True,
            period=12,
            covariates=pd.Series(z)[~np.isnan(x)],
        )
    for result in (absent, corr_test(x, y, prewhiten=True, period=12, covariates=z)):
        assert result.statistic == pytest.approx(np.corrcoef(e, f)[0, 1], abs=0.04)
        assert result.n == 480 - 23 - 5
    with pytest.warns(critcorr.NoAnswerWarning):
        assert np.isnan(corr_test(x, y, prewhiten=True, nan_policy="propagate").pvalue)
    assert corr_test(y, z, prewhiten=True, nan_policy="propagate").pvalue < 1e-9


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a step", {"prewhiten": True}),
        ("a season on growth", {"prewhiten": True, "period": 12}),
        ("twice-summed noise", {"prewhiten": True, "statistic": "pearson", "trend": "ct"}),
        ("a season on growth", {"band": (4, 24)}),
        ("a step", {"band": (None, 8), "period": 12}),
    ],
)
def test_size_with_gaps(rng, name, options):
    x, y = (processes.SHAPES[name](rng, 120, 800) for _ in "xy")
    x[rng.random(120) < 0.05] = np.nan
    assert_rate(corr_test(x, y, **options).pvalue < 0.05, 0.03, 0.07, errors=2)


def test_a_shock_that_only_a_longer_filter_shows_is_allowed_for(rng):
    noise = rng.normal(size=(2, 120, 800))
    noise[:, 70] += 5
    x, y = (filtered(each, [0.1, -0.9]) for each in noise)
    assert_rate(corr_test(x, y, prewhiten=True).pvalue < 0.05, 0.02, 0.07, errors=2)


def test_a_plain_cycle_is_taken_out_of_the_innovations(rng):
    x, y = (
        processes.ar1(rng, 60, 100, 0.5) + 1.5 * processes.season(rng, 60, 100, 7) for _ in "xy"
    )
    said = [corr_test(a, b, prewhiten=True).allowed_for for a, b in zip(x.T, y.T, strict=True)]
    assert_rate(np.array(["cycle" in " ".join(each) for each in said]), 0.8, 1, errors=2)


def test_a_faint_cycle_that_stays_in_the_innovations_misleads_no_search_over_lags(rng):
    x, y = (
        processes.ar1(rng, 30, 600, 0.5) + 1.5 * processes.season(rng, 30, 600, 7) for _ in "xy"
    )
    assert_rate(critcorr.lag_test(x, y, 3, prewhiten=True).pvalue < 0.05, 0.02, 0.06, errors=2)


def test_a_variance_that_grows_with_both_series_is_allowed_for_in_their_innovations(rng):
    x, y = np.exp(rng.normal(0.035, 0.02, (2, 30, 6000)).cumsum(axis=1))
    assert_rate(corr_test(x, y, prewhiten=True).pvalue < 0.01, 0.005, 0.012, errors=2)


def test_closing_up_gaps_does_not_relate_a_band_that_holds_little_else(rng):
    x, y = (processes.SHAPES["band-passed noise"](rng, 120, 600) for _ in "xy")
    x[rng.choice(120, 6, replace=False)] = np.nan
    assert_rate(scale_test(x, y).pvalue < 0.05, 0.02, 0.07, errors=2)


def test_a_batch_whose_pairs_have_their_own_gaps_agrees_with_each_alone(rng):
    x, y = (processes.SHAPES["a dip"](rng, 40, 60) for _ in "xy")
    x[rng.random(x.shape) < 0.05] = np.nan
    for test in (scale_test, lambda x, y: corr_test(x, y, band=(3, 12))):
        alone = [test(a, b).pvalue for a, b in zip(x.T, y.T, strict=True)]
        np.testing.assert_allclose(test(x, y).pvalue, alone, rtol=1e-3)


def test_a_band_gives_the_r_of_filtered_series(rng):
    x, y = (v[:, 0] for v in processes.related(rng, 240, 2, 0.5, 0.2))
    result = corr_test(x, y, band=(6, 24))
    assert result.allowed_for == ("autocorrelation",)
    a, b = in_band(x, 6, 24), in_band(y, 6, 24)
    assert result.statistic == pytest.approx(np.corrcoef(a, b)[0, 1], abs=1e-6)
    assert result.band == (6, 24) and "at periods of 6 to 24 steps" in result.summary()
    assert tuple(corr_test(x, y, band=(None, None))) == tuple(corr_test(x, y))


def test_the_interval_of_a_band_covers(rng):
    x, y = rng.normal(size=(2, 200, 1500))
    low, high = corr_test(x, y + 0.75 * in_band(x, 4, 16), band=(4, 16)).confidence_interval()
    assert_rate((low > 0.6) | (high < 0.6), 0.04, 0.06, errors=3)


@pytest.mark.parametrize("band", [(24, 500), (1, 8), (60, None), (20, 24), (90, 100)])
def test_a_band_that_the_record_cannot_hold_is_refused_with_one_that_it_can(rng, band):
    x, y = rng.normal(size=(2, 100))
    with pytest.raises(ValueError, match=r"band=\(") as refusal:
        corr_test(x, y, band=band)
    advised = str(refusal.value).partition("band=(")[2].partition(")")[0].split(", ")
    assert corr_test(x, y, band=[None if v == "None" else float(v) for v in advised]).pvalue > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": 12}, "band must be"),
        ({"band": (24, 12)}, "shortest period first"),
        ({"band": ("a", 12)}, "band must be"),
        ({"prewhiten": "yes"}, "prewhiten must be True or False"),
    ],
)
def test_bad_options_are_refused(hidden, options, message):
    with pytest.raises(ValueError, match=message):
        corr_test(*hidden, **options)


def test_smoothed_series_keep_the_level_at_every_scale(rng):
    sections = scipy.signal.butter(6, 0.1, output="sos")
    x, y = (scipy.signal.sosfiltfilt(sections, rng.normal(size=(200, 500)), axis=0) for _ in "xy")
    assert_rate(corr_test(x, y, band=(2, 4)).pvalue < 0.05, 0, 0.07, errors=2)
    assert_rate(scale_test(x, y).pvalue < 0.05, 0, 0.07, errors=2)


def test_a_band_with_no_variance_has_no_answer(rng):
    x, y = in_band(rng.normal(size=(200, 2)), 8, 50).T
    with pytest.warns(critcorr.NoAnswerWarning, match="no variance in the band"):
        assert np.isnan(corr_test(x, y, band=(2, 4)).pvalue)
    assert "were left out" in scale_test(x, y).notes[-1]


def test_scale_test_shows_where_the_relation_lies(rng):
    x, y = ar1(rng, 400, 0.7, 2).T
    result = pickle.loads(pickle.dumps(scale_test(x, y + 1.5 * in_band(x, 8, 16))))
    table = result.to_frame()
    assert result.pvalue < 0.001 and table.shortest[table.pvalue_adjusted < 0.05].tolist() == [8]
    np.testing.assert_allclose(table.pvalue_adjusted, multipletests(table.pvalue, method="holm")[1])
    for row in table.itertuples():
        own = corr_test(x, y + 1.5 * in_band(x, 8, 16), band=(row.shortest, row.longest))
        expected = [*own, *own.confidence_interval()]
        assert [row.statistic, row.pvalue, row.low, row.high] == pytest.approx(expected, abs=1e-5)
    bars = result.plot(Figure().subplots()).containers
    assert [len(each) for each in bars] == [1, len(table) - 1] and bars[0][0].get_x() == 8
    assert scale_test(x, y, [(2, 12), (12, None)]).to_frame().longest.tolist() == [12, np.inf]


@pytest.mark.parametrize("rho", [0, 0.9])
def test_size_of_scale_test(rng, rho):
    p = scale_test(*(ar1(rng, 90, rho, 3000) for _ in "xy")).pvalue
    assert_rate(p < 0.05, 0.04, 0.06, errors=2)


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(12, 70), st.sampled_from(list(processes.SHAPES)[:-1]))
def test_a_lazy_map_is_its_pairs_in_either_order_and_any_units(seed, n, name):
    rng = np.random.default_rng(seed)
    values = processes.SHAPES[name](rng, n, 4)
    values[n // 2, 2], values[:, 3] = np.nan, np.nan
    field = xr.DataArray(values[:, 1:], dims=("time", "cell")).chunk(cell=2)
    for test in (scale_test, lambda *pair, **how: corr_test(*pair, prewhiten=True, **how)):
        found = test(values[:, 0], field, dim="time").pvalue
        alone = [test(v / 7 + 32, values[:, 0]).pvalue for v in values.T[1:]]
        np.testing.assert_allclose(found, alone, rtol=1e-3)


def test_pairwise_takes_both_options(rng):
    frame = pd.DataFrame(ar1(rng, 80, 0.8, 3))
    options = {"prewhiten": True, "band": (3, None)}
    table = critcorr.pairwise(frame, method="spectral", **options)
    assert table.pvalue[2] == pytest.approx(
        corr_test(frame[1], frame[2], **options).pvalue, rel=1e-4
    )


def test_a_note_tells_of_related_innovations_and_its_advice_works(hidden, rng):
    result, white = corr_test(*hidden), corr_test(*hidden, prewhiten=True)
    assert result.pvalue > 0.05 and white.pvalue < 0.001 and not white.notes
    assert f"r = {white.statistic:.2f}" in result.notes[-1] and "prewhiten=True" in result.notes[-1]
    assert "do correlate" not in " ".join(corr_test(*ar1(rng, 200, 1, 2).T).notes)


def test_on_the_command_line(hidden, cli, tmp_path):
    path, picture = tmp_path / "pair.csv", tmp_path / "picture.png"
    pd.DataFrame(dict(zip("ab", hidden, strict=True))).to_csv(path, index=False)
    assert "--prewhiten tests those" in " ".join(cli("corr", path)[1].split())
    for flags, expected in (
        (["--prewhiten"], corr_test(*hidden, prewhiten=True)),
        (["--band", ":12"], corr_test(*hidden, band=(None, 12))),
        (["--prewhiten", "--lags", 3], critcorr.lag_test(*hidden, 3, prewhiten=True)),
        (["--scales"], scale_test(*hidden)),
    ):
        fields = json.loads(cli("corr", path, *flags, "--json", "--plot", picture)[1])
        assert fields["pvalue"] == pytest.approx(expected.pvalue, rel=1e-3)
        assert picture.stat().st_size and "is significant" in cli("corr", path, *flags)[1]
        picture.unlink()
    assert fields["scales"][0]["longest"] == 4 and fields["scales"][-1]["longest"] is None
    status, _, error = cli("corr", path, "--band", "90:100")
    assert status and not cli("corr", path, "--band", error.partition("--band ")[2].split()[0])[0]
    assert cli("corr", path, "--scales", "--prewhiten")[0] and cli("corr", path, "--band", "12")[0]


def test_every_result_is_a_table_and_a_picture(rng):
    x, y = rng.normal(size=(2, 50, 2, 3))
    table = corr_test(x, y).to_frame()
    assert table.loc[(1, 2)].pvalue == pytest.approx(corr_test(x[:, 1, 2], y[:, 1, 2]).pvalue)
    assert corr_test(x, y).plot(Figure().subplots()).collections[0].get_array().size == 6
    one = critcorr.pearsonr(x[:, 0, 0], y[:, 0, 0])
    marks = [each.get_segments()[0][0, 0] for each in one.plot(Figure().subplots()).collections]
    assert marks == [one.statistic, one.tempered.statistic]
    with pytest.raises(ValueError, match="one pair or a map"):
        corr_test(x[:, 0], y[:, 0]).plot()


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_scale_test_holds_its_level_in_bands_that_overlap(rng, alternative):
    x, y = (processes.SHAPES["a dip"](rng, 120, 700) for _ in "xy")
    bands = [(2, 8), (2, 10), (3, 12), (4, None)]
    p = scale_test(x, y, bands, alternative=alternative).pvalue
    assert_rate(p < 0.05, 0.02, 0.07, errors=2)
