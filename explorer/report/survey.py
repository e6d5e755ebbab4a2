"""A survey's report: the data, the model, its checks and the results, in one HTML file for a client."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.embed import json_item
from bokeh.settings import settings
from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from markupsafe import Markup

from explorer.analysis.study import Study
from explorer.analysis.survey.data_maps import threshold_of
from explorer.analysis.survey.description import described
from explorer.analysis.survey.draws import LEAST_DRAWS, Draws, drawn
from explorer.analysis.survey.fitting import SurveyFit, fit_of
from explorer.analysis.survey.loading import Loaded
from explorer.analysis.survey.results import Results, results
from explorer.analysis.survey.saving import scenario_of
from explorer.analysis.survey.targets import map_targets
from explorer.analysis.survey.zones import ZoneResults, zone_results
from explorer.analysis.validation.checking import Validation, left_out
from explorer.data.geo.systems import label
from explorer.data.lengths import length_unit
from explorer.figures import panels as figures
from explorer.limits import MAX_RIVAL_PAIRS
from explorer.scenario import Scenario
from explorer.scenario.scenes import ASSETS
from explorer.scenario.survey import PredictOptions
from explorer.views.catalogue import panel_named
from explorer.views.charts import Chart
from explorer.views.staging import contents
from explorer.views.style.formats import number, percent
from explorer.views.style.words import named
from explorer.views.survey.checks import RIVALS, by_chance, observed_chart
from explorer.views.survey.result_maps import result_maps
from explorer.views.survey.unfitted import sample_map, value_histogram
from kernels.base import InputError, Note, Option, Progress, part_of, silent

AREA_CELLS = 2000  # that stand for a map in the draws of its mean
LISTED = 200  # rows of a table of points


@pass_context
def _with_options_spelled(context: Any, value: Any) -> Any:
    return value.spelled(context["spell"]) if isinstance(value, Note) else value


_TEMPLATES = Environment(
    loader=FileSystemLoader(ASSETS),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_with_options_spelled,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {}  # Bokeh defines a model before it refers to it, so no sorting
_TEMPLATES.filters |= {"number": lambda x: "–" if x != x else number(x), "percent": percent}


def _figure(chart: Chart) -> dict[str, Any]:
    """The title and the note become text of the page, where they can wrap."""
    plot = hv.render(figures.drawn(replace(figures.without_handles(chart), title="", note="")), "bokeh")
    plot.toolbar_location, plot.toolbar.active_drag, plot.toolbar.active_scroll = None, None, None
    plot.sizing_mode = None
    if plot.legend:  # beside the plot, it would not fit in half a page
        plot.right = [side for side in plot.right if side not in plot.legend]
    legend = [] if chart.box else list(chart.legend().items())
    return {"title": chart.title, "note": chart.note, "item": json_item(plot), "legend": legend}


def _panels(study: Study, *names: str) -> Iterator[Any]:
    for name in names:
        *_, content = None, *contents(panel_named(name, study.scenario), study)
        yield content if isinstance(content, Chart | Markup) else None


def _area(fit: SurveyFit, found: Results, asked: PredictOptions, progress: Progress) -> Draws | None:
    """Return draws over a map's area. Points that are no map stand for no area."""
    if not found.targets.is_a_map():
        return None
    if found.draws:
        return found.draws
    areas = found.targets.areas(fit.observations)[0]
    rows = areas.nonzero()[0]
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:AREA_CELLS])
    at_points = asked.model_copy(update={"block": None})
    return drawn(
        fit, found.targets.places(fit.observations)[rows], LEAST_DRAWS, at_points, areas[rows], progress
    )


def _checked(fit: SurveyFit, asked: PredictOptions) -> Validation | str:
    try:
        return left_out(fit, asked, rivals=len(fit.observations.samples) ** 2 <= MAX_RIVAL_PAIRS / 10)
    except InputError as error:
        return error.note


