"""The fit to one data set: a global grid, then a polish of its best peaks."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array, InputError, Progress, silent
from kernels.families import FAMILIES
from kernels.information import parameter_covariance
from kernels.kriging import checked_values
from kernels.model import Estimator, Model
from kernels.problem import Problem
from kernels.search import minque, range_bounds, require_contrasts, share_grid, weighted_least_squares
from kernels.spectra import node_at, shares, squares_along
from kernels.variogram import lag_bins

Objective = Callable[[Array, Array], tuple[Array, Array]]
"""From 1 − ρ and ρ to a loss and the scale σ² that goes with it."""


@dataclass(frozen=True)
class Slice:
    """All that the likelihoods need at one range: eigenvalues, and the data's squares along them."""

    d: Array
    squares: Array
    floor: float
    whole_d: Array | None

    def deviance(self, nugget: Array, sill: Array, restricted: bool = False) -> tuple[Array, Array]:
        """−2 log-likelihood with σ² profiled out, and that σ². REML uses orthonormal contrasts."""
        spectrum = self.d if restricted or self.whole_d is None else self.whole_d
        scale = (1 / (nugget[:, None] + sill[:, None] * self.d)) @ self.squares / len(spectrum)
        logdet = np.log(nugget[:, None] + sill[:, None] * spectrum).sum(axis=1)
        return len(spectrum) * (np.log(2 * np.pi * scale) + 1) + logdet, scale

    def grid(self, step: float = 0.25) -> tuple[Array, Array]:
        d = self.d if self.whole_d is None else self.whole_d
        nugget, sill = share_grid(d[None], np.array([self.floor]), step)
        return nugget[0], sill[0]


def _polish_share(objective: Objective, nugget: Array, sill: Array) -> tuple[float, float, float]:
    """The least loss over ρ, with its nugget and partial sill. Ties go to an end of the grid."""
    loss, scale = objective(nugget, sill)
    best = int((loss - 1e-9 * (sill == 0)).argmin())
    found = loss[best], nugget[best] * scale[best], sill[best] * scale[best]
    inner = np.log(sill[1:-1] / nugget[1:-1])
    log_odds = inner[np.clip(best - 1, 0, len(inner) - 1)]
    lowest, highest = inner[0] - 6, inner[-1] + 6 * (nugget[-1] == 0)
    for reach in (6.0, 0.25, 0.01):
        trials = np.clip(log_odds + reach * np.linspace(-1, 1, 49), lowest, highest)
        nugget, sill = shares(trials)
        loss, scale = objective(nugget, sill)
        log_odds = trials[best := int(loss.argmin())]
    if loss[best] < found[0] - 1e-9:
        found = loss[best], nugget[best] * scale[best], sill[best] * scale[best]
    return float(found[0]), float(found[1]), float(found[2])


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


class Profile:
    """The likelihood of one data set, with a slice kept for each range that has been looked at.

    Rows that repeat another row's site and value, where no replicates differ, count once: they would
    otherwise make the likelihood unbounded at a nugget of 0.
    """

    def __init__(self, problem: Problem, model: Model, values: ArrayLike, estimator: Estimator) -> None:
        y = checked_values(problem, None, values)
        self.copies = problem.n - len(problem.distinct) if (y == y[problem.site]).all() else 0
        if self.copies:
            problem, y = problem.merged, y[problem.distinct]
        self.model, self.estimator, self.values = estimator.assumed(model), estimator, y
        self.problem = problem.under(replace(self.model, nugget=1.0)).without_targets()
        require_contrasts(problem)
        self.residual = problem.residual(y - y.mean() * (problem.order is not None))
        if np.abs(self.residual).max() <= 1e-12 * np.abs(y).max():
            raise InputError("The trend alone fits the values exactly, so there is no variogram to estimate.")
        low, high = np.log(range_bounds(problem, self.model, estimator))
        most = 193 if FAMILIES[self.model.family].coarse_ranges > 40 else 49
        count = int(np.clip(11 * (2000 / problem.n) ** 1.3, 6, most))
        self.log_ranges = np.linspace(low, high, count)
        if not estimator.estimates_range(self.model):
            self.log_ranges = np.log([model.range])
        self.slices: dict[float, Slice] = {}

    def borrow(self, other: "Profile") -> None:
        """Take over the slices of `other`, if it is the likelihood of the same data."""
        ours, theirs = ((p.problem.samples, p.problem.X, p.values) for p in (self, other))
        if all(map(np.array_equal, ours, theirs)):
            self.slices = dict(other.slices)

    def at(self, log_range: float) -> Slice:
        key = next((known for known in self.slices if abs(known - log_range) < 1e-13), log_range)
        if key not in self.slices:
            R = self.problem.among_samples(self.model, np.exp([key]))[0]
            whole = np.maximum(np.linalg.eigvalsh(R), 0) if self.estimator.method == "ml" else None
            self.slices[key] = Slice(*squares_along(self.problem, R, self.residual), whole)
        return self.slices[key]

    def log_likelihood(self, model: Model) -> float:
        """At `model` itself, sill and all."""
        piece = self.at(float(np.log(model.range)))
        nugget = max(model.nugget, model.partial_sill * piece.floor * (piece.d[0] <= piece.floor))
        deviance, scale = (x[0] for x in piece.deviance(np.array([nugget]), np.array([model.partial_sill])))
        count = len(piece.d if piece.whole_d is None else piece.whole_d)
        return float(-(deviance + count * (scale - 1 - np.log(scale))) / 2)


