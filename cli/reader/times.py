"""Which columns tell the time, and the index that they make."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from critcorr.cli.reader.dates import CLOCK, MONTHS, looks_like_time, parse_dates
from critcorr.cli.reader.layout import Cells
from critcorr.cli.reader.numbers import present
from critcorr.cli.reader.settings import InputError, Settings
from critcorr.inputs.spacing import spacing

_YEAR, _MONTH = r"years?|yr|yyyy|jahr|ann[ée]e|a[nñ]o", r"months?|mon?|mm|mn|monat|mois|mes"
_DAY, _QUARTER = r"days?|dd|dy|tag|jour", r"quarter|qtr"
_TIME = rf"{_YEAR}|{_DAY}|{_MONTH}|t|time|timestamp|.*date|datum|week|step|index|obs|period|age"
_COUNTER = r"|id|row|no\.?|#|unnamed: 0"


def _numbers(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column.str.replace(",", "."), errors="coerce")


def _month_numbers(column: pd.Series) -> pd.Series:
    named = column.str[:3].str.lower().map({month: k + 1 for k, month in enumerate(MONTHS)})
    return named.fillna(_numbers(column.str.lstrip("MmQq")))


def _mostly(flags: pd.Series) -> bool:
    return bool(flags.mean() >= 0.8)


def _whole_in(values: pd.Series, low: int, high: int) -> bool:
    return _mostly(values.between(low, high) & (values % 1 == 0))


def _named(cells: Cells, pattern: str) -> int | None:
    found = (i for i, name in enumerate(cells.names) if re.fullmatch(pattern, name, re.IGNORECASE))
    return next(found, None)


def _counts(values: pd.Series) -> bool:
    """Whether numbers rise or fall in even steps, allowing for a few holes."""
    values = values.dropna()
    if len(values) < 3 or not values.is_unique:
        return False
    steps, _ = spacing(pd.Index(values).sort_values())
    ordered = values.is_monotonic_increasing or values.is_monotonic_decreasing
    return ordered and steps is not None and steps[-1] < 1.2 * len(values)


def is_row_counter(cells: Cells, column: int) -> bool:
    """Whether a column is the row numbers that pandas or R write."""
    named = re.fullmatch(_COUNTER, cells.names[column], re.IGNORECASE)
    return bool(named) and _counts(_numbers(cells.rows[column]).sort_index())


def month_columns(cells: Cells) -> tuple[int, list[int]] | None:
    """Return the year's column and the twelve months', if the file has a row to a year."""
    year, width = _named(cells, _YEAR) or 0, len(cells.names)
    years = _numbers(cells.rows[year])
    if width < 13 or not _whole_in(years, 1, 9999):
        return None
    labels = _month_numbers(pd.Series(cells.names, dtype=str)).tolist()
    if all(labels.count(month) == 1 for month in range(1, 13)):
        return year, [labels.index(month) for month in range(1, 13)]
    if not any(cells.names) and width <= 14 and _whole_in(years, 1000, 2999) and _counts(years):
        return 0, list(range(1, 13))
    return None


def _calendar_columns(cells: Cells) -> list[int] | None:
    """Return year, month and perhaps day columns, known by name or, if unnamed, by their values."""
    rows, names = cells.rows, cells.names
    year, month = _named(cells, _YEAR), _named(cells, f"{_MONTH}|{_QUARTER}")
    if year is not None and month is not None and _whole_in(_month_numbers(rows[month]), 1, 12):
        day = _named(cells, _DAY)
        daily = day is not None and rows.duplicated([year, month]).any()
        return [year, month, day] if day is not None and daily else [year, month]
    if len(names) < 3 or names[0] or names[1]:
        return None
    years = _numbers(rows[0])
    if years.is_unique or not (
        _whole_in(years, 1000, 2999) and _whole_in(_month_numbers(rows[1]), 1, 12)
    ):
        return None
    daily = rows.duplicated([0, 1]).any() and _whole_in(_numbers(rows[2]), 1, 31)
    return [0, 1, 2] if daily else [0, 1]


def _single_column(cells: Cells) -> list[int] | None:
    rows, names = cells.rows, cells.names
    sample = rows.iloc[:: max(1, len(rows) // 100)]
    for i in rows:
        if _mostly(sample[i].map(looks_like_time)):
            hours = i + 1 in rows and _mostly(sample[i + 1].str.fullmatch(CLOCK, case=False))
            return [i, i + 1] if hours else [i]
    if len(names) == 1:
        return None
    for i, name in enumerate(names):
        if re.fullmatch(_TIME, name, re.IGNORECASE):
            values = _numbers(rows[i])
            ordered = values.is_monotonic_increasing or values.is_monotonic_decreasing
            if not _mostly(values.notna()):
                if re.search("date|datum|time", name, re.IGNORECASE):
                    return [i]  # An unknown spelling, which must not pass for a label.
            elif (
                ordered
                or _counts(values.sort_values())
                or re.fullmatch(f"{_YEAR}|.*date|time", name.lower())
            ):
                return [i]
    values = _numbers(rows[0])
    counter = re.fullmatch(_COUNTER, names[0], re.IGNORECASE)
    years = _whole_in(values, 1000, 2999)
    return (
        [0]
        if (counter and _is_compact_date(rows[0])) or ((counter or years) and _counts(values))
        else None
    )


def _is_compact_date(column: pd.Series) -> bool:
    return bool(column.str.fullmatch(r"[12]\d{3}(0[1-9]|1[0-2])([0-3]\d)?").all())


def _times(cells: Cells, columns: list[int], settings: Settings, notes: list[str]) -> pd.Series:
    first, *others = (cells.rows[i] for i in columns)
    if others and not _mostly(others[0].str.contains(":")):
        month = _month_numbers(others[0])
        if re.fullmatch(_QUARTER, cells.names[columns[1]], re.IGNORECASE):
            month = 3 * month - 2
        day = _numbers(others[1]) if len(others) > 1 else 1
        parts = pd.DataFrame({"year": _numbers(first), "month": month, "day": day})
        return pd.to_datetime(parts.where(parts % 1 == 0), errors="coerce")
    text = first + " " + others[0] if others else first
    values = _numbers(text)
    if settings.date_format or _is_compact_date(text) or not _mostly(values.notna()):
        return parse_dates(text, settings.date_format, notes)
    if values.between(1000, 2999).all() and abs(values.diff().abs().median() * 12 - 1) < 0.1:
        months = np.floor(values * 12 + 0.1)  # Decimal years, at a month's start or middle.
        return pd.to_datetime(
            pd.DataFrame({"year": months // 12, "month": months % 12 + 1, "day": 1})
        )
    return values


def time_columns(cells: Cells, settings: Settings, find: Callable[[str], int]) -> list[int] | None:
    """Return the columns that tell the time, if there are any."""
    if settings.no_time:
        return None
    if settings.time:
        return [find(name.strip()) for name in settings.time.split(",")]
    return _calendar_columns(cells) or _single_column(cells)


def read_times(cells: Cells, columns: list[int], settings: Settings, notes: list[str]) -> pd.Series:
    """Return each row's time by line, less blank rows and a footer such as a row of totals."""
    rows = cells.rows[np.any([present(cells.rows[i], settings) for i in cells.rows], axis=0)]
    end = len(rows)
    while end > 0.8 * len(rows) and not re.search(r"\d", rows[columns[0]].iloc[end - 1]):
        end -= 1
    if end < len(rows):
        notes.append(f"skipped {len(rows) - end} footer row(s) from line {rows.index[end]}")
    rows = rows.iloc[:end]
    times = _times(cells._replace(rows=rows), columns, settings, notes)
    for faulty, what in (
        (times.isna(), "is not a time"),
        (times.duplicated(), "is a repeated time"),
    ):
        if faulty.any():
            line = faulty.idxmax()
            raise InputError(
                f"line {line}: {' '.join(rows.loc[line, columns])!r} {what}; mend it, or use "
                "--time or --no-time"
            )
    return times


def frequency(index: pd.Index) -> tuple[pd.Index, str]:
    """Return a sorted index in the unit of its step, so that two files can meet, and its name."""
    if len(index) < 3:
        return index, "too short to tell"
    steps, step = spacing(index)
    if not isinstance(index, pd.DatetimeIndex):
        if step == 1 and 1000 <= index[0] <= 2999:
            return pd.Index(np.floor(index).astype(int)), "yearly"
        return index, "unevenly numbered" if steps is None else f"numbered in steps of {step:.4g}"
    typical = pd.Series(index).diff().quantile(0.25, interpolation="lower")
    days = typical / pd.Timedelta(days=1)
    for low, high, unit, name in ((28, 31, "M", "monthly"), (89, 92, "Q", "quarterly")):
        if low <= days <= high and index.to_period(unit).is_unique:
            return index.to_period(unit), name
    if 365 <= days <= 366 and index.year.is_unique:
        return index.year.astype(int), "yearly"
    if days in (1, 7) and index.normalize().is_unique:
        return index.normalize(), "daily" if days == 1 else "weekly"
    return index, f"every {typical}"
