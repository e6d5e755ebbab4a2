"""The two searches of a likelihood, for its peak and for the posterior of θ.

The spectral solver makes every nugget and sill cheap, so it affords a global grid of ranges. The other
solvers pay for each model, so they climb from the best starts of a sketch.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from kernels.base import Array, InputError, Progress, part_of, silent
from kernels.inference.climbing import Summit, find_summit, made_exact
from kernels.inference.likelihood import Best, Profile, best_share
from kernels.inference.narrow_posterior import narrow_posterior
from kernels.inference.observed import Observed
from kernels.inference.parameter_posterior import ParameterPosterior, grid_posterior
from kernels.inference.scoring import FLOOR, SHARE, points_at, slopes_at
from kernels.inference.shapes import best_shape
from kernels.known.spectra import shares
from kernels.known.variogram import lag_bins
from kernels.models.model import Blend, Estimator, Model
from kernels.models.problem import Problem
from kernels.simulation.bounds import range_bounds
from kernels.simulation.quadratic import QUADRATIC
from kernels.simulation.search import weighted_least_squares
from kernels.solvers.cholesky import FEW_SITES, CholeskySolver
from kernels.solvers.protocol import Solver, TrendEstimate
from kernels.solvers.spectral import SpectralSolver
from kernels.solvers.vecchia import VecchiaSolver
from kernels.solvers.whitened import Whitened

MISMATCH = 1.0  # between the neighbours' and the exact whitened residuals, in squares, that can move the peak
CLEAR = 100  # the least fall in deviance, from no correlation, for which the likelihood has one peak
TIE = 1e-3  # improvements in deviance below this count as zero
REGULAR = 1e-7  # where every conditional variance is above this share of the sill, the nugget can be 0
FEW_NODES = 3  # ranges, and shares at each, of a posterior for a solver that pays for every model


@dataclass(frozen=True)
class Optimum:
    """The estimate of θ. `regular` has the least nugget that the solver needs, if `model` has less.

    `at_floor` says that the nugget sits on its bound.
    """

    model: Model
    regular: Model
    at_floor: bool
    log_likelihood: float
    trend: TrendEstimate


class LikelihoodSearch(Protocol):
    """The likelihood of one data set. It keeps what it has found, for a prediction after a fit."""

    data: Observed

    @property
    def solver(self) -> Solver: ...

    def trustworthy(self, progress: Progress = silent) -> bool:
        """Return whether this search can stand for the best that its number of samples allows."""

    def peak(self, progress: Progress = silent) -> Optimum: ...

    def posterior(
        self, model: Model, progress: Progress = silent, most_ranges: int | None = None
    ) -> ParameterPosterior:
        """Return the posterior of the variances and the range, with the shape of `model` taken as known."""


def search_for(solver: Solver, data: Observed, model: Model, estimator: Estimator) -> LikelihoodSearch:
    if isinstance(solver, CholeskySolver | VecchiaSolver):
        return ClimbingSearch(solver, data, model, estimator)
    assert isinstance(solver, SpectralSolver)
    return GridSearch(solver, data, model, estimator)


def with_data_bounds(problem: Problem, model: Model, estimator: Estimator) -> Estimator:
    """Unless it has bounds already, the estimator searches down to half the samples' spacing."""
    if estimator.range_bounds is not None:
        return estimator
    model = replace(model, ratio=1.0) if "anisotropy" in estimator.estimate else model
    low, high = range_bounds(problem, model, estimator)
    return replace(estimator, range_bounds=(min(low, problem.spacing(model) / 2), high))


def _polish_range(loss: Callable[[float], float], logs: Array, peaks: int, tolerance: float) -> float:
    from scipy.optimize import minimize_scalar  # slow to import, and the simulation does not need it

    values = np.array([loss(x) for x in logs])
    padded = np.r_[np.inf, values, np.inf]
    lowest = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]) & (values < values.min() + 3))
    candidates = [logs[values.argmin()]]
    for i in lowest[np.argsort(values[lowest], kind="stable")][:peaks]:
        bounds = logs[max(i - 1, 0)], logs[min(i + 1, len(logs) - 1)]
        if logs[i] in (logs[0], logs[-1]) and loss(logs[i] + (0.02 if i == 0 else -0.02)) >= values[i]:
            continue  # still falling at the bound
        options = {"xatol": tolerance, "maxiter": 25 if peaks > 1 else 8}
        candidates.append(minimize_scalar(loss, bounds=bounds, method="bounded", options=options).x)
    return float(min(candidates, key=loss))


