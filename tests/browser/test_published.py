"""A published site, from a plain file server and from the disk, beside the live page.

It walks a lesson with every kind of control, and two of the course. With WHOLE_COURSE=1 it walks them all.
"""

import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from explorer.cli import main
from explorer.lessons.course import ORDER, lesson_named
from explorer.lessons.format import parse_lesson
from explorer.publish.steps import _track
from explorer.scenario.links import Link, pack
from tests.browser.driver import AT_REST, App

FILE = Path(__file__).parents[1] / "explorer" / "every_control.toml"
OWN = parse_lesson(FILE.read_bytes())
LESSONS = ORDER if os.environ.get("WHOLE_COURSE") else ("1", "3")
FRAMES = 3
ON_A_LINE = """format = 2
title = "On a line"
set = { trend = "constant", samples = [[6.0, 5.0], [7.0, 5.0], [9.0, 5.0]], targets = [[8.0, 5.0]] }
[[step]]
title = "Left"
text = "."
panels = ["transect"]
headline = "{prediction}"
covered = ["headline"]
then.sample.1 = [1.0, 5.0]
question = "How much?"
number = 45
tolerance = 1
unit = "cm²"
answer = "45."
[[step]]
title = "Words"
text = "."
panels = []
question = "Why?"
answer = "So."
"""
SEEN = """() => {
    const thinned = (row) => [...row].filter((_, i) => row.length < 500 || i % 37 === 0);
    const numbers = (column) => [...column].map((v) => (v instanceof Object ? thinned(v) : v));
    const text = (element) => (element?.checkVisibility() ? element.innerText : "");
    const words = [...document.querySelectorAll("#lesson .body > :not(.aside, .try)")].map(text);
    const task = text(document.querySelector("#lesson .try"));
    const seen = { words, task, headline: text(document.querySelector("#finding")) };
    for (const card of document.querySelectorAll("#columns [data-panel]")) {
        const name = card.dataset.panel, plot = Bokeh.documents[0].get_model_by_name(name);
        seen[name] = ["h2", ".legend", ".absent", ".words"].map((part) => text(card.querySelector(part)));
        for (const { data_source: { data }, tags } of plot?.renderers ?? []) {
            if (tags[1] === "window" && seen[name][2]) continue; // the unseen extent of a covered map
            for (const [key, column] of Object.entries(data)) seen[[name, tags, key]] = numbers(column);
        }
    }
    return seen;
}"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *words):
        pass


class Site(App):
    """A student's tab. Any request outside the site's folder is a fault."""

    def __init__(self, browser, folder, page, size=(1280, 720), **options):
        super().__init__(browser, folder + page, size, home=folder, **options)
        self.folder = folder

    def settle(self):
        self.page.wait_for_selector(AT_REST, state="attached")

    def go(self, page):
        self.page.goto(self.folder + page)
        self.settle()

    def slide(self, key):
        self.page.locator("input[type=range]").press(key)
        self.settle()

    def reading(self):
        return self.text("#track output")


@pytest.fixture(scope="module")
def homes(browser, tmp_path_factory):
    """The site's address on a file server, below its root, and on the disk."""
    root = tmp_path_factory.mktemp("served")
    out = root / "a course" / "week-1"
    (line := root / "on-a-line.toml").write_text(ON_A_LINE, encoding="utf-8")
    words = ["publish", str(FILE), str(line), *LESSONS, "--out", str(out), "--frames", str(FRAMES)]
    assert main([*words, "--app", "https://live.test/kriging/"]) == 0
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=root)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/a%20course/week-1/", out.as_uri() + "/"
        server.shutdown()


@pytest.fixture
def student(browser, homes):
    tabs = []

    def student(page, disk=True, **options):
        tabs.append(Site(browser, homes[disk], page, **options))
        return tabs[-1]

    yield student
    for tab in tabs:
        tab.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


def flat(seen, path=()):
    if isinstance(seen, dict | list):
        parts = seen.items() if isinstance(seen, dict) else enumerate(seen)
        return {key: value for name, part in parts for key, value in flat(part, (*path, name)).items()}
    return {path: seen}


def assert_same(site, live, where):
    ours, theirs = (flat(tab.page.evaluate(SEEN)) for tab in (site, live))
    pairs = {key: (ours.get(key), theirs.get(key)) for key in ours | theirs}
    if "needs more than one control" in site.text("#lesson"):
        assert pairs.pop(("task",))[0] == ""
    differing = [
        (key, a, b)
        for key, (a, b) in pairs.items()
        if a != b and not (isinstance(b, float) and a == pytest.approx(b, rel=1e-9))
    ]
    assert differing[:5] == [], where


def walk(site, live, lesson, name):
    """Each step as it opens, with its answer shown, and at both ends of its control."""
    for step in range(1, len(lesson.steps) + 1):
        live.send("open_link", Link(None, name, step).fragment())
        live.settle()
        assert_same(site, live, (step, "start"))
        track = _track(lesson, step - 1, FRAMES)
        slider, ends = site.page.locator("input[type=range]"), {"Home": 0, "End": len(track.stops) - 1}
        compared = {track.end}
        if lesson.steps[step - 1].answer:
            site.press("Show the answer")
            live.press("Show the answer")
            assert_same(site, live, (step, "answer"))
        else:
            compared = {track.start}
        assert slider.is_visible() == (len(track.stops) > 1)
        for key, stop in ends.items():
            if stop not in compared:
                site.slide(key)
                live.send(
                    "open_link", Link(track.stops[stop].scenario, name, step).fragment(with_values=True)
                )
                live.settle()
                assert_same(site, live, (step, key))
        if step < len(lesson.steps):
            site.press("Next")


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", LESSONS)
def test_the_course_has_the_live_pages_words_and_numbers(student, follow, name):
    walk(
        student(f"lesson-{name}.html", disk=LESSONS.index(name) % 2),
        follow(Link(lesson=name)),
        lesson_named(name),
        name,
    )


