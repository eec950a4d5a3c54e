"""Whatever a user gives, as arrays with time last and a timeline that pairs them."""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from critcorr.aliases import Alike, Columns, Index, Months
from critcorr.cautions import Caution, kept_cautions
from critcorr.inputs import arguments, arrays, sentinels
from critcorr.inputs.covariates import columns_of, named_covariates, require_few
from critcorr.inputs.frames import as_pandas, is_frame, require_matching_columns
from critcorr.inputs.pairs import Pairs
from critcorr.inputs.times.spacing import spacing
from critcorr.inputs.times.timeline import Placed, Timeline, by_position
from critcorr.messages import either, option
from critcorr.series.trend import is_line

ALIGNS = ("mean", "interpolate")
ALONE = object()  # In place of x, for a question about y alone.
_AS_TIME = 1 - 1e-6  # The correlation of times with themselves in other units, once rounded.
_MOSTLY_EVEN = 0.8  # Of the steps of a column of times. The others span absent rows.
TIME_DIMS = ("critcorr_time_x", "critcorr_time_y")  # Apart, since their lengths may differ.


class Request(NamedTuple):
    """How the user asked for the series to be paired."""

    axis: int | None = 0
    dim: Hashable | None = None
    nan_policy: str = "omit"
    keep_sentinels: bool = False
    align: str | None = None
    covariates: Columns | None = None
    lag: int = 0
    months: Months = None
    period: float | None = None  # If there is one, the times must be even.
    searching: bool = False  # Whether other lags than `lag` will be tried.
    crossed: bool = False  # Whether every column of a frame x will meet every column of y.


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
        x, y, *given = (v[..., rows] for v, rows in zip(series, matched.rows, strict=True))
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
        each = zip(self.covariates.items(), self.timeline.series[2:], strict=True)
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
            each = zip(absent, self.timeline.series, strict=True)
            spoils = (v[..., place.used].any(axis=-1) for v, place in each)
            propagated = np.any(np.broadcast_arrays(*spoils), axis=0).ravel()
        omit = (
            omit
            or propagated is not None
            or (self.nan_policy == "omit" and any(map(arrays.has_nan, values)))
        )
        x, y, *covariates = (
            place.values(v) for v, place in zip(values, self.timeline.series, strict=True)
        )
        return OnTimeline(*arrays.pair_rows(x, y), covariates, self.timeline, omit, propagated)


class Given(NamedTuple):
    """x and y with time last, as NumPy arrays or as DataArrays, and their pairing."""

    x: Any
    y: Any
    pairing: Pairing
    columns: Index | None  # Those of a frame, if the pairs are one for each.
    names: tuple[str | None, str | None]  # Those of x and y, if they have any.

    @property
    def labelled(self) -> bool:
        """Whether the arrays are xarray's."""
        return hasattr(self.x, "dims")

    def sizes(self) -> dict[Hashable, int]:
        """Return the dimensions of xarray input, besides time."""
        both = (self.x, self.y)
        return {dim: size for v in both for dim, size in v.sizes.items() if dim not in TIME_DIMS}


def is_xarray(value: object) -> bool:
    """Whether a value is one of xarray's, without importing that."""
    return type(value).__module__.startswith("xarray.")


