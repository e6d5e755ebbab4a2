"""Cut an xlsx workbook into cells."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from explorer.data.cells import Grid, Row, Stored, count_numbers
from explorer.data.names import coordinate_pairs
from explorer.data.phrases import quoted
from explorer.data.size import check_size
from explorer.limits import MAX_TAGS, MAX_UNPACKED_BYTES, PREAMBLE_ROWS
from kernels.base import InputError

_MAX_SHEETS = 20
_REMEDY = "save only the sheet with the data, as CSV."


def split_workbook(content: bytes) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(content)
    except InputError:
        raise
    except Exception as error:  # Damage surfaces as whatever zipfile, zlib or the XML parser raises.
        if isinstance(error.__cause__, InputError):  # openpyxl wraps it
            raise error.__cause__ from None
        raise InputError(
            "The file is a damaged workbook or another kind of zip archive; save it again as xlsx or CSV."
        ) from error


class _Archive(zipfile.ZipFile):
    """A workbook's parts, with a budget for parsing them.

    The parser's time and memory go by tags and attributes, which can be a few bytes each, and a part that is
    listed many times is parsed many times.
    """

    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        if sum(part.file_size for part in self.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB; {_REMEDY}"
            )
        self._costs: dict[str, int] = {}
        self._streamed = self._held = 0

    def _cost(self, name: str) -> int:
        if name not in self._costs:
            with super().open(name) as part:
                xml = part.read(self.getinfo(name).file_size).replace(b"\x00", b"")
            if b"<!ENTITY" in xml:
                raise zipfile.BadZipFile("A workbook defines no entities, and they can expand a hundredfold.")
            self._costs[name] = max(xml.count(b"<"), xml.count(b"="), len(xml) // 100, 1000)
        return self._costs[name]

    def open(self, name: Any, *arguments: Any, **options: Any) -> IO[bytes]:
        """A sheet is opened up to three times: for its size, its first rows, and all of it."""
        self._streamed += self._cost(name)
        if self._cost(name) > MAX_TAGS or self._streamed > 4 * MAX_TAGS:
            raise InputError(
                f"The workbook has more than the limit of about {MAX_TAGS // 4:,} cells; {_REMEDY}"
            )
        return super().open(name, *arguments, **options)

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        """Styles and the list of sheets are read whole, at ten times the cost a tag."""
        self._held += self._cost(name)
        if self._held > MAX_TAGS // 10:
            raise InputError(f"The workbook has too many styles, charts or sheets; {_REMEDY}")
        return super().read(name, pwd)


def _read(content: bytes) -> Grid:
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    reader.archive = _Archive(content)
    reader.read()
    book = reader.wb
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
