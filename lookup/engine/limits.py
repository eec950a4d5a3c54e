"""Refusing series that are too short for their options, and covariates that cannot be fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from critcorr.inputs.pairing import Pairing
from critcorr.measuring.measure import ranked
from critcorr.options import Options
from critcorr.series.bands import WHOLE
from critcorr.series.residuals import SINGLE, Terms


def require_distinct(
    names: Sequence[str], values: np.ndarray, times: np.ndarray, options: Options
) -> None:
    """Refuse by name a complete series that the fitted terms or the earlier series already hold.

    Some of a categorical one's dummies may add nothing, as long as one does.
    """
    each, terms = np.array(names), Terms(options.trend, options.period, times)
    if (infinite := np.isinf(values).any(axis=1)).any():
        raise ValueError(f"{names[infinite.argmax()]} has infinite values")
    values = ranked(values, options)
    adds = terms.directions(values[None])[0].any(axis=1)
    for name in (name for name in dict.fromkeys(names) if not adds[each == name].any()):
        alone = terms.directions(values[:, None])[:, 0]
        if not alone[each == name].any():
            fitted = options.period or options.trend == "ct"
            when = ", once the trend or seasons are removed" if fitted else ""
            raise ValueError(f"{name} is constant{when}; drop it")
        first = names.index(name)
        slopes = np.linalg.lstsq(alone[:first].T, alone[each == name].T)[0]
        others = each[:first][(np.abs(slopes) > SINGLE**0.5).any(axis=1)]
        raise ValueError(
            f"{name} is collinear with {' and '.join(dict.fromkeys(others))}; drop one of them"
        )


def _require_usable_covariates(pairing: Pairing, options: Options) -> None:
    matched, values = pairing.timeline.matched(0), pairing.matched_covariates()
    for name, covariate in zip(pairing.names, values, strict=True):
        if np.isinf(covariate).any() or (len(covariate) and np.isnan(covariate).all()):
            raise ValueError(f"{name} has infinite values, or no values at the times of x and y")
    complete = np.flatnonzero(~np.isnan(values).any(axis=0))
    if len(complete) >= options.shortest:  # If not, the test says so itself.
        times = complete if matched.clock is None else matched.clock[complete]
        require_distinct(pairing.names, values[:, complete], times, options)


def checked_for(pairing: Pairing, options: Options) -> Options:
    """Return the options with the covariates counted, or refuse what the series cannot give."""
    timeline, names, lag = pairing.timeline, tuple(dict.fromkeys(pairing.names)), options.lag
    matched = timeline.matched(lag)
    if lag and matched.size < options.shortest <= timeline.matched(0).size:
        raise ValueError(
            f"at a lag of {lag} the series share {matched.size} times, and the test needs at "
            f"least {options.shortest}"
        )
    options.require_length(matched.size)
    if names:
        # At a lag, each covariate is taken at both times.
        options = replace(options, covariate_terms=len(pairing.names) * (2 if lag else 1))
        if matched.size < options.shortest:
            raise ValueError(
                f"too many covariates: {len(pairing.names)}{', at two times each,' if lag else ''} "
                f"need at least {options.shortest} values, and n is {matched.size}. They are "
                + ", ".join(names)
            )
        _require_usable_covariates(pairing, options)
    span = matched.size if matched.steps is None else int(matched.steps[-1]) + 1
    if options.band != WHOLE:
        options.band.require_in(span, options.covariate_terms)
    return options
