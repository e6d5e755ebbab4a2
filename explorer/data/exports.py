"""Tables in forms that other programs read."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from explorer.data.geo.frame import Frame
from explorer.data.geo.writing import geojson_pieces, require_place_on_earth, waypoints
from explorer.data.tables.cells import is_number
from kernels.base import Array

GPS_ENDINGS = (".gpx", ".kml")
POINT_ENDINGS = (".csv", ".geojson", *GPS_ENDINGS)
_VALUES_A_PIECE = 200_000


def _cell(value: Any) -> str:
    if isinstance(value, str):  # a spreadsheet would run text that starts like a formula
        text = re.sub(r"\r\n?", "\n", value)  # the writer would leave a lone \r unquoted, which ends the row
        harmless = text == "-" or (text.startswith("-") and is_number(text))
        return f"'{text}" if re.match(r"\t|\s*[=+@-]", text) and not harmless else text
    return "" if value is None or value != value else f"{value:.15g}"


def _cells(column: Any) -> list[str]:
    if isinstance(column, np.ndarray) and column.dtype == float:  # twice as quick as one by one
        return ("%.15g," * len(column) % tuple(column.tolist())).replace("nan", "").split(",")[:-1]
    return list(map(_cell, column))


def csv_pieces(columns: Mapping[str, Iterable[Any]]) -> Iterator[bytes]:
    """Yield a CSV file with a column for each key, a few megabytes at a time. Short columns are padded."""
    whole = [column if isinstance(column, np.ndarray) else list(column) for column in columns.values()]
    rows = max(1, _VALUES_A_PIECE // max(1, len(whole)))
    yield _csv_lines([list(map(_cell, columns))])
    for start in range(0, max(map(len, whole), default=0), rows):
        yield _csv_lines(
            zip_longest(*(_cells(column[start : start + rows]) for column in whole), fillvalue="")
        )


def _csv_lines(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def csv_text(columns: Mapping[str, Iterable[Any]]) -> str:
    """Return the whole of `csv_pieces` as text.

    >>> csv_text({"site": ["=A1", "B"], "zinc": [1.5, None]})
    "site,zinc\\n'=A1,1.5\\nB,\\n"
    """
    return b"".join(csv_pieces(columns)).decode()


def check_points_file(ending: str, frame: Frame) -> None:
    """Refuse, before any long work, a form of `points_file` that these coordinates do not allow."""
    if ending in GPS_ENDINGS:
        require_place_on_earth(frame, ending)


def points_file(ending: str, points: Array, columns: Mapping[str, Iterable[Any]], frame: Frame) -> bytes:
    """Return points of the scene as a file with one of the `POINT_ENDINGS`.

    They are in the user's coordinates, or in degrees for a GPS. A column `id` stays in front of x and y.
    """
    x, y = frame.to_user(points).T
    table = {name: columns[name] for name in columns if name == "id"} | {"x": x, "y": y} | dict(columns)
    arrays = {name: _array(column) for name, column in table.items()}
    if ending in GPS_ENDINGS:
        return waypoints(ending, arrays, frame)
    return b"".join(geojson_pieces(arrays, frame) if ending == ".geojson" else csv_pieces(arrays))


def _array(column: Iterable[Any]) -> Array:
    cells = column if isinstance(column, np.ndarray) else list(column)
    array = np.asarray(cells)
    return array if array.dtype.kind in "fiu" else np.array(cells, dtype=object)
