"""What a field looks like: a number, a mark of a missing value, or a date."""

import re
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.inputs.times import spellings

UNSTORED = "=formula"  # Stands for a spreadsheet cell whose value was never saved.

MISSING = (
    "|\u2013|\u2014"
    r"|\.{1,3}|\*+|-+|\?|:(?: [a-z]+)?|n/?a|n\.a\.?|nan|nat|nd|null|none|missing|<na>"
    r"|#n/a|#na|#div/0!|#value!|#num!"
)
CURRENCY = "[$\u20ac\u00a3%]"
GROUPING = "[ \u00a0\u202f'\u2019]"
_STATUS = r" ?\(?(?i:provisional|prelim(?:inary|\.)?|estimated?|revised|forecast|final)\)?"
MULTIPLIERS = {"[kK]": 1e3, "M|mn": 1e6, "B|bn": 1e9}
# Letters that could be a multiplier or a unit, as in 3k or 5 M, are not flags.
FLAG = (
    " ?(?:[*#\u2020\u2021\u00a7\u00b9\u00b2\u00b3\u2070-\u2079]+"
    r"|\([a-zA-Z0-9]\)|\[[a-zA-Z0-9]{1,4}\]|[aeprAEPR])| [bcdefipsuz]{1,3}|" + _STATUS
)
BOUND, _SIGN, _DIGIT = "[<>\u2264\u2265]", "[-+\u2212]", "[0-9\uff10-\uff19]"
NUMBER = (
    rf"'?{BOUND}? ?\(?{_SIGN}?{CURRENCY}? ?{_SIGN}?[.,]?{_DIGIT}"
    rf"(?:{_DIGIT}|[.,]|{GROUPING}\d{{3}})*(?:[eE][-+]?\d+)? ?{CURRENCY}?[-)]?(?:{FLAG})?|"
    rf"{_SIGN}?{CURRENCY}?[\d.,]+ ?(?:{'|'.join(MULTIPLIERS)})|{UNSTORED}"
)

DATE_FLAG = rf"[*\x{{2020}}\x{{2021}}]+| ?\([a-zA-Z]\)|{_STATUS}"
DATE = f"(?:{spellings.DATE})(?:{FLAG})?"
# What may name a column as a time: a date, or 2001, 200103, 20010315 or 2001.03.
TIME_LABEL = rf"[12]\d{{3}}(?:\.?(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?(?:{FLAG})?|{DATE}"
VALUE = f"{NUMBER}|(?i:{DATE})"


def as_text(column: pa.Array) -> pa.Array:
    """Return a column of any type as text, to judge what kind of column it is."""
    if pa.types.is_struct(column.type):
        column = pc.struct_field(column, "text")
    if isinstance(column.type, pa.ExtensionType):
        column = pa.array(column.to_pandas().astype(str).to_numpy(object))
    return pc.fill_null(column.cast(pa.string()), "")


def matches(column: pa.Array, pattern: str, ignore_case: bool = False) -> np.ndarray:
    """Mark the fields of a column that match a pattern from end to end."""
    return spellings.matches(as_text(column), pattern, ignore_case)


def missing(column: pa.Array, marks: tuple[str, ...] = ()) -> np.ndarray:
    """Mark the fields that are one of the usual words for no value, or one of the user's."""
    listed = pc.is_in(as_text(column), pa.array(marks, pa.string())).to_numpy(zero_copy_only=False)
    return matches(column, MISSING, ignore_case=True) | listed


def unflagged(column: pa.Array, after: str = "[0-9%]", flag: str = FLAG) -> pa.Array:
    """Return a column without the flags and footnote marks that follow its numbers."""
    return pc.replace_substring_regex(column, f"({after})(?:{flag})$", r"\1")


def _fits(pattern: str, field: str) -> bool:
    return bool(re.fullmatch(pattern, field))


# What one field is. A blank is a mark of a missing value too.
is_missing, is_number = partial(_fits, f"(?i:{MISSING})"), partial(_fits, NUMBER)
is_value, is_time = partial(_fits, VALUE), partial(_fits, f"(?i:{TIME_LABEL})")
is_blank_or_value = partial(_fits, f"{VALUE}|(?i:{MISSING})")
