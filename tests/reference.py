"""Slow, obvious float64 definitions, and tolerances from Monte Carlo error. Time is axis 0."""

from fractions import Fraction

import numpy as np
import pytest


def recur(noise, rho):
    series = np.array(noise, dtype=float)
    series[0] /= np.sqrt(np.where(np.abs(rho) < 1, 1 - np.square(rho), 1))
    for t in range(1, len(series)):
        series[t] += rho * series[t - 1]
    return series


def ar1(rng, n, rho, pairs=None):
    return recur(rng.standard_normal(n if pairs is None else (n, pairs)), rho)


def residuals(x, trend):
    terms = np.vander(np.arange(len(x), dtype=float), {"n": 0, "c": 1, "ct": 2}[trend])
    return x - terms @ np.linalg.lstsq(terms, x, rcond=None)[0]


def correlation(x, y, trend="c"):
    x, y = residuals(x, trend), residuals(y, trend)
    return (x * y).sum(axis=0) / np.sqrt((x * x).sum(axis=0) * (y * y).sum(axis=0))


def exact_correlation(x, y):
    """In rational arithmetic, which neither rounds nor overflows."""
    x, y = (np.array([Fraction(value) for value in v]) for v in (x, y))
    x, y = x - x.mean(), y - y.mean()
    return float((x @ y) ** 2 / (x @ x * (y @ y))) ** 0.5 * (1 if x @ y > 0 else -1)


def slope(x):
    early, late = x[:-1] - x[:-1].mean(axis=0), x[1:] - x[1:].mean(axis=0)
    return (early * late).sum(axis=0) / (early * early).sum(axis=0)


def end_weighted(x, trend="c"):
    d = residuals(x, trend)
    lag, square, ends = (
        (d[1:] * d[:-1]).sum(axis=0),
        (d * d).sum(axis=0),
        (d[0] ** 2 + d[-1] ** 2) / 2,
    )
    return (lag + np.clip(3 * lag / (square - ends) + 6 / len(x), -1, 1) * ends) / square


def assert_rate(flags, low, high=None, errors=4):
    """The share of true flags is `low`, or from `low` to `high`, within sampling error.

    The tests are not exact, so a size at 5% has a range, which docs/validation measures: up to 7%
    counts as safe, and the default test is as strict as 1.5% on short or shaped series. Any wider
    bound gives its reason where it stands.
    """
    high = low if high is None else high
    slack = errors * np.sqrt(high * (1 - high) / np.size(flags))
    assert low - slack <= np.mean(flags) <= high + slack


def long_runs(*cases):
    """Leave these further cases of a simulation to `make test-long`."""
    values = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*each, marks=pytest.mark.long) for each in values]
