"""Whether increasing numbers are evenly spaced, but for holes."""

import numpy as np

_JITTER = 0.15  # Of a step: more than months or rounded decimal years vary, and less than noise.
_ONE_STEP = 1.5  # Distances up to this many times a short one are single steps.


def spacing(ticks: np.ndarray) -> tuple[np.ndarray | None, float]:
    """Return each tick's whole number of steps from the first (None if uneven), and the step."""
    gaps = np.diff(ticks)
    if not len(gaps) or gaps.min() == gaps.max():
        return np.arange(len(ticks)), float(gaps[0]) if len(gaps) else 1.0
    sizes = np.sort(gaps)
    step = float(np.median(sizes[sizes <= _ONE_STEP * sizes[len(sizes) // 10]]))
    steps = np.round(gaps / step)
    if steps.min() != 1:
        return None, step
    if steps.max() > 1 and ticks.dtype.kind == "f":  # Rounding in one step adds up over a hole.
        step = float(gaps[steps == 1].mean())
        steps = np.round(gaps / step)
    if (steps < 1).any() or (np.abs(gaps / step - steps) > _JITTER).any():
        return None, step
    return np.r_[0, np.cumsum(steps)].astype(np.int64), step
