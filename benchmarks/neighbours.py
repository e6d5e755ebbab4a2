"""How near the quick default comes to the dense answer."""

import sys
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from kernels import Estimator, Model, Problem, fit, predict
from kernels.base import Array
from kernels.known.unconditional import unit_fields

TARGETS = 1500
MARGIN = 0.05  # of the unit square's side: the targets reach that far beyond the samples


def layout(name: str, n: int, random: np.random.Generator) -> Array:
    points = random.uniform(0, 1, (n, 2))
    if name == "clusters":
        return points[random.integers(0, 25, n)] + 0.03 * random.standard_normal((n, 2))
    if name == "lines":
        points[:, 1] = np.round(points[:, 1] * 7) / 7
    return points


@dataclass(frozen=True)
class Case:
    n: int
    layout: str
    model: Model
    problem: dict[str, Any] = field(default_factory=dict)
    estimator: Estimator = field(default_factory=Estimator)

    def gaps(self, seed: int) -> Array:
        """The 99th centiles of the two gaps from the dense answer."""
        random = np.random.default_rng(seed)
        samples = layout(self.layout, self.n, random)
        y = unit_fields(self.model, samples, 1, random)[0]
        y += self.model.nugget**0.5 * random.standard_normal(self.n)
        problem = Problem(samples, random.uniform(-MARGIN, 1 + MARGIN, (TARGETS, 2)), **self.problem)
        dense, quick = (
            predict(problem, y, fit(problem, y, self.model, self.estimator, neighbours=k), neighbours=k)
            for k in ("all", None)
        )
        shifts = np.abs(quick.prediction - dense.prediction) / np.sqrt(dense.mspe)
        widths = np.abs((quick.upper - quick.lower) / (dense.upper - dense.lower) - 1)
        return np.quantile([shifts, widths], 0.99, axis=1)


def groups() -> dict[str, list[Case]]:
    def crossed(n: int, family: str, *choices: tuple[Any, ...]) -> list[Case]:
        return [Case(n, name, Model(family, nugget, 1, at)) for name, nugget, at in product(*choices)]

    layouts, usual = ("even", "clusters", "lines"), Case(700, "even", Model("exponential", 0.2, 1, 0.3))
    found: dict[str, list[Case]] = {}
    for family in ("exponential", "matern"):
        found[f"{family}, 350"] = crossed(350, family, layouts, (0, 0.2, 4), (0.05, 0.3, 2))
        found[f"{family}, 700"] = crossed(700, family, layouts[:2], (0, 0.2), (0.3, 2))
    found["exponential, 700, other options"] = [
        *(replace(usual, problem=one) for one in ({"trend": "quadratic"}, {"predict": "signal"})),
        replace(usual, problem={"block": (0.1, 0.1)}),
        *(replace(usual, estimator=Estimator(**{f"{name}_known": True})) for name in ("nugget", "range")),
        replace(usual, estimator=Estimator(partial_sill_known=True)),
        replace(usual, estimator=Estimator("ml")),
        replace(usual, model=replace(usual.model, ratio=0.4), estimator=Estimator(estimate=("anisotropy",))),
    ]
    for family in ("exponential", "matern"):
        found[f"{family}, 2,000"] = crossed(2000, family, layouts[:2], (0.2,), (0.3,))
    found["exponential, 2,600"] = crossed(2600, "exponential", layouts[1:], (0.2,), (0.3,))
    found["matern, 2,600"] = crossed(2600, "matern", layouts[1:], (0.02,), (0.3,))
    return found


def row(name: str, cases: list[Case]) -> str:
    gaps = np.array([case.gaps(seed) for seed, case in enumerate(cases, 400)])
    worst = gaps.max(axis=0)
    return f"| {name} | {len(cases)} | {worst[0]:.3f} | {worst[1]:.1%} |"


if __name__ == "__main__":
    print("| Family, samples | Data sets | Prediction, worst | Width, worst |\n|---|--:|--:|--:|")
    for name, cases in groups().items():
        if all(word in name for word in sys.argv[1:]):
            print(row(name, cases), flush=True)
