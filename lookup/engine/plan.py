"""`Plan`: a user's series, checked and paired. Every question starts here, and runs work on it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from critcorr.aliases import Columns, DataArray, Index, Numbers, TimeSeries
from critcorr.arguments import is_lazy
from critcorr.cores import mapped
from critcorr.engine.limits import checked_for
from critcorr.engine.parts import Part, parts_of
from critcorr.inputs.given import Given, prepare
from critcorr.inputs.pairing import Pairing, batch_shape
from critcorr.inputs.times.timeline import Timeline
from critcorr.options import Options
from critcorr.progress import Task, working
from critcorr.tempering.readiness import worth_compiling

MOST_PAIRS = 10**8  # In memory. Their result alone takes some 20 GB.
# A larger array is not copied, since that would cost the test time and memory.
MOST_COPIED = 2**20
_SLOWER = 16  # The kernels take so many times as long for a value as the work that `mapped` counts.

# Work is done on a `Part`. It returns arrays that have an entry for each of the part's pairs along
# their first axis. Anything else that it returns is about the whole part, and is summed over parts.
Work = Callable[..., Sequence[Any]]


class PairNames(NamedTuple):
    """Pair k is the column `x[left[k]]` with the column `y[right[k]]`."""

    x: Index
    y: Index
    left: np.ndarray
    right: np.ndarray


def number(value: Numbers) -> Numbers:
    """Return a plain number for one pair's value, and any other array as it is."""
    return np.asarray(value).item() if np.ndim(value) == 0 else value


def gathered(
    work: Work,
    parts: Iterable[Part],
    each_pair: Sequence[np.ndarray],
    size: tuple[int, int],
    done: Task,
) -> list[Any]:
    """Do the work on every part, on several threads if that pays, and put its findings together.

    `size` is the number of pairs, and of values in all. `done` is told of each part's pairs.
    """

    def on(part: Part) -> tuple[np.ndarray, Sequence[Any]]:
        return part.where, work(part, *(values[part.where] for values in each_pair))

    (count, values), out = size, dict[int, Any]()
    for where, found in mapped(on, parts, values):
        for k, item in enumerate(found):
            if count == 1 or not isinstance(item, np.ndarray):
                out[k] = out[k] + item if k in out else item
                continue
            if k not in out:
                out[k] = np.empty((count, *item.shape[1:]), item.dtype)
            out[k][where] = item
        done(len(where))
    return list(out.values())


