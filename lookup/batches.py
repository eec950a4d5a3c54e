"""Tests on pairs that are in memory."""

import numpy as np

from critcorr.doubts import Setting
from critcorr.inputs.pairs import Pairs
from critcorr.methods.options import Options
from critcorr.pipeline import examine
from critcorr.result import PearsonRResult


def run_pairs(pairs: Pairs, options: Options, check: bool) -> PearsonRResult:
    """Test every pair, warn, and return the result."""
    setting = Setting(options, pairs.x.shape[1])
    options.require_length(setting.length)
    facts, keys = examine(pairs, options, np.ones(len(pairs.left), bool) if check else None)
    return PearsonRResult._of(facts, keys, setting)
