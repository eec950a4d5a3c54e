"""Whether a batch goes to the compiled kernels, or takes the plain path."""

import contextlib
import functools
from pathlib import Path

import numpy as np

from critcorr.measuring.outcome import Outcome
from critcorr.measuring.pairs import Pairs
from critcorr.progress import watched
from critcorr.tempering.fit import Design
from critcorr.tempering.looks import temper
from critcorr.tempering.null import LooksNull
from critcorr.tempering.pair import pair
from critcorr.tempering.rows import fit_rows
from critcorr.tempering.shapes import LONG

# From this many series, or this many values in all, the kernels save more time than loading them
# takes.
MANY, _MANY_VALUES = 256, 2 * 10**6
# Compiling takes about as long as this many plain fits of a short series. A fit takes twice as long
# once the series has the second number of values.
_FITS_TO_COMPILE, _DOUBLING_LENGTH = 40_000, 500
# The work that this process has done plainly for want of kernels, in those units.
_plain_fits = 0.0


def _marker() -> Path | None:
    """Return the file that is written once all the kernels are kept, if they can be kept."""
    from critcorr.compiling import folder

    return (path := folder(Path(__file__).parent)) and path / "complete"


def _run_each() -> None:
    """Call every kernel, on series that have gaps and on series that have none."""
    from critcorr.tempering.kernels.measure import measure_pairs

    rows, each = np.random.default_rng(0).normal(size=(256, 40)), np.arange(256)
    rows[::2, 7] = np.nan
    design, pairs = (
        Design(np.arange(40), np.zeros((0, 40)), 1, ()),
        Pairs(rows, rows, each, each, omit=True),
    )
    looks = temper(fit_rows(rows, design, compiled=True), compiled=True)
    LooksNull(pair(looks, looks, pairs), compiled=True).either_side("greater")
    measure_pairs(pairs, 8, Outcome.blank(len(each)))


def compile_kernels() -> Path | None:
    """Compile whichever kernels are not kept yet, and return the folder that keeps them, if any.

    It raises if Numba is switched off, or has changed a private part that the kernels use.
    """
    import numba

    from critcorr.compiling import announcing

    if numba.config.DISABLE_JIT:
        raise RuntimeError("Numba is switched off, by NUMBA_DISABLE_JIT")
    with announcing(watched()):
        _run_each()
    if marker := _marker():
        with contextlib.suppress(OSError):
            marker.touch()
    return marker and marker.parent


@functools.cache
def _kernels_work() -> bool:
    try:
        compile_kernels()
    except Exception:  # The plain path gives the same answers. `critcorr compile` shows the error.
        return False
    return True


def worth_compiling(series: int, length: int, fits: int = 1) -> bool:
    """Whether the kernels are the quicker way to fit so many series, each `fits` times.

    If they are not kept, they are compiled only for a batch that would take as long without them,
    or once several batches together have.
    """
    global _plain_fits
    if (series < MANY and series * length < _MANY_VALUES) or length > LONG or not fits:
        return False
    _plain_fits += series * fits * (1 + length / _DOUBLING_LENGTH)
    is_kept = (marker := _marker()) is not None and marker.exists()
    return (is_kept or _plain_fits >= _FITS_TO_COMPILE) and _kernels_work()
