"""A model of the user's values: averaging, holding a parameter, checking it and drawing from it."""

from tests.explorer.test_models import BASE


def test_compare_hold_check_and_draw(follow):
    app = follow(BASE.changed({"view.tab": "fit"}))
    app.press("Average over models")
    assert "Averaged over" in app.text("#candidates-words")
    assert "of the logarithms" in app.text("#fit-words")
    app.press("Fit one model")
    assert "Set aside: the average" in app.text("#notice")
    app.page.click("#top [data-action=undo]")
    app.settle()
    assert not app.page.is_visible("#notice")
    assert app.control("Family").input_value() == "Average of several"
    app.type("Nugget", "0.125")
    app.control("Nugget known").check()
    app.settle()  # Panel passes a tick on after 50 ms, which no hand can outrun
    app.page.click("[data-action=fit]")
    app.settle()
    assert "held" in app.text("#fit-words") and "Estimate\t0.12\t" in app.text("#fit-words")
    assert not app.page.is_visible("#slot-candidates")
    app.tab("Your data", "Check")
    assert "of 40 samples" in app.text("#finding")
    app.tab("Your data", "Draws")
    assert "The area's mean is" in app.text("#finding")
    app.press("Another draw")
    assert "Draw 2" in app.text("#map-title")
