"""Which columns tell the time, and the index that they make."""

import re
from collections.abc import Collection
from dataclasses import replace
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
from critcorr.inputs.times import parts, spellings, words
from critcorr.inputs.times.ages import is_age
from critcorr.inputs.times.dates import CODED_YEARS
from critcorr.inputs.times.parts import Parts
from critcorr.inputs.times.spacing import spacing
from critcorr.inputs.times.spellings import MONTH_NAME, month_numbers
from critcorr.inputs.times.words import MONTH, YEAR

_TIME = rf"{YEAR}|{words.DAY}|{MONTH}|t|time|timestamp|.*date|datum|week|step|index|obs|period"
_TIMELY = rf"{YEAR}|time|timestamp|date|datum|period"  # As words within a name.
_GROUPED_YEAR = f"[12](?:[,.]|{patterns.GROUPING})[0-9]{{3}}"  # Formatted as a number: 1,985.
_FEWEST_TIMES = 8  # A column with fewer distinct values times no series that could be tested.
_COUNTER = r"|id|row|no\.?|#|unnamed: 0"
_MOSTLY = 0.8  # Of the rows. The others may be spoiled, and are then refused by their line.
_LEADING = 5  # Columns among which a nameless year is sought, after a station's number and such.
_MOST_SEARCHED = 50  # Columns among which the parts of a time are sought.
_COMPARED = 10**5  # Rows that show whether a time needs finer parts. A later repeat is refused.
# The parts that may come after each, the likeliest first; and those that need no name.
_FOLLOWING = {
    "year": ("month", "quarter", "day of year", "day", "week"),
    "month": ("day",),
    **dict.fromkeys(("date", "day", "day of year"), ("clock", "hour")),
    "hour": ("minute",),
    "minute": ("second",),
}
_NAMELESS = ("month", "day of year", "day", "hour", "minute")
_TIME_TYPES = [kind.id for kind in (pa.timestamp("s"), pa.date32(), pa.date64())]
_MILLISECONDS = 10**10  # From four months after 1970, or before. As seconds it is past 2280.
_SERIALS, _SERIAL_ORIGIN = (61, 73_415), "1899-12-30"  # A spreadsheet's days, March 1900 to 2100.


def _mostly(flags: np.ndarray) -> bool:
    return bool(len(flags) and flags.mean() >= _MOSTLY)


def whole_in(values: np.ndarray, low: int, high: int) -> bool:
    """Whether most values are whole numbers in a range."""
    return _mostly((values >= low) & (values <= high) & (np.floor(values) == values))


def named(cells: Cells, pattern: str) -> int | None:
    """Return the first column that any header row calls by such a name."""
    wanted = re.compile(pattern, re.IGNORECASE)
    return next(
        (k for k, labels in enumerate(cells.aliases) if any(map(wanted.fullmatch, labels))), None
    )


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
    if not (plain and whole_in(numbers := loosely(cells.column(column)), 0, 10**9)):
        return False
    # If rows were dropped, only a name can tell row numbers from a series.
    return counts(np.sort(numbers)) or (bool(cells.names[column]) and _are_unique(numbers))


def _are_unique(values: np.ndarray) -> bool:
    return len(np.unique(values)) == len(values)


def _numbers(column: pa.Array) -> np.ndarray:
    """Return a column's numbers. Years in a row may be written with a separator of thousands."""
    text = patterns.as_text(column[:1])
    if matches(text, _GROUPED_YEAR).all() and matches(column, _GROUPED_YEAR).all():
        years = loosely(pc.replace_substring_regex(patterns.as_text(column), r"\D", ""))
        if counts(np.unique(years)) and np.diff(np.unique(years)).min() == 1:
            return years
    return loosely(column)


