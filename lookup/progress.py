"""Progress bars, which show only where someone watches: on a terminal or in a notebook."""

import sys
from typing import Any


def watched() -> bool:
    """Whether standard error is a terminal or a notebook, and so no log or pipe."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def progress_bar(wanted: bool = True, **options: Any) -> Any:
    """Return a tqdm bar, which is silent unless it is watched."""
    from tqdm import tqdm

    return tqdm(disable=not (wanted and watched()), **options)
