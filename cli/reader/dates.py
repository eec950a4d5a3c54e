"""A column of text as dates."""

import re

import pandas as pd

from critcorr.cli.reader.settings import InputError
from critcorr.inputs.spacing import spacing

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?"
_ZONE = r"(?: ?(?:z|utc|[-+]\d\d(?::?\d\d)?))?"
_ORDINAL = r"\d+(?:st|nd|rd|th|\.)?"
_SPELLINGS = (
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}",
    r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}",
    r"\d{4}[-: ]?[qm]\d\d?|q\d[- /]\d{4}",
    rf"(?:(?:[a-z]+day|[a-z]{{3}}),? )?(?:{_ORDINAL}[- /]?)?{_NAME}[-/ ]?{_ORDINAL}(?:,? \d+)?",
    rf"\d{{4}}[- ]{_NAME}",
)
_DATE = re.compile(rf"(?:{'|'.join(_SPELLINGS)})(?:[t ]{CLOCK}{_ZONE})?", re.IGNORECASE)
_DAY_ORDERS = [f.replace("-", mark) for mark in "/.-" for f in ("%d-%m-", "%m-%d-")]
_NAMED = [
    f.replace("%b", month)
    for month in ("%b", "%B")
    for f in ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%b %Y", "%Y %b", "%d %b %y", "%b %y")
]
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def looks_like_time(field: str) -> bool:
    """Whether a field is a date in one of the known spellings."""
    return bool(_DATE.fullmatch(field))


def _tidied(text: pd.Series) -> pd.Series:
    """Rewrite quarters and months in ISO form, and dates with month names with plain spaces."""

    def first_month(quarter: str) -> str:
        return f"{3 * int(quarter) - 2:02}"

    rules = [
        (r"^(\d{4})[-: ]?q([1-4])$", lambda m: f"{m[1]}-{first_month(m[2])}"),
        (r"^q([1-4])[- /](\d{4})$", lambda m: f"{m[2]}-{first_month(m[1])}"),
        (r"^(\d{4})[-: ]?[m/-](\d\d?)$", lambda m: f"{m[1]}-{int(m[2]):02}"),
        (r"^(\d\d?)[-/](\d{4})$", lambda m: f"{m[2]}-{int(m[1]):02}"),
        (r"^(\d{4})\.?(\d\d)$", lambda m: f"{m[1]}-{m[2]}"),
        (r"^(\d{4})[/.](\d\d?)[/.](\d\d?)", lambda m: f"{m[1]}-{int(m[2]):02}-{int(m[3]):02}"),
        (r" ?utc$", lambda m: "Z"),
    ]
    if re.search(_NAME, text.iloc[0], re.IGNORECASE):
        rules = [
            (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |(?<=\d)(?:st|nd|rd|th)", lambda m: ""),
            (r"[-/,. ]+|(?<=\d)(?=[a-z]{3})|(?<=[a-z]{3})(?=\d)", lambda m: " "),
            (r"sept\b", lambda m: "Sep"),
        ]
    elif text.str.match(r"\d{4}-\d\d-\d\d$").all():
        return text
    for pattern, replacement in rules:
        text = text.str.replace(re.compile(pattern, re.IGNORECASE), replacement, regex=True)
    return text


def _read(text: pd.Series, form: str) -> pd.Series:
    return pd.to_datetime(text, format=form, errors="coerce", utc=True).dt.tz_localize(None)


def _is_even(dates: pd.Series) -> bool:
    if len(dates) < 3 or not dates.is_unique:
        return False
    steps, _ = spacing(pd.DatetimeIndex(dates).sort_values())
    return steps is not None and steps[-1] < 1.5 * len(dates)


def parse_dates(column: pd.Series, form: str | None, notes: list[str]) -> pd.Series:
    """Return dates, all read in one format. The index holds the line numbers."""
    text = column if form else _tidied(column)
    days = [order + year for year in ("%Y", "%y") for order in _DAY_ORDERS] + _NAMED
    forms = [form] if form else ["ISO8601", *(day + clock for day in days for clock in _CLOCKS)]
    if not form and re.match(r"\d\d?[-/.]", text.iloc[0]):
        forms.remove("ISO8601")
    readings = {f: _read(text, f) for f in forms if _read(text.iloc[:1], f).notna().all()}
    whole = {f: dates for f, dates in readings.items() if dates.notna().all()}
    if not whole:
        nearest = max(readings.values(), key=pd.Series.count, default=None)
        line = column.index[0] if nearest is None else nearest.isna().idxmax()
        raise InputError(
            f"line {line}: {column[line]!r} is not a date like the others; mend it, or give the "
            "--date-format, such as %d/%m/%Y"
        )
    chosen, dates = next(iter(whole.items()))
    if any(not dates.equals(other) for other in whole.values()):
        even = [f for f, other in whole.items() if _is_even(other)]
        if len(even) != 1:
            raise InputError(
                f"dates such as {column.iloc[1]!r} could be day first or month first; give "
                f"--date-format {' or '.join(whole)}"
            )
        chosen, dates = even[0], whole[even[0]]
        notes.append(
            f"dates were read as {chosen}, the only even spacing (--date-format overrides)"
        )
    if "%y" in chosen:
        years = dates.dt.year
        if years.diff().abs().max() > 50:
            raise InputError("two-digit years leave the century unclear; write them with four")
        notes.append(f"two-digit years were read as {years.min()} to {years.max()}")
    return dates
