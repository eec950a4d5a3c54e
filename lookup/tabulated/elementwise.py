"""The same operations for arrays and for single floats.

The interpolation is written once against these. NumPy spends about a microsecond on every call,
however small the array, which would be four fifths of a single lookup.
"""

import bisect
import math
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

Operations = SimpleNamespace
Values: TypeAlias = Any  # Arrays with ARRAYS, and single numbers with FLOATS.

ARRAYS = Operations(
    arcsinh=np.arcsinh,
    arctanh=np.arctanh,
    clip=lambda value, low, high: np.minimum(np.maximum(value, low), high),
    copysign=np.copysign,
    exp=np.exp,
    log1p=np.log1p,
    search=lambda axis, value: axis.searchsorted(value, side="right"),
    take=np.ndarray.take,
    where=np.where,
)
FLOATS = Operations(
    arcsinh=math.asinh,
    arctanh=math.atanh,
    clip=lambda value, low, high: min(max(value, low), high),
    copysign=math.copysign,
    exp=math.exp,
    log1p=math.log1p,
    search=lambda axis, value: bisect.bisect_right(axis.data, value),
    take=np.ndarray.item,
    where=lambda condition, yes, no: yes if condition else no,
)
