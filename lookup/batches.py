"""From a user's input to the result of a test of r."""

from typing import Any

from critcorr.inputs.given import Request, prepare
from critcorr.methods.options import Options
from critcorr.pipeline import examine, to_check
from critcorr.result import PearsonRResult
from critcorr.setting import setting_of


def run(x: Any, y: Any, request: Request, options: Options, check: bool | None) -> PearsonRResult:
    """Pair any input, test every pair, and warn."""
    given = prepare(x, y, request)
    setting = setting_of(given.pairing, options, request.lag)._replace(sampled=check is None)
    if given.labelled:
        from critcorr.labelled import run_labelled

        return run_labelled(given, setting._replace(is_map=True), check)
    pairs = given.pairing.placed(given.x, given.y).pairs(request.lag)
    facts, keys = examine(pairs, setting.options, to_check(pairs.shape, check, options))
    return PearsonRResult._of(facts, keys, setting)
