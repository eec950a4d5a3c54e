"""An index of several levels: the parts of a date, in any order, or else a panel."""

import re

import numpy as np
import pandas as pd

from critcorr.cautions import AlignmentWarning, warn
from critcorr.inputs.times import words
from critcorr.inputs.times.dates import CODED_YEARS, DAY, Dates, dates_of
from critcorr.inputs.times.parts import local_times, naive_index, part_named

_UNNAMED = ("month", "day", "hour", "minute")  # What follows the year, if no names say.
_QUARTERS, _MONTHS = 4, set(range(1, 13))
# How many parts a period of the calendar has, as a model's year has 12 months. Only these sizes
# tell nameless counters such as (year, month) from a panel's (entity, step).
_CALENDAR_CYCLES = {4, 7, 12, 24, 31, 52, 53, 60, 360, 365, 366}


def _whole_numbers(level: pd.Index) -> np.ndarray | None:
    """Return a level as whole numbers. Names of months count as such."""
    codes, distinct = pd.factorize(level)
    numbers = pd.to_numeric(
        [(words.month_number(v) or v.lstrip("Qq")) if isinstance(v, str) else v for v in distinct],
        errors="coerce",
    )
    return None if (numbers % 1 != 0).any() else numbers.astype(np.int64)[codes]


def _are_years(values: np.ndarray | None) -> bool:
    low, high = CODED_YEARS
    return values is not None and bool(low <= values.min() <= values.max() <= high)


def _parts(name: str, levels: list[pd.Index]) -> dict[str, np.ndarray] | None:
    """Return the part of a date that each level is, known by its name or else by its values."""
    named, values = [part_named(v.name) for v in levels], [_whole_numbers(v) for v in levels]
    years = [k for k, v in enumerate(values) if named[k] == "year"] or [
        k for k, v in enumerate(values) if _are_years(v)
    ]
    if len(years) != 1:
        return None
    (year,) = years
    parts: dict[str, np.ndarray] = {}
    for k, (level, numbers) in enumerate(zip(levels, values, strict=True)):
        if numbers is None:
            return None
        part, distinct = "year" if k == year else named[k], set(numbers.tolist())
        # groupby([index.year, index.month]) gives its levels one name, or none.
        nameless = level.name in (None, levels[year].name) or level.dtype.kind not in "iuf"
        if not part and nameless and (k > year or distinct == _MONTHS):
            part = next((each for each in _UNNAMED if each not in (*parts, *named)), None)
            part = "quarter" if len(levels) == 2 and max(distinct) == _QUARTERS else part
        elif not part and (year, len(levels)) == (0, 2) and distinct == _MONTHS:
            warn(f"the level {level.name!r} of {name} was taken as the month", AlignmentWarning)
            part = "month"
        if part is None or part in parts:
            return None
        parts[part] = numbers
    return parts


def _dated(name: str, levels: list[pd.Index]) -> pd.Index | None:
    """Return the local times that some levels spell: a date's parts, or a date and hour."""
    days: list[Dates | None] = [None if v.dtype.kind in "iuf" else dates_of(v) for v in levels]
    if day := next(filter(None, days), None):
        rest = (level for level, dates in zip(levels, days, strict=True) if dates is not day)
        parts = {"date": day.serial * DAY + day.clock}
        for level in rest:
            part, numbers = part_named(level.name), _whole_numbers(level)
            if part not in ("hour", "minute") or numbers is None:
                return None
            parts[part] = numbers
    elif not (parts := _parts(name, levels) or {}):
        return None
    local, real = local_times(parts)
    return naive_index(local, parts) if real.all() else None


def _timeliness(level: pd.Index) -> tuple[bool, bool, bool, int]:
    """Rank a level by how much it looks like time."""
    numeric = level.dtype.kind in "iufm"
    named = part_named(level.name) or re.search("time|date|^t$", str(level.name), re.IGNORECASE)
    dated = dates_of(level) is not None or (numeric and _are_years(_whole_numbers(level)))
    return dated, bool(named), numeric, level.nunique()


def flattened(name: str, index: pd.MultiIndex) -> pd.Index:
    """Return the times of an index of several levels, if it has any. A panel is refused."""
    every = [index.get_level_values(k) for k in range(index.nlevels)]
    if any(level.hasnans for level in every):
        raise ValueError(f"the index of {name} has missing labels; drop or mend those rows")
    time = max(range(index.nlevels), key=lambda k: _timeliness(every[k]))
    # A level with one value is the one entity that was chosen, unless it is part of a date.
    kept = [k for k, v in enumerate(every) if v.nunique() > 1 or any(_timeliness(v)[:2])]
    if len(kept) > 1 and (times := _dated(name, [every[k] for k in kept])) is not None:
        return times
    if len(kept) < 2:
        return every[time]
    dated, named, numeric, _ = _timeliness(every[time])
    counters = all(v.name is None and v.dtype.kind in "iuf" for v in every)
    cyclic = counters and all(every[k].nunique() in _CALENDAR_CYCLES for k in kept[1:])
    if not (dated or named) and (cyclic or not numeric):
        return index  # Nothing says that it is a panel: as labels, its rows come in one order.
    entities = [k for k in kept if k != time and not part_named(every[k].name)] or kept[:1]
    if every[time].is_unique and all(
        np.count_nonzero(every[k][1:] != every[k][:-1]) >= every[k].nunique() for k in entities
    ):
        return every[time]  # The other levels only describe each time.
    which = [k if every[k].name is None else every[k].name for k in entities]
    raise ValueError(
        f"{name} is a panel, with a series for each of the levels {which}; end to end they would "
        f"be tested as one. Test each by itself, with .unstack({which}) on both Series, or choose "
        "one with .xs(). If the levels are parts of a date, name them year, month and day; "
        "if they only count the rows of one series, drop them with .reset_index(drop=True)"
    )
