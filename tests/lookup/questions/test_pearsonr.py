"""pearsonr on arrays."""

import pickle

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from statsmodels.tsa.stattools import acf

import critcorr
from critcorr import pearsonr

SINGLE = 1e-4  # The default test sums its products in single precision.
METHODS = ["surface", "product", "mcgregor", "bartlett", "spectral", "partial"]


@pytest.fixture
def pair(rng):
    x = reference.ar1(rng, 60, 0.6)
    return x, 0.3 * x + reference.ar1(rng, 60, 0.6)


def test_it_has_the_form_of_scipys(pair):
    ours, theirs = pearsonr(*pair), stats.pearsonr(*pair)
    r, p = ours
    assert r == ours[0] == ours.correlation == pytest.approx(theirs.statistic, abs=1e-14)
    assert p == ours.pvalue >= theirs.pvalue * (1 - 1e-9) and len(ours) == 2
    assert ours.confidence_interval(confidence_level=0.9).low < r < ours.confidence_interval().high
    assert pearsonr(*pair, method=None, axis=None).pvalue == p


def test_the_estimators_match_their_definitions(rng):
    x = np.column_stack([reference.ar1(rng, 25, rho) for rho in (-1, -0.3, 0, 0.5, 1)])
    np.testing.assert_allclose(
        critcorr.autocorrelation(x), [np.polyfit(v[:-1], v[1:], 1)[0] for v in x.T]
    )
    np.testing.assert_allclose(
        critcorr.autocorrelation(x.T, "acf", axis=1), [acf(v)[1] for v in x.T]
    )
    for trend in ("c", "ct"):
        np.testing.assert_allclose(
            critcorr.autocorrelation(x, "end-weighted", trend=trend),
            reference.end_weighted(x, trend),
        )
    with pytest.warns(critcorr.ConstantInputWarning):
        assert np.isnan(critcorr.autocorrelation([0.1] * 9))


@pytest.mark.parametrize(
    ("method", "trend", "estimator"),
    [
        ("surface", "c", "end-weighted"),
        ("surface", "ct", "end-weighted"),
        ("product", "c", "least-squares"),
        ("mcgregor", "n", "acf"),
        ("bartlett", "c", "acf"),
    ],
)
def test_it_is_pvalue_on_the_methods_estimator(pair, method, trend, estimator):
    result = pearsonr(*pair, method=method, trend=trend)
    r1, r2 = (critcorr.autocorrelation(v, estimator, trend=trend) for v in pair)
    r = reference.correlation(*pair, trend)
    assert (result.statistic, result.r1, result.r2, result.n) == pytest.approx((r, r1, r2, 60))
    assert result.pvalue == pytest.approx(
        critcorr.pvalue(r, 60, r1, r2, method=method, trend=trend)
    )


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("method", METHODS)
def test_pvalue_critical_value_and_interval_agree(rng, method, alternative):
    x, y = reference.ar1(rng, 40, 0.5, 60), reference.ar1(rng, 40, 0.5, 60)
    result = pearsonr(x, y, method=method, alternative=alternative)
    r, bound = result.statistic, result.critical_value(0.3)
    beyond = {"two-sided": np.abs(r) > bound, "greater": r > bound, "less": r < bound}[alternative]
    low, high = result.confidence_interval(0.7)
    assert 5 < beyond.sum() < 40
    np.testing.assert_array_equal(result.pvalue < 0.3, beyond)
    np.testing.assert_array_equal((low >= 0) | (high <= 0), beyond)
    single = pearsonr(x[:, 7], y[:, 7], method=method, alternative=alternative, check=False)
    assert (single.pvalue, single.n_effective) == pytest.approx(
        (result.pvalue[7], result.n_effective[7])
    )


def test_effective_n_is_bartletts_for_bartlett(pair):
    result = pearsonr(*pair, method="bartlett")
    product = result.r1 * result.r2
    assert result.n_effective == pytest.approx(60 * (1 - product) / (1 + product))


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_one_index_against_a_field(rng, axis):
    index, field = rng.normal(size=30), rng.normal(size=(30, 40, 50))
    result = pearsonr(index, np.moveaxis(field, 0, axis), axis=axis)
    assert result.pvalue.shape == result.n.shape == (40, 50)
    assert result.pvalue[39, 48] == pytest.approx(pearsonr(index, field[:, 39, 48]).pvalue)


