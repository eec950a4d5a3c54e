"""The words that results share: lines of text, p-values, spans of time and the hypotheses."""

import textwrap
from collections.abc import Sequence

import numpy as np

from critcorr.engine.plan import Plan
from critcorr.measuring.outcome import Outcome
from critcorr.options import Options
from critcorr.series.bands import WHOLE
from critcorr.series.residuals import seasonal_terms

Lines = list[tuple[str, str]]  # A label and its text.

_LABEL_WIDTH, PAGE_WIDTH = 19, 100
_SMALLEST_SHOWN = 1e-300  # Past this a p-value underflows to zero.
_MOST_DIGITS = 17
USUAL_LEVEL = 0.05
MOST_NAMED = 5  # Series or pairs that a message lists by name.
OWN_PAST = "what each series' own past predicts"
_RELATED = {
    "two-sided": "correlated",
    "greater": "positively correlated",
    "less": "negatively correlated",
}
_REMOVED = {"n": "none", "c": "mean", "ct": "mean and linear trend"}


def format_pvalue(p: float) -> str:
    """Return a p-value as text, never as zero."""
    return f"below {_SMALLEST_SHOWN}" if p < _SMALLEST_SHOWN else f"{p:.3g}"


def stated_pvalue(p: float) -> str:
    """Return "p = 0.03", or that p is below what can be shown."""
    return f"p {'= ' * (not p < _SMALLEST_SHOWN)}{format_pvalue(p)}"


def format_interval(low: float, high: float, digits: int = 3) -> str:
    """Return an interval, with enough digits to tell its ends apart."""
    while (
        low < high and digits < _MOST_DIGITS and f"{low:.{digits - 1}g}" == f"{high:.{digits - 1}g}"
    ):
        digits += 1
    return f"{low:.{digits}g} to {high:.{digits}g}"


def aligned(lines: Lines) -> str:
    """Return labels in a column, with their texts wrapped beside them."""
    return "\n".join(
        textwrap.fill(
            text,
            PAGE_WIDTH,
            initial_indent=label.ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
            break_on_hyphens=False,
        )
        for label, text in lines
    )


def format_span(count: float, step: str) -> str:
    """Return so many steps in words, given what one step is."""
    size, _, unit = step.partition(" ")
    plural = "" if count == 1 else "s"
    if size == "1" and unit:
        return f"{count:.10g} {unit}{plural}"
    return f"{count:.10g} step{plural} of {step}"


def who_leads(lag: int, step: str, x: str = "x", y: str = "y") -> str:
    """Say in words what a lag means."""
    if not lag:
        return "neither series leads"
    span = format_span(abs(lag), step)
    return f"{x} leads {y} by {span}" if lag > 0 else f"{y} leads {x} by {span}"


def format_seasons(period: float) -> str:
    """Say what a period removes."""
    what = f"{seasonal_terms(period) // 2} harmonics" if period % 1 else "seasonal means"
    return f"{what} (period {period:.10g})"


def at_periods(options: Options) -> str:
    """Say which band a test is for, if it is for one."""
    return f" at periods of {options.band}" if options.band != WHOLE else ""


def at_level(p: float, alpha: float) -> str:
    """Say whether a p-value is significant."""
    return f"{'' if p < alpha else 'not '}significant at the {percent(alpha)} level"


def subject_of(plan: Plan) -> str:
    """Say which correlation is tested."""
    options = plan.options
    what = "" if options.subject == "series" else f" of the {options.subject}"
    return f"correlation{what}{at_periods(options)}"


def _other_terms(plan: Plan, besides: Sequence[str] = ()) -> list[str]:
    """Name what was removed besides a mean or a line."""
    options = plan.options
    seasons = [format_seasons(options.period)] if options.period else []
    return [*seasons, *plan.covariates, *besides, *[OWN_PAST] * options.prewhiten]


def removed(plan: Plan, besides: Sequence[str] = ()) -> str:
    """Say what was removed from the series before they were tested."""
    return ", ".join([_REMOVED[plan.options.trend], *_other_terms(plan, besides)])


def removed_besides_mean(plan: Plan) -> str:
    """Say what else was removed than the mean, if anything."""
    return ", ".join(["linear trend"] * (plan.options.trend == "ct") + _other_terms(plan))


def span_of(out: Outcome, plan: Plan) -> tuple[str, str]:
    """Return the first and the last time of x that was used."""
    if done := plan.timeline.alignment:
        return done.start, done.end
    ends, used = out.gaps["ends"], out.problem == 0
    ends = ends[used] if used.any() else ends.reshape(-1, 2)
    first, last = (plan.timeline.label(int(end)) for end in (ends.min(), ends.max()))
    return str(first), str(last)


def _when(out: Outcome, plan: Plan) -> str:
    """Return that span in words, if the series have times and not merely row numbers."""
    labels = plan.timeline.labels
    timed = labels is not None and getattr(labels, "start", None) != 0 and np.size(out.n)
    return "{} to {}".format(*span_of(out, plan)) if timed else ""


def covering(out: Outcome, plan: Plan) -> Lines:
    """Return the lines that say which times were used, and of which series."""
    n = out.n[out.problem == 0]
    least, most = (int(n.min()), int(n.max())) if n.size else (int(np.max(out.n, initial=0)),) * 2
    why = " as missing or too early" if plan.options.prewhiten else " as missing"
    rows = f"{most:,} rows used, {max(plan.length - most, 0):,} dropped{why}"
    rows = rows if least == most else f"{least:,} to {most:,} rows used"
    rows += f", {plan.unshared:,} with no partner" * bool(plan.unshared)
    named = [("x, y", "{}, {}".format(*plan.names))] * all(plan.names)
    return [("covering", ": ".join(filter(None, (_when(out, plan), rows)))), *named]


def steps_of(plan: Plan) -> str:
    """Name the unit of a lag or a period, as in "steps of 1 month"."""
    step = plan.timeline.step
    return "steps" if step == "1 step" else f"steps of {step}"


def names_of(plan: Plan) -> tuple[str, str]:
    """Return the names of the two series, or x and y if those do not tell them apart."""
    x, y = plan.names
    return ("x", "y") if x == y else (x or "x", y or "y")


def title_of(out: Outcome, plan: Plan, what: str) -> str:
    """Return a title with the series, the season and the years. `what` has places for x and y."""
    x, y = names_of(plan)
    lag = [who_leads(plan.options.lag, plan.timeline.step, x, y)] * bool(plan.options.lag)
    return ", ".join(
        filter(None, [what.format(x=x, y=y), plan.timeline.season, _when(out, plan), *lag])
    )


def percent(share: float) -> str:
    """Return a level as a percentage."""
    return f"{100 * share:g}%"


def describe(plan: Plan, besides: Sequence[str] = ()) -> Lines:
    """Return the lines that open a summary: the test, its hypotheses, and what was removed."""
    options = plan.options
    return [
        ("method", options.method + " on ranks (Spearman)" * options.ranks),
        ("null hypothesis", f"the {options.subject} are unrelated{at_periods(options)}"),
        ("alternative", f"they are {_RELATED[options.alternative]}"),
        ("removed", removed(plan, besides)),
        *(
            [("lag", who_leads(plan.options.lag, plan.timeline.step, *names_of(plan)))]
            if plan.options.lag
            else []
        ),
    ]
