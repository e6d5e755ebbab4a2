"""A table of named columns, read as numbers where they can be."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from explorer.data.geo.features import LayerGeometry, cells_of
from explorer.data.phrases import quoted
from explorer.data.tables.angles import angle_in, is_surely_angle
from explorer.data.tables.cells import Formula, Stored, is_censored, is_missing, packed, readings, split_limit
from explorer.data.tables.names import is_coordinate
from explorer.data.tables.sheets import SheetChoice
from kernels.base import Array, Note, Option


@dataclass(frozen=True, eq=False)
class Column:
    """A column's cells as they were typed, and as numbers.

    `numbers` is NaN where a cell has none. `problem` and `notes` apply if it is used as numbers.
    `absent` marks the cells that are empty or that the user declared missing. `axis` is "longitude",
    "latitude" or "angle" where the cells are written as such. `perhaps_thousands` is a row whose decimal
    point may be a mark of thousands.
    """

    name: str
    named: bool
    cells: Sequence[str]
    numbers: Array
    numeric: bool
    problem: str | None
    notes: tuple[str, ...]
    absent: Array
    axis: str = ""
    perhaps_thousands: int | None = None

    @classmethod
    def of(cls, name: str, numbers: Array) -> "Column":
        """Return a column of numbers that were never text."""
        return cls(name, True, cells_of(numbers), numbers, True, None, (), np.isnan(numbers))


@dataclass(frozen=True)
class CellRules:
    """The decimal mark if it is given, further words and numbers that mean no data, and what a row is."""

    decimal: str | None = None
    missing: tuple[str, ...] = ()
    row_noun: str = "line"


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns, from a file of any format.

    `lines` holds each row's line in the file, its row in the sheet, or the number of its feature.
    `sheet` says which sheet or layer this is. With `as_is`, the checks for suspicious data let it pass.
    `rules` are those by which its cells were read, and `may_be_stale` is as in a `Layer`.
    The columns `added` are not the file's own, so no guess falls on them.
    """

    columns: tuple[Column, ...]
    lines: Array
    notes: tuple[str, ...]
    geometry: LayerGeometry | None = None
    rules: CellRules = field(default_factory=CellRules)
    sheet: SheetChoice = field(default_factory=SheetChoice)
    as_is: bool = False
    may_be_stale: bool = False
    added: tuple[str, ...] = ()

    @property
    def row_noun(self) -> str:
        return self.rules.row_noun

    @property
    def choices(self) -> tuple[str, ...]:
        """The names of the file's sheets or layers."""
        return self.sheet.names

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def numeric(self) -> tuple[str, ...]:
        """The names of the columns that hold mostly numbers, but for those that were added."""
        return tuple(c.name for c in self.columns if c.numeric and c.name not in self.added)

    def preview(self, rows: int = 5) -> list[list[str]]:
        """Return the first rows as the file has them."""
        return [[str(column.cells[i]) for column in self.columns] for i in range(min(rows, len(self)))]

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def with_numbers(self, columns: Mapping[str, Array]) -> "Table":
        """Return the table with these columns, in place of any of the same names. Its missing codes apply."""
        replaced = {name.casefold() for name in columns}
        kept = [column for column in self.columns if column.name.casefold() not in replaced]
        added = [
            read_column(
                name, False, CellReadings(cells_of(numbers), numbers, numbers), self.lines, self.rules, set()
            )
            for name, numbers in columns.items()
        ]
        return replace(self, columns=(*kept, *added), added=tuple(columns))

    def subset(self, rows: Array) -> "Table":
        """Return these rows, read anew, so that a bad cell in another row no longer matters."""
        lines, positions = self.lines[rows], rows.tolist()
        found = [CellReadings.of([column.cells[row] for row in positions]) for column in self.columns]
        marks = file_marks([CellReadings.of(column.cells) for column in self.columns])
        columns = tuple(
            read_column(column.name, column.named, read, lines, self.rules, marks)
            for column, read in zip(self.columns, found, strict=True)
        )
        geometry = self.geometry and replace(self.geometry, shapes=self.geometry.shapes[rows])
        return replace(self, columns=columns, lines=lines, geometry=geometry)

    def __len__(self) -> int:
        return len(self.lines)


