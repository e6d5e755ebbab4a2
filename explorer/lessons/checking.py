"""A step's numbers, and whether its claims hold wherever a student could end up."""

from collections.abc import Iterator

from explorer.analysis.study import Study
from explorer.lessons.controls import Stop
from explorer.lessons.format import Lesson
from explorer.lessons.quoting import Numbers, claimed, computed, reference
from explorer.lessons.step import Step
from kernels import InputError
from kernels.base import Progress, part_of, silent


class FalseClaims(InputError):
    """The faults of a lesson. The message has the last, and `earlier` the others, to be printed before it."""

    def __init__(self, faults: list[str], opening: str = "") -> None:
        super().__init__(opening + faults[-1])
        self.earlier = faults[:-1]


def numbers(lesson: Lesson, index: int, progress: Progress = silent) -> Numbers:
    """Every number that a step quotes or makes a claim about."""
    studies = [Study(scenario, progress) for scenario in lesson.scenes[index]]
    return Numbers(computed(lesson.needs[index], studies, f"Lesson step {index + 1}"), lesson.digits)


def _false(claim: str, found: Numbers) -> str:
    exact = Numbers(found.values)
    because = " and ".join(f"{word} is {exact.written(word)}" for word in claimed(claim))
    return f"the claim {claim.strip()!r} is false" + (f": {because}." if because else ".")


def _tried_at(
    stops: list[Stop], where: str, claims: list[str], step: Step | None, found: Numbers, progress: Progress
) -> Iterator[str]:
    """Yield a fault for each claim that fails at some stop, which stands in for the scene after the change.

    With `step`, its number must stay within the tolerance too.
    """
    claims = [claim for claim in claims if found.holds(claim)]
    asked = [step.number] if step and isinstance(step.number, str) else []
    tolerance = step.tolerance if step and step.tolerance else 0
    words = {
        word for word in (*asked, *(w for claim in claims for w in claimed(claim))) if reference(word)[0]
    }
    for reading, scenario in stops if words else ():
        study, there = Study(scenario, progress), f"{where} {reading}"
        dropped = Numbers(found.values | computed(sorted(words), [study, study], there))
        for claim in [claim for claim in claims if not dropped.holds(claim)]:
            claims.remove(claim)
            yield f"{there}: {_false(claim, dropped)}"
        for word in asked[:]:
            if abs(dropped.values[word].value - found.values[word].value) > tolerance:
                asked.remove(word)
                yield f"{there}: {word} is {dropped.written(word)}, which the tolerance would mark wrong."


def _elsewhere(lesson: Lesson, index: int, found: Numbers, progress: Progress) -> Iterator[str]:
    """Yield what holds at the control's goal, but not all around it or not all along the way."""
    step, control = lesson.steps[index], lesson.controls[index]
    where = f"Lesson step {index + 1}, with {control.label.lower() or 'the scene'}"
    if step.panels:
        yield from _tried_at(control.drops(), f"{where} dropped at", [*step.claims], step, found, progress)
    if step.always:
        yield from _tried_at(control.track().stops, f"{where} at", [*step.always], None, found, progress)


def step_faults(
    lesson: Lesson, index: int, progress: Progress = silent, found: Numbers | None = None
) -> list[str]:
    """A sentence, with its place, for each false claim and for a number that cannot be computed."""
    try:
        found = found or numbers(lesson, index, progress)
        step = lesson.steps[index]
        false = [claim for claim in (*step.claims, *step.always) if not found.holds(claim)]
        here = [f"Lesson step {index + 1}: {_false(claim, found)}" for claim in false]
        return [*here, *_elsewhere(lesson, index, found, progress)]
    except InputError as error:
        return [str(error)]


def false_claims(lesson: Lesson, progress: Progress = silent) -> list[str]:
    count = len(lesson.steps)
    parts = (part_of(progress, index / count, (index + 1) / count) for index in range(count))
    return [fault for index, part in enumerate(parts) for fault in step_faults(lesson, index, part)]
