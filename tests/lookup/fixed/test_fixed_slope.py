"""The test of a slope on a fixed x, beside independent references."""

import numpy as np
import pytest
import statsmodels.api as sm
from reference import ar1, assert_rate
from scipy import signal, stats

from critcorr.constants import FIXED_BAND_WIDTH
from critcorr.fixed import slope as fixed
from critcorr.fixed.student import student_tail


def fitted(x, y, times=None):
    """The records of each column of y on x, with only the mean removed."""
    x, y = (np.atleast_2d((v - v.mean(axis=0)).T) for v in (x, y))
    times = np.arange(x.shape[1]) if times is None else times
    return fixed.fit_slopes(x, y, times[None], np.ones(x.shape))[:, None]


def spectrum(kind, n):
    """At each cosine's frequency, from the filters' own response."""
    taps = np.convolve([1, -kind.first], [1, -kind.second])
    red = np.abs(signal.freqz([1], taps, np.pi * np.arange(1, n) / n)[1]) ** 2
    return red + (kind.white and kind.white / (1 - kind.first**2))


def naive_pvalue(x, y):
    """The equations of docs/methods.md, one kind and one cosine at a time."""
    n, k = len(x), np.arange(1, len(x))
    basis = np.sqrt(2 / n) * np.cos(np.pi * np.outer(k, np.arange(n) + 0.5) / n)
    u, v = basis @ x, basis @ y
    reach = max(30, 3 * k[np.cumsum(u * u) >= 0.75 * u @ u][0])
    w, slope, evidence, p = np.minimum(1, reach / k) ** 2, u @ v / (u @ u), [], []
    for kind, prior in zip(*fixed.kinds_of_noise(n), strict=True):
        s, freedom = spectrum(kind, n), w.sum() - 1
        left = sm.WLS(v, u, weights=w / s).fit().ssr
        deviance = w @ np.log(s) + np.log(w / s @ u**2) + freedom * np.log(left)
        evidence.append(np.log(prior) - deviance / 2)
        error = np.sqrt(left / freedom * (s @ u**2)) / (u @ u)
        p.append(2 * stats.t.sf(abs(slope) / error, freedom))
    return np.average(p, weights=np.exp(evidence - np.max(evidence)))


# Past 33 cosines the bands hold several each, which moves p by about the bands' width.
@pytest.mark.parametrize(("n", "tolerance"), [(9, 1e-5), (33, 1e-4), (500, 2 * FIXED_BAND_WIDTH)])
@pytest.mark.parametrize("rho", [0, 0.8, 1])
def test_it_follows_the_equations_of_the_manual(rng, n, tolerance, rho):
    for x in (np.arange(n) / n, 1.0 * (np.arange(n) % 8 < 4)):
        y = ar1(rng, n, rho) + 0.3 * x
        found = fixed.pvalue(fitted(x, y), "two-sided")
        assert found == pytest.approx(naive_pvalue(x, y), rel=tolerance)


def test_the_ordinary_pvalue_is_scipys(rng):
    x, y = rng.normal(size=(2, 40))
    for alternative in ("two-sided", "greater", "less"):
        expected = stats.linregress(x, y, alternative=alternative).pvalue
        assert fixed.ordinary_pvalue(fitted(x, y), alternative) == pytest.approx(expected)


def test_the_prior_sums_to_one_at_every_length():
    for n in (8, 11, 1000, 10**7):
        kinds, prior = fixed.kinds_of_noise(n)
        assert len(kinds) == fixed.KINDS and prior.sum() == pytest.approx(1)


@pytest.mark.parametrize("freedom", [1, 2.5, 9.9, 10, 58.3, 10**6])
def test_students_tail_is_scipys(freedom):
    chances = np.array([[0.9, 0.5, 0.3, 0.025, 1e-4, 1e-12]])
    found = student_tail(stats.t.isf(chances, freedom), np.array([freedom]))
    np.testing.assert_allclose(found, chances, rtol=0.002)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_each_end_of_the_interval_is_a_slope_that_is_just_rejected(rng, alternative):
    x, y = ar1(rng, 60, 0.9), ar1(rng, 60, 0.8, 20)
    for end in fixed.interval(fitted(x, y), 0.1, alternative):
        if np.isfinite(end).all():
            p = fixed.pvalue(fitted(x, y - end * x[:, None]), alternative)
            np.testing.assert_allclose(p, 0.1, rtol=1e-5)


def test_a_slope_that_changes_sign_between_two_regressions_does_not_stand(rng):
    x, noise = rng.normal(size=(2, 80))
    both = np.hstack([fitted(x, noise + x), fitted(x, noise - x)])
    low, high = fixed.interval(both, 0.05, "two-sided")
    assert fixed.pvalue(both, "two-sided") == 1 and low < -1 and high > 1


def test_a_walk_goes_on_through_a_gap(rng):
    times = np.r_[:50, 950:1000]
    records = fitted(1.0 * times, ar1(rng, 1000, 1, 3000)[times], times)
    plain = fixed.kinds_of_noise(100)[0].index(fixed.Kind(1))
    errors = records["errors"][:, 0, plain] * records["ordinary"][:, 0]
    # Under the true kind of noise the t test is all but exact.
    critical = stats.t.isf(0.025, records["freedom"][:, 0])
    assert_rate(np.abs(records["slope"][:, 0]) > critical * errors, 0.05)