def _values(cells: Cells, column: int, part: str) -> np.ndarray:
    """Return a column as one part of a time. A year is carried down over empty fields."""
    given = cells.column(column)
    if part == "clock" and (pa.types.is_time(given.type) or pa.types.is_duration(given.type)):
        if pa.types.is_time(given.type):
            given = given.cast(pa.time64("ns")).view(pa.duration("ns"))
        return (given.to_pandas() / pd.Timedelta(1, "us")).to_numpy()
    if part == "clock":
        return spellings.times_of_day(patterns.as_text(given))
    if part in ("month", "quarter") and np.isnan(stored_numbers(given)).any():
        return month_numbers(patterns.as_text(given))
    values = _numbers(given)
    blank = part == "year" and np.isnan(values).any() and matches(given, '"?')
    return values[np.maximum.accumulate(np.where(blank, 0, np.arange(len(values))))]


def _column_for(cells: Cells, part: str, found: dict[str, int], free: list[int]) -> int | None:
    """Return the free column that holds a part: by its name, or else by its values and place."""
    last, names = (
        list(found.values())[-1],
        parts.NAMES.get(part, "") + "|period" * (part == "month"),
    )
    for k in (
        k
        for k in free
        if part == "clock" or any(re.fullmatch(names, alias, re.I) for alias in cells.aliases[k])
    ):
        quarters = part == "month" and matches(cells.sample.column(k), "q[1-4]", True).all()
        if not quarters and _mostly(parts.in_range(part, _values(cells.sample, k, part))):
            return k
    spelled = {"month": MONTH_NAME, "quarter": "q[1-4]"}.get(part)
    for k in (k for k in (last + 1, last - 1) if k in free):
        if spelled and _mostly(matches(cells.sample.column(k), spelled, True)):
            return k
        nameless = not (cells.names[k] or cells.names[last]) and len(free) > 1
        if nameless and part in _NAMELESS:
            values = _values(cells.sample, k, part)
            placed = k > last or (part == "month" and np.ptp(values) > 0)
            if placed and whole_in(values, *parts.RANGES[part]):
                return k
    return None


def _are_distinct(cells: Cells, found: dict[str, int]) -> bool:
    """Whether no two rows agree in all of some columns."""
    some = cells.rows(np.arange(min(len(cells), _COMPARED)))
    each = {
        part: _values(some, k, part) if part == "year" else some.text(k)
        for part, k in found.items()
    }
    return len(pa.table(each).group_by(list(each)).aggregate([])) == len(some)


def _finer(cells: Cells, found: dict[str, int], free: list[int], always: bool) -> dict[str, int]:
    """Add the columns of ever finer parts, as long as the times still repeat, or `always`."""
    while options := _FOLLOWING.get(list(found)[-1]):
        if not always and _are_distinct(cells, found):
            break
        free = [k for k in free if k not in found.values()]
        each = ((part, _column_for(cells, part, found, free)) for part in options)
        if (following := next(((part, k) for part, k in each if k is not None), None)) is None:
            break
        found, always = found | dict([following]), False
    return found


def is_coded(cells: Cells, column: int) -> bool:
    """Whether a column is dates such as 20010315 or 03.2001, which few other numbers all spell."""
    sample = loosely(cells.sample.column(column))
    with np.errstate(all="ignore"):
        month, year = np.divmod(np.round(sample * 10**4), 10**4)
    spelled = whole_in(sample, 10**5, 10**14) or (
        whole_in(month, 1, 12) and whole_in(year, *CODED_YEARS)
    )
    varied = len(np.unique(sample)) > _LEADING
    return bool(spelled and varied and dates.coded(cells.column(column)))


def dated_column(cells: Cells) -> int | None:
    """Return the first column of whole dates: stored as such, spelled out, or in digits."""
    bare, sample = f"{MONTH_NAME}|q[1-4]", cells.sample
    dated = cells.shares(partial(matches, pattern=f"{patterns.DATE}|{bare}", ignore_case=True))
    for k in range(len(dated)):
        column = sample.column(k)
        if column.type.id in _TIME_TYPES or (
            dated[k] >= _MOSTLY and not matches(column, bare, True).all()
        ):
            return k
        searched = k < _MOST_SEARCHED and len(sample) > _LEADING and len(dated) > 1
        if searched and (is_coded(cells, k) or _weeks(cells, k)):
            return k
    return None


