"""How every kernel is compiled.

Nothing is cached on disk, so generation works from a read-only install. Compiling takes a few
seconds a process.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., object])

# Fused multiply-adds only. "reassoc" would undo the cancellation-free forms of the running sums,
# and "afn" would swap the square root for a 12-bit estimate.
_FASTMATH = {"contract", "nsz"}


def kernel(function: F) -> F:
    """Compile a function that releases the GIL and never checks for division by zero."""
    return cast(F, numba.njit(nogil=True, fastmath=_FASTMATH, error_model="numpy")(function))


@kernel
def aligned(size: int, dtype: type) -> np.ndarray:
    """Return zeros that start on a cache line.

    Numba aligns to 32 bytes. A 64-byte vector that straddles two lines doubles the time of the
    running sums.
    """
    raw: np.ndarray = np.zeros(size + 16, dtype)
    skip = (-np.int64(raw.ctypes.data) % 64) // raw.itemsize
    return raw[skip : skip + size]
