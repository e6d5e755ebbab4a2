"""The explorer inside a notebook. The libraries that draw are imported only when they are needed."""

import hashlib
import html
import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from explorer.app.file_kinds import Opened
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


def _to_open(shown: Any) -> tuple["Opened", bytes]:
    """Return what the page starts from, and bytes that tell it from anything else."""
    from explorer.app.file_kinds import opened
    from explorer.data.files import DataFile, from_path
    from explorer.data.tables.dataframes import with_coordinates_from_index

    if isinstance(shown, str | os.PathLike):
        Path(shown).stat()  # a missing file is Python's own error
        file = from_path(os.path.abspath(shown))
    elif hasattr(shown, "iloc"):
        shown = with_coordinates_from_index(shown.to_frame() if shown.ndim == 1 else shown)
        spatial = getattr(shown, "active_geometry_name", None) is not None
        text = shown.to_json(drop_id=True, default=str) if spatial else shown.to_csv(index=False)
        file = DataFile("Your data" + (".geojson" if spatial else ".csv"), text.encode())
    else:
        from explorer.api.fitted import FittedModel
        from explorer.api.survey import Survey
        from kernels import InputError

        if not isinstance(fit := shown.fit() if isinstance(shown, Survey) else shown, FittedModel):
            kind = type(shown).__name__
            raise InputError(f"show takes a path, a DataFrame, a Survey or a fitted model, not a {kind}.")
        file = DataFile("fit.json", fit._scenario().changed({"view.tab": "fit"}).text().encode())
    return opened(file), os.fsencode(file.name) + b"".join(part.content for part in (file, *file.companions))


def show(file: Any = None, height: int = 800) -> _Embedded:
    """Serve the app on loopback, for a notebook's cell to show. Every call uses one server, until `stop`.

    Parameters
    ----------
    file : path, pandas.DataFrame, geopandas.GeoDataFrame, Survey or FittedModel, optional
        What the page starts from. A path is a scenario, a lesson or a data file. A Survey is fitted first.
    height : int, default 800
        Of the frame in the cell, in pixels.

    Returns
    -------
    object
        As a cell's last line it shows the app. Its `url` opens the app in a tab, and `stop()` ends it.

    Examples
    --------
    >>> import explorer
    >>> explorer.show().url.startswith("http://")
    True
    >>> explorer.stop()
    """
    from explorer.app.server.serving import Background

    global _server
    files = {}
    if file is not None:
        start, content = _to_open(file)
        files[hashlib.sha256(content).hexdigest()[:20]] = start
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


def figure(scenario: str | os.PathLike[str] | Mapping[str, Any], panel: str) -> Any:
    """One of the page's panels as a HoloViews object, with no server: an Overlay, or a Div for words.

    `scenario` is the path of a scenario file, or a dict of the same form, whose lists may be arrays.
    """
    from explorer.figures.panels import figure_of, load_backend
    from explorer.scenario.parsing import scenario_given

    load_backend()
    return figure_of(scenario_given(scenario), panel)
