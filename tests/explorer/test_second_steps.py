"""A second step on the page loses no work, and leaves no control or number out of date."""

import numpy as np
import pytest

from explorer.analysis.pictures.data_set import Picture
from explorer.analysis.study import Study
from explorer.analysis.survey.data_maps import MapGrid
from explorer.app.controls.averaged import AVERAGED
from explorer.data.exports import csv_text
from explorer.data.files import DataFile
from explorer.scenario.document import KeptScene
from explorer.scenario.kept import restored
from explorer.scenario.links import Link
from explorer.scenario.scenes import scene
from explorer.views.catalogue import panel_named
from explorer.views.survey.surfaces import value_map
from tests.explorer.offline import Visitor, offline  # noqa: F401
from tests.explorer.small_survey import CELLS, OUTLINE, SITES, WELLS

QUICK = scene("opening").changed({"replicates": 20})
HEAD = {"value": "head", "transform": ""}  # a named model, which is quicker to fit than the average


def visit(scenario=QUICK):
    return Visitor(Link(scenario).fragment(with_values=True))


def surveyor(*more):
    return visit().drop(WELLS, *more).do("choose_columns", HEAD)


def roles(visitor):
    return [source.role for source in visitor.state.reading.form.sources]


def test_each_setting_of_the_view_is_a_step_of_its_own():
    visitor = visit().drag("samples", 0, 2, 2).set("sweep", "range").set("target", 1)
    dragged = visitor.scenario.samples
    visitor.do("undo")
    assert (visitor.scenario.view.sweep, visitor.scenario.view.target) == ("range", None)
    assert visitor.do("undo").scenario == QUICK.changed({"samples": dragged, "view.layout": "custom"})


def test_a_fit_by_hand_survives_other_tabs_and_never_moves_the_hidden_truth():
    visitor = visit().do("tab", "variogram").do("exercise").set("nugget", 0.25)
    truth, data = visitor.scenario.model, Picture(Study(visitor.scenario)).values
    visitor.set("family", "spherical").set("ratio", 0.5).do("tab", "system")
    assert visitor.scenario.model == truth and (Picture(Study(visitor.scenario)).values == data).all()
    assert visitor.page.controls.controls.nugget == 0.25 and "hidden truth" in visitor.html["in-force"]
    equations = visitor.panels["system"]
    assert visitor.set("nugget", 0.5).panels["system"] != equations
    assert visitor.do("undo").scenario.view.guess.nugget == 0.25
    assert visitor.do("tab", "variogram").scenario.view.guess.family == "spherical"


@pytest.mark.parametrize(
    ("changes", "control", "words"),
    [
        ({"estimator.family": "gaussian"}, "fitted_family", "Wrong family fitted: Gaussian"),
        ({"estimator.range_known": True}, "range_known", "Range known"),
        ({"estimator.method": "ml"}, "method", "ML"),
        ({"t_degrees": 5}, "t_degrees", "t errors with 5"),
        ({"block": [2, 1]}, "block", "Blocks of 2"),
    ],
)
def test_what_is_in_force_and_out_of_view_is_named_and_a_click_turns_it_off(changes, control, words):
    visitor = visit(QUICK.changed(changes))
    assert words in visitor.html["in-force"] and f'data-arg="{control}"' in visitor.html["in-force"]
    assert visitor.do("switch_off", control).scenario == QUICK and visitor.html["in-force"] == ""


def test_a_change_of_covariate_keeps_the_work_and_undo_takes_the_form_back_too():
    visitor = surveyor(CELLS, OUTLINE).do("choose_columns", {"covariate height": "plain"})
    visitor.set("threshold", 12.0).set("wanted_error", 0.5).do("add", "samples", 50, 50)
    before, form = visitor.scenario, visitor.html["source"]
    after = visitor.do("choose_columns", {"covariate height": "sqrt"}).scenario
    assert [one.form for one in after.covariates] == ["sqrt"] and after.fit and after.model != before.model
    for path in ("samples", "values", "cells", "design", "view"):
        assert after.get(path) == before.get(path), path
    assert visitor.html["source"] != form
    assert visitor.do("undo").scenario == before and visitor.html["source"] == form


def test_another_value_sets_aside_only_what_was_in_the_units_of_the_first():
    visitor = surveyor(OUTLINE).set("threshold", 12.0).do("choose_columns", {"value": "height"})
    assert visitor.scenario.view.threshold is None and visitor.scenario.design.parts
    assert "the threshold" in visitor.notices[-1] and visitor.heard["notice"]["undo"]


