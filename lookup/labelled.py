"""Tests on xarray input: a thin wrapper that keeps labels, and stays lazy on dask arrays."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from critcorr import facts as pair_facts
from critcorr.doubts import Setting
from critcorr.facts import Facts
from critcorr.inputs import arguments
from critcorr.inputs.arrays import pair_up
from critcorr.inputs.xarrays import pair_labelled
from critcorr.methods.options import Options
from critcorr.pipeline import examine, to_check
from critcorr.result import PearsonRResult

_KEY_DIM = "critcorr_key"


def _examine_block(
    x: np.ndarray,
    y: np.ndarray,
    checked: np.ndarray,
    *,
    options: Options,
    nan_policy: str,
    times: Any,
) -> tuple[np.ndarray, ...]:
    pairs = pair_up(x, y, -1, nan_policy, None)._replace(times=times)
    facts, keys = examine(pairs, options, checked)
    return *facts, keys


def run_labelled(
    x: Any,
    y: Any,
    dim: Hashable | None,
    axis: int | None,
    nan_policy: str,
    options: Options,
    check: bool | None,
) -> PearsonRResult:
    """Test along a named dimension. A series that is wholly missing gives NaN quietly."""
    arguments.choice("nan_policy", nan_policy, arguments.NAN_POLICIES)
    x, y, times, dim = pair_labelled(x, y, dim, axis, options.period)
    options.require_length(x.sizes[dim])
    sizes = {name: size for v in (x, y) for name, size in v.sizes.items() if name != dim}
    checked = xr.DataArray(to_check(tuple(sizes.values()), check, options), dims=list(sizes))
    *columns, keys = xr.apply_ufunc(
        partial(_examine_block, options=options, nan_policy=nan_policy, times=times),
        x,
        y,
        checked,
        input_core_dims=[[dim], [dim], []],
        output_core_dims=[*([] for _ in Facts._fields), [_KEY_DIM]],
        dask="parallelized",
        output_dtypes=[*pair_facts.TYPES, options.record.key_type],
        dask_gufunc_kwargs={"output_sizes": {_KEY_DIM: options.record.key_count(x.sizes[dim])}},
        keep_attrs=False,
    )
    return PearsonRResult._of(
        Facts(*columns), keys, Setting(options, x.sizes[dim], sampled=check is None, is_map=True)
    )
