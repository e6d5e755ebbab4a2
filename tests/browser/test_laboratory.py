"""The laboratory, used as someone who prepares a seminar would."""

import pytest

from explorer.scenario.scenes import scene

QUICK = scene("opening").changed({"replicates": 50})


def test_kept_scenes_survive_undo_and_a_reload_and_are_saved_as_a_figure_and_a_table(follow):
    app = follow(QUICK.changed({"view.tab": "compare"}))
    app.press("Keep")
    app.choose("Estimator", "ML")
    app.press("Keep")
    app.press("Remove REML")
    app.press("Undo")
    app.page.reload()
    app.page.wait_for_selector("#designs-words tbody tr")
    app.settle()
    kept = app.text("#designs-words tbody")
    app.drag(QUICK.samples[5], (3, 3))
    assert app.page.locator("#designs-words tbody tr").count() == 3
    assert kept.split("%")[0].split("×")[1] in app.text("#designs-words tbody")
    assert app.export("designs", "LaTeX").decode().count(r"\\") == 4
    assert "In every scene: 16 samples" in app.export("scene_errors", "SVG").decode()
    assert app.export("designs", "PNG").startswith(b"\x89PNG")
    app.press("Use Opening scene, REML")
    assert app.points() == list(QUICK.samples) and app.scenario().estimator.method == "reml"


def test_a_click_on_the_atlas_loads_its_cell(follow):
    app = follow(QUICK.changed({"view.tab": "atlas"}))
    app.click_map(0.2, 8.1, "atlas")
    model = app.scenario().model
    assert (model.range, model.nugget, model.partial_sill) == pytest.approx((0.5, 0.6, 0.6))
    app.press("Go to the worst")
    assert f"range {app.scenario().model.range:g}," in app.text("#atlas-note")
