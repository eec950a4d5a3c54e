"""One series against others at some lags: each pair's own test, and the same for flipped copies."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from critcorr.cores import for_each
from critcorr.inputs import arguments
from critcorr.inputs.given import OnTimeline
from critcorr.inputs.pairs import Pairs
from critcorr.methods.flips.copies import Copies, Targets
from critcorr.methods.options import Options
from critcorr.running.blocks import Progress
from critcorr.running.facts import Facts
from critcorr.running.pipeline import measure_all, sample_of, with_pvalues

RESAMPLES = 999  # p is then a multiple of 0.001, and 5% is one exactly.
_FEWEST, _MOST = 19, 10**6  # With fewer, no p-value could reach 5%.
_SEED = 1983  # The default. Any would do.
_AT_ONCE = 2**20  # Values in the targets, or in their correlations with the copies.
_TIE = 1e-12  # A copy that equals the series must count as reaching it, whatever the rounding.


class Resampling(NamedTuple):
    """How many copies to make, and from what seed."""

    copies: int
    seed: int

    @classmethod
    def checked(cls, n_resamples: Any, rng: Any) -> "Resampling":
        """Return a user's choice. With no `rng`, every call gives the same answer."""
        count = arguments.count("n_resamples", n_resamples, _FEWEST)
        if count > _MOST:
            raise ValueError(f"n_resamples must be at most {_MOST:,}, not {count:,}")
        try:
            return cls(
                count, int(np.random.default_rng(_SEED if rng is None else rng).integers(2**63))
            )
        except (TypeError, ValueError):
            raise ValueError(
                f"rng must be a seed of 0 or more, or a NumPy Generator, not {rng!r}"
            ) from None

    def pvalues(self, null: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """Return the share of the copies, and the series itself, that reach each observed value.

        The copies run along the last axis of `null`.
        """
        if null.ndim == 1:
            reached = len(null) - np.searchsorted(np.sort(null), observed - _TIE)
        else:
            reached = (null >= observed[..., None] - _TIE).sum(axis=-1)
        return np.where(np.isnan(observed), np.nan, (reached + 1) / (self.copies + 1))


class Found(NamedTuple):
    """The results for some pairs, in arrays whose first two axes are (lags, pairs)."""

    where: np.ndarray  # Which pairs these are.
    facts: Facts
    keys: np.ndarray
    null: np.ndarray  # r with each copy. It is 0 where a pair has no answer.


class _Search:
    """One row of x, with its copies, against rows of y."""

    def __init__(
        self, series: OnTimeline, options: dict[int, Options], resampling: Resampling
    ) -> None:
        self.options, self.resampling = options, resampling
        self.pairs = {lag: series.pairs(lag) for lag in options}
        every = np.arange(series.x.shape[-1])
        self.rows = {lag: every[series.timeline.matched(lag).rows[0]] for lag in options}
        self.used = np.unique(np.concatenate(list(self.rows.values())))
        self.alone = series.x_alone(self.used)

    def copies(self, row: int) -> tuple[Copies, np.ndarray] | None:
        """Return the copies of a row of x, and the place in them of each of x's positions."""
        options, one = min(self.options.values(), key=lambda o: o.shortest), np.array([row])
        alone = self.alone._replace(left=one, right=one)
        (piece,) = alone.pieces()
        if piece.x.shape[1] < options.shortest:
            return None
        sample = sample_of(piece, alone, options)
        if np.isnan(sample.x.square[0]):
            return None
        complete = self.used if piece.places is None else self.used[piece.places[0]]
        place = np.zeros(self.used[-1] + 1, int)
        place[complete] = np.arange(len(complete))
        return Copies(sample, self.resampling.seed, self.resampling.copies), place

    def _targets(
        self, lag: int, pairs: Pairs, facts: Facts, copies: Copies, place: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Targets]]:
        """Yield the pairs that have an answer at one lag, with their y as targets."""
        for piece in pairs.pieces_of(np.flatnonzero(facts.problem == 0)):
            sample, count = sample_of(piece, pairs, self.options[lag]), len(piece.where)
            at = np.atleast_2d(
                place[self.rows[lag] if piece.places is None else self.rows[lag][piece.places]]
            )
            units, used = (np.zeros((rows, len(copies.series))) for rows in (count, len(at)))
            np.put_along_axis(units, np.broadcast_to(at, (count, at.shape[1])), sample.y.units(), 1)
            np.put_along_axis(used, at, 1, axis=1)
            refitted, pattern = sample.terms.removed(copies.series[at]), np.arange(count) % len(at)
            square = np.vecdot(refitted, refitted)[pattern]
            yield piece.where, Targets(units, used, pattern, square, facts.widening[piece.where])

    def _measured(
        self, chosen: dict[int, Pairs], width: int
    ) -> dict[int, tuple[Facts, np.ndarray]]:
        """Measure the pairs at each lag. A lag and its opposite share one call where they can."""
        out = {}
        for lag, pairs in chosen.items():
            if lag in out:
                continue
            both = pairs.followed_by(chosen[-lag]) if lag and -lag in chosen else None
            facts, keys = measure_all(both or pairs, self.options[lag], width)
            for k, own in enumerate([lag, -lag] if both else [lag]):
                some = slice(k * len(pairs.left), (k + 1) * len(pairs.left))
                out[own] = Facts(*(column[some] for column in facts)), keys[some]
        return out

    def run(
        self, where: np.ndarray, copied: tuple[Copies, np.ndarray] | None, progress: Progress
    ) -> Found:
        """Test some pairs that share a row of x."""
        width = max(
            o.record.key_count(self.pairs[lag].x.shape[1]) for lag, o in self.options.items()
        )
        chosen = {lag: pairs.only(where) for lag, pairs in self.pairs.items()}
        measured, slots, targets = self._measured(chosen, width), [], []
        for k, (lag, pairs) in enumerate(chosen.items() if copied else ()):
            for rows, own in self._targets(lag, pairs, measured[lag][0], *copied):  # type: ignore[misc]
                slots.append(k * len(where) + rows)
                targets.append(own)
        facts = Facts(*map(np.array, zip(*(measured[lag][0] for lag in chosen), strict=True)))
        keys, options = (
            np.array([measured[lag][1] for lag in chosen]),
            self.options[next(iter(chosen))],
        )
        null, done = np.zeros((facts.statistic.size, self.resampling.copies)), 0
        for block in copied[0].correlations(_joined(targets)) if copied and targets else ():
            null[np.concatenate(slots), done : done + block.shape[1]] = block
            done += block.shape[1]
            progress(len(where) * block.shape[1] / self.resampling.copies)
        progress(len(where) * (1 - done / self.resampling.copies))
        return Found(
            where, with_pvalues(facts, keys, options), keys, null.reshape(*keys.shape[:2], -1)
        )


