"""The solver of one eigendecomposition a range, from which every nugget and partial sill follow."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, Progress, silent
from kernels.known.kriging import SINGULAR
from kernels.known.spectra import Node, node_at
from kernels.models.model import Model
from kernels.models.problem import WORKING_SIZE, Problem
from kernels.models.targets import Targets
from kernels.solvers.dense import DenseSolver
from kernels.solvers.protocol import Kriged, Likelihoods, TrendEstimate, as_rows, empty_kriged, paired, runs

KEPT_ELEMENTS = 30_000_000  # of eigenvectors, beyond which the oldest are dropped


class SpectralSolver(DenseSolver):
    """A `Solver` for any family. It works in the contrasts, so generalized covariances need nothing more."""

    name = "spectral"
    error_variances: Array | None = None

    def __init__(self, problem: Problem) -> None:
        self.problem = problem.without_targets()
        self._spectra: dict[tuple, Node] = {}

    def guide(self) -> Self:
        return self

    def spectrum(self, model: Model) -> Node:
        """Return the eigendecomposition at the range of a blended model."""
        if (node := self._spectra.get(key := model.correlation_key)) is None:
            node, most = node_at(self.problem, model), max(1, KEPT_ELEMENTS // self.problem.n**2)
            self._spectra = dict([*self._spectra.items(), (key, node)][-most:])
        return replace(node)  # a copy, so that the n × n derivatives that a caller asks for are not kept

    def _variances(self, models: Sequence[Model]) -> tuple[Node, Array, Array, Array]:
        """The spectrum of models with one correlation, their two variances, and those of the contrasts."""
        node = self.spectrum(models[0])
        nugget, sill = np.array([(model.nugget, model.partial_sill) for model in models], dtype=float).T
        variances = node.variances(nugget, sill)
        rounding = max(0.01 * node.floor, 0 if models[0].intrinsic else SINGULAR)
        if (variances[:, :1] <= rounding * sill[:, None]).any():
            raise self.problem.layout.singular(models[0])
        return node, nugget, sill, variances

    def _residuals(self, y: Array) -> Array:
        """Rows less their least-squares trend. Taking the mean off first keeps more digits."""
        return self.problem.residual(y.T - y.mean(axis=1) * (self.problem.order is not None)).T

    def likelihoods(self, models: Sequence[Model], values: ArrayLike, restricted: bool = True) -> Likelihoods:
        models, residuals = [model.blended for model in models], self._residuals(as_rows(values))
        log_determinant, squares = np.empty(len(models)), np.empty((len(models), len(residuals)))
        for run in runs([model.correlation_key for model in models]):
            node, nugget, sill, variances = self._variances(models[run])
            squares[run] = (1 / variances) @ (residuals @ node.V).T ** 2
            log_determinant[run] = np.log(
                variances if restricted else node.whole.variances(nugget, sill)
            ).sum(1)
        return Likelihoods(log_determinant, squares, self.problem.freedom if restricted else self.problem.n)

    def information(
        self, model: Model, beside: Sequence[Model], values: ArrayLike, restricted: bool = True
    ) -> Array:
        """½ tr(C⁻¹ Δᵢ C⁻¹ Δⱼ), for the covariance C of the contrasts or of the data, and its changes Δ."""
        model = model.blended
        spectrum = self.spectrum(model) if restricted else self.spectrum(model).whole
        precision = 1 / (model.nugget + model.partial_sill * spectrum.d)
        diagonals, matrices = np.empty((len(beside), len(precision))), {}
        for i, other in enumerate(one.blended for one in beside):
            diagonals[i] = (
                other.nugget - model.nugget + (other.partial_sill - model.partial_sill) * spectrum.d
            )
            if other.correlation_key != model.correlation_key:
                change = self._correlations(other) - self._correlations(model)
                matrices[i] = change = other.partial_sill * (spectrum.V.T @ change @ spectrum.V)
                diagonals[i] += change.diagonal()
                np.fill_diagonal(change, 0)
        found = (diagonals * precision**2) @ diagonals.T
        for i, one in matrices.items():
            for j, another in matrices.items():
                found[i, j] += precision @ (one * another) @ precision
        return found / 2

    def _correlations(self, model: Model) -> Array:
        return self.problem.among_samples(model, np.array([model.range]))[0]

    def trend(self, model: Model, values: ArrayLike) -> TrendEstimate:
        """The least-squares coefficients Q′y, less what the contrasts predict of their error."""
        y, Q, model = as_rows(values), self.problem.basis, model.blended
        node, _, _, variances = self._variances([model])
        cross = model.partial_sill * (node.V.T @ node.RQ)
        plain = model.partial_sill * Q.T @ node.RQ + model.nugget * np.eye(Q.shape[1])
        beta = y @ Q - (self._residuals(y) @ node.V / variances) @ cross
        return TrendEstimate(beta, plain - (cross.T / variances) @ cross)

    def precision(self, model: Model) -> tuple[Array, Array]:
        node, _, sill, variances = self._variances([model.blended])
        H = (node.V / variances) @ node.V.T
        return H, self.problem.basis - sill * (H @ node.RQ)

    def krige(
        self,
        models: Sequence[Model],
        values: ArrayLike,
        targets: Targets,
        with_m1: bool = True,
        progress: Progress = silent,
    ) -> Kriged:
        """The least-squares trend u′y, plus the prediction of the contrast y₀ − u′y from the others."""
        models, y, Q = [model.blended for model in models], as_rows(values), self.problem.basis
        found, residuals = empty_kriged(len(models), len(y), len(targets)), self._residuals(y)
        step = max(1, min(max(500, 50_000 // len(Q)), WORKING_SIZE // len(Q)))
        for run in runs([model.correlation_key for model in models]):
            (sets, rows), model = paired(run, len(models), len(y)), models[run.start]
            node, nugget, sill, variances = self._variances(models[run])
            gain, r00 = sill[:, None] / variances, targets.own_correlation(model)
            dual, least_squares = gain * (residuals[sets] @ node.V), y[sets] @ Q
            VRQ, QRQ = node.V.T @ node.RQ, Q.T @ node.RQ
            for some in (slice(start, start + step) for start in range(0, len(targets), step)):
                progress((run.start + (run.stop - run.start) * some.start / len(targets)) / len(models))
                b, r0 = targets.rows[some], targets[some].correlation_with(model, self.problem.layout.centred)
                turned = r0 @ node.V
                g = turned - b @ VRQ.T
                found.prediction[rows, some] = least_squares @ b.T + dual @ g.T
                if with_m1:
                    shared = np.vecdot(r0 @ Q, b)
                    signal = r00 - 2 * shared + np.vecdot(b @ QRQ, b) - gain @ (g * g).T
                    m1 = sill[:, None] * signal + np.outer(nugget, targets.nugget + np.vecdot(b, b))
                    found.m1[run, some] = m1 = np.maximum(m1, 0)
                    # log C = (k₀ − a′Ka) / 2 = k₀ − a′k − m1 / 2, for the weights a.
                    unexplained = sill[:, None] * (r00 - shared - gain @ (g * turned).T)
                    found.log_factor[run, some] = unexplained + nugget[:, None] * targets.nugget - m1 / 2
        return found

    def in_groups(
        self, models: Sequence[Model], values: Array, targets: Targets, size: int
    ) -> Iterator[tuple[Array, Array]]:
        Q, first, groups = self.problem.basis, targets.points[:size], len(targets) // size
        residual, b = self._residuals(as_rows(values))[0], targets.rows.reshape(groups, size, -1)
        trend, of_nugget = b @ (values @ Q), b @ b.mT
        for run in runs([model.correlation_key for model in models]):
            model, (node, nuggets, sills, variances) = models[run.start], self._variances(models[run])
            r0 = targets.correlation_with(model, self.problem.layout.centred)
            g = (r0 @ node.V - targets.rows @ (node.RQ.T @ node.V)).reshape(groups, size, -1)
            shared = (r0 @ Q).reshape(b.shape) @ b.mT
            signal = model.correlation_between(first, first) - shared - shared.mT + b @ (Q.T @ node.RQ) @ b.mT
            w = residual @ node.V
            for nugget, sill, gain in zip(nuggets, sills, sills[:, None] / variances, strict=True):
                yield trend + g @ (gain * w), sill * (signal - (g * gain) @ g.mT) + nugget * of_nugget
