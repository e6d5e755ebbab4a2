"""From a table to the samples, values and targets that kriging takes."""

import re
from dataclasses import dataclass

import numpy as np

from explorer.data.cells import is_missing
from explorer.data.codes import without_codes
from explorer.data.columns import (
    Columns,
    complete,
    coordinate_guesses,
    find_column,
    matching_names,
    value_candidates,
)
from explorer.data.names import are_degrees, are_projected, evident_values, is_label
from explorer.data.phrases import counted, left_out, listed, names_of, on_lines, quoted
from explorer.data.projection import Projection, on_globe
from explorer.data.table import Table
from explorer.limits import MAX_SAMPLES
from kernels.base import Array, InputError

MIN_SAMPLES = 3


@dataclass(frozen=True, eq=False)
class Measurements:
    """`samples` are in km if there is a projection. `values` keep their units, or are None for a layout."""

    samples: Array
    values: Array | None
    columns: Columns
    projection: Projection | None
    notes: tuple[str, ...]


def measurements(
    table: Table,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
    *,
    log: bool = False,
    layout: bool = False,
) -> Measurements:
    """The usable rows of the chosen columns, guessing those that are None.

    `log` checks that the values are positive and does not transform them.
    """
    names, notes = _choose(table, x, y, None if layout else value, layout)
    numbers, lines, dropped = _usable_rows(table, names)
    notes += [*table.notes, *dropped]
    samples, values = numbers[:, :2].copy(), numbers[:, 2].copy() if len(names) == 3 else None
    _check_samples(samples, 2 if values is None else MIN_SAMPLES, dropped)
    if values is not None:
        _check_values(values, lines, names[2], log)
    notes += _repeated_sites(samples)

    projection = None
    if are_degrees(*names[:2]) and on_globe(samples).any():
        _check_degrees(samples, lines)
        projection = Projection.around(samples)
        samples = projection.forward(samples)
        notes += projection.notes(samples)
    elif are_degrees(*names[:2]):
        if on_globe(samples[:, ::-1]).all():
            raise InputError(
                f"The latitudes in {quoted(names[1])} lie outside -90 to 90; "
                "if longitude and latitude are swapped, swap their names in the header."
            )
        notes.append("The coordinates are named as degrees but are too large, so they were not projected.")
    return Measurements(samples, values, Columns(*names), projection, tuple(notes))


def target_points(
    table: Table, like: Columns, projection: Projection | None
) -> tuple[Array, tuple[str, ...]]:
    """The targets in the user's coordinates, and notes. `like` and `projection` are those of the data."""
    x, y = _target_columns(table, like, degrees=projection is not None)
    points, lines, dropped = _usable_rows(table, [x, y])
    if len(points) == 0:
        raise InputError(f"No target has both {quoted(x)} and {quoted(y)}; fill in their coordinates.")
    if projection is None and are_degrees(x, y) and on_globe(points).all():
        raise InputError(
            f"The targets are in degrees ({names_of([x, y])}) but the data are not; "
            "give both in the same coordinates, under the same column names."
        )
    if projection is not None:
        if are_projected(x, y) or not on_globe(points).any():
            raise InputError(
                f"The data are in degrees but the targets ({names_of([x, y])}) are not; "
                "give the targets as longitude and latitude."
            )
        _check_degrees(points, lines)
    notes = [
        f"Read {counted(len(points), 'point')} from {quoted(x)} and {quoted(y)}.",
        *table.notes,
        *dropped,
    ]
    return points, tuple(f"Targets: {note[0].lower()}{note[1:]}" for note in notes)


def _choose(
    table: Table, x: str | None, y: str | None, value: str | None, layout: bool
) -> tuple[list[str], list[str]]:
    """The names of x, y and, unless the table is a layout, the value; and notes on the choice."""
    wanted = {"x": x, "y": y, "value": value}
    given = {role: find_column(table, name, f"--{role}") for role, name in wanted.items() if name}
    chosen = complete(table, Columns(**given))
    if chosen.x is None or chosen.y is None:
        raise InputError(
            "The coordinate columns cannot be guessed; "
            f"choose them with --x and --y, and the values with --value, from {names_of(table.names)}."
        )
    names = [chosen.x, chosen.y]
    if not layout and (value := chosen.value or _unguessed_value(table, chosen.x, chosen.y)):
        names.append(value)
    if len(set(names)) < len(names):
        raise InputError(f"A column is used twice ({names_of(names)}); give --x, --y and --value one each.")

    guesses = [
        f"{role} = {quoted(name)}" for role, name in zip(wanted, names, strict=False) if role not in given
    ]
    notes = [f"Guessed the columns: {', '.join(guesses)}."] if guesses else []
    if are_degrees(chosen.y, chosen.x) and not are_degrees(chosen.x, chosen.y):
        names[:2] = chosen.y, chosen.x
        notes.append(f"Took the longitude {quoted(chosen.y)} as x and the latitude {quoted(chosen.x)} as y.")
    if len(names) == 2 and not layout:
        rest = [name for name in table.names if name not in names]
        unused = f" To take values from {names_of(rest)}, choose the column with --value." if rest else ""
        notes.append(f"Found no column of values, so the file was read as a layout.{unused}")
    return names, notes


