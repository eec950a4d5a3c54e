"""Build a set of tables: design, kernel, counts, quantiles, Parquet."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
from filelock import FileLock, Timeout

from critcorr.generate import request as defaults
from critcorr.generate.checkpoints import Checkpoints
from critcorr.generate.cost import describe_cost
from critcorr.generate.designs import DESIGNS
from critcorr.generate.quantiles import tabulate
from critcorr.generate.request import GROUPS, Request, checked_request
from critcorr.generate.shards import KERNEL_REVISION, Run
from critcorr.generate.workers import thread_count, workers
from critcorr.tables import store


@contextmanager
def _exclusive(folders: Iterable[Path]) -> Iterator[None]:
    """Hold each folder's lock. The system releases it if the process is killed."""
    with ExitStack() as stack:
        for folder in dict.fromkeys(folder.resolve() for folder in folders):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(FileLock(folder / ".critcorr.lock", timeout=0))
            except Timeout:
                raise BlockingIOError(
                    f"another run is writing to {folder}; wait for it, or choose another folder"
                ) from None
        yield


def _provenance(table: str, request: Request) -> dict[str, Any]:
    return {
        "set": request.names,
        "seed": request.seed,
        "design": DESIGNS[table].description,
        "estimator": DESIGNS[table].estimator,
        "lengths": [n for name, n in request.jobs() if name == table],
        "levels": request.levels,
        "pairs": request.pairs,
        "groups": GROUPS,
        "kernel_revision": KERNEL_REVISION,
        "versions": {p: version(p) for p in ("critcorr", "numba", "numpy", "pyarrow", "scipy")},
    }


def generate_tables(
    out: str | os.PathLike[str],
    *,
    names: Iterable[str] = store.NAMES,
    lengths: Iterable[int] = defaults.LENGTHS,
    pairs: float = defaults.PAIRS,
    levels: Iterable[float] = defaults.LEVELS,
    seed: int = defaults.SEED,
    checkpoints: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    dry_run: bool = False,
) -> None:
    """Simulate tables and write them to the folder `out`, for use as ``tables=out``.

    The defaults give the shipped set. The same arguments give the same files for any number of
    threads or workers, however often the run is interrupted.

    Parameters
    ----------
    names : the tables to write: "product", "population", "surface".
    lengths : up to 100 series lengths from 5 to 10,000. "surface" takes those from 8 up.
    pairs : pairs at each length, from 1e6 to 1e13; rounded up to a multiple of 2**20.
    levels : up to 50 two-sided levels from 1e-8 to 0.99.
    checkpoints : where finished shards are kept; by default ``out/checkpoints``.
    threads, scheduler : local threads (default: all cores), or a Dask scheduler's address.
    progress : print the estimated cost, then a progress bar, to standard error.
    dry_run : print the estimated cost and stop.
    """
    request = checked_request(names, lengths, pairs, levels, seed)
    cores = thread_count(threads)
    folder = Path(out)
    kept = folder / "checkpoints" if checkpoints is None else Path(checkpoints)
    if dry_run:
        print(describe_cost(Run(request, Checkpoints(kept)), cores), file=sys.stderr)
        return
    parts: dict[str, list[pa.Table]] = {name: [] for name in request.names}
    with _exclusive([folder, kept]), workers(threads, scheduler) as pool:
        run = Run(request, Checkpoints(kept))
        if progress:
            print(describe_cost(run, pool.count), file=sys.stderr)
        for table, n, counts in run.counts(pool, progress):
            parts[table].append(tabulate(table, n, counts, request.levels))
        store.write_atomically(
            {
                store.table_path(name, folder): store.labelled(
                    name, pa.concat_tables(rows).combine_chunks(), _provenance(name, request)
                )
                for name, rows in parts.items()
            }
        )