def test_broadcasting_follows_scipy(rng):
    x, y = rng.normal(size=(3, 1, 20)), rng.normal(size=(4, 20))
    np.testing.assert_allclose(
        pearsonr(x, y, axis=-1).statistic, stats.pearsonr(x, y, axis=-1).statistic
    )
    assert pearsonr(np.empty((20, 0)), y[0]).pvalue.shape == (0,)


def test_lists_integers_and_float32(rng):
    x, y = rng.integers(0, 250, (2, 50))
    expected = pearsonr(x.astype(float), y.astype(float))
    for convert in (list, tuple, np.uint8, np.float32):
        assert tuple(pearsonr(convert(x), convert(y))) == pytest.approx(tuple(expected), rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("offset", "factor"), [(1e9, 1), (0, 1e150), (0, 1e-150), (0, 1e300), (0, 1e-300)]
)
def test_offset_and_scale_change_nothing(pair, method, offset, factor):
    moved = pearsonr(*(v * factor + offset for v in pair), method=method)
    assert tuple(moved) == pytest.approx(tuple(pearsonr(*pair, method=method)), rel=1e-5)


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@given(
    arrays(float, st.tuples(st.just(2), st.integers(8, 40)), elements=st.floats(-1e300, 1e300)),
    st.sampled_from(METHODS),
    st.booleans(),
)
def test_any_finite_input_gives_the_exact_r_or_says_why_not(data, method, same):
    x, y = data[0], -0.5 * data[0] if same else data[1]
    result = pearsonr(x, y, method=method, keep_sentinels=True)
    assert "p-value" in result.summary()
    if np.isnan(result.pvalue):
        assert any("NaN" in caution for caution in result.cautions)
    else:
        assert abs(result.statistic) <= 1 and 0 <= result.pvalue <= 1
    if all(np.ptp(v / 2) > 1e-6 * np.abs(v).max() for v in (x, y)) and method != "partial":
        assert result.statistic == pytest.approx(reference.exact_correlation(x, y), abs=1e-9)
        nothing_left = any("nothing is left" in caution for caution in result.cautions)
        assert not np.isnan(result.pvalue) or method not in ("surface", "spectral") or nothing_left


@pytest.mark.parametrize("category", [critcorr.ConstantInputWarning, stats.ConstantInputWarning])
@pytest.mark.parametrize(
    ("x", "trend"), [([0.1] * 30, "c"), (np.zeros(30), "c"), (7 + 0.1 * np.arange(30), "ct")]
)
def test_a_constant_series_gives_nan_and_a_named_warning(rng, x, trend, category):
    with pytest.warns(category) as caught:
        assert np.isnan(tuple(pearsonr(x, rng.normal(size=30), trend=trend))).all()
    assert len(caught) == 1 and caught[0].filename == __file__


@pytest.mark.parametrize("method", METHODS)
def test_bad_pairs_in_a_batch_give_one_warning(rng, method):
    x, y = rng.normal(size=(2, 30, 3000))
    clean = pearsonr(x, y, method=method).pvalue
    x[:, 1], x[3, 1500], y[5, 2999] = 0.1, np.nan, np.inf
    with pytest.warns(
        critcorr.NoAnswerWarning, match="constant in 1 of.*missing.*1 of.*infinite"
    ) as caught:
        p = pearsonr(x, y, method=method).pvalue
    clean[[1, 1500, 2999]] = np.nan
    assert len(caught) == 1
    np.testing.assert_allclose(p, clean, rtol=SINGLE)


