"""Writing results to files: whole or not at all, and never over an input."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from critcorr.results.pictures import blank_figure
from critcorr.tables.atomic import replacing

if TYPE_CHECKING:
    import pandas as pd

TABLE_ENDINGS = (".csv", ".parquet")
MAP_ENDINGS = (".nc", *TABLE_ENDINGS, ".nc4", ".cdf", ".netcdf", ".h5", "")
_FORMULA_OPENERS = ("=", "+", "-", "@", "\t", "\r")


def _is_input(output: Path, given: str) -> bool:
    """Whether an output is an input under any name, or lies in one that is a folder."""
    if given == "-":
        with suppress(OSError, ValueError):
            return os.path.samestat(output.stat(), os.fstat(sys.stdin.fileno()))
        return False
    sources = [Path(name) for name in (given, given.rpartition(":")[0]) if name]  # FILE:COLUMN
    places = [place for place in (output, *output.resolve().parents) if os.path.exists(place)]  # noqa: PTH110
    there = filter(os.path.exists, sources)
    return any(source.samefile(place) for source in there for place in places)


def _check(flag: str, output: str, inputs: list[str], endings: tuple[str, ...]) -> None:
    path = Path(output)
    with suppress(FileNotFoundError, NotADirectoryError):
        path.stat()  # It refuses a loop of links, or a name that is too long.
    if path.is_dir() or output.endswith(("/", os.sep)):
        raise click.UsageError(f"{flag}: {output} is a folder; name a file in it")
    if any(_is_input(path, given) for given in inputs):
        raise click.UsageError(f"{output} is an input file, or part of one; write to another")
    if path.suffix.lower() not in endings:
        raise click.UsageError(
            f"{flag} must end in {' or '.join(endings[:3])}; {output!r} is not supported"
        )
    if not (folder := path.resolve().parent).is_dir():
        raise click.UsageError(f"{flag}: there is no folder {path.parent}")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise click.UsageError(f"{flag}: {output} may not be written")


def check_outputs(
    inputs: list[str], plot: str | None, out: str | None, endings: tuple[str, ...] = TABLE_ENDINGS
) -> None:
    """Refuse, before any work, a picture or a file of results that cannot or must not be written.

    Every command that reads series comes here, with all that it reads.
    """
    if out:
        _check("--out", out, inputs, endings)
    if plot:
        formats = blank_figure().canvas.get_supported_filetypes().keys() - {"pgf"}  # It needs TeX.
        _check("--plot", plot, inputs, (".png", ".pdf", ".svg", "", *(f".{f}" for f in formats)))
    if out and plot and Path(out).resolve() == Path(plot).resolve():
        raise click.UsageError("--out and --plot name the same file")


def write_table(table: "pd.DataFrame", path: Path) -> None:
    """Write a table as Parquet or CSV."""

    def as_text(value: object) -> object:
        """A spreadsheet runs a cell that opens like a formula, unless an apostrophe leads."""
        return (
            f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_OPENERS) else value
        )

    with replacing(path) as partial:
        if path.suffix.lower() == ".parquet":
            table.to_parquet(partial, index=False)
        else:
            words = {name: v.map(as_text) for name, v in table.items() if v.dtype.kind == "O"}
            table.assign(**words).rename(columns=as_text).to_csv(partial, index=False)
