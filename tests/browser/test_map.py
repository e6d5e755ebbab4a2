"""Points under the mouse, a finger and the keyboard."""

import pytest

from explorer.scenario.scenes import scene
from tests.browser.driver import ENGINE

OPENING = scene("opening").changed({"replicates": 250})


def test_both_plots_follow_a_drag_that_starts_after_a_long_press(follow):
    app = follow(OPENING)
    mouse, start = app.page.mouse, app.points()[5]
    before = {name: app.data(name) for name in ("error_curves", "risk_curves")}
    mouse.move(*app.on_screen(*start))
    mouse.down()
    app.page.wait_for_timeout(1000)
    axes = """[...Bokeh.documents[0].all_models].filter((model) => model.type == "Range1d")
        .map(({start, end}) => [start, end])"""
    held = app.page.evaluate(axes)
    mouse.move(*app.on_screen(2.5, 5), steps=8)
    for name, old in before.items():
        app.await_change(name, old)
    app.settle()
    assert app.points()[5] == pytest.approx((2.5, 5), abs=0.05)
    assert app.page.evaluate(axes) == held
    mouse.up()
    app.settle()
    assert app.scenario().samples[5] == pytest.approx((2.5, 5), abs=0.05)
    app.press("Undo")  # the whole drag is one step
    assert app.points()[5] == start
    assert app.data("error_curves") == before["error_curves"]


def test_adding_removing_undo_redo_and_reset(follow):
    app = follow(OPENING)
    app.click_map(2.6, 7)
    assert app.points()[-1] == pytest.approx((2.6, 7), abs=0.05)
    app.page.get_by_label("Adds a target").check(force=True)
    app.click_map(7.5, 2.5)
    assert (len(app.points()), len(app.points("targets"))) == (17, 6)
    app.page.mouse.dblclick(*app.on_screen(*OPENING.samples[0]))
    app.settle()
    app.click_map(*OPENING.targets[4], button="right")
    assert app.points()[:15] == list(OPENING.samples[1:])
    assert OPENING.targets[4] not in app.points("targets")
    app.press("Undo")
    app.page.keyboard.press("Control+z")
    app.settle()
    assert (len(app.points()), len(app.points("targets"))) == (17, 6)
    app.press("Redo")
    assert len(app.points()) == 16
    app.press("Reset")
    assert (app.points(), app.points("targets")) == (list(OPENING.samples), list(OPENING.targets))


def test_picking_a_target_shows_weights_that_sum_to_one(follow):
    app = follow(OPENING)
    app.click_map(*OPENING.targets[1])
    assert "target 2" in app.text("#errors-title")
    signs = [app.data(f"map_strokes_{sign}_weight")["width"] for sign in ("positive", "negative")]
    above, below = (sum((width - 0.6) / 12 for width in widths) for widths in signs)
    assert below > 0
    assert above - below == pytest.approx(1, abs=0.005)


def test_a_sample_dragged_onto_another_with_no_nugget_is_explained_and_recovers(follow):
    app = follow(OPENING.changed({"model.nugget": 0}))
    app.page.locator("#coordinates summary").click()
    for axis, value in zip("xy", OPENING.samples[1], strict=True):
        app.type(f"{axis} of sample 1", str(value))
    assert "count as one sample" in app.text("#finding")
    app.drag(OPENING.samples[1], (3, 7))
    assert "count as one sample" not in app.text("#finding")
    assert "Kriging reports" in app.text("#finding")


def test_the_keyboard_moves_and_removes_points(follow):
    app = follow(OPENING)
    app.page.focus("#map-plot")
    for key in ("n", "ArrowRight", "ArrowRight", "n", "Delete"):
        app.page.keyboard.press(key)
    app.settle()
    samples = app.scenario().samples
    assert samples[0][0] > OPENING.samples[0][0]
    assert samples[1:] == OPENING.samples[2:]


@pytest.mark.skipif(ENGINE != "chromium", reason="Playwright can move a finger only in Chromium.")
def test_a_finger_drags_a_sample(visit):
    app = visit(OPENING, size=(820, 1100), has_touch=True)
    touch = app.context.new_cdp_session(app.page)
    (x0, y0), (x1, y1) = app.on_screen(*OPENING.samples[5]), app.on_screen(2.5, 5)
    for kind, share in (("touchStart", 0), ("touchMove", 0.5), ("touchMove", 1)):
        point = {"x": x0 + share * (x1 - x0), "y": y0 + share * (y1 - y0)}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    app.settle()
    assert app.scenario().samples[5] == pytest.approx((2.5, 5), abs=0.05)
