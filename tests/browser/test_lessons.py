"""Lessons on the page."""

import csv
import io
import os

import pytest

from explorer.lessons.course import ORDER, lesson_named, listed
from explorer.scenario.links import Link
from explorer.scenario.scenes import scene

QUICK = scene("opening").changed({"replicates": 50})
PHONE, LAPTOP = (390, 844), (1280, 720)
HALVES = [ORDER if os.environ.get("WHOLE_COURSE") else (ORDER[0], *ORDER[i:-1:2], ORDER[-1]) for i in (1, 2)]
WALKS = [
    pytest.param(PHONE, ORDER[:1], id="first"),
    pytest.param(PHONE, HALVES[0], id="phone", marks=pytest.mark.exhaustive),
    pytest.param(LAPTOP, HALVES[1], id="laptop", marks=pytest.mark.exhaustive),
]
OWN = """
format = 1
title = "<i>Mine</i>"

[[step]]
title = "One"
text = "<script>document.title = 'ran'</script>"
question = "Up or down?"
drag = "Drag the nugget."
answer = "Up."

[[step]]
title = "Two"
text = "More."
then.model.nugget = 1
claims = ["after.m1 > m1"]
"""
SCREEN = """() => {
    const seen = (selector) => [...document.querySelectorAll(selector)].filter((e) => e.checkVisibility());
    const whole = (element) => {
        const box = element.getBoundingClientRect();
        return box.top >= 0 && box.left >= 0 && box.bottom <= innerHeight + 1 && box.right <= innerWidth + 1;
    };
    const wanted = "[data-panel], .control, #bar button, #finding, #lesson h2, #lesson footer button";
    const headline = seen("#finding")[0], answer = seen("#lesson .answer")[0];
    const [words, told] = [seen("#lesson .body")[0], answer].map((e) => e?.getBoundingClientRect());
    return {
        title: seen("#lesson h2")[0].innerText,
        panels: seen("[data-panel]").map((card) => card.dataset.panel),
        controls: seen(".control").map((control) => control.dataset.control),
        outside: seen(wanted).filter((e) => !(answer && e.matches("h2")) && !whole(e))
            .map((e) => e.id || e.innerText),
        buttons: seen("#bar button").map((button) => button.innerText),
        cut_short: seen(".text .words").some((e) => e.offsetHeight > e.closest(".column").clientHeight),
        heights: seen(".plot").map((plot) => plot.clientHeight),
        covered: seen("[data-panel], #finding").filter((card) => card.innerText.includes("Hidden until"))
            .map((card) => card.dataset.panel ?? "headline"),
        keys: seen(".legend [data-key]").map((entry) => entry.dataset.key),
        headline_fits: !headline || headline.firstChild.offsetHeight <= headline.clientHeight,
        answer: answer?.innerText ?? null,
        answer_in_view: Boolean(answer) && told.top >= words.top - 1 && told.top < words.bottom - 20,
    };
}"""


def answer_rightly(app, step):
    if step.choices:
        app.page.locator(".choices button").nth(step.correct - 1).dispatch_event("click")
    app.page.keyboard.press("PageDown")
    app.settle()


@pytest.mark.parametrize(("size", "walked"), WALKS)
def test_every_step_has_its_plots_and_control_in_view_and_hides_its_answer(visit, size, walked):
    """From the first visit to the end of the course, where each screen answers every other step.

    The two sizes share the lessons between them. With WHOLE_COURSE=1 each takes them all.
    """
    app = visit(size=size)
    assert app.page.locator("#offer").bounding_box()["y"] < size[1] / 2
    app.press("Start the first lesson")
    for name in walked:
        if f"lesson={name}&" not in app.fragment():
            assert walked != ORDER
            app.send("lesson", name)
            app.settle()
        lesson = lesson_named(name)
        for index, step in enumerate(lesson.steps):
            seen, where = app.page.evaluate(SCREEN), f"{name}.{index + 1}"
            assert (seen["title"], seen["panels"]) == (step.title, list(step.panels)), where
            assert seen["controls"] == list(lesson.controls[index].names), where
            assert seen["buttons"] == ["Draw again"] * ("draws" in seen["controls"]), where
            assert seen["outside"] == [] and seen["headline_fits"], where
            assert min(seen["heights"], default=999) >= (110 if size[0] < 900 else 300), where
            assert seen["answer"] is None and not {*seen["keys"]} & {*step.covered}, where
            assert {*seen["covered"]} == {*step.covered} & {*step.panels, "headline"}, where
            if step.answer and index % 2 != (size[0] < 900):
                app.page.locator("#lesson footer button").last.dispatch_event("click")
                app.settle()
                continue
            if step.answer:
                answer_rightly(app, step)
                seen = app.page.evaluate(SCREEN)
                assert seen["answer_in_view"] and not set("{}…") & set(seen["answer"]), where
                assert seen["answer"].startswith("You were right") == bool(step.choices), where
                assert seen["covered"] == seen["outside"] == [] and seen["headline_fits"], where
                assert not seen["cut_short"], where
                assert app.scenario().model == lesson.scenes[index][1].model, where
            app.page.keyboard.press("PageDown")
            app.settle()
    if walked[-1] == ORDER[-1]:
        assert f"lesson={ORDER[-1]}" in app.fragment() and app.page.get_by_text("Finish").is_visible()
    else:
        assert f"lesson={ORDER[1]}&" in app.fragment()


