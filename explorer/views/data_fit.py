"""Your data: the empirical variogram under the model, the estimates, the likelihood and cross-validation."""

import numpy as np
from markupsafe import Markup

from explorer.analysis.measurements import measured
from explorer.analysis.study import GEOMETRY, Study
from explorer.analysis.surfaces import cells, extent, side_for
from explorer.views.charts import (
    Chart,
    Dots,
    Surface,
    histogram,
)
from explorer.views.fitted_variograms import lags_for
from explorer.views.formats import number, percent
from explorer.views.maps import MAP, map_of, map_panel, with_weights
from explorer.views.panels import Action, Panel, Tab
from explorer.views.words import paragraph, strong, table
from kernels import InputError, Problem, cross_validate
from kernels.base import Array
from kernels.kriging import System, checked_values
from kernels.likelihood import Profile
from kernels.moments import mean_of
from kernels.spectra import shares
from kernels.variogram import lag_bins

DATA = (*GEOMETRY, "values", "transform", "model.azimuth", "model.ratio")
DIRECTIONS = {"north": 0, "north_east": 45, "east": 90, "south_east": 135}
SURFACE_SAMPLES = 2500


def data_of(study: Study) -> tuple[Problem, Array]:
    return study.remembered("data", DATA, lambda: measured(study.scenario))


def _empirical(study: Study, key: str, direction: float | None) -> Dots:
    problem, y = data_of(study)
    bins, residual = lag_bins(problem, study.model, direction), problem.residual(y)[None]
    gamma = (bins.robust if study.scenario.view.robust else bins.classical)(residual)[0]
    return Dots(key, bins.lags, gamma, 5 + 10 * np.sqrt(bins.counts / bins.counts.max()), counts=bins.counts)


def _all_empirical(study: Study) -> list[Dots]:
    found = []
    for key, direction in DIRECTIONS.items() if study.scenario.view.by_direction else [("empirical", None)]:
        try:
            found.append(_empirical(study, key, direction))
        except InputError:
            if direction is None:
                raise
    return found


def variogram(study: Study) -> Chart:
    lags_for(study)  # refuses a family that has no variogram
    model, view = study.model, study.scenario.view
    found = study.remembered(
        "empirical", (*DATA, "view.robust", "view.by_direction"), lambda: _all_empirical(study)
    )
    if not found:
        raise InputError("There are no pairs of distinct sites to make a variogram from.")
    lags = 1.08 * max(dots.x.max() for dots in found) * np.linspace(0, 1, 40) ** 1.5
    curves = {"model": model.variogram(lags)}
    if view.by_direction and model.ratio < 1:
        steps = {
            key: np.array([np.sin(np.radians(a)), np.cos(np.radians(a))]) for key, a in DIRECTIONS.items()
        }
        curves = {
            key: model.variogram(lags * np.linalg.norm(model.stretch(step))) for key, step in steps.items()
        }
    top = 1.25 * max(dots.y.max() for dots in found)
    note = (
        "Pairs: " + ", ".join(f"{count:,}" for count in found[0].counts)
        if len(found) == 1
        else "Hover over a dot for its pairs."
    )
    return Chart(
        "Variogram of your data",
        "Distance",
        "γ",
        lags,
        dict(curves),
        dots=found,
        y_span=(0, top),
        y_limits=(0, 1.5 * top),
        note=note,
    )


def prediction_map(study: Study) -> Chart:
    """Plain kriging, which is quick enough to follow the sliders."""
    (problem, y), box = data_of(study), extent(study.scenario)
    checked_values(problem, study.model, y)
    seen = problem.under(study.model)
    y = y if seen is problem else y[problem.distinct]
    points, shape = cells(box, side_for(study, 100))
    system = System(seen, study.model)
    pieces = [
        np.where(p.estimable, y @ (p.ols + system.predictor(p)[0]), np.nan) for p in seen.in_pieces(points)
    ]
    if np.isnan(values := np.concatenate(pieces)).all():
        raise InputError(problem.why_not_estimable())
    label = "Kriged logarithm" if study.scenario.transform else "Prediction"
    return with_weights(study, map_of(study.scenario, Surface(label, box, values.reshape(shape), "value")))


def summary(study: Study) -> Markup:
    scenario, (problem, _) = study.scenario, data_of(study)
    fit, model = scenario.fit, study.model
    title = strong(f"{scenario.title or 'Your data'}: {problem.n} values.")
    if fit is None:
        return paragraph(title, "The model is as the sliders set it. Press Fit to estimate it.")
    names = {"nugget": "Nugget", "partial_sill": "Partial sill", "range": "Range"}
    errors = [fit.standard_errors.get(name) for name in names]  # type: ignore[call-overload]
    rows = [
        ("Estimate", *(number(getattr(model, name)) for name in names), number(fit.log_likelihood, 6)),
        ("Standard error", *("–" if se is None else number(se, 3) for se in errors), ""),
    ]
    return (
        paragraph(title)
        + table(("", *names.values(), "Log-likelihood"), rows)
        + paragraph(*fit.warnings, kind="caution")
    )


