"""Polygons that stay apart, such as fields: from a GIS file, or from a table of corners."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from explorer.data.geo.features import X, Y, Z
from explorer.data.geo.frame import Frame
from explorer.data.geo.outlines import Outline, corners_in, features_in, table_of_polygons
from explorer.data.geo.polygons import enclosed, rings_of, united
from explorer.data.phrases import about, counted, left_out
from explorer.data.places import FilePoints, concerning, passed_on
from explorer.data.tables.names import is_ring_number
from explorer.data.tables.reading import Reader
from explorer.data.tables.table import Column, Table
from kernels.base import Array, InputError


@dataclass(frozen=True, eq=False)
class Zones:
    """Polygons that stay apart, such as fields: an outline for each, and its own `columns` as typed.

    `rows` index the rows of the table that have a polygon.
    """

    outlines: tuple[Outline, ...]
    rows: Array
    columns: dict[str, Array]
    notes: tuple[str, ...]


def read_zones(source: Any, frame: Frame, reader: Reader | None = None, subject: str = "Zones") -> Zones:
    return zones_in(table_of_polygons(source, reader, subject), frame, subject)


def zones_in(table: Table, frame: Frame, subject: str = "Zones") -> Zones:
    """Return a zone for each feature. In a table of corners, the columns beside them tell the zones apart."""
    import shapely

    corners = corners_in(table, frame, subject, "zones")
    with concerning(subject):
        if corners is None:
            shapes, owners, notes = features_in(table, frame, subject)
            columns = [column for column in table.columns if column.name not in (X, Y, Z)]
            groups = np.split(shapes, np.flatnonzero(np.diff(owners)) + 1) if len(owners) else []
            zones = dict(zip(np.unique(owners).tolist(), groups, strict=True))
        else:
            columns, zones = _zones_of_corners(corners)
            notes = corners.notes[1:]
        parts = {row: found for row, shapes in zones.items() if len(found := united(shapes))}
        if not parts:
            raise InputError("No polygon has any area.")
    flat = left_out(
        table.lines[[row for row in zones if row not in parts]].tolist(), "without area", table.row_noun
    )
    rows = np.array(list(parts))
    return Zones(
        tuple(Outline(shapely.multipolygons(found), frame, ()) for found in parts.values()),
        rows,
        {column.name: passed_on(column)[rows] for column in columns},
        (*about(subject, [f"Read {counted(len(rows), 'zone')}.", *flat]), *notes),
    )


def _zones_of_corners(corners: FilePoints) -> tuple[list[Column], dict[int, Any]]:
    """Return the columns that name the zones, and each zone's shape under its first row."""
    table, rows, points = corners.table, corners.rows, corners.frame.unwrapped(corners.written)

    def names_zones(column: Column) -> bool:
        runs = [len(list(run)) for _, run in groupby(column.cells[row] for row in rows.tolist())]
        return column.name not in corners.axes and min(runs) >= 3

    columns = list(filter(names_zones, table.columns))
    naming = [column for column in columns if not is_ring_number(column.name)] or columns
    members = defaultdict(list)
    for position, row in enumerate(rows.tolist()):
        members[tuple(column.cells[row] for column in naming)].append(position)
    return naming, {
        int(rows[at[0]]): enclosed(rings_of(table, rows[at], points[at])) for at in members.values()
    }