@dataclass(frozen=True)
class Fit:
    """The fitted model. `log_likelihood` is ML's for that method and the restricted one for the others.

    A standard error is None where the parameter is not estimated or the data say almost nothing about it.
    """

    model: Model
    log_likelihood: float
    standard_errors: dict[str, float | None]
    warnings: tuple[str, ...]
    profile: Profile = field(repr=False, compare=False)


def _least_squares(profile: Profile) -> Callable[[float], tuple[float, float, float]]:
    bins = lag_bins(profile.problem, profile.model)
    empirical = bins.classical(profile.residual[None])
    size = float(empirical.max()) or 1.0

    def best(log_range: float) -> tuple[float, float, float]:
        rise = profile.model.rise(bins.lags / np.exp(log_range))

        def objective(nugget: Array, sill: Array) -> tuple[Array, Array]:
            loss, scale = weighted_least_squares(
                empirical / size, bins.counts, nugget[:, None] + np.outer(sill, rise)
            )
            return loss[0], scale[0] * size

        log_odds = np.linspace(-8, 14, 89) - np.log(rise.max())
        return _polish_share(
            objective, *shares(np.r_[-np.inf, log_odds, np.inf if rise.all() else log_odds[-1]])
        )

    return best


def fit(
    problem: Problem,
    values: ArrayLike,
    model: Model | str = "exponential",
    estimator: Estimator | None = None,
    progress: Progress = silent,
) -> Fit:
    """Estimate θ. `model` is a family, or a Model that gives ν, the anisotropy and any known range."""
    estimator = estimator or Estimator()
    if isinstance(model, str):
        model = Model(model, 0, 1, 1)
        model = replace(model, range=problem.diameter(model) or 1)
    profile = Profile(problem, model, values, estimator)
    logs, small = profile.log_ranges, profile.problem.n <= 600

    def likelihood(log_range: float) -> tuple[float, float, float]:
        progress(min(0.95, len(profile.slices) / (len(logs) + (25 if small else 9))))
        piece = profile.at(log_range)
        return _polish_share(piece.deviance, *piece.grid())

    best = _least_squares(profile) if estimator.method == "wls" else likelihood
    log_range = logs[0]
    if len(logs) > 1:
        log_range = _polish_range(lambda x: best(x)[0], logs, 4 if small else 1, 1e-4 if small else 0.01)
    estimate = replace(profile.model, range=float(np.exp(log_range)) if len(logs) > 1 else model.range)
    node = node_at(profile.problem, estimate)
    if estimator.method == "minque":
        nugget, sill = (float(x[0]) for x in minque(node, profile.residual[None]))
    else:
        _, nugget, sill = best(log_range)
    nugget = max(nugget, 2 * sill * node.floor * (node.d[0] <= node.floor))
    estimate = replace(estimate, nugget=nugget, partial_sill=sill)
    spread = np.sqrt(np.diag(parameter_covariance(node, estimate, estimator))) * [1, 1, estimate.range]
    limits = 1e4 * np.array([estimate.sill, estimate.sill, estimate.range])
    standard_errors = {
        name: float(se) if 0 < se < limit and estimator.method in ("reml", "ml") else None
        for name, se, limit in zip(("nugget", "partial_sill", "range"), spread, limits, strict=True)
    }
    warnings = _warnings(profile, estimate, log_range, at_floor=nugget <= 3 * sill * node.floor)
    progress(1)
    return Fit(estimate, profile.log_likelihood(estimate), standard_errors, warnings, profile)


def _warnings(profile: Profile, model: Model, log_range: float, at_floor: bool) -> tuple[str, ...]:
    logs, found = profile.log_ranges, []
    if profile.copies:
        found.append(f"{profile.copies} of the rows repeat the site and value of another, and count once.")
    if model.partial_sill == 0:
        found.append("The partial sill sits on its bound, 0: the data show no spatial correlation.")
    elif at_floor:
        found.append("The nugget sits on its bound, 0, so the plug-in variance near samples is too small.")
    if model.partial_sill > 0 and len(logs) > 1:
        if log_range > logs[-1] - 1e-3:
            found.append(
                "The range sits on the upper bound of the search: the fitted variogram does not level off, "
                "so only its slope is determined. Another family or a higher trend may suit the data."
            )
        elif log_range < logs[0] + 1e-3:
            found.append(
                "The range sits on the lower bound of the search: correlation ends within the spacing."
            )
    return tuple(found)
