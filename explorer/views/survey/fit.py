"""Your data: the estimates, the weights of an average, and the likelihood."""

from dataclasses import replace

import numpy as np
from markupsafe import Markup

from explorer.analysis.study import Study
from explorer.analysis.survey.data_maps import at_rest
from explorer.analysis.survey.fitting import fit_of
from explorer.analysis.survey.likelihood_surface import likelihood_surface
from explorer.analysis.survey.measurements import data_estimator
from explorer.limits import MAX_LIKELIHOOD_SAMPLES
from explorer.views.charts import Chart, Dots, Surface
from explorer.views.maps import MAP, map_panel
from explorer.views.panels import Action, Panel, Tab
from explorer.views.pictures.units import length_label
from explorer.views.style.formats import number
from explorer.views.style.words import paragraph, strong, table
from explorer.views.survey.surfaces import filled_points, prediction_map
from explorer.views.survey.variogram import FITTED_VARIOGRAM
from kernels import InputError
from kernels.averaging.summary import label, open_parts, percent, verdict
from kernels.base import Note
from kernels.models.families import FAMILIES
from kernels.models.transforms import TRANSFORMS

HOLDS = ("nugget_known", "partial_sill_known", "range_known", "find_anisotropy", "find_smoothness")


def _parameters(study: Study) -> Markup:
    model, estimator, fit = study.model, data_estimator(study.scenario), study.scenario.fit
    assert fit is not None
    names = {
        "nugget": "Nugget",
        "partial_sill": "Partial sill",
        "range": length_label(study.scenario, "Range"),
    }
    errors = [
        "held" if not free else "–" if (se := fit.standard_errors.get(name)) is None else number(se, 3)  # type: ignore[call-overload]
        for name, free in zip(names, estimator.free(model), strict=True)
    ]
    names |= {"smoothness": "ν"} if "smoothness" in estimator.estimate else {}
    names |= (
        {"azimuth": "Azimuth", "ratio": "Ratio"}
        if "anisotropy" in estimator.estimate or model.ratio < 1
        else {}
    )
    rows = [
        ("Estimate", *(number(getattr(model, name), 3) for name in names), number(fit.log_likelihood, 5)),
        ("Standard error", *errors, *["–"] * (len(names) - 3), ""),
    ]
    return table(("", *names.values(), "Log-likelihood"), rows if set(errors) != {"–"} else rows[:1])


def _without_options(note: str) -> str:
    return Note(note).spelled(lambda option: f"“{option.name.capitalize()}: {option.value}”")


def summary(study: Study) -> Markup:
    scenario, count = study.scenario, len(study.scenario.observations.values)
    title, fit = strong(f"{scenario.title or 'Your data'}: {count:,} values."), scenario.fit
    if fit is None:
        return paragraph(title, "The model is as the sliders set it. “Fit one model” estimates it.")
    coefficients = [
        (one.term, number(one.estimate), number(one.standard_error or 0, 3))
        if one.estimate is not None
        else (one.term, "The samples do not determine it.")
        for one in fit.coefficients
    ]
    header = (f"Trend of the {TRANSFORMS[scenario.transform].noun}", "Coefficient", "Standard error")
    lead = (
        "The maps average over models. The sliders and this table show the most probable one: "
        f"{FAMILIES[scenario.model.family].label}, of the {TRANSFORMS[scenario.transform].noun}."
    )
    return (
        paragraph(title, *map(_without_options, fit_of(scenario).notes), *[lead] * bool(fit.open))
        + _parameters(study)
        + (table(header, coefficients) if len(coefficients) > 1 else "")
        + paragraph(*fit.warnings, kind="caution")
    )


