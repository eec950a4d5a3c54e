"""What the test of a trend and its table share: the slowest cosines, and how red they are.

Only the slowest swings of a series can be mistaken for a trend. Its lag-1 autocorrelation would
not show them: added noise lowers that, and leaves the wandering as it was.
"""

import numpy as np

MOST = 30  # Enough to give their size within 13%. Faster ones say little of the slowest.
_HALF_WEIGHT = 4  # The cosine that counts half. A random walk has most of its power below it.


def count(n: int) -> int:
    """Return how many cosines a series of n values has, besides the constant."""
    return min(MOST, n - 1)


def weights(size: int) -> np.ndarray:
    """Return the weights of so many cosines. Their mean by power is the series' *redness*."""
    return 1 / (1 + (np.arange(1, size + 1) / _HALF_WEIGHT) ** 2)
