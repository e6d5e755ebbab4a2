"""Designs for real surveys: `python -m benchmarks.design_surveys [OUTLINE]`, for docs/design-quality.md.

OUTLINE is a further boundary, in any file that `design --region` reads. Every design is judged on other
points and other random numbers than it was made with.
"""

import sys
import tempfile
from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.scaling import command_cost
from explorer.analysis.design.boundary import first_survey, read_boundary
from explorer.analysis.design.brief import Brief
from explorer.analysis.design.search import designs
from explorer.data.files import from_path
from explorer.data.geo.frame import Frame
from explorer.data.tables.reading import Reader
from kernels import Estimator, Model, Problem, Region, fit
from kernels.base import Array
from kernels.design.decision import Decision
from kernels.design.judging import Simulated
from kernels.design.layouts_inside import layout_in
from kernels.design.plan import Plan
from kernels.design.search import designs_for, planned
from kernels.design.second_phase import shares_classed_wrongly
from kernels.design.thinning import Network, thinned
from kernels.simulation.moments import mean_of

JUDGING_SEED, REPLICATES = 2024, 1500
NETWORKS, FIELDS, SECOND_PHASES = 6, 12, 250
BOUNDED = Estimator(information="bounded")


def _region(*parts: list[Array]) -> Region:
    return Region(
        (0, 0, 1, 1), (), tuple(tuple(tuple(map(tuple, np.array(r).tolist())) for r in p) for p in parts)
    )


def _blob(centre: tuple[float, float], radius: float, lobes: int) -> Array:
    turn = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    reach = radius * (1 + 0.22 * np.sin(lobes * turn) + 0.1 * np.cos((lobes + 2) * turn))
    return centre + reach[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])


def _flood_plain() -> Array:
    x = np.linspace(0, 3000, 50)
    river, width = 450 * np.sin(x / 420) + 0.3 * x, 330 + 160 * np.cos(x / 300)
    return np.vstack([np.column_stack([x, river]), np.column_stack([x, river + width])[::-1]])


FARM = np.array([(0, 0), (620, 40), (700, 330), (480, 360), (450, 610), (60, 540)])
OUTLINES = {
    "Farm with a pond": _region([FARM, _blob((250, 260), 80, 3)]),
    "Flood plain": _region([_flood_plain()]),
    "Three islands": _region(
        [_blob((0, 0), 400, 3)], [_blob((950, 300), 260, 4)], [_blob((500, -650), 150, 2)]
    ),
}


def _models(region: Region, count: int) -> dict[str, Model]:
    """A rough and a smooth field, whose ranges are 3 and 2 times the spacing of `count` samples."""
    cloud = region.lattice(2000)
    spacing = np.sort(np.linalg.norm(cloud - cloud[0], axis=1))[1] * np.sqrt(len(cloud) / count)
    return {
        "rough": Model("exponential", 0.2, 1, 3 * spacing),
        "smooth": Model("matern", 0.05, 1, 2 * spacing),
    }


def _fresh_points(region: Region, count: int) -> Array:
    """One at random in each cell of a lattice, so that no layout lines up with them."""
    return layout_in("jittered_grid", count, region, JUDGING_SEED)


def _change(errors: Array, others: Array) -> str:
    """In root mean squared error, with the standard error of the paired difference."""
    ratio, se = np.sqrt(errors.mean() / others.mean()), mean_of(errors - others).se / (2 * others.mean())
    return f"{100 * (ratio - 1):+.1f} ± {100 * se:.1f}".replace("-", "−")


def _table(header: list[str], rows: list[list[str]], labels: int) -> str:
    rule = "|" + "---|" * labels + "--:|" * (len(header) - labels)
    return "\n".join(
        ["| " + " | ".join(header) + " |", rule, *("| " + " | ".join(row) + " |" for row in rows)]
    )


def first_surveys(outlines: dict[str, Region]) -> str:
    rows = []
    for name, region in outlines.items():
        points = _fresh_points(region, 1200)
        for count in (24, 100):
            for kind, model in _models(region, count).items():
                scenario = first_survey(region.parts, Frame(), count, model)
                plan = Brief.of(scenario).plan()
                found = [plan.grid(), plan.space_filling()] + [
                    deque(designs(scenario.changed({"design.criterion": criterion})), 1)[0].samples
                    for criterion in ("m1", "m2")
                ]
                judge = replace(plan, problem=plan.problem.aimed_at(points))
                grid, *others = (Simulated(judge, one).errors(JUDGING_SEED, 0, REPLICATES) for one in found)
                rows.append([name, kind, str(count), *(_change(one, grid) for one in others)])
    return _table(["Outline", "Field", "Samples", "Space-filling", "`m1`", "`m2`"], rows, 2)


