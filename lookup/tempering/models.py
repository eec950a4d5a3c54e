"""The arrays that hold the models of a batch. The plain version and the kernels both fill them."""

from typing import NamedTuple

import numpy as np

from critcorr.constants import BURG_LAGS, MOST_EVENTS, SELECTED_LAGS

TAPS = SELECTED_LAGS + BURG_LAGS + 1
NAMED_CYCLES = 2  # The most cycles of one series that a result names.


class Models(NamedTuple):
    """What is kept of each row's model."""

    # Of shape (rows, series, times). Gaps are closed up, and zeros fill the end.
    innovations: np.ndarray
    filters: np.ndarray  # The coefficients of the filter that does the work of a model's two.
    order: np.ndarray  # The lags that were selected. As many innovations at the start have no past.
    fitted: np.ndarray  # The number of coefficients.
    autocorrelation: np.ndarray
    curved: np.ndarray
    periods: np.ndarray
    events: np.ndarray  # For each event its kind, its first row and its last.

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Models":
        """Return those of rows that have nothing to fit."""
        rows = shape[0]
        return cls(
            np.zeros(shape),
            np.zeros((rows, TAPS)),
            np.zeros(rows, np.int64),
            np.zeros(rows, np.int64),
            np.zeros(rows),
            np.zeros(rows, bool),
            np.zeros((rows, NAMED_CYCLES)),
            np.zeros((rows, MOST_EVENTS, 3), np.int64),
        )
