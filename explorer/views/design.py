"""The Design tabs, and the panels of the first: a design beside a grid, and where its samples may go."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from explorer.analysis.appraisal import change, criterion_of
from explorer.analysis.design import design_notes, judged_on, staying
from explorer.analysis.rivals import Appraisal, grid_rival
from explorer.analysis.study import Study
from explorer.views.charts import Chart, Dots
from explorer.views.design_compare import DESIGNS, ERROR_ROWS, INTERVAL_ROWS, cells_of, over
from explorer.views.design_count import ERROR_BY_COUNT, SAMPLES_NEEDED
from explorer.views.formats import number
from explorer.views.maps import MAP, MOST_DRAWN
from explorer.views.panels import Action, Panel, Tab, once
from explorer.views.words import paragraph, strong, table, tile
from kernels import InputError
from kernels.criteria import CRITERIA
from kernels.moments import Mean

SUBJECTS = {
    "m1": "the error with θ known, m1,",
    "max_m1": "the worst m1",
    "m_star": "m*",
    "zhu_stein": "Zhu and Stein's criterion",
    "estimation": "log det B",
    "m2": "the true error m2",
}


def _own(study: Study) -> Appraisal:
    return Appraisal.of(study, "own", study.problem.samples)


def _grid(study: Study) -> Appraisal:
    return Appraisal.of(study, "grid", grid_rival(study))


def _grid_name(study: Study) -> str:
    return "Free samples on a grid" if 0 < len(staying(study.scenario)) < study.problem.n else "A grid"


def _against(name: str, own: Mean, grid: Mean) -> str:
    if (share := change(grid, own)) is None:
        return "about the same as"
    size = f"{abs(own.value - grid.value):.2g}" if name == "estimation" else f"{abs(share):.1%}"
    return f"{size} {'lower' if share < 0 else 'higher'} than"


def _headline(sentence: str, tiles: Markup, detail: str, notes: list[str]) -> Markup:
    small = Markup('<div class="detail">{}<br><span class="caution">{}</span></div>')
    made = Markup('<h1>{}</h1><div class="tiles">{}{}</div>')
    return made.format(sentence, tiles, small.format(detail, " ".join(notes)))


def design_finding(study: Study) -> Markup:
    """What the optimiser improves, beside the same figure for a grid."""
    part, count = study.scenario.design, study.problem.n
    name, detail = part.criterion, CRITERIA[part.criterion].explanation
    if part.robust:
        detail += " A mean over the model, and its range and nugget halved and doubled."
    if name == "eigenvalue_ratio":
        ratio = criterion_of(study, name, study.problem)
        sentence = f"The eigenvalue ratio of these targets is {'above' if ratio.value > 2 else 'at most'} 2."
        return _headline(sentence, tile("design", "These targets", number(ratio)), detail, [])
    own, fixed = once(study, _own).criterion(study), staying(study.scenario)
    tiles, opening = tile("design", "This design", number(own)), f"Over {over(study)}, {SUBJECTS[name]} is"
    try:
        notes = design_notes(study, int(len(fixed) == count), fixed)
    except InputError as error:
        notes = [str(error)]
    try:
        grid = once(study, _grid).criterion(study)
    except InputError as error:
        notes = list(dict.fromkeys([*notes, str(error)]))
        return _headline(f"{opening} {number(own.value)}.", tiles, detail + " A grid has no figure.", notes)
    rival = "with the free samples on a grid" if 0 < len(fixed) < count else f"on a grid of {count} samples"
    tiles += tile("grid", _grid_name(study), number(grid))
    return _headline(f"{opening} {_against(name, own, grid)} {rival}.", tiles, detail, notes)


def trade(study: Study) -> Iterator[Markup]:
    """The errors first, and the intervals, which take longer, once the picture is at rest."""
    appraisals, header = [once(study, _own)], [f"Over {over(study)}", "This design"]
    try:
        appraisals.append(once(study, _grid))
        header.append(_grid_name(study))
    except InputError:
        pass  # the headline says why
    for waiting in (True,) if study.rough else (True, False):
        columns = [cells_of(study, appraisal, waiting) for appraisal in appraisals]
        rows = zip(ERROR_ROWS + INTERVAL_ROWS, *columns, strict=True)
        yield table(header, rows) + paragraph(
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
    problem, rows, found = judged_on(study), [], {}
    study.truth(problem)
    for name, criterion in CRITERIA.items():
        try:
            if name == "eigenvalue_ratio":
                found[name] = criterion_of(study, name, study.problem)
            else:
                found[name] = once(study, _own).criterion(study, name)
            row = [criterion.label, number(found[name]), criterion.explanation]
        except InputError as error:
            row = [criterion.label, str(error)]
        rows.append([strong(cell) for cell in row] if name == study.scenario.design.criterion else row)
    header = ("Criterion", "This design", "Lower is better, but for the last")
    listed = Markup('<div class="prose">{}</div>').format(table(header, rows))
    return listed + paragraph(*_cautions(study, found), kind="caution")


def _buttons(*actions: Action) -> Markup:
    button = Markup('<button data-action="{1}" data-arg="{2}">{0}</button>')
    return Markup('<div class="actions">{}</div>').format(Markup().join(button.format(*a) for a in actions))


def constraints(study: Study) -> Markup:
    part, area, count = study.scenario.design, study.scenario.area(), study.problem.n
    region = [Action("Draw a region", "draw_region"), Action("Open an outline", "design_file", "outline")]
    region += [Action("Clear the region", "clear_region")] * bool(part.polygon or part.parts)
    parts, holes = len(area.shapes), len(area.rings) - len(area.shapes)
    shape = f"{parts} polygons" if parts > 1 else "A polygon"
    shape += f" with {holes} holes" if holes > 1 else " with a hole" if holes else ""
    sites = [Action("Open candidate sites", "design_file", "candidates")]
    sites += [Action("Clear the sites", "clear_candidates")] * bool(part.candidates)
    fixed, locked = len(staying(study.scenario)), len(set(part.locked))
    stay = f"{fixed} of {count}, as they are {'locked' if fixed == locked else 'measured or locked'}"
    locks = [Action("Lock all", "lock_all", "1")] * (fixed < count)
    locks += [Action("Unlock all", "lock_all", "0")] * bool(locked)
    rows = [
        ("Region", "The whole map" if area.is_box else shape, _buttons(*region)),
        (
            "Sites",
            f"{len(part.candidates):,} candidates" if part.candidates else "Anywhere",
            _buttons(*sites),
        ),
        ("Samples that stay", stay if fixed else "None", _buttons(*locks)),
    ]
    return Markup('<div class="prose">{}</div>').format(table(("Where samples may go", "", ""), rows))


def design_map(study: Study) -> Chart:
    assert MAP.content is not None
    chart, candidates = MAP.content(study), study.scenario.design.candidates
    assert isinstance(chart, Chart)
    if not candidates:
        return chart
    x, y = np.array(candidates[:: -(-len(candidates) // MOST_DRAWN)]).T
    size = float(np.clip(70 / len(x) ** 0.5, 2, 6))
    return replace(chart, dots=[*chart.dots, Dots("candidate", x, y, size, opacity=0.7)])


def search_chart(name: str, trace: list[float], note: str) -> Chart:
    steps = np.arange(len(trace), dtype=float)
    return Chart("The search", "Step", CRITERIA[name].label, steps, {"criterion": np.array(trace)}, note=note)


DESIGN_MAP = replace(MAP, content=design_map)
KEEP = (
    Action("Keep this design", "keep_design"),
    Action("Design as CSV", "export_design", ".csv"),
    Action("As GeoJSON", "export_design", ".geojson"),
)
TABS = {
    "optimise": Tab(
        "Optimise",
        "design",
        (
            (DESIGN_MAP, Panel("search", "The search", None)),
            (
                Panel("trade", "The error and the intervals", trade, "words"),
                Panel("constraints", "Where samples may go", constraints, "words"),
                Panel("criteria", "The criteria", criteria, "words", lesser=True),
            ),
        ),
        controls=("criterion", "over", "robust_design"),
        actions=(
            Action("Optimise", "optimise", "0"),
            Action("Add the best sample", "optimise", "1"),
            Action("Add 5", "optimise", "5"),
            Action("Where next?", "where_next"),
            *KEEP,
        ),
        headline=Panel("design_finding", "The design beside a grid", design_finding, "headline", leads=True),
    ),
    "compare": Tab("Compare", "design", ((DESIGN_MAP,), (DESIGNS,)), controls=("over",), actions=KEEP),
    "sample_size": Tab(
        "How many samples?",
        "design",
        ((DESIGN_MAP,), (ERROR_BY_COUNT,)),
        controls=("wanted_error", "over"),
        headline=SAMPLES_NEEDED,
    ),
}
