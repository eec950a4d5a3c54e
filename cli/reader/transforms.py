"""`--transform`: logarithms, changes and growth rates of series and fields, before any test."""

from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from critcorr.aliases import DataArray
from critcorr.cli.reader.settings import Notes, noting

if TYPE_CHECKING:
    import pandas as pd

Values = TypeVar("Values", "pd.Series", DataArray)

TRANSFORMS = {
    "none": "",
    "log": "the logarithm",
    "diff": "the changes",
    "growth": "the changes of the logarithm",
}


def _require_positive(values: Values, how: str, times: "pd.Index", dim: str | None) -> None:
    from critcorr.inputs.times.axis import label_of

    bad = values <= 0
    at_each_time = np.asarray(bad if dim is None else bad.sum(set(values.dims) - {dim}))
    if count := int(at_each_time.sum()):
        with noting(Notes()):
            first = label_of(times, int(np.flatnonzero(at_each_time)[0]))
        raise ValueError(
            f"{values.name!r} has no logarithm for --transform {how}: {count:,} value(s) are 0 or "
            f"less, the first at {first}. Use diff or none for it; log:none gives x and y their own"
        )


def _successive(name: object, times: "pd.Index") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rows of each time but the first, and of the time before; and mark single steps."""
    from critcorr.inputs.times.axis import axis_of

    with noting(Notes()):  # The test itself says if they are unsorted.
        axis = axis_of(repr(name), times)
    if (steps := axis.whole_steps()) is None:
        raise ValueError(
            f"the times of {name!r} are uneven, so its changes would span different lengths of "
            "time; leave out --transform, and use --prewhiten to test what is new at each time"
        )
    single = np.equal(np.diff(steps), 1)
    earlier, later = axis.rows[:-1], axis.rows[1:]
    return (earlier, later, single) if axis.ages else (later, earlier, single)


def transformed(values: Values, how: str, notes: Notes, dim: str | None = None) -> Values:
    """Return a series transformed, or a field along its dimension of time, and tell of it."""
    if how == "none":
        return values
    name, message = values.name, f"took {TRANSFORMS[how]} of {values.name!r}"
    times = values.index if dim is None else values.get_index(dim)
    if how != "diff":
        _require_positive(values, how, times, dim)
        values = cast("Values", np.log(values))
    if how != "log":
        later, earlier, single = _successive(name, times)
        across = np.where(single, 0, np.nan)  # A change across absent times is of another kind.
        if dim is None:
            values = values.iloc[later] - values.to_numpy()[earlier] + across
        else:
            before = values.isel({dim: earlier}).drop_vars(dim, errors="ignore")
            values = values.isel({dim: later}) - before + type(values)(across, dims=dim)
        if gaps := int(np.count_nonzero(~single)):
            message += f", but for {gaps:,} across absent times"
    notes.warn(message)
    return values.rename(name)
