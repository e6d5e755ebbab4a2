"""What the two solvers that use every sample share."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array
from kernels.models.model import Model
from kernels.models.problem import Problem
from kernels.models.targets import Targets
from kernels.solvers.protocol import Folds, LeftOut, as_rows

UNDETERMINED = 1 - 1e-9  # the leverage at which the hidden samples alone decide a direction of the trend


class DenseSolver(ABC):
    problem: Problem
    exact = True
    neighbours: int | None = None
    notes: tuple[str, ...] = ()

    @abstractmethod
    def precision(self, model: Model) -> tuple[Array, Array]:
        """Return H = L(L′KL)⁻¹L′ for any basis L of the contrasts, and the weights G of β̂ = G′y."""

    def narrowed(self, model: Model, targets: Targets) -> tuple[Self, Array]:
        return self, np.arange(self.problem.n)

    def require_all(self, what: str, instead: str) -> None:
        """Do nothing, since every pair of samples is there."""
        return

    def leave_out(self, model: Model, values: ArrayLike, folds: Folds | None = None) -> LeftOut:
        """In closed form (Dubrule 1983): the hidden samples S have the errors (H_SS)⁻¹(Hy)_S.

        Their covariance is (H_SS)⁻¹. log C is cov(value, its error) less half the variance, and HK = I − GQ′.
        """
        (H, G), Q = self.precision(model), self.problem.basis
        solved = H @ self.problem.residual(as_rows(values).T)
        if folds is None:
            variance = 1 / np.where(np.vecdot(Q, Q) < UNDETERMINED, H.diagonal(), np.nan)
            return LeftOut(solved.T * variance, variance, (0.5 - np.vecdot(G, Q)) * variance)
        error, (variance, log_factor) = np.full(solved.T.shape, np.nan), np.full((2, len(H)), np.nan)
        for tested, given in folds:
            hidden = np.union1d(tested, given)
            own = np.searchsorted(hidden, tested)
            directions, leverage, _ = np.linalg.svd(Q[hidden], full_matrices=False)
            lost = directions[:, leverage**2 > UNDETERMINED]  # H_SS is singular along these
            own = own[np.abs(lost[own]).max(axis=1, initial=0) < 1e-6]
            if len(own):
                block = H[np.ix_(hidden, hidden)]
                block += block.diagonal().max() * lost @ lost.T
                inverse, rows = np.linalg.solve(block, np.arange(len(hidden))[:, None] == own), hidden[own]
                error[:, rows], variance[rows] = solved[hidden].T @ inverse, inverse[own, np.arange(len(own))]
                log_factor[rows] = variance[rows] / 2 - np.vecdot(inverse.T @ G[hidden], Q[rows])
        return LeftOut(error, variance, log_factor)
