"""Writing results to files: whole or not at all, and never over an input."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from critcorr.results.pictures import blank_figure
from critcorr.tables.atomic import replacing

if TYPE_CHECKING:
    import pandas as pd

TABLE_ENDINGS = (".csv", ".parquet")
MAP_ENDINGS = (".nc", *TABLE_ENDINGS, ".nc4", ".cdf", ".netcdf", ".h5", "")
_LONGEST_HEADER = 2**16  # Characters.
_FORMULA_OPENERS = ("=", "+", "-", "@", "\t", "\r")


class Kind(NamedTuple):
    """A kind of result. A file is one if it has these columns or variables, and is critcorr's."""

    names: frozenset[str]
    endings: tuple[str, ...]


_TESTED = frozenset(("pvalue", "pvalue_adjusted", "n"))
PAIRS = Kind(_TESTED | {"x", "y", "statistic", "r1", "r2"}, TABLE_ENDINGS)
TRENDS = Kind(_TESTED | {"y", "slope", "low", "high", "unit"}, TABLE_ENDINGS)
MAPS = Kind(_TESTED | {"statistic", "start", "end"}, MAP_ENDINGS)
TREND_MAPS = Kind(_TESTED | {"slope", "low", "high", "start", "end"}, MAP_ENDINGS)
# What a result may have besides the names of its kind, and in a map its coordinates.
_FURTHER = {PAIRS: {"n_dropped"}, TRENDS: {"tau"}}


def _names_in(path: Path) -> set[str]:
    """Return the columns of a table, or the variables and the span of one of our maps."""
    if path.suffix.lower() == ".parquet":
        import pyarrow.parquet as pq

        return set(pq.read_schema(path).names)
    if path.suffix.lower() == ".csv":
        with path.open(encoding="utf-8", errors="replace") as file:
            return set(file.readline(_LONGEST_HEADER).rstrip("\n").split(","))
    from critcorr.cli.reader.containers import open_netcdf

    with open_netcdf(path) as file:
        if not str(file.attrs.get("source")).startswith("critcorr "):
            return set()
        return set(map(str, file.data_vars)) | ({"start", "end"} & file.attrs.keys())


def _may_replace(path: Path, kind: Kind | None) -> bool:
    """Whether a file is absent, empty or an earlier result. A user's added column ends that."""
    if not (path.exists() and path.stat().st_size):
        return True
    with suppress(ValueError, OSError):  # Then it is not ours.
        if kind and kind.names <= (names := _names_in(path)):
            other = kind is TREND_MAPS and "statistic" in names  # A map of r, with its slopes.
            return not other and names - kind.names <= _FURTHER.get(kind, names)
    return False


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
    inputs: list[str], plot: str | None, out: str | None, kind: Kind | None, overwrite: bool
) -> None:
    """Refuse, before any work, a picture or a file of results that cannot or must not be written.

    Every command that reads series comes here, with all that it reads. `kind` is that of its
    results, or None if they look like any other data.
    """
    if out:
        _check("--out", out, inputs, kind.endings if kind else TABLE_ENDINGS)
        if not (overwrite or _may_replace(Path(out), kind)):
            what = "and is no earlier result of this command" if kind else "and may be data"
            raise click.UsageError(f"{out} exists, {what}; name another file, or pass --overwrite")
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
