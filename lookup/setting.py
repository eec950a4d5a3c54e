"""The setting of a test: its options and how its series are paired, checked against each other."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from critcorr.display import Lines
from critcorr.inputs.given import Pairing
from critcorr.inputs.timeline import Alignment
from critcorr.methods.options import Options
from critcorr.pipeline import ranked
from critcorr.series.terms import DEPENDENT, Terms

_RELATED = {
    "two-sided": "correlated",
    "greater": "positively correlated",
    "less": "negatively correlated",
}
_REMOVED = {"n": "none", "c": "mean", "ct": "mean and linear trend"}


class Setting(NamedTuple):
    """What cautions and summaries need to know besides the facts."""

    options: Options
    length: int  # Times that the series share, complete or not.
    lag: int = 0
    step: str = "1 step"
    covariates: tuple[str, ...] = ()
    alignment: Alignment | None = None
    sampled: bool = False  # Whether the checks ran by default, and so must not cry wolf.
    is_map: bool = False  # In a map, a series with no values at all is land, and no fault.


def _require_distinct(pairing: Pairing, options: Options) -> None:
    """Refuse a covariate that the fitted terms or the earlier covariates already hold."""
    names, matched = list(pairing.covariates), pairing.timeline.matched(0)
    values = np.array(
        [v[rows] for v, rows in zip(pairing.placed_covariates(), matched.rows[2:], strict=True)],
        float,
    )
    for name, own in zip(names, values, strict=True):
        if np.isinf(own).any() or (len(own) and np.isnan(own).all()):
            raise ValueError(f"{name} has infinite values, or no values at the times of x and y")
    complete = np.flatnonzero(~np.isnan(values).any(axis=0))
    if len(complete) < options.shortest:
        return  # The test says so itself.
    times = complete if matched.steps is None else matched.steps[complete]
    terms, values = (
        Terms(options.trend, options.period, times),
        ranked(values[:, complete], options),
    )
    alone = np.concatenate([terms.given(own[None, None]).covariates[0] for own in values])  # type: ignore[index]
    for k, name in enumerate(names):
        if not alone[k].any():
            fitted = options.period or options.trend == "ct"
            when = ", once the trend or seasons are removed" if fitted else ""
            raise ValueError(f"{name} is constant{when}; drop it")
        slopes = np.linalg.lstsq(alone[:k].T, alone[k])[0]
        if np.linalg.norm(alone[k] - slopes @ alone[:k]) <= DEPENDENT:
            others = " and ".join(names[j] for j in np.flatnonzero(np.abs(slopes) > DEPENDENT**0.5))
            raise ValueError(f"{name} is collinear with {others}; drop one of them")


def setting_of(pairing: Pairing, options: Options, lag: int = 0) -> Setting:
    """Return the setting at a lag, or refuse one that the series are too short or uneven for."""
    timeline, names = pairing.timeline, tuple(pairing.covariates)
    matched = timeline.matched(lag)
    if lag and matched.size < options.shortest <= timeline.matched(0).size:
        raise ValueError(
            f"at a lag of {lag} the series share {matched.size} times, and the test needs at "
            f"least {options.shortest}"
        )
    options.require_length(matched.size)
    if names:
        options = replace(options, covariate_terms=len(names) * (2 if lag else 1))
        if matched.size < options.shortest:
            raise ValueError(
                f"too many covariates: {len(names)}{', at two times each,' if lag else ''} need at "
                f"least {options.shortest} values, and n is {matched.size}. They are "
                + ", ".join(names)
            )
        _require_distinct(pairing, options)
    return Setting(options, matched.size, lag, timeline.step, names, timeline.alignment)


def who_leads(lag: int, step: str, x: str = "x", y: str = "y") -> str:
    """Say in words what a lag means."""
    if not lag:
        return "neither series leads"
    size, _, unit = step.partition(" ")
    count = abs(lag)
    if size == "1" and unit:
        span = f"{count} {unit}{'s' if count > 1 else ''}"
    else:
        span = f"{count} step{'s' if count > 1 else ''} of {step}"
    return f"{x} leads {y} by {span}" if lag > 0 else f"{y} leads {x} by {span}"


def describe(setting: Setting) -> Lines:
    """Return the lines that open a summary: the test and its hypotheses."""
    options = setting.options
    removed = [_REMOVED[options.trend], *setting.covariates]
    if options.period:
        removed.insert(1, f"seasonal means (period {options.period})")
    return [
        (
            "method",
            options.method + (" on ranks (Spearman)" if options.statistic == "spearman" else ""),
        ),
        ("null hypothesis", f"the {options.record.subject} are unrelated"),
        ("alternative", f"they are {_RELATED[options.alternative]}"),
        ("removed", ", ".join(removed)),
        *([("lag", who_leads(setting.lag, setting.step))] if setting.lag else []),
    ]
