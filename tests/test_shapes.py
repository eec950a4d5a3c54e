"""The search for shared shapes: its parts against naive ones, and what results say of it."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.stats
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import ar1, assert_rate

import critcorr
from benchmarks import processes
from critcorr import corr_test
from critcorr.methods.flips import null
from critcorr.methods.flips.weights import keys_of
from critcorr.series.ranks import bridged
from critcorr.series.terms import Terms
from critcorr.shapes import families, offers, screen, search, variance
from critcorr.shapes.fit import NEW, Fit, beside
from critcorr.shapes.noise import Filter, gaps_of

MONTHS = pd.period_range("2012", periods=120, freq="M")
T = np.arange(120)
KINDS = processes.SHAPES | processes.UNTOUCHED_SHAPES
OPTIONS = [{}, {"period": 12}, {"trend": "ct", "period": 7.5}, {"statistic": "spearman", "lag": 2}]


def covariance(first, second, steps):
    """Of an AR(2) process with these partial autocorrelations and innovations of variance 1."""
    by_lag = [1, first]
    while len(by_lag) <= steps[-1]:
        by_lag.append(first * (1 - second) * by_lag[-1] + second * by_lag[-2])
    return scipy.linalg.toeplitz(by_lag)[np.ix_(steps, steps)] / (1 - first**2) / (1 - second**2)


@pytest.mark.parametrize(("second", "steps"), [(-0.6, np.arange(9)), (0, np.r_[0:4, 7:10, 12, 13])])
def test_the_filter_whitens_exactly(second, steps):
    noise = Filter.of(np.array([[[0.8, second]]]), gaps_of(steps[None]))
    matrix = noise.whitened(np.eye(9)[None, None])[0, 0].T
    np.testing.assert_allclose(
        matrix @ covariance(0.8, second, steps) @ matrix.T, np.eye(9), atol=1e-12
    )
    np.testing.assert_allclose(noise.transposed(T[None, None, :9])[0, 0], T[:9] @ matrix)


def test_the_fit_is_generalised_least_squares(rng):
    series, design = ar1(rng, 40, 0.7), np.array([np.ones(40), T[:40] > 25, np.sin(T[:40])])
    fit = Fit.of(series[None, None], design[None, None], T[None, :40])
    precision = np.linalg.inv(covariance(*fit.partials[0, 0], T[:40]))
    slopes = np.linalg.solve(design @ precision @ design.T, design @ precision @ series)
    left = series - slopes @ design
    np.testing.assert_allclose(fit.slopes[0, 0], slopes, atol=1e-8)
    score = np.linalg.slogdet(precision)[1] - 40 * np.log(left @ precision @ left)
    assert fit.score[0, 0] == pytest.approx(score)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (8 * (T >= 98), "a step in both at 2020-03"),
        (-9 * ((T >= 98) & (T < 104)), "a dip or rise in both from 2020-03 to 2020-08"),
        (9 * (T // 26), "several steps in both from 2014-03 to 2020-09"),
        (15 * (T == 98), "a shock to both at 2020-03"),
        (4 * np.maximum(T - 98, 0), "a trend that bends in both at 2020-03"),
        (4 * np.cos(np.pi * T / 6) + 3 * (T % 12 == 11), "a shared cycle of about 12 months"),
        (T / 5, "a shared trend"),
    ],
)
@pytest.mark.parametrize("holed", [False, True])
def test_a_shape_is_named_in_the_users_times(rng, shape, words, holed):
    x, y = (pd.Series(ar1(rng, 120, 0.3) + shape, MONTHS) for _ in "xy")
    result = corr_test(x.mask(holed & (T % 20 == 5)), y)
    assert result.allowed_for[1] == words and words in result.notes[0]


def test_times_are_those_of_x_at_a_lag_and_positions_for_arrays(rng):
    x, y = (ar1(rng, 120, 0.3) + 8 * (start <= T) for start in (70, 65))
    assert "a step in both at position 70" in corr_test(x, y, lag=-5).allowed_for
    found = critcorr.lag_test(pd.Series(x, MONTHS), pd.Series(y, MONTHS), [-5])
    assert "a step in both at 2017-11" in found.allowed_for


def test_a_map_names_the_step_and_advises_no_period(rng):
    time = MONTHS.to_timestamp()
    field = xr.DataArray(
        ar1(rng, 120, 0.6, 600) + 6 * (T >= 98)[:, None], [("time", time), ("cell", range(600))]
    )
    result = corr_test(field[:, 0], field[:, 1:].chunk(cell=200), dim="time").compute()
    said = " ".join(result.allowed_for)
    assert "a step in both at 2020-03 in 5" in said and "a shared cycle" in said
    assert "period" not in " ".join(result.notes)
    assert "period" not in " ".join(
        corr_test(*ar1(rng, 120, 0.8, 4000).reshape(120, 2, -1).swapaxes(0, 1)).notes
    )


@pytest.mark.parametrize(("period", "n"), [(12, 120), (365.25, 1500), (52.18, 300), (17, 200)])
def test_the_advised_period_takes_the_cycle_out(rng, period, n):
    x, y = ar1(rng, n, 0.4, 2).T + 4 * np.sin(2 * np.pi * np.arange(n) / period)
    (note,) = corr_test(x, y).notes
    assert f"period={period} gives" in note
    assert not corr_test(x, y, period=period).notes


def test_a_significant_result_says_what_its_evidence_is(rng):
    x, y = (v.ravel() + T / 2 for v in processes.related(rng, 120, 1, 0.5, 0.6))
    result = corr_test(x, y)
    assert result.pvalue < 1e-4 and "Most of r comes from a shared trend" in result.notes[0]
    assert "correlate at 0.6" in result.notes[0] or "correlate at 0.5" in result.notes[0]
    assert "that is the evidence of a relation" in result.notes[0]


@pytest.mark.parametrize("slope", [0, 0.1])
def test_time_itself_is_no_test_of_a_trend(rng, slope):
    y = rng.normal(size=120) + slope * T
    days = MONTHS.to_timestamp().to_julian_date()
    for time in (T, np.round(2012 + T / 12, 2), days.to_numpy(), 5 - 1e-9 * T):
        for pair in ((time, y), (y, time)):
            with pytest.warns(critcorr.AssumptionWarning, match="no test of a trend"):
                corr_test(*pair, period=12 if slope else None)
    ages = np.cumsum(rng.uniform(1, 5, 120))
    with pytest.warns(critcorr.CritcorrWarning) as caught:
        corr_test(pd.Series(ages, ages), pd.Series(y, ages))
    assert any("no test of a trend" in str(each.message) for each in caught)
    assert critcorr.diagnose(y, y).y.trend == bool(slope)


@pytest.mark.parametrize("n", [30, 100, 1000])
def test_what_its_past_predicts_exactly_has_no_innovations_to_test(rng, n):
    t, y = np.arange(n), rng.normal(size=n).cumsum()
    for time in (t, 1.8 * t + 32, 1950 + t / 12):
        with pytest.warns(critcorr.CritcorrWarning) as caught:
            assert np.isnan(list(corr_test(time, y, prewhiten=True))).all()
        said = " ".join(str(each.message) for each in caught)
        assert "constant once prewhitened" in said and "no test of a trend" in said
    if n > 30:  # The search beneath the innovations must not give such a series a p-value.
        with pytest.warns(critcorr.ConstantInputWarning):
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
    with pytest.raises(ValueError, match=r"whole number for method 'surface'.*corr_test"):
        critcorr.pearsonr(y, y, period=period)


def test_a_long_whole_period_keeps_the_level_on_growth(rng):
    x, y = (processes.SHAPES["growth"](rng, 400, 500) ** 0.3 for _ in "xy")
    p = corr_test(x, y, period=80).pvalue
    assert np.mean(p < 0.05) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 500))


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.sampled_from(list(KINDS)),
    st.sampled_from(OPTIONS),
    st.floats(1e-7, 1e7),
    st.floats(-1e3, 1e3),
    st.booleans(),
)
def test_p_ignores_units_the_order_and_the_batch(seed, name, options, scale, offset, holed):
    rng = np.random.default_rng(seed)
    x, y = (
        np.hstack([KINDS[name](rng, 64, 1), KINDS["a season on growth"](rng, 64, 2)]) for _ in "xy"
    )
    x[(rng.random(x.shape) < 0.06) & holed] = np.nan
    p = corr_test(x, y, **options).pvalue[0]
    back = options | {"lag": -options.get("lag", 0)}
    assert corr_test(y[:, 0], x[:, 0], **back).pvalue == pytest.approx(p, rel=1e-3)
    other = corr_test(scale * (x[:, 0] + offset), 32 - y[:, 0] / 1.8, **options)
    assert other.pvalue == pytest.approx(p, rel=1e-3)


@pytest.mark.parametrize("seed", [311, 755, 2864, 2944])
def test_p_ignores_the_order_where_both_series_have_nearly_the_same_curve(seed):
    x, y = np.exp(np.random.default_rng(seed).normal(0.01, 0.005, (2, 120)).cumsum(axis=1))
    assert corr_test(y, x).pvalue == pytest.approx(corr_test(x, y).pvalue, rel=1e-3)


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("n", [8, 11, 40])
def test_the_critical_value_agrees_at_the_atom_of_the_observed_r(rng, alternative, n):
    x, y = rng.normal(size=(2, n, 60)) + np.arange(n)[:, None] * (np.arange(60) % 3)
    result = corr_test(x, y, alternative=alternative)
    r = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]
    for factor in (1 - 1e-9, 1, 1 + 1e-9):
        alpha = np.minimum(result.pvalue * factor, 0.999)
        bound = result.critical_value(alpha) * (-1 if alternative == "less" else 1)
        np.testing.assert_array_equal(r(result.statistic) > bound, result.pvalue < alpha)


def test_judging_designs_of_different_widths_together_changes_nothing(rng, monkeypatch):
    x, y = (np.hstack([make(rng, 120, 3) for make in KINDS.values()]) for _ in "xy")
    together = corr_test(x, y).pvalue
    monkeypatch.setattr(search, "_MOST_PADDING", 0)
    np.testing.assert_allclose(corr_test(x, y).pvalue, together, rtol=1e-6)


@pytest.mark.parametrize("n", [8, 100, 5000])
def test_what_an_innovation_carries_forward_is_its_sum_over_the_lags(n):
    rate, lags = np.array([0, 0.3, 0.99, 1 - 1e-5, 1], np.float32), np.arange(1, n)
    expected = rate.astype(float)[:, None] ** lags @ (1 - lags / n)
    np.testing.assert_allclose(variance._carried(rate, n), expected, rtol=2e-3)


def test_a_strong_season_is_found_in_little_more_than_two_years(rng):
    x, y = (processes.ar1(rng, 27, 4000, 0.3) + 3 * processes.season(rng, 27, 4000) for _ in "xy")
    assert_rate(~corr_test(x, y)._facts.shaped(), 0, 0.002, errors=2)


@pytest.mark.parametrize("weekend", [6, 12, 50])
def test_a_strong_pattern_in_a_short_record_does_not_pass_for_a_relation(rng, weekend):
    x, y = rng.normal(size=(2, 27, 300)) - weekend * (T[:27, None] % 7 >= 5)
    assert_rate(~corr_test(x, y)._facts.shaped(), 0, 0.005, errors=2)


@pytest.mark.parametrize("n", [24, 36, 60])
@pytest.mark.parametrize("height", [15, 100])
def test_a_clean_wave_does_not_pass_for_the_noise_of_a_short_record(rng, n, height):
    wave = height * np.sin(np.pi * T[:n, None] / 6 + 1)
    x, y = (ar1(rng, n, 0.3, 200) + wave for _ in "xy")
    first = corr_test(x, y)._facts.shapes["each"][:, 0]
    assert_rate(np.abs(first["period"] - 12) < 0.5, 0.98, 1, errors=2)


def test_a_usual_season_is_as_easily_found_after_a_trend(rng):
    season = 2 * np.cos(np.pi * T[:30, None] / 2)
    x, y = rng.normal(size=(2, 30, 400)) + season + T[:30, None] / 2
    kinds = corr_test(x, y)._facts.shapes["each"]["kind"]
    assert_rate((kinds == families.Kind.CYCLE).any(axis=1), 0.9, 1, errors=2)


def test_a_pattern_is_found_in_a_little_under_two_cycles(rng):
    day = np.convolve(np.tile(rng.normal(size=48), 3), np.ones(3))[10:104, None]
    x, y = 0.1 * rng.normal(size=(2, 94, 200)) + day
    assert_rate(corr_test(x, y).pvalue < 0.05, 0.01, 0.08, errors=2)


@pytest.mark.parametrize("n", [12, 25, 100])
def test_narrowing_the_law_stops_short_of_its_far_tail(rng, n):
    a, b = rng.normal(size=(2, 3000, n)) / n**0.5
    plain, narrowed = (
        null.SignFlipNull(keys_of(a, b, np.array([[gain]]), null.key_count(n))).tail(
            np.abs(np.vecdot(a, b))
        )
        for gain in (1, 0.7)
    )
    far = narrowed < 0.002
    assert far.any() and narrowed[far] == pytest.approx(plain[far], rel=1e-3)
    assert np.mean(narrowed < 0.2) > 1.3 * np.mean(plain < 0.2)


@pytest.mark.parametrize("options", [{"trend": "ct"}, {"trend": "ct", "period": 12, "lag": 3}])
def test_a_shape_that_a_line_half_takes_is_still_found(rng, options):
    x, y = (KINDS["a skewed wave"](rng, 120, 500) for _ in "xy")
    assert_rate(corr_test(x, y, **options).pvalue < 0.05, 0.03, 0.08, errors=2)


def test_a_new_shape_is_one_family(rng, monkeypatch):
    def chirps(scan):
        yield families.Nominee(families.Kind.SWELL, lambda t, u: [np.sin(60 * u * u)], {}, 1)

    series = ar1(rng, 120, 0.3, 2).T[None] + 2 * np.sin(60 * np.linspace(0, 1, 120) ** 2)
    monkeypatch.setattr(offers, "FAMILIES", (*offers.FAMILIES, chirps))
    (state,) = search.search(series - series.mean(axis=-1, keepdims=True), Terms("c"), 120)
    assert state.shapes["kind"][0, 0] == families.Kind.SWELL
    np.testing.assert_allclose(state.fit.slopes[0, :, 1], 2, atol=0.5)


def test_pairwise_prepares_columns_once_and_gives_the_same_pvalues(rng):
    frame = pd.DataFrame(np.hstack([make(rng, 80, 1) for make in KINDS.values()]))
    frame.iloc[5, 3] = np.nan
    table = critcorr.pairwise(frame, method="spectral", period=4)
    each = corr_test(frame.to_numpy()[:, table.x], frame.to_numpy()[:, table.y], period=4)
    np.testing.assert_allclose(table.pvalue, each.pvalue, rtol=1e-4)


@pytest.mark.parametrize("name", ["two dips", "a sawtooth of 17 steps"])
def test_the_screen_passes_shapes_that_no_one_edge_or_wave_shows(rng, name):
    x, y = (KINDS[name](rng, 120, 400) for _ in "xy")
    assert np.mean(corr_test(x, y).pvalue < 0.05) < 0.08 + 3 * np.sqrt(0.08 * 0.92 / 400)


@pytest.mark.filterwarnings("ignore::critcorr.AssumptionWarning")  # Some only ever rise.
@pytest.mark.parametrize("name", ["growth", "a lockdown on growth"])
def test_ranks_of_growth_are_not_ruled_by_a_misfit(rng, name):
    x, y = (KINDS[name](rng, 120, 300) for _ in "xy")
    p = corr_test(x, y, statistic="spearman").pvalue
    assert np.mean(p < 0.05) < 0.11 + 3 * np.sqrt(0.11 * 0.89 / 300)  # As calibrated.


@pytest.mark.parametrize(("name", "n"), [("a narrow hump", 120), ("a wave and a half", 180)])
def test_a_smooth_shape_does_not_pass_for_persistence(rng, name, n):
    x, y = (KINDS[name](rng, n, 300) for _ in "xy")
    assert_rate(corr_test(x, y).pvalue < 0.05, 0.03, 0.08, errors=3)


def test_a_relation_alone_seldom_sends_a_pair_to_the_search(rng, monkeypatch):
    passes, marks = screen.passes, []

    def noting(*profiles, **how):
        marks.append(passes(*profiles, **how))
        return marks[-1]

    monkeypatch.setattr(screen, "passes", noting)
    x, own = (ar1(rng, 100, 0.8, 1000) for _ in "xy")
    corr_test(x, x + own)
    assert_rate(marks[0], 0, 0.06)


@pytest.mark.filterwarnings("ignore::critcorr.GapWarning")
def test_a_gap_does_not_move_a_hump(rng):
    x, y = (KINDS["a smooth hump"](rng, 72, 300) for _ in "xy")
    y[14:21] = np.nan
    assert_rate(corr_test(x, y, period=12).pvalue < 0.05, 0.03, 0.08, errors=3)


@given(st.integers(0, 2**32 - 1), st.booleans())
def test_bridged_ranks_count_the_values_that_gaps_lack(seed, tied):
    rng = np.random.default_rng(seed)
    steps, values = rng.integers(1, 5, 20).cumsum(), rng.normal(size=20).round(0 if tied else 9)
    ranks = expected = scipy.stats.rankdata(values)
    for missing, ends in zip(np.diff(steps) - 1, pairwise(ranks), strict=True):
        low, high = np.sort(ends) + (ends[0] == ends[1]) * np.array([-0.5, 0.5])
        expected = expected + missing * np.clip((ranks - low) / (high - low), 0, 1)
    np.testing.assert_allclose(bridged(ranks[None], steps[None])[0], expected)
    np.testing.assert_allclose(bridged(T[None, 1:21], steps[None])[0], steps - steps[0] + 1)


@pytest.mark.filterwarnings("ignore::critcorr.AssumptionWarning")  # Some only ever rise.
@pytest.mark.filterwarnings("ignore::critcorr.GapWarning")
@pytest.mark.parametrize(
    ("name", "block", "most"), [("growth", 12, 0.05), ("a season on growth", 1, 0.12)]
)
@pytest.mark.parametrize("options", [{}, {"trend": "ct"}])
def test_gaps_hardly_relate_the_ranks_of_growth(rng, name, block, most, options):
    x, y = (KINDS[name](rng, 120, 200) for _ in "xy")
    x[np.r_[7, 31, 32, 58, 70 : 70 + block, 101]] = np.nan
    p = corr_test(x, y, statistic="spearman", **options).pvalue
    assert_rate(p < 0.05, 0.01, most, errors=3)


@pytest.mark.filterwarnings("ignore::critcorr.GapWarning")
def test_the_jump_at_a_gap_does_not_hide_that_series_are_smooth(rng):
    x, y = (KINDS["twice-summed noise"](rng, 120, 300) for _ in "xy")
    x[70:82] = np.nan
    assert_rate(corr_test(x, y).pvalue < 0.05, 0.03, 0.07, errors=3)


def test_columns_beside_a_basis_leave_the_residuals_of_least_squares(rng):
    basis, columns = np.linalg.qr(rng.normal(size=(30, 2)))[0].T, rng.normal(size=(4, 30))
    columns[2], columns[3] = columns[0] + basis[1], 0
    e = (y := rng.normal(size=(1, 30))) - y @ basis.T @ basis
    after, own = beside(basis, columns, e)
    design = np.vstack([basis, columns]).T
    np.testing.assert_allclose(after, y[0] - design @ np.linalg.lstsq(design, y[0])[0], atol=1e-6)
    assert (own > NEW).tolist() == [True, True, False, False]
