"""Checks of a reading that succeeded but looks absurd."""

import numpy as np
import pandas as pd

from critcorr.cli.reader.cells import Cells
from critcorr.cli.reader.numbers import loosely
from critcorr.cli.reader.settings import InputError, Notes, Settings
from critcorr.inputs.sentinels import is_conventional, marked
from critcorr.inputs.times.axis import axis_of

_WILD = 10  # Times the range of all the other values. Growth and outliers stay well within it.
_STRAY = 2  # Times the span of the other times. An end that lies further from them is a typo.
_FEWEST, _JUDGED = 8, 12  # Rows needed to judge by, and the most columns judged.
# In a wrapped series, neighbours differ by less than this share of what values two apart do.
# Columns that are merely alike all differ by the same.
_NEARER = 0.8
_ALIKE = 0.5  # The least correlation of neighbours in a series that can be seen to be wrapped.


def _is_wild(values: np.ndarray, row: int) -> bool:
    others = np.delete(values, row)
    others = others[np.isfinite(others) & ~is_conventional(others) & ~marked(others)]
    if len(others) < _FEWEST or is_conventional(values[row]):
        return False
    distance = max(others.min() - values[row], values[row] - others.max())
    return bool(distance > _WILD * np.ptp(others) > 0)


def check_ends(cells: Cells, series: list[int], timed: bool, notes: Notes) -> None:
    """Check a first or last row that is far outside the others in every series.

    A row with a time of its own is kept with a note. Any other may be a header or a total.
    """
    ends = {"first": 0, "last": len(cells) - 1}
    for column in series[:_JUDGED]:
        values = loosely(cells.column(column))
        if not (ends := {name: row for name, row in ends.items() if _is_wild(values, row)}):
            return
    for name, row in ends.items():
        first, last = cells.line(0), cells.line(-1)
        without = f"{first + 1}:{last}" if name == "first" else f"{first}:{last - 1}"
        message = (
            f"line {cells.line(row)}, the {name} row, is far outside all the others; if it is "
            f"not data, pass --lines {without}"
        )
        if not timed:
            raise InputError(f"{message}, and if it is, --lines {first}:{last}")
        notes.warn(message)


def check_times(
    cells: Cells, index: pd.Index, shuffled: bool, column: str, confirmed: bool, notes: Notes
) -> int:
    """Check times that are in order. Returns the rows to keep: all, or all but a late one."""
    axis = axis_of("the file", index)
    if len(index) <= _FEWEST:
        return len(index)
    rest = axis if axis.regular else axis_of("the file", index[:-1])
    if axis.dates and rest.regular and rest.unit is not axis.unit:
        late = f"{axis.label(-1)} is a late row in a {rest.frequency()} series"
        notes.warn(f"left out line {cells.line(-1)}: {late}")
        return len(index) - 1
    if confirmed:
        return len(index)
    if shuffled and not (axis.regular or axis.dates or axis.ages):
        raise InputError(
            f"{column!r} is named like a time, but is neither in order nor evenly spaced; if "
            f"it is the time pass --time {column}, and if not, --no-time"
        )
    for row, (end, near, far) in ((0, axis.ticks[[0, 1, -1]]), (-1, axis.ticks[[-1, -2, 0]])):
        if abs(end - near) > _STRAY * abs(near - far):
            raise InputError(
                f"line {cells.line(row)}: the time {axis.label(row)} is far from all the others; "
                f"mend it, or if it is right pass --time {column}"
            )
    return len(index)


def check_wrapping(cells: Cells, series: list[int], settings: Settings) -> None:
    """Refuse unnamed columns that run on from each row to the next, as one wrapped series does."""
    if (
        len(series) < 2
        or len(cells) < _FEWEST
        or all(cells.names)
        or settings.header_line is not None
    ):
        return
    values = np.column_stack([loosely(cells.column(k))[:-1] for k in series[: 2 * _JUDGED]])
    if not np.isfinite(values).all():
        return
    # Along one series, the step over a row's end is no larger than those within a row, and both
    # are smaller than the step to the same column of the next row.
    within = np.mean(np.diff(values, axis=1) ** 2)
    # The largest of these is left out, since a second series may start there.
    over_end = np.sort((values[1:, 0] - values[:-1, -1]) ** 2)[:-1].mean()
    down = np.sort(np.mean(np.diff(values, axis=0) ** 2, axis=1))[:-1].mean()
    apart = np.mean((values[:, 2:] - values[:, :-2]) ** 2) if len(series) > 2 else down
    alike = max(within, over_end) < min(2 * (1 - _ALIKE) * values.var(), down)
    if alike and (within if len(series) > 2 else over_end) < _NEARER * apart:
        raise InputError(
            f"its {len(series)} columns look like one series wrapped over several; if so, pass "
            "--unwrap, with --lines if another series follows, and if not, --header-line 0"
        )
