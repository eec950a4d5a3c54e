"""What every result can do: describe itself as text, as a table and as a picture."""

import html
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from critcorr.results.text import USUAL_LEVEL, Lines, aligned

if TYPE_CHECKING:
    import pandas as pd


COLUMNS = ("statistic", "pvalue", "pvalue_adjusted", "n", "n_dropped", "r1", "r2")  # For a pair.


class ConfidenceInterval(NamedTuple):
    """The ends of an interval."""

    low: Any
    high: Any


def adjusted(pvalues: np.ndarray) -> np.ndarray:
    """Return Benjamini-Hochberg adjusted p-values over all entries that are not NaN.

    SciPy's function takes none with NaN, and six times the memory.
    """
    p, count = np.ravel(pvalues), np.count_nonzero(~np.isnan(pvalues))
    order, out = p.argsort()[:count][::-1], np.full(p.size, np.nan)
    ranked = p[order]
    ranked *= count / np.arange(count, 0.0, -1)
    out[order] = np.minimum.accumulate(ranked, out=ranked)
    return out.reshape(np.shape(pvalues))[()]


def frame_of(
    columns: dict[str, Any], names: Any, last: dict[str, Any] | None = None
) -> "pd.DataFrame":
    """Return a row for each entry of arrays of one shape, with the pair's place as the index.

    `names` are those of the pairs, or None. `last` has columns that describe the arrays' last axis,
    if that is no part of the batch.
    """
    import pandas as pd

    model, last = next(iter(columns.values())), last or {}
    table = {name: np.resize(values, np.size(model)) for name, values in last.items()}
    frame = pd.DataFrame(table | {name: np.asarray(v).ravel() for name, v in columns.items()})
    if np.ndim(model) == bool(last):
        return frame
    if names is not None:
        return frame.set_axis(names.repeat(len(frame) // max(len(names), 1)))
    if hasattr(model, "dims"):
        index = model.to_series().index
    else:
        index = pd.MultiIndex.from_product(map(range, model.shape))
    index = index.droplevel(-1) if last else index
    return frame.set_axis(index.get_level_values(0) if index.nlevels == 1 else index)


def number(value: Any) -> Any:
    """Return a plain number for one pair's value, and any other array as it is."""
    return np.asarray(value).item() if np.ndim(value) == 0 else value


def counts(pvalue: Any) -> Lines:
    """Return the lines that open the summary of a batch."""
    p = np.asarray(pvalue)
    return [
        ("pairs", f"{p.size:,} in shape {p.shape}, {np.isnan(p).sum():,} with no answer"),
        ("p < 0.05", f"{(p < USUAL_LEVEL).sum():,}"),
    ]


def remarks(notes: tuple[str, ...], cautions: tuple[str, ...]) -> Lines:
    """Return the lines that close a summary."""
    return [*(("note", text) for text in notes), *(("caution", text) for text in cautions)]


def lines_of(result: "Result") -> Lines:
    """Return the lines of a result's summary, for a report that adds its own."""
    return result._lines()


class Result(ABC):
    """The base of every result."""

    @abstractmethod
    def _lines(self) -> Lines: ...

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """Return the numbers as a table."""

    @abstractmethod
    def plot(self, ax: Any = None, alpha: float = USUAL_LEVEL) -> Any:
        """Draw the result of one pair or one map, and return the axes."""

    def summary(self) -> str:
        """Return the hypotheses, the numbers and any cautions, as lines of text."""
        return aligned(self._lines())

    def _repr_html_(self) -> str:
        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        rows = "".join(row.format(*map(html.escape, line)) for line in self._lines())
        return f"<table><caption>Correlation test</caption>{rows}</table>"
