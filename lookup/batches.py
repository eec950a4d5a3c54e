"""Tests on pairs that are in memory."""

from typing import Any

from critcorr.doubts import Setting
from critcorr.inputs.arrays import pair_up
from critcorr.inputs.pairs import Pairs
from critcorr.methods.options import Options
from critcorr.pipeline import examine, to_check
from critcorr.result import PearsonRResult


def run_pairs(pairs: Pairs, options: Options, check: bool | None) -> PearsonRResult:
    """Test every pair, warn, and return the result."""
    setting = Setting(options, pairs.x.shape[1], sampled=check is None)
    options.require_length(setting.length)
    facts, keys = examine(pairs, options, to_check(pairs.shape, check, options))
    return PearsonRResult._of(facts, keys, setting)


def run(
    x: Any,
    y: Any,
    options: Options,
    axis: int | None,
    dim: str | None,
    nan_policy: str,
    check: bool | None,
) -> PearsonRResult:
    """Pair any input, and test it."""
    if dim is not None or any(type(v).__module__.startswith("xarray.") for v in (x, y)):
        from critcorr.labelled import run_labelled

        return run_labelled(x, y, dim, axis, nan_policy, options, check)
    return run_pairs(pair_up(x, y, axis, nan_policy, options.period), options, check)