def _kept_errors(plan: Plan, points: Array, removed: Array) -> tuple[float, Array]:
    samples = np.delete(plan.problem.samples, removed, axis=0)
    judge = replace(plan, problem=plan.problem.aimed_at(points))
    m1 = replace(judge, problem=judge.problem.rebuilt(samples)).objective("m1").at(samples)
    return m1, Simulated(judge, samples).errors(JUDGING_SEED, 0, REPLICATES // 3)


def thinning() -> str:
    region, rows = OUTLINES["Farm with a pond"], []
    points = _fresh_points(region, 700)
    for kind, model in _models(region, 30).items():
        for remove in (15, 40):
            changes = []
            for seed in range(NETWORKS):
                samples = layout_in("clustered" if seed % 2 else "random", 60, region, seed)
                plan = planned(Problem(samples, region.lattice(529)), model, region, BOUNDED)
                greedy = Network(plan.problem, plan.models, np.ones(60, dtype=bool))
                greedy.shrink_to(60 - remove)
                at_random = np.random.default_rng(seed).choice(60, remove, replace=False)
                choices = (
                    np.flatnonzero(~greedy.kept),
                    thinned(plan, remove),
                    thinned(plan, remove, "m2"),
                    at_random,
                )
                (m1, m2), *others = (_kept_errors(plan, points, one) for one in choices)
                changes.append([others[0][0] / m1, *(errors.mean() / m2.mean() for _, errors in others)])
            percent = 100 * (np.sqrt(changes) - 1)
            cells = [f"{one.mean():+.2f} ({one.max():+.2f})".replace("-", "−") for one in percent.T]
            rows.append([kind, str(remove), *cells])
    header = [
        "Field",
        "Removed of 60",
        "`m1`, in kriging error",
        "`m1`, in true error",
        "`m2`, in true error",
    ]
    return _table([*header, "At random, in true error"], rows, 1)


def _field(samples: Array, model: Model, seed: int) -> Array:
    covariance = model.partial_sill * model.correlation_between(samples, samples)
    factor = np.linalg.cholesky(covariance + model.nugget * np.eye(len(samples)))
    return factor @ np.random.default_rng(seed).standard_normal(len(samples))


def decisions() -> str:
    """Each design is made under the model fitted to the first phase, and judged under the true one."""
    region, rows = OUTLINES["Farm with a pond"], []
    searched, points = region.lattice(900), _fresh_points(region, 700)
    for kind, model in _models(region, 20).items():
        shares: dict[float, list] = {0: [], 1: []}
        for seed in range(FIELDS):
            samples = layout_in("jittered_grid", 50, region, seed)
            values, problem = _field(samples, model, seed), Problem(samples, searched)
            fitted = fit(problem, values, model.family).model
            for_m1 = deque(designs_for(planned(problem, fitted, region, add=20), "m1"), 1)[0].samples
            for threshold, found in shares.items():
                decision = Decision(np.r_[values, np.full(20, np.nan)], threshold)
                plan = planned(problem, fitted, region, add=20, decision=decision)
                ours = deque(designs_for(plan, "decision"), 1)[0].samples
                judge = replace(plan, problem=plan.problem.aimed_at(points), seed=JUDGING_SEED + seed)
                truth = replace(judge, models=(model,))
                wrong = shares_classed_wrongly(truth, [for_m1, ours], SECOND_PHASES, refit=True).mean(axis=1)
                found.append([*wrong, judge.objective("decision").at(ours)])
        for threshold, found in shares.items():
            theirs, own, promised = 100 * np.array(found).T
            gap = mean_of(own - theirs)
            figures = [f"{theirs.mean():.2f}", f"{own.mean():.2f}", f"{gap.value:+.2f} ± {gap.se:.2f}"]
            figures += [f"{(own > theirs).sum()} of {FIELDS}", f"{promised.mean():.2f}"]
            rows.append([kind, f"{threshold:g}", *(figure.replace("-", "−") for figure in figures)])
    header = ["Field", "Threshold", "`m1`", "`decision`", "Difference", "Fields where it lost", "Promised"]
    return _table(header, rows, 1)


def adding_five() -> str:
    """Medians over whole processes, which take turns."""
    region = OUTLINES["Flood plain"]
    model = _models(region, 20)["rough"]
    samples = layout_in("random", 155, region)
    survey = {"samples": samples, "values": _field(samples, model, 0)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "survey.json")
        path.write_text(first_survey(region.parts, Frame(), 155, model).changed(survey).text())
        costs = [
            [command_cost(["design", str(path), "--add", "5", "--criterion", name]) for name in ("m1", "m2")]
            for _ in range(3)
        ]
    m1, m2 = np.median([[cost.processor_seconds for cost in pair] for pair in costs], axis=0)
    return _table(["`m1`, s", "`m2`, s", "Ratio"], [[f"{m1:.1f}", f"{m2:.1f}", f"{m2 / m1:.1f}"]], 0)


if __name__ == "__main__":
    given = {
        Path(name).name: Region(
            (0, 0, 1, 1), (), read_boundary(Reader().table(from_path(name), polygons=True))[0]
        )
        for name in sys.argv[1:]
    }
    with threadpool_limits(1):
        for title, make in (
            ("First surveys: true error beside a grid's, %", lambda: first_surveys(OUTLINES | given)),
            ("Thinning: error beside greedy removal's, %, as the mean (and the worst)", thinning),
            ("Second phases: area classed wrongly, %", decisions),
            ("Adding five samples to 155: processor time of the command", adding_five),
        ):
            print(f"### {title}\n\n{make()}\n", flush=True)
