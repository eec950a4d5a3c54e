"""What the sign-flip test allowed for, in words."""

import numpy as np

from critcorr.facts import Facts
from critcorr.methods.flips.shared import Allowed
from critcorr.setting import Setting

_NAMES = {
    Allowed.TREND: "a shared trend",
    Allowed.CYCLE: "a shared cycle",
    Allowed.SHOCK: "a shock to both at once",
    Allowed.VARIANCE: "heavy tails or a changing variance in both",
    Allowed.SMOOTH: "very smooth series",
    Allowed.ALTERNATION: "signs that alternate in both",
}
_SHARED = Allowed.TREND | Allowed.CYCLE | Allowed.SHOCK


def allowances(facts: Facts) -> tuple[str, ...]:
    """Return a phrase for each thing that was allowed for; for a batch, with how many pairs."""
    allowed, said = np.asarray(facts.allowed), ["autocorrelation"]
    for flag, name in _NAMES.items():
        if not (count := np.count_nonzero(allowed & flag)):
            continue
        if allowed.size > 1:
            name += f" in {count:,} of {allowed.size:,} pairs"
        elif flag is Allowed.CYCLE and (steps := np.asarray(facts.cycle).item()):
            name += f" of about {steps:.3g} steps"
        said.append(name)
    return tuple(said)


def _shared_note(facts: Facts, trend: str, period: int | None) -> tuple[str, ...]:
    """Say so if most of r comes from what both series share, and so is no evidence."""
    allowed, part, r = map(np.asarray, (facts.allowed, facts.shared_part, facts.statistic))
    most = (allowed & _SHARED != 0) & (2 * part * r > r * r)
    if not most.any():
        return ()
    present = Allowed(int(np.bitwise_or.reduce(allowed[most])) & _SHARED)
    where = f"In {most.sum():,} of {most.size:,} pairs, most" if most.size > 1 else "Most"
    said = (
        f"{where} of r comes from {' and '.join(_NAMES[flag] for flag in present)}, which "
        "unrelated series can have too. The p-value rests on the rest."
    )
    remedies = []
    if Allowed.TREND in present and trend != "ct":
        remedies.append("trend='ct' gives r without a linear trend")
    if Allowed.CYCLE in present and not period:
        remedies.append("period= gives r without seasonal means")
    return (f"{said} {'; '.join(remedies)}." if remedies else said,)


def notes(facts: Facts, setting: Setting) -> tuple[str, ...]:
    """Return what a reader should know besides: how the times were aligned, and what made r."""
    aligned = () if setting.alignment is None else (str(setting.alignment),)
    return aligned + _shared_note(facts, setting.options.trend, setting.options.period)
