"""The kept scenes and the one on the map, named by what tells them apart."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from explorer.analysis.laboratory.comparison import lighter
from explorer.analysis.laboratory.table import Row, remembered_rows, rows_for
from explorer.analysis.scene.region import FEW, POINT_COUNTS, as_viewed
from explorer.analysis.study import Study
from explorer.scenario import Scenario
from explorer.scenario.kept import is_live, restored
from explorer.scenario.parts import Simulation
from explorer.scenario.scenes import SCENES
from explorer.scenario.scenes import scene as built_in
from kernels import InputError, Model
from kernels.models.families import FAMILIES
from kernels.models.layouts import LAYOUTS
from kernels.models.methods import METHODS

LAYOUT_NAMES = SCENES | {name: label for name, (label, _) in LAYOUTS.items()}


def _pair(numbers: tuple[float, float], between: str) -> str:
    return f"{numbers[0]:.4g}{between}{numbers[1]:.4g}"


def _structures(scene: Scenario) -> str:
    further = scene.covariance().structures
    return " ".join(f"+ {one.family} {one.partial_sill:.3g} at range {one.range:.3g}" for one in further)


def _lost_its_targets(shown: Scenario) -> bool:
    """Whether it bears the name of a built-in scene, whose targets it no longer has."""
    return shown.view.layout in SCENES and shown.targets != built_in(shown.view.layout).targets


# Words for each thing that can differ between scenes. They are empty where it has its usual value.
TRAITS: dict[str, Callable[[Scenario], str]] = {
    "layout": lambda s: LAYOUT_NAMES.get(s.view.layout, "Own layout"),
    "samples": lambda s: f"{len(s.samples):,} samples",
    "targets": lambda s: "other targets" if _lost_its_targets(s) else "",
    "family": lambda s: FAMILIES[s.model.family].label,
    "smoothness": lambda s: f"ν {s.model.smoothness:.3g}" if s.model.family == "matern" else "",
    "nugget": lambda s: f"nugget {s.model.nugget:.4g}",
    "partial_sill": lambda s: f"partial sill {s.model.partial_sill:.4g}",
    "range": lambda s: f"range {s.model.range:.4g}",
    "anisotropy": lambda s: (
        f"ratio {s.model.ratio:.3g} at {s.model.azimuth:.4g}°" if s.model.ratio < 1 else ""
    ),
    "structures": _structures,
    "trend": lambda s: f"{s.trend} trend",
    "method": lambda s: METHODS[s.estimator.method],
    "range_known": lambda s: "range known" if s.estimator.range_known else "",
    "range_bounds": lambda s: f"range sought in {_pair(b, '–')}" if (b := s.estimator.range_bounds) else "",
    "fitted_family": lambda s: f"fitted as {family}" if (family := s.fitting().family) else "",
    "fitted_trend": lambda s: f"fitted with a {trend} trend" if (trend := s.fitting().trend) else "",
    "beta": lambda s: f"β = ({', '.join(f'{b:.3g}' for b in beta)})" if (beta := s.simulation.beta) else "",
    "predict": lambda s: "signal" if s.predict == "signal" else "",
    "block": lambda s: f"{_pair(s.block, ' × ')} blocks" if s.block else "",
    "t_degrees": lambda s: f"t errors ({s.t_degrees:.3g})" if s.t_degrees else "",
}


@dataclass(frozen=True)
class Shown:
    """`place` is its index among the kept scenes, or None for the scene on the map if that is not kept."""

    name: str
    scenario: Scenario
    place: int | None
    live: bool


def shared_traits(scenes: list[Scenario]) -> list[str]:
    """Return the words that hold for every one of the scenes."""
    return [said[0] for words in TRAITS.values() if len(said := list({*map(words, scenes)})) == 1 and said[0]]


def names_of(scenes: list[Scenario]) -> list[str]:
    """Return a name for each scene, made of what differs. Scenes that differ only in places get letters."""
    differing = [words for words in TRAITS.values() if len({*map(words, scenes)}) > 1]
    names = [
        ", ".join(filter(None, (words(scene) for words in differing))) or TRAITS["layout"](scene)
        for scene in scenes
    ]
    names = [name if name.startswith(("β", "ν", "t ")) else name[0].upper() + name[1:] for name in names]
    return [
        f"{name} {'ABCDEFG'[names[:place].count(name)]}" if names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]


def shown_scenes(study: Study) -> list[Shown]:
    """Return the kept scenes, and then the one on the map unless it is among them."""
    live = study.scenario
    scenes = [restored(live, kept) for kept in live.kept]
    lives = [is_live(live, scene) for scene in scenes]
    names = names_of(scenes if any(lives) else [*scenes, live])
    shown = [
        Shown(kept.name or names[place], scenes[place], place, lives[place])
        for place, kept in enumerate(live.kept)
    ]
    return shown if any(lives) else [*shown, Shown(names[-1], live, None, True)]


def _viewed(study: Study, shown: Shown, most: int) -> Simulation:
    picked = study.scenario.view.target
    if picked is not None and shown.scenario.view.target is None:
        raise InputError(f"This scene has no target {picked + 1}.")
    return as_viewed(shown.scenario, most)


def row_of(study: Study, shown: Shown) -> Row:
    """Return the scene's errors where the page averages them, ready to be compared with another's."""
    try:
        scenes = (_viewed(study, shown, POINT_COUNTS[0]),)
    except InputError as error:
        return error
    if study.rough and remembered_rows(scenes, paired=True) is None:
        scenes = (_viewed(study, shown, FEW),)
    [row] = rows_for(study, scenes, paired=True)
    if not isinstance(row, InputError) and row.mean("m2").value == 0:
        return InputError("The target is on a sample, so there is no error.")
    return row


def intervals_of(study: Study, shown: Shown, wait: bool) -> Row | None:
    """Return the row with the posterior interval. Unless it is remembered, that is only worth a `wait`."""
    scenes = (lighter(_viewed(study, shown, FEW)),)
    rows = rows_for(study, scenes, intervals=True) if wait else remembered_rows(scenes, intervals=True)
    return rows[0] if rows else None


def under_models(study: Study, shown: Shown, models: list[Model], most: int = FEW) -> list[Row]:
    """Return the scene's rows if each of these were the true model."""
    scene = _viewed(study, shown, FEW if study.rough else most)
    return rows_for(study, tuple(replace(scene, model=model) for model in models))
