"""*Codes*: numbers that stand for a missing value, known by lying far from all the others."""

import numpy as np

from critcorr.aliases import ArrayLike
from critcorr.cli.reader.settings import Notes

# The usual ones, which need not repeat: all nines, the ends of 16 bits, or enormous.
_NINES = np.round([10.0**a - 10.0**-b for a in range(1, 10) for b in range(5) if a + b > 1], 5)
_FILL_VALUES = (-32768, -32767, -888, -8888)
_ENORMOUS, _ORDINARY = 1e20, 1e12
# How far a code lies from the other values, in their range. A negative one below them needs to
# stand out less: records have floods and booms, but seldom the very same deep low twice.
_BELOW, _ABOVE = 0.4, 2
_VARIED = 15  # Distinct other values. With fewer, a repeated one is a level like them.
_MOST_CODES = 3  # On each side.
_SAMPLED = 1000  # Other values, which stand for a block of a field.


def in_any_precision(values: ArrayLike) -> np.ndarray:
    """Return numbers, and what single precision makes of those that it does not round to tens."""
    with np.errstate(over="ignore"):
        single = np.asarray(values, np.float32).astype(float)
    return np.r_[values, single[single % 10 != 0]]


def suspects(values: np.ndarray) -> np.ndarray:
    """Mark the values that are usual codes."""
    size, nines = np.abs(values), in_any_precision(_NINES)
    marks = size >= nines.min()
    marks[marks] = np.isin(size[marks], nines) | np.isin(values[marks], _FILL_VALUES)
    if (size >= _ENORMOUS).any() and np.nanmedian(np.unique(size)) < _ORDINARY:
        marks |= size >= _ENORMOUS
    return marks


def among(values: np.ndarray) -> np.ndarray:
    """Return the codes among some values: usual or repeated ones, far from all the others."""
    each, counts = np.unique_counts(values[np.isfinite(values)])
    usual, place = suspects(each), np.arange(len(each))
    outer = (place < _MOST_CODES) | (place >= len(each) - _MOST_CODES)
    suspected = usual | (outer & (counts > 1) & (each != 0) & (len(each) > _VARIED))
    if not len(others := each[~suspected]):
        return each
    low, high = others[0], others[-1]
    # A suspected value that lies near the others is one of them, and the next is judged with it.
    for value in sorted(
        each[suspected], key=lambda candidate: max(low - candidate, candidate - high)
    ):
        if max(low - value, value - high) <= (_BELOW if value < min(low, 0) else _ABOVE) * (
            high - low
        ):
            low, high = min(low, value), max(high, value)
    return each[(each < low) | (each > high)]


def extremes(block: np.ndarray) -> np.ndarray:
    """Return what `among` needs of a large array: a sample, and its outermost values."""
    block = block.ravel().astype(np.result_type(block, np.float32), copy=False)
    seen = [np.unique(block[:: max(block.size // _SAMPLED, 1)])]
    for outermost in (np.fmin, np.fmax):
        rest = block
        for _ in range(_MOST_CODES + 1):
            marks = rest == (value := outermost.reduce(rest, initial=np.nan))
            seen = [
                *(earlier[earlier != value] for earlier in seen),
                np.full(min(marks.sum(), 2), value),
            ]
            if marks.sum() < 2 and not suspects(np.array([value], float))[0]:
                break
            rest = rest[~marks]
    return np.concatenate(seen).astype(float)


def without(values: np.ndarray, notes: Notes) -> np.ndarray:
    """Return a series with its codes missing. Tell of those, and of a usual code that is kept."""
    found = among(values)
    for value in np.union1d(found, values[suspects(values)]):
        count = np.count_nonzero(values == value)
        if value in found:
            notes.warn(f"{count} values of {value:g} were taken as missing (--keep-sentinels)")
        elif value <= -99 or value >= 999:
            message = f"{count} values of {value:g} were kept as data, being near the others"
            notes.warn(f"{message}; if they mark missing values, pass --missing={value:g}")
    return np.where(np.isin(values, found), np.nan, values) if len(found) else values
