"""The slopes between all pairs of values in one season: Sen's median, and Mann and Kendall's score.

Rows have NaN where a value is missing. `seasons` lists the columns of each season, and without
seasons it has one entry (Sen 1968; Hirsch, Slack and Smith 1982).
"""

import functools
from collections.abc import Iterator

import numpy as np

from critcorr.series.ranks import mean_ranks

Seasons = list[np.ndarray]

MOST_LISTED = 2**21  # Slopes that are held at once. A series with more has them counted instead.
_AT_ONCE = 2**18  # Slopes of several series, which then stay in the processor's cache.
_SAMPLED = 2**16  # Slopes that tell where to start the search for one of a given rank.
_PRECISION = 1e-13  # Of that search, as a share of the size of the slopes about it.
# The search stops within this many ranks for each value. Listing those costs about one count.
_CLOSE = 0.25
_MOST_NEIGHBOURS = 16  # A listing usually tries two for each value. Only ties make it far more.


def _ranks(rows: np.ndarray) -> np.ndarray:
    absent = np.isnan(rows)
    return np.where(absent, np.nan, mean_ranks(np.where(absent, np.inf, rows)))


def seasonal_ranks(rows: np.ndarray, seasons: Seasons) -> np.ndarray:
    """Return each value's rank within its season, scaled to lie between -1/2 and 1/2."""
    out = np.empty(rows.shape)
    for columns in seasons:
        ranks = _ranks(rows[:, columns])
        out[:, columns] = ranks / (np.isfinite(ranks).sum(axis=1, keepdims=True) + 1) - 0.5
    return out


def pairs_and_deviation(rows: np.ndarray, seasons: Seasons) -> tuple[np.ndarray, np.ndarray]:
    """Return the number of slopes, and the score's standard deviation for independent values."""
    pairs, variance = np.zeros((2, len(rows)))
    for columns in seasons:
        ordered = np.sort(rows[:, columns], axis=1)
        n, place = np.count_nonzero(~np.isnan(ordered), axis=1) * 1.0, np.arange(len(columns))
        new = np.diff(ordered, prepend=np.nan) != 0
        # A run of t ties takes t (t - 1) (2t + 5), which is the sum of 6k (k + 2) for k below t.
        earlier = place - np.maximum.accumulate(new * place, axis=1) * 1.0
        pairs += n * (n - 1) / 2
        variance += (n * (n - 1) * (2 * n + 5) - 6 * np.vecdot(earlier, earlier + 2)) / 18
    return pairs, np.sqrt(variance)


class Listed:
    """The slopes of some short series, all in order."""

    def __init__(self, time: np.ndarray, rows: np.ndarray, pairs: np.ndarray) -> None:
        first, second = pairs
        self.slopes = rows.take(second, axis=1) - rows.take(first, axis=1)
        self.slopes /= time[second] - time[first]
        self.slopes.sort(axis=1)  # Those of missing values come last.

    def score(self) -> np.ndarray:
        """Return by how many the rises outnumber the falls."""
        return np.count_nonzero(self.slopes > 0, 1) - np.count_nonzero(self.slopes < 0, 1)

    def ranked(self, ranks: np.ndarray) -> np.ndarray:
        """Return for each series the slopes of a row of ranks, counted from 0."""
        return np.take_along_axis(self.slopes, ranks.astype(np.int64), axis=1) + 0.0


def _season_after_season(seasons: list[np.ndarray]) -> np.ndarray:
    """Return whole ranks, equal for ties, that put each season wholly above the one before."""
    ranks, start = [], 0
    for values in seasons:
        ranks.append(start + np.unique(values, return_inverse=True)[1])
        start += len(values)
    return np.concatenate(ranks)