def weights(study: Study) -> Markup | None:
    if not (study.scenario.fit and study.scenario.fit.open and (average := fit_of(study.scenario).average)):
        return None
    rows = [
        (
            part.capitalize(),
            ", ".join(f"{label(share)}\N{NO-BREAK SPACE}{percent(share.weight)}" for share in shares),
        )
        for part, shares in open_parts(average).items()
    ]
    return paragraph(verdict(average)) + table(("Averaged over", "Weights"), rows)


def _decades(low: float, high: float) -> dict[float, str]:
    return {
        power * np.log(10): f"{10.0**power:g}"
        for power in range(int(np.ceil(low / np.log(10))), int(high // np.log(10)) + 1)
    }


def likelihood(study: Study) -> Chart | None:
    scenario, model, estimator = study.scenario, study.model, data_estimator(study.scenario)
    if len(scenario.observations.values) > MAX_LIKELIHOOD_SAMPLES:
        raise InputError(f"The likelihood surface is drawn for at most {MAX_LIKELIHOOD_SAMPLES:,} samples.")
    if not fit_of(scenario).readings.plain:
        return None  # the surface would be that of the values taken as plain numbers
    shape = model.shape if estimator.estimates_range(model) else replace(model.shape, range=model.range)
    of_data = scenario.observations, scenario.trend, scenario.transform
    logs, odds, drop = at_rest(study, likelihood_surface, *of_data, shape, estimator)
    with np.errstate(divide="ignore"):
        now = float(np.clip(np.log(model.partial_sill) - np.log(model.nugget), odds[0], odds[-1]))
    half = (logs[1] - logs[0]) / 2 if len(logs) > 1 else 0.5
    box = (odds[0] - 0.125, logs[0] - half, odds[-1] + 0.125, logs[-1] + half)
    dot = Dots("model", np.array([now]), np.clip([np.log(model.range)], box[1], box[3]), 11)
    return Chart(
        "Likelihood surface",
        "Partial sill ÷ nugget",
        length_label(scenario, "Range"),
        dots=[dot],
        surface=Surface("Log-likelihood below its peak", box, np.maximum(drop, -10), "gain", (-10, 0)),
        x_ticks=_decades(box[0], box[2]),
        y_ticks=_decades(box[1], box[3]) if len(logs) > 1 else {logs[0]: number(model.range)},
        note="The dot is the model on the sliders. Within 3 of the peak is plausible."
        + (" Here no variance is held." if not all(estimator.free(model)[:2]) else ""),
    )


def invitation(study: Study) -> Markup:
    return paragraph(
        strong("No measurements yet."),
        "Drop a file onto the page, paste cells from a spreadsheet, or try a simulated example.",
    ) + paragraph(
        "Tables, workbooks, GeoPackages, shapefiles and GeoJSON open as they were saved. The cells of a map",
        "and its outline can come with them. Coordinates alone make a layout to explore.",
    )


PREDICTION_MAP = map_panel(prediction_map, filled_points)
SOURCE = Panel("source", "How the file was read", None, "form")
OPENERS = (Action("Open a file…", "open"), Action("Paste a table…", "dialog", "paste"))
EXAMPLES = (
    Action("Simulated wells", "example", "wells"),
    Action("Simulated soil zinc", "example", "soil"),
    Action("Simulated flood plain", "example", "plain"),
)
NO_VALUES = (
    (MAP,),
    (SOURCE, Panel("invitation", "Your data", invitation, "words", actions=OPENERS + EXAMPLES)),
)
TABS = {
    "fit": Tab(
        "Fit",
        "data",
        (
            (PREDICTION_MAP,),
            (
                FITTED_VARIOGRAM,
                Panel("fit", "The fit", summary, "words", HOLDS),
                SOURCE,
                Panel("candidates", "The models averaged", weights, "words"),
                Panel("likelihood", "Likelihood surface", likelihood),
            ),
        ),
        controls=("method", "trend", "transform"),
        actions=(
            Action("Average over models", "compare_models"),
            Action("Fit one model", "fit"),
            *OPENERS,
        ),
        without_values=NO_VALUES,
    )
}
