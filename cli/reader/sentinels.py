"""The sentinels of a file's column or of a whole field, and the notes that tell of them."""

import numpy as np

from critcorr.cli.reader.settings import Notes
from critcorr.inputs.sentinels import MOST_SENTINELS, is_conventional, marked

OMITTED = "far from all the others, were taken as missing"
_SAMPLED = 1000  # Other values, which stand for a block of a field.


def among(values: np.ndarray) -> np.ndarray:
    """Return the different sentinels of one series."""
    return np.unique(values[marked(values)])


def extremes(block: np.ndarray) -> np.ndarray:
    """Return what `among` needs of a large array: a sample, and its outermost values."""
    block = block.ravel().astype(np.result_type(block, np.float32), copy=False)
    seen = [np.unique(block[:: max(block.size // _SAMPLED, 1)])]
    for outermost in (np.fmin, np.fmax):
        rest = block
        for _ in range(MOST_SENTINELS + 1):
            marks = rest == (value := outermost.reduce(rest, initial=np.nan))
            seen = [
                *(earlier[earlier != value] for earlier in seen),
                np.full(min(marks.sum(), 2), value),
            ]
            if marks.sum() < 2 and not is_conventional(value):
                break
            rest = rest[~marks]
    return np.concatenate(seen).astype(float)


def omission(which: str, value: float) -> str:
    """Say that some values were left out."""
    return f"{which} of {value:g}, {OMITTED}; if they are data, pass --keep-sentinels"


def without(values: np.ndarray, notes: Notes) -> np.ndarray:
    """Return a series with its sentinels missing. Tell of those, and of usual ones kept."""
    found = among(values)
    for value in np.union1d(found, values[is_conventional(values)]):
        count = np.count_nonzero(values == value)
        if value in found:
            notes.warn(omission(f"{count:,} value(s)", value))
        elif value <= -99 or value >= 999:
            message = f"{count} values of {value:g} were kept as data, being near the others"
            notes.warn(f"{message}; if they mark missing values, pass --missing={value:g}")
    return np.where(np.isin(values, found), np.nan, values) if len(found) else values