def test_a_click_anywhere_on_a_bar_lights_its_samples(follow):
    app = follow(Link(lesson="data", step=2))
    app.click_map(61, 2, "histogram")
    bars = app.data("histogram_bars_lit")
    [(left, height)] = [bar for bar in zip(bars["left"], bars["top"], strict=True) if bar[1]]
    assert left == 60 and len(app.data("sample_map_dots_lit")["x"]) == height


def test_present_keeps_the_plots_large_and_the_control_in_view(follow):
    app = follow(Link(lesson="1"))
    app.press("Present")
    for name, place in (("1", 1), ("line", 8), ("fitting", 4), ("5", 5)):
        follow(Link(lesson=name, step=place))
        for size in ((1024, 768), LAPTOP):
            app.resize(size)
            seen = app.page.evaluate(SCREEN)
            assert seen["outside"] == [] and seen["headline_fits"] and min(seen["heights"]) >= 300, name


def test_present_starts_unanswered_and_deletes_no_answer(follow):
    app = follow(Link(lesson="1"), LAPTOP)
    app.press("Show the answer")
    app.press("Present")
    assert app.page.evaluate(SCREEN)["answer"] is None
    assert app.scenario().model == lesson_named("1").scenes[0][0].model
    assert app.page.evaluate("parseFloat(getComputedStyle(document.querySelector('#lesson')).fontSize)") >= 21
    app.page.locator(".choices button").first.click()
    app.press("Present")
    assert app.page.evaluate(SCREEN)["answer"].startswith("Answer.")


def test_place_and_answers_survive_undo_back_and_a_reload(follow):
    app, lesson = follow(Link(lesson="line"), LAPTOP), lesson_named("line")
    app.page.get_by_label("Your answer").fill("deep")
    app.press("Enter")
    assert "Type a number" in app.text("#notice")
    app.page.get_by_label("Your answer").fill("55")
    app.press("Show the answer")
    assert app.text(".answer").startswith("You were right")
    app.press("Next")
    app.press("Far more than 1")
    app.page.keyboard.press("Control+z")
    app.page.reload()
    app.settle()
    assert app.text(".choices [aria-pressed=true]") == "Far more than 1"
    app.press("Next")

    # The sample goes straight up to its ring, however the hand wanders.
    (x, _), goal = lesson.scenes[2][0].samples[3], lesson.scenes[2][1].values[3]
    app.drag((x, lesson.scenes[2][0].values[3]), (x + 0.5, goal), plot="transect")
    moved = app.data("transect_samples")
    assert (moved["x"][3], moved["y"][3]) == (pytest.approx(x), pytest.approx(goal, abs=0.5))
    for _ in range(3):
        app.page.keyboard.press("Control+z")
    app.settle()
    assert app.text("#lesson h2") == lesson.steps[2].title
    assert app.data("transect_samples")["y"] == pytest.approx(lesson.scenes[2][0].values)

    for move, index in (
        (app.page.go_back, 1),
        (app.page.go_forward, 2),
        (app.page.go_back, 1),
        (app.page.go_back, 0),
    ):
        move()
        app.settle()
        assert app.text("#lesson h2") == lesson.steps[index].title
    assert app.page.get_by_label("Your answer").input_value() == "55"
    app.page.get_by_label("More for this lesson").click()
    saved = app.download(lambda: app.press("Save my answers")).decode("utf-8-sig")
    rows = [(row["step"], row["answer"], row["right"]) for row in csv.DictReader(io.StringIO(saved))]
    assert rows == [("1", "55", "yes"), ("2", "Far more than 1", "")]
    app.page.get_by_label("More for this lesson").click()
    app.press("Clear them, and start again")
    app.press("Cancel")
    assert app.page.evaluate(SCREEN)["answer"]
    app.page.get_by_label("More for this lesson").click()
    app.press("Clear them, and start again")
    app.press("Clear them")
    assert app.page.evaluate(SCREEN)["answer"] is None


