"""The pair kernel's work done two ordinary ways: simulate, three statistics, bin."""

import numba
import numpy as np

from critcorr.generate.pair_kernel import PRODUCT_CELLS, R_BINS

CELLS = 3 * PRODUCT_CELLS * R_BINS


def numpy_counts(n: int, rho: float, pairs: int, seed: int) -> np.ndarray:
    """Vectorised across pairs, in float32, in place, in pieces that fit the cache."""
    rng, counts = np.random.default_rng(seed), np.zeros(CELLS, np.int64)
    size = max(1000, 250_000 // n)
    z, scratch = np.empty((n, 2, size), np.float32), np.empty((2, size), np.float32)
    indexes = []
    for _ in range(pairs // size):
        rng.standard_normal(dtype=np.float32, out=z)
        z[0] /= np.sqrt(1 - rho * rho)
        for t in range(1, n):
            z[t] += np.multiply(z[t - 1], rho, out=scratch)
        z -= z.mean(axis=0)
        square, lag = np.einsum("tsp,tsp->sp", z, z), np.einsum("tsp,tsp->sp", z[1:], z[:-1])
        r = np.einsum("tp,tp->p", z[:, 0], z[:, 1]) / np.sqrt(square[0] * square[1])
        r1, r2 = (lag - z[0] * z[-1] / (n - 1)) / (square - z[-1] ** 2 * n / (n - 1))
        cell = np.minimum(np.abs(r1 * r2) * 40, 40).astype(int)
        cell += ((r1 < 0).astype(int) + (r2 < 0)) * PRODUCT_CELLS
        indexes.append(cell * R_BINS + np.minimum(np.abs(r) * R_BINS, R_BINS - 1).astype(int))
    return counts + np.bincount(np.concatenate(indexes), minlength=CELLS)


@numba.njit(fastmath=True)
def _scalar(n: int, rho: float, pairs: int, rng: np.random.Generator) -> np.ndarray:
    counts, spread = np.zeros(CELLS, np.int64), 1 / np.sqrt(1 - rho * rho)
    for _ in range(pairs):
        x = x1 = spread * rng.standard_normal()
        y = y1 = spread * rng.standard_normal()
        sx, sy, xx, yy, xy, lx, ly = x, y, x * x, y * y, x * y, 0.0, 0.0
        for _ in range(n - 1):
            x0, y0 = x, y
            x, y = rho * x + rng.standard_normal(), rho * y + rng.standard_normal()
            sx, sy, xx, yy, xy = sx + x, sy + y, xx + x * x, yy + y * y, xy + x * y
            lx, ly = lx + x * x0, ly + y * y0
        r = (xy - sx * sy / n) / np.sqrt((xx - sx * sx / n) * (yy - sy * sy / n))
        r1 = (lx - (sx - x) * (sx - x1) / (n - 1)) / (xx - x * x - (sx - x) ** 2 / (n - 1))
        r2 = (ly - (sy - y) * (sy - y1) / (n - 1)) / (yy - y * y - (sy - y) ** 2 / (n - 1))
        cell = (int(r1 < 0) + int(r2 < 0)) * PRODUCT_CELLS + min(int(abs(r1 * r2) * 40), 40)
        counts[cell * R_BINS + min(int(abs(r) * R_BINS), R_BINS - 1)] += 1
    return counts


def scalar_counts(n: int, rho: float, pairs: int, seed: int) -> np.ndarray:
    """One pair at a time in Numba, with running sums and NumPy's ziggurat."""
    return _scalar(n, rho, pairs, np.random.default_rng(seed))
