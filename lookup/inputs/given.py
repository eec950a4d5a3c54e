"""Whatever a user gives, as arrays with time last and a timeline that pairs them."""

import itertools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from critcorr.aliases import DataArray, Index, TimeSeries
from critcorr.cautions import Caution, kept_cautions
from critcorr.inputs import arguments, arrays, sentinels
from critcorr.inputs.covariates import columns_of, named_covariates, require_few
from critcorr.inputs.frames import as_pandas
from critcorr.inputs.libraries import is_frame, is_xarray
from critcorr.inputs.pairs import Pairs
from critcorr.inputs.request import ALIGNS, ALONE, Request
from critcorr.inputs.times.spacing import spacing
from critcorr.inputs.times.timeline import OTHER_LENGTH, Placed, Timeline, by_position
from critcorr.inputs.unpacking import Indexes, covariate, unpacked
from critcorr.messages import either, option
from critcorr.series.trend import is_line

if TYPE_CHECKING:
    from critcorr.inputs.times.seasons import Season

_AS_TIME = 1 - 1e-6  # The correlation of times with themselves in other units, once rounded.
_MOSTLY_EVEN = 0.8  # Of the steps of a column of times. The others span absent rows.


class OnTimeline(NamedTuple):
    """Rows of series, with one value for each of their positions on a timeline.

    Pair k is row `left[k]` of x with row `right[k]` of y.
    """

    x: np.ndarray
    y: np.ndarray
    left: np.ndarray
    right: np.ndarray
    covariates: list[np.ndarray]
    timeline: Timeline
    omit: bool
    propagated: np.ndarray | None  # Pairs with a NaN that is not to be omitted.

    def rows(self, side: int) -> np.ndarray:
        """Return x for side 0, and y for side 1."""
        return self.y if side else self.x

    def on_shared_times(self) -> "OnTimeline":
        """Return all the series at the times that they share, so that any can take any place."""
        timeline, pairs = self.timeline, self.pairs(0)
        rows = timeline.matched(0).rows[0]
        places = [Placed(timeline.series[0].positions[rows])] * len(timeline.series)
        labels = None if timeline.labels is None else timeline.labels[rows]
        return self._replace(
            x=pairs.x,
            y=pairs.y,
            covariates=[] if pairs.covariates is None else list(pairs.covariates),
            timeline=replace(timeline, series=places, labels=labels),
        )

    def pairs(self, lag: int) -> Pairs:
        """Return x at each time beside y `lag` steps later, with the covariates at both times."""
        matched = self.timeline.matched(lag)
        series = [self.x, self.y, *self.covariates * (2 if lag else 1)]
        x, y, *given = (v[..., rows] for v, rows in zip(series, matched.rows, strict=False))
        covariates = np.array(given, float) if given else None
        which, positions = (
            (self.left, self.right),
            self.timeline.series[0].positions[matched.rows[0]],
        )
        return Pairs(x, y, *which, matched.clock, self.omit, covariates, self.propagated, positions)


@dataclass(frozen=True)
class Pairing:
    """All that is needed to pair blocks of x and y. It is small, so it can go to dask's workers."""

    timeline: Timeline
    covariates: dict[str, np.ndarray]
    nan_policy: str
    names: tuple[str, ...]  # Of the covariate that each of those is, or is a dummy of.
    against_time: bool  # Whether x or y is the uneven times themselves.
    cautions: tuple[Caution, ...]  # Those that were raised in pairing.

    def placed_covariates(self) -> list[np.ndarray]:
        """Return the covariates, with one value for each of their positions."""
        each = zip(self.covariates.items(), self.timeline.series[2:], strict=False)
        return [place.values(arguments.real(*named)) for named, place in each]

    def placed(self, x: np.ndarray, y: np.ndarray) -> OnTimeline:
        """Check the values, which have time last, and put them on the timeline."""
        given = {"x": x, "y": y, **self.covariates}
        values = [arrays.numbers(name, v, self.nan_policy) for name, v in given.items()]
        # Masked entries, and times that alignment leaves empty, are omitted under every policy.
        # Under "propagate" any other NaN must still spoil its pair.
        omit = self.timeline.averaged or any(map(np.ma.is_masked, given.values()))
        propagated = None
        if self.nan_policy == "propagate" and (omit or self.covariates):
            absent = map(arrays.unmasked_nan, given.values(), values)
            each = zip(absent, self.timeline.series, strict=False)
            spoils = (v[..., place.used].any(axis=-1) for v, place in each)
            propagated = np.any(np.broadcast_arrays(*spoils), axis=0).ravel()
        omit = (
            omit
            or propagated is not None
            or (self.nan_policy == "omit" and any(map(arrays.has_nan, values)))
        )
        x, y, *covariates = (
            place.values(v) for v, place in zip(values, self.timeline.series, strict=False)
        )
        return OnTimeline(*arrays.pair_rows(x, y), covariates, self.timeline, omit, propagated)


class Given(NamedTuple):
    """x and y with time last, as arrays of NumPy or dask, and their pairing."""

    x: np.ndarray
    y: np.ndarray
    pairing: Pairing
    columns: Index | None  # Those of a frame, if the pairs are one for each.
    names: tuple[str | None, str | None]  # Those of x and y, if they have any.
    template: DataArray | None  # For xarray input, the labels besides time.
    others: tuple[np.ndarray, ...] = ()  # They come last on the timeline, after the covariates.


