"""Rank the estimators of m2 by bias, spread and coverage, on scenes that were fixed before the first run."""

import math
import sys
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from explorer.scenario.scenes import scene as built_in
from explorer.views.quantities import QUANTITIES
from kernels import Estimator, Model, Problem, simulation
from kernels.base import Array
from kernels.error_bars import ERROR_BARS
from kernels.layouts import layout
from kernels.moments import Mean, mean_of
from kernels.truth import Truth

REPLICATES = 4000
INNER = 200  # bootstrap draws for each data set
SECTIONS = 20  # the standard error of a spread comes from this many equal parts of the replicates
AVERAGE_GOAL, WORST_GOAL = (0.94, 0.96), 0.92


@dataclass(frozen=True)
class Scene:
    name: str
    problem: Problem
    model: Model
    targets: Sequence[str]
    estimator: Estimator


def paper(name: str, key: str, targets: Sequence[str]) -> Scene:
    scenario = built_in(key)
    return Scene(name, scenario.problem(), scenario.covariance(), targets, scenario.fitting())


def square(name: str, pattern: str, n: int, model: Model, **options: str) -> Scene:
    """Samples in a square of side 10. The near target is 0.1 from the most central sample."""
    samples = layout(pattern, n, (0, 0, 10, 10), seed=n)
    near = samples[np.linalg.norm(samples - 5, axis=1).argmin()] + (0.06, 0.08)
    targets = [(5.2, 4.7), (2.5, 7.0), (9.5, 0.5), (11.0, 5.0), near]
    problem = Problem(samples, targets, options.get("trend", "constant"), options.get("predict", "value"))
    return Scene(name, problem, model, ("centre", "inside", "corner", "outside", "near"), Estimator())


def scenes() -> list[Scene]:
    """Fixed before any result was seen. A scene is never changed or dropped for its results."""
    exponential = Model("exponential", 0.2, 1, 6)
    return [
        paper("Line", "line", ("middle", "beyond the end")),
        paper("Rectangle", "rectangle", ("centre",)),
        square("Few samples", "random", 10, exponential),
        paper("Opening scene", "opening", ("centre", "corner 1", "corner 2", "corner 3", "corner 4")),
        square("No nugget", "jittered_grid", 20, Model("exponential", 0, 1, 6)),
        square("Pure nugget", "random", 20, Model("exponential", 1, 0, 6)),
        square("Signal, few samples", "jittered_grid", 16, Model("exponential", 0.3, 1, 6), predict="signal"),
        square("Spherical", "square_grid", 25, Model("spherical", 0.1, 1, 5)),
        square("Smooth", "space_filling", 30, Model("gaussian", 0.02, 1, 5)),
        square("Clusters", "clustered", 30, Model("matern", 0.1, 1, 5)),
        square("Thin plate", "random", 30, Model("thin_plate", 0.1, 1, 4), trend="linear"),
        square("Weak correlation", "close_pairs", 40, Model("exponential", 0.7, 0.3, 3)),
        square("Smooth, no nugget", "random", 40, Model("matern", 0, 1, 4)),
        square("Signal", "random", 60, Model("spherical", 0.5, 1, 4), predict="signal"),
        square("Quadratic trend", "jittered_grid", 60, Model("exponential", 0.1, 1, 4), trend="quadratic"),
        paper("Thiart et al.", "thiart", ("(3, 1)", "(13, 0)", "(8, 8)", "(3, 13)", "(15, 15)")),
    ]


@dataclass(frozen=True)
class Score:
    """One estimator on one scene. `coverage` has an entry a target, and the rest are over all its targets."""

    bias: Mean
    spread: Mean
    mean_coverage: Mean
    coverage: Mean


@dataclass(frozen=True)
class Result:
    scene: Scene
    scores: dict[str, Score]
    shares: dict[str, Mean]


def spread_of(draws: Array, m2: Array) -> Mean:
    """The interquartile range over m2, averaged over the targets. A variance would be ruled by one fit."""

    def measure(rows: Array) -> Array:
        low, high = np.quantile(rows, [0.25, 0.75], axis=0)
        return ((high - low) / m2).mean()

    parts = np.array([measure(rows) for rows in np.array_split(draws, SECTIONS)])
    return Mean(measure(draws), mean_of(parts).se)


def measure(scene: Scene, seed: int, replicates: int, inner: int) -> Result:
    names = [name for name in ERROR_BARS if not (scene.model.intrinsic and name == "conditional_bootstrap")]
    truths = [Truth(scene.problem, scene.model, scene.estimator)]
    fitter = simulation.prepare(truths, scene.estimator)
    errors = deque(simulation.run(truths, fitter, replicates, seed, also=names, inner=inner), maxlen=1)[0][0]
    scored = ~scene.problem.exact

    def over_scored(name: str, on_a_sample: float) -> Mean:
        """A target on a sample has no error, and would flatter every estimator."""
        mean, share = errors.mean(name, overall=True), scored.mean()
        return Mean((mean.value - (1 - share) * on_a_sample) / share, mean.se / share)

    scores = {
        name: Score(
            errors.relative_bias(name, overall=True),
            spread_of(errors.draws(name)[:, scored], errors.m2.value[scored]),
            over_scored(f"{name}_coverage", 1),
            errors.mean(f"{name}_coverage"),
        )
        for name in names
    }
    shares = {flag: over_scored(flag, 0) for flag in ("unstable", "negative")}
    return Result(scene, scores, shares)


def average(means: Sequence[Mean]) -> Mean:
    """Over scenes, which have independent random numbers."""
    value, se = np.array([(m.value, m.se) for m in means]).T
    return Mean(value.mean(), np.sqrt((se**2).sum()) / len(means))


