"""The pictures that results share. matplotlib is imported only to draw."""

import importlib
from typing import Any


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
