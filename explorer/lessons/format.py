"""Lessons: TOML files of steps, whose numbers are computed from their scenes. A lesson holds no code."""

import difflib
import math
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

from pydantic import Field

from explorer.analysis.study import Study
from explorer.lessons.facts import FACTS, fact
from explorer.limits import (
    MAX_LESSON_BYTES,
    MAX_LESSON_DEPTH,
    MAX_LESSON_PAIRS,
    MAX_LESSON_POINTS,
    MAX_LESSON_REPLICATES,
)
from explorer.scenario import Scenario, edits
from explorer.scenario.fields import Index, Name, Part, checked, one_of
from explorer.scenario.scenes import ASSETS, SCENES, scene
from explorer.views.catalogue import VIEWS
from explorer.views.formats import number, parts, percent
from kernels import InputError
from kernels.base import Progress, silent
from kernels.layouts import LAYOUTS
from kernels.moments import Mean

PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
CLAIM = re.compile(r"\s*([^\s<>=]+)\s*([<>=])\s*([^\s<>=]+)\s*")
# The TOML parser's time and memory grow with the square of a key's parts, bare or quoted.
LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){20}""")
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
    flat: dict[str, Any] = {}
    for key, value in changes.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": part for inner, part in value.items()}
        else:
            flat[key] = value
    return flat


def _require_small(scenario: Scenario) -> None:
    """A step is computed as soon as it is opened, so its scenes have tighter limits than a scenario's."""
    most_kept = max((len(design.samples) for design in scenario.design.kept), default=0)
    pairs = len(scenario.samples) * len(scenario.targets) * scenario.block_nodes**2
    for name, size, limit in (
        ("samples", len(scenario.samples), MAX_LESSON_POINTS),
        ("targets", len(scenario.targets), MAX_LESSON_POINTS),
        ("samples in a kept design", most_kept, MAX_LESSON_POINTS),
        ("replicates", scenario.replicates, MAX_LESSON_REPLICATES),
        ("pairs of a sample and a point of a block", pairs, MAX_LESSON_PAIRS),
    ):
        if size > limit:
            raise InputError(f"a lesson may have at most {limit:,} {name}, not {size:,}.")


def _picked(scenario: Scenario, pick: Any) -> Scenario:
    count = len(scenario.targets)
    if pick != "mean" and (type(pick) is not int or not 1 <= pick <= count):
        raise InputError(f'pick must be the number of a target, from 1 to {count}, or "mean".')
    return scenario.changed({"view.target": None if pick == "mean" else pick - 1})


