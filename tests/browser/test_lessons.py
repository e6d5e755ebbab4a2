"""Lessons on the page."""

import pytest

from explorer.lessons.course import built_in
from explorer.scenario.links import Link

OWN = """
format = 1
title = "<i>Mine</i>"

[[step]]
title = "One"
text = "<script>document.title = 'ran'</script>"
question = "Up or down?"
drag = "Drag the nugget."
answer = "Up."
"""


@pytest.mark.parametrize("name", built_in())
def test_every_step_sets_its_scene_and_fills_in_its_numbers(follow, name):
    lesson, app = built_in()[name], follow(Link(lesson=name))
    for place, (step, (before, after)) in enumerate(zip(lesson.steps, lesson.scenes, strict=True), 1):
        assert f"lesson={name}&step={place}" in app.fragment()
        assert app.text("#lesson h2") == step.title
        assert app.points() == list(before.samples)
        if step.choices:
            app.page.locator(".choices button").nth(step.correct - 1).click()
        app.press("Show the answer")
        assert app.scenario() == after
        assert not step.choices or "You were right" in app.text(".answer")
        assert not set("{}…") & set(app.text(".answer"))
        if place < len(lesson.steps):
            app.press("Next")


def test_the_first_visit_offers_lesson_1_once_and_the_glossary_is_one_click_away(app):
    app.press("Glossary")
    assert "nugget" in app.text("#glossary").lower()
    app.press("Close")
    app.press("Start lesson 1")
    assert built_in()["1"].title in app.text("#lesson")
    size = "parseFloat(getComputedStyle(document.body).fontSize)"
    small = app.page.evaluate(size)
    app.press("Present")
    assert app.page.evaluate(size) > 1.25 * small
    app.page.reload()
    app.settle()
    assert app.page.locator("#offer").is_hidden()


def test_a_lecturers_lesson_stays_text_and_travels_in_its_link(app, visit):
    app.upload("mine.toml", OWN.replace("drag =", "darg =").encode())
    assert "darg" in app.text("#notice")
    app.upload("mine.toml", OWN.encode())
    for page in (app, visit(app.fragment())):
        assert "<i>Mine</i>" in page.text("#lesson")
        assert "<script>" in page.text("#lesson")
        assert page.page.title() == "Kriging Explorer"
