"""One step as scripts: its words in every state, and a picture for each place of its control."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from explorer.analysis.study import Study
from explorer.app.lesson_card import lesson_card
from explorer.app.templates import render
from explorer.lessons.answers import Answer, answer_key, recorded, unit_of, wanted
from explorer.lessons.checking import numbers
from explorer.lessons.controls import Drag, Track
from explorer.lessons.format import Lesson
from explorer.lessons.quoting import Numbers
from explorer.lessons.stage import covering, staged
from explorer.publish import recording
from explorer.publish.files import Files
from explorer.publish.recording import Shot, compact
from explorer.views.catalogue import panel_named
from explorer.views.charts import Chart
from explorer.views.panels import Absent, Frame
from explorer.views.staging import UNEXPECTED, Staging, whole_frame
from kernels import InputError
from kernels.base import Progress, part_of

WITHHELD = "Hidden in homework, since it would give the answer."
PACK_BYTES = 400_000  # pictures come in files of about this size, as they are needed


def _covered(shot: Shot, staging: Staging) -> Shot:
    """The same numbers, less what would give the answer away."""
    frame: Frame = {
        name: staging.narrowed(name, content) if isinstance(content, Chart) else content
        for name, content in shot.frame.items()
    }
    hidden: Frame = {name: Absent(staging.cover) for name in frame if name in staging.covered}
    return Shot(shot.scenario, frame | hidden, staging)


def _track(lesson: Lesson, index: int, frames: int) -> Track:
    """Return the stops of a step's slider. Along a drag, it runs the way that the point does."""
    control = lesson.controls[index]
    track = control.track(frames)
    if lesson.steps[index].panels == ():  # text alone
        return Track([track.stops[track.start]], 0, 0)
    if isinstance(control, Drag):
        across, up = control.path[-1] - control.path[0]
        if (across or up) < 0:
            return Track(track.stops[::-1], track.end, track.start)
    return track


def only_live(lesson: Lesson, index: int) -> str:
    """Return what a published step says in place of a task that its one slider cannot do, or nothing."""
    step, control = lesson.steps[index], lesson.controls[index]
    if control.kind != "several" or step.panels == ():
        return ""
    instead = "Nothing can be moved here." if control.after == control.before else "Slide to see its result."
    return f"This step needs more than one control, which only the live explorer has. {instead}"


def _shots(lesson: Lesson, index: int, track: Track, staging: Staging, progress: Progress) -> Iterator[Shot]:
    count = len(track.stops)
    for done, (reading, scenario) in enumerate(track.stops):
        part = part_of(progress, done / count, (done + 1) / count)
        frame = whole_frame(Study(scenario, part), staging)
        if any(isinstance(content, Absent) and content.reason == UNEXPECTED for content in frame.values()):
            raise InputError(f"Lesson step {index + 1}: its picture could not be computed at {reading}.")
        yield Shot(scenario, frame, staging)


def _cards(
    lesson: Lesson, index: int, found: Numbers, following: str | None, student: str | None
) -> dict[str, str]:
    """Under "given shown right". The page's script fills in what was typed, which is "#" here."""
    step = lesson.steps[index]
    if step.choices:
        given = ["", *map(str, range(1, len(step.choices) + 1))]
        answers = [
            recorded(lesson, index, Answer(), g, shown, found) for g in given for shown in (False, True)
        ]
    else:
        answers = [Answer(), Answer(shown=True)]
        if step.asks:
            verdicts = (False, True) if step.kind == "number" else (None,)
            answers += [Answer(given="#"), *(Answer(given="#", shown=True, right=r) for r in verdicts)]
    return {
        f"{a.given} {compact(a.shown)} {compact(a.right)}": lesson_card(
            lesson, index, found, a, following, student=student, only_live=only_live(lesson, index)
        )
        for a in answers
        if not (student and a.shown)
    }


def _question(lesson: Lesson, index: int, found: Numbers, homework: bool) -> dict[str, Any]:
    step = lesson.steps[index]
    picks = [str(place) for place in range(1, len(step.choices) + 1)]
    asked = {
        "key": answer_key(lesson, index),
        "kind": step.kind,
        "title": step.title,
        "choices": [recorded(lesson, index, Answer(), pick, False, found).last for pick in picks],
        "unit": unit_of(step),
    }
    if homework:
        return asked
    return asked | {
        "correct": step.correct,
        "wanted": wanted(step, found),
        "explained": bool(step.answer),
        "final": Answer(given="#").settled(step),
    }


