"""The page's scripts and styles, at addresses that change when they do."""

import hashlib
from functools import cache

from tornado.web import StaticFileHandler

from explorer.app.templates import PAGE


@cache
def versioned(name: str) -> str:
    """The address of a file in assets/page, relative to the page."""
    return f"page/{name}?v={hashlib.sha256((PAGE / name).read_bytes()).hexdigest()[:12]}"


@cache
def import_map() -> dict[str, dict[str, str]]:
    """With this, modules import one another by their plain names and still get the versioned files."""
    names = sorted(path.relative_to(PAGE).as_posix() for path in PAGE.rglob("*.js"))
    return {"imports": {f"./page/{name}": f"./{versioned(name)}" for name in names}}


class PageFiles(StaticFileHandler):
    """A browser may keep a versioned file for good, and must ask again for any other."""

    def set_extra_headers(self, path: str) -> None:
        if "v" not in self.request.arguments:
            self.set_header("Cache-Control", "no-cache")

    def get_content_type(self) -> str:
        """Windows' registry may call a script plain text, which browsers refuse to run as a module."""
        return "text/javascript" if self.path.endswith(".js") else super().get_content_type()
