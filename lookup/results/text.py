"""The words that results share: lines of text, p-values, spans of time and the hypotheses."""

import textwrap

from critcorr.engine.options import Options
from critcorr.engine.setting import Setting
from critcorr.series.bands import WHOLE
from critcorr.series.residuals import seasonal_terms

Lines = list[tuple[str, str]]  # A label and its text.

_LABEL_WIDTH, _PAGE_WIDTH = 19, 100
_SMALLEST_SHOWN = 1e-300  # Past this a p-value underflows to zero.
_MOST_DIGITS = 17
USUAL_LEVEL = 0.05
OWN_PAST = "what each series' own past predicts"
_RELATED = {
    "two-sided": "correlated",
    "greater": "positively correlated",
    "less": "negatively correlated",
}
_REMOVED = {"n": "none", "c": "mean", "ct": "mean and linear trend"}


def spoken(p: float) -> str:
    """Return a p-value as text, never as zero."""
    return f"below {_SMALLEST_SHOWN}" if p < _SMALLEST_SHOWN else f"{p:.3g}"


def spoken_interval(low: float, high: float, digits: int = 3) -> str:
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
            _PAGE_WIDTH,
            initial_indent=label.ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
            break_on_hyphens=False,
        )
        for label, text in lines
    )


def spoken_span(count: float, step: str) -> str:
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
    span = spoken_span(abs(lag), step)
    return f"{x} leads {y} by {span}" if lag > 0 else f"{y} leads {x} by {span}"


def spoken_seasons(period: float) -> str:
    """Say what a period removes."""
    what = f"{seasonal_terms(period) // 2} harmonics" if period % 1 else "seasonal means"
    return f"{what} (period {period:.10g})"


def at_periods(options: Options) -> str:
    """Say which band a test is for, if it is for one."""
    return f" at periods of {options.band}" if options.band != WHOLE else ""


def describe(setting: Setting) -> Lines:
    """Return the lines that open a summary: the test and its hypotheses."""
    options = setting.options
    removed = [_REMOVED[options.trend], *setting.covariates]
    if options.prewhiten:
        removed.append(OWN_PAST)
    if options.period:
        removed.insert(1, spoken_seasons(options.period))
    return [
        (
            "method",
            options.method + (" on ranks (Spearman)" if options.statistic == "spearman" else ""),
        ),
        ("null hypothesis", f"the {options.subject} are unrelated{at_periods(options)}"),
        ("alternative", f"they are {_RELATED[options.alternative]}"),
        ("removed", ", ".join(removed)),
        *([("lag", who_leads(setting.lag, setting.step))] if setting.lag else []),
    ]
