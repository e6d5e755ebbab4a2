"""Cut a workbook into cells: xlsx, xls or ods."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from explorer.data.files import OLD_WORKBOOK
from explorer.data.tables.archive import member_bytes, opened_zip
from explorer.data.tables.cells import CellGrid, CellRow, Formula, Stored, count_numbers
from explorer.data.tables.names import coordinate_pairs
from explorer.data.tables.sheets import SheetChoice, SheetRequest
from explorer.data.tables.size import check_size
from explorer.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, PREAMBLE_ROWS
from kernels.base import InputError, Option

UNSAVED = "open the workbook in a spreadsheet program and save it, which stores the results."
_REMEDY = "save only the sheet with the data, as CSV."
_SECONDS = 60
_LIMITS = {
    "sheets": 20,
    "first_rows": PREAMBLE_ROWS,
    "rows": MAX_ROWS + PREAMBLE_ROWS,
    "columns": MAX_COLUMNS,
    "cells": MAX_CELLS + PREAMBLE_ROWS * MAX_COLUMNS,
    "memory": 4 * MAX_UNPACKED_BYTES,
}
_RESULT = re.compile(rb"(?:</f>|<f\b[^<>]{0,200}/>)\s*(?:<v>([^<]*)</v>)?")
_EMPTY_TEXT = re.compile(rb't="str"[^<>]{0,99}>\s*<f\b[^<>]{0,200}(?:/>|>[^<]*</f>)\s*<v(?:></v| ?/)>')
_ODS_FORMULA = re.compile(rb"<table:table-cell(?![^<>]*value-type)[^<>]*table:formula=[^<>]*/>")


def split_workbook(content: bytes, request: SheetRequest) -> tuple[CellGrid, SheetChoice]:
    """Return the sheet that was asked for, or else the first visible one that looks most like data."""
    formulas = None if content.startswith(OLD_WORKBOOK) else _unsaved_formulas(content)
    sheets = _sheets(content, request.name, formulas)
    names = [sheet["name"] for sheet in sheets]
    promise = {sheet["name"]: _promise(sheet) for sheet in sheets if "rows" in sheet}
    if not request.name and not promise:
        raise InputError(
            "The workbook has no visible sheet of cells; name a hidden one with ", Option("sheet"), "."
        )
    suited = [name for name in promise if promise[name] == max(promise.values())]
    choice = request.choose(names, suited if suited and promise[suited[0]][0] else suited[:1], "sheet")
    name = choice.name
    sheet = sheets[names.index(name)]
    if "rows" not in sheet or len(sheet["rows"]) < sheet["size"][0]:
        check_size(*sheet.get("size", (0, 0)))
        sheet = _sheets(content, name, formulas)[names.index(name)]
    check_size(*sheet["size"])
    rows = _rows(sheet)
    notes: tuple[str, ...] = ()
    if formulas and (formulas == "ods" or not rows or any(Formula in map(type, row.cells) for row in rows)):
        if sum(count_numbers(row.cells) >= 2 for row in rows[: 2 * PREAMBLE_ROWS]) < 2:
            raise InputError(f"The workbook's formulas have no saved results; {UNSAVED}")
        notes += (f"Some formulas have no saved results; to use them, {UNSAVED}",)
    return CellGrid(rows, None, notes=notes), choice


def _unsaved_formulas(content: bytes) -> str | None:
    """How a program that cannot calculate left its formulas: "empty", "zeros", in an "ods", or None."""
    results: list[bytes] = []
    recalculate, empty_texts = False, 0
    with opened_zip(content) as archive:
        for member in archive.infolist():
            if member.filename == "content.xml" and _ODS_FORMULA.search(member_bytes(archive, member)):
                return "ods"
            if member.filename == "xl/workbook.xml":
                recalculate = b'fullCalcOnLoad="1"' in member_bytes(archive, member)
            elif member.filename.startswith("xl/worksheets/") and b"<f" in (
                xml := member_bytes(archive, member)
            ):
                results += _RESULT.findall(xml)
                empty_texts += len(_EMPTY_TEXT.findall(xml))
    if recalculate and set(results) == {b"0"}:
        return "zeros"
    return "empty" if results.count(b"") > empty_texts else None


def _sheets(content: bytes, name: str | None, formulas: str | None) -> list[dict[str, Any]]:
    request = _LIMITS | {"name": name and name[:200], "formulas": formulas != "ods" and formulas}
    command = [sys.executable, "-P", str(Path(__file__).with_name("sheet_process.py")), json.dumps(request)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise InputError(f"The workbook takes over {_SECONDS} seconds to read; {_REMEDY}") from None
    if re.search(rb"memory allocation|MemoryError|Cell limit", done.stderr) or (
        len(done.stdout) > MAX_UNPACKED_BYTES
    ):
        raise InputError(f"The workbook needs more than the limit of memory; {_REMEDY}")
    if done.returncode:
        raise InputError(
            "The file is a damaged workbook, or one with a password; save it again as xlsx, xls, ods or CSV."
        )
    return json.loads(done.stdout)


def _promise(sheet: dict[str, Any]) -> tuple[bool, bool, bool]:
    """Ranks sheets: rows of numbers, under named coordinates, and more than a few."""
    if sheet["size"][0] and not sheet["rows"]:  # too large, which is said unless another sheet has data
        return True, False, False
    rows = [row.cells for row in _rows(sheet, PREAMBLE_ROWS)]
    data = sum(count_numbers(cells) >= 2 for cells in rows)
    return data > 0, any(coordinate_pairs(cells) for cells in rows), data >= 3


def _rows(sheet: dict[str, Any], most: int | None = None) -> list[CellRow]:
    rows = (CellRow(line, list(map(_cell, values))) for line, values in enumerate(sheet["rows"][:most], 1))
    return [row for row in rows if any(row.cells)]


def _cell(value: Any) -> str:
    if (type(value) is float or type(value) is int) and abs(value) < 1e308:
        return Stored(str(value).removesuffix(".0"))
    return Formula(value[0]) if type(value) is list else str(value).strip().removesuffix(" 00:00:00")
