"""The kernel of the trend table: each series against time, among its slowest cosines."""

import functools

import numpy as np
from numpy import float32 as f32
from scipy import fft

from critcorr.generate.cross_kernel import BINS, Plan, draw_series, score_bin, workspace
from critcorr.generate.jit import entry
from critcorr.generate.streams import STEP
from critcorr.tables import cosines

SERIES_PER_BLOCK = STEP


@functools.lru_cache(maxsize=4)
def _directions(n: int) -> np.ndarray:
    """Return a line of unit length, and then each cosine less its own line."""
    line = np.arange(n) - (n - 1) / 2
    line /= np.linalg.norm(line)
    waves = fft.idct(np.eye(cosines.count(n), n, 1), norm="ortho")
    return np.vstack([line, waves - np.outer(waves @ line, line)]).astype(f32)


@entry
def _count(
    plan: Plan,
    key: np.ndarray,
    blocks: tuple,
    space: tuple,
    directions: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
) -> None:
    for block in range(blocks[0], blocks[1]):
        along = np.dot(directions, draw_series(plan, key, block, space))
        for i in range(STEP):
            total = weighted = 0.0
            for k in range(len(weights)):
                total += along[k + 1, i] ** 2
                weighted += along[k + 1, i] ** 2 * weights[k]
            cell = 0
            for edge in plan.edges[0]:
                cell += weighted >= edge * total
            r = f32(along[0, i] / np.sqrt(along[0, i] ** 2 + total))
            counts[cell, score_bin(r, f32(0), f32(plan.n), f32(plan.softness))] += 1


def count_blocks(plan: Plan, key: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return the (1, cells, BINS) histogram of scores over blocks start to stop - 1."""
    counts, weights = (
        np.zeros((plan.cells, BINS), np.uint32),
        cosines.weights(cosines.count(plan.n)),
    )
    _count(plan, key, (start, stop), workspace(plan.n), _directions(plan.n), weights, counts)
    return counts[None]
