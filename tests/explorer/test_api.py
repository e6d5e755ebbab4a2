"""`Survey`, its fitted model and the regressor give the commands' numbers, in pandas and xarray."""

import doctest
import importlib
import io
import json
import subprocess
import sys
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401, for its accessor
import shapely
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

import explorer
from explorer import KrigingRegressor, Survey
from explorer.analysis.script import python_script
from explorer.analysis.study import Study
from explorer.analysis.survey.data_maps import checked_samples
from explorer.analysis.survey.fitting import fit_of
from explorer.analysis.survey.results import results
from explorer.analysis.survey.targets import map_targets
from explorer.api.fitted import OF_A_MAP
from explorer.api.survey import OF_A_FIT
from explorer.cli.dispatch import parser
from explorer.scenario import parse_scenario
from kernels import InputError
from tests.surveys import field, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

XY = np.random.default_rng(0).uniform(0, 100, (30, 2)).round(1) + np.array([180_000, 330_000])
WET = np.random.default_rng(1).uniform(0, 1, 30).round(2)
FRAME = pd.DataFrame(
    {
        "x": XY[:, 0],
        "y": XY[:, 1],
        "zinc": np.exp(3 + 0.5 * field(XY, 1, 80, 0.05) + 0.3 * WET).round(1),
        "wet": WET,
    },
    index=[f"pit {i}" for i in range(30)],
)
POINTS = pd.DataFrame(
    {"x": [180_020.0, 180_050, 180_070], "y": [330_030.0, 330_050, 330_090], "wet": [0.1, np.nan, 0.8]},
    index=[7, 7, 3],
)
SURVEY = Survey(FRAME, value="zinc", crs="EPSG:28992")
FIT = SURVEY.fit(family="spherical", transform="log", range=50)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("soil.csv", index=False)


@pytest.mark.parametrize("module", ["api.survey", "api.fitted", "api.regressor", "api.designs", "notebook"])
def test_the_examples_run(module):
    found = doctest.testmod(importlib.import_module(f"explorer.{module}"))
    assert found.attempted and not found.failed


@pytest.mark.parametrize(
    ("flags", "fitting", "asked"),
    [
        ("", {}, {}),
        (
            "--log --range 0.05km --covariate 'sqrt(wet)' --level 0.8 --threshold 30 --draws 2 --seed 4",
            {"log": True, "range": "0.05km", "covariates": ["sqrt(wet)"]},
            {"level": 0.8, "threshold": 30, "draws": 2, "seed": 4},
        ),
        (
            "--estimate anisotropy --trend linear --block 10m 5 --error prasad_rao --information expected",
            {"estimate": "anisotropy", "trend": "linear", "information": "expected"},
            {"block": ("10m", 5), "error": "prasad_rao"},
        ),
    ],
    ids=["default", "covariate", "block"],
)
def test_keywords_give_the_commands_numbers(flags, fitting, asked):
    POINTS.to_csv("at.csv", index=False)
    printed = run(f"krige soil.csv --value zinc --crs EPSG:28992 --targets at.csv {flags}").out
    found = SURVEY.fit(**fitting).predict(POINTS, **asked)
    assert found.index.equals(POINTS.index)
    pd.testing.assert_frame_equal(
        found.reset_index(drop=True), pd.read_csv(io.StringIO(printed)), check_dtype=False, rtol=1e-12
    )


def test_every_option_of_the_commands_is_a_keyword():
    commands = parser()._subparsers._group_actions[0].choices
    options = {name: {one.dest for one in commands[name]._actions} - {"help", "data"} for name in commands}
    assert options["fit"] <= OF_A_FIT
    own = {"targets", "grid", "cell", "threshold", "zones", "zones_layer", "out"}
    assert options["krige"] - options["fit"] <= OF_A_MAP | own
    checked = FIT.validate(blocks="40m", rivals=True, level=0.8)
    line = "--family spherical --log --range 50 --blocks 40 --rivals --level 0.8"
    printed = json.loads(run(f"validate soil.csv --value zinc {line}").out)
    assert {name: getattr(checked, name) for name in printed} == printed
    assert checked.samples.index.equals(FRAME.index) and checked.samples["observed"].equals(FRAME["zinc"])


