"""Trying every member of a family of shapes on a fit's residuals at once, in n log n.

The gains here are rough: they hold the noise fixed, mostly close up gaps, and allow only for a line
among the columns already fitted. They serve to choose the member, which the search then judges.
"""

import functools
from typing import NamedTuple

import numpy as np

from critcorr.shapes.evidence import colour, joint, log_bound
from critcorr.shapes.fit import EXACT, Fit
from critcorr.shapes.noise import (
    NOTHING,
    Filter,
    centred,
    decaying,
    gaps_of,
    has_gaps,
    product,
    unit,
)
from critcorr.shapes.periodic import (
    HARMONICS,
    fits,
    harmonics,
    periodogram,
    summing,
    transform_size,
)

_PADDING = 4  # Ordinates of the periodogram to each Fourier frequency.
_SPARE = 4  # By this much a pattern's gain may pass the one that its columns' law makes it worth.
_SLOWEST = 0.75  # Cycles in the record. Polynomials serve for anything slower.
_MILD = (-0.8, 0.95)  # Limits on a lag-1 coefficient, so that whitening erases no wave.
_EDGE_FADE, _EDGES_APART = 0.75, 2  # An edge is judged by some four values each side, in steps.


def _line(n: int) -> np.ndarray:
    return unit(np.arange(n) - (n - 1) / 2)


def _detrended(series: np.ndarray) -> np.ndarray:
    line = _line(series.shape[-1])
    return centred(series) - np.vecdot(series, line)[..., None] * line


def _through(pulses: np.ndarray, rates: tuple[float, ...]) -> np.ndarray:
    return functools.reduce(decaying, rates, pulses)


def _onset_sizes(rates: tuple[float, ...], n: int) -> np.ndarray:
    """Return the `sizes` of a detrended response that starts at each time, from last to first."""
    response, line = _through(np.eye(1, n)[0], rates), _line(n)
    along, changes = _through(line[::-1], rates), np.diff(response, prepend=0)
    slope = along * (line[1] - line[0])
    return np.array(
        [
            np.cumsum(response**2) - np.cumsum(response) ** 2 / n - along**2,
            np.cumsum(changes**2) - 2 * slope * response + (n - 1) * slope**2,
            np.cumsum(np.diff(changes, prepend=0) ** 2),
        ]
    )


class History(NamedTuple):
    """What each row's design holds so far."""

    periodic: np.ndarray  # Marks columns: the seasonal terms and the cycles,
    latest: np.ndarray  # and those of the latest shape, unless it is a cycle.
    period: np.ndarray  # Of the first cycle, or 0.
    shaped: np.ndarray  # Whether it has any shape yet.
    ranks: bool


