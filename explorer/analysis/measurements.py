"""A user's own measurements: from a table to a fitted scenario, and from that to predictions."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from explorer.limits import MAX_MAP_POINTS
from explorer.scenario import Scenario
from explorer.scenario.document import FORMAT
from explorer.scenario.fields import checked
from kernels import Estimator, InputError, Problem, krige, predict
from kernels import fit as fit_model
from kernels.base import Array, Progress, silent
from kernels.fitting import Fit
from kernels.lognormal import Lognormal, checked_exp
from kernels.prediction import Prediction
from kernels.transforms import TRANSFORMS

if TYPE_CHECKING:
    from explorer.data.measurements import Measurements

ROUNDING = 1e-9  # km


def measured(scenario: Scenario) -> tuple[Problem, Array]:
    """The samples that have a value, and those values on the model's scale."""
    rows = np.flatnonzero(~np.isnan(scenario.value_array))
    if not len(rows):
        raise InputError("There are no values, so there is no prediction.")
    problem, y = scenario.problem(), TRANSFORMS[scenario.transform].forward(scenario.value_array[rows])
    return problem if len(rows) == problem.n else problem.subset(rows), y


def kriged_values(scenario: Scenario) -> Array:
    """Kriging with the model as given, in the user's units."""
    (problem, y), model = measured(scenario), scenario.covariance()
    if not problem.estimable.any():
        raise InputError(problem.why_not_estimable())
    prediction = krige(problem, model, y).prediction
    assert prediction is not None
    return (
        checked_exp(prediction + Lognormal(problem, model).log_factor()) if scenario.transform else prediction
    )


def scenario_from(data: "Measurements", title: str = "", changes: dict[str, Any] | None = None) -> Scenario:
    """The measurements with five targets among them and a first guess at the model."""
    samples = data.samples
    centre = samples.mean(axis=0)
    outer = samples[[pick(samples @ axis) for axis in ((1, 1), (1, -1)) for pick in (np.argmin, np.argmax)]]
    targets = np.vstack([centre, centre + 0.83 * (outer - centre)])
    size = float(np.hypot(*np.ptp(samples, axis=0))) or 1.0
    document = {
        "format": FORMAT,
        "title": title[:300],
        "samples": samples.tolist(),
        "targets": np.unique(targets, axis=0).tolist(),
        "values": None if data.values is None else data.values.tolist(),
        "model": {
            "family": "exponential",
            "nugget": 0.2,
            "partial_sill": 1,
            "range": float(f"{size / 3:.2g}"),
        },
        "projection": data.projection and asdict(data.projection),
    }
    scenario = checked(Scenario, document)
    return scenario.changed({"region": scenario.box} | (changes or {}))


def data_estimator(scenario: Scenario) -> Estimator:
    """Fitting a wrong family or trend on purpose is for the simulation only."""
    return replace(scenario.fitting(), family=None, trend=None)


def fitted(scenario: Scenario, progress: Progress = silent) -> tuple[Scenario, Fit]:
    """The scenario with its model estimated from its values."""
    (problem, y), model = measured(scenario), scenario.covariance()
    if scenario.transform:
        model.require_sill("Taking logarithms")
    fit = fit_model(problem, y, model, data_estimator(scenario), progress)
    record = {name: getattr(fit, name) for name in ("log_likelihood", "standard_errors", "warnings")}
    return scenario.changed({"model": asdict(fit.model), "fit": record}), fit


def _projection(scenario: Scenario) -> Any:
    from explorer.data.projection import Projection

    return scenario.projection and Projection(**vars(scenario.projection))


def to_user(scenario: Scenario, points: Array) -> Array:
    """Longitude and latitude, if that is what the user gave."""
    return _projection(scenario).inverse(points) if scenario.projection else points


def from_user(scenario: Scenario, points: Array) -> Array:
    """A point that rounding leaves just off a sample is put on it, where kriging is exact."""
    if not scenario.projection:
        return points
    samples, projected = np.array(scenario.samples), _projection(scenario).forward(points)
    distance, nearest = KDTree(samples).query(np.nan_to_num(projected, posinf=1e9))
    return np.where(distance[:, None] < ROUNDING, samples[nearest], projected)


@dataclass(frozen=True)
class Map:
    """Predictions at `points`, which are in the user's coordinates. `modelled` is on the model's scale."""

    points: Array
    modelled: Prediction
    logarithmic: bool

    @property
    def shown(self) -> Prediction:
        """In the user's units."""
        return self.modelled.exponentiated() if self.logarithmic else self.modelled

    def exceedance(self, threshold: float) -> Array:
        if self.logarithmic and threshold <= 0:
            return np.ones(len(self.points))
        return self.modelled.exceedance(float(np.log(threshold)) if self.logarithmic else threshold)

    def columns(self, threshold: float | None = None) -> dict[str, Array]:
        names, shown = ("prediction", "plug_in", "mspe", "lower", "upper"), self.shown
        columns = {"x": self.points[:, 0], "y": self.points[:, 1]} | {
            name: getattr(shown, name) for name in names
        }
        if self.logarithmic:
            columns |= {f"log_{name}": getattr(self.modelled, name) for name in names[:3]}
        return columns if threshold is None else columns | {"exceedance": self.exceedance(threshold)}

    def widening(self, level: float) -> str:
        """How much wider the chosen interval is than the plug-in's."""
        result = self.modelled
        uncertain = result.plug_in > 0
        if not uncertain.any():
            return "Every target is on a sample, so there is no error."
        usual = 2 * ndtri((1 + level) / 2) * np.sqrt(result.plug_in[uncertain])
        change = (result.upper - result.lower)[uncertain] / usual - 1
        typical = float(np.median(change))
        return (
            f"Allowing for θ being estimated, the {100 * level:g}% interval is typically {abs(typical):.1%} "
            f"{'wider' if typical >= 0 else 'narrower'} than the plug-in's (from {change.min():+.1%} to "
            f"{change.max():+.1%})" + (", on the scale of the logarithms." if self.logarithmic else ".")
        )


def mapped(scenario: Scenario, points: Array, fit: Fit | None = None, progress: Progress = silent) -> Map:
    """Predictions at points in the user's coordinates. `view.error_bar` and `view.level` set intervals."""
    if len(points) > MAX_MAP_POINTS:
        raise InputError(f"A map may have at most {MAX_MAP_POINTS:,} points, not {len(points):,}.")
    problem, y = measured(scenario)
    result = predict(
        problem,
        y,
        fit or scenario.covariance(),
        targets=from_user(scenario, points),
        error=scenario.view.error_bar,
        level=scenario.view.level,
        estimator=data_estimator(scenario),
        seed=scenario.seed,
        progress=progress,
    )
    return Map(points, result, scenario.transform == "log")


def user_extent(scenario: Scenario) -> Array:
    """The samples in the user's coordinates, with longitudes that run on across the date line."""
    points = to_user(scenario, np.array(scenario.samples)).copy()
    if scenario.projection and np.ptp(points[:, 0]) > 180:
        centre = scenario.projection.longitude
        points[:, 0] = centre + (points[:, 0] - centre + 180) % 360 - 180
    return points
