"""The search for a good design, and the worth of one sample more or less."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, InputError, Progress, silent
from kernels.design.candidates import analytic_search
from kernels.design.criteria import CRITERIA, Objective
from kernels.design.m2_search import by_simulation
from kernels.design.plan import Plan, plausible, usable_sites
from kernels.models.layouts import resized
from kernels.models.model import Estimator, Model, require_one_of
from kernels.models.problem import Problem, as_points
from kernels.models.region import Region
from kernels.papers.shrinkage import Shrinkage
from kernels.simulation.errors import Errors, prepare, run
from kernels.simulation.moments import Mean
from kernels.simulation.search import require_contrasts
from kernels.simulation.truth import Truth

MAX_DESIGN_SAMPLES = 300
MAX_EXTENDED_SAMPLES = 2000  # in all, where the equations of those that stay are solved only once
MAX_DESIGN_PAIRS = 500_000
LEAST_DOUBT = 1e-6  # the share of the region that is expected to be classed wrongly
QUICK_REPLICATES = 1000
TARGET_TRIALS = 600


@dataclass(frozen=True)
class Design:
    """The best points so far, their criterion, and the share of the search that is done."""

    samples: Array
    targets: Array
    value: float
    done: float


def quick_errors(problem: Problem, model: Model, estimator: Estimator, replicates: int, seed: int) -> Errors:
    """The three errors on a rough grid, with common random numbers for any layout."""
    truths = [Truth(problem, model, estimator)]
    return list(run(truths, prepare(truths, estimator, rough=True), replicates, seed))[-1][0]


def criterion_value(name: str, problem: Problem, model: Model, estimator: Estimator, seed: int = 0) -> Mean:
    """Any criterion, with a standard error of 0 unless it is simulated."""
    require_one_of("The criterion", name, CRITERIA)
    if name == "decision":
        raise InputError("The criterion decision needs measured values and a threshold.")
    if name == "m2":
        return quick_errors(problem, model, estimator, QUICK_REPLICATES, seed).mean("m2", overall=True)
    if name == "eigenvalue_ratio":
        return Mean(np.array(Shrinkage(problem, model).eigenvalue_ratio), np.array(0.0))
    seen = problem.under(model)
    if CRITERIA[name].needs_information:
        require_contrasts(seen)
    objective = Objective(name, seen, model, estimator)
    value, _ = objective(seen.samples, gradient=False)
    if np.isinf(value):
        Truth(seen, model, Estimator())  # names the cause if the covariance is singular
        if not seen.estimable.all():
            raise InputError(seen.why_not_estimable())
        raise InputError("These samples are too close together to say anything of θ: spread them out.")
    return Mean(np.array(objective.in_data_units(value)), np.array(0.0))


def _moving_targets(problem: Problem, models: Sequence[Model], region: Region, seed: int) -> Iterator[Design]:
    """Raise the eigenvalue ratio: move one target at a time by shrinking steps, and keep what helps."""

    def ratio(targets: Array) -> float:
        aimed = problem.aimed_at(targets)
        return float(np.mean([Shrinkage(aimed, model).eigenvalue_ratio for model in models]))

    random, targets = np.random.default_rng(seed), region.nearest(problem.targets)
    most = ratio(targets)
    yield Design(problem.samples, targets, most, 0.0)
    for trial in range(1, TARGET_TRIALS + 1):
        moved, i = targets.copy(), random.choice(problem.k)
        step = 0.25 * region.size * 0.04 ** (trial / TARGET_TRIALS)
        moved[i] = region.nearest(moved[i : i + 1] + random.normal(0, step, 2))[0]
        with suppress(InputError):  # a singular layout is simply not an improvement
            if (value := ratio(moved)) > most:
                targets, most = moved, value
        yield Design(problem.samples, targets, most, trial / TARGET_TRIALS)


def _check_rows(problem: Problem, locked: Sequence[int], add: int) -> None:
    if add < 0:
        raise InputError("add must be 0 or more.")
    if not set(locked) <= set(range(problem.n)):
        raise InputError(f"locked must list samples from 0 to {problem.n - 1}.")
    if add > MAX_DESIGN_SAMPLES or problem.n + add > MAX_EXTENDED_SAMPLES:
        _check_size(problem, problem.n + add, add)


def _check_size(problem: Problem, count: int, moving: int) -> None:
    """`moving` is the number of samples whose equations each step of the search solves."""
    if moving > MAX_DESIGN_SAMPLES or count > MAX_EXTENDED_SAMPLES:
        raise InputError(
            f"The optimiser takes at most {MAX_DESIGN_SAMPLES} samples, and this design has {count:,}. "
            f"The criteria m1, max_m1 and decision can add samples to a network of up to "
            f"{MAX_EXTENDED_SAMPLES:,}."
        )
    if max(moving, count / 10) * problem.k * len(problem.offsets) > MAX_DESIGN_PAIRS:
        raise InputError(
            f"The optimiser takes at most {MAX_DESIGN_PAIRS:,} pairs of a sample and a target or block node."
        )


def planned(
    problem: Problem,
    model: Model,
    region: Region,
    estimator: Estimator | None = None,
    *,
    locked: Sequence[int] = (),
    add: int = 0,
    candidates: ArrayLike | None = None,
    robust: bool = False,
    **simulation: Any,
) -> Plan:
    """A checked plan. With `add`, that many samples are appended, in the largest gaps, and only they move."""
    _check_rows(problem, locked, add)
    free = np.arange(problem.n, problem.n + add) if add else np.setdiff1d(np.arange(problem.n), locked)
    if not len(free):
        raise InputError("Every sample is locked: unlock one, or add samples.")
    fixed, sites = np.delete(problem.samples, free[free < problem.n], axis=0), None
    if model.nugget == 0 and len(np.unique(fixed, axis=0)) < len(fixed):
        raise InputError(
            "Two fixed samples share a site and there is no nugget: remove one, or add a nugget."
        )
    if candidates is not None:
        if (sites := as_points("candidates", candidates)).shape[1] != 2:
            raise InputError("candidates must have two coordinates.")
        if len(sites := usable_sites(sites, region, fixed)) < len(free):
            raise InputError(
                f"{len(free)} samples need a candidate site each, and only {len(sites)} are in the region "
                "and free of a fixed sample: give more sites, or place fewer samples."
            )
        if region.is_box:
            corners = np.vstack([region.corners, sites])
            region = Region((*corners.min(axis=0), *corners.max(axis=0)))
    gaps = region.lattice(400 + add) if sites is None else sites
    problem = problem.rebuilt(resized(problem.samples, problem.n + add, gaps))
    return Plan(
        problem, plausible(model, robust), estimator or Estimator(), region, free, sites, **simulation
    )


def search(
    problem: Problem,
    model: Model,
    criterion: str,
    region: Region,
    estimator: Estimator | None = None,
    *,
    locked: Sequence[int] = (),
    add: int = 0,
    candidates: ArrayLike | None = None,
    robust: bool = False,
    seed: int = 0,
    **simulation: Any,
) -> Iterator[Design]:
    """Ever better designs. The options are those of `optimise`."""
    require_one_of("The criterion", criterion, CRITERIA)
    if criterion == "eigenvalue_ratio":
        _check_rows(problem, locked, add)
        _check_size(problem, problem.n, problem.n)
        if add or candidates is not None:
            what = "add samples" if add else "use candidate sites"
            raise InputError(f"eigenvalue_ratio moves the targets, so it cannot {what}.")
        yield from _moving_targets(problem, plausible(model, robust), region, seed)
        return
    where: dict[str, Any] = {"locked": locked, "add": add, "candidates": candidates, "robust": robust}
    plan = planned(problem, model, region, estimator, **where, seed=seed, **simulation)
    yield from designs_for(plan, criterion)


def designs_for(plan: Plan, criterion: str) -> Iterator[Design]:
    """Yield ever better designs, under any criterion that moves the samples."""
    problem, found = plan.problem, False
    _check_size(problem, problem.n, len(plan.free) if plan.extends(criterion) else problem.n)
    if criterion == "decision" and plan.extensions[0].today() < LEAST_DOUBT:
        raise InputError(
            "Today's map is nowhere in doubt about this threshold, so no sample would change a class: check "
            "the threshold, or design for the error."
        )
    # Samples on a line fit fewer trend terms, so they can have contrasts that vanish once they spread out.
    if CRITERIA[criterion].needs_information and problem.n < (needed := problem.X.shape[1] + 2):
        raise InputError(
            f"Estimating θ with this trend needs at least {needed} samples, and the design has {problem.n}: "
            "add samples, or choose the criterion m1."
        )
    for samples, value, done in (
        by_simulation(plan) if criterion == "m2" else analytic_search(criterion, plan)
    ):
        found = True
        yield Design(samples, problem.targets, float(value), float(done))
    if not found:
        # This raises a more telling error, if it can name the cause.
        criterion_value(
            "m1" if criterion == "decision" else criterion, problem, plan.models[0], plan.estimator
        )
        raise InputError("No design in this region gives a finite criterion: add a nugget or more samples.")


def optimise(
    problem: Problem,
    model: Model,
    criterion: str,
    region: Region,
    estimator: Estimator | None = None,
    *,
    locked: Sequence[int] = (),
    add: int = 0,
    candidates: ArrayLike | None = None,
    robust: bool = False,
    seed: int = 0,
    beta: ArrayLike | None = None,
    t_degrees: float | None = None,
    progress: Progress = silent,
) -> Design:
    """Move or add samples so as to lower a criterion, and return the best design that the search finds.

    Parameters
    ----------
    problem : Problem
        The n samples to start from, in the plane, with the trend and the targets.
    model : Model
        The covariance that is planned for.
    criterion : str
        What to lower, such as "m1", "max_m1", "m_star" or "m2".
    region : Region
        Where samples may go.
    estimator : Estimator, optional
        How θ will be estimated, for the criteria that allow for that. By default, REML.
    locked : sequence of int, default ()
        The samples that stay, counted from 0.
    add : int, default 0
        How many samples to append. Only they move, then.
    candidates : array_like, shape (m, 2), optional
        The only sites to which samples may go.
    robust : bool, default False
        Take the mean of the criterion over the model, and its range and its nugget each halved and doubled.
    seed : int, default 0
        For the random starts and any simulation.
    beta, t_degrees : optional
        As in `simulate`.
    progress : callable, optional
        Called with the share of the work that is done.

    Returns
    -------
    Design
        The `samples` (n + add, 2), the `targets`, and the criterion's `value`.

    Examples
    --------
    >>> from kernels import Model, Problem, Region, optimise
    >>> problem, model = Problem([(0, 0), (1, 0)], targets=[(8, 8)]), Model("exponential", 0.1, 1, 5)
    >>> optimise(problem, model, "m1", Region((0, 0, 10, 10)), add=1).samples[-1].round().tolist()
    [8.0, 8.0]
    """
    options: dict[str, Any] = {"locked": locked, "add": add, "candidates": candidates, "robust": robust}
    options |= {"seed": seed, "beta": beta, "t_degrees": t_degrees}
    for design in search(problem, model, criterion, region, estimator, **options):
        progress(design.done)
    return design


def marginal_worth(
    name: str, problem: Problem, model: Model, estimator: Estimator, sites: Array, progress: Progress = silent
) -> tuple[Array, Array]:
    """The fall in an analytic criterion from a new sample at each site, and its rise without each sample."""
    now = float(criterion_value(name, problem, model, estimator).value)
    seen = problem.under(model)
    objective = Objective(name, seen, model, estimator)

    def value(samples: Array, done: int) -> float:
        progress(done / (len(sites) + seen.n))
        return objective.in_data_units(objective(samples, gradient=False)[0]) if len(samples) else np.inf

    gain = now - np.array([value(np.vstack([seen.samples, site]), i) for i, site in enumerate(sites)])
    loss = np.array([value(np.delete(seen.samples, i, axis=0), len(sites) + i) for i in range(seen.n)]) - now
    if seen is not problem:
        _, site, repeats = np.unique(problem.site, return_inverse=True, return_counts=True)
        loss = np.where(repeats > 1, 0, loss)[site]
    return np.where(np.isinf(gain), 0, gain), loss
