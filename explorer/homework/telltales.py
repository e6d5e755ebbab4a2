"""Find what would give away a number that a homework asks for, and hide it."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from markupsafe import Markup, escape

from explorer.analysis.study import Study
from explorer.lessons.checking import numbers
from explorer.lessons.format import HEADLINE, Lesson, reseeded
from explorer.lessons.quoting import computed, is_percent, quoted, reference
from explorer.lessons.stage import at_once, covering
from explorer.lessons.step import Step
from explorer.views.charts import Chart, Surface, values_of
from explorer.views.staging import SURFACE, whole_frame
from kernels.base import Array, InputError, Progress

OTHER_SEEDS = (1, 2)  # a sight must give the answer on these data too, or it was a coincidence
FIGURE = re.compile(r"(\d[\d,]*(?:\.\d+)?)(\s*(?:±\s*[\d.]+\s*)?%)?")
BLANK = "…"
ON_A_CURVE = 0.2  # of the tolerance, for the error of reading between a curve's points


class Goal(NamedTuple):
    """The number that `step`, counted from 1, asks for. `fact` is its name, without "after."."""

    step: int
    fact: str
    value: float
    tolerance: float

    def is_near(self, readings: Array, share: float = 0) -> bool:
        """Whether a reading is within this share of the tolerance. A chance may be drawn in percent."""
        slack = 1e-6 * abs(self.value) + share * self.tolerance
        scales = (1, 100) if is_percent(self.fact) else (1,)
        return any((np.abs(readings / scale - self.value) <= slack).any() for scale in scales)

    def is_printed_in(self, words: str, least_digits: int = 3) -> bool:
        """Whether some text or HTML holds the value, or the value in percent, as it would be rounded."""
        for found, percent in FIGURE.findall(escape(words).replace(Markup("<"), Markup(" <")).striptags()):
            figure, scale = found.replace(",", ""), 100 if percent else 1
            digits, decimals = len(figure.replace(".", "").lstrip("0")), len(figure.partition(".")[2])
            if digits >= least_digits and f"{abs(scale * self.value):.{decimals}f}" == figure:
                return True
        return False


class Sight(NamedTuple):
    """Something on the screen that gives the number of `step`, under the `name` by which it is covered.

    It is `printed` in a headline, a table or a title, or else drawn.
    """

    name: str
    step: int
    printed: bool


class Telltales(NamedTuple):
    """What one step would give away.

    Attributes
    ----------
    covered : list of str
        The headline, panels and curves that give a number which the lesson asks for.
    blanked : list of str
        The names by which the step's words quote such a number.
    equalled : list of int
        The steps, from 1, whose number equals another that these words quote. To see that may be the task.
    kept : list of str
        The curves and maps that draw the step's own number, and stay because the step names them.
    """

    covered: list[str]
    blanked: list[str]
    equalled: list[int]
    kept: list[str]


def _goals(lesson: Lesson, progress: Progress) -> list[Goal]:
    goals = []
    for index, step in enumerate(lesson.steps):
        if isinstance(step.number, str):
            value = float(numbers(lesson, index, progress).values[step.number].value)
            goals.append(Goal(index + 1, reference(step.number)[1], value, step.tolerance or 0))
    return goals


def _targets_in(chart: Chart) -> Array:
    layers = [np.c_[points.x, points.y] for points in chart.points if points.layer == "targets"]
    return np.vstack([np.empty((0, 2)), *layers])


def _curve_readings(chart: Chart) -> Iterator[tuple[str, Array]]:
    """Yield what each curve and band says at the places that the chart marks: targets, or a setting."""
    marked = [*_targets_in(chart)[:, 0], *(at for _, axis, at in chart.rules if axis == "x")]
    marked += [] if chart.mark is None else [chart.mark]

    def there(curve: Array) -> Array:
        return np.interp(marked, chart.x, curve, left=np.nan, right=np.nan) if len(curve) else curve

    for key, curve in chart.curves.items():
        yield key, there(values_of(curve))
    for band in chart.bands:
        lower, upper = there(band.lower), there(band.upper)
        yield band.key, np.r_[lower, upper, (lower + upper) / 2, (upper - lower) / 2]


def _under(surface: Surface, points: Array) -> Array:
    """Return the values of the cells that hold these points."""
    (low, high), counts = np.reshape(surface.box, (2, 2)), np.array(surface.values.shape[::-1])
    column, row = np.clip(((points - low) / (high - low) * counts).astype(int), 0, counts - 1).T
    return surface.values[row, column]


def _in_chart(panel: str, chart: Chart, goal: Goal) -> Iterator[Sight]:
    if goal.is_printed_in(" ".join([chart.title, chart.note, *chart.names.values()])):
        yield Sight(panel, goal.step, printed=True)
    drawn = [key for key, readings in _curve_readings(chart) if goal.is_near(readings, ON_A_CURVE)]
    drawn += [one.key for one in chart.labels if goal.is_printed_in(" ".join(one.texts), least_digits=2)]
    marks = [(dots.key, dots.y) for dots in chart.dots] + [(bars.key, bars.heights) for bars in chart.bars]
    marks += [(key, np.array([at])) for key, axis, at in chart.rules if axis == "y"]
    drawn += [key for key, readings in marks if goal.is_near(readings)]
    if chart.surface and goal.is_near(_under(chart.surface, _targets_in(chart)), share=1):
        drawn.append(SURFACE if panel == "map" else panel)
    yield from (Sight(name, goal.step, printed=False) for name in drawn)


def _sights(lesson: Lesson, index: int, goals: list[Goal], progress: Progress) -> Iterator[Sight]:
    """Yield what gives one of the goals in a step's scene, before or after its change."""
    live = quoted(lesson.steps[index].headline, lesson.markup)
    staging = covering(replace(at_once(lesson, index), headline=None), lesson, index)
    for scenario in lesson.scenes[index] if goals else ():
        study = Study(scenario, progress)
        headline = np.array([mean.value for mean in computed(live, [study], "Headline").values()])
        frame = whole_frame(study, staging)
        for goal in goals:
            if (goal.step == index + 1 and goal.fact in live) or goal.is_near(headline):
                yield Sight(HEADLINE, goal.step, printed=True)
            for panel, content in frame.items():
                if isinstance(content, Chart):
                    yield from _in_chart(panel, content, goal)
                elif isinstance(content, Markup) and goal.is_printed_in(content):
                    yield Sight(panel, goal.step, printed=True)


