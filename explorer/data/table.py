"""A table of named columns, read as numbers where they can be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.data.cells import is_censored, is_missing, readings
from explorer.data.phrases import quoted
from kernels.base import Array


@dataclass(frozen=True, eq=False)
class Column:
    """`numbers` is NaN where a cell has none. `problem` and `notes` apply if the column is used."""

    name: str
    named: bool
    cells: Sequence[str]
    numbers: Array
    numeric: bool
    problem: str | None
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` holds each row's line in the file, or its row in the sheet."""

    columns: tuple[Column, ...]
    lines: Array
    notes: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def numeric(self) -> tuple[str, ...]:
        """The names of the columns that hold mostly numbers."""
        return tuple(column.name for column in self.columns if column.numeric)

    def preview(self, rows: int = 5) -> list[list[str]]:
        """The first rows as the file has them."""
        return [[str(column.cells[i]) for column in self.columns] for i in range(min(rows, len(self)))]

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def without_last_row(self, notes: Sequence[str]) -> "Table":
        columns = tuple(replace(c, cells=c.cells[:-1], numbers=c.numbers[:-1]) for c in self.columns)
        return Table(columns, self.lines[:-1], (*self.notes, *notes))

    def __len__(self) -> int:
        return len(self.lines)


@dataclass(frozen=True, eq=False)
class Readings:
    """A column's cells as numbers under each decimal mark, NaN where that mark gives none."""

    cells: Sequence[str]
    point: Array
    comma: Array

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Readings":
        both = np.array([readings(cell) if cell else (None, None) for cell in cells], dtype=float)
        return cls(cells, both[:, 0], both[:, 1])

    @property
    def found(self) -> Array:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot be read without."""
        others = {".": self.comma, ",": self.point}
        return {mark for mark, other in others.items() if (self.found & np.isnan(other)).any()}


def read_column(
    name: str, named: bool, read: Readings, lines: Array, decimal: str | None, file_marks: set[str]
) -> Column:
    """A cell such as 1,234 follows `decimal`, or else its column, or else the rest of the file."""
    marks = {decimal} if decimal else read.marks or file_marks
    first, second = (read.comma, read.point) if marks == {","} else (read.point, read.comma)
    numbers = np.where(np.isnan(first), second, first)
    text = [i for i in np.flatnonzero(np.isnan(numbers)).tolist() if not is_missing(read.cells[i])]
    found = int(read.found.sum())
    numeric = found > 0 and found >= sum(not is_censored(read.cells[i]) for i in text)

    def place(row: int) -> str:
        return f"Line {lines[row]} has {quoted(read.cells[row])} in column {quoted(name)}"

    problem, notes = None, []
    doubtful = np.flatnonzero((read.point < read.comma) | (read.point > read.comma)).tolist()
    if text and is_censored(read.cells[text[0]]):
        problem = (
            f"{place(text[0])}, a result beyond a detection limit; replace such cells with a number, "
            "such as half the limit, or with NA to leave them out."
        )
    elif text:
        problem = (
            f"{place(text[0])}, which is not a number; write a plain number, or NA to leave the row out."
        )
    elif doubtful and not decimal:
        commas = [row for row in doubtful if abs(read.comma[row]) < abs(read.point[row])]
        row = (commas or doubtful)[0]
        only_file_says_thousands = not read.marks and abs(numbers[row]) >= 1000
        if len(read.marks) == 2 or (len(marks) != 1 and commas) or only_file_says_thousands:
            problem = (
                f"{place(row)}, which can mean {read.point[row]:g} or {read.comma[row]:g}; "
                "set the decimal mark with --decimal . or --decimal ,"
            )
        elif commas and not read.marks:
            notes.append(
                f"{place(row)}, read as {numbers[row]:g} because other columns have decimal commas; "
                "if the comma marks thousands, set the decimal mark to a point with --decimal."
            )
    return Column(name, named, read.cells, numbers, numeric, problem, tuple(notes))
