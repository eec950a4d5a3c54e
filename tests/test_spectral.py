import numpy as np
import pytest
import reference
from scipy.fft import dct, idct
from scipy.stats import binom

import critcorr
from critcorr.methods.flips import null
from critcorr.methods.flips.tail import Weights, tail
from critcorr.series.seasons import cosine_freedom


def brute_force(x, y, trend):
    """Count every pattern of signs: all sums of one half against the sorted sums of the other."""
    a, b = (
        dct(d / np.linalg.norm(d), norm="ortho")[1:]
        for d in (reference.residuals(v, trend) for v in (x, y))
    )
    halves = [np.zeros(1), np.zeros(1)]
    for k, w in enumerate(a * b):
        halves[k % 2] = np.r_[halves[k % 2] + w, halves[k % 2] - w]
    below = np.searchsorted(np.sort(halves[0]), abs(a @ b) - 1e-12 - np.sort(halves[1]))
    return min(1, 2 * (1 - below.mean() / len(halves[0])))


def plain_flips(x, y, trend):
    """Our sum over the patterns, even for pairs whose shared part the test would split off."""
    a, b = (
        dct(d / np.linalg.norm(d), norm="ortho")[1:]
        for d in (reference.residuals(v, trend) for v in (x, y))
    )
    keys = null.packed((a * b)[None], np.zeros((1, len(a))), null.key_count(len(a)))
    return null.SignFlipNull(keys[0]).tail(abs(a @ b))


SPECTRA = {
    "white": lambda k: 1.0 + 0 * k,
    "random walk": lambda k: 1 / k,
    "one dominant": lambda k: np.where(k == 2, 15, 1),
    "two dominant": lambda k: np.where(k < 3, 10, 1),
    "geometric": lambda k: 0.75**k,
}


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("n", [12, 22, 35])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_within_five_percent_of_brute_force(rng, spectrum, n, trend):
    seen = []
    for share in np.linspace(0, 1.6, 25):
        x, own = idct(
            rng.normal(size=(2, n)) * np.r_[0, SPECTRA[spectrum](np.arange(1, n))], norm="ortho"
        )
        y = share * x + own
        result = critcorr.pearsonr(x, y, method="spectral", trend=trend, check=False)
        if (expected := brute_force(x, y, trend)) >= 1e-4:
            assert plain_flips(x, y, trend) == pytest.approx(expected, rel=0.05)
            seen.append(expected)
            if result.allowed_for == ("autocorrelation",):
                assert result.pvalue == pytest.approx(expected, rel=0.05)
    assert min(seen) < 0.02 < max(seen)


def test_a_long_series_against_random_flips(rng):
    x, own = rng.normal(size=(2, 500))
    y = 0.12 * x + own
    a, b = (dct(v - v.mean(), norm="ortho") for v in (x, y))
    flips = np.concatenate(
        [(rng.integers(0, 2, (20_000, 500)) * 2.0 - 1) @ (a * b) for _ in range(10)]
    )
    p = critcorr.pearsonr(x, y, method="spectral", check=False).pvalue
    reference.assert_rate(np.abs(flips) >= abs(a @ b), p)


@pytest.mark.parametrize("shared", [0, 1e3, 1e8])
def test_the_far_tail_of_equal_weights_is_binomial_beside_any_shared_weight(shared):
    # Half a step under the sum of 80 heads in 100, as a smooth law needs for a lattice.
    weights = Weights.of(np.array([shared]), np.ones((1, 100), np.float32), np.zeros(1))
    p = tail(weights._replace(rounding=np.zeros(1)), np.array([shared + 59.0]))
    assert p[0] == pytest.approx(binom.sf(79, 100, 0.5) * (1 if shared else 2), rel=0.15)


def test_identical_series_leave_only_the_two_extreme_patterns(rng):
    x = rng.normal(size=12)
    p = [
        critcorr.pearsonr(x, x, method="spectral", alternative=side, check=False).pvalue
        for side in ("two-sided", "greater", "less")
    ]
    assert p == pytest.approx([2**-10, 2**-11, 1])


@pytest.mark.parametrize(("n", "period"), [(48, 12), (53, 12), (30, 7), (21, 2)])
def test_seasonal_freedom_is_one_less_the_leverage(n, period):
    seasons = (np.arange(n)[:, None] % period == np.arange(period)).astype(float)
    leverage = (dct(seasons / np.sqrt(seasons.sum(axis=0)), norm="ortho", axis=0) ** 2).sum(axis=1)
    np.testing.assert_allclose(
        cosine_freedom(n, period), np.maximum(1 - leverage[1:], 0.05), atol=1e-9
    )
