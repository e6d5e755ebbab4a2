"""The search for a good design, and the worth of one sample more or less."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from kernels.base import Array, InputError, Progress, silent
from kernels.criteria import CRITERIA, Objective
from kernels.layouts import resized
from kernels.model import Estimator, Model, require_one_of
from kernels.moments import Mean
from kernels.problem import Problem
from kernels.region import Region
from kernels.search import require_contrasts
from kernels.shrinkage import Shrinkage
from kernels.simulation import Errors, prepare, run
from kernels.truth import Truth

MAX_SAMPLES = 300
CLEARANCE = 2e-4  # of the region's size, kept between a sample that moves and any target
SEARCH_REPLICATES, M2_TRIALS = 1000, 400
HOPS, EXCHANGES = 12, 5  # rounds of each kind
NEIGHBOURS = 5  # the targets that an exchange chooses among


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
    if name == "m2":
        return quick_errors(problem, model, estimator, SEARCH_REPLICATES, seed).mean("m2", overall=True)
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


def _clear_of_targets(points: Array, targets: Array, region: Region) -> Array:
    points, step = region.nearest(points), CLEARANCE * region.size
    for direction in ((1, 1), (-1, -1), (1, -1), (-1, 1), (0, 1), (0, -1), (1, 0), (-1, 0)):
        close = cdist(points, targets).min(axis=1) < step / 2
        if not close.any():
            break
        points[close] = region.nearest(points[close] + step * np.array(direction))
    return points


def _descend(
    objective: Objective, samples: Array, free: Array, region: Region, softness: float, steps: int
) -> Array:
    """L-BFGS within the region's bounding box, with a penalty for leaving its polygon."""
    from scipy.optimize import Bounds, minimize  # slow to import

    corners, size = region.corners, region.size
    low, trial = corners.min(axis=0), samples.copy()
    unit = size / np.sqrt(len(samples)) / 4  # the length of the first step

    def loss(flat: Array) -> tuple[float, Array]:
        trial[free] = low + unit * flat.reshape(-1, 2)
        value, gradient = objective(trial, softness * size)
        if np.isinf(value):
            return 1e3, np.zeros(flat.size)
        gradient = gradient[free] * unit
        if objective.name != "estimation":
            value, gradient = np.log(value), gradient / value
        outside = (trial[free] - region.nearest(trial[free])) / unit if region.polygon else np.zeros(1)
        return value + (outside**2).sum(), (gradient + 2 * outside).ravel()

    bounds = Bounds(0, np.tile(np.ptp(corners, axis=0) / unit, len(free)))
    start = ((region.nearest(samples[free]) - low) / unit).ravel()
    options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-6}
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    trial[free] = low + unit * found.x.reshape(-1, 2)
    return trial


def _hop(
    samples: Array, free: Array, region: Region, sites: Array, random: np.random.Generator, pair: bool
) -> Array:
    """Send one sample to a gap, or next to another sample."""
    moved, i = samples.copy(), random.choice(free)
    others = np.delete(samples, i, axis=0)
    if not len(others):
        moved[i] = random.choice(sites)
    elif pair:
        moved[i] = random.choice(others) + random.normal(0, 0.1 * region.size / np.sqrt(len(samples)), 2)
    else:
        gap = cdist(sites, others).min(axis=1) ** 4 + 1e-300
        moved[i] = random.choice(sites, p=gap / gap.sum())
    moved[free] = region.nearest(moved[free])
    return moved


def _exchange(
    objective: Objective,
    samples: Array,
    free: Array,
    sites: Array,
    reach: float,
    heats: Array,
    random: np.random.Generator,
) -> Array:
    """Anneal by sending samples to nearby `sites`. Each trial has a heat: the relative loss it may accept.

    Beside each target a rough model's criterion has a narrow pit, which descent seldom finds. Samples within
    `reach` of each other move together.
    """
    best, value = samples, objective(samples, gradient=False)[0]
    least, unit = value, 1 if objective.name == "estimation" else value
    for heat in heats:
        place, trial = samples[random.choice(free)], samples.copy()
        group = free[np.linalg.norm(samples[free] - place, axis=1) <= reach]
        distance = np.linalg.norm(sites - place, axis=1)
        nearest = np.argsort(np.where(distance > reach, distance, np.inf))[:NEIGHBOURS]
        trial[group] += sites[random.choice(nearest)] - place
        if (found := objective(trial, gradient=False)[0]) < value + heat * unit * random.exponential():
            samples, value = trial, found
            if found < least:
                best, least = trial, found
    return best


