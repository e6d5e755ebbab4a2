"""What every public call does with its keywords, its files and its warnings."""

import difflib
import os
import sys
import warnings
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from explorer.data.files import from_path
from explorer.data.selection import one_or_several
from kernels.base import InputError, Option

PACKAGE = str(Path(__file__).parents[1])
LONGEST_ARGUMENT = 300  # characters


def require_known(keywords: Iterable[str], known: Collection[str]) -> None:
    for name in keywords:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f"did you mean {close[0]}?" if close else f"the options are {', '.join(sorted(known))}."
            raise InputError(Option(name), f" is not an option here: {hint}", code="unknown_option")


def require_column_names(keywords: Mapping[str, Any], *names: str) -> None:
    """Refuse a number, or a column's own cells, under any of the keywords that take names of columns."""
    for name in names:
        given = keywords.get(name)
        for one in one_or_several(given):
            if not (one is None or isinstance(one, str)):
                what = f"{one!r}: name the frame's columns" if one is given else f"a list that holds {one}"
                raise InputError(
                    Option(name), f" takes a column's name as text, not {what}.", code="bad_option"
                )


def system_text(crs: Any) -> str | None:
    """Return a code, a number or a pyproj CRS as the text that a command would be given."""
    return crs.to_wkt() if hasattr(crs, "to_wkt") else None if crs is None else str(crs)


def require_kept(option: str, out: Any, *inputs: Any) -> None:
    """Refuse to write over any of the `inputs` that is a path."""
    if out is None or not os.path.exists(out):
        return
    for path in inputs:
        if isinstance(path, str | os.PathLike) and os.path.exists(path) and os.path.samefile(out, path):
            why = f" would write over {os.fspath(path)!r}, which is being read; choose another name."
            raise InputError(Option(option), why, code="over_an_input")


def opened(source: Any) -> Any:
    """Return the file at a path, and anything else as it is."""
    return from_path(os.path.abspath(source)) if isinstance(source, str | os.PathLike) else source


def with_files(keywords: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: opened(one) if name in names else one for name, one in keywords.items()}


def call_text(function: str, arguments: Mapping[str, Any]) -> str:
    """Return a call as it could have been typed. A table or a shape stands under its argument's name."""
    words: list[str] = []
    for name, one in arguments.items():
        one = os.fspath(one) if isinstance(one, os.PathLike) else one
        bulky = hasattr(one, "iloc") or hasattr(one, "geom_type") or len(repr(one)) > LONGEST_ARGUMENT
        if one is not None:
            first = not words and name in ("data", "targets", "zones")
            words.append(("" if first else f"{name}=") + (name if bulky else repr(one)))
    return f"{function}({', '.join(words)})"


def warn(cautions: Iterable[str]) -> None:
    """Warn once of each, at the line of the user's that led here."""
    level, caller = 1, sys._getframe()
    while caller.f_back and caller.f_code.co_filename.startswith(PACKAGE):
        level, caller = level + 1, caller.f_back
    for caution in dict.fromkeys(cautions):
        warnings.warn(str(caution), UserWarning, stacklevel=level)


def cautions_among(notes: Iterable[str]) -> list[str]:
    """Return the notes that call for a look: those on rows that are left out, or that name an option."""
    return [note for note in notes if getattr(note, "code", None) or getattr(note, "options", None)]
