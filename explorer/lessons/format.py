"""Lessons: TOML files of steps, whose numbers are computed from their scenes. A lesson holds no code."""

import difflib
import hashlib
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field

from explorer.decoding import decoded
from explorer.lessons.changes import applied, flattened, placed
from explorer.lessons.controls import Control, control_of
from explorer.lessons.migration import FORMAT, migrated
from explorer.lessons.own_data import Finder, OwnData, own_data, part_of_the_rows
from explorer.lessons.quoting import claimed, quoted, reference
from explorer.lessons.step import Step
from explorer.limits import MAX_LESSON_BYTES, MAX_LESSON_DEPTH
from explorer.scenario import Scenario
from explorer.scenario.fields import Flag, Index, Name, Part, checked
from explorer.scenario.scenes import scene
from explorer.scenario.view import SWITCHES
from explorer.views.catalogue import DEMO_PANELS, PANELS, no_such_panel
from explorer.views.staging import SURFACE
from explorer.views.style.quantities import QUANTITIES
from kernels import InputError

# The TOML parser's time and memory grow with the square of a key's parts, bare or quoted.
LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){20}""")
HEADLINE = "headline"  # the name under which a step can cover its own
NEED_PANELS = {"curves", "covered", "hidden", "headline", "controls", "span", "path", "radius"}
GO_TOGETHER = (
    ("choices", "question"),
    ("number", "question"),
    ("number", "tolerance"),
    ("tolerance", "number"),
    ("unit", "number"),
    ("marks", "question"),
    ("question", "answer"),
    ("covered", "answer"),
)


class _File(Part):
    format: Annotated[Index, Field(ge=FORMAT, le=FORMAT)]
    title: Name
    data: Any = None
    markup: Flag = False
    digits: Annotated[Index, Field(ge=2, le=8)] = 4
    set: dict[str, Any] = Field(default_factory=dict, max_length=50)
    step: Annotated[tuple[dict[str, Any], ...], Field(min_length=1, max_length=30)]


@dataclass(frozen=True, eq=False)
class Lesson:
    """For each step: its scenario before and after the change that it asks for, the control that makes that
    change, and the numbers that its words and claims need.

    A browser keeps the answer to a step under `key` and the step's entry in `slots`. It may also hold answers
    under one of `former_keys`. `changes` is the file's own `set`, and `shift` is added to every scene's seed.
    `data` is the lecturer's own file, if the lesson names one.
    """

    title: str
    steps: tuple[Step, ...]
    scenes: tuple[tuple[Scenario, Scenario], ...]
    controls: tuple[Control, ...]
    needs: tuple[tuple[str, ...], ...]
    source: str
    markup: bool
    digits: int
    key: str
    former_keys: tuple[str, ...]
    slots: tuple[str, ...]
    changes: dict[str, Any]
    shift: int = 0
    data: OwnData | None = None

    def __eq__(self, other: object) -> bool:
        parts = ("source", "shift", "data")
        return isinstance(other, Lesson) and all(
            getattr(other, part) == getattr(self, part) for part in parts
        )

    def __hash__(self) -> int:
        return hash((self.source, self.shift))


def key_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _keys(source: str) -> tuple[str, tuple[str, ...]]:
    """Return a lesson's key, which changes with its wording but not its line endings, and its former keys."""
    plain = source.replace("\r\n", "\n")
    others = {source, plain.replace("\n", "\r\n")} - {plain}
    return key_of(plain), tuple(sorted(map(key_of, others)))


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
        source = decoded(content)[0]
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


def _check_question(step: Step) -> None:
    if step.correct not in (range(1, len(step.choices) + 1) if step.choices else (None,)):
        raise InputError("correct must be the number of one of the choices, counted from 1.")
    if step.number is not None:
        if step.choices:
            raise InputError("a step has choices or a number, and not both.")
        if type(step.number) not in (str, int, float) or str(step.number) in ("nan", "inf", "-inf"):
            raise InputError('number must be a number, or the name of one such as "after.m1".')
    for given, other in GO_TOGETHER:
        if given in step.model_fields_set and other not in step.model_fields_set:
            raise InputError(f"{other} is missing, and a step with {given} needs it.")


def _check_screen(step: Step) -> None:
    if not step.panels and (given := step.model_fields_set & NEED_PANELS):
        raise InputError(f"{min(given)} needs panels: name what the step shows.")
    for name in step.panels or ():
        if name not in PANELS:
            raise InputError(no_such_panel(name))
    curves = (*QUANTITIES, SURFACE)
    coverable = (*curves, *(step.panels or ()), *([HEADLINE] if step.headline else []))
    for field, known, kind in (
        ("curves", curves, "a curve"),
        ("covered", coverable, "a curve, or one of this step's panels"),
    ):
        for name in getattr(step, field) or ():
            if name not in known:
                close = difflib.get_close_matches(name[:40].lower(), known, 1)
                hint = f": did you mean {close[0]}?" if close else "."
                raise InputError(f"{field}: {name[:40]!r} is not {kind}{hint}")


