"""The options that settle an ambiguous file, and the record of what was decided without them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

from critcorr.cautions import CritcorrWarning
from critcorr.messages import for_shell


class InputError(ValueError):
    """A file cannot be read without guessing. The message names the cause and the remedy."""


class Note(NamedTuple):
    """A decision made on the user's behalf. Routine ones change no value and leave out no data."""

    text: str
    routine: bool = True


class Notes(list[Note]):
    """The decisions made so far."""

    def tell(self, text: str, routine: bool = True) -> None:
        """Add one that is shown on request."""
        self.append(Note(text, routine))

    def warn(self, text: str) -> None:
        """Add one that is always shown."""
        self.tell(text, routine=False)


@dataclass(frozen=True)
class Settings:
    """How to read one file. `None` means: work it out from the file."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    member: str | None = None
    table: int | None = None
    lines: tuple[int, int] | None = None  # The first and last line of data, counting from 1.
    header_line: int | None = None
    blank_lines: str | None = None
    pad_rows: bool = False
    unwrap: bool = False
    where: tuple[str, ...] = ()
    time: str | None = None
    no_time: bool = False
    date_format: str | None = None
    missing: tuple[str, ...] = ()
    dash: str | None = None
    frequency: str | None = None
    stamps: str | None = None
    zone: ZoneInfo | None = None
    keep_sentinels: bool = False
    sel: tuple[str, ...] = ()  # The span of times to keep, as in time=1970:2022.
    # The options and conditions that were given for both of two files: they need suit only one.
    shared: frozenset[str] = frozenset()


@contextmanager
def noting(notes: Notes) -> Iterator[None]:
    """Turn the library's warnings into notes on the file that is being read, each once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CritcorrWarning)
        yield
    ours = (each for each in caught if issubclass(each.category, CritcorrWarning))
    for text in (for_shell(each.message) for each in ours):
        if text not in (note.text for note in notes):
            notes.warn(text)
