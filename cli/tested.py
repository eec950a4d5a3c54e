"""Running a test for a command: its warnings kept, and its series as they were tested."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import critcorr
from critcorr.cli.reader.settings import InputError, Note
from critcorr.cli.terminal import in_flags
from critcorr.engine.measuring import ranked, residuals_of, terms_of
from critcorr.engine.options import Options
from critcorr.engine.parts import parts_of
from critcorr.inputs.given import Request, prepare
from critcorr.inputs.times.axis import label_of
from critcorr.inputs.times.joining import PARTLY_SHARED
from critcorr.results.warning import UNRELIABLE


class Outcome(NamedTuple):
    """A result, and its warnings in the command line's words."""

    result: Any
    warnings: list[str]
    notes: list[Note]
    doubted: bool  # Whether the method's assumptions fail.


def run(test: Callable[[], Any], which: str = "") -> Outcome:
    """Run a test. `which` says what the library's "x" and "y" are, for an error that has them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", critcorr.CritcorrWarning)
        try:
            result = test()
        except ValueError as error:
            named = which and {"x", "y"} & set(str(error).split())
            raise InputError(in_flags(str(error)) + (f" ({which})" if named else "")) from error
    ours = [w for w in caught if issubclass(w.category, critcorr.CritcorrWarning)]
    if not isinstance(result, pd.DataFrame) and np.isnan(result.pvalue).all():
        reasons = (str(w.message) for w in ours if issubclass(w.category, critcorr.NoAnswerWarning))
        raise InputError(
            in_flags(next(reasons, "values are missing; nan_policy='omit' drops those rows"))
        )
    said = [in_flags(str(w.message)) for w in ours]
    # Two files seldom have the same span, so that is a note and no warning.
    shared = [text for text in said if text.startswith(PARTLY_SHARED)]
    doubted = any(UNRELIABLE in text for text in said)
    return Outcome(
        result,
        [text for text in said if text not in shared],
        [Note(text, routine=False) for text in shared],
        doubted,
    )


class AsTested:
    """Two series on the times that the test used."""

    def __init__(self, x: pd.Series, y: pd.Series, request: Request, options: Options) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", critcorr.CritcorrWarning)  # The test has told of them.
            given = prepare(x, y, request)
        timeline, self._options = given.pairing.timeline, options
        (part,) = parts_of(given.pairing.placed(given.x, given.y), options, False)
        self._pairs = (part.prewhitened if options.prewhiten else part.series.pairs)(request.lag)
        if options.prewhiten:
            self._options = options.for_innovations()
        (self._piece,) = self._pairs.pieces()
        self.step, self.shared = timeline.step, self._pairs.x.shape[1]
        self.averaged = timeline.averaged
        self.times = timeline.labels[timeline.matched(request.lag).rows[0]]
        self.kept = np.arange(self.shared) if self._piece.places is None else self._piece.places[0]

    def span(self) -> tuple[str, str]:
        """Return x's first and last time that was used."""
        first, last = (label_of(self.times, row) for row in self.kept[[0, -1]])
        return first, last

    def residuals(self) -> np.ndarray:
        """Return both, less what was removed, in standard deviations, and NaN where not used."""
        piece, options, out = self._piece, self._options, np.full((2, self.shared), np.nan)
        terms, rows = (
            terms_of(piece.times, piece.covariates, options),
            np.vstack([piece.x, piece.y]),
        )
        out[:, self.kept] = (
            residuals_of(ranked(rows, options), terms).units() * len(self.kept) ** 0.5
        )
        return out
