"""A *band* of periods is a range of cosines: cosine k of n values has a period of 2 n / k."""

import math
import numbers
from typing import NamedTuple

import numpy as np
from scipy import fft

from critcorr.aliases import Numbers
from critcorr.constants import BAND_FEWEST_COSINES, BAND_SCATTERED_GAP
from critcorr.messages import option

_FASTEST = 2  # Steps.
_EDGE = 1e-9  # A cosine that lies on the edge of a band counts, whatever the rounding.


def _fewest(covariates: int) -> int:
    """Return the cosines that a band needs. Each covariate takes one, and must leave one."""
    return max(BAND_FEWEST_COSINES, 2 * covariates)


def mean_step(steps: np.ndarray, usual: np.ndarray | int = 1) -> np.ndarray:
    """Return a column of the mean distances in rows of step numbers, but for any long gaps."""
    return np.minimum(np.diff(steps), BAND_SCATTERED_GAP * usual).mean(axis=1, keepdims=True)


class Band(NamedTuple):
    """Periods in steps, both ends included."""

    shortest: float = _FASTEST
    longest: float = math.inf

    @classmethod
    def checked(cls, band: object) -> "Band":
        """Return a user's band. None, for it or for one end, sets no limit."""
        given = (None, None) if band is None else band
        ends = list(given) if isinstance(given, tuple | list | np.ndarray) else []
        real = (isinstance(end, numbers.Real) and not isinstance(end, bool) for end in ends)
        if len(ends) != 2 or not all(ok or end is None for ok, end in zip(real, ends, strict=True)):
            raise ValueError(
                option("band") + f" must be (shortest, longest) periods in steps, not {band!r}"
            )
        checked = cls(
            *(usual if end is None else float(end) for end, usual in zip(ends, WHOLE, strict=True))
        )
        if not checked.shortest < checked.longest:
            raise ValueError(option("band") + f" must have its shortest period first, not {band!r}")
        return checked

    def _range(self, steps: Numbers) -> tuple[Numbers, Numbers]:
        """Return the first and the last cosine, in a record of so many steps."""
        first = np.maximum(np.ceil(2 * steps / self.longest - _EDGE), 1)
        return first, np.floor(2 * steps / self.shortest + _EDGE)

    def count_in(self, n: Numbers) -> Numbers:
        """Return how many cosines it has in a record of n steps."""
        first, last = self._range(n)
        return np.minimum(last, n - 1) - first + 1

    def require_in(self, n: int, covariates: int = 0) -> None:
        """Refuse a band that a record of n steps cannot hold, beside so many covariates."""
        fewest, beside = _fewest(covariates), " and their covariates" * (covariates > 0)
        slowest = 2 * n // fewest
        if self.shortest < _FASTEST or n < self.longest < math.inf or self.shortest > slowest:
            raise ValueError(
                f"the record cannot hold periods of {self}: {n:,} steps hold those from "
                f"{_FASTEST} to {n}, and a band must start by {slowest}, as "
                + option("band", (slowest, None))
                + " does"
            )
        if self.count_in(n) < fewest:
            first = min(self._range(n)[0], n - fewest)
            low = math.floor(100 * 2 * n / (first + fewest - 1)) / 100
            high = None if first == 1 else math.ceil(100 * 2 * n / first) / 100
            raise ValueError(
                f"periods of {self} are too narrow a band for {n:,} steps{beside}: "
                + option("band", (low, high))
                + " is the narrowest there"
            )

    def marks(self, steps: np.ndarray) -> np.ndarray:
        """Mark its cosines, for closed-up rows that have these step numbers."""
        n = steps.shape[1]
        first, last = self._range(n * mean_step(steps))
        return (np.arange(n) >= first) & (np.arange(n) <= last)

    def holds(self, frequencies: np.ndarray) -> np.ndarray:
        """Mark those of some frequencies, in cycles to a step, that lie in it."""
        return (frequencies * self.shortest <= 1) & (frequencies >= 1 / self.longest)

    def passed(self, steps: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the part of (rows, count, n) columns that lies in it."""
        return fft.idct(fft.dct(columns) * self.marks(steps)[:, None])

    def __str__(self) -> str:
        if self.longest == math.inf:
            return f"{self.shortest:g} steps or more"
        return f"{self.shortest:g} to {self.longest:g} steps"


WHOLE = Band()


def octaves(n: int, covariates: int = 0) -> tuple[Band, ...]:
    """Return as many bands that double as a record holds. The last is open."""
    edges = [float(_FASTEST)]
    while n / edges[-1] >= _fewest(covariates):
        edges.append(2 * edges[-1])
    return tuple(map(Band, edges, [*edges[1:], math.inf]))
