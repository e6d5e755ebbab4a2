"""What the two solvers that take each site given earlier ones share: the data as independent rows.

They krige around a trend that all the samples estimate. With simple kriging's weights w and variance s, and
u = x₀ − X′w, the prediction is w′y + u′β̂, and m1 = s + u′ cov(β̂) u.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, InputError, Progress, lazy, silent
from kernels.models.model import Model
from kernels.models.problem import Problem
from kernels.models.targets import Targets
from kernels.nearby.systems import Factor
from kernels.solvers.protocol import Likelihoods, TrendEstimate
from kernels.solvers.sites import Columns, Sites


@dataclass(frozen=True)
class Whitened:
    """The trend's basis and the data sets as independent rows, with the trend's estimate that follows.

    Row i stands for `weights[i]` conditionals, each with the variance exp(`log_variance[i]`). The first
    `rank` columns are the trend's.
    """

    rows: Array
    log_variance: Array
    weights: Array
    rank: int

    @classmethod
    def of(
        cls, sites: Sites, columns: Columns, model: Model, rows: Array, log_variance: Array, weights: Array
    ) -> "Whitened":
        """The sites' whitened means, and below them the replicates' differences from those means."""
        if not sites.replicates:
            return cls(rows, log_variance, weights, sites.rank)
        if model.nugget == 0:
            raise InputError("Samples share a site but differ, which needs a nugget: set one above 0.")
        each = np.ones(len(columns.within))
        return cls(
            np.vstack([rows, columns.within / np.sqrt(model.nugget)]),
            np.r_[log_variance, np.log(model.nugget) * each],
            np.r_[weights, sites.replicates / len(each) * each],
            sites.rank,
        )

    @lazy
    def _basis(self) -> tuple[Array, Array]:
        return np.linalg.qr(self.rows[:, : self.rank])

    @lazy
    def trend_root(self) -> Array:
        """S with SS′ = the covariance of `beta`."""
        return np.linalg.inv(self._basis[1])

    @lazy
    def beta(self) -> Array:
        """What generalized least squares adds to ordinary least squares, a column a data set."""
        return self.trend_root @ (self._basis[0].T @ self.rows[:, self.rank :])

    @lazy
    def residuals(self) -> Array:
        return self.rows[:, self.rank :] - self.rows[:, : self.rank] @ self.beta

    @lazy
    def squares(self) -> Array:
        return np.einsum("ic,ic->c", self.residuals, self.residuals)

    @lazy
    def _contrast_weights(self) -> Array:
        """What is left of each row's information on a variance once the trend is estimated."""
        return np.maximum(self.weights - (self._basis[0] ** 2).sum(axis=1), 0) ** 2 / self.weights

    def scaled(self, scale: float) -> "Whitened":
        """For the covariance multiplied by `scale`."""
        return Whitened(
            self.rows / np.sqrt(scale), self.log_variance + np.log(scale), self.weights, self.rank
        )

    def count(self, restricted: bool) -> float:
        return float(self.weights.sum()) - restricted * self.rank

    def log_determinant(self, restricted: bool) -> float:
        of_trend = 2 * np.log(np.abs(self._basis[1].diagonal())).sum() if restricted else 0
        return float(self.weights @ self.log_variance + of_trend)

    def deviance(self, restricted: bool, scale: float = 1.0) -> float:
        """−2 log-likelihood of the first data set, with the covariance multiplied by `scale`."""
        constant = self.count(restricted) * np.log(2 * np.pi * scale)
        return float(constant + self.log_determinant(restricted) + self.squares[0] / scale)

    def towards(self, other: "Whitened", restricted: bool, scales: tuple[float, float] = (1, 1)) -> Array:
        """Return a vector as long as the way to a near model, in standard errors.

        Conditionals N(μ, v) have the information Σ dμ² / v + ½ Σ (d log v)². `scales` multiply the two
        covariances.
        """
        change = other.log_variance - self.log_variance + np.log(scales[1] / scales[0])
        stretch = np.exp(change / 4)
        ours, theirs = self.residuals[:, 0] / np.sqrt(scales[0]), other.residuals[:, 0] / np.sqrt(scales[1])
        weights = self._contrast_weights if restricted else self.weights
        return np.r_[theirs * stretch - ours / stretch, change * np.sqrt(weights / 2)]

    def trend(self, columns: Columns) -> TrendEstimate:
        return TrendEstimate(columns.least_squares + self.beta.T, self.trend_root @ self.trend_root.T)


@dataclass(frozen=True)
class AroundTrend:
    """A model, and its estimate of the trend for the data sets that go with it."""

    model: Model
    least_squares: Array
    added: Array
    root: Array

    @classmethod
    def of(cls, model: Model, columns: Columns, whitened: Whitened) -> "AroundTrend":
        return cls(model, columns.least_squares, whitened.beta.T, whitened.trend_root)

    def kriged(self, targets: Targets, weighted: Array, variance: Array) -> tuple[Array, Array, Array]:
        """Return the predictions, m1 and log C, from w′ times the sites' columns and the signal's s."""
        rank = len(self.root)
        u = targets.rows - weighted[:, :rank]
        prediction = self.least_squares @ targets.rows.T + weighted[:, rank:].T + self.added @ u.T
        share = u @ self.root
        m1 = variance + self.model.nugget * targets.nugget + np.vecdot(share, share)
        return prediction, m1, m1 / 2 - np.vecdot(share, targets.rows @ self.root)

    def in_groups(self, factor: Factor, columns: Array, targets: Targets, size: int) -> tuple[Array, Array]:
        """Return what `Solver.in_groups` yields, from the factor of some sites and their columns."""
        model, first, groups = self.model, targets.points[:size], len(targets) // size
        white = factor.solved(model.partial_sill * targets.correlation_with(model, factor.sites).T).T
        weighted = white @ factor.solved(columns)
        prediction = self.kriged(targets, weighted, np.zeros(len(targets)))[0].reshape(groups, size)
        share = ((targets.rows - weighted[:, : len(self.root)]) @ self.root).reshape(groups, size, -1)
        white, own = white.reshape(groups, size, -1), model.correlation_between(first, first)
        return prediction, model.partial_sill * own - white @ white.mT + share @ share.mT


class SequentialSolver(ABC):
    """The part of a `Solver` that follows from whitening. It needs a family with a sill."""

    def __init__(self, sites: Sites) -> None:
        self.sites, self.error_variances = sites, sites.error_variances
        self.problem: Problem = sites.problem

    @abstractmethod
    def whitened(
        self, models: Sequence[Model], columns: Columns, progress: Progress = silent
    ) -> list[Whitened]:
        """Return the columns as independent rows under each blended model."""

    def likelihoods(self, models: Sequence[Model], values: ArrayLike, restricted: bool = True) -> Likelihoods:
        found = self.whitened([model.blended for model in models], self.sites.columns(values))
        determinants = np.array([one.log_determinant(restricted) for one in found])
        return Likelihoods(determinants, np.array([one.squares for one in found]), found[0].count(restricted))

    def information(
        self, model: Model, beside: Sequence[Model], values: ArrayLike, restricted: bool = True
    ) -> Array:
        centre, *others = self.whitened([one.blended for one in (model, *beside)], self.sites.columns(values))
        tangents = np.array([centre.towards(other, restricted) for other in others])
        return tangents @ tangents.T

    def trend(self, model: Model, values: ArrayLike) -> TrendEstimate:
        columns = self.sites.columns(values)
        return self.whitened([model.blended], columns)[0].trend(columns)
