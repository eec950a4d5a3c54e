"""The sampling error of each r. It takes a second pass, so a result keeps its series for it."""

import numpy as np

from critcorr.engine.parts import Part
from critcorr.measuring.measure import ranked, residuals_of, terms_of
from critcorr.measuring.pairs import Piece
from critcorr.options import Options
from critcorr.series import sampling

_SAME = 1e-4  # An r that differs by less, when it is found again, differs by rounding.

# r as it is found again; r about the true means; and the sampling error of that.
ERROR_OF_R = np.dtype(
    [(name, float) for name in ("r", "restored", *sampling.SamplingError._fields)]
)


def require_unchanged(then: np.ndarray, now: np.ndarray) -> None:
    """Refuse to go on if the r of a test differs from that which its series give now."""
    if (~np.isnan(then) & ~(np.abs(now - then) <= _SAME)).any():
        raise ValueError(
            "the series were changed in place after the test, and the interval needs them; run "
            "the test again, or ask for the interval before changing them"
        )


def units_of(piece: Piece, options: Options) -> list[np.ndarray]:
    """Return x and y as r correlates them, with mean 0 and length 1, and a row for each pair."""
    terms = terms_of(piece.times, piece.covariates, options)
    each = (residuals_of(ranked(rows, options), terms).units() for rows in (piece.x, piece.y))
    return [np.broadcast_to(rows, (len(piece.where), rows.shape[1])) for rows in each]


def errors_of_r(part: Part) -> list[np.ndarray]:
    """Return each pair's record of type `ERROR_OF_R`."""
    pairs, options = part.pairs(), part.options
    out = np.full(len(pairs.left), np.nan, ERROR_OF_R)
    for piece in pairs.pieces():
        if (n := piece.x.shape[1]) >= options.shortest:
            covariance = sampling.covariances(np.stack(units_of(piece, options), 1, dtype=float))
            whole = sampling.about_true_means(covariance, n)
            error = sampling.sampling_error(whole, sampling.form_of(whole, 0, 1), n)
            found = {"r": covariance[:, 0, 1, 0], "restored": whole[:, 0, 1, 0]} | error._asdict()
            for name, values in found.items():
                out[name][piece.where] = values
    return [out]