class Scan:
    """A fit, ready for the families of shapes."""

    def __init__(
        self, fit: Fit, noise: Filter, steps: np.ndarray, span: int, history: History
    ) -> None:
        self.fit, self.steps, self.span, self.history = fit, steps, span, history
        self.rows, self.members, self.n = fit.series.shape
        e = fit.innovations
        spread = np.sqrt((np.vecdot(e, e) + EXACT) / self.n)[..., None]
        # Its product with a shape, over that shape's whitened length, is the shape's t statistic.
        self._pull = _detrended(noise.transposed(e / spread))
        # That squared length is these multiples of a shape's `sizes`: its sum of squares, that of
        # its differences, and that of its second differences.
        slope, second = fit.partials[..., 0] * (1 - fit.partials[..., 1]), fit.partials[..., 1]
        weights = [(1 - slope - second) ** 2, slope * (1 - second) + 4 * second, -second]
        self._weights = np.stack(weights, axis=-1)

    def _best(self, sums: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the member with the largest `joint` gain, and that gain."""
        products = np.square(sums[:, 0] * sums[:, 1]) / np.abs(squares[:, 0] * squares[:, 1])
        best = products.argmax(axis=1)
        return best, np.sqrt(products[np.arange(self.rows), best])

    def _squares(self, sizes: np.ndarray) -> np.ndarray:
        """A shape that starts with a 1 has an innovation of 1 there, whatever follows."""
        return np.maximum(product(self._weights, sizes), 1)

    def time(self, place: np.ndarray) -> np.ndarray:
        """Return the step number at one place in each row."""
        return np.take_along_axis(self.steps, place[:, None], axis=1)[:, 0]

    def nearest(self, share: np.ndarray) -> np.ndarray:
        """Return the place nearest to so much of each row's record."""
        time = self.steps - self.steps[:, :1]
        return np.abs(time - share[:, None] * time[:, -1:]).argmin(axis=1)

    @functools.cached_property
    def _even_pull(self) -> np.ndarray:
        """The pull at even times from the first to the last, each value shared by two of those."""
        if not has_gaps(self.steps).any():
            return self._pull
        time = self.steps - self.steps[:, :1]
        place = (time / time[:, -1:] * (self.n - 1))[:, None]
        before = np.minimum(place.astype(int), self.n - 2)
        flat = before + self.n * np.arange(self.rows * self.members).reshape(self.rows, -1, 1)
        late = self._pull * (place - before)
        sums = (
            np.bincount(flat.ravel() + k, part.ravel(), self._pull.size)
            for k, part in enumerate((self._pull - late, late))
        )
        return np.add(*sums).reshape(self._pull.shape)

    def best_curve(self, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return which of a few curves, given at even times, fits each row best, and its gain."""
        curves = _detrended(curves)
        changes = np.diff(curves)
        sizes = [np.vecdot(v, v) for v in (curves, changes, np.diff(changes, prepend=0, append=0))]
        squares = product(self._weights, np.array(sizes)) + NOTHING
        return self._best(product(self._even_pull, curves.T), squares)

    def best_onset(self, *rates: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the best place for a pulse that decays at each of the rates in turn, and its gain.

        A rate of 0 leaves a spike, 1 makes it a step, and 1 again makes that a ramp.
        """
        sums = _through(self._pull[..., :0:-1], rates)
        best, gain = self._best(sums, self._squares(_onset_sizes(rates, self.n)[:, :-1]))
        return self.n - 1 - best, gain

    def sharpest_edges(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the places of so many edges, the sharpest first, and their gains.

        An edge is a jump that fades on both sides, so that no other edge hides it.
        """
        before = decaying(self._pull[..., :-1], _EDGE_FADE)
        after = decaying(self._pull[..., :0:-1], _EDGE_FADE)[..., ::-1]
        squares = np.square(after - before)
        usual = np.abs(after - before).mean(axis=-1, keepdims=True) ** 2 * np.pi / 2
        gains, place, found = joint(squares / (usual + NOTHING)), np.arange(1, self.n), []
        for _ in range(count):
            found.append((best := place[gains.argmax(axis=1)], gains.max(axis=1)))
            gains *= np.abs(place - best[:, None]) > _EDGES_APART
        places, sizes = zip(*found, strict=True)
        return np.transpose(places), np.transpose(sizes)

    def best_stretch(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the first and the last place of the best box, and its gain.

        Widths that double find the box roughly. Then each edge in turn moves to its best place.
        """
        rows, n = np.arange(self.rows), self.n
        running = np.cumsum(np.concatenate([0 * self._pull[..., :1], self._pull], axis=-1), axis=-1)
        width = np.arange(n + 1)
        squares = self._squares(np.array([width * (1 - width / n), 2 + 0 * width, 4 + 0 * width]))
        each = [
            self._best(running[..., w:] - running[..., :-w], squares[..., w, None])
            for w in 2 ** np.arange(1, int(np.log2(n)))
        ]
        starts, gains = np.swapaxes(each, 0, 1)
        edge = starts[gains.argmax(axis=0), rows].astype(int)
        for _ in range(2):
            apart = np.abs(width - edge[:, None])[:, None]
            sums, other = running - running[rows, :, edge][..., None], edge
            edge, gain = self._best(sums, np.take_along_axis(squares, apart, axis=-1))
        first = np.minimum(np.minimum(edge, other), n - 1)
        return first, np.maximum(np.maximum(edge, other) - 1, first), gain

    @functools.cached_property
    def _periodograms(self) -> np.ndarray:
        """Those of mildly whitened residuals, and of the innovations, along a new first axis.

        The noise of the fit passes a strong wave for its own, so the first shows that. The second
        shows a weak one beside smooth noise.
        """
        mild = Filter.of(self.fit.partials.clip(*_MILD) * [1, 0], gaps_of(self.steps))
        both = (
            mild.whitened(centred(self.fit.residuals)[..., None, :])[..., 0, :],
            self.fit.innovations,
        )
        size = transform_size(self.span, _PADDING)
        return np.array([periodogram(unit(centred(e)), self.steps, size) for e in both])

    @functools.cached_property
    def colour(self) -> np.ndarray:
        """The factor by which a hump in the innovations' spectra raises chance gains."""
        return colour(self._periodograms[1][..., :: _PADDING // 2], self.n)

    def _gains(self, share: np.ndarray) -> np.ndarray:
        return -self.n * np.log1p(-np.minimum(share, 1 - 1 / self.n))

    def best_waves(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the period of each periodogram's top joint peak, and its gain over the mean."""
        rows, last, out = np.arange(self.rows), self._periodograms.shape[-1] - 1, []
        slowest = int(_SLOWEST * 2 * last / self.span)
        for power in self._periodograms:
            peak = slowest + joint(power[..., slowest:]).argmax(axis=1)
            # A parabola finds the top between ordinates. Past the last one they mirror.
            places = last - np.abs(last - peak - np.array([[-1], [0], [1]]))
            before, at, after = np.sqrt(power[rows, :, places].sum(axis=-1, dtype=float))
            shift = (before - after) / (2 * np.minimum(before - 2 * at + after, -NOTHING))
            out.append(
                (
                    2 * last / (peak + shift.clip(-1, 1)),
                    joint(self._gains(power[rows, :, peak])) - 2,
                )
            )
        return out

    def best_season(self, periods: np.ndarray, most: int = HARMONICS[-1]) -> tuple[np.ndarray, ...]:
        """Return the best of the periods, for all rows or each, its best count of harmonics up to
        the `most`, and their gain over the mean, as that of one column."""
        power, counts = np.maximum(*self._periodograms), np.array(HARMONICS)
        ordinates, columns = harmonics(periods, 2 * (power.shape[-1] - 1))
        share = np.take_along_axis(power, ordinates.reshape(len(periods), 1, -1), axis=-1)
        share = share.reshape(*power.shape[:2], -1, counts[-1]) @ summing()
        gains = self._gains(share) * (fits(periods, self.span) & (counts <= most))[:, None]
        # By each member's own evidence: the joint gain would let a strong one buy idle harmonics.
        own = columns[:, None]
        tail = log_bound(gains * np.maximum(1 - own / self.n, 0), np.maximum(own, 1)).sum(axis=1)
        gain = joint(gains)
        which, count = np.divmod(tail.reshape(self.rows, -1).argmin(axis=1), len(counts))
        rows, surplus = np.arange(self.rows), np.maximum(gain - columns, 0)
        surplus = np.minimum(surplus, _SPARE - 2 * log_bound(gain, np.maximum(columns, 1)))
        return periods[rows % len(periods), which], counts[count], surplus[rows, which, count]
