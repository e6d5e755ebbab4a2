"""GIS files and workbooks: what is read from them, and what they cannot make the program do."""

import base64
import json
import re
import socket
import sqlite3
import sys
import zipfile
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

from explorer.data.exports import points_file
from explorer.data.files import DataFile, from_path, grouped
from explorer.data.geo.frame import Frame
from explorer.data.geo.outlines import read_outline
from explorer.data.geo.projection import Projection
from explorer.data.geo.zones import read_zones
from explorer.data.measurements import measurements
from explorer.data.tables.reading import Reader
from kernels import InputError, Region
from tests.explorer.test_data_reading import workbook
from tests.surveys import read_sites, write_csv, write_layer, zipped

XY = np.array([[155_000.5, 463_000], [156_000, 463_500], [155_400, 464_000.25], [154_000, 462_000]])
ZINC = [1.5, 2.25, -4, 0.1]
DUTCH = Frame("EPSG:28992", x="x", y="y")
IN_DEGREES = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform
SMALL = [[0, 0, 1.5], [1, 0, 2.25], [0, 1, -4]]
XLS = (  # SMALL under x, y and z, saved by xlwt
    "eNrtWD1oFEEU/mb3/sld9uJFTIRwBIwmphEbm2RV0FSGaKOooJfkCslxkVPQpDEaDytBsFJsAmlsojYaUUE7CyGihSAId1paKQoW"
    "ya3vvd2Nm3hFTjSozHfMN2/evLfzbmfm7c6+XEhXZu61V7EK/TBRc+KIBHSKStxvWKB+x2HRr2NUHI1/CvEYTWQkjEfJF1GeQ57v"
    "KgzcDT0jBt5TOY7TGBwv5rPriL0SQ05xDH3ECrdIk0KbRNUiPCK8QfiOWD4W3i2aq8J9ZFtRR7FgD/bs8lbxEaNT+lLg6z4Qn7ei"
    "2YFWPOdVfOGacm3D2FM6lSv8nR0doSbMguZtIF/Ml3KFCjI0gbP46mSBL/5OfZrV+vXVK5D+20p9tI7+uhECpuCclAVeRhLzJveE"
    "cS5fKJxZJDdum27uPU9lgspkgvOw7Ftrxb5NynpuIh5Fs8hpWdUWZebF259eHRgesk+IZkpytZvRt3AQcHCRPcg5JT0hYR65Rzy2"
    "C1+Sq24WuV04Q8FS3TXU6gn7p8XmsvR20Tg7Ba/trQF5G8nljwfnO8of7G6S5waqk5m5N/YMOukJM0r+/JtGr+pVN28wHtp+rbzd"
    "/0647adMEDMsL3bHe2w1YwkJEdPCbovvjlpuGd69Ym+1yvsJNonOtfD5mMFebG/UsXdtIgH7K6Zvb9axNwOWrtdnys4G+o0W3Gc1"
    "ZbUfSEBDQ0NDQ0NDQ0PjV6Dk3dd90w/J0cM9S0S97zpLVGr6M8l/i0MYp99ZOpjuQ5HqEiYaWj8bEVb+tdQaffzvhYzDNHoJYxiW"
    "OMYaXr90FlTB/7NmR+v3baFGx681EucfHv87QdTGsQ=="
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(file, **how):
    file = from_path(file) if isinstance(file, str) else DataFile("", file)
    return measurements(Reader(**how).table(file), crs=how.get("crs"))


def soil(name, **options):
    zinc = np.float32(ZINC) if name.endswith(".gpkg") else ZINC
    write_layer(
        name,
        shapely.points(XY),
        "EPSG:28992",
        zinc=zinc,
        site=np.array([*"abcé"], object),
        **options,
    )
    return name


def zipped_shapefile():
    soil("a.shp")
    return zipped(
        {f"folder/{path.name}": path.read_bytes() for path in Path().glob("a.*")} | {"about.txt": "1 2"}
    )


def wkt(separator, quote=""):
    rows = (
        f"{z}{separator}{quote}SRID=28992;POINT ({x} {y}){quote}" for (x, y), z in zip(XY, ZINC, strict=True)
    )
    return "\n".join([f"zinc{separator}geometry", *rows]).encode()


FORMS = {
    "geopackage": lambda: soil("a.gpkg"),
    "shapefile": lambda: soil("a.shp"),
    "shapefile by its table": lambda: soil("a.shp").replace("shp", "dbf"),
    "zipped shapefile": zipped_shapefile,
    "geojson": lambda: soil("a.geojson"),
    "wkt": lambda: wkt(","),
    "quoted wkt": lambda: wkt(";", '"'),
    "our own geojson": lambda: points_file(".geojson", XY, {"zinc": ZINC}, DUTCH),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_points_and_their_system(form):
    data = read(FORMS[form]())
    assert (data.samples.tolist(), data.values.tolist(), data.frame.crs) == (XY.tolist(), ZINC, "EPSG:28992")


def test_a_system_without_a_code_and_a_value_called_x_are_kept():
    lambert = "+proj=lcc +lat_1=39 +lat_2=38 +lat_0=37 +lon_0=-105 +ellps=GRS80"
    write_layer("a.shp", [*shapely.points(XY), None], pyproj.CRS(lambert).to_wkt(), x=[np.nan, *ZINC[1:], 7])
    data = read("a.shp")
    assert data.values.tolist() == ZINC[1:] and "(feature 5)" in " ".join(data.notes)
    again = read(points_file(".geojson", XY, {"zinc": ZINC}, data.frame)).frame.crs
    assert_allclose(pyproj.Proj(again)(-104, 40), pyproj.Proj(lambert)(-104, 40))


def test_a_layer_is_found_by_its_kind_or_its_name():
    write_layer("a.gpkg", [shapely.box(0, 0, 2, 3)], "EPSG:28992", "area")
    soil("a.gpkg", layer="first")
    assert read("a.gpkg").values.tolist() == ZINC
    write_layer("a.gpkg", shapely.points(XY), "EPSG:28992", "second", lead=[4, 3, 2, 1])
    with pytest.raises(InputError, match="sheet='first' or sheet='second'"):
        read("a.gpkg")
    assert (
        read("a.gpkg", as_is=True).values.tolist() == ZINC and read("a.gpkg", sheet="second").values[0] == 4
    )
    assert read_outline(from_path("a.gpkg"), DUTCH).shape.area == 6
    with pytest.raises(InputError, match="holds polygons"):
        read("a.gpkg", sheet="area")


def test_a_shapefile_says_which_part_it_lacks():
    Path(soil("a.shp")).with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"lacks its \.dbf"):
        read("a.shp")


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = (
        f'<office:document-content><table:table table:name="a">{body}</table:table></office:document-content>'
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


@pytest.mark.parametrize(
    "content", [ods([["x", "y", "z"], *SMALL]), zlib.decompress(base64.b64decode(XLS))], ids=["ods", "xls"]
)
def test_other_workbooks_are_read(content):
    data = read(content)
    assert np.c_[data.samples, data.values].tolist() == SMALL


@pytest.mark.parametrize("row", [[0, 1, "=A2+1"], ["=1", "=2", "=3"]])
def test_formulas_without_results_are_explained(row):
    with pytest.raises(InputError, match="no saved result"):
        read(workbook([["x", "y", "z"], row, row, row]))


def test_other_files_are_converted_to_the_datas_system():
    longitude, latitude = IN_DEGREES(*XY.T)
    write_csv("at.csv", lat=latitude, lon=longitude)
    assert_allclose(read_sites(from_path("at.csv"), DUTCH).points, XY, atol=0.01, rtol=0)
    degrees = Frame(projection=Projection(5.4, 52.1), x="lon", y="lat")
    assert_allclose(read_sites(from_path(soil("a.gpkg")), degrees).written, np.c_[longitude, latitude])
    write_layer("area.geojson", [shapely.Polygon(np.c_[longitude, latitude][:3])], "EPSG:4326")
    area = read_outline(from_path("area.geojson"), DUTCH).shape
    assert area.area == pytest.approx(shapely.Polygon(XY[:3]).area, rel=1e-3)


AREA = shapely.MultiPolygon([shapely.box(0, 0, 6, 6) - shapely.box(2, 2, 4, 4), shapely.box(7, 1, 9, 3)])
RINGS = [np.array(ring.coords) for ring in shapely.get_rings(AREA.geoms)]


@pytest.mark.parametrize("form", ["a.shp", "a.geojson", "wkt", "closed rings", "numbered rings"])
def test_an_outline_keeps_its_parts_and_holes(form):
    if form == "wkt":
        Path(form).write_text(f'name,shape\nfield,"{AREA.wkt}"')
    elif form == "closed rings":
        write_csv(form, **dict(zip("xy", np.vstack(RINGS).T, strict=True)))
    elif form == "numbered rings":
        x, y = np.vstack([ring[:-1] for ring in RINGS]).T
        write_csv(form, x=x, y=y, ring=np.arange(12) // 4)
    else:
        write_layer(form, [AREA], "EPSG:28992")
    parts, _ = read_outline(from_path(form), Frame()).in_scene()
    points = np.random.default_rng(0).uniform(-1, 10, (500, 2))
    assert (
        Region((0, 0, 1, 1), (), parts).contains(points).tolist()
        == shapely.contains_xy(AREA, *points.T).tolist()
    )


def test_a_long_outline_is_simplified_to_fit_a_scene():
    write_layer("a.gpkg", [shapely.Point(0, 0).buffer(1, quad_segs=15_000)], "EPSG:28992")
    ((ring,),), notes = read_outline(from_path("a.gpkg"), Frame()).in_scene()
    assert len(ring) < 50_000 and "simplified" in notes[-1]
    assert shapely.Polygon(ring).area == pytest.approx(np.pi, rel=1e-5)


@pytest.mark.parametrize("name", ["a.vrt", "a.shp", "a.gpkg", "a.geojson", "a.zip"])
def test_a_file_cannot_name_another_whatever_it_is_called(name):
    secret = Path(soil("secret.gpkg")).resolve()
    layer = f'<OGRVRTLayer name="secret"><SrcDataSource>{secret}</SrcDataSource></OGRVRTLayer>'
    content = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>".encode()
    Path(name).write_bytes(zipped({"a.shp": content}) if name == "a.zip" else content)
    with pytest.raises(InputError, match="XML"):
        read(name)


def test_a_coordinate_system_cannot_name_a_file_or_an_address():
    document = json.loads(Path(soil("a.geojson")).read_text(encoding="utf-8"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/a"
        for crs in (
            {"type": "link", "properties": {"href": address}},
            *({"type": "name", "properties": {"name": name}} for name in (address, "a.prj", "+init=./a:1")),
            {"type": "name", "properties": {"name": f"+proj=longlat +ellps=GRS80 +nadgrids={address}"}},
        ):
            with pytest.raises(InputError, match=r"\bcrs\b"):
                read(json.dumps(document | {"crs": crs}).encode())
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert read(json.dumps(document | {"crs": crs}).encode(), crs="EPSG:28992").values.tolist() == ZINC


@pytest.mark.parametrize(
    "statement",
    [
        "CREATE VIEW a AS SELECT * FROM kept",
        "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES "
        "('table', 'a', 'a', 0, 'CREATE VIRTUAL TABLE a USING VirtualOGR(''secret.gpkg'')')",
        "CREATE TABLE a (fid INTEGER PRIMARY KEY, geom POINT, big AS (zeroblob(900000000)))",
    ],
    ids=["view", "virtual table", "computed column"],
)
def test_a_geopackage_gives_only_what_it_stores(statement):
    soil("secret.gpkg")
    with closing(sqlite3.connect(soil("a.gpkg"))) as base:
        base.executescript(f"CREATE TABLE kept AS SELECT * FROM a; DROP TABLE a; {statement}")
    with pytest.raises(InputError, match=r"no plain table|computed column"):
        read("a.gpkg")


def test_an_archive_stays_in_memory_and_within_bounds():
    table = "x,y,z\n0,0,1\n1,0,2\n0,1,4\n"
    assert read(zipped({"../outside.csv": table})).values.tolist() == [1, 2, 4]
    assert not Path("../outside.csv").exists()
    for content, words in [
        (zipped({f"{i}.csv": table for i in range(201)}), "limit of 200 files"),
        (zipped({"a.csv": table}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"a.csv": zipped({"a.csv": table})}), "damaged"),
    ]:
        with pytest.raises(InputError, match=words):
            read(content)


@pytest.mark.parametrize("shape", ["POINT (7 8)", '"POLYGON ((0 0, 1 0, 1 1, 0 0))"'])
def test_named_coordinates_outrank_wkt_beside_them(shape):
    data = read("\n".join(["x,y,z,shape", *(f"{x},{y},{z},{shape}" for x, y, z in SMALL)]).encode())
    assert np.c_[data.samples, data.values].tolist() == SMALL


def test_a_layers_system_is_not_that_of_its_other_columns():
    longitude, latitude = IN_DEGREES(*XY.T)
    write_layer("a.gpkg", shapely.points(XY), "EPSG:28992", lon=longitude, lat=latitude, zinc=ZINC)
    assert read("a.gpkg").samples.tolist() == XY.tolist()
    assert measurements(Reader().table(from_path("a.gpkg")), "lon", "lat").frame.system == "EPSG:4326"


def test_a_geopackage_is_read_with_its_latest_edits_or_asks_for_them():
    with closing(sqlite3.connect(soil("a.gpkg"))) as base:
        base.executescript("PRAGMA journal_mode = WAL; DELETE FROM a WHERE fid = 2")
        both = [DataFile(name, Path(name).read_bytes()) for name in ("a.gpkg", "a.gpkg-wal")]
        assert read("a.gpkg").values.tolist() == [1.5, -4, 0.1]
    assert read("a.gpkg").values.tolist() == [1.5, -4, 0.1]
    assert len(measurements(Reader().table(*grouped(both))).values) == 3
    with pytest.raises(InputError, match="gpkg-wal"):
        read(both[0].content)
    assert read(both[0].content, as_is=True).values.tolist() == ZINC


def test_a_geopackage_needs_no_writable_schema_and_no_plain_folder_name(monkeypatch):
    def defensive(*arguments):
        base = connect(*arguments)
        base.set_authorizer(lambda action, name, *_: int(name == "writable_schema"))
        return base

    soil("a.gpkg")
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", defensive)
    folder = Path("a b" if sys.platform == "win32" else "C:a b").resolve()
    folder.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    assert read("a.gpkg").values.tolist() == ZINC


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE gpkg_spatial_ref_sys SET organization_coordsys_id = 987654",
        "ALTER TABLE gpkg_spatial_ref_sys ADD definition_12_063; UPDATE gpkg_spatial_ref_sys "
        "SET definition_12_063 = definition, definition = 'undefined', organization = 'NONE'",
    ],
)
def test_a_geopackages_system_is_found_wherever_it_is_stated(statement):
    with closing(sqlite3.connect(soil("a.gpkg"))) as base:
        base.executescript(statement)
    assert read("a.gpkg").frame.crs == "EPSG:28992"


def test_each_file_of_a_command_has_its_own_layer():
    soil("a.gpkg", layer="soil")
    write_layer("a.gpkg", shapely.points(XY[:2]), "EPSG:28992", "targets", k=[1, 2])
    write_layer("a.gpkg", [shapely.box(0, 0, 1, 1)], "EPSG:28992", "shed")
    write_layer("a.gpkg", [shapely.box(0, 0, 2, 3)], "EPSG:28992", "field")
    with closing(sqlite3.connect("a.gpkg")) as base:
        base.executescript("UPDATE gpkg_geometry_columns SET geometry_type_name = 'GEOMETRY'")
    file, reader = from_path("a.gpkg"), Reader()
    assert read("a.gpkg").values.tolist() == ZINC
    assert len(read_sites(file, DUTCH, reader.for_other_files("targets")).points) == 2
    assert read_outline(file, DUTCH, reader.for_other_files("mask", "field")).shape.area == 6
    with pytest.raises(InputError, match="mask_layer='shed' or mask_layer='field'"):
        read_outline(file, DUTCH, reader.for_other_files("mask"))


def test_keys_and_ids_are_passed_on():
    with closing(sqlite3.connect(soil("a.gpkg"))) as base:
        base.executescript(
            "DROP TABLE rtree_a_geom; CREATE TABLE b (plot INTEGER PRIMARY KEY, geom POINT);"
            "INSERT INTO b SELECT 10 * fid, geom FROM a; UPDATE gpkg_geometry_columns SET table_name = 'b'"
        )
    assert read_sites(from_path("a.gpkg"), DUTCH).others()["plot"].tolist() == [10, 20, 30, 40]
    feature = {"type": "Feature", "id": "w-1", "geometry": {"type": "Point", "coordinates": [1e5, 4e5]}}
    assert read_sites(DataFile("", json.dumps(feature).encode()), Frame()).others()["id"].tolist() == ["w-1"]


@pytest.mark.parametrize(("written", "given"), [("utf-8", None), ("euc-kr", "euc-kr")])
def test_a_shapefile_that_states_no_encoding_keeps_its_text(written, given):
    write_layer("a.shp", shapely.points(XY), "EPSG:28992", site=np.array(["?" * 6] * 4, object))
    Path("a.cpg").unlink()
    Path("a.dbf").write_bytes(Path("a.dbf").read_bytes().replace(b"?" * 6, "구리".encode(written).ljust(6)))
    assert Reader(given).table(from_path("a.shp")).column("site").cells[0] == "구리"


def test_multipoints_compound_systems_and_measures_are_read():
    groups = shapely.to_wkb([shapely.MultiPoint(XY[:3]), shapely.MultiPoint(XY[3:])])
    pyogrio.raw.write(
        "a.shp", groups, [np.array([1, 2])], ["zinc"], geometry_type="MultiPoint", crs="EPSG:28992"
    )
    data = read("a.shp")
    assert data.samples.tolist() == XY.tolist() and data.values.tolist() == [1, 1, 1, 2]
    text = Path(soil("a.geojson")).read_text(encoding="utf-8")
    compound = re.sub("crs:EPSG::28992", "crs,crs:EPSG::28992,crs:EPSG::5709", text)
    assert compound != text and read(compound.encode()).frame.crs == "EPSG:28992"
    assert geojson_outline([[0, 0, 5, 1], [200, 0, 5, 2], [0, 100, 5, 3]], Frame()).shape.area == 10_000


def geojson_outline(corners, frame):
    document = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
    return read_outline(DataFile("", json.dumps(document).encode()), frame)


@pytest.mark.parametrize(("centre", "span"), [(70, [-20, 170]), (-100, [-190, -20]), (179, [170, 340])])
def test_a_long_edge_runs_the_way_that_reaches_the_samples(centre, span):
    corners = [[-20, 30], [170, 30], [170, 60], [-20, 60]]
    assert geojson_outline(corners, Frame(projection=Projection(centre, 45))).box[:, 0].tolist() == span


def test_a_converted_outline_keeps_both_lobes_and_can_hold_a_pole():
    write_layer("bow.gpkg", [shapely.Polygon([(5, 52), (5.1, 52.1), (5.1, 52), (5, 52.1)])], "EPSG:4326")
    lobes = shapely.area(read_outline(from_path("bow.gpkg"), DUTCH).shape.geoms)
    assert_allclose(lobes, [0.1 * 111_250 * 0.1 * 68_600 / 4] * 2, rtol=0.01)
    square = shapely.box(-1e6, -1e6, 1e6, 1e6)
    write_layer("pole.gpkg", [square], "EPSG:3031")
    outline = read_outline(from_path("pole.gpkg"), Frame(projection=Projection(30, -88)))
    points = np.random.default_rng(0).uniform((-180, -90), (180, -75), (500, 2))
    inside = shapely.contains_xy(square, *pyproj.Proj(3031)(*points.T))
    assert outline.covers(points).tolist() == inside.tolist()
    assert sum(shapely.Polygon(part[0]).area for part in outline.in_scene()[0]) == pytest.approx(
        4e6, rel=0.07
    )


@pytest.mark.parametrize("form", ["a.gpkg", "a.csv", "a.kml", "a.kmz"])
def test_zones_stay_apart_and_keep_their_columns(form):
    shapes, names, frame = (
        [AREA, shapely.box(0, 0, 1, 5)],
        ["1.10", "1.1"],
        Frame(projection=Projection(3, 3)),
    )
    if form == "a.csv":
        x, y = np.vstack([*RINGS, shapes[1].exterior.coords]).T
        write_csv(form, lon=x, lat=y, plot=[names[0]] * 15 + [names[1]] * 5)
    elif form == "a.gpkg":
        write_layer(form, shapes, "EPSG:4326", plot=np.array(names, object))
    else:
        fields = [np.array(names, object)], ["name"]
        options = {"driver": "KML", "geometry_type": "Unknown", "crs": "EPSG:4326"}
        pyogrio.raw.write("a.kml", shapely.to_wkb(shapes), *fields, **options)
        Path("a.kmz").write_bytes(zipped({"doc.kml": Path("a.kml").read_bytes()}))
    zones = read_zones(from_path(form), frame)
    assert [outline.shape.area for outline in zones.outlines] == [36, 5]
    assert [column.tolist() for column in zones.columns.values()] == [names]
    if form != "a.csv":
        assert read_outline(from_path(form), frame).shape.equals(AREA)


@pytest.mark.parametrize("crossing", [False, True])
def test_a_jagged_outline_covers_what_shapely_says(crossing, monkeypatch):
    for module in ("outlines", "polygons"):
        monkeypatch.setattr(f"explorer.data.geo.{module}.MANY_CORNERS", 50)
    rng = np.random.default_rng(0)
    turns = np.linspace(0, (3 if crossing else 2) * np.pi, 90, endpoint=False)
    corners = (rng.uniform(40, 200, 90) * [np.cos(turns), np.sin(turns)]).T.round()
    points = np.mgrid[-200:201:2, -200:201:2].reshape(2, -1).T.astype(float)
    expected = shapely.intersects_xy(shapely.make_valid(shapely.Polygon(corners)), *points.T)
    found = geojson_outline(corners.tolist(), Frame()).covers(points)
    on_edge = shapely.dwithin(shapely.LinearRing(corners), shapely.points(points), 1e-9)
    assert found[on_edge].all() and on_edge.sum() > 20 and (found == expected)[~on_edge].all()
