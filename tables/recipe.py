"""How a table was made, so that a lost or damaged one can be made again.

A table's own metadata says so. A copy lies beside it, in case the table cannot be read at all.
"""

import json
import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

Recipe = dict[str, Any]

_SHARED = ("set", "pairs", "levels", "seed")  # What all the tables of one run have in common.


def copy_path(table: Path) -> Path:
    """Return where the copy of a table's metadata lies."""
    return table.with_name(f".{table.stem}.recipe.json")


def _read(table: Path) -> Recipe | None:
    sources = (lambda: pq.read_schema(table).metadata[b"critcorr"], copy_path(table).read_bytes)
    for source in sources:
        try:
            found = json.loads(source())
            if found["table"] == table.stem:
                return {key: found[key] for key in (*_SHARED, "lengths")}
        except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
            continue
    return None


def is_within(table: Path, recipe: Recipe) -> bool:
    """Whether a file is a table that a recipe makes again, perhaps with more in it."""
    try:
        stored = json.loads(pq.read_schema(table).metadata[b"critcorr"])
        covered = all(set(stored[key]) <= set(recipe[key]) for key in ("lengths", "levels"))
        same = (stored["table"], stored["seed"]) == (table.stem, recipe["seed"])
        return covered and same and stored["pairs"] <= recipe["pairs"]
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        return False


def command(table: Path, names: tuple[str, ...]) -> str | None:
    """Return the command that makes a table again, or None if nothing in its folder says how."""
    known = {name: found for name in names if (found := _read(table.with_stem(name)))}
    siblings = (found for found in known.values() if table.stem in found["set"])
    if (recipe := known.get(table.stem) or next(siblings, None)) is None:
        return None
    same = [name for name, found in known.items() if all(found[k] == recipe[k] for k in _SHARED)]
    # Leave alone any table that a later run has replaced.
    wanted = [name for name in recipe["set"] if name in same or name not in known]
    flags = {
        "--names": wanted,
        "--lengths": sorted({n for name in same for n in known[name]["lengths"]}),
        "--pairs": [recipe["pairs"]],
        "--levels": recipe["levels"],
        "--seed": [recipe["seed"]],
    }
    words = ["critcorr", "generate", "--overwrite", "--out", str(table.parent)]
    for flag, values in flags.items():
        words += [flag, ",".join(map(str, values))]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