@dataclass(frozen=True, eq=False)
class CellReadings:
    """A column's cells as numbers under each decimal mark, NaN where that mark gives none."""

    cells: Sequence[str]
    point: Array
    comma: Array

    @classmethod
    def of(cls, cells: Sequence[str]) -> "CellReadings":
        try:
            return cls._of_plain(cells)
        except ValueError:
            known = {cell: readings(cell) for cell in {c for c in cells if type(c) is not Stored}}
            both = np.array([(c, c) if type(c) is Stored else known[c] for c in cells], dtype=float)
            return cls(cells, both[:, 0], both[:, 1])

    @classmethod
    def _of_plain(cls, cells: Sequence[str]) -> "CellReadings":
        """Return the same in bulk, for a column of plain numbers and gaps. Any other raises ValueError."""
        joined, kinds = "\n".join(cells), set(map(type, filter(None, cells)))
        mark = "," if "," in joined else "."
        if len(kinds) > 1 or re.search(rf"[^0-9eE+\n{mark}-]|,(?![0-9])", joined):
            raise ValueError
        written = joined.replace(",", ".").split("\n") if mark == "," else cells
        if len(written) != len(cells):
            raise ValueError
        own = np.array([float(cell or "nan") for cell in written])
        if kinds == {Stored}:
            return cls(cells, own, own)
        other = np.where([mark in cell for cell in cells], np.nan, own)
        for row in [i for i, cell in enumerate(cells) if cell[-4:-3] == mark and len(cell) < 9]:
            other[row] = readings(cells[row])[mark == "."]
        return cls(cells, own, other) if mark == "." else cls(cells, other, own)

    @property
    def found(self) -> Array:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot be read without."""
        others = {".": self.comma, ",": self.point}
        return {mark for mark, other in others.items() if (self.found & np.isnan(other)).any()}


def file_marks(columns: Sequence[CellReadings]) -> set[str]:
    """Return the decimal marks that the columns of numbers show."""
    return {mark for read in columns if read.found.mean() >= 0.5 for mark in read.marks}


def read_column(
    name: str, named: bool, read: CellReadings, lines: Array, rules: CellRules, other_marks: set[str]
) -> Column:
    """Read a column. A cell such as 1,234 follows the rules, or else its column, or else `other_marks`."""
    decimal = rules.decimal
    absent = _declared(read, rules.missing)
    read = CellReadings(
        read.cells, np.where(absent, np.nan, read.point), np.where(absent, np.nan, read.comma)
    )
    marks = {decimal} if decimal else read.marks or other_marks
    first, second = (read.comma, read.point) if marks == {","} else (read.point, read.comma)
    numbers = np.where(np.isnan(first), second, first)
    text = [i for i in np.flatnonzero(np.isnan(numbers) & ~absent).tolist() if not is_missing(read.cells[i])]
    angles, axis = _angles(name, read.cells, text)
    numbers[list(angles)] = list(angles.values())
    text = [row for row in text if row not in angles]
    found = int(read.found.sum()) + len(angles)
    numeric = found > 0 and found >= sum(not _stands_for_a_number(read.cells[i]) for i in text)

    def place(row: int) -> str:
        line = f"{rules.row_noun.capitalize()} {lines[row]}"
        return f"{line} has {quoted(read.cells[row])} in column {quoted(name)}"

    problem, notes, perhaps_thousands = None, [], None
    doubtful = np.flatnonzero((read.point < read.comma) | (read.point > read.comma)).tolist()
    if text:
        problem = _not_a_number(read.cells[text[0]], place(text[0]))
    elif doubtful and not decimal:
        commas = [row for row in doubtful if abs(read.comma[row]) < abs(read.point[row])]
        row = (commas or doubtful)[0]
        only_file_says_thousands = not read.marks and abs(numbers[row]) >= 1000
        if len(read.marks) == 2 or (len(marks) != 1 and commas) or only_file_says_thousands:
            problem = Note(
                f"{place(row)}, which can mean {read.point[row]:g} or {read.comma[row]:g}; "
                "set the decimal mark with ",
                *(Option("decimal", "point"), " or ", Option("decimal", "comma"), "."),
                code="two_decimal_marks",
            )
        elif commas and not read.marks:
            because = f"{place(row)}, read as {numbers[row]:g} because other columns have decimal commas; "
            notes.append(Note(because, "if the comma marks thousands, use ", Option("decimal", "point"), "."))
        elif not read.marks and _among_whole_numbers(numbers, doubtful, other_marks):
            perhaps_thousands = row
    return Column(
        name,
        named,
        packed(read.cells),
        numbers,
        numeric,
        problem,
        tuple(notes),
        absent,
        axis,
        perhaps_thousands,
    )


def _not_a_number(cell: str, place: str) -> Note:
    if isinstance(cell, Formula):
        return Note(
            f"{place}, a formula with no saved result; open the workbook in a spreadsheet "
            "program and save it, which stores the results.",
            code="unsaved_formula",
        )
    if split_limit(cell):
        return Note(
            f"{place}, a detection limit, which only the values that are fitted may have.",
            code="limit_elsewhere",
        )
    if cell.lower() in ("true", "false"):
        return Note(f"{place}, which is not a number; write 1 for true and 0 for false.", code="not_a_number")
    if is_censored(cell):
        return Note(
            f"{place}, a result beyond an unstated detection limit; write the limit, as in <0.5.",
            code="no_limit",
        )
    return Note(
        f"{place}, which is not a number; write a plain number, or leave such rows out with NA or ",
        Option("missing", str(cell)) if len(cell) <= 20 and cell.isprintable() else Option("missing"),
        ".",
        code="not_a_number",
    )


def _among_whole_numbers(numbers: Array, doubtful: list[int], other_marks: set[str]) -> bool:
    """Whether cells such as 1.141 stand among whole numbers below 1000, as thousands would."""
    whole = np.abs(np.delete(numbers, doubtful))
    whole = whole[(whole > 0) & ~np.isin(whole, (99, 999, 9999))]
    if len(whole) == 0 or whole.max() >= 1000:
        return False
    # Where other columns have decimal points, the sizes must speak for thousands too.
    return "." not in other_marks or bool(np.median(whole) > 10 * np.median(np.abs(numbers[doubtful])))


def _angles(name: str, cells: Sequence[str], text: list[int]) -> tuple[dict[int, float], str]:
    """Return the degrees in those of the `text` rows that hold an angle, and the axis that they show."""
    first = [cells[row] for row in text[:20]]
    if is_coordinate(name):
        is_angles = any(is_surely_angle(cell) or (cell[-1] in "NSEW" and angle_in(cell)) for cell in first)
        is_angles = is_angles or (bool(first) and all(map(angle_in, first)) and len(name) > 1)
    else:  # 2.5N may be a force, and W2.125 a label
        is_angles = any(is_surely_angle(cell) and re.search(r"[°º˚]|[0-9]{4}", cell) for cell in first)
    found = {row: angle for row in text if (angle := angle_in(cells[row]))} if is_angles else {}
    axes = {angle.axis for angle in found.values()} - {""}
    if not found or len(axes) > 1:
        return {}, ""
    return {row: angle.degrees for row, angle in found.items()}, axes.pop() if axes else "angle"


def _stands_for_a_number(cell: str) -> bool:
    return isinstance(cell, Formula) or is_censored(cell)


def _declared(read: CellReadings, missing: Sequence[str]) -> Array:
    """Return the empty cells, and those that equal a word or a number of `missing`."""
    if not missing:
        return np.array([not cell for cell in read.cells])
    words = {"", *(word.strip().casefold() for word in missing)}
    codes = [
        next(n for n in both if n is not None) for word in words if (both := readings(word)) != (None, None)
    ]
    numbers = np.where(np.isnan(read.point), read.comma, read.point)
    return np.isin(numbers, codes) | np.array([cell.casefold() in words for cell in read.cells])
