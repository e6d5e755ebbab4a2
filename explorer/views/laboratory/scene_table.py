"""The table of the kept scenes and their errors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup

from explorer.analysis.laboratory.comparison import error_columns
from explorer.analysis.laboratory.side_by_side import (
    Shown,
    intervals_of,
    row_of,
    shared_traits,
    shown_scenes,
    under_models,
)
from explorer.analysis.laboratory.table import Row
from explorer.analysis.scene.region import POINT_COUNTS
from explorer.analysis.study import Study
from explorer.views.exports import Tabled, settings_of
from explorer.views.laboratory.measures import MEASURES, along, where
from explorer.views.panels import once
from explorer.views.style.formats import number, percent
from explorer.views.style.quantities import QUANTITIES
from explorer.views.style.words import paragraph, strong, table
from kernels import InputError
from kernels.design.plan import wrong_guesses

WAITING = "…"
HEADER = ("m1, θ known", "m2, true", "Reported", "Bias", "Usual covers", "Posterior covers")
GAPS = {"bias": "Bias", "coverage": "Coverage", "excess": "m2 ÷ m1", "m2": "m2"}
GUESSES = {
    "range_halved": "half the range",
    "range_doubled": "twice the range",
    "nugget_halved": "half the nugget",
    "nugget_doubled": "twice the nugget",
}


def key_of(shown: Shown) -> str:
    """Return the quantity whose colour the scene has."""
    return "scene_live" if shown.place is None else f"scene_{shown.place + 1}"


def scenes_and_rows(study: Study) -> tuple[list[Shown], list[Row]]:
    shown = once(study, shown_scenes)
    return shown, [row_of(study, one) for one in shown]


def caption_of(study: Study) -> str:
    scenes, scenario = [one.scenario for one in once(study, shown_scenes)], study.scenario
    return (
        f"{where(scenario).capitalize()}. In every scene: {', '.join(shared_traits(scenes)) or 'the seed'}. "
        f"From {scenario.replicates:,} simulated data sets each (seed {scenario.seed}); ± is a standard "
        "error."
    )


def numbers_of(shown: list[Shown], rows: list[Row], posterior: list[Row] | None = None) -> dict[str, Any]:
    """Return every figure to full precision, with each scene's settings."""
    settings = [settings_of(one.scenario) for one in shown]
    named = {name: [own[name] for own in settings] for name in settings[0]}
    return {"scene": [one.name for one in shown]} | error_columns(rows, posterior) | named


def _name(shown: Shown) -> Markup:
    dot = Markup(
        '<svg width="12" height="10" aria-hidden="true"><circle cx="5" cy="5" r="4.5" fill="{}"/></svg>'
    )
    return dot.format(QUANTITIES[key_of(shown)].colour) + (strong(shown.name) if shown.live else shown.name)


def _buttons(shown: Shown) -> Markup:
    if shown.place is None:
        return Markup('<button data-action="keep" class="primary">Keep</button>')
    return Markup(
        '<button data-action="use_scene" data-arg="{0}" aria-label="Use {1}" {2}>Use</button>&nbsp;'
        '<button data-action="drop_scene" data-arg="{0}" aria-label="Remove {1}">×</button>'
    ).format(shown.place, shown.name, "disabled" if shown.live else "")


def _labelled(heading: str, figure: str) -> Markup:
    """A phone has no room for the table's columns, and writes its heading over each figure."""
    return Markup('<span data-heading="{}">{}</span>').format(
        heading, figure.replace("± ", "±\N{NO-BREAK SPACE}")
    )


def _of_intervals(row: Row | None, name: str) -> str:
    if row is None or isinstance(row, InputError):
        return WAITING if row is None else "–"
    return percent(row.mean(name)) if name.endswith("coverage") else number(row.mean(name), 3)


def _planning(
    study: Study, shown: list[Shown], posterior: list[Row | None], wait: bool
) -> tuple[Markup, dict]:
    """Return the widths of the intervals, and m2 under other models than the one that was planned with."""
    header = ["Scene", "Usual width", "Posterior width", *(f"m2 at {words}" for words in GUESSES.values())]
    lines, guessed = [], []
    for one, intervals in zip(shown, posterior, strict=True):
        models = [wrong_guesses(one.scenario.covariance())[name] for name in GUESSES]
        rows: list[Row] = [InputError()] * len(models)
        if wait and not isinstance(intervals, InputError):
            rows = under_models(study, one, models, POINT_COUNTS[0])
        guessed.append(rows)
        errors = [number(along(rows, "m2")[i]) if wait else WAITING for i in range(len(models))]
        widths = [_of_intervals(intervals, name) for name in ("width", "posterior_width")]
        lines.append([_name(one), *map(_labelled, header[1:], widths + errors)])
    known = [row or InputError() for row in posterior]
    means = {name: along(known, name) for name in ("width", "posterior_width")}
    means |= {f"m2_{name}": along([rows[i] for rows in guessed], "m2") for i, name in enumerate(GUESSES)}
    numbers = {name + end: part for name, m in means.items() for end, part in (("", m.value), ("_se", m.se))}
    return table(header, lines), numbers


def _stage(study: Study, wait: bool) -> Tabled:
    (shown, rows), measure = once(study, scenes_and_rows), MEASURES[study.scenario.view.measure]
    posterior = [
        row if isinstance(row, InputError) else intervals_of(study, one, wait)
        for one, row in zip(shown, rows, strict=True)
    ]
    header = ["Scene", "", *HEADER, f"{GAPS[measure.name]} less the first's"]
    lines, gaps = [], np.full((len(rows), 2), np.nan)
    for place, (one, row, intervals) in enumerate(zip(shown, rows, posterior, strict=True)):
        if isinstance(row, InputError):
            lines.append([_name(one), _buttons(one), str(row)])
            continue
        cells = [number(row.mean(name)) for name in ("m1", "m2", "plug_in")]
        cells += [percent(row.mean("bias"), True), percent(row.mean("coverage"))]
        cells += [_of_intervals(intervals, "posterior_coverage"), "–"]
        if place and not isinstance(rows[0], InputError):
            gap = row.less(rows[0], measure.name)
            cells[-1], gaps[place] = measure.written(gap, signed=True), (gap.value, gap.se)
        lines.append([_name(one), _buttons(one), *map(_labelled, header[2:], cells)])
    words = paragraph(
        strong(f"{where(study.scenario).capitalize()}."),
        "The scene in bold is on the map."
        if study.scenario.kept
        else "Press Keep, change the layout, the model or the estimator, and compare.",
    ) + table(header, lines)
    numbers = numbers_of(shown, rows, [row or InputError() for row in posterior])
    numbers |= {f"{measure.name}_less_first": gaps[:, 0], f"{measure.name}_less_first_se": gaps[:, 1]}
    if study.scenario.view.planning:
        more, more_numbers = _planning(study, shown, posterior, wait)
        words, numbers = words + more, numbers | more_numbers
    return Tabled(words, numbers, caption_of(study))


def scene_table(study: Study) -> Iterator[Markup]:
    """The slow figures follow the others, and only at rest."""
    yield _stage(study, wait=False)
    if not study.rough:
        yield _stage(study, wait=True)
