"""Choose the columns that hold x, y and the value."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from explorer.data.detection_limits import is_flag_column
from explorer.data.geo.features import X, Y, Z
from explorer.data.phrases import alternatives, names_of, quoted
from explorer.data.tables.cells import is_missing
from explorer.data.tables.names import (
    SURE_RANKS,
    are_degrees,
    are_east_and_north,
    coordinate_pairs,
    evident_values,
    is_error_size,
    is_label,
    is_weight,
)
from explorer.data.tables.table import Column, Table
from kernels.base import InputError, Note, Option


@dataclass(frozen=True)
class ChosenColumns:
    """The names of the columns that hold x, y and the value. One that is None is not known."""

    x: str | None = None
    y: str | None = None
    value: str | None = None

    @property
    def axes(self) -> list[str]:
        """The columns of coordinates: two, or one for a transect."""
        return [name for name in (self.x, self.y) if name]


def which_value(reason: str, candidates: Sequence[str]) -> InputError:
    """Return the refusal that asks which of the `candidates` is the value."""
    offers = alternatives([Option("value", name) for name in candidates], most=30)
    return InputError(f"{reason}; choose ", offers, ".", code="which_value")


def transect_advice(table: Table) -> str:
    """Return how to read a table of two numeric columns along a line, or "" for any other table."""
    if len(table.numeric) != 2 or table.geometry is not None:
        return ""
    along, value = table.numeric
    if are_east_and_north(along, value) or are_east_and_north(value, along):
        return ""
    return Note(
        " For a transect, with one coordinate, use ",
        Option("x", along),
        " with ",
        Option("value", value),
        ".",
    )


def choose_columns(
    table: Table, wanted: ChosenColumns, reserved: Mapping[str, str], layout: bool, degrees: bool | None
) -> tuple[ChosenColumns, list[str]]:
    """Return the columns, of which a transect lacks y and a layout the value, and notes on the choice.

    `reserved` holds the columns that serve another option, each with that option's name.
    """
    if table.geometry is not None and "points" not in table.geometry.kinds and not wanted.x:
        raise InputError(
            f"The file holds {' and '.join(sorted(table.geometry.kinds)) or 'no geometry'}, and samples must "
            "be points. An outline goes with ",
            Option("mask"),
            ".",
            code="no_points",
        )
    given = {role: find_column(table, name, role) for role, name in vars(wanted).items() if name}
    taken = list(reserved)
    chosen = complete(table, ChosenColumns(**given), taken, degrees)
    x, y, value = chosen.x, None if wanted.y == "" else chosen.y, None if layout else chosen.value
    transect = wanted.y == "" or "value" in given or len(set(table.numeric) - set(taken)) == 2
    if x is None or (y is None and not transect):
        _require_readable_coordinates(table)
        raise InputError(
            "The coordinate columns cannot be guessed; choose them with ",
            *(Option("x"), " and ", Option("y"), ", and the values with ", Option("value")),
            f", from {names_of(table.names)}.",
            transect_advice(table),
            code="which_coordinates",
        )
    if not layout:
        value = value or _unguessed_value(table, x, y, taken)
    names = [name for name in (x, y, value) if name]
    if len(set(names)) < len(names):
        raise InputError(
            f"A column is used twice ({names_of(names)}); give ",
            *(Option("x"), ", ", Option("y"), " and ", Option("value")),
            " one each.",
        )
    if value and value in reserved:
        raise InputError(
            f"{quoted(value)} is the value, so it cannot also be given to ", Option(reserved[value]), "."
        )

    found = {"x": x, "y": y, "value": value}
    if table.geometry is not None:
        found = {"value": value}
    guesses = [f"{role} = {quoted(name)}" for role, name in found.items() if name and role not in given]
    notes = [f"Guessed the columns: {', '.join(guesses)}."] if guesses else []
    if y is None:
        notes.append(
            Note(f"Read a transect along {quoted(x)}, with y = 0; for a map, give ", Option("y"), " too.")
        )
    elif in_degrees(table, y, x) and not in_degrees(table, x, y):
        x, y = y, x
        notes.append(f"Took the longitude {quoted(x)} as x and the latitude {quoted(y)} as y.")
    if value is None and not layout:
        rest = [name for name in table.names if name not in names]
        unused = Note(f" To take values from {names_of(rest)}, choose the column with ", Option("value"), ".")
        notes.append(
            Note("Found no column of values, so the file was read as a layout.", unused if rest else "")
        )
    return ChosenColumns(x, y, value), notes


def _require_readable_coordinates(table: Table) -> None:
    """Refuse with its own fault a column that is named as a coordinate, but holds too few numbers."""
    for pair in coordinate_pairs(table.names)[:1]:
        for column in (table.columns[pair.x], table.columns[pair.y]):
            if column.problem and not column.numeric:
                raise InputError(column.problem)


def _unguessed_value(table: Table, x: str, y: str | None, taken: Sequence[str]) -> str | None:
    """None for a layout. An unreadable column of values is chosen, to say what is wrong with it."""
    candidates = [name for name in value_candidates(table, x, y) if name not in taken]
    if len(candidates) > 1:
        raise which_value("The value column cannot be guessed", candidates)
    unreadable = [column for column in table.columns if column.problem and column.name not in (x, y, *taken)]
    measured = [c.name for c in unreadable if not is_label(c.name) and all(map(_has_unit, c.cells[:3]))]
    return next(iter(candidates or evident_values([column.name for column in unreadable]) or measured), None)


def _has_unit(cell: str) -> bool:
    """Whether the cell may be a measurement written with its unit, as 3 ppm or 12%."""
    return is_missing(cell) or re.fullmatch(r"-?[0-9.,]+( ?[%°].?| [^\d\s]{1,6})?", cell) is not None


def complete(
    table: Table, given: ChosenColumns, taken: Sequence[str] = (), degrees: bool | None = None
) -> ChosenColumns:
    """Return the columns with a guess, or None, for each not given. Those `taken` are not the value."""
    x, y = given.x, given.y
    if x is None or y is None:
        for pair in coordinate_guesses(table, degrees):
            if given.value in pair:
                continue
            if x is None and y is None:
                x, y = pair
            elif x in pair or y in pair:
                other = pair[1] if pair[0] in (x, y) else pair[0]
                x, y = x or other, y or other
            else:
                continue
            break
    value = given.value
    if value is None:
        candidates = [name for name in value_candidates(table, x, y) if name not in taken]
        best = candidates if x and y and len(candidates) == 1 else evident_values(candidates)
        value = best[0] if len(best) == 1 else None
    return ChosenColumns(x, y, value)


def coordinate_guesses(table: Table, degrees: bool | None = None) -> list[tuple[str, str]]:
    """Return the pairs that may be x and y, the likeliest first. `degrees` is the kind expected."""
    if table.geometry is not None:
        return [(X, Y)] if X in table.names else []
    names = table.numeric
    lettered = [[c.name for c in table.columns if c.axis == axis] for axis in ("longitude", "latitude")]
    if list(map(len, lettered)) == [1, 1] and len(coordinate_pairs(names)) < 2:
        return [(lettered[0][0], lettered[1][0])]
    if any(column.named for column in table.columns):
        pairs = coordinate_pairs(names)
        ranks = [pair.rank for pair in pairs]
        found = [(names[x], names[y]) for rank, x, y in pairs if ranks.count(rank) == 1]
        return found if degrees is None else sorted(found, key=lambda pair: are_degrees(*pair) != degrees)
    if len(names) == 4 and _counts_rows(table.column(names[0])):
        names = names[1:]
    return [(names[0], names[1])] if len(names) in (2, 3) else []


def value_candidates(table: Table, x: str | None, y: str | None) -> list[str]:
    """Return the numeric columns that are not coordinates, labels, row numbers, weights, errors or flags."""
    names = [name for name in table.numeric if table.geometry is None or name not in (X, Y, Z)]
    taken = {x, y} | {names[i] for rank, *pair in coordinate_pairs(names) if rank < SURE_RANKS for i in pair}
    first = table.columns[0]
    if not first.named and (_counts_rows(first) or any(column.named for column in table.columns)):
        taken.add(first.name)
    candidates = [name for name in names if name not in taken and not is_label(name)]
    measured = [
        name
        for name in candidates
        if not is_weight(name) and (evident_values([name]) or not _counts_rows(table.column(name)))
    ]
    if len(measured) > 1:
        aids = [name for name in measured if _is_no_measurement(table.column(name))]
        measured = [name for name in measured if name not in aids] or measured
    measured = measured or [name for name in candidates if name != first.name and not is_weight(name)]
    return measured or ([Z] if table.geometry is not None and Z in table.names else [])


def _is_no_measurement(column: Column) -> bool:
    """Whether the column holds errors or flags, or is constant, as one is that rows were selected by."""
    return (
        is_error_size(column.name)
        or is_flag_column(column)
        or bool((column.numbers == column.numbers[0]).all())
    )


def _counts_rows(column: Column) -> bool:
    numbers = column.numbers
    return numbers[0] in (0, 1) and np.array_equal(numbers, numbers[0] + np.arange(len(numbers)))


def matching_names(table: Table, wanted: str) -> list[str]:
    """Return the columns called `wanted`: exactly, or but for case and spacing, or by their first words."""
    if wanted in table.names:
        return [wanted]
    key = folded(wanted)
    same = [name for name in table.names if folded(name) == key]
    start = re.compile(re.escape(key) + r"(?![^\W_])")
    return same or [name for name in table.names if key and start.match(folded(name))]


def find_column(table: Table, wanted: str, option: str) -> str:
    """Return the one column that `wanted` names. `option` is the keyword that a refusal blames."""
    matches = matching_names(table, wanted)
    if len(matches) == 1:
        return matches[0]
    fault = f"{quoted(wanted)} fits several columns" if matches else f"There is no column {quoted(wanted)}"
    choices = names_of(matches or table.names)
    raise InputError(f"{fault}; give ", Option(option), f" one of {choices}.", code="no_such_column")


def in_degrees(table: Table, x: str, y: str) -> bool:
    """Whether the names, or the way in which the cells are written, make these a longitude and a latitude."""
    axes = table.column(x).axis, table.column(y).axis
    if axes[0] in ("longitude", "angle") and axes[1] in ("latitude", "angle") and not are_degrees(y, x):
        return True
    return are_degrees(x, y)


def folded(name: str) -> str:
    """Return a name without its differences of case, spacing or width of letters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
