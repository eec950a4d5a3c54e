import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from reference import ar1, assert_rate, long_runs
from scipy import stats
from scipy.fft import dct

import critcorr
from benchmarks import processes
from critcorr import corr_test


@pytest.fixture
def frame(rng):
    values = ar1(rng, 90, 0.5, 4)
    values[:, :2] += values[:, 2:].sum(axis=1, keepdims=True)
    return pd.DataFrame(values, pd.period_range("2000", periods=90, freq="M"), ["x", "y", "u", "v"])


def partial(x, y, *given):
    terms = sm.add_constant(np.column_stack(given).astype(float))
    return stats.pearsonr(*(sm.OLS(np.asarray(v), terms).fit().resid for v in (x, y))).statistic


def test_every_form_gives_the_partial_correlation(frame):
    x, y, u, v = (frame[name] for name in frame)
    both = frame[["u", "v"]]
    results = [
        corr_test(x, y, covariates=c)
        for c in (both, both.values, [u, v.values], dict(both.items()), both.to_xarray())
    ]
    for result in results:
        assert tuple(result) == pytest.approx((partial(x, y, u, v), results[0].pvalue))
    assert "covariate 'u', covariate 'v'" in results[0].summary()
    assert corr_test(x, y, covariates=u, trend="ct").statistic == pytest.approx(
        partial(x, y, u, range(90))
    )
    ranks = frame.rank()
    assert corr_test(x, y, covariates=u, statistic="spearman").statistic == pytest.approx(
        partial(ranks.x, ranks.y, ranks.u)
    )


def test_with_a_lag_they_are_taken_at_both_times(frame):
    x, y, u, _ = frame.values.T
    assert corr_test(x, y, covariates=u, lag=2).statistic == pytest.approx(
        partial(x[:-2], y[2:], u[:-2], u[2:])
    )


def test_they_are_aligned_as_x_and_y_are(frame):
    u = frame.u[10:].to_timestamp(how="end").mask(lambda s: s.index.month == 6)
    with pytest.warns(critcorr.AlignmentWarning, match="80 in covariate 'u'"):
        result = corr_test(frame.x, frame.y, covariates=u)
    kept = frame[10:][u.notna().values]
    assert (result.statistic, result.n_dropped) == pytest.approx(
        (partial(kept.x, kept.y, kept.u), 7)
    )
    daily = frame.u.resample("D").ffill()
    assert corr_test(frame.x, frame.y, covariates=daily, align="mean").statistic == pytest.approx(
        partial(frame.x, frame.y, frame.u)
    )


def test_in_pairwise_and_in_a_field(frame):
    expected = corr_test(frame.x, frame.y, covariates=frame.u).pvalue
    for table in (
        critcorr.pairwise(frame, covariates="u"),
        critcorr.pairwise(frame.drop(columns="u"), covariates=frame.u),
    ):
        assert len(table) == 3 and table.pvalue[0] == pytest.approx(expected, rel=1e-5)
    ranked = critcorr.pairwise(frame, statistic="spearman")
    assert ranked.pvalue[0] == pytest.approx(
        corr_test(frame.x, frame.y, statistic="spearman").pvalue, rel=1e-5
    )
    field = xr.DataArray(frame[["y", "v"]].rename_axis("time")).chunk(dim_1=1)
    assert corr_test(frame.x, field, dim="time", covariates=frame.u).pvalue[0] == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize("count", [10, 13])
def test_nearly_collinear_ones_give_the_r_of_an_orthogonal_basis(rng, count):
    powers = np.arange(1.0, 201)[:, None] ** np.arange(1, count + 1)
    legendre = np.polynomial.legendre.legvander(np.linspace(-1, 1, 200), count)[:, 1:]
    x, y = (ar1(rng, 200, 0.5, 2) + 100 * (powers / powers.std(axis=0))[:, :2]).T
    for order in (np.arange(count), np.arange(count)[::-1], rng.permutation(count)):
        found = corr_test(x, y, covariates=powers[:, order]).statistic
        assert found == pytest.approx(partial(x, y, *legendre.T), abs=1e-6)


def test_a_dependence_stored_in_single_precision_is_still_named(frame):
    given = frame[["u", "v"]].assign(total=frame.u + frame.v).astype("float32")
    with pytest.raises(ValueError, match="'total' is collinear with covariate 'u' and"):
        corr_test(frame.x, frame.y, covariates=given)


def test_categorical_ones_are_their_dummies(frame, rng):
    kind = pd.Series(rng.choice(["dry", "wet", "mixed"], 90), frame.index, name="kind")
    x, y = (frame[name] + 3 * (kind == "wet") for name in "xy")
    expected = partial(x, y, kind == "dry", kind == "wet")
    codes = kind.map({"dry": 7, "wet": 1, "mixed": 2}).astype("category")
    for given in (kind, codes, kind.to_numpy(str), list(kind), codes.array, kind.to_frame()):
        assert corr_test(x, y, covariates=given).statistic == pytest.approx(expected)
    table = critcorr.pairwise(pd.DataFrame({"x": x, "y": y, "kind": codes}), covariates="kind")
    assert table.statistic[0] == pytest.approx(expected)

    holed = corr_test(x, y, covariates=kind.mask(np.arange(90) == 40))
    assert holed.n_dropped == 1 and holed.summary().count("'kind'") == 1
    # A category that occurs only where x is missing takes nothing from the others.
    rare = kind.mask(np.arange(90) == 0, "flood")
    assert corr_test(x.mask(rare == "flood"), y, covariates=rare).statistic == pytest.approx(
        partial(x[1:], y[1:], kind[1:] == "dry", kind[1:] == "wet")
    )
    month = pd.Series(frame.index.month, frame.index, "category", "month")
    with pytest.raises(ValueError, match="'month' is constant, once the trend or seasons"):
        corr_test(x, y, covariates=month, period=12)
    with pytest.raises(ValueError, match=r"200 different values.*astype"):
        corr_test(*rng.normal(size=(2, 200)), covariates=rng.normal(size=200).astype(str))