class Counted:
    """The slopes of one long series. None is held: those above b are the rises of y - b t."""

    def __init__(self, time: np.ndarray, row: np.ndarray, seasons: Seasons) -> None:
        there = (columns[~np.isnan(row[columns])] for columns in seasons)
        self.seasons = [(time[v] - time[v].mean(), row[v] - row[v[0]]) for v in there if len(v) > 1]
        self.pairs = sum(_pairs_among(len(y)) for _, y in self.seasons)
        rng, sample = np.random.default_rng(0), []  # It only shortens the search.
        for t, y in self.seasons:
            i, j = rng.integers(len(y), size=(2, 1 + _SAMPLED * _pairs_among(len(y)) // self.pairs))
            j = np.where(i == j, j - 1, j)
            sample.append((y[j] - y[i]) / (t[j] - t[i]))
        self.times = _season_after_season([t for t, _ in self.seasons])
        self.sample, self.level = np.concatenate(sample), self._rises_and_falls(0)

    def _rises_and_falls(self, slope: float) -> tuple[int, int]:
        """Count them in all the seasons at once. Every pair from two seasons counts as a rise."""
        from scipy.stats import kendalltau

        ranks = _season_after_season([y - slope * t for t, y in self.seasons])
        pairs, tied = _pairs_among(len(ranks)), np.bincount(ranks)
        if not (untied := pairs - int(tied @ (tied - 1)) // 2):
            return 0, 0
        tau = kendalltau(self.times, ranks, method="asymptotic" if pairs > 1 else "exact").statistic
        score, across_seasons = round(tau * (pairs * untied) ** 0.5), pairs - self.pairs
        return (untied + score) // 2 - across_seasons, (untied - score) // 2

    def score(self) -> np.ndarray:
        """Return by how many the rises outnumber the falls."""
        return np.array([self.level[0] - self.level[1]])

    def _near(self, slope: float, width: float) -> np.ndarray:
        """Return in order all the slopes within a width of this one, less it; or none, if too many.

        Their pairs of values have nearly the same y - slope t, and so are neighbours in its order.
        """
        found = [np.zeros(0)]
        for t, y in self.seasons:
            order = np.argsort(rest := y - slope * t)
            t, rest, place = t[order], rest[order], np.arange(len(y))
            later = rest.searchsorted(rest + width * np.ptp(t), "right") - place - 1
            if later.sum() > _MOST_NEIGHBOURS * len(y):
                return found[0]
            first = place.repeat(later)
            second = first + 1 + np.arange(len(first)) - (later.cumsum() - later).repeat(later)
            beyond = (rest[second] - rest[first]) / (t[second] - t[first])
            found.append(beyond[np.abs(beyond) <= width])
        return np.sort(np.concatenate(found))

    def _from_rank(self, rank: int) -> np.ndarray:
        """Return the slope of a rank, and any next ones that are found with it.

        A search by counting comes within a few ranks, and the slopes about that are then listed.
        Where too many are tied for that, the search goes on to the end.
        """
        from scipy.optimize import brentq

        if self.level[1] <= rank < self.pairs - self.level[0]:  # Tied values have exactly 0.
            return np.zeros(1)
        counted = functools.cache(self._rises_and_falls)

        def excess(slope: float, ignored: float = 0) -> float:
            rises, falls = counted(slope)
            ranks = (falls - rises + self.pairs - 1) / 2 - rank
            return ranks if abs(ranks) > ignored else 0

        shares = rank / self.pairs + np.array([-2, 2]) / _SAMPLED**0.5  # Four standard errors.
        low, high = np.quantile(self.sample, shares.clip(0, 1))
        size = max(abs(low), abs(high)) or max(np.ptp(y) / np.ptp(t) for t, y in self.seasons)
        step = max(high - low, _PRECISION * size)
        while excess(low) > 0 or excess(high) < 0:
            low, high, step = low - step, high + step, 4 * step
        search = functools.partial(brentq, excess, low, high, xtol=_PRECISION * size, maxiter=1000)
        few = _CLOSE * sum(len(y) for _, y in self.seasons)
        slope = search(args=(few,))
        # It may have hit the very rank. Or it is still many ranks off, because it lies in a tie.
        if excess(slope) == 0 or abs(excess(slope)) > few:
            return np.array([slope])
        near = self._near(slope, 2 * few * (high - low) / (excess(high) - excess(low)))
        place = rank - counted(slope)[1] + np.count_nonzero(near < 0)
        return slope + near[place:] if 0 <= place < len(near) else np.array([search()])

    def ranked(self, ranks: np.ndarray) -> np.ndarray:
        """Return the slopes of a row of ranks, counted from 0."""
        distinct, which = np.unique(ranks.astype(np.int64), return_inverse=True)
        slopes, first, run = [], 0, np.zeros(0)
        for rank in distinct.tolist():
            if rank - first >= len(run):
                first, run = rank, self._from_rank(rank)
            slopes.append(run[rank - first])
        return np.array(slopes)[which]


def _pairs_among(n: int) -> int:
    return n * (n - 1) // 2


def slopes_of(
    time: np.ndarray, rows: np.ndarray, seasons: Seasons
) -> Iterator[tuple[slice, Listed | Counted]]:
    """Yield some of the rows at a time, with their slopes."""
    if (count := sum(_pairs_among(len(columns)) for columns in seasons)) > MOST_LISTED:
        for k, row in enumerate(rows):
            yield slice(k, k + 1), Counted(time, row, seasons)
        return
    pairs = np.hstack([v[np.array(np.triu_indices(len(v), 1))] for v in seasons])
    for start in range(0, len(rows), size := max(_AT_ONCE // count, 1)):
        yield (some := slice(start, start + size)), Listed(time, rows[some], pairs)