def test_nan_policies(pair):
    x, y = (v.copy() for v in pair)
    x[[0, 9]], y[[9, 30]] = np.nan, np.nan
    with pytest.warns(critcorr.NoAnswerWarning, match="nan_policy='omit' drops"):
        assert np.isnan(pearsonr(x, y).pvalue)
    with pytest.raises(ValueError, match="x contains NaN"):
        pearsonr(x, y, nan_policy="raise")
    result, kept = pearsonr(x, y, nan_policy="omit"), ~np.isnan(x + y)
    assert (result.n, result.n_dropped) == (57, 3) and "3 dropped" in result.summary()
    assert result.statistic == pytest.approx(pearsonr(x[kept], y[kept]).statistic)
    assert pearsonr(x, y, method="surface", nan_policy="omit").pvalue == pytest.approx(
        pearsonr(x[kept], y[kept], method="surface").pvalue
    )
    hidden = [np.ma.array(np.nan_to_num(v, nan=1e9), mask=np.isnan(v)) for v in (x, y)]
    assert pearsonr(*hidden).pvalue == pearsonr(*hidden, nan_policy="raise").pvalue == result.pvalue
    with pytest.warns(critcorr.NoAnswerWarning):  # A NaN that is not masked still spoils.
        assert np.isnan(pearsonr(hidden[0], y).pvalue)
    with pytest.warns(critcorr.NoAnswerWarning, match=r"values are missing .* in 1 of 2 pairs.$"):
        assert np.isnan(pearsonr(hidden[0], np.c_[y, pair[1]]).pvalue).tolist() == [True, False]
    with pytest.warns(critcorr.NoAnswerWarning, match="a value is infinite"):
        assert np.isnan(pearsonr(pair[0], np.r_[np.inf, pair[1][1:]]).pvalue)


@pytest.mark.parametrize("method", ["surface", "spectral", "partial"])
def test_omitting_in_a_batch_is_omitting_pair_by_pair(rng, method):
    x, y = rng.normal(size=80), rng.normal(size=(80, 12))
    y[rng.random(y.shape) < 0.1] = np.nan
    y[5:, 0] = np.nan
    options = {"method": method, "nan_policy": "omit", "trend": "ct", "period": 4, "check": False}
    with pytest.warns(critcorr.NoAnswerWarning, match="times are complete in 1 of 12"):
        batch = pearsonr(x, y, **options)
    np.testing.assert_allclose(
        batch.pvalue[1:], [pearsonr(x, v, **options).pvalue for v in y.T[1:]], rtol=SINGLE
    )


def test_trend_and_seasons_keep_their_place_across_gaps(rng):
    t = np.arange(120)
    x, y = rng.normal(size=(2, 120)) + 0.5 * t + 9 * (t % 12 == 3)
    x[[4, 50, 51]] = np.nan
    kept = ~np.isnan(x)
    terms = np.column_stack([t, t[:, None] % 12 == np.arange(12)])[kept]
    left = [v[kept] - terms @ np.linalg.lstsq(terms, v[kept])[0] for v in (x, y)]
    result = pearsonr(x, y, trend="ct", period=12, nan_policy="omit")
    assert result.statistic == pytest.approx(np.corrcoef(*left)[0, 1])


def test_a_long_gap_is_warned_of_unless_at_an_end(pair):
    x = pair[0].copy()
    x[:15] = np.nan
    assert pearsonr(x, pair[1], nan_policy="omit", check=False).n == 45
    x[30:42] = np.nan
    with pytest.warns(critcorr.GapWarning, match="12 steps"):
        pearsonr(x, pair[1], nan_policy="omit", check=False)


def test_scattered_gaps_are_warned_of_only_in_alternating_series(rng):
    holes = np.where(np.arange(200) % 7 == 3, np.nan, 0)
    x, y = reference.ar1(rng, 200, 0.9, 2).T
    assert pearsonr(x + holes, y, method="surface", nan_policy="omit", check=False).n_dropped == 29
    x, y = reference.ar1(rng, 200, -0.9, 2).T
    with pytest.warns(critcorr.GapWarning, match="alternate in sign"):
        pearsonr(x + holes, y, method="surface", nan_policy="omit", check=False)


