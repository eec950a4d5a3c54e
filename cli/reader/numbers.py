"""A column of text as numbers: spellings, missing values and sentinels."""

import re

import numpy as np
import pandas as pd

from critcorr.cli.reader.settings import InputError, Settings

_MISSING = (
    "(?:)|\u2013|\u2014"
    r"|\.{1,3}|\*+|-+|\?|n/?a|n\.a\.?|nan|nat|nd|null|none|missing|<na>"
    r"|#n/a|#na|#div/0!|#value!|#num!"
)
_ORNAMENTS = "[$\u20ac\u00a3%]|^'|(?<=\\d)[ \u00a0\u202f'\u2019](?=\\d{3}(?!\\d))"
_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_ANY_NUMBER = re.compile(r"\(?[-+\u2212]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?[-)]?")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+(?:\{1}\d*)?"
_FILL_VALUES = (-32768, -32767, -888, -8888)


def is_missing(field: str) -> bool:
    """Whether a field is one of the usual words for no value."""
    return bool(re.fullmatch(_MISSING, field, re.IGNORECASE))


def present(column: pd.Series, settings: Settings) -> np.ndarray:
    """Return which fields of a column do not mark a missing value."""
    absent = column.str.fullmatch(_MISSING, case=False) | column.isin(settings.missing)
    return ~absent.to_numpy(bool)


def is_number(field: str) -> bool:
    """Whether a field is a number under some convention."""
    return bool(_ANY_NUMBER.fullmatch(re.sub(_ORNAMENTS, "", field).strip()))


def _decimal_mark(text: pd.Series, sep: str | None) -> str:
    """Return a column's decimal mark, or refuse a column where it could be either."""
    marked = {mark: text[text.str.contains(mark, regex=False)] for mark in ".,"}
    for mark, other in (".,", ",."):
        if not marked[mark].str.fullmatch(_GROUPED.format(mark, other)).all():
            return mark
        if (marked[mark].str.count(re.escape(mark)) > 1).any():
            return other
    mark = "," if len(marked[","]) else "."
    # Every marked value reads as 1.234 or as 1234. If all values are marked, r is the same.
    whole = text[text.str.fullmatch(r"[-+]?\d+")]
    if (
        len(marked[mark])
        and len(whole)
        and (mark == "," or (sep == ";" and whole.str.len().max() > 2))
    ):
        line, value = next(iter(marked[mark].items()))
        raise InputError(
            f"line {line}: {value!r} could have a decimal mark or a thousands separator; "
            "say which mark is decimal with --decimal"
        )
    return mark


def parse(column: pd.Series, settings: Settings, sep: str | None) -> pd.Series:
    """Return floats, NaN where a value is missing. The column's index holds line numbers."""
    there = present(column, settings)
    text = column[there]
    plain = text.str.fullmatch(_PLAIN)
    if not plain.all() or settings.decimal == "," or sep == ";":
        text = text.str.replace(re.compile(_ORNAMENTS), "", regex=True).str.strip()
        text = text.str.normalize("NFKC").str.replace("\u2212", "-")
        text = text.str.replace(re.compile(r"^\((.*)\)$|^(.*)-$"), r"-\1\2", regex=True)
        mark = settings.decimal or _decimal_mark(text[text.map(is_number).astype(bool)], sep)
        other = "," if mark == "." else "."
        grouped = text.str.fullmatch(_GROUPED.format(other, mark))
        text = text.where(~grouped, text.str.replace(other, ""))
        plain = ~text.str.contains(other, regex=False)
        text = text.str.replace(",", ".")
        plain &= text.str.fullmatch(_PLAIN)
    values = text.where(plain, "inf").astype(float)
    if np.isinf(values).any():
        line, value = next(iter(column[there][np.isinf(values).to_numpy()].items()))
        raise InputError(
            f"line {line}: {value!r} is not a finite number like the others; mend it, or "
            "name it with --missing (or the decimal mark with --decimal)"
        )
    named = [float(v) for v in settings.missing if re.fullmatch(_PLAIN, v)]
    out = np.full(len(column), np.nan)
    out[there] = values.mask(values.isin(named))
    return pd.Series(out)


def _suspects(values: pd.Series) -> list[float]:
    """Return the values that files commonly use for "missing": all nines, or enormous."""
    distinct = values.dropna().unique()
    size = np.abs(distinct)
    nines = [10.0**a - 10.0**-b for a in range(1, 10) for b in range(5) if a + b > 1]
    like = np.isin(size.round(5), np.round(nines, 5)) | np.isin(distinct, _FILL_VALUES)
    return (
        distinct[like | ((size >= 1e20) & (np.median(size) < 1e12))].tolist() if len(size) else []
    )


def without_sentinels(values: pd.Series, notes: list[str]) -> pd.Series:
    """Treat a sentinel far from the other values as missing. Tell of it, and of a doubtful one."""
    suspects = _suspects(values)
    others = values[~values.isin(suspects)]
    low, high = others.min(), others.max()
    for value in suspects:
        count, distance = int((values == value).sum()), max(low - value, value - high)
        if not distance <= (high - low) * (0.5 if value <= -99 else 2):
            values = values.mask(values == value)
            notes.append(f"{count} values of {value:g} were taken as missing (--keep-sentinels)")
        elif value <= -99 or value >= 999 or (distance > 0 and count > 1):
            notes.append(
                f"{count} values of {value:g} were kept as data, being near the others; if they "
                f"mark missing values, pass --missing={value:g}"
            )
    return values
