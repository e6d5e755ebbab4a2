"""Shapely polygons in the user's coordinates, from a layer's features or from a table of corners."""

from functools import reduce
from typing import Any

import numpy as np

from explorer.data.geo.frame import Frame
from explorer.data.phrases import left_out
from explorer.data.places import in_users_system
from explorer.data.tables.names import is_ring_number
from explorer.data.tables.table import Table
from explorer.limits import MAX_CORNERS
from kernels.base import Array, InputError

_MOST_RINGS = 2000  # in a table of corners
# Seeking crossings takes a time that can grow with the square of the corners. A lone polygon with more than
# this is not searched, since the even-odd rule gives it the same inside whether or not it is repaired.
MANY_CORNERS = 5000
_EDGES_ACROSS = 100  # a straight edge bends in another system, so it is cut up first


def united(shapes: Any) -> Array:
    """Return the separate polygons that the shapes make together."""
    import shapely

    whole = shapes if np.size(shapes) == 1 else shapely.union_all(shapes)
    parts = shapely.get_parts(shapely.get_parts(whole))
    return parts[shapely.area(parts) > 0]


def cut_up(shape: Any) -> Any:
    """Return the shapes with corners along their edges, so that these can bend in another system."""
    import shapely

    size = np.ptp(np.reshape(shapely.total_bounds(shape), (2, 2)), axis=0).max()
    return shapely.segmentize(
        shape, max(size / _EDGES_ACROSS, shapely.length(shape).sum() / MAX_CORNERS, 1e-12)
    )


def polygons_of(table: Table, frame: Frame, as_mask: bool = False) -> tuple[Array, Array, list[str]]:
    """Return each polygon in the user's coordinates, the row that it belongs to, and notes.

    A closed line counts as a polygon. `as_mask` says that only what is inside it matters.
    """
    import shapely

    assert table.geometry is not None
    shapes = table.geometry.shapes
    if shapely.get_num_coordinates(shapes).sum() > MAX_CORNERS:
        raise InputError(f"The file has more than the limit of {MAX_CORNERS:,} corners; simplify it.")
    if not (np.abs(shapely.get_coordinates(shapes)) < 1e15).all():
        raise InputError("A corner's coordinates are not finite numbers.")
    shapes, is_line = shapes.copy(), shapely.get_dimensions(shapes) == 1
    shapes[is_line] = shapely.build_area(shapes[is_line])
    has_area = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)
    if not has_area.any():
        raise InputError("The file holds no polygon, only points or open lines.")
    shapes[~has_area] = None
    parts, owners = shapely.get_parts(shapely.force_2d(shapes), return_index=True)
    is_polygon = (shapely.get_type_id(parts) == 3) & (shapely.area(shapely.envelope(parts)) > 0)
    parts, owners = parts[is_polygon], owners[is_polygon]
    # Rings are cut up and not polygons, of which shapely would drop any lobe that crosses over.
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    if len(parts) and table.geometry.crs and table.geometry.crs != (frame.system or table.geometry.crs):
        rings = cut_up(rings)
    corners, notes = in_users_system(shapely.get_coordinates(rings), table, (), frame)
    rings = shapely.set_coordinates(rings.copy(), corners)
    if frame.projection and len(parts) and np.ptp(corners[:, 0]) > 180:
        rings = np.array([_beside_samples(ring, frame.projection.longitude) for ring in rings])
    parts = shapely.polygons(rings, indices=part_of_ring) if len(parts) else parts
    notes += left_out(table.lines[~has_area].tolist(), "without a polygon", table.row_noun)
    is_long = as_mask and len(parts) == 1 and len(corners) > MANY_CORNERS and parts[0].area > 0
    if not is_long and (crossing := ~shapely.is_valid(parts)).any():
        notes.append("A polygon crosses itself, and was repaired.")
        parts[crossing] = shapely.make_valid(parts[crossing])
    return parts, owners, notes


def _beside_samples(ring: Any, centre: float) -> Any:
    """Return a ring in degrees with longitudes that do not jump, near the samples' `centre` longitude.

    An edge of over 180° is a jump across the date line, unless only the ring as it is written reaches the
    samples. A ring that goes round a pole is closed through that pole.
    """
    import shapely

    written, y = shapely.get_coordinates(ring).T

    def moved(x: Array) -> Array:
        return x - 360 * np.round(((x.min() + x.max()) / 2 - centre) / 360)

    def reaches(x: Array) -> bool:
        return bool(x.min() <= centre <= x.max())

    x = moved(written if np.ptp(written) > 359.999 else np.unwrap(written, period=360))
    turn = x[-1] - x[0]
    if abs(turn) > 180 and len(x) > 8 and np.abs(np.diff(x)).max() < 120:
        pole = np.copysign(90, y.mean())
        x, y = np.r_[x[:-1] - turn, x[:-1], x + turn], np.r_[y[:-1], y[:-1], y]
        cap = shapely.make_valid(shapely.polygons(np.c_[np.r_[x, x[-1], x[0]], np.r_[y, pole, pole]]))
        once_round = shapely.get_parts(cap & shapely.box(centre - 180, -90, centre + 180, 90))
        return once_round[shapely.area(once_round).argmax()].exterior
    if abs(turn) > 180 or (reaches(moved(written)) and not reaches(x)):
        x = moved(written)
    return shapely.linearrings(x, y)


def rings_of(table: Table, rows: Array, corners: Array) -> list[Array]:
    """Cut corners into rings. One ends at its first corner, or where a column such as `part` changes."""
    numbering = [column.cells for column in table.columns if is_ring_number(column.name)]
    keys = [tuple(cells[row] for cells in numbering) for row in rows.tolist()]
    points, rings, start = corners.tolist(), [], 0
    for i, point in enumerate(points):
        if i + 1 == len(points) or keys[i + 1] != keys[i] or (i > start + 2 and point == points[start]):
            rings.append(corners[start : i + 1])
            start = i + 1
    if min(map(len, rings)) < 3:
        raise InputError("A polygon needs at least three corners.")
    if len(rings) > _MOST_RINGS:
        raise InputError(f"The table has over {_MOST_RINGS:,} rings; save the outline as a GIS file.")
    return rings


def enclosed(rings: list[Array], as_mask: bool = False) -> Any:
    """Return the area inside the rings, where a ring inside another is a hole."""
    import shapely

    def joined(area: Any, ring: Any) -> Any:
        return area.difference(ring) if area.covers(ring) else area.union(ring)

    drawn = np.array([shapely.Polygon(ring) for ring in rings])
    is_long = as_mask and len(rings) == 1 and len(rings[0]) > MANY_CORNERS
    if is_long and shapely.linestrings(rings[0][: MANY_CORNERS // 2]).is_simple:  # so they are in order
        return drawn[0]
    crossing = ~shapely.is_valid(drawn)
    for ring in drawn[crossing]:
        # One that only touches itself is short, or keeps its area when it is repaired.
        tangled = ring.length > 100 * ring.convex_hull.length
        if tangled or not np.isclose(shapely.make_valid(ring).area, ring.area, rtol=0.01, atol=0):
            raise InputError("The edges cross; list the corners in order around the polygon.")
    drawn[crossing] = shapely.make_valid(drawn[crossing])
    return reduce(joined, sorted(drawn, key=lambda ring: -ring.area))
