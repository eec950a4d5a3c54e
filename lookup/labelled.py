"""Tests on xarray input: a thin wrapper that keeps labels, and stays lazy on dask arrays."""

from functools import partial

import numpy as np
import xarray as xr

from critcorr import facts as pair_facts
from critcorr.facts import Facts
from critcorr.inputs.given import TIME_DIMS, Given, Pairing
from critcorr.pipeline import examine, to_check
from critcorr.result import KEY_DIM, PearsonRResult
from critcorr.setting import Setting


def _examine_block(
    pairing: Pairing, setting: Setting, x: np.ndarray, y: np.ndarray, checked: np.ndarray
) -> tuple[np.ndarray, ...]:
    facts, keys = examine(pairing.placed(x, y).pairs(setting.lag), setting.options, checked)
    return *facts, keys


def run_labelled(given: Given, setting: Setting, check: bool | None) -> PearsonRResult:
    """Test along the time dimension, block by block."""
    record, sizes = setting.options.record, given.sizes()
    checked = xr.DataArray(
        to_check(tuple(sizes.values()), check, setting.options), dims=list(sizes)
    )
    x, y = given.x, given.y
    if x.chunks or y.chunks:  # The work comes later, and must not see edits made meanwhile.
        x, y = (v if v.chunks else v.copy() for v in (x, y))
    *columns, keys = xr.apply_ufunc(
        partial(_examine_block, given.pairing, setting),
        x,
        y,
        checked,
        input_core_dims=[[TIME_DIMS[0]], [TIME_DIMS[1]], []],
        output_core_dims=[*([] for _ in Facts._fields), [KEY_DIM]],
        dask="parallelized",
        output_dtypes=[*pair_facts.TYPES, record.key_type],
        dask_gufunc_kwargs={"output_sizes": {KEY_DIM: record.key_count(setting.length)}},
        keep_attrs=False,
    )
    return PearsonRResult._of(Facts(*columns), keys, setting)
