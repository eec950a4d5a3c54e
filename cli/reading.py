"""The command `read`: what was understood of a file, before any test."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup

from critcorr.cli import options as shared
from critcorr.cli.analysis import read
from critcorr.cli.mapping import opened_field
from critcorr.cli.options import Flags
from critcorr.cli.output import check_outputs, write_table
from critcorr.cli.reader.settings import InputError, Note, Notes, noting
from critcorr.cli.terminal import say, say_json
from critcorr.progress import working
from critcorr.results.base import tabulated
from critcorr.results.text import Lines, aligned

if TYPE_CHECKING:
    import pandas as pd


def _about_times(column: str, times: "pd.Index | None") -> dict[str, Any]:
    """Return where the time is, its span, its step and the steps that have no row."""
    from critcorr.inputs.times.axis import as_years, axis_of

    if times is None:
        return dict.fromkeys(("time", "start", "end", "step", "absent"))
    with noting(Notes()):
        axis = axis_of("the file", times)
    steps = axis.whole_steps()
    step = "business days" if axis.business else (as_years(axis) or axis).frequency()
    return {
        "time": column,
        "start": axis.label(0),
        "end": axis.label(-1),
        "step": step + ", as ages that count backward" * axis.ages,
        "absent": 0 if steps is None else int(steps[-1] + 1 - len(steps)),
    }


def _about_series(name: object, values: Any) -> dict[str, object]:
    count = int(values.count())
    ends = {"least": float(values.min()), "greatest": float(values.max())}
    return {"name": str(name), "n": count, "missing": int(values.size) - count} | ends


def _show(about: dict[str, Any], notes: list[Note], as_json: bool, more: Lines) -> None:
    import pandas as pd

    if as_json:
        return say_json(about | {"notes": [note.text for note in notes]})
    lines = [
        ("rows", f"{about['rows']:,}"),
        ("time", about["time"] or "none: rows keep their order"),
    ]
    if about["time"]:
        absent = f"; {about['absent']:,} steps have no row" * bool(about["absent"])
        lines += [("span", f"{about['start']} to {about['end']}"), ("step", about["step"] + absent)]
    lines += [("note", note.text) for note in notes]
    rows = pd.DataFrame(about["series"]).set_index("name").rename_axis(None)
    return say(f"{aligned(lines + more)}\n\n{tabulated(rows)}")


def _tidy(series: list["pd.Series"], name: str | None) -> "pd.DataFrame":
    """Return a column for the time, if there is one, and then one for each series."""
    import pandas as pd

    table = pd.concat(series, axis=1)
    if name is None:
        return table
    times = table.index.left if isinstance(table.index, pd.IntervalIndex) else table.index
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp(how="end").normalize()
    while name in table.columns:
        name += "_"
    times = times if times.dtype.kind != "O" else times.astype(str)
    return table.set_axis(times).rename_axis(name).reset_index()


def _of_table(path: str, out: str | None, options: Flags) -> None:
    with working("reading"):
        (table,) = read([path], options).tables
        series, faults = [], []
        for column in table.columns:
            try:
                series.append(table.series(column))
            except InputError as fault:  # The other series are still worth showing.
                faults.append(fault)
    if faults and (out or not series):
        raise faults[0]
    notes = [*table.notes, *(Note(str(fault)) for fault in faults)]
    if doubt := table.doubt_of_time(table.columns):
        notes.append(Note(doubt))
    about = {"rows": len(series[0])} | _about_times(table.time_name, table.index)
    about["series"] = [_about_series(each.name, each) for each in series]
    if out:
        own = table.time_name if table.matching(table.time_name) else "time"
        name = None if table.index is None else str(table.index.name or own)
        write_table(_tidy(series, name), Path(out))
    _show(about, notes, options["as_json"], [("wrote", out)] if out else [])


def _of_field(path: str, options: Flags) -> None:
    notes = Notes()
    with ExitStack() as stack, working("reading"):
        settings = shared.take_settings(options, 1)[0]
        field, dim = opened_field([path], options["var"], options, None, settings, stack, notes)
        about = {"rows": field.sizes[dim]} | _about_times(dim, field.indexes.get(dim))
        about["series"] = [_about_series(field.name, field)]
    cells = ", ".join(f"{size:,} of {name}" for name, size in field.sizes.items() if name != dim)
    _show(about, notes, options["as_json"], [("cells", cells)])


@cloup.command("read", short_help="Show what is understood of a file, or write it as a tidy table.")
@cloup.argument("file")
@shared.taking(
    "var dim sel as_json out overwrite",
    out={"help": "Write the time and every series as a .csv or .parquet table."},
    overwrite={"help": "Let --out replace a file. A tidy table looks like any other data."},
)
def read_command(file: str, out: str | None, **options: Any) -> None:
    """Show how FILE is read: its time, each series, and what was skipped or taken as missing.

    \b
    Examples:
      critcorr read data.xlsx
      critcorr read oecd.csv --where REF_AREA=FRA --out france.csv
      critcorr read station.dat --time 1,3,4 --missing 99
    """
    from critcorr.cli.fields import is_field

    check_outputs([file], None, out, None, options["overwrite"])
    if not is_field(file, options["var"]):
        return _of_table(file, out, options)
    if out:
        raise click.UsageError("--out is for a table, and this is a field")
    return _of_field(file, options)