def test_a_student_who_comes_back_goes_on_with_what_they_typed_and_fitted(follow, server):
    app, lesson = follow(Link(lesson="fitting")), lesson_named("fitting")
    old = {"given": "2", "lesson": "Old title", "step": 2, "title": "Old", "first": "Two", "last": "Two"}
    kept = {f"{lesson.former_keys[0]}.2": old, f"{lesson.key}.99": old | {"title": "A question that is gone"}}
    app.page.evaluate("kept => localStorage['kriging-explorer-answers'] = JSON.stringify(kept)", kept)
    app.page.get_by_label("Your answer").press_sequentially("72 cm2")
    app.press("Step 4")
    app.type("Range", "3.5")
    app.page.goto(server.url)
    app.settle()
    assert "step 4" in app.text("#offer")
    app.press("Continue the lesson")
    assert app.scenario().view.guess.range == 3.5
    app.press("Step 2")
    assert app.page.locator(".choices button").nth(1).get_attribute("aria-pressed") == "true"
    app.press("Back")
    assert app.page.get_by_label("Your answer").input_value() == "72 cm2"
    app.page.get_by_label("More for this lesson").click()
    saved = app.download(lambda: app.press("Save my answers")).decode()
    assert all(part in saved for part in ("72 cm2", "range 3.5", "A question that is gone"))


def test_the_control_works_before_the_choice_and_the_explorer_is_one_click_away(follow):
    app = follow(QUICK)
    app.type("Range", "3")
    app.menu("Lessons", listed("7"))
    app.type("|β|", "2")
    assert app.scenario().shrinkage.beta == (2, 0, 0) and app.page.evaluate(SCREEN)["covered"] == [
        "all_risks"
    ]
    app.press("Worse than the BLUP")
    assert "ridge" in app.page.evaluate(SCREEN)["keys"]
    app.press("Open in the full explorer")
    assert app.page.locator("#slot-predictors").is_visible() and app.scenario().shrinkage.beta == (2, 0, 0)
    app.press("Back to the lesson")
    assert app.page.evaluate(SCREEN)["panels"] == ["all_risks"]
    app.press("Close the lesson")
    app.press("Undo")
    assert app.scenario().model.range == 3  # the scene from before the lesson
    app.page.reload()
    app.settle()
    assert app.page.locator("#offer").is_hidden()


def test_a_phone_says_when_the_choices_lie_below_the_words(follow):
    app = follow(Link(lesson="3", step=3), PHONE)
    app.page.wait_for_selector("#lesson.more")
    app.press("Step 2")
    app.press("Step 3")
    assert app.page.locator("[data-action=lesson_answer]").is_hidden()
    app.press("To the question ↓")
    app.page.locator("[data-action=lesson_answer]").wait_for()
    app.press("It stays the same")
    app.page.wait_for_selector("#lesson:not(.more) .onward")


def test_draw_again_goes_round_the_step_s_data_sets(follow):
    last = lesson_named("line").scenes[7][0].changed({"view.draws": 19})
    app = follow(Link(last, "line", 8))
    for wanted in (20, 1):
        app.press("Draw again")
        assert app.scenario().view.draws == wanted


def test_a_lecturers_lesson_is_checked_stays_text_and_travels_in_its_link(visit):
    app = visit(QUICK)
    app.upload("mine.toml", OWN.replace("drag =", "darg =").encode())
    assert "darg" in app.text("#notice")
    app.upload("mine.toml", OWN.replace("m1 > m1", "m1 < m1").encode())
    assert app.page.locator("#notice").is_hidden()
    assert "Lesson step 2: the claim 'after.m1 < m1' is false" in app.text("#lesson")
    app.upload("mine.toml", OWN.encode())
    for page in (app, visit(app.fragment())):
        assert "<i>Mine</i>" in page.text("#lesson") and "is false" not in page.text("#lesson")
        assert "<script>" in page.text("#lesson")
        assert page.page.locator("#own-lessons button").all_text_contents() == ["<i>Mine</i>"]
        assert page.page.title() == "Kriging Explorer"
        assert page.page.locator("#slot-errors").is_visible()  # it names no panels, so it shows its tab
