"""The files that students handed in, from folders and zip archives. Nothing is unpacked to the disk."""

import io
import os
import zipfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from explorer.data.tables.archive import is_bounded
from explorer.limits import MAX_HANDED_IN_BYTES

DEPTH = 2  # a course platform's archive may hold a student's own
CLUTTER = ("__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini")


class Found(NamedTuple):
    """A file's content, or else the `fault` that kept it from being read."""

    name: str
    content: bytes = b""
    fault: str = ""


def _is_clutter(name: str) -> bool:
    return any(part in CLUTTER or part.startswith("._") for part in PurePosixPath(name).parts)


def _sized(name: str, content: bytes) -> Found:
    if len(content) > MAX_HANDED_IN_BYTES:
        return Found(name, fault="is too large to be a file of answers")
    return Found(name, content)


def _members(name: str, stream: IO[bytes], depth: int) -> Iterator[Found]:
    try:
        archive = zipfile.ZipFile(stream)
    except Exception:  # Damage surfaces as whatever zipfile or zlib raises.
        yield Found(name, fault="is a damaged archive")
        return
    for member in archive.infolist():
        inner = f"{name}/{member.filename}"
        if member.filename.endswith("/") or _is_clutter(member.filename):
            continue
        if not is_bounded(member):
            yield Found(inner, fault="has a password or an unusual compression: unpack it first")
            continue
        try:
            with archive.open(member) as packed:
                found = _sized(inner, packed.read(MAX_HANDED_IN_BYTES + 1))
        except Exception:
            found = Found(inner, fault="is damaged")
        if found.content and inner.lower().endswith(".zip") and depth < DEPTH:
            yield from _members(inner, io.BytesIO(found.content), depth + 1)
        else:
            yield found


def _in_file(path: Path) -> Iterator[Found]:
    name = os.fsencode(path).decode(errors="replace")
    try:
        with path.open("rb") as stream:
            if path.suffix.lower() == ".zip":
                yield from _members(name, stream, 1)
            else:
                yield _sized(name, stream.read(MAX_HANDED_IN_BYTES + 1))
    except OSError as error:
        yield Found(name, fault=f"cannot be read: {error.strerror}")


def gathered(paths: Sequence[Path], others: Collection[Path] = ()) -> Iterator[Found]:
    """Yield every file at or below these paths once, except the `others`, such as the key."""
    seen = {os.path.realpath(path) for path in others}
    for given in paths:
        files = [given]
        if given.is_dir():
            below = sorted(given.rglob("*"))
            files = [p for p in below if p.is_file() and not _is_clutter(p.relative_to(given).as_posix())]
        for path in files:
            if (real := os.path.realpath(path)) not in seen:
                seen.add(real)
                yield from _in_file(path)
