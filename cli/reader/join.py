"""From one or two files to the series that a command tests."""

from typing import NamedTuple

import pandas as pd

from critcorr.cli.reader.settings import InputError, Settings
from critcorr.cli.reader.sheet import Sheet


class Pair(NamedTuple):
    """Two series on one index, the rows that only one file had, and what was decided."""

    x: pd.Series
    y: pd.Series
    unshared: int
    notes: list[str]


def _only(sheet: Sheet, wanted: str | None, flag: str, taken: int | None = None) -> int:
    if wanted is not None:
        return sheet.find(wanted)
    free = [column for column in sheet.columns if column != taken]
    if len(free) != 1:
        raise InputError(f"{sheet.contents()}; choose with {flag}")
    return free[0]


def _from_one(sheet: Sheet, x: str | None, y: str | None) -> Pair:
    if x is None and y is None:
        if len(sheet.columns) != 2:
            remedy = "choose two with --x and --y" if sheet.columns[1:] else "give a second file"
            raise InputError(f"{sheet.contents()}; {remedy}")
        first, second = sheet.columns
    else:
        first = _only(sheet, x, "--x", None if y is None else sheet.find(y))
        second = _only(sheet, y, "--y", first)
    return Pair(sheet.series(first), sheet.series(second), 0, sheet.notes)


def _from_two(a: Sheet, b: Sheet, x: str | None, y: str | None) -> Pair:
    first, second = a.series(_only(a, x, "--x")), b.series(_only(b, y, "--y"))
    notes = a.notes + b.notes
    if (a.frequency is None) != (b.frequency is None):
        timed, bare = (a, b) if a.frequency else (b, a)
        raise InputError(
            f"{timed.label} has a time column and {bare.label} has none; --no-time pairs the rows "
            "by position"
        )
    if a.frequency is None:
        if len(first) != len(second):
            raise InputError(
                f"{a.label} has {len(first)} rows and {b.label} has {len(second)}, and there is no "
                "time column to join them on"
            )
        return Pair(first, second, 0, [*notes, "with no time column, rows were paired by position"])
    if a.frequency != b.frequency:
        raise InputError(
            f"the files have different frequencies: {a.label} is {a.frequency} and {b.label} is "
            f"{b.frequency}; aggregate one of them first"
        )
    shared = first.index.intersection(second.index).sort_values()
    if shared.empty:
        raise InputError(
            f"the files do not overlap in time: {a.label} runs {first.index[0]} to "
            f"{first.index[-1]} and {b.label} {second.index[0]} to {second.index[-1]}"
        )
    unshared = len(first) + len(second) - 2 * len(shared)
    return Pair(first.loc[shared], second.loc[shared], unshared, notes)


def read_pair(paths: list[str], x: str | None, y: str | None, settings: Settings) -> Pair:
    """Return two columns of one file, or one of each of two files joined on time."""
    if paths.count("-") > 1:
        raise InputError("standard input can be only one of the two files")
    sheets = [Sheet(path, settings) for path in paths]
    return _from_one(sheets[0], x, y) if len(sheets) == 1 else _from_two(sheets[0], sheets[1], x, y)


def read_frame(path: str, settings: Settings) -> tuple[pd.DataFrame, list[str]]:
    """Return every series of a file, and what was decided."""
    sheet = Sheet(path, settings)
    if len(sheet.columns) < 2:
        raise InputError(f"{sheet.contents()}; pairs needs two or more")
    return pd.concat([sheet.series(column) for column in sheet.columns], axis=1), sheet.notes
