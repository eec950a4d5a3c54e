"""A field from NetCDF files or Zarr stores: one variable, joined in time and cut into chunks."""

import glob
import importlib.util
import math
import tempfile
from collections.abc import Callable, Hashable, Iterable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from critcorr.aliases import DataArray, Dataset, Index
from critcorr.cli.reader import sentinels, source
from critcorr.cli.reader.containers import NETCDF, open_netcdf
from critcorr.cli.reader.settings import InputError, Notes, Settings, noting
from critcorr.cli.reader.spans import in_span, selections
from critcorr.inputs.geography import CIRCLE, is_longitude

_CHUNK = 2**22  # Values. The test of a chunk takes some 25 times as many bytes.
_REREADS = 3  # If chunks of whole series would unpack the files more often, they are copied first.
_OF_RANGE = ("valid_", "actual_")
_SAME = 1e-6  # Of a coordinate: the rounding of single precision.


def listed(names: Iterable[Hashable]) -> str:
    """Return names for a message."""
    return ", ".join(repr(str(name)) for name in names)


def paths_of(patterns: tuple[str, ...]) -> list[str]:
    """Return the files or stores that paths and patterns name."""
    found = []
    for pattern in patterns:
        matches = [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern))  # noqa: PTH207
        if not matches:
            raise InputError(f"{pattern}: there is no such file")
        found += matches
    return list(dict.fromkeys(found))


def is_field(path: str, name: str | None, rule: Callable[[Iterable[bool]], bool] = any) -> bool:
    """Whether a path is NetCDF or Zarr, and its variable has several series.

    With no `name`, `rule` says whether any of its variables must have, or all.
    """
    place = Path(path)
    if not (place.is_dir() or (place.is_file() and source.head(place).startswith(NETCDF))):
        return False
    with open_netcdf(place) as file:
        from critcorr.inputs.times import cf

        names = [name] if name in file.data_vars else cf.variables(file)
        return place.is_dir() or rule(file[key].squeeze().ndim > 1 for key in names)


def _variable(
    file: Dataset, name: str | None, dim: Hashable | None, flag: str
) -> tuple[DataArray, str]:
    """Return the named variable, or the only field, and its time dimension."""
    from critcorr.inputs.times import cf
    from critcorr.inputs.xarrays import TIME_NAMES

    fields = [key for key in cf.variables(file) if file[key].ndim > 1]
    if name not in file.data_vars and (name or len(fields) != 1):
        raise InputError(f"has the fields {listed(fields)}; choose one with {flag}")
    field = file[name or fields[0]]
    coords = [field[key] for key in (*field.dims, *field.coords) if field[key].ndim < 2]
    dated = [
        v.dims[0] if v.ndim else v.name for v in coords if " since " in str(v.attrs.get("units"))
    ]
    dim = (
        dim
        or next((d for d in [*dated, *TIME_NAMES] if d in field.dims), None)
        or next(iter(dated), None)
    )
    if dim in field.coords and not field[dim].ndim:  # A file of one time.
        field = field.expand_dims(dim)
    if dim not in field.dims:
        raise InputError(
            f"{field.name!r} has the dimensions {listed(field.dims)}; name time with --dim"
        )
    return field, str(dim)


