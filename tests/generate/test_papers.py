"""The reproductions at a small scale, and that they notice a wrong convention."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import critcorr
from critcorr.generate import grid_kernel, simulate
from critcorr.generate.pair_kernel import R_BINS
from critcorr.generate.papers import andel_antoch, explained, granger, nakamura, nakamura_variance
from critcorr.generate.streams import LANES, stream_key
from critcorr.generate.workers import workers
from critcorr.tabulated import methods


def failures(name, entries):
    """The entries that fail by the page's own rule."""
    return explained.judged({name: entries}).query("fails")


def nakamura_misses():
    with workers() as pool:
        entries = nakamura.tables(nakamura.diagonal_counts(100, 1, pool), 100)
    assert len(entries) == 20 + 150 + 11
    return failures("nakamura_entries", entries)


def andel_antoch_entries(scale):
    with workers() as pool:
        return andel_antoch.tables(scale, 1, pool)


def andel_antoch_misses():
    return failures("andel_antoch_entries", andel_antoch_entries(4))


def test_nakamura_agrees():
    assert nakamura_misses().empty


@pytest.mark.system
def test_andel_antoch_agrees_but_for_the_explained_entries():
    entries = andel_antoch_entries(40)
    assert len(entries) == 718 and 3 <= (~entries.agrees).sum() <= 4
    assert failures("andel_antoch_entries", entries).empty


def test_an_explained_entry_fails_if_our_own_value_moves():
    entries = granger.table()
    assert (~entries.agrees).sum() == 4 and failures("granger_entries", entries).empty
    assert len(failures("granger_entries", entries.assign(ours=entries.ours + 0.001))) == 4


def test_the_grid_kernel_draws_students_law_at_every_length():
    lengths, blocks = np.array([10, 30, 200]), 400
    grid = np.array([0.0]), np.array([0.0, 0.9]), lengths
    counts = grid_kernel.count_blocks(*grid, stream_key(3), 0, blocks)[0]
    pairs, edges = blocks * LANES, np.arange(1, R_BINS + 1) / R_BINS
    for k, n in enumerate(lengths):  # One white series is enough for the law to be exact.
        for known in (0, 1):
            found = counts[:, k, known].cumsum(axis=-1) / pairs
            exact = stats.beta.cdf(edges**2, 0.5, (n - 2 + known) / 2)
            assert np.abs(found - exact).max() < stats.kstwobign.isf(1e-4) / np.sqrt(pairs)


def test_another_estimator_is_noticed(monkeypatch):
    monkeypatch.setattr(nakamura, "ESTIMATOR", "end-weighted")
    assert (nakamura_misses().table == "Table 3").sum() > 5


def test_other_sidedness_is_noticed(monkeypatch):
    monkeypatch.setattr(andel_antoch, "SIDES", 1)
    assert len(andel_antoch_misses()) > 250


def test_other_degrees_of_freedom_are_noticed(monkeypatch):
    real = methods.BetaNull
    with monkeypatch.context() as patch:
        patch.setattr(methods, "BetaNull", lambda df, product: real(df + 1, product))
        assert len(andel_antoch_misses()) > 200
    monkeypatch.setattr(nakamura, "TABLE_4_LOST_DEGREES", 2)
    assert (nakamura_misses().table == "Table 4").sum() == 10


def test_the_analysis_of_variance_is_scipys():
    with workers() as pool:
        moments = nakamura_variance.sums("diagonal", 1, 3, pool)["product"]
    draws = [simulate(30, rho, rho, 10_000, seed=3) for rho in nakamura.DIAGONAL]
    groups = [d.r[(d.r1 * d.r2).between(0, 0.025)] ** 2 for d in draws]
    expected = stats.f_oneway(*(g for g in groups if len(g)))
    first = nakamura_variance.analysis_of_variance(moments).iloc[0]
    assert (first.f_ratio, first.pvalue) == pytest.approx(tuple(expected))


