"""Row counters, which say which rows meet but not which comes first."""

import numpy as np
import pandas as pd

from critcorr.inputs.times.dates import CODED_YEARS, dates_of
from critcorr.inputs.times.timeline import BY_POSITION


def is_counter(index: pd.Index) -> bool:
    """Whether an index only numbers rows: nameless whole numbers that are no years or dates."""
    if index.name not in (None, "index") or index.dtype.kind not in "iu" or not len(index):
        return False
    (low, high), first, last = CODED_YEARS, index.min(), index.max()
    return bool(first >= 0 and not low <= first <= last <= high and dates_of(index) is None)


def in_row_order(indexes: dict[str, pd.Index]) -> dict[str, pd.Index]:
    """Renumber counters that a sort has left out of order, so that they keep the user's order."""
    each = list(indexes.values())
    if all(index.is_monotonic_increasing for index in each):
        return indexes
    if not all(is_counter(index) and index.is_unique for index in each):
        return indexes
    if all(index.is_monotonic_decreasing for index in each):  # The gaps of dropped rows stay.
        last = max(index[0] for index in each)
        return {name: last - index for name, index in indexes.items()}
    longest = max(each, key=len)
    places = {name: longest.get_indexer(index) for name, index in indexes.items()}
    if not all(index[0] >= 0 and (np.diff(index) > 0).all() for index in places.values()):
        raise ValueError(
            "the indexes only number the rows, and have them in different orders, so nothing says "
            "which is the order in time; index the series by their times, or if the rows already "
            "correspond, " + BY_POSITION
        )
    return {name: pd.Index(index) for name, index in places.items()}
