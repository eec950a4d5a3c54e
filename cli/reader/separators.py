"""Text to a grid of fields: lines, comments, quotes and the separator."""

import csv
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from critcorr.cli.reader.cells import Grid
from critcorr.cli.reader.patterns import is_blank_or_value, is_number, is_value, matches
from critcorr.cli.reader.settings import InputError, Settings

SPACE, NO_SEP = " ", "\n"
COMMENT_MARK = re.compile(r"\s*(#+|%|//)")
_SAMPLED, _SAMPLED_WIDTH = 200, 300  # Lines, and characters of each, that decide the separator.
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
    """Return the separator that leaves the least text unread in a sample of the lines."""
    some = content.take(np.arange(0, len(content), max(1, len(content) // _SAMPLED)))
    sample = pc.utf8_slice_codeunits(some, 0, _SAMPLED_WIDTH).to_pylist()

    def merit(sep: str) -> float:
        rows = [split(line, sep) for line in sample]
        written: Counter[int] = Counter()  # Digits by width, so that titles count for little.
        for row, line in zip(rows, sample, strict=True):
            written[len(row)] += 1 + sum(map(str.isdigit, line))
        width = written.most_common(1)[0][0]
        if width == 1 and sep != NO_SEP:
            return 0
        fitting = (r for r in rows if sep != SPACE or len(r) == width or all(map(is_value, r)))
        return sum(
            sum(len(f) + 1 for f in row if is_blank_or_value(f)) / (len("".join(row)) + len(row))
            for row in fitting
            if len(row) > 1 or width == 1
        )

    if not sample:
        raise InputError("holds only comments")
    merits = {sep: merit(sep) for sep in ("\t", ";", "|", ",", SPACE, NO_SEP)}
    # A tab, semicolon or bar on most lines is a separator even where commas split more numbers.
    for sep in "\t;|":
        if merits[sep] > 0.5 * max(merits.values()) and merits[sep] >= merits[SPACE] * 0.9:
            return sep
    # A comma wins a near tie: spaces also split a comma-separated file that has them after commas.
    best = max(merits, key=lambda sep: merits[sep] * (1.05 if sep == "," else 1))
    if best == "," and settings.decimal == "," and merits[NO_SEP] > 0.8 * merits[","]:
        return NO_SEP
    numeric = [line for line in sample if is_number(line.strip())]
    if best in (",", NO_SEP) and len(numeric) > 0.8 * len(sample):
        commas = [line.strip() for line in numeric if "," in line]
        if commas and all(re.fullmatch(r"[-+]?\d+,\d+", line) for line in commas):
            above = [line for line in content[:20].to_pylist() if not is_number(line.strip())]
            if not above:
                raise InputError(
                    f"{commas[0]!r} could be two columns or one with a decimal comma; settle it "
                    "with --sep , or --decimal ,"
                )
            return "," if len(split(above[-1], ",")) == 2 else NO_SEP
    return best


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
