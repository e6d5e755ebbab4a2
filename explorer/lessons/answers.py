"""What a student has answered, and the file to hand in."""

import math
import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from explorer.data.exports import csv_text
from explorer.lessons.format import Lesson, Step
from explorer.lessons.quoting import Numbers, is_percent
from explorer.scenario.fields import Flag, Index, Name, Part
from kernels import InputError

Words = Annotated[str, Field(max_length=4000)]


class Answer(Part):
    """`given` is the number of a choice, or a number as it was typed. `shown` is set by Show the answer.

    The rest is for the hand-in file, so that it can be written without the lesson: the student's `first` and
    last answer in words, and whether the last was `right`, once that has been shown.
    """

    given: Name = ""
    shown: Flag = False
    lesson: Name = ""
    step: Index = 0
    title: Name = ""
    first: Words = ""
    last: Words = ""
    right: Flag | None = None

    @property
    def chosen(self) -> bool:
        return self.shown or bool(self.given)


def answer_key(lesson: Lesson, index: int) -> str:
    return f"{lesson.key}.{index + 1}"


def unit_of(step: Step) -> str:
    return "%" if isinstance(step.number, str) and is_percent(step.number) else step.unit


def wanted(step: Step, found: Numbers) -> tuple[float, float] | None:
    """The number that a step asks for and its tolerance, as they would be typed. None until it is known."""
    if not isinstance(step.number, str):
        return None if step.number is None else (float(step.number), step.tolerance or 0)
    if step.number not in found.values:
        return None
    scale = 100 if is_percent(step.number) else 1
    return scale * float(found.values[step.number].value), scale * (step.tolerance or 0)


def typed_number(text: str, unit: str = "") -> float:
    """It may have a decimal comma, and the unit after it."""
    bare = text.strip().removesuffix(unit).strip().replace("−", "-")
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", bare):
        raise InputError(f"{bare} can be read two ways. Write it without the comma.")
    try:
        if math.isfinite(value := float(bare.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"Type a number, such as 2.5{f', and not “{text[:30]}”' if text.strip() else ''}.")


def is_right(step: Step, given: str, found: Numbers) -> bool | None:
    """None if nothing was given, or the number is not known yet."""
    if step.choices:
        return given == str(step.correct) if given else None
    if not given or (goal := wanted(step, found)) is None:
        return None
    return abs(typed_number(given, unit_of(step)) - goal[0]) <= goal[1] + 1e-9 * abs(goal[0])


def recorded(lesson: Lesson, index: int, old: Answer, given: str, shown: bool, found: Numbers) -> Answer:
    """Raises InputError if `given` is no answer to this step."""
    step, words = lesson.steps[index], given.strip()[:40]
    if given and step.choices:
        if given not in map(str, range(1, len(step.choices) + 1)):
            raise InputError(f"This step has choices 1 to {len(step.choices)}.")
        words = found.html(step.choices[int(given) - 1], lesson.markup, inline=True).striptags()
    elif given:
        typed_number(words, unit_of(step))
    return Answer(
        given=given if step.choices else words,
        shown=shown,
        lesson=lesson.title,
        step=index + 1,
        title=step.title,
        first=words if old.first == old.last and old.given in ("", given) else old.first,
        last=words,
        right=is_right(step, given if step.choices else words, found) if shown else None,
    )


def hand_in(answers: Mapping[str, Answer]) -> str:
    """CSV, with the lessons in the order in which they were begun."""
    begun = list(dict.fromkeys(answer.lesson for answer in answers.values()))
    rows = sorted(answers.values(), key=lambda answer: (begun.index(answer.lesson), answer.step))
    return csv_text(
        {
            "lesson": [row.lesson for row in rows],
            "step": [row.step for row in rows],
            "title": [row.title for row in rows],
            "first_answer": [_cell(row.first) for row in rows],
            "answer": [_cell(row.last) for row in rows],
            "right": [{True: "yes", False: "no", None: ""}[row.right] for row in rows],
        }
    )


def _cell(words: str) -> str | float:
    """A negative number as text would be taken for a formula, and quoted."""
    return float(words) if re.fullmatch(r"-\d+(\.\d+)?", words) else words
