"""What a run will cost, from timing a few blocks on this machine."""

import functools
import time

from critcorr.cores import ONE_BLAS_THREAD
from critcorr.generate import designs
from critcorr.generate.request import GROUPS
from critcorr.generate.shards import Run
from critcorr.generate.streams import stream_key

_SHORT, _LONG = 16, 1000
_CHECKPOINT_MB = 0.4  # The size of a large checkpoint.
_CHECKPOINT_SECONDS = 0.03  # Writing one, and its share of the quantiles.


@functools.cache
def _block_seconds(table: str, n: int, blocks: int) -> float:
    plan, key = designs.plan(table, n), stream_key(0)
    count_blocks = designs.DESIGNS[table].count_blocks
    with ONE_BLAS_THREAD:
        count_blocks(plan, key, 0, 1)
        start = time.perf_counter()
        count_blocks(plan, key, 0, blocks)
    return (time.perf_counter() - start) / blocks


def core_seconds(run: Run) -> float:
    """Return the processor time that the unfinished part of a run needs."""
    total = 0.0
    for table, n in run.request.jobs():
        short, long = _block_seconds(table, _SHORT, 60), _block_seconds(table, _LONG, 5)
        per_block = short + (long - short) * (n - _SHORT) / (_LONG - _SHORT)
        total += per_block * run.blocks_left(table, n) + GROUPS * _CHECKPOINT_SECONDS
    return total


def _format_duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.0f} seconds"


def describe_cost(run: Run, cores: int) -> str:
    """Say what a run holds, how much of it is left and what that will take."""
    request, seconds = run.request, core_seconds(run)
    jobs = request.jobs()
    left = sum(run.blocks_left(*job) for job in jobs) / (len(jobs) * GROUPS * request.blocks)
    lengths = ", ".join(f"{t} at {sum(job[0] == t for job in jobs)}" for t in request.names)
    return (
        f"Lengths: {lengths}. {request.pairs:,} pairs each, {1 - left:.0%} already in "
        f"checkpoints.\nEstimated cost: {_format_duration(seconds)} of one core like this one, "
        f"about {_format_duration(seconds / cores)} on {cores}; up to "
        f"{len(jobs) * GROUPS * _CHECKPOINT_MB:,.0f} MB of checkpoints."
    )