def test_refusals_name_the_covariate(frame, rng):
    x, y, u, v = (frame[name] for name in frame)
    for given, options, message in (
        (
            {"u": u, "noise": u**2, "v": v, "sum": u - 2 * v},
            {},
            "'sum' is collinear with covariate 'u' and covariate 'v';",
        ),
        ({"flat": 0 * u}, {}, "'flat' is constant"),
        ({"time": np.arange(90)}, {"trend": "ct"}, "'time' is constant, once the trend"),
        (rng.normal(size=(90, 31)), {}, "too many covariates: 31 need at least 93 values"),
        ({"far": u.mask(u > 1, np.inf)}, {}, "'far' has infinite values"),
        (u.values[1:], {}, "x and covariate 1 must have the same length"),
    ):
        with pytest.raises(ValueError, match=message):
            corr_test(x, y, covariates=given, **options)
    with pytest.warns(critcorr.ConstantInputWarning, match="once the covariates are removed"):
        assert np.isnan(corr_test(x, y, covariates=2 * y).pvalue)


@pytest.mark.parametrize(
    "name", ["white noise", "random walk", "a strong cycle", "random walk with drift"]
)
def test_size_when_the_covariate_drives_both(rng, kernels, name):
    make, p = (processes.ALL | processes.SHARED)[name], []
    for _ in range(60):
        z = make(rng, 80, 1)
        p.append(corr_test(make(rng, 80, 50) + z, make(rng, 80, 50) + z, covariates=z).pvalue)
    assert_rate(np.array(p) < 0.05, 0.015, 0.07, errors=2)


@pytest.mark.parametrize("name", ["a strong cycle", "a lockdown on growth", "a step"])
@pytest.mark.parametrize("options", [{}, {"period": 7.5}])
def test_a_covariate_with_the_same_shape_leaves_none_of_its_noise(rng, name, options):
    make = (processes.SHARED | processes.SHAPES)[name]
    each = ((make(rng, 120, 130), make(rng, 120, 130), make(rng, 120, 1)) for _ in range(10))
    p = [corr_test(x, y, covariates=z, **options).pvalue for x, y, z in each]
    assert_rate(np.array(p) < 0.05, 0, 0.07)


def rejected_when_driven(rng, make, drives_x, holes=0, **options):
    """Mark false finds where a covariate is added to y, and perhaps to x."""
    p = []
    for _ in range(16):
        x, y, z = make(rng, 120, 15), make(rng, 120, 15), processes.ar1(rng, 120, 1, 0.7)
        x, y = x + drives_x * z * x.std(), y + z * y.std()
        x[rng.choice(120, holes, replace=False)] = np.nan
        p.append(corr_test(x, y, covariates=z, **options).pvalue)
    return np.array(p) < 0.05


@pytest.mark.parametrize(
    ("name", "drives_x", "options"),
    [
        ("growth", True, {}),
        ("a lockdown on growth", False, {}),
        *long_runs(
            ("growth", True, {"holes": 8, "prewhiten": True}),
            ("a season on growth", False, {"holes": 12, "trend": "ct", "period": 12}),
        ),
    ],
)
def test_a_strong_covariate_hides_no_shape(rng, name, drives_x, options):
    rejected = rejected_when_driven(rng, processes.SHAPES[name], drives_x, **options)
    assert_rate(rejected, 0.03, 0.07, errors=3)


def test_a_covariate_is_fitted_within_a_band(rng):
    x, y = processes.ar1(rng, 120, 2, 1).T + (z := rng.normal(size=120))
    a, b, c = (dct(v, norm="ortho")[40:] for v in (x, y, z))  # Periods of 6 steps or less.
    a, b = (v - c * (v @ c) / (c @ c) for v in (a, b))
    how = {"covariates": z, "band": (None, 6)}
    assert corr_test(x, y, **how).statistic == pytest.approx(a @ b / np.sqrt(a @ a * (b @ b)), 1e-4)
    assert critcorr.linregress(x, y, **how).slope == pytest.approx(a @ b / (a @ a))
    scales = critcorr.scale_test(x, y, [how["band"]], covariates=z).to_frame()
    assert scales.pvalue.item() == pytest.approx(corr_test(x, y, **how).pvalue)
    walks = processes.ALL["random walk"]
    assert_rate(rejected_when_driven(rng, walks, True, band=(None, 6)), 0.05, errors=3)


def test_a_band_must_have_room_for_its_covariates(rng):
    x, y, z = *rng.normal(size=(2, 120)), rng.normal(size=(120, 8))
    with pytest.raises(ValueError, match=r"and their covariates: band=\(9.6, 24\) is the narrow"):
        corr_test(x, y, covariates=z, band=(12, 24))
    assert 0 < corr_test(x, y, covariates=z, band=(9.6, 24)).pvalue <= 1
    assert critcorr.scale_test(x, y, covariates=z).to_frame().shortest.tolist() == [2, 4, 8]
