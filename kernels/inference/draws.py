"""Conditional draws: fields that pass through the data, joint over all the targets.

Each is the kriged data plus the kriging error of an unconditional field. That error is a contrast, so the
draws allow for the trend being estimated, and they exist for generalized covariances too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from kernels.base import Array, InputError, Progress, part_of, silent
from kernels.inference.blocks import BlockPoints
from kernels.inference.fitted import Fitted
from kernels.inference.fitting import Fit
from kernels.inference.observed import Observed
from kernels.inference.parameter_posterior import ParameterPosterior
from kernels.known.unconditional import EXACT_POINTS, unit_fields
from kernels.models.model import Estimator, Model
from kernels.models.problem import Problem, as_points
from kernels.models.samples import first_equal
from kernels.models.targets import Targets
from kernels.solvers.choice import Neighbours, choose_solver
from kernels.solvers.protocol import Solver, as_rows, runs

RANGES = 5  # each costs a factor of the whole covariance
GRID_SAMPLES = 1000  # up to this many, draws with every sample take θ from the full grid
DRAWN_AT_ONCE = 25_000_000  # values of the unconditional fields
CACHED_VALUES = 50_000  # at once, which then stay in the processor's cache
OWN_LAWS = 10_000  # models × points in a block, up to which a block's own law is quicker than whole fields


def conditioned(
    solver: Solver,
    models: Sequence[Model],
    values: ArrayLike,
    targets: Targets,
    random: np.random.Generator,
    scales: Array | None = None,
    progress: Progress = silent,
) -> Array:
    """Return one draw at the points for each of the models, with its covariance times `scales`.

    `values` are one data set, or one for each draw. Equal models should follow one another, and so should
    equal ranges. A target on a sample is a further measurement there.
    """
    models, whole = [model.blended for model in models], solver.problem
    solver, rows = solver.narrowed(models[0], targets)
    targets, y = solver.problem.targets_of(whole, targets), as_rows(values)[:, rows]
    n, places = len(rows), np.vstack([solver.problem.layout.centred, targets.points])
    place = n + first_equal(targets.points)  # a target given twice is one target
    roots = np.sqrt([(model.nugget, model.partial_sill) for model in models])
    roots *= 1 if scales is None else np.sqrt(scales)[:, None]
    found, step = np.empty((len(models), len(targets))), max(1, DRAWN_AT_ONCE // len(places))
    for run in runs([model.correlation_key for model in models]):
        for some in (slice(start, min(start + step, run.stop)) for start in range(run.start, run.stop, step)):
            stage = part_of(progress, some.start / len(models), some.stop / len(models))
            stage(0)
            field = unit_fields(models[run.start], places, some.stop - some.start, random, first=n)
            field *= roots[some, 1:]
            noise = (
                random.standard_normal((len(field), len(places) if targets.nugget else n)) * roots[some, :1]
            )
            gap = (y if len(y) == 1 else y[some]) - field[:, :n] - noise[:, :n]
            if solver.error_variances is not None:
                gap -= random.standard_normal(gap.shape) * np.sqrt(solver.error_variances)
            found[some] = field[:, n:] + targets.nugget * noise[:, place] if targets.nugget else field[:, n:]
            found[some] += solver.krige(models[some], gap, targets, False, stage).prediction
    return found


def _led_by_the_mean(covariances: Array, weights: Array) -> Array:
    """Return roots (k, q, 1 + q) of the covariances. Only the first column moves the weighted mean."""
    try:
        roots = np.linalg.cholesky(covariances)
    except np.linalg.LinAlgError:  # the points of a very smooth field determine each other
        variances, axes = np.linalg.eigh(covariances)
        roots = axes * np.sqrt(np.maximum(variances, 0))[:, None]
    along = weights[None] @ roots
    along /= np.maximum(np.linalg.norm(along, axis=2, keepdims=True), 1e-150)
    lead = roots @ along.mT
    return np.concatenate([lead, roots - lead * along], axis=2)


@dataclass(frozen=True)
class FieldSampler:
    """A θ for each draw: model number `which` of the posterior, with its covariance times `scale`."""

    solver: Solver
    data: Observed
    posterior: ParameterPosterior
    which: Array
    scale: Array
    random: np.random.Generator

    @property
    def nugget(self) -> Array:
        """Each draw's."""
        return self.scale * np.array([model.nugget for model in self.posterior.models])[self.which]

    def at(
        self, points: ArrayLike, covariates: ArrayLike | None = None, progress: Progress = silent
    ) -> Array:
        """Return (draws, points). They carry the nugget unless the problem predicts the signal."""
        points, order = as_points("targets", points), np.argsort(self.which, kind="stable")
        models = [self.posterior.models[j] for j in self.which[order]]
        targets, found = self.data.problem.targets_at(points, covariates), np.empty((len(order), len(points)))
        found[order] = conditioned(
            self.solver, models, self.data.values, targets, self.random, self.scale[order], progress
        )
        known, values = self.data.settled(points, covariates)
        found[:, known] = values
        return found

    def over(self, blocks: BlockPoints, back: Callable[[Array, Array], Array]) -> Array:
        """Return (draws, blocks) of the mean of `back(signal, numbers of the draws)` over each block.

        The draws are joint within a block, but not between blocks. So they can come from
        each block's own small normal law, with evenly spaced quantiles for the signal's mean.
        """
        used, count, size = np.unique(self.which), len(self.which), len(blocks.weights)
        if self.solver.neighbours or len(used) * size > OWN_LAWS:
            return blocks.mean(back(self.at(blocks.points, blocks.covariates), np.arange(count)))
        normals = self.random.standard_normal((count, 1 + size))
        normals[:, 0] = ndtri((self.random.permutation(count) + 0.5) / count)
        normals *= np.sqrt(self.scale)[:, None]
        models = [self.posterior.models[j].blended for j in used]
        targets = self.data.problem.targets_at(blocks.points, blocks.covariates)
        found = np.empty((count, len(targets) // size))
        laws = self.solver.in_groups(models, self.data.values, targets, size)
        for j, (centres, covariances) in zip(used, laws, strict=True):
            roots = _led_by_the_mean(covariances, blocks.weights).reshape(len(targets), -1)
            own = np.flatnonzero(self.which == j)
            for rows in np.array_split(own, 1 + len(own) * len(targets) // CACHED_VALUES):
                found[rows] = blocks.mean(back(normals[rows] @ roots.T + centres.ravel(), rows))
        return found

    def notes(self, points: int) -> tuple[str, ...]:
        return draw_notes(self.solver, points)


def draw_notes(solver: Solver, points: int) -> tuple[str, ...]:
    """Return a note if draws at so many points are approximate."""
    if not solver.exact:
        return ("The draws are approximate: each point is tied to some of the samples around it.",)
    if solver.problem.n + points <= EXACT_POINTS:
        return ()
    return (f"With more than {EXACT_POINTS:,} samples and points in all, the draws are approximate.",)


def draws_for(
    problem: Problem,
    values: ArrayLike,
    fitted: Fit | Model,
    count: int,
    *,
    error: str = "posterior",
    estimator: Estimator | None = None,
    seed: int = 0,
    progress: Progress = silent,
    neighbours: Neighbours = None,
) -> FieldSampler:
    """Return a sampler. Each draw takes its own θ from the posterior, or the model's under "plug_in"."""
    if problem.block is not None:
        raise InputError("Draws are made at points: leave out the block, and average over its points.")
    if error == "plug_in":
        model = fitted.model if isinstance(fitted, Fit) else fitted
        data, posterior = (
            Observed.under(problem, values, model),
            ParameterPosterior([model], np.ones(1), np.inf),
        )
        solver = choose_solver(data.problem, model, neighbours, one_model=True)
        solver.trend(model, data.values)  # refuses a singular model now, with the reason
    else:
        setting = Fitted.of(problem, values, fitted, estimator, neighbours, one_model=False)
        if setting.solver.name == "cholesky" and setting.data.problem.n <= GRID_SAMPLES:
            setting = setting.by_grid()
        setting = setting.trusted(lambda _: progress(0))
        solver, data, posterior = (
            setting.solver,
            setting.data,
            setting.search.posterior(setting.model, progress, RANGES),
        )
    random = np.random.default_rng([seed, 7])
    return FieldSampler(solver, data, posterior, *posterior.sample(count, random), random)
