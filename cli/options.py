"""Options that several commands share."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from critcorr.cli.reader.settings import Settings
from critcorr.inputs import arguments
from critcorr.methods import METHODS
from critcorr.methods.record import Method
from critcorr.tables.store import FITTED_TERMS


def _together(*decorators: Callable) -> Callable:
    def apply(command: Callable) -> Callable:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def method_options(default: str, offered: Callable[[Method], bool]) -> Callable:
    """The options of every lookup, with the methods that are `offered`."""
    methods = {name: method.help for name, method in METHODS.items() if offered(method)}
    lines = "\n\n".join(f"{name}: {text}." for name, text in methods.items())
    return _together(
        click.option(
            "--method",
            type=click.Choice(list(methods)),
            default=default,
            metavar="NAME",
            help=f"By default {default}.\n\n{lines}",
        ),
        click.option(
            "--trend",
            type=click.Choice(list(FITTED_TERMS)),
            default="c",
            help="Remove nothing, the mean (the default), or the mean and a line.",
        ),
        click.option(
            "--alternative", type=click.Choice(arguments.ALTERNATIVES), default="two-sided"
        ),
        click.option("--tables", metavar="DIR", help="Use tables that you generated."),
    )


alpha_option = click.option(
    "--alpha", type=float, default=0.05, show_default=True, help="Level of the test."
)

series_options = _together(
    method_options("surface", lambda method: method.measure is not None),
    click.option("--period", type=int, help="Remove seasonal means: 12 for monthly data."),
    click.option("--order", type=int, help="Lags to remove, for --method partial."),
    click.option(
        "--nan-policy",
        type=click.Choice(["omit", "raise", "propagate"]),
        default="omit",
        show_default=True,
    ),
)

reading_options = _together(
    click.option("--time", metavar="COL[,COL..]", help="Time column, or year,month[,day]."),
    click.option("--no-time", is_flag=True, help="No column is time: keep the rows' order."),
    click.option("--date-format", metavar="FORMAT", help="As for strptime: %d/%m/%Y."),
    click.option("--sep", help="Field separator: a character, 'tab' or 'space'."),
    click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark."),
    click.option("--encoding", help="Text encoding, such as cp1251."),
    click.option("--sheet", help="Sheet of an xlsx file."),
    click.option("--header-line", type=click.IntRange(0), help="Line of the names; 0 for none."),
    click.option(
        "--blank-lines",
        type=click.Choice(["skip", "missing"]),
        help="What a blank line is, in a file of one column.",
    ),
    click.option("--missing", multiple=True, metavar="VALUE", help="Marks a missing value."),
    click.option("--keep-sentinels", is_flag=True, help="Take -99.99, -999 and the like as data."),
)


def take_settings(options: dict[str, Any]) -> Settings:
    """Remove the reading options from a command's keyword arguments, and return them."""
    return Settings(**{field.name: options.pop(field.name) for field in fields(Settings)})
