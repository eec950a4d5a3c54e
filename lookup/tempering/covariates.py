"""The terms that covariates force into the fit of each series."""

import hashlib
import math

import numpy as np

from critcorr.constants import COVARIATE_SHARE
from critcorr.series.residuals import Terms, has_two_values, standardised
from critcorr.tempering.fit import Design, fit
from critcorr.tempering.rows import FEWEST, design_at
from critcorr.tempering.shapes import Kind, Shape

_MOST_KEPT = 2**22  # The covariates whose shapes are kept have at most this many values in all.


def forcing(design: Design, shapes: tuple[Shape, ...]) -> Design:
    """Return a design that also forces in some shapes."""
    columns = np.concatenate([design.columns, *(shape.columns for shape in shapes)])
    period = math.lcm(*(int(shape.period) for shape in shapes if shape.kind == Kind.SEASON))
    if design.period % 1 == 0:
        return design._replace(columns=columns, period=math.lcm(period, int(design.period)))
    phases = design.times % period == np.arange(1, period)[:, None]  # Its one period is taken.
    return design._replace(columns=np.concatenate([columns, phases]))


def _digest(design: Design, values: np.ndarray) -> bytes:
    """Return a key for some values under a design."""
    digest = hashlib.sha256(repr(design.period).encode())
    # Under a lag, x and y have the same covariates at times that differ only by a shift.
    for array in (values, design.times - design.times[0], design.columns):
        digest.update(array.tobytes())
    return digest.digest()


class KnownShapes:
    """The shapes that have been found in covariates, so that none is fitted twice.

    A test needs the same covariates for x, for y and for each part; `regress` for each predictor.
    """

    def __init__(self) -> None:
        self._found: dict[bytes, tuple[Shape, ...]] = {}
        self._latest: dict[bytes, Design] = {}

    def of(self, z: np.ndarray, design: Design) -> tuple[Shape, ...]:
        """Return the shapes that the fit finds in a standardised covariate."""
        if (found := self._found.get(key := _digest(design, z))) is None:
            if len(self._found) * len(z) > _MOST_KEPT:  # A search over lags never asks again.
                self._found = {}
            found = self._found[key] = fit(z, design).found
        return found

    def design(self, design: Design, covariates: np.ndarray) -> Design:
        """Return what `with_covariates` does. The latest is kept, since y's is mostly x's."""
        if (found := self._latest.get(key := _digest(design, covariates))) is None:
            found = with_covariates(design, covariates, self)
            self._latest = {key: found}
        return found._replace(times=design.times)


def with_covariates(design: Design, covariates: np.ndarray, known: KnownShapes) -> Design:
    """Return a design that also forces in some covariates, and the shapes that those have.

    A covariate with a season would stand in for the season of x and of y, and hide it from their
    search. Its own noise would then be left in both, and look like a relation.
    """
    kept = np.isfinite(covariates).all(axis=0)
    at_kept, given = design_at(design, kept), covariates[:, kept].astype(float)
    if (n := given.shape[1]) < FEWEST:
        return design._replace(columns=np.full((1, len(kept)), np.nan))
    each = standardised(given, np.ones(given.shape, bool))[0]
    for z in each[~has_two_values(each)]:  # A dummy has no noise.
        more = forcing(at_kept, known.of(z, at_kept))
        # The means of a season need no lagged copies.
        means = 0 if more.period % 1 else more.period - 1
        if len(more.columns) + len(given) + means / 2 <= COVARIATE_SHARE * n:
            at_kept = more
    # They are made orthonormal, since they may be nearly collinear.
    forced = np.concatenate([at_kept.columns, Terms("c").directions(given[None])[0]])
    columns = np.full((len(forced), len(kept)), np.nan)
    columns[:, kept] = forced
    return design._replace(columns=columns, period=at_kept.period)
