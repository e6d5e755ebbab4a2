"""The kernels that fit and predict for a scenario's values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from explorer.scenario import Scenario
from kernels.draws import draws_for
from kernels.fitting import Fit, fit
from kernels.prediction import CrossValidation, Prediction, cross_validate, kriged, predict


@dataclass(frozen=True)
class Solver:
    """Each has the signature of the dense kernel. `draws` gives something like `kernels.draws.Sampler`."""

    fit: Callable[..., Fit]
    predict: Callable[..., Prediction]
    kriged: Callable[..., Prediction]
    cross_validate: Callable[..., CrossValidation]
    draws: Callable[..., Any]


DENSE = Solver(fit, predict, kriged, cross_validate, draws_for)


def solver_for(scenario: Scenario) -> Solver:
    return DENSE
