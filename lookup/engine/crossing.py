"""Every column of a frame against every other, or against those of another frame."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from critcorr import arguments
from critcorr.aliases import Columns
from critcorr.arguments import is_xarray
from critcorr.cores import ONE_BLAS_THREAD
from critcorr.engine.parts import PAIRS_IN_PART, Part, Side, part_of
from critcorr.engine.plan import PairNames, Plan, Work, gathered
from critcorr.inputs.given import prepare
from critcorr.inputs.pairing import OnTimeline, numbers
from critcorr.inputs.unpacking import as_pandas
from critcorr.measuring.outcome import Outcome
from critcorr.options import Options
from critcorr.progress import working
from critcorr.tempering.readiness import worth_compiling

if TYPE_CHECKING:
    import pandas as pd

MOST_COLUMNS = 5000
_MOST_PAIRS = MOST_COLUMNS**2 // 2  # Their result takes about 1 GB.


class Crossing(NamedTuple):
    """The pairs of some columns, on their times."""

    series: OnTimeline
    plan: Plan

    @property
    def is_triangle(self) -> bool:
        """Whether the columns of one frame meet each other once, so that x and y are the same."""
        return len(self.series.left) < len(self.series.x) * len(self.series.y)


def _without_covariates(
    frame: "pd.DataFrame", covariates: Columns | None
) -> tuple["pd.DataFrame", Columns | None]:
    """Take the covariates out of the frame, if they are given as names of its columns."""
    names = [covariates] if isinstance(covariates, str) else covariates
    if not (isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)):
        return frame, covariates
    if absent := [name for name in names if name not in frame.columns]:
        raise ValueError(f"frame has no column {absent[0]!r} to use as a covariate")
    return frame.drop(columns=list(names)), frame[list(names)]


def as_frame(name: str, value: Columns) -> "pd.DataFrame":
    """Return any table, or one series, as a pandas frame whose index tells the time."""
    import pandas as pd

    if is_xarray(value):
        from critcorr.inputs.xarrays import frame_of

        value = frame_of(name, value)
    value = as_pandas(name, value)
    return as_pandas(name, pd.DataFrame(value))


def of_numbers(name: str, frame: "pd.DataFrame", columns: range, nan_policy: str) -> "pd.DataFrame":
    """Return a frame of floats. Refuse one of another width, or by name a column of no numbers."""
    import pandas as pd

    names = frame.columns.to_flat_index()
    if len(names) not in columns or len(frame) > arguments.LONGEST:
        raise ValueError(
            f"{name} must have {columns[0]} to {columns[-1]} columns and at most "
            f"{arguments.LONGEST:,} rows, not shape {frame.shape}"
        )
    if not names.is_unique:
        raise ValueError(f"{name} has more than one column {names[names.duplicated()][0]!r}")
    if nan_policy != "raise" and all(kind == np.float64 for kind in frame.dtypes):
        return frame
    each = [numbers(f"column {k!r}", v, nan_policy) for k, v in frame.items()]
    return pd.DataFrame(np.array(each, float).T, frame.index, frame.columns, copy=False)


def crossing(
    frame: Columns,
    other: Columns | None,
    options: Options,
    covariates: Columns | None,
    most: int = MOST_COLUMNS,
) -> Crossing:
    """Check and pair the columns. With no `other`, x and y meet once, as in a triangle."""
    first, covariates = _without_covariates(as_frame("frame", frame), covariates)
    fewest = 1 + (other is None or other is frame)
    x = y = of_numbers("frame", first, range(fewest, most + 1), options.nan_policy)
    if other is not None and other is not frame:
        y = of_numbers("other", as_frame("other", other), range(1, most + 1), options.nan_policy)
    if other is not None and (count := x.shape[1] * y.shape[1]) > _MOST_PAIRS:
        raise ValueError(f"there are {count:,} pairs of columns, and the limit is {_MOST_PAIRS:,}")
    given = prepare({"x": x, "y": y}, options, covariates, crossed=True)
    crossed = given.series[0][:, None], given.series[1][None]
    if other is None:
        series = given.pairing.placed(*given.series)
        left, right = (v.astype(np.int32) for v in np.triu_indices(x.shape[1], 1))
        propagated = (
            None
            if series.propagated is None
            else series.propagated[left] | series.propagated[right]
        )
        series = series._replace(left=left, right=right, propagated=propagated)
    else:
        series = given.pairing.placed(*crossed)
    plan = Plan.of_given(given._replace(series=crossed), options)
    names = PairNames(x.columns, y.columns, series.left, series.right)
    return Crossing(series, replace(plan, columns=names))


def sides_of(pairs: Crossing, compiled: bool) -> tuple[Side, Side]:
    """Return the columns of each frame, to be fitted once for all the pairs."""
    series, options = pairs.series, pairs.plan.options
    x = Side(series, 0, options, compiled)
    return x, x if pairs.is_triangle else Side(series, 1, options, compiled)


def every_pair(
    pairs: Crossing, sides: tuple[Side, Side], work: Work, *each_pair: np.ndarray
) -> Outcome:
    """Return the outcome that some work gives for all the pairs, as `Plan.run` would."""
    series, options, count = pairs.series, pairs.plan.options, len(pairs.series.left)
    each = (np.arange(k, min(k + PAIRS_IN_PART, count)) for k in range(0, count, PAIRS_IN_PART))
    parts = (part_of(series, where, sides, options, sides[0].compiled) for where in each)
    with working("testing", count) as done, ONE_BLAS_THREAD:
        return Outcome(*gathered(work, parts, each_pair, (count, count * series.x.shape[1]), done))


def _without_records(part: Part) -> Outcome:
    """Test some pairs. The records of millions would take too much memory, so they are dropped."""
    nothing = np.zeros(len(part.where), bool)
    return part.test()._replace(null=nothing, found=nothing)


def default_test(pairs: Crossing) -> tuple[Outcome, list[np.ndarray]]:
    """Return the outcome of the default test of every pair, and the shapes of each side's rows."""
    series, options = pairs.series, pairs.plan.options
    count = len(series.x) + (0 if pairs.is_triangle else len(series.y))
    sides = sides_of(pairs, worth_compiling(count, max(series.x.shape[1], series.y.shape[1])))
    with working("testing"), ONE_BLAS_THREAD:
        for side in sides:  # If this were left to the threads, each would do it.
            side.tempered(options)
        shapes = [side.fits(options.lag).shapes for side in sides]
        return every_pair(pairs, sides, _without_records), shapes
