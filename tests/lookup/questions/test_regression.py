import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from reference import ar1, assert_rate

import critcorr
from critcorr import linregress, regress

MONTHS = pd.date_range("1980", periods=120, freq="MS", name="time")


@pytest.fixture
def study(rng):
    given = pd.DataFrame(ar1(rng, 120, 0.7, 3), MONTHS, ["rain", "heat", "wind"])
    return given, (5 + 2 * given.rain - given.heat + ar1(rng, 120, 0.7)).rename("crop")


def test_the_fit_is_that_of_least_squares_on_the_shared_times(study):
    given, y = study
    given.iloc[40, 1] = np.nan
    with pytest.warns(critcorr.AlignmentWarning):
        result = regress(given, y[12:])
    fit = sm.OLS(y[12:], sm.add_constant(given[12:]), missing="drop").fit()
    assert [result.intercept, *result.slope] == pytest.approx(fit.params.tolist())
    assert (result.rsquared, result.n, result.n_dropped) == (pytest.approx(fit.rsquared), 107, 1)
    assert 0.999999 * fit.f_pvalue <= result.pvalue < 1e-10


@pytest.mark.parametrize("options", [{}, {"trend": "ct", "period": 12}])
def test_each_row_is_linregress_given_the_other_columns(study, options):
    given, y = study
    rows = regress(given, y, **options).to_frame()
    for name, column in given.items():
        one = linregress(column, y, covariates=given.drop(columns=name), **options)
        expected = [one.slope, *one.confidence_interval(), one.pvalue]
        assert rows.loc[name].tolist() == pytest.approx(expected)
    alone = regress(given.rain, y, **options)
    assert alone.pvalue == pytest.approx(linregress(given.rain, y, **options).pvalue)


def test_arrays_mappings_and_covariates_give_the_same(study):
    given, y = study
    expected = regress(given, y).slope.to_numpy()
    for table in (
        given.to_numpy(),
        dict(given),
        [v for _, v in given.items()],
        given.reset_index(),
    ):
        np.testing.assert_allclose(regress(table, y).slope, expected)
    np.testing.assert_allclose(
        regress(given.iloc[:, :2], y, covariates=given.wind).slope, expected[:2]
    )


@pytest.mark.long
def test_the_joint_test_holds_its_level(rng):
    walks = [regress(ar1(rng, 80, 1, 3), ar1(rng, 80, 1)).pvalue for _ in range(150)]
    assert_rate(np.less(walks, 0.05), 0.01, 0.05, errors=3)


def test_the_joint_test_adds_up_weak_relations(rng):
    each = (ar1(rng, 100, 0.3, 5) for _ in range(40))
    weak = [regress(x, 0.2 * x.sum(axis=1) + ar1(rng, 100, 0.3)).pvalue for x in each]
    assert_rate(np.less(weak, 0.05), 0.8, 0.9, errors=3)


def test_a_column_of_years_is_tested_as_a_trend(study):
    given, y = study
    result = regress(given.assign(year=np.arange(120) / 12), y := y + np.arange(120) / 6)
    expected = critcorr.trend_test(y, covariates=given)
    assert result.to_frame().pvalue.year == pytest.approx(expected.pvalue)
    assert "'year' is time itself" in result.summary()


@pytest.mark.parametrize("unit", [1e-18, 1e100])
def test_the_unit_of_y_changes_no_test(study, unit):
    plain, other = regress(*study), regress(study[0], unit * study[1])
    assert (other.rsquared, other.pvalue) == pytest.approx((plain.rsquared, plain.pvalue), 1e-3, 0)


def test_bad_columns_are_refused_by_name(study):
    given, y = study
    with pytest.raises(ValueError, match="'sum' is collinear with column 'rain' and column 'heat'"):
        regress(given.assign(sum=given.rain + given.heat), y)
    with pytest.raises(ValueError, match="column 'one' is constant"):
        regress(given.assign(one=1), y)
    with pytest.raises(TypeError, match="column 'site'"):
        regress(given.assign(site="a"), y)
    with pytest.raises(ValueError, match="1 to 50 columns"):
        regress(np.zeros((500, 51)), np.zeros(500))
    with pytest.warns(critcorr.ConstantInputWarning):
        assert np.isnan(regress(given, 0 * y).pvalue)


def test_linregress_says_that_its_regressions_are_separate(study):
    assert "critcorr.regress" in linregress(*study).summary()
    assert "critcorr.regress" not in linregress(*study[::-1]).summary()


def test_the_command_takes_several_x(cli, study, tmp_path):
    pd.concat(study, axis=1).to_csv(path := tmp_path / "a.csv")
    flags = "corr", path, "--x", "rain", "--x", "heat", "--y", "crop"
    fields = json.loads(cli(*flags, "--slope", "--json", "--plot", tmp_path / "a.png")[1])
    expected = regress(study[0][["rain", "heat"]], study[1])
    assert fields["pvalue"] == pytest.approx(expected.pvalue, rel=1e-3)
    assert {row["x"]: row["slope"] for row in fields["slopes"]} == pytest.approx(
        dict(expected.slope)
    )
    assert "several --x need --slope" in cli(*flags)[2]
