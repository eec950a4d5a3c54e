"""The studies of `linregress` and `change_test`, beside the usual tools."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import critcorr
from benchmarks import peers, processes, real
from benchmarks.calibration.pair_studies import FAMILIES, SHAPE_LENGTH, Rows

PAIRS, LENGTHS, LINK = 400, (30, 100, 1000), 0.6
_WINDOWS, _COPIES = 5, 2000  # Windows in a record, and copies, for the running-correlation test.
SIMULATED = {
    "design": processes.ALL | processes.SHARED | processes.SHAPES,
    "untouched": processes.UNTOUCHED_SHAPES,
}
OPTIONS: dict[str, dict] = {
    "default": {},
    "trend": {"trend": "ct"},
    "period": {"period": 12},
    "covariate": {"covariates": True},
    "gaps": {"gaps": True},
    "all four": {"trend": "ct", "period": 12, "covariates": True, "gaps": True},
    "prewhiten": {"prewhiten": True},
    "band": {"band": (4, 12)},
}
_WITH_OPTIONS = ("none", "a step", "a weak season", "growth", "a lockdown on growth")


def _joined(x: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return y, which is an unrelated series plus a multiple of x that moves as much; and that."""
    slope = np.diff(own, axis=0).std(axis=0) / np.diff(x, axis=0).std(axis=0)
    return own + slope * x, slope


def _newey_west(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    fits = (peers.newey_west(a, b) for a, b in zip(x.T, y.T, strict=True))
    return np.transpose([fit.conf_int()[1] for fit in fits])


def _wavering(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return pd.DataFrame(x).rolling(len(x) // _WINDOWS).corr(pd.DataFrame(y)).std().to_numpy()


@functools.cache
def _white_wavering(n: int, r: float) -> np.ndarray:
    return _wavering(*processes.related(np.random.default_rng(n), n, _COPIES, 0, r))


def _running_test(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Gershunov, Schneider and Barnett (2001): the spread of running r, against white noise's."""
    r = np.clip(np.round(20 * pd.DataFrame(x).corrwith(pd.DataFrame(y)).abs()) / 20, 0, 0.97)
    return np.array(
        [
            np.mean(_white_wavering(len(x), own) >= s)
            for own, s in zip(r, _wavering(x, y), strict=True)
        ]
    )


def _measured(x: np.ndarray, own: np.ndarray, **where: object) -> Rows:
    """Coverage and width of the slope's interval, and the size of the test of a change."""
    y, slope = _joined(x, own)
    (low, high), peer = critcorr.linregress(x, y).confidence_interval(), _newey_west(x, y)
    fixed = critcorr.linregress(x, y, fixed=True).confidence_interval()
    yield where | {
        "fixed=True": np.mean((fixed.low <= slope) & (slope <= fixed.high)),
        "linregress": np.mean((low <= slope) & (slope <= high)),
        "Newey-West": np.mean((peer[0] <= slope) & (slope <= peer[1])),
        "width": np.median((high - low) / (peer[1] - peer[0])),
        "bounded": np.mean(np.isfinite(high - low)),
        "change_test": np.mean(critcorr.change_test(x, y).pvalue < 0.05),
        "at=": np.mean(critcorr.change_test(x, y, at=len(x) // 2).pvalue < 0.05),
        "running test": np.mean(_running_test(x, y) < 0.05),
    }


def simulated_relations(rng: np.random.Generator, group: str, name: str) -> Rows:
    """A steady relation, on top of two series of one kind."""
    x, own = (SIMULATED[group][name](rng, SHAPE_LENGTH, PAIRS) for _ in "xy")
    yield from _measured(x, own, group=group, family=name)


def real_relations(rng: np.random.Generator, group: str, n: int) -> Rows:
    """A steady relation, on top of unrelated windows of real records."""
    families = FAMILIES[group]()
    for name in (name for name, length in real.cases(families) if length == n):
        x, own = real.pairs(rng, families[name], n, PAIRS)
        yield from _measured(x, own, group=group, family=name, n=n)


def relation_options(rng: np.random.Generator, name: str) -> Rows:
    """Coverage and size under each option."""
    for label, chosen in OPTIONS.items():
        x, own = (processes.SHAPES[name](rng, SHAPE_LENGTH, PAIRS) for _ in "xy")
        (y, slope), options = _joined(x, own), dict(chosen)
        if options.pop("gaps", False):
            x[rng.choice(SHAPE_LENGTH, SHAPE_LENGTH // 10, replace=False)] = np.nan
        if "covariates" in options:
            options["covariates"] = processes.ar1(rng, SHAPE_LENGTH, 1, 0.7)[:, 0]
            y += options["covariates"][:, None] * own.std(axis=0)
        low, high = critcorr.linregress(x, y, **options).confidence_interval()
        row = {
            "shape": name,
            "option": label,
            "coverage": np.mean((low <= slope) & (slope <= high)),
        }
        if not options.keys() & {"prewhiten", "band"}:
            row["size"] = np.mean(critcorr.change_test(x, y, **options).pvalue < 0.05)
        yield row


def _changes(rng: np.random.Generator, n: int) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield AR(1) 0.5 pairs in which one thing changes after 60% of the record."""
    late = np.arange(n)[:, None] >= 0.6 * n
    e, f = rng.standard_normal((2, n, PAIRS))
    ar: Callable[[np.ndarray], np.ndarray] = functools.partial(processes.recur, rho=0.5)

    def linked(link: np.ndarray | float) -> np.ndarray:
        return ar(link * e + np.sqrt(1 - link**2) * f)

    x, y, thrice = ar(e), linked(LINK), 1 + 2 * late
    yield "nothing", x, y
    yield "the mean of x", x + 3 * late, y
    yield "both means", x + 3 * late, y + 3 * late
    yield "the scale of x", x * thrice, y
    yield "both scales", x * thrice, y * thrice
    yield "the noise in y", x, ar(e + f * thrice)
    yield "the spread of x, at one slope", ar(e * thrice), ar(e * thrice + f)
    yield "r, from 0.7 to 0", x, linked(np.where(late, 0, 0.7))
    yield "r, from 0.6 to 0.3", x, linked(np.where(late, 0.3, 0.6))
    yield "r, fading from 0.8 to 0", x, linked(np.linspace(0.8, 0, n)[:, None])


def _strays(x: np.ndarray, y: np.ndarray) -> bool:
    frame = critcorr.change_test(x, y).running()
    return not frame.statistic.between(frame.low, frame.high).all()


def changes(rng: np.random.Generator, n: int) -> Rows:
    """Size where only a mean or a variance changes, and power where r does."""
    for what, x, y in _changes(rng, n):
        rates = {
            "change_test": np.mean(critcorr.change_test(x, y).pvalue < 0.05),
            "at=": np.mean(critcorr.change_test(x, y, at=int(0.6 * n)).pvalue < 0.05),
            "band": np.mean(list(map(_strays, x.T, y.T))),
            "running test": np.mean(_running_test(x, y) < 0.05),
        }
        yield {"what changes": what, "n": n} | rates


TASKS = [
    *((simulated_relations, 50, (g, name)) for g, own in SIMULATED.items() for name in own),
    *((real_relations, 51, (group, n)) for group in ("design", "untouched") for n in real.LENGTHS),
    *((relation_options, 52, (name,)) for name in _WITH_OPTIONS),
    *((changes, 53, (n,)) for n in LENGTHS),
]
