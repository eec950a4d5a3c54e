"""The setting of a test: its options and how its series are paired, checked against each other."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from critcorr.cautions import Caution
from critcorr.engine.measuring import ranked
from critcorr.engine.options import Options
from critcorr.inputs.given import Pairing
from critcorr.inputs.times.timeline import Timeline
from critcorr.series.bands import WHOLE
from critcorr.series.terms import SINGLE, Terms


class Setting(NamedTuple):
    """What cautions and summaries need to know besides the outcome."""

    options: Options
    length: int  # Times that the series share, complete or not.
    lag: int
    timeline: Timeline
    covariates: tuple[str, ...]
    even: bool  # Whether the times are evenly spaced, but for holes.
    against_time: bool  # Whether x or y is the uneven times themselves.
    cautions: tuple[Caution, ...]  # Those that were raised in pairing the series.
    columns: Any = None  # The names of a batch's pairs, if it is the columns of a frame.
    sampled: bool = False  # Whether the checks ran by default, and so must not cry wolf.
    is_map: bool = False  # In a map, a series with no values at all is land, and no fault.

    @property
    def step(self) -> str:
        """What one step is, in words."""
        return self.timeline.step


def _require_distinct(pairing: Pairing, options: Options) -> None:
    """Refuse a covariate that the fitted terms or the earlier covariates already hold.

    Some of a categorical one's dummies may add nothing, as long as one does.
    """
    names, matched = np.array(pairing.names), pairing.timeline.matched(0)
    each = zip(pairing.placed_covariates(), matched.rows[2:], strict=True)
    values = np.array([v[rows] for v, rows in each], float)
    for name, own in zip(names, values, strict=True):
        if np.isinf(own).any() or (len(own) and np.isnan(own).all()):
            raise ValueError(f"{name} has infinite values, or no values at the times of x and y")
    complete = np.flatnonzero(~np.isnan(values).any(axis=0))
    if len(complete) < options.shortest:
        return  # The test says so itself.
    times = complete if matched.clock is None else matched.clock[complete]
    terms = Terms(options.trend, options.period, times)
    values = ranked(values[:, complete], options)
    adds = terms.directions(values[None])[0].any(axis=1)
    for name in (name for name in dict.fromkeys(pairing.names) if not adds[names == name].any()):
        alone = terms.directions(values[:, None])[:, 0]
        if not alone[names == name].any():
            fitted = options.period or options.trend == "ct"
            when = ", once the trend or seasons are removed" if fitted else ""
            raise ValueError(f"{name} is constant{when}; drop it")
        first = pairing.names.index(name)
        slopes = np.linalg.lstsq(alone[:first].T, alone[names == name].T)[0]
        others = names[:first][(np.abs(slopes) > SINGLE**0.5).any(axis=1)]
        raise ValueError(
            f"{name} is collinear with {' and '.join(dict.fromkeys(others))}; drop one of them"
        )


def covariate_terms(pairing: Pairing, lag: int) -> int:
    """Return how many columns the covariates take. At a lag, each is taken at both times."""
    return len(pairing.names) * (2 if lag else 1)


def setting_of(pairing: Pairing, options: Options, lag: int = 0) -> Setting:
    """Return the setting at a lag, or refuse one that the series are too short or uneven for."""
    timeline, names = pairing.timeline, tuple(dict.fromkeys(pairing.names))
    matched = timeline.matched(lag)
    if lag and matched.size < options.shortest <= timeline.matched(0).size:
        raise ValueError(
            f"at a lag of {lag} the series share {matched.size} times, and the test needs at "
            f"least {options.shortest}"
        )
    options.require_length(matched.size)
    if names:
        options = replace(options, covariate_terms=covariate_terms(pairing, lag))
        if matched.size < options.shortest:
            raise ValueError(
                f"too many covariates: {len(pairing.names)}{', at two times each,' if lag else ''} "
                f"need at least {options.shortest} values, and n is {matched.size}. They are "
                + ", ".join(names)
            )
        _require_distinct(pairing, options)
    span = matched.size if matched.steps is None else int(matched.steps[-1]) + 1
    if options.band != WHOLE:
        options.band.require_in(span, options.covariate_terms)
    against_time = pairing.against_time and options.tempered
    return Setting(
        options,
        matched.size,
        lag,
        timeline.bare(),
        names,
        matched.even,
        against_time,
        pairing.cautions,
    )