def _least_squares(profile: Profile) -> Callable[[float], Best]:
    bins = lag_bins(profile.problem, profile.model)
    empirical = bins.classical(profile.residual[None])
    size = float(empirical.max()) or 1.0

    def best(log_range: float) -> Best:
        rise = profile.model.rise(bins.lags / np.exp(log_range))

        def objective(nugget: Array, sill: Array) -> tuple[Array, Array]:
            loss, scale = weighted_least_squares(
                empirical / size, bins.counts, nugget[:, None] + np.outer(sill, rise)
            )
            return loss[0], scale[0] * size

        def unscaled(nugget: Array, sill: Array) -> Array:
            curve = np.maximum(nugget[:, None] + np.outer(sill, rise), 1e-100 * size)
            return (empirical / curve - 1) ** 2 @ bins.counts

        if profile.held is not None:
            return profile.held.best(unscaled, size, rise.max())
        log_odds = np.linspace(-8, 14, 89) - np.log(rise.max())
        return best_share(
            objective, *shares(np.r_[-np.inf, log_odds, np.inf if rise.all() else log_odds[-1]])
        )

    return best


def _search(profile: Profile, progress: Progress, also: float | None = None) -> tuple[Model, float]:
    """The best nugget, partial sill and range, and their loss. `also` is a range that may be the best."""
    logs, thorough = profile.log_ranges, profile.problem.n <= 600 and not profile.quick
    losses: dict[float, Best] = {}

    def likelihood(log_range: float) -> Best:
        if log_range not in losses:
            progress(min(0.95, len(losses) / (len(logs) + (25 if thorough else 9))))
            losses[log_range] = profile.best(profile.at(log_range))
        return losses[log_range]

    best = _least_squares(profile) if profile.estimator.method == "wls" else likelihood
    log_range, model = logs[0], profile.model
    if len(logs) > 1:
        log_range = _polish_range(lambda x: best(x)[0], logs, *((4, 1e-4) if thorough else (1, 0.01)))
        if also is not None and best(np.log(also))[0] < best(log_range)[0]:
            log_range = np.log(also)
        model = replace(model, range=float(np.exp(log_range)))
    loss, nugget, sill = best(log_range)
    return replace(model, nugget=nugget, partial_sill=sill), loss


def coarse_fit(
    problem: Problem, values: Array, model: Model, estimator: Estimator, progress: Progress
) -> tuple[Model, float]:
    """Return the model, its shape included, and its deviance, from a coarser search."""
    model = replace(model, azimuth=0.0, ratio=1.0) if "anisotropy" in estimator.estimate else model
    profile = Profile(problem, model, values, estimator, quick=True)
    model, loss = _search(profile, part_of(progress, 0, 0.2))
    return (
        best_shape(profile, np.log(model.range), part_of(progress, 0.2, 1))
        if estimator.estimate
        else (model, loss)
    )


class GridSearch:
    """A global grid of ranges, then a polish of its best peaks."""

    def __init__(self, solver: SpectralSolver, data: Observed, model: Model, estimator: Estimator) -> None:
        self.solver, self.data, self._given, self._estimator = solver, data, model, estimator
        self._profile = Profile(data.problem, model, data.values, estimator)

    def trustworthy(self, progress: Progress = silent) -> bool:
        return True

    def peak(self, progress: Progress = silent) -> Optimum:
        data, estimator = self.data, self._estimator
        also = self._given.range if isinstance(self._given, Blend) else None
        if estimator.estimate:
            shaped = coarse_fit(data.problem, data.values, self._given, estimator, part_of(progress, 0, 0.7))[
                0
            ]
            also, progress = shaped.range, part_of(progress, 0.7, 1)
            self._profile = Profile(data.problem, shaped, data.values, estimator)
        estimate = _search(self._profile, progress, also)[0]
        node, nugget, sill = self.solver.spectrum(estimate), estimate.nugget, estimate.partial_sill
        if estimator.method in QUADRATIC:
            nugget, sill = (
                float(x[0]) for x in QUADRATIC[estimator.method](node, self._profile.residual[None])
            )
        least = max(nugget, float(2 * sill * node.floor * (node.d[0] <= node.floor)))
        regular = replace(estimate, nugget=least, partial_sill=sill)
        model = replace(regular, nugget=nugget) if estimator.nugget_known else regular
        at_floor, trend = least <= 3 * sill * node.floor, self.solver.trend(regular, data.values)
        return Optimum(model, regular, at_floor, self._profile.log_likelihood(model), trend)

    def posterior(
        self, model: Model, progress: Progress = silent, most_ranges: int | None = None
    ) -> ParameterPosterior:
        return grid_posterior(self.solver, self._profile, model, progress, most_ranges)


