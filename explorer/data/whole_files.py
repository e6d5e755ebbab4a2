"""Write a file whole or not at all."""

import errno
import os
import secrets
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from kernels.base import InputError

_DRAFT = ".writing-"


def require_writable(path: Path) -> None:
    """Fail before long work, and not after it, if `path` cannot be written."""
    with _draft(path):
        pass


def write_whole(path: Path, content: str | bytes | Iterable[bytes]) -> None:
    """Write beside the file and then rename, so that a failure leaves the old one whole.

    A file that is replaced keeps its permissions, and a symbolic link stays one.
    """
    content = content.encode() if isinstance(content, str) else content
    with _draft(path) as draft:
        draft.writelines([content] if isinstance(content, bytes) else content)
        draft.flush()
        if sys.platform == "win32":  # which cannot rename an open file
            draft.close()
        os.replace(draft.name, os.path.realpath(path))


@contextmanager
def _draft(path: Path) -> Iterator[BinaryIO]:
    """Open a new file beside `path`, with its permissions, and remove it afterwards unless it was renamed."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        target.parent.mkdir(parents=True, exist_ok=True)
        _clear_abandoned_drafts(target.parent)
        mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        name = target.with_name(_DRAFT + secrets.token_hex(6))
        private = 0o666 if mode is None else 0o600
        try:
            with open(name, "xb", opener=lambda file, flags: os.open(file, flags, private)) as draft:
                with suppress(OSError):  # not every file system has locks or permissions
                    _lock(draft)
                if mode is not None:
                    with suppress(OSError):
                        name.chmod(mode)
                yield draft
        finally:
            with suppress(OSError):
                name.unlink()
    except OSError as error:
        raise InputError(f"Cannot write {str(path)!r}: {error.strerror}.") from None


def _lock(file: BinaryIO) -> None:
    """Mark the file as in use until it is closed, or raise OSError if it is. Windows does so by itself."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _clear_abandoned_drafts(folder: Path) -> None:
    """Remove what a killed run left. A new and empty draft may just be about to be locked."""
    for draft in folder.glob(f"{_DRAFT}{'[0-9a-f]' * 12}"):
        with suppress(OSError):
            about = draft.lstat()
            if stat.S_ISREG(about.st_mode) and (about.st_size or time.time() - about.st_mtime > 1):
                with open(draft, "rb") as file:
                    _lock(file)
                draft.unlink()
