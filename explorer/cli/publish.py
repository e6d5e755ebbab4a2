"""`publish`: lessons as a static site."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from explorer.cli.console import Command, between, say, working
from explorer.data.files import read_bytes
from explorer.limits import MAX_PUBLISHED_FRAMES, PUBLISHED_FRAMES
from kernels.base import InputError

if TYPE_CHECKING:
    from explorer.publish.site import SiteEntry


def entry_named(name: str) -> "SiteEntry":
    """Return the lesson in this file, or else the built-in one of this name."""
    from explorer.lessons.course import ORDER
    from explorer.lessons.files import beside
    from explorer.lessons.format import parse_lesson
    from explorer.publish.site import built_in_entry, own_entry

    if name in ORDER and not os.path.isfile(name):
        return built_in_entry(name)
    if name != "-" and not os.path.lexists(name) and not Path(name).suffix:
        raise InputError(f"{name!r} is neither a file nor one of the built-in lessons: {', '.join(ORDER)}.")
    content = read_bytes(name)
    try:
        lesson = parse_lesson(content, beside(name))
    except InputError as error:
        raise InputError(f"{name}: ", error.note) from None
    say(*(f"{name}: {note}" for note in (lesson.data.notes if lesson.data else ())))
    return own_entry(name, lesson)


def run_publish(options: argparse.Namespace) -> None:

    from explorer.publish.site import publish

    entries, folder = [entry_named(name) for name in options.lessons], Path(options.out)
    with working("Publishing") as progress:
        notes = publish(entries, folder, options.app, options.frames, progress)
    say(*notes)
    print(folder / "index.html")


def add_frames_option(command: argparse.ArgumentParser, default: int) -> None:
    command.add_argument(
        "--frames",
        type=between(2, MAX_PUBLISHED_FRAMES),
        default=default,
        metavar="N",
        help=f"pictures along a slider or a drag (default: {default})",
    )


def publish_options(publish: argparse.ArgumentParser) -> None:
    publish.add_argument(
        "lessons",
        metavar="LESSON",
        nargs="*",
        help="lesson files, or names of built-in ones (default: all those)",
    )
    publish.add_argument("--out", metavar="DIR", required=True, help="the site's folder")
    publish.add_argument("--app", metavar="URL", help="a live explorer for each step to link to")
    add_frames_option(publish, PUBLISHED_FRAMES)


COMMANDS = {"publish": Command("Write lessons as a static site.", publish_options, run_publish)}