class ClimbingSearch:
    """Fisher scoring. Under an exact solver it climbs the neighbours' likelihood, and checks the summit."""

    def __init__(
        self, solver: CholeskySolver | VecchiaSolver, data: Observed, model: Model, estimator: Estimator
    ) -> None:
        self.solver, self.data, self._estimator = solver, data, estimator
        self._given = replace(model, azimuth=0.0, ratio=1.0) if "anisotropy" in estimator.estimate else model
        data.problem.under(replace(model, nugget=1.0))  # refuses a trend that is too low for the family
        residual, freedom = data.residual_to_fit(), data.problem.freedom
        self._uncorrelated = freedom * (np.log(2 * np.pi * (residual @ residual) / freedom) + 1)
        self._found: tuple[Summit, Model, Whitened] | None = None

    def _climbed(self, progress: Progress) -> tuple[Summit, Model, Whitened]:
        """The summit, its model, and the data whitened under that by this search's solver."""
        if self._found is None:
            solver = self.solver
            climb = self._exactly if isinstance(solver, CholeskySolver) else self._from_neighbours
            self._found = climb(progress)
        return self._found

    def _from_neighbours(self, progress: Progress) -> tuple[Summit, Model, Whitened]:
        assert isinstance(self.solver, VecchiaSolver)
        rough = VecchiaSolver(self.solver.sites, self.solver.neighbours, shape=self._given)
        summit = find_summit(self.solver, rough, self.data.values, self._given, self._estimator, progress)
        assert isinstance(summit.likelihood.solver, VecchiaSolver)
        self.solver, point = summit.likelihood.solver, summit.point
        gain = self._uncorrelated - point.whitened.deviance(True, point.scale)
        if point.space.profiled and point.space.upper[SHARE] == 1 and abs(gain) < TIE:
            # Correlation that gains nothing is reported as none, as the grid does.
            (point,) = points_at(summit.likelihood, point.space, [np.r_[1, point.x[1:]]])
            summit = replace(summit, point=point, slopes=slopes_at(summit.likelihood, point))
        self.solver.forget()
        return summit, _without_floor(summit), point.whitened.scaled(point.scale)

    def _exactly(self, progress: Progress) -> tuple[Summit, Model, Whitened]:
        solver = self.solver
        assert isinstance(solver, CholeskySolver)
        first = solver if len(solver.sites) <= FEW_SITES else solver.approximation
        rough = VecchiaSolver(solver.sites, shape=self._given)
        summit = find_summit(
            first, rough, self.data.values, self._given, self._estimator, part_of(progress, 0, 0.3)
        )
        columns, point = summit.likelihood.columns, summit.point
        (exact,) = solver.whitened([model := _without_floor(summit)], columns)
        allowed = MISMATCH * max(1, len(solver.sites) / 1000) ** 1.5  # with more sites, θ̂ matters ever less
        if np.sum((exact.residuals - point.whitened.residuals / np.sqrt(point.scale)) ** 2) > allowed:
            summit = made_exact(summit, solver, exact, part_of(progress, 0.4, 1))
            (exact,) = solver.whitened([model := _without_floor(summit)], columns)
        return summit, model, exact

    def trustworthy(self, progress: Progress = silent) -> bool:
        """Where a grid is affordable, the maximum must be distinct and not depend on the least nugget."""
        if not self.solver.exact:
            return True
        _, model, whitened = self._climbed(progress)
        distinct = self._uncorrelated - whitened.deviance(restricted=True) > CLEAR
        return distinct and not 0 < model.nugget < 10 * FLOOR * model.partial_sill

    def peak(self, progress: Progress = silent) -> Optimum:
        summit, model, whitened = self._climbed(progress)
        log_likelihood = -whitened.deviance(summit.point.restricted) / 2
        if not np.isfinite(log_likelihood):
            raise InputError("The likelihood has no finite peak with these neighbours: use more of them.")
        at_floor, trend = bool(summit.point.x[SHARE] == 0), whitened.trend(summit.likelihood.columns)
        return Optimum(model, summit.point.model, at_floor, log_likelihood, trend)

    def posterior(
        self, model: Model, progress: Progress = silent, most_ranges: int | None = None
    ) -> ParameterPosterior:
        problem = self.data.problem
        if self.solver.exact or problem.n > FEW_SITES:
            return narrow_posterior(self._climbed(progress)[0], lambda _: progress(1))
        # The posterior of few samples is too wide and curved for two lines.
        profile = Profile(problem, model, self.data.values, replace(self._estimator, method="reml"))
        return grid_posterior(SpectralSolver(problem), profile, model, progress, FEW_NODES, FEW_NODES)


def _without_floor(summit: Summit) -> Model:
    """The estimate without the least nugget that kept the search regular, if it can do without."""
    point, space = summit.point, summit.point.space
    if space.estimator.nugget_known:
        return replace(point.model, nugget=space.given.nugget)
    least = np.exp(point.whitened.log_variance.min()) * point.scale
    regular = least > REGULAR * point.model.sill
    return replace(point.model, nugget=0.0) if point.x[SHARE] == 0 and regular else point.model
