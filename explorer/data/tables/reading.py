"""Read a user's file into a table, whatever its format."""

import gc
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from explorer.data.files import COMPANIONS, DATABASE, OLD_WORKBOOK, RECENT_EDITS, DataFile
from explorer.data.geo.geojson import read_geojson
from explorer.data.geo.geotiff_covariates import is_tiff
from explorer.data.geo.kml import is_kml, read_kml
from explorer.data.json_files import is_geojson, parsed_json
from explorer.data.phrases import quoted
from explorer.data.selection import Where, conditions, one_or_several, selected
from explorer.data.tables.dataframes import from_object
from explorer.data.tables.delimited import split_narrow, split_text
from explorer.data.tables.sheets import SheetChoice, SheetRequest
from explorer.data.tables.table import CellRules, Table
from explorer.data.tables.tabulating import from_grid, from_layer, preferring_columns
from explorer.data.tables.text import plain_text
from explorer.data.tables.wkt import has_wkt, lifted
from explorer.limits import MAX_DATA_BYTES
from kernels.base import InputError, Note, Option

_DECIMAL_MARKS = {None: None, "": None, ".": ".", "point": ".", ",": ",", "comma": ","}
_ZIP, _SHAPEFILE = b"PK\x03\x04", b"\x00\x00\x27\x0a"
_OTHER_FORMATS = {
    rb"\x1f\x8b": "a gzip archive",
    rb"%PDF": "a PDF document",
    rb"(?i)(\xef\xbb\xbf)?\s{0,20}<(\?xml|!doctype|html|ogr|vrt|kml|gpx)": "an XML or HTML document",
}
_LAYER_OPTIONS = {
    "samples": "sheet",
    "targets": "targets_layer",
    "mask": "mask_layer",
    "zones": "zones_layer",
}
_INSTEAD = "save it as CSV, a workbook, a GeoPackage, a shapefile or GeoJSON."


