"""Simulated data sets, and what is known about the targets given each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, InputError
from kernels.known.kriging import System, krige
from kernels.models.model import Estimator, Model
from kernels.models.problem import Problem

BLOCK = 250  # replicates that share a random stream


def require_t_variance(t_degrees: float | None) -> None:
    if t_degrees is not None and not t_degrees > 2:
        raise InputError("t_degrees must be above 2, or the errors have no variance.")


def _block(seed: int, block: int, n: int) -> Array:
    return np.random.Generator(np.random.SFC64([seed, block])).standard_normal((n, BLOCK))


@lru_cache(maxsize=4)
def _first_block(seed: int, n: int) -> Array:
    """Every frame of a moving picture takes these same numbers."""
    table = _block(seed, 0, n)
    table.flags.writeable = False
    return table


def normals(seed: int, start: int, stop: int, n: int, t_degrees: float | None = None) -> tuple[Array, Array]:
    """Rows start:stop of the seed's table of standard normals, and each row's variance under t errors.

    An entry depends on its row and column alone, so more replicates or samples only extend the table.
    `start` is a multiple of BLOCK.
    """
    if seed < 0:
        raise InputError("seed must be 0 or more.")
    blocks = range(start // BLOCK, -(-stop // BLOCK))
    table = np.empty((n, len(blocks), BLOCK))
    for i, block in enumerate(blocks):
        table[:, i] = _block(seed, block, n) if stop > BLOCK else _first_block(seed, n)
    mixing = np.ones(stop - start)
    if t_degrees is not None:
        draws = [np.random.default_rng([seed, block, 1]).chisquare(t_degrees, BLOCK) for block in blocks]
        mixing = (t_degrees - 2) / np.concatenate(draws)[: stop - start]
    return table.reshape(n, -1).T[: stop - start], mixing


@dataclass(frozen=True)
class SimulatedRows:
    """Rows of residuals y. Given its row, a target less its least-squares trend is N(centre, mixing × m1).

    Every estimate is proportional to the squared length of the whitened contrasts, and that length is
    independent of their direction. So dividing by `size`, which has mean 1, keeps a mean and removes most of
    its noise. `trend` holds the random numbers that y does not use, one for each direction of the trend.
    """

    y: Array
    centre: Array
    mixing: Array
    size: Array
    trend: Array


def analysed(problem: Problem, model: Model, estimator: Estimator) -> Problem:
    """The problem as the analyst sets it up, who may fit another trend than the true one."""
    seen = problem.under(model)
    if estimator.trend is not None:
        seen = seen.remembered(estimator.trend, partial(seen.rebuilt, seen.samples, estimator.trend))
    if model.order and (seen.order or 0) < model.order and seen.order is not None:
        raise InputError(
            f"A {model.family} field has no finite error under a constant trend: fit a linear one."
        )
    seen.under(estimator.assumed(model))
    return seen


class Truth:
    """The true model, seen through the contrasts of the trend that is fitted.

    A target's residual from its conditional mean is independent of those contrasts, whatever is fitted to
    them. That holds for a wrong family, for a left-out trend, and, given the mixing variance, for t errors.
    """

    def __init__(
        self, problem: Problem, model: Model, estimator: Estimator, beta: ArrayLike | None = None
    ) -> None:
        self.problem = fitted = analysed(problem, model, estimator)
        self.model = model
        system = System(fitted, model)
        self.conditioning = system.conditioning
        weights, self.conditional_variance = system.predictor(fitted)
        self.m1 = self.conditional_variance if estimator.trend is None else krige(problem, model).m1
        self.estimable = fitted.estimable & problem.estimable
        if not self.estimable.any():
            raise InputError((problem if fitted.estimable.any() else fitted).why_not_estimable())
        factor = system.factor
        self._to_data = fitted.residual(factor).T
        self._to_centre_and_trend = np.vstack([weights.T, fitted.basis.T / np.sqrt(system.filler)]) @ factor
        self._left_out: tuple[Array, Array] | None = None
        if estimator.trend is not None and (problem.order is None or problem.order > (fitted.order or 0)):
            seen = problem.under(model)
            coefficients = seen.coefficients(beta)
            mean = seen.X @ coefficients
            self._left_out = fitted.residual(mean), seen.X0 @ coefficients - mean @ fitted.ols

    def draw(self, noise: Array, mixing: Array) -> SimulatedRows:
        return drawn_together([self], noise, mixing)


def drawn_together(truths: Sequence[Truth], noise: Array, mixing: Array) -> SimulatedRows:
    """Return the rows of each truth in turn, all from the same random numbers. The truths share a problem."""
    problem, (count, n) = truths[0].problem, noise.shape
    if (mixing != 1).any():
        noise = noise * np.sqrt(mixing)[:, None]
    y, rest = (
        np.empty((len(truths), count, n)),
        np.empty((problem.k + n - problem.freedom, len(truths), count)),
    )
    for i, truth in enumerate(truths):
        np.matmul(noise, truth._to_data, out=y[i])
        np.matmul(truth._to_centre_and_trend, noise.T, out=rest[:, i])
    centre, trend = rest[: problem.k], rest[problem.k :]
    size = (np.einsum("ij,ij->i", noise, noise) - (trend * trend).sum(axis=0)) / problem.freedom
    for i, truth in enumerate(truths):
        if truth._left_out is not None:
            y[i] += truth._left_out[0]
            centre[:, i] += truth._left_out[1][:, None]
            size[i] = 1
    columns = rest.reshape(len(rest), -1).T
    return SimulatedRows(
        y.reshape(-1, n),
        columns[:, : problem.k],
        np.tile(mixing, len(truths)),
        size.ravel(),
        columns[:, problem.k :],
    )