def _confirmed_sights(lesson: Lesson, goals: list[Goal], progress: Progress) -> list[set[Sight]]:
    """Return each step's sights that give the answer on the lesson's own data and on other data alike."""
    found = [set(_sights(lesson, index, goals, progress)) for index in range(len(lesson.steps))]
    for seed in OTHER_SEEDS if any(found) else ():
        with suppress(InputError):  # the lesson cannot be computed on these data, so no student gets them
            other = reseeded(lesson, seed)
            others = _goals(other, progress)
            found = [
                sights and sights.intersection(_sights(other, index, others, progress))
                for index, sights in enumerate(found)
            ]
    return found


def _texts(step: Step) -> tuple[str, ...]:
    return step.text, step.question, step.drag, *step.choices


def telltales(lesson: Lesson, progress: Progress) -> list[Telltales]:
    """Look through every step. What is found is hidden from all students, so that they are treated alike.

    Where the step that asks for a number names a curve or a map that draws it, reading it off is the task.
    That number may then be drawn anywhere, but not printed.
    """
    goals = _goals(lesson, progress)
    found = _confirmed_sights(lesson, goals, progress)
    kept = [
        [name for name in (*(step.curves or ()), *(step.panels or ())) if Sight(name, place, False) in sights]
        for place, (step, sights) in enumerate(zip(lesson.steps, found, strict=True), 1)
    ]
    each = []
    for index, step in enumerate(lesson.steps):
        names = {sight.name for sight in found[index] if sight.printed or not kept[sight.step - 1]}
        words = dict.fromkeys(word for text in _texts(step) for word in quoted(text, lesson.markup))
        values = numbers(lesson, index, progress).values if words and goals else {}
        equal = [(w, goal) for w in words for goal in goals if math.isclose(values[w].value, goal.value)]
        blanked = [word for word, goal in equal if reference(word)[1] == goal.fact]
        equalled = sorted({goal.step for word, goal in equal if word not in blanked})
        staying = [name for name in kept[index] if name not in names]
        each.append(Telltales(sorted(names.difference(step.covered)), blanked, equalled, staying))
    return each


def _without(step: Step, found: Telltales) -> Step:
    def blanked(text: str) -> str:
        for word in found.blanked:
            text = text.replace(f"{{{word}}}", BLANK)
        return text

    text, question, drag, *choices = map(blanked, _texts(step))
    words = {"text": text, "question": question, "drag": drag, "choices": tuple(choices)}
    return step.model_copy(update=words | {"covered": (*step.covered, *found.covered)})


def without_telltales(lesson: Lesson, found: list[Telltales]) -> Lesson:
    """Return the lesson with each step's telltales covered, or blanked out of its words."""
    return replace(lesson, steps=tuple(map(_without, lesson.steps, found)))
