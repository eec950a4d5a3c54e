"""The terms that covariates force into the fit of each series."""

import numpy as np

from critcorr.series.terms import Terms
from critcorr.tempering.fit import Design, Selection
from critcorr.tempering.rows import FEWEST, design_at, standardised

_MOST_FORCED = 1 / 4  # Of the values. Each column enters with a lagged copy, and half must be left.


def with_covariates(design: Design, covariates: np.ndarray) -> Design:
    """Return a design that also forces in some covariates, and the shapes that those have.

    A covariate with a season would stand in for the season of x and of y, and hide it from their
    search. Its own noise would then be left in both, and look like a relation.
    """
    kept = np.isfinite(covariates).all(axis=0)
    own, given = design_at(design, kept), covariates[:, kept].astype(float)
    if (n := given.shape[1]) < FEWEST:
        return design._replace(columns=np.full((1, len(kept)), np.nan))
    for z in standardised(given, np.ones(given.shape, bool))[0]:
        if len(np.unique(z)) > 2:  # A dummy has no noise.
            state = Selection(z, own).best()
            columns = np.concatenate([own.columns, *(shape.columns for shape in state.found)])
            if state.period > 1 and own.period % 1:  # A design has one period, and that is taken.
                phases = own.times % state.period == np.arange(1, state.period)[:, None]
                columns = np.concatenate([columns, phases])
            period, means = (own.period, 0) if own.period % 1 else (state.period, state.period - 1)
            if len(columns) + len(given) + means / 2 <= _MOST_FORCED * n:  # Means need no copies.
                own = own._replace(columns=columns, period=period)
    # They are made orthonormal, since they may be nearly collinear.
    forced = np.concatenate([own.columns, Terms("c").directions(given[None])[0]])
    columns = np.full((len(forced), len(kept)), np.nan)
    columns[:, kept] = forced
    return design._replace(columns=columns, period=own.period)
