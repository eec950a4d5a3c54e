"""Build a set of tables: design, kernel, counts, quantiles, Parquet."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path

import pyarrow as pa
from filelock import FileLock, Timeout

from critcorr.compiling import announcing
from critcorr.generate import request as defaults
from critcorr.generate.checkpoints import Checkpoints
from critcorr.generate.cost import describe_cost
from critcorr.generate.designs import DESIGNS
from critcorr.generate.quantiles import tabulate
from critcorr.generate.request import GROUPS, Request, checked_request
from critcorr.generate.shards import KERNEL_REVISION, Run
from critcorr.generate.workers import thread_count, workers
from critcorr.messages import option
from critcorr.tables import recipe, store
from critcorr.tables.store import Metadata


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
            except (OSError, NotImplementedError):
                pass  # The disk has no locks. Each file is still written whole, or not at all.
        yield


def _provenance(table: str, request: Request) -> Metadata:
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
    overwrite: bool = False,
) -> None:
    """Simulate tables and write them to the folder `out`, for use as ``tables=out``.

    Parameters
    ----------
    out : path
        The folder for the tables.
    names : iterable of str
        The tables to write: "product", "population", "surface", "trend".
    lengths : iterable of int
        Up to 100 series lengths from 5 to 10,000. "surface" and "trend" take those from 8 up.
    pairs : float
        Pairs at each length, from 1e6 to 1e13; rounded up to a multiple of 2**20. "trend"
        counts the series that those pairs share, of which there is one to 128 pairs.
    levels : iterable of float
        Up to 50 two-sided levels from 1e-8 to 0.99.
    seed : int
        From 0 to 2**63 - 1.
    checkpoints : path, optional
        Where finished work is kept; by default ``out/checkpoints``.
    threads : int, optional
        Local threads; by default one a core.
    scheduler : str, optional
        The address of a Dask scheduler, in place of local threads.
    progress : bool
        Print the estimated cost, any compiling and a progress bar to standard error.
    dry_run : bool
        Print the estimated cost and stop.
    overwrite : bool
        Replace any file that has a table's name. By default only a table is replaced that this
        run makes again, or with more pairs, lengths or levels.

    Returns
    -------
    None

    Warns
    -----
    UserWarning
        If a checkpoint is damaged. Its work is simulated again.

    Notes
    -----
    The defaults give the shipped set. The same arguments give the same files for any number of
    threads or workers, however often the run is interrupted.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as mine:
    ...     generate_tables(mine, names=["population"], lengths=[30], pairs=1e7, progress=False)
    ...     print(f"{critical_value(30, 0.9, 0.9, method='population', tables=mine):.1f}")
    0.7
    """
    request = checked_request(names, lengths, pairs, levels, seed)
    cores = thread_count(threads)
    folder = Path(out)
    kept = folder / "checkpoints" if checkpoints is None else Path(checkpoints)
    if dry_run:
        with announcing(progress):
            print(describe_cost(Run(request, Checkpoints(kept)), cores), file=sys.stderr)
        return
    for name in request.names:
        path = store.table_path(name, folder)
        if path.exists() and not (overwrite or recipe.is_within(path, _provenance(name, request))):
            raise ValueError(
                f"{path} exists, and is not part of this table; choose another folder, or replace "
                "it with " + option("overwrite", True)
            )
    parts: dict[str, list[pa.Table]] = {name: [] for name in request.names}
    with announcing(progress), _exclusive([folder, kept]), workers(threads, scheduler) as pool:
        run = Run(request, Checkpoints(kept))
        if progress:
            print(describe_cost(run, pool.count), file=sys.stderr)
        for table, n, counts in run.counts(pool, progress):
            parts[table].append(tabulate(table, n, counts, request.levels))
        store.write_tables(
            {
                store.table_path(name, folder): store.labelled(
                    name, pa.concat_tables(rows).combine_chunks(), _provenance(name, request)
                )
                for name, rows in parts.items()
            }
        )