def _by_gradient(
    name: str, problem: Problem, model: Model, estimator: Estimator, free: Array, region: Region, seed: int
) -> Iterator[Design]:
    """Basin hopping over descents that round off the cusps less and less, then exchanges among the cusps."""
    objective, random = Objective(name, problem, model, estimator), np.random.default_rng(seed)
    sites, spacing = region.lattice(400), 1 / np.sqrt(problem.n)
    best, least = problem.samples.copy(), np.inf

    def offer(trial: Array, done: float) -> Design:
        nonlocal best, least
        trial = trial.copy()
        trial[free] = _clear_of_targets(trial[free], problem.targets, region)
        if (value := objective(trial, gradient=False)[0]) < least:
            best, least = trial, value
        return Design(best, problem.targets, objective.in_data_units(least), done)

    first = offer(best, 0)
    if np.isfinite(least):
        yield first
    rounds = HOPS + EXCHANGES + 1
    for turn in range(HOPS):
        trial = best.copy()
        if turn in (1, 2) or np.isinf(least):
            trial[free] = sites[random.choice(len(sites), len(free), replace=len(free) > len(sites))]
            trial[free] += random.normal(0, 0.01 * region.size, (len(free), 2))
        elif turn:
            trial = _hop(best, free, region, sites, random, CRITERIA[name].needs_information and turn % 3 > 0)
        stages = ((0.3, 25), (0.08, 15), (0.01, 12)) if turn < 3 else ((0.08, 14), (0.01, 10))
        for softness, steps in stages:
            trial = _descend(objective, trial, free, region, softness * spacing, steps)
            if np.isfinite((found := offer(trial, (turn + 1) / rounds)).value):
                yield found
    if np.isinf(least):
        criterion_value(name, problem, model, estimator)
        raise InputError("No design in this region gives a finite criterion: add a nugget or more samples.")
    trial, pits = best, region.nearest(problem.targets)
    cooling = np.geomspace(1e-3, 5e-5, EXCHANGES * min(300, 20 * len(free)))
    for turn, heats in enumerate(cooling.reshape(EXCHANGES, -1), HOPS):
        trial = _exchange(objective, trial, free, pits, 0.01 * spacing * region.size, heats, random)
        yield offer(trial, (turn + 0.8) / rounds)
        trial = _descend(objective, trial, free, region, 0.001 * spacing, 20)
        yield offer(trial, (turn + 1) / rounds)
    yield offer(_descend(objective, best, free, region, 0.001 * spacing, 40), 1)


def _by_trial(
    loss: Callable[[Array], float], points: Array, free: Array, region: Region, seed: int, trials: int
) -> Iterator[tuple[Array, float, float]]:
    """Move one point at a time by shrinking steps, and keep what helps."""
    random, least = np.random.default_rng(seed), loss(points)
    yield points, least, 0.0
    for trial in range(1, trials + 1):
        moved, i = points.copy(), random.choice(free)
        step = 0.25 * region.size * 0.04 ** (trial / trials)
        moved[i] = region.nearest(moved[i : i + 1] + random.normal(0, step, 2))[0]
        try:
            if (value := loss(moved)) < least:
                points, least = moved, value
        except InputError:
            pass  # a singular layout is simply not an improvement
        yield points, least, trial / trials