def test_what_was_cleared_stays_cleared():
    visitor = surveyor(OUTLINE).drop(SITES, role="candidates").do("clear_region").do("clear_candidates")
    assert roles(visitor) == ["samples", "unused", "unused"]
    design = visitor.do("choose_columns", {"covariate height": "plain"}).scenario.design
    assert not design.parts and not design.candidates
    assert visitor.do("choose_columns", {"use 1": "outline"}).scenario.design.parts


def test_the_cells_of_a_covariate_leave_its_fit_as_it_is():
    visitor = surveyor().do("choose_columns", {"covariate height": "plain"})
    fit = visitor.scenario.fit
    assert visitor.drop(CELLS).scenario.fit == fit and visitor.scenario.covariates[0].cells


@pytest.mark.parametrize("interruption", ["an outline", "a reload", "a threshold"])
def test_an_interrupted_fit_is_finished_and_nothing_is_shown_before_it(interruption):
    visitor, whole = visit().drop(WELLS), surveyor().scenario
    visitor.send("choose_columns", HEAD)
    assert visitor.scenario.values is None
    if interruption == "an outline":
        assert visitor.drop(OUTLINE).scenario.design.parts
    elif interruption == "a reload":
        visitor = visitor.reloaded()
    else:
        visitor.set("threshold", 3.0)
    assert (visitor.scenario.model, visitor.scenario.fit) == (whole.model, whole.fit)


def test_a_stopped_choice_or_fit_leaves_the_form_and_the_controls_as_they_were():
    visitor = surveyor()
    before, form = visitor.scenario, visitor.html.pop("source")
    visitor.send("choose_columns", {"covariate height": "log"})
    assert visitor.do("stop").html["source"] == form
    visitor.page.controls.controls.trend = "linear"
    visitor.run()
    assert visitor.do("stop").scenario == before and visitor.page.controls.controls.trend == "constant"


def test_a_reload_brings_back_the_scene_and_its_form():
    visitor = surveyor(OUTLINE).do("choose_columns", {"covariate height": "log"}).set("threshold", 9.0)
    again = visitor.reloaded()
    assert again.scenario == visitor.scenario and roles(again) == roles(visitor) and not again.state.past
    assert again.do("choose_columns", {"covariate height": ""}).scenario.view.threshold == 9


def test_a_file_with_two_readings_is_a_question_that_a_click_answers():
    x, y = np.random.default_rng(1).uniform(0, 100, (2, 30)).round(1)
    level = np.r_[-8888, (50 + x[1:] / 10).round(1)]
    visitor = visit().drop(DataFile("a.csv", csv_text({"x": x, "y": y, "level": level}).encode()))
    assert visitor.scenario.values is None
    assert [answer.label for answer in visitor.state.reading.answers] == [
        "Missing: -8888",
        "Take the data as they stand",
    ]
    assert visitor.do("answer", "0").scenario.values == tuple(level[1:])
    assert visitor.do("undo").do("answer", "1").scenario.values == tuple(level)


def test_a_file_that_was_taken_for_new_samples_can_join_the_old_ones():
    visitor = surveyor()
    values = visitor.scenario.values
    visitor.drop(DataFile("more.csv", b"x,y,depth\n10,10,1\n50,20,4\n70,80,2\n20,60,7\n40,40,3\n"))
    assert "your measurements" in visitor.notices[-1]
    scenario = visitor.do("choose_columns", {"use 0": "targets"}).scenario
    assert scenario.values == values and scenario.own_targets[0] == (10, 10)


def test_a_good_link_takes_away_the_complaint_about_a_bad_one():
    visitor = Visitor("scene=abc")
    assert "cut short" in visitor.notices[-1] and "hide_notice" not in visitor.heard
    assert "hide_notice" in visitor.do("open_link", Link(QUICK).fragment()).heard


def test_a_range_of_0_is_refused_in_plain_words():
    assert visit().set("range", 0.0).notices == ["Range must be above 0."]


def test_the_controls_show_what_is_averaged_over_and_can_settle_or_open_each_choice():
    visitor = visit().drop(WELLS).do("choose_columns", {"value": "head"})
    controls, lead = visitor.page.controls.controls, visitor.scenario.model.family
    assert (controls.family, controls.transform, controls.find_anisotropy) == (AVERAGED, AVERAGED, True)
    assert visitor.do("tab", "explore") and controls.family == lead  # which is what it simulates
    visitor.do("tab", "fit").set("family", lead)
    assert controls.family == lead and visitor.scenario.fit.open == ("transform", "anisotropy")
    visitor.set("find_anisotropy", False, settle=False).set("transform", "sqrt")
    assert not visitor.scenario.fit.open and "the average over models" in visitor.notices[-1]
    assert (visitor.scenario.transform, visitor.scenario.model.ratio) == ("sqrt", 1)
    visitor.set("nugget", 0.5).set("family", AVERAGED)
    assert visitor.scenario.fit.open == ("family",) and controls.transform == "sqrt"


