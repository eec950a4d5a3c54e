"""From one or two files to the series that a command tests."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from critcorr.cli.reader.settings import InputError, Note, Notes, Settings
from critcorr.cli.reader.table import Table
from critcorr.cli.reader.transforms import transformed
from critcorr.engine.crossing import MOST_COLUMNS


def _file_and_column(wanted: str) -> tuple[str, str]:
    path, _, column = (wanted, "", "") if Path(wanted).is_file() else wanted.rpartition(":")
    return path, column


def covariate_of(
    wanted: str, settings: Settings, times: pd.Index | None, notes: Notes
) -> pd.Series:
    """Return FILE or FILE:COLUMN as a covariate, for series that have these times or none."""
    path, column = _file_and_column(wanted)
    if not Path(path).is_file():
        raise InputError(f"--given {wanted}: there is no such file")
    table = Table(path, replace(settings, no_time=times is None))
    table.match(times)
    if not column and len(table.columns) != 1:
        raise InputError(f"{table.contents()}; choose with --given {path}:COLUMN")
    series = table.series(table.find(column) if column else table.columns[0], labels=True)
    notes += table.notes
    return series


class Files:
    """The files of a command. Pairing their times is left to the library, which Python uses too."""

    def __init__(
        self,
        paths: list[str],
        settings: list[Settings],
        other: Settings | None = None,
        transforms: tuple[str, str] = ("none", "none"),
    ) -> None:
        """`other` is for any further file, such as a covariate's. `transforms` are for x and y."""
        if paths.count("-") > 1:
            raise InputError("standard input can be only one of the two files")
        self.settings = other or Settings()
        suffixes = [""] if len(paths) == 1 else ["1", "2"]
        self.tables = [Table(*each) for each in zip(paths, settings, suffixes, strict=False)]
        self._transforms = dict(zip(("--x", "--y"), transforms, strict=True))
        self._of_covariates, self._of_transforms = Notes(), Notes()
        self._by_order = len(paths) > 1  # Whether the rows of different files will meet.
        self._taken: list[tuple[Table, int]] = []
        for table, partner in zip(self.tables, self.tables[::-1], strict=True):
            table.match(partner.frequencies or partner.index)
        for condition in settings[0].where:
            if not any(condition in table.filtered for table in self.tables):
                raise InputError(f"neither file has the column that --where {condition} names")
        if len({table.index is None for table in self.tables}) > 1:
            bare, timed = sorted(self.tables, key=lambda table: table.index is not None)
            raise InputError(
                f"{timed.label} has a time column and {bare.label} has none; name it with --time"
                f"{self.tables.index(bare) + 1}, or pair the rows by position with --no-time"
            )

    def require_row_order(self) -> None:
        """Refuse to let the rows' order stand in for time, if an unused column could be the time.

        Call it once the series have been taken.
        """
        for table in self.tables:
            if doubt := table.doubt_of_time([k for own, k in self._taken if own is table]):
                raise InputError(doubt)

    def _require_order_if_used(self) -> None:
        if self._by_order or {"diff", "growth"} & set(self._transforms.values()):
            self.require_row_order()

    @property
    def notes(self) -> list[Note]:
        """Everything that was decided on the user's behalf."""
        notes = Notes(note for table in self.tables for note in table.notes)
        notes += self._of_covariates + self._of_transforms
        if len(self.tables) > 1 and self.tables[0].index is None:
            notes.warn("with no time column, rows were paired by position")
        return list(dict.fromkeys(notes))

    def free(self, table: Table) -> list[int]:
        """Return the series of a file that have not been taken."""
        return [column for column in table.columns if (table, column) not in self._taken]

    def take(self, table: Table, wanted: str | None, flag: str) -> pd.Series:
        """Return the named series of a file, or the only one left."""
        if wanted is None and len(self.free(table)) != 1:
            raise InputError(f"{table.contents()}; choose with {flag}")
        return self._take(
            table, self.free(table)[0] if wanted is None else table.find(wanted), flag
        )

    def _take(self, table: Table, column: int, flag: str) -> pd.Series:
        self._taken.append((table, column))
        series = table.series(column, labels=flag == "--given")
        return transformed(series, self._transforms.get(flag, "none"), self._of_transforms)

    def rest(self, table: Table) -> list[pd.Series]:
        """Return every series of a file that has not been taken."""
        if len(set(self._transforms.values())) > 1:
            raise InputError("--transform takes one word here, as no series is x or y")
        return [self._take(table, column, "--y") for column in self.free(table)]

    def _having(self, wanted: str) -> Table | None:
        """Return the first file that has such a column."""
        return next((table for table in self.tables if table.matching(wanted)), None)

    def covariates(self, given: tuple[str, ...]) -> list[pd.Series]:
        """Return covariates, each a column of the files, another FILE, or FILE:COLUMN."""
        out = []
        for wanted in given:
            table = self._having(wanted)
            if table is None and Path(_file_and_column(wanted)[0]).is_file():
                self._by_order = True
                times = self.tables[0].index
                out.append(covariate_of(wanted, self.settings, times, self._of_covariates))
            else:
                out.append(self.take(self.tables[0] if table is None else table, wanted, "--given"))
        return out

    def pair(self, x: str | None, y: str | None) -> tuple[pd.Series, pd.Series]:
        """Return two columns of one file, or one of each of two files."""
        first, last = self.tables[0], self.tables[-1]
        if first is last and x is None and y is None:
            if len(free := self.free(first)) != 2:
                too_few = "give a second file, or if its columns were split wrongly, name the --sep"
                remedy = "choose two with --x and --y" if free[1:] else too_few
                raise InputError(f"{first.contents()}; {remedy}")
            a, b = self._take(first, free[0], "--x"), self._take(first, free[1], "--y")
        elif x is None and first is last:
            b, a = self.take(last, y, "--y"), self.take(first, x, "--x")
        else:
            a, b = self.take(first, x, "--x"), self.take(last, y, "--y")
        self._require_order_if_used()
        if first.index is None and len(first) != len(last):
            raise InputError(
                f"{first.label} has {len(first)} rows and {last.label} has {len(last)}, and there "
                "is no time column to join them on; --lines1 or --lines2 chooses rows"
            )
        return a, b

    def rival(self, wanted: str) -> "pd.Series | float":
        """Return what x is compared with: a series of the files, or failing that a number."""
        table = self._having(wanted)
        if table is None:
            with suppress(ValueError):
                return float(wanted)
        return self.take(self.tables[0] if table is None else table, wanted, "--x")

    def predictors(self, x: tuple[str, ...], y: str | None) -> tuple[pd.DataFrame, pd.Series]:
        """Return several columns of the first file, and one of the last."""
        given = pd.concat([self.take(self.tables[0], name, "--x") for name in x], axis=1)
        series = self.take(self.tables[-1], y, "--y")
        self._require_order_if_used()
        return given, series

    def frame(self) -> pd.DataFrame:
        """Return every series of the one file that has not been taken."""
        (table,) = self.tables
        columns = self.free(table)
        if not 2 <= len(columns) <= MOST_COLUMNS:
            raise InputError(
                f"{table.contents()}: {len(columns):,} in all, and all pairs needs 2 to "
                f"{MOST_COLUMNS}"
            )
        frame = pd.concat(self.rest(table), axis=1)
        self._require_order_if_used()
        return frame
