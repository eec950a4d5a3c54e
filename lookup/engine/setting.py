"""The setting of a test: its options and how its series are paired, checked against each other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from critcorr.aliases import Index
from critcorr.cautions import Caution
from critcorr.engine.measuring import ranked
from critcorr.engine.options import Options
from critcorr.inputs.given import Pairing
from critcorr.inputs.times.timeline import Timeline
from critcorr.series.bands import WHOLE
from critcorr.series.terms import SINGLE, Terms


class PairNames(NamedTuple):
    """Pair k is the column `x[left[k]]` with the column `y[right[k]]`."""

    x: Index
    y: Index
    left: np.ndarray
    right: np.ndarray


class Setting(NamedTuple):
    """What cautions and summaries need to know besides the outcome."""

    options: Options
    length: int  # Times that the series share, complete or not.
    lag: int
    timeline: Timeline
    covariate_columns: tuple[str, ...]  # The name of the covariate that each is, or is a dummy of.
    even: bool  # Whether the times are evenly spaced, but for holes.
    against_time: bool  # Whether x or y is the uneven times themselves.
    cautions: tuple[Caution, ...]  # Those that were raised in pairing the series.
    unshared: int  # Rows that only x or only y has, where they are paired row for row.
    names: tuple[str | None, str | None] = (None, None)  # Those that x and y have.
    columns: "Index | PairNames | None" = None  # The names of a batch's pairs.
    sampled: bool = False  # Whether the checks ran by default, and so must not cry wolf.
    is_map: bool = False  # In a map, a series with no values at all is land, and no fault.
    noun: str = "pairs"  # What a batch consists of.

    @property
    def pair_names(self) -> PairNames:
        """The columns of each pair, where those of frames were crossed."""
        assert isinstance(self.columns, PairNames)
        return self.columns

    @property
    def step(self) -> str:
        """What one step is, in words."""
        return self.timeline.step

    @property
    def covariates(self) -> tuple[str, ...]:
        """The name of each covariate."""
        return tuple(dict.fromkeys(self.covariate_columns))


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
    matched = pairing.timeline.matched(0)
    each = zip(pairing.placed_covariates(), matched.rows[2:], strict=False)
    values = np.array([v[rows] for v, rows in each], float)
    for name, covariate in zip(pairing.names, values, strict=True):
        if np.isinf(covariate).any() or (len(covariate) and np.isnan(covariate).all()):
            raise ValueError(f"{name} has infinite values, or no values at the times of x and y")
    complete = np.flatnonzero(~np.isnan(values).any(axis=0))
    if len(complete) >= options.shortest:  # If not, the test says so itself.
        times = complete if matched.clock is None else matched.clock[complete]
        require_distinct(pairing.names, values[:, complete], times, options)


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
        _require_usable_covariates(pairing, options)
    span = matched.size if matched.steps is None else int(matched.steps[-1]) + 1
    if options.band != WHOLE:
        options.band.require_in(span, options.covariate_terms)
    against_time = pairing.against_time and options.tempered
    rows = sum(len(place.positions) for place in timeline.series[:2])
    return Setting(
        options,
        matched.size,
        lag,
        timeline.bare(),
        pairing.names,
        matched.even,
        against_time,
        pairing.cautions,
        0 if timeline.averaged else rows - 2 * matched.size,
    )
