"""What every result can do: describe itself as text, and in a notebook as a table."""

import html
from abc import ABC, abstractmethod

from critcorr.results.text import Lines, aligned


class Result(ABC):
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