@pytest.mark.system
def test_the_command_writes_everything_and_fails_on_a_new_miss(tmp_path, cli, monkeypatch):
    monkeypatch.delitem(explained.EXPLAINED, (explained.GRANGER, "Table 1", "tau=4", "phi=0.1"))
    status, out, err = cli("reproduce", "--scale", 2, "--out", tmp_path)
    assert "of the 458 simulated" in out and "440 of their 441 computed" in out
    # At so small a scale, chance puts two entries of Nakamura's Table 3 just outside as well.
    assert status == 1 and "do not agree: 3;" in err
    assert out.strip()[:20] in (tmp_path / "reproduction.md").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "entries.csv")) == 458 + 441 + 45
    assert len(list((tmp_path / "figures").glob("*.png"))) == 5
    power = pd.read_parquet(tmp_path / "nakamura_power.parquet").query("rho == 0 and alpha == 0.05")
    # At rho = 0 the population test is Student's, whose power Fisher's z gives closely.
    z = (np.arctanh(power.correlation) + power.correlation / 58) * np.sqrt(27)
    expected = stats.norm.sf(1.96 - z) + stats.norm.cdf(-1.96 - z)
    np.testing.assert_allclose(power.population, expected, atol=4 * np.sqrt(0.25 / 2000))


@given(
    st.lists(st.floats(-0.9, 0.9), min_size=4, max_size=4), st.floats(0.1, 5), st.floats(-0.9, 0.9)
)
def test_section_2_matches_their_closed_form(entries, s22, c):
    matrix, s11, s12 = np.reshape(entries, (2, 2)), 1.0, c * np.sqrt(s22)
    assume(np.abs(np.linalg.eigvals(matrix)).max() < 0.98)
    u11, u12, u21, u22 = entries
    u = u11 * u22 - u12 * u21
    a = s12 * ((1 - u11**2) * (1 - u22**2) - u12**2 * u21**2)
    a += s11 * u21 * (u11 - u22 * u) + s22 * u12 * (u22 - u11 * u)
    shared = 1 - u11 * u22 - u12 * u21
    b = s22 * (shared - u11**2 * (1 - u)) + 2 * s12 * u21 * (u22 - u11 * u) + s11 * u21**2 * (1 + u)
    d = s11 * (shared - u22**2 * (1 - u)) + 2 * s12 * u12 * (u11 - u22 * u) + s22 * u12**2 * (1 + u)
    found = critcorr.bivariate_ar1(matrix, [[s11, s12], [s12, s22]]).correlation
    assert found == pytest.approx(a / np.sqrt(b * d), abs=1e-9)


def test_their_two_examples():
    first = critcorr.bivariate_ar1([[0, 0], [1, 0]], [[1, 0], [0, 0]])
    assert [first.cross_correlation(lag) for lag in (-2, -1, 0, 1)] == [0, 1, 0, 0]
    s = -1368 / 3816
    second = critcorr.bivariate_ar1([[0.7, 0.3], [0.1, 0.5]], [[1, s], [s, 1]])
    np.testing.assert_allclose(second.covariance, [[2.20126, 0], [0, 1.36268]], atol=5e-6)
    assert [second.cross_correlation(lag) for lag in (1, -1)] == pytest.approx(
        [0.23604, 0.12710], abs=5e-6
    )


@pytest.mark.parametrize(
    ("u", "s", "message"),
    [
        ([[1, 0], [0, 0.5]], np.eye(2), "not stationary"),
        ([[0.8, 0.8], [-0.8, 0.8]], np.eye(2), "not stationary"),
        (np.eye(3) / 2, np.eye(2), "2 by 2"),
        (np.eye(2) / 2, [[1, 2], [2, 1]], "semi-definite"),
    ],
)
def test_section_2_refusals(u, s, message):
    with pytest.raises(ValueError, match=message):
        critcorr.bivariate_ar1(u, s)
