"""The partial correlation of every pair of columns, given all the other columns."""

from dataclasses import replace

import numpy as np

from critcorr.cores import ONE_BLAS_THREAD
from critcorr.engine.crossing import Crossing
from critcorr.engine.limits import require_distinct
from critcorr.engine.parts import Side
from critcorr.measuring.measure import ranked, residuals_of, terms_of
from critcorr.measuring.outcome import Outcome, Problem
from critcorr.options import METHODS
from critcorr.progress import working
from critcorr.series.residuals import standardised
from critcorr.tempering.naming import SHAPES
from critcorr.tempering.null import LooksNull
from critcorr.tempering.partial import partial_looks
from critcorr.tempering.rows import design_at, fit_rows, held

MOST_PARTIAL = 300  # Columns. The work grows as the cube of their number, times the rows.


def partial_pairs(crossing: Crossing) -> tuple[Outcome, list[np.ndarray]]:
    """Test each pair on the times that every column has, and return as `default_test` does.

    Each pair is tested twice, with either series as the regression's y, and the geometric mean of
    the p-values counts. The lesser would reject 12% under a shape that only one series reveals, and
    the larger would miss most effects of a persistent series on a noisy one.
    """
    series, options = crossing.series, crossing.plan.options
    pairs, names = series.pairs(0), [f"column {name!r}" for name in crossing.plan.pair_names.x]
    given = pairs.x if pairs.covariates is None else np.vstack([pairs.x, pairs.covariates])
    complete, out = ~np.isnan(given).any(axis=0), Outcome.blank(len(pairs.left))
    out.n[:] = n = np.count_nonzero(complete)
    if (
        pairs.propagated.any()
        if pairs.propagated is not None
        else not (pairs.omit or complete.all())
    ):
        out.problem[:] = Problem.MISSING
        return out, [np.zeros(len(names), SHAPES)]
    if n < (least := options.shortest + len(names) - 2):
        counts = np.count_nonzero(~np.isnan(pairs.x), axis=1)
        fewest = f"; {names[counts.argmin()]} has {counts.min():,}" * bool(np.ptp(counts))
        raise ValueError(
            f"the partial correlations of {len(names)} columns need {least} times that all of them "
            f"have, and there are {n:,}{fewest}"
        )
    assert pairs.positions is not None
    out.gaps["ends"] = pairs.positions[complete][[0, -1]]
    times = pairs.steps[complete]
    values, covariates = given[:, complete], None
    others = list(crossing.plan.pairing.names)
    require_distinct([*others, *names], np.roll(values, len(others), axis=0), times, options)
    if others:
        covariates = values[None, len(names) :]
    left = residuals_of(ranked(values[: len(names)], options), terms_of(times, covariates, options))
    inverse = np.linalg.inv(left.units() @ left.units().T)
    r = np.clip(-inverse / np.sqrt(np.outer(*[inverse.diagonal()] * 2)), -1, 1)

    rows, design = Side(series, 0, options, False).given(0)
    kept = np.isfinite(rows).all(axis=0) & np.isfinite(design.columns).all(axis=0)
    rows = standardised(rows[:, kept], np.ones((len(rows), kept.sum()), bool))[0]
    each, design = [], design_at(design, kept)
    with working("testing", len(rows)) as done, ONE_BLAS_THREAD:
        for records in partial_looks(rows, design, held(rows), options.ranks):
            each.append(records)
            done(1)
    looks, fitted = np.array(each), options.covariate_terms + len(names) - 2
    looks["ordinary"] = replace(options, covariate_terms=fitted).ordinary_freedom(out.n[0])
    p = LooksNull(looks).pvalue(r, options.alternative)
    out.statistic[:], out.pvalue[:] = (v[pairs.left, pairs.right] for v in (r, np.sqrt(p * p.T)))
    out.problem[np.isnan(out.pvalue)] = Problem.NOTHING_OF_X
    lagged = left.lag_one(METHODS[options.method].estimator)
    out.r1[:], out.r2[:] = lagged[pairs.left], lagged[pairs.right]
    return out, [fit_rows(rows, design, False, named=True).shapes]
