"""Run the calibration studies and write their page: `python -m benchmarks.calibrate DOCS`."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import critcorr
from benchmarks import studies
from benchmarks.calibration_page import write_page

SEED = 20_261
# The tables hold every length up to 17. The longer ones here lie between or past theirs.
LENGTHS = {
    "size": (20_000, 5000, 700, 163, 74, 37, 23, 18, 15, 11, 10),
    "by_process": (30, 100, 300),
    "warned": (30, 100, 1000),
    "against_peers": (23, 74),
    "seasons": (36, 60, 132, 360),
    "coverage": (23, 74, 700),
    "gaps": (100,),
}


def _run(task: tuple[str, int]) -> pd.DataFrame:
    study, n = task
    rng = np.random.default_rng([SEED, list(LENGTHS).index(study), n])
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", critcorr.CritcorrWarning)
        return pd.DataFrame(getattr(studies, study)(rng, n))


def main(docs: Path) -> None:
    """Run every study on all cores. The raw rates are kept in build/calibration."""
    tasks = [(study, n) for study, lengths in LENGTHS.items() for n in lengths]
    with ProcessPoolExecutor() as pool:
        done = dict(zip(tasks, tqdm(pool.map(_run, tasks), total=len(tasks)), strict=True))
    results = {
        study: pd.concat([done[study, n] for n in sorted(lengths)], ignore_index=True)
        for study, lengths in LENGTHS.items()
    }
    raw = Path("build/calibration")
    raw.mkdir(parents=True, exist_ok=True)
    for study, frame in results.items():
        frame.to_parquet(raw / f"{study}.parquet")
    print(write_page(results, docs))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
