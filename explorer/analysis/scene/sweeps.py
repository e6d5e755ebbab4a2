"""The three errors along a line of scenarios through the current one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from explorer.analysis.simulator import Simulator, settled
from explorer.analysis.study import Study
from kernels import InputError, Model, Region
from kernels.base import Array
from kernels.simulation.errors import Errors
from kernels.simulation.search import Fitter
from kernels.simulation.truth import Truth

POINTS = 9
CURVE_REPLICATES = 4000


def round_up(value: float) -> float:
    """The next of 1, 1.5, 2, 3, 4, 5, 6, 8 times a power of ten."""
    power = 10 ** np.floor(np.log10(value))
    step = next(step for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * power >= value * (1 - 1e-9))
    return float(f"{step * power:.2g}")


@dataclass(frozen=True)
class Axis:
    """`model_at` gives the model at a position, and `exported` what the label calls the positions."""

    label: str
    positions: Array
    current: float
    model_at: Callable[[float], Model]
    ticks: dict[float, str] | None = None
    exported: Callable[[Array], Array] = np.asarray


def _odds(shares: Array) -> Array:
    return np.divide(shares, 1 - shares, out=np.full(len(shares), np.inf), where=shares < 1)


def _ratio(model: Model, area: Region) -> Axis:
    """The position is the partial sill's share of a fixed sill, so that ratios of 0 and ∞ both fit."""
    blend, sill = model.blended, model.sill
    ticks = {0.0: "0", 0.2: "1/4", 1 / 3: "1/2", 0.5: "1", 2 / 3: "2", 0.8: "4", 0.9: "9", 1.0: "∞"}
    return Axis(
        "Partial sill ÷ nugget, at the same total sill",
        np.array([0, 0.15, 0.3, 0.45, 0.6, 0.72, 0.83, 0.92, 1]),
        blend.partial_sill / sill,
        lambda x: replace(blend, nugget=sill * (1 - x), partial_sill=sill * x).separated,
        ticks,
        _odds,
    )


def _range(model: Model, area: Region) -> Axis:
    end = round_up(max(1.5 * area.size, model.range))
    return Axis(
        "Range", end * np.linspace(0.2, 1, POINTS) ** 2, model.range, lambda x: replace(model, range=x)
    )


def _nugget(model: Model, area: Region) -> Axis:
    end = round_up(max(2 * (model.sill - model.nugget), model.nugget))
    positions = end * np.linspace(0, 1, POINTS) ** 1.5
    return Axis("Nugget", positions, model.nugget, lambda x: replace(model, nugget=x))


AXES = {"ratio": _ratio, "range": _range, "nugget": _nugget}


@dataclass(frozen=True)
class Sweep:
    """The positions that have an answer, with the model and errors at each. `gap` says why any lack one.

    A rough sweep has `lent` the scene's own truth and fitter, so that its frame need not make them again.
    """

    axis: Axis
    positions: Array
    models: list[Model]
    errors: list[Errors]
    gap: str
    lent: tuple[Truth, Fitter] | None

    @property
    def here(self) -> Errors:
        return self.errors[int(np.flatnonzero(self.positions == self.axis.current)[0])]


def sweep(study: Study) -> Sweep:
    return _sweep(study, study.scenario.view.sweep, study.scenario.area())


@settled
def _sweep(study: Simulator, against: str, area: Region) -> Sweep:
    axis = AXES[against](study.model, area)
    others = axis.positions[np.abs(axis.positions - axis.current) > 0.02 * np.ptp(axis.positions)]
    current, gap, own_fitter = study.truth(), "", None
    sharing: dict[tuple[int, float], dict[float, Truth]] = {}  # truths that one set of tables serves
    for x in [axis.current, *others.tolist()]:
        try:
            truth = current if x == axis.current else study.truth(model=axis.model_at(x))
            if (truth.estimable != current.estimable).any():
                raise InputError(truth.problem.why_not_estimable())
        except InputError as error:
            gap = f"The curve stops short. {error}"
            continue
        known_range = (
            0 if study.estimator.estimates_range(study.estimator.assumed(truth.model)) else truth.model.range
        )
        sharing.setdefault((id(truth.problem), known_range), {})[x] = truth
    errors: dict[float, Errors] = {}
    for truths in sharing.values():
        try:
            fitter = study.fitter(listed := list(truths.values()))
            found = study.simulated(listed, min(study.replicates, CURVE_REPLICATES), fitter=fitter)
            errors |= zip(truths, found, strict=True)
            own_fitter = own_fitter or fitter
        except InputError as error:
            if axis.current in truths:
                raise
            gap = f"The curve stops short. {error}"
    if not study.rough:
        errors[axis.current] = study.errors
    order = sorted(errors)
    models = {x: truth.model for truths in sharing.values() for x, truth in truths.items()}
    lent = (current, own_fitter) if study.rough and own_fitter else None
    return Sweep(axis, np.array(order), [models[x] for x in order], [errors[x] for x in order], gap, lent)
