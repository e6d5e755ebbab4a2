import csv
import errno
import io
import json
import os
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio

from explorer.analysis.compute import compute
from explorer.analysis.design.sites import design_file
from explorer.analysis.script import python_script
from explorer.data.exports import csv_text, points_file
from explorer.data.geo.frame import Frame
from explorer.data.geo.lattice import Lattice
from explorer.data.geo.writing import esri_grid, geojson_pieces, geotiff
from explorer.data.whole_files import write_whole
from explorer.scenario.scenes import scene
from kernels import InputError
from tests.fitted import mapped

VALUES = [3.0 + i * i % 7 for i in range(16)]
BASE = scene("opening").changed({"replicates": 200, "values": VALUES, "seed": 3})


def rows(text):
    return list(csv.reader(io.StringIO(text)))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"transform": "log", "values": [None, *VALUES[1:]], "view.level": 0.8},
        {"block": [1, 2], "model.ratio": 0.5, "model.azimuth": 30, "view.error_bar": "prasad_rao"},
        {"predict": "signal", "estimator.method": "ml", "t_degrees": 5, "view.error_bar": "bootstrap"},
        {"estimator.family": "linear", "estimator.trend": "constant", "shrinkage.beta": [0, 0.3, 0]},
    ],
    ids=["plain", "logarithms", "block", "bootstrap", "wrong model"],
)
def test_the_exported_python_repeats_the_numbers(changes):
    scenario, names = BASE.changed(changes), {}
    exec(python_script(scenario), names)
    printed, shown = compute(scenario), mapped(scenario, np.array(scenario.targets)).shown
    for key in ("m2", "plug_in", "coverage"):
        assert getattr(names["errors"], key).value == pytest.approx(printed[key]["value"], rel=1e-12)
    assert names["result"].prediction.tolist() == pytest.approx(printed["prediction"], rel=1e-9)
    for key in ("lower", "upper"):
        assert names["result"][key].tolist() == pytest.approx(getattr(shown, key), rel=1e-12)


def test_no_text_of_the_users_reaches_the_python():
    text = '"""; print(1) #'
    named = BASE.changed({"title": text, "view.tab": text, "kept": [{"name": text, "samples": [[0, 0]]}]})
    assert python_script(named) == python_script(BASE)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@SUM(A1)", " =1", "\t1", "\n=1"])
def test_text_that_a_spreadsheet_would_run_is_marked_as_text(text):
    assert rows(csv_text({text: [text]})) == [[f"'{text}"], [f"'{text}"]]


@pytest.mark.parametrize("text", ['<b onclick="a()">x</b>', 'a,"b"\nc', "θ̂"])
def test_other_text_comes_back_as_it_was(text):
    assert rows(csv_text({text: [text]})) == [[text], [text]]


def test_a_carriage_return_cannot_start_a_new_row():
    assert rows(csv_text({"a\r=1+1": [1]})) == [["a\n=1+1"], ["1"]]


def test_numbers_stay_numbers_and_gaps_stay_empty():
    text = csv_text({"a": np.array([-1.5, 4210000.123456, np.nan]), "b": [None, 1e-9]})
    assert text == "a,b\n-1.5,\n4210000.123456,1e-09\n,\n"


@pytest.mark.parametrize("first", [1, -9999, 3e9, 41_234_567_890, -1e22])
def test_an_esri_grid_runs_from_the_north_and_keeps_any_value(first, tmp_path):
    name, content = esri_grid(
        "a", Lattice(500_000, 4_210_000.5, 25, 3, 2), np.array([first, 2, 3, 4, np.nan, 6]), None
    )
    (tmp_path / name).write_bytes(content)
    with rasterio.open(tmp_path / name) as grid:
        assert tuple(grid.bounds) == (500_000, 4_210_000.5, 500_075, 4_210_050.5)
        found = grid.read(1, masked=True).astype(float).filled(np.nan)
    np.testing.assert_allclose(found, [[4, np.nan, 6], [first, 2, 3]], rtol=1e-6)


@pytest.mark.parametrize("crs", ["EPSG:28992", "EPSG:5516", "+proj=eqearth +lon_0=25 +ellps=WGS84"])
def test_a_rasters_system_is_written_or_its_absence_is_said(crs):
    raster, values = Lattice(0, 0, 1, 2, 1), np.array([1.0, 2])
    files = zipfile.ZipFile(io.BytesIO(esri_grid("a", raster, values, crs)[1]))
    assert files.namelist() in (["a.asc", "a.prj"], ["a.asc", "a.txt"])
    assert "a.prj" in files.namelist() or crs != "EPSG:28992"
    content, notes = geotiff(raster, np.arange(2), {"v": values}, crs)
    with rasterio.open(io.BytesIO(content)) as image:
        assert bool(notes) != bool(image.crs and pyproj.CRS(image.crs).is_projected)


