"""Calling the library for a command, and printing its answer in the shell's spelling."""

import warnings
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

import critcorr
from critcorr.aliases import Frame
from critcorr.cli.reader.settings import Note
from critcorr.messages import for_shell
from critcorr.results.base import Result, contents, tabulated
from critcorr.results.text import Lines, aligned
from critcorr.results.warning import NO_PVALUE

Found = TypeVar("Found", bound="Result | Frame")


class Answer(NamedTuple, Generic[Found]):
    """A result, with what was said while the files were read and while it was tested."""

    result: Found
    notes: list[Note]
    warnings: list[str]

    def remarks(self, verbose: bool) -> Lines:
        """Return those as lines. The routine notes fold into one, unless `verbose`."""
        lines = [("note", text) for text, routine in self.notes if verbose or not routine]
        if folded := len(self.notes) - len(lines):
            message = f"{folded} routine note(s) on how the input was read; --verbose shows them"
            lines.append(("notes", message))
        return lines + [("warning", text) for text in self.warnings]

    def text(self, alpha: float, verbose: bool, more: Sequence[tuple[str, str]] = ()) -> str:
        """Return the verdict and the summary, with any `more` lines."""
        lines, table = contents(self.result, alpha)
        lines = [(label, for_shell(text)) for label, text in lines if label != "caution"]
        parts = [for_shell(self.result.verdict(alpha))]
        parts.append(aligned([*lines, *self.remarks(verbose), *more]))
        return "\n\n".join(parts if table is None else [*parts, tabulated(table)])

    def said(self, alpha: float) -> dict[str, object]:
        """Return the words that close the JSON."""
        return {
            "notes": [*map(for_shell, self.result.notes), *(note.text for note in self.notes)],
            "warnings": self.warnings,
            "verdict": for_shell(self.result.verdict(alpha)),
        }


def run(test: Callable[[], Found], notes: Sequence[Note] = (), which: str = "") -> Answer[Found]:
    """Run a test, and refuse if there is not even an r. `which` says what x and y are."""
    from critcorr.cli.reader.sentinels import OMITTED
    from critcorr.inputs.times.joining import PARTLY_SHARED

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", critcorr.CritcorrWarning)
        try:
            result = test()
        except ValueError as error:
            named = which and {"x", "y"} & set(str(error).split())
            raise ValueError(for_shell(error) + (f" ({which})" if named else "")) from error
    ours = [w.message for w in caught if isinstance(w.message, critcorr.CritcorrWarning)]
    reasons = [warning for warning in ours if isinstance(warning, critcorr.NoAnswerWarning)]
    reasons = [reason for reason in reasons if not str(reason).startswith(NO_PVALUE)]
    if reasons and np.isnan(np.asarray(result.pvalue)).all():
        raise ValueError(for_shell(reasons[0]))
    phrases = list(dict.fromkeys(map(for_shell, ours)))
    # An omitted code changes the answer, and so is a warning, as it is in Python.
    phrases += [note.text for note in notes if OMITTED in note.text]
    notes = [note for note in notes if OMITTED not in note.text]
    # Two files seldom have the same span, so that is a note and no warning.
    shared = [Note(text, routine=False) for text in phrases if text.startswith(PARTLY_SHARED)]
    return Answer(
        result, [*notes, *shared], [t for t in phrases if not t.startswith(PARTLY_SHARED)]
    )
