"""Cut an xlsx workbook into cells."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from explorer.data.cells import Grid, Row, Stored, count_numbers
from explorer.data.limits import MAX_UNPACKED_BYTES, PREAMBLE_ROWS, check_size
from explorer.data.names import coordinate_pairs
from explorer.data.phrases import quoted
from kernels.base import InputError

_MAX_SHEETS = 20


def split_workbook(content: bytes) -> Grid:
    try:
        _check_archive(content)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(content)
    except InputError:
        raise
    except Exception as error:  # Damage surfaces as whatever zipfile, zlib or the XML parser raises.
        raise InputError(
            "The file is a damaged workbook or another kind of zip archive; save it again as xlsx or CSV."
        ) from error


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB; "
                "save only the sheet with the data, as CSV."
            )


def _read(content: bytes) -> Grid:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    try:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"][:_MAX_SHEETS]
        declared = {sheet.title: (sheet.max_row or 0, sheet.max_column or 0) for sheet in sheets}
        sheet = max(sheets, key=_promise) if len(sheets) > 1 else sheets[0]
        check_size(*declared[sheet.title])
        rows = [row for row in _rows(sheet) if any(row.cells)]
    finally:
        book.close()
    note = f"Read the sheet {quoted(sheet.title)}; to read another, save it as a file of its own."
    return Grid(rows, None, notes=(note,) if len(sheets) > 1 else ())


def _promise(sheet: Any) -> tuple[bool, bool, bool]:
    """Ranks sheets: rows of numbers, under named coordinates, and more than a few."""
    rows = [row.cells for row in islice(_rows(sheet), PREAMBLE_ROWS)]
    data = sum(count_numbers(cells) >= 2 for cells in rows)
    return data > 0, any(coordinate_pairs(cells) for cells in rows), data >= 3


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs declare too small a range, which would cut the table short.
    width = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        width = max(width, len(values))
        check_size(line, width)
        yield Row(line, [_cell(value) for value in values])


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Stored(value)
    return "" if value is None else str(value).strip().removesuffix(" 00:00:00")