@pytest.mark.parametrize("method", ["surface", "product", "partial"])
def test_a_named_method_refuses_a_gap_that_would_break_its_level(rng, method):
    x, y = reference.ar1(rng, 200, 1, 2).T
    holed = np.where(np.abs(np.arange(200) - 100) < 50, np.nan, x)
    with pytest.raises(ValueError, match=r"gaps of up to 99 steps.*method='spectral' can"):
        pearsonr(holed, y, method=method, nan_policy="omit")
    with pytest.warns(critcorr.NoAnswerWarning, match=r"across the gaps.* in 1 of 2 pairs"):
        p = pearsonr(np.c_[holed, x], y, method=method, nan_policy="omit", check=False).pvalue
    assert np.isnan(p).tolist() == [True, False]


def test_the_default_holds_its_level_across_such_a_gap(rng):
    x, y = (reference.ar1(rng, 500, 1, 2000) for _ in "xy")
    x[50:450] = np.nan
    with pytest.warns(critcorr.GapWarning):
        reference.assert_rate(pearsonr(x, y, nan_policy="omit").pvalue < 0.05, 0, 0.07)


def test_ten_million_steps_of_a_random_walk(rng):
    x, y = rng.standard_normal((2, 10**7)).cumsum(axis=1)
    result = pearsonr(x, y, method="surface", check=False)
    # The law of r depends on n times the distance of r1 from its largest value, cos(pi / n).
    keys = np.cos(np.pi / 2000) - (1 - np.array([result.r1, result.r2])) * 5000
    expected = critcorr.critical_value(2000, *keys, method="surface")
    assert result.critical_value() == pytest.approx(expected, rel=1 - keys.prod())  # First order.


@pytest.mark.parametrize(
    ("x", "y", "options", "error", "message"),
    [
        (range(7), range(7), {}, ValueError, "at least 8 values; n is 7"),
        (range(9), range(10), {}, ValueError, "same length"),
        (1.0, 2.0, {}, ValueError, "not single numbers"),
        (np.broadcast_to(0.0, 10**7 + 1), np.broadcast_to(0.0, 10**7 + 1), {}, ValueError, "limit"),
        (np.ones((9, 2)), np.ones((9, 3)), {}, ValueError, "do not broadcast"),
        (range(9), range(9), {"axis": 1}, ValueError, "axis=1"),
        (list("123456789"), range(9), {}, TypeError, "x must hold real numbers"),
        (range(9), np.arange(9) * 1j, {}, TypeError, "y must hold real numbers"),
        (range(9), range(9), {"method": "population"}, ValueError, "true coefficients"),
        (range(9), range(9), {"trend": "n"}, ValueError, "has no trend='n'"),
        (range(9), range(9), {"nan_policy": "drop"}, ValueError, "nan_policy"),
        (range(30), range(30), {"period": 12}, ValueError, "period=12 needs at least 36"),
        (range(30), range(30), {"period": 2.5, "method": "surface"}, ValueError, "period must"),
        (range(30), range(30), {"order": 2}, ValueError, "order is for"),
    ],
)
def test_bad_input_is_refused(x, y, options, error, message):
    with pytest.raises(error, match=message):
        pearsonr(x, y, **options)


def test_results_display(pair):
    result = pearsonr(*pair, alternative="greater")
    assert f"{result.statistic:.4f}" in repr(result)
    assert "unrelated" in result.summary() and "positively correlated" in result._repr_html_()
    batch = pearsonr(np.column_stack(pair), pair[0][::-1])
    assert "shape=(2,)" in repr(batch) and "2 in shape" in batch.summary()


@pytest.mark.parametrize("method", METHODS)
def test_results_pickle_small(pair, method):
    result = pearsonr(*pair, method=method)
    data = pickle.dumps(result)
    assert len(data) < 5000 and pickle.loads(data).critical_value() == result.critical_value()


def test_own_tables_are_used(own_tables, rng):
    x, y = rng.normal(size=(2, 25))
    own, shipped = pearsonr(x, y, tables=own_tables), pearsonr(x, y, method="surface")
    assert own.pvalue != shipped.pvalue
    assert own.pvalue == pytest.approx(
        critcorr.pvalue(own.statistic, 25, own.r1, own.r2, method="surface", tables=own_tables)
    )
