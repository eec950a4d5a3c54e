"""Text to a grid of fields: lines, comments, quotes and the separator."""

import csv
import re

import clevercsv
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.cli.reader.cells import Grid, spread
from critcorr.cli.reader.patterns import is_blank_or_value, is_number, matches
from critcorr.cli.reader.settings import InputError, Settings

SPACE, NO_SEP = " ", "\n"
COMMENT_MARK = re.compile(r"\s*(#+|%|//)")
_SEPARATORS = ",;\t| "
# They decide the separator, in a tenth of a second.
_SAMPLED_LINES, _SAMPLED_BYTES = (10, 200), 20_000
_DECIMAL_COMMA = r"[-+\u2212]?(?:\d+|\d{1,3}(?:\.\d{3})+),\d+(?:[eE][-+]?\d+|%)?"
_MOSTLY = 0.8  # Of the lines. The others may be titles.
_HEADER_LINES = 50  # Only this far down can a quoted name hold a line break.


def comments(lines: pa.Array) -> np.ndarray:
    """Mark the lines that are comments. A spreadsheet's #N/A, or a name such as %change, is not."""
    marked = matches(lines, r"\s*(?:#|%(?:[^a-z]|$)|//).*")
    return marked & ~matches(lines, r"\s*#(?:N/?A|DIV/0|VALUE!|NUM!).*") if marked.any() else marked


def split(line: str, sep: str) -> list[str]:
    """Return the fields of a line; a blank line has none."""
    if sep == SPACE and '"' not in line:
        return line.split()
    if sep == NO_SEP:
        return [line.strip().strip(",;").strip('"')] if line.strip() else []
    if '"' not in line:
        return [field.strip() for field in line.split(sep)] if line.strip() else []
    line = line.expandtabs().strip() if sep == SPACE else line
    quoted = next(csv.reader([line], delimiter=sep, skipinitialspace=True))
    return [field.strip() for field in quoted]


def _separator(content: pa.Array, settings: Settings) -> str:
    """Return the separator of a sample of the lines."""
    if not len(content):
        raise InputError("holds only comments")
    count = np.clip(_SAMPLED_BYTES * len(content) // content.nbytes, *_SAMPLED_LINES)
    sample = [line.strip(" ") for line in content.take(spread(len(content), count)).to_pylist()]
    text = re.sub(r"(?<=[,;|]) +", "", "\n".join(sample))  # It takes such spaces for the separator.
    found = clevercsv.Sniffer().sniff(text, delimiters=list(_SEPARATORS))
    sep = (found and found.delimiter) or NO_SEP
    if sep not in (",", NO_SEP):
        return sep
    # The sniffer takes a decimal comma for the separator, in one column or in spaced ones.
    numeric = [words for line in sample if all(map(_is_one_value, words := line.split()))]
    if len(numeric) <= _MOSTLY * sum(any(map(str.isdigit, line)) for line in sample):
        return sep
    if max(map(len, numeric)) > 1:
        return SPACE
    commas = [words[0] for words in numeric if "," in words[0]]
    if not commas or settings.decimal == ",":
        return NO_SEP
    above = [line for line in content[:_HEADER_LINES].to_pylist() if not is_number(line.strip())]
    if not above:
        raise InputError(
            f"{commas[0]!r} could be two columns or one with a decimal comma; settle it "
            "with --sep , or --decimal ,"
        )
    return "," if len(split(above[-1], ",")) == 2 else NO_SEP


def _is_one_value(field: str) -> bool:
    return bool(re.fullmatch(_DECIMAL_COMMA, field)) if "," in field else is_blank_or_value(field)


def _lines(text: str) -> pa.Array:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    *head, rest = text.split("\n", _HEADER_LINES)
    for k in range(len(head) - 1):
        if head[k].count('"') % 2 and head[k + 1].count('"') % 2:
            head[k], head[k + 1] = "", f"{head[k]} {head[k + 1]}"
    lines = pc.split_pattern(pa.array(["\n".join([*head, rest])]), "\n").flatten()
    if " # " in text:  # Comments after a row of data.
        lines = pc.replace_substring_regex(lines, r'^(\s*[-+]?\d[^"#]*?)\s+# .*', r"\1")
    return lines


def grid_of_text(text: str, settings: Settings) -> Grid:
    """Return the fields of every line."""
    sep = {"tab": "\t", "\\t": "\t", "space": SPACE}.get(settings.sep or "", settings.sep)
    if declared := re.match(r'"?sep=(.)"?[ ,;]*(?=[\r\n])', text):
        sep, text = sep or declared[1], text[declared.end() :]
    if sep is not None and len(sep) != 1:
        raise InputError(f"--sep must be one character, 'tab' or 'space', not {sep!r}")
    lines = _lines(text)
    first, last = settings.lines or (1, len(lines))
    some = lines[first - 1 : last]
    if not len(some):
        raise InputError(f"has only {len(lines):,} lines, so --lines holds none")
    try:
        sep = sep or _separator(some.filter(~(comments(some) | matches(some, r"\s*"))), settings)
        return Grid.of((split(line, sep) for line in lines.to_numpy(False)), lines=lines, sep=sep)
    except csv.Error as error:
        raise InputError(f"cannot be split into fields: {error}") from error