def test_so_has_a_lecturers_lesson_and_its_answers_file(student, follow):
    name = "~" + pack(OWN.source)
    site, live = student("lesson-every-control.html", disk=False), follow(Link(None, name, 1))
    assert site.page.get_by_text("Open in the live explorer").get_attribute("href") == (
        "https://live.test/kriging/#" + Link(None, name, 1).fragment()
    )
    links = [
        site.page.get_by_role("link", name=text).get_attribute("href") for text in ("a lesson", "another")
    ]
    assert links == ["lesson-3.html#step=2", "https://live.test/kriging/#lesson=absent"]
    for tab in (site, live):
        for button in ("Next", "It falls", "It grows, a lot", "Next"):
            tab.press(button)
        tab.type("Your answer", "many")
        assert "Type a number" in tab.text("#notice")
        tab.control("Your answer").fill("-7")
        tab.type("Your answer", "−2,45 m")
        tab.press("Show the answer")
        assert "You were right" in tab.text("#lesson .answer")
        tab.press("Step 5")
    files = [tab.download(partial(tab.press, "Save my answers")) for tab in (site, live)]
    assert files[0] == files[1] and files[0].count(b"\n") == 3
    for tab in (site, live):
        tab.page.locator("#lesson header summary").click()
        tab.press("Clear them, and start again")
        tab.press("Clear them")
    walk(site, live, OWN, name)
    assert "needs more than one control" in site.text("#lesson")


def test_an_answer_is_hidden_until_the_student_chooses_and_then_kept(student):
    site = student("lesson-every-control.html#step=2")
    site.slide("End")
    assert site.reading() == "1" and "m2" not in site.data("error_curves")
    assert "It grows to" not in site.page.content()
    site.press("It falls")
    assert site.reading() == "1" and site.data("error_curves")["m2"]
    site.page.keyboard.press("PageDown")
    site.settle()
    assert site.reading() == "0.6" and "Not quite" in site.text("#lesson .answer")
    site.press("Next")
    site.page.go_back()
    site.page.get_by_text("Not quite").wait_for()
    site.page.reload()
    site.settle()
    assert site.reading() == "0.6" and "Not quite" in site.text("#lesson .answer")
    site.go("lesson-every-control.html")
    assert "step 2 of" in site.text("#lesson header")
    site.go("index.html")
    assert site.text("#continue").endswith("at step 2")
    assert site.page.get_by_role("link", name=OWN.title, exact=True).get_attribute("data-progress") == "1/3"
    assert b",2,A slider,It falls,It falls,no" in site.download(partial(site.press, "Save my answers"))


def test_a_phone_drags_along_the_path_and_draws_again(student):
    site = student("lesson-every-control.html#step=3", size=(390, 844), has_touch=True)
    for part in ("#map-plot", "input[type=range]", "#lesson footer"):
        box = site.page.locator(part).bounding_box()
        assert box["y"] >= 0 and box["y"] + box["height"] <= 844 and box["x"] + box["width"] <= 390
    site.drag(site.points()[0], (4.3, 2.8))
    assert site.points()[0] == (4, 3) and site.reading() == "(4, 3)"
    site.press("Next")
    readings = []
    for _ in range(3):
        site.press("Draw again")
        readings.append(site.reading())
    assert readings == ["2", "3", "1"]


def test_on_a_line_the_point_follows_the_pointer_and_typing_is_kept(student):
    site = student("lesson-on-a-line.html")
    box, slider = site.page.get_by_label("Your answer"), site.page.locator("input[type=range]")
    assert slider.input_value() == slider.get_attribute(
        "max"
    )  # the drag is to the left, and so is the slider's
    start = site.points("transect_samples")[0]
    site.drag(start, (1.0, start[1] + 3), plot="transect")
    assert site.reading() == "1"
    box.fill("45 cm2")
    site.press("Next")
    site.page.get_by_label("Your answer").fill("<b>Because</b>")
    site.page.reload()
    site.settle()
    assert site.page.get_by_label("Your answer").input_value() == "<b>Because</b>"
    site.press("Back")
    assert box.input_value() == "45 cm2" and "Hidden until" in site.text("#finding")
    site.press("Enter")
    assert box.is_disabled() and "Hidden until" not in site.text("#finding")
    site.press("Show the answer")
    assert "You were right" in site.text("#lesson .answer")


def test_one_step_works_in_another_pages_frame(student, homes):
    site = student("index.html", disk=False)
    source = f"{homes[0]}lesson-every-control.html?embed#step=2"
    site.page.set_content(
        f'<iframe sandbox="allow-scripts" width="960" height="600" src="{source}"></iframe>'
    )
    frame = site.page.frame_locator("iframe")
    frame.get_by_role("button", name="Show the answer").click()  # with no storage, in this sandbox
    frame.get_by_text("It grows to").wait_for()
    assert frame.locator("#track output").inner_text() == "0.6"
    assert frame.locator("#top").is_hidden() and frame.get_by_text("Next", exact=True).is_hidden()


def test_a_part_that_does_not_arrive_is_reported_and_tried_again(student):
    site = student("index.html", disk=False)
    site.page.route("**/frames-*", lambda route: route.abort())
    site.go("lesson-every-control.html#step=2")
    before = site.text("#finding")
    site.slide("End")
    assert "could not be loaded" in site.text("#notice")
    site.page.unroute("**/frames-*")
    site.slide("Home")
    assert site.text("#finding") != before
    site.faults.clear()
