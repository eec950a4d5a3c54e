"""Each pair of some series given all the others, by generalised least squares.

Each series in turn is regressed on the others. The model of its residual is a linear filter, so
the regression still holds once that is applied to every series, and its errors are then white.
"""

from collections.abc import Iterator

import numpy as np

from critcorr.measuring.pairs import Pairs
from critcorr.tempering.covariates import forcing
from critcorr.tempering.fit import Design, Model, fit
from critcorr.tempering.looks import Tempered, ranks_of, unit
from critcorr.tempering.pair import pair
from critcorr.tempering.regression import DEPENDENT


def _inverse(filtered: np.ndarray) -> np.ndarray:
    """Return that of the rows' sums of products. The shapes may have left nothing of a row."""
    gram = filtered @ filtered.T
    return np.linalg.inv(gram + DEPENDENT * np.diag(gram.diagonal() + DEPENDENT))


def _model_of_residual(rows: np.ndarray, which: int, first_model: Model, design: Design) -> Model:
    """The first slopes come from the series' own filter: those of the levels can be spurious.

    Its own shapes are forced in, or another series that has them too would stand in for them.
    """
    residual = _inverse(first_model.innovations(rows))[which] @ rows
    return fit(residual / residual.std(), forcing(design, first_model.found))


def partial_looks(
    rows: np.ndarray, design: Design, hold: np.ndarray, ranks: bool
) -> Iterator[np.ndarray]:
    """Yield for each of some complete, standardised rows its record with every row."""
    count, n = rows.shape
    each, present, ones = np.arange(count), np.ones(rows.shape, bool), np.ones(count)
    pairs = Pairs(rows, rows, each, each, design.times - design.times[0])
    for which in range(count):
        own = fit(rows[which], design)
        model = _model_of_residual(rows, which, own, design)
        inverse = _inverse(filtered := model.innovations(rows))
        alone = inverse @ filtered  # What all the others leave of each row.
        # From those follows what the rest leaves of both series of each pair.
        x = inverse.diagonal()[:, None] * alone[which] - inverse[which, :, None] * alone
        y = inverse[which, which] * alone - inverse[which, :, None] * alone[which]
        free = ones * (1 - (model.fitted + count - 2) / n)
        sides = []
        for series, held in ((x, hold[which] * ones), (y, hold)):
            looks = unit(series[:, None]).astype(np.float32)
            looks = ranks_of(looks, present) if ranks else looks
            sides.append(Tempered(looks, present, np.zeros((count, 1)), held, ones, free))
        records = pair(sides[0], sides[1], pairs)
        records["r"] *= 1 if own.first.any() else np.nan  # Then its fit leaves nothing to test.
        yield records
