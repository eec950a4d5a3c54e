"""The tests that critcorr is compared with. Each maps (n, pairs) arrays to p-values."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.stats
import xarray as xr
import xskillscore

import critcorr

Test = Callable[[np.ndarray, np.ndarray], np.ndarray]


def plain(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """SciPy's test, which takes the observations as independent."""
    return scipy.stats.pearsonr(x, y, axis=0).pvalue


def effective_size(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """xskillscore's test on Bartlett's effective sample size. Its NaN counts as no rejection."""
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
    "surface": partial(ours, method="surface"),
    "corr_test": lambda x, y: critcorr.corr_test(x, y).pvalue,
}
