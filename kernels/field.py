"""Whole fields drawn together with their samples and one target."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from kernels.base import Array
from kernels.model import Model
from kernels.problem import Problem
from kernels.trend import trend_matrix
from kernels.truth import normals


@dataclass(frozen=True)
class Fields:
    """One row a draw: the observations, the truth at the target, and the signal at the extra points."""

    values: Array
    truth: Array
    signal: Array


def draw_fields(
    problem: Problem,
    model: Model,
    target: int,
    points: Array,
    count: int,
    seed: int,
    beta: ArrayLike | None = None,
    t_degrees: float | None = None,
) -> Fields:
    """The first `count` fields of `seed`.

    The symmetric square root of the covariance keeps each field's look as the layout moves, and it needs no
    jitter where a smooth model makes the points redundant. An intrinsic field has its own drift removed.
    """
    n, support = problem.n, problem.targets[target] + problem.offsets
    places = np.concatenate([problem.samples, support, points]) - problem.centre
    stretched = model.stretch(places)
    R = model.correlation(cdist(stretched, stretched) / model.range)
    if model.order is not None:
        drift, _ = np.linalg.qr(trend_matrix(places / problem.scale, model.order))
        R -= drift @ (drift.T @ R)
        R -= (R @ drift) @ drift.T
    d, V = np.linalg.eigh(R)
    noise, mixing = normals(seed, 0, count, len(places) + n + 1, t_degrees)
    noise = noise * np.sqrt(mixing)[:, None]
    signal = (noise[:, n + 1 :] @ V) * np.sqrt(model.partial_sill * np.maximum(d, 0)) @ V.T
    signal += trend_matrix(places / problem.scale, problem.order or 0) @ problem.coefficients(beta)
    values = signal[:, :n] + np.sqrt(model.nugget) * noise[:, :n]
    truth = signal[:, n : n + len(support)] @ problem.offset_weights
    truth += np.sqrt(model.nugget * problem.target_nugget) * noise[:, n]
    if problem.exact[target]:
        truth = values @ problem.ols[:, target]
    return Fields(values, truth, signal[:, n + len(support) :])
