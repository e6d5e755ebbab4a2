"""Each student's version of a lesson, with data of their own."""

from dataclasses import replace

from explorer.homework.key import derived
from explorer.lessons.checking import step_faults
from explorer.lessons.format import Lesson, reseeded
from kernels.base import InputError, Progress

ATTEMPTS = 200  # data sets that are tried for one student


def version_for(lesson: Lesson, secret: str, student: str, progress: Progress) -> Lesson:
    """Return the lesson on the student's first data set for which the claims of every question hold.

    The right choice rests on those claims, so on other data a student could be marked wrong for the truth.
    """
    asked = [index for index, step in enumerate(lesson.steps) if step.asks]
    fault = ""
    for attempt in range(ATTEMPTS):
        try:
            version = reseeded(lesson, 1 + int(derived(secret, "data", student, attempt)[:12], 16))
        except InputError as error:
            fault = str(error)
            continue
        faults = ((index, step_faults(version, index, progress)) for index in asked)
        failed = next(((index, found[0]) for index, found in faults if found), None)
        if failed is None:
            slots = tuple(str(place) for place in range(1, len(lesson.steps) + 1))
            return replace(version, key=derived(secret, "page", student), former_keys=(), slots=slots)
        index, fault = failed
        asked = [index, *(other for other in asked if other != index)]  # it is the likeliest to fail again
    raise InputError(
        f"None of {ATTEMPTS} data sets suits the lesson: weaken a claim that needs its own data. {fault}"
    )
