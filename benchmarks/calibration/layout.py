"""Rates as Markdown."""

from collections.abc import Callable

import pandas as pd

from critcorr.generate import markdown

Named = list[tuple[str, pd.Series]]  # Sets of rates.

_OF_CASE = (
    *("family", "pair", "process", "shape", "relation", "design", "option", "options"),
    *("n", "rho", "correlation"),
)


def counted(count: int, unit: str = "pairs") -> str:
    """Return what a rate rests on, with the standard error that a rate of 5% then has."""
    return f"{count:,} {unit} (SE {100 * (0.05 * 0.95 / count) ** 0.5:.1f})"


def grid(
    frame: pd.DataFrame, rows: list[str], column: str, value: str = "rate", places: int = 1
) -> str:
    """Return percentages, with rows and columns in the order that they were measured."""
    cells = frame.pivot_table(value, rows, column, sort=False)[frame[column].unique()]
    lines = [
        (
            *(key if isinstance(key, tuple) else (key,)),
            *("" if pd.isna(v) else f"{100 * v:.{places}f}" for v in row),
        )
        for key, row in cells.iterrows()
    ]
    names = [c if isinstance(c, str) else f"{column} = {c:g}" for c in cells.columns]
    return markdown.table([*rows, *names], lines)


def labelled(frame: pd.DataFrame, value: str = "rate") -> pd.Series:
    """Return a column of rates, each under the description of its case."""
    names = [name for name in _OF_CASE if name in frame]
    each = frame[names].itertuples(index=False)
    labels = [
        ", ".join(
            v if isinstance(v, str) else f"{name} = {v:g}"
            for name, v in zip(names, own, strict=True)
        )
        for own in each
    ]
    return frame[value].set_axis(labels).dropna()


def by_test(frame: pd.DataFrame, suffix: str = "") -> Named:
    """Return the rates of each test."""
    return [(f"{test}{suffix}", labelled(own)) for test, own in frame.groupby("test", sort=False)]


def _summary(rows: Named, names: list[str], own: Callable[[pd.Series], list[object]]) -> str:
    lines = [
        (what, len(rates), *(f"{100 * v:.1f}" if isinstance(v, float) else v for v in own(rates)))
        for what, rates in rows
    ]
    return markdown.table(["", "Cases", *names], lines)


def ranges(rows: Named, coverage: bool = False) -> str:
    """Return the least, median and largest of some sizes or coverages, and the worst case."""
    worst = pd.Series.idxmin if coverage else pd.Series.idxmax
    names = ["Least", "Median", "Most", "Worst case"]
    return _summary(rows, names, lambda v: [v.min(), v.median(), v.max(), worst(v)])


def powers(rows: Named) -> str:
    """Return the mean and the least of some powers."""
    return _summary(rows, ["Mean power", "Least"], lambda v: [v.mean(), v.min()])


def span(rates: pd.Series, alpha: float = 0.05) -> str:
    """Return the range of some rates, as percentages."""
    places = 2 if alpha >= 0.01 else 3
    return f"{100 * rates.min():.{places}f} to {100 * rates.max():.{places}f}"
