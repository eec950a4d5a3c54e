"""What a field looks like: a number, a mark of a missing value, or a date.

The patterns are written so that Python and Arrow, which tests whole columns, read them alike.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_INITIALS = "djfmamjjasondj"
# A season is dated by its middle month.
SEASONS = {_INITIALS[k : k + 3]: k + 1 for k in range(12)}
SEASONS |= {"winter": 1, "spring": 4, "summer": 7, "autumn": 10, "fall": 10}
SEASONS |= {"win": 1, "spr": 4, "sum": 7, "aut": 10}
UNSTORED = "=formula"  # Stands for a spreadsheet cell whose value was never saved.

MISSING = (
    "|\u2013|\u2014"
    r"|\.{1,3}|\*+|-+|\?|:(?: [a-z]+)?|n/?a|n\.a\.?|nan|nat|nd|null|none|missing|<na>"
    r"|#n/a|#na|#div/0!|#value!|#num!"
)
CURRENCY = "[$\u20ac\u00a3%]"
GROUPING = "[ \u00a0\u202f'\u2019]"
# Letters that could be a multiplier or a unit, as in 3k or 5 M, are not flags.
FLAG = (
    " ?(?:[*#\u2020\u2021\u00a7\u00b9\u00b2\u00b3\u2070-\u2079]+"
    r"|\([a-zA-Z0-9]\)|\[[a-zA-Z0-9]{1,4}\]|[aeprAEPR])| [bcdefipsuz]{1,3}"
)
BOUND, _SIGN, _DIGIT = "[<>\u2264\u2265]", "[-+\u2212]", "[0-9\uff10-\uff19]"
NUMBER = (
    rf"'?{BOUND}? ?\(?{_SIGN}?{CURRENCY}? ?{_SIGN}?[.,]?{_DIGIT}"
    rf"(?:{_DIGIT}|[.,]|{GROUPING}\d{{3}})*(?:[eE][-+]?\d+)? ?{CURRENCY}?[-)]?(?:{FLAG})?|"
    rf"{UNSTORED}"
)

CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?(?: ?(?P<half>[ap]m))?"
ZONE = r"(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)"
_YEAR, _SHORT, _MONTH, _DAY = (
    r"(?P<year>\d{4})",
    r"(?P<year>\d{4}|\d\d)",
    r"(?P<month>\d\d?)",
    r"(?P<day>\d\d?)",
)
_NAMED = rf"(?P<month>(?:{'|'.join(MONTHS)})[a-z]*|{'|'.join(SEASONS)})\.?"
_NTH, _WEEKDAY, _GAP = (
    r"(?:st|nd|rd|th|\.)?",
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?",
    "[-/, ]*",
)
_TIME = rf"(?:[t ]{CLOCK} ?{ZONE}?)?"
DAY_FIRST, MONTH_FIRST = (
    f"{_DAY}[-/.]{_MONTH}[-/.]{_SHORT}{_TIME}",
    f"{_MONTH}[-/.]{_DAY}[-/.]{_SHORT}{_TIME}",
)
SPELLINGS = (
    f"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}{_TIME}",
    DAY_FIRST,
    MONTH_FIRST,
    f"{_YEAR}(?:[-/]|[-: ]?m){_MONTH}",
    f"{_MONTH}[-/]{_YEAR}",
    f"{_YEAR}[-: ]?q(?P<quarter>[1-4])",
    f"q(?P<quarter>[1-4])[-/ ]{_YEAR}",
    f"{_WEEKDAY}{_DAY}{_NTH}{_GAP}{_NAMED}{_GAP}{_SHORT}{_TIME}",
    f"{_WEEKDAY}{_NAMED}{_GAP}{_DAY}{_NTH}[-/, ]+{_SHORT}{_TIME}",
    f"{_YEAR}{_GAP}{_NAMED}{_GAP}{_DAY}{_TIME}",
    f"{_NAMED}{_GAP}{_SHORT}",
    f"{_YEAR}{_GAP}{_NAMED}",
)
SPLIT_YEAR = _YEAR + "[-/\u2013]" + r"(?P<next>\d{4}|\d\d)"
MONTH_NAME = _NAMED.replace("?P<month>", "?:")
DATE = re.sub(r"\?P<\w+>", "?:", "|".join([*SPELLINGS, SPLIT_YEAR, r"\d{4}(?::\d\d?){2,}"]))
DATE = f"(?:{DATE})(?:{FLAG})?"
# What may name a column as a time: a date, or 2001, 200103, 20010315 or 2001.03.
TIME_LABEL = rf"[12]\d{{3}}(?:\.?(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?(?:{FLAG})?|{DATE}"
VALUE = f"{NUMBER}|(?i:{DATE})"


def matches(column: pa.Array, pattern: str, ignore_case: bool = False) -> np.ndarray:
    """Mark the fields of a column that match a pattern from end to end."""
    found = pc.match_substring_regex(column, f"^(?:{pattern})$", ignore_case=ignore_case)
    return found.to_numpy(zero_copy_only=False)


def missing(column: pa.Array, marks: tuple[str, ...] = ()) -> np.ndarray:
    """Mark the fields that are one of the usual words for no value, or one of the user's."""
    own = pc.is_in(column, pa.array(marks, column.type)).to_numpy(zero_copy_only=False)
    return matches(column, MISSING, ignore_case=True) | own


def unflagged(column: pa.Array) -> pa.Array:
    """Return a column without the flags and footnote marks that follow its numbers."""
    return pc.replace_substring_regex(column, rf"([0-9%])(?:{FLAG})$", r"\1")


def is_missing(field: str) -> bool:
    """Whether a field is one of the usual words for no value."""
    return bool(re.fullmatch(MISSING, field, re.IGNORECASE))


def is_number(field: str) -> bool:
    """Whether a field is a number under some convention."""
    return bool(re.fullmatch(NUMBER, field))


def is_value(field: str) -> bool:
    """Whether a field is a number or a date."""
    return bool(re.fullmatch(VALUE, field))
