"""Options that several commands share."""

import re
import sys
from collections.abc import Callable
from typing import Any

import click

from critcorr.cli.reader.settings import Settings
from critcorr.engine.options import STATISTICS
from critcorr.inputs import arguments
from critcorr.inputs.given import ALIGNS
from critcorr.tables.store import FITTED_TERMS
from critcorr.tabulated.methods import DEFAULT, FROM_SERIES, METHODS
from critcorr.tempering.copies import RESAMPLES


def _together(*decorators: Callable) -> Callable:
    def apply(command: Callable) -> Callable:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


_alternative = click.option(
    "--alternative",
    type=click.Choice(arguments.ALTERNATIVES),
    default="two-sided",
    help="The sign of correlation to look for.",
)
_period = click.option(
    "--period",
    type=float,
    metavar="STEPS",
    callback=lambda context, option, value: value if value is None or value % 1 else int(value),
    help="Remove the seasonal cycle: 12 for monthly data, 365.25 for daily.",
)


def _seasons(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    """Return one season, or those of x and y. Commas part two seasons, but join single months."""
    if not given:
        return None
    from critcorr.inputs.times.seasons import month_of

    each: list[str] = []
    for text in re.split("[:/]", ":".join(given)):
        each += [text] if any(map(month_of, text.split(","))) else text.split(",")
    return each[0] if len(each) == 1 else tuple(each)


_months = click.option(
    "--months",
    multiple=True,
    callback=_seasons,
    metavar="SEASON",
    help="Test one mean a year: DJF, Nov-Mar or 12,1,2; or DJF:JJA for x and y.",
)
_nan_policy = click.option(
    "--nan-policy",
    type=click.Choice(["omit", "raise", "propagate"]),
    default="omit",
    help="Drop rows with a missing value (the default), or refuse them.",
)


def method_options(default: str, offered: tuple[str, ...]) -> Callable:
    """The options of every lookup, with the methods that are `offered`."""
    lines = "\n\n".join(f"{name}: {METHODS[name].help}." for name in offered)
    return _together(
        click.option(
            "--method",
            type=click.Choice(offered),
            default=None if default == DEFAULT else default,
            metavar="NAME",
            help=f"By default {default}.\n\n{lines}",
        ),
        click.option(
            "--trend",
            type=click.Choice(list(FITTED_TERMS)),
            default="c",
            help="Remove nothing, the mean (the default), or the mean and a line.",
        ),
        _alternative,
        click.option("--tables", metavar="DIR", help="Use tables that you generated."),
    )


alpha_option = click.option(
    "--alpha", type=float, default=0.05, show_default=True, help="Level of the test."
)

verbose_option = click.option("--verbose", "-v", is_flag=True, help="Show the routine notes too.")

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, under the Python names."
)


