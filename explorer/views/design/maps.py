"""The map of a design: where samples may go, which are new, and which are given up."""

from dataclasses import replace

import numpy as np

from explorer.analysis.design.appraisal import criterion_of
from explorer.analysis.design.area import StudyArea
from explorer.analysis.design.sites import new_rows
from explorer.analysis.design.worth import worth_cells
from explorer.analysis.study import Study
from explorer.scenario import Scenario
from explorer.scenario.design import OF_OTHER_SAMPLES
from explorer.views.charts import Chart, Dots, Points, Strokes, Surface
from explorer.views.design.words import brief_of
from explorer.views.maps import MAP, MOST_DRAWN, chosen_targets, sample_points
from explorer.views.survey.surfaces import value_name
from kernels.design.error_scale import ErrorScale
from kernels.models.region import cell_centres

HALO = 21  # pixels across the mark around a new or removed site
SQUARED_ERRORS = ("m1", "max_m1", "m_star", "zhu_stein")  # the criteria whose gain has units


def design_points(scenario: Scenario) -> list[Points]:
    """The samples, and the targets unless they are only examples."""
    return [sample_points(scenario), chosen_targets(scenario)]


def with_sites(scenario: Scenario, chart: Chart) -> Chart:
    """Return the map scaled to the design's area and faded outside it, with the sites marked."""
    area, part, dots = StudyArea.of(scenario), scenario.design, list(chart.dots)
    if (surface := chart.surface) and not area.region.is_box:
        inside = area.region.contains(cell_centres(surface.box, *surface.values.shape[::-1]))
        inside = inside.reshape(surface.values.shape)
        limits = replace(surface, values=surface.values[inside]).span()
        chart = replace(chart, surface=replace(surface, limits=limits, veil=0.8 * ~inside))
    if not (area.region.is_box or area.outlined):
        hull = np.vstack([area.region.corners, area.region.corners[:1]])
        chart = replace(chart, strokes=[*chart.strokes, Strokes("guide", [hull])])
    if part.candidates:
        x, y = np.array(part.candidates[:: -(-len(part.candidates) // MOST_DRAWN)]).T
        size = float(np.clip(70 / len(x) ** 0.5, 2, 6))
        dots.append(Dots("candidate", x, y, size, opacity=size / 8))
    for key, rows in (("new_site", new_rows(scenario)), ("removed_site", list(part.removed))):
        if rows:
            x, y = scenario.sample_array[rows].T
            dots.append(Dots(key, x, y, HALO if len(scenario.samples) < 60 else 0.7 * HALO))
    return replace(chart, dots=dots)


def _in_data_units(study: Study, surface: Surface) -> Surface:
    """Return a map of mean squared errors as their roots in the units of the values, like the headline.

    Under a transform they hold for values of the size that was measured, and not for the level at each place.
    """
    scenario, name = study.scenario, study.scenario.view.surface
    rmse, value = ErrorScale.of(scenario.transform, scenario.value_array).rmse, value_name(scenario)
    if name in ("m1", "m2"):
        theta = "known" if name == "m1" else "estimated"
        label = f"RMSE of {value}{' at an average level' * bool(scenario.transform)}, θ {theta}"
        return replace(surface, label=label, values=rmse(np.maximum(surface.values, 0)), limits=None)
    if name != "gain" or (criterion := worth_cells(study).criterion) not in SQUARED_ERRORS:
        return surface
    brief = brief_of(study)
    now = criterion_of(brief.judge, criterion, brief.samples, study.rough).value
    fall = rmse(now) - rmse(np.maximum(now - surface.values, 0))
    limits = surface.limits and (0, float(np.nanmax(fall)))
    return replace(
        surface, label=f"Fall in the RMSE of {value} from one more sample", values=fall, limits=limits
    )


def design_map(study: Study) -> Chart:
    """The usual map, whose errors are those without the samples that are removed."""
    scenario, shown = study.scenario, study
    if (removed := scenario.design.removed) and scenario.view.surface != "gain":  # which allows for them
        kept = np.delete(np.arange(len(scenario.samples)), list(removed))
        thinner = {"samples": scenario.sample_array[kept], "values": None, "region": scenario.box}
        shown = Study(scenario.changed(thinner | OF_OTHER_SAMPLES), study.progress, rough=study.rough)
    assert MAP.content is not None
    chart = MAP.content(shown)
    assert isinstance(chart, Chart)
    if chart.surface and scenario.observations.values:
        surface = _in_data_units(study, chart.surface)
        chart = replace(chart, title=surface.label, surface=surface)
    return with_sites(scenario, replace(chart, points=design_points(scenario)))


DESIGN_MAP = replace(MAP, content=design_map, points=design_points)
