"""The likelihood of one data set, one range at a time, and its best nugget and partial sill there."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from kernels.base import Array
from kernels.inference.observed import Observed
from kernels.known.spectra import shares, squares_along
from kernels.models.families import FAMILIES
from kernels.models.model import Estimator, Model
from kernels.models.problem import Problem
from kernels.simulation.bounds import range_bounds
from kernels.simulation.scans import share_grid

ShareLoss = Callable[[Array, Array], tuple[Array, Array]]
"""From 1 − ρ and ρ to a loss and the scale σ² that goes with it."""

Best = tuple[float, float, float]
"""The least loss, with its nugget and partial sill."""

FREE_SPAN = 25  # beside a held variance, the other is sought within e²⁵ times the data's, either way
USUAL_WIDTH = np.log(1000)  # of the default range bounds, for which the grids' sizes are chosen


@dataclass(frozen=True)
class Slice:
    """All that the likelihoods need at one range: eigenvalues, and the data's squares along them."""

    d: Array
    squares: Array
    floor: float
    whole_d: Array | None
    peaks: dict[tuple, Best] = field(default_factory=dict, compare=False)  # what `Profile.best` has found

    def _spectrum(self, restricted: bool) -> Array:
        return self.d if restricted or self.whole_d is None else self.whole_d

    def deviance(self, nugget: Array, sill: Array, restricted: bool = False) -> tuple[Array, Array]:
        """−2 log-likelihood with σ² profiled out, and that σ². REML uses orthonormal contrasts."""
        spectrum = self._spectrum(restricted)
        scale = (1 / (nugget[:, None] + sill[:, None] * self.d)) @ self.squares / len(spectrum)
        logdet = np.log(nugget[:, None] + sill[:, None] * spectrum).sum(axis=1)
        return len(spectrum) * (np.log(2 * np.pi * scale) + 1) + logdet, scale

    def deviance_at(self, nugget: Array, sill: Array, restricted: bool = False) -> Array:
        """−2 log-likelihood at these very variances."""
        spectrum = self._spectrum(restricted)
        nugget = np.maximum(nugget, sill * self.floor * (spectrum[0] <= self.floor))
        deviance, scale = self.deviance(nugget, sill, restricted)
        return deviance + len(spectrum) * (scale - 1 - np.log(scale))

    def grid(self, step: float = 0.25) -> tuple[Array, Array]:
        nugget, sill = share_grid(self._spectrum(False)[None], np.array([self.floor]), step)
        return nugget[0], sill[0]

    @property
    def unit(self) -> float:
        """The contrasts' mean variance under a partial sill of 1."""
        return max(float(self.d.mean()), self.floor)


def best_share(objective: ShareLoss, nugget: Array, sill: Array) -> Best:
    """The least loss over ρ, starting from a grid. Ties go to an end of the grid."""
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


@dataclass(frozen=True)
class Held:
    """The nugget and the partial sill where they are held fixed, and None where they are estimated."""

    nugget: float | None
    sill: float | None

    @classmethod
    def of(cls, model: Model, estimator: Estimator) -> "Held | None":
        nugget, sill, _ = estimator.free(model)
        if nugget and sill:
            return None
        return cls(None if nugget else model.nugget, None if sill else model.partial_sill)

    def variances(self, total: Array, unit: float) -> tuple[Array, Array]:
        """The nuggets and partial sills at which the free one of them adds `total` to the data's variance."""
        return (
            total if self.nugget is None else np.full(len(total), self.nugget),
            total / unit if self.sill is None else np.full(len(total), self.sill),
        )

    def best(self, loss: Callable[[Array, Array], Array], variance: float, unit: float) -> Best:
        """The least loss over the free variance. `variance` is the data's, and `unit` a partial sill's."""
        total = np.array([variance])
        if self.nugget is None or self.sill is None:
            for reach, count in ((FREE_SPAN, 101), (0.5, 41), (0.025, 41), (0.00125, 41)):
                trials = total * np.exp(np.linspace(-reach, reach, count))
                total = trials[[loss(*self.variances(trials, unit)).argmin()]]
            total = np.r_[0, total] if self.nugget or self.sill else total
        nugget, sill = self.variances(total, unit)
        losses = loss(nugget, sill)
        best = int((losses - 1e-9 * (total == 0)).argmin())
        return float(losses[best]), float(nugget[best]), float(sill[best])


class Profile:
    """The likelihood of one data set, with a slice kept for each range that has been looked at.

    `log_ranges` is the grid on which a search starts. A `quick` one is the start of a search for the shape.
    """

    def __init__(
        self, problem: Problem, model: Model, values: ArrayLike, estimator: Estimator, quick: bool = False
    ) -> None:
        data = Observed.of(problem, values, model if estimator.nugget_known else None)
        problem, y, model = data.problem, data.values, model.blended
        self.model, self.estimator, self.values = estimator.require_able(model), estimator, y
        self.held, self.quick = Held.of(model, estimator), quick
        self.problem = problem.under(replace(self.model, nugget=1.0)).without_targets()
        self.residual = data.residual_to_fit()
        low, high = np.log(range_bounds(problem, self.model, estimator))
        self.log_ranges = np.linspace(low, high, self._range_count(high - low))
        if not estimator.estimates_range(self.model) or (self.held and self.held.sill == 0):
            self.log_ranges = np.log([model.range])
        self.slices: dict[float, Slice] = {}

    def _range_count(self, width: float) -> int:
        """Each range costs n³, and only some families have several peaks."""
        n, peaked = self.problem.n, any(FAMILIES[name].coarse_ranges > 40 for name in self.model.families)
        most = (193 if peaked else 49 if n <= 200 else 17) if not self.quick else 31 if peaked else 11
        return int(np.clip(11 * (2000 / n) ** 1.3, 6, most) * np.clip(width / USUAL_WIDTH + 1e-9, 1, 3))

    def slice_for(self, model: Model, at: float) -> Slice:
        """At the range `at`, for a model of any shape."""
        R = self.problem.among_samples(model, np.array([at]))[0]
        whole = np.maximum(np.linalg.eigvalsh(R), 0) if self.estimator.method == "ml" else None
        return Slice(*squares_along(self.problem, R, self.residual), whole)

    def at(self, log_range: float) -> Slice:
        key = next((known for known in self.slices if abs(known - log_range) < 1e-13), log_range)
        if key not in self.slices:
            self.slices[key] = self.slice_for(self.model, float(np.exp(key)))
        return self.slices[key]

    def best(self, piece: Slice, restricted: bool = False) -> Best:
        """The least deviance in a slice, over the variances that are estimated."""
        key = (restricted or piece.whole_d is None, self.held)
        if key not in piece.peaks:
            piece.peaks[key] = self._best(piece, restricted)
        return piece.peaks[key]

    def _best(self, piece: Slice, restricted: bool) -> Best:
        if self.held is None:
            return best_share(lambda nugget, sill: piece.deviance(nugget, sill, restricted), *piece.grid())
        return self.held.best(
            lambda nugget, sill: piece.deviance_at(nugget, sill, restricted), piece.squares.mean(), piece.unit
        )

    def log_likelihood(self, model: Model) -> float:
        """At `model` itself, sill and all."""
        piece = self.at(float(np.log(model.range)))
        return float(-piece.deviance_at(np.array([model.nugget]), np.array([model.partial_sill]))[0] / 2)
