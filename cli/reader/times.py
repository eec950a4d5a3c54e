"""Which columns tell the time, and the index that they make."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.cli.reader import dates, patterns
from critcorr.cli.reader.cells import Cells, stored_numbers
from critcorr.cli.reader.numbers import loosely
from critcorr.cli.reader.patterns import matches
from critcorr.cli.reader.settings import InputError, Notes, Settings
from critcorr.inputs.times import spellings, words
from critcorr.inputs.times.ages import is_age
from critcorr.inputs.times.dates import CODED_YEARS
from critcorr.inputs.times.spacing import spacing
from critcorr.inputs.times.spellings import MONTH_NAME, month_numbers
from critcorr.inputs.times.words import MONTH, QUARTER, YEAR

_TIME = rf"{YEAR}|{words.DAY}|{MONTH}|t|time|timestamp|.*date|datum|week|step|index|obs|period"
_COUNTER = r"|id|row|no\.?|#|unnamed: 0"
_MOSTLY = 0.8  # Of the rows. The others may be spoiled, and are then refused by their line.
_LEADING = 5  # Columns among which a date in digits is sought, after a station's number and such.
_TIME_TYPES = [kind.id for kind in (pa.timestamp("s"), pa.date32(), pa.date64())]
_SERIALS, _SERIAL_ORIGIN = (61, 73_415), "1899-12-30"  # A spreadsheet's days, March 1900 to 2100.


def _mostly(flags: np.ndarray) -> bool:
    return bool(len(flags) and flags.mean() >= _MOSTLY)


def whole_in(values: np.ndarray, low: int, high: int) -> bool:
    """Whether most values are whole numbers in a range."""
    return _mostly((values >= low) & (values <= high) & (np.floor(values) == values))


def named(cells: Cells, pattern: str) -> int | None:
    """Return the first column that any header row calls by such a name."""
    wanted = re.compile(pattern, re.IGNORECASE)
    return next((k for k, own in enumerate(cells.aliases) if any(map(wanted.fullmatch, own))), None)


def _ordered(values: np.ndarray) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def counts(values: np.ndarray) -> bool:
    """Whether numbers rise or fall in even steps, allowing for a few holes."""
    values = values[np.isfinite(values)]
    if len(values) < 3 or not _ordered(values) or not np.diff(values).all():
        return False
    steps, _ = spacing(np.sort(values))
    return steps is not None and steps[-1] < 1.2 * len(values)


def is_row_counter(cells: Cells, column: int) -> bool:
    """Whether a column is the row numbers that pandas or R write."""
    plain = re.fullmatch(_COUNTER, cells.names[column], re.IGNORECASE)
    return bool(plain) and counts(loosely(cells.column(column))[np.argsort(cells.lines, axis=None)])


def _years(cells: Cells, column: int) -> np.ndarray:
    """Return a column of years, each carried down over the empty fields below it."""
    years = loosely(cells.column(column))
    blank = np.isnan(years).any() and matches(cells.column(column), '"?')
    return years[np.maximum.accumulate(np.where(blank, 0, np.arange(len(years))))]


def _months(column: pa.Array) -> np.ndarray:
    numbers = stored_numbers(column)
    return month_numbers(patterns.as_text(column)) if np.isnan(numbers).any() else numbers


def _repeat(*columns: np.ndarray) -> bool:
    """Whether some row has the values of the row before."""
    return bool(np.all([np.diff(values) == 0 for values in columns], axis=0).any())


def _calendar_columns(cells: Cells) -> list[int] | None:
    """Return the columns of the year, the month and any finer parts, known by name or by value."""
    year, month = named(cells, YEAR), named(cells, f"{MONTH}|{QUARTER}|period")
    finer = [named(cells, name) for name in (words.DAY, words.HOUR, words.MINUTE)]
    if year is None and len(cells.names) > 2 and not any(cells.names[:2]):
        year, month = (0, 1) if whole_in(_years(cells, 0), *CODED_YEARS) else (1, 0)
        spare = len(cells.names) > 3 and not cells.names[2]
        finer = [2 if spare and whole_in(loosely(cells.column(2)), 1, 31) else None]
        if not (whole_in(_years(cells, year), *CODED_YEARS) and _repeat(_years(cells, year))):
            return None
    elif year is not None and month is None:  # A column of month or season names needs no name.
        near = [k for k in (year + 1, year - 1) if 0 <= k < len(cells.names)]
        month = next((k for k in near if _mostly(matches(cells.column(k), MONTH_NAME, True))), None)
    if year is None or month is None:
        return None
    if not whole_in(months := _months(cells.column(month)), 1, 12):
        return None
    columns, values = [year, month], [_years(cells, year), months]
    for column in finer:
        if column is None or not _repeat(*values):
            break
        columns.append(column)
        values.append(loosely(cells.column(column)))
    return columns


def _is_coded(cells: Cells, column: int) -> bool:
    """Whether a column is dates such as 20010315, which few other numbers could all spell."""
    sample = loosely(cells.sample.column(column))
    long = whole_in(sample, 10**5, 10**10) and len(np.unique(sample)) > _LEADING
    return bool(long and dates.coded(cells.column(column)))


def time_columns(cells: Cells) -> list[int] | None:
    """Return the columns that tell the time, if there are any."""
    if columns := _calendar_columns(cells):
        return columns
    bare, sample = f"{MONTH_NAME}|q[1-4]", cells.sample
    dated, clocks = (
        cells.shares(partial(matches, pattern=p, ignore_case=True)) >= _MOSTLY
        for p in (f"{patterns.DATE}|{bare}", spellings.CLOCK)
    )
    for k in range(len(dated)):
        column = sample.column(k)
        if column.type.id in _TIME_TYPES or (dated[k] and not matches(column, bare, True).all()):
            return [k, k + 1] if k + 1 < len(dated) and clocks[k + 1] else [k]
        if k < _LEADING < len(sample) and len(dated) > 1 and _is_coded(cells, k):
            return [k]
    if len(cells.names) == 1:
        return None
    for k, name in enumerate(cells.names):
        if not (is_age(name) or any(re.fullmatch(_TIME, own, re.I) for own in cells.aliases[k])):
            continue
        values = loosely(cells.column(k))
        if not _mostly(~np.isnan(values)):
            if re.search("date|datum|time", name, re.IGNORECASE):
                return [k]  # An unknown spelling, which must not pass for a label.
        elif (
            _ordered(values)
            or counts(np.sort(values))
            or re.fullmatch(f"{YEAR}|.*date|time", name.lower())
            or (is_age(name) and _mostly(np.diff(values) > 0))
        ):
            return [k]
    first, counter = cells.column(0), re.fullmatch(_COUNTER, cells.names[0], re.IGNORECASE)
    values = loosely(first)
    years = _mostly((values >= 1000) & (values < 3000))
    if (counter or years) and _ordered(values) and dates.coded(first):
        return [0]
    return [0] if (counter or whole_in(values, *CODED_YEARS)) and counts(values) else None


def _of_parts(cells: Cells, columns: list[int], notes: Notes) -> tuple[pd.Index, np.ndarray]:
    year, text = _years(cells, columns[0]), cells.text(columns[1])
    month = _months(cells.column(columns[1]))
    if re.fullmatch(QUARTER, cells.names[columns[1]], re.I) or matches(text, "(?i)q[1-4]").all():
        month = 3 * month - 2
    # A winter that is listed after its year's autumn has its middle in the next year.
    late = (month[1:] == 1) & (month[:-1] == 10) & (np.diff(year) == 0)
    if late.any() and matches(text, "|".join(words.SEASONS), True).all():
        year = year + (month == 1)
    return dates.of_parts(notes, year, month, *(loosely(cells.column(k)) for k in columns[2:5]))


def _stored_times(column: pa.Array) -> pd.Index | None:
    """Return a column that is stored as dates or periods."""
    column = pc.struct_field(column, "time") if pa.types.is_struct(column.type) else column
    if column.null_count or not (column.type.id in _TIME_TYPES or "period" in str(column.type)):
        return None
    return pd.Index(column.to_pandas(date_as_object=False))


def _at_times_of_day(cells: Cells, columns: list[int], settings: Settings) -> pd.Index | None:
    """Return days that are stored as dates or in digits, at the times in a second column."""
    days, column = _stored_times(first := cells.column(columns[0])), cells.column(columns[1])
    if days is None and not settings.date_format and (parts := dates.coded(first)):
        days = spellings.index_of(parts)[0]
    if not isinstance(days, pd.DatetimeIndex) or days.tz is not None:
        return None
    if pa.types.is_time(column.type):
        column = column.cast(pa.time64("ns")).view(pa.duration("ns"))
    if pa.types.is_duration(column.type):
        clock = pd.TimedeltaIndex(column.to_pandas())
    elif _mostly(matches(column, spellings.CLOCK, ignore_case=True)):
        clock = pd.to_timedelta(spellings.times_of_day(patterns.as_text(column)), "us")
    elif re.fullmatch(words.HOUR, cells.names[columns[1]], re.IGNORECASE):
        hours = loosely(column)
        clock = pd.to_timedelta(np.where((hours >= 0) & (hours <= 24), hours, np.nan), "h")
    else:
        return None
    return days.normalize().as_unit("us") + clock.as_unit("us")


def _of_serials(values: np.ndarray, name: str, notes: Notes) -> pd.Index | None:
    """Return a spreadsheet's count of days as dates. Small counts may be years or mere steps."""
    low, high = _SERIALS
    dated = re.search("(?<![a-z])(date|datum|month)$", name, re.IGNORECASE)
    if not (dated and low <= values.min() and 10**4 < values.max() <= high):
        return None
    notes.tell(f"{name!r} was read as a spreadsheet's dates, in days since {_SERIAL_ORIGIN}")
    seconds = np.round(values * 86_400).astype(int)
    return pd.DatetimeIndex(np.datetime64(_SERIAL_ORIGIN, "s") + seconds)


