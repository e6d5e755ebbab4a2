"""The risks of Gotway and Cressie's (1993) predictors, at the scene's β and along its direction."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from explorer.analysis.scene.region import focus
from explorer.analysis.scene.sweeps import CURVE_REPLICATES, round_up
from explorer.analysis.simulator import Simulator, settled
from explorer.analysis.study import Study
from explorer.analysis.survey.measurements import measured
from explorer.scenario.edits import beta_direction
from kernels import InputError, Shrinkage, Tuning
from kernels.base import Array
from kernels.papers.estimated_risks import ESTIMATED, EstimatedRisks, estimated_risks
from kernels.papers.shrinkage import PREDICTORS

ACTION = 36  # β′Fβ/σ² beyond which shrinkage no longer changes much


def with_a_constant(study: Study) -> Shrinkage:
    """Return the scene's predictors. Where `a` is automatic and has no bound, it is the classical one."""
    shrinkage = study.shrinkage()
    with suppress(InputError):  # James–Stein is undefined, and says so when it is asked
        if shrinkage.tuning.a is None and shrinkage.eigenvalue_ratio <= 2:
            return shrinkage.tuned(a=shrinkage.classical_a)
    return shrinkage


def viewed_shrinkage(study: Study) -> Shrinkage:
    """Return `with_a_constant`, scored where the "For" control says."""
    shrinkage = with_a_constant(focus(study))
    return shrinkage.at_targets(
        np.flatnonzero(focus(study).counted) if study.target is None else study.target
    )


@dataclass(frozen=True)
class RiskCurves:
    """Total risks in units of the sill, at `sizes` of β along `direction`. `reasons` explain missing ones."""

    direction: Array
    sizes: Array
    size: float
    risks: dict[str, Array]
    reasons: list[str]


def risk_curves(study: Study, shrinkage: Shrinkage, names: Sequence[str]) -> RiskCurves:
    """Return the exact risks against the size of β."""
    scenario, _ = study.scenario, shrinkage.eigenvalue_ratio  # refuses a scene in which β does not matter
    if shrinkage.beta_part < 1e-24:
        raise InputError("This target is on a sample, so β does not matter to it: move it, or pick another.")
    direction = beta_direction(scenario)
    unit, size = shrinkage.canonical(direction), float(np.linalg.norm(scenario.shrinkage.beta or 0))
    sizes = np.union1d(round_up(max(ACTION**0.5 / np.linalg.norm(unit), size)) * np.linspace(0, 1, 25), size)
    risks, reasons = {}, []
    for name in names:
        try:
            risks[name] = shrinkage.simple_risk + shrinkage.exact(name, sizes[:, None] * unit)[0]
        except InputError as error:
            reasons.append(str(error))
    return RiskCurves(direction, sizes, size, risks, reasons)


def simulated_risks(
    simulator: Simulator,
    shrinkage: Shrinkage,
    beta: Array,
    sizes: Array,
    names: Sequence[str],
    most: float = np.inf,
) -> EstimatedRisks:
    """Return the risks with θ estimated by the scene's estimator, from at `most` so many of its data sets."""
    truth, fitter = simulator.lent or (own := simulator.truth(), simulator.fitter([own]))
    return estimated_risks(
        shrinkage,
        truth,
        fitter,
        beta,
        sizes,
        names=names,
        replicates=int(min(simulator.replicates, most)),
        seed=simulator.simulation.seed,
        progress=simulator.progress,
    )


@settled
def _simulated_curves(
    simulator: Simulator,
    tuning: Tuning,
    target: int | None,
    beta: Array,
    sizes: Array,
    names: tuple[str, ...],
) -> EstimatedRisks:
    shrinkage = Shrinkage(simulator.problem, simulator.model, tuning, simulator.simulation.t_degrees)
    shrinkage = shrinkage if target is None else shrinkage.at_targets(target)
    return simulated_risks(simulator, shrinkage, beta, sizes, names, CURVE_REPLICATES)


def estimated_curves(study: Study, shrinkage: Shrinkage, exact: RiskCurves) -> EstimatedRisks:
    """Return the twins of the exact curves, with θ estimated."""
    names = [name for name in ESTIMATED if name in exact.risks]
    simulator, key = (
        focus(study),
        (shrinkage.tuning, study.target, exact.direction, exact.sizes, tuple(names)),
    )
    if not study.rough:
        return _simulated_curves(simulator, *key)
    sharp = _simulated_curves.sharp(simulator, *key)
    return sharp or simulated_risks(simulator, shrinkage, exact.direction, exact.sizes, names)


def ridge_loses_beyond(sizes: Array, excess: Array) -> float | None:
    """Return the size of β at which ridge's excess over kriging, a parabola, turns positive.

    It is None if ridge never gains, or never loses.
    """
    rows = [0, len(sizes) // 2, -1]
    square, slope, start = np.linalg.solve(np.vander(sizes[rows] / sizes[-1]), excess[rows])
    if not start < -1e-12 < 1e-12 < square:
        return None
    return float(sizes[-1] * (np.sqrt(slope**2 - 4 * square * start) - slope) / (2 * square))


@dataclass(frozen=True)
class Outcome:
    """A predictor's total risk, its β part over the BLUP's, and its bias at each target."""

    risk: float
    share: float
    bias: Array


def outcomes(study: Study, shrinkage: Shrinkage) -> dict[str, Outcome | InputError]:
    """Each predictor at the scene's β, or why it has no answer."""
    mu, found = shrinkage.canonical(study.scenario.shrinkage.beta)[None], dict[str, Outcome | InputError]()
    for name in PREDICTORS:
        try:
            (part,), (bias,) = shrinkage.exact(name, mu)
            found[name] = Outcome(shrinkage.simple_risk + part, part / (shrinkage.beta_part or 1), bias)
        except InputError as error:
            found[name] = error
    return found


def predictions(study: Study, shrinkage: Shrinkage | None = None) -> dict[str, Array | InputError]:
    """Each predictor of the scenario's values, on the model's scale, or why it has no answer."""
    scenario, found = study.scenario, dict[str, Array | InputError]()
    if scenario.values is None:
        return found
    problem, y = measured(scenario)
    on_data = Shrinkage(problem, study.model, shrinkage.tuning if shrinkage else scenario.tuning())
    for name in PREDICTORS:
        try:
            found[name] = on_data.predict(name, y, scenario.shrinkage.beta)
        except InputError as error:
            found[name] = error
    return found