def _likelihood_table(study: Study) -> tuple[Array, Array, Array]:
    problem, y = data_of(study)
    profile = Profile(problem, study.model, y, study.scenario.changed({"estimator.family": None}).fitting())
    logs = profile.log_ranges[:: max(1, len(profile.log_ranges) // 48)]
    unit = -np.log(max(np.median(profile.at(logs[0]).d), 1e-300)) if study.model.intrinsic else 0
    log_odds, deviance = unit + np.linspace(-5, 9, 57), []
    for done, log_range in enumerate(logs):
        study.progress(done / len(logs))
        deviance.append(profile.at(log_range).deviance(*shares(log_odds))[0])
    return logs, log_odds, (np.min(deviance) - np.array(deviance)) / 2


def _decades(low: float, high: float) -> dict[float, str]:
    return {
        power * np.log(10): number(10.0**power)
        for power in range(int(np.ceil(low / np.log(10))), int(high // np.log(10)) + 1)
    }


def likelihood(study: Study) -> Chart:
    model, paths = study.model, [*DATA, "model.family", "model.smoothness", "estimator"]
    paths += [] if study.estimator.estimates_range(model) else ["model.range"]
    if data_of(study)[0].n > SURFACE_SAMPLES:
        raise InputError(f"The likelihood surface is drawn for at most {SURFACE_SAMPLES:,} samples.")
    if study.rough and study.recalled("likelihood", paths) is None:
        raise InputError("The likelihood surface is drawn when the scene comes to rest.")
    logs, odds, drop = study.remembered("likelihood", paths, lambda: _likelihood_table(study))
    with np.errstate(divide="ignore"):
        now = float(np.clip(np.log(model.partial_sill) - np.log(model.nugget), odds[0], odds[-1]))
    half = (logs[1] - logs[0]) / 2 if len(logs) > 1 else 0.5
    box = (odds[0] - 0.125, logs[0] - half, odds[-1] + 0.125, logs[-1] + half)
    dot = Dots("model", np.array([now]), np.clip([np.log(model.range)], box[1], box[3]), 11)
    return Chart(
        "Likelihood surface",
        "Partial sill ÷ nugget",
        "Range",
        dots=[dot],
        surface=Surface("Log-likelihood below its peak", box, np.maximum(drop, -10), "gain", (-10, 0)),
        x_ticks=_decades(box[0], box[2]),
        y_ticks=_decades(box[1], box[3]) if len(logs) > 1 else {logs[0]: number(model.range)},
        note="The dot is the model on the sliders. Within 3 of the peak is plausible.",
    )


def validation(study: Study) -> Chart:
    problem, y = data_of(study)
    z = cross_validate(problem, study.model, y).standardised
    known = z[~np.isnan(z)]
    if len(known) < 2:
        raise InputError("Too few samples can be predicted from the others: add samples, or lower the trend.")
    note = (
        f"Mean {number(known.mean(), 3)} and mean square {number((known**2).mean(), 3)}, against 0 and 1 "
        "for a good model. "
        f"{percent(mean_of(np.abs(known) <= 1.96))} lie within ± 1.96."
    )
    note += f" {len(z) - len(known)} cannot be predicted from the rest." if len(known) < len(z) else ""
    rules = [("guide", "x", -1.96), ("guide", "x", 1.96)]
    bars = [histogram("left_out", known, -4, 4, 24)]
    return Chart(
        "Leave-one-out errors",
        "Error ÷ its standard error",
        "% of samples",
        bars=bars,
        rules=rules,
        y_span=(0,),
        note=note,
    )


def invitation(study: Study) -> Markup:
    return paragraph(
        strong("No measurements yet."),
        "Drop a file onto the page, paste cells from a spreadsheet, or press one of the simulated "
        "examples under Fit.",
    ) + paragraph(
        "A file needs a column each for x, y and the value: CSV, TSV, xlsx or GSLIB, as it was saved.",
        "Longitude and latitude are projected to kilometres. Coordinates alone make a layout to explore.",
    )


VARIOGRAM = Panel("variogram", "Variogram of your data", variogram, controls=("robust", "by_direction"))
SOURCE = Panel("source", "How the file was read", None, "form")
NO_VALUES = ((MAP,), (Panel("invitation", "Your data", invitation, "words"), SOURCE))
TABS = {
    "fit": Tab(
        "Fit",
        "data",
        (
            (map_panel(prediction_map), VARIOGRAM),
            (
                Panel("fit", "The fit", summary, "words"),
                SOURCE,
                Panel("left_out", "Leave-one-out errors", validation),
                Panel("likelihood", "Likelihood surface", likelihood),
            ),
        ),
        controls=("method", "trend", "transform"),
        actions=(
            Action("Fit", "fit"),
            Action("Open a file…", "open"),
            Action("Paste a table…", "dialog", "paste"),
            Action("Simulated wells", "example", "wells"),
            Action("Simulated soil zinc", "example", "soil"),
        ),
        without_values=NO_VALUES,
    )
}
