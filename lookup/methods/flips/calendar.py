"""Finding a weekly, yearly or daily pattern in a series too short to show its harmonics singly."""

import numpy as np

# Hours in a day, quarters, days in a working week and in a week, and months in a year.
PERIODS = (24, 4, 5, 7, 12)
_FEWEST_CYCLES, _MOST_CYCLES = 2.4, 10  # With more, each harmonic stands out on its own.
_CLEAR = 2.8  # About 1% of unrelated AR(1) pairs pass it.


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
