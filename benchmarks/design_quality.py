"""What each design is worth: `python -m benchmarks.design_quality` is for docs/design-quality.md.

Each design is made for about 360 points of the region. It is judged on other points and other random numbers.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from explorer.analysis.design.appraisal import INTERVALS, intervals
from explorer.analysis.design.brief import Brief
from explorer.analysis.design.search import designs
from explorer.scenario import Scenario
from explorer.scenario.scenes import scene
from kernels.base import Array
from kernels.design.judging import Simulated
from kernels.models.layouts import layout
from kernels.simulation.moments import Mean, mean_of

REPLICATES, INTERVAL_REPLICATES, JUDGING_SEED = 10_000, 3000, 2024
BOX = (0, 0, 10, 10)
ELL = [[(0, 0), (10, 0), (10, 5), (5, 5), (5, 10), (0, 10)], [(1.5, 1.5), (3.5, 1.5), (3.5, 3.5), (1.5, 3.5)]]
CRITERIA = {
    "`m1`": ("m1", "bounded"),
    "`max_m1`": ("max_m1", "bounded"),
    "`m_star`": ("m_star", "bounded"),
    "`m_star`, plain B": ("m_star", "expected"),
    "`zhu_stein`": ("zhu_stein", "bounded"),
    "`estimation`": ("estimation", "bounded"),
    "`m2`": ("m2", "bounded"),
}


def _scene(family: str, nugget: float, reach: float, count: int, more: dict | None = None) -> Scenario:
    model = {"family": family, "nugget": nugget, "partial_sill": 1, "range": reach}
    changes = {"model": model, "trend": "constant", "samples": layout("random", count, BOX, 1)}
    return scene("opening").changed(changes | (more or {}))


SCENES = {
    "Opening": (scene("opening"), 0),
    "Matérn": (_scene("matern", 0.05, 5, 16), 0),
    "Gaussian": (_scene("gaussian", 0.02, 3, 16), 0),
    "Spherical": (_scene("spherical", 0.1, 5, 25), 0),
    "Noisy": (_scene("exponential", 1, 4, 36), 0),
    "Known range": (_scene("exponential", 0.2, 6, 16, {"estimator.range_known": True}), 0),
    "L with a hole": (_scene("matern", 0.1, 4, 20, {"model.smoothness": 2.5, "design.parts": [ELL]}), 0),
    "Extension": (_scene("exponential", 0.1, 5, 20, {"samples": layout("clustered", 20, BOX, 1)}), 8),
}


def layouts(scenario: Scenario, add: int) -> Iterator[tuple[str, Array]]:
    plan = Brief.of(scenario).plan(add)
    yield "Grid", plan.grid()
    yield "Space-filling", plan.space_filling()
    for label, (criterion, information) in CRITERIA.items():
        asked = scenario.changed({"design.criterion": criterion, "estimator.information": information})
        yield label, deque(designs(asked, add), maxlen=1)[0].samples


def judged(scenario: Scenario, samples: Array) -> list[Mean]:
    """m2, then the width and the coverage of each interval."""
    judge = Brief.of(scenario.changed({"replicates": REPLICATES, "seed": JUDGING_SEED})).judge
    found = intervals(judge, samples, INTERVAL_REPLICATES)
    parts = [part for name in INTERVALS for part in (found.width[name], found.coverage[name])]
    return [mean_of(Simulated(judge.plan(samples), samples).errors(JUDGING_SEED, 0, REPLICATES)), *parts]


def table(title: str, column: int, results: dict[str, dict[str, list[Mean]]], percent: bool = False) -> str:
    """One row a design, one column a scene, and last the largest standard error in that column."""
    form = ".1%" if percent else ".3f" if column == 0 else ".2f"
    means = {name: [row[column] for row in rows.values()] for name, rows in results.items()}
    lines = [f"### {title}", "", "| Design | " + " | ".join(results) + " |", "|---|" + "--:|" * len(results)]
    for i, label in enumerate(next(iter(results.values()))):
        lines.append(f"| {label} | " + " | ".join(f"{own[i].value:{form}}" for own in means.values()) + " |")
    largest = (np.max([mean.se for mean in own]) for own in means.values())
    cells = " | ".join(f"{se:{'.1%' if percent else '.3f'}}" for se in largest)
    return "\n".join([*lines, f"| Standard error, at most | {cells} |"])


def run() -> str:
    with threadpool_limits(1):
        results = {
            name: {label: judged(scenario, samples) for label, samples in layouts(scenario, add)}
            for name, (scenario, add) in SCENES.items()
        }
    return "\n\n".join(
        [
            table("True mean squared error, m2", 0, results),
            table("Width of the posterior interval", 3, results),
            table("Coverage of the posterior interval", 4, results, percent=True),
            table("Width of the usual interval", 1, results),
            table("Coverage of the usual interval", 2, results, percent=True),
        ]
    )


if __name__ == "__main__":
    print(run())
