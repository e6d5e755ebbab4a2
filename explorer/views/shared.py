"""What stays on the page whatever the tab: the finding, the map's surface and weights, and the variogram."""

import numpy as np
from markupsafe import Markup

from explorer.analysis.design import judged_on
from explorer.analysis.study import Study
from explorer.limits import most_simulated_pairs
from explorer.scenario import Scenario
from explorer.views.content import Chart, Frame, Section, Surface, Weights, named
from explorer.views.formats import number, percent
from kernels import InputError, Model
from kernels.base import Array
from kernels.criteria import CRITERIA
from kernels.design import marginal_worth
from kernels.kriging import m1_surface
from kernels.region import cell_centres

THREADS = 30


def extent(scenario: Scenario) -> tuple[float, ...]:
    """The map: the region, and any points outside it."""
    points = np.array(
        (*scenario.samples, *scenario.targets, *scenario.design.polygon, scenario.box[:2], scenario.box[2:])
    )
    return (*points.min(axis=0).tolist(), *points.max(axis=0).tolist())


def cells(box: tuple[float, ...], side: float) -> tuple[Array, tuple[int, int]]:
    """About side² nearly square cells, a hair off centre so that none falls on a sample of a grid."""
    aspect = np.clip((box[2] - box[0]) / (box[3] - box[1]), 1 / 9, 9)
    columns, rows = max(2, round(side * aspect**0.5)), max(2, round(side / aspect**0.5))
    return cell_centres(box, columns, rows) + 1e-7 * (box[2] - box[0]), (rows, columns)


def side_for(study: Study, at_rest: int) -> float:
    """Cells along a side: fewer while moving, and fewer when each is dear."""
    n, budget = study.problem.n, 1.5e6 if study.rough else 1e8
    cost = n * (3 * len(study.problem.offsets) + n / 20)
    return float(np.clip((budget / cost) ** 0.5, 12, 0.4 * at_rest if study.rough else at_rest))


def _m1_surface(study: Study, box: tuple[float, ...]) -> Surface:
    points, shape = cells(box, side_for(study, 120))
    m1 = m1_surface(study.problem, study.model, points)
    if np.isnan(m1).all():
        raise InputError(study.problem.why_not_estimable())
    return Surface("m1, error with θ known", box, m1.reshape(shape))


def _simulated_surface(study: Study, box: tuple[float, ...]) -> Surface:
    most = (most_simulated_pairs(len(study.problem.offsets)) / study.problem.n) ** 0.5 - 1
    points, shape = cells(box, max(2, min(most, 13 if study.rough else 30)))
    errors = study.simulated([study.truth(study.problem.aimed_at(points))], min(study.replicates, 2000))[0]
    name = study.scenario.view.surface
    mean = {"m2": errors.m2, "bias": errors.relative_bias("plug_in"), "coverage": errors.coverage}[name]
    unit = 1 if name == "m2" else 100
    label = {
        "m2": "m2, true error",
        "bias": "Bias of the plug-in, %",
        "coverage": "Coverage of the usual interval, %",
    }[name]
    label += f" (± {unit * np.nanmax(mean.se):.1g} at most)"
    return Surface(label, box, unit * mean.value.reshape(shape), "error" if name == "m2" else "deficit")


def _gain_surface(study: Study, box: tuple[float, ...]) -> Surface:
    name, problem = study.scenario.design.criterion, judged_on(study)
    name = name if CRITERIA[name].analytic else "m_star"
    if problem.n > 200 or problem.k * len(problem.offsets) > 15_000:
        raise InputError("“Where next?” takes at most 200 samples and 15,000 targets or block nodes.")
    points, shape = cells(box, (10 if study.rough else 32) * min(1, (30 / problem.n) ** 0.5))
    inside = study.scenario.area().contains(points)
    if not inside.any():
        raise InputError("The region is too small to search: draw a wider polygon.")
    gain = np.full(len(points), np.nan)
    gain[inside], loss = marginal_worth(
        name, problem, study.model, study.estimator, points[inside], study.progress
    )
    loss[list(study.scenario.design.locked)] = np.inf
    marks = {"best next": points[np.nanargmax(gain)]}
    if np.isfinite(loss).any():
        marks["missed least"] = problem.samples[loss.argmin()]
    return Surface(
        f"Gain from one more sample: {CRITERIA[name].label}",
        box,
        gain.reshape(shape),
        "gain",
        (0, best) if (best := float(np.nanmax(gain))) > 0 else None,
        marks=tuple((float(x), float(y), text) for text, (x, y) in marks.items()),
    )


