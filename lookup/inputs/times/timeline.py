"""Several series placed on one count of time steps, and paired at any lag. Plain arrays only."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from critcorr.aliases import Index
from critcorr.inputs.times.spacing import spacing
from critcorr.messages import either, option

NO_OVERLAP, OTHER_LENGTH = "the times do not overlap", "must have the same length"
BY_POSITION = either("pass their .to_numpy()", "pass --no-time")


class Alignment(NamedTuple):
    """What `align` did."""

    method: str
    start: str
    end: str
    step: str
    n_x: int  # The values of each series that went in.
    n_y: int
    rule: str

    def __str__(self) -> str:
        return (
            f"Aligned by {self.method} from {self.start} to {self.end} in steps of {self.step}, "
            f"from {self.n_x:,} values of x and {self.n_y:,} of y. {self.rule}"
        )


class Placed(NamedTuple):
    """One series on the timeline."""

    positions: np.ndarray  # Increasing step numbers.
    # From the user's values, along the last axis, to one for each position. None keeps them.
    read: Callable[[np.ndarray], np.ndarray] | None = None
    first: Callable[[np.ndarray], np.ndarray] | None = None  # Before that, to a mean for each year.
    used: np.ndarray | slice = slice(None)  # The user's rows that go into those means.

    def values(self, given: np.ndarray) -> np.ndarray:
        """Return the user's values at the positions."""
        given = given if self.first is None else self.first(given)
        return given if self.read is None else self.read(given)


class Matched(NamedTuple):
    """The times at which every series has a row."""

    rows: list[np.ndarray | slice]  # Into the placed x, y, then each covariate at x's time and y's.
    steps: np.ndarray | None  # Their step numbers, if there are gaps.
    size: int
    even: bool = True
    # The times at which a trend and seasons are fitted, unless they are 0, 1, 2 and so on. They are
    # steps by the local clock, or for uneven times, floats in units of the mean step.
    clock: np.ndarray | None = None


@dataclass(frozen=True)
class Timeline:
    """x, y, any further series and any covariates, in that order."""

    series: list[Placed]
    step: str = "1 step"  # What one step is, in words.
    # If the times are uneven, positions only rank them, and these are the times by rank.
    uneven: np.ndarray | None = None
    backward: bool = False  # Whether positions count back in time, as ages do.
    labels: Index | None = None  # The time of each of x's positions, if there is one.
    alignment: Alignment | None = None
    notes: tuple[str, ...] = ()  # What else was done to pair them.
    periods: tuple[float, ...] = ()  # Those of the calendar, in steps: 12 for months.
    # If the local clock is reset: the positions from which each setting holds, and its steps ahead.
    settings: tuple[np.ndarray, np.ndarray] | None = None
    season: str = ""  # The months that each value is the mean of, in words.
    periods_in_ticks: tuple[float, ...] = ()  # The calendar's, in the units of `uneven`.

    @property
    def averaged(self) -> bool:
        """Whether some values are means or interpolated, and so may be NaN for want of data."""
        return self.alignment is not None or self.series[0].first is not None

    @property
    def by_steps(self) -> bool:
        """Whether the positions themselves are the times at which terms are fitted."""
        return self.uneven is None and self.settings is None

    def bare(self) -> "Timeline":
        """Return it as a result keeps it: with x's times, but no means to read any values."""
        positions: Any = self.series[0].positions
        if len(positions) and positions[-1] - positions[0] < len(positions):
            positions = range(positions[0], positions[-1] + 1)
        return replace(self, series=[Placed(positions)], uneven=None)

    def label(self, position: int) -> str | None:
        """Return the time of a position as text, or None if x has no row there."""
        positions = self.series[0].positions
        row = bisect.bisect_left(positions, position)
        if row == len(positions) or positions[row] != position:
            return None
        if self.labels is None:
            return f"position {row}"
        from critcorr.inputs.times.axis import label_of

        return label_of(self.labels, row)

    def matched(self, lag: int) -> Matched:
        """Pair x at each time with y `lag` steps later."""
        if (found := self._latest.get(lag)) is None:
            self._latest.clear()
            found = self._latest[lag] = self._match(lag)
        return found

    def unshared(self, lag: int) -> int:
        """Return the rows that only x or only y has, if they are paired row for row."""
        rows = sum(len(place.positions) for place in self.series[:2])
        return 0 if self.averaged else rows - 2 * self.matched(lag).size

    @cached_property
    def _latest(self) -> dict[int, Matched]:
        """The last match, by its lag. A test asks for the same one five times."""
        return {}

    def _match(self, lag: int) -> Matched:
        if lag and self.uneven is not None:
            raise ValueError(
                "a lag counts even steps, and the times are uneven; add "
                + option("align", "interpolate")
            )
        shift = -lag if self.backward else lag
        x, y, *given = (each.positions for each in self.series)
        wanted = [x, y - shift, *given, *(z - shift for z in given if lag)]
        if all(len(v) and v[-1] - v[0] == len(v) - 1 for v in wanted) and self.by_steps:
            start, stop = max(v[0] for v in wanted), min(v[-1] for v in wanted) + 1
            count = max(int(stop - start), 0)
            return Matched([slice(start - v[0], start - v[0] + count) for v in wanted], None, count)
        shared = wanted[0]
        for positions in wanted[1:]:
            shared = np.intersect1d(shared, positions, assume_unique=True)
        rows: list[np.ndarray | slice] = [np.searchsorted(v, shared) for v in wanted]
        steps = shared - shared[:1] if self.uneven is None else spacing(self.uneven[shared])[0]
        holed = steps is not None and len(steps) and steps[-1] >= len(steps)
        clock = steps if holed else None
        if steps is None and self.uneven is not None:
            clock = self.uneven[shared] - self.uneven[shared[0]]
            clock = clock * ((len(clock) - 1) / clock[-1])
        elif self.settings is not None and len(shared):
            starts, ahead = self.settings
            clock = shared + ahead[np.maximum(starts.searchsorted(shared, "right") - 1, 0)]
            clock = clock - clock.min()
        return Matched(rows, steps if holed else None, len(shared), steps is not None, clock)


def by_position(count: int, length: int) -> Timeline:
    """Return the timeline of so many series that have no times of their own."""
    return Timeline([Placed(np.arange(length))] * count)
