"""The picture of every test's error rate on the real series."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

_FLOOR = 0.1  # Per cent. A logarithmic axis has no place for a rate of zero.
_TICKS = [_FLOOR, 1, 5, 10, 25, 100]
_LABELS = {"surface": 'critcorr, method="surface"', "corr_test": "critcorr.corr_test"}


def draw(real: pd.DataFrame, band: tuple[float, float], path: Path) -> None:
    """Draw one dot for each case and test, from the rates at 5%."""
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes, tests = figure.subplots(), real.test.unique()
    axes.axvspan(
        *(100 * limit for limit in band),
        color="0.9",
        label=f"near the nominal level: {100 * band[0]:g}% to {100 * band[1]:g}%",
    )
    figure.legend(loc="outside lower center", frameon=False)  # Inside, it would hide dots.
    axes.axvline(5, color="0.4", linewidth=0.8)
    for row, test in enumerate(tests):
        rates = np.maximum(100 * real.rate[real.test == test], _FLOOR)
        colour = "tab:blue" if test == "corr_test" else "0.35"
        heights = row + np.linspace(-0.25, 0.25, len(rates))
        axes.scatter(rates, heights, s=12, color=colour, alpha=0.7, linewidths=0, zorder=3)
    axes.set_xscale("log")
    axes.set_xticks(_TICKS, [f"≤ {_FLOOR:g}", *map(str, _TICKS[1:])])
    axes.set_yticks(range(len(tests)), [_LABELS.get(test, test) for test in tests])
    axes.invert_yaxis()
    axes.set_xlabel("Unrelated pairs called significant at 5% (per cent)")
    axes.set_title(f"{len(rates)} cases of real series: a dot is one family at one length", size=10)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
