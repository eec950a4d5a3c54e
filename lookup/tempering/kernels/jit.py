"""How these kernels are compiled, and the loops over one series that they are made of."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from critcorr import compiling
from critcorr.tempering.shapes import TIED

F = TypeVar("F", bound=Callable[..., object])

# A sum is vectorised only if its terms may be reordered.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}

# A constant as any integer. Numba would compile a kernel afresh for each literal that it is passed.
number = cast(Callable[[int], int], np.int64)


def kernel(function: F) -> F:
    """Compile a function that only other kernels call. Without wrappers that takes half as long."""
    return cast(F, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def entry(function: F) -> F:
    """Compile a kernel that Python calls, and keep it, with all that it calls, for later runs."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    compiling.keep(compiled, Path(__file__).parents[1])
    return cast(F, compiled)


def aligned_rows(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Return zeros whose rows each start on a cache line, and so may be longer than was asked."""
    in_line = compiling.CACHE_LINE // np.dtype(dtype).itemsize
    shape = *shape[:-1], math.ceil(shape[-1] / in_line) * in_line
    return compiling.aligned(math.prod(shape), dtype).reshape(shape)


@intrinsic
def borrowed(typing_context: object, value: numba.types.Type) -> tuple[Signature, Callable]:
    """Return an array, or a tuple of them, with no owner. The caller must keep the true one alive.

    Numba otherwise counts references to an array at every slice and call, atomically.
    """

    def disown(
        context: BaseContext, builder: ir.IRBuilder, kind: numba.types.Type, values: ir.Value
    ) -> ir.Value:
        if isinstance(kind, numba.types.BaseTuple):
            each = zip(kind, cgutils.unpack_tuple(builder, values), strict=True)
            return context.make_tuple(builder, kind, [disown(context, builder, *v) for v in each])
        if not isinstance(kind, numba.types.Array):
            return values
        array = context.make_array(kind)(context, builder, values)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()

    return value(value), lambda context, builder, _, given: disown(
        context, builder, value, given[0]
    )


@kernel
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Return the sum of products, over the length of a."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def add(a: np.ndarray, factor: float, b: np.ndarray) -> None:
    """Add a multiple of b to a."""
    for i in range(len(a)):
        a[i] += factor * b[i]


@kernel
def put(a: np.ndarray, factor: float, b: np.ndarray) -> None:
    """Write a multiple of b to a."""
    for i in range(len(a)):
        a[i] = factor * b[i]


@kernel
def fill(a: np.ndarray, value: float) -> None:
    """Write one value throughout a. This compiles ten times faster than a slice's assignment."""
    for i in range(len(a)):
        a[i] = value


@kernel
def first_largest(a: np.ndarray) -> int:
    """Return the first place that is tied for the largest of floats that are not negative.

    Those sort as their bits do, and a maximum of integers is vectorised.
    """
    bits, top, at = a.view(np.int64), 0, 0
    for i in range(len(a)):
        top = max(top, bits[i])
    least = np.int64(top).view(np.float64) * (1 - TIED)
    while at < len(a) - 1 and a[at] < least:
        at += 1
    return at