@dataclass(frozen=True)
class Reader:
    """How to read a file, whose format is told from its content, or a table from Python.

    Parameters
    ----------
    encoding : str, optional
        Of a text file, such as "cp1251".
    decimal : {"point", "comma", ".", ","}, optional
        Settles the numbers that have two readings, such as 1,234.
    missing : sequence of str
        Further words and numbers that mean no data.
    sheet : str, optional
        A workbook's sheet, a GeoPackage's layer, or a file in an archive.
    crs : str, optional
        When given, the file's own coordinate system is not read.
    where : str, sequence of str, or mapping
        Conditions of the form "COL=TEXT" on the rows to keep.
    as_is : bool
        Let the table pass the checks of `explorer.data.suspicions`.
    role : str
        What the file is for, such as "samples" or "targets". It guides the choice of a sheet.

    Examples
    --------
    >>> file = DataFile("wells.csv", b"x;y;year;head\\n0;0;2020;1,5\\n0;0;2021;2,5\\n")
    >>> Reader(where="year=2021").table(file).column("head").numbers
    array([2.5])
    """

    encoding: str | None = None
    decimal: str | None = None
    missing: Sequence[str] = ()
    sheet: str | None = None
    crs: str | None = None
    where: Where = ()
    as_is: bool = False
    role: str = "samples"

    def __post_init__(self) -> None:
        missing = () if self.missing is None else one_or_several(self.missing)
        object.__setattr__(self, "missing", tuple(map(str, missing)))
        object.__setattr__(self, "where", conditions(self.where))

    def for_other_files(self, role: str = "", sheet: str | None = None) -> "Reader":
        """Return the reader of targets or the like. `sheet`, `crs` and `where` describe the data alone."""
        return replace(self, sheet=sheet, crs=None, where=(), role=role)

    def table(self, source: Any, *, polygons: bool = False, narrow: bool = False) -> Table:
        """Read a `DataFile`, a DataFrame, a GeoDataFrame, a shapely shape or an array of points.

        `polygons` prefers a layer of those to one of points, and `narrow` allows one number a row.
        """
        if self.decimal not in _DECIMAL_MARKS:
            raise InputError(
                f"The decimal mark cannot be {quoted(str(self.decimal))}; use ",
                *(Option("decimal", "point"), " or ", Option("decimal", "comma"), "."),
            )
        with _no_collection():
            if isinstance(source, DataFile):
                table = self._file(source, polygons, narrow)
            else:
                self._require_no_sheet()
                table = from_object(source, self._rules, not self.crs)
            table = selected(table, conditions(self.where)) if self.where else table
        return replace(table, as_is=self.as_is)

    @property
    def _rules(self) -> CellRules:
        return CellRules(_DECIMAL_MARKS[self.decimal], tuple(self.missing))

    def _request(self, polygons: bool) -> SheetRequest:
        role = "mask" if polygons and self.role != "zones" else self.role
        return SheetRequest(self.sheet, role, _LAYER_OPTIONS.get(self.role))

    def _require_no_sheet(self) -> None:
        if self.sheet:
            option = Option(_LAYER_OPTIONS.get(self.role, "sheet"))
            raise InputError(
                "The file has no sheets or layers to choose from; leave out ",
                option,
                ".",
                code="no_such_sheet",
            )

    def _file(self, file: DataFile, polygons: bool, narrow: bool) -> Table:
        if len(file.content) + sum(len(part.content) for part in file.companions) > MAX_DATA_BYTES:
            raise InputError(
                f"The file is larger than the limit of {MAX_DATA_BYTES // 10**6} MB; remove rows or columns."
            )
        if file.content.startswith(_ZIP):
            from explorer.data.tables.archive import is_workbook

            if not is_workbook(file.content):
                return self._archive(file, polygons, narrow)
        return self._table(file, polygons, narrow)

    def _archive(self, file: DataFile, polygons: bool, narrow: bool) -> Table:
        from explorer.data.geo.gis import holds_polygons
        from explorer.data.tables.archive import unpacked

        files = {member.name: member for member in unpacked(file.content)}
        if len(files) == 1 and (only := next(iter(files.values()))).ending == ".gpkg":
            return self._table(only, polygons, narrow)
        suited = [
            name
            for name, member in files.items()
            if (holds_polygons(member) == polygons if member.ending == ".shp" else not _is_leaflet(name))
        ]
        stems = {re.sub(r".*/|\.\w+$", "", name): name for name in files}
        request = replace(self._request(polygons), name=stems.get(self.sheet or "", self.sheet))
        choice = request.choose(list(files), suited, "file")
        return _chosen(replace(self, sheet=None)._table(files[choice.name], polygons, narrow), choice)

    def _table(self, file: DataFile, polygons: bool, narrow: bool) -> Table:
        content, cells = file.content, self._rules
        if file.ending in COMPANIONS:
            raise InputError(f"A {file.ending} file is one part of a shapefile; give the .shp with it.")
        if file.ending == RECENT_EDITS:
            raise InputError(f"A {file.ending} file is one part of a GeoPackage; give the .gpkg with it.")
        if is_tiff(file):
            how = "The file is a TIFF image, and no table. A GeoTIFF can give a covariate, as a "
            raise InputError(how, Option("raster"), ".", code="tiff")
        if is_kml(content):
            self._require_no_sheet()
            return from_layer(read_kml(content), cells, [])
        for signature, kind in _OTHER_FORMATS.items():
            if re.match(signature, content):
                raise InputError(f"The file is {kind}, which is not read; {_INSTEAD}")
        unused: list[str] = []
        if self.encoding:
            unused.append(Note(Option("encoding"), " has no effect: this format states its own."))
        if content.startswith((_ZIP, OLD_WORKBOOK)):
            from explorer.data.tables.workbook import split_workbook

            grid, choice = split_workbook(content, self._request(polygons))
            table = _chosen(from_grid(grid, cells, unused, narrow, not self.crs), choice)
            return table if polygons else preferring_columns(table)
        if content.startswith(DATABASE):
            from explorer.data.geo.geopackage import read_geopackage

            layer, choice = read_geopackage(file, self._request(polygons), polygons, not self.crs)
            return _chosen(from_layer(layer, cells, unused), choice)
        self._require_no_sheet()
        if content.startswith(_SHAPEFILE):
            from explorer.data.geo.gis import read_shapefile

            return from_layer(read_shapefile(file, self.encoding, not self.crs), cells, [])
        text, notes = plain_text(content, self.encoding)
        if is_geojson(document := parsed_json(text)):
            return from_layer(read_geojson(document, not self.crs), cells, notes)
        if document is not None:
            raise InputError(f"The file is JSON but not GeoJSON, and is not read; {_INSTEAD}")
        if has_wkt(text):
            text, geometries = lifted(text)
            table = from_grid(split_narrow(text), cells, notes, narrow, not self.crs, geometries)
            return table if polygons else preferring_columns(table)
        return from_grid(split_text(text, narrow), cells, notes, narrow)


def _chosen(table: Table, choice: SheetChoice) -> Table:
    return replace(table, notes=(*choice.notes, *table.notes), sheet=choice)


def _is_leaflet(name: str) -> bool:
    """Whether a text file in an archive only describes the others."""
    return re.search(r"(?i)read_?me|licen[cs]e|about|metadata|citation|notes", name) is not None


@contextmanager
def _no_collection() -> Iterator[None]:
    """Rows hold no cycles, and searching them again and again would double the time of a long table."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
