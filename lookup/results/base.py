"""The contract that every result keeps, and what results need in order to keep it."""

import html
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from critcorr import arguments
from critcorr.aliases import ArrayLike, Axes, Index, Numbers
from critcorr.arguments import is_lazy
from critcorr.cautions import Caution
from critcorr.engine.plan import Plan, number
from critcorr.measuring.outcome import Outcome
from critcorr.results.notes import allowances, notes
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
    from dask.delayed import Delayed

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


def elementwise(function: Callable, given: Sequence[Numbers], *types: DTypeLike) -> list[Numbers]:
    """Return a function's answers, which have these types, for arrays of NumPy or of dask."""
    if is_lazy(given[0]):
        import dask.array as da

        signature = "->".join(",".join(["()"] * len(each)) for each in (given, types))
        found = da.apply_gufunc(function, signature, *given, output_dtypes=list(types))
        return list(found) if types[1:] else [found]
    found = function(*given)
    return [np.asarray(values)[()] for values in (found if types[1:] else [found])]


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
    if arguments.is_xarray(model):
        index = model.to_series().index
    else:
        index = pd.MultiIndex.from_product(map(range, model.shape))
    index = index.droplevel(-1) if last else index
    return frame.set_axis(index.get_level_values(0) if index.nlevels == 1 else index)


def rows_of_pairs(out: Outcome, plan: Plan) -> "pd.DataFrame":
    """Return a row for each pair of columns, under their names."""
    import pandas as pd

    names, timeline = plan.pair_names, plan.timeline
    columns = {"x": names.x.to_flat_index()[names.left], "y": names.y.to_flat_index()[names.right]}
    more = {"pvalue_adjusted": adjusted(out.pvalue), "n_dropped": plan.length - out.n}
    columns |= {name: (more | out._asdict())[name] for name in COLUMNS}
    table = pd.DataFrame(columns, copy=False)
    phrases = {"alignment": str(timeline.alignment or ""), "notes": " ".join(timeline.notes)}
    table.attrs = {name: text for name, text in phrases.items() if text}
    return table


def named_rows(plan: Plan, frame: Callable[[], "pd.DataFrame"]) -> "pd.DataFrame | None":
    """Return a batch's rows for its summary, if they have names: all, or those of the least p."""
    if plan.columns is None:
        return None
    return rows if len(rows := frame()) <= _MOST_ROWS else rows.nsmallest(_MOST_ROWS, "pvalue")


def counts(pvalue: Numbers, plan: Plan, alpha: float) -> Lines:
    """Return the lines that count a batch's answers."""
    p = np.asarray(pvalue)
    some = f"; the {_MOST_ROWS} smallest are listed" * (
        plan.columns is not None and p.size > _MOST_ROWS
    )
    return [
        (plan.noun, f"{p.size:,} in shape {p.shape}, {np.isnan(p).sum():,} with no answer"),
        (f"p < {alpha:g}", f"{(p < alpha).sum():,}{some}"),
        ("after FDR", f"{(adjusted(p) < alpha).sum():,}"),
    ]


def discoveries(pvalue: Numbers, plan: Plan, alpha: float) -> str:
    """Return the conclusion of a batch."""
    p = adjusted(np.asarray(pvalue))
    return (
        f"{(p < alpha).sum():,} of {(~np.isnan(p)).sum():,} {plan.noun} are significant at a "
        f"false discovery rate of {percent(alpha)}."
    )


def tabulated(table: "pd.DataFrame", width: int | None = PAGE_WIDTH) -> str:
    """Return a table as text, in blocks of a width."""
    return table.to_string(float_format=_DIGITS, line_width=width)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """What every question returns. It can be pickled.

    Each has `pvalue`, `n`, `allowed_for`, `notes`, `cautions`, `verdict`, `summary`, `to_frame` and
    `plot`. A question writes the four abstract methods, and adds its own numbers as fields.
    """

    pvalue: Numbers
    _outcome: Outcome
    _plan: Plan
    _cautions: "list[Caution] | Delayed"  # The second for dask input, until it is computed.

    def __post_init__(self) -> None:
        object.__setattr__(self, "_plan", self._plan.bare())

    def _shown(self, name: str, values: Numbers) -> Numbers:
        """Return an array as users get it: labelled, or for a lone pair as a plain number."""
        return number(self._plan.labelled(name, values))

    @cached_property
    def n(self) -> Numbers:
        """The times that were used."""
        return self._shown("n", self._outcome.n)

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """The text of every warning that the test raised."""
        known = self._cautions if isinstance(self._cautions, list) else self._cautions.compute()
        return tuple(caution.message for caution in known)

    @cached_property
    def allowed_for(self) -> tuple[str, ...]:
        """What the p-value allows for, in words."""
        return self._allowances()

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What else a reader should know, such as why a large r is not significant."""
        return self._notes()

    def _allowances(self) -> tuple[str, ...]:
        """Return `allowed_for`: unless a question says otherwise, that of the default test."""
        return allowances(self._outcome.computed(), self._plan)

    def _notes(self) -> tuple[str, ...]:
        """Return `notes`: unless a question says otherwise, those of the default test."""
        return notes(self._outcome.computed(), self._plan)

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
            return discoveries(self.pvalue, self._plan, alpha)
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


class BatchResult(Result):
    """A result that has an answer for each pair, however many there are."""

    @cached_property
    def n_dropped(self) -> Numbers:
        """The times that were left out, because a value was missing."""
        return self._shown("n_dropped", self._plan.length - self._outcome.n)

    @cached_property
    def pvalue_adjusted(self) -> Numbers:
        """P-values adjusted for the false discovery rate over the whole batch, ignoring NaN."""
        if is_lazy(p := self._outcome.pvalue):
            values = p.rechunk(-1).map_blocks(adjusted, dtype=float, meta=np.empty(0))
        else:
            values = adjusted(np.asarray(self.pvalue))
        return self._shown("pvalue_adjusted", values)


class Unpacking:
    """A result with one statistic. It unpacks as SciPy's results do, though it is no tuple."""

    _UNPACKED: tuple[str, ...] = ("statistic", "pvalue")

    def __iter__(self) -> Iterator[Numbers]:
        return (getattr(self, name) for name in self._UNPACKED)

    def __len__(self) -> int:
        return len(self._UNPACKED)

    def __getitem__(self, index: int | slice) -> Numbers:
        return tuple(self)[index]


def contents(result: Result, alpha: float) -> tuple[Lines, "pd.DataFrame | None"]:
    """Return the lines of a result's summary, and any table that closes it."""
    alpha = float(arguments.level("alpha", alpha))
    if is_lazy(result._outcome.pvalue):
        waiting = "pairs", f"shape {result.pvalue.shape}, not yet computed"
        return [*describe(result._plan), waiting], None
    lines = [*covering(result._outcome, result._plan), *result._lines(alpha)]
    lines.append(("allowed for", "; ".join(result.allowed_for)))
    lines += [("note", text) for text in result.notes]
    return lines + [("caution", text) for text in result.cautions], result._table(alpha)


def coverage(result: Result) -> tuple[str, str, int]:
    """Return the first and the last time that a result used, and the rows with no partner."""
    return *span_of(result._outcome, result._plan), result._plan.unshared
