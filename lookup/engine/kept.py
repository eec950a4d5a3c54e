"""The series of a test, kept for an interval that only some callers will ask for."""

from functools import partial
from typing import NamedTuple

import numpy as np

from critcorr.aliases import DataArray, Numbers
from critcorr.engine.batch import Batch, Progress
from critcorr.engine.measuring import ranked, residuals_of, terms_of
from critcorr.engine.options import Options
from critcorr.engine.outcome import is_lazy
from critcorr.engine.planning import Plan
from critcorr.inputs.arrays import batch_shape
from critcorr.inputs.given import Given
from critcorr.inputs.pairs import Piece
from critcorr.series import sampling

# A larger array is not copied, since that would cost the test time and memory.
MOST_COPIED = 2**20
_SAME = 1e-4  # An r that differs by less, when it is found again, differs by rounding.

# r as it is found again; r about the true means; and the sampling error of that.
ERROR_OF_R = np.dtype(
    [(name, float) for name in ("r", "restored", *sampling.SamplingError._fields)]
)


class Kept(NamedTuple):
    """x and y, and how to pair them again."""

    plan: Plan
    given: Given

    @classmethod
    def of(
        cls, plan: Plan, x: np.ndarray, y: np.ndarray, template: DataArray | None = None
    ) -> "Kept | None":
        """Keep the series if the interval needs them, as only that of the default r does."""
        if not (plan.setting.options.tempered and plan.setting.options.of_levels):
            return None
        x, y = (v if is_lazy(v) or v.size > MOST_COPIED else v.copy() for v in (x, y))
        return cls(plan, Given(x, y, plan.pairing, None, (None, None), template))

    def errors(self) -> Numbers:
        """Return each pair's record of type `ERROR_OF_R`, labelled as the input is, and as lazy."""
        return Batch(self.given).arrays(partial(_errors_of_r, self.plan), {"errors": ERROR_OF_R})[0]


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


def _errors_of_r(plan: Plan, x: np.ndarray, y: np.ndarray, _: Progress) -> list[np.ndarray]:
    pairs, options = plan.pairing.placed(x, y).pairs(plan.setting.lag), plan.setting.options
    out = np.full(len(pairs.left), np.nan, ERROR_OF_R)
    for piece in pairs.pieces():
        if (n := piece.x.shape[1]) >= options.shortest:
            covariance = sampling.covariances(np.stack(units_of(piece, options), 1, dtype=float))
            whole = sampling.about_true_means(covariance, n)
            error = sampling.sampling_error(whole, sampling.form_of(whole, 0, 1), n)
            found = {"r": covariance[:, 0, 1, 0], "restored": whole[:, 0, 1, 0]} | error._asdict()
            for name, values in found.items():
                out[name][piece.where] = values
    return [out.reshape(batch_shape(x, y))]
