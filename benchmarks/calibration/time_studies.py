"""The studies of uneven times and of missing values."""

import os
import pickle
import subprocess
import time

import numpy as np
import pandas as pd

import critcorr
from benchmarks import processes
from benchmarks.calibration.pair_studies import Rows

TIMINGS, PAIRS_A_TIMING, GAP_PAIRS, PYLEOCLIM_PAIRS = 120, 50, 6000, 120
DESIGNS = {
    "different times, interpolated": (False, "interpolate"),
    "the same times, interpolated": (True, "interpolate"),
    "the same times, closed up": (True, None),
}
PYLEOCLIM_CASES = {
    "AR(1) 0.9, unrelated": (0.9, 0),
    "random walks, unrelated": (1, 0),
    "AR(1) 0.9, correlation 0.5": (0.9, 0.5),
}
_SPARSER = 0.75  # The second record's values, as a share of the first's.
_PYLEOCLIM = """
import pickle, sys, time, pyleoclim
out = []
for pair in pickle.load(sys.stdin.buffer):
    x, y = (pyleoclim.Series(times, values, verbose=False) for times, values in pair)
    start = time.perf_counter()
    out.append((float(x.correlation(y, seed=len(out)).p), time.perf_counter() - start))
print(*(number for each in out for number in each))
"""


def _records(
    rng: np.random.Generator, n: int, size: int, rho: float, same: bool, correlation: float = 0.0
) -> list[pd.DataFrame]:
    """Return two sets of records on random times, with this correlation at any one instant."""
    first = processes.uneven_times(rng, n)
    second = first if same else processes.uneven_times(rng, round(_SPARSER * n)) / _SPARSER
    every = np.union1d(first, second)
    x, own = (processes.continuous_ar1(rng, every, size, rho) for _ in "xy")
    y = correlation * x + np.sqrt(1 - correlation**2) * own
    return [pd.DataFrame(v, every).loc[times] for v, times in ((x, first), (y, second))]


def uneven(rng: np.random.Generator, n: int) -> Rows:
    """Size on records whose times are random."""
    for rho in (0.2, 0.57, 0.9, 1):
        for name, (same, align) in DESIGNS.items():
            each = (_records(rng, n, PAIRS_A_TIMING, rho, same) for _ in range(TIMINGS))
            p = np.array([critcorr.corr_test(x, y, align=align).pvalue for x, y in each])
            yield {"n": n, "rho": rho, "design": name, "rate": np.mean(p < 0.05)}


def missing(rng: np.random.Generator, n: int) -> Rows:
    """Size with a fifth of x missing at random."""
    kinds = processes.ALL | processes.SHARED
    for name in (*processes.AR1, "AR(2) 1.1, -0.5", "a strong cycle", "random walk with drift"):
        x, y = (kinds[name](rng, n, GAP_PAIRS) for _ in "xy")
        x[rng.random(x.shape) < 0.2] = np.nan
        yield {"n": n, "process": name, "rate": np.mean(critcorr.corr_test(x, y).pvalue < 0.05)}


def beside_pyleoclim(rng: np.random.Generator, case: str) -> Rows:
    """Rejections and time a pair, for the same records of 120 and 90 values."""
    rho, correlation = PYLEOCLIM_CASES[case]
    pairs = [
        [v[0] for v in _records(rng, 120, 1, rho, False, correlation)]
        for _ in range(PYLEOCLIM_PAIRS)
    ]
    start = time.perf_counter()
    ours = np.array([critcorr.corr_test(x, y, align="interpolate").pvalue for x, y in pairs])
    seconds = (time.perf_counter() - start) / len(pairs)
    plain = pickle.dumps([[(v.index.tolist(), v.tolist()) for v in pair] for pair in pairs])
    command = [os.environ["PYLEOCLIM_PYTHON"], "-c", _PYLEOCLIM]
    output = subprocess.run(command, input=plain, capture_output=True, check=True).stdout
    theirs, times = np.array(output.splitlines()[-1].split(), float).reshape(-1, 2).T
    for test, p, each in (("corr_test", ours, seconds), ("Pyleoclim", theirs, np.median(times))):
        yield {"case": case, "test": test, "rate": np.mean(p < 0.05), "seconds": each}


TASKS = [
    *((uneven, 20, (n,)) for n in (80, 300)),
    *((missing, 21, (n,)) for n in (100, 300)),
    *((beside_pyleoclim, 22, (case,)) for case in PYLEOCLIM_CASES),
]
