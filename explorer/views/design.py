"""Design: the criteria under the pointer, kept designs side by side, and how many samples an error needs."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from explorer.analysis.design import judged_on
from explorer.analysis.study import Study
from explorer.analysis.surfaces import extent
from explorer.analysis.sweeps import with_count
from explorer.views.charts import (
    Chart,
    stacked,
)
from explorer.views.formats import number, percent
from explorer.views.maps import MAP
from explorer.views.panels import Action, Frame, Panel, Tab, piece
from explorer.views.words import paragraph, strong, table
from kernels import InputError, Model, Problem
from kernels.base import Array
from kernels.criteria import CRITERIA
from kernels.design import criterion_value
from kernels.moments import Mean
from kernels.plan import wrong_guesses
from kernels.simulation import Errors

MOST_SAMPLES = 300


def _errors(study: Study, problem: Problem, model: Model | None = None) -> Errors:
    return study.simulated([study.truth(problem, model)], min(study.replicates, 4000))[0]


def _over(study: Study) -> str:
    return "the targets" if study.scenario.design.over == "targets" else "the whole region"


def _cautions(study: Study, found: dict[str, Mean]) -> Iterator[str]:
    design = study.scenario.design
    if (
        design.over == "targets"
        and study.problem.k < study.problem.n
        and design.criterion != "eigenvalue_ratio"
    ):
        yield "With so few targets, the best design crowds around them. For a map, choose the region."
    if design.criterion in ("m_star", "zhu_stein") and {"m_star", "m2"} <= found.keys():
        m_star, m2 = found["m_star"].value, found["m2"].value
        if m_star > 1.15 * m2 > 0:
            yield (
                f"m* is {m_star / m2 - 1:.0%} above the simulated m2 here, so it overrates close pairs. "
                "Compare its design with that of Mean m1 or Mean m2."
            )


def criteria(study: Study) -> Markup:
    problem, rows, found = judged_on(study), [], {}
    study.truth(problem)
    for name, criterion in CRITERIA.items():
        try:
            if name == "m2":
                errors = study.errors if problem is study.problem else _errors(study, problem)
                found[name] = errors.mean("m2", overall=True)
            else:
                on = study.problem if name == "eigenvalue_ratio" else problem
                found[name] = criterion_value(name, on, study.model, study.estimator)
            row = [criterion.label, number(found[name]), criterion.explanation]
        except InputError as error:
            row = [criterion.label, str(error)]
        rows.append([strong(cell) for cell in row] if name == study.scenario.design.criterion else row)
    header = ("Criterion", f"Over {_over(study)}", "Lower is better, but for the last")
    listed = Markup('<div class="prose">{}</div>').format(table(header, rows))
    return listed + paragraph(*_cautions(study, found), kind="caution")


def _small_map(study: Study, samples: Array) -> Markup:
    x0, y0, x1, y1 = extent(study.scenario)
    scale = 100 / max(x1 - x0, y1 - y0)
    dots = Markup().join(
        Markup('<circle cx="{:.1f}" cy="{:.1f}" r="{}" class="{}"/>').format(
            (x - x0) * scale, (y1 - y) * scale, r, kind
        )
        for kind, r, points in (("target", 1.3, study.problem.targets[:200]), ("sample", 2.3, samples))
        for x, y in points
    )
    frame = Markup(
        '<svg class="small-map" viewBox="-4 -4 108 108" role="img" aria-label="Map of the design"><rect '
        'width="{:.1f}" height="{:.1f}"/>{}</svg>'
    )
    return frame.format((x1 - x0) * scale, (y1 - y0) * scale, dots)


def _column(study: Study, samples: Array) -> list[str]:
    problem = judged_on(study).rebuilt(samples)
    cells: list[str] = [_small_map(study, samples), str(len(samples))]
    try:
        errors = _errors(study, problem)
    except InputError as error:
        return [*cells, str(error), *["–"] * 7]
    cells += [
        number(float(np.nanmean(errors.m1))),
        number(errors.mean("m2", overall=True)),
        percent(errors.relative_bias("plug_in", overall=True), True),
        percent(errors.mean("plug_in_coverage", overall=True)),
    ]
    for model in wrong_guesses(study.model).values():
        try:
            cells.append(number(_errors(study, problem, model).mean("m2", overall=True)))
        except InputError:
            cells.append("singular")
    return cells


def comparison(study: Study) -> Markup:
    kept = study.scenario.design.kept
    paths = (
        "model",
        "estimator",
        "targets",
        "trend",
        "predict",
        "block",
        "replicates",
        "seed",
        "t_degrees",
        "design",
        "region",
    )
    others = study.recalled("kept", paths)
    if others is None:
        others = [_column(study, np.array(design.samples)) for design in kept]
        others = others if study.rough else study.remembered("kept", paths, lambda: others)
    guesses = wrong_guesses(study.model)
    labels = ["", "Samples", "m1", "m2", "Bias of the plug-in", "Coverage"]
    labels += [
        f"m2 if the {name.partition('_')[0]} is {number(getattr(model, name.partition('_')[0]), 3)}"
        for name, model in guesses.items()
    ]
    buttons = Markup(
        '{} <button data-action="use_design" data-arg="{i}">Use</button> <button '
        'data-action="drop_design" data-arg="{i}" aria-label="Remove">×</button>'
    )
    header = ["", "On the map", *(buttons.format(design.name, i=i) for i, design in enumerate(kept))]
    intro = "Keep a design, change the map, and compare." if not kept else ""
    rows = zip(labels, _column(study, study.problem.samples), *others, strict=True)
    return paragraph(
        strong(f"Means over {_over(study)}."),
        intro,
        "The last four rows suppose that the model you planned with is wrong.",
    ) + table(header, rows)


def _crossing(counts: list[int], values: list[float], wanted: float) -> int | None:
    """The first count that reaches `wanted`, by interpolating in log count."""
    for i, value in enumerate(values):
        if value <= wanted:
            share = 0 if i == 0 else (wanted - value) / (values[i - 1] - value)
            return int(np.ceil(counts[i] * (counts[max(i - 1, 0)] / counts[i]) ** share - 1e-9))
    return None


def sample_size(study: Study) -> Iterator[Frame]:
    base, scenario = judged_on(study), study.scenario
    now = _errors(study, base)
    wanted = scenario.design.wanted_error or float(f"{0.8 * np.nanmean(now.m1):.2g}")
    counts: list[int] = []
    m1: list[float] = []
    m2: list[Mean] = []
    ladder = np.geomspace(
        scenario.trend_terms + 3, 60 if study.rough else MOST_SAMPLES, 7 if study.rough else 17
    )
    for count in np.union1d(ladder.round(), min(base.n, ladder[-1])).astype(int).tolist():
        try:
            errors = _errors(study, base.rebuilt(with_count(study, count)[0].samples))
        except InputError:
            continue  # this many samples allow no estimate, and so do not reach the error either
        counts.append(count)
        m1.append(float(np.nanmean(errors.m1)))
        m2.append(errors.mean("m2", overall=True))
        by_m1, by_m2 = _crossing(counts, m1, wanted), _crossing(counts, [float(m.value) for m in m2], wanted)
        needs = [f"more than {counts[-1]}" if n is None else str(n) for n in (by_m1, by_m2)]
        floor = study.model.nugget * base.target_nugget
        remark = (
            f"No number of samples takes the error below the nugget, {number(floor)}."
            if wanted <= floor
            else ""
        )
        if by_m1 is None and not remark and scenario.design.polygon and scenario.design.over == "targets":
            remark = "New samples go inside the drawn region, which may be too far from the targets."
        yield {
            "samples_needed": paragraph(
                strong(
                    f"A mean squared error of {number(wanted)} over {_over(study)} needs {needs[0]} "
                    f"samples by m1, and {needs[1]} by m2."
                ),
                remark,
            )
            + paragraph(
                "Your layout is thinned where it is most crowded, or has its largest gaps filled. Counts "
                "between the simulated ones are interpolated."
            ),
            "error_by_count": Chart(
                "Error against the number of samples",
                "Number of samples",
                "Mean squared error",
                np.array(counts, float),
                {"m1": np.array(m1), "m2": stacked(m2)},
                mark=base.n if base.n in counts else None,
                rules=[("guide", "y", wanted)],
                y_span=(wanted,),
                y_limits=(0, 3 * max(wanted, float(now.mean("m2", overall=True).value))),
            ),
        }
        if by_m2 is not None and count >= 1.3 * max(by_m2, base.n):
            return
    if not counts:
        raise InputError("No thinned or filled version of this layout can be simulated: add a nugget.")


def search_chart(name: str, trace: list[float], note: str) -> Chart:
    label = CRITERIA[name].label
    return Chart(
        "The search",
        "Step",
        label,
        np.arange(len(trace), dtype=float),
        {"criterion": np.array(trace)},
        note=note,
    )


KEEP = (Action("Keep this design", "keep_design"), Action("Design as CSV", "export_design"))
TABS = {
    "optimise": Tab(
        "Optimise",
        "design",
        (
            (MAP,),
            (
                Panel("criteria", "The criteria", criteria, "words"),
                Panel("search", "The search", None),
            ),
        ),
        controls=("criterion", "over"),
        actions=(
            Action("Optimise", "optimise", "0"),
            Action("Add the best sample", "optimise", "1"),
            Action("Where next?", "where_next"),
            Action("Lock all", "lock_all", "1"),
            Action("Unlock all", "lock_all", "0"),
            Action("Draw a region", "draw_region"),
            Action("Clear the region", "clear_region"),
            *KEEP,
        ),
    ),
    "compare": Tab(
        "Compare",
        "design",
        ((MAP,), (Panel("designs", "Kept designs", comparison, "words"),)),
        controls=("over",),
        actions=KEEP,
    ),
    "sample_size": Tab(
        "How many samples?",
        "design",
        (
            (MAP,),
            (
                Panel("samples_needed", "How many samples?", piece(sample_size, "samples_needed"), "words"),
                Panel(
                    "error_by_count",
                    "Error against the number of samples",
                    piece(sample_size, "error_by_count"),
                ),
            ),
        ),
        controls=("wanted_error", "over"),
    ),
}
