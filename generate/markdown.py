"""Pieces of the generated pages."""

import textwrap
from collections.abc import Iterable


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """Return a Markdown table."""
    names = list(header)
    lines: list[Iterable[object]] = [names, ["---"] * len(names), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def page(*blocks: str) -> str:
    """Join headings, tables and paragraphs, wrapping the paragraphs."""
    wrapped = (
        block
        if block.startswith(("#", "|", "!", "    "))
        else textwrap.fill(block, 100, break_on_hyphens=False, break_long_words=False)
        for block in blocks
    )
    return "\n\n".join(wrapped) + "\n"
