"""The weights of a field's cells: matched by label where both have labels, or else by position."""

from typing import TYPE_CHECKING

import numpy as np

from critcorr import arguments
from critcorr.aliases import DataArray, Frame, Index, TimeSeries
from critcorr.arguments import is_pandas, is_xarray
from critcorr.inputs.geography import areas_of

if TYPE_CHECKING:
    import xarray as xr

_POLE = 1e-6  # Of the largest weight: cos(90°) in single precision is a little below zero.


def _places(labels: Index, wanted: Index, what: str) -> np.ndarray:
    """Return where each wanted label stands among the weights' own."""
    if not labels.is_unique:
        raise ValueError(f"they have the {what} {labels[labels.duplicated()][0]!r} twice")
    kinds = {labels.dtype.kind, wanted.dtype.kind}
    if "f" in kinds and kinds <= set("iuf"):
        order, slack = np.argsort(labels), arguments.SAME_LABEL * np.abs(wanted).max()
        near = (
            labels[order]
            .astype(float)
            .get_indexer(wanted.astype(float), "nearest", tolerance=slack)
        )
        places = np.where(near < 0, -1, order[near])
    else:
        places = labels.get_indexer(wanted)
    if (places < 0).any():
        raise ValueError(
            f"they lack the {what} {wanted[places < 0].tolist()[0]!r}; to match them by position, "
            "pass their .to_numpy()"
        )
    return places


def _on_template(weights: "Frame | DataArray", template: DataArray) -> "xr.Variable":
    """Return pandas or xarray weights as a variable with the dimensions of a labelled field."""
    import xarray as xr

    if not hasattr(weights, "dims"):
        if weights.ndim == 1 and weights.index.names == [None] and template.ndim == 1:
            weights = weights.rename_axis(template.dims[0])
        weights = xr.DataArray(weights) if weights.ndim == 2 else weights.to_xarray()
    if strange := [dim for dim in weights.dims if dim not in template.dims]:
        raise ValueError(
            f"they have the dimension {strange[0]!r}, and the cells have {template.dims}"
        )
    for dim in weights.indexes.keys() & template.indexes.keys() & set(weights.dims):
        weights = weights.isel(
            {dim: _places(weights.indexes[dim], template.indexes[dim], str(dim))}
        )
    return weights.variable.set_dims(template.sizes).transpose(*template.dims)


def cell_weights(
    weights: TimeSeries | None,
    shape: tuple[int, ...],
    template: DataArray | None,
    columns: Index | None,
) -> np.ndarray:
    """Return a weight for each cell, the largest being 1.

    The cells have the labels of an xarray `template`, or those of a frame's `columns`, or none.
    """
    if weights is None and template is not None:
        weights = areas_of(template)
    try:
        if is_xarray(weights) or is_pandas(weights):
            if template is not None:
                weights = _on_template(weights, template)
            elif columns is not None and weights.ndim == 1:
                series = weights if is_pandas(weights) else weights.to_series()
                weights = series.iloc[_places(series.index, columns, "column")]
        values = np.broadcast_to(
            arguments.real("weights", 1 if weights is None else weights), shape
        )
    except ValueError as error:
        raise ValueError(f"weights must fit the field's cells, of shape {shape}: {error}") from None
    values = np.where(np.isnan(values), 0, values).astype(float)
    if not 0 < values.max(initial=0) < np.inf or values.min() < -_POLE * values.max():
        raise ValueError("weights must be finite and not negative, and some must be above zero")
    return np.maximum(values / values.max(), 0)
