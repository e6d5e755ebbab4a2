"""The Design tabs, and the panels of the first: a design beside a grid, and where its samples may go."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from markupsafe import Markup

from explorer.analysis.design.appraisal import INTERVALS, criterion_of, intervals
from explorer.analysis.design.search import design_notes
from explorer.analysis.design.verdict import grid_rival, rival_name
from explorer.analysis.study import Study
from explorer.data.geo.frame import Frame
from explorer.data.geo.systems import label
from explorer.data.lengths import length_unit
from explorer.views.charts import Chart, scaled
from explorer.views.design.count import ERROR_BY_COUNT, ERROR_BY_KEPT, REMOVED_SITES, SAMPLES_NEEDED
from explorer.views.design.decision import DECISION_FINDING, WRONG_AFTER, WRONG_TODAY
from explorer.views.design.maps import DESIGN_MAP
from explorer.views.design.words import brief_of, headline, result, row
from explorer.views.panels import Action, Panel, Tab
from explorer.views.style.formats import number, percent
from explorer.views.style.words import paragraph, strong, table, tile
from kernels import InputError, Shrinkage
from kernels.base import Array
from kernels.design.criteria import CRITERIA
from kernels.design.plan import plausible
from kernels.simulation.moments import Mean

TRADE_ROWS = (
    "Bias of the reported error",
    "Usual 95% interval: width",
    "Usual interval: coverage",
    "Posterior interval: width",
    "Posterior interval: coverage",
)


def _eigenvalue_ratio(study: Study) -> float:
    models = plausible(study.model, study.scenario.design.robust)
    return float(np.mean([Shrinkage(study.problem, model).eigenvalue_ratio for model in models]))


def design_finding(study: Study) -> Markup:
    if (name := study.scenario.design.criterion) != "eigenvalue_ratio":
        return result(study, brief_of(study))
    ratio = _eigenvalue_ratio(study)
    sentence = f"The eigenvalue ratio of these targets is {'above' if ratio > 2 else 'at most'} 2."
    return headline(sentence, tile("design", "These targets", number(ratio)), CRITERIA[name].explanation)


def _trade_cells(study: Study, samples: Array) -> list[str]:
    brief = brief_of(study)
    try:
        found = intervals(brief.judge, samples, progress=study.progress)
        error = criterion_of(brief.judge, "m1", samples, study.rough).value
    except InputError as refusal:
        return [str(refusal), *["–"] * (len(TRADE_ROWS) - 1)]
    in_units = brief.scale.rmse(error) / np.sqrt(error) if error > 0 else 1.0
    pairs = (
        (number(scaled(found.width[name], in_units), 3), percent(found.coverage[name])) for name in INTERVALS
    )
    return [percent(found.bias, True), *(cell for pair in pairs for cell in pair)]


def trade(study: Study) -> Iterator[Markup]:
    """The intervals take long, so they wait until the picture is at rest."""
    brief = brief_of(study)
    layouts = {"This design": brief.samples}
    with suppress(InputError):  # the headline says why
        layouts[rival_name(brief).capitalize()] = grid_rival(brief)
    for waiting in (True,) if study.rough else (True, False):
        columns = [
            ["…"] * len(TRADE_ROWS) if waiting else _trade_cells(study, one) for one in layouts.values()
        ]
        yield table(["The error bars", *layouts], zip(TRADE_ROWS, *columns, strict=True)) + paragraph(
            "The usual interval takes the estimate of θ as exact, and an even spread makes that estimate "
            "poor. The posterior interval allows for this, and is wider.",
            kind="why",
        )


def _cautions(study: Study, found: dict[str, Mean]) -> Iterator[str]:
    if study.scenario.design.criterion in ("m_star", "zhu_stein") and {"m_star", "m2"} <= found.keys():
        m_star, m2 = found["m_star"].value, found["m2"].value
        if m_star > 1.15 * m2 > 0:
            yield (
                f"m* is {m_star / m2 - 1:.0%} above the simulated m2 here, so it overrates close pairs. "
                "Choose Mean m2, or the bounded information."
            )


def criteria(study: Study) -> Markup:
    """What each criterion means, with its value on the model's scale."""
    brief, rows, found = brief_of(study), [], {}
    study.truth()
    for name, criterion in CRITERIA.items():
        try:
            if name == "eigenvalue_ratio":
                figure = number(_eigenvalue_ratio(study))
            elif name == "decision":
                figure = ""
            else:
                found[name] = criterion_of(brief.judge, name, brief.samples, study.rough, study.progress)
                figure = number(found[name])
            cells = [criterion.label, figure, criterion.explanation]
        except InputError as error:
            cells = [criterion.label, str(error)]
        rows.append([strong(cell) for cell in cells] if name == brief.criterion else cells)
    header = ("Criterion", "On the model's scale", "What the search lowers")
    listed = Markup('<div class="prose">{}</div>').format(table(header, rows))
    return listed + paragraph(*_cautions(study, found), kind="caution")


def _notes(study: Study) -> list[str]:
    """With no sample free to move, the next search can only be for one more."""
    try:
        return design_notes(study.scenario, int(not len(brief_of(study).free)))
    except InputError as error:
        return [str(error)]


