"""Lessons: TOML files of steps, whose numbers are computed from their scenes. A lesson holds no code."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from pydantic import Field

from explorer import edits
from explorer.facts import FACTS, fact
from explorer.figures import number, percent
from explorer.scenario import Index, Name, Part, Scenario, checked, one_of
from explorer.scenes import ASSETS, SCENES, scene
from explorer.study import Study
from kernels import InputError
from kernels.base import Progress, silent
from kernels.layouts import LAYOUTS
from kernels.moments import Mean

MAX_BYTES = 100_000
MAX_COUNT = 200
PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
CLAIM = re.compile(r"\s*(\S+)\s+([<>])\s+(\S+)\s*")
Prose = Annotated[str, Field(max_length=2000)]


class Step(Part):
    title: Name
    scene: Annotated[str, one_of(*SCENES)] = "opening"
    set: dict[str, Any] = Field(default_factory=dict, max_length=40)
    text: Prose
    question: Prose
    choices: Annotated[tuple[Name, ...], Field(max_length=6)] = ()
    correct: Index | None = None
    drag: Prose
    then: dict[str, Any] = Field(default_factory=dict, max_length=40)
    answer: Prose
    claims: Annotated[tuple[Name, ...], Field(max_length=20)] = ()


class _File(Part):
    format: Annotated[Index, Field(ge=1, le=1)]
    title: Name
    set: dict[str, Any] = Field(default_factory=dict, max_length=40)
    step: Annotated[tuple[dict[str, Any], ...], Field(min_length=1, max_length=30)]


@dataclass(frozen=True)
class Lesson:
    """`scenes` holds each step's scenario before and after the change that it asks for."""

    title: str
    steps: tuple[Step, ...]
    scenes: tuple[tuple[Scenario, Scenario], ...]
    source: str


def _flat(changes: dict[str, Any]) -> dict[str, Any]:
    flat = {}
    for key, value in changes.items():
        flat |= {f"{key}.{inner}": v for inner, v in value.items()} if isinstance(value, dict) else {key: value}
    return flat


def _applied(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """Scenario fields, then `layout` and `count`, then moves such as `sample.3 = [x, y]`."""
    flat = _flat(changes)
    name, count = flat.pop("layout", None), flat.pop("count", None)
    moves = {key: flat.pop(key) for key in list(flat) if re.fullmatch(r"(sample|target)\.\d{1,4}", key)}
    scenario = scenario.changed(flat | ({"view.layout": "custom"} if "samples" in flat else {}))
    if name is not None and name not in tuple(LAYOUTS):
        raise InputError(f"layout must be one of {', '.join(LAYOUTS)}.")
    if name is not None or count is not None:
        count = len(scenario.samples) if count is None else count
        if type(count) is not int or not 1 <= count <= MAX_COUNT:
            raise InputError(f"count must be a whole number from 1 to {MAX_COUNT}.")
        scenario = edits.laid_out(scenario, name or scenario.view.layout, count)
    for key, point in moves.items():
        layer, _, place = key.partition(".")
        scenario = edits.moved(scenario, f"{layer}s", int(place) - 1, point)
    return scenario


def _reference(word: str) -> tuple[int, str]:
    """Which scene a word such as "after.m2" speaks of, and which fact."""
    name = word.removeprefix("after.").removeprefix("before.")
    if name not in FACTS:
        raise InputError(f"{word[:40]!r} is not a number that a lesson can quote; the manual lists them.")
    return int(word.startswith("after.")), name


def _is_number(word: str) -> bool:
    return re.fullmatch(r"-?\d{1,15}(\.\d+)?", word) is not None


def _words(step: Step) -> list[str]:
    words = [w for text in (step.text, step.question, step.drag, step.answer, *step.choices) for w in PLACEHOLDER.findall(text)]
    for claim in step.claims:
        if not (parts := CLAIM.fullmatch(claim)):
            raise InputError(f"the claim {claim[:60]!r} must read like 'after.m2 < m2' or 'coverage < 0.93'.")
        words += [word for word in (parts[1], parts[3]) if not _is_number(word)]
    return list(dict.fromkeys(words))


@contextmanager
def _place(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def parse_lesson(content: bytes) -> Lesson:
    if len(content) > MAX_BYTES:
        raise InputError(f"A lesson may have at most {MAX_BYTES // 1000} kB.")
    try:
        source = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        if re.search(r"^[^\n=\"']*(?:\.[^\n=.\"']*){20}", source, re.MULTILINE) and source.count(".") > 5000:
            raise InputError("Lesson: a key has too many parts.")  # the parser's time grows with their square
        document = tomllib.loads(source)
    except UnicodeError:
        raise InputError("Lesson: save the file as UTF-8 text.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"Lesson: {error}.") from None
    except RecursionError:
        raise InputError("Lesson: its lists are nested too deeply.") from None
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError("Lesson: a number is too long.") from None
    with _place("Lesson"):
        file = checked(_File, document)
    steps, scenes = [], []
    for place, given in enumerate(file.step, 1):
        with _place(f"Lesson step {place}"):
            step = checked(Step, given)
            if (step.correct is None) != (not step.choices) or not 0 < (step.correct or 1) <= max(len(step.choices), 1) or step.correct == 0:
                raise InputError("correct must be the number of one of the choices, counted from 1.")
            for word in _words(step):
                _reference(word)
        with _place(f"Lesson step {place}, set"):
            before = _applied(scene(step.scene), _flat(file.set) | _flat(step.set))
        with _place(f"Lesson step {place}, then"):
            scenes.append((before, _applied(before, step.then)))
        steps.append(step)
    return Lesson(file.title, tuple(steps), tuple(scenes), source)


@cache
def built_in() -> dict[str, Lesson]:
    """By their number as text."""
    files = sorted((ASSETS / "lessons").glob("*.toml"))
    return {file.name.partition("-")[0]: parse_lesson(file.read_bytes()) for file in files}


@dataclass(frozen=True)
class Numbers:
    """Every number that a step quotes or makes a claim about."""

    values: dict[str, Mean]

    def fill(self, text: str) -> str:
        def written(found: re.Match[str]) -> str:
            if found[1] not in self.values:
                return "…"
            return (percent if FACTS[_reference(found[1])[1]].style == "percent" else number)(self.values[found[1]])

        return PLACEHOLDER.sub(written, text)

    def holds(self, claim: str) -> bool:
        """By more than twice the standard error, where a side is simulated."""
        parts = CLAIM.fullmatch(claim)
        assert parts is not None
        sides = [(float(w), 0.0) if _is_number(w) else (self.values[w].value, self.values[w].se) for w in (parts[1], parts[3])]
        (left, left_se), (right, right_se) = sides
        return bool((left - right) * (1 if parts[2] == ">" else -1) > 2 * (left_se**2 + right_se**2) ** 0.5)


def numbers(lesson: Lesson, index: int, progress: Progress = silent) -> Numbers:
    studies, values = [Study(scenario, progress) for scenario in lesson.scenes[index]], {}
    for word in _words(lesson.steps[index]):
        which, name = _reference(word)
        with _place(f"Lesson step {index + 1}, {word}"):
            values[word] = fact(studies[which], name)
    return Numbers(values)
