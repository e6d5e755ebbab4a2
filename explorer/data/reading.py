"""Read a user's file into a table, whatever its format."""

import re
import unicodedata
from collections import Counter

import numpy as np

from explorer.data.cells import Grid
from explorer.data.decoding import decode
from explorer.data.delimited import split_text
from explorer.data.header import find_header
from explorer.data.phrases import counted, left_out, on_lines, quoted
from explorer.data.rows import data_rows, line_up
from explorer.data.size import check_size
from explorer.data.table import Readings, Table, read_column
from explorer.data.workbook import split_workbook
from explorer.limits import MAX_DATA_BYTES
from kernels.base import InputError

__all__ = ["MAX_DATA_BYTES", "Table", "read_table"]

_DECIMAL_MARKS = {None: None, "": None, ".": ".", "point": ".", ",": ",", "comma": ","}
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old xls workbook or one with a password",
    rb"\x1f\x8b": "a gzip archive",
    rb"%PDF": "a PDF document",
    rb"(?i)\s{0,20}<(\?xml|!doctype|html)": "an XML or HTML document",
    rb'[\s\[]{0,20}\{\s{0,20}"': "JSON",
}


def read_table(content: bytes, *, encoding: str | None = None, decimal: str | None = None) -> Table:
    """Read delimited text, GSLIB/GeoEAS or xlsx, telling which from the content.

    `decimal` is "." or ",". It settles the numbers that have two readings, such as 1,234.
    """
    if decimal not in _DECIMAL_MARKS:
        raise InputError(
            f"The decimal mark cannot be {quoted(str(decimal))}; give --decimal . or --decimal ,"
        )
    if len(content) > MAX_DATA_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MAX_DATA_BYTES // 10**6} MB; remove rows or columns."
        )
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, content):
            raise InputError(f"The file is {kind}, which is not read; save the table as CSV or plain xlsx.")
    if content.startswith(b"PK\x03\x04"):
        return _tabulate(split_workbook(content), _DECIMAL_MARKS[decimal], [])
    text, notes = decode(content, encoding)
    return _tabulate(split_text(text), _DECIMAL_MARKS[decimal], notes)


def _tabulate(grid: Grid, decimal: str | None, notes: list[str]) -> Table:
    header, start = find_header(grid)
    skipped = [row.line for row in grid.rows[:start]] + [line for line, _ in grid.comments]
    skipped = sorted(line for line in skipped if header is None or line != header.line)
    notes = [*notes, *grid.notes]
    if skipped:
        notes.append(f"Skipped {counted(len(skipped), 'line')} of titles or comments ({on_lines(skipped)}).")
    if header is None:
        notes.append("The file has no header, so its columns are numbered.")

    rows, dropped = data_rows(grid.rows[start:], header)
    notes += dropped
    if rows:
        names = (
            header.cells if header else [""] * Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        )
        check_size(len(rows), len(names))
        rows, names, ragged = line_up(rows, names, grid.separator)
        notes += ragged
    if not rows:
        raise InputError("The file has no rows of data that match its header; give each column one name.")
    check_size(len(rows), len(names), spare_rows=0)

    lines = np.array([row.line for row in rows])
    cells = ([row.cells[i] if i < len(row.cells) else "" for row in rows] for i in range(len(names)))
    found = [
        (name, Readings.of(column)) for name, column in zip(names, cells, strict=True) if name or any(column)
    ]
    marks = {mark for _, read in found if read.found.mean() >= 0.5 for mark in read.marks}
    columns = tuple(
        read_column(unique, bool(name), read, lines, decimal, marks)
        for unique, (name, read) in zip(_unique([name for name, _ in found]), found, strict=True)
    )
    return _without_sums(Table(columns, lines, tuple(notes)))


def _unique(names: list[str]) -> list[str]:
    unique: list[str] = []
    for position, name in enumerate(names, 1):
        base = " ".join(unicodedata.normalize("NFC", name).split()) or f"column {position}"
        name, copy = base, 1
        while name in unique:
            copy += 1
            name = f"{base} ({copy})"
        unique.append(name)
    return unique


def _without_sums(table: Table) -> Table:
    """Leave out a last row that has no label but holds the sum of each column."""
    numbers = [c.numbers for c in table.columns if c.numeric and not np.isnan(c.numbers[-1])]
    if len(numbers) < 2 or not all((np.abs(n[~np.isnan(n)]) < 1e20).all() for n in numbers):
        return table
    are_sums = all(np.isclose(np.nansum(n[:-1]), n[-1], rtol=1e-6, atol=0) for n in numbers)
    stands_out = any(
        (np.abs(n[:-1]) > 0).sum() >= 4 and abs(n[-1]) > 2 * np.nanmax(np.abs(n[:-1])) for n in numbers
    )
    if are_sums and stands_out:
        return table.without_last_row(left_out([table.lines[-1]], "holding the sums of the columns"))
    return table
