"""What a set of tables is asked to hold, and the limits on it."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from critcorr.generate.cross_kernel import PAIRS_PER_BLOCK
from critcorr.generate.designs import DESIGNS
from critcorr.messages import option

GROUPS = 16  # Independent groups of blocks, whose spread gives the standard errors.

# Odd and even lengths differ when a series alternates in sign, so each has its own ladder.
_LADDER = (20, 24, 30, 40, 50, 60, 80, 100, 120, 200, 300, 500, 1000, 2000)
LENGTHS = (*range(5, 18), *(n + odd for n in _LADDER for odd in (0, 1)))
LEVELS = (
    *(0.99, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1),
    *(0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001),
)
PAIRS = 10**9
SEED = 1976


def whole(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it by name."""
    spelled = option(name) if name.isidentifier() else name
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and low <= value <= high and value % 1 == 0):  # type: ignore[operator]
        raise ValueError(
            spelled + f" must be a whole number from {low:,} to {high:,}, not {value!r}"
        )
    return int(value)  # type: ignore[call-overload]


@dataclass(frozen=True)
class Request:
    """A checked request. `blocks` is the number in each group, at each length."""

    names: tuple[str, ...]
    lengths: tuple[int, ...]
    levels: tuple[float, ...]
    blocks: int
    seed: int

    @property
    def pairs(self) -> int:
        """Pairs at each length: those asked for, rounded up to whole blocks in every group."""
        return self.blocks * GROUPS * PAIRS_PER_BLOCK

    def jobs(self) -> list[tuple[str, int]]:
        """Return every (table, n) to simulate."""
        return [(t, n) for t in self.names for n in self.lengths if n >= DESIGNS[t].shortest]


def checked_request(
    names: Iterable[str], lengths: Iterable[int], pairs: float, levels: Iterable[float], seed: int
) -> Request:
    """Return a request, or refuse the first argument that is past its limit."""
    tables = tuple(dict.fromkeys([names] if isinstance(names, str) else names))
    if not tables or not set(tables) <= set(DESIGNS):
        raise ValueError(
            option("names") + f" must be some of {', '.join(DESIGNS)}, not {list(tables)}"
        )
    sizes = sorted({whole("each of " + option("lengths"), n, 5, 10_000) for n in lengths})
    if not 1 <= len(sizes) <= 100:
        raise ValueError(option("lengths") + f" must hold from 1 to 100 values, not {len(sizes)}")
    for table in tables:
        if sizes[-1] < DESIGNS[table].shortest:
            raise ValueError(f"the {table} table needs lengths from {DESIGNS[table].shortest} up")
    alphas = sorted({float(level) for level in levels}, reverse=True)
    if not 1 <= len(alphas) <= 50 or not all(1e-8 <= alpha <= 0.99 for alpha in alphas):
        raise ValueError(
            option("levels") + f" must be 1 to 50 values from 1e-08 to 0.99, not {alphas}"
        )
    if any(low > 0.99 * high for high, low in pairwise(alphas)):
        raise ValueError(option("levels") + " must differ from each other by at least 1%")
    blocks = math.ceil(whole("pairs", pairs, 10**6, 10**13) / (GROUPS * PAIRS_PER_BLOCK))
    return Request(tables, tuple(sizes), tuple(alphas), blocks, whole("seed", seed, 0, 2**63 - 1))
