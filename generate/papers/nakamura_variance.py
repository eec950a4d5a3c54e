"""Nakamura et al., sections 4 to 6: does the variance of r still depend on the coefficients?"""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from critcorr.generate.pair_kernel import R1, R2, R_FITTED
from critcorr.generate.papers.nakamura import DIAGONAL, DIAGONAL_PAIRS, EDGES, ESTIMATOR, N
from critcorr.generate.simulation import draws, process
from critcorr.generate.workers import Workers

RECTANGLE = list(combinations_with_replacement((0.9, 0.7, 0.5, 0.3, 0.1, 0.0), 2))
DESIGNS = {
    "diagonal": ([(rho, rho) for rho in DIAGONAL], DIAGONAL_PAIRS),
    "rectangle": (RECTANGLE, 1000),
}
# Each analysis: its design, its cells, and the printed F-ratios: all, past 5% and past 1%.
ANALYSES = {
    "Section 4, by r1 and r2": ("diagonal", "both", (258, 13, 5)),
    "Section 6, by product": ("diagonal", "product", (19, 10, 8)),
    "Section 6, by product and signs": ("diagonal", "signs", (29, 2, 0)),
    "Section 6, the same over 21 combinations": ("rectangle", "signs", (25, 1, 0)),
}
STEPS = N * sum(len(combinations) * pairs for combinations, pairs in DESIGNS.values())
REPEATS = 50  # Runs at the paper's size, since one is itself a matter of chance.

_STEP_INTERVAL = np.searchsorted(EDGES, np.arange(EDGES[-1]), side="right") - 1
_INTERVALS = 2 * (len(EDGES) - 1)
_FINE = 4000  # Bins of the product on [-1.25, 1.25], for Figure A.


def _interval(value: np.ndarray) -> np.ndarray:
    """Return their interval: 0.1 wide, or 0.025 between -0.1 and 0.1."""
    step = np.minimum(np.abs(value) * 40, EDGES[-1] - 1).astype(int)
    return 2 * _STEP_INTERVAL[step] + (value < 0)


def _cells(r1: np.ndarray, r2: np.ndarray) -> dict[str, np.ndarray]:
    first, second, product = _interval(r1), _interval(r2), _interval(r1 * r2)
    return {
        "both": np.maximum(first, second) * _INTERVALS + np.minimum(first, second),
        "product": product,
        "signs": product + _INTERVALS * ((r1 < 0) & (r2 < 0)),
        "fine": np.clip((r1 * r2 / 2.5 + 0.5) * _FINE, 0, _FINE - 1).astype(int),
    }


def sums(design: str, scale: int, seed: int, pool: Workers) -> dict[str, np.ndarray]:
    """Return, for each way of forming cells, the sums of 1, r² and r⁴ by combination and cell."""
    combinations, pairs = DESIGNS[design]
    out: dict[str, np.ndarray] = {}
    for k, (rho_x, rho_y) in enumerate(combinations):
        for piece in draws(
            process(N, rho_x, rho_y, estimator=ESTIMATOR), scale * pairs, seed, pool
        ):
            square = piece[R_FITTED] ** 2
            for name, cell in _cells(piece[R1], piece[R2]).items():
                if name not in out:
                    out[name] = np.zeros((3, len(combinations), _FINE))
                out[name][:, k] += [np.bincount(cell, w, _FINE) for w in (None, square, square**2)]
    return out


def analysis_of_variance(moments: np.ndarray) -> pd.DataFrame:
    """Return the one-way analysis of r² between combinations in each cell that allows one.

    `spread` is how far the root mean square of r strays from the cell's own, over its pairs.
    """
    groups, total = (moments[0] > 0).sum(axis=0), moments[0].sum(axis=0)
    usable = (groups > 1) & (total > groups)
    (count, first, second), groups, total = moments[..., usable], groups[usable], total[usable]
    means, mean = first / np.maximum(count, 1), first.sum(axis=0) / total
    between = (count * (means - mean) ** 2).sum(axis=0) / (groups - 1)
    within = (second - count * means**2).sum(axis=0) / (total - groups)
    return pd.DataFrame(
        {
            "count": total,
            "f_ratio": between / within,
            "pvalue": fdtrc(groups - 1, total - groups, between / within),
            "spread": np.sqrt(np.maximum(between - within, 0) * (groups - 1) / total) / (2 * mean),
        }
    )


def _tally(cells: pd.DataFrame) -> tuple[int, int, int]:
    return len(cells), (cells.pvalue < 0.05).sum(), (cells.pvalue < 0.01).sum()


def analyses(large: dict[str, dict[str, np.ndarray]], seed: int, pool: Workers) -> pd.DataFrame:
    """Return each analysis as printed, averaged over runs of the paper's size, and at ours."""
    small = [
        {design: sums(design, 1, seed + 1 + k, pool) for design in DESIGNS} for k in range(REPEATS)
    ]
    rows = []
    for name, (design, cells, as_printed) in ANALYSES.items():
        repeats = [_tally(analysis_of_variance(run[design][cells])) for run in small]
        ours = analysis_of_variance(large[design][cells])
        typical = np.sqrt(np.average(ours.spread**2, weights=ours["count"]))
        worst = ours.spread[ours["count"] > 0.001 * ours["count"].sum()].max()
        rows += [
            (name, "printed", *as_printed, np.nan, np.nan),
            (name, "paper's size", *np.mean(repeats, axis=0), np.nan, np.nan),
            (name, "our size", *_tally(ours), typical, worst),
        ]
    names = ["analysis", "run", "f_ratios", "past_5", "past_1", "typical_spread", "worst_spread"]
    return pd.DataFrame(rows, columns=names)


def figure_a(moments: np.ndarray) -> pd.DataFrame:
    """Return the mean product and mean r² in each tenth of the products, for each coefficient."""
    product = ((np.arange(_FINE) + 0.5) / _FINE - 0.5) * 2.5
    frames = []
    for rho, count, square in zip(DIAGONAL, moments[0], moments[1], strict=True):
        cuts, below = np.linspace(0, count.sum(), 11), np.r_[0, np.cumsum(count)]
        means = {
            name: np.diff(np.interp(cuts, below, np.r_[0, np.cumsum(total)])) / cuts[1]
            for name, total in (("product", count * product), ("r_squared", square))
        }
        frames.append(pd.DataFrame({"rho": rho, **means}))
    return pd.concat(frames, ignore_index=True)
