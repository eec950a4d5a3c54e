"""Numbers that stand for missing values give what NaN gives, and no others do."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import critcorr
from critcorr import SentinelWarning, corr_test, pearsonr
from critcorr.inputs.sentinels import in_short, marked

N = 240
X, E, Z = np.random.default_rng(34).normal(size=(3, N))
Y, HOLES = X + E, np.arange(N) % 20 == 7
MONTHS = pd.date_range("1980", periods=N, freq="MS")
RIGHT = np.corrcoef(X[~HOLES], Y[~HOLES])[0, 1]
FORMS = {
    "array": np.asarray,
    "list": list,
    "single precision": np.float32,
    "masked": np.ma.masked_invalid,
    "Series": lambda v: pd.Series(v, MONTHS),
    "DataArray": lambda v: xr.DataArray(v, {"time": MONTHS}),
}


def coded(code):
    return np.where(HOLES, code, X)


@pytest.mark.parametrize("code", [-999, -9.99, -200, 9999, 1e20, 9.96921e36])
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_they_are_omitted_and_named(form, code):
    x = form(coded(code))
    with pytest.warns(SentinelWarning, match="x has 12 value") as said:
        result = corr_test(x, form(Y))
    assert f"of {code:g}," in result.cautions[0] == str(said[0].message)
    assert float(result.statistic) == pytest.approx(RIGHT, abs=1e-6)
    assert result.n_dropped == 12 and not np.isnan(np.asarray(x)).any()


@pytest.mark.parametrize("policy", ["propagate", "raise"])
def test_other_policies_refuse_them_with_advice_that_works(policy):
    with pytest.raises(ValueError, match=r"-999.*nan_policy='omit'.*keep_sentinels=True"):
        pearsonr(coded(-999), Y, nan_policy=policy)
    kept = pearsonr(coded(-999), Y, nan_policy=policy, keep_sentinels=True)
    assert kept.statistic == pytest.approx(np.corrcoef(coded(-999), Y)[0, 1])
    with pytest.warns(SentinelWarning):
        assert pearsonr(coded(-999), Y, nan_policy="omit").statistic == pytest.approx(RIGHT)


def frame(x):
    return pd.DataFrame({"rain": x, "heat": Y, "wind": Z}, MONTHS)


CALLS = {
    "covariate": lambda x, **k: corr_test(Z, Y, covariates=x, **k),
    "months": lambda x, **k: corr_test(frame(x).rain, frame(x).heat, months="Nov-Mar", **k),
    "lag_test": lambda x, **k: critcorr.lag_test(x, Y, 2, **k),
    "scale_test": lambda x, **k: critcorr.scale_test(x, Y, **k),
    "linregress": lambda x, **k: critcorr.linregress(x, Y, **k),
    "change_test": lambda x, **k: critcorr.change_test(x, Y, **k),
    "trend_test": critcorr.trend_test,
    "field_test": lambda x, **k: critcorr.field_test(Y, np.c_[x, Z], n_resamples=99, **k).local,
    "pooled_test": lambda x, **k: critcorr.pooled_test(np.c_[x, Z], np.c_[Y, E], **k),
    "regress": lambda x, **k: critcorr.regress(frame(x)[["rain", "wind"]], Y, **k),
    "pairwise": lambda x, **k: critcorr.pairwise(frame(x), **k),
    "corr_matrix": lambda x, **k: critcorr.corr_matrix(frame(x), **k),
    "other": lambda x, **k: critcorr.corr_matrix(frame(E), frame(x), **k),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_question_takes_them_as_it_takes_nan(call):
    with pytest.warns(SentinelWarning) as said:
        found = call(coded(-999))
    assert len(said) == 1
    np.testing.assert_array_equal(found.pvalue, call(coded(np.nan)).pvalue)
    assert not np.array_equal(found.pvalue, call(coded(-999), keep_sentinels=True).pvalue)


@pytest.mark.parametrize("name", ["autocorrelation", "partial_autocorrelation", "runs_test"])
def test_statistics_of_complete_series_refuse_them(name):
    with pytest.raises(ValueError, match=r"12 value.*-999.*keep_sentinels=True"):
        getattr(critcorr, name)(coded(-999))
    assert getattr(critcorr, name)(coded(-999), keep_sentinels=True) is not None


def test_a_series_past_the_limit_is_refused_before_it_is_read():
    with pytest.raises(ValueError, match="the limit is"):
        corr_test(*[np.broadcast_to(-999.0, 10**12)] * 2)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("threads", [False, True])
def test_they_are_found_beside_nan_in_any_memory_order(rng, monkeypatch, order, threads):
    if threads:
        monkeypatch.setattr("critcorr.cores._WORTH_THREADS", 0)
        monkeypatch.setattr("critcorr.inputs.sentinels._SCANNED_AT_ONCE", 1)
    field = np.where(rng.random((4, 5, 40)) < 0.1, np.nan, rng.normal(size=(4, 5, 40)))
    field[0, 0, 0], field[2, 3, -1], field[3, 4, -1], field[1, 1] = -999, -999, 9999, np.nan
    found = np.argwhere(marked(np.array(field, order=order)))
    assert found.tolist() == [[0, 0, 0], [2, 3, 39], [3, 4, 39]]


def test_a_column_is_judged_by_itself_and_named():
    table = frame(coded(-9.99)).assign(wind=np.where(HOLES, -9.99, 20 * Z))
    with pytest.warns(SentinelWarning, match=r"x \('rain'\) has 12"):
        assert corr_test(table, Y).n.tolist() == [228, 240, 240]


def test_the_call_that_diagnose_gives_keeps_them_too():
    options = critcorr.diagnose(coded(-999), Y, keep_sentinels=True).options
    assert pearsonr(coded(-999), Y, **options).n == N


@pytest.mark.parametrize("chunk", [1, 3])
def test_a_lazy_field_is_judged_when_it_is_computed(chunk):
    cells = np.c_[coded(-999.9), Z, np.full(N, -999.9)].astype(np.float32)
    field = xr.DataArray(cells, dims=("time", "cell")).chunk(cell=chunk, time=100)
    result = corr_test(Y, field, dim="time")
    with pytest.warns(SentinelWarning, match="A chunk of y has"):
        result = result.compute()
    assert result.n.values.tolist() == [228, 240, 0]
    assert float(result.statistic[0]) == pytest.approx(RIGHT, abs=1e-6)


@pytest.mark.parametrize(
    "x",
    [
        np.where(HOLES, 0, 50 + X),  # Switched off.
        np.clip(X, -1, 1),
        np.where(HOLES, 100, X > 0),  # A few levels.
        np.r_[-50, X[1:]],
        np.r_[-7.3, X[1:-1].round(1), -7.3],  # Two crashes that round alike.
        np.repeat(np.r_[-8, X[:19]], 12),  # Yearly values, held for each month.
        np.where(HOLES, 99, 90 + 5 * X).round(),
        np.r_[0, 1e22 * (5 + X[1:])],  # Ocean heat, in joules from its first value.
        np.maximum(np.exp(2 * X) - 1, 0).round(1),
        np.where(HOLES, 1.99, 2.99 + X / 20).round(2),  # A promotion.
        np.where(np.arange(N) < 120, 5 + X / 10, 0.25).round(2),  # A rate at its floor.
        np.where(HOLES, -0.5, 4 + X / 10).round(2),
        np.where(np.arange(N) < 60, 1.2, 1.05 + X / 100).round(4),  # A peg.
        np.where(HOLES, 7.99, 9.99),
        np.where(HOLES, 79.99, 99.99),
        np.where(HOLES, 99, 999),
        np.where(HOLES, 99.99, np.where(X > 0, 19.99, 29.99)),
        np.where(HOLES, 9.99, 3 + X / 5).round(2),
        np.where(HOLES, 100, 25 + 4 * X).round(),  # Sold out.
        np.r_[-9.9, (2 + 1.8 * X[1:]).round(1)],
        np.where(HOLES, -200, -10 * (X > 0)),  # Three depths.
    ],
)
@pytest.mark.filterwarnings("ignore:The p-value is NaN")  # Some are nothing but a cycle.
def test_data_that_only_resemble_them_are_kept(x):
    assert pearsonr(x, Y).statistic == pytest.approx(np.corrcoef(x, Y)[0, 1])


@pytest.mark.parametrize(
    ("rest", "code"),
    [
        (np.exp(2 * X).round(1) * 20, -99.9),  # Rain of up to thousands.
        (np.exp(2 * X).round(1) * 20, -9.99),
        (np.repeat(np.exp(X[:20]) * 300, 12), -99),
        (np.zeros(N), -999),
        (np.arange(N) % 5 + 1, 99),  # Answers to a survey.
        (X > 0, 9999),
        (X, -9),
        (280 + 5 * X, -32768),
    ],
)
def test_a_code_is_found_beside_any_kind_of_values(rest, code):
    np.testing.assert_array_equal(marked(np.where(HOLES, code, rest)), HOLES)


@given(st.integers(0, 99), st.lists(st.sampled_from([-9999, -999, -777, 9999, 1e30]), max_size=3))
def test_exactly_the_planted_ones_are_marked_in_any_batch(seed, codes):
    rng = np.random.default_rng(seed)
    rows, planted = rng.normal(size=(2, 3, 60)).round(1), np.zeros((2, 3, 60), bool)
    rows[..., 50:55] = np.nan
    for k, code in enumerate(codes):
        where = *rng.integers([2, 3]), slice(2 * k, 2 * k + 2)
        rows[where], planted[where] = code, True
    assert (marked(rows) == planted).all()
    assert in_short(rows[0, :, :50]) == planted[0].any()
