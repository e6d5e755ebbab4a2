"""Results as pandas and xarray objects."""

from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from explorer.analysis.survey.results import Results
from explorer.data.geo.frame import Frame
from explorer.data.geo.systems import system
from explorer.data.tables.dataframes import columns_by_name
from kernels.base import Array

if TYPE_CHECKING:
    import xarray as xr


def with_axes(points: Any, frame: Frame) -> Any:
    """Return points for the reader. An array's columns are x and y, whatever the order of the data's."""
    if not isinstance(points, list | tuple | np.ndarray):
        return points
    if len(points) == 2 and all(isinstance(one, Real) for one in points) and not frame.transect:
        points = [points]  # a single point
    if frame.y_first and np.shape(points)[1:] == (2,):
        return pd.DataFrame(points, columns=[frame.x, frame.y])
    return points


def frame_like(
    source: Any, columns: Mapping[str, Array], rows: Array, passed_on: Collection[str], notes: Iterable[str]
) -> pd.DataFrame:
    """Return results for these rows of `source`, with its index and any geometry.

    The last of the `columns` are the source's own, which the reader calls `passed_on`. They have been
    through text, and so are taken from the source again with their types.
    """
    found = pd.DataFrame(columns, index=rows)
    if hasattr(source, "iloc"):
        own = (source.to_frame() if source.ndim == 1 else source).iloc[rows]
        found.index, typed = own.index, columns_by_name(own)
        for name, original in zip(reversed(list(columns)), reversed(list(passed_on)), strict=False):
            if original in typed:
                found[name] = typed[original].array
        if (geometry := getattr(own, "active_geometry_name", None)) is not None:
            found[geometry] = own[geometry].array
            found = type(own)(found, geometry=geometry)
    found.attrs["notes"] = tuple(dict.fromkeys(map(str, notes)))
    return found


def dataset_of(found: Results) -> "xr.Dataset":
    """Return results on a lattice, with a variable for each column of numbers, by the CF conventions."""
    import xarray as xr

    targets, raster = found.targets, found.targets.lattice
    assert raster is not None
    cells, shape = targets.cells(), (raster.rows, raster.columns)
    variables = {
        name: (("y", "x"), raster.filled(cells, band).reshape(shape)[::-1])
        for name, band in found.bands().items()
    }
    x = raster.west + raster.cell * (np.arange(raster.columns) + 0.5)
    y = raster.south + raster.cell_height * (np.arange(raster.rows) + 0.5)
    notes = "\n".join(dict.fromkeys((*targets.notes, *found.notes)))
    dataset = xr.Dataset(
        variables, {"y": ("y", y[::-1], {"axis": "Y"}), "x": ("x", x, {"axis": "X"})}, {"notes": notes}
    )
    if crs := targets.frame.system:
        corner = (raster.west, raster.cell, 0, raster.box[3], 0, -raster.cell_height)
        described = system(crs).to_cf() | {"GeoTransform": " ".join(map(repr, corner))}
        dataset.coords["spatial_ref"] = ((), 0, described)
        for name in variables:
            dataset[name].encoding["grid_mapping"] = "spatial_ref"
    return dataset
