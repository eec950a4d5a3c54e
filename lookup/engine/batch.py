"""Running any work on a batch: at once in memory, or on dask's chunks. Labels go back on here."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import getitem
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from critcorr.aliases import ArrayLike, DataArray, Numbers
from critcorr.engine.outcome import is_lazy
from critcorr.inputs.arrays import batch_shape
from critcorr.inputs.given import Given
from critcorr.progress import Task, computing, working

if TYPE_CHECKING:
    from dask.delayed import Delayed

MOST_PAIRS = 10**8  # In memory. Their result alone takes some 20 GB.

Found = TypeVar("Found")
Block = tuple[slice, ...]
Progress = Callable[[float], object]  # Told of so many more pairs done.


def _labelled(
    template: DataArray | None,
    name: str,
    values: Numbers,
    extra: dict[str, ArrayLike] | None = None,
) -> Numbers:
    """Label values that have the template's shape, and any `extra` dimensions."""
    if template is None:
        return values
    import xarray as xr

    with_labels = {key: labels for key, labels in (extra or {}).items() if np.ndim(labels)}
    dims = (*template.dims, *(extra or {}))
    return xr.DataArray(values, template.coords, dims, name=name).assign_coords(with_labels)


class Batch:
    """x and y as plain or dask arrays that broadcast, and how to label results of their shape."""

    def __init__(self, given: Given) -> None:
        self.template, self.series = given.template, (given.x, given.y, *given.others)
        self.lazy = any(map(is_lazy, self.series))
        if self.lazy:  # Work that comes later must not see edits made meanwhile.
            self.series = tuple(v if is_lazy(v) else v.copy() for v in self.series)
        self.x, self.y = self.series[:2]
        self.shape = batch_shape(*self.series)
        if not self.lazy and (count := math.prod(self.shape)) > MOST_PAIRS:
            raise ValueError(
                f"x and y broadcast to {count:,} pairs, of shape {self.shape}, and the limit is "
                f"{MOST_PAIRS:,}; test them in parts, or as dask arrays"
            )

    @property
    def labelled(self) -> Callable[..., Numbers]:
        """What puts the input's labels on named values. It keeps no hold on the series."""
        return partial(_labelled, self.template)

    def _edges(self) -> list[list[slice]]:
        """Return along each axis the chunks of whichever dask array has the most there."""
        each = []
        for axis, size in enumerate(self.shape):
            chunks = (v.chunks[axis] for v in self.series if is_lazy(v) and v.ndim > 1)
            finest = max((sizes for sizes in chunks if sum(sizes) == size), key=len, default=[size])
            edges = np.cumsum([0, *finest]).tolist()
            each.append([slice(*pair) for pair in itertools.pairwise(edges)])
        return each

    def _tasks(
        self, work: Callable[..., object], extras: Sequence[np.ndarray]
    ) -> dict[tuple[int, ...], "Delayed"]:
        """Return the delayed work on each block, by the block's place in the grid of blocks."""
        import dask

        def part(v: np.ndarray, block: Block) -> np.ndarray:
            bounds = zip(block, v.shape[:-1], strict=False)
            return v[tuple(where if size > 1 else slice(None) for where, size in bounds)]

        edges, task = self._edges(), dask.delayed(work, pure=False)
        places = np.ndindex(*map(len, edges))
        return {
            place: task(*(part(v, b) for v in self.series), *(v[b] for v in extras), Task())
            for place, b in zip(places, itertools.product(*edges), strict=True)
        }

    def each(self, work: Callable[..., Found], *extras: np.ndarray) -> list[Found]:
        """Return `work(x, y, *extras, progress)` for every block, now, and showing progress.

        Any further series follow y. Extras have the batch's shape.
        """
        if self.lazy:
            import dask

            with computing("testing"):
                return list(dask.compute(*self._tasks(work, extras).values()))
        with working("testing", math.prod(self.shape)) as done:
            return [work(*self.series, *extras, done)]

    def joined(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """Return one array from those that `each` gave for the blocks. They may have more axes."""
        if len(parts) == 1:
            return parts[0]
        out = np.empty((*self.shape, *parts[0].shape[len(self.shape) :]), parts[0].dtype)
        for block, values in zip(itertools.product(*self._edges()), parts, strict=True):
            out[block] = values
        return out

    def all_joined(self, blocks: list[list[np.ndarray]]) -> list[np.ndarray]:
        """Join each of the arrays that the blocks have, emptying the blocks to free memory."""
        return [
            self.joined([block_arrays.pop(0) for block_arrays in blocks])
            for _ in range(len(blocks[0]))
        ]

    def arrays(
        self,
        work: Callable[..., list[np.ndarray]],
        types: Mapping[str, DTypeLike],
        *extras: np.ndarray,
    ) -> list[Numbers]:
        """Return the labelled arrays that the work returns, given their names and types.

        For dask input they stay lazy.
        """
        if not self.lazy:
            (found,) = self.each(work, *extras)
        else:
            import dask.array as da
            from dask.base import tokenize
            from dask.highlevelgraph import HighLevelGraph

            tasks, found = self._tasks(work, extras), []
            chunks = [tuple(part.stop - part.start for part in axis) for axis in self._edges()]
            for k, (name, kind) in enumerate(types.items()):
                key = f"{name}-{tokenize(k, [task.key for task in tasks.values()])}"
                layer = {(key, *at): (getitem, v.key, k) for at, v in tasks.items()}
                graph = HighLevelGraph.from_collections(key, layer, list(tasks.values()))
                found.append(da.Array(graph, key, tuple(chunks), kind))
        return [self.labelled(name, v) for name, v in zip(types, found, strict=True)]
