"""The first screen and its controls."""

import json
import subprocess
import sys

import numpy as np
import pytest

from explorer.scenario.scenes import scene
from kernels.models.layouts import LAYOUTS

QUICK = scene("opening").changed({"replicates": 50})


@pytest.mark.parametrize("size", [(1440, 900), (1024, 768)])
def test_the_first_screen_needs_no_scrolling(follow, size):
    app = follow(scene("opening"), size)
    for part in ("finding", "slot-map", "slot-errors", "slot-risks", "slot-fitted_variograms", "conventions"):
        box = app.page.locator(f"#{part}").bounding_box()
        assert box["height"] > 50
        assert box["x"] + box["width"] <= size[0]
        assert box["y"] + box["height"] <= size[1]


def test_the_numbers_at_rest_are_those_that_compute_prints(follow):
    app = follow(scene("opening"))
    app.drag(app.points()[0], (2, 6.5))
    app.click_map(*app.points("targets")[2])
    saved = app.download(lambda: app.menu("File", "Save the scenario"))
    command = [sys.executable, "-m", "explorer", "compute", "-"]
    printed = json.loads(subprocess.run(command, input=saved, capture_output=True, check=True).stdout)
    expected = [printed["m1"][2], printed["m2"]["value"][2], printed["plug_in"]["value"][2]]
    assert [float(text.split()[0]) for text in app.numbers()] == pytest.approx(expected, abs=5e-4)
    curves = app.data("error_curves")
    here = int(np.abs(np.array(curves["x"]) - 1 / 1.2).argmin())
    assert [curves[name][here] for name in ("m1", "m2", "plug_in")] == pytest.approx(expected, rel=1e-9)


def test_a_slider_acts_while_it_moves(follow):
    app = follow(scene("opening"))
    before, mouse = app.data("error_curves"), app.page.mouse
    box = app.control("Range slider").bounding_box()
    mouse.move(box["x"] + 7, box["y"] + 7)
    mouse.down()
    mouse.move(box["x"] + 60, box["y"] + 7, steps=6)
    app.await_change("error_curves", before)
    mouse.up()
    app.settle()
    assert app.scenario().model.range == float(app.control("Range").input_value()) > 9
    app.press("Undo")
    assert app.control("Range").input_value() == "6"


def test_typed_values_are_taken_or_refused_by_name(follow):
    app = follow(QUICK)
    app.type("Nugget", "0,5")
    assert "Total sill 1.5" in app.text("#conventions")
    app.type("Partial sill", "1e8")
    assert app.scenario().model.partial_sill == 1e8
    for text in ("-1", "<b>x</b>"):
        app.type("Nugget", text)
        assert app.text("#notice").startswith("Nugget must be")
        assert app.control("Nugget").input_value() == "0.5"
    assert "<b>x</b>" in app.text("#notice")


def test_every_layout_moves_the_samples_and_the_curves(follow):
    app, seen = follow(QUICK), set()
    for label, _ in LAYOUTS.values():
        app.choose("Layout", label)
        seen.add((tuple(app.points()), tuple(app.data("error_curves")["m1"])))
    assert len(seen) == len(LAYOUTS)
    app.page.locator("#more summary").click()
    app.type("Samples", "25")
    assert len(app.points()) == 25


def test_the_curves_have_options(follow):
    app = follow(QUICK)
    app.control("Add m*").check()
    app.control("Relative to m2").check()
    app.choose("Against", "Range")
    curves = app.data("error_curves")
    assert 6 in curves["x"]
    assert set(curves["m2"]) == {0}
    assert "m_star" in curves


def test_without_minimaxity_the_other_risks_are_still_drawn(follow):
    app = follow(QUICK.changed({"trend": "constant", "shrinkage.beta": None}))
    assert "at least 3 trend coefficients" in app.text("#risks-note")
    assert {"blup", "ridge"} <= app.data("risk_curves").keys()
    app.press("Use a linear trend")
    assert {"james_stein", "judge_bock_estimated"} <= app.data("risk_curves").keys()


def test_plots_export_as_numbers_and_pictures(follow):
    app = follow(QUICK)
    rows = app.export("errors", "CSV").decode("utf-8-sig").splitlines()
    assert [float(row.split(",")[4]) for row in rows[1:]] == pytest.approx(
        app.data("error_curves")["plug_in"]
    )
    assert "m2, true error" in app.export("errors", "SVG").decode()
    assert app.export("map", "PNG").startswith(b"\x89PNG")
    app.type("Range", "3")  # the page lives on
    assert app.scenario().model.range == 3
