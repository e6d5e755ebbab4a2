"""Readings as Gaussian data on one scale, by expectation propagation (Minka 2001).

A value that is only known to lie beyond a level is replaced by a stand-in: a value with an error variance of
its own, chosen so that the field's mean and variance at that sample come out as the level says. Each
stand-in depends on the others, so they are found in rounds. A round is one leave-one-out kriging.

Where a term of the trend has only such values, as a category that is censored throughout does, nothing says
how far beyond the level it lies. So each hidden value is also tied loosely to its level, in proportion to its
leverage. For each term that amounts to a normal prior of `REACH` standard deviations of the field.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from kernels.averaging.readings import Readings
from kernels.averaging.warps import Warp
from kernels.base import Array
from kernels.models.model import Model
from kernels.solvers.protocol import Solver
from kernels.solvers.vecchia import VecchiaSolver

MOST_ROUNDS = 40
DAMPING = 0.75  # all stand-ins move at once, and near ones would overshoot together
REACH = 4.0
LEAST_SHRINKAGE = 1e-6  # a level that says less than this about the variance counts as saying this much

SolverFor = Callable[[Array | None], Solver]
"""From the samples' error variances to a solver."""


@dataclass(frozen=True)
class Gaussian:
    """Values on the model's scale, with their error variances if they have any.

    `correction` added to their log-likelihood gives that of the readings, on the model's scale.
    """

    values: Array
    error_variances: Array | None
    correction: float = 0.0


@dataclass(frozen=True)
class Scale:
    """A warp, the field's standard deviation under it, and each sample's leverage on the trend."""

    warp: Warp
    spread: float
    leverages: Array


def levels(readings: Readings, warp: Warp) -> Array:
    """The values on the model's scale. The two values of binary data part at the middle."""
    if readings.binary:
        return np.full(len(readings.values), sum(readings.bounds) / 2)
    return warp.forward(readings.values)


def spread_of(readings: Readings, warp: Warp) -> float:
    """The field's standard deviation on a scale: the slope of the measured values in a normal plot."""
    if readings.binary:
        return 1.0
    z = levels(readings, warp)
    if not readings.side.any():
        return float(z.std())
    order = np.lexsort([readings.side, z])
    measured = readings.side[order] == 0
    scores = ndtri((np.arange(len(z)) + 0.5) / len(z))[measured]
    if not len(scores) or not np.ptp(z[order][measured]):
        return float(z.std()) or 1.0
    return float(z[order][measured].std() / scores.std())


def as_gaussian(
    readings: Readings,
    scale: Scale,
    model: Model,
    solver_for: SolverFor,
    start: Gaussian | None = None,
    tolerance: float = 0.005,
) -> tuple[Gaussian, Solver]:
    """Return the Gaussian data that stand for the readings under this model, and their solver.

    The rounds begin from `start`, which has the same scale, and end once the field's mean and spread at the
    samples change by less than `tolerance` standard deviations, in root mean square. An error of measurement
    is carried to the model's scale by the warp's slope.
    """
    warp = scale.warp
    values, known = levels(readings, warp).copy(), np.zeros(len(readings.values))
    uncertain = readings.errors > 0
    known[uncertain] = (readings.errors[uncertain] * warp.slope(readings.values[uncertain])) ** 2
    rows = np.flatnonzero(readings.side)
    if not len(rows):
        variances = known if uncertain.any() else None
        return Gaussian(values, variances), solver_for(variances)
    side, level, variances = readings.side[rows], values[rows], known.copy()
    tie = scale.leverages[rows] / (REACH * scale.spread) ** 2
    if start is None or start.error_variances is None:
        values[rows], variances[rows] = level + side * scale.spread, known[rows] + scale.spread**2 / 2
    else:
        values, variances = start.values.copy(), start.error_variances.copy()
    solver: Solver | None = None
    for turn in range(MOST_ROUNDS):
        renewed = solver.with_errors if isinstance(solver, VecchiaSolver) else solver_for
        if isinstance(solver := renewed(variances.copy()), VecchiaSolver):
            left = solver.each_left_out(model, values, rows)
        else:
            left = solver.leave_out(model, values)
        error, total = left.error[0, rows], left.variance[rows]
        alone = ~np.isfinite(total)  # the others say nothing of a sample that sets a term of the trend
        error, total = np.where(alone, 0, error), np.where(alone, 1e6 * scale.spread**2, total)
        others, variance = values[rows] - error, np.maximum(total - variances[rows], 1e-12 * total)
        tied = 1 + tie * variance
        gap, spread = (others - level) / tied, np.sqrt(variance / tied + known[rows])
        z = np.maximum(side * gap / spread, -100)
        log_chance = log_ndtr(z)
        hazard = np.exp(-(z**2) / 2 - log_chance) / math.sqrt(2 * math.pi)
        shrinkage = np.clip(hazard * (hazard + z), LEAST_SHRINKAGE, 1 - 1e-9)
        own = 1 / (spread**2 / shrinkage - variance / tied)  # the precision that the level itself adds
        precision = own + tie
        wanted = level + own / precision * (gap + side * spread * hazard / shrinkage)
        now, then = 1 / (1 / variance + 1 / variances[rows]), 1 / (1 / variance + precision)
        shift = then * precision * (wanted - others) - now / variances[rows] * error
        moved = shift**2 / then + np.log(then / now) ** 2 / 4
        if moved.mean() <= tolerance**2 or turn == MOST_ROUNDS - 1:
            break
        step = DAMPING if turn < 10 else DAMPING / 2
        old, new = (1 - step) / variances[rows], step * precision
        values[rows], variances[rows] = (old * values[rows] + new * wanted) / (old + new), 1 / (old + new)
    assert solver is not None
    correction = log_chance + (np.log(2 * np.pi * total / tied) + error**2 / total - tie * tied * gap**2) / 2
    return Gaussian(values, variances, float(correction.sum())), solver
