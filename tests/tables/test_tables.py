"""The files: what ships, what a damaged one does, and what `verify` catches."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import critcorr
from critcorr.generate import request
from critcorr.generate.checkpoints import Checkpoints
from critcorr.generate.verify import verify
from critcorr.tables import store

FORMAT_1 = Path(__file__).parents[1] / "format-1"


def test_the_shipped_set_is_the_default_request_and_fits_the_budget():
    default = request.checked_request(
        store.NAMES, request.LENGTHS, request.PAIRS, request.LEVELS, request.SEED
    )
    for name in store.NAMES:
        label = store.read_table(name, None, [])[1]
        assert (label["seed"], label["pairs"], label["format_version"]) == (
            default.seed,
            default.pairs,
            1,
        )
        assert label["lengths"] == [n for table, n in default.jobs() if table == name]
        assert label["levels"] == list(default.levels)
    assert sum(store.table_path(name, None).stat().st_size for name in store.NAMES) < 15e6


def test_the_product_table_holds_the_papers_lengths_edges_and_levels():
    table = pd.read_parquet(store.table_path("product", None))
    assert {5, 10, 15, 20, 25, 30, 40, 50, 60, 100, 120, 200, 500, 1000} <= set(table.n)
    assert {0.1, 0.05, 0.02, 0.01, 1e-4} <= set(table.alpha)
    for _, rows in table[table.signs == "positive"].groupby("n"):
        assert {0.025, 0.05, 0.075, *(k / 10 for k in range(11))} <= set(rows.product_low)
    assert (table.product_low.min(), table.product_high.max()) == (-np.inf, np.inf)


def test_format_1_still_opens():
    """These files are frozen. A later format must keep reading them."""
    table = critcorr.load_table("product", tables=FORMAT_1)
    assert table.attrs["format_version"] == 1
    row = table.query("signs == 'positive' and product_low == 0.5 and alpha == 0.05")
    found = critcorr.critical_value(10, 1, row["product"].item(), tables=FORMAT_1)
    assert found == pytest.approx(row.critical_value.item())
    (path,) = (FORMAT_1 / "checkpoints").glob("*.parquet")
    assert Checkpoints(path.parent).load(path.name.split(".")[0], 1).sum() == 256**2


@pytest.fixture
def folder(own_tables, tmp_path):
    for path in own_tables.glob("*.parquet"):
        shutil.copy(path, tmp_path)
    return tmp_path


def rewrite(path, change=lambda frame: frame, **metadata):
    rows = pq.read_table(path)
    label = json.loads(rows.schema.metadata[b"critcorr"]) | metadata
    rows = pa.Table.from_pandas(change(rows.to_pandas()), preserve_index=False)
    pq.write_table(rows.replace_schema_metadata({"critcorr": json.dumps(label)}), path)


def flip(path):
    data = bytearray(path.read_bytes())
    column = (
        pq.read_metadata(path)
        .row_group(0)
        .column(store.SCHEMAS["product"].get_field_index("critical_value"))
    )
    data[column.data_page_offset + column.total_compressed_size // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (Path.unlink, "is missing. Generate it with `critcorr generate"),
        (lambda p: p.write_bytes(p.read_bytes()[:-100]), "truncated.*Generate it"),
        (lambda p: p.write_bytes(b""), "truncated.*Generate it"),
        (flip, "damaged.*Generate it"),
        (lambda p: pd.DataFrame({"a": [1]}).to_parquet(p), "not a critcorr table"),
        (lambda p: shutil.copy(p.with_name("surface.parquet"), p), "does not hold the product"),
        (lambda p: rewrite(p, format_version=2), "format version 2.*Upgrade critcorr"),
        (lambda p: rewrite(p, lambda f: f[1:]), "rows are missing"),
    ],
)
def test_a_bad_table_says_what_to_do(folder, damage, message):
    assert 0 < critcorr.critical_value(12, 0.5, 0.5, tables=folder) < 1
    damage(folder / "product.parquet")
    with pytest.raises(critcorr.TableError, match=message):
        critcorr.critical_value(12, 0.5, 0.5, tables=folder)


def failures(folder):
    return [(check.table, check.name) for check in verify(folder) if not check.passed]


def test_verify_passes_a_sound_set(own_tables, cli):
    status, out, _ = cli("verify", "--tables", own_tables)
    assert status == 0 and out.count(" ok") == 16


@pytest.mark.parametrize("factor", [0.99, 1.01])
def test_verify_fails_tables_scaled_by_one_percent_at_one_length(folder, factor, cli):
    def scaled(frame):
        # Towards 1 only as far as keeps the table valid, so that the simulation must catch it.
        values = np.minimum(frame.critical_value * factor, (1 + frame.critical_value) / 2)
        return frame.assign(critical_value=values.where(frame.n == 25, frame.critical_value))

    for name in store.NAMES:
        rewrite(folder / f"{name}.parquet", scaled)
    status, _, err = cli("verify", "--tables", folder)
    assert status == 1
    assert all(f"{name} simulation" in err for name in store.NAMES)


def test_verify_names_each_other_fault(folder):
    rewrite(folder / "product.parquet", lambda f: f.assign(critical_value=1 - f.critical_value))
    rewrite(folder / "population.parquet", seed=None)
    rewrite(folder / "surface.parquet", lambda f: f[f.n != 12])
    assert failures(folder) == [
        ("product", "monotonicity"),
        ("population", "provenance"),
        ("surface", "structure"),
    ]
    (folder / "product.parquet").unlink()
    assert ("product", "structure") in failures(folder)
