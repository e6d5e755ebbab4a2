"""A search neighbourhood: the weights and m1 when only the nearest samples are used."""

from dataclasses import replace

import numpy as np
from markupsafe import Markup

from explorer.analysis.pictures.neighbourhood import CLOSE, Neighbourhood, neighbourhood
from explorer.analysis.study import Study
from explorer.views.charts import Chart, Dots, Points, Strokes
from explorer.views.maps import map_of, map_panel, target_points, weight_marks, with_any_targets
from explorer.views.panels import Panel, Tab, once
from explorer.views.style.formats import number
from explorer.views.style.words import named, tile
from kernels import InputError

LEAST_SHOWN = 20  # neighbours along the charts' axes


def _nearest(count: int) -> str:
    return "the nearest sample" if count == 1 else f"the {count} nearest samples"


def _all(near: Neighbourhood) -> str:
    return f"the nearest {len(near.rows)}" if near.partial else f"all {len(near.rows)}"


def _too_few(near: Neighbourhood) -> str:
    return f"The trend cannot be estimated from {_nearest(near.count)}: take more neighbours."


def _shown(near: Neighbourhood) -> int:
    """It doubles when the slider reaches it, so that the axes mostly hold still."""
    doublings = np.ceil(np.log2(max(1, near.count / LEAST_SHOWN)))
    return min(len(near.rows), LEAST_SHOWN * 2 ** int(doublings))


def verdict(study: Study) -> Markup:
    near = once(study, neighbourhood)
    if np.isnan(near.m1):
        sentence = _too_few(near)
    elif near.least_m1 == 0:
        sentence = "The target is on a sample, so no other is needed: move it off."
    elif near.count == len(near.rows):
        sentence = "This neighbourhood holds every sample. Make it smaller, and watch the weights and m1."
    else:
        excess = near.m1 / near.least_m1 - 1
        size = "under 0.1%" if excess < 0.001 else f"{excess:.1%}"
        sentence = f"With only {_nearest(near.count)}, m1 is {size} larger than with {_all(near)}."
    tiles = tile("local", named("local"), number(near.m1)) + tile(
        "whole", named("whole"), number(near.least_m1)
    )
    detail = f"Target {study.one_target + 1}: {near.enough} neighbours bring m1 within {CLOSE:.0%}."
    page = Markup('<h1>{}</h1><div class="tiles">{}<div class="detail">{}</div></div>')
    return page.format(sentence, tiles, detail if near.least_m1 else "")


def weights_map(study: Study) -> Chart:
    near, scenario = once(study, neighbourhood), study.scenario
    turn, samples = np.linspace(0, 2 * np.pi, 73), study.problem.samples[near.rows]
    unstretch = np.linalg.inv(study.model.stretch(np.eye(2)))
    edge = near.target + near.radius * np.c_[np.cos(turn), np.sin(turn)] @ unstretch
    chart = map_of(scenario, None, [Strokes("local", [edge], 2)], with_any_targets(scenario))
    if near.partial:  # the whole survey would hide the neighbourhood
        reach = 1.3 * near.found.distances[_shown(near) - 1] or 1
        sites = Points("samples", "site", samples[:, 0], samples[:, 1], size=6, index=near.rows)
        box = (*(near.target - reach).tolist(), *(near.target + reach).tolist())
        chart = replace(chart, box=box, points=[sites, target_points(scenario)], note="")
    if np.isnan(near.m1) or chart.box is None:
        return replace(chart, note=_too_few(near))
    strokes, labels = weight_marks(samples, near.weights, near.target, chart.box)
    title = "Weights"
    return replace(chart, title=title, strokes=[*chart.strokes, *strokes], labels=labels)


def weights_by_rank(study: Study) -> Chart:
    near = once(study, neighbourhood)
    if np.isnan(near.m1):
        raise InputError(_too_few(near))
    ranks = np.arange(1.0, _shown(near) + 1)
    return Chart(
        "Where the weight goes",
        "Samples, from the nearest",
        "Weight",
        dots=[
            Dots("whole", ranks, near.found.weights[-1, : len(ranks)], 13, opacity=0.55),
            Dots("local", ranks, near.weights[: len(ranks)], 7),
        ],
        y_span=(-0.02,),
        rules=[("guide", "y", 0.0)],
        mark=near.count + 0.5,
        x_span=(0.5, len(ranks) + 0.5),
        note="Beyond the neighbourhood every weight is 0, and the neighbours take up the rest.",
    )


def errors_by_count(study: Study) -> Chart:
    near = once(study, neighbourhood)
    counts, found, least = np.arange(1.0, _shown(near) + 1), near.found, near.least_m1
    known = np.flatnonzero(~np.isnan(found.m1[: len(counts)]))
    return Chart(
        "What leaving samples out costs",
        "Number of neighbours",
        "m1",
        counts[known],
        {"local": found.m1[known], "shared": found.shared_m1[known], "whole": np.full(len(known), least)},
        mark=near.count,
        x_span=(0.5, len(counts) + 0.5),
        y_limits=(0, max(3 * least, 1.1 * np.nan_to_num(near.m1)) or np.inf),
        note=f"Here {_all(near)} samples stand for all." if near.partial else "",
    )


TABS = {
    "neighbourhood": Tab(
        "Neighbourhood",
        "pictures",
        (
            (map_panel(weights_map, points=None),),
            (
                Panel("neighbour_weights", "Where the weight goes", weights_by_rank),
                Panel("neighbour_errors", "What leaving samples out costs", errors_by_count),
            ),
        ),
        look_for="Near samples screen far ones, so large surveys are kriged from a few neighbours. Move the "
        "slider, then raise the nugget: the screen weakens, and more neighbours are needed.",
        formula=r"m_1(N) = k_0 - k_N' K_N^{-1} k_N + u' (X_N' K_N^{-1} X_N)^{-1} u, \qquad "
        r"u = x_0 - X_N' K_N^{-1} k_N",
        controls=("neighbourhood",),
        headline=Panel("neighbour_verdict", "The cost of a neighbourhood", verdict, "headline"),
    )
}
