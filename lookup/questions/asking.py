"""From a user's input to the result of a test of r."""

from functools import partial
from typing import Any

import numpy as np

from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.methods.options import Options
from critcorr.results.correlation import KEY_DIM, PearsonRResult
from critcorr.running.blocks import Batch, Output, Progress
from critcorr.running.facts import TYPES, Facts
from critcorr.running.pipeline import examine, to_check
from critcorr.running.setting import Setting, setting_of


def outputs(setting: Setting) -> list[Output]:
    """Return what a test of r gives for a block: the facts, and then the keys."""
    record = setting.options.record
    keys = "keys", record.key_type, {KEY_DIM: record.key_count(setting.length)}
    return [*((name, kind, {}) for name, kind in zip(Facts._fields, TYPES, strict=True)), keys]


def _examine_block(
    pairing: Pairing, setting: Setting, x: Any, y: Any, checked: np.ndarray, progress: Progress
) -> tuple[np.ndarray, ...]:
    facts, keys = examine(pairing.placed(x, y).pairs(setting.lag), setting.options, checked)
    return *facts, keys


def run(x: Any, y: Any, request: Request, options: Options, check: bool | None) -> PearsonRResult:
    """Pair any input, test every pair, and warn."""
    given = prepare(x, y, request)
    setting, batch = setting_of(given.pairing, options, request.lag), Batch(given)
    setting = setting._replace(sampled=check is None, is_map=given.labelled)
    work, checked = (
        partial(_examine_block, given.pairing, setting),
        to_check(batch.shape, check, options),
    )
    *facts, keys = batch.arrays(work, outputs(setting), checked)
    return PearsonRResult._of(Facts(*facts), keys, setting)
