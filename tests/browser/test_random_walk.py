"""Seeded drags and control changes. WALK_SEEDS=20 WALK_STEPS=200 makes a longer search."""

import os
import random
import re

import pytest

from explorer.scenario.scenes import scene
from explorer.views.catalogue import GROUPS, TABS
from explorer.views.staging import UNEXPECTED

NUMBERS = ("0", "1e-8", "0.05", "0.5", "1", "3", "7", "40", "1e8", "-2", "", "x")
NOT_FINITE = """Bokeh.documents[0].all_models.values().filter((m) => m.type == "ColumnDataSource")
    .flatMap((source) => Object.entries(source.data))
    .filter(([, column]) => [...column].flatMap((v) => v?.length && typeof v != "string" ? [...v] : [v])
        .some((v) => typeof v == "number" && !isFinite(v)))
    .map(([name]) => name).toArray()"""
LAYERS = """(plot) => [...new Set(Bokeh.documents[0].get_model_by_name(plot).renderers
    .filter((renderer) => renderer.tags[1] == "points").map((renderer) => renderer.data_source.name))]"""


def step(app, chance):
    """One thing that a user might do, without waiting for the last to finish."""
    page = app.page

    def any_of(selector):
        visible = page.locator(selector).filter(visible=True)
        return visible.nth(chance.randrange(visible.count()))

    match chance.choice(("drag", "drag", "click", "type", "type", "select", "select", "tab", "button")):
        case "drag" | "click" as kind:
            if not (plots := page.locator(".plot.live:visible").all()):
                return
            plot = chance.choice(plots)
            plot.scroll_into_view_if_needed()
            name, box = plot.get_attribute("id").removesuffix("-plot"), plot.bounding_box()
            layers = page.evaluate(LAYERS, name)
            points = [point for layer in layers for point in app.points(layer)]
            points = [(*point, name) for point in points or [(0, 0)]]
            anywhere = box["x"] + chance.random() * box["width"], box["y"] + chance.random() * box["height"]
            end = app.on_screen(*chance.choice(points)) if chance.random() < 0.4 else anywhere
            page.mouse.move(*(app.on_screen(*chance.choice(points)) if kind == "drag" else end))
            page.mouse.down(button=(button := "right" if kind == "click" and end != anywhere else "left"))
            page.mouse.move(*end, steps=3)
            page.mouse.up(button=button)
        case "type":
            box = any_of("input.bk-input")
            box.fill(chance.choice(NUMBERS))
            box.press("Enter")
        case "select":
            select = any_of("select.bk-input")
            select.select_option(index=chance.randrange(select.locator("option").count()))
        case "tab":
            view = chance.choice(list(TABS.values()))
            app.tab(GROUPS[view.group], view.label)
        case "button":
            button = any_of(".tools > [data-action]:is([title^=Undo], [title^=Redo], [title^=Keep])")
            button.click(force=True)  # the last step may yet disable it


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(int(os.environ.get("WALK_SEEDS", 1))))
def test_a_random_walk_breaks_nothing(visit, seed):
    app, chance = visit(scene("opening").changed({"replicates": 100})), random.Random(seed)
    app.page.locator("#more summary").click()
    for done in range(1, int(os.environ.get("WALK_STEPS", 21)) + 1):
        step(app, chance)
        if done % 3 == 0:
            app.settle()
            text = app.text("body")
            assert UNEXPECTED not in text
            assert not re.search(r"\bnan\b", text, re.IGNORECASE), text
            assert app.page.evaluate(NOT_FINITE) == []
            if app.page.locator("#slot-map").is_visible() and not app.text("#map-absent"):
                assert app.points() == list(app.scenario().samples)
    app.tab("Explore")
    app.choose("Layout", "Your own")
    app.choose("Layout", "Opening scene")
    app.choose("For", "All targets")  # the choice of the region outlives a scene
    assert app.numbers()[0] == "1.141"
