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
from critcorr.inputs import arguments, sentinels
from critcorr.inputs.given import Pairing, prepare
from critcorr.inputs.request import Request
from critcorr.tempering.regression import SHORT
from critcorr.tempering.rows import worth_compiling

# Given some pairs, arrays that have an entry for each along their first axis.
Work = Callable[[Part], Sequence[np.ndarray]]

_USUAL = Request(), Request(nan_policy="propagate")  # Of `corr_test`, and of `pearsonr`.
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


def plain_pair(
    x: object, y: object, options: Options, request: Request
) -> tuple[Plan, np.ndarray] | None:
    """Return a kept plan and both series as rows, if they are bare floats in the usual call.

    People test such pairs in a loop, where planning would take as long as SciPy's whole test.
    """
    if type(x) is not np.ndarray or type(y) is not np.ndarray or options.period:
        return None
    if x.dtype == y.dtype == float and x.shape == y.shape == (x.size,) and x.size <= SHORT:
        for usual in _USUAL:
            if all(map(operator.is_, request, usual)):
                plan, rows = _kept_plan(x.size, options, usual.nan_policy), np.array([x, y])
                return None if sentinels.in_short(rows) else (plan, rows)
    return None


@functools.lru_cache(maxsize=64)
def _kept_plan(length: int, options: Options, nan_policy: str) -> Plan:
    x = np.zeros(length)  # By position, the plan does not depend on the values.
    return plan_test(x, x, options, Request(nan_policy=nan_policy))[0]


def plan_test(x: object, y: object, options: Options, request: Request) -> tuple[Plan, Batch]:
    """Check and pair any input, without reading a dask array. For one series, x is `ALONE`."""
    lag = arguments.whole("lag", request.lag)
    given = prepare(x, y, request._replace(lag=lag, period=options.period))
    setting = setting_of(given.pairing, options, lag)._replace(
        is_map=given.template is not None, columns=given.columns, names=given.names
    )
    batch = Batch(given)
    series = sum(math.prod(v.shape[:-1]) for v in (batch.x, batch.y))
    compiled = worth_compiling(series, max(batch.x.shape[-1], batch.y.shape[-1]))
    return Plan(given.pairing, setting, compiled), batch