def test_geojson_comes_in_pieces_and_keeps_labels_as_text(monkeypatch):
    monkeypatch.setattr("explorer.data.geo.writing._VALUES_A_PIECE", 12)
    texts = {"depth": ["0.50", "1.0", "NA"], "plot": ["1.1", "1.10", "2"], "code": ["007", "[1]", "8"]}
    columns = {"x": np.array([1, np.nan, 3]), "y": np.ones(3), "v": np.array([0.1, np.nan, 2])}
    pieces = list(geojson_pieces(columns | {name: np.array(c, object) for name, c in texts.items()}, Frame()))
    features = json.loads(b"".join(pieces))["features"]
    found = {name: [feature["properties"][name] for feature in features] for name in ("v", *texts)}
    assert len(pieces) == 4 and features[1]["geometry"] is None
    assert found == texts | {"v": [0.1, None, 2], "depth": [0.5, 1, None]}


@pytest.mark.parametrize("ending", [".gpx", ".kml"])
def test_sites_for_a_gps_are_in_degrees_with_their_names_and_columns(ending):
    points = np.array([[155_000, 463_000], [156_000, 463_000]])
    columns = {
        "id": [1, 2],
        "Name": ["Mühle <1>", ""],
        "new": [0, 1],
        "time": ["noon", None],
        '2 "µg"/<l': [0.5, 7],
    }
    root = ElementTree.fromstring(points_file(ending, points, columns, Frame("EPSG:28992")))
    sites = root.findall(".//{*}wpt") or root.findall(".//{*}Placemark")
    assert [site.findtext("{*}name") for site in sites] == ["Mühle <1>", "2"]
    assert {"noon", "0.5"} <= set(sites[0].itertext()) and "new" in set(sites[1].itertext()) - set(
        sites[0].itertext()
    )
    place = (sites[0].findtext(".//{*}coordinates") or "{lon},{lat}".format(**sites[0].attrib)).split(",")
    assert np.array(place, float) == pytest.approx([5.38720, 52.15517], abs=1e-4)  # the Dutch grid's origin
    with pytest.raises(InputError, match="give it with crs"):
        points_file(ending, points, columns, Frame())


def test_a_design_is_exported_in_the_users_coordinates():
    changes = {"projection": {"longitude": 10, "latitude": 50}, "design.locked": [0]}
    header, centre, east, _ = rows(design_file(scene("triangle").changed(changes)).decode())
    assert header == ["id", "x", "y", "locked"]
    assert np.array(centre, float) == pytest.approx([1, 10, 50, 1])
    assert np.array(east, float) == pytest.approx([2, 10 + 1 / 71.696, 50, 0], abs=1e-5)  # km in a degree


def test_a_write_that_fails_halfway_leaves_the_old_file_whole(tmp_path):
    def filling_the_disk():
        yield b"ne"
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = tmp_path / "new" / "index.html"
    write_whole(path, "old θ\n")
    with pytest.raises(InputError, match=r"Cannot write .*index\.html.*No space"):
        write_whole(path, filling_the_disk())
    assert path.read_bytes() == "old θ\n".encode() and list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
def test_a_file_that_is_replaced_keeps_its_mode_and_its_links(tmp_path):
    path, link, usual = tmp_path / "a.csv", tmp_path / "latest.csv", tmp_path / "usual"
    write_whole(path, "old")
    usual.touch()
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o640)
    link.symlink_to(path)
    write_whole(link, "new")
    assert link.is_symlink() and path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o640


def test_a_killed_runs_draft_is_cleared_and_a_live_one_is_not(tmp_path):
    dying = "write_whole(Path('a'), (b'x' * 10**5 if first else os._exit(1) for first in (1, 0)))"
    imports = "import os; from pathlib import Path; from explorer.data.whole_files import write_whole"
    subprocess.run([sys.executable, "-c", f"{imports}; {dying}"], cwd=tmp_path, check=False)
    assert len(list(tmp_path.glob(".writing-*"))) == 1

    def interrupted():
        yield b"x" * 10**5
        write_whole(tmp_path / "b", "meanwhile")

    write_whole(tmp_path / "a", interrupted())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
