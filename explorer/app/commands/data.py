"""The user's own files: their form, the fit, and the maps as files."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from markupsafe import Markup

from explorer.analysis.study import Study
from explorer.analysis.survey.data_maps import threshold_of
from explorer.analysis.survey.fitting import SurveyFit, fit_of, fit_survey, options_after, with_fit
from explorer.analysis.survey.results import results
from explorer.analysis.survey.targets import map_targets, own_targets
from explorer.analysis.survey.zones import zone_results
from explorer.app.form import BOXES, NO_Y, Choices, Form, Reading, Source, in_page_words
from explorer.app.server.channel import Channel
from explorer.app.server.jobs import Jobs
from explorer.app.state import State
from explorer.app.templates import render
from explorer.app.upload import Upload, read, with_roles
from explorer.data import roles
from explorer.data.examples import EXAMPLES
from explorer.data.files import DataFile, grouped
from explorer.limits import MAX_DATA_BYTES, MAX_UPLOADED_FILES
from explorer.scenario import Scenario
from explorer.scenario.survey import CHOICES, FitOptions
from kernels import InputError
from kernels.base import Progress

ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030")
USES = {
    roles.SAMPLES: "Measurements",
    roles.LAYOUT: "A layout",
    roles.CELLS: "Cells of the map",
    roles.TARGETS: "Targets",
    roles.OUTLINE: "Outline",
    roles.ZONES: "Zones",
    roles.CANDIDATES: "Candidate sites",
    roles.RASTER: "A covariate",
    roles.UNUSED: "Not used",
}
MAP_FILES = {"csv": ".csv", "targets": ".csv", "geojson": ".geojson", "tif": ".tif"}
ESRI_GRIDS = ("prediction", "mspe", "exceedance")


def received(sent: Sequence[Sequence[str]]) -> list[DataFile]:
    """From pairs of a name and base64."""
    if len(sent) > MAX_UPLOADED_FILES or sum(len(encoded) for _, encoded in sent) > 1.34 * MAX_DATA_BYTES:
        raise InputError(
            f"Open at most {MAX_UPLOADED_FILES} files at once, of {MAX_DATA_BYTES // 10**6} MB in all."
        )
    return grouped([DataFile(name[:200], b64decode(encoded)) for name, encoded in sent])


class Surveying:
    """The form shows the state's reading. The browser's tab keeps the files for a reload."""

    def __init__(self, state: State, channel: Channel, jobs: Jobs) -> None:
        self._state, self._channel, self._jobs = state, channel, jobs
        self._asked: Reading | None = None  # a form that is being read, which further choices add to
        self._shown: Reading | None = state.reading
        self._kept: dict[str, Any] | None = None
        self._sent: list[DataFile] = []
        channel.before_sending.append(self._show_form)
        channel.accept(
            self.choose_columns,
            self.answer,
            self.example,
            self.fit,
            self.compare_models,
            self.export_map,
            self.kept_files,
        )

    def open(self, files: Sequence[DataFile], role: str = "", choices: Choices | None = None) -> None:
        """New samples start afresh. Any other file joins those that are open, in place of one like it."""
        scene, now = self._state.scenario, self._asked or self._state.reading

        def join(new: list[Source]) -> None:
            rest = [source for source in now.form.sources if not any(map(source.gives_way_to, new))]
            if not any(source.is_data for source in new):
                self._read(Form((*rest, *new), now.form.choices), now.applied)
            else:  # files that came ahead of any samples were meant for these
                self._read(Form((*new, *(() if now.form.data else rest)), choices or {}), Form())

        self._jobs.start("Reading", lambda _: with_roles(files, scene, role if role in USES else ""), join)

    def example(self, name: str) -> None:
        make, choices = EXAMPLES[name]
        self.open(make(), choices=choices)

    def answer(self, index: str) -> None:
        for answer in self._state.reading.answers[int(index) :][:1]:
            self.choose_columns(answer.fields)

    def choose_columns(self, fields: Choices) -> None:
        now = self._asked or self._state.reading
        form, old = now.form.chosen({name: str(text) for name, text in fields.items()}), now.form.data
        if old is None or form.data is not None:
            self._read(form, now.applied)
            return
        # What was taken for new samples belongs with the scene before them.
        steps = (self._state.step, *reversed(self._state.past))
        before = next((step for step in steps if old.file not in step.reading.form.files), steps[0])
        earlier, taken = before.reading.applied, [source.role for source in form.sources]
        rest = (one for one in earlier.sources if one.role not in taken and one.file not in form.files)
        self._read(Form((*rest, *form.sources), earlier.choices), earlier, before.scenario)

    def _read(self, form: Form, applied: Form, earlier: Scenario | None = None) -> None:
        """Apply a form to the scene, or to an `earlier` one. If the scene changes meanwhile, do it again."""
        scene = self._state.scenario

        def adopt(upload: Upload) -> None:
            if self._state.scenario is scene or upload.anew or earlier:
                self._adopt(upload, applied)
            else:
                self._read(form, applied)

        if form.sources:
            self._asked, self._shown = Reading(form, applied), None
            self._keep(self._asked)
            self._jobs.start("Reading and fitting", partial(read, form, applied, earlier or scene), adopt)

    def _adopt(self, upload: Upload, applied: Form) -> None:
        state, found, reading, self._asked = self._state, upload.scenario, upload.reading, None
        at_the_form = {"view.tab": "fit", "view.panels": ()}
        if found is None:
            state.change(state.scenario.changed(at_the_form), reading=reading)
            self._channel.send("show_files", None)
            if not reading.answers:
                raise InputError(f"{reading.problem} The scene is as it was.")
        elif upload.anew:
            state.load(found.changed(at_the_form), reading)
        else:
            state.change(found.changed({"view.tab": state.scenario.view.tab}), reading=reading)
            if joined := [one for one in reading.form.sources if one.file not in applied.files]:
                names = "; ".join(f"{source.file.name} as {USES[source.role].lower()}" for source in joined)
                self._channel.notice(" ".join([f"Using {names}.", *upload.added[-3:]]), "news")

    def _show_form(self) -> None:
        """Show what is in force, unless a choice is still being read."""
        if not self._jobs.working("task"):
            self._asked = None
        if self._asked or (reading := self._state.reading) is self._shown:
            return
        self._shown, form = reading, reading.form
        tables = [source.table_or_none(form.choices) for source in form.sources]
        words = {"uses": USES, "encodings": ENCODINGS, "no_y": NO_Y, "boxes": BOXES}
        shown = render("source.html", reading=reading, tables=tables, **words) if form.sources else ""
        self._channel.html("source", Markup(shown), afresh=True)
        self._keep(reading)

    def _keep(self, reading: Reading) -> None:
        form, applied = reading.form, {one.file.name: one for one in reading.applied.sources}
        kept: dict[str, Any] = {
            "uses": [(source.role, source.sheet) for source in form.sources],
            "choices": form.choices,
            "applied_uses": [
                (one := applied.get(file.name)) and (one.role, one.sheet) for file in form.files
            ],
            "applied_choices": reading.applied.choices,
        }
        if form.files != self._sent:
            parts = [part for file in form.files for part in (file, *file.companions)]
            small = len(parts) <= MAX_UPLOADED_FILES and sum(len(p.content) for p in parts) <= MAX_DATA_BYTES
            kept["files"] = [(one.name, b64encode(one.content).decode()) for one in parts] if small else None
        self._sent = form.files
        self._channel.send("keep_files", kept if form.sources else None)

    def kept_files(self, kept: dict[str, Any]) -> None:
        """Take what the tab kept, which waits for the scene of its address."""
        self._kept = kept

    def restore(self) -> None:
        """After a reload, bring back the form, and finish a reading that the reload cut short."""
        kept, self._kept, state = self._kept, None, self._state
        if kept is None:
            return
        if not kept.get("files"):
            again = "This browser could not keep the files. To change how they are read, open them again."
            self._channel.html("source", again)
            return
        files = received(kept["files"])

        def form_of(uses: list[list[str] | None], choices: Choices) -> Form:
            used = zip(files, uses, strict=False)
            return Form(
                tuple(Source(file, use[0], use[1]) for file, use in used if use and use[0] in USES), choices
            )

        form = form_of(kept["uses"], kept["choices"])
        applied = form_of(kept.get("applied_uses", kept["uses"]), kept.get("applied_choices", form.choices))
        if form != applied:
            self._read(form, applied)
            return
        scene = state.scenario

        def show(upload: Upload) -> None:
            state.load(state.scenario, upload.reading)
            state.past.clear()

        self._jobs.start("Reading", lambda _: read(form, form, scene), show)

    def fit(self) -> None:
        self._fit("Fitting", lambda scenario: (scenario, scenario.single_model))

    def compare_models(self) -> None:
        self._fit("Averaging over models", lambda one: (one, one.fit_options.leaving_open(CHOICES)))

    def refit(self, edit: Callable[[Scenario], Scenario], opened: dict[str, bool]) -> None:
        """Make an edit that asks for another fit, once that fit is there.

        `opened` says of some of the `CHOICES` whether they are now left to the data.
        """

        def plan(before: Scenario) -> tuple[Scenario, FitOptions]:
            after = edit(before)
            options = options_after(before, after)
            if not opened:
                return after, options
            left = tuple(choice for choice in CHOICES if opened.get(choice, choice in options.open))
            return after, after.single_model.leaving_open(left).model_copy(update={"bounds": options.bounds})

        self._fit("Fitting", plan)

    def _fit(self, label: str, plan: Callable[[Scenario], tuple[Scenario, FitOptions]]) -> None:
        """`plan` gives the scenario to fit and the options. It is asked again when the fit is there."""
        state = self._state
        wanted, options = plan(state.scenario)
        if wanted.values is None:
            raise InputError("There are no measurements to fit: open a file, or try an example.")

        def adopt(fit: SurveyFit) -> None:
            now, options_now = plan(state.scenario)
            if (now.observations, options_now) != (wanted.observations, options):
                raise InputError("The data or the model changed during the fit: fit it again.")
            state.change(with_fit(now, fit))

        self._jobs.start(label, lambda done: fit_survey(wanted.observations, options, progress=done), adopt)

    def export_map(self, what: str) -> None:
        scenario, notes = self._state.scenario, self._state.reading.notes
        if what not in (*MAP_FILES, *ESRI_GRIDS, "zones", "report"):
            raise InputError("There is no such download.")
        if not scenario.observations.values:
            raise InputError("There are no values, so there is no prediction.")

        def work(progress: Progress) -> tuple[str, bytes, list[str]]:
            if what == "zones":
                return "zones.csv", b"".join(zone_results(Study(scenario, progress)).pieces(".csv")[0]), []
            if what == "report":
                from explorer.report.survey import scenario_report

                return "report.html", scenario_report(scenario, notes, progress).encode(), []
            raster = what == "tif" or what in ESRI_GRIDS
            targets = own_targets(scenario) if what == "targets" else map_targets(scenario, raster)
            asked, threshold = scenario.predict_options, threshold_of(scenario)
            found = results(fit_of(scenario), targets, asked, threshold=threshold, progress=progress)
            if what in ESRI_GRIDS:
                return *found.esri_grid(what), []
            return ("targets" if what == "targets" else "map") + MAP_FILES[what], *found.file(MAP_FILES[what])

        def send(file: tuple[str, bytes, list[str]]) -> None:
            name, content, notes = file
            self._channel.download(name, content)
            if notes:
                self._channel.notice(" ".join(map(in_page_words, notes)), "news")

        self._jobs.start("Kriging the map", work, send)
