"""Survey design on a scenario."""

from collections.abc import Iterator

import numpy as np

from explorer.analysis.measurements import to_user
from explorer.analysis.study import Study
from explorer.data.exports import csv_text
from explorer.scenario import Scenario
from kernels import Problem
from kernels.design import Design, search

REGION_POINTS = 400  # on a coarser lattice the search gains by standing beside its points
REGION_BLOCKS = 100


def over_region(study: Study) -> Problem:
    count = REGION_POINTS if study.scenario.block is None else REGION_BLOCKS
    return study.problem.aimed_at(study.scenario.area().lattice(count))


def judged_on(study: Study) -> Problem:
    """The problem that a criterion averages over: the targets, or a lattice over the region."""
    return study.problem if study.scenario.design.over == "targets" else over_region(study)


def designs(scenario: Scenario, add: int = 0) -> Iterator[Design]:
    study, part = Study(scenario), scenario.design
    problem = study.problem if part.criterion == "eigenvalue_ratio" else judged_on(study)
    how = problem, study.model, part.criterion, scenario.area(), study.estimator
    return search(*how, locked=part.locked, add=add, seed=scenario.seed)


def with_design(scenario: Scenario, design: Design) -> Scenario:
    """The scenario with the design's points. A sample that is new, or has moved, has no value."""
    if scenario.design.criterion == "eigenvalue_ratio":
        return scenario.changed({"targets": design.targets, "region": scenario.box})
    values: list[float | None] = [None] * len(design.samples)
    for i, value in enumerate(scenario.values or ()):
        values[i] = value if np.array_equal(design.samples[i], scenario.samples[i]) else None
    kept = None if all(value is None for value in values) else values
    changes = {"samples": design.samples, "values": kept, "region": scenario.box, "view.layout": "custom"}
    return scenario.changed(changes if kept else changes | {"fit": None})


def confirmation(before: Scenario, after: Scenario) -> str:
    """What simulation says of a design that was found under another criterion."""
    found = []
    for scenario in (before, after):
        study = Study(scenario)
        errors = study.simulated([study.truth(judged_on(study))], min(scenario.replicates, 20_000))[0]
        found.append(errors.mean("m2", overall=True))
    old, new = found
    verdict = "no clear change"
    if abs(new.value - old.value) > 2 * np.hypot(old.se, new.se):
        verdict = f"{abs(new.value / old.value - 1):.1%} {'lower' if new.value < old.value else 'higher'}"
    return (
        f"Simulated m2 goes from {old.value:.4g} ± {old.se:.2g} to {new.value:.4g} ± {new.se:.2g}: {verdict}."
    )


def design_csv(scenario: Scenario) -> str:
    points, locked = to_user(scenario, np.array(scenario.samples)), set(scenario.design.locked)
    flags = [int(i in locked) for i in range(len(points))]
    return csv_text({"id": range(1, len(points) + 1), "x": points[:, 0], "y": points[:, 1], "locked": flags})
