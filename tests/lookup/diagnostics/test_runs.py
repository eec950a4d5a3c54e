import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.sandbox.stats.runs import Runs

import critcorr
from critcorr.generate.papers import granger


def test_s_is_his_formula_on_statsmodels_count_of_runs(rng):
    x = reference.ar1(rng, 200, 0.5)
    runs, a = Runs((x >= 0.2).astype(int)).n_runs, (x >= 0.2).sum()
    s, p = critcorr.runs_test(x, cutoff=0.2)
    assert s == pytest.approx(200 * runs / (2 * a * (200 - a)) - 1) and s < 0 and p < 0.01


@given(st.floats(-8, 8))
def test_a_trend_in_variance_changes_nothing(growth):
    x = reference.ar1(np.random.default_rng(1), 150, 0.3)
    assert critcorr.runs_test(x * np.exp(growth * np.linspace(0, 1, 150))) == critcorr.runs_test(x)


def test_the_cutoff_obeys_his_rule(rng):
    x = rng.normal(size=300)
    assert critcorr.runs_test(x + 50).cutoff == pytest.approx(x.mean() + 50)
    assert critcorr.runs_test(np.exp(3 * x)).cutoff == np.median(np.exp(3 * x))
    assert critcorr.runs_test(x > 0.3).runs == critcorr.runs_test(x, 0.3).runs
    with pytest.raises(ValueError, match="cutoff=2 does not leave a third"):
        critcorr.runs_test(x, cutoff=2)
    with pytest.raises(ValueError, match="constant or has too many ties"):
        critcorr.runs_test(x > 2)


def test_a_short_series_is_cautioned(rng):
    with pytest.warns(critcorr.ShortSeriesWarning, match="at least 100"):
        critcorr.runs_test(rng.normal(size=99))


def test_his_table_1():
    table = granger.table()
    far = table[(table.printed - table.ours).abs() > 0.007]
    assert list(zip(far.row, far.column, strict=True)) == [
        ("tau=3", "phi=0.3"),
        ("tau=4", "phi=0.1"),
    ]
    assert far.ours.round(3).tolist() == [0.830, 0.193]
    assert (table.units.abs() <= 3).sum() == 34 and table.agrees.sum() == 41


@pytest.mark.parametrize("phi", [0, 0.05])
def test_size_and_power_on_a_markov_chain_of_signs(rng, phi):
    chains = np.cumprod(np.where(rng.random((4000, 2000)) < (1 + phi) / 2, 1, -1), axis=1)
    rejected = [critcorr.runs_test(chain).pvalue < 0.05 for chain in chains]
    reference.assert_rate(rejected, critcorr.runs_test_power(phi, 2000))
