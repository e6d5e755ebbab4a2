"""From a boundary or a network to the sites in a GPS: in the command, in Python and on the page."""

import io
import json
import re
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose
from pyproj import Geod
from scipy.spatial.distance import cdist, pdist
from scipy.stats import norm

import explorer
from explorer import cli
from explorer.analysis.design import planning
from explorer.analysis.design.brief import Brief
from explorer.analysis.design.sites import names_of_samples
from explorer.data.files import DataFile
from explorer.scenario import parse_scenario
from explorer.scenario.links import Link, parse_link
from explorer.scenario.scenes import scene
from kernels import InputError, Problem, krige
from kernels.models.region import cell_centres
from tests.explorer.offline import Visitor, offline  # noqa: F401
from tests.explorer.short_searches import short_searches  # noqa: F401

pytestmark = pytest.mark.usefixtures("short_searches")

FIELD = shapely.Polygon([(5, 52), (5.01, 52), (5.01, 52.002), (5.004, 52.002), (5.004, 52.006), (5, 52.006)])
PLACES = np.random.default_rng(3).uniform(0, 1000, (24, 2)).round() + np.array([155_000, 463_000])
WELLS = pd.DataFrame({"well": [f"W{i:02}" for i in range(24)], "east": PLACES[:, 0], "north": PLACES[:, 1]})
ZINC = np.exp(5 + np.sin(PLACES[:, 0] / 250) + np.cos(PLACES[:, 1] / 300) + np.cos(np.arange(24)) / 5).round()
FIT = "--value zinc --family exponential --log --crs EPSG:28992"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("field.geojson").write_text(shapely.to_geojson(FIELD))
    WELLS.to_csv("wells.csv", index=False)
    WELLS.assign(zinc=ZINC, plot=["1.10", "1.1"] * 12).to_csv("zinc.csv", index=False)

    def run(line, status=0):
        found, printed = cli.main(line.split()), capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run


def waypoints(text):
    points = ElementTree.fromstring(text).findall("{*}wpt")
    return {one.findtext("{*}name"): (float(one.get("lon")), float(one.get("lat"))) for one in points}


def test_a_boundary_in_degrees_gives_sites_for_a_gps(run):
    line = "design --region field.geojson --count 9 --criterion m1"
    assert "--range" in run(line, 2).err and "unit" in run(f"{line} --range 200", 2).err
    printed = run(f"{line} --range 200m --out sites.gpx")
    found, sites = parse_scenario(printed.out), np.array([*waypoints(Path("sites.gpx").read_text()).values()])
    assert found.model.range == 0.2 and len(sites) == 9 and shapely.contains_xy(FIELD, sites).all()
    metres = Geod(ellps="WGS84").inv(*sites[0], *sites[1])[2]
    assert metres == pytest.approx(1000 * pdist(found.sample_array)[0], rel=1e-3)
    assert printed.err.count("grid") == 1 and "±" in printed.err
    table = explorer.design(region="field.geojson", count=9, range="200m", criterion="m1")
    assert_allclose(table[["x", "y"]], sites, atol=1e-8)
    assert f"is {table.attrs['result']['design']:.4g}." in printed.err


def test_a_boundary_in_metres_needs_its_system_for_a_gis(run):
    Path("corners.csv").write_text("x,y\n155000,463000\n155400,463000\n155400,463300\n155000,463500\n")
    line = "design --region corners.csv --count 5 --criterion m1 --out sites.geojson --range"
    assert "--crs" in run(f"{line} 200").err
    assert "--crs" not in run(f"{line} 0.2km --crs EPSG:28992").err
    assert "28992" in json.loads(Path("sites.geojson").read_text())["crs"]["properties"]["name"]


def test_a_fitted_survey_is_extended_over_its_area_and_keeps_its_values_and_names(run):
    Path("fit.json").write_text(run(f"fit zinc.csv {FIT}").out)
    printed = run("design fit.json --criterion m1 --add 6 --out sites.gpx")
    found, hull = parse_scenario(printed.out), shapely.MultiPoint(PLACES).convex_hull
    assert found.values == (*ZINC, *[None] * 6) and found.fit is not None
    assert pdist(found.samples[24:]).min() > 100 and shapely.contains_xy(hull, found.samples[24:]).all()
    assert list(waypoints(Path("sites.gpx").read_text())) == [
        *WELLS.well,
        *(f"new-{i + 1}" for i in range(6)),
    ]
    before = float(re.search(r"units of zinc\) goes from ([\d.]+\d)", printed.err)[1])
    assert 0.15 < before / ZINC.std() < 1  # the error of the logarithms would be under 1
    unchanged = run("design fit.json --criterion m1 --over region")
    assert parse_scenario(unchanged.out).values == tuple(ZINC) and "--add" in unchanged.err