@dataclass(frozen=True, kw_only=True)
class Plan:
    """x and y with their options, and all that a result must know to describe their test."""

    options: Options
    series: tuple[np.ndarray, ...]  # x, y and any further ones, with time last. A result has none.
    pairing: Pairing
    shape: tuple[int, ...]  # Of the batch. For a lone pair it is empty.
    length: int  # The times that the series share, complete or not.
    unshared: int  # The rows that only x or only y has, where they are paired row for row.
    even: bool  # Whether the times are evenly spaced, but for holes.
    against_time: bool  # Whether x or y is the uneven times themselves.
    names: tuple[str | None, str | None]  # Those that x and y have.
    columns: "Index | PairNames | None"  # The names of a batch's pairs.
    template: DataArray | None  # For xarray input, the labels besides time.
    is_map: bool  # In a map, a series with no values at all is land, and no fault.
    noun: str = "pairs"  # What messages say that a batch consists of.

    @classmethod
    def of(
        cls,
        x: TimeSeries,
        y: TimeSeries,
        options: Options,
        covariates: Columns | None = None,
        *,
        others: Mapping[str, TimeSeries] | None = None,
        searching: bool = False,
    ) -> "Plan":
        """Check and pair any input, as `prepare` says. For a question of y alone, x is `ALONE`."""
        series = {"x": x, "y": y, **(others or {})}
        return cls.of_given(prepare(series, options, covariates, searching=searching), options)

    @classmethod
    def of_given(cls, given: Given, options: Options) -> "Plan":
        """Return the plan for input that has been paired."""
        options = checked_for(given.pairing, options)
        series = given.series
        timeline = given.pairing.timeline
        shape, matched = batch_shape(*series), timeline.matched(options.lag)
        if any(map(is_lazy, series)):  # Work that comes later must not see edits made meanwhile.
            series = tuple(v if is_lazy(v) else v.copy() for v in series)
        elif (count := math.prod(shape)) > MOST_PAIRS:
            raise ValueError(
                f"x and y broadcast to {count:,} pairs, of shape {shape}, and the limit is "
                f"{MOST_PAIRS:,}; test them in parts, or as dask arrays"
            )
        return cls(
            options=options,
            series=series,
            pairing=given.pairing,
            shape=shape,
            length=matched.size,
            unshared=timeline.unshared(options.lag),
            even=matched.even,
            against_time=given.against_time,
            names=given.names,
            columns=given.columns,
            template=given.template,
            is_map=given.template is not None,
        )

    def bare(self) -> "Plan":
        """Return it as a result keeps it, with no hold on any values."""
        return replace(self, series=(), pairing=self.pairing.bare()) if self.series else self

    def kept(self) -> "Plan | None":
        """Return it with copies of its series, if the interval for r has a sampling error."""
        if not self.options.of_levels:
            return None
        copies = (v if is_lazy(v) or v.size > MOST_COPIED else v.copy() for v in self.series)
        return replace(self, series=tuple(copies))

    @property
    def timeline(self) -> Timeline:
        """The times of the series."""
        return self.pairing.timeline

    @property
    def covariates(self) -> tuple[str, ...]:
        """The name of each covariate."""
        return tuple(dict.fromkeys(self.pairing.names))

    @property
    def pair_names(self) -> PairNames:
        """The columns of each pair, where those of frames were crossed."""
        assert isinstance(self.columns, PairNames)
        return self.columns

    def labelled(
        self, name: str, values: Numbers, extra: dict[str, Numbers] | None = None
    ) -> Numbers:
        """Put the labels of xarray input on values of the batch's shape, and any `extra` axes."""
        if (template := self.template) is None:
            return values
        import xarray as xr

        with_labels = {key: labels for key, labels in (extra or {}).items() if np.ndim(labels)}
        dims = (*template.dims, *(extra or {}))
        return xr.DataArray(values, template.coords, dims, name=name).assign_coords(with_labels)

    def shown(self, **arrays: Numbers) -> dict[str, Numbers]:
        """Return arrays as users get them: labelled, or for a lone pair as plain numbers."""
        return {name: number(self.labelled(name, values)) for name, values in arrays.items()}

    def _job(self, work: Work, weight: int, fits: int) -> Callable[..., list[Any]]:
        """Return what does the work on a block. It has no series, so it can go to dask's workers.

        The size of the whole batch decides whether the kernels run, so that no answer depends on
        its chunks.
        """
        x, y = self.series[:2]
        rows, length = math.prod(x.shape[:-1]) + math.prod(y.shape[:-1]), x.shape[-1]
        compiled = worth_compiling(rows, max(length, y.shape[-1]), fits)
        return partial(_on_block, work, self.pairing, self.options, compiled, weight)

    def run(self, work: Work, *each_pair: np.ndarray, weight: int = 1, fits: int = 1) -> list[Any]:
        """Return what `work(part, *each_pair)` finds for the whole batch, in memory.

        `each_pair` has arrays of the batch's shape, of which the work gets its part's entries. Each
        pair counts `weight` times toward the size of a part. `fits` says about how often the work
        fits each series.
        """
        job = self._job(work, weight, fits)
        if any(map(is_lazy, self.series)):
            from critcorr.engine.chunks import Chunks

            return Chunks(job, self.series, each_pair, self.shape).computed()
        with working("testing", math.prod(self.shape)) as done:
            return job(self.series, each_pair, done)

    def run_lazily(self, work: Work, *each_pair: np.ndarray, fits: int = 1) -> list[Any]:
        """Do as `run` does, but for dask input return dask arrays, and read nothing yet."""
        if not any(map(is_lazy, self.series)):
            return self.run(work, *each_pair, fits=fits)
        from critcorr.engine.chunks import Chunks

        nothing = [np.empty((0, v.shape[-1])) for v in self.series]
        sample = self._job(work, 1, 0)(nothing, [np.empty(0, v.dtype) for v in each_pair])
        chunks = Chunks(self._job(work, 1, fits), self.series, each_pair, self.shape)
        return chunks.lazy([values.dtype for values in sample])


def _on_block(
    work: Work,
    pairing: Pairing,
    options: Options,
    compiled: bool,
    weight: int,
    series: Sequence[np.ndarray],
    each_pair: Sequence[np.ndarray],
    done: Task | None = None,
) -> list[Any]:
    """Do the work on a block of the series, and return its arrays in the block's shape."""
    count = math.prod(shape := batch_shape(*series))
    if not count:  # One pair of missing values tells the types of the arrays.
        series = [np.ma.masked_all(v.shape[-1]) for v in series]
        each_pair = [np.zeros(1, v.dtype) for v in each_pair]
    parts = parts_of(pairing.placed(*series), options, compiled, weight, lone=not shape)
    size = max(count, 1), sum(v.size for v in series) * (_SLOWER if compiled else 1)
    found = gathered(work, parts, [np.ravel(v) for v in each_pair], size, done or Task())
    return [
        v[:count].reshape(shape + v.shape[1:]) if isinstance(v, np.ndarray) else v for v in found
    ]
