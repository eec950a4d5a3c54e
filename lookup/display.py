"""How every result shows itself: as aligned lines of text, and in a notebook as a table."""

import html
import importlib
import textwrap
from abc import ABC, abstractmethod
from typing import Any

Lines = list[tuple[str, str]]  # A label and its text.

_LABEL_WIDTH, _PAGE_WIDTH = 19, 100
_SMALLEST_SHOWN = 1e-300  # Past this a p-value underflows to zero.


def spoken(p: float) -> str:
    """Return a p-value as text, never as zero."""
    return f"below {_SMALLEST_SHOWN}" if p < _SMALLEST_SHOWN else f"{p:.3g}"


def aligned(lines: Lines) -> str:
    """Return labels in a column, with their texts wrapped beside them."""
    return "\n".join(
        textwrap.fill(
            text,
            _PAGE_WIDTH,
            initial_indent=label.ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
            break_on_hyphens=False,
        )
        for label, text in lines
    )


def _matplotlib(part: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{part}")
    except ImportError as error:
        raise ImportError("plots need matplotlib: install critcorr's `plot` extra") from error


def pyplot() -> Any:
    """Return matplotlib's pyplot, or say how to get it."""
    return _matplotlib("pyplot")


def blank_figure(**options: Any) -> Any:
    """Return a figure for saving, which needs no screen."""
    return _matplotlib("figure").Figure(layout="constrained", **options)


class Summarised(ABC):
    """A result that can describe itself."""

    @abstractmethod
    def _lines(self) -> Lines: ...

    def summary(self) -> str:
        """Return the hypotheses, the numbers and any cautions, as lines of text."""
        return aligned(self._lines())

    def _repr_html_(self) -> str:
        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        rows = "".join(row.format(*map(html.escape, line)) for line in self._lines())
        return f"<table><caption>Correlation test</caption>{rows}</table>"
