"""The arrays that hold the models of a batch. The plain version and the kernels both fill them."""

from typing import NamedTuple

import numpy as np

from critcorr.tempering.fit import BURG_LAGS, LAGS
from critcorr.tempering.shapes import EVENTS

TAPS = LAGS + BURG_LAGS + 1
NAMED_CYCLES = 2  # A result names so many of a series' cycles.


class Models(NamedTuple):
    """What is kept of each row's model."""

    innovations: np.ndarray  # (rows, series, times), closed up. Zeros follow them.
    filters: np.ndarray  # The product of the two.
    order: np.ndarray  # Of the first filter. So many innovations at the start have no past.
    fitted: np.ndarray  # Coefficients, in all.
    autocorrelation: np.ndarray
    curved: np.ndarray
    periods: np.ndarray
    events: np.ndarray  # The kind, the first row and the last.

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
            np.zeros((rows, EVENTS, 3), np.int64),
        )
