"""What the commands share: messages, files, progress and checked numbers."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from explorer.limits import MAX_FILE_BYTES
from kernels.base import InputError, Progress


class Command(NamedTuple):
    summary: str
    add_options: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], None]


def say(*sentences: str) -> None:
    for sentence in sentences:
        print("".join(c if c.isprintable() else " " for c in sentence), file=sys.stderr)


def read(name: str) -> bytes:
    """A file or standard input, up to just past the size that every reader refuses."""
    try:
        if name == "-":
            return sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        with open(name, "rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name!r}: {error.strerror}.") from None


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar on standard error that appears only if the work takes over a second."""
    from tqdm import tqdm

    form = "{desc} {percentage:3.0f}% |{bar}| {elapsed}"
    with tqdm(
        total=1.0, desc=label, delay=1, leave=False, bar_format=form, mininterval=0.3, miniters=0
    ) as bar:
        yield lambda done: bar.update(max(0, min(done, 1) - bar.n))


def between(low: int, high: int) -> type[int]:
    def whole_number(text: str) -> int:
        if not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low} to {high}, not {text}")
        return int(text)

    return whole_number  # type: ignore[return-value]
