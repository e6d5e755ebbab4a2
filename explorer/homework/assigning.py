"""From a lesson and a roster to a site with a page for each student, and its key."""

import os
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from explorer.app.templates import render
from explorer.data.files import read_bytes
from explorer.data.whole_files import require_writable, write_whole
from explorer.homework.key import Key, Question, Student, derived, parse_key
from explorer.homework.marking import HANDED_IN
from explorer.homework.roster import Roster, fingerprint, page_of, plain_name
from explorer.homework.telltales import Telltales, telltales, without_telltales
from explorer.homework.versions import version_for
from explorer.lessons.answers import answer_key, unit_of, wanted
from explorer.lessons.checking import numbers
from explorer.lessons.format import Lesson
from explorer.lessons.quoting import Numbers
from explorer.publish.files import Files, replace_site, require_room, turn_at
from explorer.publish.site import SiteEntry, require_true, shared_parts
from explorer.publish.steps import only_live, step_files
from kernels.base import InputError, Option, Progress, part_of, silent

CHECKING = 0.05  # of the work, which goes on the lecturer's own lesson


def _questions(lesson: Lesson) -> tuple[Question, ...]:
    def plain(text: str) -> str:
        return Numbers({}).html(text, lesson.markup).striptags()

    return tuple(
        Question.model_validate(
            {
                "step": place,
                "title": step.title,
                "kind": step.kind,
                "marks": step.marks,
                "question": plain(step.question),
                "choices": tuple(map(plain, step.choices)),
                "correct": step.correct,
                "unit": unit_of(step),
                "model_answer": plain(step.answer),
            }
        )
        for place, step in enumerate(lesson.steps, 1)
        if step.asks
    )


def _require_apart(folder: Path, private: Sequence[Path]) -> None:
    for path in private:
        if path.resolve().is_relative_to(folder.resolve()):
            raise InputError(
                f"{str(path)!r} is inside the site's folder, where students could read it: keep it elsewhere."
            )


def _refusal(path: Path, cause: str) -> InputError:
    return InputError(
        f"{str(path)!r} is the key of a homework with {cause}, and its answers cannot be marked without it. "
        "Choose another ",
        Option("key"),
        ", or delete that file if no student has started.",
    )


def _earlier_key(path: Path, title: str, questions: Sequence[Question]) -> Key | None:
    """Return the key that is already there, if what students have answered under it would stay valid."""

    def shape(questions: Sequence[Question]) -> list[tuple[int, str, int]]:
        return [(question.step, question.kind, len(question.choices)) for question in questions]

    if not os.path.lexists(path):
        return None
    key = parse_key(read_bytes(str(path)), str(path))
    if key.title != title or shape(key.questions) != shape(questions):
        raise _refusal(path, "another title or other questions")
    return key


def _has_same_data(old: Student, new: Student, lesson: Lesson) -> bool:
    """A number that the lecturer typed may be corrected, since the student's page does not depend on it."""
    computed = [place for place in new.numbers if isinstance(lesson.steps[place - 1].number, str)]
    return old.shift == new.shift and all(
        np.isclose(old.numbers[place][0], new.numbers[place][0], rtol=1e-6, atol=1e-12) for place in computed
    )


def _student(version: Lesson, name: str, columns: dict[str, str], progress: Progress) -> Student:
    goals = {
        index + 1: goal
        for index, step in enumerate(version.steps)
        if step.kind == "number" and (goal := wanted(step, numbers(version, index, progress)))
    }
    return Student(
        id=name, columns=columns, page=page_of(name), code=version.key, shift=version.shift, numbers=goals
    )


def _course(version: Lesson, student: str, secret: str, scripts: Sequence[str]) -> dict[str, object]:
    """Return what the page's script needs to know of the homework."""
    heading = {
        "made_by": HANDED_IN,
        "title": version.title,
        "id": student,
        "assignment": derived(secret, "assignment"),
        "page": version.key,
    }
    questions = [
        {"step": place, "kind": step.kind, "unit": unit_of(step)}
        for place, step in enumerate(version.steps, 1)
        if step.asks
    ]
    return {
        "title": version.title,
        "key": version.key,
        "steps": [{"script": script, "key": answer_key(version, i)} for i, script in enumerate(scripts)],
        "built_in": [],
        "homework": {
            "file": f"homework-{plain_name(student)}.json",
            "heading": heading,
            "questions": questions,
        },
    }


