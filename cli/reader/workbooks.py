"""A spreadsheet as a grid of cells that keep their types. python-calamine reads it."""

import datetime
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from critcorr.cli.reader.cells import Grid, mixed
from critcorr.cli.reader.patterns import NUMBER, UNSTORED, matches
from critcorr.cli.reader.settings import InputError, Notes, Settings
from critcorr.cli.reader.source import DAMAGE, MOST_BYTES, TOO_LARGE

MOST_CELLS = 10**7  # Of a sheet, which is read whole, with its empty cells.
_FEWEST_ROWS = 4  # That hold numbers. A sheet with fewer is notes, and no table.
# A formula with no value would read as an empty cell. One that gave empty text has the type "str".
_UNSTORED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)

Cell = str | float | datetime.date | datetime.time | datetime.timedelta


def _column(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**k for k, code in enumerate(reversed(letters)))


def _unstored(path: Path) -> dict[str, list[tuple[int, int]]]:
    """Return the formulas with no value in each sheet of an xlsx file. Refuse one too large."""
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > 2 * MOST_BYTES:
            raise InputError(TOO_LARGE.format(f"{2 * MOST_BYTES // 10**6} MB unpacked"))
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.attrib["Target"].split("xl/")[-1] for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet"):
            link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
            xml = archive.read(f"xl/{parts[link]}")
            filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', xml) or [(b"A", b"1")]
            if int(filled[-1][1]) * max(map(_column, {c for c, _ in filled})) > MOST_CELLS:
                raise InputError(TOO_LARGE.format(f"{MOST_CELLS:,} cells"))
            found[sheet.attrib["name"]] = [(int(r), _column(c)) for c, r in _UNSTORED.findall(xml)]
        return found


def _sheets(path: Path) -> dict[str, list[list[Cell]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        unstored = _unstored(path) if zipfile.is_zipfile(path) else {}
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {
            name: book.get_sheet_by_name(name, load_merged_cells=False).to_python(False)
            for name in book.sheet_names
        }
    except (CalamineError, LookupError, SyntaxError, *DAMAGE) as error:
        raise InputError("is a damaged or encrypted Excel file") from error
    for name, places in unstored.items():
        for row, column in places:
            sheets[name] += [[] for _ in range(row - len(sheets[name]))]
            cells = sheets[name][row - 1]
            cells[column - 1 : column] = [*[""] * (column - 1 - len(cells)), UNSTORED]
    return sheets


def _as_shown(value: Cell) -> str:
    return str(value).removesuffix(".0") if type(value) is float else str(value).strip()


def _grid(rows: list[list[Cell]]) -> Grid:
    grid = Grid.of(list(map(_as_shown, row)) for row in rows)
    cells = [*(value for row in rows for value in row), None]
    numbers = np.array([v if type(v) in (int, float) else np.nan for v in cells], float)
    times = np.array([v if isinstance(v, datetime.date) else None for v in cells], "datetime64[us]")
    return replace(grid, typed=mixed(grid.fields, numbers, pa.array(times)))


def _is_table(grid: Grid) -> bool:
    rows = np.searchsorted(grid.starts, np.flatnonzero(matches(grid.fields, NUMBER)), side="right")
    return len(np.unique(rows)) >= _FEWEST_ROWS or len(rows) > 4 * _FEWEST_ROWS


def grid_of(path: Path, settings: Settings, notes: Notes) -> Grid:
    """Return the named sheet, or the only one that holds a table."""
    sheets = {name: rows for name, rows in _sheets(path).items() if rows}
    if settings.sheet in sheets:
        return _grid(sheets[settings.sheet])
    grids = ((name, _grid(rows)) for name, rows in sheets.items())
    tables = {name: grid for name, grid in grids if len(sheets) == 1 or _is_table(grid)}
    if len(tables) != 1 or (settings.sheet and "sheet" not in settings.shared):
        raise InputError(
            f"has data in the sheets {list(tables or sheets)}; choose one with --sheet"
        )
    ((name, grid),) = tables.items()
    if len(sheets) > 1:
        notes.tell(f"read the sheet {name!r}, the only one with a table")
    return grid
