"""The kernels' lag-1 estimators, from sums of the residuals d about the mean or trend.

`critcorr.autocorrelation` defines the same two for users; a test holds them equal.
Throughout, `lag` is the sum of d[t] d[t-1] and `square` the sum of d[t]². The differences
keep the precision of the arguments; the division is in float32, where it is three times as fast.
"""

from numpy import float32 as f32

from critcorr.generate.jit import kernel

KEYS = ("true", "least-squares", "end-weighted", "redness")  # What a table can be keyed by.
LEAST_SQUARES, END_WEIGHTED = KEYS.index("least-squares"), KEYS.index("end-weighted")


@kernel
def least_squares(lag: float, square: float, first: float, last: float, n: float) -> f32:
    """The slope of d[t] on d[t-1], with an intercept (Nakamura et al. 1976, footnote 8)."""
    share = last * (f32(1) / (n - f32(1)))
    return f32(lag - first * share) / f32(square - last * last - last * share)


@kernel
def end_weighted(lag: float, square: float, first: float, last: float, n: float) -> f32:
    """The lag-1 estimate that adds the end terms when persistent and subtracts them when not."""
    ends = f32(0.5) * (first * first + last * last)
    weight = min(f32(1), max(f32(-1), f32(3) * lag / (square - ends) + f32(6) / n))
    return f32(lag + weight * ends) / f32(square)
