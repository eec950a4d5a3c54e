"""What every result can do: describe itself as text, as a table and as a picture."""

import html
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from critcorr.aliases import ArrayLike, Axes, Index, Numbers
from critcorr.engine.outcome import Outcome, is_lazy
from critcorr.engine.setting import Setting
from critcorr.inputs import arguments
from critcorr.results.text import (
    PAGE_WIDTH,
    USUAL_LEVEL,
    Lines,
    aligned,
    covering,
    describe,
    percent,
    span_of,
)

if TYPE_CHECKING:
    import pandas as pd


COLUMNS = ("statistic", "pvalue", "pvalue_adjusted", "n", "n_dropped", "r1", "r2")  # For a pair.
_MOST_ROWS = 25  # Of a batch, in its summary.
_DIGITS = "{:.4g}".format


class ConfidenceInterval(NamedTuple):
    """The ends of an interval."""

    low: Numbers
    high: Numbers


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


def elementwise(
    function: Callable, given: Sequence[Numbers], **answers: DTypeLike
) -> list[Numbers]:
    """Return what a function gives for plain, labelled or lazy arrays, by its names and types."""
    several = len(answers) > 1
    if not hasattr(given[0], "dims"):
        found = function(*map(np.asarray, given))
        return [np.asarray(values)[()] for values in (found if several else [found])]
    import xarray as xr

    how = {"output_core_dims": [[]] * len(answers), "output_dtypes": list(answers.values())}
    found = xr.apply_ufunc(function, *given, dask="parallelized", **how)  # type: ignore[arg-type]
    return [v.rename(k) for k, v in zip(answers, found if several else [found], strict=True)]


def frame_of(
    columns: dict[str, Numbers], names: Index | None, last: dict[str, ArrayLike] | None = None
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


def number(value: Numbers) -> Numbers:
    """Return a plain number for one pair's value, and any other array as it is."""
    return np.asarray(value).item() if np.ndim(value) == 0 else value


def rows_of_pairs(out: Outcome, setting: Setting) -> "pd.DataFrame":
    """Return a row for each pair of columns, under their names."""
    import pandas as pd

    names, timeline = setting.pair_names, setting.timeline
    columns = {"x": names.x.to_flat_index()[names.left], "y": names.y.to_flat_index()[names.right]}
    more = {"pvalue_adjusted": adjusted(out.pvalue), "n_dropped": setting.length - out.n}
    columns |= {name: (more | out._asdict())[name] for name in COLUMNS}
    table = pd.DataFrame(columns, copy=False)
    phrases = {"alignment": str(timeline.alignment or ""), "notes": " ".join(timeline.notes)}
    table.attrs = {name: text for name, text in phrases.items() if text}
    return table


def named_rows(setting: Setting, frame: Callable[[], "pd.DataFrame"]) -> "pd.DataFrame | None":
    """Return a batch's rows for its summary, if they have names: all, or those of the least p."""
    if setting.columns is None:
        return None
    return rows if len(rows := frame()) <= _MOST_ROWS else rows.nsmallest(_MOST_ROWS, "pvalue")


def counts(pvalue: Numbers, setting: Setting, alpha: float) -> Lines:
    """Return the lines that count a batch's answers."""
    p = np.asarray(pvalue)
    some = f"; the {_MOST_ROWS} smallest are listed" * (
        setting.columns is not None and p.size > _MOST_ROWS
    )
    return [
        (setting.noun, f"{p.size:,} in shape {p.shape}, {np.isnan(p).sum():,} with no answer"),
        (f"p < {alpha:g}", f"{(p < alpha).sum():,}{some}"),
        ("after FDR", f"{(adjusted(p) < alpha).sum():,}"),
    ]


def discoveries(pvalue: Numbers, setting: Setting, alpha: float) -> str:
    """Return the conclusion of a batch."""
    p = adjusted(np.asarray(pvalue))
    return (
        f"{(p < alpha).sum():,} of {(~np.isnan(p)).sum():,} {setting.noun} are significant at a "
        f"false discovery rate of {percent(alpha)}."
    )


def tabulated(table: "pd.DataFrame", width: int | None = PAGE_WIDTH) -> str:
    """Return a table as text, in blocks of a width."""
    return table.to_string(float_format=_DIGITS, line_width=width)


class Result(ABC):
    """The base of every result. A question fills in its own sentence, lines and table."""

    pvalue: Numbers
    _outcome: Outcome
    _setting: Setting

    if TYPE_CHECKING:  # Each result has these, as fields or as properties.

        @property
        def notes(self) -> tuple[str, ...]: ...
        @property
        def cautions(self) -> tuple[str, ...]: ...
        @property
        def n(self) -> Numbers: ...

    @abstractmethod
    def _conclusion(self, alpha: float) -> str:
        """Return the verdict on a single p-value."""

    @abstractmethod
    def _lines(self, alpha: float) -> Lines:
        """Return the hypotheses and the numbers."""

    def _table(self, alpha: float) -> "pd.DataFrame | None":
        """Return the rows that close the summary, if it has any."""
        return None

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """Return the numbers as a table."""

    @abstractmethod
    def plot(self, ax: Axes | None = None, alpha: float = USUAL_LEVEL) -> Axes:
        """Draw the result of one pair or one map, and return the axes."""

    def verdict(self, alpha: float = USUAL_LEVEL) -> str:
        """Return the conclusion in one sentence."""
        alpha = float(arguments.level("alpha", alpha))
        if np.ndim(self.pvalue):
            return discoveries(self.pvalue, self._setting, alpha)
        return "There is no answer." if np.isnan(self.pvalue) else self._conclusion(alpha)

    def summary(self, alpha: float = USUAL_LEVEL) -> str:
        """Return the hypotheses, the numbers and any cautions, as lines of text."""
        lines, table = contents(self, alpha)
        return aligned(lines) + ("" if table is None else f"\n\n{tabulated(table)}")

    def _repr_html_(self) -> str:
        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        lines, table = contents(self, USUAL_LEVEL)
        rows = "".join(row.format(*map(html.escape, line)) for line in lines)
        below = "" if table is None else table.to_html(float_format=_DIGITS)
        return f"<table>{rows}</table>{below}"


def contents(result: Result, alpha: float) -> tuple[Lines, "pd.DataFrame | None"]:
    """Return the lines of a result's summary, and any table that closes it."""
    alpha = float(arguments.level("alpha", alpha))
    if is_lazy(result._outcome.pvalue):
        waiting = "pairs", f"shape {result.pvalue.shape}, not yet computed"
        return [*describe(result._setting), waiting], None
    lines = [*covering(result._outcome, result._setting), *result._lines(alpha)]
    if result._setting.options.tempered and hasattr(result, "allowed_for"):
        lines.append(("allowed for", "; ".join(result.allowed_for)))
    lines += [("note", text) for text in result.notes]
    return lines + [("caution", text) for text in result.cautions], result._table(alpha)


def coverage(result: Result) -> tuple[str, str, int]:
    """Return the first and the last time that a result used, and the rows with no partner."""
    return *span_of(result._outcome, result._setting), result._setting.unshared
