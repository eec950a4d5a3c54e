"""From a user's input to the work on its parts. Every question starts here."""

import functools
import math
import operator
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from critcorr.cores import for_each
from critcorr.engine.batch import Batch, Progress
from critcorr.engine.options import Options
from critcorr.engine.parts import Part, parts_of
from critcorr.engine.setting import Setting, setting_of
from critcorr.inputs import arguments
from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.tempering.rows import worth_compiling

# Given some pairs, arrays that have an entry for each along their first axis.
Work = Callable[[Part], Sequence[np.ndarray]]

_AS_SCIPY = Request(nan_policy="propagate")
_SLOWER = 16  # The kernel takes for a value so many times the work for which `for_each` counts one.


class Plan(NamedTuple):
    """All that is needed to test a block of x and y. It is small enough for dask's workers."""

    pairing: Pairing
    setting: Setting
    compiled: bool  # By the size of the whole batch, so that no answer depends on its chunks.

    def gathered(
        self, work: Work, x: np.ndarray, y: np.ndarray, progress: Progress, weight: int = 1
    ) -> list[np.ndarray]:
        """Do the work on every part of a block, and return its arrays in the block's shape."""
        shape = np.broadcast_shapes(x.shape[:-1], y.shape[:-1])
        if not math.prod(shape):  # One pair of missing values tells the arrays' types.
            x, y = (np.ma.masked_all(v.shape[-1]) for v in (x, y))
        series, lock = self.pairing.placed(x, y), threading.Lock()
        out: list[np.ndarray] = []

        def fill(part: Part) -> None:
            found = work(part)
            with lock:
                if not out:
                    out.extend(np.empty((len(series.left), *v.shape[1:]), v.dtype) for v in found)
                progress(len(part.where))
            for whole, array in zip(out, found, strict=True):
                whole[part.where] = array

        parts = parts_of(series, self.setting.options, self.compiled, weight)
        for_each(fill, parts, (x.size + y.size) * (_SLOWER if self.compiled else 1))
        return [v[: math.prod(shape)].reshape(shape + v.shape[1:]) for v in out]

    def run(self, work: Work, batch: Batch, weight: int = 1) -> list[np.ndarray]:
        """Do that for the whole batch. Each pair counts `weight` times toward a part's size."""
        return batch.all_joined(batch.each(partial(self.gathered, work, weight=weight)))


def plain_pair(x: object, y: object, request: Request) -> np.ndarray | None:
    """Return x and y as two rows, if they are bare floats that meet as in SciPy's usual call."""
    if type(x) is not np.ndarray or type(y) is not np.ndarray:
        return None
    bare = x.dtype == y.dtype == float and x.shape == y.shape == (x.size,)
    return np.array([x, y]) if bare and all(map(operator.is_, request, _AS_SCIPY)) else None


@functools.lru_cache(maxsize=64)
def plain_setting(length: int, options: Options) -> Setting:
    """Return the setting of such a pair, which does not depend on its values."""
    x = np.zeros(length)
    return plan_test(x, x, options, _AS_SCIPY)[0].setting


def plan_test(x: object, y: object, options: Options, request: Request) -> tuple[Plan, Batch]:
    """Check and pair any input, without reading a dask array. For one series, x is `ALONE`."""
    lag = arguments.whole("lag", request.lag)
    given = prepare(x, y, request._replace(lag=lag, period=options.period))
    setting = setting_of(given.pairing, options, lag)._replace(
        is_map=given.labelled, columns=given.columns, names=given.names
    )
    batch = Batch(given)
    series = sum(math.prod(v.shape[:-1]) for v in (batch.x, batch.y))
    compiled = worth_compiling(series, max(batch.x.shape[-1], batch.y.shape[-1]))
    return Plan(given.pairing, setting, compiled), batch
