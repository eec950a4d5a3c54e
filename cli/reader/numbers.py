"""A column of text as numbers: spellings, flags, bounds and missing values."""

import re
import shlex
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.cli.reader import patterns
from critcorr.cli.reader.cells import is_numeric, stored_numbers
from critcorr.cli.reader.patterns import as_text, matches
from critcorr.cli.reader.settings import InputError, Notes, Settings
from critcorr.inputs.sentinels import in_any_precision

LineOf = Callable[[int], int]  # From a row of a column to its line in the file.

_POWER = "(?:[eE][-+]?[0-9]+)?"
_PLAIN = rf"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+){_POWER}"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+(?:\{1}\d*)?"
_FEW = 4  # Odd words in a column. More are no marks of missing values.
_JUDGED = 200  # Rows that show whether a point may part thousands.


def _decimal_mark(text: pa.Array, line: LineOf) -> str:
    """Return a column's decimal mark, or refuse a column where it could be either."""
    marked = {mark: matches(text, rf"[-+]?[\d.,]*\{mark}[\d.,]*{_POWER}") for mark in ".,"}
    for mark, other in (".,", ",."):
        marked_text = text.filter(marked[mark])
        if not matches(marked_text, _GROUPED.format(mark, other)).all():
            return mark
        if (pc.count_substring(marked_text, mark).to_numpy() > 1).any():
            return other
    mark = "," if marked[","].any() else "."
    # Every marked value reads as 1.234 or as 1234. If all values are marked, r is the same.
    whole = matches(text, r"[-+]?\d+" if mark == "," else r"[-+]?\d{2,3}") & ~matches(text, "-?99+")
    if marked[mark].any() and whole.any():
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


def _spelled_out(given: pa.Array, settings: Settings, line: LineOf, notes: Notes) -> np.ndarray:
    """Return the numbers of a column that is not all plain ones, with infinity for what is none."""
    text, below, factors = given, np.zeros(len(given), bool), np.ones(len(given))
    if not matches(given, rf"[-+]?[\d.,]+{_POWER}").all():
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
                some = f"{marks.sum():,} value(s) such as {given[row].as_py()!r}"
                notes.tell(f"{some} on line {line(row)} were read {how}", routine=marks is flagged)
        for suffix, factor in patterns.MULTIPLIERS.items():
            factors[matches(text, rf".*\d ?(?:{suffix})")] = factor
        # Among plain numbers, a lone M or B may be an observer's flag, and is refused.
        if (factors == 1e3).any() or np.mean(factors > 1) > 0.9:
            text = patterns.unflagged(text, flag=f" ?(?:{'|'.join(patterns.MULTIPLIERS)})")
            notes.tell("K, M and B were read as thousands, millions and billions")
        text = _bare(pc.replace_substring_regex(text, f"^{patterns.BOUND} ?", ""))
    mark = settings.decimal or _decimal_mark(text, line)
    other = "," if mark == "." else "."
    # The other mark may only group thousands. Anywhere else it spoils the number.
    grouped = matches(text, _GROUPED.format(other, mark))
    text = pc.if_else(grouped, *(pc.replace_substring(text, other, by) for by in ("", "?")))
    text = pc.replace_substring(text, ",", ".")
    values = pc.if_else(matches(text, _PLAIN), text, "inf").cast(pa.float64()).to_numpy()
    return np.where(below, values / 2, values) * factors


def _plainly(text: pa.Array) -> np.ndarray | None:
    """Return Arrow's reading of a column, if it has one. That is the usual case, and quick."""
    try:
        given = pc.if_else(pc.equal(text, ""), None, text)
        return given.cast(pa.float64()).to_numpy(zero_copy_only=False).copy()
    except pa.ArrowInvalid:
        return None


def _of_text(text: pa.Array, settings: Settings, line: LineOf, notes: Notes) -> np.ndarray:
    thousands = not settings.decimal and matches(text[:_JUDGED], r"-?\d{0,3}(?:\.\d{3})?").all()
    if settings.decimal != "," and not thousands and (out := _plainly(text)) is not None:
        if settings.missing:
            out[patterns.missing(text, settings.missing)] = np.nan
        return out
    absent, out = patterns.missing(text, settings.missing), np.full(len(text), np.nan)
    rows = np.flatnonzero(~absent)
    out[rows] = _spelled_out(text.take(rows), settings, lambda row: line(rows[row]), notes)
    if (dashes := absent & matches(text, "[-\u2013\u2014]")).any():
        out[dashes] = 0 if settings.dash == "zero" else np.nan
        if not settings.dash and "-" not in settings.missing:
            message = f"{dashes.sum():,} dash(es) were read as missing"
            notes.warn(f"{message}; if they mean 0, pass --dash zero")
    return out


def _refuse(text: pa.Array, bad: np.ndarray, line: LineOf) -> None:
    """Name the first field that is no number, and an option if one would settle them all."""
    values, where = text.filter(bad).unique().to_pylist(), f"line {line(int(bad.argmax()))}"
    if values[0] == patterns.UNSTORED:
        raise InputError(
            f"{where} holds a formula with no stored value; open the workbook in a spreadsheet "
            "program and save it, which stores them"
        )
    marks = " ".join(shlex.quote(f"--missing={value}") for value in values[:_FEW])
    remedy = f", or if no value is meant, pass {marks}" if len(values) <= _FEW else " and its like"
    raise InputError(
        f"{where}: {values[0]!r} is not a finite number like the others; mend it{remedy}"
    )


def parse(column: pa.Array, settings: Settings, line: LineOf, notes: Notes) -> np.ndarray:
    """Return floats, NaN where a value is missing. Only cells that hold text are read as text."""
    out = stored_numbers(column)
    if not is_numeric(column):
        rows = np.flatnonzero(np.isnan(out))
        text = as_text(column if len(rows) == len(out) else column.take(rows))
        out[rows] = _of_text(text, settings, lambda row: line(rows[row]), notes)
    for value in (float(v) for v in settings.missing if re.fullmatch(f"{_PLAIN}|-?inf", v)):
        out[np.isin(out, in_any_precision([value]))] = np.nan
    if np.isinf(out).any():
        _refuse(as_text(column), np.isinf(out), line)
    return out


def loosely(column: pa.Array) -> np.ndarray:
    """Return whatever plainly reads as a number, and NaN for the rest. For judging only."""
    if not np.isnan(stored := stored_numbers(column)).any() or is_numeric(column):
        return stored
    if (out := _plainly(text := as_text(column))) is not None:
        return out
    text = pc.replace_substring(patterns.unflagged(text), ",", ".")
    return pc.if_else(matches(text, _PLAIN), text, "nan").cast(pa.float64()).to_numpy().copy()