def _unguessed_value(table: Table, x: str, y: str) -> str | None:
    """None for a layout. An unreadable column of values is chosen, to say what is wrong with it."""
    if candidates := value_candidates(table, x, y):
        raise InputError(
            f"The value column cannot be guessed; choose it with --value from {names_of(candidates)}."
        )
    unreadable = [column for column in table.columns if column.problem and column.name not in (x, y)]
    measured = [c.name for c in unreadable if not is_label(c.name) and all(map(_has_unit, c.cells[:3]))]
    return next(iter(evident_values([column.name for column in unreadable]) or measured), None)


def _has_unit(cell: str) -> bool:
    """Whether the cell may be a measurement written with its unit, as 3 ppm or 12%."""
    return is_missing(cell) or re.fullmatch(r"-?[0-9.,]+( ?[%°].?| [^\d\s]{1,6})?", cell) is not None


def _target_columns(table: Table, like: Columns, *, degrees: bool) -> tuple[str, str]:
    if like.x and like.y and any(column.named for column in table.columns):
        xs, ys = matching_names(table, like.x), matching_names(table, like.y)
        if len(xs) == len(ys) == 1 and xs != ys:
            return xs[0], ys[0]
    pairs = sorted(coordinate_guesses(table), key=lambda pair: are_degrees(*pair) != degrees)
    if not pairs:
        raise InputError(
            f"The targets' coordinates cannot be guessed from {names_of(table.names)}; "
            "name two columns of numbers x and y, or as in the data."
        )
    return pairs[0]


def _usable_rows(table: Table, names: list[str]) -> tuple[Array, Array, list[str]]:
    """The rows that have a number in each named column, their lines, and notes on the other rows."""
    columns = [table.column(name) for name in names]
    notes, cleaned = [], []
    for position, column in enumerate(columns):
        if column.problem:
            raise InputError(column.problem)
        numbers, kept_codes = without_codes(column, table.lines, coordinate=position < 2)
        cleaned.append(numbers)
        notes += [*column.notes, *kept_codes]
    usable = np.ones(len(table), dtype=bool)
    for column, numbers in zip(columns, cleaned, strict=True):
        rows = np.flatnonzero(usable & np.isnan(numbers)).tolist()
        spellings = [
            quoted(c) if c else "an empty cell" for c in dict.fromkeys(column.cells[i] for i in rows)
        ]
        reason = f"where {quoted(column.name)} is missing, shown by {listed(spellings, 4)}"
        notes += left_out(table.lines[rows].tolist(), reason)
        usable[rows] = False
    return np.column_stack(cleaned)[usable], table.lines[usable], notes


def _check_samples(samples: Array, least: int, dropped: list[str]) -> None:
    if len(samples) > MAX_SAMPLES:
        raise InputError(
            f"The file has {len(samples):,} samples, more than the limit of {MAX_SAMPLES:,}; "
            "thin them or keep a smaller region."
        )
    if len(samples) < least:
        message = f"Too few rows: the file has {counted(len(samples), 'usable row')} and needs {least}."
        raise InputError(" ".join([message, *dropped]))
    if (samples == samples[0]).all():
        raise InputError("All the rows are at the same site; check the columns chosen with --x and --y.")


def _check_values(values: Array, lines: Array, name: str, log: bool) -> None:
    if (values == values[0]).all():
        raise InputError(
            f"The values in {quoted(name)} are constant (all {values[0]:g}), so there is nothing to fit; "
            "choose another column with --value."
        )
    if log and (values <= 0).any():
        raise InputError(
            f"--log needs positive values, but {quoted(name)} is zero or negative on "
            f"{on_lines(lines[values <= 0])}; correct those rows or leave out --log."
        )


def _check_degrees(points: Array, lines: Array) -> None:
    outside = np.flatnonzero(~on_globe(points))
    if len(outside):
        longitude, latitude = points[outside[0]]
        raise InputError(
            f"Line {lines[outside[0]]} has longitude {longitude:g} and latitude {latitude:g}, "
            "which is off the globe; give degrees, with latitudes from -90 to 90."
        )


def _repeated_sites(samples: Array) -> list[str]:
    counts = np.unique(samples, axis=0, return_counts=True)[1]
    shared = counts[counts > 1]
    if len(shared) == 0:
        return []
    return [
        f"{shared.sum():,} rows share {counted(len(shared), 'repeated site')} and are kept as replicates."
    ]
