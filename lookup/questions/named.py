"""The papers' tests for `pearsonr` and `pairwise`: pair the input, and hand it to `tabulated`."""

import functools

import numpy as np

from critcorr.aliases import TimeSeries
from critcorr.engine.crossing import Crossing, every_pair, sides_of
from critcorr.engine.parts import Part
from critcorr.engine.plan import Plan
from critcorr.inputs import sentinels
from critcorr.measuring.outcome import Outcome
from critcorr.results.named import NamedResult, named_cautions
from critcorr.results.warning import announced
from critcorr.tabulated import named
from critcorr.tabulated.options import NamedOptions

_SHORT = 2**12  # Values. For a longer pair, the time that planning takes no longer matters.


def _test_part(options: NamedOptions, part: Part, checked: np.ndarray) -> Outcome:
    return named.named_test(part.pairs(), options, checked)


@functools.lru_cache(maxsize=64)
def _plan_by_position(length: int, options: NamedOptions) -> Plan:
    return Plan.of(np.zeros(length), np.zeros(length), options).bare()


def _of_two_arrays(
    x: TimeSeries, y: TimeSeries, options: NamedOptions
) -> tuple[Outcome, Plan] | None:
    """Test two short, complete arrays of floats in half the usual time, or return None.

    People test such pairs in a loop, where planning alone takes as long as SciPy's whole test.
    """
    if type(x) is not np.ndarray or type(y) is not np.ndarray:
        return None
    if options.months is not None or type(options.axis) is not int:
        return None
    if not (x.dtype == y.dtype == float and x.shape == y.shape == (x.size,) and x.size <= _SHORT):
        return None
    plan, rows = _plan_by_position(x.size, options), np.array([x, y])
    out = None if sentinels.in_short(rows) else named.of_two_rows(rows, options)
    return None if out is None else (out, plan)


def named_result(x: TimeSeries, y: TimeSeries, options: NamedOptions) -> NamedResult:
    """Test every pair of any input, and warn."""
    if found := _of_two_arrays(x, y, options):
        out, plan = found
    else:
        plan = Plan.of(x, y, options)
        checked = named.to_check(plan.shape, options.check)
        out = Outcome(*plan.run_lazily(functools.partial(_test_part, options), checked, fits=0))
    return NamedResult.of(out, plan, _kept=None, _null_of=named.null_for(options))


def named_pairs(pairs: Crossing, options: NamedOptions) -> Outcome:
    """Test every pair of some columns, and warn."""
    checked = named.to_check(pairs.series.left.shape, options.check)
    work = functools.partial(_test_part, options)
    out = every_pair(pairs, sides_of(pairs, compiled=False), work, checked)
    announced(out, pairs.plan, named_cautions)
    return out
