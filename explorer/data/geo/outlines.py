"""The outline of an area: from a GIS file, or from a table of corners."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.data import suspicions
from explorer.data.geo.frame import Frame
from explorer.data.geo.polygons import MANY_CORNERS, cut_up, enclosed, polygons_of, rings_of, united
from explorer.data.phrases import about, counted
from explorer.data.places import FilePoints, concerning, sites_in
from explorer.data.suspicions import refuse_suspicious
from explorer.data.tables.reading import Reader
from explorer.data.tables.table import Table
from explorer.limits import MAX_REGION_CORNERS
from explorer.scenario.design import Parts
from kernels.base import Array, InputError

_UNBENT = 1e-6  # of the way round: cuts that stay this straight are joined again


@dataclass(frozen=True, eq=False)
class Outline:
    """An area, as a shapely `shape` in the user's coordinates, with longitudes that do not jump."""

    shape: Any
    frame: Frame
    notes: tuple[str, ...]

    @property
    def box(self) -> Array:
        """The south-west and north-east corners."""
        return np.reshape(self.shape.bounds, (2, 2))

    def covers(self, points: Array) -> Array:
        """Return which of these points, in the user's coordinates, are inside or on an edge."""
        import shapely

        x, y = points.T
        if self.frame.projection:
            x = x - 360 * np.round((x - self.box[:, 0].mean()) / 360)
        inside, unsure = np.zeros(len(x), dtype=bool), np.ones(len(x), dtype=bool)
        if shapely.get_num_coordinates(self.shape) > MANY_CORNERS:
            inside, unsure = _inside_by_rows(self.shape, x, y)
        shapely.prepare(self.shape)
        inside[unsure] = shapely.intersects_xy(self.shape, x[unsure], y[unsure])
        return inside

    def in_scene(self) -> tuple[Parts, tuple[str, ...]]:
        """Return each part's outline and holes in the plane, simplified to fit a scenario, and notes."""
        import shapely

        shape = self.shape
        if (projection := self.frame.projection) is not None:
            shape = shapely.transform(cut_up(shape), lambda p: projection.forward(self.frame.wrapped(p)))
            shape = shape.simplify(_UNBENT * shape.envelope.length)
        size, simple, notes = np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max(), shape, self.notes
        for tolerance in size * np.geomspace(1e-6, 1e-2, 5):
            if shapely.get_num_coordinates(simple) <= MAX_REGION_CORNERS:
                parts = ((part.exterior, *part.interiors) for part in shapely.get_parts(simple))
                return tuple(tuple(tuple(ring.coords[:-1]) for ring in part) for part in parts), notes
            simple = shape.simplify(tolerance)
            notes = (*self.notes, f"The outline was simplified, moving it by up to {tolerance:.2g}.")
        raise InputError(f"The outline has too many parts for the limit of {MAX_REGION_CORNERS:,} corners.")


def _inside_by_rows(shape: Any, x: Array, y: Array) -> tuple[Array, Array]:
    """Return which points are inside, and which are left undecided: those on an edge or in no row of a grid.

    Shapely counts the crossings anew for each point, and a jagged outline has thousands in each row.
    """
    import shapely

    corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shape)), return_index=True)
    is_edge = ring[:-1] == ring[1:]
    (x0, y0), (x1, y1) = corners[:-1][is_edge].T, corners[1:][is_edge].T
    inside, unsure = np.zeros(len(x), dtype=bool), np.ones(len(x), dtype=bool)
    order, slack = np.argsort(y), 1e-12 * np.abs(corners).max()
    for row in np.split(order, np.flatnonzero(np.diff(y[order])) + 1):
        if len(row) < 20 or (y0 == (level := y[row[0]])).any():
            continue
        cut = np.flatnonzero((y0 > level) != (y1 > level))
        crossings = np.sort(x0[cut] + (level - y0[cut]) / (y1[cut] - y0[cut]) * (x1[cut] - x0[cut]))
        before, after = np.searchsorted(crossings, [x[row] - slack, x[row] + slack])
        inside[row], unsure[row] = before % 2 == 1, before != after
    return inside, unsure


def table_of_polygons(source: Any, reader: Reader | None, subject: str) -> Table:
    """Read whatever `Reader.table` takes, preferring a layer of polygons. `subject` names it in messages."""
    with concerning(subject):
        return (reader or Reader()).table(source, polygons=True)


def corners_in(table: Table, frame: Frame, subject: str, noun: str) -> FilePoints | None:
    """Return a plain table's rows as corners, or None if it has features. `noun` is what they are to make."""
    if frame.transect:
        raise InputError(f"A transect has one coordinate, so it cannot have {noun}.")
    return None if table.geometry else sites_in(table, frame, subject=subject)


def features_in(
    table: Table, frame: Frame, subject: str, as_mask: bool = False
) -> tuple[Array, Array, tuple[str, ...]]:
    """Check a layer, and return what `polygons_of` does, with all notes under the name `subject`."""
    refuse_suspicious(suspicions.OF_A_FILE, table, table.as_is)
    shapes, owners, notes = polygons_of(table, frame, as_mask)
    return shapes, owners, about(subject, [*table.notes, *notes])


def read_outline(
    source: Any, frame: Frame, reader: Reader | None = None, subject: str = "Outline"
) -> Outline:
    return outline_in(table_of_polygons(source, reader, subject), frame, subject)


def outline_in(table: Table, frame: Frame, subject: str = "Outline") -> Outline:
    """Return the union of a table's polygons, or the area that its rows enclose as corners."""
    import shapely

    corners = corners_in(table, frame, subject, "an outline")
    with concerning(subject):
        if corners is None:
            shapes, _, notes = features_in(table, frame, subject, as_mask=True)
        else:
            shapes = enclosed(rings_of(table, corners.rows, frame.unwrapped(corners.written)), as_mask=True)
            notes = corners.notes[1:]
        parts = united(shapes)
        if len(parts) == 0:
            raise InputError("The polygon has no area.")
    holes = int(shapely.get_num_interior_rings(parts).sum())
    found = f"Read {counted(len(parts), 'polygon')}" + (f" with {counted(holes, 'hole')}." if holes else ".")
    return Outline(shapely.multipolygons(parts), frame, (*about(subject, [found]), *notes))