def _weeks(cells: Cells, column: int) -> Parts | None:
    """Read weeks such as 201805, which only the column's name tells from months."""
    if not re.search("week|woche|semaine|wk", cells.names[column], re.IGNORECASE):
        return None
    year, week = np.divmod(loosely(cells.column(column)), 100)
    fits = whole_in(year, *CODED_YEARS) and whole_in(week, *parts.RANGES["week"])
    return {"year": year, "week": week} if fits else None


def _year_column(cells: Cells) -> int | None:
    """Return the column of years: by its name, or among nameless ones by its repeated values."""
    nameless = (k for k, name in enumerate(cells.names[:_LEADING]) if not name)
    years = (
        k
        for k in nameless
        if whole_in(candidates := _values(cells, k, "year"), *CODED_YEARS)
        and not np.diff(candidates).all()
    )
    return next(years, None) if (year := named(cells, YEAR)) is None else year


def parts_among(cells: Cells, columns: list[int]) -> dict[str, int]:
    """Return the part that each of the user's columns is: by its name, or else by the order."""
    values = {k: _values(cells.sample, k, "year") for k in columns}
    years = [k for k in columns if columns[1:] and whole_in(values[k], *parts.RANGES["year"])]
    named_years = (k for k in years if re.fullmatch(YEAR, cells.names[k], re.IGNORECASE))
    full_years = (k for k in years if whole_in(values[k], *CODED_YEARS))
    first = next(named_years, next(full_years, columns[0]))
    # Parts that end with the year are written from the finest, unless their names say otherwise.
    free = [k for k in (columns[::-1] if first == columns[-1] else columns) if k != first]
    found = {"year" if first in years else "date": first}
    while free:
        options = _FOLLOWING.get(list(found)[-1], ())
        known = ((part, _column_for(cells, part, found, free)) for part in options)
        in_order = ((part, free[0]) for part in options if part != "clock")
        choice = next(((part, k) for part, k in known if k is not None), next(in_order, None))
        if choice is None:
            name = cells.names[free[0]] or free[0] + 1
            raise InputError(f"--time has too many columns: {name!r} is no part of it")
        found[choice[0]] = choice[1]
        free.remove(choice[1])
    return found


def time_columns(cells: Cells) -> dict[str, int]:
    """Return the columns that tell the time, by their parts. "date" is a whole time of any kind."""
    free = list(_searched(cells))
    year, date = _year_column(cells), dated_column(cells)
    found = {} if year is None else _finer(cells, {"year": year}, free, bool(cells.names[year]))
    # Whole dates serve better than parts that stop short of them, as a year and a month may.
    if len(found) > 1 and (date is None or date in found.values() or _are_distinct(cells, found)):
        return found
    if date is not None:
        return _finer(cells, {"date": date}, free, False)
    return {} if (column := _counting_column(cells)) is None else {"date": column}


def _searched(cells: Cells) -> range:
    """Return the columns that may tell the time. A lone column is the series."""
    return range(min(len(cells.names), _MOST_SEARCHED) if len(cells.names) > 1 else 0)


def _holds_years(cells: Cells, column: int) -> bool:
    """Whether a column is successive years in any order, each as often as the others.

    With a name that speaks of time, some may be rarer, as in the records of several countries.
    """
    some = loosely(cells.sample.column(column))
    if not (
        whole_in(some, *CODED_YEARS) or matches(cells.sample.column(column), _GROUPED_YEAR).all()
    ):
        return False
    years, times = np.unique(_numbers(cells.column(column)), return_counts=True)
    even = np.median(times) == times.max() or words.has_word(cells.names[column], _TIMELY)
    return bool(
        len(years) >= _FEWEST_TIMES and whole_in(years, *CODED_YEARS) and counts(years) and even
    )


