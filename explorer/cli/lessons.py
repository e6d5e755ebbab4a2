"""`check`: whether a lesson's claims hold."""

import argparse
import os

from explorer.cli.console import Command, printable, say, working
from explorer.data.files import read_bytes
from kernels.base import InputError, part_of


def _show(*lines: str) -> None:
    for line in filter(None, lines):
        print(printable(line), flush=True)


def run_check(options: argparse.Namespace) -> None:

    from explorer.lessons.checking import FalseClaims, numbers, step_faults
    from explorer.lessons.course import ORDER, lesson_named
    from explorer.lessons.files import beside
    from explorer.lessons.format import parse_lesson
    from explorer.lessons.words import transcript

    name = options.lesson
    is_built_in = name in ORDER and not os.path.isfile(name)
    lesson = lesson_named(name) if is_built_in else parse_lesson(read_bytes(name), beside(name))
    say(*(lesson.data.notes if lesson.data else ()))
    count, faults = len(lesson.steps), []
    _show(lesson.title)
    for index in range(count):
        with working(f"Step {index + 1}") as progress:
            try:
                found = numbers(lesson, index, part_of(progress, 0, 0.3))
            except InputError as error:
                faults.append(str(error))
                continue
            faults += step_faults(lesson, index, part_of(progress, 0.3, 1), found)
        print()
        _show(*transcript(lesson, index, found))
    if faults:
        raise FalseClaims(faults)
    claims = sum(len(step.claims) + len(step.always) for step in lesson.steps)
    few = {0: "The lesson makes no claim.", 1: "The claim holds."}
    print("\n" + few.get(claims, f"All {claims} claims hold."))


def check_options(check: argparse.ArgumentParser) -> None:
    check.add_argument("lesson", metavar="LESSON", help="a lesson file, or the name of a built-in lesson")


COMMANDS = {
    "check": Command(
        "Check a lesson's claims, and print each step with its numbers.", check_options, run_check
    ),
}
