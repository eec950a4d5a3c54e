"""Test series, made by plain NumPy and never by the kernel. Time runs along axis 0."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.signal

Maker = Callable[[np.random.Generator, int, int], np.ndarray]


def recur(noise: np.ndarray, rho: float | np.ndarray) -> np.ndarray:
    """Return AR(1) series driven by `noise`, stationary from the start unless |rho| = 1."""
    series = noise * np.ones_like(rho, dtype=float)
    series[0] /= np.sqrt(np.where(np.abs(rho) < 1, 1 - np.square(rho), 1))
    for t in range(1, len(series)):
        series[t] += rho * series[t - 1]
    return series


def ar1(rng: np.random.Generator, n: int, size: int, rho: float) -> np.ndarray:
    """Return `size` AR(1) series."""
    return recur(rng.standard_normal((n, size)), rho)


def related(
    rng: np.random.Generator, n: int, size: int, rho: float, correlation: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return AR(1) pairs with one coefficient and this true correlation."""
    x, own = ar1(rng, n, size, rho), ar1(rng, n, size, rho)
    return x, correlation * x + np.sqrt(1 - correlation**2) * own


def _ar2(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    series = rng.standard_normal((n + 60, size))
    for t in range(2, len(series)):
        series[t] += 1.1 * series[t - 1] - 0.5 * series[t - 2]
    return series[60:]


def _running_mean(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    noise = rng.standard_normal((n + 4, size))
    return np.lib.stride_tricks.sliding_window_view(noise, 5, axis=0).mean(axis=2)


def _noisy(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    return ar1(rng, n, size, 0.9) * np.sqrt(1 - 0.9**2) + rng.standard_normal((n, size))


def _long_memory(rng: np.random.Generator, n: int, size: int, d: float = 0.45) -> np.ndarray:
    lag = np.arange(n)
    autocorrelation = np.r_[1, np.cumprod((lag[1:] - 1 + d) / (lag[1:] - d))]
    factor = np.linalg.cholesky(autocorrelation[np.abs(lag[:, None] - lag)])
    return factor @ rng.standard_normal((n, size))


def _trending(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    return ar1(rng, n, size, 0.5) + np.linspace(0, 4, n)[:, None]


def season(rng: np.random.Generator, n: int, size: int, period: int = 12) -> np.ndarray:
    """Return sine waves of amplitude 1.5 and random phase."""
    return 1.5 * np.sin(2 * np.pi * (np.arange(n)[:, None] / period + rng.random(size)))


def _seasonal(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    return ar1(rng, n, size, 0.5) + season(rng, n, size)


AR1: dict[str, Maker] = {
    "white noise": partial(ar1, rho=0.0),
    "AR(1) 0.9": partial(ar1, rho=0.9),
    "AR(1) -0.9": partial(ar1, rho=-0.9),
    "random walk": partial(ar1, rho=1.0),
}
OTHERS: dict[str, Maker] = {
    "AR(2) 1.1, -0.5": _ar2,
    "5-point running mean": _running_mean,
    "AR(1) 0.9 plus noise": _noisy,
    "long memory, d = 0.45": _long_memory,
    "AR(1) 0.5 on a trend": _trending,
    "AR(1) 0.5 on a season": _seasonal,
}
ALL = AR1 | OTHERS


def _strong_cycle(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    return ar1(rng, n, size, 0.5) + 3 * season(rng, n, size)


def _weekdays(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    weekend = np.arange(n)[:, None] % 7 >= 5
    return ar1(rng, n, size, 0.5) - 4 * weekend


def _drifting(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    return rng.normal(1, 1, (n, size)).cumsum(axis=0)


def _twice_summed(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    return ar1(rng, n, size, 1.0).cumsum(axis=0)


def _growing(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    return np.exp(rng.normal(0.03, 0.02, (n, size)).cumsum(axis=0))


def _seasonal_variance(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    spread = np.exp(np.sin(2 * np.pi * np.arange(n) / 12))[:, None]
    return recur(spread * rng.standard_normal((n, size)), 0.3)


def _shocked(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    noise = rng.standard_normal((n, size))
    noise[2 * n // 3] += rng.normal(-10, 3, size)
    return recur(noise, 0.5)


def rain(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    """Return independent days, four in five of them dry, and never all of them."""
    wet = rng.random((n, size)) < 0.2
    wet[rng.integers(0, n, size), np.arange(size)] = True
    return wet * rng.gamma(0.7, size=(n, size))


# Features that both series of a pair share, although nothing relates them.
SHARED: dict[str, Maker] = {
    "a strong cycle": _strong_cycle,
    "a weekday pattern": _weekdays,
    "random walk with drift": _drifting,
    "twice-summed noise": _twice_summed,
    "steady growth of 3%": _growing,
    "a seasonal variance": _seasonal_variance,
    "one shock at the same time": _shocked,
}


def _on_noise(shape: Callable[[np.ndarray, int], np.ndarray], rho: float) -> Maker:
    """Return AR(1) series that all have one shape, given as a function of the times and n."""
    return lambda rng, n, size: ar1(rng, n, size, rho) + shape(np.arange(n)[:, None], n)


def _monthly_growth(rng: np.random.Generator, n: int, size: int, swing: float = 0) -> np.ndarray:
    level = np.exp(rng.normal(0.01, 0.005, (n, size)).cumsum(axis=0))
    return level * (1 + swing * np.sin(2 * np.pi * np.arange(n) / 12))[:, None]


def _lockdown(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    since = np.arange(n)[:, None] - 3 * n // 4
    return _monthly_growth(rng, n, size) * (1 - 0.15 * (since >= 0) * 0.82 ** np.abs(since))


def _band_passed(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    sections = scipy.signal.butter(3, [0.02, 0.16], "band", output="sos")
    return scipy.signal.sosfiltfilt(sections, ar1(rng, n, size, 0.3), 0, padlen=min(n - 1, 21))


def low_passed(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    """Return white noise after Butterworth's filter, run both ways, with a cut at ten steps."""
    sections = scipy.signal.butter(4, 0.2, output="sos")
    return scipy.signal.sosfiltfilt(sections, rng.standard_normal((n, size)), 0, padlen=n // 4)


def sparse_counts(rng: np.random.Generator, n: int, size: int) -> np.ndarray:
    """Return independent counts, most of them 0 and nearly all the others 1."""
    return rng.poisson(0.15, (n, size)).astype(float)


# Shapes that both series share, to be crossed with the options. The search was designed on these.
SHAPES: dict[str, Maker] = {
    "none": partial(ar1, rho=0.7),
    "a step": _on_noise(lambda t, n: 3 * (t > 0.6 * n), 0.4),
    "a small step": _on_noise(lambda t, n: 1 * (t > 0.6 * n), 0.3),
    "a dip": _on_noise(lambda t, n: -5 * (np.abs(t - 0.75 * n) < 6), 0.5),
    "flat, then rising": _on_noise(lambda t, n: 0.1 * np.maximum(t - 2 * n / 3, 0), 0.3),
    "a decay": _on_noise(lambda t, n: 16 * np.exp(-3 * t / n), 0.8),
    "a weak season": _on_noise(lambda t, n: 0.7 * np.sin(2 * np.pi * t / 12), 0.3),
    "a sawtooth of 17 steps": _on_noise(lambda t, n: 0.2 * (t % 17), 0.3),
    "two dips": _on_noise(lambda t, n: -5 * (np.abs(np.abs(t - n / 2) - n / 4) < 3), 0.4),
    "a square wave of 18 steps": _on_noise(lambda t, n: 3 * (t % 18 < 9), 0.4),
    "a staircase": _on_noise(lambda t, n: 3 * (4 * t // n), 0.3),
    "a dip, then a boom": _on_noise(
        lambda t, n: 5 * (np.abs(t - 0.7 * n) < 5) - 6 * (np.abs(t - 0.3 * n) < 2), 0.5
    ),
    "a pulse every 9 steps": _on_noise(lambda t, n: 3 * (t % 9 == 4), 0.4),
    "a step up and a step down": _on_noise(lambda t, n: 4 * (t > n / 5) - 2 * (t > n / 2), 0.3),
    "a damped swing": _on_noise(lambda t, n: 6 * np.exp(-3 * t / n) * np.cos(t / 4), 0.4),
    "a smooth hump": _on_noise(lambda t, n: 5 * np.exp(-(((t / n - 0.45) / 0.1) ** 2)), 0.4),
    "a narrow hump": _on_noise(lambda t, n: 5 * np.exp(-(((t / n - 0.3) / 0.06) ** 2)), 0.7),
    "a wave and a half": _on_noise(lambda t, n: 4.5 * np.sin(3 * np.pi * t / n), 0.3),
    "a skewed wave": _on_noise(lambda t, n: 5 * (6 * t / n) ** 4 * np.exp(4 - 24 * t / n), 0.4),
    "growth": _monthly_growth,
    "a season on growth": partial(_monthly_growth, swing=0.05),
    "a lockdown on growth": _lockdown,
    "twice-summed noise": _twice_summed,
    "band-passed noise": _band_passed,
}
# Nothing was set on these, or changed for them.
UNTOUCHED_SHAPES: dict[str, Maker] = {
    "a ramp between two levels": _on_noise(lambda t, n: np.clip(20 * t / n - 8, 0, 4), 0.5),
    "a rise, then a fall": _on_noise(lambda t, n: -12 * np.abs(t / n - 0.35), 0.6),
    "a boom, then a bust": _on_noise(
        lambda t, n: np.where(t < 0.65 * n, 7 * (t / (0.65 * n)) ** 3, 0), 0.5
    ),
    "a fall that overshoots": _on_noise(
        lambda t, n: -7 * (t >= n / 2) * np.sinc(16 * (t / n - 0.5)), 0.5
    ),
    "a tent": _on_noise(lambda t, n: np.maximum(6 - 40 * np.abs(t / n - 0.6), 0), 0.5),
    "two shocks": _on_noise(lambda t, n: 7 * (t == n // 4) - 6 * (t == 2 * n // 3), 0.5),
    "a saturating rise": _on_noise(lambda t, n: 10 * np.exp(-5 * np.exp(-6 * t / n)), 0.6),
    "a quickening swing": _on_noise(lambda t, n: 2 * np.sin(25 * (t / n) ** 2), 0.4),
    "a spike on a trend": _on_noise(lambda t, n: t / 8 + 8 * (t == n // 3), 0.5),
    "a step in a season": _on_noise(lambda t, n: 2 * np.cos(np.pi * t / 6) - 3 * (t > n / 3), 0.5),
}


def uneven_times(rng: np.random.Generator, n: int) -> np.ndarray:
    """Return n times at random, one unit apart on average."""
    return np.cumsum(rng.exponential(size=n))


def continuous_ar1(
    rng: np.random.Generator, times: np.ndarray, size: int, rho: float
) -> np.ndarray:
    """Return series at any times, whose correlation over one unit of time is rho."""
    series, gaps = rng.standard_normal((len(times), size)), np.diff(times)
    kept = rho**gaps
    spread = np.sqrt(gaps if rho == 1 else 1 - kept**2)
    for t in range(1, len(times)):
        series[t] = kept[t - 1] * series[t - 1] + spread[t - 1] * series[t]
    return series


def field(rng: np.random.Generator, make: Maker, n: int, cells: int) -> np.ndarray:
    """Return a row of cells, each the mean of five series of which its neighbour has four."""
    return np.lib.stride_tricks.sliding_window_view(make(rng, n, cells + 4), 5, axis=1).mean(axis=2)
