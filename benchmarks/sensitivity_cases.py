"""The simulated cases in which `benchmarks.sensitivity` tries each constant.

Each study imports critcorr only when it runs, by which time its constant has been changed.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks import processes
from benchmarks.processes import ar1, related, season

DRAWS, N = 300, 120
_WEEKS, _WEEKS_IN_YEAR = 209, 365.25 / 7
_TIME = np.arange(N)[:, None]

# A case has a name, whether its null hypothesis is true, and for each draw a p-value; or 0 and 1,
# for an interval that misses or covers.
Cases = Iterator[tuple[str, bool, np.ndarray]]


def _pairs(rng: np.random.Generator, **options: str) -> Cases:
    from critcorr import corr_test

    def p(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return corr_test(x, y, **options).pvalue  # type: ignore[arg-type]

    makers = processes.ALL | processes.SHARED | processes.SHAPES | {"rain": processes.rain}
    for name in (
        *("none", "random walk", "5-point running mean", "a seasonal variance", "rain", "a step"),
        *("a weak season", "a sawtooth of 17 steps", "two dips", "a narrow hump", "a decay"),
        *("a season on growth", "a lockdown on growth", "band-passed noise", "a wave and a half"),
    ):
        yield name, True, p(makers[name](rng, N, DRAWS), makers[name](rng, N, DRAWS))
    months = np.resize([31, 28, 31, 30, 31, 30], 30)
    yield "held months", True, p(*(ar1(rng, 30, DRAWS, 0.5).repeat(months, 0) for _ in "xy"))
    for n, rho, r in ((40, 0.3, 0.45), (N, 0.5, 0.3), (N, 0.95, 0.3)):
        yield f"AR(1) {rho}, n = {n}", False, p(*related(rng, n, DRAWS, rho, r))
    x, y = related(rng, N, DRAWS, 0.5, 0.3)
    yield (
        "under a season and a trend",
        False,
        p(*(v + season(rng, N, DRAWS) + _TIME / 30 for v in (x, y))),
    )
    x, own = (processes.low_passed(rng, N, DRAWS) for _ in "xy")
    yield "low-passed", False, p(x, 0.6 * x + own)
    slow = ar1(rng, N, DRAWS, 0.9) * 0.35
    yield "a slow signal in noise", False, p(*(slow + ar1(rng, N, DRAWS, 0) for _ in "xy"))


def _ranks(rng: np.random.Generator) -> Cases:
    return _pairs(rng, statistic="spearman")


def _covariates(rng: np.random.Generator) -> Cases:
    from critcorr import corr_test

    for n, r in ((36, 0), (60, 0), (60, 0.4)):
        x, y = (v + season(rng, n, DRAWS) for v in related(rng, n, DRAWS, 0.3, r))
        z = ar1(rng, n, DRAWS, 0.3) + 2 * season(rng, n, DRAWS)
        each = zip(x.T, y.T, z.T, strict=True)
        yield (
            f"n = {n}",
            not r,
            np.array([corr_test(a, b, covariates=c).pvalue for a, b, c in each]),
        )


def _intervals(rng: np.random.Generator) -> Cases:
    from critcorr import compare_test

    for rho in (0.5, 0.9):
        for r in (0.5, 0.7):
            yield (
                f"AR(1) {rho}",
                r == 0.5,
                compare_test(related(rng, N, 4 * DRAWS, rho, r), 0.5).pvalue,
            )


def _slopes(rng: np.random.Generator) -> Cases:
    from critcorr import linregress

    for rho in (0.5, 1):
        x, noise = ar1(rng, N, DRAWS, rho), ar1(rng, N, DRAWS, rho)
        low, high = linregress(x, x + noise).confidence_interval()
        for slope in (1, 0.65):
            yield f"AR(1) {rho}", slope == 1, (low <= slope) & (slope <= high)


def _scales(rng: np.random.Generator) -> Cases:
    from critcorr import scale_test

    for r in (0, 0.3):
        yield "AR(1) 0.7", not r, scale_test(*related(rng, N, 2 * DRAWS, 0.7, r)).pvalue
    slow = ar1(rng, N, 2 * DRAWS, 0.9) * 0.35
    yield (
        "a slow signal",
        False,
        scale_test(*(slow + ar1(rng, N, 2 * DRAWS, 0) for _ in "xy")).pvalue,
    )


def _regressions(rng: np.random.Generator) -> Cases:
    from critcorr import regress

    for name, slopes in {"none": [0] * 4, "one": [0.3, 0, 0, 0], "all": [0.15] * 4}.items():
        each = (ar1(rng, N, 5, 0.6) for _ in range(DRAWS))
        p = [regress(v[:, 1:], v[:, 1:] @ slopes + v[:, 0]).pvalue for v in each]
        yield name, name == "none", np.array(p)


def _fields(rng: np.random.Generator) -> Cases:
    from critcorr import field_test

    for name, swing, slope in (("a weak season", 0.5, 0), ("related", 0, 0.08)):
        each = (ar1(rng, N, 21, 0.3) + swing * np.sin(np.pi * _TIME / 6) for _ in range(DRAWS))
        tests = (field_test(v[:, 0], v[:, 1:] + slope * v[:, :1], n_resamples=99) for v in each)
        yield name, not slope, np.array([test.pvalue for test in tests])


def _fixed(rng: np.random.Generator) -> Cases:
    import pandas as pd

    from critcorr import linregress, trend_test

    for rho, rise in ((0, 0), (0.5, 0), (0.9, 0), (1, 0), (0, 1), (0.5, 2), (0.9, 9)):
        y = ar1(rng, N, 2 * DRAWS, rho) + rise * _TIME / N
        yield f"a trend in AR(1) {rho}", not rise, trend_test(y).pvalue
    for rise in (0, 2):
        y = ar1(rng, 42, DRAWS, 0.3) + 2 * season(rng, 42, DRAWS) + rise * _TIME[:42] / 42
        dated = pd.DataFrame(y, pd.period_range("2000", periods=42, freq="M"))
        yield "a trend in 42 months", not rise, trend_test(dated).pvalue
        x = ar1(rng, N, 1, 0.3) + season(rng, N, 1) / 2
        y = rise / 10 * x + ar1(rng, N, DRAWS, 0.6) + season(rng, N, DRAWS)
        yield "a seasonal forcing", not rise, linregress(x[:, 0], y, fixed=True).pvalue


def _changes(rng: np.random.Generator) -> Cases:
    from critcorr import change_test

    later = np.arange(2 * N)[:, None] >= N
    x, noise = (ar1(rng, 2 * N, DRAWS, 0.3) for _ in "xy")
    for name, steady, y in (
        ("steady", True, 0.6 * x + noise),
        ("more noise", True, x + noise * (1 + 2 * later)),
        ("both wilder", True, (0.6 * x + noise) * (1 + 2 * later)),
        ("a weaker relation", False, 0.6 * x * ~later + noise),
        ("a strong one ends", False, np.where(later, 0.9 * x + noise, 1.5 * x + 0.7 * noise)),
    ):
        yield name, steady, change_test(x * (1 + 2 * later * (name == "both wilder")), y).pvalue


def _weeks(rng: np.random.Generator, rho: float, swing: float) -> np.ndarray:
    """Return four years of weeks, with a season that has a sharp peak."""
    peak = np.exp(4 * np.cos(2 * np.pi * np.arange(_WEEKS)[:, None] / _WEEKS_IN_YEAR) - 4)
    return ar1(rng, _WEEKS, DRAWS, rho) + swing * peak


def _fractional_periods(rng: np.random.Generator) -> Cases:
    from critcorr import corr_test

    for swing, slope in ((1.5, 0), (4, 0), (4, 0.2)):
        x, y = (_weeks(rng, 0.3, swing) for _ in "xy")
        yield "weeks", not slope, corr_test(x, y + slope * x, period=_WEEKS_IN_YEAR).pvalue


def _short_cycles(rng: np.random.Generator) -> Cases:
    import pandas as pd

    from critcorr import trend_test

    for n in (28, 40):
        time, dates = _TIME[:n], pd.date_range("2000", periods=n, freq="28D")
        for rise in (0, 3):
            y = ar1(rng, n, 2 * DRAWS, 0.3) + 3 * (time % 13 < 3) + rise * time / n
            yield "every four weeks", not rise, trend_test(pd.DataFrame(y, dates)).pvalue


def _kendall(rng: np.random.Generator) -> Cases:
    import pandas as pd

    from critcorr import trend_test

    dates = pd.date_range("2000", periods=_WEEKS, freq="7D")
    for swing in (0, 1.2, 6):
        for rise in (0, 1):
            y = _weeks(rng, 0.3, swing) + np.linspace(0, rise, _WEEKS)[:, None]
            yield "weeks", not rise, trend_test(pd.DataFrame(y, dates), statistic="kendall").pvalue


def _designs(rng: np.random.Generator) -> Cases:
    """Cases in which x is nearly time. If it is taken as time, a trend in y is found."""
    from critcorr import linregress

    for name, x in {
        "time, with jitter": np.arange(N) + rng.uniform(-0.2, 0.2, N),
        "a short time, with jitter": np.arange(30) + rng.uniform(-0.12, 0.12, 30),
        "the year of months": np.arange(N) // 12,
        "five years of months": np.arange(60) // 12,
    }.items():
        for rise in (0, 2.5):
            y = ar1(rng, len(x), DRAWS, 0.3) + np.linspace(0, rise, len(x))[:, None]
            yield name, not rise, linregress(x, y).pvalue
    for stages in (np.arange(N) // 40, np.arange(N) // 30):
        y = ar1(rng, N, DRAWS, 0.3) + 2 * _TIME / N
        yield "stages, and a trend of y's own", True, linregress(stages, y).pvalue


def _gaps(rng: np.random.Generator) -> Cases:
    from critcorr import corr_test

    for share in (0.2, 0.6):
        lost = rng.random((2 * N, 1)) < share
        for r in (0, 0.3):
            x, y = (v + season(rng, 2 * N, DRAWS) / 2 for v in related(rng, 2 * N, DRAWS, 0.8, r))
            for prewhiten in (False, True):
                test = corr_test(np.where(lost, np.nan, x), y, prewhiten=prewhiten)
                yield f"{share:.0%} missing", not r, test.pvalue


def _bands(rng: np.random.Generator) -> Cases:
    from critcorr import scale_test

    for lost in (_TIME < 0, (_TIME % 20 < 4) | (abs(_TIME - 50) < 8)):
        slow = ar1(rng, N, DRAWS, 0.95) * 0.3
        for share in (0, 1):
            x, y = (share * slow + ar1(rng, N, DRAWS, 0.3) for _ in "xy")
            yield "a slow signal", not share, scale_test(np.where(lost, np.nan, x), y).pvalue


def _named_gaps(rng: np.random.Generator) -> Cases:
    from critcorr import pearsonr

    for n, gap in ((12, 4), (12, 7), (N, 20), (N, 50)):
        for r in (0, 0.6):
            x, y = related(rng, n + gap, 4 * DRAWS, 0.5 if r else 1, r)
            x[n // 2 : n // 2 + gap] = np.nan
            yield (
                f"a gap of {gap}",
                not r,
                pearsonr(x, y, method="surface", nan_policy="omit").pvalue,
            )


def _named_seasons(rng: np.random.Generator) -> Cases:
    from critcorr import pearsonr

    for rho, r in ((-0.9, 0), (0, 0), (0.9, 0), (1, 0), (0.5, 0.5), (0.9, 0.7)):
        test = pearsonr(*related(rng, 36, 4 * DRAWS, rho, r), method="surface", period=12)
        yield f"three years of AR(1) {rho}", not r, test.pvalue


def _partial(rng: np.random.Generator) -> Cases:
    from scipy.signal import lfilter

    from critcorr import pearsonr

    for n, lag in ((30, 4), (N, 4), (N, 12), (6000, 24)):
        for r in (0, 2.5 / n**0.5):
            recurring = np.r_[1, np.zeros(lag - 1), -0.6]
            x, y = (lfilter([1], recurring, v, axis=0) for v in related(rng, n, DRAWS, 0, r))
            yield f"a lag of {lag}", not r, pearsonr(x, y, method="partial").pvalue


def _from_acf(rng: np.random.Generator) -> Cases:
    from critcorr import pvalue

    for n in (20, N):
        for rho, r in ((0.5, 0), (0.9, 0), (1, 0), (0.9, 0.7)):
            x, y = (v - v.mean(axis=0) for v in related(rng, n, 20 * DRAWS, rho, r))
            x, y = (v / np.linalg.norm(v, axis=0) for v in (x, y))
            lagged = ((v[1:] * v[:-1]).sum(axis=0) for v in (x, y))
            p = pvalue((x * y).sum(axis=0), n, *lagged, method="surface", estimator="acf")
            yield f"AR(1) {rho}", not r, np.asarray(p)


# A constant has the study of the longest of these that starts its name.
STUDIES = {
    "": _pairs,
    "RANK": _ranks,
    "PERIOD": _fractional_periods,
    "GAP": _gaps,
    "BAND": _bands,
    "COVARIATE": _covariates,
    "SAMPLING": _intervals,
    "SLOPE": _slopes,
    "SCALE": _scales,
    "CAUCHY": _scales,
    "REGRESS": _regressions,
    "FIELD": _fields,
    "FIXED": _fixed,
    "FIXED_VALUES": _short_cycles,
    "NOISE": _fixed,
    "DESIGN": _designs,
    "KENDALL": _kendall,
    "CHANGE": _changes,
    "NAMED_GAP": _named_gaps,
    "NAMED_SEASON": _named_seasons,
    "PARTIAL": _partial,
    "ACF": _from_acf,
}
