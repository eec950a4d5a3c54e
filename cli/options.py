"""Every option of the commands that test series, in the groups that `--help` shows."""

import re
import sys
from collections.abc import Callable, Sequence
from typing import Any
from zoneinfo import ZoneInfo

import click
import cloup

from critcorr import arguments
from critcorr.aliases import Months, Periods
from critcorr.cli.reader.settings import Settings
from critcorr.cli.reader.transforms import TRANSFORMS
from critcorr.options import ALIGNS, DEFAULT, FROM_SERIES, METHODS, STATISTICS
from critcorr.series.residuals import ESTIMATORS
from critcorr.tables.store import FITTED_TERMS
from critcorr.tempering.copies import RESAMPLES

# What click gives a command, by name. Each has the type that its entry below declares.
Flags = dict[str, Any]
Declaration = dict[str, object]  # The arguments of one `click.option`.


def _period(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    return value if value is None or value % 1 else int(value)


def _seasons(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Months:
    """Return one season, or those of x and y. Commas part two seasons, but join single months."""
    if not given:
        return None
    from critcorr.inputs.times.seasons import month_of

    each: list[str] = []
    for text in re.split("[:/]", ":".join(given)):
        each += [text] if any(map(month_of, text.split(","))) else text.split(",")
    return each[0] if len(each) == 1 else tuple(each)


def _lags(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> int | Sequence[int] | None:
    if text is None or text.isdecimal():
        return int(text) if text else None
    if found := re.fullmatch(r"(-?\d+):(-?\d+)", text):
        return range(int(found[1]), int(found[2]) + 1)
    if re.fullmatch(r"-?\d+(,-?\d+)+", text):
        return [int(lag) for lag in text.split(",")]
    raise click.BadParameter(f"{text!r} is none of 12, 0:12 and 1,3,6")


def _band(context: click.Context, option: click.Parameter, text: str | None) -> Periods | None:
    if text is None:
        return None
    try:
        shortest, longest = (float(end) if end else None for end in text.split(":"))
    except ValueError:
        raise click.BadParameter(f"{text!r} is none of 24:84, :12 and 120:") from None
    return shortest, longest


def _transforms(context: click.Context, option: click.Parameter, text: str) -> tuple[str, str]:
    """Return that of x and that of y."""
    if len(each := text.split(":")) > 2 or not set(each) <= TRANSFORMS.keys():
        raise click.BadParameter(
            f"{text!r} is none of {', '.join(TRANSFORMS)}, or two as in log:none"
        )
    return each[0], each[-1]


def _zone(context: click.Context, option: click.Parameter, name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise click.BadParameter(f"{name!r} is no zone such as UTC or Asia/Tokyo") from None


class _Lines(click.ParamType):
    name = "FIRST:LAST"

    def convert(
        self, value: str, parameter: click.Parameter | None, context: click.Context | None
    ) -> tuple[int, int]:
        found = re.fullmatch(r"(\d*)[-:](\d*)", value)
        first, last = (int(found[1] or 1), int(found[2] or sys.maxsize)) if found else (0, 0)
        if not 1 <= first <= last:
            self.fail(f"{value!r} is not a range of lines such as 12:250 or 12:")
        return first, last


def methods(default: str, offered: tuple[str, ...]) -> Declaration:
    """Return --method, with the methods that are `offered`."""
    lines = "\n\n".join(f"{name}: {METHODS[name].help}." for name in offered)
    return {
        "type": click.Choice(offered),
        "default": None if default == DEFAULT else default,
        "metavar": "NAME",
        "help": f"By default {default}.\n\n{lines}",
    }


_READING: dict[str, Declaration] = {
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
        "type": click.Choice(["start", "end", "calendar"]),
        "help": "Whether each time starts its period, ends it, or lies in one of the calendar's.",
    },
    "zone": {
        "callback": _zone,
        "metavar": "NAME",
        "help": "The time zone, such as UTC or Asia/Tokyo. Times in another are converted.",
    },
    "keep_sentinels": {"is_flag": True, "help": "Take -99.99, -999 and the like as data."},
}
_GROUPS: dict[str, dict[str, Declaration]] = {
    "Which series": {
        "x": {"metavar": "COL", "help": "First series, by name or by column number."},
        "y": {"metavar": "COL", "help": "Second series; of FILE2 if there is one."},
        "var": {"metavar": "NAME", "help": "The variable of FIELD."},
        "dim": {"metavar": "NAME", "help": "The time dimension of FIELD, if that is not plain."},
        "sel": {
            "multiple": True,
            "metavar": "DIM=PART",
            "help": "A span of time, with both ends: time=1980:2010 or time=1980:. Of a field also "
            "level=500 or lat=-30:30. May be repeated.",
        },
        "given": {
            "multiple": True,
            "metavar": "COL",
            "help": "A covariate to regress out: a column, FILE or FILE:COL. May be repeated.",
        },
        "n": {"type": int, "required": True, "help": "Length of the series."},
        "r1": {"type": float, "required": True, "help": "Lag-1 autocorrelation of one series."},
        "r2": {"type": float, "required": True, "help": "That of the other."},
        "estimator": {
            "type": click.Choice(ESTIMATORS),
            "help": "How --r1 and --r2 were computed: acf for the usual autocorrelation, as in R "
            "or statsmodels. By default the method's own, which for product is least-squares.",
        },
    },
    "What to ask": {
        "lags": {"callback": _lags, "metavar": "N", "help": "Search lags -N to N, or FIRST:LAST."},
        "scales": {"is_flag": True, "help": "Test at every time scale, and list the bands."},
        "versus": {
            "metavar": "COL|R",
            "help": "Compare the r of x and y with that of this series and y, or with a number.",
        },
        "slope": {"is_flag": True, "help": "Give the slope of y on x, with its interval."},
        "fixed": {
            "is_flag": True,
            "help": "For --slope: take x as given, so that a trend or step in both is evidence.",
        },
        "change": {"is_flag": True, "help": "Test whether the correlation has changed, and when."},
        "partial": {"is_flag": True, "help": "Correlate each pair given all the other columns."},
        "at": {"metavar": "TIME", "help": "For --change: test this time, named beforehand."},
        "window": {"type": int, "metavar": "N", "help": "For --change: values in each window."},
        "prewhiten": {
            "is_flag": True,
            "help": "Correlate what each series' own past does not predict.",
        },
        "band": {
            "callback": _band,
            "metavar": "LOW:HIGH",
            "help": "Correlate at these periods only, in steps. An end may be left open.",
        },
        "statistic": {
            "type": click.Choice(STATISTICS),
            "default": "pearson",
            "help": "Correlate the values (the default), or their ranks.",
        },
        "method": methods(DEFAULT, FROM_SERIES),
        "alternative": {
            "type": click.Choice(arguments.ALTERNATIVES),
            "default": "two-sided",
            "help": "The sign of correlation to look for.",
        },
    },
    "What to remove first": {
        "transform": {
            "callback": _transforms,
            "default": "none",
            "metavar": "HOW",
            "help": "Test the log, the diff (changes) or the growth (changes of the log). log:none "
            "gives x and y their own. Covariates stay as they are.",
        },
        "trend": {
            "type": click.Choice(list(FITTED_TERMS)),
            "default": "c",
            "help": "Remove the mean (c, the default), a line too (ct), or for a named --method "
            "nothing (n).",
        },
        "period": {
            "type": float,
            "metavar": "STEPS",
            "callback": _period,
            "help": "Remove the seasonal cycle: 12 for monthly data, 365.25 for daily.",
        },
        "order": {"type": int, "help": "Lags to remove, for --method partial."},
    },
    "Pairing by time": {
        "lag": {"type": int, "default": 0, "help": "Pair x with y so many steps later."},
        "months": {
            "multiple": True,
            "callback": _seasons,
            "metavar": "SEASON",
            "help": "Test one mean a year: DJF, Nov-Mar or 12,1,2; or DJF:JJA for x and y.",
        },
        "align": {
            "type": click.Choice(ALIGNS),
            "help": "For different times: average the finer series, or put both on an even grid.",
        },
        "nan_policy": {
            "type": click.Choice(["omit", "raise", "propagate"]),
            "default": "omit",
            "help": "Drop rows with a missing value (the default), or refuse them.",
        },
    },
    "Output": {
        "alpha": {"type": float, "default": 0.05, "help": "Level of the test; by default 0.05."},
        "as_json": {"is_flag": True, "help": "Print JSON, under the Python names."},
        "plot": {"metavar": "FILE", "help": "Draw the series and the test: png, pdf or svg."},
        "out": {"metavar": "FILE", "help": "Test all pairs, to a .csv or .parquet file."},
        "overwrite": {
            "is_flag": True,
            "help": "Let --out replace a file that is no earlier result of this command.",
        },
        "verbose": {"is_flag": True, "help": "Show the routine notes too."},
    },
    "Running": {
        "scheduler": {"metavar": "ADDRESS", "help": "Run on this Dask cluster."},
        "n_resamples": {
            "type": int,
            "default": RESAMPLES,
            "show_default": True,
            "help": "The copies of the index.",
        },
        "rng": {"type": click.IntRange(0), "help": "Of the resampling; by default fixed."},
        "check": {
            "is_flag": True,
            "default": None,
            "help": "Check whether every series is AR(1), or none. Under a named --method, by "
            "default one pair or a sample is.",
        },
        "tables": {"metavar": "DIR", "help": "Use tables that you generated."},
    },
}
_FLAGS = {  # Those that are not the option's name.
    "as_json": ["--json"],
    "rng": ["--seed"],
    "out": ["--out", "-o"],
    "verbose": ["--verbose", "-v"],
    "check": ["--check/--no-check"],
}
_SUFFIXES = ("", "1", "2")
OWN_OPTIONS = "Add 1 or 2 to a reading option to apply it to that file only: --sep2 ';'."
# Sets that several commands take.
SERIES = "method trend alternative tables period months order check nan_policy"
QUESTION = "prewhiten band statistic lag given align"


def _option(name: str, how: Flags) -> Callable:
    return cloup.option(*_FLAGS.get(name, [f"--{name.replace('_', '-')}"]), name, **how)


def taking(names: str, files: bool = True, **changed: Declaration) -> Callable:
    """Give a command the named options, some of them `changed`, and those that read `files`."""
    groups = {
        title: [
            _option(k, how | changed.get(k, {})) for k, how in group.items() if k in names.split()
        ]
        for title, group in _GROUPS.items()
    }
    groups["Reading a file, if a message asks for it"] = [
        _option(name + suffix, how | {"hidden": bool(suffix)})
        for name, how in _READING.items()
        for suffix in _SUFFIXES * files
    ]

    def apply(command: Callable) -> Callable:
        for title, options in reversed(groups.items()):
            command = cloup.option_group(title, *options)(command) if options else command
        return command

    return apply


def require_one_question(lag: int, **questions: bool) -> None:
    """Refuse flags that ask different questions."""
    if lag and questions["lags"]:
        raise click.UsageError("give --lag or --lags, not both")
    if len(flags := [f"--{name}" for name, given in questions.items() if given]) > 1:
        raise click.UsageError(f"give {' or '.join(flags)}, one at a time; --lag sets one lag")


def check_slope(slope: bool, fixed: bool, statistic: str) -> None:
    """Refuse a slope of ranks, and a fixed x without a slope."""
    if fixed and not slope:
        raise click.UsageError("--fixed needs --slope")
    if slope and statistic != "pearson":
        raise click.UsageError("--slope is of the values, not their ranks; leave out --statistic")


def take_settings(options: Flags, files: int) -> list[Settings]:
    """Remove the reading options from a command's keyword arguments, and return each file's.

    One more follows, for the files of covariates: the options that were given for all.
    """
    both, *per_file = (
        {
            name: v
            for name in _READING
            if (v := options.pop(name + suffix)) is not None and v is not False and v != ()
        }
        for suffix in _SUFFIXES
    )
    if files == 1 and per_file[1]:
        raise click.UsageError(
            f"--{next(iter(per_file[1])).replace('_', '-')}2 is for a second file, and there is "
            "none"
        )
    each = []
    for mine, several in [*((mine, files > 1) for mine in per_file[:files]), ({}, True)]:
        shared = both if several else {}
        added = {k: both.get(k, ()) + mine.get(k, ()) for k in ("where", "missing")}
        lenient = frozenset([*(shared.keys() - mine.keys()), *shared.get("where", ())])
        each.append(Settings(**(both | mine | added), shared=lenient))
    # The library must not omit what the reader was told to keep.
    options["keep_sentinels"] = any(settings.keep_sentinels for settings in each)
    return each
