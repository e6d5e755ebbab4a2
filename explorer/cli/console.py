"""What the commands share: messages, progress and checked numbers."""

import argparse
import io
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from explorer.limits import cores
from kernels.base import Note, Option, Progress

SINGULAR_FLAGS = {"covariates": "covariate", "rasters": "raster"}
"""Python takes several under one keyword, where a command repeats its flag."""


class Command(NamedTuple):
    summary: str
    add_options: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], None]


def prepare_streams() -> None:
    """Write UTF-8 to files and pipes, so that the user's names come out whole, and notice a full disk."""
    results = sys.__stdout__
    if results is not None and sys.stdout is results and isinstance(results.buffer, io.FileIO):
        # Under PYTHONUNBUFFERED, Python drops in silence whatever the disk does not take of a write.
        sys.stdout = open(results.fileno(), "w", 1, results.encoding, closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if chosen else "utf-8", errors="backslashreplace")


def discard_unwritten() -> None:
    """Give up results that cannot be written, or Python would try again as it exits, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def flag(option: Option) -> str:
    """Spell an option as it is typed in a shell.

    True needs no value, a tuple is several values after one flag, and a list repeats the flag.
    """
    name = "--" + SINGULAR_FLAGS.get(option.name, option.name).replace("_", "-")
    value = option.value
    if value is None or value is True:
        return name
    if value is False:
        return f"no {name}"
    if isinstance(value, list):
        return " ".join(flag(Option(option.name, each)) for each in value)
    words = value if isinstance(value, tuple) else (value,)
    return f"{name} {shlex.join(map(str, words))}"


def printable(text: str) -> str:
    """Return the text without control characters, by which a user's file could steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def say(*sentences: str) -> None:
    """Print each sentence on standard error, with a note's options as flags and no control characters."""
    for sentence in sentences:
        text = sentence.spelled(flag) if isinstance(sentence, Note) else sentence
        print(printable(text), file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Show a bar on standard error, if that is a terminal and the work takes over a second."""
    from tqdm import tqdm

    form = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
    with tqdm(
        total=1.0,
        desc=label,
        delay=1,
        leave=False,
        bar_format=form,
        mininterval=0.3,
        miniters=0,
        disable=None,
    ) as bar:
        yield lambda done: bar.update(max(0, min(done, 1) - bar.n))


@contextmanager
def working(label: str) -> Iterator[Progress]:
    """Show a progress bar, and hold BLAS to one thread, since idle threads spin on a busy machine."""
    with progress_bar(label) as progress, threadpool_limits(1):
        yield progress


def between(low: int, high: int) -> Callable[[str], int]:
    """Return the type of an option that takes a whole number from `low` to `high`."""

    def whole_number(text: str) -> int:
        if not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low} to {high}, not {text}")
        return int(text)

    return whole_number


def add_workers_option(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--workers", type=between(1, 256), default=cores(), help="threads (default: one a core)"
    )