def _lags(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    if text is None or text.isdecimal():
        return text and int(text)
    if found := re.fullmatch(r"(-?\d+):(-?\d+)", text):
        return range(int(found[1]), int(found[2]) + 1)
    if re.fullmatch(r"-?\d+(,-?\d+)+", text):
        return [int(lag) for lag in text.split(",")]
    raise click.BadParameter(f"{text!r} is none of 12, 0:12 and 1,3,6")


lags_option = click.option(
    "--lags", callback=_lags, metavar="N", help="Search lags -N to N, or FIRST:LAST."
)


def require_one_question(lag: int, **asked: bool) -> None:
    """Refuse flags that ask different questions."""
    if lag and asked["lags"]:
        raise click.UsageError("give --lag or --lags, not both")
    if len(flags := [f"--{name}" for name, given in asked.items() if given]) > 1:
        raise click.UsageError(f"give {' or '.join(flags)}, one at a time; --lag sets one lag")


def require_values(statistic: str, slope: bool) -> None:
    """Refuse a slope of ranks."""
    if slope and statistic != "pearson":
        raise click.UsageError("--slope is of the values, not their ranks; leave out --statistic")


pair_options = _together(
    click.argument("file"),
    click.argument("file2", required=False),
    click.option("--x", metavar="COL", help="First series, by name or by column number."),
    click.option("--y", metavar="COL", help="Second series; of FILE2 if there is one."),
    alpha_option,
    json_option,
    click.option("--plot", metavar="FILE", help="Draw the series and the test: png, pdf or svg."),
    verbose_option,
)

series_options = _together(
    method_options(DEFAULT, FROM_SERIES),
    _period,
    _months,
    click.option("--order", type=int, help="Lags to remove, for --method partial."),
    click.option(
        "--check/--no-check",
        default=None,
        help="Check whether every series is AR(1), or none. Under a named --method, by default one "
        "pair or a sample is.",
    ),
    _nan_policy,
)


def _band(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    try:
        shortest, longest = (float(end) if end else None for end in text.split(":"))
    except ValueError:
        raise click.BadParameter(f"{text!r} is none of 24:84, :12 and 120:") from None
    return shortest, longest


question_options = _together(
    click.option(
        "--prewhiten", is_flag=True, help="Correlate what each series' own past does not predict."
    ),
    click.option(
        "--band",
        callback=_band,
        metavar="LOW:HIGH",
        help="Correlate at these periods only, in steps. An end may be left open.",
    ),
    click.option(
        "--statistic",
        type=click.Choice(STATISTICS),
        default="pearson",
        help="Correlate the values (the default), or their ranks.",
    ),
    click.option("--lag", type=int, default=0, help="Pair x with y so many steps later."),
    click.option(
        "--given",
        multiple=True,
        metavar="COL",
        help="A covariate to regress out: a column, FILE or FILE:COL. May be repeated.",
    ),
    click.option(
        "--align",
        type=click.Choice(ALIGNS),
        help="For different times: average the finer series, or put both on an even grid.",
    ),
)

map_options = _together(
    click.option(
        "--trend",
        type=click.Choice(METHODS[DEFAULT].trends),
        default="c",
        help="Remove the mean (the default), or the mean and a line.",
    ),
    _period,
    _months,
    _alternative,
    _nan_policy,
    click.option(
        "--n-resamples",
        type=int,
        default=RESAMPLES,
        show_default=True,
        help="The copies of the index.",
    ),
    click.option(
        "--seed", "rng", type=click.IntRange(0), help="Of the resampling; by default fixed."
    ),
)


class _Lines(click.ParamType):
    name = "FIRST:LAST"

    def convert(self, value: Any, parameter: Any, context: Any) -> tuple[int, int]:
        found = re.fullmatch(r"(\d*)[-:](\d*)", value)
        first, last = (int(found[1] or 1), int(found[2] or sys.maxsize)) if found else (0, 0)
        if not 1 <= first <= last:
            self.fail(f"{value!r} is not a range of lines such as 12:250 or 12:")
        return first, last


_READING: dict[str, dict[str, Any]] = {
    "time": {"metavar": "COL[,COL..]", "help": "Time column, or year,month[,day]."},
    "no_time": {"is_flag": True, "help": "No column is time: keep the rows' order."},
    "date_format": {"metavar": "FORMAT", "help": "As for strptime: %d/%m/%Y."},
    "where": {"multiple": True, "metavar": "COL=VALUE", "help": "Read only these rows."},
    "lines": {"type": _Lines(), "help": "Read only these lines as data."},
    "table": {"type": click.IntRange(1), "metavar": "N", "help": "Which of several tables."},
    "header_line": {
        "type": click.IntRange(0),
        "metavar": "N",
        "help": "Line of the names; 0 for none.",
    },
    "sep": {"help": "Field separator: a character, 'tab' or 'space'."},
    "decimal": {"type": click.Choice([".", ","]), "help": "Decimal mark."},
    "encoding": {"help": "Text encoding, such as cp1251."},
    "sheet": {"help": "Sheet of a workbook."},
    "member": {"help": "File within a zip archive."},
    "blank_lines": {
        "type": click.Choice(["skip", "missing"]),
        "help": "What a blank line is, in a file of one column.",
    },
    "pad_rows": {"is_flag": True, "help": "Short rows of spaced columns lack their last values."},
    "unwrap": {"is_flag": True, "help": "The columns are one series, written row after row."},
    "missing": {"multiple": True, "metavar": "VALUE", "help": "Marks a missing value."},
    "dash": {"type": click.Choice(["missing", "zero"]), "help": "What a lone - means."},
    "frequency": {
        "type": click.Choice(["daily", "monthly", "quarterly", "yearly"]),
        "help": "Which rows, of a column that mixes frequencies.",
    },
    "stamps": {
        "type": click.Choice(["start", "end"]),
        "help": "Whether each time starts its period or ends it.",
    },
    "keep_sentinels": {"is_flag": True, "help": "Take -99.99, -999 and the like as data."},
}
_SUFFIXES = ("", "1", "2")
OWN_OPTIONS = "Add 1 or 2 to a reading option to apply it to that file only: --sep2 ';'."

reading_options = _together(
    *(
        click.option(f"--{name.replace('_', '-')}{suffix}", hidden=bool(suffix), **how)
        for name, how in _READING.items()
        for suffix in _SUFFIXES
    )
)


def take_settings(options: dict[str, Any], files: int) -> list[Settings]:
    """Remove the reading options from a command's keyword arguments, and return each file's.

    One more follows, for the files of covariates: the options that were given for all.
    """
    both, *own = (
        {
            name: v
            for name in _READING
            if (v := options.pop(name + suffix)) is not None and v is not False and v != ()
        }
        for suffix in _SUFFIXES
    )
    if files == 1 and own[1]:
        raise click.UsageError(
            f"--{next(iter(own[1])).replace('_', '-')}2 is for a second file, and there is none"
        )
    each = []
    for mine, several in [*((mine, files > 1) for mine in own[:files]), ({}, True)]:
        shared = both if several else {}
        added = {k: both.get(k, ()) + mine.get(k, ()) for k in ("where", "missing")}
        lenient = frozenset([*(shared.keys() - mine.keys()), *shared.get("where", ())])
        each.append(Settings(**(both | mine | added), shared=lenient))
    return each
