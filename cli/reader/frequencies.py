"""A table that mixes years, quarters and months in its rows, as statistical offices do."""

import numpy as np
import pandas as pd

from critcorr.cli.reader.cells import Cells
from critcorr.cli.reader.patterns import as_text, matches
from critcorr.cli.reader.settings import InputError, Notes, Settings
from critcorr.inputs.times.axis import as_years, axis_of
from critcorr.inputs.times.spellings import MONTH_NAME

_MONTH = rf"(?:{MONTH_NAME}|m?(?:0?[1-9]|1[0-2]))"
_FORMS = {  # From the finest.
    "daily": r"\d{4}-\d\d-\d\d",
    "monthly": rf"\d{{4}}(?:[-/: ]+{_MONTH}|m\d\d?)|{MONTH_NAME}[-/ ]+\d{{4}}",
    "quarterly": r"\d{4}[-: ]*q0?[1-4]|q[1-4][-/ ]\d{4}",
    "yearly": r"\d{4}(?:[-: ]*(?:m13|q05|a01|ann.*|year))? ?",
}
_FEWEST = 2  # Rows of a frequency. One alone is a slip, and is refused by its line.


def of(index: pd.Index) -> str:
    """Return how often an index has a value, in words."""
    axis = axis_of("the file", index.sort_values())
    return (as_years(axis) or axis).frequency()


def _kinds(cells: Cells, columns: list[int]) -> dict[str, np.ndarray]:
    text = as_text(cells.joined(columns))
    each = {name: matches(text, form, ignore_case=True) for name, form in _FORMS.items()}
    return {name: marks for name, marks in each.items() if marks.sum() >= _FEWEST}


def one_of(
    cells: Cells, columns: list[int], settings: Settings, partner: str | None, notes: Notes
) -> tuple[Cells, list[str]]:
    """Keep the rows of the frequency asked for, or the partner's, or the finest; and list them."""
    each = _kinds(cells.preview or cells, columns) if len(columns) < 3 else {}
    each = _kinds(cells, columns) if len(each) > 1 and cells.preview else each
    if len(each) < 2 or not np.any(list(each.values()), axis=0).all():
        return cells, []
    if (wanted := settings.frequency or partner or next(iter(each))) not in each:
        raise InputError(f"has no {wanted} rows; --frequency may be {' or '.join(each)}")
    notes.warn(f"mixes {', '.join(each)} rows; the {wanted} ones were read (--frequency chooses)")
    return cells.rows(each[wanted]), list(each)