def test_example_targets_are_drawn_only_where_a_tab_needs_one_and_the_scale_is_named():
    scenario = surveyor().set("transform", "log").scenario
    for tab, drawn in (("explore", False), ("compare", False), ("optimise", False), ("system", True)):
        shown = scenario.changed({"view.tab": tab})
        panel = panel_named("map", shown)
        assert bool(len(panel.points(shown)[1].x)) == drawn, tab
    assert panel.content(Study(shown)).title.endswith("in logs")


@pytest.mark.parametrize("transform", [None, "log"])
def test_the_design_map_is_in_the_units_of_the_values(transform):
    """Under a pure nugget, kriging misses by the values' own standard deviation."""
    field = np.random.default_rng(0).normal(5, 0.5, 400)
    values = np.exp(field) if transform else field
    model = {"family": "exponential", "nugget": 0.25, "partial_sill": 0, "range": 1}
    changes = {"values": values, "transform": transform, "trend": "constant", "shrinkage.beta": None}
    samples = np.random.default_rng(1).uniform(0, 10, (400, 2))
    scenario = QUICK.changed(changes | {"samples": samples, "model": model, "view.tab": "optimise"})
    chart = panel_named("map", scenario).content(Study(scenario, rough=True))
    assert chart.title.startswith("RMSE of") and chart.surface.values == pytest.approx(values.std(), rel=0.1)


def test_the_published_table_has_both_estimators_whatever_the_scene_has():
    visitor = visit(QUICK.changed({"estimator.method": "ml", "view.tab": "table_1"}))
    words = visitor.panels["table_1"]
    assert visitor.html["in-force"] == "" and len(words.numbers["ours"]) == 48
    assert "Clipped scoring reproduces 18 of the 18" in words and "and REML 0." in words


@pytest.mark.parametrize(
    ("changes", "control", "tab"),
    [
        ({"design.robust": True}, "robust_design", "thinning"),
        ({"design.criterion": "m1"}, "criterion", "first_survey"),
        ({"design.candidates": [(1, 1), (2, 2)]}, "candidates", "sample_size"),
        ({"view.bearing": 40}, "bearing", "transect"),
    ],
)
def test_a_setting_of_the_design_or_the_bins_is_named_only_where_it_bears(changes, control, tab):
    visitor = visit(QUICK.changed(changes))
    assert visitor.html["in-force"] == ""
    assert f'data-arg="{control}"' in visitor.do("tab", tab).html["in-force"]
    assert visitor.do("switch_off", control).scenario == QUICK.changed({"view.tab": tab})


def test_a_kept_scene_brings_its_sites_back_with_their_own_marks():
    network = QUICK.changed({"design.existing": 12, "design.removed": [3, 15]})
    design = restored(network, KeptScene(samples=QUICK.samples[2:14])).design
    assert (design.existing, design.removed) == (10, (1,))


def test_a_table_of_fields_joins_the_survey_as_its_zones():
    fields = DataFile("fields.csv", b"field,x,y\nA,10,10\nA,50,10\nA,50,50\nB,60,60\nB,90,60\nB,90,90\n")
    visitor = surveyor().drop(fields)
    assert roles(visitor) == ["samples", "zones"] and len(visitor.scenario.zones.shapes) == 2
    assert roles(visit().drop(fields)) == ["samples"]


@pytest.mark.parametrize("outline_first", [True, False])
def test_an_outline_far_from_the_measurements_is_not_used(outline_first):
    far = DataFile("outline.csv", b"x,y\n9000,9000\n9100,9000\n9100,9100\n9000,9100\n")
    visitor = (
        visit().drop(far).drop(WELLS).do("choose_columns", {"value": "head"})
        if outline_first
        else surveyor().drop(far)
    )
    assert visitor.scenario.values and not visitor.scenario.design.parts
    assert "far from the samples" in visitor.html["source"]


def test_the_colours_reach_below_a_detection_limit():
    count = len(QUICK.samples)
    survey = QUICK.changed(
        {"values": [1.0] * 8 + [3.0] * (count - 8), "censored": [-1] * 8 + [0] * (count - 8)}
    )
    grid = MapGrid(survey.box, np.ones((1, 2), dtype=bool), np.zeros((2, 2)))
    assert value_map(survey, grid, "", np.array([0.2, 9.0])).surface.limits == (0.2, 3.0)