def test_a_geodataframe_brings_its_system_and_gets_its_geometry_back():
    shapes = gpd.GeoDataFrame(FRAME[["zinc"]], geometry=gpd.points_from_xy(*XY.T), crs=28992)
    fit = Survey(shapes).fit(family="spherical", transform="log", range=50)
    assert fit.model == FIT.model
    points = shapes.iloc[:4].translate(3, 2).to_crs(4326).to_frame("place").set_geometry("place")
    found = fit.predict(points.assign(lower=pd.Categorical(list("abab"))))
    assert found.geometry.equals(points.geometry) and found.crs == points.crs
    assert found["target_lower"].dtype == "category"
    assert_allclose(found["upper"], FIT.predict(XY[:4] + np.array([3, 2]))["upper"], rtol=1e-3)


def test_an_array_is_x_and_then_y_whatever_the_order_of_the_columns():
    fit = Survey(FRAME[["zinc", "y", "x"]]).fit(family="spherical", transform="log", range=50)
    assert_allclose(fit.predict(XY[:3])["prediction"], FRAME["zinc"][:3])


def test_a_grid_is_georeferenced_and_empty_outside_its_mask():
    mask = shapely.Point(180_050, 330_050).buffer(40)
    grid = FIT.grid(cell=10, mask=mask, threshold=30)
    assert grid.rio.crs.to_epsg() == 28992 and grid["prediction"].rio.crs.to_epsg() == 28992
    assert grid.rio.bounds() == mask.bounds and grid["exceedance"].dims == ("y", "x")
    cells = grid.to_dataframe().reset_index()
    inside = shapely.contains_xy(mask, cells["x"], cells["y"])
    assert cells["prediction"].notna().tolist() == inside.tolist()
    assert_allclose(cells["upper"][inside], FIT.predict(cells[inside][["x", "y"]])["upper"])


def test_the_variogram_is_half_the_mean_squared_difference():
    found, apart = SURVEY.variogram(lag=15, cutoff="0.045km"), pdist(XY)
    halves = pdist(FRAME[["zinc"]], "sqeuclidean") / 2
    pairs = [(apart > start) & (apart <= start + 15) for start in (0, 15, 30)]
    assert_allclose(found, [(apart[rows].mean(), halves[rows].mean(), rows.sum()) for rows in pairs])
    assert_allclose(SURVEY.summary()[FRAME.describe().index], FRAME["zinc"].describe())


def test_a_survey_is_immutable_and_keeps_apart_from_its_frame():
    survey = Survey(frame := FRAME.copy(), value="zinc")
    frame["wet"] = frame["zinc"] = 0
    assert survey.fit(range=50, covariates="wet").model == SURVEY.fit(range=50, covariates="wet").model
    for one in (survey, FIT):
        with pytest.raises(AttributeError):
            one.notes = ()


