"""What one cell holds: a number, a missing value or text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from explorer.data.tables.angles import is_surely_angle

MOST_UNPACKED = 5000  # cells of a column


class Stored(str):
    """A number that a workbook or a layer stores as a number, so that its point is always a decimal point."""

    __slots__ = ()


class Formula(str):
    """A workbook's formula whose result was not saved."""


class PackedCells(Sequence[str]):
    """Plain cells in one array, where a short one takes 16 bytes instead of 70."""

    def __init__(self, cells: Sequence[str]) -> None:
        self._cells = np.array(cells, dtype=np.dtypes.StringDType())

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, rows: Any) -> Any:
        return self._cells[rows].tolist() if isinstance(rows, slice) else self._cells[rows]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cells.tolist())


def packed(cells: Sequence[str]) -> Sequence[str]:
    """Return the cells in less memory, if they are many and plain."""
    plain = len(cells) > MOST_UNPACKED and set(map(type, cells)) == {str} and all(map(str.isascii, cells))
    return PackedCells(cells) if plain else cells


class CellRow(NamedTuple):
    """The cells of one row, with its line in the file or its row in the sheet."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class CellGrid:
    """A file cut into cells. `separator` is " " for runs of spaces and None for a workbook."""

    rows: list[CellRow]
    separator: str | None
    comments: tuple[tuple[int, str], ...] = ()
    header: CellRow | None = None
    notes: tuple[str, ...] = ()


SPREADSHEET_ERRORS = ("#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_MISSING_WORDS = (
    "na,n/a,n.a.,n.a,<na>,nan,-nan,null,none,nil,miss,missing,nodata,no data,no value,unknown,k.a."
)
_MISSING = frozenset(["", "--", "---", "\\n", *".-–—−?*", *_MISSING_WORDS.split(","), *SPREADSHEET_ERRORS])
_TYPED = str.maketrans("０１２３４５６７８９．，＋－−–‐‑’\u00a0\u202f\u2009", "0123456789.,+-----'   ")
_LONGEST_NUMBER = 100
_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_EITHER_MARK = re.compile(r"-?[0-9]{1,40}(?:[.,][0-9]{1,40})?")  # most numbers, and quick to match
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<group>[{group} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(
        rf"(?P<sign>[+-]?)(?P<whole>{grouped}|[0-9]*)(?:[{mark}](?P<fraction>[0-9]+))?"
        r"(?:(?:[eE]|[dD](?=[+-]))(?P<exponent>[+-]?[0-9]+))?"
    )


_POINT, _COMMA = _pattern(".", ","), _pattern(",", ".")


def readings(cell: str) -> tuple[float | None, float | None]:
    """Return the cell's number if the decimal mark is a point, and if it is a comma.

    >>> readings("1,234"), readings("12,5"), readings("well")
    ((1234.0, 1.234), (None, 12.5), (None, None))
    """
    if isinstance(cell, Stored):
        return float(cell), float(cell)
    if _PLAIN.fullmatch(cell):
        number = float(cell)
        if "." not in cell:
            return number, number
        return number, float(cell.replace(".", "")) if _MAYBE_GROUPED.fullmatch(cell) else None
    if len(cell) > _LONGEST_NUMBER:
        return None, None
    text = cell.translate(_TYPED).removeprefix("'").removesuffix("°")
    if text.endswith("-"):
        text = "-" + text[:-1]
    return _read(_POINT, text), _read(_COMMA, text)


def _read(pattern: re.Pattern[str], text: str) -> float | None:
    parts = pattern.fullmatch(text)
    if parts is None or not (parts["whole"] or parts["fraction"]):
        return None
    whole = parts["whole"].replace(parts["group"] or " ", "")
    return float(f"{parts['sign']}{whole}.{parts['fraction'] or 0}e{parts['exponent'] or 0}")


def is_number(cell: str) -> bool:
    if not cell:
        return False
    return _EITHER_MARK.fullmatch(cell) is not None or readings(cell) != (None, None) or is_surely_angle(cell)


def count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_censored(cell: str) -> bool:
    """Whether the cell reports a result beyond a detection limit, such as <0.5."""
    return split_limit(cell) is not None or cell.lower() in (
        "nd",
        "n.d.",
        "bdl",
        "<dl",
        "<lod",
        "<loq",
        "trace",
    )


def split_limit(cell: str) -> tuple[int, str] | None:
    """Return the side, -1 for below and 1 for above, and the limit's own text; or None for any other cell.

    >>> split_limit("< 0,5"), split_limit(">=100"), split_limit("<LOD")
    ((-1, '0,5'), (1, '100'), None)
    """
    if not cell.startswith(("<", ">", "≤", "≥")) or not is_number(limit := cell[1:].lstrip("= ")):
        return None
    return (-1 if cell[0] in "<≤" else 1), limit
