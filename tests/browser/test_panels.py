"""What can be done with any panel, and the pictures under a real mouse."""

import numpy as np
import pytest

from explorer.scenario import exercises
from explorer.scenario.links import Link
from explorer.scenario.scenes import scene
from kernels import krige
from tests.browser.driver import ENGINE, MODEL

QUICK = scene("opening").changed({"replicates": 50})
LINE = exercises.on_a_line(QUICK).changed({"view.tab": "transect"})
DRAWN = f'{MODEL}("errors").renderers.filter((one) => one.visible).map((one) => one.tags[0])'
CUT_OFF = '((words) => words.scrollHeight - words.clientHeight)(document.querySelector("#finding-words"))'
WIDTH = f'(({{start, end}}) => end - start)({MODEL}("map").x_range)'


def cards(app):
    return [card.get_attribute("data-panel") for card in app.page.locator("[data-panel]:visible").all()]


def test_a_legend_entry_hides_its_curve_through_a_drag_and_shows_it_again(follow):
    app = follow(QUICK)
    app.press("m2, true error")
    app.drag(QUICK.samples[5], (2.5, 5))
    assert {"m1", "plug_in"} <= set(app.page.evaluate(DRAWN)) and "m2" not in app.page.evaluate(DRAWN)
    app.press("m2, true error")
    assert "m2" in app.page.evaluate(DRAWN)


def test_a_controls_help_is_no_larger_than_its_words(follow):
    app = follow(QUICK)
    app.page.locator(".bk-description").filter(visible=True).first.hover()
    tip = app.page.locator(".bk-Tooltip:popover-open")
    assert tip.bounding_box()["height"] < tip.locator("p").bounding_box()["height"] + 50


def test_a_headline_shows_all_its_numbers_on_a_small_projector(follow):
    app = follow(QUICK, (1024, 768))
    assert app.page.evaluate(CUT_OFF) <= 1
    app.press("Your data")
    app.press("Simulated wells")
    app.tab("Your data", "Check")
    assert "Interval score" in app.text("#finding") and app.page.evaluate(CUT_OFF) <= 1


def test_a_panel_fills_the_page_with_its_sliders_and_escape_returns(follow):
    app = follow(QUICK)
    app.page.locator("#slot-errors .enlarge").click()
    app.settle()
    risks = app.data("risk_curves")
    assert cards(app) == ["errors"] and app.page.locator("#errors-plot").bounding_box()["width"] > 950
    app.type("Range", "2")
    assert app.data("risk_curves") == risks
    app.page.keyboard.press("Escape")
    app.settle()
    assert len(cards(app)) == 4 and app.data("risk_curves") != risks


def test_an_embedded_plot_and_its_slider_fit_a_slide(visit):
    app = visit("?embed#" + Link(LINE.changed({"view.panels": ["transect"]})).fragment(), size=(860, 600))
    app.settle()
    assert cards(app) == ["transect"] and not app.page.locator("#top, #side").filter(visible=True).count()
    slider, before = app.page.locator("[data-control=range] [role=slider]"), app.data("transect_curve")
    assert (
        slider.bounding_box()["y"] < 585 and app.page.evaluate("document.documentElement.scrollHeight") <= 600
    )
    slider.press("PageUp")
    app.await_change("transect_curve", before)


def test_the_map_zooms_and_pans_and_a_point_can_still_be_dragged(follow):
    app = follow(QUICK)
    whole, mouse = app.page.evaluate(WIDTH), app.page.mouse
    mouse.move(*app.on_screen(4, 4.5))
    mouse.wheel(0, -120)
    app.page.wait_for_function(f"{WIDTH} < {0.7 * whole}")
    before = app.on_screen(3, 5)
    app.drag((3, 5), (3.5, 5))
    assert app.on_screen(3, 5)[0] > before[0] + 10 and app.points() == list(QUICK.samples)
    app.drag(QUICK.samples[5], (3.5, 4.5))
    assert app.scenario().samples[5] == pytest.approx((3.5, 4.5), abs=0.05)
    assert app.page.evaluate(WIDTH) < 0.7 * whole
    app.press("Show the whole map")
    app.page.wait_for_function(f"{WIDTH} > {0.99 * whole}")


UNHEARD_AT_EACH_FRAME = f"""() => {{
    const inbox = {MODEL}("inbox"), outbox = {MODEL}("outbox");
    window.unheard = [];
    {MODEL}("transect_curve").properties.data.change.connect(() =>
        setTimeout(() => unheard.push(inbox.tags[0] - JSON.parse(outbox.tags[1]).heard)));
}}"""


def test_a_frame_that_changes_no_words_still_lets_the_next_move_through(follow):
    app = follow(LINE.changed({"view.panels": ["transect"]}))
    x, y = app.on_screen(*app.points("transect_samples")[2], "transect")
    app.page.mouse.move(x, y)
    app.page.mouse.down()
    app.settle()
    app.page.evaluate(UNHEARD_AT_EACH_FRAME)
    for step in range(1, 9):
        app.page.mouse.move(x + 2 + 2 * step, y)
        app.page.wait_for_function("(step) => unheard.length >= step", arg=step)
    unheard = app.page.evaluate("unheard")
    app.page.mouse.up()
    assert set(unheard) == {0}


def test_the_transect_follows_a_sample_that_is_dragged_or_added(follow):
    app = follow(LINE)
    app.drag(app.points("transect_samples")[2], (5.5, 2), plot="transect")
    app.click_map(4.4, -2, "transect")
    scenario, curve, samples = app.scenario(), app.data("transect_curve"), app.data("transect_samples")
    assert [samples["x"][2], samples["x"][-1]] == pytest.approx([5.5, 4.4], abs=0.05)
    problem = scenario.problem().aimed_at([(x, 5) for x in curve["x"]])
    expected = krige(problem, scenario.covariance(), samples["y"])
    assert curve["prediction"] == pytest.approx(expected.prediction)
    assert curve["upper"] == pytest.approx(expected.prediction + 1.96 * np.sqrt(expected.m1), abs=1e-4)


def test_the_variograms_handles_move_the_sliders_and_a_bin_lights_its_pairs(follow):
    app = follow(QUICK.changed({"view.tab": "variogram"}))
    app.drag(app.points("variogram_range")[0], (3, 1), plot="variogram")
    assert float(app.control("Range").input_value()) == pytest.approx(3, abs=0.05)
    app.click_map(*app.points("variogram_bins")[-1], "variogram")
    assert len(app.data("pairs_strokes_lit")["xs"]) == app.data("variogram_dots_bins")["pairs"][-1]


@pytest.mark.skipif(ENGINE != "chromium", reason="Playwright can set the theme only in Chromium.")
def test_the_page_follows_a_dark_theme(visit):
    app = visit(QUICK, color_scheme="dark")
    style = """(selector) => {
        const { backgroundColor, color, filter } = getComputedStyle(document.querySelector(selector));
        return { backgroundColor, color, filter };
    }"""
    card = app.page.evaluate(style, "#finding")
    assert (card["backgroundColor"], card["color"]) == ("rgb(30, 36, 44)", "rgb(228, 233, 240)")
    assert "invert" in app.page.evaluate(style, "#errors-plot > .bk-Figure")["filter"]
