"""Run the studies and write their pages: `python -m benchmarks.calibration SUITE DOCS`.

The suites are pairs, fields, relations, several, known and tables.
Each study's rates are kept in build/calibration. Name studies after DOCS to run only those again.
"""

import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import critcorr
from benchmarks.calibration import (
    crossed_studies,
    field_page,
    field_studies,
    known_page,
    known_studies,
    pair_pages,
    pair_studies,
    relation_page,
    relation_studies,
    scale_studies,
    search_studies,
    several_page,
    several_studies,
    table_page,
    table_studies,
    time_studies,
)
from critcorr.tempering import readiness

SEED = 20_262
RAW = Path("build/calibration")
# Series. The studies make many small batches, and the kernels give the same answers sooner.
_MANY = 8


def _path(task: tuple) -> Path:
    _, number, arguments = task
    return RAW / f"{number}-{zlib.crc32(repr(arguments).encode()):08x}.parquet"


def _run(task: tuple) -> None:
    study, number, arguments = task
    words = [zlib.crc32(v.encode()) if isinstance(v, str) else v for v in arguments]
    rows = study(np.random.default_rng([SEED, number, *words]), *arguments)
    readiness.MANY = _MANY
    # Each process has a core, and critcorr starts no threads from one that is not the main one.
    with threadpool_limits(1), warnings.catch_warnings(), ThreadPoolExecutor(1) as thread:
        warnings.simplefilter("ignore", critcorr.CritcorrWarning)
        thread.submit(pd.DataFrame, rows).result().to_parquet(_path(task))


def main(suite: str, docs: Path, only: list[str]) -> None:
    """Run the studies on all cores."""
    pages = {
        "pairs": pair_pages,
        "fields": field_page,
        "relations": relation_page,
        "several": several_page,
        "known": known_page,
        "tables": table_page,
    }
    tasks = relation_studies.TASKS if suite == "relations" else table_studies.TASKS
    if suite == "fields":
        tasks = field_studies.tasks()
    elif suite == "several":
        tasks = several_studies.tasks()
    elif suite == "known":
        tasks = known_studies.TASKS
    elif suite == "pairs":
        tasks = [
            *pair_studies.TASKS,
            *crossed_studies.TASKS,
            *time_studies.TASKS,
            *scale_studies.TASKS,
            *search_studies.tasks(),
        ]
    wanted = [task for task in tasks if not only or task[0].__name__ in only]
    RAW.mkdir(parents=True, exist_ok=True)
    readiness.compile_kernels()
    with ProcessPoolExecutor() as pool:
        list(tqdm(pool.map(_run, wanted), total=len(wanted)))
    results = {
        study.__name__: pd.concat(
            [pd.read_parquet(_path(t)) for t in tasks if t[0] is study], ignore_index=True
        )
        for study, *_ in tasks
    }
    print(pages[suite].write_page(results, docs))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3:])
