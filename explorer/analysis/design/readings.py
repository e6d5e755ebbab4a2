"""Measured values as a design takes them: on the model's scale, with any errors, limits and bounds."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from explorer.memo import memoised
from explorer.scenario import Scenario
from explorer.scenario.average import bounds_of
from explorer.scenario.survey import Observations
from kernels import Model
from kernels.averaging.latent import Gaussian, Scale, as_gaussian, spread_of
from kernels.averaging.readings import Bounds, Readings
from kernels.averaging.warps import PLAIN_POWERS, Warp
from kernels.solvers.choice import choose_solver


@dataclass(frozen=True)
class MeasuredSites:
    """A scenario's observations, and how its model sees them."""

    observations: Observations
    bounds: Bounds
    transform: str | None
    trend: str

    @classmethod
    def of(cls, scenario: Scenario) -> "MeasuredSites":
        return cls(scenario.observations, bounds_of(scenario.bounds), scenario.transform, scenario.trend)

    @property
    def readings(self) -> Readings:
        return self.observations.readings(self.bounds)

    @property
    def warp(self) -> Warp:
        return Warp.over(self.observations.value_array, PLAIN_POWERS[self.transform])

    @property
    def hidden(self) -> int:
        """How many values say only that the field lies beyond a detection limit or a bound."""
        return int(np.count_nonzero(self.readings.side)) if self.observations.values else 0


def error_variances(scenario: Scenario) -> tuple[float, ...] | None:
    """Return each sample's known error of measurement, as a variance on the model's scale, if any has one.

    A sample that is yet to be taken is expected to have the median.
    """
    measured = MeasuredSites.of(scenario)
    if not any(measured.observations.sd or ()):
        return None
    readings, known = measured.readings, np.zeros(len(measured.observations.values))
    rows = readings.errors > 0
    known[rows] = (readings.errors[rows] * measured.warp.slope(readings.values[rows])) ** 2
    variances = np.full(len(scenario.samples), np.median(known))
    variances[~np.isnan(scenario.value_array)] = known
    return tuple(variances.tolist())


@memoised
def stand_ins(measured: MeasuredSites, model: Model) -> Gaussian:
    """Return Gaussian values, with error variances if need be, that say what the observations say."""
    readings, warp = measured.readings, measured.warp
    if readings.plain:
        return Gaussian(warp.forward(readings.values), None)
    problem = measured.observations.problem(measured.trend)
    scale = Scale(warp, spread_of(readings, warp), np.vecdot(problem.basis, problem.basis))
    solver = partial(choose_solver, problem, model, "all", one_model=True)
    return as_gaussian(readings, scale, model, solver)[0]
