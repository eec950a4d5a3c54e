"""The options that settle an ambiguous file."""

from dataclasses import dataclass


class InputError(ValueError):
    """A file cannot be read without guessing. The message names the cause and the remedy."""


@dataclass(frozen=True)
class Settings:
    """How to read. `None` means: work it out from the file."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    blank_lines: str | None = None
    time: str | None = None
    no_time: bool = False
    date_format: str | None = None
    missing: tuple[str, ...] = ()
    keep_sentinels: bool = False
