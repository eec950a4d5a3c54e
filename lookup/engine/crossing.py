"""Every column of a frame against every other, or against those of another frame."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from critcorr.aliases import Columns
from critcorr.cores import ONE_BLAS_THREAD, for_each
from critcorr.engine import named
from critcorr.engine.options import Options
from critcorr.engine.outcome import Outcome
from critcorr.engine.parts import PAIRS_IN_PART, Side, part_of
from critcorr.engine.setting import PairNames, Setting, setting_of
from critcorr.inputs import arguments, arrays
from critcorr.inputs.frames import as_pandas
from critcorr.inputs.given import OnTimeline, prepare
from critcorr.inputs.libraries import is_xarray
from critcorr.inputs.request import Request
from critcorr.progress import working
from critcorr.tempering.rows import worth_compiling

if TYPE_CHECKING:
    import pandas as pd

MOST_COLUMNS = 5000
_MOST_PAIRS = MOST_COLUMNS**2 // 2  # Their result takes about 1 GB.


class Crossing(NamedTuple):
    """The pairs of some columns, on their times."""

    series: OnTimeline
    setting: Setting
    names: PairNames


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
    each = [arrays.numbers(f"column {k!r}", v, nan_policy) for k, v in frame.items()]
    return pd.DataFrame(np.array(each, float).T, frame.index, frame.columns, copy=False)


def crossing(
    frame: Columns,
    other: Columns | None,
    options: Options,
    request: Request,
    most: int = MOST_COLUMNS,
) -> Crossing:
    """Check and pair the columns. With no `other`, x and y meet once, as in a triangle."""
    first, covariates = _without_covariates(as_frame("frame", frame), request.covariates)
    fewest = 1 + (other is None or other is frame)
    x = y = of_numbers("frame", first, range(fewest, most + 1), request.nan_policy)
    if other is not None and other is not frame:
        y = of_numbers("other", as_frame("other", other), range(1, most + 1), request.nan_policy)
    if other is not None and (count := x.shape[1] * y.shape[1]) > _MOST_PAIRS:
        raise ValueError(f"there are {count:,} pairs of columns, and the limit is {_MOST_PAIRS:,}")
    lag = arguments.whole("lag", request.lag)
    request = request._replace(covariates=covariates, lag=lag, period=options.period, crossed=True)
    given = prepare(x, y, request)
    if other is None:
        series = given.pairing.placed(given.x, given.y)
        left, right = (v.astype(np.int32) for v in np.triu_indices(x.shape[1], 1))
        propagated = (
            None
            if series.propagated is None
            else series.propagated[left] | series.propagated[right]
        )
        series = series._replace(left=left, right=right, propagated=propagated)
    else:
        series = given.pairing.placed(given.x[:, None], given.y[None])
    names = PairNames(x.columns, y.columns, series.left, series.right)
    return Crossing(series, setting_of(given.pairing, options, lag)._replace(columns=names), names)


def every_pair(pairs: Crossing, check: bool | None = False) -> Outcome:
    """Test them all. The default test's own records, which are large, are not kept."""
    series, options, lag = pairs.series, pairs.setting.options, pairs.setting.lag
    size, mirrored = len(series.left), len(series.left) < len(series.x) * len(series.y)
    count = len(series.x) + len(series.y) * (not mirrored)
    compiled = worth_compiling(count, max(series.x.shape[1], series.y.shape[1]))
    x = Side(series, 0, options, compiled)
    sides = x, x if mirrored else Side(series, 1, options, compiled)
    if options.tempered:
        out = Outcome.blank(size)
    else:
        out, checked = Outcome.blank(size, named.NULL, named.FOUND), named.to_check((size,), check)

    def fill(start: int) -> None:
        where = np.arange(start, min(start + PAIRS_IN_PART, size))
        part = part_of(series, where, sides, options, compiled)
        if options.tempered:
            found = part.test(lag, options)._replace(null=False, found=False)
        else:
            found = named.named_test(part.series.pairs(lag), options, checked[where])
        for whole, array in zip(out, found, strict=True):
            whole[where] = array
        done(len(where))

    with working("testing", size) as done, ONE_BLAS_THREAD:
        for side in sides * options.tempered:
            side.tempered(lag, options)
        for_each(fill, range(0, size, PAIRS_IN_PART), size * series.x.shape[1])
    return out
