"""Files as users have them, made by the libraries that their programs use."""

import io
import zipfile
from pathlib import Path

import numpy as np

from explorer.data.exports import csv_text


def field(points, seed, range_=40.0, nugget=0.2):
    """A draw with an exponential covariance and a partial sill of 1."""
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    covariance = np.exp(-3 * distances / range_) + nugget * np.eye(len(points))
    return np.linalg.cholesky(covariance) @ np.random.default_rng(seed).standard_normal(len(points))


def write_csv(name, **columns):
    Path(name).write_text(csv_text(columns), encoding="utf-8")


def write_layer(name, shapes, crs=None, layer=None, **fields):
    import pyogrio
    import shapely

    kind = "Point" if shapely.get_type_id(shapes[0]) == 0 else "MultiPolygon"
    values = [np.asarray(column) for column in fields.values()]
    wkb = shapely.to_wkb(shapes)
    pyogrio.raw.write(str(name), wkb, values, list(fields), geometry_type=kind, crs=crs, layer=layer)


def zipped(files, compression=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()
