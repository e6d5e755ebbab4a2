"""From a grid of cells, or a GIS layer, to a table of named columns."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from explorer.data.geo.features import Layer, LayerGeometry, X, Y, Z
from explorer.data.phrases import counted, left_out, on_lines
from explorer.data.tables.cells import CellGrid, CellRow, count_numbers, is_number
from explorer.data.tables.header import find_header
from explorer.data.tables.names import coordinate_pairs
from explorer.data.tables.rows import data_rows, line_up
from explorer.data.tables.size import check_size
from explorer.data.tables.table import CellReadings, CellRules, Column, Table, file_marks, read_column
from explorer.data.tables.wkt import geometry_of, is_wkt, restored
from explorer.limits import PREAMBLE_ROWS
from kernels.base import Array, InputError


def from_grid(
    grid: CellGrid,
    rules: CellRules,
    notes: list[str],
    narrow: bool = False,
    with_crs: bool = True,
    geometries: Sequence[str] = (),
) -> Table:
    """Return the table under the header of a grid. `geometries` are the WKT lifted out of its text."""
    top = grid.rows[:PREAMBLE_ROWS]
    spatial = bool(geometries) or (grid.separator is None and any(any(map(is_wkt, row.cells)) for row in top))
    is_datum = (lambda cell: is_wkt(cell) or is_number(cell)) if spatial else is_number
    if spatial or (narrow and all(count_numbers(row.cells) < 2 for row in top)):
        start = next(
            (i for i, row in enumerate(top) if any(map(is_wkt if spatial else is_number, row.cells))), 0
        )
        above = [row for row in top[:start] if not any(map(is_number, row.cells))]
        header, start = (above[-1], top.index(above[-1]) + 1) if above else (None, start)
    else:
        header, start = find_header(grid)
    notes = [*notes, *grid.notes, *_skipped(grid, header, start)]

    rows, dropped = data_rows(grid.rows[start:], header, is_datum)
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
    cells = [*zip_longest(*(row.cells for row in rows), fillvalue=""), *[("",) * len(rows)] * len(names)]
    fields: list[tuple[str, Sequence[str]]] = [
        (name, column) for name, column in zip(names, cells, strict=False) if name or any(column)
    ]
    if geometries:
        fields = [(name, [restored(cell, geometries) for cell in column]) for name, column in fields]
    holders = [
        i for i, (_, column) in enumerate(fields) if spatial and any(map(is_wkt, column[:PREAMBLE_ROWS]))
    ]
    if not holders:
        return _without_sums(Table(_columns(fields, lines, rules), lines, tuple(notes), None, rules))
    geometry = geometry_of(*fields.pop(holders[0]), lines, with_crs)
    return replace(from_columns(fields, geometry, lines, rules), notes=tuple(notes))


def from_layer(layer: Layer, rules: CellRules, notes: list[str]) -> Table:
    if len(layer.geometry.shapes) == 0:
        raise InputError("The layer has no features.")
    geometry, features = layer.geometry.single_points()
    check_size(len(features), len(layer.fields), spare_rows=0)
    fields = [(name, [cells[i] for i in features.tolist()]) for name, cells in layer.fields]
    table = from_columns(fields, geometry, features + 1, replace(rules, row_noun="feature"))
    return replace(table, notes=tuple(notes), may_be_stale=layer.may_be_stale)


def from_columns(
    fields: Sequence[tuple[str, Sequence[str]]],
    geometry: LayerGeometry | None,
    lines: Array,
    rules: CellRules,
) -> Table:
    """Return the named cells as a table, after the coordinates of a geometry of points."""
    coordinates = tuple(
        Column.of(name, numbers) for name, numbers in (geometry.coordinates() if geometry else {}).items()
    )
    columns = _columns(fields, lines, rules, taken=(X, Y, Z) if geometry else ())
    return Table(coordinates + columns, lines, (), geometry, rules)


def preferring_columns(table: Table) -> Table:
    """Return the table without its WKT if it has named coordinates, unless the WKT states its system."""
    if table.geometry is None or (table.geometry.crs and "points" in table.geometry.kinds):
        return table
    plain = replace(table, columns=tuple(c for c in table.columns if c.name not in (X, Y, Z)), geometry=None)
    return plain if coordinate_pairs(plain.numeric) else table


def _skipped(grid: CellGrid, header: CellRow | None, start: int) -> list[str]:
    skipped = [row.line for row in grid.rows[:start]] + [line for line, _ in grid.comments]
    skipped = sorted(line for line in skipped if header is None or line != header.line)
    notes = [f"Skipped {counted(len(skipped), 'line')} of titles or comments ({on_lines(skipped)})."]
    return (notes if skipped else []) + (
        [] if header else ["The file has no header, so its columns are numbered."]
    )


def _columns(
    fields: Sequence[tuple[str, Sequence[str]]], lines: Array, rules: CellRules, taken: Sequence[str] = ()
) -> tuple[Column, ...]:
    found = [CellReadings.of(cells) for _, cells in fields]
    marks = file_marks(found)
    names = unique_names([name for name, _ in fields], taken)
    return tuple(
        read_column(unique, bool(name), read, lines, rules, marks)
        for unique, (name, _), read in zip(names, fields, found, strict=True)
    )


def unique_names(names: list[str], taken: Sequence[str]) -> list[str]:
    """Return the names tidied, with a number for each that is empty, repeated or `taken`."""
    unique: list[str] = []
    for position, name in enumerate(names, 1):
        base = " ".join(unicodedata.normalize("NFC", name).split()) or f"column {position}"
        name, copy = base, 1
        while name in unique or name in taken:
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
    if not (are_sums and stands_out):
        return table
    columns = tuple(
        replace(c, cells=c.cells[:-1], numbers=c.numbers[:-1], absent=c.absent[:-1]) for c in table.columns
    )
    notes = left_out([table.lines[-1]], "holding the sums of the columns")
    return replace(table, columns=columns, lines=table.lines[:-1], notes=(*table.notes, *notes))
