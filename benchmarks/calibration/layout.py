"""Rates as Markdown."""

import pandas as pd

from critcorr.generate import markdown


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


def ranges(rows: list[tuple[str, pd.Series]]) -> str:
    """Return the least, median and largest of each named set of rates, as percentages."""
    lines = [
        (what, *(f"{100 * v:.1f}" for v in (rates.min(), rates.median(), rates.max())), len(rates))
        for what, rates in rows
    ]
    return markdown.table(["", "Least", "Median", "Most", "Cases"], lines)


def span(rates: pd.Series, alpha: float = 0.05) -> str:
    """Return the range of some rates, as percentages."""
    places = 2 if alpha >= 0.01 else 3
    return f"{100 * rates.min():.{places}f} to {100 * rates.max():.{places}f}"
