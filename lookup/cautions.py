"""The named warnings."""

import functools
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class CritcorrWarning(UserWarning):
    """The base of every warning that the tests and lookups raise."""


class AssumptionWarning(CritcorrWarning):
    """The series visibly break an assumption of the method, so its p-value is not reliable."""


class NoAnswerWarning(CritcorrWarning):
    """Some results are NaN: the input is unusable, or a formula has no value there."""


class ConstantInputWarning(NoAnswerWarning):
    """A series is constant, so its correlation is undefined."""


class AlignmentWarning(CritcorrWarning):
    """Indexes were sorted or only partly shared, or the times are uneven or open to doubt."""


class SentinelWarning(CritcorrWarning):
    """Numbers such as -999, far from all the others, were taken as missing."""


class GapWarning(CritcorrWarning):
    """A long gap was closed up. Under a named method that can spoil the level."""


class ShortSeriesWarning(CritcorrWarning):
    """A series is too short for a large-sample approximation."""


class ExtrapolationWarning(CritcorrWarning):
    """A lookup lies outside what was simulated."""


class Caution(NamedTuple):
    """A warning that has not been raised yet."""

    message: str
    category: type[Warning]
    cures: tuple[str, ...] = ()  # Options that together would remove its cause, if any would.


_SHARED_WITH_SCIPY = "_ConstantInputWarningOfBoth"


@functools.cache
def _constant_input_warning() -> type[Warning]:
    """Return a ConstantInputWarning that filters written for SciPy's catch too.

    It is made on first use, because importing scipy.stats takes most of a second.
    """
    import scipy.stats

    bases = (ConstantInputWarning, scipy.stats.ConstantInputWarning)
    place = {"__module__": __name__, "__qualname__": _SHARED_WITH_SCIPY}
    return type("ConstantInputWarning", bases, place)


def __getattr__(name: str) -> type[Warning]:
    """Let pickle find that class under its qualified name, in any process."""
    if name == _SHARED_WITH_SCIPY:
        return _constant_input_warning()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


_KEPT: ContextVar[list[Caution] | None] = ContextVar("kept cautions", default=None)


@contextmanager
def kept_cautions() -> Iterator[list[Caution]]:
    """Keep a list of the warnings that are raised meanwhile, for the result to show."""
    kept: list[Caution] = []
    token = _KEPT.set(kept)
    try:
        yield kept
    finally:
        _KEPT.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside critcorr."""
    if (kept := _KEPT.get()) is not None:
        kept.append(Caution(message, category))
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("critcorr."):
        frame, level = frame.f_back, level + 1
    category = _constant_input_warning() if category is ConstantInputWarning else category
    warnings.warn(message, category, stacklevel=level)


def warn_of(cautions: Iterable[Caution]) -> None:
    """Raise each of them."""
    for caution in cautions:
        warn(caution.message, caution.category)
