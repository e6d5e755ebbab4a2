"""A user's file, as it arrived."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from explorer.limits import MAX_FILE_BYTES
from kernels.base import InputError

COMPANIONS = (".dbf", ".shx", ".prj", ".cpg")
"""The files that make a shapefile with the .shp."""


@dataclass(frozen=True)
class DataFile:
    name: str
    content: bytes
    companions: tuple["DataFile", ...] = ()

    @property
    def ending(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def stem(self) -> str:
        return self.name[: len(self.name) - len(self.ending)].lower()


def from_path(name: str) -> DataFile:
    """A file, or standard input for -. Any part of a shapefile brings the other parts beside it."""
    file = DataFile(Path(name).name, read_bytes(name))
    if file.ending not in (".shp", *COMPANIONS):
        return file
    parts = []
    for ending in (".shp", *COMPANIONS):
        spellings = (Path(name).with_suffix(spelled) for spelled in (ending, ending.upper()))
        if path := next(filter(Path.is_file, spellings), None):
            parts.append(DataFile(path.name, read_bytes(str(path))))
    return next(iter(grouped(parts)), file)


def read_bytes(name: str) -> bytes:
    """A file or standard input, up to just past the size that every reader refuses."""
    try:
        if name == "-":
            return sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        with open(name, "rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name!r}: {error.strerror}.") from None


def grouped(files: Sequence[DataFile]) -> list[DataFile]:
    """Files that came together, with the parts of each shapefile gathered under its .shp."""
    shapefiles = {file.stem for file in files if file.ending == ".shp"}
    beside = (*COMPANIONS, ".qix", ".sbn", ".sbx", ".qpj", ".qmd")
    return [
        replace(file, companions=tuple(f for f in files if f.stem == file.stem and f.ending in COMPANIONS))
        if file.ending == ".shp"
        else file
        for file in files
        if not (file.stem in shapefiles and file.ending in beside)
        and not file.name.lower().endswith(".shp.xml")
    ]
