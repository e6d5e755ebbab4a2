"""Keeping the scene on the map for a comparison, and bringing a kept one back."""

from collections import defaultdict
from typing import Any

from explorer.limits import MAX_KEPT_SCENES, MAX_SIMULATED_SAMPLES
from explorer.scenario import Scenario, edits
from explorer.scenario.average import OF_EACH_VALUE
from explorer.scenario.schema import KeptScene
from kernels import InputError
from kernels.models.layouts import LAYOUTS


def _on_sites(scenario: Scenario, samples: tuple) -> Scenario:
    """Return the scene with these samples. One on the site of an old sample takes its value and its marks."""
    if samples == scenario.samples:
        return scenario
    at_site = defaultdict(list)
    for row, site in reversed(list(enumerate(scenario.samples))):
        at_site[site].append(row)
    rows = [at_site[site].pop() if at_site.get(site) else None for site in samples]
    values = [None if row is None or not scenario.values else scenario.values[row] for row in rows]
    design, marks = scenario.design, dict[str, Any]()
    for name, marked in (("locked", set(design.locked)), ("removed", set(design.removed))):
        marks[f"design.{name}"] = [place for place, row in enumerate(rows) if row in marked]
    if len(marks["design.removed"]) == len(rows):
        marks["design.removed"] = []
    in_place = [row is not None and row < design.existing for row in rows]
    marks["design.existing"] = [*in_place, False].index(False)
    marks["design.sample_rows"] = design.sample_rows if any(row is not None for row in rows) else None
    if all(value is None for value in values):
        return edits.with_samples(scenario, samples).changed(marks)
    for name in OF_EACH_VALUE:
        if (column := getattr(scenario, name)) is not None:
            marks[name] = [0 if row is None else column[row] for row in rows]
    return scenario.changed({"samples": samples, "values": values, "region": scenario.box} | marks)


def restored(scenario: Scenario, kept: KeptScene) -> Scenario:
    """Return the scenario with a kept scene on the map. Measurements stay wherever their sites do."""
    if kept.trend not in (None, scenario.trend):
        scenario = edits.with_trend(scenario, str(kept.trend))
    changes: dict[str, Any] = {
        name: value
        for name in ("targets", "region", "model", "estimator", "predict")
        if (value := getattr(kept, name))
    }
    if kept.model:
        beta = kept.beta if len(kept.beta or ()) == scenario.trend_terms else None
        changes |= {"block": kept.block, "t_degrees": kept.t_degrees, "shrinkage.beta": beta}
    if kept.targets and (scenario.view.target or 0) >= len(kept.targets):
        changes["view.target"] = None
    if kept.from_data and scenario.columns is None and scenario.values is None:
        changes["columns"] = {}  # the sites stay private once they are on the map
    if kept.samples:  # before the targets, since the number of their pairs with the samples has a limit
        scenario = _on_sites(scenario, kept.samples)
        changes["view.layout"] = kept.layout
    scenario = scenario.changed({path: new for path, new in changes.items() if new != scenario.get(path)})
    return edits.laid_out(scenario, kept.layout) if not kept.samples and kept.layout in LAYOUTS else scenario


def is_live(scenario: Scenario, other: Scenario) -> bool:
    """Whether another scene has the errors of the one on the map."""
    return other.simulation == scenario.simulation and other.box == scenario.box


def keeping(scenario: Scenario) -> Scenario:
    """Return the scenario with the scene on the map added to the kept ones."""
    if len(scenario.samples) > MAX_SIMULATED_SAMPLES:
        raise InputError(f"Kept scenes are simulated, so they have at most {MAX_SIMULATED_SAMPLES} samples.")
    if any(is_live(scenario, restored(scenario, kept)) for kept in scenario.kept):
        raise InputError("This scene is kept already. Change something, and keep that.")
    if len(scenario.kept) == MAX_KEPT_SCENES:
        raise InputError(f"At most {MAX_KEPT_SCENES} scenes can be kept: remove one under Side by side.")
    same = ("samples", "model", "trend", "estimator", "predict", "block", "t_degrees")
    kept = {name: getattr(scenario, name) for name in same} | {
        "layout": scenario.view.layout,
        "targets": scenario.own_targets or None,
        "region": scenario.box,
        "beta": scenario.shrinkage.beta,
        "from_data": scenario.holds_data,
    }
    return scenario.changed({"kept": (*scenario.kept, kept)})
