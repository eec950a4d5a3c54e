"""The studies of lags and covariates."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.signal
import scipy.stats
from statsmodels.tsa.ar_model import ar_select_order
from statsmodels.tsa.stattools import ccf

import critcorr
from benchmarks import processes, real
from benchmarks.calibration.pair_studies import FAMILIES, PROCESSES, Rows

# One x, or one covariate, serves a batch of pairs, which is much quicker than pair by pair.
BATCHES, IN_BATCH, REAL_BATCHES = 50, 25, 20
LAG_PAIRS = {30: 2000, 100: 2000, 300: 600}  # Real ones, each with its own x. Long ones are slow.
REACH = {30: 3, 50: 5, 100: 6, 300: 6}  # The lags tried run from minus this to this.
_TRUE_LAG = 3
ENDING_TOGETHER = "tourism, yearly", 30  # So few and so short that most windows share their years.

Draw = Callable[[], tuple[np.ndarray, np.ndarray]]
# Whether each test rejects for each column of y, and its best lag.
Searches = dict[str, tuple[np.ndarray, np.ndarray]]


def _ccf(x: np.ndarray, y: np.ndarray, reach: int) -> np.ndarray:
    """Return statsmodels' cross-correlations at lags -reach to reach, where x leads if positive."""
    ahead, behind = (ccf(a, b, adjusted=False, nlags=reach + 1) for a, b in ((y, x), (x, y)))
    return np.r_[behind[:0:-1], ahead]


def _our_lag_tests(x: np.ndarray, y: np.ndarray) -> Searches:
    out = {}
    for name, prewhiten in (("lag_test", False), ("prewhiten=True", True)):
        ours = critcorr.lag_test(x, y, REACH[len(x)], prewhiten=prewhiten)
        out[name] = ours.pvalue < 0.05, ours.lag
    return out


