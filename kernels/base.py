"""Names that every kernel shares."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

Array = NDArray[Any]
Value = TypeVar("Value")

Progress = Callable[[float], None]
"""Called with the share of the work that is done. It may raise to stop the work."""


class InputError(ValueError):
    """The input has no answer. The message is one sentence that says what to change."""


class lazy(Generic[Value]):
    """A property computed once. On Python 3.11 `cached_property` locks out every other instance's thread."""

    def __init__(self, make: Callable[[Any], Value]) -> None:
        self.make, self.__doc__ = make, make.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self.make.__name__, self.make(instance))


def silent(done: float) -> None:
    """Report progress to no one."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Report one stage of a job as the stretch from `start` to `end`."""
    return lambda done: progress(start + (end - start) * done)
