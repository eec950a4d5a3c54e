"""Text files. The two ends of a long one show its layout, and Arrow reads the columns in use."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial, reduce
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from critcorr.cli.reader import layout, separators, source
from critcorr.cli.reader.cells import Cells
from critcorr.cli.reader.settings import InputError, Notes, Settings
from critcorr.cores import mapped

_END = 2**17  # Bytes of each end, at least, and
_END_LINES = 100  # lines, at least.
_SHORT = 2**21  # Bytes. Reading this much whole takes no time to speak of.
_AT_ONCE = 2**27  # Bytes. Up to here, one pass reads all the columns.
_NOT_PLAIN = source.TOO_LARGE.format("50 MB for text that is not one plain table")


def _whole(data: bytes, settings: Settings, notes: Notes) -> Cells:
    grid = separators.grid_of_text(source.decode(data, settings, notes), settings)
    return layout.cells_of(grid, settings, notes)


def _blocks(path: Path, start: int, stop: int) -> Iterator[bytes]:
    """Yield whole lines, many at a time."""
    with path.open("rb") as file:
        file.seek(start)
        while block := file.read(min(source.BLOCK, stop - file.tell())):
            rest = min(source.BLOCK, stop - file.tell()) * (not block.endswith(b"\n"))
            yield block + file.readline(rest)


class _OddLineError(Exception):
    """A line has the wrong number of fields. The argument is its number in the block, from 1."""


def _columns(ends: Cells, numbers: list[int], settings: Settings, block: bytes) -> pa.Table:
    """Return some columns of whole lines as text."""
    block = block if block.isascii() else source.decode(block, settings, Notes()).encode()
    if ends.sep == separators.SPACE:
        codes = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
        block = codes[(codes != ord(" ")) | (np.roll(codes, 1) > ord(" "))].tobytes()
        block = block.replace(b" \n", b"\n").replace(b" \r", b"\r")
    elif b'"' in block and b' "' in block:  # The search for one byte is far quicker.
        # Arrow takes a quote as one only if no space comes before it.
        block = re.sub(rb"(?<=%s) +(?=\")" % re.escape((ends.sep or "").encode()), b"", block)
    names, odd = [str(k) for k in range(len(ends.names))], [1]
    sep = "\x1f" if ends.sep == separators.NO_SEP else ends.sep
    reading = csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names)
    parsing = csv.ParseOptions(delimiter=sep, ignore_empty_lines=False)
    parsing.invalid_row_handler = lambda row: odd.append(row.number) or "error"  # type: ignore[func-returns-value]
    wanted = {names[k]: pa.string() for k in numbers}
    converting = csv.ConvertOptions(column_types=wanted, include_columns=list(wanted))
    try:
        table = csv.read_csv(pa.BufferReader(block), reading, parsing, converting)
    except pa.ArrowInvalid as error:
        raise _OddLineError(odd[-1]) from error
    return pa.table(list(map(pc.utf8_trim_whitespace, table.columns)), table.column_names)


def _streamed(path: Path, size: int, count: int, settings: Settings, notes: Notes) -> Cells:
    """Return a table whose rows run without a break from the head of a file to its tail."""
    reach = min(max(_END, _END_LINES * size // (count + 1)), size // 2)
    head, tail = source.head(path, reach), b"".join(_blocks(path, size - reach, size))
    head, tail = head[: head.rfind(b"\n") + 1], tail[tail.find(b"\n") + 1 :]
    if count < 2 * _END_LINES or b"\0" in head or settings.unwrap or settings.table:
        raise InputError(_NOT_PLAIN)
    lines, skipped = (head + tail).split(b"\n"), count - (head + tail).count(b"\n")
    ends = _whole(head + tail, replace(settings, lines=None), notes)
    first, last = ends.line(0), ends.line(-1)
    if last - first + 1 != len(ends) or not first <= head.count(b"\n") < last:
        raise InputError(_NOT_PLAIN)
    start, after = (len(b"".join(part)) + len(part) for part in (lines[: first - 1], lines[last:]))

    def read(wanted: list[int]) -> list[pa.Array]:
        parts, line = [], first
        blocks = _blocks(path, start, size - after)
        try:
            for part in mapped(partial(_columns, ends, wanted, settings), blocks, size):
                parts.append(part)
                line += len(part)
        except _OddLineError as error:
            line += error.args[0] - 1
            raise InputError(f"line {line} has not {len(ends.names)} fields; mend it") from error
        if line != last + skipped + 1:
            raise InputError("has quoted fields that span lines")
        return [column.combine_chunks() for column in pa.concat_tables(parts).columns]

    every = read(list(range(len(ends.names)))) if size < _AT_ONCE else []
    column = cache(lambda k: every[k] if every else read([k])[0])
    words = column(0).filter(pc.match_substring_regex(column(0), r"^([^-+.\d]|$)")).unique()
    if size <= source.MOST_BYTES and {*words.to_pylist()} - {*ends.text(0).to_pylist()}:
        raise InputError("has other lines among its rows")
    cells = replace(ends, read=column, lines=np.arange(first, last + skipped + 1), preview=ends)
    low, high = settings.lines or (0, 0)
    return cells.rows((cells.lines >= low) & (cells.lines <= high)) if high else cells


def cells_of(path: Path, settings: Settings, notes: Notes) -> Cells:
    """Return the table of a text file. One that is not plain is read whole, if it may be."""
    size, found = path.stat().st_size, Notes()
    if size > (source.MOST_BYTES if settings.lines else _SHORT):
        count = reduce(source.counted, _blocks(path, 0, size), 0)
        try:
            cells = _streamed(path, size, count, settings, found)
        except InputError:
            if size > source.MOST_BYTES:
                raise
        else:
            for text, routine in found:  # The tail's lines were not numbered as in the file.
                notes.tell(re.sub(r"(below the table), from line \d+", r"\1", text), routine)
            return cells
    return _whole(path.read_bytes(), settings, notes)
