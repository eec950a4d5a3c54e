"""Tables that are not one row a time and one column a series, and how they become that."""

import re
import shlex
from collections.abc import Sized

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.cli.reader import dates, patterns, times
from critcorr.cli.reader.cells import Cells
from critcorr.cli.reader.numbers import loosely
from critcorr.cli.reader.settings import InputError, Notes, Settings
from critcorr.inputs.times import spellings, words
from critcorr.inputs.times.dates import CODED_YEARS

_FEWEST_TIMES = 8  # Columns named by times. With fewer, no row could be tested as a series.
_NAMED_YEAR = r"^[A-Za-z]{0,2}_?(\d{4})(?: ?\[YR\d{4}\]|\.0)?$"  # As X1960, or 1960 [YR1960].
_FULL_YEARS = ({*range(1, 13)}, {1, 4, 7, 10})
_SHOWN, _MOST_YEARS = 4, 10**6


def _by_rows(cells: Cells, columns: Sized) -> np.ndarray:
    """Return the places of some columns' cells, as a table of their shape."""
    return np.arange(len(columns) * len(cells)).reshape(len(columns), -1).T


def by_years(cells: Cells, notes: Notes) -> tuple[Cells, pd.Index] | None:
    """Unfold a table with a row to a year and a column to a month, a season or a quarter."""
    year, width = times.named(cells, words.YEAR) or 0, len(cells.names)
    if width < 5 or len(cells) > _MOST_YEARS:
        return None
    labels = pa.array(cells.names)
    months = spellings.month_numbers(labels)
    months = np.where(patterns.matches(labels, "(?i)q[1-4]"), 3 * months - 2, months)
    seasonal = patterns.matches(labels, "|".join(words.SEASONS) + "|q[1-4]", ignore_case=True)
    years = loosely(cells.column(year))
    # Twelve months come before any seasons, which beside them are only summaries.
    kinds = [(~seasonal, _FULL_YEARS[0]), *((seasonal, full) for full in _FULL_YEARS)]
    each = [(np.flatnonzero(kind & (months >= 1) & (months <= 12)), full) for kind, full in kinds]
    chosen = next(
        (
            chosen_months
            for chosen_months, full in each
            if sorted(months[chosen_months]) == sorted(full)
        ),
        None,
    )
    unnamed = width in (13, 14) and not any(cells.names)
    if chosen is None and unnamed and times.counts(years) and times.whole_in(years, *CODED_YEARS):
        chosen, months = np.arange(1, 13), np.arange(width, dtype=float)
    if chosen is None or not times.whole_in(years, 0, 9999):
        return None
    times.read_times(cells, {"date": year}, Settings(), Notes())  # Refuses a bad year.
    month = np.tile(months[chosen], len(years))
    late = seasonal[chosen[-1]] and months[chosen[-1]] == 1  # A winter after its year's autumn.
    what = "12 months" if len(chosen) == 12 else "4 seasons"
    notes.tell(f"read as a year by {what} (--time COL reads the columns as series)")
    parts = {"year": np.repeat(years, len(chosen)) + late * (month == 1), "month": month}
    index = dates.index_of(parts, notes)[0]
    return cells.reshaped(chosen.tolist(), _by_rows(cells, chosen).reshape(-1, 1), [[]]), index


