"""Conditional draws from near neighbours: the kriged data plus the kriging error of an unconditional field."""

from itertools import groupby

import numpy as np

from kernels.base import Array, InputError, Progress, part_of, silent
from kernels.model import Model
from kernels.nearby.fields import Field, weight_matrix
from kernels.nearby.kriging import Targets, neighbourhoods
from kernels.nearby.likelihood import Likelihood
from kernels.nearby.prediction import Data

DRAWN_AT_ONCE = 10_000_000  # values of the unconditional fields


class _Kriging:
    """The prediction under one model as a linear map, so that it serves any number of fields."""

    def __init__(self, likelihood: Likelihood, model: Model, targets: Targets) -> None:
        sites, self.model = likelihood.sites, model
        found = [
            (systems.kriged(model)[0], near)
            for _, near, systems in neighbourhoods(sites, model, targets, likelihood.neighbours)
        ]
        weights, near = map(np.concatenate, zip(*found, strict=True))
        self.weights = weight_matrix(weights, near, len(sites.points))
        whitened = likelihood.whitened([model])[0]
        basis, root = whitened.rows[:, :-1], whitened.trend_root
        self.u = targets.rows - self.weights @ sites.columns[:, :-1]
        self.prediction = targets.rows @ sites.least_squares + self.weights @ sites.columns[:, -1]
        self.prediction += self.u @ whitened.beta
        # β̂ = cov(β̂) X′K⁻¹y, which has one part from the sites' means and one from the replicates.
        self.of_means = likelihood.transposed(model, basis[: len(sites.points)]) @ root @ root.T
        self.of_replicates = basis[len(sites.points) :] @ root @ root.T

    def of(self, means: Array, random: np.random.Generator) -> Array:
        """For each row of the sites' `means`. The replicates' differences are drawn here."""
        differences = random.standard_normal((len(means), len(self.of_replicates)))
        beta = means @ self.of_means + differences @ self.of_replicates
        return (self.weights @ means.T).T + beta @ self.u.T


def draws(
    data: Data, points: Array, covariates: Array, count: int, posterior: bool, seed: int, progress: Progress = silent
) -> Array:
    """(count, points). With `posterior`, each draw takes one of its nodes and a scale of its own."""
    if data.problem.block is not None:
        raise InputError("Draws are made at points: leave out the block, and average over its points.")
    sites, random = data.sites, np.random.default_rng([seed, 7])
    targets, n = Targets.of(sites, data.problem, points, covariates), len(sites.points)
    models, chances, scale = [data.model], [1.0], np.ones(count)
    if posterior:
        nodes = data.posterior(part_of(progress, 0, 0.1))
        models, chances = [node.model for node in nodes], [node.weight for node in nodes]
        if np.isfinite(data.degrees):
            scale = np.sqrt(data.degrees / random.chisquare(data.degrees, count))
    which, found = random.choice(len(models), count, p=np.divide(chances, sum(chances))), np.empty((count, len(points)))
    likelihood, step = Likelihood(sites, data.model, data.neighbours), max(1, DRAWN_AT_ONCE // (n + len(points)))
    place, done = np.unique(points, axis=0, return_inverse=True)[1].ravel(), 0  # given twice, a target is one

    def alive(_: float = 0) -> None:
        progress(0.1 + 0.9 * done / count)

    for _, group in groupby(np.unique(which), lambda j: models[j].range):
        same_range = list(group)
        field = Field(models[same_range[0]], np.vstack([sites.points, points]), alive)
        for j in same_range:
            model, kriging, own = models[j], _Kriging(likelihood, models[j], targets), np.flatnonzero(which == j)
            for rows in np.split(own, range(step, len(own), step)):
                alive()
                signal = np.sqrt(model.partial_sill) * field.draw(len(rows), random)
                noise = np.sqrt(model.nugget) * random.standard_normal((len(rows), n + place.max() + 1))
                truth = signal[:, n:] + data.problem.target_nugget * noise[:, n + place]
                error = truth - kriging.of(signal[:, :n] + noise[:, :n] / np.sqrt(sites.count), random)
                found[rows], done = kriging.prediction + scale[rows, None] * error, done + len(rows)
    found[:, targets.site >= 0] = sites.means[targets.site[targets.site >= 0]]
    return found
