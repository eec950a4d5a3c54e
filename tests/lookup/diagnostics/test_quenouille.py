"""Printed numbers are from Quenouille (1949), J. R. Stat. Soc. B 11, 68-84, Tables 6 and 7."""

import numpy as np
import pytest
import reference
import statsmodels.api as sm

import critcorr
from benchmarks import processes
from critcorr.series.serial import partials, serial_correlations

# r1, r2, r3 of Table 6, then r13.2 and r14.23 of Table 7: sub-series 1 to 6, and pairs 1-2 to 5-6.
UNCORRECTED = [
    (0.5906, 0.0893, 0.1347, -0.3985, 0.5409),
    (0.5968, 0.3429, 0.4468, -0.0206, 0.3888),
    (0.9273, 0.7746, 0.5732, -0.6087, -0.2025),
    (0.6777, 0.1324, -0.1822, -0.6045, 0.2434),
    (0.5969, 0.0090, -0.4637, -0.5395, -0.3286),
    (0.4586, -0.3854, -0.5608, -0.7544, 0.2798),
    (0.5938, 0.2209, 0.2996, -0.2034, 0.4230),
    (0.8458, 0.5565, 0.2870, -0.5582, 0.1312),
    (0.5388, -0.1624, -0.5101, -0.6379, -0.0548),
]
CORRECTED = [
    (0.4677, -0.2138, -0.2568, -0.5537, 0.2907),
    (0.2636, -0.1957, 0.0042, -0.2850, 0.1703),
    (0.7954, 0.3764, -0.1204, -0.6976, -0.3912),
    (0.6707, 0.1150, -0.2014, -0.6086, 0.2388),
    (0.5627, -0.0711, -0.5657, -0.5674, -0.3965),
    (0.4569, -0.3935, -0.5886, -0.7612, 0.2278),
    (0.3900, -0.1886, -0.1235, -0.4018, 0.1917),
    (0.7872, 0.3947, 0.0573, -0.5916, 0.1152),
    (0.5315, -0.1767, -0.5166, -0.6400, -0.0529),
]
kendall = processes.OTHERS["AR(2) 1.1, -0.5"]  # The scheme of Kendall's series 1.


def test_table_7_follows_from_table_6():
    rows = np.array(UNCORRECTED + CORRECTED)
    found = partials(rows[:, :3])
    # Each input is rounded to four places, and so is the result.
    slack = sum(np.abs(partials(rows[:, :3] + 5e-5 * step) - found) for step in np.eye(3)) + 5e-5
    assert (np.abs(found[:, 1:] - rows[:, 3:]) <= slack[:, 1:]).all()


@pytest.mark.parametrize(
    ("n", "count", "centred", "means"),
    [
        (17, 32, False, (0.7157, 0.2926, 0.0137, -0.5043, 0.0791)),
        (17, 32, True, (0.6504, 0.1452, -0.1760, -0.5586, -0.0152)),
        (31, 16, False, (0.7374, 0.3225, 0.0197, -0.5112, 0.0543)),
        (31, 16, True, (0.7119, 0.2645, -0.0527, -0.5330, 0.0247)),
    ],
)
def test_the_means_of_tables_6_and_7_are_those_of_his_scheme(rng, n, count, centred, means):
    serial = serial_correlations(kendall(rng, n, 20_000).T, 3, centred)
    values = np.column_stack([serial, partials(serial)[:, 1:]])
    assert (np.abs(values.mean(axis=0) - means) < 3 * values.std(axis=0) / np.sqrt(count)).all()


def test_definition_6_with_its_weights_written_out(rng):
    x, middle = rng.normal(size=12), [1] * 6
    products = [[1 / 3, 2 / 3, 1, *middle, 2 / 3, 1 / 3], [1 / 2, 1, 1, *middle, 1 / 2], [1] * 9]
    ends = [[1 / 6, 1 / 2, 5 / 6], [1 / 4, 1 / 2, 3 / 4], [1 / 2] * 3]
    for lag in (1, 2, 3):
        squares = np.r_[ends[lag - 1], middle, ends[lag - 1][::-1]]
        d = x - squares @ x / 9
        expected = products[lag - 1] @ (d[:-lag] * d[lag:]) / (squares @ d**2)
        assert serial_correlations(x[None], 3)[0, lag - 1] == pytest.approx(expected)


def test_his_variances(rng):
    for n, trend, variance in ((17, "n", 0.0769), (17, "c", 0.0833), (31, "c", 0.0385)):
        df = critcorr.partial_autocorrelation(rng.normal(size=n), 3, trend=trend).df[2]
        assert 1 / (df + 1) == pytest.approx(variance, abs=5e-5)


def test_halving_removes_the_bias(rng):
    series = reference.ar1(rng, 40, 0.6, 1500).T
    for corrected in (False, True):
        r = np.array(
            [
                critcorr.partial_autocorrelation(x, 2, bias_correction=corrected).statistic
                for x in series
            ]
        )
        errors = np.abs(r.mean(axis=0) - [0.6, 0]) / (r.std(axis=0) / np.sqrt(len(r)))
        assert (errors < 3).all() if corrected else (errors > 6).all()


def test_the_order_is_found(rng):
    for order, series in (
        (0, rng.normal(size=(300, 400))),
        (1, reference.ar1(rng, 300, 0.7, 400)),
        (2, kendall(rng, 300, 400)),
    ):
        wrong = [critcorr.partial_autocorrelation(x, 4).order() != order for x in series.T]
        reference.assert_rate(wrong, 0, 0.05, errors=3)


@pytest.mark.parametrize(
    ("order", "trend", "period"), [(0, "c", None), (1, "n", None), (2, "ct", None), (2, "ct", 4)]
)
def test_partial_is_the_t_test_of_a_regression(rng, order, trend, period):
    x, y = kendall(rng, 50, 2).T
    t = np.arange(order, 50)
    columns = [y[order:], *(v[t - lag] for v in (x, y) for lag in range(1, order + 1))]
    columns += [t**k for k in range({"n": 0, "c": 1, "ct": 2}[trend])]
    columns += [t % period == k for k in range(1, period or 0)]
    fit = sm.OLS(x[order:], np.column_stack(columns).astype(float)).fit()
    result = critcorr.pearsonr(
        x, y, method="partial", order=order, trend=trend, period=period, check=False
    )
    assert result.pvalue == pytest.approx(fit.pvalues[0])
    assert result.statistic == pytest.approx(
        fit.tvalues[0] / np.sqrt(fit.tvalues[0] ** 2 + fit.df_resid)
    )


def test_partial_with_a_chosen_order_keeps_its_level(rng):
    result = critcorr.pearsonr(
        kendall(rng, 100, 10_000), kendall(rng, 100, 10_000), method="partial"
    )
    reference.assert_rate(result.pvalue < 0.05, 0.05)
    assert np.median(result.order) == 2


def test_refusals():
    with pytest.raises(ValueError, match="needs 14 values"):
        critcorr.partial_autocorrelation(range(10), 5)
    with pytest.raises(ValueError, match="missing"):
        critcorr.partial_autocorrelation([np.nan] * 20)