def read_times(cells: Cells, columns: list[int], settings: Settings, notes: Notes) -> pd.Index:
    """Return each row's time. Numbers keep their column's name, which tells ages from years."""
    column, name = cells.column(columns[0]), cells.names[columns[0]]
    if len(columns) == 1 and (found := _stored_times(column)) is not None:
        return found
    if len(columns) == 2 and (index := _at_times_of_day(cells, columns, settings)) is not None:
        real = index.notna()
    elif len(columns) > 1 and not _mostly(matches(cells.column(columns[1]), ".*:.*")):
        index, real = _of_parts(cells, columns, notes)
    else:
        given = cells.joined(columns[:2])
        form = settings.date_format, "date_format" in settings.shared
        line = partial(cells.line, column=columns[0])
        if not is_age(name) and (found := dates.read_dates(given, *form, line, notes)) is not None:
            return found
        values = loosely(column)
        if (found := _of_serials(values, name, notes)) is not None:
            return found
        if re.fullmatch(YEAR, name, re.IGNORECASE) and (np.abs(np.diff(values)) == 99).any():
            values = dates.with_centuries(values, notes)
        real = np.isfinite(values)
        whole = real.all() and not (values % 1).any() and np.abs(values).max() < 2**53
        index = pd.Index(values.astype(np.int64) if whole else values, name=name or None)
    if not real.all():
        row = int(real.argmin())
        said = " ".join(cells.text(k)[row].as_py() for k in columns)
        raise InputError(
            f"line {cells.line(row)}: {said!r} is not a time; mend it, or use --time or --no-time"
        )
    return index