def _applied(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """Scenario fields, then `layout` and `count`, then moves such as `sample.3 = [x, y]`, then `pick`."""
    flat = _flat(changes)
    name, count, pick = (flat.pop(key, None) for key in ("layout", "count", "pick"))
    moves = {key: flat.pop(key) for key in list(flat) if re.fullmatch(r"(sample|target)\.[0-9]{1,4}", key)}
    if len(moves) > 2 * MAX_LESSON_POINTS:
        raise InputError(f"at most {2 * MAX_LESSON_POINTS} points can be moved.")
    implied = {"view.layout": "custom"} if "samples" in flat else {}
    scenario = scenario.changed(implied | ({} if pick is None else {"view.target": None}) | flat)
    _require_small(scenario)
    if scenario.view.tab not in VIEWS:
        raise InputError(f"view.tab must be one of {', '.join(VIEWS)}.")
    if name is not None and name not in tuple(LAYOUTS):
        raise InputError(f"layout must be one of {', '.join(LAYOUTS)}.")
    if name is not None or count is not None:
        count = len(scenario.samples) if count is None else count
        if type(count) is not int or not 1 <= count <= MAX_LESSON_POINTS:
            raise InputError(f"count must be a whole number from 1 to {MAX_LESSON_POINTS}.")
        scenario = edits.laid_out(scenario, name or scenario.view.layout, count)
        _require_small(scenario)
    for key, point in moves.items():
        layer, _, place = key.partition(".")
        if not (isinstance(point, list) and len(point) == 2 and all(type(x) in (int, float) for x in point)):
            raise InputError(f"{key} must be a place such as [2.5, 4].")
        with _place(key):
            scenario = edits.moved(scenario, f"{layer}s", int(place) - 1, (point[0], point[1]))
    return scenario if pick is None else _picked(scenario, pick)


def _reference(word: str) -> tuple[int, str]:
    """Which scene a word such as "after.m2" speaks of, and which fact."""
    after = word.startswith("after.")
    name = word.removeprefix("after." if after else "before.")
    if name not in FACTS:
        close = difflib.get_close_matches(name[:40].lower(), FACTS, 1)
        hint = f"did you mean {close[0]}?" if close else "the manual lists them."
        raise InputError(f"{word[:40]!r} is not a number that a lesson can quote: {hint}")
    return int(after), name


def _is_number(word: str) -> bool:
    return re.fullmatch(r"-?\d{1,15}(\.\d+)?", word) is not None


def _quoted(text: str) -> list[str]:
    if set(PLACEHOLDER.sub("", text)) & set("{}"):
        raise InputError("braces must come in pairs around a name, as in {m1}.")
    return PLACEHOLDER.findall(text)


def _sides(claim: str) -> tuple[str, str, str]:
    if not (found := CLAIM.fullmatch(claim)):
        raise InputError(f"{claim[:60]!r} must read like 'after.m2 < m2' or 'coverage < 0.93'.")
    return found[1], found[2], found[3]


def _claimed(claim: str) -> list[str]:
    return [word for word in _sides(claim)[::2] if not _is_number(word)]


def _words(step: Step, where: str) -> list[str]:
    """The numbers that a step needs, each checked to be a known one."""
    texts = [(field, getattr(step, field)) for field in ("text", "question", "drag", "answer")]
    texts += [(field, text) for field in ("choices", "claims") for text in getattr(step, field)]
    words: dict[str, tuple[int, str]] = {}
    for field, text in texts:
        with _place(f"{where}, {field}"):
            words |= {word: _reference(word) for word in (_claimed if field == "claims" else _quoted)(text)}
    return list(words)


@contextmanager
def _place(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _require_plain(value: Any, depth: int = 0) -> None:
    """What is too deep or too long even to be quoted in a message stops here."""
    if depth > MAX_LESSON_DEPTH:
        raise InputError("its lists are nested too deeply.")
    if isinstance(value, int) and value.bit_length() > 64:
        raise InputError("a number is too long.")
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _require_plain(inner, depth + 1)


def _read(content: bytes) -> tuple[str, dict[str, Any]]:
    try:
        source = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise InputError("save the file as UTF-8 text.") from None
    if found := LONG_KEY.search(source):
        line = source.count("\n", 0, found.start()) + 1
        raise InputError(f"a key has too many parts (at line {line}).")
    try:
        document = tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        message = str(error)
        raise InputError(
            f"{message if len(message) < 200 else message[:120] + '…' + message[-40:]}."
        ) from None
    except RecursionError:
        raise InputError("its lists are nested too deeply.") from None
    except ValueError:
        raise InputError("a number is too long.") from None
    _require_plain(document)
    return source, document


def _step(given: dict[str, Any], where: str) -> Step:
    with _place(where):
        step = checked(Step, given)
        if step.correct not in (range(1, len(step.choices) + 1) if step.choices else (None,)):
            raise InputError("correct must be the number of one of the choices, counted from 1.")
    _words(step, where)
    return step


def parse_lesson(content: bytes) -> Lesson:
    """Raises InputError, with the place of the mistake, if anything is wrong."""
    if len(content) > MAX_LESSON_BYTES:
        raise InputError(f"A lesson may have at most {MAX_LESSON_BYTES // 1000} kB.")
    with _place("Lesson"):
        source, document = _read(content)
        file = checked(_File, document)
    steps, scenes, starts = [], [], {}
    for place, given in enumerate(file.step, 1):
        where = f"Lesson step {place}"
        step = _step(given, where)
        if step.scene not in starts:
            with _place("Lesson, set"):
                starts[step.scene] = _applied(scene(step.scene), file.set)
        with _place(f"{where}, set"):
            before = _applied(starts[step.scene], step.set)
        with _place(f"{where}, then"):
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
            value = self.values[found[1]]
            return percent(value) if FACTS[_reference(found[1])[1]].style == "percent" else number(value)

        return PLACEHOLDER.sub(written, text)

    def _side(self, word: str) -> tuple[float, float]:
        return (float(word), 0.0) if _is_number(word) else parts(self.values[word])

    def holds(self, claim: str) -> bool:
        """Two sides are equal unless they differ by more than rounding and twice the standard error."""
        first, sign, second = _sides(claim)
        (left, left_se), (right, right_se) = self._side(first), self._side(second)
        if abs(left - right) <= 2 * math.hypot(left_se, right_se) + 1e-9 * max(abs(left), abs(right), 1e-3):
            return sign == "="
        return sign == (">" if left > right else "<")


def numbers(lesson: Lesson, index: int, progress: Progress = silent) -> Numbers:
    studies = [Study(scenario, progress) for scenario in lesson.scenes[index]]
    where, values = f"Lesson step {index + 1}", {}
    for word in _words(lesson.steps[index], where):
        which, name = _reference(word)
        progress(0)
        with _place(f"{where}, {word}"):
            values[word] = fact(studies[which], name)
    return Numbers(values)