def _counting_column(cells: Cells) -> int | None:
    """Return a column of years, ages or steps, or one that is named like a time."""
    if len(cells.names) == 1:
        return None
    for k, name in enumerate(cells.names):
        if not (
            is_age(name) or any(re.fullmatch(_TIME, alias, re.I) for alias in cells.aliases[k])
        ):
            continue
        values = _numbers(cells.column(k))
        if not _mostly(~np.isnan(values)):
            if re.search("date|datum|time", name, re.IGNORECASE):
                return k  # An unknown spelling, which must not pass for a label.
        elif (
            _ordered(values)
            or counts(np.sort(values))
            or re.fullmatch(f"{YEAR}|.*date|time", name.lower())
            or (is_age(name) and _mostly(np.diff(values) > 0))
        ):
            return k
    for k in _searched(cells):
        if _holds_years(cells, k):
            return k
    first, counter = cells.column(0), re.fullmatch(_COUNTER, cells.names[0], re.IGNORECASE)
    values = loosely(first)
    years = _mostly((values >= 1000) & (values < 3000))
    if (counter or years) and _ordered(values) and dates.coded(first):
        return 0
    # A sort leaves row numbers in any order, so only rising ones tell the time.
    rising = counter and (values[0] < values[-1] or not any(cells.names))
    return 0 if (rising or whole_in(values, *CODED_YEARS)) and counts(values) else None


def _may_count_time(values: np.ndarray) -> bool:
    """Whether numbers are whole, and either in order, or years, or all equally frequent."""
    values = values[np.isfinite(values)]
    if (values % 1).any() or len(times := np.unique(values, return_counts=True)[1]) < _FEWEST_TIMES:
        return False
    steps = np.diff(values)
    in_order = _mostly(steps >= 0) or _mostly(steps <= 0)
    return in_order or whole_in(values, *CODED_YEARS) or np.median(times) == times.max()


def unread(cells: Cells, used: Collection[int]) -> str | None:
    """Return a column that could be the time, for a table in which none was found.

    It is text or whole numbers. One that is `used` as a series could be so only by its name.
    """
    numeric = cells.shares(partial(matches, pattern=f"{patterns.NUMBER}|(?i:{patterns.MISSING})"))
    for k in _searched(cells):
        name, sample = cells.names[k], cells.sample.column(k)
        part = parts.part_named(name) if len(name) > 2 else None
        if numeric[k] >= _MOSTLY:
            timely = bool(part and whole_in(loosely(sample), 0, 10**10))
            timely = timely or (k not in used and _may_count_time(loosely(cells.column(k))))
            timely = timely and not is_row_counter(cells, k)
        else:
            varied = len(patterns.as_text(sample).unique()) >= _FEWEST_TIMES
            timely = bool(part or words.has_word(name, _TIMELY) or (varied and k not in used))
        if timely:
            return name or f"column {k + 1}"
    return None


def _of_parts(cells: Cells, columns: dict[str, int], notes: Notes) -> tuple[pd.Index, np.ndarray]:
    values = {part: _values(cells, k, part) for part, k in columns.items()}
    if (
        "month" in values
        and matches(cells.column(columns["month"]), "|".join(words.SEASONS), True).all()
    ):
        # A winter that is listed after its year's autumn has its middle in the next year.
        year, month = values["year"], values["month"]
        late = (month[1:] == 1) & (month[:-1] == 10) & (np.diff(year) == 0)
        values["year"] = year + (month == 1) * late.any()
    return dates.index_of(values, notes)


def _stored_times(column: pa.Array) -> pd.Index | None:
    """Return a column that is stored as dates or periods."""
    column = pc.struct_field(column, "time") if pa.types.is_struct(column.type) else column
    if column.null_count or not (column.type.id in _TIME_TYPES or "period" in str(column.type)):
        return None
    return pd.Index(column.to_pandas(date_as_object=False))


