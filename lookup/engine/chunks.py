"""Running a job on each chunk of dask arrays: at once, or lazily."""

import functools
import itertools
from collections.abc import Callable, Sequence
from operator import add, getitem
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from critcorr.arguments import is_lazy
from critcorr.progress import computing

Block = tuple[slice, ...]


def _cut(values: np.ndarray, block: Block) -> np.ndarray:
    """Return what a block needs of series that broadcast to the batch, and have time last."""
    bounds = zip(block, values.shape[:-1], strict=False)  # A single series has no axis to cut.
    return values[tuple(where if size > 1 else slice(None) for where, size in bounds)]


class Chunks:
    """The delayed `job(series, each_pair)` of every block of a batch."""

    def __init__(
        self,
        job: Callable[..., list[Any]],
        series: Sequence[np.ndarray],
        each_pair: Sequence[np.ndarray],
        shape: tuple[int, ...],
    ) -> None:
        """`each_pair` has arrays of the batch's shape."""
        self.shape, self.edges = shape, []
        for axis, size in enumerate(shape):  # The blocks follow the series with the most chunks.
            chunks = (v.chunks[axis] for v in series if is_lazy(v) and v.ndim > 1)
            finest = max((sizes for sizes in chunks if sum(sizes) == size), key=len, default=[size])
            edges = np.cumsum([0, *finest]).tolist()
            self.edges.append([slice(*pair) for pair in itertools.pairwise(edges)])
        task = dask.delayed(job, pure=False)
        self.tasks = [
            task([_cut(v, block) for v in series], [v[block] for v in each_pair])
            for block in itertools.product(*self.edges)
        ]

    def _joined(self, pieces: list[Any]) -> Any:
        """Return one array from those of the blocks, or the sum of anything else."""
        if len(pieces) == 1 or not isinstance(pieces[0], np.ndarray):
            return functools.reduce(add, pieces)
        out = np.empty((*self.shape, *pieces[0].shape[len(self.shape) :]), pieces[0].dtype)
        for block, values in zip(itertools.product(*self.edges), pieces, strict=True):
            out[block] = values
        return out

    def computed(self) -> list[Any]:
        """Return what the job would give for the whole batch, showing progress meanwhile."""
        with computing("testing"):
            blocks = dask.compute(*self.tasks)
        # The blocks are emptied one array at a time, to free their memory.
        return [self._joined([found.pop(0) for found in blocks]) for _ in range(len(blocks[0]))]

    def lazy(self, types: Sequence[np.dtype]) -> list[Any]:
        """Return the job's arrays as dask's, given their types."""
        chunks = tuple(tuple(part.stop - part.start for part in axis) for axis in self.edges)
        places, arrays = list(np.ndindex(*map(len, self.edges))), []
        for k, kind in enumerate(types):
            key = f"critcorr-{tokenize(k, [task.key for task in self.tasks])}"
            each = zip(places, self.tasks, strict=True)
            layer = {(key, *place): (getitem, task.key, k) for place, task in each}
            graph = HighLevelGraph.from_collections(key, layer, self.tasks)
            arrays.append(da.Array(graph, key, chunks, kind))
        return arrays