def _switched_on(scenario: Scenario, step: Step) -> Scenario:
    """Some curves are computed only on request, and naming one is that request.

    A demonstration has no tab, so its scene names it, and it is still there in the full explorer.
    """
    if step.panels and not DEMO_PANELS.keys().isdisjoint(step.panels):
        scenario = scenario.changed({"view.panels": step.panels})
    wanted = [name for name in SWITCHES if name in (*(step.curves or ()), *step.covered, *scenario.view.show)]
    return scenario.changed({"view.show": wanted}) if set(wanted) != set(scenario.view.show) else scenario


def _needs(step: Step, markup: bool, where: str) -> tuple[str, ...]:
    """The numbers that a step's words and claims need, each checked to be a known one."""
    words = []
    texts = [(field, getattr(step, field)) for field in ("text", "question", "drag", "answer")]
    for field, text in [*texts, *(("choices", text) for text in step.choices)]:
        with placed(f"{where}, {field}"):
            words += quoted(text, markup)
    with placed(f"{where}, claims"):
        words += [word for claim in step.claims for word in claimed(claim)]
    with placed(f"{where}, always"):
        words += [word for claim in step.always for word in claimed(claim)]
    if isinstance(step.number, str):
        with placed(f"{where}, number"):
            reference(step.number)
        words.append(step.number)
    with placed(f"{where}, headline"):
        if any("." in word for word in quoted(step.headline, markup)):
            raise InputError("its numbers follow the student's scene, so they take no after. or before.")
    return tuple(dict.fromkeys(words))


def _shifted(changes: dict[str, Any], shift: int) -> dict[str, Any]:
    seed = changes.get("seed")
    return changes | {"seed": (seed + shift) % 2**63} if shift and type(seed) is int else changes


def _moved_alike(then: dict[str, Any], own: Scenario, other: Scenario) -> dict[str, Any]:
    """Return `then` for the scene `other`: it changes a measurement by as much as it does in `own`."""
    flat = flattened(then)
    for name, value in flat.items():
        if name.startswith("value.") and own.values and other.values and value is not None:
            index = int(name.removeprefix("value.")) - 1
            flat[name] = float(f"{value + other.value_array[index] - own.value_array[index]:.6g}")
    return flat


def _scenes(
    changes: dict[str, Any],
    steps: Sequence[Step],
    own: Scenario | None,
    shift: int = 0,
    original: Lesson | None = None,
) -> tuple[tuple[tuple[Scenario, Scenario], ...], tuple[Control, ...]]:
    """Return each step's scene before and after its change, and the control that makes the change.

    A step starts from the built-in scene that it names, and otherwise from the lesson's `own`, if it has one.
    """
    scenes, controls, starts = [], [], {}
    for place, step in enumerate(steps, 1):
        where = f"Lesson step {place}"
        name = "" if own and "scene" not in step.model_fields_set else step.scene
        if name not in starts:
            with placed("Lesson, set"):
                start = own if own and not name else scene(name)
                seeded = {"seed": start.seed} | changes if shift else changes
                starts[name] = applied(start, _shifted(seeded, shift))
        with placed(f"{where}, set"):
            before = _switched_on(applied(starts[name], _shifted(step.set, shift)), step)
        with placed(f"{where}, then"):
            then = _moved_alike(step.then, original.scenes[place - 1][0], before) if original else step.then
            after = applied(before, _shifted(then, shift))
        with placed(where):
            controls.append(control_of(step, before, after))
        scenes.append((before, after))
    return tuple(scenes), tuple(controls)


def reseeded(lesson: Lesson, shift: int) -> Lesson:
    """Return the lesson with other simulated data, other random layouts, and another part of its own file."""
    own = part_of_the_rows(lesson.data.scene, shift) if lesson.data else None
    scenes, controls = _scenes(lesson.changes, lesson.steps, own, shift, lesson)
    return replace(lesson, scenes=scenes, controls=controls, shift=shift)


def parse_lesson(content: bytes, find: Finder | None = None) -> Lesson:
    """Read a lesson, or raise InputError with the place of the mistake.

    Without `find`, as for whatever a visitor sends, a lesson that names a file is refused.
    """
    if len(content) > MAX_LESSON_BYTES:
        raise InputError(f"A lesson may have at most {MAX_LESSON_BYTES // 1000} kB.")
    with placed("Lesson"):
        source, document = _read(content)
        file = checked(_File, migrated(document))
    steps, needs = [], []
    for place, given in enumerate(file.step, 1):
        where = f"Lesson step {place}"
        with placed(where):
            step = checked(Step, given)
            _check_question(step)
            _check_screen(step)
        needs.append(_needs(step, file.markup, where))
        steps.append(step)
    with placed("Lesson, data"):
        data = None if file.data is None else own_data(file.data, find)
    scenes, controls = _scenes(file.set, steps, data.scene if data else None)
    key, former_keys = _keys(source)
    return Lesson(
        title=file.title,
        steps=tuple(steps),
        scenes=scenes,
        controls=controls,
        needs=tuple(needs),
        source=source,
        markup=file.markup,
        digits=file.digits,
        key=key,
        former_keys=former_keys,
        slots=tuple(str(place) for place in range(1, len(steps) + 1)),
        changes=file.set,
        data=data,
    )
