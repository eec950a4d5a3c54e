"""Finding a cycle in a record that holds too few of them for a clear peak in its periodogram."""

import functools

import numpy as np

# Hours in a day, quarters, days in a working week and in a week, and months in a year.
PERIODS = (24, 4, 5, 7, 12)
_FEWEST_CYCLES, _MOST_CYCLES = 2.4, 10  # With more, each harmonic stands out on its own.
_CLEAR = 2.8  # About 1% of unrelated AR(1) pairs pass it.
_SLOW_WAVES = np.arange(1.5, 4.1, 0.25)  # Cycles in the record.
_MOST_OF_IT = 0.55  # Under 1% of persistent AR(1) pairs have so much in one such wave.
_ENOUGH = 4096  # Evenly spread values show so slow a wave as well as all would.
_SHORTEST = 60  # With fewer values they often do.


def _repeats(e: np.ndarray, lag: int) -> np.ndarray:
    """Return how clearly innovations repeat at a lag, in standard errors.

    It is the smaller autocorrelation, plus how well each series predicts the other at that lag,
    which a pattern in step gives and a relation at lag zero does not.
    """
    late, early = e[..., lag:], e[..., :-lag]
    score = np.vecdot(late, early).min(axis=0)
    if len(e) == 2:
        score += np.abs(np.vecdot(late, early[::-1]).mean(axis=0))
    return score / late.shape[-1] ** 0.5


def pattern_period(e: np.ndarray) -> np.ndarray:
    """Return the period at which each row's innovations repeat in every member, or 0."""
    n = e.shape[-1] + 1
    period, best = np.zeros(e.shape[1], int), np.full(e.shape[1], _CLEAR)
    for steps in sorted(PERIODS):
        if not _FEWEST_CYCLES * steps <= n <= _MOST_CYCLES * steps:
            continue
        rows = np.flatnonzero(_repeats(e, steps) > best)
        if len(rows):  # A smooth series, or a single wave, repeats as well a step earlier or later.
            own = e[:, rows]
            beside = (_repeats(own, steps - 1) + _repeats(own, steps + 1)) / 2
            score = _repeats(own, steps) - np.maximum(beside - 1, 0)
            better = score > best[rows]
            period[rows[better]], best[rows[better]] = steps, score[better]
    return period


@functools.lru_cache(maxsize=32)
def _slow_waves(n: int) -> np.ndarray:
    angle = np.outer(
        np.arange(n, dtype=np.float32), (2 * np.pi * _SLOW_WAVES / n).astype(np.float32)
    )
    return np.hstack([np.cos(angle), np.sin(angle)]) * np.float32((2 / n) ** 0.5)


def slow_wave(series: np.ndarray) -> np.ndarray:
    """Return the cycles in the record of a slow wave that is most of every member, or 0.

    Whitening all but removes such a wave, taking it for persistence.
    """
    if series.shape[-1] < _SHORTEST:
        return np.zeros(series.shape[1])
    series = series[..., :: -(-series.shape[-1] // _ENOUGH)].astype(np.float32, copy=False)
    parts = (series @ _slow_waves(series.shape[-1])) ** 2
    power = parts[..., : len(_SLOW_WAVES)] + parts[..., len(_SLOW_WAVES) :]
    share = (power / (np.vecdot(series, series)[..., None] + np.finfo(np.float32).tiny)).min(axis=0)
    return np.where(share.max(axis=1) > _MOST_OF_IT, _SLOW_WAVES[share.argmax(axis=1)], 0)
