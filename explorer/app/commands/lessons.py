"""The lesson that stands beside the plots."""

from markupsafe import Markup

from explorer.app.server.channel import Channel
from explorer.app.server.jobs import Jobs
from explorer.app.state import State
from explorer.app.templates import render
from explorer.lessons.format import Lesson, Numbers, built_in, numbers, parse_lesson
from explorer.scenario import Scenario
from explorer.scenario.links import pack, unpack
from kernels import InputError


def lesson_named(name: str) -> Lesson:
    """A built-in lesson by its number, or one that travels in a link."""
    if name.startswith("~"):
        return parse_lesson(unpack(name[1:]).encode())
    if name not in built_in():
        raise InputError(f"There is no lesson {name[:20]!r}: they run from 1 to {len(built_in())}.")
    return built_in()[name]


class Teaching:
    """`step` counts from 1, and `name` is the lesson's name in a link."""

    def __init__(self, state: State, channel: Channel, jobs: Jobs) -> None:
        self._state, self._channel, self._jobs = state, channel, jobs
        self._lesson: Lesson | None = None
        self.name: str | None = None
        self.step = 1
        self._numbers = Numbers({})
        self._choice: int | None = None
        channel.commands |= {
            "lesson": lambda name: self.open(lesson_named(name), name),
            "lesson_step": lambda step: self._go(int(step)),
            "lesson_choose": self._choose,
            "lesson_answer": self._answer,
            "lesson_close": self.close,
        }
        self._answered = False

    def open(
        self, lesson: Lesson, name: str | None = None, step: int = 1, scenario: Scenario | None = None
    ) -> None:
        if not 1 <= step <= len(lesson.steps):
            raise InputError(f"This lesson has steps 1 to {len(lesson.steps)}, and no step {step}.")
        self._lesson, self.name = lesson, name or "~" + pack(lesson.source)
        self._go(step, scenario)

    def close(self) -> None:
        self._lesson = self.name = None
        self._jobs.stop("lesson")
        self._channel.html("lesson", "")

    def _go(self, step: int, scenario: Scenario | None = None) -> None:
        if (lesson := self._lesson) is None or not 1 <= step <= len(lesson.steps):
            return
        self.step, self._numbers, self._choice, self._answered = step, Numbers({}), None, False
        self._state.load(lesson.scenes[step - 1][0])
        if scenario is not None:
            self._state.change(scenario)
        self._jobs.start(
            "Computing the lesson's numbers",
            lambda progress: numbers(lesson, step - 1, progress),
            self._filled,
            "lesson",
        )
        self._show()

    def _filled(self, found: Numbers) -> None:
        self._numbers = found
        self._show()

    def _choose(self, choice: str) -> None:
        self._choice = int(choice)
        self._show()

    def _answer(self) -> None:
        if self._lesson is not None:
            self._answered = True
            self._state.change(self._lesson.scenes[self.step - 1][1])
            self._show()

    def _show(self) -> None:
        if (lesson := self._lesson) is None:
            return
        following = str(int(self.name) + 1) if self.name in built_in() and self.name else ""
        panel = render(
            "lesson.html",
            lesson=lesson,
            place=self.step,
            step=lesson.steps[self.step - 1],
            fill=self._numbers.fill,
            choice=self._choice,
            answered=self._answered,
            following=following if following in built_in() else "",
        )
        self._channel.html("lesson", Markup(panel))
