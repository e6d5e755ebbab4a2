"""From a file and keywords, as the command and Python both give them, to a design and what to say of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from explorer.analysis.design.area import in_place
from explorer.analysis.design.boundary import (
    first_survey,
    read_boundary,
    with_candidates,
    with_outline,
    with_system,
)
from explorer.analysis.design.brief import Brief
from explorer.analysis.design.ladder import Ladder, thinning_curve
from explorer.analysis.design.search import design_notes, designs, with_design, with_removed
from explorer.analysis.design.sites import design_file, notes_on_file, with_own_rows, with_sample_rows
from explorer.analysis.design.verdict import Verdict, sentences, verdict
from explorer.analysis.survey.attachments import terms_of, with_raster_cells
from explorer.analysis.survey.fitting import fit_survey
from explorer.analysis.survey.loading import OF_ANY_TABLE, Loaded, ReadingOptions, load
from explorer.analysis.survey.options import Keywords, fit_options, given, idle_in_fit, predict_options
from explorer.analysis.survey.saving import layout_scenario, scenario_of
from explorer.data.exports import POINT_ENDINGS, check_points_file
from explorer.data.files import DataFile
from explorer.data.geo.frame import Frame, require_lengths
from explorer.data.geo.geotiff_covariates import GeoTiff, geotiffs
from explorer.data.json_files import is_scenario
from explorer.data.lengths import length, length_unit
from explorer.data.measurements import measurements
from explorer.data.places import concerning, with_rasters
from explorer.data.tables.reading import Reader
from explorer.data.tables.table import Table
from explorer.data.whole_files import require_writable, write_whole
from explorer.scenario import Scenario, edits, parse_scenario
from explorer.scenario.fields import Flag, Index, Number, Part, one_of
from explorer.scenario.survey import FitOptions, Seed, with_options
from kernels import InputError, Model
from kernels.base import Note, Option, Progress, part_of, silent
from kernels.design.criteria import CRITERIA
from kernels.design.search import MAX_DESIGN_SAMPLES

GUESSED = ("family", "nugget", "partial_sill", "range", "smoothness", "azimuth", "ratio", "trend")
NUGGET_SHARE = 0.2  # of the partial sill, in a guess that names no nugget
READING = tuple(one.name for one in fields(ReadingOptions))
FITTING = ("log", *FitOptions.model_fields)
FILES = ("region", "candidates")
Count = Annotated[Index, Field(ge=1, le=MAX_DESIGN_SAMPLES)]


class DesignOptions(Part):
    """What is asked of a design, beside its files. None stands for what was not given."""

    criterion: Annotated[str, one_of(*CRITERIA)] | None = None
    count: Count | None = None
    add: Annotated[Index, Field(le=MAX_DESIGN_SAMPLES)] = 0
    remove: Index = 0
    threshold: Number | None = None
    robust: Flag = False
    over: Literal["targets", "region"] | None = None
    seed: Seed | None = None


KEYWORDS = (*DesignOptions.model_fields, *FILES, *(f"{name}_layer" for name in FILES), "out")


@dataclass(frozen=True)
class Planned:
    """A scenario with its design. `curve` comes with thinning, and `stopped` says that the user cut the
    search short.
    """

    scenario: Scenario
    notes: tuple[str, ...]
    verdict: Verdict | None = None
    curve: Ladder | None = None
    stopped: bool = False


def _refuse(keywords: Keywords, names: Any, *why: str | Option) -> None:
    for name in given(keywords, *names):
        raise InputError(Option(name), *why, code="no_effect")


def design_options(keywords: Keywords) -> DesignOptions:
    """Return the checked options, and refuse those that do not go together."""
    asked = with_options(DesignOptions(), given(keywords, *DesignOptions.model_fields))
    if asked.threshold is not None and asked.criterion not in (None, "decision"):
        raise InputError(Option("threshold"), " goes with ", Option("criterion", "decision"), ".")
    if asked.count and (asked.add or asked.remove):
        other = Option("add" if asked.add else "remove")
        raise InputError(Option("count"), " lays out a first survey, and ", other, " changes one; give one.")
    if asked.criterion == "eigenvalue_ratio":
        moves = " does not go with eigenvalue_ratio, which moves the targets and not the samples."
        _refuse(keywords, ["out", "count", *["over"] * (asked.over == "region")], moves)
    for name in FILES:
        _refuse(keywords, [f"{name}_layer"] * (keywords.get(name) is None), " needs ", Option(name), ".")
    if (out := keywords.get("out")) is not None:
        if Path(out).suffix.lower() not in POINT_ENDINGS:
            endings = f"{', '.join(POINT_ENDINGS[:-1])} or {POINT_ENDINGS[-1]}"
            raise InputError(Option("out"), f" must end in {endings}, not {Path(out).name!r}.")
        require_writable(Path(out))
    return asked


def _table(keywords: Keywords, name: str, reader: Reader, **how: bool) -> Table:
    with concerning(name.capitalize()):
        return reader.for_other_files(name, keywords.get(f"{name}_layer")).table(keywords[name], **how)


def _guess(keywords: Keywords, frame: Frame) -> tuple[Model, str, str]:
    """The model and the trend that are expected where nothing has been measured, and a sentence on them."""
    _refuse(keywords, set(FITTING).difference(GUESSED), " is for a fit, and there are no values to fit.")
    if keywords.get("range") is None:
        raise InputError(
            "With no measured values, a design needs your guess at the range: the distance beyond which two "
            "samples say next to nothing of each other. Give it with ",
            Option("range"),
            ".",
            code="needs_range",
        )
    reach = length(keywords["range"], frame, "range", need_unit=True)
    named = with_options(FitOptions(), given(keywords, *GUESSED) | {"range": reach})
    if named.nugget is None:
        named = named.model_copy(update={"nugget": NUGGET_SHARE * named.start(1).partial_sill})
    model, unit = named.start(1), length_unit(frame)
    said = (
        f"Guessed {model.family}: nugget {model.nugget:.5g}, partial sill {model.partial_sill:.5g}, range "
        f"{model.range:.5g}{f' {unit}' if unit else ''}."
    )
    return model, named.trend, said


def _from_a_boundary(keywords: Keywords, asked: DesignOptions, reader: Reader) -> tuple[Scenario, list[str]]:
    if keywords.get("region") is None or not asked.count:
        needed = Option("region"), " and ", Option("count")
        raise InputError("Give a scenario or a file of samples, or for a first survey ", *needed, ".")
    unread = set(READING).difference(OF_ANY_TABLE, ["crs"])
    _refuse(keywords, unread, " is for a file of samples, and a first survey has none.")
    parts, frame, notes = read_boundary(
        _table(keywords, "region", reader, polygons=True), keywords.get("crs")
    )
    model, trend, said = _guess(keywords, frame)
    return first_survey(parts, frame, asked.count, model).changed({"trend": trend}), [*notes, said]


def _from_a_scenario(file: DataFile, keywords: Keywords) -> tuple[Scenario, list[str]]:
    _refuse(keywords, FITTING, " has no place, since a scenario's model is used as it stands.")
    for_others = OF_ANY_TABLE if given(keywords, *FILES) else ()
    unread = set(READING).difference(for_others, ["crs", "raster"])
    _refuse(keywords, unread, " is for a table, and the samples are in a scenario.")
    scenario = parse_scenario(file.content)
    scenario = with_system(scenario, keywords["crs"]) if keywords.get("crs") else scenario
    require_lengths(scenario)
    return scenario, []


def _from_samples(source: Any, keywords: Keywords, progress: Progress) -> tuple[Scenario, list[str]]:
    """Values are fitted. Sites without any are a network, whose model the user guesses."""
    reading = ReadingOptions(**given(keywords, *READING))
    try:
        survey = load(source, reading)
    except InputError as error:
        guessed = error.code == "which_value" and not reading.value and keywords.get("range") is not None
        if error.code != "no_values" and not guessed:
            raise
        _refuse(keywords, ["covariates", "sd", "censored"], " is for a fit, and there are no values to fit.")
        table = reading.reader().table(source)
        sites = Loaded.of(measurements(table, reading.x, reading.y, crs=reading.crs, layout=True))
        model, trend, said = _guess(keywords, sites.frame)
        scenario = layout_scenario(sites).changed({"model": vars(model), "trend": trend})
        return with_sample_rows(scenario, table, sites.lines), [*sites.notes, said]
    _check_out(keywords, survey.frame)
    fit = fit_survey(survey.observations, fit_options(survey, keywords), progress=progress)
    notes = [*survey.notes, *survey.slips(fit.transform), *idle_in_fit(keywords, fit), *fit.summary()]
    scenario = scenario_of(survey, fit, predict_options(survey, given(keywords, "information")))
    return with_own_rows(scenario, survey), [*notes, *fit.cautions, *fit.notes]


def _check_out(keywords: Keywords, frame: Frame) -> None:
    if keywords.get("out") is not None:
        check_points_file(Path(keywords["out"]).suffix.lower(), frame)


def design_from(source: Any, keywords: Keywords, progress: Progress = silent) -> Planned:
    """Design for a scenario or a table of samples, or with None for a `source`, from a boundary alone."""
    asked, reading = design_options(keywords), ReadingOptions(**given(keywords, *READING))
    reader = reading.reader()
    if source is None:
        scenario, notes = _from_a_boundary(keywords, asked, reader)
        keywords = {**keywords, "region": None, "region_layer": None, "count": None}
    elif isinstance(source, DataFile) and is_scenario(source):
        scenario, notes = _from_a_scenario(source, keywords)
    else:
        scenario, notes = _from_samples(source, keywords, part_of(progress, 0, 0.2))
    return design_for(scenario, keywords, reader, geotiffs(reading.raster), notes, part_of(progress, 0.2, 1))


def design_for(
    scenario: Scenario,
    keywords: Keywords,
    reader: Reader,
    rasters: Sequence[GeoTiff],
    notes: list[str],
    progress: Progress = silent,
) -> Planned:
    """Design for a scenario, and write `out` if that is given. `notes` are those on reading it."""
    asked, notes = design_options(keywords), list(notes)
    _check_out(keywords, Frame.of(scenario))
    if keywords.get("region") is not None:
        scenario, more = with_outline(scenario, _table(keywords, "region", reader, polygons=True), False)
        notes += more
    if rasters:
        scenario = _with_rasters(scenario, rasters, reader)
    if keywords.get("candidates") is not None:
        table = _table(keywords, "candidates", reader, narrow=Frame.of(scenario).transect)
        with concerning("Candidates"):
            table = with_rasters(table, Frame.of(scenario), terms_of(scenario), rasters)
        scenario, more = with_candidates(scenario, table)
        notes += more
    scenario = _as_asked(scenario, asked, notes)
    found = _designed(scenario, asked, progress)
    notes += found.notes
    if (out := keywords.get("out")) is not None:
        ending = Path(out).suffix.lower()
        write_whole(Path(out), design_file(found.scenario, ending))
        notes += [*notes_on_file(found.scenario, ending), f"Wrote {out}."]
    return Planned(found.scenario, tuple(dict.fromkeys(notes)), found.verdict, found.curve, found.stopped)


def _with_rasters(scenario: Scenario, rasters: Sequence[GeoTiff], reader: Reader) -> Scenario:
    """If they give all the covariates, their cells say what a new sample would find anywhere."""
    covariates, given_names = {one.name for one in scenario.covariates}, {one.name for one in rasters}
    if not covariates & given_names:
        raise InputError(Option("raster"), " gives none of the covariates.", code="no_effect")
    return with_raster_cells(scenario, rasters, reader) if covariates <= given_names else scenario


def _as_asked(scenario: Scenario, asked: DesignOptions, notes: list[str]) -> Scenario:
    """The scenario with the options in it, so that the one that is saved holds them too."""
    if asked.over == "targets" and scenario.example_targets:
        raise InputError(
            "The scenario's five targets are only examples, so leave out ",
            Option("over", "targets"),
            ", or put your own in their place.",
            code="no_targets",
        )
    if asked.count:
        if in_place(scenario):
            raise InputError(
                "These samples exist, so use ", Option("add"), " in place of ", Option("count"), "."
            )
        scenario = edits.laid_out(scenario, "square_grid", asked.count)
    criterion = asked.criterion or ("m2" if asked.threshold is None else "decision")
    if not asked.criterion and criterion == "m2" and len(scenario.samples) + asked.add > MAX_DESIGN_SAMPLES:
        criterion = "m1"
        notes.append(f"With over {MAX_DESIGN_SAMPLES} samples θ is well estimated, so the criterion is m1.")
    elif not asked.criterion and criterion == "m2" and any(scenario.observations.sd or ()):
        criterion = "m1"
        notes.append("The criterion is m1, which allows for the known errors of measurement.")
    threshold = scenario.view.threshold if asked.threshold is None else asked.threshold
    if criterion == "decision" and threshold is None:
        raise InputError("A design for a decision needs ", Option("threshold"), ".", code="needs_threshold")
    own_choice = scenario.design.over if scenario.design.parts else "targets"
    changes = {
        "design.criterion": criterion,
        "design.over": asked.over or ("region" if scenario.example_targets else own_choice),
        "design.robust": asked.robust or scenario.design.robust,
        "view.threshold": threshold,
        "seed": scenario.seed if asked.seed is None else asked.seed,
    }
    return scenario.changed(changes | ({"design.existing": len(scenario.samples)} if asked.add else {}))


def _designed(scenario: Scenario, asked: DesignOptions, progress: Progress) -> Planned:
    notes, curve, start, stopped = [], None, None, False
    if asked.remove:
        scenario = with_removed(scenario, asked.remove, part_of(progress, 0, 0.3))
        curve = thinning_curve(Brief.of(scenario), progress=part_of(progress, 0.3, 0.5))
        progress = part_of(progress, 0.5, 1)
    brief = Brief.of(scenario)
    moves_targets = brief.criterion == "eigenvalue_ratio"
    if asked.add or moves_targets or (not asked.remove and (len(brief.free) or not brief.in_place)):
        notes, design = design_notes(scenario, asked.add), None
        try:
            for design in designs(scenario, asked.add):
                progress(0.8 * design.done)
        except KeyboardInterrupt:
            if design is None:
                raise
            stopped = True
            notes.append(Note("The search was stopped, and this is the best design so far.", code="stopped"))
        assert design is not None
        scenario = with_design(scenario, design)
        if moves_targets:
            return Planned(
                scenario, (f"eigenvalue_ratio of the design: {design.value:.6g}.",), stopped=stopped
            )
        start = None if brief.in_place or scenario.example_targets or asked.count else brief.samples
    elif not asked.remove:
        changes = Option("add"), " or ", Option("remove")
        notes.append(
            Note(
                "These samples exist, so they all stay. Change the network with ",
                *changes,
                ".",
                code="no_effect",
            )
        )
    else:
        notes = design_notes(scenario)
    brief, found = Brief.of(scenario), None
    try:
        found = verdict(brief, start=start, progress=part_of(progress, 0.8, 1))
        notes += sentences(scenario, brief, found)
    except InputError as error:
        notes.append(Note("The design could not be judged. ", error.note))
    return Planned(scenario, (*notes, *_curve_in_words(curve)), found, curve, stopped)


def _curve_in_words(curve: Ladder | None) -> Iterator[str]:
    if curve is None:
        return
    places = max(0, 3 - int(np.floor(np.log10(curve.m1.min() or 1))))
    yield "Samples kept   Kriging error   True error"
    for i in reversed(range(len(curve.counts))):
        m2, se = curve.m2.value[i], max(curve.m2.se[i], 10.0**-places)
        true = "not simulated" if np.isnan(m2) else f"{m2:.{places}f} ± {se:.{places}f}"
        yield f"{curve.counts[i]:12.0f}   {curve.m1[i]:13.{places}f}   {true}"
