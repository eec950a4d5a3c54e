"""From the looks of a pair to its p-value, critical value and interval, by the population table."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import erfc, ndtr, ndtri, owens_t

from critcorr.arguments import LONGEST
from critcorr.constants import LOST_TO_R
from critcorr.tabulated import levels
from critcorr.tabulated.methods import TableNull
from critcorr.tabulated.nulls import BELOW_ONE, BetaNull
from critcorr.tabulated.table import table

_SHORTEST = 5  # The shortest length in the table.
_LEAST_COUNT = 3  # A count is never taken below this, which leaves one degree of freedom.
_NEARLY_ONE = 1 - 1e-6  # The looks have single precision, so an r beyond this is 1.
_STEPS = 16  # Iterations in `_level_of_each`. Each one at least halves the error.
_SIDES = {"greater": 1.0, "less": -1.0}


def fisher(r: np.ndarray) -> np.ndarray:
    """Return Fisher's z, which stays finite where r is 1."""
    return np.arctanh(np.clip(r, -BELOW_ONE, BELOW_ONE))


def _shrunk(r: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Return the |r'| for which 1 - r'² is 1 - r² to this power."""
    with np.errstate(divide="ignore"):
        return np.sqrt(-np.expm1(power * np.log1p(-r * r)))


def _either(p: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Return the chance that either of two one-sided tests rejects at the level p.

    Their statistics are taken as normal, with this correlation.
    """
    return np.minimum(p + 2 * owens_t(ndtri(p), np.sqrt((1 - correlation) / (1 + correlation))), 1)


def _level_of_each(level: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Return the p at which `_either` gives this level, by iterating on normal deviates."""
    z = wanted = ndtri(level) + 0 * correlation
    for _ in range(_STEPS):
        z = z + wanted - ndtri(_either(ndtr(z), correlation))
    return ndtr(z)


def _one_sided(alpha: np.ndarray, alternative: str) -> np.ndarray:
    """Return the level on one side. A two-sided p-value is p (2 - p)."""
    return alpha / (1 + np.sqrt(1 - alpha)) if alternative == "two-sided" else alpha


def _length(count: np.ndarray, n: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return the whole length at which the table is read, and the power for `_shrunk`.

    A count has a fraction, and the table has only whole lengths. So the count is rounded up, and r
    is shrunk so that its p-value stays about the same.
    """
    count = count.astype(float).clip(_LEAST_COUNT, LONGEST)
    n = np.maximum(np.ceil(count), _SHORTEST) if n is None else n
    return n, (count - LOST_TO_R) / (n - LOST_TO_R)


class Look(NamedTuple):
    """One look of each pair, as the table is asked about it."""

    statistic: np.ndarray
    n: np.ndarray
    r1: np.ndarray
    r2: np.ndarray

    @property
    def null(self) -> TableNull:
        """The distribution of its r, for unrelated series."""
        return TableNull(table("population", "c", None), (self.n * 1.0, self.r1, self.r2))


class LooksNull:
    """The null distribution of the default test, for an array of records from `pair`.

    Only evidence on the side of r counts. The better look decides, allowing for the choice, and p
    is never below that of independent values.
    """

    def __init__(self, records: np.ndarray, compiled: bool = False) -> None:
        seen = np.array([records["r"][..., k] for k in range(records.dtype["r"].shape[0])], float)
        self.seen = np.where(np.abs(seen) > _NEARLY_ONE, np.sign(seen), seen)
        self._tail = levels.tail
        if compiled:
            from critcorr.tempering.kernels.table import tail

            self._tail = tail
        self.records, self.correlation = records, records["of_looks"].astype(float)
        self.ordinary = BetaNull(records["ordinary"].astype(float))

    def _read(self, look: int, lookup: Callable, value: np.ndarray) -> np.ndarray:
        """Ask the table about one look, for the p-value of an r or the r of a p-value."""
        n, power = _length(self.records["count"][..., look])
        ar_coefficients = self.records["ar_coefficients"][..., look, :].astype(float)
        point = n, ar_coefficients[..., 0], ar_coefficients[..., 1]
        population = table("population", "c", None)
        if lookup is self._tail:
            return lookup(population, point, _shrunk(value, power))
        return _shrunk(lookup(population, point, value), 1 / power)

    def _each_beyond(self, side: np.ndarray | float) -> list[np.ndarray]:
        """Return the one-sided p-value of each look."""
        each = []
        for look, seen in enumerate(side * self.seen):
            half = self._read(look, self._tail, seen) / 2
            each.append(np.where(seen > 0, half, 1 - half))
        return each

    def _beyond(self, side: np.ndarray | float) -> np.ndarray:
        """Return the one-sided p-value of the better look."""
        each = self._each_beyond(side)
        return each[0] if len(each) == 1 else _either(np.minimum(*each), self.correlation)

    def deciding(self, r: np.ndarray, alternative: str) -> np.ndarray:
        """Return the number of the better look, for pairs that have this r. 0 is the fast one."""
        return np.argmin(self._each_beyond(_SIDES.get(alternative, np.where(r < 0, -1, 1))), axis=0)

    def look(self, which: np.ndarray, n: np.ndarray | None = None) -> Look:
        """Return one look of each pair, given its number.

        At another length `n`, its r is the one that has about the same p-value there.
        """

        def chosen(each: np.ndarray) -> np.ndarray:
            return np.where(which, each[..., -1], each[..., 0]).astype(float)

        r = np.where(which, self.seen[-1], self.seen[0])
        ar_coefficients = self.records["ar_coefficients"]
        n, power = _length(chosen(self.records["count"]), n)
        whole = np.nan_to_num(n, nan=_SHORTEST).astype(np.int64)
        return Look(
            np.sign(r) * _shrunk(r, power),
            whole,
            *(chosen(ar_coefficients[..., k]) for k in (0, 1)),
        )

    def deciding_look(self, r: np.ndarray, alternative: str) -> Look:
        """Return the better look of pairs that have this r."""
        return self.look(self.deciding(r, alternative))

    def level_of_look(self, alpha: np.ndarray, alternative: str) -> np.ndarray:
        """Return the one-sided level that a look must pass, for the pair to pass at alpha."""
        return self._level_to_pass(_one_sided(alpha, alternative))

    def _level_to_pass(self, level: np.ndarray) -> np.ndarray:
        """Return the same, given the pair's one-sided level."""
        return level if len(self.seen) == 1 else _level_of_each(level, self.correlation)

    def either_side(self, alternative: str) -> np.ndarray:
        """Return the p-value of the looks alone, whatever r is."""
        if alternative != "two-sided":
            return self._beyond(_SIDES[alternative])
        return np.minimum(2 * self._beyond(np.sign(self.seen)), 1)

    def margins(self, level: np.ndarray) -> list[np.ndarray]:
        """Return the r that each look must pass, for the pair to pass at a one-sided level."""
        each_level = self._level_to_pass(level)
        both = np.asarray(2 * np.minimum(each_level, 1 - each_level))
        return [
            np.sign(0.5 - each_level) * self._read(k, levels.bound, both)
            for k in range(len(self.seen))
        ]

    def pvalue(self, r: np.ndarray, alternative: str) -> np.ndarray:
        """Return the p-value of pairs that have this r."""
        p = self._beyond(_SIDES.get(alternative, np.where(r < 0, -1, 1)))
        if alternative != "two-sided":
            return np.maximum(p, self.ordinary.pvalue(r, alternative))
        p = np.array(p * (2 - p))  # This is about 2 p for a small p, and never reaches 1.
        # The ordinary p-value is slow to compute. It is needed only where the upper bound of
        # Wallace (1959) for it exceeds p.
        freedom, size = 2 * self.ordinary.half, np.minimum(np.abs(r), BELOW_ONE)
        near = ~(erfc(np.sqrt((0.25 - freedom / 2) * np.log1p(-size * size))) <= p)
        p[near] = np.maximum(p[near], BetaNull(freedom[near]).tail(np.abs(r[near])))
        return p

    def _best(self, r: np.ndarray, alpha: np.ndarray, alternative: str) -> tuple[np.ndarray, ...]:
        """Return what a critical value and an interval are made of.

        First comes the sign that is tested. The rest are on Fisher's scale, and multiplied by that
        sign: r, its ordinary critical value, the r of the look that is nearest to passing, and that
        look's critical value.
        """
        side = np.asarray(_SIDES.get(alternative, np.where(r < 0, -1.0, 1.0)))
        level = _one_sided(alpha, alternative)
        ordinary = self.ordinary.critical_value(alpha, alternative) * _SIDES.get(alternative, 1)
        seen, margins = fisher(side * self.seen), list(map(fisher, self.margins(level)))
        first = seen[0] - margins[0] >= seen[-1] - margins[-1]
        best = (np.where(first, v[0], v[-1]) for v in (seen, margins))
        return side, fisher(side * r), fisher(ordinary), *best

    def critical_value(self, alpha: np.ndarray, alternative: str, r: np.ndarray) -> np.ndarray:
        """Return the r at which p would be alpha, if r and the looks' r moved together."""
        _, z, ordinary, seen, margin = self._best(r, alpha, alternative)
        return _SIDES.get(alternative, 1) * np.tanh(np.maximum(z + margin - seen, ordinary))

    def interval(
        self,
        r: np.ndarray,
        alpha: np.ndarray,
        alternative: str,
        held: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> tuple[np.ndarray, ...]:
        """Return an interval that holds r and the better look's r, each with its margin.

        On the side of zero, r has its ordinary margin, so zero is left out just when the test
        rejects. `held` is a range of Fisher's z that the interval must also hold, as far as it can
        without taking in zero where the test rejects.
        """
        side, z, ordinary, seen, margin = self._best(r, alpha, alternative)
        near, far = np.minimum(seen - margin, z - ordinary), np.maximum(seen, z) + margin
        if held is not None:
            least = np.where(side > 0, held[0], -held[1])
            near = np.where(least < near, np.where(near > 0, np.maximum(least, 0), least), near)
            most = np.where(side > 0, held[1], -held[0])
            far = np.where(most > far, most, far)
        near = np.tanh(near)
        far = np.tanh(far) if alternative == "two-sided" else 1 + 0 * near
        return np.where(side > 0, near, -far), np.where(side > 0, far, 0 - near)