def in_rows(cells: Cells, settings: Settings, notes: Notes) -> tuple[Cells, pd.Index] | None:
    """Turn a table whose columns are named by times, so that each row becomes a series."""
    labels = pc.replace_substring_regex(pa.array(cells.names), _NAMED_YEAR, r"\1")
    timed = patterns.matches(labels, patterns.TIME_LABEL, ignore_case=True)
    if timed.sum() < _FEWEST_TIMES or 2 * timed.sum() < len(timed):
        return None
    forms = np.array([re.sub(r"\d+", "0", name) for name in cells.names])
    if np.isin(forms[~timed], forms[timed]).any():  # In v1 to v2000, v1990 is no year.
        return None
    header, text = max(cells.line(0) - 1, 1), labels.filter(timed)
    index = dates.read_dates(text, settings.date_format, True, lambda _: header, notes)
    if index is None:
        index = pd.Index(loosely(text).astype(int))
    others = [cells.text(k).to_pylist() for k in np.flatnonzero(~timed[: timed.argmax()]).tolist()]
    # The first column that tells the rows apart names them, and the others are aliases.
    names = max(others, key=lambda row_labels: len(set(row_labels)), default=[""] * len(cells))
    aliases = [
        [names[row], *(row_labels[row] for row_labels in others if row_labels[row])]
        for row in range(len(cells))
    ]
    notes.tell("read with a series in each row (--no-time reads the columns as series)")
    columns = np.flatnonzero(timed).tolist()
    return cells.reshaped(columns, _by_rows(cells, columns).T, aliases), index


def unwrapped(cells: Cells) -> Cells:
    """Return one series that was written across several columns, row after row."""
    columns = range(len(cells.names))
    there = np.column_stack([cells.column(k).is_valid() for k in columns])
    return cells.reshaped(columns, _by_rows(cells, columns)[there][:, None], [[]])


def _stacking_column(cells: Cells, index: pd.Index, taken: list[int]) -> int | None:
    """Return the column of labels that best tells rows of one time apart."""
    time = pd.factorize(index)[0].astype(np.int64)
    merits = {}
    for k in sorted({*range(min(len(cells.names), 20))} - {*taken}):
        labels = cells.text(k).dictionary_encode()
        text = not patterns.matches(labels.dictionary, patterns.NUMBER).all()
        if not 1 < len(labels.dictionary) <= len(cells) / (2 if text else _FEWEST_TIMES):
            continue
        if not (text or cells.names[k]) and k > min(taken, default=k):
            continue  # Nameless numbers after the time are more likely further parts of it.
        distinct = len(np.unique(time * len(labels.dictionary) + labels.indices.to_numpy()))
        if distinct >= 1.5 * (time.max() + 1) and (text or distinct == len(cells)):
            merits[k] = distinct == len(cells), text, distinct
    return max(merits, key=lambda k: merits[k], default=None)


def _choosing(cells: Cells, index: pd.Index, taken: list[int], column: int | None) -> str | None:
    """Return the options that leave one row for each time, or None if there are none."""
    flags = []
    while column is not None:
        first = (text := cells.text(column))[0].as_py()
        flags.append("--where " + shlex.quote(f"{cells.names[column] or column + 1}={first}"))
        kept = pc.equal(text, first).to_numpy(False)
        if (index := index[kept]).is_unique:
            return " ".join(flags)
        column = _stacking_column(cells := cells.rows(kept), index, taken)
    return None


def unstacked(
    cells: Cells, index: pd.Index, taken: list[int], series: list[int], notes: Notes
) -> tuple[Cells, pd.Index, str] | None:
    """Spread a long table, with a column of labels and one of values, into a column a label.

    Returns the labels' column name too. With several columns of values, it asks for --where.
    """
    if (column := _stacking_column(cells, index, taken)) is None:
        return None
    name, coded = cells.names[column] or str(column + 1), cells.text(column).dictionary_encode()
    labels, label = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    time, each = pd.factorize(index)
    values = [k for k in series if k != column]
    values = [k for k in values if re.fullmatch("(?i)(obs_?)?value", cells.names[k])] or values
    if len(values) != 1 or len(np.unique(time * len(labels) + label)) < len(cells):
        if (advice := _choosing(cells, index, taken, column)) is None:
            return None
        raise InputError(
            f"its times repeat, once for each {name!r} ({', '.join(labels[:_SHOWN])}"
            f"{', ...' if len(labels) > _SHOWN else ''}); choose one, as in {advice}"
        )
    places = np.full((len(each), len(labels)), -1)
    places[time, label] = np.arange(len(cells))
    notes.tell(f"read in long format, with a series for each {name!r}")
    return (
        cells.reshaped(values, places, [[heading] for heading in labels]),
        each.rename(index.name),
        name,
    )
