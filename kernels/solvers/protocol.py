"""What every solver can do, and what it returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, Progress, silent
from kernels.models.model import Model
from kernels.models.problem import Problem
from kernels.models.targets import Targets

Folds = Sequence[tuple[Array, Array]]
"""Pairs of row numbers: the samples that are tested, and all that are hidden meanwhile, the tested too."""


@dataclass(frozen=True)
class Likelihoods:
    """The parts of −2 log-likelihood, for M models and c data sets. REML uses orthonormal contrasts.

    `log_determinant` is (M,), the generalized residual sums of `squares` are (M, c), and `count` is the
    number of samples, or of contrasts.
    """

    log_determinant: Array
    squares: Array
    count: float

    def deviance(self) -> Array:
        """Return −2 log-likelihood, (M, c)."""
        return self.count * np.log(2 * np.pi) + self.log_determinant[:, None] + self.squares

    def profiled(self) -> Array:
        """Return the deviance with each covariance at its best multiple, which is `squares` / `count`."""
        return (
            self.count * (np.log(2 * np.pi * self.squares / self.count) + 1) + self.log_determinant[:, None]
        )


@dataclass(frozen=True)
class TrendEstimate:
    """β̂ by generalized least squares in the orthonormal basis, a row a data set, and its covariance."""

    beta: Array
    covariance: Array


@dataclass(frozen=True)
class Kriged:
    """A column a target. `prediction` has a row a pair of model and data set, and the others a row a model.

    `log_factor` is Cox's log C, for taking a prediction of logarithms back. It needs a family with a sill.
    """

    prediction: Array
    m1: Array
    log_factor: Array


@dataclass(frozen=True)
class LeftOut:
    """Each value less its prediction from the samples not hidden, (c, n); that error's variance; and log C.

    NaN where a sample is not tested, or the others do not determine its trend.
    """

    error: Array
    variance: Array
    log_factor: Array


class Solver(Protocol):
    """The linear algebra of one set of samples and its trend, under any model. It keeps its factorisations.

    `values` are one data set (n,) or several (c, n). Models that follow one another share what work they can:
    put those with the same anisotropy together, and among them those with the same range.

    Attributes
    ----------
    name : {"spectral", "cholesky", "vecchia"}
    problem : Problem
        Its samples and its trend count, and its targets do not.
    error_variances : ndarray (n,) or None
        Each sample's known variance of measurement, which adds to the nugget. Targets are free of it.
    exact : bool
        Whether every sample takes part in every result.
    neighbours : int or None
        The number that each point is tied to, if one was chosen.
    notes : tuple of str
        What a user should know of an approximation.
    """

    name: str
    problem: Problem
    error_variances: Array | None
    exact: bool
    neighbours: int | None
    notes: tuple[str, ...]

    def likelihoods(self, models: Sequence[Model], values: ArrayLike, restricted: bool = True) -> Likelihoods:
        """Return the likelihood of every data set under every model: REML's, or else ML's."""

    def information(
        self, model: Model, beside: Sequence[Model], values: ArrayLike, restricted: bool = True
    ) -> Array:
        """Return Fisher's information at `model`, for the small steps to each of the models `beside` it."""

    def trend(self, model: Model, values: ArrayLike) -> TrendEstimate:
        """Return the trend's coefficients."""

    def krige(
        self,
        models: Sequence[Model],
        values: ArrayLike,
        targets: Targets,
        with_m1: bool = True,
        progress: Progress = silent,
    ) -> Kriged:
        """Krige data set j under model j. A single model, or a single data set, serves all of the other.

        A target on a sample is a further measurement there. Without m1, which costs the most, only the
        prediction holds.
        """

    def in_groups(
        self, models: Sequence[Model], values: Array, targets: Targets, size: int
    ) -> Iterator[tuple[Array, Array]]:
        """Yield each blended model's predictions of the signal, (groups, size), and error covariances.

        The targets are groups of `size` points, one group after another, that differ only by a shift.
        """

    def leave_out(self, model: Model, values: ArrayLike, folds: Folds | None = None) -> LeftOut:
        """Predict the tested samples of each fold from those not hidden, or else each from all the others."""

    def guide(self) -> "Solver":
        """Return a solver that tells cheaply how predictions change with θ, which may be this one."""

    def narrowed(self, model: Model, targets: Targets) -> tuple["Solver", Array]:
        """Return a solver of only the samples that matter to these targets, and their row numbers."""

    def require_all(self, what: str, instead: str) -> None:
        """Refuse `what`, which needs every pair of samples, unless this solver has them."""


def as_rows(values: ArrayLike) -> Array:
    return np.atleast_2d(np.asarray(values, dtype=float))


def runs(keys: Sequence[object]) -> Iterator[slice]:
    """Yield each stretch of equal keys."""
    start = 0
    for _, run in groupby(keys):
        yield slice(start, start := start + len(list(run)))


def paired(run: slice, models: int, data_sets: int) -> tuple[slice, slice]:
    """Return the data sets that go with a run of models, and the rows of their predictions."""
    if models != data_sets and 1 not in (models, data_sets):
        raise ValueError(f"{models} models cannot be paired with {data_sets} data sets.")
    return (run if models == data_sets else slice(data_sets)), (run if models > 1 else slice(data_sets))


def empty_kriged(models: int, data_sets: int, targets: int) -> Kriged:
    return Kriged(np.empty((max(models, data_sets), targets)), *np.zeros((2, models, targets)))