def surface(study: Study) -> Frame:
    draw = {"m1": _m1_surface, "gain": _gain_surface}.get(study.scenario.view.surface, _simulated_surface)
    paths = ("view.surface", "region", "design")
    return {"surface": study.settled("surface", paths, lambda: draw(study, extent(study.scenario)))}


def weights(study: Study) -> Frame:
    if study.target is None or study.scenario.view.surface == "gain":  # its marks need the room
        return {"weights": None}
    return {
        "weights": Weights(
            study.problem.samples, study.kriging.weights[study.target], study.problem.targets[study.target]
        )
    }


def _tile(key: str, value: str) -> Markup:
    value, sign, se = value.partition(" ± ")
    tile = Markup('<div class="tile" id="tile-{}">{}<b>{}<small>{}{}</small></b></div>')
    return tile.format(key, named(key), value, sign, se)


def finding(study: Study) -> Frame:
    m1 = study.pick(study.kriging.m1)
    notes, m2, plug_in, kind = study.notes(), "–", "–", ""
    try:
        errors = study.errors
        bias, coverage = (
            study.picked(errors.relative_bias, "plug_in"),
            study.picked(errors.mean, "plug_in_coverage"),
        )
        size = f"{abs(bias.value):.0%} too {'small' if bias.value < 0 else 'large'}"
        size = "that is about right" if abs(bias.value) < max(0.005, 2 * float(bias.se)) else size
        sentence = (
            f"Kriging reports an error variance {size} here; its 95% interval covers {coverage.value:.0%}."
        )
        sentence = sentence if m1 > 0 else "The target is on a sample, so kriging makes no error."
        m2, plug_in = (number(study.picked(errors.mean, name)) for name in ("m2", "plug_in"))
        detail = (
            f"{study.where.capitalize()}: bias {percent(bias, True)}, coverage {percent(coverage)}, "
            f"from {errors.replicates:,} simulated data sets."
        )
    except InputError as error:
        sentence, detail, kind = str(error), f"{study.where.capitalize()}.", "caution"
    tiles = _tile("m1", number(m1)) + _tile("m2", m2) + _tile("plug_in", plug_in)
    small = Markup('<div class="detail">{}<br><span class="caution">{}</span></div>').format(
        detail, " ".join(notes)
    )
    return {
        "finding": Markup('<h1 class="{}">{}</h1><div class="tiles">{}{}</div>').format(
            kind, sentence, tiles, small
        )
    }


def lags_for(study: Study) -> Array:
    if study.model.order or study.estimator.assumed(study.model).order:
        raise InputError(
            "A generalized covariance of order 1 has no variogram: only contrasts that remove a plane "
            "have a variance."
        )
    return study.scenario.area().size * np.linspace(0, 1, 25) ** 1.5


def fitted_variograms(model: Model, lags: Array, nugget: Array, sill: Array, ranges: Array) -> Array:
    return nugget[:, None] + sill[:, None] * model.rise(lags / ranges[:, None])


def variogram(study: Study) -> Frame:
    lags, model, threads = lags_for(study), study.model, None
    true, note = model.variogram(lags), ""
    try:
        draws = (study.errors.draws(name)[:THREADS] for name in ("nugget", "partial_sill", "range"))
        threads = fitted_variograms(study.estimator.assumed(model), lags, *draws)
    except InputError:
        note = "No fitted variograms: see above."
    top = 2.2 * (true[-1] if model.intrinsic else model.sill)
    return {
        "variogram": Chart(
            "Variogram",
            "Distance",
            "γ",
            lags,
            {"true_variogram": true},
            threads,
            y_span=(0, top),
            y_limits=(0, top),
            note=note,
        )
    }


SECTIONS = (
    Section(("finding",), finding),
    Section(("surface",), surface),
    Section(("weights",), weights),
    Section(("variogram",), variogram),
)