@pytest.mark.filterwarnings("ignore:Left out", "ignore:The nugget", "ignore:The range")
def test_thinning_keeps_every_row_and_column(run):
    rows = Path("zinc.csv").read_text().splitlines()
    Path("zinc.csv").write_text("\n".join([*rows[:3], "dry,155500,463500,,7", "lost,,,,7", *rows[3:]]) + "\n")
    printed = run(f"design zinc.csv {FIT} --remove 8 --criterion m1 --out kept.csv")
    given, written = (pd.read_csv(name, dtype={"plot": str}) for name in ("zinc.csv", "kept.csv"))
    pd.testing.assert_frame_equal(written[given.columns], given, check_dtype=False)
    found = parse_scenario(printed.out)
    assert set(written.well[written.removed == 1]) == set(WELLS.well[list(found.design.removed)])
    assert written.removed.sum() == 8 and found.values == tuple(ZINC)
    curve = dict(re.findall(r"^ +(\d+) +\S+ +(\S+)", printed.err, re.MULTILINE))
    assert f"goes from {float(curve['24']):.4g} to {float(curve['16']):.4g}." in printed.err

    survey = explorer.Survey.read("zinc.csv", value="zinc", crs="EPSG:28992")
    fit = survey.fit(family="exponential", transform="log")
    table = fit.design(remove=8, criterion="m1")
    assert list(table) == list(written) and list(table.removed) == list(written.removed)
    with pytest.raises(InputError, match="would write over"):
        fit.design(remove=8, out="zinc.csv")