def _timeline(
    values: dict[str, np.ndarray],
    indexes: Indexes,
    seasons: "dict[str, Season]",
    request: Request,
    first: str,
    in_utc: frozenset[str],
) -> Timeline:
    """Pair by time where there are times. A series with none takes those of the others.

    `first` is "y" if x only holds the times of y, so that no message speaks of it.
    """
    lengths = {name: v.shape[-1] for name, v in values.items() if name != "x" or first == "x"}
    timed = {name: v for name, v in indexes.items() if v is not None and name in lengths}
    model = next(iter(timed), first)
    for name in lengths.keys() - set(timed):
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
        if request.align or seasons:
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
        if (request.align or seasons) and v.ndim == 1 and not getattr(v, "chunks", None)
    }
    indexes = {name: indexes[name if name in timed else model] for name in values}
    lagged = bool(request.lag) or request.searching
    return timeline_of(
        indexes,
        present,
        seasons,
        Joining(request.align, request.lag, request.period, lagged, first, in_utc),
    )


def _is_uneven_time(series: np.ndarray, number: int, timeline: Timeline) -> bool:
    """Whether one series is its own uneven times. The test itself notices even ones."""
    if timeline.uneven is None or series.ndim > 1 or getattr(series, "chunks", None):
        return False
    place = timeline.series[number]
    with np.errstate(all="ignore"):
        r = np.corrcoef(place.values(arguments.real("x", series)), timeline.uneven[place.positions])
    return bool(abs(r[0, 1]) > _AS_TIME)


def is_time(series: np.ndarray, number: int, timeline: Timeline) -> bool:
    """Whether one series is time itself: a line in its times, or even steps with a few holes."""
    if series.ndim > 1 or getattr(series, "chunks", None):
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
    name: str, series: np.ndarray, request: Request, columns: Index | None = None
) -> np.ndarray:
    """Return series that are within the limit of length, and without their sentinels."""
    if not 0 < (length := series.shape[-1]) <= arguments.LONGEST:
        raise ValueError(f"{name} has n={length:,} values; the limit is 1 to {arguments.LONGEST:,}")
    if request.keep_sentinels:
        return series
    return sentinels.omitted(name, series, request.nan_policy, columns)


def _prepared(x: TimeSeries, y: TimeSeries, request: Request) -> Given:
    notes: list[str] = []
    x, y = as_pandas("x", x), as_pandas("y", y)
    values, indexes, own_names, template = unpacked(x, y, request, notes)
    both = {"x": x, "y": y, **(request.others or {})}
    named = {name: v.axes[request.axis in (0, -2)] for name, v in both.items() if is_frame(v)}
    for name, given in both.items():
        shown = "a frame" if request.crossed else name
        if request.crossed and name == "y" and y is x:
            values["y"] = values["x"]
        elif given is not ALONE:
            values[name] = _checked(shown, values[name], request, named.get(name))
    seasons = {}
    if request.months is not None:
        from critcorr.inputs.times.seasons import checked

        seasons = dict(zip("xy", checked(request.months), strict=True))
        seasons |= {name: seasons[name[-1]] for name in request.others or ()}
    # As a covariate is taken at both times of a lag, so it is in the months of both.
    sides = {"": "x"} | ({" in y's months": "y"} if len(set(seasons.values())) > 1 else {})
    covariates: dict[str, np.ndarray] = {}
    names, in_utc = [], {name for name, given in both.items() if is_xarray(given)}
    for name, given in named_covariates(request.covariates, request.axis).items():
        series, index = covariate(name, given, notes)
        each = {k: _checked(k, v, request) for k, v in columns_of(name, series).items()}
        for (key, column), suffix in itertools.product(each.items(), sides):
            indexes[key + suffix], covariates[key + suffix] = index, column
            seasons |= {key + suffix: seasons[sides[suffix]]} if seasons else {}
            names.append(name)
            in_utc |= {key + suffix} if is_xarray(given) else set()
    require_few(len(names))
    first = "y" if x is ALONE else "x"
    others = {name: values.pop(name) for name in request.others or ()}
    every = values | covariates | others
    timeline = _timeline(every, indexes, seasons, request, first, frozenset(in_utc))
    timeline = replace(timeline, notes=(*notes, *timeline.notes))
    against_time = any(_is_uneven_time(v, k, timeline) for k, v in enumerate(values.values()))
    pairing = Pairing(timeline, covariates, request.nan_policy, tuple(names), against_time, ())
    count = max((every[name].shape[:-1] for name in both), key=lambda shape: (len(shape), shape))
    columns = next((labels for labels in named.values() if count == (len(labels),)), None)
    return Given(
        values["x"], values["y"], pairing, columns, own_names, template, tuple(others.values())
    )


def prepare(x: TimeSeries, y: TimeSeries, request: Request) -> Given:
    """Check a user's input and work out how to pair it, without reading any dask field."""
    arguments.choice("nan_policy", request.nan_policy, arguments.NAN_POLICIES)
    arguments.flag("keep_sentinels", request.keep_sentinels)
    if request.align is not None:
        arguments.choice("align", request.align, ALIGNS)
    with kept_cautions() as raised:
        given = _prepared(x, y, request)
    return given._replace(pairing=replace(given.pairing, cautions=tuple(raised)))
