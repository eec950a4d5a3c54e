"""critical_value and pvalue."""

import subprocess
import sys

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import critcorr
from critcorr.generate.papers.entries import printed

KINDS = [
    ("product", "c"),
    ("population", "n"),
    ("population", "c"),
    ("surface", "c"),
    ("surface", "ct"),
]
kinds = st.sampled_from([*KINDS, ("mcgregor", "n"), ("mcgregor", "c")])
lengths = st.one_of(st.integers(10, 130), st.integers(130, 10**7))
keys = st.floats(-0.8, 0.8)
sides = st.sampled_from(["two-sided", "greater", "less"])


@given(kinds, lengths, keys, keys, st.floats(-8, -0.001), sides)
def test_they_are_inverse(kind, n, r1, r2, exponent, side):
    if kind[0] == "mcgregor":
        r1 = r1 / 2
    options = {"method": kind[0], "trend": kind[1], "alternative": side}
    r = critcorr.critical_value(n, r1, r2, 10**exponent, **options)
    assert critcorr.pvalue(r, n, r1, r2, **options) == pytest.approx(10**exponent, rel=1e-6)


@given(st.sampled_from(KINDS), lengths, keys, keys)
def test_they_are_monotone_symmetric_and_the_same_for_arrays(kind, n, r1, r2):
    options = {"method": kind[0], "trend": kind[1]}
    alpha = np.geomspace(0.9999, 1e-9, 200)
    r = critcorr.critical_value(n, r1, r2, alpha, **options)
    p = critcorr.pvalue(r, n, r2, r1, **options)
    assert (np.diff(r) > 0).all() and (np.diff(p) < 0).all() and r[-1] < 1
    for k in (0, 30, 199):
        assert critcorr.critical_value(n, r1, r2, alpha[k], **options) == pytest.approx(
            r[k], rel=1e-10
        )
        assert critcorr.pvalue(-r[k], n, r1, r2, **options) == pytest.approx(p[k], rel=1e-7)
    assert critcorr.pvalue([0, 1, -1], n, r1, r2, **options).tolist() == [1, 0, 0]


def test_arguments_broadcast_and_nan_passes_through():
    n, r1 = np.array([5, 33, 5000])[:, None, None], np.array([-1.001, 0.2, np.nan])[:, None]
    found = critcorr.critical_value(n, r1, 0.99, [0.05, 0.01])
    assert found.shape == (3, 3, 2) and np.isnan(found[:, 2]).all()
    assert found[1, 0, 1] == pytest.approx(critcorr.critical_value(33, -1.001, 0.99, 0.01))
    assert isinstance(critcorr.pvalue(0.3, 30, 0.5, 0.5), float)
    assert critcorr.pvalue([], 30, 0.5, 0.5).shape == (0,)


def table_error(n, trend, alpha):
    """The largest relative standard error among the white-noise rows that serve n."""
    table = critcorr.load_table("population").query("rho_x == 0 and rho_y == 0")
    rows = table[(table.trend == trend) & (table.alpha == alpha)]
    rows = rows.iloc[np.argsort(np.abs(np.log(rows.n / n)))[:4]]
    return (rows.standard_error / rows.critical_value).max()


@pytest.mark.parametrize(("n", "trend"), [(5, "c"), (18, "n"), (37, "c"), (777, "n"), (10**6, "c")])
def test_white_noise_gives_students_law(n, trend):
    for alpha in (0.5, 0.05, 0.001):
        exact = np.sqrt(stats.beta.isf(alpha, 0.5, (n - 1 - (trend == "c")) / 2))
        found = critcorr.critical_value(n, 0, 0, alpha, method="population", trend=trend)
        assert abs(found / exact - 1) < 4 * table_error(n, trend, alpha) + 1.25 / 2000 * (n > 2000)


@pytest.mark.parametrize("n", [30, 100, 1000])
def test_the_tail_model_keeps_close_to_students_law(n):
    alpha = np.array([1e-6, 1e-10, 1e-20])
    r = np.sqrt(stats.beta.isf(alpha, 0.5, n / 2 - 1))
    p = critcorr.pvalue(r, n, 0, 0, method="population")
    # Its exponent inherits twice the last level's relative error, and Student's a term in 1 / n.
    np.testing.assert_allclose(
        np.log(p), np.log(alpha), rtol=8 * table_error(n, "c", 1e-4) + 0.5 / n
    )


@pytest.mark.parametrize(
    ("n", "rho_x", "rho_y", "trend"),
    [
        (7, 0.97, 0.77, "n"),
        (19, 1, 1, "c"),
        (35, -0.94, 0.88, "c"),
        (35, -1, 0.975, "n"),
        (36, -1, 0.975, "n"),
        (70, -0.96, -0.87, "c"),
        (150, 0.988, 1, "n"),
    ],
)
def test_population_is_right_off_its_grid(rng, n, rho_x, rho_y, trend):
    x, y = reference.ar1(rng, n, rho_x, 60_000), reference.ar1(rng, n, rho_y, 60_000)
    p = critcorr.pvalue(
        reference.correlation(x, y, trend), n, rho_x, rho_y, method="population", trend=trend
    )
    for alpha in (0.5, 0.05, 0.01):
        reference.assert_rate(p < alpha, alpha)


