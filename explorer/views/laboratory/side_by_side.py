"""Side by side: the kept scenes and the one on the map, on common axes and one colour scale."""

import textwrap
from dataclasses import replace

import numpy as np

from explorer.analysis.laboratory.side_by_side import Shown, shown_scenes, under_models
from explorer.analysis.laboratory.table import Row
from explorer.analysis.scene.surfaces import extent
from explorer.analysis.scene.sweeps import AXES, Axis
from explorer.analysis.study import Study
from explorer.views.charts import Chart, Dots, Labels, Surface, interpolated
from explorer.views.laboratory.measures import MEASURES, Measure, along, where
from explorer.views.laboratory.scene_table import caption_of, key_of, numbers_of, scene_table, scenes_and_rows
from explorer.views.maps import MAP, error_surface
from explorer.views.panels import Panel, Tab, once
from kernels import InputError, Model
from kernels.base import Array

TILE, GUTTER, CAPTION = 48, 24, 26  # cells of the mosaic: a map's side, the gap beside it, and the gap below
LONGEST_CAPTION, LONGEST_NAME = 13, 44
THREE_ERRORS = {"m1": "m1, θ known", "m2": "m2, true", "plug_in": "Reported"}


def _shortened(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def _by_scene(measure: Measure, shown: list[Shown], rows: list[Row]) -> Chart:
    heights, dots = -np.arange(len(shown), dtype=float), []
    if measure.name == "m2":
        for name in THREE_ERRORS:
            mean = along(rows, name)
            dots.append(Dots(name, mean.value, heights, 11, x_reach=2 * mean.se))
    else:
        mean = along(rows, measure.name, measure.unit)
        for i, one in enumerate(shown):
            dots.append(Dots(key_of(one), mean.value[[i]], heights[[i]], 12, x_reach=2 * mean.se[[i]]))
    return Chart(
        "",
        "Mean squared error" if measure.name == "m2" else measure.label,
        "",
        dots=dots,
        rules=[(key, "x", at) for key, _, at in measure.rules],
        names=THREE_ERRORS if measure.name == "m2" else {},
        y_ticks={
            float(at): _shortened(one.name, LONGEST_NAME) for at, one in zip(heights, shown, strict=True)
        },
        y_span=(0.6 - len(shown), 0.4),
        numbers=numbers_of(shown, rows),
    )


def _model_at(axis: Axis, at: float, shown: Shown) -> Model:
    """A pure nugget that loses its nugget is no model, so a tiny nugget stands in for 0."""
    try:
        return axis.model_at(at)
    except InputError:
        return replace(shown.scenario.covariance(), nugget=1e-12 * shown.scenario.model.nugget)


def _along_a_parameter(study: Study, measure: Measure, shown: list[Shown], rows: list[Row]) -> Chart:
    """A curve for each scene, with a dot at its own setting. The first scene's axis serves for all."""
    against, area = study.scenario.view.against, shown[0].scenario.area()
    axes = [AXES[against](one.scenario.covariance(), area) for one in shown]
    x, curves, dots, own = axes[0].positions, {}, [], along(rows, measure.name, measure.unit)
    for i, (one, axis) in enumerate(zip(shown, axes, strict=True)):
        if not isinstance(rows[i], InputError):
            found = under_models(study, one, [_model_at(axis, at, one) for at in x.tolist()])
            curves[key_of(one)] = along(found, measure.name, measure.unit)
            dots.append(Dots(key_of(one), np.array([axis.current]), own.value[[i]], 10))
    numbers = {axes[0].label.partition(",")[0]: axes[0].exported(x)}
    for one in (one for one in shown if key_of(one) in curves):
        numbers |= {one.name: curves[key_of(one)].value, f"{one.name}_se": curves[key_of(one)].se}
    return Chart(
        "",
        axes[0].label,
        measure.short_label,
        x,
        dict(curves),
        dots=dots,
        rules=measure.rules,
        names={key_of(one): _shortened(one.name, LONGEST_NAME) for one in shown},
        x_ticks=axes[0].ticks,
        numbers=numbers,
    )


def scene_errors(study: Study) -> Chart:
    (shown, rows), view = once(study, scenes_and_rows), study.scenario.view
    if all(isinstance(row, InputError) for row in rows):
        raise InputError(str(rows[0]))
    measure = MEASURES[view.measure]
    by_scene = view.against == "scene"
    chart = _by_scene(measure, shown, rows) if by_scene else _along_a_parameter(study, measure, shown, rows)
    title = "The three errors" if by_scene and measure.name == "m2" else measure.label
    caption = f"{caption_of(study)} Whiskers and bands reach two of them."
    return replace(chart, title=f"{title}: {where(study.scenario)}", caption=caption)


def _tile(study: Study, shown: Shown, name: str) -> tuple[Surface | None, Array, Array]:
    """Return a scene's surface, that on the cells of a tile, and its samples in those cells."""
    box = np.array(extent(shown.scenario))
    scale = TILE / (box[2:] - box[:2]).max()
    columns, rows = np.maximum(np.round(scale * (box[2:] - box[:2])), 1).astype(int)
    samples, simulator = scale * (shown.scenario.sample_array - box[:2]), study
    try:
        if not shown.live:
            simulator = Study(shown.scenario, study.progress, rough=study.rough, workers=study.workers)
        surface = error_surface(simulator, tuple(box.tolist()), name)
    except InputError:
        return None, np.full((rows, columns), np.nan), samples
    ups, acrosses = (
        np.linspace(0, n - 1, m) for n, m in zip((rows, columns), surface.values.shape, strict=True)
    )
    return surface, interpolated(surface.values, ups, acrosses, (rows, columns)), samples


def scene_maps(study: Study) -> Chart:
    """Every scene's map, as the tiles of one surface."""
    shown, name = once(study, shown_scenes), study.scenario.view.surface
    tiles = [_tile(study, one, "m1" if name == "gain" else name) for one in shown]
    if (first := next((surface for surface, _, _ in tiles if surface), None)) is None:
        raise InputError("None of these scenes has an error to map.")
    across = len(shown) if len(shown) <= 3 else -(-len(shown) // 2)
    height = max(len(values) for _, values, _ in tiles) + CAPTION
    mosaic, dots, labels = (
        np.full((-(-len(shown) // across) * height, across * (TILE + GUTTER)), np.nan),
        [],
        [],
    )
    for i, (one, (_, values, samples)) in enumerate(zip(shown, tiles, strict=True)):
        left, bottom = (
            i % across * (TILE + GUTTER) + GUTTER // 2,
            len(mosaic) - (i // across + 1) * height + CAPTION,
        )
        mosaic[bottom : bottom + len(values), left : left + values.shape[1]] = values
        x, y = (samples[:1000] + np.array([left, bottom])).T
        dots.append(Dots("site", x, y, float(np.clip(22 / len(x) ** 0.5, 2.5, 6))))
        text = textwrap.fill(one.name, 3 * LONGEST_CAPTION // across, max_lines=2, placeholder="…")
        labels.append(Labels(key_of(one), np.array([left + TILE / 2]), np.array([bottom + 3.0]), [text]))
    box, label = (0, 0, mosaic.shape[1], len(mosaic)), first.label.partition(" (")[0]
    maps = [(one, surface) for one, (surface, _, _) in zip(shown, tiles, strict=True) if surface]
    parts = [
        Chart("", "", "", box=surface.box, surface=replace(surface, label=label)).columns()
        for _, surface in maps
    ]
    names = np.repeat([one.name for one, _ in maps], [surface.values.size for _, surface in maps])
    return Chart(
        f"{label}, on one scale",
        "",
        "",
        surface=replace(first, label=label, box=box, values=mosaic),
        box=box,
        dots=dots,
        labels=labels,
        x_ticks={},
        y_ticks={},
        numbers={"scene": names} | {key: np.concatenate([part[key] for part in parts]) for key in parts[0]},
        caption=caption_of(study).partition(". ")[2].partition(";")[0] + ".",
    )


TABS = {
    "compare": Tab(
        "Side by side",
        "laboratory",
        (
            (MAP,),
            (
                Panel("designs", "The scenes' errors", scene_table, "words", leads=True),
                Panel(
                    "scene_errors",
                    "The scenes' errors",
                    scene_errors,
                    controls=("measure", "against", "planning"),
                ),
                Panel("scene_maps", "The scenes' maps", scene_maps, "map", lesser=True),
            ),
        ),
        controls=("method", "count", "trend", "target"),
    )
}
