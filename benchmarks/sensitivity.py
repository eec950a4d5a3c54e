"""Halve and double each statistical constant, and measure what that does to its question.

Run it as `python -m benchmarks.sensitivity DOCS`. Each setting gets a process of its own, which
changes the constant before critcorr is imported, and all of them test the same draws.
"""

import multiprocessing
import os
import runpy
import sys
import types
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.sensitivity_cases import DRAWS, STUDIES

SEED, LEVEL = 20_271, 0.05
SOURCE = runpy.run_path(str(Path(__file__).parents[1] / "lookup" / "constants.py"))
CONSTANTS = {name: value for name, value in SOURCE.items() if name.isupper()}
_OPENING = f"""# The constants

`make sensitivity` writes this page. Each cell has a percentage at the 5% level, with the constant
halved / as shipped / doubled. `lookup/constants.py` says what each one means. A constant is tried
on its own question, in the few simulated cases of `benchmarks/sensitivity_cases.py`, which are
chosen to be hard. Each has {DRAWS} draws or more (SE 1.3 at 5%). All the settings share their
draws, so equal figures mean that the constant hardly matters in those cases. The worst size of the
`DESIGN` constants is for an x in four equal stages. That counts as time, so y's own trend is found.
"""


def _group(name: str) -> str:
    return max(filter(name.startswith, STUDIES), key=len)


def _multiplied(value: float | tuple, factor: float) -> float | tuple:
    if isinstance(value, tuple):
        return tuple(each * factor for each in value)
    return max(round(value * factor), 1) if isinstance(value, int) else value * factor


def measured(name: str, factor: float) -> tuple[float, float, float]:
    """Return the mean size, the worst size and the mean power, with one constant multiplied."""
    changed = _multiplied(CONSTANTS[name], factor)
    module = types.ModuleType("critcorr.constants")
    vars(module).update(CONSTANTS | {name: changed}, __file__=SOURCE["__file__"])
    sys.modules[module.__name__] = module
    warnings.simplefilter("ignore")
    cases = list(STUDIES[_group(name)](np.random.default_rng(SEED)))
    size, power = ([np.mean(p < LEVEL) for _, null, p in cases if null == k] for k in (True, False))
    return float(np.mean(size)), float(np.max(size)), float(np.mean(power))


def main(docs: Path) -> None:
    """Write the page."""
    from critcorr.generate import markdown

    # The kernels are written for the shipped values, so the plain path does the work.
    os.environ.update(NUMBA_DISABLE_JIT="1", OMP_NUM_THREADS="1")
    first = {_group(name): name for name in reversed(CONSTANTS)}
    tasks = [(name, 1.0) for name in first.values()]
    tasks += [(name, factor) for name in CONSTANTS for factor in (0.5, 2)]
    with ProcessPoolExecutor(
        None, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        found = dict(zip(tasks, pool.map(measured, *zip(*tasks, strict=True)), strict=True))
    rows = []
    for name, value in CONSTANTS.items():
        each = found[name, 0.5], found[first[_group(name)], 1], found[name, 2]
        cells = (" / ".join(f"{100 * rates[k]:.1f}" for rates in each) for k in range(3))
        rows.append((f"`{name}`", ", ".join(f"{each:g}" for each in np.ravel(value)), *cells))
    table = markdown.table(["Constant", "Value", "Mean size", "Worst size", "Mean power"], rows)
    (docs / "constants.md").write_text(f"{_OPENING}\n{table}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
