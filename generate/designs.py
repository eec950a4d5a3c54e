"""The tables as experiments: which coefficients are drawn, and which cells are kept."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from critcorr.generate import cross_kernel, trend_kernel
from critcorr.generate.cross_kernel import Plan
from critcorr.generate.estimators import KEYS
from critcorr.tables import cosines, scale
from critcorr.tables.store import FITTED_TERMS, SIGNS


@dataclass(frozen=True)
class Cells:
    """The cells of one table at one length and trend."""

    columns: dict[str, np.ndarray]  # The table's key columns.
    product: np.ndarray  # The product of the two keys at each cell's node.
    position: np.ndarray  # Coordinates, for finding a cell's nearest neighbour.
    edges: np.ndarray
    product_cell: np.ndarray
    resolution: float


@dataclass(frozen=True)
class Design:
    """One table's experiment."""

    description: str
    estimator: str
    trends: tuple[str, ...]
    shortest: int
    pool: Callable[[int], np.ndarray]
    cells: Callable[[int, str], Cells]
    count_blocks: Callable[[Plan, np.ndarray, int, int], np.ndarray] = cross_kernel.count_blocks
    per_block: int = cross_kernel.PAIRS_PER_BLOCK  # The values of r that a block gives.


def _spread(low: float, high: float, weight: float) -> np.ndarray:
    """Return evenly spaced values. A pool holds 1000 of them for each unit of weight."""
    size = round(1000 * weight)
    return low + (high - low) * (np.arange(size) + 0.5) / size


def _mixture(n: int, reach: float, walks: float, alternating: float) -> np.ndarray:
    """Return coefficients uniform in atanh(rho) out to 1 - |rho| = reach / n, and some at ±1."""
    limit = 0.5 * np.log(2 * n / reach)
    ends = _spread(1, 1, walks), _spread(-1, -1, alternating)
    return np.concatenate([np.tanh(_spread(-limit, limit, 1)), *ends])


def _surface_pool(n: int) -> np.ndarray:
    """Return a pool chosen to level the size of the test over all coefficients.

    In a short series the estimate is not quite sufficient: at equal estimates a random walk has
    larger end values than a stationary series, and correlates more with an alternating one.
    Moderate coefficients, which correlate least, therefore govern the middle cells, and mildly
    explosive ones the outer cells. Without them, rho = 1 against -0.9 is rejected 5.6% of the time
    at n = 10. Both parts fade as n grows.
    """
    moderate = _spread(0.35, 0.62, min(4, 60 / n))
    explosive = _spread(1 + 2 / n, 1 + 2 / n, min(12 / n, 240 / n**2))
    return np.concatenate([_mixture(n, 0.5, 0.12, 0.08), moderate, -moderate, explosive])


def _grid(nodes: np.ndarray, edges: np.ndarray, names: tuple[str, str], keys: np.ndarray) -> Cells:
    """Return one cell for each unordered pair of nodes, which the table calls `keys`."""
    high, low = np.tril_indices(len(nodes))
    return Cells(
        columns={names[0]: keys[high], names[1]: keys[low]},
        product=nodes[high] * nodes[low],
        position=np.column_stack([high, low]),
        edges=edges,
        product_cell=np.zeros((len(SIGNS), 0), np.int32),
        resolution=0.0,
    )


def _population_nodes(n: int) -> np.ndarray:
    """Return round coefficients, closest together where n (1 - |rho|) is between 1/4 and 30."""
    coarse = [0.8, 0.6, 0.4, 0.2, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6]
    fine = [0.9, 0.7, 0.5, 0.3, 0.15, 0.07, 0.05, 0.02, 0.015, 7e-3, 5e-3, 2e-3, 15e-4, 5e-4, 2e-4]
    gaps = [g for g in coarse if n * g >= 0.003] + [g for g in fine if 0.25 <= n * g <= 30]
    positive = np.sort(np.round(1 - np.array([*gaps, 0.0]), 9))
    return np.concatenate([-positive[::-1], [0.0], positive])


def _population_cells(n: int, trend: str) -> Cells:
    nodes = _population_nodes(n)
    return _grid(nodes, (nodes[1:] + nodes[:-1]) / 2, ("rho_x", "rho_y"), nodes)


def _surface_cells(n: int, trend: str) -> Cells:
    """Return 40 intervals a side, even in the atanh of the stretched estimate.

    The outer nodes sit where about one series in 200 lies beyond, in units of n (1 - |r1|).
    """
    persistent = 1.1 * n / (n + 10) if trend == "c" else 3.0 * n / (n + 16)
    z = np.linspace(-0.5 * np.log(2 * n / (0.3 + 2 / n)), 0.5 * np.log(2 * n / persistent), 40)
    keys = scale.unstretch(np.tanh(z), scale.ceiling(n, trend)).round(9)
    return _grid(np.tanh(z), np.tanh((z[1:] + z[:-1]) / 2), ("r1", "r2"), keys)


