"""The solver of one Cholesky factor a model."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from kernels.base import Array, Progress, lazy, part_of, silent
from kernels.models.model import Model
from kernels.models.problem import Problem
from kernels.models.targets import Targets
from kernels.nearby.systems import Factor
from kernels.solvers.dense import DenseSolver
from kernels.solvers.protocol import Kriged, Solver, as_rows, empty_kriged, paired, runs
from kernels.solvers.sites import Columns, Sites
from kernels.solvers.spectral import SpectralSolver
from kernels.solvers.vecchia import VecchiaSolver
from kernels.solvers.whitened import AroundTrend, SequentialSolver, Whitened

FEW_SITES = 600  # up to this many, exact derivatives and exact climbs are quick
FEW_NEIGHBOURS = 12  # enough to tell how a prediction changes with θ
QUICK_M1 = 5e9  # sites² × targets, up to which the exact m1 costs no more than the neighbours'
PROBES = 300  # targets at which the neighbours' m1 is held against the exact one
PROBE_TOLERANCE = 0.03


class CholeskySolver(SequentialSolver, DenseSolver):
    """A `Solver` of all the samples, for families with a sill. It keeps the last model's factor.

    With `quick`, the m1 of a large map comes from neighbours, if a spot check bears that out. `shape` says
    which samples are near each other.
    """

    name = "cholesky"

    def __init__(
        self,
        problem: Problem,
        error_variances: ArrayLike | None = None,
        *,
        quick: bool = False,
        shape: Model | None = None,
    ) -> None:
        problem.require_dense()
        super().__init__(Sites(problem, error_variances))
        self.quick, self._shape = quick, shape
        self._last: Factor | None = None

    @lazy
    def approximation(self) -> VecchiaSolver:
        return VecchiaSolver(self.sites, shape=self._shape)

    def guide(self) -> Solver:
        return VecchiaSolver(self.sites, FEW_NEIGHBOURS, shape=self._shape)

    def _factor(self, model: Model) -> Factor:
        model.require_sill(
            "A known error of measurement" if self.error_variances is not None else "This solver"
        )
        if (factor := self._last) is None or factor.model != model:
            self._last = factor = None  # frees the memory first
            self._last = factor = Factor(
                model, self.sites.points, self.sites.noise(model), self.problem.layout
            )
        return factor

    def _whitened(self, factor: Factor, columns: Columns) -> Whitened:
        rows, log_variance = factor.solved(columns.means), np.log(factor.variances * self.sites.count)
        return Whitened.of(self.sites, columns, factor.model, rows, log_variance, np.ones(len(rows)))

    def whitened(
        self, models: Sequence[Model], columns: Columns, progress: Progress = silent
    ) -> list[Whitened]:
        found: list[Whitened] = []
        for model in models:
            progress(len(found) / len(models))
            found.append(self._whitened(self._factor(model), columns))
        return found

    def information(
        self, model: Model, beside: Sequence[Model], values: ArrayLike, restricted: bool = True
    ) -> Array:
        few = self.problem.n <= FEW_SITES and self.error_variances is None
        solver: Solver = SpectralSolver(self.problem) if few else self.approximation
        return solver.information(model, beside, values, restricted)

    def precision(self, model: Model) -> tuple[Array, Array]:
        """From K⁻¹, whose sites' part is that of their means, and whose replicates' part is the nugget's."""
        sites, Q, factor = self.sites, self.problem.basis, self._factor(model.blended)
        H = np.tril(lapack.dpotri(factor.lower, lower=True)[0])
        H += np.tril(H, -1).T
        if sites.replicates:
            if model.nugget == 0:
                raise self.problem.layout.singular(model)
            H /= np.outer(sites.count, sites.count)
            H[np.diag_indices(len(H))] -= 1 / (model.nugget * sites.count)
        H = H[np.ix_(sites.site, sites.site)]
        if sites.replicates:
            H[np.diag_indices(len(H))] += 1 / model.nugget
        solved = H @ Q
        G = np.linalg.solve(Q.T @ solved, solved.T).T
        H -= G @ solved.T
        return H, G

    def krige(
        self,
        models: Sequence[Model],
        values: ArrayLike,
        targets: Targets,
        with_m1: bool = True,
        progress: Progress = silent,
    ) -> Kriged:
        models, y = [model.blended for model in models], as_rows(values)
        found = empty_kriged(len(models), len(y), len(targets))
        for run in runs(models):
            sets, rows = paired(run, len(models), len(y))
            stage = part_of(progress, run.start / len(models), run.stop / len(models))
            kriged = self._kriged(models[run.start], y[sets], targets, with_m1, stage)
            found.prediction[rows], found.m1[run], found.log_factor[run] = kriged
        return found

    def in_groups(
        self, models: Sequence[Model], values: Array, targets: Targets, size: int
    ) -> Iterator[tuple[Array, Array]]:
        columns = self.sites.columns(values)
        for model in models:
            factor = self._factor(model)
            around = AroundTrend.of(model, columns, self._whitened(factor, columns))
            yield around.in_groups(factor, columns.means, targets, size)

    def _kriged(
        self, model: Model, y: Array, targets: Targets, with_m1: bool, progress: Progress
    ) -> tuple[Array, Array, Array]:
        factor, columns = self._factor(model), self.sites.columns(y)
        around = AroundTrend.of(model, columns, self._whitened(factor, columns))

        def exactly(
            some: Targets, with_variance: bool, report: Progress = silent
        ) -> tuple[Array, Array, Array]:
            return around.kriged(some, *factor.kriged(columns.means, some, with_variance, report))

        large = len(self.sites) ** 2 * len(targets) > QUICK_M1 and len(targets) > 3 * PROBES
        if self.quick and with_m1 and large:
            m1 = self.approximation.krige([model], y[0], targets, progress=part_of(progress, 0, 0.3)).m1[0]
            probes, progress = (
                np.random.default_rng(0).permutation(len(m1))[:PROBES],
                part_of(progress, 0.3, 1),
            )
            exact = exactly(targets[probes], True)[1]
            if (np.abs(m1[probes] - exact) <= PROBE_TOLERANCE * exact + 1e-12 * model.sill).all():
                prediction, partial, log_factor = exactly(targets, False, progress)
                return prediction, m1, log_factor + (m1 - partial) / 2
        return exactly(targets, with_m1, progress)
