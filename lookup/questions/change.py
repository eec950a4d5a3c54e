"""`change_test`: has the correlation of two series changed, and when?"""

from functools import partial
from typing import Any

import numpy as np

from critcorr.cautions import NoAnswerWarning, warn
from critcorr.cores import for_each
from critcorr.inputs import arguments
from critcorr.inputs.given import Pairing, Request, prepare
from critcorr.inputs.pairs import Pairs, Piece
from critcorr.methods.change import FEWEST
from critcorr.methods.options import flip_options
from critcorr.results.change import ChangeTestResult, Found
from critcorr.results.warning import announced
from critcorr.running.blocks import Batch, Progress
from critcorr.running.changes import Scored, changes_of
from critcorr.running.facts import Facts
from critcorr.running.pipeline import examine
from critcorr.running.setting import Setting, setting_of

_TOO_FEW = f"The result is NaN where under {FEWEST} innovations lie on one side of `at`."


def _forward(pairs: Pairs) -> Pairs:
    """Return pairs of ages in the order of time."""
    return pairs._replace(
        x=pairs.x[:, ::-1],
        y=pairs.y[:, ::-1],
        times=None if pairs.times is None else pairs.times[-1] - pairs.times[::-1],
        covariates=None if pairs.covariates is None else pairs.covariates[:, ::-1],
    )


def _block(
    pairing: Pairing, setting: Setting, at: int | None, x: Any, y: Any, _: Progress
) -> tuple[list[np.ndarray], Scored | None]:
    """Return the facts of `corr_test` and then what is found; and a lone pair's scores."""
    pairs = pairing.placed(x, y).pairs(setting.lag)
    facts = examine(pairs, setting.options)[0]
    lone: list[Scored] = []
    pairs = _forward(pairs) if pairing.timeline.backward else pairs
    found = np.full((len(Found._fields), len(pairs.left)), np.nan)

    def fill(shaped: bool, piece: Piece) -> None:
        change, pvalue, scored = changes_of(piece, pairs, setting.options, at, shaped)
        found[:, piece.where] = pvalue, *change
        lone[:] = [scored] * (len(pairs.left) == 1)

    for shaped in (False, True):
        marks = facts.shaped() == shaped
        which = np.flatnonzero(marks & ~np.isnan(facts.pvalue))
        for_each(partial(fill, shaped), pairs.pieces_of(which), len(which) * pairs.x.shape[1])
    found[:, np.isnan(found[0])] = np.nan
    lone = [] if np.isnan(found).all() else lone
    return [*facts, *(v.reshape(pairs.shape) for v in found)], next(iter(lone), None)


def _times(pairing: Pairing, lag: int) -> Any:
    """Return x's matched times from the earliest; for plain arrays, their positions."""
    timeline = pairing.timeline
    own = timeline.series[0].positions if timeline.labels is None else timeline.labels
    return own[timeline.matched(lag).rows[0]][:: -1 if timeline.backward else 1]


def _place(at: Any, times: Any, backward: bool) -> int:
    """Return how many of the times come before `at`, refusing one too near an end."""
    if isinstance(times, np.ndarray):
        place = int(np.searchsorted(times, arguments.whole("at", at)))
    else:
        from critcorr.inputs.moments import count_before

        place = count_before(times[:: -1 if backward else 1], at, backward)
    if not FEWEST < place <= len(times) - FEWEST:
        raise ValueError(
            f"at must leave {FEWEST + 1} values before it and {FEWEST} from it on, and {at!r} "
            f"leaves {place:,} and {len(times) - place:,}"
        )
    return place


def change_test(
    x: Any,
    y: Any,
    at: Any = None,
    *,
    trend: str = "c",
    period: float | None = None,
    lag: int = 0,
    covariates: Any = None,
    align: str | None = None,
    months: Any = None,
    axis: int | None = 0,
    dim: str | None = None,
    nan_policy: str = "omit",
) -> ChangeTestResult:
    """Test whether the correlation of two series is the same throughout.

    The correlation is that of their innovations, which is what each series' own past does not
    predict, each measured against its local mean and spread.

    Parameters
    ----------
    x, y : array_like, pandas or xarray object
        As in `corr_test`.
    at : optional
        The first time after a change that was named before the data were seen; for plain arrays,
        a position. By default every time is tried, and the p-value allows for that.
    trend, period, lag, covariates, align, months, axis, dim, nan_policy
        As in `corr_test`.

    Returns
    -------
    ChangeTestResult
        With `pvalue`; `time`, the first time of x after the likeliest change; and the correlation
        `before` and `after` it. `running(window)` gives the running correlation and its band. Dask
        input is computed chunk by chunk, into a result in memory.

    Warns
    -----
    CritcorrWarning
        As `corr_test` does.

    Notes
    -----
    More noise in y lowers r, though y depends on x as it did. So a change counts only if the slopes
    of y on x and of x on y both move with r. A change in a mean or a variance alone does not.

    Examples
    --------
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> result = change_test(x, np.where(np.arange(200) < 120, 0.8 * x + 0.6 * noise, noise))
    >>> print(result.pvalue < 0.001, abs(result.time - 120) < 10)
    True True
    """
    options, lag = flip_options("pearson", trend, period, "two-sided"), arguments.whole("lag", lag)
    given = prepare(
        x, y, Request(axis, dim, nan_policy, align, covariates, lag, options.period, months)
    )
    setting = setting_of(given.pairing, options, lag)._replace(is_map=given.labelled)
    batch, times = Batch(given), _times(given.pairing, lag)
    place = None if at is None else _place(at, times, given.pairing.timeline.backward)
    blocks = batch.each(partial(_block, given.pairing, setting, place))
    facts, others = Facts.leading(batch.all_joined([own for own, _ in blocks]))
    found = Found(*others)
    cautions = announced(facts, setting)
    if (np.isnan(found.pvalue) & ~np.isnan(facts.pvalue)).any():
        warn(_TOO_FEW, NoAnswerWarning)
        cautions += (_TOO_FEW,)
    scored = None if batch.shape else blocks[0][1]
    return ChangeTestResult._of(
        found, facts.n, cautions, times, at, scored, setting, batch.labelled
    )
