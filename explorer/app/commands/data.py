"""The user's own table: its preview and columns, the fit, and the maps as files."""

import re
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup

from explorer.analysis import measurements as survey
from explorer.analysis.survey import scenario_from
from explorer.analysis.targets import extent_of
from explorer.app.server.channel import Channel
from explorer.app.server.jobs import Jobs
from explorer.app.state import State
from explorer.app.templates import render
from explorer.data.columns import Columns, guess_columns
from explorer.data.examples import EXAMPLES
from explorer.data.exports import ascii_grid, csv_text
from explorer.data.files import DataFile
from explorer.data.frame import Frame
from explorer.data.measurements import measurements
from explorer.data.places import sites_in
from explorer.data.raster import Raster
from explorer.data.reading import read_table
from explorer.data.table import Table
from explorer.scenario import Scenario
from explorer.views.data_maps import threshold_of
from kernels import InputError
from kernels.base import Progress
from kernels.region import cell_centres

MAP_CELLS = 100
ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030")
FIELDS = {
    "x": "X",
    "y": "Y",
    "value": "Value",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "log": "Logarithms",
}


def in_page_words(message: str) -> str:
    """The reader names the command line's flags, and the page has a box for each."""
    message = re.sub(r"--decimal \. or --decimal ,", "--decimal", message)
    return re.sub(rf"--({'|'.join(FIELDS)})\b", lambda flag: f"“{FIELDS[flag[1]]}”", message)


@dataclass
class Reading:
    """What came of reading a file with these choices. Without a scenario, `problem` says why."""

    file: DataFile
    choices: dict[str, str]
    table: Table | None = None
    columns: Columns = field(default_factory=Columns)
    scenario: Scenario | None = None
    notes: tuple[str, ...] = ()
    problem: str = ""


def _read(file: DataFile, choices: dict[str, str], current: Scenario, title: str) -> Reading:
    reading = Reading(file, choices)
    x, y, value, encoding, decimal = (
        choices.get(name) or None for name in ("x", "y", "value", "encoding", "decimal")
    )
    use, log = choices.get("use"), bool(choices.get("log"))
    try:
        reading.table = table = read_table(file.content, encoding=encoding, decimal=decimal)
        guess = guess_columns(table)
        reading.columns = Columns(x or guess.x, y or guess.y, value or guess.value)
        if use == "targets":
            sites = sites_in(table, Frame.of(current))
            points, reading.notes = sites.written, sites.notes
            reading.scenario = current.changed(
                {"targets": survey.from_user(current, points), "view.target": None}
            )
            return reading
        data = measurements(table, x, y, value, transform="log" if log else None, layout=use == "layout")
        reading.columns, reading.notes = data.columns, data.notes
        changes = {"view.tab": "fit", "transform": "log" if log and data.values is not None else None}
        reading.scenario = scenario_from(data, title, changes)
    except InputError as error:
        reading.problem = in_page_words(str(error))
    return reading


class Surveying:
    def __init__(self, state: State, channel: Channel, jobs: Jobs) -> None:
        self._state, self._channel, self._jobs = state, channel, jobs
        self._file: DataFile | None = None
        self._before = state.scenario
        channel.accept(self.choose_columns, self.example, self.fit, self.export_map)

    def open(self, file: DataFile, choices: dict[str, str] | None = None) -> None:
        self._file, self._before = file, self._state.scenario
        self.choose_columns({"log": ""} | (choices or {}))

    def example(self, name: str) -> None:
        make, transform = EXAMPLES[name]
        self.open(make(), {"log": transform or ""})

    def choose_columns(self, choices: dict[str, str]) -> None:
        choices = {"log": self._state.scenario.transform or ""} | choices
        if (file := self._file) is not None:
            self._jobs.start("Reading", lambda _: _read(file, choices, self._before, file.name), self._show)

    def _show(self, reading: Reading) -> None:
        notes = [in_page_words(note) for note in reading.notes]
        self._channel.html(
            "source", Markup(render("source.html", reading=reading, notes=notes, encodings=ENCODINGS))
        )
        if reading.scenario is None:
            self._state.update({"view.tab": "fit"})
            raise InputError(f"{reading.file.name}: {reading.problem} The scene is as it was.")
        self._state.load(reading.scenario, reading.file)
        if reading.scenario.values is not None and reading.choices.get("use") != "targets":
            self.fit(reading.file)

    def fit(self, loaded: DataFile | None = None) -> None:
        """A fit that follows the loading of a file is undone with it."""
        state, start, revision = self._state, self._state.scenario, self._state.revision
        if start.values is None:
            raise InputError("There are no measurements to fit: open a file, or try an example.")

        def adopt(found: Scenario) -> None:
            if state.revision != revision:
                raise InputError("The scene changed during the fit, so it was not applied: press Fit again.")
            (state.load if loaded else state.change)(
                state.scenario.changed({"model": found.model, "fit": found.fit}), loaded
            )

        self._jobs.start("Fitting", lambda progress: survey.fitted(start, progress)[0], adopt)

    def export_map(self, what: str) -> None:
        scenario = self._state.scenario

        def work(progress: Progress) -> tuple[str, str]:
            survey.measured(scenario)
            raster, threshold = (
                Raster.over(extent_of(scenario), MAP_CELLS),
                threshold_of(scenario),
            )
            points = cell_centres(raster.box, raster.columns, raster.rows)
            if what == "targets":
                points = survey.to_user(scenario, np.array(scenario.targets))
            columns = survey.mapped(scenario, points, progress=progress).columns(threshold)
            if what in columns:
                return f"{what}.asc", ascii_grid(raster, columns[what])
            return "targets.csv" if what == "targets" else "map.csv", csv_text(columns)

        self._jobs.start("Kriging the map", work, lambda file: self._channel.download(*file))