def _of_serials(values: np.ndarray, name: str, notes: Notes) -> pd.Index | None:
    """Return as dates a spreadsheet's count of days, or JSON's count of milliseconds.

    Small counts may be years or mere steps.
    """
    if np.abs(values).max() >= _MILLISECONDS and not (values % 1000).any() and not is_age(name):
        if np.abs(values).max() < _MILLISECONDS * 1000:
            notes.tell(f"{name!r} was read as dates, in milliseconds since 1970")
            return pd.DatetimeIndex(values.astype(np.int64).astype("datetime64[ms]"))
        return None
    low, high = _SERIALS
    dated = re.search("(?<![a-z])(date|datum|month)$", name, re.IGNORECASE)
    if not (dated and low <= values.min() and 10**4 < values.max() <= high):
        return None
    notes.tell(f"{name!r} was read as a spreadsheet's dates, in days since {_SERIAL_ORIGIN}")
    seconds = np.round(values * 86_400).astype(int)
    return pd.DatetimeIndex(np.datetime64(_SERIAL_ORIGIN, "s") + seconds)


def _of_column(cells: Cells, column: int, settings: Settings, notes: Notes) -> pd.Index:
    """Return one column as times, with NaN for what is none. Numbers keep what tells their unit."""
    given, name = cells.column(column), cells.names[column]
    if (found := _stored_times(given)) is not None:
        return found
    if not settings.date_format and (weeks := _weeks(cells, column)):
        index, real = spellings.index_of(weeks)
        return index.where(real)
    form = settings.date_format, "date_format" in settings.shared
    line = partial(cells.line, column=column)
    if not is_age(name) and (found := dates.read_dates(given, *form, line, notes)) is not None:
        return found
    values = _numbers(given)
    if (found := _of_serials(values, name, notes)) is not None:
        return found
    if re.fullmatch(YEAR, name, re.IGNORECASE) and (np.abs(np.diff(values)) == 99).any():
        values = dates.with_centuries(values, notes)
    whole = np.isfinite(values).all() and not (values % 1).any() and np.abs(values).max() < 2**53
    name = " ".join(dict.fromkeys([name, *cells.aliases[column]])) if is_age(name) else name
    values = values.astype(np.int64) if whole else np.where(np.isinf(values), np.nan, values)
    return pd.Index(values, name=name or None)


def read_times(cells: Cells, columns: dict[str, int], settings: Settings, notes: Notes) -> pd.Index:
    """Return each row's time, from the columns of its parts."""
    if "date" not in columns:
        index, real = _of_parts(cells, columns, notes)
    elif "clock" in columns and re.search("%[HIXT]", settings.date_format or ""):
        joined = replace(cells, read=lambda _: cells.joined(list(columns.values())), chosen=None)
        real = (index := _of_column(joined, columns["date"], settings, notes)).notna()
    else:
        real = (index := _of_column(cells, columns["date"], settings, notes)).notna()
        finer = {part: _values(cells, k, part) for part, k in columns.items() if part != "date"}
        if finer and isinstance(index, pd.DatetimeIndex) and index.tz is None:
            days = {"date": index.normalize().as_unit("us").asi8}
            index, real = spellings.index_of(finer | days)
    if not real.all():
        row = int(real.argmin())
        message = " ".join(cells.text(k)[row].as_py() for k in columns.values())
        raise InputError(
            f"line {cells.line(row)}: {message!r} is not a time; mend it, or use --time or "
            "--no-time"
        )
    return index


def in_zone(index: pd.Index, settings: Settings) -> pd.Index:
    """Return times by the clock of the zone that is given. Those with none are in it already."""
    if settings.zone is None or index.inferred_type not in ("datetime", "datetime64"):
        return index
    if index[0].tzinfo:
        return pd.to_datetime(index, utc=True).tz_convert(settings.zone)
    if pd.DatetimeIndex(index).is_normalized:  # Mere dates.
        return index
    # Of an hour that the clock repeats, the earlier is in summer time.
    summer = ~index.duplicated("first" if index[0] < index[-1] else "last")
    zoned = pd.DatetimeIndex(index).tz_localize(settings.zone, summer, "NaT")
    if zoned.hasnans:
        raise InputError(
            f"the clock of {settings.zone} skips {index[zoned.isna()][0]}; for one with no summer "
            "time pass --zone UTC, or a name such as Etc/GMT-1, which is an hour ahead"
        )
    return zoned
