"""Your data: maps of the prediction, of its error, and of the chance of exceeding a threshold."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from explorer.analysis.measurements import Map, mapped, to_user
from explorer.analysis.study import Study
from explorer.analysis.surfaces import cells, extent
from explorer.scenario import Scenario
from explorer.views.charts import (
    Chart,
    Surface,
)
from explorer.views.data_fit import DATA, NO_VALUES, VARIOGRAM, data_of, prediction_map
from explorer.views.formats import number, percent
from explorer.views.maps import (
    map_of,
    sample_points,
    scene_points,
)
from explorer.views.panels import Absent, Action, Frame, Panel, Tab, piece
from explorer.views.quantities import QUANTITIES
from explorer.views.words import paragraph, strong, table
from kernels.base import Array

LISTED = 12
PATHS = (*DATA, "model", "estimator", "region", "design.polygon", "seed", "view.error_bar", "view.level")


def threshold_of(scenario: Scenario) -> float:
    """The user's, or else the median value."""
    given = scenario.view.threshold
    return float(np.median([v for v in scenario.values or () if v is not None])) if given is None else given


def _map_cells(study: Study) -> tuple[Array, tuple[int, int]]:
    return cells(extent(study.scenario), 64 if study.scenario.block is None else 16)


def _limits_near_samples(study: Study, values: Array) -> tuple[float, float] | None:
    """Back-transformed values can be huge far from the data, and would take the whole colour scale."""
    tree, points = KDTree(data_of(study)[0].samples), _map_cells(study)[0]
    apart = tree.query(points)[0]
    reach = max(np.quantile(tree.query(tree.data, 2)[0][:, 1], 0.9), np.quantile(apart, 0.1))
    near = values[(apart <= reach) & np.isfinite(values)]
    return (float(near.min()), float(near.max())) if len(near) and np.ptp(near) > 0 else None


def _frame(study: Study, found: Map, shape: tuple[int, int]) -> Frame:
    scenario, box, size, shown = study.scenario, extent(study.scenario), shape[0] * shape[1], found.shown
    view, threshold = scenario.view, threshold_of(scenario)
    chance = found.exceedance(threshold)

    def chart(title: str, surface: Surface) -> Chart:
        return replace(map_of(scenario, surface, points=[sample_points(scenario)]), title=title)

    def surface(label: str, values: Array, palette: str) -> Surface:
        limits = _limits_near_samples(study, values[:size]) if scenario.transform else None
        return Surface(label, box, values[:size].reshape(shape), palette, limits)

    error = surface("√mspe", np.sqrt(shown.mspe), "error")
    above = Surface("Chance, %", box, 100 * chance[:size].reshape(shape), "chance", (0, 100))
    rows = [
        (
            f"{i - size + 1}: {found.points[i, 0]:.7g}, {found.points[i, 1]:.7g}",
            *(
                number(column[i])
                for column in (shown.prediction, shown.plug_in, shown.mspe, shown.lower, shown.upper)
            ),
            percent(chance[i]),
        )
        for i in range(size, min(size + LISTED, len(chance)))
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
    name = QUANTITIES[view.error_bar].label
    more = (
        f"The first {LISTED} targets are listed; the export has all." if len(chance) > size + LISTED else ""
    )
    return {
        "map": map_of(scenario, surface("Prediction", shown.prediction, "value")),
        "widening": paragraph(
            strong(found.widening(view.level)), f"The error estimate is: {name}.", *found.notes
        ),
        "standard_error": chart("Standard error of the prediction", error),
        "chance": chart(f"Chance of exceeding {number(threshold)}", above),
        "predictions": table(header, rows)
        + paragraph(
            more, "The colour scales end at the values near the samples." if scenario.transform else ""
        ),
    }


def maps(study: Study) -> Iterator[Frame]:
    problem, _ = data_of(study)
    points, shape = _map_cells(study)
    if study.recalled("maps", PATHS) is None:
        waiting = Absent("Averaging over θ. This is drawn once the scene is at rest.")
        yield {
            "map": prediction_map(study),
            "standard_error": waiting,
            "chance": waiting,
            "widening": waiting,
        }
        if study.rough:
            return
    everywhere = to_user(study.scenario, np.vstack([points, problem.targets]))
    found = study.remembered(
        "maps", PATHS, lambda: mapped(study.scenario, everywhere, progress=study.progress)
    )
    yield _frame(study, found, shape)


TABS = {
    "maps": Tab(
        "Maps",
        "data",
        (
            (Panel("map", "Map", piece(maps, "map"), "map", points=scene_points), VARIOGRAM),
            (
                Panel("widening", "The error estimate", piece(maps, "widening"), "words"),
                Panel("standard_error", "Standard error", piece(maps, "standard_error"), "map"),
                Panel("chance", "Chance of exceeding", piece(maps, "chance"), "map"),
                Panel("predictions", "At the targets", piece(maps, "predictions"), "words"),
            ),
        ),
        controls=("error_bar", "level", "threshold", "predict"),
        actions=(
            Action("Map as CSV", "export_map", "csv"),
            Action("Targets as CSV", "export_map", "targets"),
            Action("ESRI grid: prediction", "export_map", "prediction"),
            Action("ESRI grid: mspe", "export_map", "mspe"),
            Action("ESRI grid: chance", "export_map", "exceedance"),
        ),
        without_values=NO_VALUES,
    )
}
