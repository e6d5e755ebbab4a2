"""Names that every kernel shares."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

Progress = Callable[[float], None]
"""Called with the share of the work that is done. It may raise to stop the work."""


class InputError(ValueError):
    """The input has no answer. The message is one sentence that says what to change."""


def silent(done: float) -> None:
    """Report progress to no one."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Report one stage of a job as the stretch from `start` to `end`."""
    return lambda done: progress(start + (end - start) * done)
