"""Zip archives, unpacked in memory and within bounds. A member's name is never used as a path."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from explorer.data.files import COMPANIONS, RECENT_EDITS, DataFile, grouped
from explorer.data.phrases import names_of
from explorer.limits import MAX_ARCHIVE_FILES, MAX_UNPACKED_BYTES
from kernels.base import InputError

_GIS = (".shp", ".gpkg", ".geojson", ".kml")
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".json")
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}


def is_bounded(member: zipfile.ZipInfo) -> bool:
    """Whether the member has no password, and is stored or deflated. Python bounds only these methods."""
    return member.compress_type <= zipfile.ZIP_DEFLATED and not member.flag_bits & 1


@contextmanager
def opened_zip(content: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB; "
                    "save only the data that you need."
                )
            if not all(map(is_bounded, members)):
                raise InputError("The archive has a password or an unusual compression; unpack it first.")
            yield archive
    except InputError:
        raise
    except Exception as error:  # Damage surfaces as whatever zipfile or zlib raises.
        raise InputError("The file is a damaged workbook or zip archive; save it again.") from error


def member_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """No more than the size that the member declares."""
    with archive.open(member) as packed:
        return packed.read(member.file_size)


def is_workbook(content: bytes) -> bool:
    with opened_zip(content) as archive:
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def unpacked(content: bytes) -> list[DataFile]:
    """Return the GIS files in an archive, or else its tables."""
    with opened_zip(content) as archive:
        if len(archive.infolist()) > MAX_ARCHIVE_FILES:
            raise InputError(f"The archive has more than the limit of {MAX_ARCHIVE_FILES} files.")
        files = grouped(
            [
                DataFile(member.filename.replace("\\", "/"), member_bytes(archive, member))
                for member in archive.infolist()
                if member.filename.lower().endswith((*_GIS, *COMPANIONS, RECENT_EDITS, *_TABLES))
                and not member.filename.rpartition("/")[2].startswith("._")
            ]
        )
        found = [f for f in files if f.ending in _GIS] or [f for f in files if f.ending in _TABLES]
        if not found:
            raise InputError(
                f"The archive holds no shapefile, GeoPackage, GeoJSON, KML or text table, only "
                f"{names_of(archive.namelist()[:8]) or 'nothing'}; unpack it and choose the file of data."
            )
        return found
