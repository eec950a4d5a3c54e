"""Running a search block by block, in memory or on dask's chunks, and showing progress."""

import itertools
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from critcorr.facts import is_lazy
from critcorr.inputs.given import TIME_DIMS, Given
from critcorr.resampling.search import Progress

Result = TypeVar("Result")
Block = tuple[slice, ...]

_LONG = 3  # Seconds. Work that takes longer shows its progress.


def _unseen(_: float) -> None:
    """Take no note of progress: dask shows its own."""


class Batch:
    """x and y as plain or dask arrays that broadcast, and how to label results of their shape."""

    def __init__(self, given: Given) -> None:
        self.x, self.y, self.template = given.x, given.y, None
        if given.labelled:
            import xarray as xr

            sizes = given.sizes()
            coords: dict[Any, Any] = {**given.y.coords, **given.x.coords}
            self.template = xr.DataArray(np.zeros(tuple(sizes.values())), coords, list(sizes))
            self.x, self.y = (
                v.variable.set_dims([*sizes, time]).data if v.ndim > 1 else v.to_numpy()
                for v, time in zip((given.x, given.y), TIME_DIMS, strict=True)
            )
        try:
            self.shape = np.broadcast_shapes(self.x.shape[:-1], self.y.shape[:-1])
        except ValueError:
            raise ValueError(
                f"x and y do not broadcast: besides time, their shapes are {self.x.shape[:-1]} and "
                f"{self.y.shape[:-1]}"
            ) from None

    def labelled(self, name: str, values: np.ndarray, extra: dict[str, Any] | None = None) -> Any:
        """Put the input's labels on values of the batch's shape, and any `extra` dimensions."""
        if self.template is None:
            return values
        import xarray as xr

        coords: dict[Any, Any] = {
            **self.template.coords,
            **{k: v for k, v in (extra or {}).items() if v is not None},
        }
        return xr.DataArray(values, coords, (*self.template.dims, *(extra or {})), name=name)

    def _blocks(self) -> list[Block]:
        """Return the chunks of the larger dask array, as slices."""
        chunked = max(filter(is_lazy, (self.x, self.y)), key=lambda v: v.size)
        each = []
        for size, chunks in zip(self.shape, chunked.chunks[:-1], strict=True):
            edges = np.cumsum([0, *chunks]).tolist() if sum(chunks) == size else [0, size]
            each.append([slice(*pair) for pair in itertools.pairwise(edges)])
        return list(itertools.product(*each))

    def run(self, work: Callable[..., Result], *extras: np.ndarray) -> list[tuple[Block, Result]]:
        """Return `work(x, y, *extras, progress)` for each block. Extras have the batch's shape."""
        if not (is_lazy(self.x) or is_lazy(self.y)):
            from tqdm import tqdm

            layout = "resampling {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            total = np.prod(self.shape) * (1 + 1e-9)  # Parts of pairs must not add to over it.
            with tqdm(
                total=total, bar_format=layout, delay=_LONG, mininterval=1, leave=False
            ) as bar:
                progress: Progress = bar.update
                return [((slice(None),) * len(self.shape), work(self.x, self.y, *extras, progress))]
        import dask
        from dask.diagnostics import ProgressBar

        def part(v: Any, block: Block) -> Any:
            own = zip(block, v.shape[:-1], strict=False)
            return v[tuple(where if size > 1 else slice(None) for where, size in own)]

        blocks = self._blocks()
        tasks = [
            dask.delayed(work, pure=False)(
                part(self.x, b), part(self.y, b), *(v[b] for v in extras), _unseen
            )
            for b in blocks
        ]
        with ProgressBar(minimum=_LONG, out=sys.stderr):
            return list(zip(blocks, dask.compute(*tasks), strict=True))

    def assembled(self, parts: list[tuple[Block, np.ndarray]]) -> np.ndarray:
        """Return one array from those of the blocks, which may have further axes."""
        if len(parts) == 1:
            return parts[0][1]
        first = parts[0][1]
        out = np.empty((*self.shape, *first.shape[len(self.shape) :]), first.dtype)
        for block, values in parts:
            out[block] = values
        return out
