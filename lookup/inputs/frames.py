"""Data frames of any library as pandas frames, with their times in the index."""

from typing import TYPE_CHECKING, TypeVar

from critcorr.aliases import Frame
from critcorr.inputs.libraries import is_frame, is_pandas

if TYPE_CHECKING:
    import pandas as pd

Given = TypeVar("Given")


def _holds_dates(column: "pd.Series") -> bool:
    import pandas as pd

    kind = pd.api.types.infer_dtype(column)
    if kind == "string":
        from critcorr.inputs.times.spellings import DATE, matches, text_of

        return bool(matches(text_of(column.dropna()), DATE, ignore_case=True).all())
    return column.dtype.kind == "M" or kind in ("date", "datetime", "period")


def as_pandas(name: str, value: Given) -> "Given | Frame":
    """Return a frame as a pandas one, and anything else as it is.

    If the frame only numbers its rows, its one column of dates becomes the index.
    """
    if not is_frame(value):
        return value
    import pandas as pd

    from critcorr.inputs.times.counters import is_counter

    frame = value if is_pandas(value) else value.to_pandas()
    if not (isinstance(frame.index, pd.RangeIndex) or is_counter(frame.index)):
        return frame
    dated = [k for k, dtype in enumerate(frame.dtypes) if dtype.kind in "MO"]
    dated = [k for k in dated if _holds_dates(frame.iloc[:, k])]
    if len(dated) > 1:
        names = ", ".join(repr(frame.columns[k]) for k in dated)
        raise ValueError(f"{name} has several columns of dates ({names}); keep only one")
    return frame.set_index(frame.columns[dated[0]]) if dated else frame


def require_matching_columns(x: "pd.DataFrame", y: "pd.DataFrame") -> None:
    """Refuse two frames whose names say that pairing their columns by position is a mistake."""
    shared = x.columns.intersection(y.columns)
    numbered = any(list(v.columns) == list(range(v.shape[1])) for v in (x, y))
    if (
        min(x.shape[1], y.shape[1]) == 1
        or x.columns.equals(y.columns)
        or (numbered and shared.empty)
    ):
        return
    if shared.empty:
        raise ValueError(
            "x and y share no column name, and frames are paired by name. Give y the names of x, "
            "or for every column against every other, use corr_matrix(x, y)"
        )
    if len(shared) == x.shape[1] == y.shape[1]:
        raise ValueError("x and y have the same columns in different orders; pass y[x.columns]")
    raise ValueError(
        f"the columns of x and y only partly match: they share {list(shared[:5])}. Select the "
        "shared ones from both, or pass their .to_numpy() to pair them by position"
    )