def search(
    problem: Problem,
    model: Model,
    criterion: str,
    region: Region,
    estimator: Estimator | None = None,
    *,
    locked: Sequence[int] = (),
    add: int = 0,
    seed: int = 0,
) -> Iterator[Design]:
    """Ever better designs. With `add`, that many samples are appended and only they move."""
    require_one_of("The criterion", criterion, CRITERIA)
    estimator = estimator or Estimator()
    if add < 0:
        raise InputError("add must be 0 or more.")
    if not set(locked) <= set(range(problem.n)):
        raise InputError(f"locked must list samples from 0 to {problem.n - 1}.")
    if problem.n + add > MAX_SAMPLES:
        raise InputError(
            f"The optimiser takes at most {MAX_SAMPLES} samples, and this design has {problem.n + add}."
        )
    if problem.n * problem.k * len(problem.offsets) > 500_000:
        raise InputError("The optimiser takes at most 500,000 pairs of a sample and a target or block node.")
    if criterion == "eigenvalue_ratio":
        if add:
            raise InputError("eigenvalue_ratio moves the targets, so it cannot add samples.")

        def ratio(targets: Array) -> float:
            return -Shrinkage(problem.aimed_at(targets), model).eigenvalue_ratio

        start = region.nearest(problem.targets)
        for targets, value, done in _by_trial(ratio, start, np.arange(problem.k), region, seed, 600):
            yield Design(problem.samples, targets, -value, done)
        return
    free = np.arange(problem.n, problem.n + add) if add else np.setdiff1d(np.arange(problem.n), locked)
    if not len(free):
        raise InputError("Every sample is locked: unlock one, or add samples.")
    if model.nugget == 0 and len(
        np.unique(fixed := np.delete(problem.samples, free[free < problem.n], 0), axis=0)
    ) < len(fixed):
        raise InputError(
            "Two fixed samples share a site and there is no nugget: remove one, or add a nugget."
        )
    problem = problem.rebuilt(resized(problem.samples, problem.n + add, region.lattice(400 + add)))
    # Samples on a line fit fewer trend terms, so they can have contrasts that vanish once they spread out.
    if CRITERIA[criterion].needs_information and problem.n < (needed := problem.X.shape[1] + 2):
        raise InputError(
            f"Estimating θ with this trend needs at least {needed} samples, and the design has {problem.n}: "
            "add samples, or choose the criterion m1."
        )
    if criterion != "m2":
        yield from _by_gradient(criterion, problem, model, estimator, free, region, seed)
        return

    def cleared(samples: Array) -> Array:
        samples = samples.copy()
        samples[free] = _clear_of_targets(samples[free], problem.targets, region)
        return samples

    def m2(samples: Array) -> float:
        return float(criterion_value("m2", problem.rebuilt(cleared(samples)), model, estimator, seed).value)

    starts = [
        list(_by_gradient(name, problem, model, estimator, free, region, seed))[-1].samples
        for name in ("m1", "m_star")
    ]
    for samples, value, done in _by_trial(m2, min(starts, key=m2), free, region, seed, M2_TRIALS):
        yield Design(cleared(samples), problem.targets, value, done)


def optimise(
    problem: Problem,
    model: Model,
    criterion: str,
    region: Region,
    estimator: Estimator | None = None,
    *,
    locked: Sequence[int] = (),
    add: int = 0,
    seed: int = 0,
    progress: Progress = silent,
) -> Design:
    """The best design that the search finds. `locked` lists the samples that stay, counted from 0."""
    for design in search(problem, model, criterion, region, estimator, locked=locked, add=add, seed=seed):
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


def wrong_guesses(model: Model) -> dict[str, Model]:
    """Models that might be true when `model` is assumed, each with the same total sill."""
    more = max(min(2 * model.nugget, (model.nugget + model.sill) / 2), 0.1 * model.sill)
    return {
        "range_halved": replace(model, range=model.range / 2),
        "range_doubled": replace(model, range=model.range * 2),
        "nugget_halved": replace(model, nugget=model.nugget / 2, partial_sill=model.sill - model.nugget / 2),
        "nugget_raised": replace(model, nugget=more, partial_sill=max(model.sill - more, 0)),
    }
