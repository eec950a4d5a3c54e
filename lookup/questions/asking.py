"""From a user's input to the result of a test of r."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.inputs.pairs import Pairs
from critcorr.methods.flips.bands import WHOLE
from critcorr.methods.options import Options
from critcorr.methods.record import Allowed
from critcorr.results.correlation import KEY_DIM, PearsonRResult
from critcorr.results.text import USUAL_LEVEL
from critcorr.running.blocks import Batch, Output, Progress
from critcorr.running.facts import TYPES, Facts
from critcorr.running.pipeline import examine, to_check
from critcorr.running.samples import prewhitened
from critcorr.running.setting import Setting, setting_of
from critcorr.shapes.noise import centred, unit

_BEYOND_DOUBT = 0.001  # Unasked, only a p-value this small is worth a note.
_LONG = 10**5  # Prewhitening more values would double the time, so their changes are asked first.
_FAR = 2  # Standard errors of r. With fewer it cannot get there, and needs no test.


def _outputs(setting: Setting) -> list[Output]:
    """Return what a test of r gives for a block: the facts, and then the keys."""
    record = setting.options.record
    keys = "keys", record.key_type, {KEY_DIM: setting.options.key_counts(setting.length)[0]}
    return [*((name, kind, {}) for name, kind in zip(Facts._fields, TYPES, strict=True)), keys]


def _surprises(pairs: Pairs, options: Options) -> float:
    """Return the r of one pair's innovations if it is beyond doubt, or else NaN."""
    if pairs.x.shape[1] > _LONG:
        x, y = (unit(np.nan_to_num(np.diff(v[0].astype(float)))) for v in (pairs.x, pairs.y))
        if len(x) * (x @ y) ** 2 < _FAR**2:
            return np.nan
    white = prewhitened(pairs, options)
    x, y = (v[0, ~np.isnan(white.x + white.y)[0]] for v in (white.x, white.y))
    if len(x) < options.shortest or len(x) * (unit(centred(x)) @ unit(centred(y))) ** 2 < _FAR**2:
        return np.nan
    facts = examine(pairs, replace(options, prewhiten=True))[0]
    return facts.statistic.item() if facts.pvalue < _BEYOND_DOUBT else np.nan


def _examine_block(
    pairing: Pairing, setting: Setting, lone: bool, x: Any, y: Any, checked: np.ndarray, _: Progress
) -> tuple[np.ndarray, ...]:
    pairs, options = pairing.placed(x, y).pairs(setting.lag), setting.options
    facts, keys = examine(pairs, options, checked)
    plain = options.inverts and not options.prewhiten and options.bands == (WHOLE,)
    tried = facts.allowed & Allowed.INNOVATIONS != 0  # Then it has their r, less a few.
    hopeless = tried & (facts.n * facts.remaining**2 < (_FAR / 2) ** 2)
    if lone and plain and facts.pvalue >= USUAL_LEVEL and not hopeless:
        facts.surprises[...] = _surprises(pairs, options)
    return *facts, keys


def run(x: Any, y: Any, request: Request, options: Options, check: bool | None) -> PearsonRResult:
    """Pair any input, test every pair, and warn."""
    given = prepare(x, y, request)
    setting, batch = setting_of(given.pairing, options, request.lag), Batch(given)
    setting = setting._replace(sampled=check is None, is_map=given.labelled)
    work = partial(_examine_block, given.pairing, setting, not batch.shape)
    *facts, keys = batch.arrays(work, _outputs(setting), to_check(batch.shape, check, options))
    return PearsonRResult._of(Facts(*facts), keys, setting)