def test_each_point_of_a_multipoint_keeps_its_row_and_a_site_may_be_named_0(run):
    groups = shapely.multipoints(PLACES, indices=np.arange(24) // 3)
    features = [
        {"type": "Feature", "geometry": group.__geo_interface__, "properties": {"farm": f"F{i}"}}
        for i, group in enumerate(groups)
    ]
    Path("farms.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    run("design farms.geojson --range 400 --criterion m1 --remove 2 --out out.csv")
    assert pd.read_csv("out.csv")["farm"].tolist() == [f"F{i // 3}" for i in range(24)]
    WELLS.assign(well=range(24)).to_csv("numbered.csv", index=False)
    found = parse_scenario(run("design numbered.csv --range 400 --criterion m1").out)
    assert names_of_samples(found) == list(map(str, range(24)))


def test_a_network_is_thinned_and_extended_at_named_candidates(run):
    Path("spare.csv").write_text("well,east,north\nA,155100,463900\nB,155500,463500\nC,156500,463100\n")
    line = "design wells.csv --range 600 --criterion m1 --remove 4 --add 3 --candidates spare.csv"
    run(f"{line} --out plan.csv")
    written = pd.read_csv("plan.csv")
    assert sorted(written.well[written.new == 1]) == ["A", "B", "C"] and written.removed[:24].sum() == 4
    assert_allclose(written[["x", "y"]], written[["east", "north"]])


def test_a_decision_states_the_area_classed_wrongly(run):
    printed = run(f"design zinc.csv {FIT} --add 4 --threshold 150")
    model, hull = parse_scenario(printed.out).covariance(), shapely.MultiPoint(PLACES).convex_hull
    points = np.random.default_rng(0).uniform(PLACES.min(axis=0), PLACES.max(axis=0), (8000, 2))
    today = krige(Problem(PLACES, points[shapely.contains_xy(hull, points)]), model, np.log(ZINC))
    wrong = norm.cdf(-np.abs(today.prediction - np.log(150)) / np.sqrt(today.m1)).mean() * hull.area / 1e4
    before, after = map(float, re.search(r"goes from (\S+) ha to (\S+) ha", printed.err).groups())
    simulated = float(re.search(r"In simulated surveys, (\S+) ±", printed.err)[1])
    assert before == pytest.approx(wrong, rel=0.1) and after < 0.9 * before
    assert simulated == pytest.approx(after, rel=0.05)


def test_known_errors_of_measurement_enter_the_error_and_the_choice(run):
    sd = np.where(np.arange(24) % 4 == 0, 400, 5)
    WELLS.assign(zinc=ZINC, sd=sd).to_csv("noisy.csv", index=False)
    line = "design noisy.csv --value zinc --sd sd --family exponential --range 900 --nugget 0 --remove 6"
    assert "--criterion m1" in run(f"{line} --criterion m2", 2).err
    printed = run(f"{line} --add 1")
    found = parse_scenario(printed.out)
    assert (sd[list(found.design.removed)] == 400).sum() >= 5
    kept = np.delete(np.arange(25), found.design.removed)
    samples, sill = found.sample_array[kept], found.model.partial_sill
    points = Brief.of(found).judge.problem(samples).targets
    matrix = np.pad(sill * np.exp(-cdist(samples, samples) / 300), (0, 1), constant_values=1)
    matrix += np.diag([*np.r_[sd, 5][kept] ** 2, -1])
    right = np.vstack([sill * np.exp(-cdist(samples, points) / 300), np.ones(len(points))])
    error = np.sqrt(np.mean(sill - (right * np.linalg.solve(matrix, right)).sum(axis=0)))
    assert f"to {error:.4g}." in printed.err and "as if" not in printed.err


@pytest.mark.filterwarnings("ignore")
def test_a_decision_takes_a_detection_limit_as_the_map_does():
    survey = explorer.Survey(WELLS.assign(zinc=[f"{z:g}" if z > 120 else "<120" for z in ZINC]), value="zinc")
    fit = survey.fit(family="exponential", transform="log", range=900, nugget=0.02, partial_sill=0.8)
    hull, points = shapely.MultiPoint(PLACES).convex_hull, cell_centres((155e3, 463e3, 156e3, 464e3), 40, 40)
    above = fit.predict(points[shapely.contains_xy(hull, points)], threshold=125)["exceedance"]
    found = fit.design(add=2, threshold=125).attrs["result"]
    assert found["before"] == pytest.approx(np.minimum(above, 1 - above).mean() * hull.area, rel=0.1)
    assert found["simulated"] == pytest.approx(found["design"], abs=4 * found["simulated_se"])


def test_a_new_site_takes_its_covariate_from_a_raster(run):
    heights = np.add.outer(np.arange(100.0) % 37, np.arange(100.0))
    corner = rasterio.Affine(10, 0, 155_000, 0, -10, 464_000)
    with rasterio.open("dem.tif", "w", "GTiff", 100, 100, 1, "EPSG:28992", corner, "float64") as image:
        image.write(heights, 1)
    Path("spare.csv").write_text("east,north\n155205,463695\n")
    line = f"design zinc.csv {FIT} --raster dem=dem.tif --covariate dem --criterion m1 --add 1"
    assert (
        parse_scenario(run(f"{line} --candidates spare.csv").out).covariates[0].values[-1] == heights[30, 20]
    )
    found = parse_scenario(run(line).out)
    column, row = (np.abs(found.sample_array[-1] - [155_000, 464_000]) // 10).astype(int)
    assert found.covariates[0].values[-1] in heights[row - 1 : row + 2, column - 1 : column + 2]


def test_an_interrupt_keeps_the_best_design_so_far(run, monkeypatch):
    search, seen = planning.designs, []

    def interrupted(*arguments):
        seen.extend(design for design, _ in zip(search(*arguments), range(3), strict=False))
        yield from seen
        raise KeyboardInterrupt

    monkeypatch.setattr(planning, "designs", interrupted)
    printed = run("design wells.csv --range 600 --criterion m1 --add 2", 130)
    assert_allclose(parse_scenario(printed.out).samples, seen[-1].samples)


def file(name, text):
    return DataFile(name, text.encode())


def downloaded(visitor, ending):
    return b64decode(visitor.do("export_design", ending).heard["download"]["base64"]).decode()


def on_tab(visitor, tab):
    visitor.state.update({"replicates": 50, "design.criterion": "m1"})
    return visitor.do("tab", tab)


def test_the_page_plans_a_first_survey_from_a_table_of_corners():
    corners = "x,y\n" + "".join(f"{x},{y}\n" for x, y in FIELD.exterior.coords)
    visitor = on_tab(Visitor(), "first_survey").drop(file("field.csv", corners), role="outline")
    visitor.do("export_design", ".geojson")
    assert "“Coordinate system”" in visitor.notices[-1]
    visitor.set("crs", "EPSG:4326").set("new_samples", 8).set("range_guess", "250 m").do("optimise", "0")
    sites = np.array([*waypoints(downloaded(visitor, ".gpx")).values()])
    assert (
        visitor.scenario.model.range == 0.25 and len(sites) == 8 and shapely.contains_xy(FIELD, sites).all()
    )
    visitor.set("layout", "square_grid")
    assert shapely.contains_xy(FIELD, pd.read_csv(io.StringIO(downloaded(visitor, ".csv")))[["x", "y"]]).all()


def test_the_page_keeps_a_networks_wells_and_their_names():
    visitor = on_tab(Visitor().drop(file("wells.csv", WELLS.to_csv(index=False))), "first_survey")
    visitor.do("optimise", "5").do("optimise", "0")
    written = pd.read_csv(io.StringIO(downloaded(visitor, ".csv")))
    assert list(written.well[:24]) == list(WELLS.well) and list(written.new) == [0] * 24 + [1] * 5
    assert_allclose(written[["x", "y"]][:24], PLACES)
    assert "the 5 new samples on a grid" in visitor.panels["design_finding"]
    assert [len(dots.x) for dots in visitor.panels["map"].dots if dots.key == "new_site"] == [5]
    shared = parse_link(Link(visitor.scenario).fragment(with_values=True)).scenario
    assert len(shared.samples) == 29 and "W01" not in shared.text() and "W01" in visitor.scenario.text()
    visitor.set("new_samples", 0).do("tab", "thinning").set("to_remove", 3).do("thin")
    assert all(WELLS.well[i] in visitor.panels["removed_sites"] for i in visitor.scenario.design.removed)
    gone = [visitor.scenario.samples[i] for i in visitor.scenario.design.removed]
    visitor.do("remove", "samples", min(set(range(24)) - set(visitor.scenario.design.removed)))
    assert [visitor.scenario.samples[i] for i in visitor.scenario.design.removed] == gone and len(gone) == 3


def test_the_page_asks_and_answers_in_the_values_units(run):
    visitor = Visitor()
    visitor.state.load(parse_scenario(run(f"fit zinc.csv {FIT} --nugget 0.05").out))
    on_tab(visitor, "sample_size").set("wanted_error", 5)
    assert "error of 5 in zinc" in visitor.panels["samples_needed"]
    assert "out of reach" in visitor.panels["samples_needed"]
    curve = visitor.panels["error_by_count"]
    assert 0.15 < curve.curves["m2"].value[list(curve.x).index(24)] / ZINC.std() < 1
    visitor.do("tab", "decision").set("threshold", 150).set("new_samples", 3).do("decide")
    today, later = (visitor.panels[name].surface.values for name in ("wrong_today", "map"))
    assert (later <= today + 1e-9).all() and later.mean() < 0.97 * today.mean() and today.max() <= 50
    assert "In simulated surveys" in visitor.panels["decision_finding"]


def test_stop_keeps_the_best_design_so_far(monkeypatch):
    visitor, seen = on_tab(Visitor(), "first_survey"), []
    start = visitor.scenario

    def stopped_after_three(*arguments):
        for design in planning.designs(*arguments):
            yield design
            seen.append(design)
            if len(seen) == 3:
                visitor.run()
                visitor.send("stop")

    monkeypatch.setattr("explorer.app.commands.design.designs", stopped_after_three)
    visitor.do("optimise", "0")
    assert len(seen) == 3 and seen[2].value < seen[0].value and visitor.notices[-1] == "Stopped."
    assert_allclose(visitor.scenario.samples, seen[2].samples)
    assert visitor.do("undo").scenario.samples == start.samples


def test_a_region_is_drawn_corner_by_corner_and_a_saved_polygon_opens():
    visitor, corners = on_tab(Visitor(), "first_survey").do("draw_region"), [(1, 1), (9, 2), (8, 9), (2, 7)]
    for count, corner in enumerate(corners, 1):
        area = visitor.do("corner", *corner).scenario.area()
        assert area.is_box if count < 3 else area.corners.tolist() == [list(one) for one in corners[:count]]
    old = scene("opening").document() | {"format": 1, "transform": "log", "values": [3] * 16}
    opened = parse_scenario(json.dumps(old | {"design": {"polygon": corners, "wanted_error": 0.1}}))
    assert opened.design.parts == visitor.scenario.design.parts
    assert opened.design.wanted_error == pytest.approx(9 * (1 - np.exp(-0.1)))
