"""A *band* of periods is a range of the weights: cosine k of n values has a period of 2 n / k."""

import math
import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from critcorr.methods.flips import basis
from critcorr.shapes.noise import has_gaps, reflection, unit

_FASTEST = 2  # Steps.
_FEWEST = 6  # Cosines in a band. With fewer, no pattern of signs has a chance under 5%.
_SCATTERED = 5  # Steps. Closing up gaps this short hurries the periods; a longer one leaves them.
_EDGE = 1e-9  # A cosine that lies on the edge of a band counts, whatever the rounding.
_ECHO = 4  # A joint gain along the ends that chance gives one band in twenty.
_MEETING = 3  # Over the root of the count of cosines: what chance adds to the meeting of a pair.
_TIED, _TO_TELL = 0.8, 10  # A correlation of neighbouring coefficients, and how many can show it.


def _fewest(covariates: int) -> int:
    """Return the cosines that a band needs. Each covariate takes one, and must leave one."""
    return max(_FEWEST, 2 * covariates)


class Band(NamedTuple):
    """Periods in steps, both ends included."""

    shortest: float = _FASTEST
    longest: float = math.inf

    @classmethod
    def checked(cls, band: Any) -> "Band":
        """Return a user's band. None, for it or for one end, sets no limit."""
        given = (None, None) if band is None else band
        ends = list(given) if isinstance(given, tuple | list | np.ndarray) else []
        real = (isinstance(end, numbers.Real) and not isinstance(end, bool) for end in ends)
        if len(ends) != 2 or not all(ok or end is None for ok, end in zip(real, ends, strict=True)):
            raise ValueError(f"band must be (shortest, longest) periods in steps, not {band!r}")
        own = cls(
            *(usual if end is None else float(end) for end, usual in zip(ends, WHOLE, strict=True))
        )
        if not own.shortest < own.longest:
            raise ValueError(f"band must have its shortest period first, not {band!r}")
        return own

    def _range(self, steps: Any) -> tuple[Any, Any]:
        """Return the first and the last cosine, in a record of so many steps."""
        first = np.maximum(np.ceil(2 * steps / self.longest - _EDGE), 1)
        return first, np.floor(2 * steps / self.shortest + _EDGE)

    def count_in(self, n: int) -> int:
        """Return how many weights it has in a record of n steps."""
        first, last = self._range(n)
        return n if self == WHOLE else int(min(last, n - 1) - first + 1)

    def require_in(self, n: int, covariates: int = 0) -> None:
        """Refuse a band that a record of n steps cannot hold, beside so many covariates."""
        fewest, beside = _fewest(covariates), " and their covariates" * (covariates > 0)
        slowest = 2 * n // fewest
        if self.shortest < _FASTEST or n < self.longest < math.inf or self.shortest > slowest:
            raise ValueError(
                f"the record cannot hold periods of {self}: {n:,} steps hold those from "
                f"{_FASTEST} to {n}, and a band must start by {slowest}, as band=({slowest}, None) "
                "does"
            )
        if self.count_in(n) < fewest:
            first = min(self._range(n)[0], n - fewest)
            low = math.floor(100 * 2 * n / (first + fewest - 1)) / 100
            high = "None" if first == 1 else f"{math.ceil(100 * 2 * n / first) / 100:g}"
            raise ValueError(
                f"periods of {self} are too narrow a band for {n:,} steps{beside}: "
                f"band=({low:g}, {high}) is the narrowest there"
            )

    def marks(self, steps: np.ndarray) -> np.ndarray:
        """Mark its cosines, for closed-up rows that have these step numbers."""
        n = steps.shape[1]
        first, last = self._range(n * np.minimum(np.diff(steps), _SCATTERED).mean(axis=1)[:, None])
        return (np.arange(n) >= first) & (np.arange(n) <= last)

    def cut(self, steps: np.ndarray, *arrays: np.ndarray) -> list[np.ndarray]:
        """Return the part of each array, of coefficients or their gains, that lies in it."""
        if self == WHOLE:
            return list(arrays)
        marks = self.marks(steps)
        used = np.flatnonzero(marks.any(axis=0))
        some = slice(used[0], used[-1] + 1) if len(used) else slice(1)
        return [v if v.shape[1] == 1 else v[:, some] * marks[:, some] for v in arrays]

    def passed(self, steps: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the part of (rows, count, n) columns that lies in it."""
        return basis.series_of(basis.cosines(columns) * self.marks(steps)[:, None])

    def weighed(
        self, steps: np.ndarray, pair: Iterable[np.ndarray], gain: np.ndarray
    ) -> list[np.ndarray]:
        """Cut a pair's coefficients and their gain, which then allows for the ends and the gaps."""
        a, b = pair
        if self == WHOLE:
            return [a, b, gain]
        if (holed := has_gaps(steps)).any():
            marks = self.marks(steps)
            gain = gain * np.where(holed[:, None], _gap_gain(a * marks, b * marks), 1)
        a, b, gain = self.cut(steps, a, b, gain)
        return [a, b, (gain * _echo_gain(a, b)).astype(a.dtype)]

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


def hollow(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Mark the pairs whose coefficients in a band only echo the ends of the record.

    That is all that a filter leaves outside its band. Such an *echo* varies smoothly from each
    cosine to the next but one, where true variance does not.
    """
    first, second = (np.abs(reflection(v[:, 2:], v[:, :-2])) > _TIED for v in map(unit, (a, b)))
    return (
        first & second & (np.count_nonzero(a, axis=1) >= _TO_TELL) | ~a.any(axis=1) | ~b.any(axis=1)
    )


def _echo_gain(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return a column of factors on a band's weights, for an echo beside some true variance.

    The echo ties the signs of the even cosines together, and those of the odd ones. Its whole
    product then adds to the spread of r, as that of one more weight would.
    """
    count = np.maximum(np.count_nonzero(a, axis=1), 1)
    gains = (
        2 * (v[:, ::2].sum(axis=1) ** 2 + v[:, 1::2].sum(axis=1) ** 2) for v in map(unit, (a, b))
    )
    product = math.prod(gains)
    return np.sqrt(1 + product / count * (product > _ECHO**2))[:, None]


def _gap_gain(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return a column of factors on a band's weights, given coefficients that are zero outside it.

    Closing up a gap leaves a jump in both series. In a band with little else their large values
    then meet, which widens the law of r by the mean product of their squares.
    """
    x, y = (unit(basis.series_of(v)) for v in (a, b))
    meeting = a.shape[1] * np.vecdot(x * x, y * y) / (1 + 2 * np.vecdot(x, y) ** 2)
    chance = 1 + _MEETING / np.sqrt(np.maximum(np.count_nonzero(a, axis=1), 1))
    return np.sqrt(np.where(meeting > chance, meeting * (1 + 2 * np.vecdot(x, y) ** 2), 1))[:, None]
