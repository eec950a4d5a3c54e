"""A run as shards: stretches of blocks that can be counted anywhere and added exactly."""

import functools
import hashlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from critcorr.generate import designs
from critcorr.generate.checkpoints import Checkpoints
from critcorr.generate.cross_kernel import BINS
from critcorr.generate.request import GROUPS, Request
from critcorr.generate.streams import stream_key
from critcorr.generate.workers import Workers
from critcorr.progress import progress_bar

if TYPE_CHECKING:
    from tqdm import tqdm

# Raise this with any change to the kernel that alters the counts a seed gives: it keeps older
# checkpoints out of newer runs.
KERNEL_REVISION = 1


class Shard(NamedTuple):
    """Blocks start to stop - 1 of one group of one table at one length."""

    table: str
    n: int
    seed: int
    group: int
    start: int
    stop: int
    fingerprint: str


@functools.cache
def fingerprint(table: str, n: int, seed: int) -> str:
    """Return a digest of everything that decides a stream's counts."""
    digest = hashlib.sha256(repr((KERNEL_REVISION, BINS, table, seed)).encode())
    for field in designs.plan(table, n):
        # Rounded, since the last digit of a tanh or cosine differs between maths libraries.
        digest.update(np.round(np.asarray(field, float) * 1e5).astype("<i8").tobytes())
    return digest.hexdigest()[:16]


def count_shard(shard: Shard) -> np.ndarray:
    """Return a shard's (trends, cells, bins) histogram."""
    if fingerprint(shard.table, shard.n, shard.seed) != shard.fingerprint:
        raise ValueError("a worker runs another version of critcorr; install the same one on all")
    key = stream_key(shard.seed, shard.table, shard.n, shard.group)
    plan = designs.plan(shard.table, shard.n)
    return designs.DESIGNS[shard.table].count_blocks(plan, key, shard.start, shard.stop)


def _stream(table: str, n: int, seed: int, group: int) -> str:
    return f"{table}-n{n}-group{group}-{fingerprint(table, n, seed)}"


def work(n: int) -> float:
    """Return a block's cost in rough milliseconds: a share for binning and one that grows as n."""
    return 0.15 + 0.002 * n


class Run:
    """The shards of a request that its checkpoints do not yet hold."""

    def __init__(self, request: Request, checkpoints: Checkpoints | None = None) -> None:
        self.request, self._checkpoints = request, checkpoints
        self._done = {
            (table, n, group): checkpoints.furthest(
                _stream(table, n, request.seed, group), request.blocks
            )
            if checkpoints
            else 0
            for table, n in request.jobs()
            for group in range(GROUPS)
        }

    def blocks_left(self, table: str, n: int) -> int:
        """Return how many blocks one table at one length still needs."""
        return sum(self.request.blocks - self._done[table, n, group] for group in range(GROUPS))

    def _shards(self, table: str, n: int, group: int) -> Iterator[Shard]:
        # A few seconds each, which also keeps a shard's counts well inside 32 bits.
        size, last, seed = int(3000 / work(n)), self.request.blocks, self.request.seed
        for start in range(self._done[table, n, group], last, size):
            stop = min(start + size, last)
            yield Shard(table, n, seed, group, start, stop, fingerprint(table, n, seed))

    def _group(self, table: str, n: int, group: int, results: Iterator, bar: "tqdm") -> np.ndarray:
        stream, done = _stream(table, n, self.request.seed, group), self._done[table, n, group]
        counts = self._checkpoints.load(stream, done) if self._checkpoints and done else np.int64(0)
        for shard in self._shards(table, n, group):
            counts = counts + next(results).astype(np.int64)
            if self._checkpoints:
                self._checkpoints.save(stream, shard.stop, counts, replacing=shard.start)
            bar.update((shard.stop - shard.start) * work(n))
        return np.asarray(counts)

    def counts(self, pool: Workers, progress: bool) -> Iterator[tuple[str, int, np.ndarray]]:
        """Yield (table, n, counts by group) for each job in turn, saving checkpoints on the way."""
        jobs = self.request.jobs()
        results = pool.map(count_shard, (s for point in self._done for s in self._shards(*point)))
        total = sum(self.blocks_left(*job) * work(job[1]) for job in jobs)
        layout = "{desc:20} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with progress_bar(
            total=total * (1 + 1e-9), bar_format=layout, wanted=progress, mininterval=1
        ) as bar:
            for table, n in jobs:
                bar.set_description_str(f"{table} n={n}", refresh=False)
                groups = [self._group(table, n, group, results, bar) for group in range(GROUPS)]
                yield table, n, np.stack(groups)
