"""Whatever a user gives, as arrays with time last and a timeline that pairs them."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from critcorr import arguments
from critcorr.aliases import Columns, DataArray, Index, TimeSeries
from critcorr.arguments import is_frame, is_lazy, is_xarray
from critcorr.cautions import kept_cautions
from critcorr.inputs import sentinels
from critcorr.inputs.covariates import columns_of, named_covariates, require_few
from critcorr.inputs.pairing import Pairing
from critcorr.inputs.times.spacing import spacing
from critcorr.inputs.times.timeline import OTHER_LENGTH, Timeline, by_position
from critcorr.inputs.unpacking import ALONE, Indexes, as_pandas, covariate, unpacked
from critcorr.messages import either, option
from critcorr.options import Options
from critcorr.series.residuals import is_line

if TYPE_CHECKING:
    from critcorr.inputs.times.seasons import Season

_AS_TIME = 1 - 1e-6  # The correlation of times with themselves in other units, once rounded.
_MOSTLY_EVEN = 0.8  # Of the steps of a column of times. The others span absent rows.


class Given(NamedTuple):
    """The series with time last, as arrays of NumPy or dask, and their pairing."""

    series: tuple[np.ndarray, ...]  # x, y and any further ones.
    pairing: Pairing
    against_time: bool  # Whether x or y is the uneven times themselves.
    columns: Index | None  # Those of a frame, if the pairs are one for each.
    names: tuple[str | None, str | None]  # Those of x and y, if they have any.
    template: DataArray | None  # For xarray input, the labels besides time.


def _timeline(
    values: dict[str, np.ndarray],
    indexes: Indexes,
    seasons: "dict[str, Season]",
    options: Options,
    first: str,
    in_utc: frozenset[str],
    searching: bool,
) -> Timeline:
    """Pair by time where there are times. A series with none takes those of the others.

    `first` is "y" if x only holds the times of y, so that no message speaks of it.
    """
    lengths = {name: v.shape[-1] for name, v in values.items() if name != "x" or first == "x"}
    timed = {name: v for name, v in indexes.items() if v is not None and name in lengths}
    model = next(iter(timed), first)
    for name in (name for name in lengths if name not in timed):
        if lengths[name] != lengths[model]:
            one, other = sorted((model, name), key=list(lengths).index)
            raise ValueError(
                f"{one} and {other} {OTHER_LENGTH} along the time axis, not "
                f"{lengths[one]} and {lengths[other]}"
            )
        if not all(index.equals(timed[model]) for index in timed.values()):
            raise ValueError(
                f"{name} has no times, and those of the others differ; give it an index"
            )
    if not timed:
        if options.align or seasons:
            raise ValueError(
                option("months" if seasons else "align")
                + " needs times: "
                + either(
                    "give pandas or xarray objects that are indexed by them",
                    "name their column with --time",
                )
            )
        return by_position(len(values), lengths[first])
    from critcorr.inputs.times.joining import Joining, timeline_of

    present = {
        name: ~np.isnan(arguments.real(name, v))
        for name, v in values.items()
        if (options.align or seasons) and v.ndim == 1 and not is_lazy(v)
    }
    indexes = {name: indexes[name if name in timed else model] for name in values}
    lagged = bool(options.lag) or searching
    return timeline_of(
        indexes,
        present,
        seasons,
        Joining(options.align, options.lag, options.period, lagged, first, in_utc),
    )


def _is_uneven_time(series: np.ndarray, number: int, timeline: Timeline) -> bool:
    """Whether one series is its own uneven times. The test itself notices even ones."""
    if timeline.uneven is None or series.ndim > 1 or is_lazy(series):
        return False
    place = timeline.series[number]
    with np.errstate(all="ignore"):
        r = np.corrcoef(place.values(arguments.real("x", series)), timeline.uneven[place.positions])
    return bool(abs(r[0, 1]) > _AS_TIME)


def is_time(series: np.ndarray, number: int, timeline: Timeline) -> bool:
    """Whether one series is time itself: a line in its times, or even steps with a few holes."""
    if series.ndim > 1 or is_lazy(series):
        return False
    if timeline.uneven is not None:
        return _is_uneven_time(series, number, timeline)
    place = timeline.series[number]
    values = place.values(arguments.real("x", series)).astype(float)
    values, steps = values[known := np.isfinite(values)], place.positions[known]
    if len(values) < 3 or not ((changes := np.diff(values)) * np.sign(changes[0]) > 0).all():
        return False
    counted = spacing(np.sort(values))[0]
    even = counted is not None and np.mean(np.diff(counted) == 1) >= _MOSTLY_EVEN
    return bool(even or is_line(values[None], steps[None])[0])


def _checked(
    name: str, series: np.ndarray, options: Options, columns: Index | None = None
) -> np.ndarray:
    """Return series that are within the limit of length, and without their sentinels."""
    if not 0 < (length := series.shape[-1]) <= arguments.LONGEST:
        raise ValueError(f"{name} has n={length:,} values; the limit is 1 to {arguments.LONGEST:,}")
    if options.keep_sentinels:
        return series
    return sentinels.omitted(name, series, options.nan_policy, columns)


def _seasons(options: Options, series: Mapping[str, TimeSeries]) -> "dict[str, Season]":
    """Return the months of each series, if the options have any."""
    if options.months is None:
        return {}
    from critcorr.inputs.times.seasons import checked

    of_side = dict(zip("xy", checked(options.months), strict=True))
    return {name: of_side[name[-1]] for name in series}


def prepare(
    series: Mapping[str, TimeSeries],
    options: Options,
    covariates: Columns | None = None,
    *,
    searching: bool = False,
    crossed: bool = False,
) -> Given:
    """Check a user's input and work out how to pair it, without reading any dask field.

    `series` has "x", "y" and any further ones, whose names end in the x or y that they are like.
    `searching` says that other lags than that of the options will be tried, and `crossed` that
    every column of a frame x will meet every column of y.
    """
    notes: list[str] = []
    with kept_cautions() as raised:
        series = {name: as_pandas(name, given) for name, given in series.items()}
        exact = options.months is not None or covariates is not None
        values, indexes, own_names, template = unpacked(series, options, notes, exact, crossed)
        frames = {k: v.axes[options.axis in (0, -2)] for k, v in series.items() if is_frame(v)}
        for name, given in series.items():
            if crossed and name == "y" and given is series["x"]:
                values["y"] = values["x"]
            elif given is not ALONE:
                shown = "a frame" if crossed else name
                values[name] = _checked(shown, values[name], options, frames.get(name))

        seasons, columns, names = _seasons(options, series), {}, []
        in_utc = {name for name, given in series.items() if is_xarray(given)}
        # As a covariate is taken at both times of a lag, so it is in the months of both.
        sides = {"": "x"} | ({" in y's months": "y"} if len(set(seasons.values())) > 1 else {})
        named = {} if covariates is None else named_covariates(covariates, options.axis)
        for name, given in named.items():
            plain, index = covariate(name, given, notes)
            each = {k: _checked(k, v, options) for k, v in columns_of(name, plain).items()}
            for (key, column), suffix in itertools.product(each.items(), sides):
                indexes[key + suffix], columns[key + suffix] = index, column
                seasons |= {key + suffix: seasons[sides[suffix]]} if seasons else {}
                names.append(name)
                in_utc |= {key + suffix} if is_xarray(given) else set()
            require_few(len(names))

        first = "y" if series["x"] is ALONE else "x"
        timeline = _timeline(
            values | columns, indexes, seasons, options, first, frozenset(in_utc), searching
        )
    if notes:
        timeline = replace(timeline, notes=(*notes, *timeline.notes))
    widest = max((v.shape[:-1] for v in values.values()), key=lambda shape: (len(shape), shape))
    return Given(
        series=tuple(values.values()),
        pairing=Pairing(
            timeline=timeline,
            series_names=tuple(series),
            covariates=columns,
            nan_policy=options.nan_policy,
            names=tuple(names),
            cautions=tuple(raised),
        ),
        against_time=any(_is_uneven_time(values[v], k, timeline) for k, v in enumerate("xy")),
        columns=next((labels for labels in frames.values() if widest == (len(labels),)), None),
        names=own_names,
        template=template,
    )
