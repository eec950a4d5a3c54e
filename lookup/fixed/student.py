"""Student's distribution, several times as fast as SciPy's. A map needs millions of values."""

import numpy as np
from scipy.special import ndtr, stdtr

# Degrees of freedom. From so many, the expansion has a chance above 1e-12 to 0.2% of itself.
_ENOUGH = 10


def student_tail(t: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """Return the chance of exceeding each t, given the degrees of freedom of each row of them.

    It is that of the matching normal deviate, by the expansion of Hill (1970).
    """
    a = freedom[..., None] - 0.5
    b, y = 48 * a * a, a * np.log1p(t * t / freedom[..., None])
    correction = (((-0.4 * y - 3.3) * y - 24) * y - 85.5) / (0.8 * y * y + 100 + b) + y + 3
    tail, few = ndtr(np.copysign((1 + correction / b) * np.sqrt(y), -t)), freedom < _ENOUGH
    tail[few] = stdtr(freedom[few, None], -t[few])
    return tail