def _chosen(coordinate: DataArray, text: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the places that VALUE or LOW:HIGH chooses, and the coordinate as that counts it."""
    values, name = coordinate.to_numpy(), str(coordinate.name)
    if values.dtype.kind not in "iuf":
        return np.flatnonzero(values.astype(str) == text), values
    try:
        ends = [float(end) if end else None for end in text.split(":", 1)]
    except ValueError:
        raise InputError(f"--sel {name}= takes a number or LOW:HIGH, not {text!r}") from None
    low, high = (
        values.min() if ends[0] is None else ends[0],
        values.max() if ends[-1] is None else ends[-1],
    )
    slack = _SAME * max(abs(low), abs(high))
    if is_longitude(coordinate):
        high += CIRCLE * (high < low)  # A range runs eastward, and may cross where the grid ends.
        values = values - CIRCLE * np.floor((values - low + slack) / CIRCLE).astype(int)
    inside = (values >= min(low, high) - slack) & (values <= max(low, high) + slack)
    return np.flatnonzero(inside), values


def _run(places: np.ndarray) -> slice | np.ndarray:
    """Return increasing places as a slice if they are unbroken, since that is quicker to read."""
    return slice(places[0], places[-1] + 1) if places[-1] - places[0] < len(places) else places


def _selected(field: DataArray, parts: dict[str, str]) -> DataArray:
    for name, text in parts.items():
        if name not in (*field.dims, *field.coords) or field[name].ndim > 1:
            raise InputError(f"has no dimension {name!r} for --sel; it has {listed(field.dims)}")
        field = field if field[name].ndim else field.expand_dims(name)
        (places, values), along = _chosen(field[name], text), field[name].dims[0]
        if not len(places):
            some = field[name].to_numpy()
            have = listed(some) if len(some) < 20 else f"from {some.min()} to {some.max()}"
            raise InputError(f"has no {name}={text}; its values are {have}")
        chosen = field[name].variable.copy(data=values.astype(field[name].dtype))
        # A longitude may have moved by a circle, out of its stated range, and would then be masked.
        chosen.attrs = {k: v for k, v in chosen.attrs.items() if not k.startswith(_OF_RANGE)}
        field = field.assign_coords({name: chosen})
        field = field.isel({along: _run(places)})
    return field


def _slabs(field: DataArray, dim: str, length: int) -> dict[str, int]:
    """Return chunks of whole series of this length, as unbroken on disk as they can be."""
    room, chunks = max(_CHUNK // length, 1), {dim: -1}
    for name in reversed([d for d in field.dims if d != dim]):
        chunks[str(name)] = min(field.sizes[name], room)
        room = max(room // field.sizes[name], 1)
    return chunks


def _joined(parts: list[DataArray], dim: str, scratch: Path | None, stack: ExitStack) -> DataArray:
    """Return the parts end to end, with invalid values missing; lazily if they are large."""
    import xarray as xr

    from critcorr.inputs import validity

    low, high = np.transpose([validity.limits_of(part) for part in parts])

    def together(each: Iterable[DataArray]) -> DataArray:
        fields = list(map(validity.written, each))
        try:
            out = xr.concat(fields, dim, coords="minimal", compat="override", join="exact")
        except ValueError as error:
            raise InputError("the files' grids differ; give files of one grid") from error
        out.encoding, out.attrs = {}, {"units": parts[0].attrs.get("units", "")}
        out.attrs["valid_range"] = np.array([low.min(), high.max()])  # The test applies it.
        return out

    small = sum(part.size for part in parts) <= _CHUNK and scratch
    if small or not importlib.util.find_spec("dask"):
        return together(part.load() for part in parts)
    slabs = _slabs(parts[0], dim, sum(part.sizes[dim] for part in parts))
    stored = {d: n for d, n in parts[0].encoding.get("preferred_chunks", {}).items() if d in slabs}
    rereads = math.prod(
        max(min(n, parts[0].sizes[d]) / slabs[d], 1) for d, n in stored.items() if d != dim
    )
    if rereads <= _REREADS:
        return together(part.chunk(slabs) for part in parts).chunk({dim: -1})
    stored[dim] *= max(_CHUNK // math.prod(stored.values()), 1)
    field = together(part.chunk(stored) for part in parts)
    if scratch is None:  # The workers of a cluster exchange the pieces themselves.
        return field.chunk(slabs)
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".critcorr-", dir=scratch)))
    plain = xr.Dataset({"v": (field.dims, field.data)})
    writing = plain.to_netcdf(
        copy / "field.nc", encoding={"v": {"contiguous": True}}, compute=False
    )
    # A reading and a writing thread can take xarray's locks in opposite orders, and wait for ever.
    writing.compute(scheduler="synchronous")
    return field.copy(data=stack.enter_context(open_netcdf(copy / "field.nc")).v.chunk(slabs).data)


def open_field(
    paths: list[str],
    name: str | None,
    dim: str | None,
    sel: tuple[str, ...],
    scratch: Path | None,
    stack: ExitStack,
    notes: Notes,
    stamped: bool,
    flag: str,
) -> tuple[DataArray, str]:
    """Return the field and its time dimension.

    `scratch` is a folder for a copy, if one may be made. The files stay open until `stack` closes.
    `stamped` says that the user has told whether its times start or end their periods. `flag` is
    the one that names the variable.
    """
    wanted = selections(sel)
    parts: list[tuple[Index, DataArray]] = []  # The times and the values of each file.
    for path in paths:
        try:
            file = stack.enter_context(open_netcdf(Path(path).absolute(), cache=False))
            from critcorr.inputs.times import cf

            field, dim = _variable(file, name, dim, flag)
            if "time" in wanted and "time" not in field.coords:  # It may stand for any name.
                wanted[dim] = wanted.pop("time")
            with noting(notes):
                times = (
                    cf.times(field[dim], file, "y", not stamped) if dim in field.indexes else None
                )
            field = _selected(field, {key: text for key, text in wanted.items() if key != dim})
            field = field.squeeze([d for d, size in field.sizes.items() if size == 1 and d != dim])
            if field.ndim < 2:
                raise InputError(f"{field.name!r} is one series; for that, use critcorr corr")
            if parts and (field.attrs.get("units"), field.dims) != (
                parts[0][1].attrs.get("units"),
                parts[0][1].dims,
            ):
                raise InputError(f"has {field.name!r} in other units or dimensions than {paths[0]}")
        except InputError as error:
            raise InputError(f"{Path(path).name}: {error}") from error
        parts.append(
            (times, field.drop_vars([k for k, v in field.coords.items() if dim in v.dims]))
        )
        name = str(field.name)
    assert dim is not None
    if any(times is None for times, _ in parts):
        if dim in wanted or len(parts) > 1:
            raise InputError(f"the field has no times along {dim!r}, to choose by or to join on")
        return _joined([parts[0][1]], dim, scratch, stack), dim
    try:
        parts.sort(key=lambda part: part[0][0])
        times = parts[0][0].append([stamps for stamps, _ in parts[1:]])
    except TypeError:
        raise InputError("the files' times differ in their calendar, or in having bounds") from None
    try:
        kept = in_span(times, wanted[dim]) if dim in wanted else np.ones(len(times), bool)
    except InputError as error:
        raise InputError(f"{Path(paths[0]).name}: {error}") from error
    each = zip(
        parts, np.split(kept, np.cumsum([len(stamps) for stamps, _ in parts])[:-1]), strict=True
    )
    fields = [v.isel({dim: _run(np.flatnonzero(k))}) for (_, v), k in each if k.any()]
    return _joined(fields, dim, scratch, stack).assign_coords({dim: (dim, times[kept])}), dim


def without_sentinels(field: DataArray, settings: Settings, notes: Notes) -> DataArray:
    """Return a field with NaN for any sentinel that stands far from all its other values."""
    if settings.keep_sentinels:
        return field
    if field.chunks is None:
        seen = sentinels.extremes(field.to_numpy())
    else:
        import dask

        each = map(dask.delayed(sentinels.extremes), field.data.to_delayed().ravel())
        seen = np.concatenate(dask.compute(*each))
    for value in (found := sentinels.among(seen)):
        notes.warn(f"in {field.name!r}, " + sentinels.omission("values", value))
    return field.where(~field.isin(found)).assign_attrs(field.attrs) if len(found) else field