def survey_report(
    survey: Loaded,
    fit: SurveyFit,
    asked: PredictOptions,
    threshold: float | None,
    found: Results | ZoneResults,
    notes: Sequence[str],
    command: str,
    progress: Progress = silent,
    zones: ZoneResults | None = None,
    spell: Callable[[Option], str] = str,
) -> str:
    """Return a page that needs no other file.

    `notes` are on the files that were read, and `command` is what repeats the results.
    `zones` are listed beside a map. `spell` names an option in a note, by default as a Python keyword.
    """
    study = Study(scenario_of(survey, fit, asked).changed({"view.tab": "fit"}), part_of(progress, 0, 0.2))
    variogram, weights = _panels(study, "variogram", "candidates")
    check, zoned = _checked(fit, asked), isinstance(found, ZoneResults)
    area = None if isinstance(found, ZoneResults) else _area(fit, found, asked, part_of(progress, 0.4, 0.9))
    maps = result_maps(survey, found, asked.level, threshold)
    listed = zoned or not (isinstance(found, Results) and found.targets.is_a_map())
    table = {name: column[:LISTED] for name, column in found.table.items()}
    if zones := found if isinstance(found, ZoneResults) else zones:
        names = list(zones.table)
        own = len(names) - len(zones.zones.columns)  # a reader looks for a zone's name first
        listed, table = True, {name: zones.table[name] for name in (*names[own:], *names[:own])}
    # The table of weights says what these lines do.
    of_model = [one for one in fit.summary() if not (weights and (one[0].isspace() or one.endswith(":")))]
    return _TEMPLATES.get_template("survey_report.html").render(
        name=survey.value or "the values",
        system=survey.frame.system and label(survey.frame.system),
        unit=length_unit(survey.frame),
        statistics=described(survey),
        asked=asked,
        threshold=threshold,
        fit=fit,
        weights=weights,
        of_model=of_model,
        check=check,
        by_chance=None if isinstance(check, str) else by_chance(len(check.observed), asked.level),
        area=area,
        in_hull=isinstance(found, Results) and found.targets.unbounded,
        zoned=zoned,
        of_zones=bool(zones),
        table={name: column for name, column in table.items() if not name.startswith("draw_")}
        if listed
        else {},
        rows=len(found.table["prediction"]),
        notes={"data": [*notes, *survey.slips(fit.transform)], "results": found.notes},
        figures={
            "results": [*map(_figure, maps)],
            "data": [*map(_figure, (sample_map(survey), value_histogram(survey)))],
            "model": [_figure(variogram)] if variogram else [],
            "check": []
            if isinstance(check, str)
            else [_figure(observed_chart(check, survey.value or "value"))],
        },
        key=named,
        methods=RIVALS,
        command=command,
        spell=spell,
        style=Markup((ASSETS / "report.css").read_text(encoding="utf-8")),
        # Bokeh's own Resources would add the scripts that Panel registers, which are not inline.
        bokeh=Markup((settings.bokehjs_path() / "js" / "bokeh.min.js").read_text(encoding="utf-8")),
    )


def scenario_report(scenario: Scenario, notes: Sequence[str], progress: Progress = silent) -> str:
    """Return the report on the page's map, and on any zones."""
    fit, asked, threshold = fit_of(scenario), scenario.predict_options, threshold_of(scenario)
    targets = map_targets(scenario)
    if not scenario.cells and scenario.area().is_box:
        targets = replace(targets, unbounded=True)  # the map has a rim beyond the hull, which is not the area
    found = results(fit, targets, asked, threshold=threshold, progress=part_of(progress, 0, 0.3))
    zones = zone_results(Study(scenario, part_of(progress, 0.3, 0.5))) if scenario.zones else None
    made = Loaded.in_scenario(scenario), fit, asked, threshold, found
    how = "On the page, choose Save as Python, and run the program that it writes."
    return survey_report(*made, notes, how, part_of(progress, 0.5, 1), zones)
