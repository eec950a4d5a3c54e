"""Split text into rows of fields, working out the separator."""

import csv
import re
from collections import Counter

from critcorr.cli.reader.dates import looks_like_time
from critcorr.cli.reader.numbers import is_missing, is_number
from critcorr.cli.reader.settings import InputError, Settings

SPACE, NO_SEP = " ", "\n"
COMMENT = re.compile(r"\s*(#(?!N/?A|DIV/0|VALUE!|NUM!)|%(?![a-z])|//)")


def split(line: str, sep: str) -> list[str]:
    """Return the fields of a line; a blank line has none."""
    if sep == SPACE and '"' not in line:
        return line.split()
    if sep == NO_SEP:
        return [line.strip().strip(",;").strip('"')] if line.strip() else []
    if '"' not in line:
        return [field.strip() for field in line.split(sep)] if line.strip() else []
    line = line.expandtabs().strip() if sep == SPACE else line
    return [
        field.strip() for field in next(csv.reader([line], delimiter=sep, skipinitialspace=True))
    ]


def is_value(field: str) -> bool:
    """Whether a field is a number or a date."""
    return is_number(field) or looks_like_time(field)


def _separator(lines: list[str], settings: Settings) -> str:
    """Return the separator that leaves the least text unread in a sample of lines."""
    content = [line for line in lines if line.strip() and not COMMENT.match(line)]
    sample = content[:: max(1, len(content) // 200)]

    def merit(sep: str) -> float:
        rows = [split(line, sep) for line in sample]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        if width == 1 and sep != NO_SEP:
            return 0
        fitting = (row for row in rows if sep != SPACE or len(row) == width)
        return sum(
            sum(len(f) + 1 for f in row if is_value(f) or is_missing(f))
            / (len("".join(row)) + len(row))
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
    best = max(merits, key=lambda sep: merits[sep] * (1.05 if sep == "," else 1))
    if best == "," and settings.decimal == "," and merits[NO_SEP] > 0.8 * merits[","]:
        return NO_SEP
    numeric = [line for line in sample if is_number(line.strip())]
    if best in (",", NO_SEP) and len(numeric) > 0.8 * len(sample):
        commas = [line.strip() for line in numeric if "," in line]
        if commas and all(re.fullmatch(r"[-+]?\d+,\d+", line) for line in commas):
            above = [line for line in content[:20] if not is_number(line.strip())]
            if not above:
                raise InputError(
                    f"{commas[0]!r} could be two columns or one with a decimal comma; settle it "
                    "with --sep , or --decimal ,"
                )
            return "," if len(split(above[-1], ",")) == 2 else NO_SEP
    return best


def split_text(text: str, settings: Settings) -> tuple[list[list[str]], list[str], str]:
    """Return the fields of every line, the lines themselves, and the separator."""
    lines = re.split(r"\r\r\n|\r\n|\r|\n", text)
    for i, line in enumerate(lines[:50]):  # A quoted name may hold a line break.
        if line.count('"') % 2 and "".join(lines[i + 1 : i + 2]).count('"') % 2 and lines[i]:
            lines[i], lines[i + 1] = "", f"{line} {lines[i + 1]}"
    if " # " in text:  # Comments after a row of data.
        lines = [re.sub(r'^(\s*[-+]?\d[^"#]*?)\s+# .*', r"\1", line) for line in lines]
    sep = {"tab": "\t", "\\t": "\t", "space": SPACE}.get(settings.sep or "", settings.sep)
    if declared := re.fullmatch(r'"?sep=(.)"?[ ,;]*', lines[0]):
        sep, lines[0] = sep or declared[1], ""
    if sep is not None and len(sep) != 1:
        raise InputError(f"--sep must be one character, 'tab' or 'space', not {sep!r}")
    try:
        sep = sep or _separator(lines, settings)
        return [split(line, sep) for line in lines], lines, sep
    except csv.Error as error:
        raise InputError(f"cannot be split into fields: {error}") from error
