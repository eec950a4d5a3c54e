import json

import numpy as np
import pandas as pd
import pytest
from reference import ar1, assert_rate

import critcorr
from critcorr import corr_matrix, corr_test

MONTHS = pd.date_range("1980", periods=120, freq="MS", name="time")


@pytest.fixture
def frame(rng):
    values = ar1(rng, 120, 0.7, 4) + ar1(rng, 120, 0.7, 1) * [1, 1, 1, 0]
    return pd.DataFrame(values, MONTHS, ["rain", "heat", "wind", "$flow_"])


@pytest.mark.parametrize("options", [{}, {"statistic": "spearman"}, {"trend": "ct", "period": 12}])
def test_each_cell_is_corr_test_on_the_pairs_own_span(frame, options):
    frame.iloc[:30, 0] = frame.iloc[100:, 2] = np.nan
    result, one = corr_matrix(frame, **options), corr_test(frame.rain, frame.wind, **options)
    for cell in (("rain", "wind"), ("wind", "rain")):
        found = [getattr(result, name).loc[cell] for name in ("statistic", "pvalue", "n")]
        assert found == pytest.approx([one.statistic, one.pvalue, 70], rel=1e-4)
    assert np.diag(result.n).tolist() == [90, 120, 100, 120]
    assert (np.diag(result.statistic) == 1).all() and np.isnan(np.diag(result.pvalue)).all()
    pd.testing.assert_frame_equal(result.to_frame(), critcorr.pairwise(frame, **options))
    assert result.pvalue_adjusted.loc["heat", "rain"] == result.to_frame().pvalue_adjusted[0]


def test_the_side_leads_the_top(frame):
    across = corr_matrix(frame[["rain"]], frame[["wind", "heat"]], lag=2)
    square, one = corr_matrix(frame, lag=2), corr_test(frame.rain, frame.heat, lag=2)
    for result in (across, square):
        assert result.statistic.loc["rain", "heat"] == pytest.approx(
            frame.rain.corr(frame.heat.shift(-2))
        )
        assert result.pvalue.loc["rain", "heat"] == pytest.approx(one.pvalue, rel=1e-4)
    assert np.isnan(np.diag(square.pvalue)).all() and len(square.to_frame()) == 12
    assert corr_matrix(frame, frame.rain + frame.heat).statistic.shape == (4, 1)


@pytest.mark.parametrize(
    "options", [{}, {"statistic": "spearman"}, {"trend": "ct", "period": 12}, {"months": "JJA"}]
)
def test_a_partial_r_is_that_given_the_other_columns(rng, options):
    frame = pd.DataFrame(ar1(rng, 360, 0.6, 4).cumsum(axis=1), columns=list("abcd"))
    frame = frame.set_axis(pd.date_range("1980", periods=360, freq="MS")).mask(frame.to_numpy() > 7)
    result = corr_matrix(frame, partial=True, **options)
    one = corr_test(frame.a, frame.c, covariates=frame[["b", "d"]], **options)
    assert (result.statistic.a.c, result.n.a.c) == pytest.approx((one.statistic, one.n))
    given = corr_matrix(frame, partial=True, covariates=["d"], **options)
    assert given.statistic.a.c == pytest.approx(one.statistic)


@pytest.mark.parametrize("kind", ["walks", "noisy copies", "trend", "season"])
def test_the_partial_test_holds_its_level(rng, kind):
    t, p = np.arange(100)[:, None], []
    for _ in range(12):
        values = ar1(rng, 100, 1 if kind == "walks" else 0.3, 10)
        if kind == "noisy copies":  # Of the first, which explains all that they share.
            values += ar1(rng, 100, 1, 1) - values[:, :1] * (np.arange(10) == 0)
        values += 0.06 * t * (kind == "trend") + 2 * np.sin(t * np.pi / 6) * (kind == "season")
        p += corr_matrix(values, partial=True).to_frame().query("x > 0").pvalue.tolist()
    assert_rate(np.less(p, 0.05), 0.015, 0.05)


