"""A column of text as numbers: spellings, flags, bounds, missing values and sentinels."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.cli.reader import patterns
from critcorr.cli.reader.patterns import matches
from critcorr.cli.reader.settings import InputError, Note, Notes, Settings

LineOf = Callable[[int], int]  # From a row of a column to its line in the file.

_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+(?:\{1}\d*)?"
# Values that files commonly use for "missing": all nines, the ends of 16 bits, or enormous.
_NINES = np.round([10.0**a - 10.0**-b for a in range(1, 10) for b in range(5) if a + b > 1], 5)
_FILL_VALUES = (-32768, -32767, -888, -8888)
_ENORMOUS, _ORDINARY = 1e20, 1e12


def _holds(text: pa.Array, mark: str) -> np.ndarray:
    return pc.match_substring(text, mark).to_numpy(zero_copy_only=False)


def _decimal_mark(text: pa.Array, sep: str | None, line: LineOf) -> str:
    """Return a column's decimal mark, or refuse a column where it could be either."""
    number = matches(text, r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
    marked = {mark: _holds(text, mark) & number for mark in ".,"}
    for mark, other in (".,", ",."):
        own = text.filter(marked[mark])
        if not matches(own, _GROUPED.format(mark, other)).all():
            return mark
        if (pc.count_substring(own, mark).to_numpy() > 1).any():
            return other
    mark = "," if marked[","].any() else "."
    # Every marked value reads as 1.234 or as 1234. If all values are marked, r is the same.
    whole = matches(text, r"[-+]?\d+" if mark == "," else r"[-+\d]\d{2,}")
    if marked[mark].any() and whole.any() and (mark == "," or sep == ";"):
        row = int(marked[mark].argmax())
        raise InputError(
            f"line {line(row)}: {text[row].as_py()!r} could have a decimal mark or a thousands "
            "separator; say which mark is decimal with --decimal"
        )
    return mark


def _bare(text: pa.Array) -> pa.Array:
    """Return numbers without currency signs or grouping spaces, and with a leading minus."""
    text = pc.replace_substring_regex(text, f"{patterns.CURRENCY}|^'", "")
    for _ in range(2):  # One pass skips every other gap, because its matches would overlap.
        text = pc.replace_substring_regex(text, rf"(\d){patterns.GROUPING}(\d{{3}})", r"\1\2")
    text = pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "\u2212", "-")
    text = pc.replace_substring_regex(pc.utf8_trim_whitespace(text), r"^([-+]) ", r"\1")
    return pc.replace_substring_regex(text, r"^\((.*)\)$|^(.*)-$", r"-\1\2")


def _spelled_out(
    given: pa.Array, settings: Settings, sep: str | None, line: LineOf, notes: Notes
) -> np.ndarray:
    """Return the numbers of a column that is not all plain ones, with infinity for what is none."""
    text, below = given, np.zeros(len(given), bool)
    if not matches(given, r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?").all():
        text = patterns.unflagged(given)
        below, above = (matches(text, f"[{marks}].*") for marks in ("<\u2264", ">\u2265"))
        flagged = pc.not_equal(text, given).to_numpy(zero_copy_only=False)
        for marks, how in (
            (flagged, "without their marks"),
            (below, "as half their bound"),
            (above, "as their bound"),
        ):
            if marks.any():
                row = int(marks.argmax())
                said = (
                    f"{marks.sum():,} value(s) such as {given[row].as_py()!r} on line "
                    f"{line(row)} were read {how}"
                )
                notes.append(Note(said, routine=marks is flagged))
        text = _bare(pc.replace_substring_regex(text, f"^{patterns.BOUND} ?", ""))
    mark = settings.decimal or _decimal_mark(text, sep, line)
    other = "," if mark == "." else "."
    if _holds(text, other).any():
        text = pc.if_else(
            matches(text, _GROUPED.format(other, mark)), pc.replace_substring(text, other, ""), text
        )
    stray, text = _holds(text, other), pc.replace_substring(text, ",", ".")
    values = pc.if_else(matches(text, _PLAIN) & ~stray, text, "inf").cast(pa.float64()).to_numpy()
    return np.where(below, values / 2, values)


def parse(
    column: pa.Array, settings: Settings, sep: str | None, line: LineOf, notes: Notes
) -> np.ndarray:
    """Return floats, NaN where a value is missing."""
    rows = np.flatnonzero(~patterns.missing(column, settings.missing))
    text, out = column.take(rows), np.full(len(column), np.nan)
    if settings.decimal != "," and sep != ";" and matches(text, _PLAIN).all():
        out[rows] = text.cast(pa.float64()).to_numpy()
    else:
        out[rows] = _spelled_out(text, settings, sep, lambda row: line(rows[row]), notes)
    if np.isinf(out).any():
        row = int(np.isinf(out).argmax())
        if (value := column[row].as_py()) == patterns.UNSTORED:
            raise InputError(
                f"line {line(row)} holds a formula with no stored value; open the workbook in a "
                "spreadsheet program and save it, which stores them"
            )
        raise InputError(
            f"line {line(row)}: {value!r} is not a finite number like the others; mend it, or "
            "name it with --missing (or the decimal mark with --decimal)"
        )
    out[np.isin(out, [float(v) for v in settings.missing if re.fullmatch(_PLAIN, v)])] = np.nan
    return out


def loosely(column: pa.Array) -> np.ndarray:
    """Return whatever plainly reads as a number, and NaN for the rest. For judging only."""
    if not matches(column, _PLAIN).all():
        column = pc.replace_substring(patterns.unflagged(column), ",", ".")
        column = pc.if_else(matches(column, _PLAIN), column, "nan")
    return column.cast(pa.float64()).to_numpy().copy()


def suspects(values: np.ndarray) -> np.ndarray:
    """Mark the values that may stand for "missing"."""
    size = np.abs(values)
    marks = np.isin(np.minimum(size, _ORDINARY).round(5), _NINES) | np.isin(values, _FILL_VALUES)
    if (size >= _ENORMOUS).any() and np.nanmedian(np.unique(size)) < _ORDINARY:
        marks |= size >= _ENORMOUS
    return marks


def without_sentinels(values: np.ndarray, notes: Notes) -> np.ndarray:
    """Treat a sentinel far from the other values as missing. Tell of it, and of a doubtful one."""
    marks = suspects(values)
    others = values[~marks & ~np.isnan(values)]
    low, high = (others.min(), others.max()) if len(others) else (np.nan, np.nan)
    for value in np.unique(values[marks]):
        count, distance = np.count_nonzero(values == value), max(low - value, value - high)
        # -99 and below are sentinels far more often than data, so they need to stand out less.
        if not distance <= (high - low) * (0.5 if value <= -99 else 2):
            values = np.where(values == value, np.nan, values)
            notes.append(
                Note(
                    f"{count} values of {value:g} were taken as missing (--keep-sentinels)",
                    routine=False,
                )
            )
        elif value <= -99 or value >= 999 or (distance > 0 and count > 1):
            said = (
                f"{count} values of {value:g} were kept as data, being near the others; if they "
                f"mark missing values, pass --missing={value:g}"
            )
            notes.append(Note(said, routine=False))
    return values