def test_population_gives_andel_and_antochs_values():
    rows = printed("andel-antoch-tables1-9")
    for trend, column in (("n", "simulated_known_mean"), ("c", "simulated_fitted_mean")):
        alpha = 1 - rows["quantile"].to_numpy()
        near = [
            critcorr.critical_value(
                rows.n,
                rows.rho_x,
                rows.rho_y,
                alpha * k,
                method="population",
                trend=trend,
                alternative="greater",
            )
            for k in (0.9, 1, 1.1)
        ]
        error = (near[0] - near[2]) / (0.2 * alpha) * np.sqrt(alpha * (1 - alpha) / 10**5)
        assert (
            np.abs(rows[column] - near[1]) > 4 * error + 0.0005
        ).sum() == 1  # One misprint each.


@pytest.mark.parametrize(
    ("n", "a", "trend"), [(10, 0.72, "n"), (12, -0.5, "c"), (80, 0.95, "c"), (40, -0.9, "n")]
)
def test_mcgregor_is_the_integral_of_the_printed_density(n, a, trend):
    size = (
        n + a * (4 - 3 * a) / (1 - a * a) if trend == "n" else n + a * (6 - 5 * a) / (1 - a * a) - 1
    )

    def density(r):
        root = np.sqrt((1 + a) ** 2 - 4 * a * r * r)
        front = 2 ** (size - 2) * np.sqrt(1 - a) / special.beta((size - 1) / 2, 0.5)
        return (
            front
            * (1 - r * r) ** ((size - 3) / 2)
            * np.sqrt(root + 1 + a)
            / ((root + 1 - a) ** (size - 1.5) * root)
        )

    for r in (0.0, 0.1, 0.5, 0.8):
        expected = 2 * integrate.quad(density, r, 1, epsabs=0)[0]
        assert critcorr.pvalue(r, n, a, 1, method="mcgregor", trend=trend) == pytest.approx(
            expected, rel=1e-6, abs=0
        )


def test_bartlett_is_students_t():
    df = 30 * (1 - 0.56) / (1 + 0.56) - 2
    expected = stats.t.sf(0.5 * np.sqrt(df / 0.75), df)
    assert critcorr.pvalue(
        0.5, 30, 0.8, 0.7, method="bartlett", alternative="greater"
    ) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "r2", "message"),
    [
        ("bartlett", 0.9, "degrees of freedom"),
        ("bartlett", 1, "degrees of freedom"),
        ("mcgregor", -0.9, "McGregor's N"),
        ("mcgregor", 1, "McGregor's N"),
    ],
)
def test_a_formula_with_no_answer_says_so(method, r2, message):
    with pytest.warns(critcorr.NoAnswerWarning, match=f"1 of 2.*{message}"):
        found = critcorr.critical_value(10, [1, 0.1], r2, method=method)
    assert np.isnan(found[0]) and 0 < found[1] < 1


def test_products_beyond_one_are_covered():
    r = critcorr.critical_value(30, [0.95, 1.0, 1.05, 1.1], 1.0)
    assert (np.diff(r) > 0).all() and r[-1] < 1


@pytest.mark.parametrize(
    ("point", "options"),
    [
        ((30, 2, 2), {}),
        ((10**7, 1.1, -1), {}),
        ((10, 0.99, 0.5), {"method": "surface"}),
        ((10, 0.99999, 0.5), {"method": "population", "trend": "n"}),
    ],
)
def test_extrapolation_is_told(point, options):
    with pytest.warns(critcorr.ExtrapolationWarning):
        assert 0 < critcorr.critical_value(*point, **options) <= 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 4}, "^n must"),
        ({"n": 7, "method": "surface"}, "^n must"),
        ({"n": 30.5}, "^n must"),
        ({"n": [30, 10**7 + 1]}, "^n must"),
        ({"n": np.nan}, "^n must"),
        ({"r1": 1.01, "method": "population"}, "^r1 must"),
        ({"r2": np.inf}, "^r2 must"),
        ({"alpha": 0}, "^alpha must"),
        ({"alpha": 5}, "^alpha must"),
        ({"method": "magic"}, "^method must"),
        ({"method": "spectral"}, "needs the series"),
        ({"trend": "ct"}, "'product' has no trend='ct'"),
        ({"alternative": "both"}, "^alternative must"),
        ({"n": [10, 20], "r1": [0, 0, 0]}, "do not broadcast"),
    ],
)
def test_arguments_are_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        critcorr.critical_value(**{"n": 30, "r1": 0.5, "r2": 0.5} | change)


def test_other_refusals():
    with pytest.raises(ValueError, match=r"^r must"):
        critcorr.pvalue(1.2, 30, 0, 0)
    with pytest.raises(TypeError, match=r"^r1 must"):
        critcorr.pvalue(0.2, 30, "high", 0)
    with pytest.raises(ValueError, match="no table 'spectral'"):
        critcorr.load_table("spectral")


def test_looking_up_imports_neither_numba_nor_pandas():
    code = """
import sys, critcorr
critcorr.critical_value(30, .5, .5)
critcorr.pearsonr([1, 3, 2, 5, 4, 7, 6, 5], [2, 1, 4, 3, 3, 6, 2, 7])
assert "pandas" not in sys.modules
critcorr.load_table("population")
assert not {"numba", "critcorr.generate"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
