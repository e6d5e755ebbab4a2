"""Numbers as text that other programs read, and files written whole or not at all."""

import csv
import errno
import io
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from explorer.data.raster import Raster
from kernels import InputError
from kernels.base import Array


def _cell(value: Any) -> str:
    if isinstance(value, str):  # a spreadsheet would run text that starts like a formula
        text = re.sub(r"\r\n?", "\n", value)  # the writer would leave a lone \r unquoted, which ends the row
        return f"'{text}" if re.match(r"\t|\s*[=+@-]", text) else text
    return "" if value is None or value != value else f"{value:.15g}"


def csv_text(columns: Mapping[str, Iterable[Any]]) -> str:
    """One column a key. Short columns are padded with empty cells."""
    text = io.StringIO()
    lists = [column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values()]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip_longest(*lists))
    return text.getvalue()


def ascii_grid(raster: Raster, values: Array) -> str:
    """An ESRI ASCII grid, whose rows run from the north."""
    no_data = -9999.0 if np.nanmin(values, initial=0) > -9000 else -1e30
    header = {
        "ncols": raster.columns,
        "nrows": raster.rows,
        "xllcorner": raster.west,
        "yllcorner": raster.south,
        "cellsize": raster.cell,
        "NODATA_value": no_data,
    }
    rows = np.nan_to_num(values, nan=no_data).reshape(raster.rows, raster.columns)[::-1]
    lines = [f"{name} {value:.15g}" for name, value in header.items()]
    return "\n".join(lines + [" ".join(f"{value:.10g}" for value in row) for row in rows]) + "\n"


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    """A temporary name on the same disk as `path`."""
    try:
        if path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-") as folder:
            yield Path(folder, path.name)
    except OSError as error:
        raise InputError(f"Cannot write {str(path)!r}: {error.strerror}.") from None


def require_writable(path: Path) -> None:
    """For failing before long work and not after it."""
    with _draft(path):
        pass


def write_whole(path: Path, text: str) -> None:
    """Write beside the file and then rename, so that a failure leaves the old one whole."""
    with _draft(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
        os.replace(draft, path)
