"""The tabs."""

import re

import pytest

from explorer.scenario.scenes import SCENES, scene
from explorer.views.catalogue import GROUPS, TABS
from explorer.views.staging import UNEXPECTED

QUICK = scene("opening").changed({"replicates": 50})
BLANK_PLOTS = """[...document.querySelectorAll(".card:not([hidden]) > .plot")]
    .filter((plot) => !plot.querySelector(".absent").textContent)
    .filter((plot) => ![...Bokeh.index.all_views()].some(
        (view) => view.model.type == "Figure" && plot.contains(outermost(view.el))
            && view.model.renderers.some(drawn)))
    .map((plot) => plot.parentElement.id)"""
DRAWN_ON_TAB = """(tab) => document.body.dataset.tab === tab
    && !document.querySelector("main").innerText.includes("Computing…")"""
HELPERS = """const outermost = (el) => el.getRootNode().host ? outermost(el.getRootNode().host) : el;
    const drawn = (renderer) => renderer.data_source.get_length() > 0;"""


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", SCENES)
def test_every_view_opens_on_the_scene(follow, name):
    app = follow(scene(name).changed({"replicates": 60}))
    for key, view in TABS.items():
        app.send("tab", key)
        if key == "more_samples":  # its largest layouts take seconds, so only the first ones are awaited
            app.page.wait_for_function(DRAWN_ON_TAB, arg=key)
            app.send("stop")
        app.settle()
        assert app.page.locator("#top [aria-current=true]").inner_text() == GROUPS[view.group]
        text = app.text("main")
        assert not re.search(r"\bnan\b|\binf\b|Computing…", text, re.IGNORECASE), (key, text)
        assert UNEXPECTED not in text
        assert len(app.text("#columns")) > 50
        assert app.page.evaluate(f"() => {{ {HELPERS} return {BLANK_PLOTS}; }}") == [], key


def test_a_drag_leaves_hidden_plots_alone(follow):
    app = follow(QUICK)
    before = app.data("error_curves"), app.data("risk_curves")
    app.send("tab", "bias")
    app.settle()
    lead = app.text("#bias_parts-words")
    app.drag(QUICK.samples[5], (2.5, 5))
    assert app.text("#bias_parts-words") != lead
    assert (app.data("error_curves"), app.data("risk_curves")) == before
    app.tab("Explore")
    assert app.data("error_curves") != before[0]


def test_the_ranking_fills_in_and_can_be_stopped(follow):
    app = follow(QUICK.changed({"view.tab": "error_bars"}))
    app.page.locator("#more summary").click()
    app.control("Data sets").fill("500000")
    app.control("Data sets").press("Enter")
    app.page.get_by_text(re.compile(r"from [\d,]{5,} of 500,000")).wait_for()
    app.press("Stop")
    assert "Stopped" in app.text("#notice")
    assert app.page.locator("#ranking-words tbody tr").count() == 7


def test_drawing_again_builds_a_tally(follow):
    app = follow(QUICK.changed({"view.tab": "one_data_set"}))
    app.press("Draw again")
    app.press("Draw 20")
    assert "In 22 so far" in app.text("#tally-words")


def test_the_optimiser_respects_locks_and_the_region_and_is_undone_in_one_step(follow):
    app = follow(QUICK.changed({"design.criterion": "m1", "view.tab": "optimise"}))
    app.press("Keep")
    app.page.get_by_label("Locks", exact=True).check(force=True)
    app.click_map(*QUICK.samples[15])
    app.press("Draw a region")
    for corner in ((0.2, 0.2), (6, 0.2), (6, 9.8), (0.2, 9.8)):
        app.page.mouse.click(*app.on_screen(*corner))
    app.page.keyboard.press("Escape")
    app.page.locator(".actions").get_by_role("button", name="Optimise").click()
    app.settle()
    found = app.points()
    assert found[15] == QUICK.samples[15]
    assert max(x for x, _ in found[:15]) <= 6.05
    first, *_, last = app.data("search_curves")["criterion"]
    assert last < first and "grid" in app.text("#finding")
    rows = app.download(lambda: app.press("Design as CSV")).decode().splitlines()
    assert len(rows) == 17
    app.tab("Laboratory", "Side by side")
    assert app.page.locator("#designs-words tbody tr").count() == 2
    app.press("Undo")
    assert app.points() == list(QUICK.samples)
