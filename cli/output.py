"""Writing results to files: whole or not at all, and never over an input."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_OPENERS = ("=", "+", "-", "@", "\t", "\r")


def check_output(
    flag: str, output: str | None, inputs: list[str], endings: tuple[str, ...] = ()
) -> None:
    """Refuse, before any work, an output that is an input, of the wrong kind, or in no folder."""
    if not output:
        return
    path = Path(output)
    if any(path.resolve() == Path(given).resolve() for given in inputs):
        raise click.UsageError(f"{output} is an input file; write to another")
    if endings and path.suffix.lower() not in endings:
        raise click.UsageError(f"{flag} must end in {' or '.join(endings)}, not {output!r}")
    if not path.parent.is_dir():
        raise click.UsageError(f"{flag}: there is no folder {path.parent}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` only if all goes well."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        partial.unlink(missing_ok=True)


def write_pairs(table: "pd.DataFrame", path: Path) -> None:
    """Write the result of `pairwise` as Parquet or CSV."""
    with replacing(path) as partial:
        if path.suffix.lower() == ".parquet":
            table.to_parquet(partial, index=False)
        else:
            # A spreadsheet runs a cell that opens like a formula, unless an apostrophe leads.
            names = {
                side: table[side].mask(
                    table[side].str.startswith(_FORMULA_OPENERS), "'" + table[side]
                )
                for side in "xy"
            }
            table.assign(**names).to_csv(partial, index=False)