def _notes(lesson: Lesson, telling: Sequence[Telltales], students: Sequence[Student]) -> Iterator[str]:
    for index, step in enumerate(lesson.steps):
        where = f"Step {index + 1}"
        if hidden := ", ".join(telling[index].covered):
            yield f"{where} would show an answer, so this is hidden: {hidden}."
        if kept := ", ".join(telling[index].kept):
            yield f"{where} draws its own answer: unless the task is to read it off, cover {kept}."
        if blanked := ", ".join(f"{{{word}}}" for word in telling[index].blanked):
            yield f"{where} would quote an answer, so its words have a blank for {blanked}."
        for place in telling[index].equalled:
            yield f"{where} quotes a number that equals the answer to step {place}."
        if only_live(lesson, index):
            yield f"{where} needs more than one control, so on the site it can be seen but not done."
        if step.kind == "number" and len(students) > 1:
            goals, tolerances = np.transpose([student.numbers[index + 1] for student in students])
            alike = (np.abs(goals[:, None] - goals) <= tolerances).sum() - len(goals)
            if (share := alike / (len(goals) * (len(goals) - 1))) > 0.5:
                yield (
                    f"{where} would mark a neighbour's number right {share:.0%} of the time. Narrow "
                    'its tolerance, give it layout = "random", or ask for a number of the simulated data.'
                )


def assign(
    entry: SiteEntry,
    roster: Roster,
    folder: Path,
    key_path: Path,
    frames: int,
    inputs: Sequence[Path] = (),
    progress: Progress = silent,
) -> list[str]:
    """Write the site and its key, and return notes for the lecturer.

    With a key that is already there, every student keeps their data, so a late student can be added.
    `inputs` are the files of the lesson and the roster, which must not be published.
    """
    lesson, questions = entry.lesson, _questions(entry.lesson)
    if not questions:
        raise InputError("The lesson asks no question, so there would be nothing to hand in.")
    _require_apart(folder, [key_path, *inputs])
    require_room(folder, ["index.html", *map(page_of, roster)], "assign")
    with turn_at(key_path):
        earlier = _earlier_key(key_path, lesson.title, questions)
        require_writable(key_path)
        secret = earlier.secret if earlier else secrets.token_hex(16)
        known = {student.id: student for student in earlier.students} if earlier else {}
        require_true([entry] if entry.file else [], part_of(progress, 0, CHECKING))
        telling = telltales(lesson, part_of(progress, CHECKING, CHECKING))
        lesson, files, students = without_telltales(lesson, telling), Files(), []
        shared, progress = shared_parts([], files), part_of(progress, CHECKING, 1)
        for done, (name, columns) in enumerate(roster.items()):
            waiting = part_of(progress, done / len(roster), done / len(roster))
            version = version_for(lesson, secret, name, waiting)
            students.append(student := _student(version, name, columns, waiting))
            if name in known and not _has_same_data(known[name], student, lesson):
                raise _refusal(key_path, "other data")
            scripts = []
            for index in range(len(lesson.steps)):
                script, made = step_files(version, index, None, frames, waiting, name)
                scripts.append(script)
                files |= made
            course = _course(version, name, secret, scripts)
            files[student.page] = render("site/homework.html", student=name, course=course, **shared).encode()
        listed = sorted(map(fingerprint, roster))
        files["index.html"] = render("site/door.html", title=lesson.title, listed=listed, **shared).encode()
        key = Key(title=lesson.title, secret=secret, questions=questions, students=tuple(students))
        write_whole(key_path, key.model_dump_json(indent=1))  # first, so that no site is ever without its key
        key_path.chmod(0o600)
        replace_site(folder, files, "assign")
    notes = list(_notes(lesson, telling, students))
    if gone := [name for name in known if name not in roster]:
        notes.append(f"These are no longer on the roster, and have lost their pages: {', '.join(gone)}.")
    return notes
