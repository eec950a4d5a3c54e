"""The entry point: the list of commands, and errors and warnings as single lines."""

import os
import sys
import warnings
from typing import NoReturn

import click
import cloup

import critcorr
from critcorr.cli import analysis, generation, mapping, reading, trend
from critcorr.cli.reader.settings import InputError
from critcorr.cli.terminal import say, survive_any_encoding
from critcorr.messages import for_shell
from critcorr.tables.store import TableError

_TO_LOOK = " (`critcorr read FILE` shows how a file is read)"


@cloup.group(
    show_subcommand_aliases=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(critcorr.__version__)
def commands() -> None:
    """Test whether autocorrelated series are correlated.

    \b
    Examples:
      critcorr corr data.csv
      critcorr corr soi.txt nino.txt --lags 12 --plot result.png
      critcorr map soi.txt sst.nc --var sst --plot map.png
      critcorr pairs data.csv --trend ct
      critcorr trend ice.csv --months Sep
      critcorr read data.xlsx
      critcorr critical --n 30 --r1 0.8 --r2 0.7
      critcorr generate --out mine --lengths 25,75 --pairs 1e8
    """


commands.section(
    "Test series",
    analysis.corr_command,
    analysis.pairs_command,
    mapping.map_command,
    trend.trend_command,
    reading.read_command,
)
commands.section("Read, make and check the tables", analysis.critical_command, *generation.COMMANDS)
commands.section("Set up", generation.compile_command)


def _fail(message: object, status: int = 1) -> NoReturn:
    say(f"error: {' '.join(str(message).split())}", err=True)
    sys.exit(status)


def main(args: list[str] | None = None) -> None:
    """Run the command line."""
    survive_any_encoding()
    # HDF5 would refuse a disk that has no locks. No two runs write to the same partial file.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # Some are UserWarnings too.
        warnings.showwarning = lambda message, *_, **__: say(
            f"warning: {for_shell(message)}", err=True
        )
        try:
            commands.main(args, prog_name="critcorr", standalone_mode=False)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            sys.exit(error.exit_code)
        except click.ClickException as error:
            _fail(error.format_message(), error.exit_code)
        except click.Abort:
            _fail("interrupted", 130)
        except InputError as error:
            asked = (sys.argv[1:] if args is None else args)[:1] == ["read"]
            _fail(f"{error}{'' if asked else _TO_LOOK}")
        except (ValueError, TableError, OSError, ImportError) as error:
            _fail(for_shell(error))
        except Exception as error:  # A lack of memory, or what a damaged file made a library do.
            _fail(f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
