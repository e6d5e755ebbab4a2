"""Your data: maps of the prediction, of its error, and of the chance of exceeding a threshold."""

import numpy as np
from markupsafe import Markup

from explorer.analysis.study import Study
from explorer.analysis.survey.data_maps import mapped_cells, threshold_of
from explorer.views.charts import Chart
from explorer.views.panels import Action, Panel, Tab, once
from explorer.views.style.formats import number, percent
from explorer.views.style.quantities import QUANTITIES
from explorer.views.style.words import paragraph, table
from explorer.views.survey.fit import NO_VALUES, PREDICTION_MAP
from explorer.views.survey.surfaces import side_map, surface_of
from explorer.views.survey.zones import ZONES

LISTED = 12


def interval_headline(study: Study) -> Markup:
    view, found = study.scenario.view, once(study, mapped_cells)[2]
    name = QUANTITIES[view.error_bar].label
    notes = paragraph(f"Error estimate: {name}.", *found.notes, kind="note")
    return Markup("<h1>{}</h1>{}").format(found.beside_plug_in(view.level), notes)


def standard_error(study: Study) -> Chart:
    grid, _, found = once(study, mapped_cells)
    surface = surface_of(grid, "√mspe", np.sqrt(found.shown.mspe[: len(grid.points)]), "error")
    return side_map(study.scenario, "Standard error of the prediction", surface)


def chance(study: Study) -> Chart:
    (grid, _, found), threshold = once(study, mapped_cells), threshold_of(study.scenario)
    above = 100 * found.exceedance(threshold)[: len(grid.points)]
    surface = surface_of(grid, "Chance, %", above, "chance", (0, 100))
    return side_map(study.scenario, f"Chance of exceeding {number(threshold)}", surface)


def predictions(study: Study) -> Markup | None:
    if study.scenario.example_targets:
        return None
    (grid, targets, found), threshold = once(study, mapped_cells), threshold_of(study.scenario)
    shown, above = found.shown, found.exceedance(threshold)
    columns = (shown.prediction, shown.plug_in, shown.mspe, shown.lower, shown.upper)
    rows = [
        (
            str(target + 1),
            *(number(column[i]) for column in columns),
            percent(above[i]),
        )
        for i, target in enumerate(targets[:LISTED], len(grid.points))
    ]
    header = (
        "Target",
        "Prediction",
        "Plug-in variance",
        "mspe",
        "Lower",
        "Upper",
        f"Above {number(threshold)}",
    )
    unknown = len(study.scenario.targets) - len(targets)
    return table(header, rows) + paragraph(
        f"The first {LISTED} targets are listed; the export has all." if len(targets) > LISTED else "",
        f"The trend is unknown at {unknown} more." if unknown else "",
    )


TABS = {
    "maps": Tab(
        "Maps",
        "data",
        (
            (PREDICTION_MAP, Panel("predictions", "At the targets", predictions, "words")),
            (
                Panel("standard_error", "Standard error", standard_error, "map"),
                Panel("chance", "Chance of exceeding", chance, "map"),
            ),
            (ZONES,),
        ),
        controls=("error_bar", "level", "threshold", "predict"),
        actions=(
            Action("Map as GeoTIFF", "export_map", "tif"),
            Action("Map as GeoJSON", "export_map", "geojson"),
            Action("Map as CSV", "export_map", "csv"),
            Action("Targets as CSV", "export_map", "targets"),
            Action("ESRI grid: prediction", "export_map", "prediction"),
            Action("ESRI grid: mspe", "export_map", "mspe"),
            Action("ESRI grid: chance", "export_map", "exceedance"),
            Action("Report for a client", "export_map", "report"),
        ),
        headline=Panel("widening", "The error estimate", interval_headline, "headline"),
        without_values=NO_VALUES,
    )
}
