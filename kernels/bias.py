"""The conditions behind the bias of the plug-in (Zimmerman and Cressie 1992, Theorems 3.1 to 3.4)."""

import numpy as np
from scipy.linalg import eigh, null_space

from kernels.base import Array
from kernels.model import Model
from kernels.moments import Mean, mean_of
from kernels.problem import Problem
from kernels.search import require_contrasts
from kernels.spectra import node_at


def covariance_bias(problem: Problem, model: Model, nugget: Array, sill: Array, ranges: Array) -> Mean:
    """The least and the greatest of E[λ′K(θ̂)λ] / λ′K(θ)λ over contrasts λ of the samples.

    Both are 1 under the condition of Theorem 3.2, and below 1 under that of Theorem 3.3. Half of the
    estimates choose the two contrasts and the other half measure them, so that the choice adds no bias.
    """
    problem = problem.under(model)
    L = null_space(problem.basis.T)
    tried, which = np.unique(ranges, return_inverse=True)

    def R(at: float) -> Array:
        return problem.among_samples(model, np.array([at]))[0]

    half = len(sill) // 2
    weights = np.bincount(which[:half], sill[:half], len(tried)) / half
    fitted = nugget[:half].mean() * np.eye(problem.n) + sum(
        w * R(at) for w, at in zip(weights, tried, strict=True)
    )
    true = model.nugget * np.eye(problem.n) + model.partial_sill * R(model.range)
    extremes = L @ eigh(L.T @ fitted @ L, L.T @ true @ L)[1][:, [0, -1]]
    signal = np.array([(extremes * (R(at) @ extremes)).sum(axis=0) for at in tried])
    draws = nugget[half:, None] * (extremes**2).sum(axis=0) + sill[half:, None] * signal[which[half:]]
    return mean_of(draws)


def correlation_strength(problem: Problem, model: Model) -> float:
    """The mean correlation of a sample with its nearest other site.

    A generalized covariance has none, so there it is the signal's share of the variance of a median contrast.
    """
    if model.intrinsic:
        if problem.freedom < 1:
            require_contrasts(problem)
        signal = model.partial_sill * float(np.median(node_at(problem.without_targets(), model).d))
        return signal / (signal + model.nugget)
    distances = problem.distances(model)
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    return float(model.partial_sill / model.sill * model.correlation(nearest / model.range).mean())