def _joined(each: list[Targets]) -> Targets:
    starts = np.cumsum([0, *(len(targets.used) for targets in each[:-1])])
    moved = (t._replace(pattern=t.pattern + start) for t, start in zip(each, starts, strict=True))
    return Targets(*map(np.concatenate, zip(*moved, strict=True)))


def search(
    series: OnTimeline,
    options: dict[int, Options],
    resampling: Resampling,
    use: Callable[[Found], None],
    progress: Progress,
) -> None:
    """Test every pair at each lag in `options`, and hand the results to `use`, a few at a time.

    x is the series that is copied, unless y is a single series and x is not.
    """
    if series.y.size == series.y.shape[-1] and series.x.size > series.x.shape[-1]:
        series, options = series.swapped(), {-lag: own for lag, own in options.items()}
        use = partial(_swapped_back, use)
    task = _Search(series, options, resampling)
    left = next(iter(task.pairs.values())).left
    size = max(1, _AT_ONCE // (len(options) * max(len(task.used), resampling.copies)))
    order = np.argsort(left, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(left[order])) + 1) if len(left) else ():
        copied = task.copies(left[group[0]])
        parts = (group[start : start + size] for start in range(0, len(group), size))
        work = partial(_run_and_use, task, copied, use, progress)
        for_each(work, parts, len(group) * len(options) * len(task.used))


def _run_and_use(
    task: _Search, copied: Any, use: Callable[[Found], None], progress: Progress, where: np.ndarray
) -> None:
    use(task.run(where, copied, progress))


def _swapped_back(use: Callable[[Found], None], found: Found) -> None:
    use(found._replace(facts=found.facts._replace(r1=found.facts.r2, r2=found.facts.r1)))
