"""The chance of classing each place wrongly against a threshold, before and after the new samples."""

from dataclasses import replace

import numpy as np
from markupsafe import Markup

from explorer.analysis.design.brief import Brief
from explorer.analysis.design.verdict import decision_plan
from explorer.analysis.scene.surfaces import cells, extent
from explorer.analysis.study import Study
from explorer.memo import memoised
from explorer.views.charts import Chart, Surface
from explorer.views.design.maps import design_points, with_sites
from explorer.views.design.words import result
from explorer.views.maps import map_of, map_panel
from explorer.views.panels import Panel, once
from kernels.base import Array

CELLS, ROUGH_CELLS = 90, 40  # along a side
MOST_PAIRS = 3e6  # of a sample and a cell or block node


def _brief(study: Study) -> Brief:
    return Brief.of(study.scenario, "decision")


@memoised
def _chances(brief: Brief, box: tuple[float, ...], side: int) -> tuple[Array, Array]:
    plan = decision_plan(brief)
    points, shape = cells(box, min(side, (MOST_PAIRS / (plan.problem.n * len(plan.problem.offsets))) ** 0.5))
    problem = plan.problem.aimed_at(points)
    extension = replace(plan, problem=problem).extensions[0]
    today, later = (
        np.where(problem.estimable, 100 * extension.chances(samples), np.nan).reshape(shape)
        for samples in (None, brief.samples)
    )
    return today, later


def _surface(study: Study, after: bool) -> Surface:
    box, when = extent(study.scenario), "after" if after else "before"
    chances = _chances(once(study, _brief), box, ROUGH_CELLS if study.rough else CELLS)[after]
    return Surface(f"Chance of a wrong class {when}, %", box, chances, "gain")


def _on_one_scale(chart: Chart) -> Chart:
    return replace(chart, surface=chart.surface and replace(chart.surface, limits=(0, 50)))


def wrong_after(study: Study) -> Chart:
    if not study.scenario.observations.values:  # the headline says what is missing
        return map_of(study.scenario, None, points=design_points(study.scenario))
    chart = map_of(study.scenario, _surface(study, True), points=design_points(study.scenario))
    return _on_one_scale(with_sites(study.scenario, chart))


def wrong_today(study: Study) -> Chart | None:
    if not study.scenario.observations.values:
        return None
    chart = with_sites(study.scenario, map_of(study.scenario, _surface(study, False), points=()))
    note = "A place is classed by the side that is more likely, so the chance is at most 50%."
    return _on_one_scale(replace(chart, dots=(), space="", note=note))


def decision_finding(study: Study) -> Markup:
    return result(study, once(study, _brief))


WRONG_AFTER = map_panel(wrong_after, design_points)
WRONG_TODAY = Panel("wrong_today", "Chance of being classed wrongly today", wrong_today, "map")
DECISION_FINDING = Panel(
    "decision_finding", "The area classed wrongly", decision_finding, "headline", leads=True
)