def test_warnings_point_at_the_callers_line_and_mistakes_name_keywords():
    with pytest.warns(UserWarning, match="Left out 1 row") as caught:
        Survey(FRAME.assign(zinc=[np.nan, *FRAME["zinc"][1:]]), value="zinc")
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="^seed has no effect"):
        FIT.predict(XY, seed=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Survey(FRAME, value="zinc").fit(log=True, range=50, nugget=0.05).predict(XY + 1)
    for call, words in (
        (lambda: SURVEY.fit(famly="matern"), "did you mean family"),
        (lambda: SURVEY.fit(ratio=2), "^ratio must be"),
        (lambda: SURVEY.plot("chance"), "fit a model"),
        (lambda: FIT.predict(XY, level=95), "^level must be"),
        (lambda: FIT.grid(cell=5, grid=3), "not both"),
        (lambda: Survey(FRAME), "value="),
    ):
        with pytest.raises(InputError, match=words):
            call()


def test_a_saved_fit_is_what_the_command_prints_with_its_targets_marked():
    FIT.save("fit.json")
    printed = run("fit soil.csv --value zinc --crs EPSG:28992 --family spherical --log --range 50").out
    assert Path("fit.json").read_text() == printed and parse_scenario(printed).example_targets
    assert Survey.read("fit.json").fit().model == FIT.model
    assert "spherical" in FIT._repr_html_()


def test_plots_have_no_handles_and_no_targets_that_nobody_chose():
    import holoviews as hv

    for plot in (
        *map(SURVEY.plot, ("map", "variogram", "histogram")),
        FIT.plot("map"),
        FIT.plot("variogram"),
    ):
        hv.render(plot)
        markers = [
            set(layer.data.get("marker", ())) for layer in plot if isinstance(layer, hv.Points | hv.Scatter)
        ]
        assert not set().union(*markers) & {"square", "diamond"}


@pytest.mark.parametrize("kind", ["default", "by hand in degrees", "cells"])
def test_the_saved_program_repeats_the_pages_fit_check_and_map(kind):
    survey, fitting, changes = SURVEY, {}, {}
    if kind == "by hand in degrees":
        survey = Survey(
            pd.DataFrame({"lon": (XY[:, 0] % 1000) / 50, "lat": 50 + XY[:, 1] % 1000 / 80, "v": WET})
        )
        fitting, changes = {"family": "gaussian"}, {"model.nugget": 0.03, "view.level": 0.8}
        changes["design.parts"] = [[[(-30, -40), (40, -30), (0, 50)]]]
    elif kind == "cells":
        fitting = {"covariates": "log(wet)", "transform": "sqrt"}
        changes = {"cells": XY[:5] + 1, "view.threshold": 35}
    scenario = survey.fit(**fitting)._scenario()
    if kind == "cells":
        changes |= {
            "covariates": [vars(scenario.covariates[0]) | {"cells": WET[5:10].tolist()}],
            "fit": scenario.fit,
        }
    scenario, names = scenario.changed(changes), {"__name__": "__main__"}
    exec(python_script(scenario), names)
    assert names["check"].rmse == pytest.approx(checked_samples(Study(scenario)).summary()["rmse"])
    threshold = scenario.view.threshold or np.median(scenario.value_array)
    exported = results(
        fit_of(scenario), map_targets(scenario), scenario.predict_options, threshold=threshold
    ).table
    surface = names["surface"]
    surface = surface if kind == "cells" else surface.sortby("y").to_dataframe().dropna().reset_index()
    for name, column in exported.items():
        assert_allclose(surface[name], column, rtol=1e-6, atol=1e-12)


def test_the_regressor_passes_scikit_learns_checks():
    check_estimator(KrigingRegressor(family="exponential", range=1, error="plug_in"))


def test_the_regressor_is_the_survey_in_a_pipeline_and_a_search():
    X, y, options = FRAME[["x", "y", "wet"]], FRAME["zinc"], {"transform": "log", "range": 50}
    expected = SURVEY.fit(covariates="wet", **options).predict(points := POINTS.dropna())
    pipeline = make_pipeline(FunctionTransformer(), KrigingRegressor(**options)).fit(X, y)
    assert_allclose(
        pipeline.predict(points, return_std=True), [expected["prediction"], expected["mspe"] ** 0.5]
    )
    assert np.isfinite(cross_val_score(pipeline, X, y, cv=3)).all()
    search = GridSearchCV(KrigingRegressor(range=50), {"transform": ["none", "log"]}, cv=2).fit(X, y)
    assert len(set(search.cv_results_["mean_test_score"])) == 2


def test_show_takes_a_frame_a_survey_or_a_fit():
    from explorer.notebook import _to_open

    shapes = gpd.GeoDataFrame(FRAME[["zinc"]], geometry=gpd.points_from_xy(*XY.T), crs=28992)
    for frame in (FRAME, shapes):
        assert Survey(_to_open(frame)[0], value="zinc").summary().equals(SURVEY.summary())
    assert Survey(_to_open(shapes)[0])._loaded.frame.crs == "EPSG:28992"
    assert _to_open(FIT)[0].covariance() == FIT.model and _to_open(SURVEY)[0].fit.open
    with pytest.raises(InputError, match="not a int"):
        explorer.show(3)


def test_importing_loads_neither_the_page_nor_the_optional_packages():
    script = "import sys, explorer; print(*sys.modules); explorer.Survey; print(*sys.modules)"
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    at_first, with_survey = (set(line.split()) for line in printed.splitlines())
    assert "pandas" in with_survey - at_first
    assert not with_survey & {"panel", "bokeh", "holoviews", "sklearn", "geopandas", "xarray"}


def test_slips_in_a_call_are_named_and_the_data_are_not_saved_over(tmp_path):
    (path := tmp_path / "own.csv").write_text(text := "x,y,v\n0,0,5\n4,1,6\n8,0,8\n1,4,4\n5,5,7\n")
    fit = (survey := Survey.read(path)).fit(nugget=0.1, range=8)
    for named, call in {
        "write over": lambda: fit.save(path),
        "draws": lambda: fit.predict([[1, 1]], draws=2.5),
        "points": lambda: fit.predict(None),
        "group": lambda: fit.validate(group=3),
        "value": lambda: Survey.read(path, value=2),
        "azimuth": lambda: survey.variogram(azimuth="N"),
        "Cannot read": lambda: explorer.compare(tmp_path / "none.json"),
    }.items():
        with pytest.raises(InputError, match=named):
            call()
    assert path.read_text() == text


def test_coordinates_may_be_an_index_an_array_of_shapes_or_one_pair():
    xy = POINTS[["x", "y"]].to_numpy()
    expected = FIT.predict(xy)["prediction"].to_numpy()
    for frame in (FRAME.set_index(["y", "x"]), FRAME.groupby(["x", "y"], sort=False).agg(["mean"])):
        fit = Survey(frame, value="zinc").fit(family="spherical", transform="log", range=50)
        assert_allclose(fit.predict(xy)["prediction"], expected)
    for points in (POINTS.set_index(["x", "y"]), shapely.points(xy), shapely.MultiPoint(xy)):
        assert_allclose(FIT.predict(points)["prediction"], expected)
    assert_allclose(FIT.predict(tuple(xy[0]))["prediction"], expected[:1])


def test_columns_with_repeated_or_untidy_names_are_passed_on_with_their_types():
    own = pd.DataFrame([[1, "a", True]] * 3, index=POINTS.index, columns=["k", "k", " on  hill"])
    found = FIT.predict(pd.concat([POINTS, own], axis=1))
    assert found[["k", "k (2)", "on hill"]].dtypes.tolist() == own.dtypes.tolist()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"x": FRAME["x"], "y": FRAME["y"]}, "x takes a column's name"),
        ({"value": FRAME["zinc"]}, "value takes a column's name"),
        ({"covariates": [3]}, "covariates takes a column's name"),
        ({"where": FRAME["wet"] > 0.5}, "select the rows first"),
        ({"value": "high"}, "write 1 for true and 0 for false"),
    ],
)
def test_a_column_given_in_place_of_its_name_is_refused_in_words(options, reason):
    with pytest.raises(InputError, match=reason):
        Survey(FRAME.assign(high=FRAME["zinc"] > 20), **{"value": "zinc"} | options)


def test_arrays_serve_as_lists_of_codes_and_of_levels():
    frame = FRAME.assign(plot=np.arange(30) % 3)
    codes = frame["zinc"].to_numpy()[:2]
    survey = Survey(frame, value="zinc", where={"plot": np.array([0, 1])}, missing=codes)
    assert len(survey) == ((frame["plot"] < 2) & ~frame["zinc"].isin(codes)).sum()
    assert survey.fit(range=50).model.range == 50
