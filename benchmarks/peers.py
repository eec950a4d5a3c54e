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


def ours(x: np.ndarray, y: np.ndarray, method: str) -> np.ndarray:
    """One of critcorr's methods."""
    return critcorr.pearsonr(x, y, method=method).pvalue


TESTS: dict[str, Test] = {
    "SciPy": plain,
    "xskillscore": effective_size,
    "phase randomisation": phase_randomisation,
    **{m: partial(ours, method=m) for m in ("product", "surface", "spectral", "partial")},
}
