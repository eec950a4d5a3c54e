"""Every route gives the answer of corr_test, unless a method is named."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import ar1

import critcorr
from benchmarks import processes
from critcorr import corr_test

KINDS = processes.SHAPES | processes.UNTOUCHED_SHAPES
OPTIONS = [{}, {"period": 12}, {"trend": "ct", "period": 7.5}, {"statistic": "spearman", "lag": 2}]


@pytest.fixture
def frame(rng):
    """Three unrelated series that decline together, as Yule's did."""
    values = ar1(rng, 46, 0.5, 3) - 0.4 * np.arange(46)[:, None]
    return pd.DataFrame(values, pd.RangeIndex(1866, 1912, name="year"), list("abc"))


def test_the_familiar_names_and_the_commands(frame, cli, tmp_path):
    expected = corr_test(frame.a, frame.b).pvalue
    assert (
        critcorr.pearsonr(frame.a, frame.b, method="surface", check=False).pvalue < 0.05 < expected
    )
    frame.to_csv(path := tmp_path / "a.csv")
    cli("pairs", path, "--out", tmp_path / "pairs.csv")
    found = [
        critcorr.pearsonr(frame.a, frame.b).pvalue,
        critcorr.pairwise(frame).pvalue[0],
        critcorr.linregress(frame.a, frame.b).pvalue,
        critcorr.lag_test(frame.a, frame.b, [0]).pvalue,
        critcorr.field_test(frame.a, frame[["b", "c"]]).local.pvalue[0],
        json.loads(cli("test", path, "--x", "a", "--y", "b", "--json")[1])["pvalue"],
        pd.read_csv(tmp_path / "pairs.csv").pvalue[0],
    ]
    assert found == pytest.approx([expected] * len(found), rel=1e-4)
    assert cli("test", path) == cli("corr", path)


@pytest.mark.parametrize(
    "option",
    [{"covariates": "c"}, {"statistic": "spearman"}, {"prewhiten": True}, {"band": (2, 8)}],
)
def test_a_named_method_refuses_what_it_cannot_honour(frame, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} needs method='spectral'"):
        critcorr.pairwise(frame, method="surface", **option)
    assert len(critcorr.pairwise(frame, method="spectral", **option))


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


def test_a_series_is_fitted_once_however_many_lags_or_pairs_it_enters(rng, monkeypatch):
    from critcorr.tempering import rows

    fitted, real = [], rows.fit
    monkeypatch.setattr(rows, "fit", lambda *given: fitted.append(1) or real(*given))
    values = ar1(rng, 80, 0.5, 6)
    for call, count in (
        (lambda: critcorr.lag_test(values[:, 0], values[:, 1], 10), 2),
        (lambda: critcorr.scale_test(values[:, 0], values[:, 1:]), 6),
        (lambda: critcorr.corr_test(values[:, 0], values[:, 1:]), 6),
        (lambda: critcorr.pairwise(pd.DataFrame(values)), 6),
    ):
        fitted.clear()
        call()
        assert len(fitted) == count


def test_only_a_named_method_takes_larger_parts(rng, monkeypatch):
    """Sen's slopes and comparisons keep copies of a part, though they fit no series."""
    from critcorr.engine import parts

    made, real = [], parts.part_of
    monkeypatch.setattr(parts, "_VALUES_IN_PART", 100)
    monkeypatch.setattr(parts, "part_of", lambda *given: made.append(1) or real(*given))
    (x, z), y = rng.normal(size=(2, 50)), rng.normal(size=(50, 64))
    for call, count in (
        (lambda: critcorr.pearsonr(x, y, method="surface", check=False), 8),
        (lambda: critcorr.pearsonr(x, y[:, :8], method="surface", check=False), 4),
        (lambda: critcorr.trend_test(y, statistic="kendall"), 32),
        (lambda: critcorr.compare_test((x, y), (z, y)), 32),
    ):
        made.clear()
        call()
        assert len(made) == count


def test_no_covariate_is_fitted_twice(rng, monkeypatch):
    from critcorr.tempering import covariates

    fitted, real = [], covariates.fit
    monkeypatch.setattr(covariates, "fit", lambda *given: fitted.append(1) or real(*given))
    critcorr.regress(rng.normal(size=(200, 6)), rng.normal(size=200))
    assert len(fitted) == 6
    fitted.clear()
    x, y, z = rng.normal(size=(3, 200))
    critcorr.corr_test(x, y, lag=2, covariates=z)
    assert len(fitted) == 2  # It is taken at both times of the lag.


def test_a_predictor_and_y_share_one_design(rng, monkeypatch):
    from critcorr.tempering import covariates

    made, real = [], covariates.with_covariates
    monkeypatch.setattr(covariates, "with_covariates", lambda *v: made.append(1) or real(*v))
    critcorr.regress(rng.normal(size=(200, 6)), rng.normal(size=200))
    assert len(made) == 6


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@pytest.mark.parametrize("lags", [5, [-40, -3, 20]])
@pytest.mark.parametrize(
    "options", [{}, {"prewhiten": True}, {"statistic": "spearman", "period": 12}, {"band": (3, 9)}]
)
def test_a_map_of_lags_is_corr_test_at_each_lag(rng, monkeypatch, lags, options):
    """The index is shorter than the field, and both have gaps and a cycle that no fit removes."""
    months, steps = pd.period_range("2000", periods=131, freq="M"), np.arange(131)[:, None]
    values = ar1(rng, 131, 0.6, 41) + 2 * np.sin(steps + steps**2 / 300)
    values[rng.random(values.shape) < 0.02] = np.nan
    values[:, 1], values[:, 2], values[1:, 3] = np.nan, 1.0, 1e-3 * values[1:, 3]
    frame = pd.DataFrame(values, months)
    index, field = frame.pop(0)[4:-6], frame
    monkeypatch.setattr("critcorr.engine.parts.Part.measured", None)  # So it takes the quick way.
    found = critcorr.lag_test(index, field, lags, **options).to_frame()
    monkeypatch.undo()
    for lag, rows in found.groupby("lag"):
        expected = corr_test(index, field, lag=lag, **options)
        np.testing.assert_allclose(rows.statistic, expected.statistic, atol=1e-12)
        np.testing.assert_allclose(rows.pvalue, expected.pvalue, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::critcorr.CritcorrWarning")
@pytest.mark.parametrize("missing", [0, 0.04])
@pytest.mark.parametrize("question", ["corr_test", "linregress", "change_test", "trend_test"])
def test_a_cell_of_a_large_map_has_the_answer_that_it_has_alone(rng, question, missing):
    kinds = "none", "a step", "a weak season", "a season on growth"
    index, field = ar1(rng, 96, 0.5, 1)[:, 0], np.hstack([KINDS[v](rng, 96, 70) for v in kinds])
    field[:, :70] += index[:, None]
    field[48:, :20] *= 3
    field[:, 21], field[:, 28], field[:, 35] = 1e9 + field[:, 21], 1e-200 * field[:, 28], 7.0
    field[:, 42] = np.arange(96) + 0.1 * rng.random(96)
    field[rng.random(field.shape) < missing] = np.nan
    test = getattr(critcorr, question)
    ask = test if question == "trend_test" else lambda y: test(index, y)
    whole, some = ask(field), ask(field[:, ::7])
    np.testing.assert_allclose(
        whole.to_frame()[::7].drop(columns="pvalue_adjusted", errors="ignore"),
        some.to_frame().drop(columns="pvalue_adjusted", errors="ignore"),
        2e-3,
        1e-12,
    )
    assert [text[:25] for text in whole.cautions] == [text[:25] for text in some.cautions]