def test_the_partial_test_finds_a_persistent_cause_of_a_noisy_series(rng):
    each = ((ar1(rng, 200, 1), *rng.normal(size=(2, 200))) for _ in range(60))
    p = [corr_matrix(np.c_[x, 0.15 * x + z + e, z], partial=True).pvalue[0][1] for x, z, e in each]
    assert_rate(np.less(p, 0.05), 0.85, 0.9)


def test_stars_go_by_the_adjusted_pvalues(frame):
    result = corr_matrix(frame)
    rows = result.summary().splitlines()[-3:]
    for k, row in enumerate(rows, 1):
        p, r = result.pvalue_adjusted.iloc[k, :k], result.statistic.iloc[k, :k]
        stars = ["*" * sum(own < level for level in (0.05, 0.01, 0.001)) for own in p]
        assert row.split() == [frame.columns[k], *map("{:.2f}{}".format, r, stars)]
    assert "***" in "".join(rows) and "*" not in rows[-1]


@pytest.mark.parametrize("count", [4, 200])
def test_every_column_is_labelled_legibly(rng, count):
    result = corr_matrix(pd.DataFrame(rng.normal(size=(30, count))).add_prefix("$c_"))
    ax = result.plot()
    ax.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert len(boxes) == count and ax.get_yticklabels()[0].get_fontsize() >= 5
    assert boxes[0].y0 >= boxes[1].y1 - 0.2 * boxes[0].height
    assert bool(ax.texts) == (count == 4) and len(result.summary().splitlines()) < 40


def test_a_bad_column_is_named(frame):
    with pytest.warns(critcorr.ConstantInputWarning, match="all with 'flat'"):
        assert corr_matrix(frame.assign(flat=1)).pvalue.flat.isna().all()
    with pytest.raises(TypeError, match="column 'site' must hold real numbers"):
        corr_matrix(frame.assign(site="a"))
    for column, cause in (
        (1, "'bad' is constant"),
        (frame.rain - frame.wind, "'bad' is collinear with column 'rain' and column 'wind'"),
        (np.where(MONTHS.year == 1985, np.inf, frame.rain**2), "'bad' has infinite values"),
        (frame.rain[:5], "column 'bad' has 5"),
    ):
        with pytest.raises(ValueError, match=cause):
            corr_matrix(frame.assign(bad=column), partial=True)


def test_limits(frame):
    with pytest.raises(ValueError, match="2 to 300 columns"):
        corr_matrix(np.zeros((9, 301)), partial=True)
    with pytest.raises(ValueError, match="limit is 12,500,000"):
        corr_matrix(np.zeros((9, 4000)), lag=1)
    with pytest.raises(ValueError, match="takes no lag"):
        corr_matrix(frame, partial=True, lag=1)


@pytest.mark.parametrize(
    "test",
    [
        corr_test,
        critcorr.linregress,
        critcorr.scale_test,
        critcorr.change_test,
        critcorr.pooled_test,
        lambda x, y: critcorr.lag_test(x, y, 2),
        lambda x, y: critcorr.field_test(y, x),
        lambda x, y: critcorr.trend_test(x),
    ],
)
def test_a_batch_carries_its_names(frame, test):
    with pytest.warns(critcorr.ConstantInputWarning, match=r"\('flat'\)"):
        result = test(frame.assign(flat=1), frame.rain**2)
    assert list(result.to_frame().index.unique()) == [*frame, "flat"]
    assert all(f"\n{name} " in result.summary() for name in frame)


def test_the_command_prints_the_matrix_where_it_fits(cli, frame, tmp_path, monkeypatch):
    frame.to_csv(path := tmp_path / "a.csv")
    monkeypatch.setenv("COLUMNS", "80")
    assert corr_matrix(frame).summary().splitlines()[-2] in cli("pairs", path)[1]
    monkeypatch.setenv("COLUMNS", "20")
    assert "*" not in cli("pairs", path)[1]
    out = cli("pairs", path, "--partial", "--json", "--plot", tmp_path / "a.png")[1]
    expected = corr_matrix(frame, partial=True).to_frame().pvalue.tolist()
    assert [row["pvalue"] for row in json.loads(out)] == pytest.approx(expected, rel=1e-4)
    assert (tmp_path / "a.png").exists()
    assert "--partial needs" in cli("pairs", path, "--partial", "--method", "surface")[2]
