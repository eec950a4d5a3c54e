"""Check a set of tables: structure, monotonicity, provenance, and a fresh simulation."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from critcorr.generate.cross_kernel import PAIRS_PER_BLOCK
from critcorr.generate.designs import DESIGNS
from critcorr.generate.quantiles import exceedances, node_lengths, survival
from critcorr.generate.request import GROUPS, Request
from critcorr.generate.shards import Run
from critcorr.generate.workers import workers
from critcorr.tables import store
from critcorr.tables.store import Metadata

_FRESH_BLOCKS = 16  # In each group: 1.7e7 pairs a length, enough to see a 1% error at one length.
_FEWEST_BEYOND = 100  # Pairs expected beyond a critical value, for it to be compared.
# In standard errors. They rest on 16 groups, and a full set makes a million comparisons.
_LIMIT = 8.0
_PROVENANCE = ("seed", "design", "estimator", "lengths", "levels", "pairs", "groups", "versions")


class Check(NamedTuple):
    """The outcome of one check of one table."""

    table: str
    name: str
    passed: bool
    detail: str


def _provenance(name: str, metadata: Metadata) -> str:
    if absent := [key for key in _PROVENANCE if metadata.get(key) in (None, "", [], {})]:
        return f"the metadata lack {', '.join(absent)}"
    if metadata["estimator"] != DESIGNS[name].estimator:
        return f"it is keyed on the estimator {metadata['estimator']!r}"
    return ""


def _structure(name: str, sheets: dict[tuple[str, int], pd.DataFrame], metadata: Metadata) -> str:
    design, levels = DESIGNS[name], metadata["levels"]
    if odd := set(sheets) ^ {(trend, n) for trend in design.trends for n in metadata["lengths"]}:
        return f"rows and metadata disagree on (trend, n) = {min(odd)}"
    for (trend, n), rows in sheets.items():
        cells = design.cells(n, trend)
        if not np.array_equal(rows.alpha, np.tile(levels, len(cells.product))):
            return f"rows are missing or out of order at n={n}"
        first = rows.iloc[:: len(levels)]
        for column, keys in cells.columns.items():
            same = np.array_equal if keys.dtype.kind == "U" else np.allclose
            if not same(first[column].to_numpy(), keys):
                return f"the {column} column is not the design's at n={n}"
        if first["count"].sum() != metadata["pairs"] // PAIRS_PER_BLOCK * design.per_block:
            return f"the counts at n={n} do not add up to those simulated"
        if not (rows.standard_error[~rows.extrapolated] > 0).all():
            return f"a standard error is missing at n={n}"
    return ""


def _monotonicity(sheets: dict[tuple[str, int], pd.DataFrame], levels: int) -> str:
    for (trend, n), rows in sheets.items():
        critical = rows.critical_value.to_numpy().reshape(-1, levels)
        if not (np.diff(critical, prepend=0, append=1) > 0).all():
            return f"critical values do not rise from 0 to 1 at n={n}, trend={trend}"
    return ""


def _discrepancy(
    rows: pd.DataFrame, counts: np.ndarray, length: np.ndarray, share: float
) -> tuple[float, int]:
    """Return the largest error in standard errors, and how many critical values were tested.

    The error is in how often fresh pairs exceed a critical value: in each cell, and at each level
    over all cells together. `share` is fresh pairs over the table's, whose own error counts too.
    """
    critical, error, alpha, count = (
        np.nan_to_num(rows[column].to_numpy()).reshape(len(length), -1)
        for column in ("critical_value", "standard_error", "alpha", "count")
    )
    beyond = survival(counts)
    pairs, gap = beyond[:, :, :1], (1 - critical) * (1 + critical)
    scores = critical * np.sqrt(length / gap)
    found = exceedances(beyond, scores)
    binomial = alpha * (1 - alpha) * pairs.sum(axis=0)
    compared = np.minimum(binomial, alpha * (1 - alpha) * count) >= _FEWEST_BEYOND
    # In some cells a few rare series decide the tail, and a small sample that lacks them also
    # understates its own variance. The table's standard error, from far more series, knows better.
    nudged = exceedances(beyond, scores + error * np.sqrt(length) / gap**1.5)
    stated = (found - nudged).sum(axis=0) ** 2 / share
    surplus = (found - alpha * pairs) * compared
    by_cell = surplus, np.maximum(binomial, stated)
    by_level = surplus.sum(axis=1), (binomial * compared).sum(axis=0)
    worst = 0.0
    for by_group, least in (by_cell, by_level):
        variance = np.maximum(GROUPS * by_group.var(axis=0, ddof=1), np.maximum(least, 1))
        worst = max(worst, np.abs(by_group.sum(axis=0) / np.sqrt(variance * (1 + share))).max())
    return float(worst), int(compared.sum())


def _simulation(
    name: str,
    sheets: dict[tuple[str, int], pd.DataFrame],
    request: Request,
    share: float,
    threads: int | None,
) -> Check:
    found = []
    with workers(threads) as pool:
        for _, n, counts in Run(request).counts(pool, progress=False):
            for which, trend in enumerate(DESIGNS[name].trends):
                length = node_lengths(name, n, trend)
                found.append((*_discrepancy(sheets[trend, n], counts[:, which], length, share), n))
    worst, _, n = max(found)
    compared = sum(each[1] for each in found)
    fresh = request.blocks * GROUPS * DESIGNS[name].per_block
    detail = (
        f"{compared:,} critical values against {fresh:,} fresh values of r a length; the worst is "
        f"{worst:.1f} standard errors off, at n={n} (limit {_LIMIT:g})"
    )
    return Check(name, "simulation", compared > 0 and worst <= _LIMIT, detail)


def _names(folder: store.Folder) -> list[str]:
    """Return the tables that are there, and those that were generated with them."""
    names = {name for name in store.NAMES if store.table_path(name, folder).exists()}
    for name in list(names):
        try:
            names.update(store.read_table(name, folder, [])[1].get("set", []))
        except store.TableError:
            continue  # Reported with its structure.
    return [name for name in store.NAMES if name in names or not names]


def verify(
    tables: store.Folder = None,
    lengths: Iterable[int] | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Iterator[Check]:
    """Yield the checks of each table, stopping at a table's first failure."""
    for name in _names(tables):
        try:
            rows, metadata = store.read_table(name, tables)
        except store.TableError as error:
            yield Check(name, "structure", False, str(error))
            continue
        if fault := _provenance(name, metadata):
            yield Check(name, "provenance", False, fault)
            continue
        made = f"critcorr {metadata['versions'].get('critcorr')}, seed {metadata['seed']}"
        yield Check(name, "provenance", True, f"{made}, for {metadata['pairs']:,} pairs a length")
        sheets = dict(list(rows.to_pandas().groupby(["trend", "n"], observed=True)))
        fault = _structure(name, sheets, metadata)
        yield Check(name, "structure", not fault, fault or f"{len(rows):,} rows")
        if fault:
            continue
        fault = _monotonicity(sheets, len(metadata["levels"]))
        yield Check(name, "monotonicity", not fault, fault)
        if fault:
            continue
        chosen = tuple(n for n in metadata["lengths"] if lengths is None or n in lengths)
        if not chosen:
            yield Check(name, "simulation", False, "it has none of the lengths asked for")
            continue
        # A negative seed, which no table can have been generated from.
        request = Request((name,), chosen, (), _FRESH_BLOCKS, -1 - abs(seed))
        yield _simulation(name, sheets, request, request.pairs / metadata["pairs"], threads)
