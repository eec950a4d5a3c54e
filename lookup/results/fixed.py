"""What results say of Hypothesis I: what it allowed for, why x was fixed, and what that assumes."""

import numpy as np

from critcorr.engine.fixed import Role
from critcorr.engine.lines import fixed_records
from critcorr.engine.plan import Plan
from critcorr.fixed import slope as fixed
from critcorr.messages import function, option
from critcorr.results.notes import cycle_of, usual_period
from critcorr.results.text import USUAL_LEVEL, format_interval, format_pvalue, names_of, percent

NOISE = "whatever forgets within a tenth of the record, or a plain random walk"
_WIDER = 3  # Times the fixed interval's width. A default one that is wider hides a useful answer.
_ASSUMES = (
    "a trend or a step in both counts as evidence, so it assumes that nothing else moves {} in the "
    "same way"
)


def fixed_allowances(cycles: np.ndarray, plan: Plan, name: str = " in y") -> tuple[str, ...]:
    """Return a phrase for each thing that was allowed for, given the periods that were fitted."""
    phrases, rows = [], cycles.reshape(-1, cycles.shape[-1])
    for periods in rows.T:
        if count := int(np.count_nonzero(periods)):
            usual = usual_period(periods[periods > 0])
            what = cycle_of(usual, plan) if usual and plan.even else "a cycle"
            among = f", in {count:,} of {len(rows):,} {plan.noun}" * (len(rows) > 1)
            phrases.append(what + name + among)
    return "autocorrelation", *dict.fromkeys(phrases)


def role_note(role: int, x: str, plan: Plan) -> str:
    """Say why a predictor was taken as fixed, and what follows."""
    if role == Role.TIME:
        return f"{x} is time itself, so its test is that of " + function("trend_test") + "."
    if role == Role.DECLARED:
        return f"{x} was taken as fixed, as asked: {_ASSUMES.format(names_of(plan)[1])}."
    both = (
        " Its slope must stand both with and without a line in time: the larger p-value counts, "
        "and the interval holds both."
    )
    return (
        f"{x} is a design (it has two values only, or its own shapes and past leave nothing of "
        f"it), so it was taken as fixed.{both * (plan.options.trend == 'c')}"
    )


def if_fixed(
    line: np.ndarray, alpha: float, alternative: str, width: float, x: str, y: str
) -> str | None:
    """Give one line's answer for a fixed x, if its own interval, this wide at 95%, is far wider."""
    if line["role"] != Role.RANDOM or line.reshape(1)["fixed"][0] is None:
        return None
    (records,) = fixed_records(line.reshape(1))
    if not width > _WIDER * np.ptp(fixed.interval(records, USUAL_LEVEL, "two-sided")):
        return None
    low, high = map(float, fixed.interval(records, alpha, alternative))
    ends = format_interval(low, high)
    p = format_pvalue(float(fixed.pvalue(records, alternative)))
    return (
        f"With {x} taken as fixed, by "
        + option("fixed", True)
        + f", the slope is {records['slope'][0]:.4g} ({percent(1 - alpha)} interval {ends}, p = "
        f"{p}). Then {_ASSUMES.format(y)}."
    )