def median_size(means: Sequence[Mean]) -> Mean:
    """The median absolute value over scenes. Its standard error comes from moving each by its own."""
    value, se = np.array([(m.value, m.se) for m in means]).T
    moved = value + se * np.random.default_rng(0).standard_normal((2000, len(means)))
    return Mean(np.median(np.abs(value)), np.median(np.abs(moved), axis=1).std())


def percent(mean: Mean, sign: str = "") -> str:
    """The standard error is rounded up, so that it shows as 0 only if it is."""
    value, se = 100 * float(mean.value), math.ceil(1000 * float(mean.se)) / 10
    text = f"{value:{sign}.1f} ± {se:.1f}" if abs(value) < 10_000 else f"{value:{sign}.0e} ± {se:.0e}"
    return text.replace("e+0", "e").replace("e+", "e").replace("-", "−")


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [head, ["---"] * len(head), *rows])


def label(name: str) -> str:
    return "Plug-in" if name == "plug_in" else QUANTITIES[name].label


def by_coverage(results: Sequence[Result], name: str) -> list[tuple[Mean, str]]:
    """Every target with its place, the worst covered first."""
    found = [
        (result.scores[name].coverage[i], f"{result.scene.name}: {target}")
        for result in results
        if name in result.scores
        for i, target in enumerate(result.scene.targets)
        if not result.scene.problem.exact[i]
    ]
    return sorted(found, key=lambda pair: float(pair[0].value))


def ranking(results: Sequence[Result]) -> str:
    scores = {name: [r.scores[name] for r in results if name in r.scores] for name in ERROR_BARS}
    coverage = {name: average([s.mean_coverage for s in own]) for name, own in scores.items()}
    bias = {name: median_size([s.bias for s in own]) for name, own in scores.items()}
    spread = {name: median_size([s.spread for s in own]) for name, own in scores.items()}

    def order(column: dict[str, Mean], best: float = 0) -> list[str]:
        return sorted(column, key=lambda name: abs(float(column[name].value) - best))

    def ranked(column: dict[str, Mean], name: str, best: float = 0) -> str:
        return f"{percent(column[name])} ({order(column, best).index(name) + 1})"

    rows = []
    for name in order(coverage, 0.95):
        targets = by_coverage(results, name)
        below = sum(mean.value < WORST_GOAL for mean, _ in targets)
        worst = f"{percent(targets[0][0])}, {targets[0][1]}"
        ranks = ranked(coverage, name, 0.95), ranked(bias, name), ranked(spread, name)
        rows.append([label(name), *ranks, f"{below} of {len(targets)}", worst])
    head = ["Estimator", "Coverage, % (rank)", "Median size of bias, % (rank)", "Median spread, % (rank)"]
    return table([*head, f"Targets below {WORST_GOAL:.0%}", "Worst target's coverage, %"], rows)


def goals(results: Sequence[Result]) -> str:
    mean = average([result.scores["posterior"].mean_coverage for result in results])
    targets, (low, high) = by_coverage(results, "posterior"), AVERAGE_GOAL
    misses = sum(coverage.value < WORST_GOAL for coverage, _ in targets)
    rows = [
        [
            f"{low:.0%} to {high:.0%} on average",
            percent(mean),
            "met" if low <= mean.value <= high else "**missed**",
        ],
        [
            f"No target below {WORST_GOAL:.0%}",
            f"{percent(targets[0][0])} at worst",
            f"**missed** at {misses} of {len(targets)} targets" if misses else "met",
        ],
    ]
    ends = [*targets[: max(5, misses + 2)], *targets[-3:]]
    return "\n\n".join(
        [
            table(["Goal", "Coverage, %", "Outcome"], rows),
            table(
                ["Lowest targets, then the three highest", "Coverage, %", "Goal"],
                ([place, percent(c), "**missed**" if c.value < WORST_GOAL else "met"] for c, place in ends),
            ),
        ]
    )


def by_scene(results: Sequence[Result], field: str, sign: str = "") -> str:
    def cell(result: Result, name: str) -> str:
        return percent(getattr(result.scores[name], field), sign) if name in result.scores else "none"

    rows = ([result.scene.name, *(cell(result, name) for name in ERROR_BARS)] for result in results)
    return table(["Scene", *map(label, ERROR_BARS)], rows)


def described(result: Result) -> list[object]:
    problem, model = result.scene.problem, result.scene.model
    known = "" if result.scene.estimator.estimates_range(model) else ", fixed"
    return [
        result.scene.name,
        problem.n,
        model.family,
        f"{model.nugget:g}, {model.partial_sill:g}, {model.range:.3g}{known}",
        ("constant", "linear", "quadratic")[problem.order or 0],
        problem.predict,
        *map(percent, result.shares.values()),
    ]


def markdown(results: Sequence[Result]) -> str:
    head = ["Scene", "n", "Family", "Nugget, partial sill, range", "Trend", "Predicts"]
    sections = {
        "Ranking": ranking(results),
        "The posterior interval against its goals": goals(results),
        "Coverage of the 95% interval by scene, %": by_scene(results, "mean_coverage"),
        "Relative bias by scene, %": by_scene(results, "bias", "+"),
        "Spread by scene, % of m2": by_scene(results, "spread"),
        "Scenes": table(
            [*head, "Unstable tr(AB), %", "Negative corrected bootstrap, %"], map(described, results)
        ),
    }
    return "\n\n".join(f"### {title}\n\n{body}" for title, body in sections.items())


def run() -> str:
    results = []
    with threadpool_limits(1):
        for seed, scene in enumerate(scenes()):
            print(scene.name, file=sys.stderr)
            results.append(measure(scene, seed, REPLICATES, INNER))
    return markdown(results)


if __name__ == "__main__":
    print(run())
