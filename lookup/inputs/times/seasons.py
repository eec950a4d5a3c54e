"""`months=`: one mean a year, over some of its months."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeGuard

import numpy as np
import pandas as pd

from critcorr.aliases import Months
from critcorr.arguments import at_most
from critcorr.cautions import AlignmentWarning, warn
from critcorr.inputs.times import words
from critcorr.inputs.times.axis import Axis, Unit, as_years
from critcorr.inputs.times.dates import EPOCH
from critcorr.inputs.times.intervals import (
    YEAR,
    Intervals,
    how_to_state,
    intervals,
    may_be_midnights,
    refuse_stamps,
    starts_months,
    years_of,
)
from critcorr.inputs.times.means import Members, members, sums
from critcorr.messages import either, option

# Months in their order, counted from January of the year in which they end: DJF is (-1, 0, 1).
Season = tuple[int, ...]
_FORMS = "initials such as 'DJF', a span such as 'Nov-Mar', or numbers such as (12, 1, 2)"


def month_of(value: object) -> int | None:
    """Return the number of one month, given that or its name."""
    if isinstance(value, str):
        word = value.strip().lower()
        names = (k for k, full in enumerate(words.MONTH_NAMES, 1) if full.lower().startswith(word))
        if word.isdecimal():
            return month_of(int(word))
        return next(names, None) if word[2:] else None  # Fewer letters may be initials.
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        return None
    return int(value) if 1 <= value <= YEAR else None


def _listed(value: object) -> list[int | None]:
    """Return the months that a value names, with None for whatever is no month."""
    if not isinstance(value, str):
        return list(
            map(month_of, at_most("months", value, YEAR) if np.iterable(value) else [value])
        )
    word = value.strip().lower()
    if month_of(word) is None and len(ends := re.split("[-\u2013]", word)) == 2:
        first, last = map(month_of, ends)
        length = first and last and (last - first) % YEAR + 1
    else:
        starts = [k for k in range(YEAR) if (words.INITIALS * 2).startswith(word, k)]
        first, length = (starts[0] + 1, len(word)) if len(starts) == 1 else (None, None)
    if first and length:
        return [(first + k - 1) % YEAR + 1 for k in range(length)]
    return [month_of(each) for each in word.split(",")]


def _season(value: object) -> Season:
    listed = _listed(value)
    months = [month for month in listed if month]
    if not months or len(set(months)) < len(listed):
        raise ValueError(
            option("months") + f" must be {_FORMS}, with no month twice, not {value!r}"
        )
    # Months that run on without a break do so in any order. Others start with the first given.
    firsts = [month for month in months if (month - 2) % YEAR + 1 not in months]
    first = firsts[0] if len(firsts) == 1 else months[0]
    places = sorted(first - 1 + (month - first) % YEAR for month in months)
    return tuple(place - places[-1] // YEAR * YEAR for place in places)


def _are_two(months: Months) -> TypeGuard[Sequence[object]]:
    return isinstance(months, list | tuple) and len(months) == 2 and all(map(np.iterable, months))


def checked(months: Months) -> tuple[Season, Season]:
    """Return the season of x and that of y."""
    if not _are_two(months):
        return _season(months), _season(months)
    first, second = map(_season, months)
    if first != second and all(map(month_of, months)):  # As numbers, they would be one season.
        a, b = format_season(first), format_season(second)
        warn(
            f"x was taken in {a} and y in {b}. For one season of both series, pass "
            + option("months", f"{a},{b}")
            + ", or for all the months from one to the other, "
            + option("months", f"{a}-{b}"),
            AlignmentWarning,
        )
    return first, second


def differ(months: Months) -> bool:
    """Whether `months` gives x and y different seasons."""
    return _are_two(months) and _season(months[0]) != _season(months[1])


def format_season(season: Season) -> str:
    """Return a season in words."""
    names = [words.MONTH_NAMES[place] for place in season]
    unbroken = 2 < len(season) == season[-1] - season[0] + 1
    return f"{names[0]} to {names[-1]}" if unbroken else " and ".join(names)


class Yearly(NamedTuple):
    """A series as one value a year."""

    years: pd.Index
    read: Callable[[np.ndarray], np.ndarray]  # From the user's values to those.
    used: np.ndarray  # The user's rows that go in.
    note: str


def _means(values: np.ndarray, months: Members, length: int) -> np.ndarray:
    """Return the mean over each run of so many months, or NaN if one of them is incomplete."""
    total, count = (v.reshape(*v.shape[:-1], -1, length) for v in sums(values, months))
    whole = (count >= months.least.reshape(-1, length)).all(axis=-1)
    return np.where(whole, total.sum(axis=-1) / np.maximum(count.sum(axis=-1), 1), np.nan)


def _of_periods(name: str, axis: Axis, periods: Intervals, months: np.ndarray) -> Members:
    """Return the value that covers each month. A period must lie wholly in the season, or out."""
    opens = months[~np.isin(months - 1, months) | (np.arange(len(months)) == 0)]
    closes = months[~np.isin(months + 1, months)] + 1
    if not np.isin(np.r_[opens, closes] % YEAR, np.r_[periods.start, periods.end] % YEAR).all():
        raise ValueError(
            f"{name} is {axis.frequency()}, and its periods do not make up those months. "
            f"{periods.rule}; choose months that are whole periods"
            + ("" if periods.stated else ". Or if that is wrong: " + how_to_state(name))
        )
    first = np.searchsorted(periods.end, months, side="right")
    covered = (first < len(periods.start)) & (
        periods.start[np.minimum(first, len(periods.end) - 1)] <= months
    )
    return Members(axis.rows, np.c_[first, first + covered], np.ones(len(months)), covered)


def yearly(name: str, axis: Axis, season: Season, present: np.ndarray | None) -> Yearly:
    """Return a series' means over a season. `present` marks the rows of one series with a value."""
    if (dated := as_years(axis)) is None:
        raise ValueError(
            option("months")
            + f" needs dates, and the index of {name} has none; "
            + either(
                "if it holds them as text, convert it with pd.to_datetime",
                "name their column with --time",
            )
        )
    axis, coarse = dated, dated.unit is Unit.MONTH and dated.step > 1
    assert axis.dates is not None
    # A yearly stamp at the start of the season's first month stands for that season.
    opens = starts_months(axis) and not ((axis.dates.month - season[0]) % YEAR).any()
    opens = opens and axis.step == YEAR and axis.labels.dtype.kind != "i" and axis.bounds is None
    # Any other could start its year or end it. Shorter periods show which by making up the season.
    unsure = axis.step == YEAR and starts_months(axis) and not opens and intervals(axis).ambiguous
    if axis.unit is Unit.MONTH and (unsure or may_be_midnights(axis)):
        refuse_stamps(name, axis)
    if coarse and axis.step >= YEAR:
        last = (axis.dates.month - season[0]) // YEAR if opens else years_of(axis)
        years = pd.Index(EPOCH + last, name="year")
        read = partial(np.take, indices=axis.rows, axis=-1)
        return Yearly(years, read, axis.rows, f"{name} is yearly, and was left as it is")

    first, last = axis.dates.month[[0, -1]] // YEAR
    januaries = YEAR * np.arange(first - 1, last + 2)
    months = (januaries[:, None] + season).ravel()
    if coarse:
        found = _of_periods(name, axis, intervals(axis), months)
    else:
        found = members(axis, Unit.MONTH, Intervals(months, months + 1, ""))
    counts, spanned = (v.reshape(-1, len(season)) for v in (np.diff(found.bounds), found.spanned))
    kept = np.flatnonzero(spanned.all(axis=1) & counts.all(axis=1))
    if not len(kept):
        raise ValueError(f"{name} has no complete season of {format_season(season)}")
    span = np.arange(kept[0], kept[-1] + 1)
    found = found.only((len(season) * span[:, None] + np.arange(len(season))).ravel())
    read = partial(_means, months=found, length=len(season))
    marks = np.ones(len(axis.labels), bool) if present is None else present
    whole = np.count_nonzero(~np.isnan(read(np.where(marks, 0, np.nan))))
    begun = counts.sum(axis=1) > 0
    begun[span] = True
    message = (
        f"{name} has {whole:,} means over {format_season(season)}, and {begun.sum() - whole:,} "
        "incomplete season(s) were dropped"
    )
    used = axis.rows[np.concatenate([np.arange(*ends) for ends in found.bounds])]
    return Yearly(pd.Index(EPOCH + januaries[span] // YEAR, name="year"), read, used, message)
