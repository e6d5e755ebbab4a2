"""The explorer inside a Jupyter notebook."""

import html
import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class _Embedded:
    url: str
    height: int

    def _repr_html_(self) -> str:
        style = f"width: 100%; height: {self.height}px; border: 1px solid #d3d9e1"
        return f'<iframe src="{html.escape(self.url)}" title="Kriging Explorer" style="{style}"></iframe>'


def show(file: str | os.PathLike[str] | None = None, height: int = 800) -> _Embedded:
    """Serve the app on loopback. As a cell's last line the result shows it, and its `url` opens it in a tab.

    `file` is a scenario, a lesson or a data file.
    """
    from explorer.app.file_kinds import opened
    from explorer.app.server.serving import (
        serve_in_background,  # here, so that the commands import no UI library
    )

    start = None if file is None else opened(Path(file).name, Path(file).read_bytes())
    return _Embedded(serve_in_background(start), int(height))