def _product_cells(n: int, trend: str) -> Cells:
    """Return the paper's cells, halved, and cut finer near ±1 in steps that shrink as 1 / n."""
    resolution = 40 * -(-n // 20)  # Every edge is a whole number of 1 / resolution.
    paper = np.r_[0.025, 0.075, np.arange(21) * 0.05]
    below = 1 - np.r_[1, 2, 3, 4, 6, 8, 11, 16 * np.sqrt(2) ** np.arange(30)] / n
    above = 1 + np.array([0.5, 1, 2, 4]) / n
    units = np.r_[paper, below[below > 0.8], above] * resolution
    edges = np.unique(units.round().astype(int))
    low = edges / resolution
    high = np.r_[low[1:], np.inf]
    node = np.r_[(low[:-1] + low[1:]) / 2, low[-1] + (low[-1] - low[-2]) / 2].round(9)
    within = np.searchsorted(edges, np.arange(edges[-1] + 1), side="right") - 1
    signs, cell = np.divmod(np.arange(len(SIGNS) * len(edges)), len(edges))
    opposite = signs == SIGNS.index("opposite")
    columns = {
        "signs": np.array(SIGNS)[signs],
        "product_low": np.where(opposite, -high[cell], low[cell]),
        "product_high": np.where(opposite, 0.0 - low[cell], high[cell]),
        "product": np.where(opposite, -node[cell], node[cell]),
    }
    return Cells(
        columns=columns,
        product=columns["product"],
        position=np.column_stack([signs * 1000, cell]),
        edges=np.zeros(0),
        product_cell=(np.arange(len(SIGNS))[:, None] * len(edges) + within).astype(np.int32),
        resolution=resolution,
    )


def _trend_pool(n: int) -> np.ndarray:
    """Return coefficients whose memory runs from half the record to none that the cosines show.

    Two in five are random walks. Those that happen to run straight look like a trend in white
    noise, so the share trades their false trends against power: docs/methods.md has both.
    """
    forgetting = np.exp(_spread(np.log(2), np.log(9 * cosines.MOST), 0.6))
    return np.concatenate([np.exp(-forgetting / n), _spread(1, 1, 0.4)])


def _trend_cells(n: int, trend: str) -> Cells:
    """Return cells of redness, which is near 0.16 for white noise and 0.55 for a random walk."""
    nodes = (np.arange(3, 43) / 50).round(9)
    return Cells(
        columns={"redness": nodes},
        product=np.zeros(len(nodes)),
        position=nodes[:, None],
        edges=(nodes[1:] + nodes[:-1]) / 2,
        product_cell=np.zeros((len(SIGNS), 0), np.int32),
        resolution=0.0,
    )


DESIGNS = {
    "product": Design(
        "Nakamura, Nakamura and Orcutt (1976), section 8: |r| given n and the signs and product "
        "of the lag-1 slopes. Each series draws its own rho, uniform in atanh(rho), or +-1.",
        estimator="least-squares",
        trends=("c",),
        shortest=5,
        pool=lambda n: _mixture(n, reach=0.15, walks=0.18, alternating=0.12),
        cells=_product_cells,
    ),
    "population": Design(
        "Andel and Antoch (1998), section 3: |r| given n and the true coefficients. Series start "
        "stationary; at rho = +-1 the first value is one innovation.",
        estimator="true",
        trends=("n", "c"),
        shortest=5,
        pool=_population_nodes,
        cells=_population_cells,
    ),
    "surface": Design(
        "|r| given n and both end-weighted lag-1 estimates. Each series draws its own rho: uniform "
        "in atanh(rho), or +-1, or for short series near +-0.5 or at 1 + 2/n.",
        estimator="end-weighted",
        trends=("c", "ct"),
        shortest=8,
        pool=_surface_pool,
        cells=_surface_cells,
    ),
    "trend": Design(
        "|r| of one series with time, among its slowest cosines, given n and their redness. Each "
        "series draws its own rho: 1, or with n ln(1 / rho) log-uniform from 2 to 270.",
        estimator="redness",
        trends=("ct",),
        shortest=8,
        pool=_trend_pool,
        cells=_trend_cells,
        count_blocks=trend_kernel.count_blocks,
        per_block=trend_kernel.SERIES_PER_BLOCK,
    ),
}


def plan(table: str, n: int) -> Plan:
    """Return one table's experiment at one length, in the form the kernel takes."""
    design = DESIGNS[table]
    by_trend = [design.cells(n, trend) for trend in design.trends]
    cells = by_trend[0]
    return Plan(
        n=n,
        pool=design.pool(n).astype(np.float32),
        trends=np.array([FITTED_TERMS[trend] for trend in design.trends]),
        estimator=KEYS.index(design.estimator),
        ceilings=np.array([scale.ceiling(n, trend) for trend in design.trends]),
        softness=scale.SOFTNESS[table],
        edges=np.array([each.edges for each in by_trend], np.float32),
        product_cell=cells.product_cell,
        resolution=float(cells.resolution),
        cells=len(cells.product),
    )