def _region_row(study: Study, subject: str) -> Markup:
    part, area = study.scenario.design, study.scenario.area()
    actions = [Action("Open an outline", "design_file", "outline"), Action("Draw a region", "draw_region")]
    if part.parts:
        actions.append(Action("Clear the region", "clear_region"))
    parts, holes = len(area.shapes), len(area.rings) - len(area.shapes)
    shape = f"{parts} polygons" if parts > 1 else "a polygon"
    shape += f" with {holes} holes" if holes > 1 else " with a hole" if holes else ""
    implied = brief_of(study).area.name.replace("the region", "the whole map")
    return row(subject, implied if area.is_box else shape, actions)


def constraints(study: Study) -> Markup:
    part, brief, count = study.scenario.design, brief_of(study), len(study.scenario.samples)
    sites = [Action("Open candidate sites", "design_file", "candidates")]
    if part.candidates:
        sites.append(Action("Clear the sites", "clear_candidates"))
    kinds = ["in place"] if brief.in_place else []
    if len(brief.staying) > len(brief.in_place):
        kinds.append("locked")
    locks = [Action("Lock all", "lock_all", "1")] if len(brief.staying) < count else []
    if part.locked or part.existing:
        locks.append(Action("Unlock all", "lock_all", "0"))
    return (
        _region_row(study, "Region:")
        + row("Sites:", f"{len(part.candidates):,} candidates" if part.candidates else "anywhere", sites)
        + row("Samples that stay:", f"{len(brief.staying)} {' or '.join(kinds)}" if kinds else "none", locks)
        + paragraph(*_notes(study), kind="caution")
    )


def boundary(study: Study) -> Markup:
    if brief_of(study).in_place:
        return paragraph(
            "This scene has samples in place, so it is no first survey. Add to them under Optimise, or "
            "choose a layout to start afresh.",
            kind="caution",
        )
    model, unit = study.model, length_unit(Frame.of(study.scenario))
    return _region_row(study, "Boundary:") + paragraph(
        "Open the boundary of your field, say how many samples you can afford, and guess the range: the "
        "distance beyond which two samples say next to nothing of each other.",
        f"A plain number is in {unit}." if unit else "To give it in m or km, state the coordinate system.",
        f"The rest of the guess is a nugget of {model.nugget / model.sill:.0%} of the sill and a "
        f"{study.scenario.trend} trend.",
    )


def into_the_field(study: Study) -> Markup:
    system = Frame.of(study.scenario).system
    if system:
        state = f"CSV and GeoJSON are in {label(system)}, and GPX and KML in degrees for a GPS."
    else:
        state = "For a GIS or a GPS, first state the coordinate system, such as EPSG:28992."
    return paragraph(strong("Into the field."), state)


def search_chart(criterion: str, trace: list[float]) -> Chart:
    """An error is drawn relative to its start. The search scores itself on other points than the headline,
    which states the result.
    """
    values, name = np.array(trace), CRITERIA[criterion].label
    if criterion not in ("estimation", "eigenvalue_ratio") and values[0] > 0:
        values, name = 100 * values / values[0], "Criterion, % of its start"
    return Chart(
        "Progress of the search", "Step", name, np.arange(len(trace), dtype=float), {"criterion": values}
    )


FILES = {"Design as CSV": ".csv", "As GeoJSON": ".geojson", "As GPX": ".gpx", "As KML": ".kml"}
FIELD = Panel(
    "into_the_field",
    "Into the field",
    into_the_field,
    "words",
    controls=("crs",),
    actions=tuple(Action(name, "export_design", ending) for name, ending in FILES.items()),
)
SEARCH = Panel("search", "The search", None)
CONSTRAINTS = Panel("constraints", "Where samples may go", constraints, "words")
FINDING = Panel("design_finding", "The design beside a grid", design_finding, "headline", leads=True)
TABS = {
    "optimise": Tab(
        "Optimise",
        "design",
        (
            (DESIGN_MAP,),
            (
                SEARCH,
                CONSTRAINTS,
                FIELD,
                Panel("trade", "The error bars", trade, "words"),
                Panel("criteria", "The criteria", criteria, "words", lesser=True),
            ),
        ),
        controls=("criterion", "over", "new_samples", "robust_design"),
        actions=(
            Action("Optimise", "optimise", "0"),
            Action("Add the best sample", "optimise", "1"),
            Action("Add 5", "optimise", "5"),
            Action("Where next?", "where_next"),
        ),
        headline=FINDING,
    ),
    "first_survey": Tab(
        "A first survey",
        "design",
        (
            (DESIGN_MAP,),
            (
                Panel(
                    "boundary",
                    "The boundary, and your guess",
                    boundary,
                    "words",
                    controls=("new_samples", "range_guess", "robust_design"),
                    actions=(Action("Place the samples", "optimise", "0"),),
                ),
                FIELD,
                SEARCH,
            ),
        ),
        headline=FINDING,
    ),
    "decision": Tab(
        "For a decision",
        "design",
        ((WRONG_AFTER,), (WRONG_TODAY, FIELD)),
        controls=("threshold", "new_samples"),
        actions=(Action("Place the new samples", "decide"),),
        headline=DECISION_FINDING,
    ),
    "thinning": Tab(
        "Thin a network",
        "design",
        ((DESIGN_MAP,), (ERROR_BY_KEPT, REMOVED_SITES, FIELD)),
        controls=("to_remove", "criterion", "over"),
        actions=(Action("Choose which to remove", "thin"),),
        headline=FINDING,
    ),
    "sample_size": Tab(
        "How many samples?",
        "design",
        ((DESIGN_MAP,), (ERROR_BY_COUNT,)),
        controls=("wanted_error", "over"),
        headline=SAMPLES_NEEDED,
    ),
}