def _control(lesson: Lesson, index: int, track: Track) -> dict[str, Any]:
    control = lesson.controls[index]
    return {
        "label": control.label,
        "readings": [stop.reading for stop in track.stops],
        "start": track.start,
        "end": track.end,
        "point": [control.layer, control.index, control.space] if isinstance(control, Drag) else None,
    }


def _grips(shots: list[Shot], drag: Drag) -> dict[str, list[list[float]]]:
    """For each panel that has the dragged point, where it is at every stop."""
    places: dict[str, list[list[float]]] = {}
    for name, chart in (entry for shot in shots for entry in shot.frame.items()):
        for points in chart.points if isinstance(chart, Chart) and chart.space else ():
            rows = list(range(len(points.x)) if points.index is None else points.index)
            if points.layer == drag.layer and drag.index in rows:
                row = rows.index(drag.index)
                places.setdefault(name, []).append([float(points.x[row]), float(points.y[row])])
    return {name: path for name, path in places.items() if len(path) == len(shots)}


def _packed(pictures: list[list[str]], order: list[int]) -> tuple[list[list[list[int]]], list[list[str]]]:
    """Each distinct value once, as (pack, place in it). The first pack has only the first picture."""
    places: dict[str, list[int]] = {}
    packs: list[list[str]] = [[]]
    size = 0
    for count, picture in enumerate(order):
        for value in pictures[picture]:
            if value not in places:
                if count and (len(packs) == 1 or size + len(value) > PACK_BYTES):
                    packs.append([])
                    size = 0
                places[value], size = [len(packs) - 1, len(packs[-1])], size + len(value)
                packs[-1].append(value)
    return [[places[value] for value in picture] for picture in pictures], packs


def step_files(
    lesson: Lesson,
    index: int,
    following: str | None,
    frames: int,
    progress: Progress,
    student: str | None = None,
) -> tuple[str, Files]:
    """Return the address of the step's script, and that script with the files that it names.

    For a `student`'s homework, nothing that the step covers and nothing of its answer is written.
    """
    control, files = lesson.controls[index], Files()
    track, found = _track(lesson, index, frames), numbers(lesson, index, part_of(progress, 0, 0.05))
    if student:  # where the control should end up may be what the step asks
        track = track._replace(end=track.start)
    staging = staged(lesson, index, part_of(progress, 0.05, 0.15))
    cover = covering(staging, lesson, index)
    if student and cover is not staging:
        staging = cover = replace(cover, cover=WITHHELD)
    shots = list(_shots(lesson, index, track, staging, part_of(progress, 0.15, 0.9)))
    grips, count = _grips(shots, control) if isinstance(control, Drag) else {}, len(shots)
    if cover is not staging:
        shots += [_covered(shot, cover) for shot in shots]
    covered = len(shots) - count  # where the pictures for a student who has not chosen begin
    made = recording.recorded([*shots, shots[covered + track.start]])
    stops = sorted(
        range(count), key=lambda stop: (stop != track.start, stop != track.end, abs(stop - track.start))
    )
    order = [len(shots), *(first + stop for stop in stops for first in (covered, 0))]
    (*pictures, opening), packs = _packed(made.pictures, order)
    pictures[covered + track.start] = opening
    panels = [panel_named(name, shots[0].scenario) for name in made.panels]
    texts = [f"[{','.join(pack)}]" for pack in packs]
    plain = {
        "question": _question(lesson, index, found, homework=bool(student)),
        "cards": _cards(lesson, index, found, following, student),
        "control": _control(lesson, index, track) | {"grips": grips},
        "panels": render("site/panels.html", panels=panels),
        "open": pictures[:count],
        "covered": pictures[covered:],
        "packs": [None, *([files.data("frames", text), len(text)] for text in texts[1:])],
    }
    ready = {"document": made.document, "plots": made.plots, "slots": made.slots, "first": texts[0]}
    fields = {name: compact(value) for name, value in plain.items()} | ready
    progress(1)
    return files.data("step", "{" + ",".join(f"{json.dumps(k)}:{v}" for k, v in fields.items()) + "}"), files
