"""docs/calibration.md and its figure, from the studies' rates."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks import processes, studies
from critcorr.cli import markdown

# Test, shortest n, level, and the range that its rejection rate should lie in.
TARGETS = [
    *(
        (test, 10, *band)
        for test in ("surface", "surface, one-sided")
        for band in ((0.05, 0.046, 0.054), (0.01, 0.0085, 0.0115), (0.001, 0.001 / 1.3, 0.0013))
    ),
    ("surface, ct", 15, 0.05, 0.044, 0.056),
    ("product", 20, 0.05, 0.04, 0.07),
]
_STYLES = {
    "SciPy": ("0.2", "--"),
    "xskillscore": ("C1", "--"),
    "phase randomisation": ("C4", "--"),
    "spectral": ("C2", "-"),
    "surface": ("C0", "-"),
}


def _grid(frame: pd.DataFrame, rows: list[str], column: str, value: str = "rate") -> str:
    """Return percentages, with rows and columns in the order that they were measured."""
    grid = frame.pivot_table(value, rows, column, sort=False)[frame[column].unique()]
    lines = [
        (*(key if isinstance(key, tuple) else (key,)), *(f"{100 * v:.1f}" for v in row))
        for key, row in grid.iterrows()
    ]
    names = [c if isinstance(c, str) else f"{column} = {c:g}" for c in grid.columns]
    return markdown.table([*rows, *names], lines)


def _span(rates: pd.Series, alpha: float) -> str:
    places = 2 if alpha >= 0.01 else 3
    return f"{100 * rates.min():.{places}f} to {100 * rates.max():.{places}f}"


def _targets(size: pd.DataFrame) -> str:
    rows = []
    for test, shortest, alpha, low, high in TARGETS:
        part = size[(size.test == test) & (size.n >= shortest) & (size["alpha"] == alpha)]
        excess = np.maximum(low - part.rate, part.rate - high)
        clear = excess > 2 * np.sqrt(alpha * (1 - alpha) / part.pairs)
        target = _span(pd.Series([low, high]), alpha)
        counts = len(part), (excess > 0).sum(), clear.sum()
        rows.append((test, shortest, f"{100 * alpha:g}", target, _span(part.rate, alpha), *counts))
    header = [
        "Test",
        "From n",
        "Nominal",
        "Target",
        "Measured",
        "Points",
        "Outside",
        "By over 2 SE",
    ]
    return markdown.table(header, rows)


def _by_length(size: pd.DataFrame) -> str:
    columns = [("surface", alpha) for alpha in studies.LEVELS]
    columns += [(test, 0.05) for test in ("surface, ct", "product", "population")]
    rows = []
    for n, part in size.groupby("n"):
        pairs = part.pairs.iloc[0]
        spans = (_span(part.rate[(part.test == t) & (part["alpha"] == a)], a) for t, a in columns)
        rows.append((n, f"{pairs:,}", f"{100 * np.sqrt(0.0475 / pairs):.2f}", *spans))
    return markdown.table(
        ["n", "Pairs", "SE at 5", *(f"{t} at {100 * a:g}" for t, a in columns)], rows
    )


def _figure(results: dict[str, pd.DataFrame], path: Path) -> None:
    figure = Figure(figsize=(12, 4), layout="constrained")
    size, other, power = figure.subplots(1, 3)
    compared = results["against_peers"].query("n == 74")
    kinds = results["by_process"].query("n == 100")
    kinds = kinds[kinds.process.isin(processes.OTHERS)]
    for k, (test, (colour, line)) in enumerate(_STYLES.items()):
        own = compared[compared.test == test]
        null, related = own[own.correlation == 0], own[own.rho == 0.83]
        size.plot(null.rho, 100 * null.rate, line, color=colour, label=test, marker=".")
        power.plot(related.correlation, 100 * related.rate, line, color=colour, marker=".")
        rates = kinds[kinds.test == test].rate
        other.plot(100 * rates, np.arange(len(rates)) + 0.12 * (k - 2), "o", color=colour)
    ticks = [0.5, 1, 2, 5, 10, 20, 50, 100]
    size.set(yscale="log", xlabel="AR(1) coefficient of both series", ylabel="% rejected")
    size.set_yticks(ticks, map(str, ticks))
    size.set(title="Unrelated AR(1) series, n = 74", ylim=(0.3, 100))
    size.axhspan(4.6, 5.4, color="0.85", zorder=0)
    other.set(xscale="log", xlabel="% rejected", title="Other unrelated series, n = 100")
    other.set_xticks(ticks[1:], map(str, ticks[1:]))
    other.set_yticks(range(len(processes.OTHERS)), processes.OTHERS)
    other.axvspan(4.6, 5.4, color="0.85", zorder=0)
    other.invert_yaxis()
    power.set(
        xlabel="true correlation", ylabel="% rejected", title="Power, n = 74, coefficient 0.83"
    )
    figure.legend(loc="outside lower center", ncols=len(_STYLES), frameon=False)
    figure.suptitle("Tests at a nominal 5% (the grey band); solid lines are critcorr")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _warnings(warned: pd.DataFrame) -> list[str]:
    labelled = warned.assign(run=warned.method + ", n = " + warned.n.astype(str))
    false_alarms = warned[warned.process.isin(processes.AR1)].warned.max()
    return [
        "## Warnings",
        f"Single pairs that raise `AssumptionWarning`, of {studies.SINGLE_PAIRS:,}. For true AR(1) "
        f"pairs the most is {100 * false_alarms:.1f}%; the target is 5%.",
        _grid(labelled, ["process"], "run", "warned"),
        "Unrelated pairs that are rejected at 5% **with no warning**. The checks have little "
        "power in short series, so there a missing warning is weak evidence.",
        _grid(labelled, ["process"], "run", "silent"),
    ]


def write_page(results: dict[str, pd.DataFrame], docs: Path) -> str:
    """Write the page and the figure, and return the table of targets."""
    _figure(results, docs / "figures" / "calibration.png")
    compared, kinds, coverage = results["against_peers"], results["by_process"], results["coverage"]
    spectral = kinds[kinds.test.str.startswith("spectral") & ~kinds.process.str.contains("season")]
    short = coverage[coverage.rate < 0.94]
    worst = coverage.loc[coverage.rate.idxmin()]
    blocks = [
        "# Calibration",
        "`make calibrate` writes this page. It calls the public functions on Gaussian series made "
        "by plain NumPy, with seeds that no table uses. Rates are percentages of pairs rejected, "
        f"at a nominal 5% unless stated. From the comparison with other tests on, each rests on "
        f"{studies.PAIRS:,} pairs, a standard error (SE) of "
        f"{100 * np.sqrt(0.0475 / studies.PAIRS):.2f} near 5.",
        "![Size and power](figures/calibration.png)",
        "## Size on AR(1) series",
        "A point is a length and a pair of coefficients from -0.9, -0.63, -0.27, 0.13, 0.57, 0.83, "
        "1 - 3.7/n and 1 (from n = 700, four of them). The tables hold every n up to 17; the "
        "longer lengths here are not in them. For `ct`, both series also have a steep trend.",
        _targets(results["size"]),
        "The range over the coefficients at each length, sampling error included. `population` is "
        "given the true coefficients, so its range shows the error of interpolation.",
        _by_length(results["size"]),
        "## Beside other tests",
        "`scipy.stats.pearsonr`, `xskillscore.pearson_r_eff_p_value`, and phase randomisation with "
        "999 surrogates. Size, with the same coefficient in both series:",
        _grid(compared[compared.correlation == 0], ["n", "rho"], "test"),
        "Power at a coefficient of 0.83. Read it against the first row, the size: a test that "
        "rejects too often seems more powerful. `partial` tests the innovations, which here "
        "correlate as much as the series do.",
        _grid(compared[compared.rho == 0.83], ["n", "correlation"], "test"),
        "## Series that are not AR(1)",
        "Both series follow the process. The noise has the AR(1) part's variance, the trend rises "
        "by 4 innovations' standard deviations, and the season is a 12-step sine wave of amplitude "
        "1.5 and random phase. Neither is removed, except the trend under `ct`.",
        _grid(kinds, ["n", "process"], "test"),
        f"On the processes with no season, `spectral` rejects {_span(spectral.rate, 0.05)}; the "
        "target is 4 to 6.5.",
        *_warnings(results["warned"]),
        "## Seasonal means",
        "The season above is added to each process and removed with `period=12`. With under five "
        "cycles the level is rough, and `ShortSeriesWarning` says so.",
        _grid(results["seasons"], ["n", "process"], "test"),
        "## Gaps",
        '`surface` with `nan_policy="omit"`, n = 100. Scattered gaps break the rhythm of two '
        "alternating series, and `GapWarning` is raised for those too.",
        _grid(results["gaps"], ["process"], "pattern"),
        "## Confidence interval",
        "Coverage of the nominal 95% interval of `surface`. For random walks the truth is the "
        "correlation of their steps.",
        _grid(coverage, ["n", "rho"], "correlation"),
        f"It falls below 94 at {len(short)} of {len(coverage)} points, with coefficients from "
        f"{short.rho.min():g} and true correlations from {short.correlation.min():g}. The worst is "
        f"{100 * worst.rate:.1f}, at n = {worst.n:.0f}, rho = {worst.rho:g} and a correlation of "
        f"{worst.correlation:g}. The interval's width is that of the null, which is right only at "
        "zero correlation.",
    ]
    (docs / "calibration.md").write_text(markdown.page(*blocks), encoding="utf-8")
    return _targets(results["size"])
