"""The tests that critcorr is compared with. Each maps (n, pairs) arrays to p-values."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import scipy.stats
import xarray as xr

import critcorr

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults

Test = Callable[[np.ndarray, np.ndarray], np.ndarray]


def plain(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """SciPy's test, which takes the observations as independent."""
    return scipy.stats.pearsonr(x, y, axis=0).pvalue


def effective_size(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """xskillscore's test on Bartlett's effective sample size. Its NaN counts as no rejection."""
    import xskillscore

    a, b = (xr.DataArray(v, dims=("time", "pair")) for v in (x, y))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return xskillscore.pearson_r_eff_p_value(a, b, dim="time").to_numpy()


def phase_randomisation(x: np.ndarray, y: np.ndarray, surrogates: int = 999) -> np.ndarray:
    """Compare r with that of series given x's Fourier amplitudes and random phases."""
    rng, n = np.random.default_rng(0), len(x)
    cross = (np.fft.rfft(x, axis=0) * np.fft.rfft(y, axis=0).conj())[1:]
    if n % 2 == 0:
        cross[-1] /= 2  # The last term has no mirror image, and only a sign to randomise.
    out = []
    for part in np.array_split(cross, -(-cross.shape[1] // 50), axis=1):
        turned = np.cos(rng.uniform(0, 2 * np.pi, (surrogates, len(cross))))
        if n % 2 == 0:
            turned[:, -1] = np.sign(turned[:, -1])
        beyond = np.abs(turned @ np.abs(part)) >= np.abs(part.real.sum(axis=0))
        out.append((beyond.sum(axis=0) + 0.999) / (surrogates + 1))
    return np.concatenate(out)


def xdf(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The test of Afyouni, Smith and Nichols (2019, NeuroImage 199), with adaptive truncation.

    Each autocorrelation is cut at its first insignificant lag, and the cross-correlations at the
    later of those. The variance is at least that of independent values, as in their own code.
    """
    n = len(x)
    a, b = (np.fft.rfft(scipy.stats.zscore(v), 2 * n, axis=0) for v in (x, y))
    xx, yy, xy = (np.fft.irfft(u * v.conj(), axis=0) / n for u, v in ((a, a), (b, b), (a, b)))
    r, lag = xy[0], np.arange(1, n - 1)
    in_x, in_y = (np.cumprod(np.abs(v[lag]) > 1.96 / np.sqrt(n), axis=0) for v in (xx, yy))
    xx, yy, either = xx[lag] * in_x, yy[lag] * in_y, np.maximum(in_x, in_y)
    ahead, behind = xy[lag] * either, xy[-lag] * either
    terms = r**2 * (xx**2 + yy**2 + ahead**2 + behind**2) - 2 * r * (xx + yy) * (ahead + behind)
    terms += 2 * (xx * yy + ahead * behind)
    unexplained = np.maximum(1 - r**2, np.finfo(float).eps) ** 2
    variance = np.maximum(((n - 1) * unexplained + (n - 1 - lag) @ terms) / n**2, unexplained / n)
    z = np.arctanh(np.clip(r, -1 + 1e-15, 1 - 1e-15)) * np.sqrt(unexplained / variance)
    return 2 * scipy.stats.norm.sf(np.abs(z))


def chelton(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The modified Chelton method of Pyper and Peterman (1998), over n / 5 lags.

    Each autocorrelation is scaled by n / (n - lag), and the effective size is from 3 to n.
    """
    n, lag = len(x), np.arange(1, len(x) // 5 + 1)
    spectra = (np.abs(np.fft.rfft(scipy.stats.zscore(v), 2 * n, axis=0)) ** 2 for v in (x, y))
    xx, yy = (np.fft.irfft(v, axis=0)[lag] / (n - lag[:, None]) for v in spectra)
    size = np.maximum(n / np.maximum(1 + 2 * (1 - lag / n) @ (xx * yy), 1), 3)
    r = scipy.stats.pearsonr(x, y, axis=0).statistic
    t = np.abs(r) * np.sqrt((size - 2) / np.maximum(1 - r * r, 1e-300))
    return 2 * scipy.stats.t.sf(t, size - 2)


def prewhitening(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """SciPy's test of the residuals of each series' own autoregression.

    Each is fitted by least squares, with the order that AIC chooses, up to 13 or n / 5.
    """
    most, left = min(13, len(x) // 5), []
    for series in (x, y):
        lagged = np.lib.stride_tricks.sliding_window_view(series.T, most + 1, axis=1)[..., ::-1]
        lagged = lagged - lagged.mean(axis=1, keepdims=True)
        vectors = np.linalg.qr(lagged[..., 1:])[0]
        along = (lagged[..., :1].mT @ vectors)[:, 0]
        total = np.vecdot(lagged[..., 0], lagged[..., 0])[:, None]
        squares = total - np.cumsum(np.column_stack([0 * total, along**2]), axis=1)
        scores = lagged.shape[1] * np.log(np.maximum(squares, 1e-300)) + 2 * np.arange(most + 1)
        along *= np.arange(most) < scores.argmin(axis=1)[:, None]
        left.append(lagged[..., 0] - (vectors @ along[..., None])[..., 0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return scipy.stats.pearsonr(*left, axis=1).pvalue


def newey_west(given: np.ndarray, y: np.ndarray) -> "RegressionResults":
    """Return statsmodels' regression with Newey and West's errors, by the usual rule for lags."""
    import statsmodels.api as sm

    lags = {"maxlags": int(4 * (len(y) / 100) ** (2 / 9))}
    return sm.OLS(y, sm.add_constant(given, has_constant="add")).fit(cov_type="HAC", cov_kwds=lags)


def ar1_correction(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Test the slope of each column of y on one x, with n cut by the residuals' autocorrelation."""
    x, y = x - x.mean(), y - y.mean(axis=0)
    slope = x @ y / (x @ x)
    e = y - np.outer(x, slope)
    rho = (e[1:] * e[:-1]).sum(axis=0) / (e * e).sum(axis=0)
    freedom = np.maximum(len(x) * (1 - rho) / (1 + rho) - 2, 1)
    error = np.sqrt((e * e).sum(axis=0) / freedom / (x @ x))
    return 2 * scipy.stats.t.sf(np.abs(slope) / error, freedom)


def ours(x: np.ndarray, y: np.ndarray, method: str) -> np.ndarray:
    """One of critcorr's methods."""
    return critcorr.pearsonr(x, y, method=method, check=False).pvalue


_OTHERS: dict[str, Test] = {
    "SciPy": plain,
    "xskillscore": effective_size,
    "phase randomisation": phase_randomisation,
}
BESIDE_TABLES = _OTHERS | {m: partial(ours, method=m) for m in ("product", "surface", "partial")}
BESIDE_CORR_TEST: dict[str, Test] = _OTHERS | {
    "xDF": xdf,
    "Chelton": chelton,
    "prewhitening": prewhitening,
    "surface": partial(ours, method="surface"),
    "corr_test": lambda x, y: critcorr.corr_test(x, y).pvalue,
}


def williams(a: np.ndarray, b: np.ndarray, seen: np.ndarray, effective: bool = False) -> np.ndarray:
    """Williams' (1959) test that a and b correlate equally with a third series.

    With `effective`, n is Bartlett's effective sample size, as a mean over the two pairs.
    """
    pairs = (a, seen), (b, seen), (a, b)
    first, second, between = (scipy.stats.pearsonr(*pair).statistic for pair in pairs)
    n = np.full(len(first), float(len(a)))
    if effective:
        of_a, of_b, own = (scipy.stats.pearsonr(v[1:], v[:-1]).statistic for v in (a, b, seen))
        shares = [(1 - r * own) / (1 + r * own) for r in (of_a, of_b)]
        n = np.clip(n * np.mean(shares, axis=0), 4, n)
    determinant = 1 - first**2 - second**2 - between**2 + 2 * first * second * between
    below = 2 * determinant * (n - 1) / (n - 3) + (first + second) ** 2 / 4 * (1 - between) ** 3
    t = (first - second) * np.sqrt((n - 1) * (1 + between) / below)
    return 2 * scipy.stats.t.sf(np.abs(t), n - 3)
