"""Tables from Python's own objects. Neither pandas nor geopandas is imported: the caller has done that."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.data.geo.features import LayerGeometry, X, Y, Z, cells_of
from explorer.data.geo.systems import canonical
from explorer.data.tables.names import coordinate_pairs
from explorer.data.tables.size import check_size
from explorer.data.tables.table import CellRules, Table
from explorer.data.tables.tabulating import from_columns, unique_names
from kernels.base import InputError


def from_object(source: Any, rules: CellRules, with_crs: bool) -> Table:
    """Read a DataFrame, a GeoDataFrame, a GeoSeries, shapely shapes or an array with a row for each point.

    The table's `lines` count the rows from 1, whatever the index. The cells follow a file's rules, so
    "NA" and -9999 are missing here too.
    """
    geometry, fields = None, []
    if (shapes := _shapes(source)) is not None:
        geometry = LayerGeometry(shapes).single_points()[0]
    elif hasattr(source, "iloc"):
        table = source.to_frame() if source.ndim == 1 else source
        check_size(*table.shape, spare_rows=0)
        if _has_geometry(table):
            crs = canonical(table.crs.to_wkt()) if with_crs and table.crs else None
            geometry = LayerGeometry(np.asarray(table.geometry.array, dtype=object), crs)
        fields = [(name, _cells(column)) for name, column in _named_columns(table)]
    else:
        fields = [("", cells_of(column)) for column in _array(source).T]
    rows = len(geometry.shapes) if geometry else len(fields[0][1]) if fields else 0
    if rows == 0:
        raise InputError("The table has no rows.", code="empty")
    return from_columns(fields, geometry, np.arange(1, rows + 1), replace(rules, row_noun="row"))


def _shapes(source: Any) -> np.ndarray | None:
    """Return one shapely shape, or a list or an array of them, as an array. Anything else gives None."""
    if hasattr(source, "iloc"):
        return None
    several = source if isinstance(source, list | tuple) or getattr(source, "ndim", 0) == 1 else [source]
    are_shapes = len(several) > 0 and all(hasattr(one, "geom_type") for one in several)
    return np.array(several, dtype=object) if are_shapes else None


def _has_geometry(frame: Any) -> bool:
    return getattr(frame, "active_geometry_name", None) is not None


def with_coordinates_from_index(frame: Any) -> Any:
    """Return the frame with its index as columns if that has the only coordinates, as `groupby` leaves it."""
    levels, columns = (list(map(str, names)) for names in (frame.index.names, frame.columns))
    if coordinate_pairs(levels) and not coordinate_pairs(columns) and not _has_geometry(frame):
        return frame.reset_index(allow_duplicates=True)
    return frame


def _named_columns(frame: Any) -> list[tuple[str, Any]]:
    """Return each column but the geometry, with its name. Columns that are only numbered have none."""
    frame = with_coordinates_from_index(frame)
    unnamed = list(frame.columns) == list(range(frame.shape[1]))

    def text(name: Any) -> str:
        return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)

    return [
        ("" if unnamed else text(name), column)
        for name, column in frame.items()
        if not (_has_geometry(frame) and name == frame.active_geometry_name)
    ]


def columns_by_name(frame: Any) -> dict[str, Any]:
    """Return a frame's own columns, under the names that they have in its table."""
    named = _named_columns(frame)
    names = unique_names([name for name, _ in named], (X, Y, Z) if _has_geometry(frame) else ())
    return {name: column for name, (_, column) in zip(names, named, strict=True)}


def _cells(column: Any) -> Sequence[str]:
    if column.dtype == np.float32:
        return cells_of(column.to_numpy())
    values = column.to_numpy(dtype=object, copy=True)
    values[column.isna().to_numpy()] = None
    return cells_of([value.item() if isinstance(value, np.generic) else value for value in values])


def _array(source: Any) -> np.ndarray:
    array: np.ndarray | None
    try:
        array = np.ma.filled(np.ma.asarray(source, dtype=float), np.nan)
    except (TypeError, ValueError):
        array = None
    if array is None or array.ndim not in (1, 2):
        raise InputError(
            f"A {type(source).__name__} like this is not a table; give a DataFrame, a GeoDataFrame or an "
            "array of numbers with a row for each point.",
            code="not_a_table",
        )
    array = array[:, None] if array.ndim == 1 else array
    check_size(*array.shape, spare_rows=0)
    return array
