"""The commands that need Numba, and import it when run: generate, verify, reproduce, compile."""

import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from critcorr.progress import working

_threads = click.option("--threads", type=int, help="Local threads; by default one a core.")


def _listed(kind: Callable[[str], object]) -> Callable:
    def split(context: click.Context, parameter: click.Parameter, text: str | None) -> list | None:
        try:
            return None if text is None else [kind(part) for part in text.replace(",", " ").split()]
        except ValueError:
            raise click.BadParameter(f"{text!r} is not a list of numbers such as 20,30") from None

    return split


@click.command("generate", short_help="Simulate tables of your own.")
@click.option("--out", required=True, metavar="DIR", help="Folder for the tables.")
@click.option("--names", callback=_listed(str), help="Some of product,population,surface,trend.")
@click.option("--lengths", callback=_listed(int), help="Up to 100 lengths from 5 to 10000.")
@click.option("--pairs", type=float, help="Pairs at each length, from 1e6 to 1e13.")
@click.option("--levels", callback=_listed(float), help="Two-sided levels from 1e-8 to 0.99.")
@click.option("--seed", type=int)
@click.option("--checkpoints", metavar="DIR", help="By default OUT/checkpoints.")
@_threads
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
@click.option("--dry-run", is_flag=True, help="Print the estimated cost and stop.")
@click.option("--overwrite", is_flag=True, help="Replace a different table, or any other file.")
@click.option("--quiet", is_flag=True, help="Print no estimate and no progress.")
def generate_command(out: str, quiet: bool, **options: Any) -> None:
    """Simulate tables. The defaults give the shipped set; the same command resumes a run.

    \b
    Examples:
      critcorr generate --out mine --lengths 25,75 --pairs 1e8
      critcorr generate --out big --pairs 1e12 --dry-run
      critcorr generate --out big --pairs 1e11 --scheduler tcp://127.0.0.1:8786
    """
    from critcorr.generate import generate_tables

    generate_tables(out, progress=not quiet, **{k: v for k, v in options.items() if v is not None})
    if not (quiet or options["dry_run"]):
        click.echo(f"Wrote the tables to {out}. Use them with --tables {out}.")


@click.command("verify", short_help="Check a folder of tables.")
@click.option("--tables", metavar="DIR", help="By default the shipped set.")
@click.option("--lengths", callback=_listed(int), help="Simulate only these; by default all.")
@click.option("--seed", type=int, default=0, help="Seed of the fresh simulation.")
@_threads
def verify_command(**options: Any) -> None:
    """Check a set of tables: structure, monotonicity, provenance and a fresh simulation.

    \b
    Examples:
      critcorr verify
      critcorr verify --tables mine --lengths 25
    """
    from critcorr.compiling import announcing
    from critcorr.generate.verify import verify

    click.get_current_context().with_resource(announcing())
    failed = []
    for check in verify(**options):
        outcome = "ok" if check.passed else "FAILED"
        click.echo(f"{check.table:<11}{check.name:<13}{outcome:<7}{check.detail}")
        failed += [] if check.passed else [f"{check.table} {check.name}"]
    if failed:
        raise click.ClickException(f"the tables failed these checks: {', '.join(failed)}")


@click.command("reproduce", short_help="Rerun the two papers' experiments.")
@click.option(
    "--out", default="reproduction", show_default=True, metavar="DIR", help="For Parquet."
)
@click.option("--docs", metavar="DIR", help="For the page and its figures; by default OUT.")
@click.option("--scale", type=int, default=1000, show_default=True, help="Times the papers' size.")
@click.option("--seed", type=int, default=1998, show_default=True)
@_threads
def reproduce_command(
    out: str, docs: str | None, scale: int, seed: int, threads: int | None
) -> None:
    """Rerun the experiments of both papers, compare every entry, and write a page on them.

    \b
    Examples:
      critcorr reproduce
      critcorr reproduce --scale 10 --out quick
    """
    if find_spec("matplotlib") is None:
        raise ImportError("the figures need matplotlib: install critcorr's `plot` extra")
    from critcorr.compiling import announcing
    from critcorr.generate.papers import reproduce
    from critcorr.generate.papers.explained import judged
    from critcorr.generate.papers.page import write_page

    with announcing():
        results = reproduce(Path(out), scale, seed, threads)
    click.echo(write_page(results, Path(docs or out), scale, seed))
    if failures := judged(results).fails.sum():
        page = Path(docs or out) / "reproduction.md"
        raise click.ClickException(f"unexplained entries that do not agree: {failures}; see {page}")


@click.command("compile", short_help="Compile the kernels now, for an image or a cluster.")
def compile_command() -> None:
    """Compile the kernels for this processor, and keep them, so that no later run waits for them.

    They go to the user's cache folder, or under NUMBA_CACHE_DIR if that is set. Large batches then
    run many times as fast. Run it on the kind of processor that will do the work.

    \b
    Examples:
      critcorr compile
      NUMBA_CACHE_DIR=/opt/kernels critcorr compile
    """
    from critcorr.generate import generate_tables, simulate
    from critcorr.tempering.readiness import compile_kernels

    with working("compiling"), tempfile.TemporaryDirectory() as scratch:
        if (folder := compile_kernels()) is None:
            raise click.ClickException("no cache folder can be written; set NUMBA_CACHE_DIR to one")
        # The smallest runs that there are reach every kernel of the generator.
        simulate(10, 0.5, 0.5, 1, seed=0)
        generate_tables(scratch, lengths=[10], pairs=1e6, progress=False)
    click.echo(f"The kernels are kept in {folder.parent}.")


COMMANDS = (generate_command, verify_command, reproduce_command)
