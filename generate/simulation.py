"""Independent pairs on the pair kernel, in parallel: as draws, or as histograms."""

import math
import numbers
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from critcorr.compiling import announcing
from critcorr.generate import pair_kernel
from critcorr.generate.estimators import KEYS
from critcorr.generate.pair_kernel import R1, R2, R_FITTED, R_KNOWN, Process
from critcorr.generate.request import whole
from critcorr.generate.streams import LANES, stream_key
from critcorr.generate.workers import Workers, workers
from critcorr.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd

Result = TypeVar("Result")

MOST_DRAWS = 5 * 10**7  # 1.2 GB as a frame.
_PIECE_STEPS = 10**8  # A fraction of a second, so that an interrupt is soon heard.


def process(
    n: int,
    rho_x: float,
    rho_y: float,
    *,
    innovation_correlation: float = 0.0,
    estimator: str = "least-squares",
    known_mean: bool = False,
    age: int = 1,
) -> Process:
    """Return a pair of AR(1) series that start stationary.

    At rho = ±1 there is no such start: the first value is then the sum of `age` innovations.
    """
    rho = [float(np.float32(value)) for value in (rho_x, rho_y)]
    sd_x, sd_y = (math.sqrt(age if abs(r) == 1 else 1 / (1 - r * r)) for r in rho)
    shared = 1.0 if max(map(abs, rho)) == 1 else 1 / (1 - rho[0] * rho[1])
    start = innovation_correlation * shared / (sd_x * sd_y)
    return Process(
        n,
        rho[0],
        rho[1],
        float(innovation_correlation),
        sd_x,
        sd_y,
        start,
        KEYS.index(estimator),
        known_mean,
    )


def process_key(pair: Process, seed: int) -> np.ndarray:
    """Return the key of a process's streams. Every estimator sees the same series."""
    age = round(max(pair.start_sd_x, pair.start_sd_y) ** 2)
    point = pair.n, pair.rho_x + 0.0, pair.rho_y + 0.0, pair.innovation_correlation, age
    return stream_key(seed, *point)


def in_pieces(
    function: Callable[[int, int], Result], n: int, pairs: int, pool: Workers, most: int
) -> Iterator[Result]:
    """Yield `function(start, stop)` over all the blocks, at most `most` pairs at a time."""
    blocks, size = -(-pairs // LANES), max(1, min(most, _PIECE_STEPS // n) // LANES)
    spans = [(start, min(start + size, blocks)) for start in range(0, blocks, size)]
    for (start, stop), result in zip(spans, pool.map(lambda s: function(*s), spans), strict=True):
        pool.report(n * (min(stop * LANES, pairs) - start * LANES))
        yield result


def draws(pair: Process, pairs: int, seed: int, pool: Workers) -> Iterator[np.ndarray]:
    """Yield (4, some) arrays of r with the mean fitted, r with it known, r1 and r2."""
    blocks = partial(pair_kernel.draw_blocks, pair, process_key(pair, seed))
    for piece in in_pieces(blocks, pair.n, pairs, pool, 2**17):
        yield piece[:, :pairs]
        pairs -= piece.shape[1]


def histograms(pair: Process, pairs: int, seed: int, pool: Workers) -> tuple[np.ndarray, ...]:
    """Return the histograms of `pair_kernel.count_blocks`, for `pairs` rounded up to blocks."""
    totals = (np.zeros(1, np.int64),) * 2
    blocks = partial(pair_kernel.count_blocks, pair, process_key(pair, seed))
    for piece in in_pieces(blocks, pair.n, pairs, pool, 2**22):
        totals = totals[0] + piece[0], totals[1] + piece[1]
    return totals


def simulate(
    n: int,
    rho_x: float,
    rho_y: float,
    pairs: int,
    *,
    seed: int,
    threads: int | None = None,
    trend: str = "c",
) -> "pd.DataFrame":
    """Draw independent pairs of unrelated AR(1) series, and return their statistics.

    Parameters
    ----------
    n : int
        The length of each series, from 3 to 10**6.
    rho_x, rho_y : float
        The coefficients, from -1 to 1.
    pairs : int
        How many, up to 5 * 10**7.
    seed : int
        It gives the same draws for any number of threads, and more pairs extend fewer.
    threads : int, optional
        By default one a core.
    trend : {"c", "n"}
        Fit the means for r, or take them as known to be zero.

    Returns
    -------
    DataFrame
        The correlation `r`, and the least-squares lag-1 slopes `r1` and `r2`.

    Notes
    -----
    Series start stationary; at rho = ±1 the first value is one innovation.

    References
    ----------
    Nakamura, A. O., Nakamura, M. and Orcutt, G. H. (1976). Testing for relationships between time
    series. Journal of the American Statistical Association 71, 214-222.

    Examples
    --------
    >>> draws = simulate(30, 0.9, 0.9, 100_000, seed=1)
    >>> round(float(draws.r.abs().quantile(0.95)), 1)
    0.7
    """
    import pandas as pd  # Not at the top: `generate` starts sooner without it.

    n, pairs = whole("n", n, 3, 10**6), whole("pairs", pairs, 1, MOST_DRAWS)
    seed = whole("seed", seed, 0, 2**128)
    for name, rho in (("rho_x", rho_x), ("rho_y", rho_y)):
        if not (isinstance(rho, numbers.Real) and -1 <= float(rho) <= 1):
            raise ValueError(f"{name} must be a number from -1 to 1, not {rho!r}")
    if trend not in ("c", "n"):
        raise ValueError(f"trend must be 'c' or 'n', not {trend!r}")
    out, done = np.empty((3, pairs)), 0
    bar = progress_bar(total=pairs, unit="pair", unit_scale=True, delay=15, leave=False)
    with announcing(sys.stderr.isatty()), workers(threads) as pool, bar:
        for piece in draws(process(n, rho_x, rho_y, known_mean=trend == "n"), pairs, seed, pool):
            size = piece.shape[1]
            out[:, done : done + size] = piece[[R_FITTED if trend == "c" else R_KNOWN, R1, R2]]
            done += size
            bar.update(size)
    np.clip(out[0], -1, 1, out=out[0])  # Rounding can pass 1 by a unit in the last place.
    return pd.DataFrame(out.T, columns=["r", "r1", "r2"], copy=False)
