"""How every kernel is compiled."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba
from llvmlite import ir
from numba.core.base import BaseContext
from numba.core.registry import CPUDispatcher
from numba.core.typing import Signature
from numba.extending import intrinsic

from critcorr import compiling

F = TypeVar("F", bound=Callable[..., object])

# Fused multiply-adds only. "reassoc" would undo the cancellation-free forms of the running sums,
# and "afn" would swap the square root for a 12-bit estimate.
_FASTMATH = {"contract", "nsz"}


def kernel(function: F) -> F:
    """Compile a function that releases the GIL and never checks for division by zero."""
    return cast(F, numba.njit(nogil=True, fastmath=_FASTMATH, error_model="numpy")(function))


def entry(function: F) -> F:
    """Compile a kernel that Python calls, and keep it, with all that it calls, for later runs."""
    compiled = kernel(function)
    with contextlib.suppress(Exception):  # Then it is compiled in every run.
        compiling.keep(cast(CPUDispatcher, compiled), Path(__file__).parent)
    return compiled


@intrinsic
def widest_vectors(typing_context: object) -> tuple[Signature, Callable]:
    """Called in a kernel, let its loops use 512-bit vectors where the processor has them.

    For Intel's processors LLVM otherwise stops at 256 bits. No result changes, since every lane
    does its own arithmetic.
    """

    def mark(context: BaseContext, builder: ir.IRBuilder, *_: object) -> ir.Value:
        # llvmlite's own `add` accepts only the attributes that take no value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.types.none(), mark


aligned = entry(compiling.aligned)
