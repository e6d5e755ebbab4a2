"""A site's files, and how they take the place of an earlier site's.

Everything but the pages is named after its content, so it never changes under a page that uses it. The pages
are replaced last, one rename each, and so every page works at every moment.
"""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from explorer.data.whole_files import write_whole
from kernels.base import InputError, Option

FOLDER, RECORD = "files", "published.json"
ELSEWHERE = (": move it, or choose another ", Option("out"), ".")
_OURS = re.compile(
    rf"index\.html|(lesson|student)-[a-z0-9._-]+\.html|{FOLDER}/[a-z]+-[0-9a-f]{{16}}\.(js|css|svg)"
)


def _digest(content: bytes) -> str:
    """The same after Git has changed the line endings."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


class Files(dict[str, bytes]):
    """By their address within the site."""

    def add(self, name: str, text: str) -> str:
        stem, ending = name.split(".")
        address = f"{FOLDER}/{stem}-{_digest(text.encode())}.{ending}"
        self[address] = text.encode()
        return address

    def data(self, stem: str, value: str) -> str:
        """JSON as a script, since a page that is opened from the disk may load nothing else."""
        return self.add(f"{stem}.js", f"document.currentScript.value = {value};\n")


def turn_at(path: Path) -> FileLock:
    """Return a lock that makes a second run wait for this path. The system frees it when a run is killed."""
    name = _digest(os.fsencode(f"{os.path.expanduser('~')} {os.path.normcase(path.resolve())}"))
    return FileLock(Path(tempfile.gettempdir(), f"kriging-explorer-{name}.lock"))


def _written_before(folder: Path, command: str) -> dict[str, list[str]]:
    """The digests that each file may have: two, if a run was cut off while it replaced that file."""
    if not os.path.lexists(folder / RECORD):
        return {}
    with suppress(ValueError, OSError, KeyError, TypeError, AttributeError):
        record = json.loads((folder / RECORD).read_bytes())
        if record["made_by"] == f"kriging-explorer {command}":
            return {name: list(found) for name, found in record["files"].items() if _OURS.fullmatch(name)}
    raise InputError(f"{str(folder / RECORD)!r} was not written by {command}", *ELSEWHERE)


def _is_ours(path: Path, digests: Iterable[str]) -> bool:
    return path.is_file() and not path.is_symlink() and _digest(path.read_bytes()) in digests


def require_room(folder: Path, names: Iterable[str], command: str = "publish") -> None:
    """Raises InputError unless these files can be written without the loss of anyone's work."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot publish to {str(folder)!r}: {str(nearest)!r} is not a folder to write in.")
    if (inner := folder / FOLDER).is_symlink() or (inner.exists() and not inner.is_dir()):
        raise InputError(f"{str(inner)!r} is in the way", *ELSEWHERE)
    before = _written_before(folder, command)
    for name in names:
        if os.path.lexists(path := folder / name) and not _is_ours(path, before.get(name, ())):
            cause = (
                "has been changed since it was published"
                if name in before
                else f"was not written by {command}"
            )
            raise InputError(f"{str(path)!r} {cause}", *ELSEWHERE)


def _record(digests: dict[str, list[str]], command: str) -> bytes:
    return json.dumps(
        {"made_by": f"kriging-explorer {command}", "files": digests}, indent=1, sort_keys=True
    ).encode()


def replace_site(folder: Path, files: Files, command: str = "publish") -> None:
    """Replace the site that `command` wrote before. If anything fails, the folder is put back as it was."""
    with turn_at(folder):
        _replace(folder, files, command)


def _replace(folder: Path, files: Files, command: str) -> None:
    fresh = {
        name: content for name, content in files.items() if not _is_ours(folder / name, [_digest(content)])
    }
    require_room(folder, fresh, command)
    before, after = (
        _written_before(folder, command),
        {name: [_digest(content)] for name, content in files.items()},
    )
    either = {name: [*before.get(name, ()), *after.get(name, ())] for name in before | after}
    # The record first, so that what a killed run leaves is still known. The index last.
    order = sorted(fresh, key=lambda name: (name.endswith(".html"), name == "index.html"))
    made = [path for path in (folder / FOLDER, folder, *folder.parents) if not path.exists()]
    undo: list[tuple[Path, bytes | None]] = []
    try:
        for name, content in [(RECORD, _record(either, command)), *((name, files[name]) for name in order)]:
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            undo.append((path, path.read_bytes() if path.exists() else None))
            write_whole(path, content)
    except BaseException:
        for path, old in reversed(undo):
            path.unlink(missing_ok=True) if old is None else write_whole(path, old)
        for path in made:
            with suppress(OSError):
                path.rmdir()
        raise
    for name in before.keys() - after.keys():
        if _is_ours(folder / name, before[name]):
            (folder / name).unlink()
    write_whole(folder / RECORD, _record(after, command))
