"""A user's file, as it arrived."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from explorer.limits import MAX_FILE_BYTES
from kernels.base import InputError

COMPANIONS = (".dbf", ".shx", ".prj", ".cpg")
"""The files that make a shapefile with the .shp."""

DATABASE = b"SQLite format 3\0"
"""The first bytes of a GeoPackage."""

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
"""The first bytes of an .xls file."""
RECENT_EDITS = ".gpkg-wal"
"""The file in which a GIS keeps a GeoPackage's latest edits while it has it open."""


@dataclass(frozen=True)
class DataFile:
    """A file's name and bytes, with its `companions`: the other parts of a shapefile or a GeoPackage."""

    name: str
    content: bytes
    companions: tuple["DataFile", ...] = ()
    path: str | None = field(default=None, compare=False)

    @property
    def ending(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def stem(self) -> str:
        return self.name[: len(self.name) - len(self.ending)].lower()


def from_path(name: str) -> DataFile:
    """Read a file, or standard input for -, with the parts of a shapefile or a GeoPackage beside it."""
    file = DataFile(Path(name).name, read_bytes(name), path=name)
    if file.content.startswith(DATABASE):
        edits = read_bytes(f"{name}-wal") if Path(f"{name}-wal").is_file() else b""
        return replace(file, companions=(DataFile(f"{file.name}-wal", edits),))
    if file.ending not in (".shp", *COMPANIONS):
        return file
    parts = []
    for ending in (".shp", *COMPANIONS):
        spellings = (Path(name).with_suffix(spelled) for spelled in (ending, ending.upper()))
        if path := next(filter(Path.is_file, spellings), None):
            parts.append(DataFile(path.name, read_bytes(str(path))))
    return next(iter(grouped(parts)), file)


def read_bytes(name: str) -> bytes:
    """Read a file or standard input, up to just past the size that every reader refuses."""
    try:
        if name == "-":
            return sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        with open(name, "rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name!r}: {error.strerror}.") from None


def grouped(files: Sequence[DataFile]) -> list[DataFile]:
    """Return files that came together, with the parts of each shapefile or GeoPackage gathered under it."""
    needed = {".shp": COMPANIONS, ".gpkg": (RECENT_EDITS,)}
    idle = {".shp": (".qix", ".sbn", ".sbx", ".qpj", ".qmd"), ".gpkg": (".gpkg-shm",)}
    mains = [file for file in files if file.ending in needed]
    parts = {(main.stem, ending) for main in mains for ending in needed[main.ending] + idle[main.ending]}

    def gathered(main: DataFile) -> DataFile:
        found = (file for file in files if file.stem == main.stem and file.ending in needed[main.ending])
        return replace(main, companions=(*main.companions, *found))

    return [
        gathered(file) if file.ending in needed else file
        for file in files
        if (file.stem, file.ending) not in parts and not file.name.lower().endswith(".shp.xml")
    ]
