"""The explorer inside a notebook. The libraries that draw are imported only when they are needed."""

import hashlib
import html
import json
import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from explorer.app.server.serving import Background

_server: "Background | None" = None
_lock = threading.Lock()


@dataclass(frozen=True)
class _Embedded:
    url: str
    height: int
    _server: "Background" = field(repr=False)

    def stop(self) -> None:
        """Stop the server, which every cell shares."""
        with _lock:
            self._server.stop()

    def _repr_html_(self) -> str:
        style = f"width: 100%; height: {self.height}px; border: 1px solid #d3d9e1"
        return f'<iframe src="{html.escape(self.url)}" title="Kriging Explorer" style="{style}"></iframe>'


def show(file: str | os.PathLike[str] | None = None, height: int = 800) -> _Embedded:
    """Serve the app on loopback. As a cell's last line the result shows it, and its `url` opens it in a tab.

    `file` is a scenario, a lesson or a data file. Every call uses the same server, until `stop`.
    """
    from explorer.app.file_kinds import opened
    from explorer.app.server.serving import Background
    from explorer.data.files import from_path

    global _server
    files = {}
    if file is not None:
        Path(file).stat()  # a missing file is Python's own error
        found = from_path(os.path.abspath(file))
        content = b"".join(part.content for part in (found, *found.companions))
        files[hashlib.sha256(os.fsencode(found.name) + content).hexdigest()[:20]] = opened(found)
    with _lock:
        if _server is None or not _server.running:
            _server = Background()
        _server.files |= files
        return _Embedded(_server.url + "".join(f"?file={key}" for key in files), int(height), _server)


def stop() -> None:
    """Stop the server that `show` started, if there is one."""
    with _lock:
        if _server is not None:
            _server.stop()


def _plain(value: Any) -> Any:
    from kernels import InputError

    if not hasattr(value, "tolist"):
        raise InputError(f"A scenario holds numbers, texts, lists and arrays, not a {type(value).__name__}.")
    return value.tolist()


def figure(scenario: str | os.PathLike[str] | Mapping[str, Any], panel: str) -> Any:
    """One of the page's panels as a HoloViews object, with no server: an Overlay, or a Div for words.

    `scenario` is the path of a scenario file, or a dict of the same form, whose lists may be arrays.
    """
    import holoviews as hv

    if not hv.Store.renderers:  # else a notebook would print the object's name and draw nothing
        hv.extension("bokeh", logo=False)

    from explorer.figures.panels import figure_of
    from explorer.scenario import parse_scenario

    if isinstance(scenario, Mapping):
        return figure_of(parse_scenario(json.dumps(dict(scenario), default=_plain)), panel)
    return figure_of(parse_scenario(Path(scenario).read_bytes()), panel)
