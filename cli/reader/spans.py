"""`--sel`: a part of a field, or a span of the times of a field or a table."""

import numpy as np
import pandas as pd

from critcorr.cli.reader.settings import InputError, Notes, noting
from critcorr.inputs.times.axis import Unit, as_years, axis_of
from critcorr.inputs.times.moments import count_before


def selections(sel: tuple[str, ...]) -> dict[str, str]:
    """Return what is chosen of each dimension."""
    if bad := [text for text in sel if not all(text.partition("="))]:
        raise InputError(f"--sel takes NAME=VALUE or NAME=LOW:HIGH, not {bad[0]!r}")
    return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in sel)}


def in_span(times: pd.Index, text: str) -> np.ndarray:
    """Mark the times in FIRST:LAST. An end may be open, and a year or a month counts whole."""
    with noting(Notes()):  # The test itself says if they are unsorted.
        axis = axis_of("the file", times)
    labels, (first, colon, last) = axis.labels[axis.rows], text.partition(":")
    last, stop = last if colon else first, len(times)
    try:
        start = count_before(labels, first, False) if first else 0
        if last and (dated := as_years(axis)) and "." not in last:
            period = pd.Period(last)
            stop = count_before(labels, (period + 1).start_time, False)
            if dated.unit is Unit.MONTH and period.freqstr == "D":  # The day's month counts whole.
                stop = count_before(labels, (period.asfreq("M") + 1).start_time, False)
        elif last and axis.dates:
            stop = count_before(labels, np.nextafter(float(last) + 1 / 12, 0).item(), False)
        elif last:
            stop = int(np.sum(axis.ticks <= float(last)))
    except (ValueError, TypeError):
        raise InputError(
            f"--sel takes times as 1980:2010, 1980-01:2010-06 or 1980:, not {text!r}"
        ) from None
    if start >= stop:
        raise InputError(
            f"has no time in {text}; its times run from {axis.label(0)} to {axis.label(-1)}"
        )
    return np.isin(np.arange(len(times)), axis.rows[start:stop])
