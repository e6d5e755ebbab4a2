"""The settings that change the numbers, named for when their controls are out of view."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal

from explorer.scenario import Scenario
from explorer.views.catalogue import TABS, tab_of
from explorer.views.staging import arranged
from explorer.views.style.formats import number
from explorer.views.style.quantities import QUANTITIES
from kernels.design.criteria import CRITERIA
from kernels.models.families import FAMILIES
from kernels.models.methods import KNOWN_RANGE_ONLY, METHODS


@dataclass(frozen=True)
class Departure:
    """A setting that is in force while the first path of `usual` has another value.

    `label` names it, given that value. It bears on the `only` kind of tab, or on all.
    """

    usual: dict[str, Any]
    label: Callable[[Any], str]
    only: Literal["simulation", "data", "design", "variogram", None] = None


def _pair(numbers: tuple[float, float], between: str) -> str:
    return f" {between} ".join(number(one, 3) for one in numbers)


def _within(bounds: tuple[float | None, float | None]) -> str:
    low, high = bounds
    if low is None or high is None:
        return f"Values of {high:g} or less" if low is None else f"Values of {low:g} or more"
    return f"Values from {low:g} to {high:g}"


def _estimated_by(method: str) -> str:
    return f"Estimated by {METHODS[method]}" + (
        ", with the range known" if method in KNOWN_RANGE_ONLY else ""
    )


# By the name of the control that shows it, if one does.
DEPARTURES = {
    "guess": Departure({"view.guess": None}, lambda _: "A hidden truth: the sliders hold your guess"),
    "method": Departure({"estimator.method": "reml"}, _estimated_by),
    "range_known": Departure({"estimator.range_known": False}, lambda _: "Range known"),
    "nugget_known": Departure({"estimator.nugget_known": False}, lambda _: "Nugget known", "data"),
    "partial_sill_known": Departure(
        {"estimator.partial_sill_known": False}, lambda _: "Partial sill known", "data"
    ),
    "range_bounds": Departure(
        {"estimator.range_bounds": None}, lambda bounds: f"Range sought from {_pair(bounds, 'to')}"
    ),
    "fitted_family": Departure(
        {"estimator.family": None}, lambda name: f"Wrong family fitted: {FAMILIES[name].label}", "simulation"
    ),
    "fitted_trend": Departure(
        {"estimator.trend": None}, lambda name: f"Wrong trend fitted: {name}", "simulation"
    ),
    "t_degrees": Departure(
        {"t_degrees": None}, lambda degrees: f"t errors with {degrees:g} degrees of freedom", "simulation"
    ),
    "information": Departure(
        {"estimator.information": "bounded"}, lambda kind: f"{kind.capitalize()} information"
    ),
    "block": Departure({"block": None}, lambda sides: f"Blocks of {_pair(sides, '×')}"),
    "predict": Departure({"predict": "value"}, lambda _: "Predicting the signal"),
    "ratio": Departure({"model.ratio": 1.0}, lambda ratio: f"Anisotropy ratio {ratio:.2g}", "simulation"),
    "structures": Departure({"model.structures": ()}, lambda more: f"{1 + len(more)} nested structures"),
    "neighbours": Departure({"neighbours": None}, lambda count: f"From {count} neighbours", "data"),
    "bounds": Departure({"bounds": "none"}, _within, "data"),
    "error_bar": Departure(
        {"view.error_bar": "posterior"}, lambda name: f"Error estimate: {QUANTITIES[name].label}", "data"
    ),
    "robust_design": Departure({"design.robust": False}, lambda _: "A robust design", "design"),
    "criterion": Departure(
        {"design.criterion": "m2"}, lambda name: f"Criterion: {CRITERIA[name].label}", "design"
    ),
    "candidates": Departure(
        {"design.candidates": (), "design.candidate_rows": None},
        lambda sites: f"New samples only at {len(sites):,} candidate sites",
        "design",
    ),
    "robust": Departure({"view.robust": False}, lambda _: "Cressie–Hawkins bins", "variogram"),
    "by_direction": Departure({"view.by_direction": False}, lambda _: "Bins by direction", "variogram"),
    "bearing": Departure({"view.bearing": None}, lambda angle: f"Pairs towards {angle:g}° only", "variogram"),
    "lag_width": Departure({"view.lag_width": None}, lambda width: f"Bins {width:g} wide", "variogram"),
    "cutoff": Departure({"view.cutoff": None}, lambda longest: f"Bins up to {longest:g}", "variogram"),
    "level": Departure({"view.level": 0.95}, lambda level: f"{100 * level:g}% intervals", "data"),
}


def _without_effect(scenario: Scenario) -> set[str]:
    """Return the settings that differ from the usual in name only, or that are not the user's to turn off."""
    estimator, tab, view = scenario.fitting(), TABS[tab_of(scenario)], scenario.view
    uses_information = view.m_star if tab_of(scenario) == "explore" else tab.group != "pictures"
    idle = {
        "fitted_family": estimator.family is None,
        "fitted_trend": estimator.trend is None,
        "range_bounds": bool(scenario.fit and scenario.fit.own_bounds),
        "bounds": scenario.bounds is None,
        "ratio": scenario.fit is not None or view.guess is not None,
        "information": not uses_information or (tab.group == "data" and view.error_bar == "posterior"),
        "criterion": tab_of(scenario) in ("decision", "sample_size"),  # which have their own
        "candidates": tab_of(scenario) in ("optimise", "thinning"),  # one lists them, and one adds no sample
        "range_known": estimator.method in KNOWN_RANGE_ONLY,  # it goes with the method
    }
    return {name for name, is_idle in idle.items() if is_idle}


def in_force(scenario: Scenario, in_view: Collection[str]) -> dict[str, str]:
    """Return a label for each setting that bears on this tab, and whose control is not `in_view`."""
    if tab_of(scenario) == "table_1":  # it shows the paper's scene, whatever this one is
        return {}
    tab = TABS[tab_of(scenario)]
    kinds = {None, "data" if scenario.values is not None and tab.group == "data" else "simulation"}
    kinds |= {"design"} if tab.group == "design" else set()
    kinds |= {"variogram"} & {panel.name for panel in arranged(scenario).panels}
    passed_over, found = {*in_view, *_without_effect(scenario)}, {}
    for name, departure in DEPARTURES.items():
        path, usual = next(iter(departure.usual.items()))
        if departure.only in kinds and name not in passed_over and (value := scenario.get(path)) != usual:
            found[name] = departure.label(value)
    return found