def _peers_lag_tests(x: np.ndarray, y: np.ndarray) -> Searches:
    n, reach, out = len(x), REACH[len(x)], {}
    # Box and Jenkins: filter both series by the autoregression that whitens x.
    taps = np.r_[1, -ar_select_order(x, min(13, n // 5), ic="aic").model.fit().params[1:]]
    white = [scipy.signal.lfilter(taps, 1, v, axis=0)[len(taps) - 1 :] for v in (x, y)]
    for name, (a, b), alpha in (
        ("ccf bands", (x, y), 0.05),
        ("prewhitening", white, 0.05 / (2 * reach + 1)),
    ):
        size = np.abs([_ccf(a, column, reach) for column in b.T])
        band = scipy.stats.norm.isf(alpha / 2) / np.sqrt(len(a))
        out[name] = size.max(axis=1) > band, size.argmax(axis=1) - reach
    return out


def _all_lag_tests(x: np.ndarray, y: np.ndarray) -> Searches:
    return _our_lag_tests(x, y) | _peers_lag_tests(x, y)


def _lag_rates(
    draw: Draw, batches: int, tests: Callable = _all_lag_tests, /, **where: object
) -> Rows:
    runs = [tests(x[:, 0], y) for x, y in (draw() for _ in range(batches))]
    for test in runs[0]:
        rejected, lag = (np.array([run[test][k] for run in runs]) for k in range(2))
        error = rejected.mean(axis=1).std(ddof=1) / np.sqrt(batches)
        yield where | {
            "test": test,
            "rate": rejected.mean(),
            "error": error,
            "found": np.mean(lag == _TRUE_LAG),
        }


def _simulated(
    rng: np.random.Generator, make: processes.Maker, n: int, shared: int
) -> tuple[np.ndarray, np.ndarray]:
    return make(rng, n, shared), make(rng, n, IN_BATCH)


def lags(rng: np.random.Generator, n: int, name: str) -> Rows:
    """Size of the best of several lags."""
    yield from _lag_rates(
        partial(_simulated, rng, PROCESSES[name], n, 1), BATCHES, n=n, process=name
    )


def real_lags(rng: np.random.Generator, group: str, name: str, n: int) -> Rows:
    """The same on real records. The peers fit a model to each x, and so get fewer of them."""
    family, where = FAMILIES[group]()[name], {"group": group, "family": name, "n": n}
    for test, (rejected, _) in _our_lag_tests(*real.pairs(rng, family, n, LAG_PAIRS[n])).items():
        yield where | {"test": test, "rate": rejected.mean()}
    draw = partial(real.unrelated, rng, family, n, 1, IN_BATCH)
    yield from _lag_rates(draw, REAL_BATCHES, _peers_lag_tests, **where)


def ending_together(rng: np.random.Generator, name: str, n: int) -> Rows:
    """Rates for an undated family, by how far apart its windows are if all records end at once."""
    each = [
        (number, len(record) - first, record[first : first + n])
        for number, record in enumerate(real.untouched_families()[name].records)
        for first in range(len(record) - n + 1)
    ]
    owner, from_end, windows = map(np.array, zip(*each, strict=True))
    apart, reach = np.abs(from_end - from_end[:, None]), REACH[n]
    for label, marks in {
        "0": apart == 0,
        f"1 to {reach}": (apart > 0) & (apart <= reach),
        f"over {reach}": apart > reach,
    }.items():
        chosen = rng.choice(np.argwhere(marks & (owner != owner[:, None])), LAG_PAIRS[n])
        x, y = windows[chosen].transpose(1, 2, 0)
        rates = {
            "mean r of changes": scipy.stats.pearsonr(*np.diff([x, y], axis=1)).statistic,
            "corr_test": critcorr.corr_test(x, y).pvalue < 0.05,
        } | {test: rejected for test, (rejected, _) in _our_lag_tests(x, y).items()}
        for test, values in rates.items():
            yield {"steps apart": label, "test": test, "rate": values.mean()}


def lag_power(rng: np.random.Generator, n: int) -> Rows:
    """Power, and how often the best lag is the true one."""

    def draw(rho: float, correlation: float) -> tuple[np.ndarray, np.ndarray]:
        cause, own = processes.ar1(rng, n + _TRUE_LAG, 1, rho), processes.ar1(rng, n, IN_BATCH, rho)
        return cause[_TRUE_LAG:], correlation * cause[:n] + np.sqrt(1 - correlation**2) * own

    for rho in (0.13, 0.57, 0.83):
        for correlation in (0.4, 0.6):
            where = {"n": n, "rho": rho, "correlation": correlation}
            yield from _lag_rates(partial(draw, rho, correlation), REAL_BATCHES, **where)


def _ordinary_partial(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    terms = np.column_stack([np.ones(len(z)), z])
    x, y = (v - terms @ np.linalg.lstsq(terms, v)[0] for v in (x, y))
    r, df = scipy.stats.pearsonr(x, y, axis=0).statistic, len(z) - 3
    return 2 * scipy.stats.t.sf(np.abs(r) * np.sqrt(df / np.maximum(1 - r * r, 1e-300)), df)


def _covariate_rates(each: list[tuple[np.ndarray, ...]], **where: object) -> Rows:
    tests: dict[str, Callable] = {
        "corr_test": lambda x, y, z: critcorr.corr_test(x, y, covariates=z).pvalue,
        "ordinary": _ordinary_partial,
    }
    for name, test in tests.items():
        p = np.array([test(*triple) for triple in each])
        yield where | {"test": name, "rate": np.mean(p < 0.05)}


def covariates(rng: np.random.Generator, n: int) -> Rows:
    """Size with a covariate that is unrelated or that drives both series, and power."""
    for name, make in PROCESSES.items():
        for case, drive in (("unrelated", 0), ("driving", 1)):
            given = (make(rng, n, 1) for _ in range(2 * BATCHES))
            each = [(*(make(rng, n, IN_BATCH) + drive * z for _ in "xy"), z) for z in given]
            yield from _covariate_rates(each, n=n, process=name, case=case)
    for rho in (0.13, 0.83):
        given = (processes.ar1(rng, n, 1, rho) for _ in range(BATCHES))
        each = [(*(v + z for v in processes.related(rng, n, IN_BATCH, rho, 0.4)), z) for z in given]
        yield from _covariate_rates(each, n=n, process=f"AR(1) {rho}", case="related")


def real_covariates(rng: np.random.Generator, n: int) -> Rows:
    """Size on three unrelated windows of real records."""
    families = real.design_families()
    for name in (name for name, length in real.cases(families, 3) if length == n):
        drawn = (real.unrelated(rng, families[name], n, 2, IN_BATCH) for _ in range(2 * BATCHES))
        yield from _covariate_rates(
            [(two[:, :1], y, two[:, 1:]) for two, y in drawn], n=n, family=name
        )


def tasks() -> list[tuple]:
    """Return each study with its number and its arguments."""
    return [
        *((covariates, 30, (n,)) for n in (50, 150)),
        *((real_covariates, 31, (n,)) for n in real.LENGTHS),
        *((lags, 32, (50, name)) for name in PROCESSES),
        *(
            (real_lags, 33, (group, name, n))
            for group in FAMILIES
            for name, n in real.cases(FAMILIES[group]())
        ),
        (ending_together, 36, ENDING_TOGETHER),
        (lag_power, 34, (100,)),
    ]