def _of_xarrays(
    x: Any, y: Any, request: Request, notes: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    from critcorr.inputs import xarrays

    dims = xarrays.time_dimensions(x, y, request.dim, request.axis)
    dated = request.months is not None or request.covariates is not None
    exact = dated or not xarrays.stamped_alike(x, y, dims)
    x, x_times = xarrays.along("x", x, dims[0], TIME_DIMS[0], notes, exact)
    y, y_times = xarrays.along("y", y, dims[1], TIME_DIMS[1], notes, exact)
    return dict(zip("xy", xarrays.on_one_grid(x, y), strict=True)), {"x": x_times, "y": y_times}


def _covariate(name: str, series: Any, notes: list[str]) -> tuple[Any, Any]:
    """Return one covariate, and its times or None."""
    if hasattr(series, "dims") and series.ndim == 1:
        from critcorr.inputs import xarrays

        return xarrays.along(name, series, series.dims[0], TIME_DIMS[0], notes)
    return series, series.index if hasattr(series, "iloc") else None


def _of_arrays(x: Any, y: Any, request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    axis = request.axis
    labelled = [hasattr(v, "iloc") for v in (x, y)]
    indexes = {"x": None, "y": None}
    if any(labelled):
        ndim = max(np.ndim(x), np.ndim(y))
        if all(labelled) and ndim == 2 and axis not in (0, -2):
            if axis not in (1, -1):
                raise ValueError(f"two pandas objects need axis=0 or axis=1, not {axis!r}")
            x, y, axis = x.T, y.T, 0
        if all(labelled) and x.ndim == y.ndim == 2 and not request.crossed:
            require_matching_columns(x, y)
        for name, v in (("x", x), ("y", y)):
            if hasattr(v, "iloc") and (axis in (0, -ndim) or ndim == 1 or (v.ndim == 1 and axis)):
                indexes[name] = v.index
    x, y = (v if np.ma.isMaskedArray(v) else arguments.real(n, v) for n, v in (("x", x), ("y", y)))
    return dict(zip("xy", arrays.time_last(x, y, axis), strict=True)), indexes


def _alone(y: Any, request: Request, notes: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return y, and an x of zeros that only holds its times."""
    if is_xarray(y) or request.dim is not None:
        from critcorr.inputs import xarrays

        dim = xarrays.time_dimensions(y, y, request.dim, request.axis)[0]
        exact = request.months is not None or request.covariates is not None
        y, times = xarrays.along("y", y, dim, TIME_DIMS[1], notes, exact)
        x = type(y)(np.zeros(y.shape[-1]), dims=TIME_DIMS[0])
    else:
        values, indexes = _of_arrays(
            y if hasattr(y, "iloc") else arguments.real("y", y), y, request
        )
        y, times = values["y"], indexes["y"]
        x = np.zeros(y.shape[-1])
    return {"x": x, "y": y}, {"x": times, "y": times}


def _timeline(
    values: dict[str, Any],
    indexes: dict[str, Any],
    seasons: dict[str, Any],
    request: Request,
    first: str,
    in_utc: frozenset[str],
) -> Timeline:
    """Pair by time where there are times. A series with none takes those of the others.

    `first` is "y" if x only holds the times of y, so that no message speaks of it.
    """
    lengths = {name: v.shape[-1] for name, v in values.items() if name != "x" or first == "x"}
    for name, length in lengths.items():
        if not 0 < length <= arguments.LONGEST:
            raise ValueError(
                f"{name} has n={length:,} values; the limit is 1 to {arguments.LONGEST:,}"
            )
    timed = [name for name, index in indexes.items() if index is not None and name in lengths]
    model = timed[0] if timed else first
    for name in lengths.keys() - set(timed):
        if lengths[name] != lengths[model]:
            one, other = sorted((model, name), key=list(lengths).index)
            raise ValueError(
                f"{one} and {other} must have the same length along the time axis, not "
                f"{lengths[one]} and {lengths[other]}"
            )
        if not all(indexes[timed_name].equals(indexes[model]) for timed_name in timed):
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


def _is_uneven_time(series: Any, number: int, timeline: Timeline) -> bool:
    """Whether one series is its own uneven times. The test itself notices even ones."""
    if timeline.uneven is None or series.ndim > 1 or getattr(series, "chunks", None):
        return False
    place = timeline.series[number]
    with np.errstate(all="ignore"):
        r = np.corrcoef(place.values(arguments.real("x", series)), timeline.uneven[place.positions])
    return bool(abs(r[0, 1]) > _AS_TIME)


def is_time(series: Any, number: int, timeline: Timeline) -> bool:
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


def _without_sentinels(
    name: str, series: Alike, request: Request, columns: Index | None = None
) -> Alike:
    if request.keep_sentinels:
        return series
    return sentinels.omitted(name, series, request.nan_policy, columns)


def _prepared(x: Any, y: Any, request: Request) -> Given:
    notes: list[str] = []
    x, y = as_pandas("x", x), as_pandas("y", y)
    if x is ALONE:
        values, indexes = _alone(y, request, notes)
    elif request.dim is not None or is_xarray(x) or is_xarray(y):
        values, indexes = _of_xarrays(x, y, request, notes)
    else:
        values, indexes = _of_arrays(x, y, request)
    for name, given in (("x", x), ("y", y)):
        columns = given.axes[request.axis in (0, -2)] if is_frame(given) else None
        shown = "a frame" if request.crossed else name
        if request.crossed and name == "y" and y is x:
            values["y"] = values["x"]
        else:
            values[name] = _without_sentinels(shown, values[name], request, columns)
    seasons = {}
    if request.months is not None:
        from critcorr.inputs.times.seasons import checked

        seasons = dict(zip("xy", checked(request.months), strict=True))
    # As a covariate is taken at both times of a lag, so it is in the months of both.
    sides = {"": "x"} | ({" in y's months": "y"} if len(set(seasons.values())) > 1 else {})
    covariates: dict[str, np.ndarray] = {}
    names, in_utc = [], {name for name, given in (("x", x), ("y", y)) if is_xarray(given)}
    for name, given in named_covariates(request.covariates, request.axis).items():
        series, index = _covariate(name, given, notes)
        each = {k: _without_sentinels(k, v, request) for k, v in columns_of(name, series).items()}
        for (key, column), suffix in itertools.product(each.items(), sides):
            indexes[key + suffix], covariates[key + suffix] = index, column
            seasons |= {key + suffix: seasons[sides[suffix]]} if seasons else {}
            names.append(name)
            in_utc |= {key + suffix} if is_xarray(given) else set()
    require_few(len(names))
    first = "y" if x is ALONE else "x"
    timeline = _timeline(values | covariates, indexes, seasons, request, first, frozenset(in_utc))
    timeline = replace(timeline, notes=(*notes, *timeline.notes))
    against_time = any(_is_uneven_time(v, k, timeline) for k, v in enumerate(values.values()))
    pairing = Pairing(timeline, covariates, request.nan_policy, tuple(names), against_time, ())
    count = max((values[name].shape[:-1] for name in "xy"), key=lambda shape: (len(shape), shape))
    named = (v.axes[request.axis in (0, -2)] for v in (x, y) if is_frame(v))
    columns = next((labels for labels in named if count == (len(labels),)), None)
    a, b = (
        None if is_frame(v) else getattr(v, "name", None)
        for v in (x, values["y"] if is_xarray(y) else y)
    )
    return Given(
        values["x"],
        values["y"],
        pairing,
        columns,
        (None if a is None else str(a), None if b is None else str(b)),
    )


def prepare(x: Any, y: Any, request: Request) -> Given:
    """Check a user's input and work out how to pair it, without reading any dask field."""
    arguments.choice("nan_policy", request.nan_policy, arguments.NAN_POLICIES)
    arguments.flag("keep_sentinels", request.keep_sentinels)
    if request.align is not None:
        arguments.choice("align", request.align, ALIGNS)
    with kept_cautions() as raised:
        given = _prepared(x, y, request)
    return given._replace(pairing=replace(given.pairing, cautions=tuple(raised)))
